"""Which problem a set of named arrays describes."""

from __future__ import annotations

from collections.abc import Callable, Container
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from jordan import Product
from solvers.formats import native
from solvers.formats.bounded import bound_names, linear_program, quadratic_program
from solvers.formats.cone_fields import cone_domains, has_cone
from solvers.formats.domains import factors_of
from solvers.formats.leftovers import SUSPECT, account_for
from solvers.formats.sedumi import sedumi_program
from solvers.formats.stored import Stored
from solvers.problems import LCP, SCHLCP, changed
from solvers.problems.box import BoxLCP
from solvers.problems.program import ConicProgram

WANTED = native.NAMES | SUSPECT | {"K", "At", "C", "Problem"}


class _NoLayout(ValueError):
    pass


def problem_among(
    content: bytes, read_arrays: Callable[[bytes, Container[str]], Stored | None]
) -> native.AnyProblem | None:
    """None if the content is not in that format. Structs are opened only if need be."""
    if (stored := read_arrays(content, WANTED)) is None:
        return None
    try:
        return problem_from(stored)
    except _NoLayout as error:
        whole = read_arrays(content, {name.split(".")[0] for name in stored}) or stored
        found = {}
        for struct in {name.split(".")[0] for name in whole if "." in name}:
            with suppress(_NoLayout):
                found[struct] = problem_from(whole, struct)
        if len(found) > 1:
            names = " and ".join(sorted(found)[:2])
            raise ValueError(f"ambiguous: {names} each hold a problem; keep one") from error
        if not found:
            raise
        return found.popitem()[1]


def problem_from(stored: Stored, struct: str = "Problem") -> native.AnyProblem:
    if native.VERSION_NAME in stored:
        return native.from_arrays(stored)
    stored = _unwrapped(stored, struct)
    if "c" not in stored and "C" in stored and has_cone(stored):  # as YALMIP exports it
        stored["c"] = stored.pop("C")
    linear = stored.has("b", "c") and ("A" in stored or "At" in stored)
    bounded = "lo" in stored or "hi" in stored
    # SeDuMi lets K be left out, but beside other arrays that may be bounds we would only guess.
    conic = has_cone(stored) or stored.keys() <= {"A", "At", "b", "c"}
    contact = "mu" in stored and not has_cone(stored)
    local, whole = (partial(native.friction_problem, local=each) for each in (True, False))
    layouts: dict[str, tuple[bool, Callable[[Stored], native.AnyProblem], str]] = {
        "M, q": (stored.has("M", "q"), _lcp, "M q K F weight"),
        "Q, R, q": (stored.has("Q", "R", "q"), _horizontal, "Q R q K F weight"),
        "W, q, mu": (contact and stored.has("W", "q"), local, "W q mu dimension V R s"),
        "M, H, f, w, mu": (contact and stored.has(*"MHfw"), whole, "M H f w mu dimension G b"),
        "A or At, b, c, K": (linear and conic, sedumi_program, "A At b c K"),
        "P, q, A, l, u": (stored.has("P", "q", "A", "l", "u"), quadratic_program, "P q A l u r"),
        "A, b, c, lo, hi": (linear and bounded, linear_program, "A b c z0"),
    }
    matching = [names for names, (matches, _, _) in layouts.items() if matches]
    if len(matching) > 1:
        raise ValueError(f"ambiguous: holds both ({matching[0]}) and ({matching[1]}); keep one")
    if not matching:
        expected = " or ".join(f"({names})" for names in layouts)
        found = ", ".join(list(stored)[:20]) or "none"
        raise _NoLayout(f"expected the arrays {expected}, but found {found!r:.300}")
    _, build, names = layouts[matching[0]]
    used = names.split()
    if build in (quadratic_program, linear_program):
        used += filter(None, bound_names(stored, used))
    elif build is _lcp and (bounds := _box_bounds(stored)):
        used, build = [*used, *bounds.values()], partial(_box, bounds=bounds)
    problem = build(stored)
    note = account_for(stored, used, isinstance(problem, ConicProgram))
    return changed(problem, note="; ".join(filter(None, [problem.note, note]))) if note else problem


def _unwrapped(stored: Stored, struct: str) -> Stored:
    """The SuiteSparse collection keeps its arrays in the structs Problem and Problem.aux."""
    unwrapped = Stored()
    for name, value in stored.items():
        short = name.removeprefix(f"{struct}.aux.").removeprefix(f"{struct}.")
        if short in unwrapped and short in WANTED:
            raise ValueError(f"{short} is stored inside and outside {struct}, which is ambiguous")
        unwrapped[short] = value
    return unwrapped


def _lcp(stored: Stored) -> LCP:
    if _free_columns(stored) is not None:
        raise ValueError("F goes with Q, R and q; M and q have no free variables")
    return LCP(stored.matrix("M"), stored.vector("q"), **_cone_and_weight(stored))


def _box_bounds(stored: Stored) -> dict[str, str]:
    """The arrays that bound an LCP's x, by side. A lone l or u may as well be something else."""
    if has_cone(stored) or "weight" in stored:
        return {}
    sides = zip(("lower", "upper"), bound_names(stored), strict=True)
    bounds = {side: name for side, name in sides if name and 0 not in stored.matrix(name).shape}
    return {} if list(bounds.values()) in (["l"], ["u"]) else bounds


def _box(stored: Stored, bounds: dict[str, str]) -> LCP | BoxLCP:
    plain = _lcp(stored)
    box = BoxLCP(plain.M, plain.q, **{side: stored.vector(name) for side, name in bounds.items()})
    return box if box.lower.any() or np.isfinite(box.upper).any() else plain


def _horizontal(stored: Stored) -> SCHLCP:
    Q, R, q = stored.matrix("Q"), stored.matrix("R"), stored.vector("q")
    return SCHLCP(Q, R, q, F=_free_columns(stored), **_cone_and_weight(stored))


def _free_columns(stored: Stored) -> Any:
    F = stored.optional_matrix("F")
    return None if F is None or 0 in F.shape else F


def _cone_and_weight(stored: Stored) -> dict[str, Any]:
    factors = factors_of(cone_domains(stored, "lqs"))
    weight: Any = stored.vector("weight") if "weight" in stored else None
    if weight is not None and weight.size <= 1:
        weight = float(weight.sum())
    return {"cone": Product(*factors) if factors else None, "weight": weight}

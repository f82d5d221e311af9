"""The project's own layout of arrays, which holds any problem exactly."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from jordan.arrays import whole_number
from solvers.formats.cone_json import cone_from_json, cone_to_json
from solvers.formats.limits import require_extent
from solvers.formats.stored import Stored, within
from solvers.problems import LCP, SCHLCP, Problem, changed
from solvers.problems.box import BoxLCP
from solvers.problems.friction import Friction, FrictionProblem, GlobalFriction
from solvers.problems.naming import Naming
from solvers.problems.program import ConicProgram
from solvers.support.checks import finite_vector

AnyProblem = SCHLCP | BoxLCP | ConicProgram | FrictionProblem

VERSION, VERSION_NAME = 2, "format_version"
_COMMON = (VERSION_NAME, "kind", "note")
_FIELDS: dict[type[Problem], tuple[str, ...]] = {
    LCP: ("cone", "M", "q", "weight"),  # before its base class
    SCHLCP: ("cone", "Q", "R", "q", "F", "weight"),
    ConicProgram: ("cone", "c", "A", "b", "equalities", "P", "offset", "sense", "naming"),
    BoxLCP: ("M", "q", "lower", "upper"),
    Friction: ("W", "q", "mu", "dimension", "V", "R", "s"),
    GlobalFriction: ("M", "H", "f", "w", "mu", "dimension", "G", "b"),
}
# A file gets the first version that has its kind, so that older releases can open it.
_SINCE: dict[type[Problem], int] = {BoxLCP: 2, Friction: 2, GlobalFriction: 2}
NAMES = frozenset(_COMMON).union(*_FIELDS.values())


def to_arrays(problem: Problem) -> dict[str, Any]:
    kind = next(kind for kind in _FIELDS if isinstance(problem, kind))
    common = _SINCE.get(kind, 1), kind.__name__, problem.note
    fields = {name: getattr(problem, name) for name in _FIELDS[kind]}
    if "cone" in fields:
        fields["cone"] = cone_to_json(fields["cone"])
    if fields.get("naming"):
        common, fields["naming"] = (2, *common[1:]), _naming_to_json(fields["naming"])
    present = {name: value for name, value in fields.items() if value is not None}
    return dict(zip(_COMMON, common, strict=True)) | present


def from_arrays(stored: Stored) -> AnyProblem:
    if not 1 <= (version := stored.count(VERSION_NAME)) <= VERSION:
        remedy = "; upgrade jordan-ipm to read this newer file" if version > VERSION else ""
        raise ValueError(f"format version {version} is not supported, only 1 to {VERSION}{remedy}")
    kinds = {kind.__name__: kind for kind in _FIELDS if _SINCE.get(kind, 1) <= version}
    if (kind := kinds.get(name := stored.text("kind"))) is None:
        raise ValueError(f"kind must be one of {', '.join(kinds)}, not {name!r:.40}")
    if unknown := stored.keys() - {*_COMMON, *_FIELDS[kind]}:
        raise ValueError(
            f"the array {min(unknown)!r:.40} is not part of a version {version} {name}"
        )
    problem: AnyProblem
    if kind is BoxLCP:
        problem = BoxLCP(stored.matrix("M"), *map(stored.vector, ("q", "lower", "upper")))
    elif issubclass(kind, FrictionProblem):
        problem = friction_problem(stored, kind is Friction)
    else:
        problem = (
            _program(stored) if kind is ConicProgram else _complementarity(stored, kind is LCP)
        )
    note = stored.text("note")
    return changed(problem, note=note) if note else problem


def friction_problem(stored: Stored, local: bool) -> FrictionProblem:
    """From arrays that are named as the constructor's arguments are."""
    names = _FIELDS[Friction if local else GlobalFriction]
    fields: dict[str, Any] = {
        name: (stored.matrix if name.isupper() else stored.vector)(name)
        for name in names
        if name in stored or names.index(name) < names.index("dimension")
    }
    if "dimension" in fields:
        fields["dimension"] = stored.count("dimension")
    return Friction(**fields) if local else GlobalFriction(**fields)


def _complementarity(stored: Stored, standard: bool) -> SCHLCP:
    q = stored.vector("q")
    cone = cone_from_json(stored.text("cone"), q.size)
    weight = stored.vector("weight") if "weight" in stored else None
    if standard:
        return LCP(stored.matrix("M"), q, cone, weight=weight)
    Q, R, F = stored.matrix("Q"), stored.matrix("R"), stored.optional_matrix("F")
    return SCHLCP(Q, R, q, cone, F=F, weight=weight)


def _program(stored: Stored) -> ConicProgram:
    b = stored.vector("b")
    sense: Any = stored.number("sense")
    program = ConicProgram(
        stored.vector("c"),
        stored.matrix("A"),
        b,
        cone_from_json(stored.text("cone"), b.size),
        equalities=stored.count("equalities"),
        P=stored.optional_matrix("P"),
        offset=stored.number("offset"),
        sense=sense,
    )
    if "naming" not in stored:
        return program
    return changed(program, naming=_naming_from_json(stored.text("naming"), program))


def _naming_to_json(naming: Naming) -> str:
    return json.dumps([*naming[:2], naming.owners.tolist(), naming.signs.tolist()])


def _naming_from_json(text: str, program: ConicProgram) -> Naming:
    m, n = program.A.shape
    try:
        variables, duals, owners, signs = json.loads(text)
        duals = tuple((str(k), v if v is None else whole_number(v, "a count")) for k, v in duals)
        total = sum(1 if count is None else count for _, count in duals)
        require_extent(total, "naming")
        owners = finite_vector(owners, "its rows", m)
        if len(variables) not in (0, n) or not within(owners, total + n):
            raise ValueError("it does not fit the program")
        signs = finite_vector(signs, "its signs", m)
        return Naming(tuple(map(str, variables)), duals, owners.astype(np.intp), signs)
    except (ValueError, TypeError, RecursionError) as error:
        raise ValueError(f"naming is damaged: {error}") from error

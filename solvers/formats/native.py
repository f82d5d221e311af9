"""The project's own layout of arrays, which holds any problem exactly."""

from __future__ import annotations

from typing import Any

from solvers.formats.cone_json import cone_from_json, cone_to_json
from solvers.formats.stored import Stored
from solvers.problems import LCP, SCHLCP, Problem, changed
from solvers.problems.box import BoxLCP
from solvers.problems.friction import Friction, FrictionProblem, GlobalFriction
from solvers.problems.program import ConicProgram

AnyProblem = SCHLCP | BoxLCP | ConicProgram | FrictionProblem

VERSION, VERSION_NAME = 2, "format_version"
_COMMON = (VERSION_NAME, "kind", "note")
_FIELDS: dict[type[Problem], tuple[str, ...]] = {
    LCP: ("cone", "M", "q", "weight"),  # before its base class
    SCHLCP: ("cone", "Q", "R", "q", "F", "weight"),
    ConicProgram: ("cone", "c", "A", "b", "equalities", "P", "offset", "sense"),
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
    return ConicProgram(
        stored.vector("c"),
        stored.matrix("A"),
        b,
        cone_from_json(stored.text("cone"), b.size),
        equalities=stored.count("equalities"),
        P=stored.optional_matrix("P"),
        offset=stored.number("offset"),
        sense=sense,
    )

"""The project's own layout of arrays, which holds any problem exactly."""

from __future__ import annotations

from typing import Any

from solvers.formats.cone_json import cone_from_json, cone_to_json
from solvers.formats.stored import Stored
from solvers.problems import LCP, SCHLCP, changed
from solvers.problems.program import ConicProgram

VERSION, VERSION_NAME = 1, "format_version"
_COMMON = (VERSION_NAME, "kind", "cone", "note")
_FIELDS = {
    LCP: ("M", "q", "weight"),  # before its base class
    SCHLCP: ("Q", "R", "q", "F", "weight"),
    ConicProgram: ("c", "A", "b", "equalities", "P", "offset", "sense"),
}
NAMES = frozenset(_COMMON).union(*_FIELDS.values())


def to_arrays(problem: SCHLCP | ConicProgram) -> dict[str, Any]:
    kind = next(kind for kind in _FIELDS if isinstance(problem, kind))
    common = VERSION, kind.__name__, cone_to_json(problem.cone), problem.note
    fields = {name: getattr(problem, name) for name in _FIELDS[kind]}
    present = {name: value for name, value in fields.items() if value is not None}
    return dict(zip(_COMMON, common, strict=True)) | present


def from_arrays(stored: Stored) -> SCHLCP | ConicProgram:
    if (version := stored.count(VERSION_NAME)) != VERSION:
        remedy = "; upgrade jordan-ipm to read this newer file" if version > VERSION else ""
        raise ValueError(f"format version {version} is not supported, only {VERSION}{remedy}")
    name = stored.text("kind")
    kind = next((kind for kind in _FIELDS if kind.__name__ == name), None)
    if kind is None:
        raise ValueError(f"kind must be LCP, SCHLCP or ConicProgram, not {name!r:.40}")
    if unknown := stored.keys() - {*_COMMON, *_FIELDS[kind]}:
        raise ValueError(f"the array {min(unknown)!r:.40} is not part of a version 1 {name}")
    problem = _program(stored) if kind is ConicProgram else _complementarity(stored, kind is LCP)
    note = stored.text("note")
    return changed(problem, note=note) if note else problem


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

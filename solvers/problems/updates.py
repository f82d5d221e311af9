"""A problem with some of its data replaced by others of the same shape."""

from __future__ import annotations

from typing import Any

from solvers.problems.base import P, unchecked
from solvers.problems.box import BoxLCP, checked_bounds
from solvers.problems.complementarity import LCP, SCHLCP, checked_weight
from solvers.problems.convexity import convex
from solvers.problems.friction import Friction, GlobalFriction, checked_contacts
from solvers.problems.program import ConicProgram, checked_constants
from solvers.support.checks import finite_matrix, finite_vector, linear_map, number

# The arguments of each constructor that hold data. The others set the problem's shape.
_DATA: dict[type, tuple[str, ...]] = {
    LCP: ("M", "q", "weight"),
    SCHLCP: ("Q", "R", "q", "F", "weight"),
    BoxLCP: ("M", "q", "lower", "upper"),
    ConicProgram: ("c", "A", "b", "P", "offset"),
    Friction: ("W", "q", "mu", "V", "R", "s"),
    GlobalFriction: ("M", "H", "f", "w", "mu", "G", "b"),
}
_SHAPE = "cone", "equalities", "dimension", "sense"


def arrays_of(problem: Any) -> dict[str, Any]:
    """By the constructor's names, with None for one that was left out."""
    kinds = [each for each in type(problem).__mro__ if each in _DATA]
    if not kinds:
        names = ", ".join(kind.__name__ for kind in _DATA)
        raise TypeError(f"problem must be one of {names}; not {type(problem).__name__}")
    return {name: getattr(problem, name) for name in _DATA[kinds[0]] if name != "offset"}


def updated(problem: P, data: dict[str, Any]) -> P:
    """Each value is checked as the constructor would. What was worked out from the rest is kept."""
    kind = next(each for each in type(problem).__mro__ if each in _DATA)
    fields = dict(vars(problem))
    fields.pop("stacked", None)
    for name, value in data.items():
        if name in _DATA[kind]:
            fields.update(_checked(problem, name, value, data))
        elif name not in _SHAPE or not hasattr(problem, name):
            raise TypeError(
                f"{name} is not among the data of this {kind.__name__}: {', '.join(_DATA[kind])}"
            )
        elif value != getattr(problem, name):
            raise ValueError(f"{name} cannot change, since it sets the shape; use a new Workspace")
        if name[0].isupper():
            for derived in ("Q", "R") if kind is LCP else ("stacked_matrix",):
                fields.pop(derived, None)
        elif name == "mu":
            fields.pop("scales", None)
    return unchecked(type(problem), **fields)


def _checked(problem: Any, name: str, value: Any, data: dict[str, Any]) -> dict[str, Any]:
    old = getattr(problem, name)
    if name in ("q", "c"):
        return {name: finite_vector(value, name, old.size)}
    if name in ("lower", "upper"):
        given = data.get("lower", problem.lower), data.get("upper", problem.upper)
        return dict(zip(("lower", "upper"), checked_bounds(*given, old.size), strict=True))
    if name == "weight":
        return {name: checked_weight(value, problem.cone)}
    if name == "mu":
        return checked_contacts(value, problem.size, "each impulse vector", problem.dimension)
    if name == "offset":
        return {name: number(value, name)}
    if name == "P":
        n = problem.c.size
        P, is_nearly = (None, False) if value is None else convex(finite_matrix(value, name, n, n))
        return {name: P, "is_nearly_convex": is_nearly}
    if name == "b" and isinstance(problem, ConicProgram):
        return {name: checked_constants(value, problem.equalities, problem.cone)}
    if old is None:
        raise ValueError(
            f"{name} cannot be added, since that changes the shape; use a new Workspace"
        )
    if name.islower():
        return {name: finite_vector(value, name, old.size)}
    takes_operators = isinstance(problem, SCHLCP | BoxLCP) and name != "F"
    return {name: (linear_map if takes_operators else finite_matrix)(value, name, *old.shape)}

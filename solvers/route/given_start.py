"""The `start` argument of `solve`, checked and completed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from jordan import JordanAlgebra
from jordan.arrays import Array, vector
from solvers.problems import LCP, SCHLCP, Point
from solvers.problems.box import BoxLCP
from solvers.problems.friction import FrictionProblem
from solvers.problems.program import ConicProgram, without_open_rows
from solvers.result import Result
from solvers.support.checks import finite_vector, is_finite
from solvers.toolkit.centres import fitted_free_variables
from solvers.trace import Iterate


def parts_of(start: Any, size: int) -> Sequence[Any]:
    """x, s and perhaps y. s is None if the start is x alone, which has this size."""
    if isinstance(start, Result | Iterate):
        return start.x, start.s, start.y
    if hasattr(start, "__len__") and len(start) == size and all(map(np.isscalar, start)):
        return start, None
    if not hasattr(start, "__len__") or len(start) not in (2, 3):
        raise TypeError(
            f"start must be an x of length {size}, (x, s), (x, s, y) or an earlier Result"
        )
    return [*start]


def complementarity_start(problem: SCHLCP, x: Any, s: Any, y: Any = None) -> Point:
    x = _in_cone(problem.cone, x, "x")
    if s is None:
        s = problem.cone.project(problem.M @ x + problem.q) if isinstance(problem, LCP) else 0 * x
    s = _in_cone(problem.cone, s, "s")
    if y is None:
        return Point(x, s, fitted_free_variables(problem, x, s))
    return Point(x, s, finite_vector(y, "y of start", problem.free).copy())


def box_start(problem: BoxLCP, x: Any, s: Any, y: Any = None) -> Point:
    """x is clipped to the box, since bounds often move from one problem to the next."""
    x = np.clip(finite_vector(x, "x of start", problem.q.size), problem.lower, problem.upper)
    s = problem.M @ x + problem.q if s is None else finite_vector(s, "s of start", x.size).copy()
    return Point(x, s, np.zeros(0))


def friction_start(problem: FrictionProblem, r: Any, u: Any, y: Any = None) -> Point:
    """NaN marks what is unknown, as at a new contact. The route brings r into the cones."""
    n, free = problem.size, problem.stacked[1].size - problem.size
    u, y = np.full(n, np.nan) if u is None else u, np.full(free, np.nan) if y is None else y
    start = Point(*map(vector, (r, u, y), [f"{name} of start" for name in "ruy"], (n, n, free)))
    if any(np.isinf(part).any() for part in start):
        raise ValueError("start holds infinity; use NaN for what is unknown")
    return Point(*map(np.copy, start))


def program_start(problem: ConicProgram, x: Any, s: Any, y: Any = None) -> Point:
    rows, cone, m = np.isfinite(problem.b), without_open_rows(problem).cone, problem.equalities
    x = finite_vector(x, "x of start", problem.c.size).copy()
    if s is None:
        s = problem.b - problem.A @ x
        s[np.flatnonzero(rows)[m:]] = cone.project(s[rows][m:])
    s = np.r_[np.zeros(m), _in_cone(cone, vector(s, "s of start", rows.size)[rows][m:], "s")]
    if y is None:
        return Point(x, s, np.r_[np.zeros(m), cone.identity()])
    y = finite_vector(y, "y of start", rows.size)[rows]
    _in_cone(cone, y[m:], "y")
    return Point(x, s, y)


def resumed_box(problem: BoxLCP, solution: Point) -> Point:
    x = np.minimum(np.maximum(solution.x, problem.lower), problem.upper)
    return Point(x, solution.s, solution.y)


def resumed_program(problem: ConicProgram, solution: Point) -> Point:
    """Rows with b = +inf are left out, and one that had it starts with a slack of 1."""
    if is_finite(problem.b) and is_finite(solution.s):
        return solution
    rows, (x, s, y) = np.isfinite(problem.b), solution
    return Point(x, np.where(s < np.inf, s, 1.0)[rows], y[rows])


def _in_cone(cone: JordanAlgebra, value: Any, name: str) -> Array:
    element = finite_vector(value, f"{name} of start", cone.dim).copy()
    if not cone.contains(element):
        raise ValueError(
            f"{name} of start is outside the cone; use cone.project, or leave start out"
        )
    return element

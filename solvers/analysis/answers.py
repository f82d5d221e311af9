"""What a solver's output claims, read without changing any number in it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from jordan.arrays import Array, vector
from solvers.problems import LCP, SCHLCP, Point
from solvers.problems.box import BoxLCP
from solvers.problems.friction import FrictionProblem
from solvers.problems.program import ConicProgram
from solvers.result import Result, Status
from solvers.toolkit.centres import fitted_free_variables

Checkable = SCHLCP | BoxLCP | ConicProgram | FrictionProblem
VERDICTS = (Status.SOLVED, Status.INFEASIBLE, Status.UNBOUNDED)


@dataclass(frozen=True)
class Claim:
    """A status, with the point and the ray that are offered for it."""

    status: Status
    point: Point | None = None
    ray: Array | None = None
    objective: float | None = None
    tol: float | None = None  # that of a `Result`; a bare point states none
    is_x_alone: bool = False
    contradiction: str = ""  # between the status and the rest


def claim_from(problem: Checkable, output: Any) -> Claim:
    """From a `Result`, (x, s, y), (x, s), or x alone. Only missing parts are computed."""
    if isinstance(output, Result):
        return _of_result(problem, output)
    several = isinstance(output, tuple | list) and len(output) in (2, 3)
    if several and all(np.ndim(part) for part in output):
        return Claim(Status.SOLVED, _point(problem, *output))
    x = vector(output, "x", _lengths(problem)[0])
    return Claim(Status.SOLVED, _point(problem, x, _slack(problem, x)), is_x_alone=True)


def _of_result(problem: Checkable, result: Result) -> Claim:
    status = Status(result.status)
    needs_ray = status in (Status.INFEASIBLE, Status.UNBOUNDED)
    if status is Status.UNBOUNDED and not isinstance(problem, ConicProgram):
        return Claim(status, contradiction="only a conic program can be unbounded")
    if needs_ray != (result.certificate is not None):
        has = "no" if needs_ray else "a"
        return Claim(status, contradiction=f"the status is {status}, with {has} certificate")
    ray = vector(result.certificate, "the certificate") if needs_ray else None
    if status is Status.INFEASIBLE:
        return Claim(status, ray=ray)
    point = _point(problem, result.x, result.s, result.y)
    return Claim(status, point, ray, result.objective, result.tol)


def _lengths(problem: Checkable) -> tuple[int, int, int]:
    """Those of x, s and y."""
    if isinstance(problem, ConicProgram):
        return problem.c.size, problem.b.size, problem.b.size
    if isinstance(problem, FrictionProblem):
        return problem.size, problem.size, problem.stacked[1].size - problem.size
    if isinstance(problem, BoxLCP):
        return problem.q.size, problem.q.size, 0
    return problem.cone.dim, problem.cone.dim, problem.free


def _slack(problem: Checkable, x: Array) -> Array:
    if isinstance(problem, LCP | BoxLCP):
        return np.asarray(problem.M @ x + problem.q)
    if isinstance(problem, FrictionProblem) and not _lengths(problem)[2]:
        return problem.image(x, x[:0])
    if isinstance(problem, SCHLCP):
        raise ValueError("a solver of a horizontal problem must return (x, s)")
    raise ValueError(f"the answer to this {type(problem).__name__} must be a Result or (x, s, y)")


def _point(problem: Checkable, x: Any, s: Any, y: Any = None) -> Point:
    """With copies, since a solver may write to its arrays again."""
    of_x, of_s, of_y = _lengths(problem)
    x, s = vector(x, "x", of_x).copy(), vector(s, "s", of_s).copy()
    if y is not None:
        return Point(x, s, vector(y, "y", of_y).copy())
    if not of_y:
        return Point(x, s, np.zeros(0))
    if not isinstance(problem, SCHLCP):
        raise ValueError(f"the answer to this {type(problem).__name__} must have a y: (x, s, y)")
    if not np.isfinite(np.r_[x, s]).all():
        return Point(x, s, np.full(of_y, np.nan))
    return Point(x, s, fitted_free_variables(problem, x, s))

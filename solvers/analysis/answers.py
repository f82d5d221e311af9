"""What a solver's output claims, read without changing any number in it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from jordan.arrays import Array, vector
from solvers.analysis.noise import row_peaks
from solvers.problems import LCP, SCHLCP, Point
from solvers.problems.box import BoxLCP
from solvers.problems.friction import FrictionProblem
from solvers.problems.program import ConicProgram
from solvers.result import Result, Status

Checkable = SCHLCP | BoxLCP | ConicProgram | FrictionProblem
VERDICTS = (Status.SOLVED, Status.INFEASIBLE, Status.UNBOUNDED)
_DENSE_FIT = 4_000_000  # entries of F, for which dense least squares takes a few seconds
_FIT_STEPS = 2000  # of LSMR, which reach rounding unless F is badly conditioned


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
    links: Array | None = None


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
        return Claim(status, ray=ray, links=result.links)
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
    return Point(x, s, _fitted(problem, x, s))


def _fitted(problem: SCHLCP, x: Array, s: Array) -> Array:
    """The y that fits the equations best, whatever the units of its entries."""
    rest = problem.q - problem.Q @ x - problem.R @ s
    if not np.isfinite(rest).all():
        return np.zeros(problem.free)
    peaks = row_peaks(problem.F.T)
    units = 1 / np.where(peaks > 0, peaks, 1.0)
    F = sparse.csr_array(problem.F) @ sparse.diags_array(units)
    if rest.size * units.size <= _DENSE_FIT:
        return np.asarray(units * np.linalg.lstsq(F.toarray(), rest)[0])
    y = lsmr(F, rest, atol=0, btol=0, conlim=0, maxiter=_FIT_STEPS)[0]
    return np.asarray(units * y)

"""A second opinion on a claim, for `verify` and `certify`.

It must be able to catch the solver, so it shares no code and no scaling with the judges. It works
on the problem and the answer as they were given.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jordan.arrays import Array, largest
from solvers.analysis import chains, rays
from solvers.analysis.answers import Checkable, Claim
from solvers.analysis.equations import ROUNDING
from solvers.analysis.measures import (
    BoxMeasure,
    ConeMeasure,
    FrictionMeasure,
    Measure,
    ProgramMeasure,
)
from solvers.problems import SCHLCP, Point, changed
from solvers.problems.box import BoxLCP
from solvers.problems.program import ConicProgram
from solvers.result import Status

_ALLOWANCE = 100  # times tol, since other solvers measure their errors in other ways
_WIDE_ALLOWANCE = 1000  # for programs and friction, whose `solved` is looser in a single row
_MOST_ACCEPTED = 0.1  # whatever tol is, since a relative error is near 1 at any point at all


@dataclass(frozen=True)
class Finding:
    """What is wrong with a claim, or "" if it holds; and the measure of its point."""

    fault: str
    measure: Measure | None = None


class Audit:
    """Checks claims about one problem."""

    def __init__(self, problem: Checkable) -> None:
        self._problem, self.measure = problem, _measure_for(problem)

    def accepted(self, tol: float) -> float:
        """The largest error of a valid point."""
        is_linear = isinstance(self._problem, SCHLCP | BoxLCP)
        return min(tol * (_ALLOWANCE if is_linear else _WIDE_ALLOWANCE), _MOST_ACCEPTED)

    def check(self, claim: Claim, tol: float, ray_tol: float = rays.EXACT) -> Finding:
        if claim.contradiction:
            return Finding(claim.contradiction)
        if claim.point is not None and not self._is_finite(claim):
            return Finding("the answer is not finite")
        if claim.ray is not None:
            miss, weakness = self._ray_errors(claim, claim.ray)
            if not miss <= ray_tol:
                how = "plainly breaks" if miss > self.accepted(tol) else "misses"
                weakness = f"the certificate {how} a condition on a ray, by {miss:.1e} of its terms"
            return Finding(weakness or self._start_fault(claim, tol))
        assert claim.point is not None
        measure = self.measure(claim.point)
        fault = self._point_fault(measure, tol) or self._value_fault(claim, claim.point.x, tol)
        return Finding(fault, measure)

    def _is_finite(self, claim: Claim) -> bool:
        """Whether the point is finite, apart from what the claim does not use."""
        assert claim.point is not None
        x, s, y = claim.point
        if isinstance(self._problem, ConicProgram):
            s = s[~(np.isinf(self._problem.b) & (s == np.inf))]
        used = np.r_[x, s] if claim.status is Status.UNBOUNDED else np.r_[x, s, y]
        return bool(np.isfinite(used).all())

    def _point_fault(self, measure: Measure, tol: float) -> str:
        if measure.error <= self.accepted(tol):
            return ""
        failed = (
            f"{name} {error:.1e}"
            for name, error in measure.errors.items()
            if name != "natural" and not error <= self.accepted(tol)
        )
        return f"errors over {self.accepted(tol):.0e}: {', '.join(failed)}"

    def _value_fault(self, claim: Claim, x: Array, tol: float) -> str:
        """Whether the objective that a result reports is that of its x."""
        program = self._problem
        if not isinstance(program, ConicProgram) or claim.objective is None:
            return ""
        value, terms = program.c @ x + program.offset, abs(program.c) @ abs(x) + abs(program.offset)
        if program.P is not None:
            value += x @ (program.P @ x) / 2
            terms += abs(x) @ (abs(program.P) @ abs(x))
        value *= program.sense
        if abs(claim.objective - value) <= self.accepted(tol) * abs(value) + ROUNDING * terms:
            return ""
        return f"the objective is given as {claim.objective:.10g}, but is {value:.10g} at x"

    def _ray_errors(self, claim: Claim, ray: Array) -> rays.RayErrors:
        problem, length = self._problem, _ray_length(self._problem, claim.status)
        if ray.size != length:
            return rays.RayErrors(0.0, f"the certificate must have length {length}, not {ray.size}")
        if not np.isfinite(ray).all():
            return rays.RayErrors(0.0, "the certificate is not finite")
        ray = np.ldexp(ray, -np.frexp(largest(ray))[1])  # exact, and keeps the products in range
        if isinstance(problem, SCHLCP):
            return rays.of_complementarity(problem, ray)
        if isinstance(problem, BoxLCP):
            return rays.of_box(problem, ray)
        if not isinstance(problem, ConicProgram):
            return rays.of_friction(problem, ray)
        if claim.links is not None:
            return chains.of_chain(problem, claim.links, ray)
        if claim.point is None:
            return rays.of_infeasible(problem, ray)
        return rays.of_unbounded(problem, ray, claim.point.x)

    def _start_fault(self, claim: Claim, tol: float) -> str:
        """An unbounded program needs a feasible point, which is an optimum of the objective 0."""
        if claim.point is None or not isinstance(self._problem, ConicProgram):
            return ""
        x, s, y = claim.point
        bare = ProgramMeasure(changed(self._problem, c=0 * x, P=None))
        fault = self._point_fault(bare(Point(x, s, np.zeros(y.size))), tol)
        return fault and f"the ray starts from a point that is not feasible, with {fault}"


def _measure_for(problem: Checkable) -> Callable[[Point], Measure]:
    if isinstance(problem, SCHLCP):
        return ConeMeasure(problem)
    if isinstance(problem, BoxLCP):
        return BoxMeasure(problem)
    if isinstance(problem, ConicProgram):
        return ProgramMeasure(problem)
    return FrictionMeasure(problem)


def _ray_length(problem: Checkable, status: Status) -> int:
    if isinstance(problem, ConicProgram):
        return problem.c.size if status is Status.UNBOUNDED else problem.b.size
    return problem.q.size if isinstance(problem, SCHLCP | BoxLCP) else problem.stacked[1].size

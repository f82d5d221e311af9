"""Interior-point and Newton steps on an equilibrated complementarity problem."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from jordan.arrays import Array, largest
from jordan.blas import dot
from solvers.judges.complementarity import ComplementarityJudge
from solvers.newton.complementarity import newton_system
from solvers.newton.system import NewtonSystem
from solvers.prepare.equilibration import Units
from solvers.problems import LCP, SCHLCP, Point, changed, left_side
from solvers.route.semismooth import semismooth_steps
from solvers.toolkit.centres import pushed_inside
from solvers.toolkit.long_step import long_steps
from solvers.toolkit.method import Run
from solvers.toolkit.neighbourhoods import describe_centrality
from solvers.trace import Iterate

_REGULARISATION = 1e-13  # keeps a singular M factorable, and is below what refinement can see
_NEAR = 1e-5  # the error from which Newton steps on the projection are worth a try
_MOST_RESCALINGS = 6  # each gains eight digits or more, so this spans data 1e48 apart
_ROUNDED = 1e-14  # an error at which these units have nothing more to give
_CONVERGED = 1e-10  # a run that stops short of this has a trouble other than its units
_NEW_UNITS = 8  # bits by which some row's size must change for another try to differ
_CLOSE = 1e-3  # an error at which the natural residual matters, and the gain between two finishes
_LAST_RESORT = 1e-2  # an error from which patient Newton steps still sometimes converge


class ScaledRun:
    """Steps on an equilibrated problem, reported in the user's units."""

    def __init__(self, run: Run, units: Units, pivoting: bool = False) -> None:
        self.run, self.units = run, units
        self._judge = run.judge_as(ComplementarityJudge)
        self.problem = units.problem(self._judge.standard)
        self._pivoting = pivoting
        self.best: Iterate | None = None  # by the error in these units

    @cached_property
    def newton(self) -> NewtonSystem:
        return newton_system(
            self.problem, _REGULARISATION, pivoting=self._pivoting, analyses=self.run.analyses
        )

    def report(self, point: Point, kind: str, error: float, step: float | None = None) -> Iterate:
        user, V = self.units.to_user(point), self.problem.cone
        iterate = Iterate(*user, V.inner(user.x, user.s) / (V.rank or 1), kind, error, step)
        if self.run.tracing:
            describe_centrality(iterate, V, user)
        if error < (np.inf if self.best is None else self.best.error):
            self.best = iterate
        return iterate

    def resolved(self, steps: Iterator[Iterate]) -> Iterator[Iterate]:
        """The steps, and then rescaled ones while they converge but leave some row unresolved.

        The large rows are right by then, so the point shows the size of the next smaller ones.
        """
        for step in steps:
            yield step
            if step.error < _ROUNDED and self.run.unresolved:
                break
        last, run = self, self.run
        for _ in range(_MOST_RESCALINGS):
            if last.best is None or last.best.error > _CONVERGED or not run.unresolved:
                return
            point = last.best.point
            units = self._judge.units_at(point)
            if last is not self and largest(np.log2(units.rows / last.units.rows)) < _NEW_UNITS:
                return
            last = ScaledRun(run, units, pivoting=True)
            yield from last.semismooth(units.from_user(point), patience=2)
            if run.unresolved and (last.best is None or last.best.error > run.tol):
                yield from (step for step in last.interior_point() if step.kind != "start")

    def assessed(self, point: Point, kind: str) -> Iterate:
        residual = self.problem.q - left_side(self.problem, *point)
        return self.report(point, kind, self._error(point, residual))

    def proximal_points(self) -> Iterator[Iterate]:
        """Solves of s = Mx + q + ε(x - x̄) about the last x̄. Each of them has an interior."""
        problem, V = self.problem, self.problem.cone
        shift = sparse.eye_array(V.dim, format="csr")
        R = shift if isinstance(problem, LCP) else problem.R
        centre, e = np.zeros(V.dim), V.identity()
        for epsilon in 10.0 ** -np.arange(2, 11):
            q = problem.q - epsilon * (R @ centre)
            nearby: SCHLCP
            if isinstance(problem, LCP):
                nearby = changed(problem, M=problem.M + epsilon * shift, q=q)
            else:
                nearby = changed(problem, Q=problem.Q - epsilon * R, q=q)
            newton = newton_system(nearby)
            for state in long_steps(newton, Point(e, e, np.zeros(problem.free)), problem.weight):
                yield (iterate := self.assessed(state.point, "proximal point"))
                if max(state.mu, largest(state.residual)) < _ROUNDED / 100:
                    break
            centre = state.point.x
            if iterate.error < _CLOSE:
                yield from self.semismooth(state.point, patience=3)

    def interior_point(self, start: Point | None = None, size: float = 1.0) -> Iterator[Iterate]:
        V, weight = self.problem.cone, self.problem.weight
        point = Point(size * V.identity(), size * V.identity(), np.zeros(self.problem.free))
        if start is not None:
            point = pushed_inside(V, self.units.from_user(start), self.newton.residual)
        near, least, best = _NEAR, np.inf, point
        for state in long_steps(self.newton, point, weight):
            error = self._error(state.point, state.residual)
            kind = "start" if state.step is None else "interior point"
            yield self.report(state.point, kind, error, state.step)
            if error < least:
                least, best = error, state.point
            if error < near:
                near = _CLOSE * error
                yield from self.semismooth(state.point, patience=0, gain=0.2)
        if state.direction is not None and not self.run.settled:
            self.run.consider(state.direction.x * self.units.x)
        if least < _LAST_RESORT:
            yield from self.semismooth(best, patience=8)

    def semismooth(self, point: Point, patience: int, gain: float = 0.7) -> Iterator[Iterate]:
        """Newton steps, until more than `patience` in a row fail to cut the error to `gain`."""
        least, misses = np.inf, 0
        for pair, residual in semismooth_steps(self.newton, point, self.problem.weight):
            error = largest(residual)
            if least < np.inf or error <= self.run.tol:
                yield self.report(pair, "semismooth Newton", error, 1.0)
            misses = 0 if error < gain * least else misses + 1
            least = min(least, error)
            if misses > patience or not error < np.inf:
                return

    def _error(self, point: Point, residual: Array) -> float:
        V, weight, (x, s, _) = self.problem.cone, self.problem.weight, point
        if weight is not None:
            return max(largest(residual), largest(V.product(x, s) - weight))
        gap = dot(x, s) / max(1.0, largest(x), largest(s))
        error = max(largest(residual), gap)
        return error if error > _CLOSE else max(error, largest(x - V.project(x - s)))

"""The long-step method, with its finish."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from jordan.arrays import Array, largest
from jordan.blas import dot
from solvers.methods.base import Method, Run, in_turn
from solvers.methods.homogeneous import program_stages
from solvers.methods.long_step import long_steps
from solvers.methods.neighbourhoods import describe_centrality
from solvers.methods.semismooth import semismooth_steps
from solvers.methods.start import pushed_inside
from solvers.newton.complementarity import newton_system
from solvers.newton.system import NewtonSystem
from solvers.problems import LCP, SCHLCP, Point
from solvers.programs import ConicProgram
from solvers.trace import Iterate
from solvers.units import Units

_REGULARISATION = 1e-13
_NEAR = 1e-5  # the error from which Newton steps on the projection are worth a try
_MOST_RESCALINGS = 6  # each gains eight digits or more, so this spans data 1e48 apart
_ROUNDED = 1e-14  # an error at which these units have nothing more to give
_NEW_UNITS = 8  # bits by which some row's size must change for another try to differ


@dataclass(frozen=True)
class Mehrotra(Method):
    """A long-step, infeasible-start predictor-corrector method. It needs no start and no κ.

    It equilibrates the data, factors once an iteration, and finishes with semismooth Newton steps.

    >>> from solvers import LCP, solve
    >>> solve(LCP([[2, 1], [1, 2]], [-1, 3]), Mehrotra()).x.round(6)
    array([0.5, 0. ])
    """

    name = "mehrotra"
    takes_programs = True

    def iterates(self, problem: SCHLCP | ConicProgram, run: Run) -> Iterator[Iterate]:
        if isinstance(problem, ConicProgram):
            yield from in_turn(run, program_stages(run))
            return
        scaled = ScaledRun(run, run.judge.symmetric_units)
        yield from scaled.resolved(scaled.interior_point(run.start))


class ScaledRun:
    """Steps on an equilibrated problem, reported in the user's units."""

    def __init__(self, run: Run, units: Units, pivoting: bool = False) -> None:
        self.run, self.units = run, units
        self.problem = units.problem(run.judge.standard)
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
            if last.best is None or last.best.error > _NEAR or not run.unresolved:
                return
            point = Point(last.best.x, last.best.s, last.best.y)
            units = run.judge.units_at(point)
            if last is not self and largest(np.log2(units.rows / last.units.rows)) < _NEW_UNITS:
                return
            last = ScaledRun(run, units, pivoting=True)
            yield from last.semismooth(units.from_user(point), patience=2)
            if run.unresolved and (last.best is None or last.best.error > run.tol):
                yield from (step for step in last.interior_point() if step.kind != "start")

    def assessed(self, point: Point, kind: str) -> Iterate:
        residual = self.problem.q - self.problem._image(*point)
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
                nearby = problem._with(M=problem.M + epsilon * shift, q=q)
            else:
                nearby = problem._with(Q=problem.Q - epsilon * R, q=q)
            newton = newton_system(nearby)
            for state in long_steps(newton, Point(e, e, np.zeros(problem.free)), problem.weight):
                yield (iterate := self.assessed(state.point, "proximal point"))
                if max(state.mu, largest(state.residual)) < 1e-16:
                    break
            centre = state.point.x
            if iterate.error < 1e-3:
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
                near = 1e-3 * error
                yield from self.semismooth(state.point, patience=0, gain=0.2)
        if state.direction is not None and not self.run.settled:
            self.run.consider(state.direction.x * self.units.x)
        if least < 1e-2:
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
        return error if error > 1e-3 else max(error, largest(x - V.project(x - s)))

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
from solvers.newton.system import Direction, NewtonSystem
from solvers.prepare.equilibration import Units
from solvers.problems import LCP, SCHLCP, Point, changed, left_side
from solvers.route.run_in_units import CLOSE, REGULARISATION, ROUNDED, RunInUnits, infeasibility
from solvers.route.semismooth import semismooth_steps
from solvers.route.start import start_sizes
from solvers.toolkit.centres import pushed_inside
from solvers.toolkit.long_step import long_steps
from solvers.toolkit.method import Run
from solvers.toolkit.neighbourhoods import describe_centrality
from solvers.trace import Iterate


class ScaledRun(RunInUnits):
    def __init__(self, run: Run, units: Units, pivoting: bool = False) -> None:
        super().__init__(run, units)
        self._judge, self._pivoting = run.judge_as(ComplementarityJudge), pivoting
        self.problem = units.problem(self._judge.standard)
        self.weight = self.problem.weight

    @cached_property
    def newton(self) -> NewtonSystem:
        return self._system()

    def _system(self) -> NewtonSystem:
        return newton_system(
            self.problem, REGULARISATION, pivoting=self._pivoting, analyses=self.run.analyses
        )

    def from_user(self, point: Point) -> Point:
        return self.units.from_user(point)

    def _iterate(self, point: Point, kind: str, error: float, step: float | None) -> Iterate:
        user, V = self.units.to_user(point), self.problem.cone
        iterate = Iterate(*user, V.inner(user.x, user.s) / (V.rank or 1), kind, error, step)
        if self.run.tracing:
            describe_centrality(iterate, V, user)
        return iterate

    def _inside(self, start: Point | None, size: float) -> Point:
        V = self.problem.cone
        if start is not None:
            return pushed_inside(V, self.from_user(start), self.newton.residual)
        return Point(size * V.identity(), size * V.identity(), np.zeros(self.problem.free))

    def _larger_start(self, is_jammed: bool) -> Point | None:
        e, (x, s) = (
            self.problem.cone.identity(),
            start_sizes(self.problem, self._system(), is_jammed),
        )
        return Point(x * e, s * e, np.zeros(self.problem.free)) if max(x, s) > 1 else None

    def _projected_steps(self, point: Point) -> Iterator[tuple[Point, Array]]:
        return semismooth_steps(self.newton, point, self.weight)

    def _rescaled(self, point: Point) -> ScaledRun:
        return ScaledRun(self.run, Units.of_sizes(*self._judge.sizes_at(point)), pivoting=True)

    def _consider(self, direction: Direction) -> None:
        self.run.consider(direction.x * self.units.x)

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
                if max(state.mu, largest(state.residual)) < ROUNDED / 100:
                    break
            centre = state.point.x
            if iterate.error < CLOSE:
                yield from self.semismooth(state.point, patience=3)

    def _error(self, point: Point, residual: Array) -> float:
        V, weight, (x, s, _) = self.problem.cone, self.problem.weight, point
        if weight is not None:
            return max(largest(residual), largest(V.product(x, s) - weight))
        gap = dot(x, s) / max(1.0, largest(x), largest(s))
        error = max(infeasibility(point, residual), gap)
        return error if error > CLOSE else max(error, largest(x - V.project(x - s)))

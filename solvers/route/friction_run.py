"""Interior-point and Newton steps on Coulomb's law, in the units of its relaxation."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import dot
from jordan.frame import Frame
from solvers.judges.complementarity import split
from solvers.judges.friction import FrictionJudge
from solvers.newton.friction import FrictionSystem
from solvers.prepare.contact_units import solver_sizes, units_at
from solvers.prepare.equilibration import Units
from solvers.problems import Point
from solvers.problems.friction import lifted
from solvers.route.run_in_units import CLOSE, REGULARISATION, Finish, RunInUnits
from solvers.route.semismooth import semismooth_steps
from solvers.support.matrices import dense, is_dense, nonzeros, scaled
from solvers.toolkit.centres import LEAST_MARGIN
from solvers.toolkit.long_step import State, long_steps
from solvers.toolkit.method import NUMERICAL_TROUBLE, Run
from solvers.toolkit.neighbourhoods import describe_centrality
from solvers.trace import Iterate

_OF_RESIDUAL = 0.3  # how far inside a warm start goes; from nearer, its first steps are short
_JAMMED = 0.1  # so short a step is rare on a convex problem, and at a fold shorter ones follow
_BEYOND = 2  # such steps, past the boundary
_LIFT = 3  # times μ: a jump gives up about what one iteration gains
_FIRST_JUMPS = 6  # as long as the search for a proof of infeasibility takes
_SOFTNESS = 1e-8  # makes a singular W regular; each further solve wins these digits back
_CONVERGED = 1e-13  # an error at which it is rounding that stops the steps


class FrictionRun(RunInUnits):
    # Many contacts barely touch. Interior points near those slowly, and Newton's first steps stray.
    finish = Finish(near=1e-4, again=1e-2, patience=2, gain=0.5)

    def __init__(self, run: Run, units: Units, pivoting: bool = False) -> None:
        super().__init__(run, units)
        self._judge, self._pivoting = run.judge_as(FrictionJudge), pivoting
        self.problem, self.V = self._judge.problem, self._judge.problem.cone.kernel
        self.jumps, self._rng = _FIRST_JUMPS, np.random.default_rng(0)

    @cached_property
    def newton(self) -> FrictionSystem:
        (K, c), units, D = self.problem.stacked, self.units, self.problem.scales
        rows = np.concatenate([D / units.s, units.rows[D.size :]])
        K = scaled(K, rows, np.concatenate([D * units.x, units.y]))
        if not is_dense(K) and c.size**2 <= max(100**2, 4 * nonzeros(K)):
            K = dense(K)
        system = FrictionSystem(K, rows * c, self.V, REGULARISATION, self.run.analyses)
        system.level = int(self._pivoting)
        return system

    def from_user(self, point: Point) -> Point:
        D, d = self.problem.scales, self.problem.dimension
        x, s = point.x / np.where(D > 0, D, 1.0), lifted(D * point.s, d)
        return self.units.from_user(Point(x, s, point.y))

    def _iterate(self, point: Point, kind: str, error: float, step: float | None) -> Iterate:
        pair, problem = self.units.to_user(point), self.problem
        r, mu = pair.x * problem.scales, dot(pair.x, pair.s) / (problem.mu.size or 1)
        u = problem.image(r, pair.y)[: r.size]
        iterate = Iterate(r, u, pair.y, mu, kind, error, step)
        if self.run.tracing:
            describe_centrality(iterate, self.V, pair)
        return iterate

    def known(self, start: Point) -> Point:
        """The user's start in these units. A contact that it leaves unknown starts with r = 0."""
        r = np.where(np.isnan(self.V.blocks.peak(start.x)), 0.0, start.x)
        y = np.nan_to_num(start.y)
        if np.isnan(start.y).any():
            y = self._judge.balanced(r, y)
        u = self.problem.image(r, y)[: r.size]
        pair = self.from_user(
            Point(r, np.where(np.isnan(self.V.blocks.peak(start.s)), u, start.s), y)
        )
        return self.recentred(pair, 0.0)

    def recentred(self, point: Point, mu: Array | float) -> Point:
        """The pair with the same x - s, and x∘s = μe. μ may differ from contact to contact."""
        values, frame = self.V.spectral(point.x - point.s)
        x, s = split(values, np.repeat(mu, 2) if np.ndim(mu) else mu)
        return Point(Frame.of(frame).combine(x), Frame.of(frame).combine(s), point.y)

    def _inside(self, start: Point | None, size: float) -> Point:
        if start is None:
            e = self.V.identity()
            return Point(size * e, size * e, np.zeros(self.units.y.size))
        point = self.known(start)
        margin = np.clip(_OF_RESIDUAL * largest(self.newton.residual(point)), LEAST_MARGIN, 1.0)
        return self.recentred(point, margin**2)

    def all_stuck(self) -> Iterator[Iterate]:
        """The least impulses that give u = 0, if they lie in the cones. Takes one factorisation."""
        e, newton, y = self.V.identity(), self.newton, np.zeros(self.units.y.size)
        point, error = Point(0 * e, 0 * e, y), np.inf
        with suppress(*NUMERICAL_TROUBLE):
            newton.factor(Point(e, _SOFTNESS * e, y))
            while largest(residual := newton.residual(point)) < CLOSE * error:
                error, step = largest(residual), newton.solve(0 * e, residual, np.inf)
                point = Point(point.x + step.x, point.s, point.y + step.y)
                if not self.V.contains(point.x):
                    return
            yield self.assessed(self.recentred(point, 0.0), "all contacts stick", 1.0)

    def _states(self, point: Point) -> Iterator[State]:
        """Where the central path folds back, the steps jam. Each jump then tries to pass the fold.

        It goes on past the boundary, so that the contacts in the way change their state, and starts
        again from a larger μ. That varies at random, or the path would lead to the same fold.
        """
        for jump in range(self.jumps + 1):
            jams = 0
            for state in long_steps(self.newton, point):
                if state.step is None and jump:
                    continue
                yield state
                jams = jams + 1 if state.step is not None and state.step < _JAMMED else 0
                if jams > 1 and jump < self.jumps:
                    break
            if state.direction is None or not _CONVERGED < self._error(*state[:2]) < np.inf:
                return
            beyond = state.direction.step(state.point, _BEYOND * min(state.step or 0.0, _JAMMED))
            spread = self._rng.lognormal(size=self.problem.mu.size)
            point = self.recentred(beyond, _LIFT * abs(state.mu) * spread)

    def assessed(self, point: Point, kind: str, step: float | None = None) -> Iterate:
        """With the error of Coulomb's law itself, whatever problem the system is set to."""
        with self.newton.set_to():
            return self.report(point, kind, self._error(point, self.newton.residual(point)), step)

    def _error(self, point: Point, residual: Array) -> float:
        x, s, _ = point
        error = max(largest(residual), dot(x, s) / max(1.0, largest(x), largest(s)))
        return error if error > CLOSE else max(error, largest(x - self.V.project(x - s)))

    def _projected_steps(self, point: Point) -> Iterator[tuple[Point, Array]]:
        return semismooth_steps(self.newton, point)

    def _rescaled(self, point: Point) -> FrictionRun:
        units = units_at(
            self.problem, solver_sizes(self.problem, self._judge.sizes), point.x, point.y
        )
        return FrictionRun(self.run, units, pivoting=True)

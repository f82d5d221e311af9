"""The model of Coulomb's law, in the scaled variables of its relaxation."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import dot
from solvers.judges.friction import FrictionJudge
from solvers.newton.friction import FrictionSystem
from solvers.prepare.contact_scaling import Relaxed, scaling_at, solver_sizes
from solvers.prepare.equilibration import Scaling
from solvers.problems import Point
from solvers.route.attempt import Context
from solvers.route.model import CLOSE, REGULARISATION, PairModel, Polishing, pair_error
from solvers.route.semismooth import recentred
from solvers.support.matrices import dense, is_dense, nonzeros, scaled
from solvers.toolkit.centres import LEAST_MARGIN
from solvers.toolkit.method import NUMERICAL_TROUBLE
from solvers.toolkit.neighbourhoods import describe_centrality
from solvers.toolkit.predictor_corrector import State, predictor_corrector
from solvers.trace import Iterate

_NEARBY = 1e-2  # the error of a start; with more, too many contacts change state for Newton steps
_OF_RESIDUAL = 0.3  # how far inside a warm start goes; from nearer, its first steps are short
_JAMMED = 0.1  # so short a step is rare on a convex problem, and at a fold shorter ones follow
_BEYOND = 2  # such steps, past the boundary
_LIFT = 3  # times μ: a jump gives up about what one iteration gains
_SOFTNESS = 1e-8  # makes a singular W regular; each further solve wins these digits back
_CONVERGED = 1e-13  # an error at which it is rounding that stops the steps


class FrictionModel(PairModel):
    """`jumps` is how many folds of the central path a run may try to pass."""

    # Many contacts barely touch. Interior points near those slowly, and Newton's first steps stray.
    polishing = Polishing(near=1e-4, again=1e-2, patience=2, gain=0.5)
    basic_kind = "all contacts stick"

    def __init__(
        self, context: Context[FrictionJudge], scaling: Scaling, jumps: int, pivoting: bool
    ) -> None:
        self.context, self.scaling, self._jumps, self._pivoting = context, scaling, jumps, pivoting
        self.problem, self.V = context.judge.problem, context.judge.problem.cone.kernel
        self._relaxed = Relaxed(self.problem)

    @cached_property
    def newton(self) -> FrictionSystem:
        (K, c), scaling, D = self.problem.stacked, self.scaling, self.problem.scales
        rows = np.concatenate([D / scaling.s, scaling.rows[D.size :]])
        K = scaled(K, rows, np.concatenate([D * scaling.x, scaling.y]))
        if not is_dense(K) and c.size**2 <= max(100**2, 4 * nonzeros(K)):
            K = dense(K)
        system = FrictionSystem(K, rows * c, self.V, REGULARISATION, self.context.analyses)
        system.regularisation = int(self._pivoting)
        return system

    def from_user(self, point: Point) -> Point:
        """A complementary pair near it. A contact that it leaves unknown gets r = 0."""
        r = np.where(np.isnan(self.V.blocks.peak(point.x)), 0.0, point.x)
        y = np.nan_to_num(point.y)
        if np.isnan(point.y).any():
            y = self.context.judge.balanced(r, y)
        is_unknown = np.isnan(self.V.blocks.peak(point.s))
        u = np.where(is_unknown, self.problem.image(r, y)[: r.size], point.s)
        pair = self.scaling.from_user(self._relaxed.from_user(Point(r, u, y)))
        return recentred(self.V, pair, 0.0)

    def iterate(self, point: Point, kind: str, error: float, step: float | None) -> Iterate:
        pair = self.scaling.to_user(point)
        mu = dot(pair.x, pair.s) / (self.problem.mu.size or 1)
        iterate = Iterate(*self._relaxed.to_user(pair), mu, kind, error, step)
        if self.context.tracing:
            describe_centrality(iterate, self.V, pair)
        return iterate

    def start(self, given: Point | None) -> Point:
        if given is None:
            return Point(self.V.identity(), self.V.identity(), np.zeros(self.scaling.y.size))
        point = self.from_user(given)
        margin = np.clip(_OF_RESIDUAL * largest(self.residual(point)), LEAST_MARGIN, 1.0)
        return recentred(self.V, point, margin**2)

    def first_steps(self, start: Point | None) -> Iterator[tuple[Point, float]] | None:
        if start is None:
            return self._all_stuck()
        error = self.error(point := self.from_user(start), self.residual(point))
        return None if error < _NEARBY else iter(())

    def _all_stuck(self) -> Iterator[tuple[Point, float]]:
        """The least impulses that give u = 0, if they lie in the cones. Takes one factorisation."""
        e, newton, y = self.V.identity(), self.newton, np.zeros(self.scaling.y.size)
        point, error = Point(0 * e, 0 * e, y), np.inf
        with suppress(*NUMERICAL_TROUBLE):
            newton.factor(Point(e, _SOFTNESS * e, y))
            while largest(residual := newton.residual(point)) < CLOSE * error:
                error, step = largest(residual), newton.solve(0 * e, residual, np.inf)
                point = Point(point.x + step.x, point.s, point.y + step.y)
                if not self.V.contains(point.x):
                    return
            point = recentred(self.V, point, 0.0)
            yield point, self.error(point, self.residual(point))

    def states(self, point: Point) -> Iterator[State]:
        """Where the central path folds back, the steps jam. Each jump then tries to pass the fold.

        It goes on past the boundary, so that the contacts in the way change their state, and starts
        again from a larger μ. That varies at random, or the path would lead to the same fold.
        """
        rng = np.random.default_rng(self._jumps)
        for jump in range(self._jumps + 1):
            jams = 0
            for state in predictor_corrector(self.newton, point):
                if state.step is None and jump:
                    continue
                yield state
                jams = jams + 1 if state.step is not None and state.step < _JAMMED else 0
                if jams > 1 and jump < self._jumps:
                    break
            if state.direction is None or not _CONVERGED < self.error(*state[:2]) < np.inf:
                return
            beyond = state.direction.step(state.point, _BEYOND * min(state.step or 0.0, _JAMMED))
            spread = rng.lognormal(size=self.problem.mu.size)
            point = recentred(self.V, beyond, _LIFT * abs(state.mu) * spread.repeat(2))

    def error(self, point: Point, residual: Array) -> float:
        return pair_error(self.V, point, residual)

    def proximal(self, parameter: float, centre: Array) -> FrictionSystem:
        return self.newton.proximal(parameter, centre)

    def rescaled(self, point: Point) -> FrictionModel:
        sizes = solver_sizes(self.problem, self.context.judge.sizes)
        scaling = scaling_at(self.problem, sizes, point.x, point.y)
        return FrictionModel(self.context, scaling, self._jumps, pivoting=True)

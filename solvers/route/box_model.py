"""The model of an equilibrated boxed LCP. Its points are those of `BoxSystem`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import dot, matvec
from solvers.judges.box import BoxJudge
from solvers.newton.box import BoxSystem
from solvers.newton.system import Direction
from solvers.prepare.box_scaling import scaled_box
from solvers.prepare.equilibration import Scaling
from solvers.problems import Point
from solvers.problems.box import Bounds
from solvers.route.active_set import (
    FIRST_STEPS,
    active_set_steps,
    basic_flops,
    basic_in,
    least_diagonal,
)
from solvers.route.attempt import Context, Suspect
from solvers.route.model import CLOSE, REGULARISATION, PairModel, infeasibility
from solvers.route.semismooth import smoothed
from solvers.route.start import NEGLIGIBLE, size_within, unconstrained
from solvers.structure.transform import Chain
from solvers.support.checks import is_operator
from solvers.support.matrices import is_dense
from solvers.toolkit.centres import LEAST_MARGIN
from solvers.toolkit.method import NUMERICAL_TROUBLE
from solvers.toolkit.neighbourhoods import describe_centrality
from solvers.trace import Iterate

_OUT_OF_REACH = 1e14  # of the scaled data; a step that far would keep no digit of the data
_PLAINLY_PRESSED = 100  # times the right-hand side: the other variables cannot lift x off its bound


class BoxModel(PairModel):
    def __init__(self, context: Context[BoxJudge], scaling: Scaling, pivoting: bool) -> None:
        self.context, self.scaling, self._pivoting = context, scaling, pivoting
        self._transform = Chain(context.judge.shifted, scaling)
        box = scaled_box(context.judge.shifted, scaling)
        self.M, self.q, self.lower, self.upper = box.M, box.q, box.lower, box.upper
        self.basic_flops = basic_flops(self.M)
        # A row whose q is huge, or whose box is narrow, has multipliers that are huge too.
        pressure = np.maximum(abs(self.q) / _PLAINLY_PRESSED, 1 / (self.upper - self.lower))
        self.weights = 1 / np.maximum(pressure, 1.0)

    @cached_property
    def _bounds(self) -> Bounds:
        return Bounds.of(self.lower, self.upper, _OUT_OF_REACH)

    @cached_property
    def newton(self) -> BoxSystem:
        return self._system()

    def _system(self) -> BoxSystem:
        data = self.M, self.q, self._bounds, self.weights
        system = BoxSystem(*data, REGULARISATION, self.context.analyses)
        system.regularisation = int(self._pivoting)
        return system

    def _pairs(self, x: Array, s: Array) -> Point:
        return Point(self._bounds.distances(x), self._bounds.multipliers(s), x)

    def from_user(self, point: Point) -> Point:
        return self._pairs(*self._transform.from_user(point)[:2])

    def residual(self, point: Point) -> Array:
        s = self._bounds.net(point.s, self.q.size)
        return self.weights * (matvec(self.M, point.y) + self.q - s)

    def iterate(self, point: Point, kind: str, error: float, step: float | None) -> Iterate:
        scaling, of_x, s = self.scaling, self._bounds.of_x, self._bounds.net(point.s, self.q.size)
        pairs = Point(point.x * scaling.x.take(of_x), point.s * scaling.s.take(of_x), point.y)
        mu = dot(pairs.x, pairs.s) / (of_x.size or 1)
        iterate = Iterate(*self._transform.to_user(Point(point.y, s, s[:0])), mu, kind, error, step)
        if self.context.tracing:
            describe_centrality(iterate, self.newton.algebra, pairs)
        return iterate

    def larger_start(self, is_jammed: bool) -> Point | None:
        """As far inside as q would push x with no bounds, or as the widest box allows."""
        if (half := largest(self.upper - self.lower) / 2) <= 1 or self.newton.is_iterative:
            return None
        newton = self._system()

        def solve(r: Array) -> tuple[Array, Array]:
            z = newton.step(0 * r, r)
            return z, matvec(self.M, z)

        try:
            newton.factor_ratios(np.full(self._bounds.of_x.size, NEGLIGIBLE))
            z = unconstrained(solve, -self.q)
        except NUMERICAL_TROUBLE:
            return None
        reach = size_within(self.M, self.q, z, np.clip(z, self.lower, self.upper), is_jammed)
        return self._at_margin(None, 1.0, min(half, reach)) if reach > 1 else None

    def start(self, given: Point | None) -> Point:
        if given is None:
            return self._at_margin(None, 1.0, 1.0)
        x, s, _ = start = self._transform.from_user(given)
        miss = largest(self.weights * (matvec(self.M, x) + self.q - s))
        size = min(max(miss, LEAST_MARGIN), 1.0)
        return self._at_margin(start, size, size)

    def _at_margin(self, start: Point | None, size: float, reach: float) -> Point:
        """With x that `reach` inside its bounds, and multipliers of that `size` there."""
        bounds, (x, s) = self._bounds, start[:2] if start else (np.zeros(self.q.size), self.q)
        margin = np.minimum(reach, (self.upper - self.lower) / 2)
        pressed = abs(self.q) > _PLAINLY_PRESSED
        x = np.where(pressed, np.where(self.q > 0, self.lower, self.upper), x)
        margin = np.where(pressed, np.minimum(margin, reach / abs(self.q)), margin)
        x = np.clip(x, self.lower + margin, self.upper - margin)
        distances = np.maximum(bounds.distances(x), margin.take(bounds.of_x))
        multipliers = size * reach / distances
        if start is not None:
            multipliers = np.maximum(multipliers, bounds.multipliers(s))
        return Point(distances, multipliers, x)

    def error(self, point: Point, residual: Array) -> float:
        error = max(
            infeasibility(point, residual), dot(point.x, point.s) / max(1.0, largest(point.y))
        )
        return error if error > CLOSE else max(error, largest(np.minimum(point.x, point.s)))

    def projections(self, point: Point, order: int) -> Iterator[tuple[Point, Array]]:
        """Newton's method on z = x - s, where x is z clipped to the box."""
        newton, bounds, x = self.newton, self._bounds, point.y
        s = bounds.net(point.s, x.size)
        # In a narrow box, two huge multipliers cancel.
        z = x - np.where(self.weights < 1, matvec(self.M, x) + self.q, s)
        with suppress(*NUMERICAL_TROUBLE):
            while True:
                x = np.clip(z, self.lower, self.upper)
                yield (point := self._pairs(x, x - z)), (r := newton.residual(point))
                values = bounds.distances(z)
                distances, multipliers = smoothed(values, values, largest(r), order)
                z = z + (1 + newton.factor_ratios(multipliers / distances)) * newton.step(r)

    def first_steps(self, start: Point | None) -> Iterator[tuple[Point, float]] | None:
        return islice(self.active_set(start, 1), FIRST_STEPS) if is_dense(self.M) else None

    def active_set(self, guess: Point | None, patience: int) -> Iterator[tuple[Point, float]]:
        z = -self.q if guess is None else np.subtract(*self._transform.from_user(guess)[:2])
        steps = active_set_steps(basic_in(self.M, self.q), z, patience, (self.lower, self.upper))
        return ((self._pairs(x, s), error) for (x, s, _), error in steps)

    def runaway(self, iterate: Iterate) -> Array | None:
        if is_operator(self.M):
            return None
        u: Array = iterate.x - self.context.judge.shifted.anchor
        return u

    def suspects(self, direction: Direction) -> Iterator[Suspect]:
        if not is_operator(self.M):
            yield Suspect(direction.y * self.scaling.x)
            yield Suspect(least_diagonal(self.M))

    def rescaled(self, point: Point) -> BoxModel:
        scaling = Scaling.of_sizes(*self.context.judge.sizes_at(point))
        return BoxModel(self.context, scaling, pivoting=True)

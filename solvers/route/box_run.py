"""Interior-point and Newton steps on an equilibrated boxed LCP."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import dot, matvec
from solvers.judges.box import BoxJudge
from solvers.newton.box import BoxSystem
from solvers.newton.system import Direction
from solvers.prepare.box_units import box_in_units
from solvers.prepare.equilibration import Units
from solvers.problems import Point
from solvers.problems.box import Bounds
from solvers.route.run_in_units import CLOSE, REGULARISATION, RunInUnits, infeasibility
from solvers.route.semismooth import smoothed
from solvers.route.start import NEGLIGIBLE, size_within, unconstrained
from solvers.toolkit.centres import LEAST_MARGIN
from solvers.toolkit.method import NUMERICAL_TROUBLE, Run
from solvers.toolkit.neighbourhoods import describe_centrality
from solvers.trace import Iterate

_OUT_OF_REACH = 1e14  # in these units; a step that far would keep no digit of the data
_PLAINLY_PRESSED = 100  # times the load: the other variables cannot lift x off its bound


class BoxRun(RunInUnits):
    def __init__(self, run: Run, units: Units, pivoting: bool = False) -> None:
        super().__init__(run, units)
        self._judge, self._pivoting = run.judge_as(BoxJudge), pivoting
        self._shifted = self._judge.shifted
        box = box_in_units(self._shifted, units)
        self.M, self.q, self.lower, self.upper = box.M, box.q, box.lower, box.upper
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
        system = BoxSystem(*data, REGULARISATION, self.run.analyses)
        system.level = int(self._pivoting)
        return system

    def _pairs(self, x: Array, s: Array) -> Point:
        return Point(self._bounds.distances(x), self._bounds.multipliers(s), x)

    def scaled(self, point: Point) -> Point:
        """The user's x and s in these units."""
        return self.units.from_user(self._shifted.from_user(point))

    def from_user(self, point: Point) -> Point:
        return self._pairs(*self.scaled(point)[:2])

    def complementary(self, point: Point, kind: str, error: float, step: float | None) -> Iterate:
        """The iterate for x and s themselves, not their pairs."""
        user = self._shifted.to_user(point.x * self.units.x, point.s * self.units.s)
        return self._kept(Iterate(*user, 0.0, kind, error, step))

    def natural_error(self, x: Array) -> float:
        return largest(np.clip(matvec(self.M, x) + self.q, x - self.upper, x - self.lower))

    def _iterate(self, point: Point, kind: str, error: float, step: float | None) -> Iterate:
        units, of_x = self.units, self._bounds.of_x
        s = self._bounds.net(point.s, self.q.size) * units.s
        pairs = Point(point.x * units.x.take(of_x), point.s * units.s.take(of_x), point.y)
        mu = dot(pairs.x, pairs.s) / (of_x.size or 1)
        iterate = Iterate(*self._shifted.to_user(point.y * units.x, s), mu, kind, error, step)
        if self.run.tracing:
            describe_centrality(iterate, self.newton.algebra, pairs)
        return iterate

    def _larger_start(self, is_jammed: bool) -> Point | None:
        """As far inside as q would push x with no bounds, or as the widest box allows."""
        if (half := largest(self.upper - self.lower) / 2) <= 1:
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

    def _inside(self, start: Point | None, size: float) -> Point:
        if start is not None:
            x, s, _ = start = self.scaled(start)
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

    def _error(self, point: Point, residual: Array) -> float:
        error = max(
            infeasibility(point, residual), dot(point.x, point.s) / max(1.0, largest(point.y))
        )
        return error if error > CLOSE else max(error, largest(np.minimum(point.x, point.s)))

    def _projected_steps(self, point: Point) -> Iterator[tuple[Point, Array]]:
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
                distances, multipliers = smoothed(values, values, largest(r))
                z = z + (1 + newton.factor_ratios(multipliers / distances)) * newton.step(r)

    def _consider(self, direction: Direction) -> None:
        self.run.consider(direction.y * self.units.x)

    def _rescaled(self, point: Point) -> BoxRun:
        return BoxRun(self.run, Units.of_sizes(*self._judge.sizes_at(point)), pivoting=True)

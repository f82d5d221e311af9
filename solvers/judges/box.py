"""The checks behind every verdict on a boxed LCP, made on the user's own data."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import matvec
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.judge import LEAST_FEASIBILITY, Assessment, Judge, worst
from solvers.judges.sizes import ALLOWANCE, EXACT_FINISH, ROUNDING, Columns, Equations, Sizes
from solvers.prepare.equilibration import Units
from solvers.prepare.shifted_box import ShiftedBox
from solvers.prepare.slacks import Slacks
from solvers.problems import Point
from solvers.problems.box import BoxLCP, ray_of_pairs
from solvers.support.matrices import power_of_two

_FORCED_ROUNDING = 16 * ROUNDING  # of the terms that the bounds force: x's own, and two sums'
_OF_ROOT = 10  # times √tol, which is how far a gap of tol leaves a pair from complementary


class BoxJudge(Judge):
    """Holds a point to the norms in `residuals`, and each row to its own size."""

    def __init__(self, problem: BoxLCP, tol: float) -> None:
        self.problem, self._tol, self.shifted = problem, tol, ShiftedBox(problem)
        self._size, anchor = 1 + largest(problem.q), self.shifted.anchor
        forced = matvec(abs(problem.M), abs(anchor)) if anchor.any() else 0.0
        self._unavoidable = _FORCED_ROUNDING * forced

    @cached_property
    def _equations(self) -> Equations:
        problem, scaling = self.shifted.problem, self.shifted.scaling
        rows, x, s, _ = zip(scaling.symmetric, scaling.by_rows, strict=True)
        labels, slacks = scaling.subproblems.rows, Slacks(None, problem.cone, abs(problem.q))
        columns = [
            Columns(problem.M, np.abs, labels, x),
            Columns(None, np.abs, labels, s, [slacks]),
        ]
        return Equations(problem.q, columns, np.abs, labels, [1 / r for r in rows], EXACT_FINISH)

    def _sizes(self, x: Array, s: Array) -> tuple[Sizes, Sizes]:
        """At a shifted point. A bound that x has reached is a datum, as q is."""
        shifted, labels = self.shifted, self.shifted.scaling.subproblems.rows
        reached = abs(x) * ((x <= shifted.lower) | (x >= shifted.upper))
        loads = [labels.max(reached / unit) for unit in self._equations.columns[0].units]
        values = [x, s * np.sign(shifted.problem.q + (shifted.problem.q == 0))]
        return self._equations.sizes(values, other_loads=loads, noise=False)

    def units_at(self, point: Point) -> Units:
        """Units for the shifted problem in which each row and each x has size 1 at the point."""
        x, s, y = self.shifted.from_user(point)
        sizes = self._sizes(x, s)[1]
        rows = power_of_two(sizes.rows)
        return Units(1 / rows, power_of_two(sizes.of(self._equations.columns[0], x)), rows, y)

    def origin(self) -> Point:
        x = self.shifted.anchor.copy()
        return Point(x, matvec(self.problem.M, x) + self.problem.q, x[:0])

    def _natural(self, x: Array, s: Array) -> Array:
        """x - Π(x - s), in a form that does not cancel."""
        return np.clip(s, x - self.problem.upper, x - self.problem.lower)

    def _misses(self, point: Point) -> dict[str, Array]:
        image = matvec(self.problem.M, point.x) + self.problem.q
        return {"equations": abs(point.s - image), "natural": abs(self._natural(point.x, image))}

    def _norms(self, misses: dict[str, Array]) -> dict[str, float]:
        return {name: largest(miss) / self._size for name, miss in misses.items()}

    def residuals(self, point: Point) -> dict[str, float]:
        """The errors in the user's units, relative to 1 + ‖q‖∞."""
        return self._norms(self._misses(point))

    def _in_box(self, point: Point) -> bool:
        inside = (self.problem.lower <= point.x) & (point.x <= self.problem.upper)
        return bool((inside & np.isfinite(point.x) & np.isfinite(point.s)).all())

    def assess(self, point: Point) -> Assessment:
        misses = self._misses(point)
        residuals = self._norms(misses)
        if not self._in_box(point):
            return Assessment(residuals, np.inf, np.inf)
        misses = {name: np.maximum(miss - self._unavoidable, 0) for name, miss in misses.items()}
        equations, natural = self._norms(misses).values()
        error, strict = self._by_row(point, misses["equations"][self.shifted.kept])
        error = worst(equations, natural / ALLOWANCE, error)
        return Assessment(residuals, error, worst(equations, natural, strict))

    def _by_row(self, point: Point, miss: Array) -> tuple[float, float]:
        """The worst row, for the verdict and for the solvers' aim, on the scale of tol."""
        box, shifted, kept = self.problem, self.shifted, self.shifted.kept
        x, s, _ = shifted.from_user(point)
        exact = not self._natural(point.x, point.s).any()
        if exact:  # no row's size is below its datum, which spares a pass over the matrix
            terms = 2 / shifted.scaling.by_rows.rows * abs(x).sum() + abs(s)
            if (bound := largest((miss + ROUNDING * terms) / shifted.problem.q)) <= self._tol:
                return bound, bound

        def worst_row(sizes: Sizes) -> float:
            if exact:
                return sizes.error(miss)
            X = np.minimum(sizes.of(self._equations.columns[0], x), shifted.upper - shifted.lower)
            room = [(point.x - bound)[kept] / X for bound in (box.upper, box.lower)]
            natural = np.clip(s / np.maximum(abs(s), sizes.rows), *room)
            return worst(sizes.error(miss), largest(natural))

        lenient, strict = self._sizes(x, s)
        aim = worst(error := worst_row(strict), strict.beside_load(miss))
        if not np.array_equal(lenient.rows, strict.rows):
            error = worst_row(lenient)
        return error / EXACT_FINISH.times, aim

    def is_feasible(self, point: Point, tol: float) -> bool:
        """The rule was applied to distances that the point no longer shows, so they are checked."""
        tol, miss = max(tol, LEAST_FEASIBILITY), self._misses(point)["equations"]
        miss, sizes = (
            np.maximum(miss - self._unavoidable, 0),
            self._sizes(*self.shifted.from_user(point)[:2])[0],
        )
        by_row = largest(miss[self.shifted.kept] / np.maximum(sizes.rows, sizes.terms))
        apart = abs(self._natural(point.x, point.s)) - tol * abs(point.x)
        near = bool((apart <= _OF_ROOT * np.sqrt(tol)).all())
        return (
            self._in_box(point)
            and near
            and worst(largest(miss) / self._size, by_row / ALLOWANCE) <= tol
        )

    def farkas_ray(self, u: Array) -> Array | None:
        """A u with u's ≥ 0 for every s that is allowed, and u'(Mx + q) ≤ -1 in the box; or None."""
        box = self.problem
        u = u.clip(
            np.where(box.lower > -np.inf, 0, -np.inf), np.where(box.upper < np.inf, 0, np.inf)
        )
        ray = ComplementarityJudge(box.to_schlcp()).farkas_ray(ray_of_pairs(box, u))
        return None if ray is None else np.where(box.lower == box.upper, 0.0, ray[: u.size])

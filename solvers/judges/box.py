"""The checks behind every verdict on a boxed LCP, made on the user's own data."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import matvec
from solvers.judges.balance import complementarity_balance
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.judge import LEAST_FEASIBILITY, Assessment, Judge, Moved, Verdict, worst
from solvers.judges.origin import Constants, far_origin, nearest_bounds, terms_at
from solvers.judges.sizes import (
    ALLOWANCE,
    EXACT_FINISH,
    Columns,
    Equations,
    Measured,
    Offset,
    Sizes,
    quick_error,
)
from solvers.problems import Point, has_operators
from solvers.problems.box import Bounds, BoxLCP, ray_of_pairs
from solvers.structure.shifted_box import ShiftedBox
from solvers.structure.slacks import Slacks
from solvers.structure.transform import Ray
from solvers.support.matrices import or_one, row_peaks


def _shifted(box: BoxLCP) -> ShiftedBox:
    """About the point of the box that is nearest to 0, unless q points to an origin elsewhere."""
    near = ShiftedBox(box, np.clip(0.0, box.lower, box.upper))
    (M, q), n = (near.problem.M, near.problem.q), near.kept.size
    known = nearest_bounds(np.tile(np.arange(n), 2), np.append(near.lower, near.upper), n)
    if has_operators(box) or not known.any():  # NaN counts as true
        return near
    is_borne = np.where(q > 0, near.lower < 0, near.upper > 0)
    constants = Constants(M, q, or_one(row_peaks(M)), near.structure.subproblems, is_borne)
    if (z := far_origin(constants, known)) is None:
        return near
    return ShiftedBox(box, near.to_user(Point(z, q, q[:0])).x)


class BoxJudge(Judge):
    """Holds a point to the norms in `residuals`, and each row to its own size.

    Rows are those of the shifted problem, which has no fixed variables.
    """

    columns = Columns

    def __init__(self, problem: BoxLCP, tol: float, moved: None = None) -> None:
        """A box moves its own origin, so that no rounding takes x off a bound."""
        self.problem, self._tol, self.shifted = problem, tol, _shifted(problem)
        self._size, anchor = 1 + largest(problem.q), self.shifted.anchor
        self._forced = np.zeros(anchor.size)  # the terms that the bounds force on each row
        if anchor.any():
            self._forced = self._terms_at(anchor)

    def _terms_at(self, x: Array) -> Array:
        return terms_at(self.problem.M, self.problem.q, x)

    @cached_property
    def _equations(self) -> Equations:
        problem, structure = self.shifted.problem, self.shifted.structure
        rows, (x, s), is_filled = complementarity_balance(structure)
        labels, slacks = structure.subproblems.rows, Slacks(None, problem.cone, abs(problem.q))
        columns = [
            self.columns(problem.M, np.abs, labels, x),
            Columns(None, np.abs, labels, s, [slacks]),
        ]
        carried = self._forced[self.shifted.kept]
        return Equations(
            problem.q,
            columns,
            np.abs,
            labels,
            rows,
            is_filled,
            EXACT_FINISH,
            self._tol,
            carried=carried,
        )

    def _measured(self, point: Point) -> Measured:
        shifted, equations, of_x = self.shifted, self._equations, self._equations.columns[0]
        x, s, _ = shifted.from_user(point)
        # A bound that x has reached is a datum, as q is. The distance to one needs no origin.
        distances = np.minimum(x - shifted.lower, shifted.upper - x)
        reached = of_x.labels.max(abs(x) * (distances <= 0) / of_x.unit)
        inside = of_x.labels.max(np.where(distances < np.inf, distances, 0.0) / of_x.unit)
        terms = of_x.terms(x)
        return equations.measured(
            [x, s * np.sign(shifted.problem.q + (shifted.problem.q == 0))],
            terms + abs(s),
            offset=Offset(equations.greatest(terms), np.maximum(inside, equations.greatest(s))),
            other_loads=reached,
            noise=False,
        )

    def sizes_at(self, point: Point) -> tuple[Array, Point]:
        """The size of each row, and of each variable, to which the solvers' aim holds them."""
        sizes, (x, _, y) = self._measured(point).aim, self.shifted.from_user(point)
        return sizes.rows, Point(sizes.of(self._equations.columns[0], x), sizes.rows, y)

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

    def _beyond_rounding(self, misses: dict[str, Array], sizes: Sizes) -> dict[str, float]:
        excused = self._equations.rounding * self._forced
        excused[self.shifted.kept] = sizes.rounding
        return self._norms({k: np.maximum(miss - excused, 0.0) for k, miss in misses.items()})

    def residuals(self, point: Point) -> dict[str, float]:
        """The errors in the user's units, relative to 1 + ‖q‖∞."""
        return self._norms(self._misses(point))

    def _in_box(self, point: Point) -> bool:
        inside = (self.problem.lower <= point.x) & (point.x <= self.problem.upper)
        return bool((inside & np.isfinite(point.x) & np.isfinite(point.s)).all())

    def assess(self, point: Point) -> Assessment:
        misses = self._misses(point)
        residuals, miss = self._norms(misses), misses["equations"][self.shifted.kept]
        if not self._in_box(point):
            return Assessment(residuals, np.inf, np.inf)
        if (bound := worst(self._quick_bound(point, miss), *residuals.values())) <= self._tol:
            return Assessment(residuals, bound, bound)
        measured = self._measured(point)
        equations, natural = self._beyond_rounding(misses, measured.verdict).values()
        by_row = self._worst_row(point, miss, measured.verdict)
        error = worst(equations, natural / ALLOWANCE, by_row / EXACT_FINISH.times)
        if not error <= self._tol:
            return Assessment(residuals, error, worst(error, natural, by_row))
        if measured.outruns_data and self._runs_along_ray(point):
            return Assessment(residuals, np.inf, np.inf)
        strict = worst(*(self._worst_row(point, miss, sizes) for sizes in measured.aims))
        return Assessment(
            residuals, error, worst(error, natural, strict, measured.aim.beside_load(miss))
        )

    def _runs_along_ray(self, point: Point) -> bool:
        return self.farkas_ray(point.x - self.shifted.anchor) is not None

    def _quick_bound(self, point: Point, miss: Array) -> float:
        """For a point that is complementary, with every x at a bound or within its row's reach."""
        if self._natural(point.x, point.s).any():
            return np.inf
        problem = self.shifted.problem
        return quick_error(problem.q, row_peaks(problem.M), self.shifted.from_user(point), miss)

    def _relative(self, point: Point, sizes: Sizes) -> tuple[Array, Array]:
        """|s|, and x's distance from the bound that this s asks for, each beside its size."""
        box, shifted, kept = self.problem, self.shifted, self.shifted.kept
        distances = np.where(point.s > 0, point.x - box.lower, box.upper - point.x)[kept]
        X = np.minimum(sizes.room(self._equations.columns[0]), shifted.upper - shifted.lower)
        X = X + self._equations.rounding / self._tol * abs(point.x[kept])
        s = abs(point.s[kept])
        return s / np.maximum(s, sizes.rows), np.minimum(distances / X, 1.0)

    def _worst_row(self, point: Point, miss: Array, sizes: Sizes) -> float:
        return worst(sizes.error(miss), largest(np.minimum(*self._relative(point, sizes))))

    def assess_gap(self, point: Point) -> Assessment:
        s, distances = self._relative(point, self._measured(point).verdict)
        error = worst(largest(s * distances)) / ALLOWANCE
        return Assessment(self.residuals(point), error, error)

    def is_feasible(self, point: Point) -> bool:
        misses, sizes = self._misses(point), self._measured(point).verdict
        by_row = sizes.beyond_rounding(misses["equations"][self.shifted.kept]) / sizes.rows
        error = worst(
            self._beyond_rounding(misses, sizes)["equations"], largest(by_row) / ALLOWANCE
        )
        return self._in_box(point) and error <= max(self._tol, LEAST_FEASIBILITY)

    def insufficiency(
        self, x: Array, s: Array | None, y: Array | None
    ) -> tuple[Array, Array] | None:
        """As for an LCP, among the variables that are not fixed."""
        shifted, whole = self.shifted, np.zeros(self.problem.q.size)
        if ComplementarityJudge(shifted.problem, self._tol).insufficiency(x, s, y) is None:
            return None
        whole[shifted.kept] = x
        return whole, matvec(self.problem.M, whole)

    @cached_property
    def _pairs(self) -> ComplementarityJudge:
        """That of the shifted box. The rows for its bounds come after those of M."""
        shifted, box = self.shifted, self.shifted.box
        of_bounds = 2 * abs(shifted.anchor[shifted.kept][Bounds.of(box.lower, box.upper).of_x])
        carried = np.append(self._forced[shifted.kept], of_bounds)
        pairs = box.to_schlcp()
        return ComplementarityJudge(pairs, self._tol, Moved(pairs, self.origin(), carried))

    def certified(self, ray: Ray) -> Verdict | None:
        proof = self.farkas_ray(ray[1])
        return None if proof is None else (ray[0], proof)

    def farkas_ray(self, u: Array) -> Array | None:
        """A u with u's ≥ 0 for every s that is allowed, and u'(Mx + q) ≤ -1 in the box; or None."""
        box, kept, whole = self.shifted.box, self.shifted.kept, np.zeros(u.size)
        least, most = (
            np.where(box.lower > -np.inf, 0, -np.inf),
            np.where(box.upper < np.inf, 0, np.inf),
        )
        if (ray := self._pairs.farkas_ray(ray_of_pairs(box, u[kept].clip(least, most)))) is None:
            return None
        whole[kept] = ray[: kept.size]
        return whole

"""The checks behind every verdict on a complementarity problem, made on the user's own data."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from jordan.arrays import TINY, Array, largest
from jordan.blas import dot, matvec
from jordan.frame import Frame
from solvers.judges.judge import LEAST_FEASIBILITY, Assessment, Judge, worst
from solvers.judges.rays import Margin, cleaned, negligible
from solvers.judges.sizes import ALLOWANCE, EXACT_FINISH, ROUNDING, Columns, Equations, Sizes
from solvers.prepare.equilibration import Equilibration, Units
from solvers.problems import LCP, SCHLCP, Point, left_side
from solvers.support.matrices import power_of_two

# The aim in each row is tol itself, which leaves two digits for the condition of x. On a curved
# cone the finish converges more slowly, and the last digit would cost several steps.
_CURVED_AIM = 10
_ROUNDED_ZERO, _CLEARLY = 1e-14, 1e-6  # of its terms: a product that is 0, and one that is not


def split(values: Array, mu: Array | float) -> tuple[Array, Array]:
    """The nonnegative a and b with a - b = values and ab = mu."""
    large = 0.5 * (np.abs(values) + np.sqrt(values * values + 4 * mu))
    small = mu / np.maximum(large, TINY)
    return np.where(values > 0, large, small), np.where(values > 0, small, large)


class ComplementarityJudge(Judge):
    """Holds a point to the norms in `residuals`, and each row and block to its own size."""

    equilibration, columns = Equilibration, Columns

    def __init__(self, problem: SCHLCP, tol: float = 0.0) -> None:
        self.problem, self._tol = problem, tol
        self.scaling = self.equilibration(problem)
        self.standard = self.scaling.problem

    @cached_property
    def symmetric_units(self) -> Units:
        return self.scaling.sized(self.scaling.symmetric)

    @cached_property
    def row_units(self) -> Units:
        return self.scaling.sized(self.scaling.by_rows)

    @cached_property
    def _equations(self) -> Equations:
        problem, scaling, peak = self.standard, self.scaling, self.problem.cone.blocks.peak
        rows, x, s, y = zip(scaling.symmetric, scaling.by_rows, strict=True)
        labels, n, lcp = scaling.subproblems, problem.cone.dim, isinstance(problem, LCP)
        Q, R = (problem.M, None) if isinstance(problem, LCP) else (problem.Q, problem.R)
        pairs = labels.columns.part(slice(n))
        columns = [
            self.columns(Q, peak, pairs, x, [] if lcp else [scaling.slacks["x"]]),
            self.columns(R, peak, pairs, s, [scaling.slacks["s"]]),
        ]
        if problem.free:
            columns.append(Columns(problem.F, np.abs, labels.columns.part(slice(n, None)), y))
        units = [1 / factors for factors in rows]
        return Equations(
            problem.q, columns, peak if lcp else np.abs, labels.rows, units, EXACT_FINISH
        )

    def _sizes(self, point: Point) -> tuple[Sizes, Sizes]:
        scaling, weight = self.scaling, self.problem.weight
        scalings = () if weight is None else (scaling.symmetric, scaling.by_rows)
        return self._equations.sizes(
            point[: len(self._equations.columns)],
            other_loads=[scaling.weight_sizes(units, weight) for units in scalings],  # type: ignore[arg-type]
            noise=False,
        )

    def units_at(self, point: Point) -> Units:
        """Units in which each row and each block has size 1 at the point."""
        sizes = self._sizes(point)[1]
        x, s, *y = map(power_of_two, map(sizes.of, self._equations.columns, point))
        return Units(1 / power_of_two(sizes.rows), x, s, y[0] if y else point.y)

    def _natural(self, x: Array, s: Array) -> float:
        # x - Π(x - s) = s - Π(s - x). The form with the smaller terms cancels less.
        if largest(x) > largest(s):
            x, s = s, x
        return largest(x - self.problem.cone.project(x - s))

    def residuals(self, point: Point) -> dict[str, float]:
        """The errors in the user's units, relative to 1 + ‖q‖∞."""
        return self._residuals(point, self.problem.q - left_side(self.problem, *point))

    def _residuals(self, point: Point, residual: Array) -> dict[str, float]:
        problem, (x, s, _) = self.problem, point
        size = 1 + largest(problem.q)
        errors = {"equations": largest(residual) / size}
        if problem.weight is not None:
            miss = problem.cone.product(x, s) - problem.weight
            return errors | {"gap": largest(miss) / max(size, largest(problem.weight))}
        natural = self._natural(x, s + residual if isinstance(problem, LCP) else s)
        return errors | {
            "gap": abs(dot(x, s)) / (size * (1 + largest(x))),
            "natural": natural / size,
        }

    def assess(self, point: Point) -> Assessment:
        problem = self.problem
        if not all(np.isfinite(part).all() for part in point):
            return Assessment({"equations": np.inf, "gap": np.inf}, np.inf, np.inf)
        residual = problem.q - left_side(problem, *point)
        errors = self._residuals(point, residual)
        natural = errors.get("natural", 0.0)
        norms = worst(errors["equations"], errors["gap"], natural / ALLOWANCE)
        if not self._in_cone(point):
            return Assessment(errors, np.inf, np.inf)
        error, strict = self._by_row(point, self.over_diagonal(residual))
        return Assessment(errors, worst(norms, error), worst(norms, natural, strict))

    def over_diagonal(self, rows: Array) -> Array:
        """Takes a residual to the standard form, or multipliers of its equations back from it."""
        return rows if self.standard is self.problem else rows / self.problem.R.diagonal()

    def _by_row(self, point: Point, residual: Array) -> tuple[float, float]:
        """The worst row or block, for the verdict and for the solvers' aim, on the scale of tol."""
        problem = self.standard
        if (bound := self._quick_bound(point, residual)) <= self._tol:
            return bound, bound
        lenient, strict = self._sizes(point)
        error = self._worst_part(point, residual, strict)
        times = _CURVED_AIM if problem.cone.blocks.widest > 1 else 1
        aim = worst(error / times, strict.beside_load(residual))
        if not np.array_equal(lenient.rows, strict.rows):
            error = self._worst_part(point, residual, lenient)
        return error / EXACT_FINISH.times, aim

    def _quick_bound(self, point: Point, residual: Array) -> float:
        """No row's size is below its datum, which spares most answers a pass over the matrix."""
        if not (isinstance(self.standard, LCP) and self._is_complementary(point)):
            return np.inf
        peaks = 2 / self.scaling.by_rows.rows  # at least the largest entry of each row of M
        terms = peaks * abs(point.x).sum() + abs(point.s)
        return largest((abs(residual) + ROUNDING * terms) / self.standard.q)

    def _is_complementary(self, point: Point) -> bool:
        """Whether x or s is 0 in every block."""
        both = (self.problem.cone.blocks.peak(point.x) > 0) & (point.s != 0)
        return self.problem.weight is None and not both.any()

    def _worst_part(self, point: Point, residual: Array, sizes: Sizes) -> float:
        V, weight = self.problem.cone, self.problem.weight
        if self._is_complementary(point):
            return sizes.error(residual)
        X, S = map(sizes.of, self._equations.columns, point[:2])
        x, s = point.x / X, point.s / S
        if not np.isfinite(x - s).all():
            return np.inf
        if weight is None:
            partner = V.project(x - s)
        else:
            values, frame = V.spectral(x - s)
            partner = Frame.of(frame).combine(split(values, V.eigenvalues(weight / X / S))[0])
        return worst(sizes.error(residual), largest(x - partner))

    def _in_cone(self, point: Point) -> bool:
        return self.problem.cone.contains(point.x) and self.problem.cone.contains(point.s)

    def infeasibility(self, point: Point) -> float:
        """The equations' error, as a whole and each beside its own terms, on the scale of tol."""
        residual = self.problem.q - left_side(self.problem, *point)
        sizes = self._sizes(point)[0]
        by_row = self.over_diagonal(residual) / np.maximum(sizes.rows, sizes.terms)
        return worst(largest(residual) / (1 + largest(self.problem.q)), largest(by_row) / ALLOWANCE)

    def is_feasible(self, point: Point, tol: float) -> bool:
        return self._in_cone(point) and self.infeasibility(point) <= max(tol, LEAST_FEASIBILITY)

    @property
    def row_factors(self) -> Array:
        """What takes each of the user's equations to `symmetric_units`."""
        return self.over_diagonal(self.symmetric_units.rows)

    def farkas_ray(self, u: Array) -> Array | None:
        """A cleaned u with Q'u and R'u in the cone, F'u = 0 and q'u = -1, or None."""
        problem, V = self.problem, self.problem.cone
        units, lcp = self.symmetric_units, isinstance(problem, LCP)
        for ray in cleaned(u, abs(self.row_factors), V.blocks.peak if lcp else np.abs):
            ray = V.project(ray) if lcp else ray
            if not (margin := Margin(problem.q, ray, V)).is_clear:
                continue
            size, F = V.blocks.peak(ray) if lcp else abs(ray), problem.F
            misses = [
                (V.project(-matvec(A.T, ray)), V.blocks.peak(matvec(abs(A).T, size)), unit)
                for A, unit in [(problem.Q, units.x), (problem.R, units.s)]
            ]
            if problem.free:
                misses.append((F.T @ ray, abs(F).T @ size, units.y))
            if all(margin.survives(*miss) for miss in misses):
                return ray / margin.value
        return None

    def insufficiency(
        self, x: Array, s: Array | None, y: Array | None
    ) -> tuple[Array, Array] | None:
        """(x, s) if Qx + Rs + Fy = 0 and no block has ⟨x, s⟩ > 0, while one has ⟨x, s⟩ < 0."""
        problem, blocks = self.problem, self.problem.cone.blocks
        if isinstance(problem, LCP):
            s, size = matvec(problem.M, x), matvec(abs(problem.M), abs(x))
        elif s is None or y is None:
            return None
        else:
            size, terms = abs(s), abs(problem.Q) @ abs(x) + abs(problem.R) @ abs(s)
            if not negligible(left_side(problem, x, s, y), terms):
                return None
        products, sizes = blocks.sums(x * s), blocks.sums(abs(x) * size)
        proves = (products <= _ROUNDED_ZERO * sizes).all() and (products < -_CLEARLY * sizes).any()
        return (x, s) if proves else None

    def origin(self) -> Point:
        n = self.problem.cone.dim
        return Point(np.zeros(n), np.zeros(n), np.zeros(self.problem.free))

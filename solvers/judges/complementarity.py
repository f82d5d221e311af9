"""The checks behind every verdict on a complementarity problem, made on the user's own data."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from jordan import Orthant
from jordan.arrays import TINY, Array, largest
from jordan.blas import dot, matvec
from jordan.frame import Frame
from solvers.judges.balance import Balance, complementarity_balance
from solvers.judges.judge import (
    LEAST_FEASIBILITY,
    Assessment,
    Judge,
    Moved,
    Verdict,
    plainly_outside,
    worst,
)
from solvers.judges.origin import Constants, far_origin, terms_at
from solvers.judges.ray_conditions import Condition, RaySpace
from solvers.judges.rays import Rays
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
from solvers.problems import LCP, SCHLCP, Point, changed, left_side
from solvers.problems.complementarity import is_central
from solvers.structure.complementarity import Structure
from solvers.structure.noise import moved_constants, noise_of_q
from solvers.structure.simple_parts import simple_parts
from solvers.structure.subproblems import Subproblems
from solvers.structure.transform import Ray
from solvers.support.matrices import row_peaks

# The aim in each row is tol itself, which leaves two digits for the condition of x. On a curved
# cone the finish converges more slowly, and the last digit would cost several steps.
_CURVED_AIM = 10
_PLAINLY_FEASIBLE = 1e-8  # of every row; a conflict that is smaller is within the default tol
_ROUNDED_ZERO, _CLEARLY = 1e-14, 1e-6  # of its terms: a product that is 0, and one that is not
_ON_THE_MAP = 1e-10  # of its terms: what a computed direction misses Qx + Rs + Fy = 0 by


def split(values: Array, mu: Array | float) -> tuple[Array, Array]:
    """The nonnegative a and b with a - b = values and ab = mu."""
    large = 0.5 * (np.abs(values) + np.sqrt(values * values + 4 * mu))
    small = mu / np.maximum(large, TINY)
    return np.where(values > 0, large, small), np.where(values > 0, small, large)


class ComplementarityJudge(Judge):
    """Holds a point to the norms in `residuals`, and each row and block to its own size.

    Rows are those of `standard`, the problem's standard form.
    """

    columns = Columns

    def __init__(self, problem: SCHLCP, tol: float, moved: Moved | None = None) -> None:
        self.problem, self._tol = problem, tol
        self._carried = 0.0 if moved is None else moved.carried
        self.structure = Structure(problem)
        self.standard = self.structure.problem

    @cached_property
    def _balance(self) -> Balance:
        return complementarity_balance(self.structure)

    @cached_property
    def _equations(self) -> Equations:
        problem, slacks, peak = self.standard, self.structure.slacks, self.problem.cone.blocks.peak
        rows, (x, s, *y), is_filled = self._balance
        labels, n, lcp = self.structure.subproblems, problem.cone.dim, isinstance(problem, LCP)
        Q, R = (problem.M, None) if isinstance(problem, LCP) else (problem.Q, problem.R)
        pairs = labels.columns.part(slice(n))
        columns = [
            self.columns(Q, peak, pairs, x, [] if lcp else [slacks["x"]]),
            self.columns(R, peak, pairs, s, [slacks["s"]]),
            *(Columns(problem.F, np.abs, labels.columns.part(slice(n, None)), unit) for unit in y),
        ]
        by_row = peak if lcp else np.abs
        return Equations(
            problem.q,
            columns,
            by_row,
            labels.rows,
            rows,
            is_filled,
            EXACT_FINISH,
            self._tol,
            carried=self._carried,
        )

    def moved(self) -> Moved | None:
        """Only the free variables have an origin to choose."""
        problem, n = self.problem, self.problem.cone.dim
        if not problem.free:
            return None
        rows, columns = self.structure.subproblems
        is_loose = np.logical_or(*(each.taken_up() for each in self.structure.slacks.values()))
        labels = Subproblems(rows, columns.part(slice(n, None)))
        constants = Constants(-problem.F, problem.q, self._balance.rows, labels, ~is_loose)
        if (y := far_origin(constants, np.full(problem.free, np.nan))) is None:
            return None
        seen = changed(problem, q=moved_constants(problem.q, problem.F, -y))
        return Moved(seen, Point(np.zeros(n), np.zeros(n), y), terms_at(problem.F, problem.q, y))

    def _measured(self, point: Point) -> Measured:
        equations, weight = self._equations, self.problem.weight
        x, s, *y = equations.columns
        terms, offset = x.terms(point.x) + s.terms(point.s), None
        if y:
            of_y = y[0].terms(point.y)
            offset = Offset(equations.greatest(of_y), equations.greatest(terms))
            terms = terms + of_y
        # x and s must be large enough to have the weight as their product.
        least = 0.0 if weight is None else np.sqrt(x.labels.max(weight / x.unit / s.unit))
        values = point[: len(equations.columns)]
        return equations.measured(values, terms, offset=offset, other_loads=least, noise=False)

    def sizes_at(self, point: Point) -> tuple[Array, Point]:
        """The size of each row, and of each variable, to which the solvers' aim holds them."""
        sizes = self._measured(point).aim
        x, s, *y = map(sizes.of, self._equations.columns, point)
        return sizes.rows, Point(x, s, y[0] if y else point.y)

    def _natural(self, x: Array, s: Array) -> Array:
        # x - Π(x - s) = s - Π(s - x). The form with the smaller terms cancels less.
        peak = self.problem.cone.blocks.peak
        is_larger = peak(x) > peak(s)
        x, s = np.where(is_larger, s, x), np.where(is_larger, x, s)
        return x - self.problem.cone.project(x - s)

    def _misses(self, point: Point) -> dict[str, Array]:
        """By the name of the norm that each of them has in `residuals`, and divided as that is."""
        problem, (x, s, _) = self.problem, point
        residual, size = problem.q - left_side(problem, *point), 1 + largest(problem.q)
        if problem.weight is not None:
            miss = problem.cone.product(x, s) - problem.weight
            return {"equations": residual / size, "gap": miss / max(size, largest(problem.weight))}
        return {
            "equations": residual / size,
            "gap": np.array([dot(x / (1 + largest(x)), s / size)]),
            "natural": self._natural(x, s + residual if isinstance(problem, LCP) else s) / size,
        }

    def residuals(self, point: Point) -> dict[str, float]:
        """The errors in the user's units, relative to 1 + ‖q‖∞."""
        return {name: largest(miss) for name, miss in self._misses(point).items()}

    def assess(self, point: Point) -> Assessment:
        if not all(np.isfinite(part).all() for part in point):
            return Assessment({"equations": np.inf, "gap": np.inf}, np.inf, np.inf)
        misses = self._misses(point)
        residuals = {name: largest(miss) for name, miss in misses.items()}
        if not self._in_cone(point):
            return Assessment(residuals, np.inf, np.inf)
        residual = self.over_diagonal(misses["equations"] * (1 + largest(self.problem.q)))
        if (bound := worst(self._quick_bound(point, residual), *residuals.values())) <= self._tol:
            return Assessment(residuals, bound, bound)
        measured = self._measured(point)
        norms = self._beyond_rounding(point, misses, measured.verdict)
        natural = norms.pop("natural", 0.0)
        error, strict = self._by_row(point, residual, measured)
        error = worst(*norms.values(), natural / ALLOWANCE, error)
        if error <= self._tol and measured.outruns_data and self._runs_along_ray(point):
            return Assessment(residuals, np.inf, np.inf)
        return Assessment(residuals, error, worst(error, natural, strict))

    def _beyond_rounding(
        self, point: Point, misses: dict[str, Array], sizes: Sizes
    ) -> dict[str, float]:
        """The norms, less what no point in floating point could avoid."""
        problem, V, size = self.problem, self.problem.cone, 1 + largest(self.problem.q)
        X, S, share = V.blocks.peak(point.x), V.blocks.peak(point.s), self._equations.rounding
        widths = V.blocks.sizes[V.blocks.owner]
        # A block on the surface of a curved cone is off it by its own rounding.
        in_blocks = share * np.sqrt(widths) * (widths > 1)
        in_rows = sizes.rounding / abs(self.over_diagonal(np.ones(sizes.rounding.size)))
        excused: dict[str, Array | float] = {
            "equations": in_rows / size,
            "gap": dot(in_blocks * X / (1 + largest(X)), S / size),
            "natural": (in_blocks * np.maximum(X, S) + (in_rows if self._is_lcp else 0.0)) / size,
        }
        if problem.weight is not None:
            excused["gap"] = in_blocks * X * S / max(size, largest(problem.weight))
        return {k: largest(np.maximum(abs(miss) - excused[k], 0.0)) for k, miss in misses.items()}

    @property
    def _is_lcp(self) -> bool:
        return isinstance(self.problem, LCP)

    def over_diagonal(self, rows: Array) -> Array:
        """Takes a residual to the standard form, or multipliers of its equations back from it."""
        return rows if self.standard is self.problem else rows / self.problem.R.diagonal()

    def _by_row(self, point: Point, residual: Array, measured: Measured) -> tuple[float, float]:
        """The worst row or block, for the verdict and for the solvers' aim, on the scale of tol."""
        error = self._worst_part(point, residual, measured.verdict) / EXACT_FINISH.times
        if not error <= self._tol:
            return error, error * EXACT_FINISH.times
        strict = worst(*(self._worst_part(point, residual, sizes) for sizes in measured.aims))
        times = _CURVED_AIM if self.problem.cone.blocks.widest > 1 else 1
        return error, worst(strict / times, measured.aim.beside_load(residual))

    def _quick_bound(self, point: Point, residual: Array) -> float:
        if not (isinstance(self.standard, LCP) and self._is_complementary(point)):
            return np.inf
        return quick_error(self.standard.q, self._row_peaks, point, residual)

    @cached_property
    def _row_peaks(self) -> Array:
        assert isinstance(self.standard, LCP)
        return row_peaks(self.standard.M)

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
        elif not is_central(V, weight):  # (x + s)² = (x - s)² + 4x∘s
            square = V.product(x - s, x - s) + 4 * weight / X / S
            partner = (x - s + V.apply(lambda t: np.sqrt(np.maximum(t, 0.0)), square)) / 2
        else:
            values, frame = V.spectral(x - s)
            partner = Frame.of(frame).combine(split(values, V.eigenvalues(weight / X / S))[0])
        return worst(sizes.error(residual), largest(x - partner))

    def assess_gap(self, point: Point) -> Assessment:
        V, weight, residuals = self.problem.cone, self.problem.weight, self.residuals(point)
        X, S = map(self._measured(point).verdict.of, self._equations.columns, point[:2])
        x, s = point.x / X, point.s / S
        excess = V.blocks.sums(x * s) if weight is None else V.product(x, s) - weight / X / S
        error = worst(largest(excess), residuals["gap"]) / ALLOWANCE
        return Assessment(residuals, error, error)

    def _in_cone(self, point: Point) -> bool:
        return self.problem.cone.contains(point.x) and self.problem.cone.contains(point.s)

    def is_outside(self, point: Point) -> bool:
        return plainly_outside(self.problem.cone, point.x, point.s)

    def infeasibility(self, point: Point) -> float:
        """The equations' error, as a whole and each beside its own size, on the scale of tol."""
        residual = self.over_diagonal(self.problem.q - left_side(self.problem, *point))
        sizes = self._measured(point).verdict
        miss = sizes.beyond_rounding(residual)
        whole = largest(miss / self.over_diagonal(np.ones(miss.size))) / (
            1 + largest(self.problem.q)
        )
        return worst(whole, largest(miss / sizes.rows) / ALLOWANCE)

    def is_feasible(self, point: Point) -> bool:
        tol = max(self._tol, LEAST_FEASIBILITY)
        return self._in_cone(point) and self.infeasibility(point) <= tol

    def is_plainly_feasible(self, point: Point) -> bool:
        """By the solvers' stricter aim, so that a search for a ray may end."""
        residual = self.over_diagonal(self.problem.q - left_side(self.problem, *point))
        measured = self._measured(point)
        error = worst(*(sizes.error(residual) for sizes in measured.aims))
        return error <= _PLAINLY_FEASIBLE and not measured.outruns_data and self._in_cone(point)

    @cached_property
    def _rays(self) -> Rays:
        """In the user's rows, which the standard form has only divided by numbers."""
        problem, V = self.problem, self.problem.cone
        rows, (x, s, *y), _ = self._balance
        unit, noise = abs(self.over_diagonal(1 / rows)), noise_of_q(problem)
        if isinstance(problem, LCP):
            # A monotone problem's ray only touches its cones, since u'Mu = 0. That leaves half of
            # its digits open, unless (M + M')u = 0 is asked for too.
            conditions, space = [Condition(-problem.M.T, V, x)], RaySpace(unit, 0, V)

            def hint() -> Condition:
                return Condition(problem.M + problem.M.T, None, x)

            return Rays(conditions, space, problem.q, noise, self._carried, hint)
        conditions = [Condition(problem.Q.T, V, x), Condition(problem.R.T, V, s)]
        conditions += [Condition(problem.F.T, None, each) for each in y]
        space = RaySpace(unit, unit.size, Orthant(0))
        return Rays(conditions, space, problem.q, noise, self._carried)

    def certified(self, ray: Ray) -> Verdict | None:
        proof = self.farkas_ray(ray[1])
        return None if proof is None else (ray[0], proof)

    def farkas_ray(self, u: Array) -> Array | None:
        """A checked ray near u, with Q'u and R'u in the cone, F'u = 0 and q'u = -1; or None."""
        return self._rays.proof(u)

    def _runs_along_ray(self, point: Point) -> bool:
        """In an infeasible monotone LCP, the direction in which x runs off is itself the proof."""
        if not isinstance(self.standard, LCP):
            return False
        return self.farkas_ray(self.over_diagonal(point.x)) is not None

    def insufficiency(
        self, x: Array, s: Array | None, y: Array | None
    ) -> tuple[Array, Array] | None:
        """(x, s) if Qx + Rs + Fy = 0 and no part has ⟨x, s⟩ > 0, while one has ⟨x, s⟩ < 0."""
        problem, parts = self.problem, simple_parts(self.problem.cone)
        if isinstance(problem, LCP):
            s, size = matvec(problem.M, x), matvec(abs(problem.M), abs(x))
        elif s is None or y is None:
            return None
        else:
            size, terms = abs(s), abs(problem.Q) @ abs(x) + abs(problem.R) @ abs(s)
            if not (abs(left_side(problem, x, s, y)) <= _ON_THE_MAP * terms).all():
                return None
        products, sizes = parts.products(x, s), parts.sums(parts.bound(abs(x)) * parts.bound(size))
        proves = (products <= _ROUNDED_ZERO * sizes).all() and (products < -_CLEARLY * sizes).any()
        return (x, s) if proves else None

    def origin(self) -> Point:
        n = self.problem.cone.dim
        return Point(np.zeros(n), np.zeros(n), np.zeros(self.problem.free))

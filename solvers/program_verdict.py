"""The checks behind every verdict on a conic program, made on the user's own data."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from jordan.arrays import Array, Mask, largest
from jordan.blas import dot, matvec
from solvers.checks import Matrix
from solvers.loose_blocks import LooseBlocks
from solvers.posing import Posed
from solvers.problems import Point
from solvers.programs import ConicProgram
from solvers.rays import Margin, cleaned, negligible
from solvers.sizes import ALLOWANCE, INTERIOR_FINISH, ROUNDING, Columns, Equations, Sizes
from solvers.slacks import Slacks, of_equalities
from solvers.units import or_one
from solvers.verdict import LEAST_FEASIBILITY, Assessment, ComplementarityJudge, worst

_SMALL_OBJECTIVE = 1e-3  # of its typical size; below this an objective counts as 0, with no digits
_CANCELLED = 1e-8  # of the gap's terms: at the default tol, this asks for all their digits
_AIM = 1e6  # times tol, in rows below the leeway's floor: two digits, which cost few iterations


class _Measures(NamedTuple):
    residuals: dict[str, float]
    primal: Array
    dual: Array
    Px: Array
    gap: float
    objective: float


class ProgramJudge:
    """Holds a point to the norms in `residuals`, and each row and block to its own size.

    Points here have no rows for b = +inf.
    """

    def __init__(self, problem: ConicProgram, tol: float) -> None:
        self._tol = tol
        self.problem = problem._bounded
        self._transposed = self.problem.A.T
        self._last: tuple[Point, _Measures] | None = None

    @cached_property
    def posed(self) -> Posed:
        return Posed(self.problem)

    @cached_property
    def conditions(self) -> ComplementarityJudge:
        """The judge of the optimality conditions, which the papers' methods solve."""
        return ComplementarityJudge(self.problem.to_schlcp(), self._tol)

    def origin(self) -> Point:
        m = self.problem.b.size
        return Point(np.zeros(self.problem.c.size), np.zeros(m), np.zeros(m))

    @cached_property
    def loose(self) -> LooseBlocks:
        return LooseBlocks(self.problem, self.posed, self._slacks)

    @cached_property
    def _slacks(self) -> list[Slacks]:
        own = Slacks(None, self.problem.cone, self.problem.b)
        renamed = of_equalities(self.posed.whole) if self.problem.equalities else None
        return [own, renamed] if renamed else [own]

    @cached_property
    def _primal(self) -> Equations:
        problem, posed, (rows, columns) = self.problem, self.posed, self.posed.subproblems
        x = Columns(problem.A, np.abs, columns, [posed.x_unit])
        s = Columns(None, problem._peak, rows, [posed.s_unit], self._slacks)
        return Equations(
            problem.b, [x, s], problem._peak, rows, [posed.s_unit], INTERIOR_FINISH, 1.0
        )

    @cached_property
    def _dual(self) -> Equations:
        problem, (rows, columns) = self.problem, self.posed.subproblems
        slacks = Slacks(self._transposed, problem.cone, -problem.c)
        y = Columns(self._transposed, problem._peak, rows, [self._y_unit], [slacks])
        return Equations(problem.c, [y], np.abs, columns, [self._cost_unit], INTERIOR_FINISH, 1.0)

    @cached_property
    def _y_unit(self) -> Array:
        return self.posed.subproblems.rows.spread(self.posed.objective_units) / self.posed.s_unit

    @cached_property
    def _cost_unit(self) -> Array:
        return self.posed.subproblems.columns.spread(self.posed.objective_units) / self.posed.x_unit

    @cached_property
    def _curvature(self) -> Matrix:
        return abs(self.problem.P)

    def _primal_sizes(self, point: Point) -> tuple[Sizes, Sizes]:
        problem, loads = self.problem, []
        if problem.P is not None:  # the objective can hold x away from 0 as b does
            pull = abs(problem.c) / or_one(diagonal := problem.P.diagonal()) * (diagonal > 0)
            pull = np.minimum(pull, abs(point.x)) / self.posed.x_unit
            loads = [self.posed.subproblems.columns.max(pull)]
        return self._primal.sizes(point[:2], other_loads=loads)

    def _dual_sizes(self, point: Point, Px: Array) -> tuple[Sizes, Sizes]:
        if self.problem.P is None:
            return self._dual.sizes([point.y])
        loads = [self.posed.subproblems.columns.max(abs(Px) / self._cost_unit)]
        terms = matvec(self._curvature, abs(point.x))
        return self._dual.sizes([point.y], other_terms=terms, other_loads=loads)

    def idle_blocks(self, point: Point) -> Mask:
        """The blocks that are slack at the point, and far larger than what bears on it."""
        return self.loose.idle_at(point.s, self._primal_sizes(point)[0].load)

    def residuals(self, point: Point) -> dict[str, float]:
        return self._measure(point).residuals

    def least_error(self, point: Point) -> float:
        """A cheap lower bound on the error."""
        return self._measure(point).gap

    def primal_error(self, point: Point) -> float:
        problem, sizes = self.problem, self._primal_sizes(point)[0]
        miss = matvec(problem.A, point.x) + point.s - problem.b
        return worst(_norm(miss, sizes, problem.b), sizes.error(miss) / INTERIOR_FINISH.times)

    def _measure(self, point: Point) -> _Measures:
        if self._last is not None and self._last[0] is point:
            return self._last[1]
        problem, (x, s, y) = self.problem, point
        Px = problem._quadratic(x)
        primal = matvec(problem.A, x) + s - problem.b
        dual, cost = Px + matvec(self._transposed, y) + problem.c, np.append(problem.c, Px)
        quadratic, linear, bound = dot(x, Px), dot(problem.c, x), dot(problem.b, y)
        value, gap, slackness = 0.5 * quadratic + linear, quadratic + linear + bound, dot(s, y)
        residuals = {
            "primal": largest(primal) / (1 + largest(problem.b)),
            "dual": largest(dual) / (1 + largest(cost)),
            "gap": abs(gap) / (1 + abs(value)),
            "complementarity": abs(slackness) / (1 + abs(value)),
        }
        objective = problem.sense * (value + problem.offset)
        # The two forms of the gap agree at a feasible point. Where the optimum is not attained,
        # x is huge, and its product with a tiny residual keeps the objectives apart.
        gaps = sorted([abs(gap), abs(slackness)])
        terms = quadratic + dot(abs(problem.c), abs(x)) + dot(abs(problem.b), abs(y))
        near_zero = min(1.0, max(terms, _SMALL_OBJECTIVE * self.posed.objective_unit))
        size = max(min(abs(value), abs(objective)), near_zero, _CANCELLED * terms)
        gap = worst(gaps[0] / size, gaps[1] / min(size, 1 + abs(value)) / ALLOWANCE)
        self._last = point, _Measures(residuals, primal, dual, Px, gap, objective)
        return self._last[1]

    def assess(self, point: Point) -> Assessment:
        problem, (_, s, y) = self.problem, point
        residuals, primal, dual, Px, gap, objective = self._measure(point)
        lenient, strict = zip(self._primal_sizes(point), self._dual_sizes(point, Px), strict=True)
        cost = np.append(problem.c, Px)
        norms = worst(_norm(primal, lenient[0], problem.b), _norm(dual, lenient[1], cost), gap)

        def by_rows(rows: Sizes, columns: Sizes) -> float:
            S, Y = rows.of(self._primal.columns[1], s), columns.of(self._dual.columns[0], y)
            products = problem.cone.blocks.sums((s / S * (y / Y))[problem.equalities :])
            return worst(rows.error(primal), columns.error(dual), largest(products))

        error = worst(norms, by_rows(*lenient) / INTERIOR_FINISH.times)
        if error > self._tol:
            return Assessment(residuals, error, error, objective)
        if not self.in_cone(point):  # costly, and moot above tol
            return Assessment(residuals, np.inf, np.inf, objective)
        loads = strict[0].beside_load(primal), strict[1].beside_load(dual)
        return Assessment(
            residuals, error, worst(error, *loads, by_rows(*strict) / _AIM), objective
        )

    def in_cone(self, point: Point) -> bool:
        m, cone = self.problem.equalities, self.problem.cone
        return cone.contains(point.s[m:]) and cone.contains(point.y[m:]) and not point.s[:m].any()

    def is_feasible(self, point: Point, tol: float) -> bool:
        m, (x, s, y) = self.problem.equalities, point
        conditions = Point(y[m:], s[m:], np.r_[x, y[:m]])
        residuals = self.residuals(point)
        within = worst(residuals["primal"], residuals["dual"]) <= max(tol, LEAST_FEASIBILITY)
        return within and self.conditions.is_feasible(conditions, tol)

    def _row_terms(self, x: Array) -> Array:
        return self.problem._peak(self._primal.columns[0].terms(x))

    def _column_terms(self, y: Array) -> Array:
        return self._dual.columns[0].terms(y)

    def infeasibility_ray(self, y: Array) -> Array | None:
        """A cleaned y in the dual cone with A'y = 0 and b'y = -1, or None."""
        problem, posed, m = self.problem, self.posed, self.problem.equalities
        for ray in cleaned(y, 1 / posed.s_unit, problem._peak):
            miss, margin = matvec(self._transposed, ray), Margin(problem.b, ray, problem.cone)
            if (
                margin.is_clear
                and margin.survives(miss, self._column_terms(ray), posed.x_unit)
                and problem.cone.contains(ray[m:])
            ):
                return ray / margin.value
        return None

    def improving_ray(self, x: Array) -> Array | None:
        """A cleaned x with Px = 0, -Ax in the cone (0 for equalities) and c'x = -1, or None."""
        problem, posed, m, P = self.problem, self.posed, self.problem.equalities, self.problem.P
        for ray in cleaned(x, posed.x_unit, np.abs):
            if not (margin := Margin(problem.c, ray, problem.cone)).is_clear:
                continue
            miss = matvec(problem.A, ray) * ~self.loose.unbounding
            miss[m:] = problem.cone.project(miss[m:])
            flat = P is None or negligible(matvec(P, ray), matvec(abs(P), abs(ray)))
            if flat and margin.survives(miss, self._row_terms(ray), self._y_unit):
                return ray / margin.value
        return None


def _norm(miss: Array, sizes: Sizes, data: Array) -> float:
    """The largest miss beside the data, less the rounding that no point could avoid."""
    return largest(np.maximum(np.abs(miss) - 4 * ROUNDING * sizes.terms, 0.0)) / (1 + largest(data))

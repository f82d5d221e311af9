"""The checks behind every verdict on a conic program, made on the user's own data."""

from __future__ import annotations

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from jordan.arrays import Array, Mask, largest
from jordan.blas import dot, matvec
from jordan.kernels.matrix_stack import is_real_stack
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.judge import LEAST_FEASIBILITY, Assessment, Judge, Verdict, worst
from solvers.judges.rays import Margin, balanced, cleaned, face_peaks, negligible, survives_inside
from solvers.judges.sizes import ALLOWANCE, INTERIOR_FINISH, ROUNDING, Columns, Equations, Sizes
from solvers.prepare.loose_blocks import LooseBlocks
from solvers.prepare.prepared_program import PreparedProgram
from solvers.prepare.program_units import objective_pull
from solvers.prepare.slacks import Slacks, of_equalities
from solvers.problems import Point
from solvers.problems.program import (
    ConicProgram,
    block_peaks,
    to_conditions,
    with_open_rows,
    without_open_rows,
)
from solvers.result import Status
from solvers.support.checks import Matrix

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


class ProgramJudge(Judge):
    """Holds a point to the norms in `residuals`, and each row and block to its own size.

    Points here have no rows for b = +inf.
    """

    def __init__(self, problem: ConicProgram, tol: float) -> None:
        self._given, self._tol = problem, tol
        self.problem = without_open_rows(problem)
        self._transposed = self.problem.A.T
        if problem.is_nearly_convex:
            self.remark = "P is semidefinite only up to the rounding of its entries"
        self._last: tuple[Point, _Measures] | None = None

    @cached_property
    def prepared(self) -> PreparedProgram:
        return PreparedProgram(self.problem)

    @cached_property
    def conditions(self) -> ComplementarityJudge:
        """The judge of the optimality conditions, which the papers' methods solve."""
        return ComplementarityJudge(self.problem.to_schlcp(), self._tol)

    def origin(self) -> Point:
        m = self.problem.b.size
        return Point(np.zeros(self.problem.c.size), np.zeros(m), np.zeros(m))

    @cached_property
    def loose(self) -> LooseBlocks:
        return LooseBlocks(self.problem, self.prepared, self._slacks)

    @cached_property
    def _slacks(self) -> list[Slacks]:
        own = Slacks(None, self.problem.cone, self.problem.b)
        renamed = of_equalities(self.prepared.whole) if self.problem.equalities else None
        return [own, renamed] if renamed else [own]

    @cached_property
    def _primal(self) -> Equations:
        problem, prepared, (rows, columns) = self.problem, self.prepared, self.prepared.subproblems
        x = Columns(problem.A, np.abs, columns, [prepared.x_unit])
        s = Columns(None, partial(block_peaks, problem), rows, [prepared.s_unit], self._slacks)
        return Equations(
            problem.b,
            [x, s],
            partial(block_peaks, problem),
            rows,
            [prepared.s_unit],
            INTERIOR_FINISH,
            1.0,
        )

    @cached_property
    def _dual(self) -> Equations:
        problem, (rows, columns) = self.problem, self.prepared.subproblems
        slacks = Slacks(self._transposed, problem.cone, -problem.c)
        y = Columns(self._transposed, partial(block_peaks, problem), rows, [self._y_unit], [slacks])
        return Equations(problem.c, [y], np.abs, columns, [self._cost_unit], INTERIOR_FINISH, 1.0)

    @cached_property
    def _y_unit(self) -> Array:
        return (
            self.prepared.subproblems.rows.spread(self.prepared.objective_units)
            / self.prepared.s_unit
        )

    @cached_property
    def _cost_unit(self) -> Array:
        return (
            self.prepared.subproblems.columns.spread(self.prepared.objective_units)
            / self.prepared.x_unit
        )

    @cached_property
    def _curvature(self) -> Matrix:
        return abs(self.problem.P)

    @cached_property
    def _pull(self) -> tuple[Array, Array]:
        """It moves x as b does, so it counts as a datum: of each x, and of rows that it fills."""
        pull = objective_pull(self.problem, unit := self.prepared.x_unit)
        filled = self._row_terms((pull == 0).astype(float)) == 0
        return pull, np.where(filled, self._row_terms(pull * unit), np.inf)

    def _primal_sizes(self, point: Point) -> tuple[Sizes, Sizes]:
        if self.problem.P is None:
            return self._primal.sizes(point[:2])
        columns, unit = self.prepared.subproblems.columns, self.prepared.x_unit
        pull, in_rows = self._pull
        load = columns.max(np.minimum(pull, abs(point.x) / unit))
        return self._primal.sizes(point[:2], other_loads=[load], most_borrowed=in_rows)

    def _dual_sizes(self, point: Point, Px: Array) -> tuple[Sizes, Sizes]:
        if self.problem.P is None:
            return self._dual.sizes([point.y])
        loads = [self.prepared.subproblems.columns.max(abs(Px) / self._cost_unit)]
        terms = matvec(self._curvature, abs(point.x))
        return self._dual.sizes([point.y], other_terms=terms, other_loads=loads)

    def idle_blocks(self, point: Point) -> Mask:
        """The blocks that are slack at the point, and far larger than what bears on it."""
        return self.loose.idle_at(point.s, self._primal_sizes(point)[0].load)

    def residuals(self, point: Point) -> dict[str, float]:
        return self._measure(point).residuals

    def least_error(self, point: Point) -> float:
        return self._measure(point).gap

    def primal_error(self, point: Point) -> float:
        problem, sizes = self.problem, self._primal_sizes(point)[0]
        miss = matvec(problem.A, point.x) + point.s - problem.b
        return worst(_norm(miss, sizes, problem.b), sizes.error(miss) / INTERIOR_FINISH.times)

    def _measure(self, point: Point) -> _Measures:
        if self._last is not None and self._last[0] is point:
            return self._last[1]
        problem, (x, s, y) = self.problem, point
        Px = np.zeros(x.size) if problem.P is None else matvec(problem.P, x)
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
        near_zero = min(1.0, max(terms, _SMALL_OBJECTIVE * self.prepared.objective_unit))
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
        residuals = self.residuals(point)
        within = worst(residuals["primal"], residuals["dual"]) <= max(tol, LEAST_FEASIBILITY)
        return within and self.conditions.is_feasible(to_conditions(self.problem, point), tol)

    def presented(
        self, point: Point, objective: float | None, verdict: Verdict | None
    ) -> tuple[Point, float | None, Array | None]:
        program, point = self._given, with_open_rows(self._given, point)
        if verdict is None:
            return point, objective, None
        status, ray = verdict
        if status is Status.UNBOUNDED:
            return point, -program.sense * np.inf, ray
        return point, program.sense * np.inf, with_open_rows(program, Point(point.x, ray, ray)).y

    def _row_terms(self, x: Array) -> Array:
        return block_peaks(self.problem, self._primal.columns[0].terms(x))

    def _column_terms(self, y: Array) -> Array:
        return self._dual.columns[0].terms(y)

    def infeasibility_ray(self, y: Array, polish: bool = True) -> Array | None:
        """A cleaned y in the dual cone with A'y = 0 and b'y = -1, or None."""
        problem, prepared, m = self.problem, self.prepared, self.problem.equalities
        has_faces = any(is_real_stack(part.algebra) for part in problem.cone.parts)
        sizes = [block_peaks, face_peaks] if has_faces else [block_peaks]
        for ray in (r for f in sizes for r in cleaned(y, 1 / prepared.s_unit, partial(f, problem))):
            miss, margin = matvec(self._transposed, ray), Margin(problem.b, ray, problem.cone)
            if not (margin.is_clear and negligible(miss, terms := self._column_terms(ray))):
                continue
            if not problem.cone.contains(ray[m:]):
                continue
            if margin.survives(miss, terms, prepared.x_unit) or survives_inside(
                problem, ray, miss, margin.value, prepared.x_unit
            ):
                return ray / margin.value
            if polish and problem.cone.blocks.widest > 1:
                better = balanced(problem, ray, miss)
                if (
                    better is not ray
                    and (found := self.infeasibility_ray(better, False)) is not None
                ):
                    return found
        return None

    def improving_ray(self, x: Array) -> Array | None:
        """A cleaned x with Px = 0, -Ax in the cone (0 for equalities) and c'x = -1, or None."""
        problem, prepared, m, P = (
            self.problem,
            self.prepared,
            self.problem.equalities,
            self.problem.P,
        )
        for ray in cleaned(x, prepared.x_unit, np.abs):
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

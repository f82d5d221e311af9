"""The checks behind every verdict on a conic program, made on the user's own data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jordan import Orthant
from jordan.arrays import Array, largest
from jordan.blas import dot, matvec
from solvers.judges.judge import (
    LEAST_FEASIBILITY,
    UNRESOLVED,
    Assessment,
    Judge,
    Moved,
    Verdict,
    plainly_outside,
    worst,
)
from solvers.judges.origin import terms_at
from solvers.judges.program_sizes import ProgramSizes
from solvers.judges.ray_conditions import Condition, RaySpace
from solvers.judges.rays import Rays
from solvers.judges.sizes import ALLOWANCE, INTERIOR_FINISH, Measured, Sizes
from solvers.problems import Point, changed
from solvers.problems.program import ConicProgram, with_open_rows, without_open_rows
from solvers.result import Status
from solvers.structure.congruence import congruence_factors, congruent
from solvers.structure.faces import Face
from solvers.structure.noise import moved_constants, noise_of_b, noise_of_c
from solvers.structure.program import ProgramStructure
from solvers.structure.transform import Ray, Transform
from solvers.support.matrices import scaled

# An objective whose terms are below such a share of the loads' product, or of 1, counts as 0 and
# has no digits. The aim goes on to where an optimal value of 1e-15 would still show six.
_SMALL_OBJECTIVE, _AIMED_OBJECTIVE = 1e-3, 1e-13
_CANCELLED = 1e-8  # of the gap's terms: at the default tol, this asks for all their digits
_AIM = 1e6  # times tol, in rows below the leeway's floor: two digits, which cost few iterations
_AIMED_ROUNDING = 1 / 64  # of what rounding excuses in the gap: x is then right to its last bits


class _Misses(NamedTuple):
    """`difference`, of the two objectives, and s·y are the gap's two forms."""

    residuals: dict[str, float]
    primal: Array
    dual: Array
    Px: Array
    difference: float
    slackness: float
    terms: float  # of the gap
    value: float  # without the offset
    objective: float


@dataclass(frozen=True, eq=False)
class Congruent(Transform):
    """The judge of the program whose rows are multiplied by `factors`."""

    judge: ProgramJudge
    factors: Array

    def from_user(self, point: Point) -> Point:
        return Point(point.x, point.s * self.factors, point.y / self.factors)

    def to_user(self, point: Point) -> Point:
        return Point(point.x, point.s / self.factors, point.y * self.factors)

    def ray_to_user(self, ray: Ray) -> Ray:
        return (ray[0], ray[1] * self.factors) if ray[0] is Status.INFEASIBLE else ray


class ProgramJudge(Judge):
    """Holds a point to the norms in `residuals`, and each row and block to its own size.

    Points here have no rows for b = +inf. Where the rows of a matrix block differ in their units,
    a point must also pass the judge in `congruent_form`, which has evened them out.
    """

    def __init__(self, problem: ConicProgram, tol: float, moved: Moved | None = None) -> None:
        self._given, self._tol = problem, tol
        self.problem = without_open_rows(problem)
        self.structure = ProgramStructure(self.problem, moved.carried if moved else None)
        self.frame = moved
        self._transposed = self.problem.A.T
        if problem.is_nearly_convex:
            self.remark = "P is semidefinite only up to the rounding of its entries"
        self._last: tuple[Point, _Misses] | None = None

    @cached_property
    def _sizes(self) -> ProgramSizes:
        return ProgramSizes(self.problem, self.structure, self._tol)

    @cached_property
    def congruent_form(self) -> Congruent | None:
        if (factors := congruence_factors(self.structure.program)) is None:
            return None
        structure = self.structure
        carried = np.append(factors * structure.carried_in_b, structure.carried_in_c)
        moved = self.frame and Moved(self.frame.problem, self.frame.origin, carried)
        return Congruent(
            _CongruentJudge(congruent(self.problem, factors), self._tol, moved), factors
        )

    def moved(self) -> Moved | None:
        if (x := self._sizes.far_origin()) is None:
            return None
        program, zero = self.problem, np.zeros(self.problem.b.size)
        b, c, in_c = moved_constants(program.b, program.A, -x), program.c, np.zeros(x.size)
        if program.P is not None:
            c, in_c = moved_constants(c, program.P, x), terms_at(program.P, c, x)
        carried = np.append(terms_at(program.A, program.b, x), in_c)
        return Moved(changed(program, b=b, c=c, offset=0.0), Point(x, zero, zero), carried)

    def origin(self) -> Point:
        m = self.problem.b.size
        return Point(np.zeros(self.problem.c.size), np.zeros(m), np.zeros(m))

    def load(self, point: Point) -> Array:
        """The size of the constants that bear on each row at the point."""
        return self._sizes.primal(point).verdict.load

    def is_far_from_origin(self, point: Point) -> bool:
        """Whether it is the size of the constants that keeps the point from being right."""
        primal, dual = self._sizes.both(point, self._misses(point).Px)
        if self.frame is not None or primal.is_far or dual.is_far:
            return True
        return self._absolute_error(point, primal, dual) > UNRESOLVED

    def residuals(self, point: Point) -> dict[str, float]:
        return self._misses(point).residuals

    def value(self, point: Point) -> float:
        """The objective that is minimised, without its offset."""
        return self._misses(point).value

    def least_error(self, point: Point) -> float:
        misses = self._misses(point)
        size = max(1 + abs(misses.value), _CANCELLED * misses.terms)
        return worst(min(misses.difference, misses.slackness) / size)

    def primal_errors(self, point: Point) -> tuple[float, float]:
        """Of the constraints alone: for a verdict, and by the solvers' stricter aim."""
        miss, primal = self._misses(point).primal, self._sizes.primal(point)
        by_row = primal.verdict.error(miss) / INTERIOR_FINISH.times
        error = worst(_norm(miss, primal.verdict, self.problem.b), by_row)
        absolute = 0.0 if primal.absolute is None else primal.absolute.error(miss)
        return error, worst(error, absolute, primal.aim.beside_load(miss))

    def _misses(self, point: Point) -> _Misses:
        if self._last is not None and self._last[0] is point:
            return self._last[1]
        problem, (x, s, y) = self.problem, point
        Px = np.zeros(x.size) if problem.P is None else matvec(problem.P, x)
        primal = matvec(problem.A, x) + s - problem.b
        dual, cost = Px + matvec(self._transposed, y) + problem.c, np.append(problem.c, Px)
        quadratic, linear, bound = dot(x, Px), dot(problem.c, x), dot(problem.b, y)
        value, gaps = 0.5 * quadratic + linear, (abs(quadratic + linear + bound), abs(dot(s, y)))
        residuals = {
            "primal": largest(primal) / (1 + largest(problem.b)),
            "dual": largest(dual) / (1 + largest(cost)),
            "gap": gaps[0] / (1 + abs(value)),
            "complementarity": gaps[1] / (1 + abs(value)),
        }
        terms = quadratic + dot(abs(problem.c), abs(x)) + dot(abs(problem.b), abs(y))
        objective = problem.sense * (value + problem.offset)
        self._last = point, _Misses(residuals, primal, dual, Px, *gaps, terms, value, objective)
        return self._last[1]

    def _gap_errors(self, point: Point, primal: Measured, dual: Measured) -> tuple[float, float]:
        """For a verdict and for the aim.

        The two forms of the gap agree at a feasible point. Where the optimum is not attained, x is
        huge, and its product with a tiny residual keeps the objectives apart.
        """
        misses, rows, columns = self._misses(point), primal.verdict, dual.verdict
        x, y = abs(point.x), abs(point.y)
        rounding = dot(y, rows.rounding) + dot(x, columns.rounding)
        least = min(misses.difference, misses.slackness)
        most = worst(misses.difference - rounding, misses.slackness)
        unit = largest(rows.loads * columns.loads) or 1.0
        digits = max(min(abs(misses.value), abs(misses.objective)), _CANCELLED * misses.terms)

        def error(floor: float, share: float) -> float:
            """With this least size, and this share of the rows' rounding as unavoidable."""
            size = max(digits, min(1.0, misses.terms), floor)
            if primal.is_far or dual.is_far:  # the value then depends on the origin
                unavoidable = share * dot(y, rows.rounding) / self._tol
                size = min(size, max(unit, dot(y, primal.aim.load)) + unavoidable)
            return worst(least / size, most / min(size, 1 + abs(misses.value)) / ALLOWANCE)

        zero = min(1.0, _SMALL_OBJECTIVE * unit)
        aimed_zero = max(
            _AIMED_OBJECTIVE * min(1.0, unit), self._sizes.gap_rounding(point) / self._tol
        )
        return error(zero, 1.0), error(min(zero, aimed_zero), _AIMED_ROUNDING)

    def _worst_product(self, point: Point, S: Array, Y: Array) -> float:
        """The largest s·y of a block, once s and y are divided by these sizes."""
        products = (point.s / S * (point.y / Y))[self.problem.equalities :]
        return largest(self.problem.cone.blocks.sums(products))

    def _by_rows(self, point: Point, rows: Sizes, columns: Sizes) -> float:
        misses, (of_s, of_y) = self._misses(point), self._sizes.pair
        if self.congruent_form is not None:  # only that form shows what rounding could hide
            rows, columns = rows.without_unseen(), columns.without_unseen()
        product = self._worst_product(point, rows.of(of_s, point.s), columns.of(of_y, point.y))
        return worst(rows.error(misses.primal), columns.error(misses.dual), product)

    def _absolute_error(self, point: Point, primal: Measured, dual: Measured) -> float:
        """With large constants, the rows and the active side of each pair have an absolute aim."""
        misses, (of_s, of_y), errors = self._misses(point), self._sizes.pair, [0.0]
        S, Y = primal.verdict.of(of_s, point.s), dual.verdict.of(of_y, point.y)
        times = INTERIOR_FINISH.times
        if primal.absolute is not None:
            near = primal.absolute.of(of_s, times * point.s)
            errors += [primal.absolute.error(misses.primal), self._worst_product(point, near, Y)]
        if dual.absolute is not None and self.problem.P is not None:
            near = dual.absolute.of(of_y, times * point.y)
            errors += [dual.absolute.error(misses.dual), self._worst_product(point, S, near)]
        return worst(*errors)

    def assess(self, point: Point) -> Assessment:
        problem, misses = self.problem, self._misses(point)
        primal, dual = self._sizes.both(point, misses.Px)
        gap, aimed_gap = self._gap_errors(point, primal, dual)
        error = worst(
            _norm(misses.primal, primal.verdict, problem.b),
            _norm(misses.dual, dual.verdict, np.append(problem.c, misses.Px)),
            gap,
            self._by_rows(point, primal.verdict, dual.verdict) / INTERIOR_FINISH.times,
        )
        if error > self._tol:
            return Assessment(misses.residuals, error, error, misses.objective)
        if not self.in_cone(point) or self._runs_along_ray(point, primal, dual):  # both are costly
            return Assessment(misses.residuals, np.inf, np.inf, misses.objective)
        strict = worst(
            error,
            aimed_gap,
            primal.aim.beside_load(misses.primal),
            dual.aim.beside_load(misses.dual),
            self._by_rows(point, primal.aim, dual.aim) / _AIM,
            self._absolute_error(point, primal, dual),
        )
        if self.congruent_form is not None:
            other = self.congruent_form.judge.assess(self.congruent_form.from_user(point))
            error, strict = worst(error, other.error), worst(error, other.strict_error)
        return Assessment(misses.residuals, error, strict, misses.objective)

    def _runs_along_ray(self, point: Point, primal: Measured, dual: Measured) -> bool:
        if not (primal.outruns_data or dual.outruns_data):
            return False
        rays = self.improving_ray(point.x), self.infeasibility_ray(point.y)
        return any(ray is not None for ray in rays)

    def assess_gap(self, point: Point) -> Assessment:
        misses, (of_s, of_y) = self._misses(point), self._sizes.pair
        primal, dual = self._sizes.both(point, misses.Px)
        S, Y = primal.verdict.of(of_s, point.s), dual.verdict.of(of_y, point.y)
        by_block = self._worst_product(point, S, Y) / INTERIOR_FINISH.times
        gaps = self._gap_errors(point, primal, dual)
        error, strict = (worst(gap / ALLOWANCE, by_block) for gap in gaps)
        return Assessment(misses.residuals, error, strict, misses.objective)

    def in_cone(self, point: Point) -> bool:
        m, cone = self.problem.equalities, self.problem.cone
        return cone.contains(point.s[m:]) and cone.contains(point.y[m:]) and not point.s[:m].any()

    def is_outside(self, point: Point) -> bool:
        m = self.problem.equalities
        return plainly_outside(self.problem.cone, point.s[m:], point.y[m:])

    def nearest_in_cone(self, point: Point) -> Point:
        """A run that has set a block aside may break it."""
        m, cone, (x, s, y) = self.problem.equalities, self.problem.cone, point
        if not np.isfinite(s).all() or cone.contains(s[m:]):
            return point
        return Point(x, np.append(s[:m], cone.project(s[m:])), y)

    def is_feasible(self, point: Point) -> bool:
        misses, errors = self._misses(point), []
        sides = misses.primal, misses.dual
        data = self.problem.b, np.append(self.problem.c, misses.Px)
        for miss, constants, measured in zip(
            sides, data, self._sizes.both(point, misses.Px), strict=True
        ):
            by_row = largest(measured.verdict.beyond_rounding(miss) / measured.verdict.rows)
            errors += [_norm(miss, measured.verdict, constants), by_row / ALLOWANCE]
        return worst(*errors) <= max(self._tol, LEAST_FEASIBILITY) and self.in_cone(point)

    def presented(
        self, point: Point, objective: float | None, verdict: Verdict | None
    ) -> tuple[Point, float | None, Array | None]:
        program, point = self._given, with_open_rows(self._given, point)
        if verdict is None:
            return point, objective, None
        status, ray = verdict
        if status is Status.UNBOUNDED:
            return point, -program.sense * np.inf, ray
        rays = [with_open_rows(program, Point(point.x, y, y)).y for y in np.atleast_2d(ray)]
        return point, program.sense * np.inf, rays[0] if ray.ndim == 1 else np.array(rays)

    @cached_property
    def _infeasibility_rays(self) -> Rays:
        problem, (rows, (x,), _) = self.problem, self._sizes.balance
        space = RaySpace(1 / rows, problem.equalities, problem.cone)
        return Rays(
            [Condition(self._transposed, None, x)],
            space,
            problem.b,
            noise_of_b(problem),
            self.structure.carried_in_b,
        )

    @cached_property
    def _improving_rays(self) -> Rays:
        program, m = self.structure.program, self.problem.equalities
        rows, (x,), _ = self._sizes.balance
        A = scaled(program.A, np.where(self.structure.is_no_bound, 0.0, -1.0), np.ones(x.size))
        conditions = [
            Condition(A[:m], None, 1 / rows[:m]),
            Condition(A[m:], program.cone, 1 / rows[m:]),
        ]
        if program.P is not None:
            conditions.append(Condition(program.P, None, self._sizes.gradient_reach))
        return Rays(
            conditions,
            RaySpace(x, x.size, Orthant(0)),
            program.c,
            noise_of_c(program),
            self.structure.carried_in_c,
        )

    def certified(self, ray: Ray) -> Verdict | None:
        status, z = ray
        if status is Status.UNBOUNDED:
            proof = self.improving_ray(z)
        else:
            proof = self.infeasibility_ray(z) if z.ndim == 1 else self._chain(z)
        return None if proof is None else (status, proof)

    def _chain(self, chain: Array) -> Array | None:
        """Each row but the last must be a link to a smaller face, and the last a ray on that."""
        face = Face.whole_cone(self.structure.program)
        for link in chain[:-1]:
            if not face.is_link(link):
                return None
            face = face.exposed_by(link)
        (program, rows), last = face.reduced, np.zeros(chain.shape[1])
        carried = np.append(self.structure.carried_in_b[rows], self.structure.carried_in_c)
        moved = self.frame and Moved(program, self.frame.origin, carried)
        if (
            ray := ProgramJudge(program, self._tol, moved).infeasibility_ray(chain[-1, rows])
        ) is None:
            return None
        last[rows] = ray
        return np.vstack([chain[:-1], last])

    def infeasibility_ray(self, y: Array) -> Array | None:
        """A checked ray near y, in the dual cone with A'y = 0 and b'y = -1; or None."""
        return self._infeasibility_rays.proof(y)

    def improving_ray(self, x: Array) -> Array | None:
        """A checked ray near x, with Px = 0, c'x = -1 and -Ax in the cone (0 for equalities)."""
        return self._improving_rays.proof(x)


class _CongruentJudge(ProgramJudge):
    congruent_form = None


def _norm(miss: Array, sizes: Sizes, data: Array) -> float:
    """The largest miss beside the data, less the rounding that no point could avoid."""
    return largest(sizes.beyond_rounding(miss)) / (1 + largest(data))

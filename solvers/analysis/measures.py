"""The audit's measure of a point, for each kind of problem. The point is taken as it is."""

from __future__ import annotations

from dataclasses import dataclass, replace
from sys import float_info
from typing import Any

import numpy as np
from scipy import sparse

from jordan.arrays import TINY, Array, Indices, largest, smallest
from jordan.blocks import Blocks
from solvers.analysis import noise
from solvers.analysis.equations import NO_BOUND, ROUNDING, Equations, Floor, Sizes, beyond
from solvers.analysis.rays import outside
from solvers.problems import LCP, SCHLCP, Point
from solvers.problems.box import BoxLCP
from solvers.problems.friction import FrictionProblem, slip
from solvers.problems.program import ConicProgram, to_conditions

_FLOOR = Floor(1e-8, 1e-2)  # at the default tol, this excuses the rounding of the load
_PROGRAM_FLOOR = Floor(1e-3, 1.0)  # programs end at an interior point, some digits sooner
_CONTACT_FLOOR = Floor(1e-4, 1e-2)  # grains that barely touch converge slowly


@dataclass(frozen=True)
class Measure:
    """The relative errors of a point, and what is needed to compare it with another."""

    errors: dict[str, float]
    x_sizes: Array
    least_product: float = 1.0  # of the sizes of x and s in one block
    is_interior: bool = False  # strictly inside the cone, as an interior-point method leaves it

    @property
    def error(self) -> float:
        """The largest, without the natural residual, which no paper's stopping rule bounds."""
        counted = [value for name, value in self.errors.items() if name != "natural"]
        return float(np.nan_to_num(counted, nan=np.inf, posinf=np.inf).max())


class ConeMeasure:
    """Qx + Rs + Fy = q, with x and s in the cone and x∘s = weight."""

    def __init__(self, problem: SCHLCP, program: ConicProgram | None = None) -> None:
        """`program` is given if the problem is its optimality conditions."""
        self._problem, n = problem, problem.cone.dim
        matrices = [problem.Q, problem.R, *([problem.F] if problem.free else [])]
        K = sparse.hstack([sparse.csr_array(matrix) for matrix in matrices], "csr")
        widths = problem.cone.blocks.sizes
        blocks = Blocks(np.r_[widths, widths, np.ones(problem.free, dtype=np.intp)])
        parts = _parts(n, n, problem.free)
        slacks = parts == 1 if isinstance(problem, LCP) else parts < 2
        if program is None:
            constants, movable, gradients = noise.meant_q(problem), problem.free, 0
        else:
            b = noise.meant_b(program)[np.isfinite(program.b)]
            constants = np.r_[noise.meant_c(program), b]
            movable = gradients = program.c.size  # a multiplier's origin is no choice
        is_movable = _parts(2 * n, movable, problem.free - movable) == 1
        self._equations = Equations(
            K, problem.q, abs(constants), blocks, parts, slacks, is_movable, gradients
        )

    def sizes(self, point: Point, floor: Floor = _FLOOR) -> Sizes:
        return self._equations.sizes(np.concatenate(point), floor)

    def __call__(self, point: Point) -> Measure:
        return self.given_sizes(point, self.sizes(point))

    def given_sizes(self, point: Point, sizes: Sizes) -> Measure:
        V, weight, (x, s, _) = self._problem.cone, self._problem.weight, point
        n, scale = V.dim, 1 + largest(self._problem.q)
        size_x, size_s = sizes.variables[:n], sizes.variables[n : 2 * n]
        blur, room = sizes.blur[: 2 * n], sizes.room[: 2 * n]
        by_block, excess = self.excess(point, sizes)
        errors = {
            "equations": largest(beyond(sizes.miss, sizes.excused, scale)),
            "cone": largest(beyond(np.r_[outside(V, x), outside(V, s)], blur, room)),
        }
        if weight is None:
            errors["gap"] = float(excess[V.blocks.starts].sum()) / scale / (1 + largest(x))
            errors["natural"] = largest(x - outside(V, s - x)) / scale
        else:
            errors["gap"] = largest(excess) / max(scale, largest(weight))
        errors["by row"] = largest(np.r_[_by_row(sizes), by_block])
        margins = blur.reshape(2, n) * V.identity()
        is_interior = all(
            np.isfinite(z).all() and smallest(V.eigenvalues(z)) > 0 for z in (x, s) - margins
        )
        return Measure(errors, size_x, smallest(size_x * size_s), is_interior)

    def excess(self, point: Point, sizes: Sizes) -> tuple[Array, Array]:
        """|⟨x, s⟩| in each coordinate's block, or |x∘s - weight|, less what rounding explains.

        It is given beside the sizes of x and s, where it cannot underflow, and then as it is.
        """
        V, weight = self._problem.cone, self._problem.weight
        units = np.clip(sizes.variables[: 2 * V.dim], TINY, float_info.max).reshape(2, V.dim)
        x, s = np.array(point[:2]) / units
        blur_x, blur_s = sizes.blur[: 2 * V.dim].reshape(2, V.dim) / units
        excused = V.blocks.spread(V.blocks.sums(abs(x) * blur_s + abs(s) * blur_x))
        if weight is None:
            miss = V.blocks.spread(V.blocks.sums(x * s))
        else:
            miss = V.product(x, s) - weight / units[0] / units[1]
        relative = beyond(miss, excused, 1.0)
        return relative, relative * units[0] * units[1]


class ProgramMeasure:
    """Ax + s = b and Px + A'y + c = 0, with s and y in the cone and the objectives equal."""

    def __init__(self, program: ConicProgram) -> None:
        self._program, self._kept = program, np.isfinite(program.b)
        self._conditions = program.to_schlcp()
        self._measure = ConeMeasure(self._conditions, program)

    def __call__(self, given: Point) -> Measure:
        program, kept = self._program, self._kept
        n, m, k = program.c.size, program.equalities, self._conditions.cone.dim
        b, x, s, y = program.b[kept], given.x, given.s[kept], given.y[kept]
        point = to_conditions(program, Point(x, s, y))
        sizes = self._measure.sizes(point, _PROGRAM_FLOOR)
        measure = self._measure.given_sizes(point, sizes)

        equalities = slice(n, n + m)
        off_zero = beyond(s[:m], sizes.excused[equalities], sizes.rows[equalities])
        off_open = (given.y[~kept] != 0) | ~(given.s[~kept] >= NO_BOUND)

        Px = 0 * x if program.P is None else program.P @ x
        misses = beyond(sizes.miss, sizes.excused, 1.0)
        primal, dual = program.c @ x + x @ Px / 2, -(b @ y) - x @ Px / 2
        value = largest(np.array([1.0, primal, dual]))
        rounding = sizes.excused @ abs(np.r_[x, y])
        _, excess = self._measure.excess(point, sizes)
        products = excess[self._conditions.cone.blocks.starts].sum()
        errors = {
            "primal": largest(misses[n:]) / (1 + largest(b)),
            "dual": largest(misses[:n]) / (1 + max(largest(program.c), largest(Px))),
            "cone": largest(np.r_[measure.errors["cone"], off_zero, off_open]),
            "gap": largest(np.r_[beyond(primal - dual, rounding, value), products / value]),
            "by row": measure.errors["by row"],
        }
        return replace(measure, errors=errors, x_sizes=sizes.variables[2 * k : 2 * k + n])


class BoxMeasure:
    """s = Mx + q with x in the box, where sᵢ > 0 only at a lower bound and < 0 only at an upper."""

    def __init__(self, box: BoxLCP) -> None:
        # x is measured from the box's point nearest to 0, so that a distant box excuses nothing.
        self._box, self._origin = box, np.clip(0.0, box.lower, box.upper)
        n, q = box.q.size, box.q + box.M @ self._origin
        self._hidden = abs(box.M) @ abs(self._origin)
        shifted = abs(noise.meant_of_box(box, q))
        shifted[shifted <= noise.NOISE * self._hidden] = 0.0
        given = abs(noise.meant_of_box(box, box.q))
        constants = np.where(given > 0, np.minimum(given, shifted), shifted)
        parts, blocks = _parts(n, n), Blocks(np.ones(2 * n, dtype=np.intp))
        K = sparse.hstack([-sparse.csr_array(box.M), _identity(n, n)])
        self._equations = Equations(K, q, constants, blocks, parts, parts == 1)

    def __call__(self, point: Point) -> Measure:
        box, (x, s, _) = self._box, point
        above, below, width = x - box.lower, box.upper - x, box.upper - box.lower
        held = np.r_[np.minimum(above, below) < abs(x) / 2, np.zeros(x.size, dtype=bool)]
        z = np.r_[x - self._origin, s]
        sizes = self._equations.sizes(z, _FLOOR, hidden=self._hidden, held=held)
        limit = np.where(width > 0, width, np.inf)
        (size_x, size_s), (blur_x, blur_s) = np.split(sizes.variables, 2), np.split(sizes.blur, 2)
        size_x, room_x = np.minimum(size_x, limit), np.minimum(sizes.room[: x.size], limit)
        blur_x = np.minimum(blur_x, ROUNDING * limit) + ROUNDING * abs(x)

        stray = np.minimum(np.minimum(above, below), 0.0)
        # The distance from the bound that the sign of s calls for is infinite if there is none.
        distance = beyond(np.where(s > 0, above, below), blur_x, size_x)
        gaps = np.minimum(distance, 1.0) * beyond(s, blur_s, size_s)
        scale = 1 + largest(box.q)
        errors = {
            "equations": largest(beyond(sizes.miss, sizes.excused, scale + largest(self._hidden))),
            "cone": largest(beyond(stray, blur_x, room_x)),
            "gap": largest(gaps),
            "natural": largest(np.clip(s, -below, above)) / scale,
            "by row": largest(np.r_[_by_row(sizes), gaps]),
        }
        return Measure(errors, size_x, smallest(size_x * size_s))


class FrictionMeasure:
    """(u, 0) = K(r, y) + c, and Coulomb's law in parts that a large μ cannot trade off.

        r_N ≥ 0,   u_N ≥ 0,   ‖r_T‖ ≤ μ r_N,   r = 0 or u_N = 0,   r_T = Π(r_T - u_T)

    Π projects on the disc of radius μ r_N. Each of r_N, r_T, u_N and u_T is in its own size.
    """

    def __init__(self, problem: FrictionProblem) -> None:
        self._problem, (K, c), n = problem, problem.stacked, problem.size
        contacts, free = np.tile([1, problem.dimension - 1], problem.mu.size), c.size - n
        blocks = Blocks(np.r_[contacts, np.ones(free, dtype=np.intp), contacts])
        parts = _parts(n, free, n)
        K = sparse.hstack([-sparse.csr_array(K), _identity(c.size, n)])
        # A momentum must not be taken for the scale of a velocity.
        units = noise.velocity_units(problem)
        K, constants = sparse.diags_array(units) @ K, abs(noise.meant_of_friction(problem))
        self._equations = Equations(K, units * c, units * constants, blocks, parts, parts == 2)

    def __call__(self, point: Point) -> Measure:
        (r, u, y), mu, d = point, self._problem.mu, self._problem.dimension
        sizes = self._equations.sizes(np.r_[r, y, u], _CONTACT_FLOOR)
        of_r, of_u = slice(r.size), slice(r.size + y.size, None)
        (size_rn, size_rt), (size_un, size_ut) = (
            _contact_sizes(sizes.variables[part], d) for part in (of_r, of_u)
        )
        # Fast sliding must not excuse a friction that the pressure could never give.
        size_rt = np.minimum(size_rt, np.maximum(mu, 1.0) * size_rn)
        # What rounding explains of each velocity counts as 0.
        u = np.sign(u) * beyond(u, sizes.blur[of_u], 1.0)
        pressure, parting = r[::d] / size_rn, u[::d] / size_un
        friction = r.reshape(-1, d)[:, 1:] / size_rt[:, None]
        sliding = u.reshape(-1, d)[:, 1:] / size_ut[:, None]
        radius, force = mu * np.maximum(r[::d], 0.0) / size_rt, slip(r, d) / size_rt

        stray = np.maximum(np.r_[-pressure, -parting, force - radius], 0.0)
        trial = friction - sliding
        length = np.linalg.norm(trial, axis=1)
        nearest = trial * np.where(length > radius, radius / length, 1.0)[:, None]
        law = np.r_[np.minimum(np.maximum(pressure, force), parting), (friction - nearest).ravel()]
        errors = {
            "equations": largest(_by_row(sizes)),
            "cone": largest(stray),
            "law": largest(law),
        }
        return Measure(errors, sizes.variables[of_r])


def _contact_sizes(sizes: Array, d: int) -> tuple[Array, Array]:
    """The normal part's, and the tangential part's, which may have no data of its own."""
    return sizes[::d], np.maximum(sizes[1::d], sizes[::d])


def _by_row(sizes: Sizes) -> Array:
    return beyond(sizes.miss, sizes.excused, sizes.rows)


def _parts(*lengths: int) -> Indices:
    return np.repeat(np.arange(len(lengths)), lengths)


def _identity(rows: int, columns: int) -> Any:
    diagonal = np.arange(columns)
    return sparse.csr_array((np.ones(columns), (diagonal, diagonal)), shape=(rows, columns))

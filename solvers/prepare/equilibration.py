"""Equilibration: a scaling in which a complementarity problem's data are about 1.

Every factor is a power of two, so scaling adds no rounding, and is constant on each block, so the
cone stays the same.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from jordan.arrays import Array, largest
from solvers.prepare.mixed import mixed_order
from solvers.prepare.ruiz import ruiz
from solvers.problems import LCP, SCHLCP, Point, has_operators, unchecked
from solvers.structure.complementarity import Structure
from solvers.structure.transform import Ray, Transform
from solvers.support.checks import Matrix
from solvers.support.matrices import (
    Magnitudes,
    dense,
    or_one,
    power_of_two,
    row_peaks,
    scaled,
)

_SMALL_COLUMN = 1e-2  # of its rows; a larger column may be small by chance, and not by its unit
# A row's and its column's ∞-norm, in the symmetric scaling: those of a monotone M differ far less.
LOPSIDED = 64
_PLAINLY_SLACK = 100  # times the data that x and s must meet; nearer rows cost at most two digits


@dataclass(frozen=True, eq=False)
class Scaling(Transform):
    """The user's x is `x` times the scaled one, and so on; the equations are times `rows`."""

    rows: Array
    x: Array
    s: Array
    y: Array

    @classmethod
    def of_sizes(cls, rows: Array, point: Point) -> Scaling:
        """The one in which rows and variables of these sizes are about 1."""
        return cls(1 / power_of_two(rows), *map(power_of_two, point))

    def __iter__(self) -> Iterator[Array]:
        return iter((self.rows, self.x, self.s, self.y))

    def ray_to_user(self, ray: Ray) -> Ray:
        return ray[0], ray[1] * self.rows

    def to_user(self, point: Point) -> Point:
        return Point(point.x * self.x, point.s * self.s, point.y * self.y)

    def from_user(self, point: Point) -> Point:
        return Point(point.x / self.x, point.s / self.s, point.y / self.y)

    def problem(self, problem: SCHLCP) -> SCHLCP:
        """The scaled problem, dense if it is small or full enough to be faster so."""
        weight = None if problem.weight is None else problem.weight / (self.x * self.s)
        common = {"q": problem.q * self.rows, "cone": problem.cone.kernel, "weight": weight}
        if isinstance(problem, LCP):
            M = scaled(problem.M, self.rows, self.x)
            if sparse.issparse(M) and M.shape[0] ** 2 <= max(100**2, 4 * M.nnz):
                M = dense(M)
            return unchecked(LCP, M=M, F=None, **common)
        Q, R = scaled(problem.Q, self.rows, self.x), scaled(problem.R, self.rows, self.s)
        F = scaled(problem.F, self.rows, self.y) if problem.free else None
        return unchecked(SCHLCP, Q=Q, R=R, F=F, **common)


class Equilibration:
    """`symmetric` and `by_rows` equilibrate a problem's matrices, and `sized` then its q."""

    def __init__(self, structure: Structure) -> None:
        self._structure, self.problem = structure, structure.problem

    @cached_property
    def symmetric(self) -> Scaling:
        return _symmetric(self.problem)

    @cached_property
    def by_rows(self) -> Scaling:
        return _by_rows(self.problem)

    @cached_property
    def symmetric_sized(self) -> Scaling:
        return self.sized(self.symmetric)

    @cached_property
    def prefers_rows(self) -> bool:
        """Whether the symmetric scaling shows that the problem is far from monotone.

        That scaling keeps each product xᵢsᵢ, so a monotone problem stays monotone. But it cannot
        undo factors that the user gave to the rows alone, and these make the handicap huge.
        """
        return not has_operators(self.problem) and _is_lopsided(self.problem, self.symmetric)

    def of_matrices(self, is_first: bool) -> Scaling:
        """The scaling to try first, or else the other."""
        return self.by_rows if self.prefers_rows == is_first else self.symmetric

    def _weight_sizes(self, scaling: Scaling, weight: Array) -> Array:
        """For each subproblem, the size at which x and s can have the product `weight`."""
        pairs = self._structure.subproblems.columns.part(slice(weight.size))
        return np.sqrt(pairs.max(weight / (scaling.x * scaling.s)))

    def sized(
        self, scaling: Scaling, weight: Array | None = None, trust_slacks: bool = True
    ) -> Scaling:
        """Each subproblem scaled as a whole, so that its q and its weight are at most about 1.

        A row that is plainly slack has no say in that. It is scaled down until it reads s ≈ 1,
        and its x with it, which keeps a monotone problem so.
        """
        (rows, columns), n = self._structure.subproblems, self.problem.cone.dim
        weight = self.problem.weight if weight is None else weight
        taken = np.maximum.reduce(
            [each.terms(each.taken * each.able) for each in self._structure.slacks.values()]
        )
        data = scaling.rows * np.maximum(np.abs(self.problem.q), taken)  # a block counts as a whole
        size = rows.max(data * (taken == 0))
        if weight is not None:
            size = np.maximum(size, self._weight_sizes(scaling, weight))
        size = np.where(size > 0, size, rows.min(data, data > 0))
        plain = (data > _PLAINLY_SLACK * rows.spread(size)) & trust_slacks
        size = np.maximum(np.where(size < np.inf, size, 0.0), rows.max(data * ~plain))
        # One with no data is kept as small as the others, or its errors would outgrow their data.
        size = np.where(size > 0, size, min(1.0, largest(size)))
        size = np.ldexp(1.0, np.frexp(or_one(size))[1] - 1)
        factor = columns.spread(size)
        equations, y = scaling.rows / rows.spread(size), scaling.y * factor[n:]
        pair = {"x": scaling.x * factor[:n], "s": scaling.s * factor[:n]}
        for name, slacks in self._structure.slacks.items() if plain.any() else ():
            loose = slacks.able & (
                self.problem.cone.blocks.peak(plain[slacks.rows].astype(float)) > 0
            )
            growth = power_of_two(np.where(loose, np.maximum(slacks.needed / pair[name], 1), 1))
            pair = {k: unit * growth if k == name else unit / growth for k, unit in pair.items()}
            equations = equations / np.maximum(slacks.by_row(growth), 1)
        return Scaling(equations, pair["x"], pair["s"], y)


def _symmetric(problem: SCHLCP) -> Scaling:
    """x and s of each block scale inversely: M becomes DMD."""
    if isinstance(problem, LCP):
        d = _symmetric_factors(problem.M, problem.cone.blocks.peak)
        return Scaling(d, d, 1 / d, np.zeros(0))
    order, n = mixed_order(problem), problem.cone.dim
    if order is None or not problem.free:
        return _horizontal(problem, inversely=True)

    def peak(values: Array) -> Array:
        return np.concatenate([problem.cone.blocks.peak(values[:n]), np.abs(values[n:])])

    # An LCP with free variables, which scale with their own equations
    rows, K = (
        1 / power_of_two(or_one(row_peaks(problem.R))),
        sparse.hstack([sparse.csr_array(problem.Q), sparse.csr_array(problem.F)], "csr"),
    )
    d = _symmetric_factors(scaled(K, rows, np.ones(rows.size))[order], peak)
    rows[order] *= d
    return Scaling(rows, d[:n], 1 / d[:n], d[n:])


def _symmetric_factors(M: Matrix, peak: Callable[[Array], Array]) -> Array:
    """Ruiz's, from a unit diagonal."""
    diagonal, magnitudes = peak(M.diagonal()), Magnitudes(M)
    d = np.where(diagonal > 0, diagonal, or_one(diagonal.max(initial=0))) ** -0.5
    return ruiz(lambda d: peak(np.maximum(*magnitudes.peaks(d, d))), d)


def _is_lopsided(problem: SCHLCP, scaling: Scaling) -> bool:
    """A monotone M has |Mᵢⱼ + Mⱼᵢ| ≤ 2√(MᵢᵢMⱼⱼ), so each row is about as large as its column.

    Mixed equations hide M. There, it is pairs of columns of very different sizes that give it away.
    """
    peak = problem.cone.blocks.peak

    def differ(M: Matrix, factors: Array) -> bool:
        rows, columns = map(peak, Magnitudes(M).peaks(factors, scaling.x))
        return bool((np.maximum(rows, columns) > LOPSIDED * np.minimum(rows, columns)).any())

    if isinstance(problem, LCP):
        return differ(problem.M, scaling.rows)
    if (order := mixed_order(problem)) is not None:
        paired = order[: problem.cone.dim]
        return differ(problem.Q[paired], scaling.rows[paired])
    sizes = peak(Magnitudes(problem.R).peaks(scaling.rows, scaling.s)[1])
    return bool((LOPSIDED**0.5 * sizes[sizes > 0] < 1).any())


def _by_rows(problem: SCHLCP) -> Scaling:
    """Rows and then columns get an ∞-norm of 1, whatever factors the user gave to the rows."""
    if not isinstance(problem, LCP):
        return _horizontal(problem, inversely=False)
    peak, ones = problem.cone.blocks.peak, np.ones(problem.q.size)
    by_row = peak(row_peaks(problem.M))
    if not by_row.all():  # a row of zeros says only s = q, so it takes the others' size
        size = largest(problem.q[by_row > 0] / by_row[by_row > 0]) or 1.0
        by_row = np.where(by_row > 0, by_row, peak(problem.q) / size)
    rows = 1 / power_of_two(or_one(by_row))
    by_column = peak(Magnitudes(problem.M).peaks(rows, ones)[1])
    by_column[by_column > _SMALL_COLUMN] = 1.0
    return Scaling(rows, 1 / power_of_two(or_one(by_column)), 1 / rows, np.zeros(0))


def _horizontal(problem: SCHLCP, inversely: bool) -> Scaling:
    """Rows and then columns. If x and s scale `inversely`, their columns only get equal norms."""
    peak, n, m = problem.cone.blocks.peak, problem.cone.dim, problem.free
    F = problem.F if m else np.zeros((n, 0))
    Q, R, F = (Magnitudes(matrix) for matrix in (problem.Q, problem.R, F))
    rows, x, y = np.ones(n + m), np.ones(n), np.ones(m)
    of_Q, of_R = largest(Q.peaks(rows, x)[1]), largest(R.peaks(rows, x)[1])
    product = power_of_two(np.array(of_Q / of_R if of_Q and of_R else 1.0))

    def norms(rows: Array, x: Array, s: Array, y: Array) -> list[Array]:
        by_row, by_column = zip(Q.peaks(rows, x), R.peaks(rows, s), F.peaks(rows, y), strict=True)
        return [np.maximum.reduce(by_row), peak(by_column[0]), peak(by_column[1]), by_column[2]]

    rows = 1 / power_of_two(or_one(norms(rows, x, product * x, y)[0]))
    if not inversely:
        x, s, y = (1 / power_of_two(or_one(each)) for each in norms(rows, x, product * x, y)[1:])
        return Scaling(rows, x, product * s, y)

    def peaks(d: Array) -> Array:
        rows, x, y = np.split(d, [n + m, 2 * n + m])
        by_row, of_x, of_s, of_y = norms(rows, x, product / x, y)
        return np.concatenate([by_row, np.where(of_x * of_s > 0, of_x / or_one(of_s), 1.0), of_y])

    rows, x, y = np.split(ruiz(peaks, np.concatenate([rows, x, y])), [n + m, 2 * n + m])
    return Scaling(rows, x, product / x, y)

"""Equilibration: units in which a complementarity problem's data are about 1.

Every factor is a power of two, so changing units adds no rounding, and is constant on each block,
so the cone stays the same.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array, largest
from solvers.prepare.mixed import mixed_order
from solvers.problems import LCP, SCHLCP, Point, unchecked
from solvers.structure.complementarity import Structure
from solvers.support.checks import Matrix
from solvers.support.matrices import (
    Magnitudes,
    dense,
    is_level,
    or_one,
    power_of_two,
    row_peaks,
    scaled,
)

_SWEEPS = 12  # each halves the spread of the exponents, so this covers the range of a float
_SMALL_COLUMN = 1e-2  # of its rows; a larger column may be small by chance, and not by its unit
_PLAINLY_SLACK = 100  # times the data that x and s must meet; nearer rows cost at most two digits


class Units(NamedTuple):
    """The user's x is `x` times the scaled one, and so on; the equations are times `rows`."""

    rows: Array
    x: Array
    s: Array
    y: Array

    @classmethod
    def of_sizes(cls, rows: Array, point: Point) -> Units:
        """Those in which rows and variables of these sizes are about 1."""
        return cls(1 / power_of_two(rows), *map(power_of_two, point))

    def to_user(self, point: Point) -> Point:
        return Point(point.x * self.x, point.s * self.s, point.y * self.y)

    def from_user(self, point: Point) -> Point:
        return Point(point.x / self.x, point.s / self.s, point.y / self.y)

    def problem(self, problem: SCHLCP) -> SCHLCP:
        """The problem in these units, dense if it is small or full enough to be faster so."""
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
    """Units for a problem. `symmetric` and `by_rows` level its matrices, and `sized` then its q."""

    def __init__(self, structure: Structure) -> None:
        self._structure, self.problem = structure, structure.problem

    @cached_property
    def symmetric(self) -> Units:
        return _symmetric_units(self.problem)

    @cached_property
    def by_rows(self) -> Units:
        return _row_units(self.problem)

    @cached_property
    def symmetric_sized(self) -> Units:
        return self.sized(self.symmetric)

    @cached_property
    def by_rows_sized(self) -> Units:
        return self.sized(self.by_rows)

    def _weight_sizes(self, units: Units, weight: Array) -> Array:
        """For each subproblem, the size at which x and s can have the product `weight`."""
        pairs = self._structure.subproblems.columns.part(slice(weight.size))
        return np.sqrt(pairs.max(weight / (units.x * units.s)))

    def sized(self, units: Units, weight: Array | None = None, trust_slacks: bool = True) -> Units:
        """Each subproblem scaled as a whole, so that its q and its weight are at most about 1.

        A row that is plainly slack has no say in that. It is scaled down until it reads s ≈ 1,
        and its x with it, which keeps a monotone problem so.
        """
        (rows, columns), n = self._structure.subproblems, self.problem.cone.dim
        weight = self.problem.weight if weight is None else weight
        taken = np.maximum.reduce(
            [each.terms(each.taken * each.able) for each in self._structure.slacks.values()]
        )
        data = units.rows * np.maximum(np.abs(self.problem.q), taken)  # a block counts as a whole
        size = rows.max(data * (taken == 0))
        if weight is not None:
            size = np.maximum(size, self._weight_sizes(units, weight))
        size = np.where(size > 0, size, rows.min(data, data > 0))
        plain = (data > _PLAINLY_SLACK * rows.spread(size)) & trust_slacks
        size = np.maximum(np.where(size < np.inf, size, 0.0), rows.max(data * ~plain))
        # One with no data is kept as small as the others, or its errors would outgrow their data.
        size = np.where(size > 0, size, min(1.0, largest(size)))
        size = np.ldexp(1.0, np.frexp(or_one(size))[1] - 1)
        factor = columns.spread(size)
        equations, y = units.rows / rows.spread(size), units.y * factor[n:]
        pair = {"x": units.x * factor[:n], "s": units.s * factor[:n]}
        for name, slacks in self._structure.slacks.items() if plain.any() else ():
            loose = slacks.able & (
                self.problem.cone.blocks.peak(plain[slacks.rows].astype(float)) > 0
            )
            growth = power_of_two(np.where(loose, np.maximum(slacks.needed / pair[name], 1), 1))
            pair = {k: unit * growth if k == name else unit / growth for k, unit in pair.items()}
            equations = equations / np.maximum(slacks.by_row(growth), 1)
        return Units(equations, pair["x"], pair["s"], y)


def _symmetric_units(problem: SCHLCP) -> Units:
    """Units in which x and s of each block scale inversely, so a monotone problem stays so."""
    if isinstance(problem, LCP):
        d = _symmetric_scaling(problem.M, problem.cone.blocks.peak)
        return Units(d, d, 1 / d, np.zeros(0))
    order, n = mixed_order(problem), problem.cone.dim
    if order is None or not problem.free:
        return _horizontal_units(problem, monotone=True)

    def peak(values: Array) -> Array:
        return np.concatenate([problem.cone.blocks.peak(values[:n]), np.abs(values[n:])])

    # An LCP with free variables, which scale with their own equations
    rows, K = (
        1 / power_of_two(or_one(row_peaks(problem.R))),
        sparse.hstack([sparse.csr_array(problem.Q), sparse.csr_array(problem.F)], "csr"),
    )
    d = _symmetric_scaling(scaled(K, rows, np.ones(rows.size))[order], peak)
    rows[order] *= d
    return Units(rows, d[:n], 1 / d[:n], d[n:])


def _symmetric_scaling(M: Matrix, peak: Callable[[Array], Array]) -> Array:
    """Ruiz's equilibration, from a unit diagonal."""
    diagonal, magnitudes = peak(M.diagonal()), Magnitudes(M)
    d = power_of_two(np.where(diagonal > 0, diagonal, or_one(diagonal.max(initial=0))) ** -0.5)
    for _ in range(_SWEEPS):
        peaks = peak(np.maximum(*magnitudes.peaks(d, d)))
        if is_level(peaks):
            break
        d *= power_of_two(or_one(peaks) ** -0.5)
    return d


def _row_units(problem: SCHLCP) -> Units:
    """Units that do not depend on how the user scaled the rows, and that level the columns."""
    if not isinstance(problem, LCP):
        return _horizontal_units(problem, monotone=False)
    peak, ones = problem.cone.blocks.peak, np.ones(problem.q.size)
    by_row = peak(row_peaks(problem.M))
    if not by_row.all():  # a row of zeros says only s = q, so it takes the others' size
        size = largest(problem.q[by_row > 0] / by_row[by_row > 0]) or 1.0
        by_row = np.where(by_row > 0, by_row, peak(problem.q) / size)
    rows = 1 / power_of_two(or_one(by_row))
    by_column = peak(Magnitudes(problem.M).peaks(rows, ones)[1])
    by_column[by_column > _SMALL_COLUMN] = 1.0
    return Units(rows, 1 / power_of_two(or_one(by_column)), 1 / rows, np.zeros(0))


def _horizontal_units(problem: SCHLCP, monotone: bool) -> Units:
    peak, n = problem.cone.blocks.peak, problem.cone.dim
    rows, x, s, y = np.ones(problem.q.size), np.ones(n), np.ones(n), np.ones(problem.free)
    F = problem.F if problem.free else np.zeros((n, 0))
    magnitudes = [Magnitudes(matrix) for matrix in (problem.Q, problem.R, F)]

    def peaks() -> list[tuple[Array, Array]]:
        return [each.peaks(rows, cols) for each, cols in zip(magnitudes, (x, s, y), strict=True)]

    (_, Q), (_, R), _ = peaks()
    if largest(Q) and largest(R):
        s *= power_of_two(np.array(largest(Q) / largest(R)))
    for _ in range(_SWEEPS):
        by_row = np.maximum.reduce([by_row for by_row, _ in peaks()])
        rows = rows / power_of_two(or_one(by_row))
        (_, Q), (_, R), (_, free) = peaks()
        Q, R = peak(Q), peak(R)
        if monotone:
            Q = np.sqrt(np.where(Q * R > 0, Q / or_one(R), 1.0))
            R = 1 / power_of_two(Q)
        x, s, y = (old / power_of_two(or_one(new)) for old, new in [(x, Q), (s, R), (y, free)])
        if is_level(np.concatenate([Q, R, free])):
            break
    return Units(rows, x, s, y)

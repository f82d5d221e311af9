"""A scaling in which a conic program's data are about 1."""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array, Indices, smallest
from solvers.prepare.ruiz import ruiz
from solvers.problems import Point, changed
from solvers.problems.program import ConicProgram, block_peaks
from solvers.result import Status
from solvers.structure.program import objective_pull
from solvers.structure.subproblems import Subproblems
from solvers.structure.transform import Ray, Transform
from solvers.support.matrices import Magnitudes, or_one, power_of_two, row_indices, scaled

_GEOMETRIC_SWEEPS = 4  # they need only give Ruiz's sweeps a fair start


class EquilibratedProgram(Transform):
    """x, s and each subproblem's objective over their typical sizes. A and P must be CSR.

    `constant` has the size of any terms that each subproblem's objective has left out.
    """

    def __init__(self, source: ConicProgram, labels: Subproblems, constant: Array) -> None:
        x, s, objective = _typical_sizes(source, labels, constant)
        self.x_size, self.s_size, self.objective_sizes, self._labels = x, s, objective, labels
        self.y_size = labels.rows.spread(objective) / s
        self.c_size = c = labels.columns.spread(objective) / x
        P = None if source.P is None else scaled(source.P, 1 / c, x)
        A = scaled(source.A, 1 / s, x)
        self.program = changed(source, c=source.c / c, A=A, b=source.b / s, P=P)

    def from_user(self, point: Point) -> Point:
        return Point(point.x / self.x_size, point.s / self.s_size, point.y / self.y_size)

    def to_user(self, point: Point) -> Point:
        return Point(point.x * self.x_size, point.s * self.s_size, point.y * self.y_size)

    def ray_to_user(self, ray: Ray) -> Ray:
        """Only in the subproblem where it comes nearest to a proof."""
        status, z = ray
        if status is Status.INFEASIBLE:
            labels, constants, sizes = self._labels.rows, self.program.b, self.y_size
        else:
            labels, constants, sizes = self._labels.columns, self.program.c, self.x_size
        if labels.groups > 1:
            z = z * (labels.of == labels.sum(constants * z).argmin())
        return status, z * sizes


def _geometric(i: Indices, j: Indices, entries: Array, shape: tuple[int, int]) -> Array:
    """Column scales with which each row's and each column's entries have a geometric mean near 1.

    Ruiz's scaling looks only at the largest entries, and so can leave most of the others tiny.
    """
    logs, columns = np.log(abs(entries)), np.zeros(shape[1])
    in_row, in_column = np.bincount(i, minlength=shape[0]), np.bincount(j, minlength=shape[1])
    for _ in range(_GEOMETRIC_SWEEPS):
        rows = -np.bincount(i, logs + columns.take(j), shape[0]) / np.maximum(in_row, 1)
        columns = -np.bincount(j, logs + rows.take(i), shape[1]) / np.maximum(in_column, 1)
    return np.exp(columns)


def _typical_sizes(
    program: ConicProgram, labels: Subproblems, constant: Array
) -> tuple[Array, Array, Array]:
    A, P, m, blocks = program.A, program.P, program.equalities, program.cone.blocks
    columns = labels.columns
    magnitudes, curvature = Magnitudes(A), None if P is None else P.diagonal()

    # A bound can follow its variable's scale, so it has no say in it.
    counts = np.diff(A.indptr)
    bound = (counts <= 1) & np.r_[np.ones(m, dtype=bool), blocks.sizes[blocks.owner] == 1]
    entry_rows = row_indices(A)
    counted = np.flatnonzero(~bound[entry_rows] & (A.data != 0))

    def middle(x: Array) -> Array:
        """Each subproblem's typical quadratic term."""
        assert curvature is not None
        return columns.median(curvature * x * x, curvature > 0)

    def equilibrated(x: Array) -> Array:
        """Ruiz's column scales, from given ones."""
        by_row = block_peaks(program, magnitudes.peaks(np.ones(A.shape[0]), x)[0])
        bend = 0.0 if curvature is None else curvature / columns.spread(or_one(middle(x)))

        def peaks(d: Array) -> Array:
            x = d[bound.size :]
            by_row, by_col = magnitudes.peaks(d[: bound.size] * ~bound, x)
            return np.append(block_peaks(program, by_row), np.maximum(by_col, bend * x * x))

        return ruiz(peaks, np.append(1 / or_one(by_row), x), bits=1)[bound.size :]

    # A curved cone's rows share one scale, so tiny entries there say nothing about the columns.
    x = np.ones(A.shape[1])
    if blocks.widest <= 1:
        x = _geometric(entry_rows[counted], A.indices[counted], A.data[counted], A.shape)
    x = equilibrated(x)
    by_row = block_peaks(program, magnitudes.peaks(np.ones(A.shape[0]), x)[0])

    # An empty row or column has no scale but that of its own b or c, so it sets no other's.
    s, b = power_of_two(or_one(by_row)), block_peaks(program, program.b)
    extent = labels.rows.max(b / s * (by_row > 0))
    if curvature is not None:  # where b is 0, only the objective gives x a size
        extent = np.where(extent > 0, extent, columns.max(objective_pull(program, x)))
    size = power_of_two(or_one(extent))
    x = x * columns.spread(size)
    s = np.where(by_row > 0, s * labels.rows.spread(size), power_of_two(or_one(b)))
    objective = columns.max(np.abs(program.c) * x)
    if curvature is not None:
        objective = np.maximum(objective, middle(x))
    objective = np.where(objective > 0, objective, constant)
    # A subproblem with no objective must not outweigh the others in the gap.
    least = smallest(objective[objective > 0]) if objective.any() else 1.0
    return x, s, power_of_two(np.where(objective > 0, objective, least))

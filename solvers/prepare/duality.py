"""A conic program's dual, for when that has the smaller Newton system.

A cone row with one entry, aᵢxⱼ + sᵢ = bᵢ, "owns" xⱼ: it only renames sᵢ. In the dual those rows
need no variables of their own. So a program over a matrix variable, as modelling tools write it,
becomes a matrix inequality with one variable for each of its other constraints.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices
from solvers.problems import Point, changed
from solvers.problems.program import ConicProgram
from solvers.result import Status
from solvers.structure.noise import moved_constants
from solvers.structure.subproblems import Labels, Subproblems
from solvers.structure.transform import Ray, Transform

# Entries. A column becomes a row of its owner's block, and ties together the variables of all that
# block's rows. Beyond this it would make a dense matrix of note, so it goes to the narrowest block.
_LONG_COLUMN = 100


def owners(program: ConicProgram) -> tuple[Indices, Indices]:
    """Rows that own a variable, and those variables. A and P must be CSR."""
    A, m, blocks = program.A, program.equalities, program.cone.blocks
    rows = m + np.flatnonzero(np.diff(A.indptr[m:]) == 1)
    if program.P is not None:
        rows = rows[np.diff(program.P.indptr)[A.indices[A.indptr[rows]]] == 0]
    # Prefer wide blocks, and then small bounds, which cancel less in x = (b - s)/a.
    bounds = np.abs(program.b[rows] / A.data[A.indptr[rows]])
    widths = blocks.sizes[blocks.owner[rows - m]]
    is_long = np.bincount(A.indices)[A.indices[A.indptr[rows]]] > _LONG_COLUMN
    rows = rows[np.lexsort((bounds, np.where(is_long, widths, -widths)))]
    columns, first = np.unique(A.indices[A.indptr[rows]], return_index=True)
    return rows[first], columns


class Dual(Transform):
    """Its variables are y on the rows that own nothing, and a copy of the x that P acts on."""

    def __init__(self, primal: ConicProgram, rows: Indices, columns: Indices) -> None:
        A, b, c, m = primal.A, primal.b, primal.c, primal.equalities
        self._primal, self._rows, self._columns = primal, rows, columns
        self._a = a = A.data[A.indptr[rows]]
        self._rest, self._free = rest, free = _others(rows, b.size), _others(columns, c.size)
        curved = free[:0] if primal.P is None else np.flatnonzero(np.diff(primal.P.indptr))

        # Each dual equation Px + A'y + c = 0 becomes an equality, or its owner's cone row.
        place, factor = np.empty(c.size, dtype=np.intp), np.ones(c.size)
        place[free], place[columns] = np.arange(free.size), free.size + rows - m
        factor[columns] = 1 / a
        equations, P = A[rest].T, None
        if curved.size:
            equations = sparse.hstack([equations, primal.P[:, curved]])
            blocks = [sparse.csr_array((rest.size,) * 2), primal.P[curved][:, curved]]
            P = sparse.csr_array(sparse.block_diag(blocks))
        equations, size = equations.tocoo(), free.size + primal.cone.dim
        values = np.r_[equations.data * factor[equations.row], -np.ones(rest.size - m)]
        i = np.r_[place[equations.row], free.size + rest[m:] - m]
        j = np.r_[equations.col, np.arange(m, rest.size)]
        rhs, corner = np.zeros(size), np.zeros(c.size)
        rhs[place], corner[columns] = -c * factor, b[rows] / a
        self.constant = np.abs(c * corner)  # the terms that the dual's objective leaves out
        self._curved = curved
        at_corner = moved_constants(b, A, -corner) if corner.any() else b
        self.program = changed(
            primal,
            c=np.r_[at_corner[rest], np.zeros(curved.size)],
            A=sparse.csr_array((values, (i, j)), shape=(size, rest.size + curved.size)),
            b=rhs,
            equalities=free.size,
            P=P,
        )

    @staticmethod
    def is_smaller(primal: ConicProgram, owned: int) -> bool:
        curved = 0 if primal.P is None else np.count_nonzero(np.diff(primal.P.indptr))
        if curved and primal.cone.blocks.widest <= 1:
            curved = primal.P.nnz  # the dual has P twice, and no dense block to make up for it
        return bool(primal.cone.dim + curved < 2 * owned)

    def to_user(self, point: Point) -> Point:
        return self._primal_point(point, self._primal.b)

    def ray_to_user(self, ray: Ray) -> Ray:
        """A ray that proves one side infeasible improves the other side's objective."""
        (status, z), free = ray, self._free.size
        if status is Status.INFEASIBLE:
            return Status.UNBOUNDED, self._primal_point(Point(0 * z, z, z), 0 * self._primal.b).x
        in_cone = self._primal.cone.project(-(self.program.A @ z)[free:])
        return Status.INFEASIBLE, np.append(z[: self._primal.equalities], in_cone)

    def _primal_point(self, dual: Point, b: Array) -> Point:
        primal, free, m = self._primal, self._free.size, self._primal.equalities
        s = np.concatenate([np.zeros(m), dual.y[free:]])
        x = np.empty(primal.c.size)
        x[self._free] = -dual.y[:free]
        x[self._columns] = (b[self._rows] - s[self._rows]) / self._a
        return Point(x, s, np.concatenate([dual.x[:m], dual.s[free:]]))

    def from_user(self, point: Point) -> Point:
        m, free = self._primal.equalities, point.x[self._free]
        u = np.append(point.y[self._rest], point.x[self._curved])
        return Point(u, np.r_[0 * free, point.y[m:]], np.r_[-free, point.s[m:]])

    def subproblems(self, primal: Subproblems) -> Subproblems:
        (rows, groups), (columns, _), m = primal.rows, primal.columns, self._primal.equalities
        labels = np.append(columns[self._free], rows[m:])
        variables = np.append(rows[self._rest], columns[self._curved])
        return Subproblems(Labels(labels, groups), Labels(variables, groups))

    def primal_sizes(self, cost: Array, y: Array) -> tuple[Array, Array]:
        """The typical sizes of the primal x and s, from those of the dual's c and y."""
        free, x = self._free.size, np.empty(self._primal.c.size)
        s = np.concatenate([cost[: self._primal.equalities], y[free:]])
        x[self._free], x[self._columns] = y[:free], s[self._rows] / abs(self._a)
        return x, s


def _others(chosen: Indices, size: int) -> Indices:
    mask = np.ones(size, dtype=bool)
    mask[chosen] = False
    return np.flatnonzero(mask)

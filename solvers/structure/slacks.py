"""Slacks: blocks of a cone's variable that each occur in one equation alone.

A slack can take up its equation's right-hand side. Where it does, that datum says nothing about
the size of anything else, however large it is.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra
from jordan.arrays import Array, Mask
from solvers.problems.program import ConicProgram
from solvers.support.checks import Matrix, is_operator
from solvers.support.matrices import is_dense

# A block is well inside the cone if its least eigenvalue is this share of its datum. That is far
# above the error of a point worth judging, and below any slack that could be called plain.
_DEPTH = 1e-3


class Slacks:
    """The slacks among the z in `matrix @ z + ... = q`, whose last entries are in the cone.

    A matrix of None is the identity, in the last rows.

    Coordinate j occurs in equation `rows[j]`, if it is `alone`. `able` marks the blocks that
    could take up their part of q from well inside the cone, as `taken`, of size `needed`.
    """

    def __init__(self, matrix: Matrix, cone: JordanAlgebra, q: Array) -> None:
        self._cone, self._equations, self._is_identity = cone, q.size, matrix is None
        self._identity = cone.identity()
        self.rows, self._entries = np.arange(q.size - cone.dim, q.size), np.ones(cone.dim)
        self.alone: Mask = np.ones(cone.dim, dtype=bool)
        if is_operator(matrix):  # it shows no entry, and so no slack
            matrix = matrix.shape
        elif is_dense(matrix):
            single = np.count_nonzero(matrix, axis=0) == 1  # the rest need no conversion
            matrix = matrix * single if single.any() else matrix.shape
        if matrix is not None:
            columns = matrix if getattr(matrix, "format", "") == "csc" else sparse.csc_array(matrix)
            ends = columns.indptr[columns.shape[1] - cone.dim :]
            self.alone = cone.blocks.peak(np.diff(ends) - 1.0) == 0
            places = ends[:-1][self.alone]
            self.rows[:] = 0
            self.rows[self.alone] = columns.indices[places]
            self._entries[self.alone] = columns.data[places]
        taken = np.zeros(cone.dim)
        taken[self.alone] = q[self.rows[self.alone]] / self._entries[self.alone]
        self.taken, self.needed = taken, cone.blocks.peak(taken)
        self.able = self.well_inside(taken, self.needed > 0)

    def well_inside(self, z: Array, among: Mask) -> Mask:
        cone, e = self._cone, self._identity
        lack = _DEPTH * self.needed * e - z
        among = among & (cone.blocks.spread(cone.blocks.sums(lack * e)) < 0)
        if (
            cone.blocks.widest > 1 and cone.blocks.sums(among.astype(float)).max() > 1
        ):  # trace is not all
            among &= cone.blocks.peak(cone.project(lack * among)) == 0
        return among

    def by_row(self, values: Array) -> Array:
        """For each equation, the greatest of the values that belong to its slacks."""
        greatest = np.zeros(self._equations)
        if self._is_identity:
            greatest[self._equations - values.size :] = values
            return greatest
        np.maximum.at(greatest, self.rows[self.alone], values[self.alone])
        return greatest

    def terms(self, z: Array) -> Array:
        """The size of each equation's slack term."""
        return self.by_row(np.abs(self._entries) * self._cone.blocks.peak(z))

    def taken_up(self, z: Array | None = None) -> Mask:
        """The equations whose datum a slack takes up at z, or could take up."""
        inside = self.able if z is None else self.well_inside(z, self.able)
        return self.by_row(inside.astype(float)) > 0


def of_equalities(program: ConicProgram) -> Slacks | None:
    """The program's s where it only renames a variable that is the slack of an equality.

    That is how LP and SeDuMi files write an inequality. A and P must be CSR.
    """
    A, m, dim = program.A, program.equalities, program.cone.dim
    plain = (np.bincount(A.indices, minlength=A.shape[1]) == 2) & (program.c == 0)
    if program.P is not None:
        plain &= np.diff(program.P.indptr) == 0
    rows = m + np.flatnonzero((np.diff(A.indptr[m:]) == 1) & (program.b[m:] == 0))
    owner = np.full(A.shape[1], -1)
    owner[A.indices[A.indptr[rows]]] = rows
    entries = np.flatnonzero((plain & (owner >= 0))[A.indices[: A.indptr[m]]])
    if not entries.size:
        return None
    equations, first = np.unique(A.indptr.searchsorted(entries, "right") - 1, return_index=True)
    rows = owner[A.indices[entries[first]]]
    values = -A.data[entries[first]] / A.data[A.indptr[rows]]
    matrix = sparse.csc_array((values, (equations, rows - m)), shape=(m + dim, dim))
    return Slacks(matrix, program.cone, program.b)

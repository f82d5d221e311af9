"""Faces of a program's cone in which some rows and columns of its real matrices are 0.

A link is a y with A'y = 0 and b'y = 0, so that y·s = 0 at every feasible s. Where s may be nonzero,
y is a nonnegative diagonal. Those diagonal entries of s are then 0, and so are their rows and
columns. On the smaller face y may be anything in those, so one link can lead to the next. This is
Borwein and Wolkowicz's facial reduction, with Permenter and Parrilo's diagonal approximation.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra, Product, Symmetric
from jordan.arrays import Array, Indices, Mask
from jordan.kernels.direct_sum import side_by_side
from jordan.kernels.half_lines import HalfLines
from jordan.kernels.matrix_stack import is_real_stack
from solvers.problems import changed
from solvers.problems.program import ConicProgram
from solvers.structure.noise import ROUNDING
from solvers.support.matrices import row_indices

_Crossings = tuple[Indices, Indices]


class Face:
    """`is_zero` marks the rows of the program in which s is 0 on this face. A must be CSR."""

    def __init__(self, whole: ConicProgram, is_zero: Mask, crossings: _Crossings) -> None:
        self.whole, self.is_zero, self._crossings = whole, is_zero, crossings

    @classmethod
    def whole_cone(cls, program: ConicProgram) -> Face:
        """An entry's crossings are the diagonal entries in its row and in its column."""
        m, size = program.equalities, program.b.size
        left, right = np.full((2, size), -1)
        for V, where, _ in program.cone.parts:
            rows = np.arange(m, size)[where]
            if isinstance(V, HalfLines):
                left[rows] = right[rows] = rows
            elif is_real_stack(V):
                i, j = V.pairs
                diagonal = rows[i == j]
                left[rows], right[rows] = diagonal[i], diagonal[j]
        return cls(program, np.arange(size) < m, (left, right))

    @cached_property
    def is_diagonal(self) -> Mask:
        """The half lines and diagonal entries that are not yet known to be 0."""
        found: Mask = (self._crossings[0] == np.arange(self.is_zero.size)) & ~self.is_zero
        found &= self._crossings[0] == self._crossings[1]
        return found

    def exposed_by(self, link: Array) -> Face:
        vanishes = np.append(self.is_diagonal & (link > 0), False)  # the last is for no crossing
        left, right = self._crossings
        return Face(self.whole, self.is_zero | vanishes[left] | vanishes[right], self._crossings)

    def is_link(self, y: Array) -> bool:
        """Whether y meets a link's conditions, each to the rounding of its own terms."""
        A, b = self.whole.A, self.whole.b
        if (y[self.is_diagonal] < 0).any() or y[~(self.is_diagonal | self.is_zero)].any():
            return False
        misses, terms = np.append(y @ A, y @ b), np.append(abs(y) @ abs(A), abs(y) @ abs(b))
        return bool((abs(misses) <= ROUNDING * terms).all())

    def link(self) -> Array | None:
        """The sum of the links that single rows give, or None.

        A row with one entry owns its variable. A row less multiples of its variables' owners has no
        variable left, and is a link if it has no constant and one sign on the diagonal.
        """
        A, b, is_diagonal = self.whole.A, self.whole.b, self.is_diagonal
        rows = np.flatnonzero(is_diagonal | self.is_zero)
        B = A[rows]
        B.eliminate_zeros()
        single = np.flatnonzero(np.diff(B.indptr) == 1)
        single = single[np.argsort(self.is_zero[rows[single]], kind="stable")]  # the last is kept
        owner, pivot = np.full(A.shape[1], -1), np.ones(A.shape[1])
        owner[B.indices[B.indptr[single]]] = rows[single]
        pivot[B.indices[B.indptr[single]]] = B.data[B.indptr[single]]
        i, owners, weights = row_indices(B), owner[B.indices], -B.data / pivot[B.indices]

        def total(values: Array | Mask) -> Array:
            return np.bincount(i, values, rows.size).astype(float)

        rises = (total(is_diagonal[owners] & (weights > 0)) > 0) | is_diagonal[rows]
        falls = total(is_diagonal[owners] & (weights < 0)) > 0
        is_link = (rises != falls) & (total(owners < 0) == 0)
        is_link &= b[rows] + total(weights * b[owners]) == 0
        if not is_link.any():
            return None
        peaks = np.ones(rows.size)
        np.maximum.at(peaks, i, abs(weights) * is_diagonal[owners])
        factors = is_link * np.where(rises, 1.0, -1.0) / peaks
        y = np.zeros(b.size)
        y[rows] = factors
        np.add.at(y, owners, factors[i] * weights)
        return y

    def matrices(self) -> list[Indices]:
        """The rows of each real matrix."""
        rows = np.arange(self.whole.equalities, self.is_zero.size)
        return [
            block
            for V, where, _ in self.whole.cone.parts
            if is_real_stack(V)
            for block in rows[where].reshape(V.count, -1)
        ]

    @cached_property
    def reduced(self) -> tuple[ConicProgram, Indices]:
        """The program on this face, and the rows of the whole one that it has."""
        whole, everything = self.whole, np.arange(self.whole.equalities, self.is_zero.size)
        lines, curved = [everything[:0]], list[tuple[JordanAlgebra, Indices]]()
        for V, where, _ in whole.cone.parts:
            rows = everything[where]
            if isinstance(V, HalfLines):
                lines.append(rows[~self.is_zero[rows]])
            elif not is_real_stack(V):
                curved.append((V, rows))
        by_order: dict[int, list[Indices]] = {}
        for rows in self.matrices():
            order = int(self.is_diagonal[rows].sum())
            by_order.setdefault(order, []).append(rows[~self.is_zero[rows]])
        for order, blocks in by_order.items():
            if order > 1:
                stack = Product(*[Symmetric(order)] * len(blocks)).kernel
                curved.append((stack, np.concatenate(blocks)))
            else:
                lines += blocks
        is_filled = (np.diff(whole.A.indptr) > 0) | (whole.b != 0)
        equalities, half_lines = np.flatnonzero(self.is_zero & is_filled), np.concatenate(lines)
        kept = np.concatenate([equalities, half_lines, *(rows for _, rows in curved)])
        kernels = [V for V, _ in curved]
        if half_lines.size or not kernels:
            kernels.insert(0, HalfLines(half_lines.size))
        A, b, cone = sparse.csr_array(whole.A[kept]), whole.b[kept], side_by_side(kernels)
        return changed(whole, A=A, b=b, equalities=equalities.size, cone=cone), kept

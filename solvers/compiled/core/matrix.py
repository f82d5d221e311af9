"""A square matrix by rows. A dense row holds its first columns, and a sparse one lists its own."""

from typing import Any

import cython
from cython import bint, p_double, p_int, void

from solvers.compiled.core.vectors import Owner, address, copy, dot, reals_of


@cython.final
@cython.cclass
class Rows(Owner):
    n: cython.int
    is_dense: bint
    starts: p_int
    indices: p_int
    values: p_double
    entries = cython.declare(cython.int, visibility="readonly")

    def __init__(self, n: cython.int, entries: cython.int, is_dense: bint, width: cython.int):
        self.n = n
        self.entries = entries
        self.is_dense = is_dense
        self.starts = self.integers(n + 2)
        self.values = self.reals(entries)
        self.indices = self.integers(width if is_dense else entries)
        for j in range(width if is_dense else 0):
            self.indices[j] = j

    @cython.nogil
    def columns(self, i: cython.int) -> p_int:
        """Such that entry p of row i is in the column `columns(i)[p]`."""
        return self.indices - self.starts[i] if self.is_dense else self.indices

    @cython.inline
    @cython.nogil
    def row_times(self, values: p_double, i: cython.int, x: p_double) -> float:
        """`values` are the matrix's own, or those of a scaled copy."""
        first, last = self.starts[i], self.starts[i + 1]
        if self.is_dense:
            return dot(values + first, x, last - first)
        total = 0.0
        for p in range(first, last):
            total += values[p] * x[self.indices[p]]
        return total

    @cython.nogil
    def image(self, values: p_double, x: p_double, c: p_double, out: p_double) -> void:
        for i in range(self.n):
            out[i] = self.row_times(values, i, x) + c[i]

    @cython.cfunc
    def has_pattern_of(self, other: "Rows") -> bint:
        if self.n != other.n or self.entries != other.entries or self.is_dense != other.is_dense:
            return False
        for i in range(self.n):
            if self.starts[i] != other.starts[i]:
                return False
        for p in range(0 if self.is_dense else self.entries):
            if self.indices[p] != other.indices[p]:
                return False
        return True


def dense_rows(matrix: object, n: cython.int, width: cython.int) -> Rows:
    rows = Rows(n, n * width, True, width)
    copy(rows.values, reals_of(matrix, rows.entries), rows.entries)
    for i in range(n + 1):
        rows.starts[i] = i * width
    return rows


def sparse_rows(starts: Any, indices: object, values: object, width: cython.int) -> Rows:
    """From the arrays of a CSR matrix, with 32-bit indices."""
    n: cython.int = len(starts) - 1
    given = cython.cast(p_int, address(starts, n + 1, 4))
    rows = Rows(n, given[n], False, width)
    copy(rows.values, reals_of(values, rows.entries), rows.entries)
    for i in range(n):
        if not 0 <= given[i] <= given[i + 1]:
            raise ValueError("a sparse matrix has its rows out of order")
        rows.starts[i + 1] = given[i + 1]
    given = cython.cast(p_int, address(indices, rows.entries, 4))
    for p in range(rows.entries):
        if not 0 <= given[p] < width:
            raise ValueError("a sparse matrix has an entry outside its shape")
        rows.indices[p] = given[p]
    return rows


def conditions(P: Rows, A: Rows) -> Rows:
    """[[P, A'], [-A, 0]]. P and A are both dense or both sparse."""
    n, m = P.n, A.n
    K = Rows(n + m, P.entries + 2 * A.entries, A.is_dense, n + m)
    ends = K.starts + 1  # each is where its row's next entry goes, and so its end at last
    for i in range(m):
        ends[n + i + 1] = A.starts[i + 1] - A.starts[i]
        for p in range(A.starts[i], A.starts[i + 1]):
            ends[A.columns(i)[p] + 1] += 1
    for i in range(n + m):
        ends[i + 1] += ends[i] + (P.starts[i + 1] - P.starts[i] if i < n else 0)
    for i in range(n):
        for p in range(P.starts[i], P.starts[i + 1]):
            append(K, i, P.columns(i)[p], P.values[p])
    for i in range(m):
        for p in range(A.starts[i], A.starts[i + 1]):
            append(K, A.columns(i)[p], n + i, A.values[p])
            append(K, n + i, A.columns(i)[p], -A.values[p])
    return K


@cython.cfunc
@cython.inline
def append(K: Rows, i: cython.int, j: cython.int, value: float) -> void:
    p = K.starts[i + 1]
    K.starts[i + 1] = p + 1
    K.values[p] = value
    if not K.is_dense:
        K.indices[p] = j

"""The few operations that must work alike on dense and sparse matrices."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices, largest
from solvers.support.checks import Matrix, is_operator

_STRIP = 65536  # entries of a dense matrix that stay in the cache together
_TINY = 1e-290  # a smaller peak counts as 0, so that its reciprocal cannot overflow
_SYMMETRIC = 1e-13  # the asymmetry that forming a product such as BDB' leaves
_PLAINLY_ASYMMETRIC = 1e-3  # of the first rows' peak, which may be far below the matrix's


def is_dense(matrix: Matrix) -> bool:
    return isinstance(matrix, np.ndarray)


def dense(matrix: Matrix) -> Array:
    array: Array = matrix if is_dense(matrix) else matrix.toarray()
    return array


def stored(matrix: Matrix) -> Array:
    """The entries that may be nonzero."""
    entries: Array = matrix if is_dense(matrix) else matrix.data
    return entries


def nonzeros(matrix: Matrix) -> int:
    return int(np.count_nonzero(stored(matrix)))


def row_indices(matrix: Matrix) -> Indices:
    """The row of each entry of a CSR matrix."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def entries(matrix: Matrix, first: int, last: int) -> tuple[Indices, Indices, Array]:
    """Rows from 0, columns and values in a range of a CSR matrix's rows. Slicing is far slower."""
    ends = matrix.indptr[first : last + 1]
    rows, span = np.repeat(np.arange(last - first), ends[1:] - ends[:-1]), slice(ends[0], ends[-1])
    return rows, matrix.indices[span], matrix.data[span]


def row_range(matrix: Matrix, first: int, last: int) -> Matrix:
    """`matrix[first:last]` for a CSR matrix, without copying."""
    ends = matrix.indptr[first : last + 1]
    span, shape = slice(ends[0], ends[-1]), (last - first, matrix.shape[1])
    return sparse.csr_array((matrix.data[span], matrix.indices[span], ends - ends[0]), shape)


def scaled(matrix: Matrix, rows: Array, cols: Array) -> Matrix:
    """diag(rows) @ matrix @ diag(cols)."""
    if is_operator(matrix):
        return matrix.scaled(rows, cols)
    if is_dense(matrix):
        product = matrix * cols
        product *= rows[:, None]
        return product
    data = matrix.data * np.repeat(rows, np.diff(matrix.indptr)) * cols.take(matrix.indices)
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


class Magnitudes:
    """Row and column maxima of a matrix under changing diagonal scalings."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        if not is_dense(matrix):
            self._rows, self._cols = row_indices(matrix), matrix.indices.astype(np.intp)
            self._values = np.abs(matrix.data)

    def peaks(self, rows: Array, cols: Array) -> tuple[Array, Array]:
        by_row, by_col = np.zeros(rows.size), np.zeros(cols.size)
        if not is_dense(self._matrix):
            values = self._values * rows.take(self._rows) * cols.take(self._cols)
            np.maximum.at(by_row, self._rows, values)
            np.maximum.at(by_col, self._cols, values)
        elif cols.size:
            height = max(1, _STRIP // cols.size)
            for top in range(0, rows.size, height):
                part = slice(top, top + height)
                strip = scaled(self._matrix[part], rows[part], cols)
                np.abs(strip, out=strip)
                by_row[part] = strip.max(axis=1)
                np.maximum(by_col, strip.max(axis=0), out=by_col)
        return by_row, by_col


def row_peaks(matrix: Matrix) -> Array:
    """The largest magnitude in each row."""
    if is_dense(matrix):
        peaks: Array = np.maximum(matrix.max(axis=1, initial=0), -matrix.min(axis=1, initial=0))
        return peaks
    return Magnitudes(matrix).peaks(np.ones(matrix.shape[0]), np.ones(matrix.shape[1]))[0]


def column_peaks(magnitudes: Matrix, rows: Array) -> Array:
    """The largest entry in each column of diag(rows) @ magnitudes, which is dense, CSR or CSC."""
    peaks = np.zeros(magnitudes.shape[1])
    if is_dense(magnitudes):
        height = max(1, _STRIP // (peaks.size or 1))
        for top in range(0, rows.size, height):
            strip = magnitudes[top : top + height] * rows[top : top + height, None]
            np.maximum(peaks, strip.max(axis=0), out=peaks)
    elif magnitudes.format == "csc":
        filled = np.diff(magnitudes.indptr) > 0
        values = magnitudes.data * rows.take(magnitudes.indices)
        peaks[filled] = np.maximum.reduceat(values, magnitudes.indptr[:-1][filled])
    else:
        values = magnitudes.data * np.repeat(rows, np.diff(magnitudes.indptr))
        np.maximum.at(peaks, magnitudes.indices, values)
    return peaks


def is_symmetric(matrix: Matrix, tol: float = _SYMMETRIC) -> bool:
    """Whether a square matrix is symmetric, relative to its largest entry."""
    if is_dense(matrix) and len(matrix) > 64:
        top, side = matrix[:8], matrix[:, :8].T
        if largest(top - side) > _PLAINLY_ASYMMETRIC * largest(top):  # spares a full pass
            return False
    return largest(stored(matrix - matrix.T)) <= tol * largest(stored(matrix))


def power_of_two(values: Array) -> Array:
    rounded: Array = np.exp2(np.rint(np.log2(values)))
    return rounded


def or_one(peaks: Array) -> Array:
    return np.where(peaks > _TINY, peaks, 1.0)


def definite_factors(matrix: Matrix, ordering: str = "MMD_AT_PLUS_A") -> Any:
    """SuperLU's factors of a symmetric CSC matrix, and their pivots; None unless it is definite."""
    from scipy.sparse.linalg import splu  # slow to import

    try:
        factors = splu(matrix, ordering, 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    pivots = factors.U.diagonal()
    is_definite = (pivots > 0).all() and (factors.perm_r == factors.perm_c).all()
    return (factors, pivots) if is_definite else None

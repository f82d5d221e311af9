"""The whole inverse of a sparse symmetric matrix, from its factors LDL'.

With L = [[L₁, 0], [B, L₂]] and X = -BL₁⁻¹, the inverse Z has the blocks

    Z₂₁ = Z₂₂X,    Z₁₁ = L₁⁻ᵀD₁⁻¹L₁⁻¹ + X'Z₂₁.

So it grows from its last corner, by a panel of columns at a time (Takahashi, Fagan and Chen). Few
rows of a panel's B are nonzero, and only those rows of Z₂₂ are read.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from jordan.arrays import Array
from jordan.blas import matmul
from solvers.support.checks import Matrix

_PANEL = 64  # columns: with fewer Python's overhead tells, and with more the zeros in them


def sparse_inverse(L: Matrix, pivots: Array) -> Array:
    """L is CSC and unit lower triangular, with its diagonal stored."""
    n = pivots.size
    Z, columns = np.empty((n, n)), np.repeat(np.arange(n), np.diff(L.indptr))
    for first in reversed(range(0, n, _PANEL)):
        last = min(first + _PANEL, n)
        own, width = slice(L.indptr[first], L.indptr[last]), last - first
        rows, places = np.unique(L.indices[own], return_inverse=True)
        panel = np.zeros((rows.size, width))
        panel[places, columns[own] - first] = L.data[own]
        inverse = lapack.dtrtri(panel[:width].T, unitdiag=1)[0]  # of L₁'
        half = inverse / np.sqrt(pivots[first:last])
        corner = matmul(half, half.T)
        below, X = rows[width:], -matmul(panel[width:], inverse.T)
        beside = matmul(X.T, Z[below, last:])
        corner += matmul(beside[:, below - last], X)
        Z[first:last, last:], Z[last:, first:last] = beside, beside.T
        Z[first:last, first:last] = (corner + corner.T) / 2
    return Z

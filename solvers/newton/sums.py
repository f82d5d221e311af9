"""M + H, for a fixed M and an H that changes on a fixed pattern. H is usually P(w)⁻¹."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra
from jordan.arrays import Array, Indices, Mask
from jordan.blocks import Pattern
from solvers.linalg.dense import Solve, cholesky, lu, lu_flops
from solvers.linalg.sparse import Analyses, FixedPattern, Kind
from solvers.prepare.symmetry import symmetriser
from solvers.support.checks import Matrix, is_operator
from solvers.support.matrices import is_dense, is_symmetric, row_indices

_EMPTY_PIVOT = 1e-9  # for a zero on the diagonal; refinement removes its effect in a step or two


def multiplied_out(pattern: Pattern, n: int, entries: Array) -> Matrix:
    """H as a sparse matrix of order n, without extra rows for its low-rank terms."""
    H = sparse.csr_array((entries, (pattern.rows, pattern.cols)), shape=(n + pattern.extra,) * 2)
    return H[:n, :n] - H[:n, n:] @ H[n:, n:] @ H[n:, :n] if pattern.extra else H


class Sum(Protocol):
    @property
    def centrality_correctors(self) -> int: ...

    @property
    def flops(self) -> float: ...

    def factor(self, entries: Array, /) -> Solve: ...


class DenseSum:
    def __init__(self, M: Array, V: JordanAlgebra, regularisation: float) -> None:
        self._M, self._pattern, self._regularisation = M, V.pattern, regularisation
        self._definite = is_symmetric(M)
        self._buffer = np.empty_like(M)
        self.centrality_correctors = min(3, len(M) // 300)
        self.flops = lu_flops(len(M)) / (2 if self._definite else 1)

    def _matrix(self, entries: Array) -> Array:
        K, pattern = self._buffer, self._pattern
        np.copyto(K, self._M)
        if pattern.extra:
            H = multiplied_out(pattern, len(K), entries).tocoo()
            K[H.row, H.col] += H.data
        else:
            K[pattern.rows, pattern.cols] += entries
        K.reshape(-1)[:: len(K) + 1] += self._regularisation
        return K

    def factor(self, entries: Array) -> Solve:
        if self._definite and (solve := cholesky(self._matrix(entries))) is not None:
            return solve
        self._definite = False
        return lu(self._matrix(entries))


class SparseSum:
    """H covers the first `V.dim` rows. `bare` marks those, there or later, that H leaves alone.

    Without `pivoting` the pivots are on the diagonal, which keeps the factors sparse, and a matrix
    that is symmetric up to the scales and signs of its rows gets an LDL'.
    """

    def __init__(
        self,
        M: Matrix,
        V: JordanAlgebra,
        regularisation: float,
        pivoting: bool = False,
        analyses: Analyses | None = None,
        bare: Mask | None = None,
    ) -> None:
        size, n, pattern = M.shape[0], V.dim, V.pattern
        shift = np.full(size, regularisation)
        if bare is not None and bare.any() and not pivoting:
            shift = np.where(bare, pivot_shifts(M, bare), shift)
        rows, cols = np.r_[row_indices(M), :size], np.r_[M.indices, :size]
        values = np.r_[M.data, shift]
        i, j = (side + (size - n) * (side >= n) for side in (pattern.rows, pattern.cols))
        kind: Kind = "general" if pivoting else "diagonal pivots"
        groups = np.r_[V.blocks.owner, V.blocks.count + np.arange(size - n)]
        f = None if pivoting else symmetriser(M, groups)
        self._listed: slice | Indices = slice(None)
        self._rows: Array | None = None
        if f is not None:
            kind, upper = "quasi-definite", np.flatnonzero(rows <= cols)
            rows, cols, values = rows[upper], cols[upper], values[upper] * f[rows[upper]]
            self._listed = np.flatnonzero(i <= j)
            if (f != 1).any():
                whole, border = np.r_[f, np.ones(pattern.extra)], (i >= size) & (j < size)
                whole[i[border]] = f[j[border]]
                self._rows, self._weights = f, whole[i[self._listed]]
        self._padding = np.zeros(pattern.extra)
        rows, cols = np.r_[rows, i[self._listed]], np.r_[cols, j[self._listed]]
        self._matrix = FixedPattern(size + pattern.extra, rows, cols, values, kind, analyses)

    @property
    def centrality_correctors(self) -> int:
        return self._matrix.centrality_correctors

    @property
    def flops(self) -> float:
        return self._matrix.flops

    def factor(self, entries: Array) -> Solve:
        entries, f, padding = entries[self._listed], self._rows, self._padding
        inverse = self._matrix.factor(entries if f is None else entries * self._weights)
        if f is None and not padding.size:
            return inverse
        return lambda b: inverse(np.concatenate([b if f is None else f * b, padding]))[: b.size]


def matrix_sum(
    M: Matrix,
    V: JordanAlgebra,
    regularisation: float,
    pivoting: bool,
    analyses: Analyses | None,
    bare: Mask | None = None,
) -> Sum:
    if is_operator(M):
        from solvers.newton.krylov import KrylovSum  # scipy.sparse.linalg is slow to import

        return KrylovSum(M)
    if is_dense(M):
        return DenseSum(M, V, regularisation)
    return SparseSum(M, V, regularisation, pivoting, analyses, bare)


def pivot_shifts(M: Matrix, bare: Mask) -> Array:
    """A zero on the diagonal takes the sign that eliminating its neighbours will give it."""
    diagonal, coupling = M.diagonal(), M.multiply(M.T)
    signs = np.where(bare, np.sign(diagonal), 1.0)
    for _ in range(2):
        signs = np.where(signs != 0, signs, -np.sign(coupling @ signs))
    return np.where(diagonal == 0, np.where(signs < 0, -_EMPTY_PIVOT, _EMPTY_PIVOT), 0.0)

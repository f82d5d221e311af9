"""The barrier -log det(b - Au) of a program with half lines and sparse symmetric blocks.

The slack keeps the pattern of A and b, so its factors are cheap, and nothing of the size of the
dual variable is formed until it is asked for.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from jordan import blas
from jordan.arrays import Array, Indices
from jordan.blas import Stack
from jordan.kernels.half_lines import HalfLines
from jordan.kernels.matrix_stack import MatrixStack
from solvers.newton.schur import schur_terms
from solvers.problems.program import ConicProgram
from solvers.support.checks import Matrix
from solvers.support.matrices import definite_factors, row_range, scaled

_SPARSE_FACTORS = 0.04  # of a dense matrix's entries; with more, LAPACK's inverse is faster
# The least pivot over the greatest. Below it the columns of an inverse that are solved for one by
# one no longer fit together, and the Hessian that they give is not positive definite.
_WELL_CONDITIONED = 1e-4


class _Blocks:
    """A stack of symmetric blocks. Its slack is a vector over the entries that may be nonzero."""

    def __init__(self, V: MatrixStack, A: Matrix, b: Array) -> None:
        self.V, (i, j), n = V, V.pairs, V.field.order
        self.rows = rows = np.flatnonzero((np.diff(A.indptr) > 0) | (b != 0) | (i == j))
        self._i, self._j = i[rows], j[rows]
        self.identity = 1.0 * (self._i == self._j)
        self._weights = np.where(self._i == self._j, 1.0, np.sqrt(0.5))
        self._places, self._mirrors = self._i * n + self._j % n, self._j * n + self._i % n
        self.terms, self._order = schur_terms(V, A), self._sparse_order()

    def _sparse_order(self) -> Indices | None:
        """A fill-reducing order, if the factors are then sparse."""
        n, most = self.V.rank, _SPARSE_FACTORS * self.V.rank**2
        if self.V.count > 1 or 2 * self.rows.size > most:
            return None
        factors, _ = definite_factors(self._matrix(2 * n * self.identity - 1, np.arange(n)))
        order: Indices = factors.perm_c
        return order if factors.nnz <= most else None

    def _matrix(self, s: Array, order: Indices) -> Matrix:
        i, j, values = order[self._i], order[self._j], s * self._weights
        apart = i != j
        places = np.concatenate([i, j[apart]]), np.concatenate([j, i[apart]])
        return sparse.csc_matrix((np.concatenate([values, values[apart]]), places))

    def _dense(self, s: Array) -> Stack:
        S = np.zeros((self.V.count, *[self.V.field.order] * 2))
        S.reshape(-1)[self._places] = S.reshape(-1)[self._mirrors] = s * self._weights
        return S

    def factor(self, s: Array) -> tuple[float, Any]:
        """log det, and the factors. Raises LinAlgError outside the cone."""
        if self._order is None:
            lower = blas.cholesky(self._dense(s))
            return 2 * np.log(lower.diagonal(0, 1, 2)).sum(), lower
        if (found := definite_factors(self._matrix(s, self._order), "NATURAL")) is None:
            raise np.linalg.LinAlgError("the slack is not positive definite")
        factors, pivots = found
        return np.log(pivots).sum(), (factors, s, pivots.min() / pivots.max())

    def inverse(self, factors: Any) -> Stack:
        if self._order is not None:
            lu, s, spread = factors
            if spread > _WELL_CONDITIONED:
                units = np.zeros((self.V.rank,) * 2, order="F")
                units[self._order, np.arange(self.V.rank)] = 1.0
                return np.take(lu.solve(units).T, self._order, axis=1)[None]
            factors = blas.cholesky(self._dense(s))
        halves = blas.stacked([lapack.dpotri(lower.T)[0] for lower in factors])
        W: Stack = halves + halves.swapaxes(1, 2)
        np.einsum("kii->ki", W)[...] /= 2
        return W

    def entries(self, W: Stack) -> Array:
        found: Array = W.reshape(-1)[self._places] / self._weights
        return found

    def sandwich(self, W: Stack, d: Array) -> Array:
        """The coordinates of W + WDW."""
        if self._order is None:
            half = blas.matmul(self._dense(d), W)
        else:
            half = (self._matrix(d, np.arange(self.V.rank)) @ W[0])[None]
        return self.V.field.coordinates(W + blas.matmul(W, half))


class Barrier:
    """For a prepared program with no equalities, whose half lines come first."""

    def __init__(self, program: ConicProgram) -> None:
        (lines, *stacks), A, b = program.cone.parts, program.A, program.b
        assert isinstance(lines.algebra, HalfLines)
        self._lines, self._blocks, rows = lines.algebra.dim, [], [np.arange(lines.algebra.dim)]
        for V, where, _ in stacks:
            assert isinstance(V, MatrixStack) and isinstance(where, slice)
            self._blocks.append(_Blocks(V, row_range(A, where.start, where.stop), b[where]))
            rows.append(where.start + self._blocks[-1].rows)
        self.rows, self._cuts = np.concatenate(rows), np.cumsum([part.size for part in rows])[:-1]
        self.A, self.b = A[self.rows], b[self.rows]
        self.identity = np.concatenate([np.ones(self._lines), *(B.identity for B in self._blocks)])
        self._of_lines = row_range(A, 0, self._lines)

    def factor(self, s: Array) -> tuple[float, list[Any]]:
        """log det s and the factors of s; -inf and none outside the cone."""
        lines, *parts = np.split(s, self._cuts)
        try:
            found = [
                B.factor(part)
                for B, part in zip(self._blocks, parts, strict=True)
                if lines.min() > 0
            ]
        except np.linalg.LinAlgError:
            found = []
        if not found:
            return -np.inf, []
        return np.log(lines).sum() + sum(f[0] for f in found), [lines, *(f[1] for f in found)]

    def inverse(self, factors: list[Any]) -> list[Any]:
        return [
            1 / factors[0],
            *(B.inverse(f) for B, f in zip(self._blocks, factors[1:], strict=True)),
        ]

    def derivatives(self, W: list[Any]) -> tuple[Array, Array]:
        """The gradient in u, and the upper triangle of the Hessian, from the inverse of s."""
        pairs, n = [*zip(self._blocks, W[1:], strict=True)], self.A.shape[1]
        gradient = np.concatenate([W[0], *(B.entries(own) for B, own in pairs)]) @ self.A
        root = scaled(self._of_lines, W[0], np.ones(n))
        hessian = (root.T @ root).toarray(order="C")
        for B, own in pairs:
            for term in B.terms:
                for index, block in zip(term.index, term.matrices(own), strict=True):
                    if index.size == n and index[-1] > index[max(n - 2, 0)]:
                        hessian += block
                    elif (np.diff(index) > 0).all():
                        hessian[np.ix_(index, index)] += block
                    else:  # it is padded with repeats
                        np.add.at(hessian, np.ix_(index, index), block)
        return gradient, hessian

    def dual(self, W: list[Any], d: Array) -> Array:
        """s⁻¹ + P(s⁻¹)d, over all the program's rows."""
        lines, *parts = np.split(d, self._cuts)
        blocks = (B.sandwich(*pair) for B, *pair in zip(self._blocks, W[1:], parts, strict=True))
        return np.concatenate([W[0] + W[0] ** 2 * lines, *blocks])

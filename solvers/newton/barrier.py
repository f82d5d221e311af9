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
from solvers.linalg.sparse_inverse import sparse_inverse
from solvers.newton.schur import schur_terms
from solvers.prepare.dual_face import DualFace, projected
from solvers.support.checks import Matrix
from solvers.support.matrices import definite_factors, row_range, scaled

_SPARSE_FACTORS = 0.04  # of a dense matrix's entries; with more, LAPACK's inverse is faster


class _Blocks:
    """A stack of symmetric blocks. Its slack is a vector over the entries that may be nonzero.

    Sparse factors take the rows in a fill-reducing order, and the inverse is left in that order.
    With a basis U, the barrier is that of the face in `prepare/dual_face.py`.
    """

    def __init__(self, V: MatrixStack, A: Matrix, b: Array, U: Array | None) -> None:
        self.V, self._U, (i, j), n = V, U, V.pairs, V.field.order
        self.rows = rows = np.flatnonzero((np.diff(A.indptr) > 0) | (b != 0) | (i == j))
        i, j = i[rows], j[rows]
        self.identity = 1.0 * (i == j)
        self._weights = np.where(i == j, 1.0, np.sqrt(0.5))
        self._order = None if U is not None or V.count > 1 else _sparse_order(i, j, n)
        if self._order is not None:
            i, j = np.sort([self._order[i], self._order[j]], axis=0)
            places = i * n - i * (i + 1) // 2 + j
            A = sparse.csr_array((np.ones(rows.size), (places, rows)), (V.dim, V.dim)) @ A
            self._pattern = _symmetric(i, j, np.arange(rows.size))
        self._places, self._mirrors = i * n + j % n, j * n + i % n
        self.terms = schur_terms(V, _padded(A) if V.count == 1 else A)

    def _sparse(self, s: Array) -> Matrix:
        entries, pattern = s * self._weights, self._pattern
        return sparse.csc_matrix((entries[pattern.data], pattern.indices, pattern.indptr))

    def _dense(self, s: Array) -> Stack:
        S = np.zeros((self.V.count, *[self.V.field.order] * 2))
        S.reshape(-1)[self._places] = S.reshape(-1)[self._mirrors] = s * self._weights
        return S

    def factor(self, s: Array) -> tuple[float, Any]:
        """log det, and the factors. Raises LinAlgError outside the cone."""
        if self._order is None:
            S = self._dense(s)
            lower = blas.cholesky(S if self._U is None else projected(S[0], self._U)[None])
            return 2 * np.log(lower.diagonal(0, 1, 2)).sum(), lower
        if (found := definite_factors(self._sparse(s), "NATURAL")) is None:
            raise np.linalg.LinAlgError("the slack is not positive definite")
        return np.log(found[1]).sum(), found

    def inverse(self, factors: Any) -> Stack:
        if self._order is not None:
            lu, pivots = factors
            Z = sparse_inverse(lu.L, pivots)
            is_reordered = (np.diff(lu.perm_c) < 0).any()
            return (Z[np.ix_(lu.perm_c, lu.perm_c)] if is_reordered else Z)[None]
        halves = blas.stacked([lapack.dpotri(lower.T)[0] for lower in factors])
        W: Stack = halves + halves.swapaxes(1, 2)
        np.einsum("kii->ki", W)[...] /= 2
        if self._U is not None:
            W[0] -= blas.matmul(self._U, self._U.T)
        return W

    def entries(self, W: Stack) -> Array:
        found: Array = W.reshape(-1)[self._places] / self._weights
        return found

    def sandwich(self, W: Stack, d: Array) -> Array:
        """The coordinates of W + WDW."""
        if self._order is None:
            Y = W + blas.matmul(W, blas.matmul(self._dense(d), W))
        else:
            ordered = W[0] + blas.matmul(W[0], self._sparse(d) @ W[0])
            Y = ordered[self._order].take(self._order, axis=1)[None]
        if (U := self._U) is not None:  # its rounding along U would meet a huge slack
            Y[0] = projected((Y[0] + Y[0].T) / 2, U) - blas.matmul(U, U.T)
        return self.V.field.coordinates(Y)


def _padded(A: Matrix) -> Matrix:
    """A block with most of the variables gets a 0 for the rest: adding a whole matrix is faster."""
    absent = np.flatnonzero(np.bincount(A.indices, minlength=A.shape[1]) == 0)
    if not 0 < 2 * absent.size < A.shape[1]:
        return A
    data, columns = np.append(np.zeros(absent.size), A.data), np.append(absent, A.indices)
    return sparse.csr_array((data, columns, np.append(0, A.indptr[1:] + absent.size)), A.shape)


def _symmetric(i: Indices, j: Indices, values: Any) -> Matrix:
    apart = i != j
    places = np.concatenate([i, j[apart]]), np.concatenate([j, i[apart]])
    return sparse.csc_matrix((np.concatenate([values, values[apart]]), places))


def _sparse_order(i: Indices, j: Indices, n: int) -> Indices | None:
    """Each row's place in a fill-reducing order, if the factors are then sparse."""
    most = _SPARSE_FACTORS * n**2
    if 2 * i.size > most:
        return None
    factors, _ = definite_factors(_symmetric(i, j, 2.0 * n * (i == j) - 1))
    order: Indices = factors.perm_c.astype(np.intp)
    return order if factors.nnz <= most else None


class Barrier:
    """For a prepared program with no equalities, whose half lines come first."""

    def __init__(self, face: DualFace) -> None:
        program = face.program
        (lines, *stacks), A, b = program.cone.parts, program.A, program.b
        assert isinstance(lines.algebra, HalfLines)
        self._lines, self._blocks, rows = lines.algebra.dim, [], [np.arange(lines.algebra.dim)]
        for number, (V, where, _) in enumerate(stacks, 1):
            assert isinstance(V, MatrixStack) and isinstance(where, slice)
            U = face.ranges[number].U if number in face.ranges else None
            self._blocks.append(_Blocks(V, row_range(A, where.start, where.stop), b[where], U))
            rows.append(where.start + self._blocks[-1].rows)
        self.rows, self._cuts = np.concatenate(rows), np.cumsum([part.size for part in rows])[:-1]
        self.A, self.b = A[self.rows], b[self.rows]
        self.identity = np.concatenate([np.ones(self._lines), *(B.identity for B in self._blocks)])
        self._of_lines, self._hessian = row_range(A, 0, self._lines), np.empty((A.shape[1],) * 2)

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
        """The gradient in u, and the upper triangle of the Hessian, from the inverse of s.

        The next call overwrites that triangle.
        """
        pairs, n = [*zip(self._blocks, W[1:], strict=True)], self.A.shape[1]
        gradient = np.concatenate([W[0], *(B.entries(own) for B, own in pairs)]) @ self.A
        hessian = self._hessian
        hessian.fill(0.0)
        root = scaled(self._of_lines, W[0], np.ones(n))
        of_lines = (root.T @ root).tocoo()
        hessian[of_lines.row, of_lines.col] = of_lines.data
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

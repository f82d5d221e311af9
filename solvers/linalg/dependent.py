"""LU factorisations of matrices whose rows and columns may be dependent, always in the same way."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from jordan.arrays import Array, Indices, largest
from jordan.blas import matvec
from solvers.linalg.dense import Solve, lu
from solvers.linalg.sparse import pivoted_lu
from solvers.support.checks import Matrix
from solvers.support.matrices import is_dense, or_one, row_peaks, scaled

_SINGULAR = 1e-5  # a random right-hand side that is missed by this much is outside the range
_NULL = 1e-12  # a singular value below this, in an equilibrated matrix, is rounding
_KEPT = 1e-2  # of a random vector: its parts in a null space are about 1, and the others vanish
_SPARE = 16  # random vectors, of which half must show nothing new
_MOST_SAMPLED = 1e7  # entries of them, whose QR takes some seconds
_DAMPING = 1e-10  # of the least-squares system: above rounding, and below what tol can see


class Dependent:
    """The first matrix shows whether they are singular, and which rows and columns to leave out.

    Where that search is too costly or does not help, the solution is the least-squares one.
    """

    _kept: tuple[Indices, Indices] | None = None
    _is_first, _least_squares = True, False

    def factor(self, K: Matrix) -> Solve:
        first, self._is_first = self._is_first, False
        if not self._least_squares:
            try:
                inverse = self._of_kept(K)
                probe = np.random.default_rng(0).standard_normal(K.shape[0] * first)
                if not first or largest(matvec(K, inverse(probe)) - probe) < _SINGULAR:
                    return inverse
            except np.linalg.LinAlgError:
                pass
        if first and (kept := _independent(K)) is not None:
            self._kept = kept
            return self.factor(K)
        self._least_squares, augmented = True, _damped(K, _DAMPING)
        return lambda b: augmented(np.concatenate([b, np.zeros(b.size)]))[b.size :]

    def _of_kept(self, K: Matrix) -> Solve:
        if self._kept is None:
            return _inverse(K)
        rows, columns = self._kept
        if not rows.size:
            return np.zeros_like
        inverse = _inverse(K[rows][:, columns])

        def solve(b: Array) -> Array:
            x = np.zeros(b.size)
            x[columns] = inverse(b[rows])
            return x

        return solve


def _inverse(K: Matrix) -> Solve:
    return lu(K.copy()) if is_dense(K) else pivoted_lu(K)


def _damped(K: Matrix, damping: float) -> Solve:
    K, shift = sparse.csr_array(K), damping * sparse.eye_array(K.shape[0])
    return _inverse(sparse.block_array([[shift, K], [K.T, -shift]]))


def _independent(K: Matrix) -> tuple[Indices, Indices] | None:
    """Rows and columns to keep. The others are those that weigh most in the two null spaces."""
    size, rng = K.shape[0], np.random.default_rng(0)
    K = sparse.csr_array(K)
    K = scaled(K, np.ones(size), 1 / or_one(row_peaks(K.T.tocsr())))
    inverse = _damped(scaled(K, 1 / or_one(row_peaks(K)), np.ones(size)), _NULL)
    samples = np.zeros((0, 2 * size))
    while len(samples) * size <= _MOST_SAMPLED:
        # The damped inverse keeps a vector's parts in the null spaces, and little else.
        more = rng.standard_normal((len(samples) + _SPARE, 2 * size))
        samples = np.vstack([samples, *(_NULL * inverse(b) for b in more)])
        if not np.isfinite(samples).all():
            return None
        sides = [linalg.qr(side, mode="r", pivoting=True) for side in np.hsplit(samples, 2)]
        nullity = int((abs(sides[0][0].diagonal()) > _KEPT).sum())
        if nullity <= len(samples) - _SPARE // 2:
            return np.sort(sides[0][1][nullity:]), np.sort(sides[1][1][nullity:])
    return None

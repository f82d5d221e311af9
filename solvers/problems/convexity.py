"""Whether a quadratic objective is convex, given that its entries may have been rounded."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from jordan.arrays import TINY, Array, Indices, largest
from solvers.support.checks import Matrix, finite_matrix
from solvers.support.matrices import (
    definite_factors,
    dense,
    is_dense,
    is_symmetric,
    nonzeros,
    scaled,
    stored,
)

_SMALL = 150  # an order at which Cholesky's method takes a tenth of a millisecond
_UNSEEN = 1e-8  # of each diagonal entry: the default tol could not tell the difference
_LEAST_DIAGONAL = 1e-6  # of P's largest, so that entries at the level of its rounding count as 0
_SIX_DIGITS = 5e-6  # of an entry, which covers single precision too
_SIX_DECIMALS = 1e-6  # the grid on which "%f" puts a number
_OFF_GRID = 1e-6  # of the grid's step: far above the rounding of an entry below 1000
_LOST_DIAGONAL = 1e-10  # of P's largest: a diagonal entry that a long sum has left below 0


def convex(P: Matrix) -> tuple[Matrix, bool]:
    """P made symmetric, or None if it is 0; and whether only rounding makes up its convexity."""
    if _is_plainly_convex(P):
        return P, False
    if not nonzeros(P):
        return None, False
    diagonal = P.diagonal()
    if nonzeros(P) == np.count_nonzero(diagonal > 0):
        return P, False
    if not is_symmetric(P, 0.0):
        if not is_symmetric(P, 2 * _SIX_DIGITS):
            triangle = not (sparse.tril(P, -1).nnz and sparse.triu(P, 1).nnz)
            remedy = "P + P.T less the diagonal, if this is one triangle of it, or else " * triangle
            raise ValueError(f"P is not symmetric; pass the whole matrix: {remedy}(P + P.T) / 2")
        P = finite_matrix((P + P.T) / 2, "P", None, None)
    sums = abs(P) @ np.ones(diagonal.size)
    coupled = np.flatnonzero(sums > diagonal)
    slack = _unseen(diagonal)
    if (sums <= 2 * diagonal).all() or _is_definite(P, slack, coupled):
        return P, False
    # By Gershgorin's theorem, rounding a semidefinite matrix lowers it by no more than this.
    slack += _SIX_DIGITS * sums + _LOST_DIAGONAL * largest(diagonal)
    if _is_on_grid(stored(P), _SIX_DECIMALS) and not _is_on_grid(stored(P), 10 * _SIX_DECIMALS):
        slack += _SIX_DECIMALS / 2 * ((P != 0) @ np.ones(diagonal.size)) * (diagonal >= 0)
    if not _is_definite(P, slack, coupled):
        raise ValueError("P is not positive semidefinite, so the program is not convex")
    return P, True


def are_plainly_convex(stack: Array) -> bool:
    """Of a stack of small symmetric matrices. If not, `convex` must decide for each."""
    slack = _UNSEEN * stack * np.eye(stack.shape[-1])
    try:
        np.linalg.cholesky(stack + slack)
    except np.linalg.LinAlgError:
        return False
    return True


def _is_plainly_convex(P: Matrix) -> bool:
    """A small matrix is spared the other tests, which would take longer than its solve."""
    if not 0 < P.shape[0] <= _SMALL:
        return False
    full = dense(P)
    if np.count_nonzero(full != full.T):
        return False
    if lapack.dpotrf(full.T)[1] == 0:
        return True
    diagonal = full.diagonal()
    return bool(diagonal.any()) and lapack.dpotrf(full + np.diag(_unseen(diagonal)))[1] == 0


def _unseen(diagonal: Array) -> Array:
    slack: Array = _UNSEEN * np.maximum(diagonal, _LEAST_DIAGONAL * largest(diagonal) + TINY)
    return slack


def _is_on_grid(entries: Array, step: float) -> bool:
    return largest(entries / step - np.rint(entries / step)) <= _OFF_GRID


def _is_definite(P: Matrix, shift: Array, coupled: Indices) -> bool:
    diagonal = P.diagonal() + shift
    if not (diagonal > 0).all():
        return False
    unit = scaled(P, diagonal**-0.5, diagonal**-0.5)
    unit = unit if coupled.size == diagonal.size else unit[coupled][:, coupled]
    shift = (shift / diagonal)[coupled]
    if is_dense(unit) or coupled.size**2 <= max(500**2, 20 * unit.nnz):
        shifted = dense(unit) + np.diag(shift)
        return bool(np.isfinite(shifted).all() and lapack.dpotrf(shifted.T, overwrite_a=1)[1] == 0)
    return definite_factors(sparse.csc_matrix(unit + sparse.diags_array(shift))) is not None

"""Krylov methods. Each takes A, b and the share of b to leave, and says whether it got there."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.linalg import LinearOperator, gcrotmk, lsmr

from jordan.arrays import Array
from jordan.blas import dot
from jordan.projection import Map

_MOST_APPLICATIONS = 1500  # in one solve: enough for a condition number of about 1e5
_MOST_VECTORS = 80  # beyond, orthogonalising costs more than restarting with care
_CYCLE = 30  # vectors that GCROT builds between restarts; it keeps as many again


def conjugate_gradients(inverse: Map, rest: Map, b: Array, share: float, most: int) -> Array:
    """For a definite M + N, preconditioned by M. `inverse` applies M⁻¹, and `rest` applies N.

    M itself is never applied, since its images follow from the recurrence (Eisenstat).
    """
    z, residual, goal = np.zeros(b.size), b.copy(), share**2 * dot(b, b)
    direction, under_M, before = np.zeros(b.size), np.zeros(b.size), 1.0
    for _ in range(most):
        preconditioned = inverse(residual)
        weight = dot(residual, preconditioned)
        direction = preconditioned + weight / before * direction
        under_M = residual + weight / before * under_M
        image = under_M + rest(direction)
        if not (curvature := dot(direction, image)) > 0:
            break
        z += weight / curvature * direction
        residual -= weight / curvature * image
        before = weight
        if dot(residual, residual) <= goal:
            break
    return z


def gmres(A: LinearOperator, b: Array, share: float) -> tuple[Array, bool]:
    """Without restarts, and on NumPy's BLAS, as users' maps are.

    SciPy's solvers loop over the basis in Python, or wake its other BLAS; both double the time.
    """
    basis, triangle = np.empty((_MOST_VECTORS + 1, b.size)), np.zeros((_MOST_VECTORS,) * 2)
    rotation, size = np.eye(_MOST_VECTORS + 1), np.linalg.norm(b)
    basis[0] = b / size
    for k in range(1, _MOST_VECTORS + 1):
        v = A.matvec(basis[k - 1])
        column = basis[:k] @ v
        v -= column @ basis[:k]
        column, below = rotation[:k, :k] @ column, np.linalg.norm(v)
        c, s = np.array([column[-1], below]) / (pivot := np.hypot(column[-1], below))
        triangle[:k, k - 1], triangle[k - 1, k - 1] = column, pivot
        rotation[k - 1 : k + 1] = np.array([[c, s], [-s, c]]) @ rotation[k - 1 : k + 1]
        if not abs(rotation[k, 0]) > share:
            break
        basis[k] = v / below
    if not abs(rotation[k, 0]) < 1:
        return 0 * b, False
    weights = solve_triangular(triangle[:k, :k], size * rotation[:k, 0])
    return weights @ basis[:k], bool(abs(rotation[k, 0]) <= share)


def gcrot(A: LinearOperator, b: Array, share: float) -> tuple[Array, bool]:
    """GMRES with restarts that keep what was learnt, for an ill-conditioned map."""
    z, info = gcrotmk(A, b, rtol=share, maxiter=_MOST_APPLICATIONS // _CYCLE, m=_CYCLE)
    return z, info == 0


def least_squares(A: LinearOperator, b: Array, share: float) -> tuple[Array, bool]:
    """Needs the adjoint. Mixing the rows scatters the eigenvalues, but not the singular values."""
    z, reason = lsmr(A, b, atol=0, btol=share, maxiter=_MOST_APPLICATIONS)[:2]
    return z, reason <= 1

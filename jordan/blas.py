"""Products and decompositions that stay on SciPy's BLAS.

NumPy and SciPy each ship a BLAS with its own thread pool, and the pools fight when calls
alternate. So hot loops use these functions in place of `@`. Stacks of small matrices go to NumPy,
which loops in C and starts no threads at those sizes.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from jordan.arrays import Array, Mask

Stack = NDArray[Any]  # real or complex, of shape (count, n, n)

_SMALL = 25  # above this order, LAPACK's eigensolver divides and conquers, on threads
_THREADED = 8192  # BLAS threads woken for a long vector then spin against a sparse factorisation


def dot(x: Array, y: Array) -> float:
    if x.size > _THREADED:
        return float(np.einsum("i,i", x, y))
    return float(blas.ddot(x, y)) if x.size else 0.0


def norm(x: Array) -> float:
    return float(np.sqrt(dot(x, x)))


def matvec(matrix: Any, x: Array) -> Array:
    """`matrix @ x` for a dense or a sparse matrix."""
    product: Array
    if not isinstance(matrix, np.ndarray) or matrix.size < 4096:
        product = matrix @ x
    elif matrix.flags.f_contiguous:
        product = blas.dgemv(1.0, matrix, x)
    else:
        product = blas.dgemv(1.0, matrix.T, x, trans=1)
    return product


def matmul(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    """`a @ b` for two matrices, or two stacks of them."""
    product: NDArray[Any]
    if max(*a.shape[-2:], b.shape[-1]) <= _SMALL or not (a.size and b.size):
        product = a @ b
    elif a.ndim == 3:
        product = stacked([matmul(left, right) for left, right in zip(a, b, strict=True)])
    else:
        # BLAS is column-major, so it computes b'a' on the same memory.
        gemm = blas.zgemm if "c" in (a.dtype.kind, b.dtype.kind) else blas.dgemm
        flip_a, flip_b = a.flags.f_contiguous, b.flags.f_contiguous
        product = gemm(
            1.0, b if flip_b else b.T, a if flip_a else a.T, trans_a=flip_b, trans_b=flip_a
        ).T
    return product


def adjoint(a: Stack) -> Stack:
    return (a.conj() if a.dtype.kind == "c" else a).swapaxes(-1, -2)


def cholesky(a: Stack) -> Stack:
    """Lower Cholesky factors; raises LinAlgError unless every matrix is positive definite."""
    if _is_small(a):
        return np.linalg.cholesky(a)
    potrf = lapack.zpotrf if a.dtype.kind == "c" else lapack.dpotrf
    return stacked([_checked(*potrf(matrix.T))[0].T for matrix in a])


def triangular_inverse(lower: Stack) -> Stack:
    if _is_small(lower):
        return np.linalg.inv(lower)
    trtri = lapack.ztrtri if lower.dtype.kind == "c" else lapack.dtrtri
    return stacked([_checked(*trtri(matrix.T))[0].T for matrix in lower])


def triangular_product(lower: Stack, b: Stack) -> Stack:
    """`lower @ b`, in half the work."""
    if _is_small(lower) or lower.dtype.kind == "c":
        return matmul(lower, b)
    pairs = zip(lower, b, strict=True)
    return stacked([blas.dtrmm(1.0, left.T, right.T, side=1).T for left, right in pairs])


def triangular_congruence(lower: Stack, a: Stack) -> Stack:
    """L*AL for a self-adjoint A, which is overwritten."""
    if _is_small(lower) or lower.dtype.kind == "c":
        return matmul(adjoint(lower), matmul(a, lower))
    halves = zip(lower, a, strict=True)
    products = [(L.T, blas.dtrmm(1.0, L.T, A.T, overwrite_b=1)) for L, A in halves]
    return stacked([blas.dtrmm(1.0, U, B, side=1, trans_a=1, overwrite_b=1).T for U, B in products])


def eigh(a: Stack) -> tuple[Array, Stack]:
    """Ascending eigenvalues, and eigenvectors as columns. NaN for a matrix that is not finite."""
    if not _is_finite(a):
        spoiled, clean = _set_aside(a)
        values, vectors = eigh(clean)
        values[spoiled] = vectors[spoiled] = np.nan
        return values, vectors
    if _is_small(a):
        return np.linalg.eigh(a)
    evd = lapack.zheevd if a.dtype.kind == "c" else lapack.dsyevd
    pairs = [_checked(*evd(adjoint(matrix), lower=1)) for matrix in a]
    return stacked([pair[0] for pair in pairs]), stacked([pair[1] for pair in pairs])


def eigvalsh(a: Stack, count: int | None = None) -> Array:
    """The `count` least eigenvalues of each matrix, or all of them. NaN if it is not finite."""
    n = a.shape[-1]
    if not _is_finite(a):
        spoiled, clean = _set_aside(a)
        return np.where(spoiled[:, None], np.nan, eigvalsh(clean, count))
    if _is_small(a):
        values: Array = np.linalg.eigvalsh(a)[:, :count]
        return values
    evr = lapack.zheevr if a.dtype.kind == "c" else lapack.dsyevr
    options = {"compute_v": 0, "lower": 1, "range": "I", "iu": count or n, "lwork": 64 * n}
    return stacked([_checked(*evr(matrix.T, **options))[0][:count] for matrix in a])


def _is_finite(a: Stack) -> bool:
    return bool(np.count_nonzero(np.isfinite(a)) == a.size)


def _set_aside(a: Stack) -> tuple[Mask, Stack]:
    """Which matrices are not finite, and the stack with 0 in their place.

    Given a NaN, LAPACK may turn it into a number, or fail for the whole stack.
    """
    spoiled = np.asarray(~np.isfinite(a).all(axis=(1, 2)))
    return spoiled, np.where(spoiled[:, None, None], 0.0, a)


def _is_small(a: Stack) -> bool:
    return bool(a.shape[-1] <= _SMALL)


def stacked(items: list[NDArray[Any]]) -> NDArray[Any]:
    return items[0][None] if len(items) == 1 else np.stack(items)


def _checked(*outputs: Any) -> tuple[Any, ...]:
    if outputs[-1]:
        raise np.linalg.LinAlgError(f"LAPACK failed with info = {outputs[-1]}")
    return outputs[:-1]

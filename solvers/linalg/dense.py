"""Dense factorisations, by LAPACK."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from jordan.arrays import Array

Solve = Callable[[Array], Array]


def lu_flops(order: float) -> float:
    """Multiplications, each with its addition. Cholesky's method takes half as many."""
    return order**3 / 3


def cholesky(matrix: Array) -> Solve | None:
    """A solver from the upper triangle of a C-ordered matrix, which is overwritten.

    None if the matrix is not positive definite.
    """
    lower, info = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1, clean=0)
    if info:
        return None
    return lambda b: blas.dtrsv(lower, blas.dtrsv(lower, b, lower=1), lower=1, trans=1)


def lu(matrix: Array) -> Solve:
    """A solver for a C-ordered matrix, which is overwritten."""
    factors, pivots, info = lapack.dgetrf(matrix.T, overwrite_a=1)
    if info:
        raise np.linalg.LinAlgError("the Newton system is singular")
    return lambda b: lapack.dgetrs(factors, pivots, b, trans=1)[0]

"""The least eigenvalue of a large matrix, to the accuracy that a step length needs."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from jordan.blas import eigvalsh

_MOST_STEPS = 80  # more would cost as much as the exact eigenvalue
_EXHAUSTED = 1e-12  # a new vector this short is rounding: the subspace is invariant
_ENOUGH = 3e-3  # relative error in the eigenvalue; a step stops further from the boundary than that


@lru_cache(maxsize=16)
def _first_vector(n: int) -> Any:
    vector = np.random.default_rng(0).standard_normal(n)
    return vector / np.sqrt((vector * vector).sum())


def least_eigenvalue(matrix: Any) -> float:
    """Lanczos's estimate, lowered by its residual. It can be too high, but only by rare chance."""
    real = matrix.dtype.kind == "f"
    times, inner, axpy = (
        (blas.dsymv, blas.ddot, blas.daxpy) if real else (blas.zhemv, blas.zdotc, blas.zaxpy)
    )
    q = previous = _first_vector(len(matrix)).astype(matrix.dtype)
    diagonal, beside, columns = [], [0.0], matrix.T
    for step in range(1, _MOST_STEPS + 1):
        w = times(1.0, columns, q, -beside[-1], previous)
        diagonal.append(inner(q, w).real)
        w = axpy(q, w, a=-diagonal[-1])
        beside.append(inner(w, w).real ** 0.5)
        if not _EXHAUSTED < beside[-1] < np.inf:
            break
        if step >= 16 and step % 8 == 0:
            values, vectors, _ = lapack.dstev(diagonal, beside[1:-1])
            residual = beside[-1] * abs(vectors[-1, 0])
            if residual <= _ENOUGH * max(1.0, abs(values[0])):
                return float(values[0] - residual)
        previous, q = q, w / beside[-1]
    return float(eigvalsh(matrix[None], 1)[0, 0])

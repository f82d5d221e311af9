"""A program's Newton system by dense QR, for when its normal equations have run out of digits.

The reduced matrix is B'B, where B stacks G'A, the weighted equalities and a root of P. Working on
B itself halves the exponent of the condition number, at a cost that only small programs can pay.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from jordan import NTScaling
from jordan.arrays import Array, largest
from solvers.problems.program import ConicProgram

_WEIGHT = 1e6  # of an equality: its square makes the penalty exact to 1e-12
_DAMPING, _EMPTY = 1e-13, 1e-6  # for dependent columns, just above rounding; and for empty ones


def work(program: ConicProgram) -> float:
    """About a quarter of one factorisation's flops."""
    n = program.c.size
    return (program.b.size + 2 * n) * n * n if n else np.inf


class OrthogonalFactors:
    def __init__(self, program: ConicProgram, nt: NTScaling) -> None:
        self._nt, self._m, A = nt, program.equalities, program.A.toarray()
        blocks = [np.array([nt.scale_s(column) for column in A[self._m :].T.copy()]).T]
        if program.P is not None:
            values, vectors = linalg.eigh(program.P.toarray())
            blocks.append((vectors * np.sqrt(np.maximum(values, 0))).T)
        sizes = np.abs(np.vstack(blocks)).max(axis=0)
        self._weight = max(_WEIGHT, 10 * largest(sizes))
        damping = np.diag(np.where(sizes > 0, _DAMPING * sizes, _EMPTY))
        B = np.vstack([self._weight * A[: self._m], *blocks, damping])
        if not np.isfinite(B).all():
            raise np.linalg.LinAlgError("the Newton system has overflowed")
        # Sorted rows make Householder's QR accurate for rows of any size. Weighted equalities need
        # pivoted columns too, which is several times slower.
        self._order = np.argsort(-np.abs(B).max(axis=1))
        B, self._columns = np.asfortranarray(B[self._order]), np.arange(B.shape[1])
        options = {"mode": "raw", "overwrite_a": True, "check_finite": False}
        if self._m:
            self._reflectors, self._R, self._columns = linalg.qr(B, pivoting=True, **options)
        else:
            self._reflectors, self._R = linalg.qr(B, **options)

    def _rotated(self, vector: Array, transpose: str) -> Array:
        rotated: Array = lapack.dormqr("L", transpose, *self._reflectors, vector, 1)[0]
        return rotated

    def solve(self, p: Array, r: Array) -> tuple[Array, Array]:
        """(Δu, Δλ) and Δz."""
        nt, m, n = self._nt, self._m, len(self._R)
        target = np.zeros(self._order.size)
        target[:m], target[m : m + p.size] = self._weight * r[n : n + m], nt.scale_s(r[n + m :]) - p
        rotated = self._rotated(-target[self._order], "T")
        dual = linalg.solve_triangular(self._R, r[self._columns], "T", check_finite=False)
        u, duals = np.empty(n), np.empty(target.size)
        u[self._columns] = linalg.solve_triangular(self._R, dual - rotated[:n], check_finite=False)
        rotated[:n] = dual
        duals[self._order] = self._rotated(rotated, "N")
        return np.r_[u, self._weight * duals[:m]], nt.unscale_x(duals[m : m + p.size])

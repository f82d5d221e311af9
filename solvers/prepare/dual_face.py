"""A face that holds every feasible dual point, as the constraint e'Ye = 0 of partitioning shows.

A variable that costs nothing and adds a semidefinite M to a matrix block has the dual equation
M·Y = 0, so Y is 0 on the range of M. The variable can be dropped, if the slack S is asked to be
semidefinite only on the null space of M. With U an orthonormal basis of the range, that is so when

    Ŝ = (I - UU')S(I - UU') + UU'

is semidefinite. S keeps its sparsity, and Ŝ⁻¹ - UU' stands in for its inverse.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, lapack

from jordan import blas
from jordan.arrays import Array, Indices, largest
from jordan.blas import matmul
from jordan.kernels.matrix_stack import MatrixStack, is_real_stack
from solvers.problems import Point, changed
from solvers.problems.program import ConicProgram
from solvers.structure.transform import Transform
from solvers.support.matrices import row_range

_SAME = 1e-14  # of its entries: what scaling and packing can have changed in a semidefinite matrix
_MARGIN = 1.01  # times the least value of a dropped variable, which is huge and so is kept near it


class Range(NamedTuple):
    """M = (UR)(UR)' is the sum of what the `variables` add to a block, each times its weight."""

    U: Array
    R: Array
    variables: Indices
    weights: Array


def projected(S: Array, U: Array) -> Array:
    """Ŝ, which is S - UG' - GU' for G = SU - U(U'SU + I)/2."""
    SU = matmul(S, U)
    G = SU - matmul(U, matmul(U.T, SU) + np.eye(U.shape[1])) / 2
    S_hat: Array = S - matmul(np.hstack([U, G]), np.hstack([G, U]).T)
    return S_hat


class DualFace(Transform):
    """For a prepared program with no equalities and no P, whose points follow `to_schlcp`.

    `program` lacks the dropped variables. `ranges` is by the number of the cone's part.
    """

    def __init__(self, whole: ConicProgram) -> None:
        self._whole, self.ranges = whole, dict[int, Range]()
        heights, is_kept = np.bincount(whole.A.indices, minlength=whole.c.size), whole.c != 0
        for number, (V, where, _) in enumerate(whole.cone.parts):
            if is_real_stack(V) and V.count == 1 and not is_kept.all():
                assert isinstance(where, slice)
                A = sparse.csc_array(row_range(whole.A, where.start, where.stop))
                is_alone = (whole.c == 0) & (np.diff(A.indptr) == heights)
                if (found := _range(V, A, np.flatnonzero(is_alone))) is not None:
                    self.ranges[number] = found
        dropped = [j for found in self.ranges.values() for j in found.variables]
        self._kept = kept = np.setdiff1d(np.arange(whole.c.size), dropped)
        self.program = changed(whole, c=whole.c[kept], A=whole.A[:, kept]) if dropped else whole

    def to_user(self, point: Point) -> Point:
        """S + tM is semidefinite once tRR' exceeds G'(Ŝ⁻¹ - UU')G - U'SU, where G = SU."""
        u = np.zeros(self._whole.c.size)
        u[self._kept] = point.y
        for number, (U, R, variables, weights) in self.ranges.items():
            V, where, _ = self._whole.cone.parts[number]
            assert isinstance(V, MatrixStack)
            S = V.field.matrices(point.s[where])[0]
            inside = matmul(U.T, G := matmul(S, U))
            across = G - matmul(U, inside)
            lower = blas.cholesky(projected(S, U)[None])[0]
            lack = matmul(across.T, cho_solve((lower, True), across, check_finite=False)) - inside
            least = np.linalg.eigvalsh(np.linalg.solve(R, np.linalg.solve(R, lack).T))[-1]
            u[variables] = _MARGIN * max(least, 0.0) * weights
        return Point(point.x, self._whole.b - self._whole.A @ u, u)


def _range(V: MatrixStack, A: sparse.csc_array, candidates: Indices) -> Range | None:
    """From those of the candidates whose columns are semidefinite."""
    (i, j), variables, weights = V.pairs, list[int](), list[float]()
    traces = (V.identity() @ A)[candidates]
    for k, trace in zip(candidates[traces != 0].tolist(), traces[traces != 0], strict=True):
        own = slice(A.indptr[k], A.indptr[k + 1])
        rows, values = A.indices[own], A.data[own] / trace
        support, places = np.unique([i[rows], j[rows]], return_inverse=True)
        (p, q), M = places.reshape(2, -1), np.zeros((support.size, support.size))
        M[p, q] = M[q, p] = np.where(p == q, values, values / np.sqrt(2))
        if _root(M) is not None:
            variables.append(k)
            weights.append(-1 / trace)
    if not variables:
        return None
    F = _root(V.field.matrices(-(A[:, variables] @ np.array(weights)))[0])
    if F is None or F.shape[1] == V.rank:
        return None
    U, R = np.linalg.qr(F)
    return Range(U, R, np.array(variables), np.array(weights))


def _root(M: Array) -> Array | None:
    """An F with M = FF' and independent columns, by Cholesky's method with pivots; or None."""
    noise = _SAME * largest(M)
    lower, order, rank, _ = lapack.dpstrf(M, tol=noise, lower=1)
    F = np.empty((len(M), rank))
    F[order - 1] = np.tril(lower[:, :rank])
    return F if largest(M - matmul(F, F.T)) <= noise else None

"""The Newton system of Coulomb's law, (λmin(s), s_T, 0) = K(x, y) + c.

The left side has the derivative R, with the block [[1, -a'], [0, I]] for each contact, where
a = s_T / ‖s_T‖. That makes the matrix K + RP(w)⁻¹. It is factored as T'R⁻¹KT + T'P(w)⁻¹T, where T
holds the eigenvectors of P(w). The second term is then diagonal, so it gives safe pivots, and its
huge entries do not drown K at a contact that barely touches as it slides.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from jordan import JordanAlgebra
from jordan.arrays import Array
from jordan.blas import matvec
from solvers.linalg.dense import Solve, lu_flops
from solvers.linalg.sparse import Analyses, Kind
from solvers.linalg.turned import DenseTurned, SparseTurned
from solvers.newton.sums import pivot_shifts
from solvers.newton.system import Direction, NewtonSystem
from solvers.problems import Point
from solvers.problems.friction import slip
from solvers.support.checks import Matrix
from solvers.support.matrices import is_dense, or_one


class FrictionSystem(NewtonSystem):
    is_diagonalised = True
    parameter = 0.0
    centre: Array | float = 0.0
    _inverse: Solve | None = None

    def __init__(
        self, K: Matrix, c: Array, V: JordanAlgebra, regularisation: float, analyses: Analyses
    ) -> None:
        self.algebra, self.q, self._K, self._analyses = V, c, K, analyses
        self._n, self._d = V.dim, V.blocks.widest or 2
        self._shift = np.full(c.size, regularisation)
        if not is_dense(K) and not K.diagonal()[V.dim :].all():
            self._shift += pivot_shifts(K, np.arange(c.size) >= V.dim)
        self._matrices: dict[int, DenseTurned | SparseTurned] = {}

    def proximal(self, parameter: float, centre: Array) -> FrictionSystem:
        """That of the problem in which s has the further term parameter·(x - centre)."""
        nearby = copy(self)
        nearby.parameter, nearby.centre = parameter, centre
        return nearby

    def _linear(self, x: Array, s: Array, y: Array) -> Array:
        image = -matvec(self._K, np.concatenate([x, y]) if y.size else x)
        image[: self._n] += s
        return image

    def _velocity(self, x: Array, s: Array) -> Array:
        return s - self.parameter * (x - self.centre) if self.parameter else s

    def residual(self, point: Point) -> Array:
        s = self._velocity(point.x, point.s)
        r = self.q - self._linear(point.x, s, point.y)
        r[: self._n : self._d] += slip(s, self._d)
        return r

    def _along(self, values: Array) -> Array:
        """a'(the tangential part), for each contact."""
        terms, d = self._axis * values[: self._n], self._d
        return terms[1::2] if d == 2 else terms[1::3] + terms[2::3]

    def image(self, x: Array, s: Array, y: Array) -> Array:
        s = s - self.parameter * x if self.parameter else s
        image = self._linear(x, s, y)
        image[: self._n : self._d] -= self._along(s)
        return image

    def advance(self, point: Point, d: Direction, along_x: float, along_s: float) -> Point:
        """The normal velocity moves along its line, so the step's curvature lifts s."""
        moved = d.step(point, along_x)
        s = self._velocity(moved.x, moved.s)
        moved.s[:: self._d] += np.maximum(slip(s, self._d) - self._along(s), 0.0)
        return moved

    @property
    def flops(self) -> float:
        return lu_flops(self.q.size) if is_dense(self._K) else 0.0

    def other_regularisations(self) -> list[int]:
        return [] if is_dense(self._K) else [1 - self.regularisation]

    def factor_scaled(self) -> None:
        nt, n, d = self.nt, self._n, self._d
        s = self._velocity(nt.x, nt.s)
        self._axis = s / np.repeat(or_one(slip(s, d)), d)
        self._axis[::d], self._inverse = 0.0, None
        self._T, self._roots = T, roots = _eigenvectors(nt.x, nt.s, nt.w, d)
        L = T.transpose(1, 0, 2) + T[0, :, None] * self._axis.reshape(-1, d).T
        h = self._shift.copy()
        h[:n] += roots**-2 + self.parameter
        if self.regularisation not in self._matrices:
            kind: Kind = "general" if self.regularisation else "diagonal pivots"
            self._matrices[self.regularisation] = (
                DenseTurned(self._K)
                if is_dense(self._K)
                else SparseTurned(self._K, n, d, kind, self._analyses)
            )
        matrix = self._matrices[self.regularisation]
        self._L, self._inverse = L, matrix.factor(L, T, h)
        self.centrality_correctors = matrix.centrality_correctors

    def _solve(self, p: Array, r: Array) -> Direction:
        assert self._inverse is not None
        T, roots, n = self._T, self._roots, self._n
        turned, b = _times(T.transpose(1, 0, 2), p), -r
        b[:n] = turned / roots - _times(self._L, r[:n])
        z = self._inverse(b)
        dx = z[:n] / roots
        x, s, dx = (_times(T, part) for part in (z[:n], (turned - dx) / roots, dx))
        return Direction(x, s, z[n:], dx, p - dx)


def _times(blocks: Array, x: Array) -> Array:
    """Each contact's block times its part of x."""
    product: Array = np.einsum("abk,bk->ak", blocks, x.reshape(-1, len(blocks)).T.copy())
    return product.T.ravel()


def _eigenvectors(x: Array, s: Array, w: Array, d: int) -> tuple[Array, Array]:
    """Those of P(w), as the columns of a block for each contact, and the roots of its eigenvalues.

    det w comes from x and s, since the smaller eigenvalue of w itself may be lost in rounding.
    """
    x_radius, s_radius, radius = slip(x, d), slip(s, d), slip(w, d)
    ratio = (x[::d] - x_radius) / (s[::d] - s_radius) * (x[::d] + x_radius) / (s[::d] + s_radius)
    det, top = np.sqrt(ratio), w[::d] + radius
    along = w.reshape(-1, d).T[1:] / (divisor := or_one(radius))
    along[0, radius != divisor] = 1.0
    T, half = np.zeros((d, d, radius.size)), np.sqrt(0.5)
    T[0, :2], T[1:, 0], T[1:, 1] = half, half * along, -half * along
    if d == 3:
        T[1, 2], T[2, 2] = -along[1], along[0]
    return T, np.array([top, det / top, np.sqrt(det)][:d]).T.ravel()

"""The normal map's Jacobian J = AD + B(D - I), which is factored once for J⁻¹ and its transpose.

Where B = -I and a block has D = 0, its du is 0 and its row gives its dz. Such blocks are left out
of the factors. If the rest is singular, its pseudo-inverse gives the least-squares answer.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, pinv
from scipy.sparse.linalg import splu

from jordan import Orthant
from jordan.arrays import Array, Indices, largest
from jordan.blas import matmul, matvec, norm
from jordan.projection import Map
from solvers.derivatives.normal_map import NormalMap
from solvers.derivatives.pairs import Pairs, Parts
from solvers.derivatives.programs import NewtonInverse, suits_newton_system
from solvers.linalg.sparse import FixedPattern
from solvers.linalg.superlu import PANEL, is_singular_by_pattern
from solvers.newton.sums import SparseSum
from solvers.support.checks import Matrix
from solvers.support.matrices import dense, is_dense, is_symmetric, row_indices, scaled
from solvers.support.memory import require_memory

_MOST_GROWTH = 1e10  # of a solve: the solution itself is not known well enough to tell more from ∞
_MOST_MISS = 1e-5  # of a right-hand side; rounding leaves less at that growth
_ON_THE_DIAGONAL = (
    0.01  # of its column: a pivot that keeps the factors sparse, and loses two digits
)
_LARGEST_SVD = 400  # equations; beyond, damped steps are faster
_DAMPING = 1e-5  # rounding over its square shows along the null space, and is then 1e-6
_DAMPED_STEPS = 8  # these resolve singular values down to three times the damping


class Inverse(NamedTuple):
    solve: Map
    solve_transposed: Map


class Jacobian:
    def __init__(self, equations: NormalMap, z: Array, pairs: Pairs, smoothing: float) -> None:
        self._map, self._z, self._pairs, self._smoothing = equations, z, pairs, smoothing
        self.slope = equations.extended(pairs.slope)
        self.slope_transposed = equations.extended(pairs.slope_transposed)

    def times(self, dz: Array) -> Array:
        du = self.slope(dz)
        return self._map.image(du, du - dz)

    def times_transposed(self, weights: Array) -> Array:
        of_u, of_w = self._map.transposed(weights)
        return self.slope_transposed(of_u + of_w) - of_w

    @cached_property
    def regular(self) -> Inverse | None:
        """None if J is singular, as a random right-hand side shows."""
        r = np.random.default_rng(0).standard_normal(self._z.size)
        with suppress(np.linalg.LinAlgError, RuntimeError, ValueError):
            dz = (inverse := self._factored()).solve(r)
            if norm(dz) <= _MOST_GROWTH * norm(r) and norm(self.times(dz) - r) <= _MOST_MISS * norm(
                r
            ):
                return inverse
        return None

    @cached_property
    def inverse(self) -> Inverse:
        if self.regular is not None:
            return self.regular
        if self._newton is None or self._z.size <= _LARGEST_SVD:
            return self._completed(_pseudo_inverse)
        return Inverse(solve := self._newton.damped(), partial(self._newton.transposed, solve))

    @cached_property
    def _newton(self) -> NewtonInverse | None:
        if not suits_newton_system(self._map):
            return None
        return NewtonInverse(self._map, self._z, self._smoothing, self.slope, self.times)

    def _factored(self) -> Inverse:
        if self._newton is not None:
            return Inverse(solve := self._newton.exact(), partial(self._newton.transposed, solve))
        return self._completed(_lu, may_be_symmetric=True)

    @cached_property
    def _reduced(self) -> tuple[Indices, Matrix, Matrix, Parts]:
        """The coordinates that are factored, and A, B and D in them."""
        m, (blocks, left, right) = self._map, self._pairs.parts
        is_free = np.ones(self._z.size, dtype=bool)
        is_free[m.paired] = False
        is_kept = is_free | (m.B is not None)
        for matrix in (blocks, left):
            is_kept[m.paired[row_indices(matrix)[matrix.data != 0]]] = True
        is_kept = m.by_block(is_kept.astype(float)) > 0
        kept, place = np.flatnonzero(is_kept), np.cumsum(is_kept) - 1

        def entries(matrix: Matrix) -> tuple[Array, Indices, Indices]:
            rows = m.paired[row_indices(matrix)]
            own = is_kept[rows]
            return matrix.data[own], place[rows[own]], matrix.indices[own]

        (values, i, j), free = entries(blocks), place[is_free]
        places = np.append(i, free), np.append(place[m.paired[j]], free)
        D = sparse.csr_array((np.append(values, np.ones(free.size)), places), (kept.size,) * 2)
        shape, sides = (kept.size, left.shape[1]), map(entries, (left, right))
        parts = Parts(D, *(sparse.csr_array((a, (i, j)), shape) for a, i, j in sides))
        if m.B is not None:
            A, B = scaled(m.A, m.row_factors, m.u_unit), scaled(m.B, m.row_factors, m.w_unit)
            return kept, A, B, parts
        A = m.A[kept].take(kept, axis=1) if is_dense(m.A) else m.A[kept][:, kept]
        B = -sparse.eye_array(kept.size, format="csr")
        return kept, scaled(A, m.row_factors[kept], m.u_unit[kept]), B, parts

    def _completed(
        self, factor: Callable[[Matrix], Inverse], may_be_symmetric: bool = False
    ) -> Inverse:
        kept, A, B, D = self._reduced
        if not kept.size:
            inner = Inverse(np.copy, np.copy)
        elif may_be_symmetric and self._map.B is None and _is_symmetric_sum(A, D):
            inner = _ldl(A, D.blocks.diagonal())
        else:
            J = _assembled(A, B, D)
            inner = Inverse(*(partial(_padded, solve, J.shape[0]) for solve in factor(J)))

        def solve(r: Array) -> Array:
            dz = np.zeros(r.size)
            dz[kept] = own = inner.solve(r[kept])
            if kept.size < r.size:
                dz = r - self.times(dz)
                dz[kept] = own
            return dz

        def solve_transposed(g: Array) -> Array:
            weights = g.copy()
            weights[kept] = 0.0
            rest = g - self.times_transposed(weights) if kept.size < g.size else g
            weights[kept] = inner.solve_transposed(rest[kept])
            return weights

        return Inverse(solve, solve_transposed)


def _is_symmetric_sum(A: Matrix, D: Parts) -> bool:
    if is_dense(A) or D.left.shape[1] or not (A.diagonal() > 0).all():
        return False
    return bool(
        D.blocks.count_nonzero() == np.count_nonzero(D.blocks.diagonal()) == A.shape[0]
    ) and is_symmetric(A)


def _ldl(A: Matrix, slopes: Array) -> Inverse:
    """With a diagonal D, J = (A + H)D for H = D⁻¹ - I. That sum is an LCP's Newton matrix."""
    solve = SparseSum(A, Orthant(slopes.size).kernel, 0.0).factor(1 / slopes - 1)
    return Inverse(lambda r: solve(r) / slopes, lambda g: solve(g / slopes))


def _assembled(A: Matrix, B: Matrix, D: Parts) -> Matrix:
    """If it is sparse, each low-rank term has an unknown of its own, after the others."""
    blocks, left, right = D
    if not (is_dense(A) or is_dense(B)):
        both = A + B
        J, extra = both @ blocks - B, sparse.eye_array(left.shape[1])
        return sparse.block_array([[J, both @ left], [right.T, -extra]]) if left.shape[1] else J
    require_memory(3 * A.shape[0] ** 2, "the derivative")
    both = _plus(A.copy(), B) if is_dense(A) else _plus(B.copy(), A)
    if blocks.count_nonzero() == np.count_nonzero(slopes := blocks.diagonal()):
        J = both * slopes
    else:
        J = matmul(both, dense(blocks)) if blocks.nnz > both.size / 30 else both @ blocks
    return _plus(J + matmul(both @ left, dense(right).T) if left.shape[1] else J, -B)


def _plus(array: Array, matrix: Matrix) -> Array:
    """The array is overwritten."""
    if is_dense(matrix):
        array += matrix
    else:
        entries = matrix.tocoo()
        array[entries.row, entries.col] += entries.data
    return array


def _padded(solve: Map, size: int, r: Array) -> Array:
    return solve(np.append(r, np.zeros(size - r.size)))[: r.size]


def _lu(J: Matrix) -> Inverse:
    if is_dense(J):
        factors, pivots, _ = lapack.dgetrf(J.T, overwrite_a=1)

        def solve(trans: int, r: Array) -> Array:
            found: Array = lapack.dgetrs(factors, pivots, r, trans=trans)[0]
            return found

        return Inverse(partial(solve, 1), partial(solve, 0))
    J = sparse.csc_matrix(J)
    J.eliminate_zeros()
    if J.diagonal().all():
        lu = splu(
            J, "MMD_AT_PLUS_A", _ON_THE_DIAGONAL, options={"SymmetricMode": True}, panel_size=PANEL
        )
    elif is_singular_by_pattern(J):
        raise np.linalg.LinAlgError("the Jacobian is singular")
    else:
        lu = splu(J, panel_size=PANEL)
    return Inverse(lu.solve, partial(lu.solve, trans="T"))


def _pseudo_inverse(J: Matrix) -> Inverse:
    size = J.shape[0]
    if is_dense(J) or size <= _LARGEST_SVD:
        inverse = pinv(dense(J), atol=1 / _MOST_GROWTH, rtol=1 / _MOST_GROWTH)
        return Inverse(partial(matvec, inverse), partial(matvec, inverse.T))
    entries, diagonal = J.tocoo(), np.arange(2 * size)
    places = np.append(size + entries.row, diagonal), np.append(entries.col, diagonal)
    pattern = FixedPattern(2 * size, *places, entries.data, "quasi-definite")
    damping = np.repeat([_DAMPING, -_DAMPING], size)
    factors = pattern.factor(damping)

    def damped(matrix: Matrix, given: slice, wanted: slice, r: Array) -> Array:
        """Iterated Tikhonov steps, through the system [[λI, J'], [J, -λI]]."""
        z, rhs = np.zeros(size), np.zeros(2 * size)
        for _ in range(_DAMPED_STEPS):
            rhs[given] = r - matrix @ z
            both = factors(rhs)
            image = np.append(J.T @ both[size:], J @ both[:size]) + damping * both
            step = (both + factors(rhs - image))[wanted]
            z += step
            if largest(step) * _MOST_GROWTH <= largest(z):
                break
        return z

    first, second = slice(size), slice(size, None)
    return Inverse(partial(damped, J, second, first), partial(damped, J.T, first, second))

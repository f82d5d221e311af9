"""Equal self-adjoint matrix blocks over one field, with X∘Y = (XY + YX)/2."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TypeGuard

import numpy as np

from jordan import blas
from jordan.algebra import JordanAlgebra, Multiplier
from jordan.arrays import Array, Indices, smallest
from jordan.blas import Stack, adjoint, matmul
from jordan.blocks import Blocks
from jordan.frame import Frame
from jordan.hypercomplex import positions
from jordan.kernels.fields import RealField
from jordan.kernels.lanczos import least_eigenvalue
from jordan.kernels.matrix_projection import MatrixProjection
from jordan.projection import Projection
from jordan.scaling import NotInteriorError, NTScaling, require_positive, step_to_boundary
from jordan.spectra import AnyScale

_RESOLVED = 1e-5  # of the largest square; a smaller one has under eleven digits left
_LARGEST_STACKED = 25  # up to this order, one product for all blocks beats a loop that uses ranks


class MatrixStack(JordanAlgebra, AnyScale):
    def __init__(self, field: RealField, count: int) -> None:
        self.field, self.count = field, count
        self.dim, self.rank = count * field.dim, count * field.n
        self.blocks = Blocks(np.full(count, field.dim))

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """For each coordinate, the positions among the eigenvalues of its row and its column."""
        field = self.field
        offsets = field.n * np.arange(self.count)[:, None]
        rows, cols, _ = positions(field.n, field.units)
        return (offsets + rows).ravel(), (offsets + cols).ravel()

    @cached_property
    def _diagonal(self) -> Indices:
        return np.flatnonzero(self.pairs[0] == self.pairs[1])

    def diagonal(self, values: Array) -> Array:
        x = np.zeros(self.dim)
        x[self._diagonal] = values
        return x

    def congruence(self, a: Stack, x: Array) -> Array:
        """The coordinates of a X a*."""
        if self.field.order > 100 and 80 * np.count_nonzero(x) < x.size:
            halves = [X @ b for X, b in zip(self.field.sparse_matrices(x), adjoint(a), strict=True)]
            return self.field.coordinates(matmul(a, blas.stacked(halves)))
        return self.field.coordinates(matmul(a, matmul(self.field.matrices(x), adjoint(a))))

    def cholesky(self, x: Array) -> Stack:
        try:
            return blas.cholesky(self.field.matrices(x))
        except np.linalg.LinAlgError:
            raise NotInteriorError from None

    def least_eigenvalue(self, x: Array) -> float:
        return smallest(blas.eigvalsh(self.field.matrices(x), 1))

    def has_no_negative_eigenvalue(self, x: Array) -> bool:
        if self.field.order > _LARGEST_STACKED:
            with suppress(NotInteriorError):
                self.cholesky(x)  # in a tenth of the eigenvalues' time
                return True
        return super().has_no_negative_eigenvalue(x)

    def identity(self) -> Array:
        return self.diagonal(np.ones(self.rank))

    def product(self, x: Array, y: Array) -> Array:
        return self.field.coordinates(matmul(self.field.matrices(x), self.field.matrices(y)))

    def quadratic(self, x: Array, y: Array) -> Array:
        return self.congruence(self.field.matrices(x), y)

    def inner(self, x: Array, y: Array) -> float:
        return blas.dot(x, y)

    def trace(self, x: Array) -> float:
        return float(x[self._diagonal].sum())

    def eigenvalues(self, x: Array) -> Array:
        return blas.eigvalsh(self.field.matrices(x))[:, :: self.field.copies].ravel()

    def spectral(self, x: Array) -> tuple[Array, Frame]:
        field = self.field
        values, vectors = field.eigh(field.matrices(x))

        def combine(weights: Array) -> Array:
            weights = np.repeat(weights, field.copies).reshape(self.count, 1, -1)
            return field.coordinates(matmul(vectors * weights, adjoint(vectors)))

        return values[:, :: field.copies].ravel(), Frame(self.rank, self.dim, combine)

    def max_step(self, x: Array, d: Array) -> float:
        relative = self.congruence(blas.triangular_inverse(self.cholesky(x)), d)
        return step_to_boundary(self.least_eigenvalue(relative))

    def peirce_map(self, x: Array, f: Multiplier) -> Callable[[Array], Array]:
        field = self.field
        values, U = field.eigh(field.matrices(x))
        factors = f(*np.broadcast_arrays(values[:, :, None], values[:, None, :]))

        def apply(y: Array) -> Array:
            # On NumPy's BLAS, since this alternates with a user's own map.
            components = factors * (adjoint(U) @ field.matrices(y) @ U)
            return field.coordinates(U @ components @ adjoint(U))

        return apply

    def projection_at(self, z: Array) -> Projection:
        is_large = self.field.order > _LARGEST_STACKED
        return MatrixProjection(self, z) if is_large else Projection(self, z)

    def nt_scaling(self, x: Array, s: Array) -> NTScaling:
        return MatrixScaling(self, x, s)


class MatrixScaling(NTScaling):
    """With X = LL* and L*SL = UΛ²U*, the factor R = LUΛ^(-1/2) has R*SR = R⁻¹XR⁻* = Λ."""

    algebra: MatrixStack

    def _prepare(self) -> None:
        V, field = self.algebra, self.algebra.field
        self._lower = V.cholesky(self.x)
        middle = blas.triangular_congruence(self._lower, field.matrices(self.s))
        squares, self._vectors = field.eigh(middle)
        if (squares[:, 0] > _RESOLVED * squares[:, -1]).all():
            values = np.sqrt(squares)
        else:  # the squares have lost the small eigenvalues, which singular values keep
            root = adjoint(V.cholesky(self.s)) @ self._lower
            if not np.isfinite(root).all():  # LAPACK's SVD may never end on such a matrix
                raise NotInteriorError
            _, singular, right = np.linalg.svd(root)
            values, self._vectors = field.eigh(adjoint(right) * singular[:, None, :] @ right)
            require_positive(values)
        self._roots = np.sqrt(values)[:, None, :]
        self.factor = blas.triangular_product(self._lower, self._vectors / self._roots)
        self._values = values[:, :: field.copies].ravel()
        self.point = V.diagonal(self._values)

    @cached_property
    def _inverse_factor(self) -> Stack:
        return matmul(adjoint(self._vectors * self._roots), blas.triangular_inverse(self._lower))

    @cached_property
    def matrices(self) -> Stack:
        """The scaling point as matrices, W = RR*."""
        return matmul(self.factor, adjoint(self.factor))

    @cached_property
    def spectrum(self) -> tuple[Array, Frame]:
        return self._values, Frame(self.algebra.rank, self.algebra.dim, self.algebra.diagonal)

    @cached_property
    def _relative(self) -> Array:
        rows, cols = self.algebra.pairs
        inverse_roots = self._values**-0.5
        return inverse_roots.take(rows) * inverse_roots.take(cols)

    @property
    def w(self) -> Array:
        return self.algebra.field.coordinates(self.matrices)

    @property
    def v(self) -> Array:
        # R = W^(1/2) times a rotation, which its polar decomposition finds.
        left, _, right = np.linalg.svd(self.factor)
        return self.algebra.congruence(left @ right, self.point)

    def scale_x(self, dx: Array) -> Array:
        return self.algebra.congruence(self._inverse_factor, dx)

    def scale_s(self, ds: Array) -> Array:
        return self.algebra.congruence(adjoint(self.factor), ds)

    def unscale_x(self, d: Array) -> Array:
        return self.algebra.congruence(self.factor, d)

    def unscale_s(self, d: Array) -> Array:
        return self.algebra.congruence(adjoint(self._inverse_factor), d)

    def _moderate_step(self, d: Array) -> float:
        return step_to_boundary(self.algebra.least_eigenvalue(d * self._relative))

    def weigh(self, d: Array) -> Array:
        return self.algebra.congruence(self.matrices, d)

    def estimated_step(self, d: Array) -> float:
        field = self.algebra.field
        if field.order < 120:
            return self.max_step(d)
        least = [least_eigenvalue(matrix) for matrix in field.matrices(d * self._relative)]
        return step_to_boundary(smallest(np.array(least)))

    def divide(self, r: Array) -> Array:
        rows, cols = self.algebra.pairs
        sums: Array = self._values.take(rows) + self._values.take(cols)
        return 2 * r / sums

    def entries(self, inverse: bool = False) -> Array:
        field = self.algebra.field
        W = self.matrices
        if inverse:
            W = matmul(adjoint(self._inverse_factor), self._inverse_factor)
        images = W[:, None] @ field.matrices(np.eye(field.dim)) @ W[:, None]
        return field.coordinates(images.reshape(-1, field.order, field.order))


def is_real_stack(V: object) -> TypeGuard[MatrixStack]:
    return isinstance(V, MatrixStack) and type(V.field) is RealField

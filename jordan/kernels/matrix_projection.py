"""The projection on large matrix blocks, in work that goes with the lesser of the two ranks.

Let U hold the eigenvectors of Z, and let V be the r of them whose eigenvalues are positive. The
derivative takes Y to U(Ω∘U*YU)U*, where Ω holds the slopes. Since Ω is 0 outside the r rows and
columns of V, that is the self-adjoint part of U(Θ∘U*YV)V*, where Θ is Ω's r columns with the other
rows doubled. If V is the larger part, the same holds for Y less the derivative, with the rest of U.

All of it is on NumPy's BLAS, since it alternates with GMRES and with users' own maps.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from jordan.arrays import Array
from jordan.blas import Stack, adjoint, stacked
from jordan.projection import Map, Projection, slope

if TYPE_CHECKING:
    from jordan.kernels.matrix_stack import MatrixStack


class MatrixProjection(Projection):
    def __init__(self, algebra: MatrixStack, z: Array) -> None:
        super().__init__(algebra, z)
        self._field, self._pairs = algebra.field, algebra.pairs
        if not np.isfinite(z).all():
            raise np.linalg.LinAlgError("the point has overflowed")
        self._blocks = list(zip(*np.linalg.eigh(self._field.matrices(z)), strict=True))

    def _part(self, sign: float) -> Array:
        matrices = []
        for values, U in self._blocks:
            is_taken = sign * values > 0
            root = U[:, is_taken] * np.sqrt(sign * values[is_taken])
            matrices.append(root @ adjoint(root))
        return self._field.coordinates(stacked(matrices))

    @cached_property
    def positive(self) -> Array:
        return self._part(1.0)

    @cached_property
    def negative(self) -> Array:
        return self._part(-1.0)

    def derivative(self, g: Map = np.asarray) -> Map:
        field, terms = self._field, [_LowRank(values, U, g) for values, U in self._blocks]
        multiples = np.array([[term.multiple] for term in terms])

        def apply(y: Array) -> Array:
            pairs = zip(terms, field.matrices(y), strict=True)
            image = field.coordinates(stacked([term.of(Y) for term, Y in pairs]))
            if multiples.any():
                image += (multiples * y.reshape(len(terms), -1)).ravel()
            return image

        return apply

    def diagonal(self) -> Array:
        """SΩS', where S holds the squares of U's entries (Zhao, Sun and Toh)."""
        estimates, copies = [], self._field.copies
        for values, U in self._blocks:
            squares = abs(U[::copies]) ** 2
            estimates.append(squares @ slope(values[:, None], values) @ squares.T)
        rows, columns = self._pairs
        entries: Array = np.vstack(estimates)[rows, columns % self._field.n]
        return entries


class _LowRank:
    """One block's g(D), as a `multiple` of Y and the self-adjoint part of a matrix of low rank."""

    def __init__(self, values: Array, U: Stack, g: Map) -> None:
        is_positive = values > 0
        is_mostly_positive = 2 * np.count_nonzero(is_positive) > values.size
        is_few = is_positive != is_mostly_positive
        self.multiple = float(g(np.array(1.0))) if is_mostly_positive else 0.0
        self._weights = g(slope(values[:, None], values[is_few])) - self.multiple
        self._weights[~is_few] *= 2
        self._U, self._V = U, np.ascontiguousarray(U[:, is_few])
        self._U_adjoint, self._V_adjoint = adjoint(U), adjoint(self._V)

    def of(self, Y: Stack) -> Stack:
        components = self._U_adjoint @ (Y @ self._V)
        components *= self._weights
        image: Stack = (self._U @ components) @ self._V_adjoint
        return image

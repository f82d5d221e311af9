"""Copies of the Albert algebra, one to a row of a (count, 27) array."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from jordan import hypercomplex
from jordan.algebra import JordanAlgebra, Multiplier, peirce_by_products
from jordan.arrays import TINY, Array
from jordan.blas import dot, matmul
from jordan.blocks import Blocks
from jordan.frame import Frame
from jordan.spectra import AnyScale

_DIAGONAL = np.eye(27)[[0, 3, 5]]
_E = _DIAGONAL.sum(axis=0)
_NOTHING_LEFT = 1e-15  # of an element of size 1, this much is rounding


@cache
def _structure() -> Array:
    """Row a holds L(basis element a)."""
    basis = np.array([hypercomplex.unpack(unit, 3, 8) for unit in np.eye(27)])
    left, right = basis[:, None, :, :, None], basis[None, :, None]
    XY = hypercomplex.multiply(left, right).sum(axis=3)
    return np.tensordot(XY + XY.swapaxes(0, 1), basis / 2, ([2, 3, 4], [1, 2, 3])).reshape(27, -1)


def _L(x: Array) -> Array:
    return matmul(x, _structure()).reshape(-1, 27, 27)


def _times(L: Array, y: Array) -> Array:
    return (L @ y[:, :, None])[:, :, 0]


def _dots(x: Array, y: Array) -> Array:
    dots: Array = (x * y).sum(axis=1, keepdims=True)
    return dots


def _direction(x: Array, unit: Array, spare: Array) -> Array:
    """x without its multiple of `unit`, normalised; `spare` where nothing is left."""
    x = x - _dots(x, unit) / _dots(unit, unit) * unit
    size = np.abs(x).max(axis=1, keepdims=True)
    x = np.where(size > _NOTHING_LEFT, x, spare)
    return x / np.sqrt(_dots(x, x))


class AlbertStack(JordanAlgebra, AnyScale):
    def __init__(self, count: int) -> None:
        self.dim, self.rank = 27 * count, 3 * count
        self.blocks = Blocks(np.full(count, 27))

    def identity(self) -> Array:
        return np.tile(_E, self.blocks.count)

    def product(self, x: Array, y: Array) -> Array:
        return _times(_L(x.reshape(-1, 27)), y.reshape(-1, 27)).ravel()

    def _quadratic_by_products(self, x: Array, y: Array) -> Array:
        """2L(x)²y - L(x²)y, with L(x) formed once."""
        x, y = x.reshape(-1, 27), y.reshape(-1, 27)
        L = _L(x)
        return (2 * _times(L, _times(L, y)) - _times(_L(_times(L, x)), y)).ravel()

    def inner(self, x: Array, y: Array) -> float:
        return dot(x, y)

    def peirce_map(self, x: Array, f: Multiplier) -> Callable[[Array], Array]:
        return peirce_by_products(self, x, f, self.rank // 3)

    def spectral(self, x: Array) -> tuple[Array, Frame]:
        """One idempotent from the cubic, and the other two from the spin factor that is left.

        Close roots of a cubic are ill-conditioned, but a traceless element of norm 1 always has one
        root far from the others. Each normalisation is done twice, because normalising a small
        difference magnifies its rounding errors.
        """
        rows, e = x.reshape(-1, 27), _E[None]
        a = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), TINY)
        spare = _DIAGONAL[:1] - _DIAGONAL[1:2]
        a = _direction(_direction(a, e, spare), e, spare)

        # The roots of t³ - t/2 - det a; the one of largest magnitude has the sign of det a.
        square = _times(_L(a), a)
        det = _dots(square, a) / 3
        angle = np.arccos(np.minimum(np.sqrt(54) * np.abs(det), 1.0)) / 3
        root = np.copysign(np.sqrt(2 / 3) * np.cos(angle), det)
        first = (square + root * a + (root**2 - 0.5) * e) / (3 * root**2 - 0.5)

        rest, L = e - first, _L(first)

        def inside(y: Array) -> Array:  # the Peirce space where first∘y = 0
            y = y - _times(L, y)
            return y - 2 * _times(L, y)

        spare = inside(_DIAGONAL[(first @ _DIAGONAL.T).argmin(axis=1)])
        spare -= _dots(spare, rest) / 2 * rest
        axis = a
        for _ in range(3):
            axis = _direction(inside(axis), rest, spare)
        frames = np.stack(
            [first, rest / 2 + axis / np.sqrt(2), rest / 2 - axis / np.sqrt(2)], axis=1
        )
        values = _times(frames, rows)
        order = np.argsort(values, axis=1)
        frames = np.take_along_axis(frames, order[:, :, None], axis=1)

        def combine(weights: Array) -> Array:
            element: Array = weights.reshape(-1, 1, 3) @ frames
            return element.ravel()

        return np.sort(values, axis=1).ravel(), Frame(self.rank, self.dim, combine)

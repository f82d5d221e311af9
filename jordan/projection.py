"""The projection Π on the cone at one point, with its derivative.

If z has the eigenvalues λᵢ, the derivative multiplies the Peirce component (i, j) by the slope of
max(t, 0) between λᵢ and λⱼ. That is 1 if both are positive, and 0 if neither is.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from jordan.arrays import TINY, Array
from jordan.spectra import decompose

if TYPE_CHECKING:
    from jordan.algebra import JordanAlgebra

Map = Callable[[Array], Array]


def slope(a: Array, b: Array) -> Array:
    """The divided difference of max(t, 0), in a form that does not cancel."""
    slopes: Array = (np.maximum(a, 0) + np.maximum(b, 0)) / (abs(a) + abs(b) + TINY)
    return slopes


class Projection:
    """z = `positive` - `negative`, where the two are in the cone and their product is 0."""

    def __init__(self, algebra: JordanAlgebra, z: Array) -> None:
        self._algebra, self._z = algebra, z

    @property
    def parts(self) -> list[Projection]:
        """One for each of the algebra's parts."""
        return [self]

    @cached_property
    def _spectrum(self) -> tuple[Array, Map]:
        values, frame = decompose(self._algebra, self._z)
        return values, frame.combine

    @cached_property
    def positive(self) -> Array:
        values, combine = self._spectrum
        return combine(np.maximum(values, 0.0))

    @cached_property
    def negative(self) -> Array:
        values, combine = self._spectrum
        return combine(np.maximum(-values, 0.0))

    def derivative(self, g: Map = np.asarray) -> Map:
        """The derivative D, or the function g(D) of it, where g(0) must be 0."""
        return self._algebra.peirce_map(self._z, lambda a, b: g(slope(a, b)))

    def diagonal(self) -> Array:
        """An estimate of the derivative's diagonal: its mean in each block, from one probe."""
        blocks = self._algebra.blocks
        signs = np.random.default_rng(0).choice([-1.0, 1.0], self._z.size)
        return blocks.spread(blocks.sums(signs * self.derivative()(signs)) / blocks.sizes)

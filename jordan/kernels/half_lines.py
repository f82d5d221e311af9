"""Copies of the real line: everything is componentwise."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from jordan.algebra import JordanAlgebra, Multiplier
from jordan.arrays import Array, smallest
from jordan.blas import dot
from jordan.blocks import Blocks, Pattern
from jordan.frame import Frame
from jordan.scaling import NTScaling, require_positive, step_to_boundary
from jordan.spectra import AnyScale


class HalfLines(JordanAlgebra, AnyScale):
    def __init__(self, count: int) -> None:
        self.dim = self.rank = count

    def identity(self) -> Array:
        return np.ones(self.dim)

    def product(self, x: Array, y: Array) -> Array:
        return x * y

    def quadratic(self, x: Array, y: Array) -> Array:
        return x * (x * y)  # x² may leave the range where x²y does not

    def inner(self, x: Array, y: Array) -> float:
        return dot(x, y)

    def spectral(self, x: Array) -> tuple[Array, Frame]:
        return x.copy(), Frame(self.rank, self.dim, np.array)

    def project(self, x: Array) -> Array:
        return np.maximum(x, 0.0)

    def max_step(self, x: Array, d: Array) -> float:
        return step_to_boundary(smallest(d / require_positive(x)))

    def peirce_map(self, x: Array, f: Multiplier) -> Callable[[Array], Array]:
        factors = f(x, x)
        return lambda y: factors * y

    def nt_scaling(self, x: Array, s: Array) -> NTScaling:
        return _Scaling(self, x, s)

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(np.ones(self.dim, dtype=np.intp))

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern(np.arange(self.dim), np.arange(self.dim))


class _Scaling(NTScaling):
    def _prepare(self) -> None:
        self._w = np.sqrt(require_positive(self.x) / require_positive(self.s))
        self.point = self._w * self.s

    def scale_x(self, dx: Array) -> Array:
        return dx / self._w

    def scale_s(self, ds: Array) -> Array:
        return ds * self._w

    def _moderate_step(self, d: Array) -> float:
        return step_to_boundary(smallest(d / self.point))

    def divide(self, r: Array) -> Array:
        return r / self.point

    def entries(self, inverse: bool = False) -> Array:
        return self.s / self.x if inverse else self.x / self.s

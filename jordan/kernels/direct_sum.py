"""Different kernels side by side."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from jordan.algebra import JordanAlgebra, Multiplier, Part
from jordan.arrays import Array, smallest
from jordan.blocks import Blocks, Pattern
from jordan.frame import Frame
from jordan.projection import Map, Projection
from jordan.scaling import NTScaling
from jordan.spectra import AnyScale, decompose


class DirectSum(JordanAlgebra, AnyScale):
    def __init__(self, parts: list[Part]) -> None:
        self._parts = parts
        self.dim = sum(part.algebra.dim for part in parts)
        self.rank = sum(part.algebra.rank for part in parts)

    @property
    def parts(self) -> list[Part]:
        return self._parts

    def join(self, pieces: Iterable[Array]) -> Array:
        x = np.empty(self.dim)
        for part, piece in zip(self._parts, pieces, strict=True):
            x[part.coordinates] = piece
        return x

    def join_values(self, pieces: Iterable[Array]) -> Array:
        values = np.empty(self.rank)
        for part, piece in zip(self._parts, pieces, strict=True):
            values[part.eigenvalues] = piece
        return values

    def join_spectra(self, spectra: list[tuple[Array, Frame]]) -> tuple[Array, Frame]:
        frames = [Frame.of(frame) for _, frame in spectra]

        def combine(values: Array) -> Array:
            pairs = zip(self._parts, frames, strict=True)
            return self.join(frame.combine(values[part.eigenvalues]) for part, frame in pairs)

        values = self.join_values(values for values, _ in spectra)
        return values, Frame(self.rank, self.dim, combine)

    def identity(self) -> Array:
        return self.join(V.identity() for V, _, _ in self._parts)

    def product(self, x: Array, y: Array) -> Array:
        return self.join(V.product(x[i], y[i]) for V, i, _ in self._parts)

    def quadratic(self, x: Array, y: Array) -> Array:
        return self.join(V.quadratic(x[i], y[i]) for V, i, _ in self._parts)

    def inner(self, x: Array, y: Array) -> float:
        return sum(V.inner(x[i], y[i]) for V, i, _ in self._parts)

    def eigenvalues(self, x: Array) -> Array:
        return self.join_values(V.eigenvalues(x[i]) for V, i, _ in self._parts)

    def spectral(self, x: Array) -> tuple[Array, Frame]:
        return self.join_spectra([decompose(V, x[i]) for V, i, _ in self._parts])

    def max_step(self, x: Array, d: Array) -> float:
        return smallest(np.array([V.max_step(x[i], d[i]) for V, i, _ in self._parts]))

    def peirce_map(self, x: Array, f: Multiplier) -> Callable[[Array], Array]:
        maps = [(V.peirce_map(x[i], f), i) for V, i, _ in self._parts]
        return lambda y: self.join(apply(y[i]) for apply, i in maps)

    def projection_at(self, z: Array) -> Projection:
        return _Projection(self, z)

    def nt_scaling(self, x: Array, s: Array) -> NTScaling:
        return _Scaling(self, x, s)

    @cached_property
    def blocks(self) -> Blocks:
        everything = np.arange(self.dim)
        starts = np.concatenate([everything[i][V.blocks.starts] for V, i, _ in self._parts])
        return Blocks(np.diff(np.sort(starts), append=self.dim))

    @cached_property
    def pattern(self) -> Pattern:
        everything, size, rows, cols = np.arange(self.dim), self.dim, [], []
        for V, i, _ in self._parts:
            places = np.concatenate([everything[i], size + np.arange(V.pattern.extra)])
            size += V.pattern.extra
            rows.append(places[V.pattern.rows])
            cols.append(places[V.pattern.cols])
        return Pattern(np.concatenate(rows), np.concatenate(cols), size - self.dim)


def side_by_side(kernels: list[JordanAlgebra]) -> JordanAlgebra:
    """The kernels as one algebra, in their order."""
    parts, dim, rank = [], 0, 0
    for kernel in kernels:
        parts.append(Part(kernel, slice(dim, dim + kernel.dim), slice(rank, rank + kernel.rank)))
        dim, rank = dim + kernel.dim, rank + kernel.rank
    return DirectSum(parts) if len(parts) > 1 else kernels[0]


class _Projection(Projection):
    def __init__(self, algebra: DirectSum, z: Array) -> None:
        super().__init__(algebra, z)
        self._join, self._places = algebra.join, [part.coordinates for part in algebra.parts]
        self._each = [V.projection_at(z[i]) for V, i, _ in algebra.parts]

    @property
    def parts(self) -> list[Projection]:
        return self._each

    @cached_property
    def positive(self) -> Array:
        return self._join(each.positive for each in self._each)

    @cached_property
    def negative(self) -> Array:
        return self._join(each.negative for each in self._each)

    def derivative(self, g: Map = np.asarray) -> Map:
        maps = [each.derivative(g) for each in self._each]
        return lambda y: self._join(f(y[i]) for f, i in zip(maps, self._places, strict=True))

    def diagonal(self) -> Array:
        return self._join(each.diagonal() for each in self._each)


class _Scaling(NTScaling):
    algebra: DirectSum

    def _prepare(self) -> None:
        self._each = [(V.nt_scaling(self.x[i], self.s[i]), i) for V, i, _ in self.algebra.parts]
        self.point = self.algebra.join(nt.point for nt in self.parts)

    @property
    def parts(self) -> list[NTScaling]:
        return [nt for nt, _ in self._each]

    @property
    def w(self) -> Array:
        return self.algebra.join(nt.w for nt in self.parts)

    @property
    def v(self) -> Array:
        return self.algebra.join(nt.v for nt in self.parts)

    @cached_property
    def spectrum(self) -> tuple[Array, Frame]:
        return self.algebra.join_spectra([nt.spectrum for nt in self.parts])

    def scale_x(self, dx: Array) -> Array:
        return self.algebra.join([nt.scale_x(dx[i]) for nt, i in self._each])

    def scale_s(self, ds: Array) -> Array:
        return self.algebra.join([nt.scale_s(ds[i]) for nt, i in self._each])

    def unscale_x(self, d: Array) -> Array:
        return self.algebra.join([nt.unscale_x(d[i]) for nt, i in self._each])

    def unscale_s(self, d: Array) -> Array:
        return self.algebra.join([nt.unscale_s(d[i]) for nt, i in self._each])

    def weigh(self, d: Array) -> Array:
        return self.algebra.join([nt.weigh(d[i]) for nt, i in self._each])

    def estimated_step(self, d: Array) -> float:
        return smallest(np.array([nt.estimated_step(d[i]) for nt, i in self._each]))

    def divide(self, r: Array) -> Array:
        return self.algebra.join([nt.divide(r[i]) for nt, i in self._each])

    def max_step(self, d: Array) -> float:
        d = np.asarray(d)
        return smallest(np.array([nt.max_step(d[i]) for nt, i in self._each]))

    def entries(self, inverse: bool = False) -> Array:
        return np.concatenate([nt.entries(inverse) for nt in self.parts])

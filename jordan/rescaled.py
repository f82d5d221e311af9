"""Steps and Nesterov-Todd scalings from points of any size, by way of points of ordinary size."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from jordan.arrays import Array, Indices
from jordan.blocks import Blocks
from jordan.frame import Frame
from jordan.ranges import exponents, is_ordinary, step_in_range
from jordan.scaling import NotInteriorError, NTScaling
from jordan.spectra import for_eigenvalues

if TYPE_CHECKING:
    from jordan.algebra import JordanAlgebra

Scale = Callable[[Array, Array], NTScaling]


def step_at_any_scale(
    blocks: Blocks, max_step: Callable[[Array, Array], float], x: Array, d: Array
) -> float:
    """`max_step(x, d)`, for a `max_step` that only suits ordinary sizes."""
    if is_ordinary(x) and is_ordinary(d):
        return max_step(x, d)
    k = exponents(blocks, _require_finite(x))
    return step_in_range(blocks, partial(max_step, np.ldexp(x, -k)), d, k)


def scaling_at_any_scale(V: JordanAlgebra, scale: Scale, x: Array, s: Array) -> NTScaling:
    """`scale(x, s)`, for a `scale` that only suits ordinary sizes."""
    if is_ordinary(x) and is_ordinary(s):
        return scale(x, s)
    return _Rescaled(V, scale, _require_finite(x), _require_finite(s))


def _require_finite(x: Array) -> Array:
    if not np.isfinite(x).all():
        raise NotInteriorError("a point that holds NaN or infinity is not strictly inside the cone")
    return x


class _Rescaled(NTScaling):
    """The scaling of x = 2ᵃx̄ and s = 2ᵇs̄, from that of x̄ and s̄.

    With g = (a - b)/2 and p = (a + b)/2, it has w = 2ᵍw̄, G = 2ᵍḠ and v = 2ᵖv̄.
    """

    def __init__(self, algebra: JordanAlgebra, scale: Scale, x: Array, s: Array) -> None:
        self._scale = scale
        super().__init__(algebra, x, s)

    def _prepare(self) -> None:
        a, b = exponents(self.algebra.blocks, self.x), exponents(self.algebra.blocks, self.s)
        self._inner = self._scale(np.ldexp(self.x, -a), np.ldexp(self.s, -b))
        self._g, self._p = (a - b) // 2, (a + b) // 2
        self.point = np.ldexp(self._inner.point, self._p)

    def _mapped(self, linear: Callable[[Array], Array], d: Array, power: Indices) -> Array:
        """2^power times linear(d)."""
        d = np.asarray(d, dtype=np.float64)
        k = exponents(self.algebra.blocks, d)
        image: Array = np.ldexp(linear(np.ldexp(d, -k)), k + power)
        return image

    @property
    def w(self) -> Array:
        return np.ldexp(self._inner.w, self._g)

    @property
    def v(self) -> Array:
        return np.ldexp(self._inner.v, self._p)

    @property
    def parts(self) -> list[NTScaling]:
        return [
            scaling_at_any_scale(V, V.nt_scaling, self.x[i], self.s[i])
            for V, i, _ in self.algebra.parts
        ]

    @cached_property
    def spectrum(self) -> tuple[Array, Frame]:
        values, frame = self._inner.spectrum
        return np.ldexp(values, for_eigenvalues(self.algebra, self._p)), frame

    def scale_x(self, dx: Array) -> Array:
        return self._mapped(self._inner.scale_x, dx, -self._g)

    def scale_s(self, ds: Array) -> Array:
        return self._mapped(self._inner.scale_s, ds, self._g)

    def unscale_x(self, d: Array) -> Array:
        return self._mapped(self._inner.unscale_x, d, self._g)

    def unscale_s(self, d: Array) -> Array:
        return self._mapped(self._inner.unscale_s, d, -self._g)

    def weigh(self, d: Array) -> Array:
        return self._mapped(self._inner.weigh, d, 2 * self._g)

    def divide(self, r: Array) -> Array:
        return self._mapped(self._inner.divide, r, -self._p)

    def max_step(self, d: Array) -> float:
        d = np.asarray(d, dtype=np.float64)
        return step_in_range(self.algebra.blocks, self._inner.max_step, d, self._p)

    def entries(self, inverse: bool = False) -> Array:
        pattern = self.algebra.pattern
        g = np.pad(-self._g if inverse else self._g, (0, pattern.extra))
        values: Array = np.ldexp(self._inner.entries(inverse), g[pattern.rows] + g[pattern.cols])
        return values

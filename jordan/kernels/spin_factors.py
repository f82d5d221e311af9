"""Second-order cones of any sizes from 2 up, laid end to end in one array.

Each cone holds (t, u). J is diag(1, -1, ..., -1), det = t² - ‖u‖² and P(x) = 2xx' - det(x) J.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from jordan.algebra import JordanAlgebra, Multiplier
from jordan.arrays import Array, Indices, runs, smallest
from jordan.blas import dot
from jordan.blocks import Blocks, Pattern
from jordan.frame import Frame
from jordan.ranges import exponents, is_moderate, is_ordinary, quadratic_in_range
from jordan.scaling import NTScaling, require_positive, step_to_boundary
from jordan.spectra import AnyScale

LARGEST_DENSE_CONE = 8  # beyond, a diagonal with two extra rows has fewer entries
_LEAST_RADIUS = 1e-140  # beside the square of this, a square that underflows is below rounding


class SpinFactors(JordanAlgebra, AnyScale):
    def __init__(self, sizes: Indices) -> None:
        self.blocks = blocks = Blocks(sizes)
        self.dim, self.rank = int(sizes.sum()), 2 * sizes.size
        self._equal = bool((sizes == sizes[0]).all())
        self._ones = np.ones(sizes[0])
        self.heads = slice(None, None, int(sizes[0])) if self._equal else blocks.starts
        self.tail = np.ones(self.dim)
        self.tail[self.heads] = 0.0
        self.J = 1 - 2 * self.tail

    def sums(self, values: Array) -> Array:
        size = self._ones.size
        if self._equal and self.dim <= 4000:
            return values.reshape(-1, size).dot(self._ones)  # type: ignore[no-any-return]
        if self._equal and size <= 5:
            total = values[0::size] + values[1::size]
            for k in range(2, size):
                total += values[k::size]
            return total
        return np.add.reduceat(values, self.blocks.starts)

    def spread(self, per_cone: Array) -> Array:
        return per_cone.take(self.blocks.owner)

    def radius(self, x: Array) -> Array:
        """‖u‖ for each cone. It is 2ᵏ‖2⁻ᵏu‖ where squares would leave the range."""
        if is_moderate(x):
            radius = self._root_of_squares(x)
            if smallest(radius) > _LEAST_RADIUS or is_ordinary(x):
                return radius
        u = np.where(self.tail, x, 0.0)
        k = exponents(self.blocks, u)
        return np.ldexp(self._root_of_squares(np.ldexp(u, -k)), k[self.heads])

    def _root_of_squares(self, x: Array) -> Array:
        squares = x * x
        squares[self.heads] = 0.0
        return np.sqrt(self.sums(squares))

    def normalised(self, x: Array) -> tuple[Array, Array]:
        """An interior x as (y, √det x), where det y = 1."""
        t, radius = x[self.heads], self.radius(x)
        root = np.sqrt(require_positive(t - radius) * (t + radius))
        return x / self.spread(root), root

    def relative_step(self, unit: Array, root: Array, d: Array) -> float:
        """`max_step` from root * unit, by the least eigenvalue of P(x^(-1/2)) d."""
        t = self.sums(unit * self.J * d)
        u = d - self.spread((t + d[self.heads]) / (unit[self.heads] + 1)) * unit
        return step_to_boundary(smallest((t - self.radius(u)) / root))

    def identity(self) -> Array:
        return 1 - self.tail

    def product(self, x: Array, y: Array) -> Array:
        z = self.spread(x[self.heads]) * y + self.spread(y[self.heads]) * x
        z[self.heads] = self.sums(x * y)
        return z

    def quadratic(self, x: Array, y: Array) -> Array:
        return quadratic_in_range(self.blocks, self._ordinary_quadratic, x, y)

    def _ordinary_quadratic(self, x: Array, y: Array) -> Array:
        t, radius = x[self.heads], self.radius(x)
        det = self.spread((t - radius) * (t + radius))
        return self.spread(2 * self.sums(x * y)) * x - det * self.J * y

    def inner(self, x: Array, y: Array) -> float:
        return 2 * dot(x, y)

    def eigenvalues(self, x: Array) -> Array:
        return self._eigenvalues(x[self.heads], self.radius(x))

    def _eigenvalues(self, t: Array, radius: Array) -> Array:
        values = np.empty(self.rank)
        values[0::2], values[1::2] = t + radius, t - radius
        return values

    def axis(self, x: Array, radius: Array) -> Array:
        """(0, u/‖u‖) for each cone; where u = 0 any unit vector serves."""
        flat = radius == 0
        axis: Array = x * self.tail / self.spread(radius + flat)
        axis[self.blocks.starts[flat] + 1] = 1.0
        return axis

    def spectral(self, x: Array) -> tuple[Array, Frame]:
        radius = self.radius(x)
        axis = self.axis(x, radius)

        def combine(values: Array) -> Array:
            upper, lower = 0.5 * values[0::2], 0.5 * values[1::2]
            z = self.spread(upper - lower) * axis
            z[self.heads] = upper + lower
            return z

        return self._eigenvalues(x[self.heads], radius), Frame(self.rank, self.dim, combine)

    def max_step(self, x: Array, d: Array) -> float:
        return self.relative_step(*self.normalised(x), d)

    def peirce_map(self, x: Array, f: Multiplier) -> Callable[[Array], Array]:
        t, radius = x[self.heads], self.radius(x)
        axis, upper, lower = self.axis(x, radius), t + radius, t - radius
        first, second, across = (
            f(upper, upper) / 2,
            f(lower, lower) / 2,
            self.spread(f(upper, lower)),
        )

        def apply(y: Array) -> Array:
            along = self.sums(axis * y)
            a, b = first * (y[self.heads] + along), second * (y[self.heads] - along)
            z = across * (y - self.spread(along) * axis) + self.spread(a - b) * axis
            z[self.heads] = a + b
            return z

        return apply

    def nt_scaling(self, x: Array, s: Array) -> NTScaling:
        return _Scaling(self, x, s)

    @cached_property
    def layout(self) -> _Layout:
        return _Layout(self)

    @cached_property
    def pattern(self) -> Pattern:
        return self.layout.pattern


class _Layout:
    """Small cones as dense blocks; a large one as a diagonal with two extra rows and columns."""

    def __init__(self, cones: SpinFactors) -> None:
        blocks = cones.blocks
        self.large = large = blocks.sizes > LARGEST_DENSE_CONE
        self.dense = dense = Pattern.dense_blocks(blocks.starts[~large], blocks.sizes[~large])
        self.diagonal = np.flatnonzero(dense.rows == dense.cols)
        self.narrow = dense.rows[self.diagonal]
        self.wide = wide = runs(blocks.starts[large], blocks.sizes[large])
        self.count = int(large.sum())
        corner = cones.dim + np.arange(2 * self.count)
        plus = np.repeat(corner[: self.count], blocks.sizes[large])
        minus = plus + self.count
        self.pattern = Pattern(
            np.concatenate([dense.rows, wide, wide, plus, wide, minus, corner]),
            np.concatenate([dense.cols, wide, plus, wide, minus, wide, corner]),
            extra=corner.size,
        )


class _Scaling(NTScaling):
    algebra: SpinFactors

    def _prepare(self) -> None:
        V, heads = self.algebra, self.algebra.heads
        (x, x_root), (s, s_root) = V.normalised(self.x), V.normalised(self.s)
        gamma = np.sqrt(0.5 + 0.5 * V.sums(x * s))
        self._w_unit = (x + V.J * s) / V.spread(2 * gamma)
        self._eta = V.spread(np.sqrt(x_root / s_root))  # √det w

        # G = η(aa' - J), with a = √2 (w/η)^(1/2)
        a = self._w_unit.copy()
        a[heads] += 1.0
        a /= V.spread(np.sqrt(a[heads]))
        reflected = V.J * a
        self._forward = a, self._eta * a, self._eta * V.J
        self._backward = reflected, reflected / self._eta, V.J / self._eta

        # v without the cancellation that G's suffers near the boundary
        x_share, s_share = gamma + s[heads], gamma + x[heads]
        total = x_share + s_share
        self._v_unit = V.spread(x_share / total) * x + V.spread(s_share / total) * s
        self._v_unit[heads] = gamma
        self._v_root = np.sqrt(x_root * s_root)
        self.point = V.spread(self._v_root) * self._v_unit

    def _reflect(self, terms: tuple[Array, Array, Array], d: Array) -> Array:
        right, left, diagonal = terms
        return left * self.algebra.spread(self.algebra.sums(right * d)) - diagonal * d

    @property
    def w(self) -> Array:
        return self._eta * self._w_unit

    def scale_x(self, dx: Array) -> Array:
        return self._reflect(self._backward, dx)

    def scale_s(self, ds: Array) -> Array:
        return self._reflect(self._forward, ds)

    def _moderate_step(self, d: Array) -> float:
        return self.algebra.relative_step(self._v_unit, self._v_root, d)

    def divide(self, r: Array) -> Array:
        V, v = self.algebra, self.point
        head = V.sums(self._v_unit * V.J * r) / self._v_root
        z = (r - V.spread(head) * v) / V.spread(v[V.heads])
        z[V.heads] = head
        return z

    def entries(self, inverse: bool = False) -> Array:
        V, layout = self.algebra, self.algebra.layout
        unit, eta = (V.J * self._w_unit, 1 / self._eta) if inverse else (self._w_unit, self._eta)
        w, det = np.sqrt(2.0) * eta * unit, eta * eta
        dense: Array = w.take(layout.dense.rows) * w.take(layout.dense.cols)
        dense[layout.diagonal] -= (det * V.J).take(layout.narrow)
        if not layout.count:
            return dense
        # P(w) = det(w) I + uu' - vv' along the two idempotents. det(w) I - vv' stays positive
        # definite, which keeps a KKT matrix quasi-definite.
        radius = V.radius(unit)
        axis, e, top = V.axis(unit, radius), V.identity(), unit[V.heads] + radius
        u = (eta * V.spread(np.sqrt(radius * top)) * (e + axis))[layout.wide]
        v = (eta * V.spread(np.sqrt(radius / top)) * (e - axis))[layout.wide]
        corner = np.repeat([-1.0, 1.0], layout.count)
        return np.concatenate([dense, det[layout.wide], u, u, v, v, corner])

"""Complementary pairs as functions of one variable: u = Π(z) and w = u - z.

Π is the projection on a cone, on a box or on the set of Coulomb's law, and the identity for a free
variable. With a μ above 0 it is smoothed, so that (u, w) is on the central path. On a cone that is

    Π(z) = f(z),    f(t) = (t + √(t² + 4μ))/2,

applied to the eigenvalues. Its derivative D multiplies the Peirce component between the eigenvalues
a and b by (f(a) + f(b))/(√(a² + 4μ) + √(b² + 4μ)), which is taken as 1/2 where it is 0/0.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra
from jordan.arrays import TINY, Array, Indices, Mask
from jordan.blocks import Pattern
from jordan.frame import Frame
from jordan.kernels.spin_factors import LARGEST_DENSE_CONE, SpinFactors
from jordan.projection import Map
from solvers.judges.complementarity import split
from solvers.newton.products import block_matrix
from solvers.support.checks import Matrix

_NEWTON_STEPS = 8  # on an equation whose slope is between 1 and 2, which gives every digit
_LOST_IN_ROOT = 1e-7  # of a root: its square's rounding may account for this much
_AT_REST = 1e-6  # of a disc's radius: nearer its centre, a secant loses more than a tangent misses


class Parts(NamedTuple):
    """D = `blocks` + `left` @ `right`.T, where the second term keeps wide cones sparse. CSR."""

    blocks: Matrix
    left: Matrix
    right: Matrix


class Pairs(ABC):
    """Π and its derivatives at one z. `nearest_kink` is how far z is from where D jumps.

    `shifts` has, for each array on which Π depends, the derivative in it and that one's adjoint.
    """

    u: Array
    nearest_kink: Array
    shifts: dict[str, tuple[Map, Map]]

    @property
    @abstractmethod
    def parts(self) -> Parts: ...

    def slope(self, dz: Array) -> Array:
        image: Array = self.parts.blocks @ dz
        return image

    def slope_transposed(self, g: Array) -> Array:
        image: Array = self.parts.blocks.T @ g
        return image


class ConePairs(Pairs):
    """μ is the same throughout each block. Eigenvalues up to `noise` count as 0."""

    def __init__(self, V: JordanAlgebra, z: Array, mu: Array, noise: float) -> None:
        self._V, self._is_smooth = V, mu > 0
        # In these units a smoothed block has μ = 1, so one function serves all of them.
        self._unit = np.where(self._is_smooth, np.sqrt(mu), 1.0)
        self._z, self._noise = z / self._unit, noise
        values, frame = V.spectral(z)
        mus = V.eigenvalues(mu * V.identity()) if mu.any() else 0.0
        self.u = Frame.of(frame).combine(split(values, mus)[0])
        self.nearest_kink = np.where(mus, np.inf, abs(values))
        self.shifts = {"weight": (self._by_weight, self._by_weight)} if mu.any() else {}

    def _peirce(self, f: Callable[[float, Array, Array], Array]) -> Map:
        maps = [
            (self._V.peirce_map(self._z, partial(f, mu)), self._is_smooth == bool(mu))
            for mu in (0.0, 1.0)
            if (self._is_smooth == bool(mu)).any()
        ]
        return lambda y: sum((own * apply(y) for apply, own in maps), np.zeros(y.size))

    def _secant(self, mu: float, a: Array, b: Array) -> Array:
        if not mu:
            a, b = (np.where(abs(t) > self._noise, t, 0.0) for t in (a, b))
        (a_up, a_down), (b_up, b_down) = split(a, mu), split(b, mu)
        total = a_up + b_up + a_down + b_down
        return np.where(total > 0, (a_up + b_up) / (total + TINY), 0.5)

    @cached_property
    def _derivative(self) -> Map:
        return self._peirce(self._secant)

    def slope(self, dz: Array) -> Array:
        return self._derivative(dz)

    def slope_transposed(self, g: Array) -> Array:
        return self._derivative(g)

    def _by_weight(self, change: Array) -> Array:
        """At a fixed z, u∘w = weight gives (u + w)∘du = d(weight)."""

        def divided(mu: float, a: Array, b: Array) -> Array:
            size = np.maximum(np.sqrt(a * a + 4 * mu) + np.sqrt(b * b + 4 * mu), self._noise)
            factors: Array = 2 / (size + TINY)
            return factors

        return self._peirce(divided)(change) / self._unit

    @cached_property
    def parts(self) -> Parts:
        V, blocks = self._V, self._V.blocks
        is_wide = np.zeros(V.dim, dtype=bool)
        for part, where, _ in V.parts:
            if isinstance(part, SpinFactors):
                is_wide[where] = part.blocks.sizes[part.blocks.owner] > LARGEST_DENSE_CONE
        D = block_matrix(V, self.slope, np.flatnonzero(~is_wide[blocks.starts]))
        return self._with_wide_cones(D, is_wide) if is_wide.any() else _without_low_rank(D)

    def _with_wide_cones(self, D: Matrix, is_wide: Mask) -> Parts:
        """There D is a multiple of I, but along the two idempotents (1, ±a)/√2."""
        V, rows = self._V, np.flatnonzero(is_wide)
        cone, e = np.unique(V.blocks.owner[rows], return_inverse=True)[1], V.identity()
        tail = self._z * (1 - e)
        radius = V.blocks.spread(np.sqrt(V.blocks.sums(tail * tail)))
        head, axis = V.blocks.spread(V.blocks.sums(self._z * e)), tail / (radius + TINY)
        secants = (self._secant(mu, head + radius, head - radius) for mu in (1.0, 0.0))
        across = np.where(self._is_smooth, *secants) * is_wide
        right = [(e + sign * axis) / np.sqrt(2) for sign in (1, -1)]
        left = [self.slope(c) - across * c for c in right]
        places = np.tile(rows, 2), np.concatenate([2 * cone, 2 * cone + 1])
        sides = (
            sparse.csr_array((np.append(a[rows], b[rows]), places), (V.dim, 2 * cone[-1] + 2))
            for a, b in (left, right)
        )
        return Parts(sparse.csr_array(D + sparse.diags_array(across)), *sides)


class WeightedPairs(Pairs):
    """For any weight ω in the cone, u + w is the root c = √(z² + 4ω). So c∘dc = z∘dz + 2dω."""

    def __init__(self, V: JordanAlgebra, z: Array, weight: Array, noise: float) -> None:
        self._V, self._z = V, z
        root = V.apply(lambda t: np.sqrt(np.maximum(t, 0.0)), V.product(z, z) + 4 * weight)
        values, sizes = V.eigenvalues(root), V.eigenvalues(V.blocks.peak(root) * V.identity())
        self.u, self.nearest_kink = (z + root) / 2, values * (values > _LOST_IN_ROOT * sizes)
        self._divided = V.peirce_map(root, lambda a, b: 2 / np.maximum(a + b, noise))
        self.shifts = {"weight": (self._divided, self._divided)}

    def slope(self, dz: Array) -> Array:
        return (dz + self._divided(self._V.product(self._z, dz))) / 2

    def slope_transposed(self, g: Array) -> Array:
        return (g + self._V.product(self._z, self._divided(g))) / 2

    @cached_property
    def parts(self) -> Parts:
        return _without_low_rank(block_matrix(self._V, self.slope))


class Clipped(NamedTuple):
    """x, and its derivatives in z and in each bound, which add up to 1."""

    x: Array
    by_z: Array
    by_lower: Array
    by_upper: Array


def clipped(z: Array, lower: Array, upper: Array, mu: Array, noise: float) -> Clipped:
    """The x between the bounds with x - z = μ/(x - lower) - μ/(upper - x)."""
    is_low, width = z - lower <= upper - z, upper - lower
    inside = np.where(is_low, z - lower, upper - z)
    by_z = np.where(abs(inside) <= noise, 0.5, inside > 0) * (width > 0)
    x, by_near, by_far = np.clip(z, lower, upper), 1 - by_z, np.zeros(z.size)
    if (own := (mu > 0) & (width > 0) & (inside < np.inf)).any():
        near = _distance(inside[own], width[own], mu[own])
        pushes = mu[own] / near**2, mu[own] / (width[own] - near) ** 2
        by_z[own] = 1 / (1 + pushes[0] + pushes[1])
        by_near[own], by_far[own] = by_z[own] * pushes[0], by_z[own] * pushes[1]
        x[own] = np.where(is_low[own], lower[own] + near, upper[own] - near)
    return Clipped(x, by_z, np.where(is_low, by_near, by_far), np.where(is_low, by_far, by_near))


def _distance(inside: Array, width: Array, mu: Array) -> Array:
    """From the nearer bound, by Newton's method on d = f(inside - μ/(width - d))."""
    d = np.minimum(split(inside, mu)[0], width / 2)
    for _ in range(_NEWTON_STEPS):
        up, down = split(inside - mu / (width - d), mu)
        d = d - (d - up) / (1 + up / (up + down) * mu / (width - d) ** 2)
    return d


class BoxPairs(Pairs):
    def __init__(self, lower: Array, upper: Array, z: Array, mu: Array, noise: float) -> None:
        self.u, self._slopes, *of_bounds = clipped(z, lower, upper, mu, noise)
        distances = np.minimum(abs(z - lower), abs(z - upper))
        self.nearest_kink = np.where((mu > 0) | (lower == upper), np.inf, distances)
        maps = [partial(np.multiply, slopes) for slopes in of_bounds]
        self.shifts = {"lower": (maps[0], maps[0]), "upper": (maps[1], maps[1])}

    @cached_property
    def parts(self) -> Parts:
        return _without_low_rank(sparse.diags_array(self._slopes, format="csr"))


class ContactPairs(Pairs):
    """After Alart and Curnier: r_N = f(z_N), and r_T is z_T clipped to the disc of radius μr_N.

    `friction` is that μ. The disc is smoothed as a box is, along the direction of z_T.
    """

    def __init__(self, friction: Array, d: int, z: Array, mu: Array, noise: float) -> None:
        z, mu = z.reshape(-1, d), mu[::d]
        normal = clipped(z[:, 0], 0 * mu, np.inf + mu, mu, noise)
        radius, length = friction * normal.x, np.linalg.norm(z[:, 1:], axis=1)
        along, is_moving = clipped(length, -radius, radius, mu, noise), length > _AT_REST * radius
        axis = z[:, 1:] / (length + TINY)[:, None]
        across = np.where(is_moving, along.x / (length + TINY), along.by_z)[:, None, None]
        by_radius = axis * (along.by_upper - along.by_lower)[:, None]
        self.u = np.column_stack([normal.x, along.x[:, None] * axis]).ravel()

        self._blocks = D = np.zeros((len(z), d, d))
        D[:, 0, 0], D[:, 1:, 0] = normal.by_z, by_radius * (friction * normal.by_z)[:, None]
        outer = axis[:, :, None] * axis[:, None]
        D[:, 1:, 1:] = across * (np.eye(d - 1) - outer) + along.by_z[:, None, None] * outer
        to_sliding = np.where(radius > 0, abs(length - radius), np.inf)
        self.nearest_kink = np.where(mu > 0, np.inf, np.minimum(abs(z[:, 0]), to_sliding))
        rates = np.column_stack([0 * mu, by_radius * normal.x[:, None]])
        self.shifts = {
            "mu": (
                lambda change: (rates * change[:, None]).ravel(),
                lambda g: (rates * g.reshape(-1, d)).sum(axis=1),
            )
        }

    @cached_property
    def parts(self) -> Parts:
        count, d, _ = self._blocks.shape
        places = _entries(Pattern.dense_blocks(d * np.arange(count), np.full(count, d)))
        return _without_low_rank(sparse.csr_array((self._blocks.ravel(), places), (count * d,) * 2))


def _entries(pattern: Pattern) -> tuple[Indices, Indices]:
    return pattern.rows, pattern.cols


def _without_low_rank(D: Matrix) -> Parts:
    none = sparse.csr_array((D.shape[0], 0))
    return Parts(D, none, none)

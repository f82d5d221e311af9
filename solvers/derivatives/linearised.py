"""A solution's derivative in the data, by the implicit function theorem on the normal map.

A change of the data moves Π by some a, and the equations by some e, at a fixed z. Then

    J dz = -e - (A + B)a,    du = D dz + a,    dw = du - dz.

The gradient is the transpose of these steps, taken in the opposite order.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import norm
from solvers.derivatives.equations import Data, equations_of
from solvers.derivatives.jacobian import Jacobian
from solvers.derivatives.normal_map import NormalMap
from solvers.derivatives.pairs import ConePairs, Pairs
from solvers.problems import Point, Problem
from solvers.toolkit.centres import NoInteriorError

_NOISE = 1e-9  # of a typical entry: an eigenvalue of z that the default tol cannot tell from 0
_APART = 100  # times a block's mean product: with a smaller z², neither x nor s is plainly the 0
_MOST_STEPS = 200  # of Newton's method for the central point; it usually takes under ten
_CENTRED = 1e-9  # of z: the step after one this short would be rounding
_ROUNDED = 1e-14  # of z: a residual that no step can lower
_DECREASE = 1e-4  # Armijo's usual share
_SHORTEST = 1e-12  # a step that is lost in the rounding of z


class Linearised:
    """`solution` has a row for each problem. `point` is that, or with smoothing the central one."""

    def __init__(self, problem: Problem, data: Data, solution: Point, smoothing: float) -> None:
        self._equations = equations = equations_of(problem)
        given = equations.joined(solution)
        self._map = m = NormalMap(problem, equations, data, *given)
        self._solution = u, w = m.scaled(*given)
        size = m.typical_size(z := u - w)
        self._smoothing, self._noise = smoothing, _NOISE * size
        self.miss = largest(m.image(u, w) + m.c) / max(size, largest(u), largest(w))
        self._z, self._given = z, given

    @cached_property
    def _at(self) -> tuple[Pairs, Jacobian, Array, Array]:
        """With u and w in the user's units."""
        m, z, (u, w) = self._map, self._z, self._given
        if self._smoothing:
            z = self._central(z)
        pairs = m.pairs(z, self._smoothing, self._noise)
        if self._smoothing:
            u, slack = self._unscaled(*m.point(z, pairs))
            w = np.where(m.is_open.reshape(w.shape), w, slack)
        return pairs, Jacobian(m, z, pairs, self._smoothing), u, w

    @property
    def point(self) -> Point:
        return self._equations.split(*self._at[2:])

    @property
    def is_unique(self) -> bool:
        return self._at[1].regular is not None

    @property
    def is_strictly_complementary(self) -> bool:
        pairs, (u, w), V = self._at[0], self._solution, self._map.cone
        blur: Array | float = self._noise
        if isinstance(pairs, ConePairs) and V is not None:
            e, products = V.identity(), (u * w)[self._map.paired]
            means = V.blocks.spread(abs(V.blocks.sums(products)) / V.blocks.sums(e * e))
            blur = np.maximum(blur, V.eigenvalues(np.sqrt(_APART * means) * e))
        return bool((pairs.nearest_kink > blur).all())

    def _unscaled(self, u: Array, w: Array) -> tuple[Array, Array]:
        m, shape = self._map, self._given[0].shape
        return (m.u_unit * u.ravel()).reshape(shape), (m.w_unit * w.ravel()).reshape(shape)

    def _central(self, z: Array) -> Array:
        """Newton's method on the smoothed normal map, from the solution."""
        m = self._map

        def residual(z: Array) -> tuple[Array, Pairs]:
            pairs = m.pairs(z, self._smoothing, self._noise)
            return m.image(*m.point(z, pairs)) + m.c, pairs

        r, pairs = residual(z)
        size = max(largest(z), largest(pairs.u))  # with no interior, z then grows without end
        for _ in range(_MOST_STEPS):
            step, length = Jacobian(m, z, pairs, self._smoothing).inverse.solve(-r), 1.0
            if largest(r) <= _CENTRED * size and largest(step) <= _CENTRED * max(size, largest(z)):
                return z + step
            while length > _SHORTEST:
                trial, trial_pairs = residual(z + length * step)
                if norm(trial) <= (1 - _DECREASE * length) * norm(r):
                    break
                length /= 2
            else:
                if largest(r) <= _ROUNDED * size:  # the step is that rounding, magnified
                    return z
                break
            z, r, pairs = z + length * step, trial, trial_pairs
        raise NoInteriorError(
            f"no central point was found at smoothing={self._smoothing:g}; the problem may have no "
            "point strictly inside the cone, so use smoothing=0"
        )

    def forward(self, changes: Data) -> Point:
        m, (pairs, jacobian, u, w) = self._map, self._at
        shift = np.zeros(u.size)
        for name, (apply, _) in pairs.shifts.items():
            if name in changes:
                shift[m.paired] += apply(changes[name].ravel() / m.shift_unit(name))
        r = m.row_factors * self._equations.value(changes, u, w).ravel()
        dz = jacobian.inverse.solve(-r - m.image(shift, shift) if shift.any() else -r)
        du = jacobian.slope(dz) + shift
        return self._equations.split(*self._unscaled(du, du - dz))

    def backward(self, gradient: Point) -> Data:
        m, (pairs, jacobian, u, w) = self._map, self._at
        of_u, of_w = (part.ravel() for part in self._unscaled(*self._equations.joined(gradient)))
        weights = jacobian.inverse.solve_transposed(jacobian.slope_transposed(of_u + of_w) - of_w)
        rows = -(m.row_factors * weights).reshape(u.shape)
        found = self._equations.gradients(m.data, rows, u, w)
        for name, (_, transposed) in pairs.shifts.items():
            if m.data.get(name) is not None:
                of_shift = (of_u + of_w - np.add(*m.transposed(weights)))[m.paired]
                each = (transposed(of_shift) / m.shift_unit(name)).reshape(m.count, -1)
                found[name] = each if m.data[name].ndim == 2 else each.sum(axis=0)
        return found

"""Semismooth Newton steps on z = Π(v), s = Π(v) - v. Without cones they are active-set steps.

The pair is exactly complementary, so only r = Kz + c - w is left, and a step solves (K + H)Δz = -r.
"""

import cython
from cython import bint, p_double, p_int, void
from cython.cimports.libc.math import INFINITY

from solvers.compiled.core.cones import project, projection_ratio, slip_axis
from solvers.compiled.core.problem import Problem, Scaled
from solvers.compiled.core.system import System
from solvers.compiled.core.vectors import Owner, add, fill, largest, radius

ROUNDED = cython.declare(cython.double, 1e-14)  # an error that no further step would improve
MOST_SOLVES = cython.declare(cython.int, 6)  # with one factorisation, while each gains a digit
# The limits of H in a cone. The lower one follows the error, as in Levenberg and Marquardt's
# method, since the solution may not be unique. The upper one leaves K half of its digits.
OF_ERROR = cython.declare(cython.double, 1e-2)
LEAST_RATIO = cython.declare(cython.double, 1e-10)
MOST_RATIO = cython.declare(cython.double, 1e8)
SINGULAR = cython.declare(
    cython.double, 1e9
)  # a tenth of the inverse of the system's largest shift
GOLDEN = cython.declare(cython.double, 0.6180339887)  # its multiples make a probe with no pattern


@cython.final
@cython.cclass
class Newton(Owner):
    """`changes` counts the variables that have reached or left a bound since the factorisation."""

    v: p_double
    z: p_double
    w: p_double
    error: float
    changes: cython.int
    has_factors: bint  # whether those of the system are still the ones for `_is_held`
    _given: Problem
    _scaled: Scaled
    _system: System
    _image: p_double
    _r: p_double
    _axes: p_double
    _is_held: p_int

    def __init__(self, system: System):
        self._given, self._scaled, self._system = system.given, system.scaled, system
        n = self._given.n
        self.v, self.z, self.w = self.reals(n), self.reals(n), self.reals(n)
        self._image, self._r, self._axes = self.reals(n), self.reals(n), self.reals(n)
        self._is_held = self.integers(n)

    @cython.nogil
    def _at_bound(self, i: cython.int) -> bint:
        return (self.v[i] <= self._scaled.lower[i]) | (self.v[i] >= self._scaled.upper[i])

    @cython.nogil
    def measure(self, has_image: bint) -> void:
        """The pair for v, and its residual. `has_image` says that Kz + c is known for the old z."""
        v, z, w = self.v, self.z, self.w
        self.changes = 0
        for i in range(self._given.n):
            inside = min(max(v[i], self._scaled.lower[i]), self._scaled.upper[i])
            has_image &= inside == z[i]
            z[i] = inside
            w[i] = inside - v[i]
            self.changes += self._at_bound(i) != self._is_held[i]
        for k in range(self._given.cones):
            first, size = self._given.starts[k], self._given.sizes[k]
            project(v + first, 1.0, z + first, size)
            project(v + first, -1.0, w + first, size)
            if self._given.is_friction:
                w[first] -= radius(w + first, size)
        if self._given.cones or not has_image:
            self._scaled.image(z, self._image)
        for i in range(self._given.n):
            # A slack of the right sign takes up its row. Products, unlike tests, cost no time here.
            is_slack: bint = self._at_bound(i) & (
                (self._image[i] > 0) == (v[i] <= self._scaled.lower[i])
            )
            w[i] = is_slack * self._image[i] + (1 - is_slack) * w[i]
            self._r[i] = self._image[i] - w[i]
        self.error = self._scaled.error(self._r)

    @cython.nogil
    def _factor(self) -> bint:
        h, H = self._system.h, self._system.blocks
        for i in range(self._given.n):
            self._is_held[i] = self._at_bound(i)
            h[i] = INFINITY if self._is_held[i] else 0.0
        least = max(OF_ERROR * min(self.error, 1.0), LEAST_RATIO)
        for k in range(self._given.cones):
            first, size = self._given.starts[k], self._given.sizes[k]
            if self.z[first] > 0:
                projection_ratio(self.v + first, least, MOST_RATIO, H, size)
            else:
                fill(H, 0.0, size * size)
                fill(h + first, INFINITY, size)
            slip_axis(self.w + first, self._axes + first, size)
            H += size * size
        if self._given.is_friction:
            self._system.apply_law(self._axes)
        return self._system.factor()

    @cython.nogil
    def step(self) -> bint:
        if self.changes or self._given.cones or not self.has_factors:
            self.has_factors = self._factor()
        for _ in range(MOST_SOLVES if self.has_factors else 0):
            before = self.error
            self._correct()
            if self.changes or not ROUNDED < self.error < before / 10:
                break
        return self.has_factors and self.error < INFINITY

    @cython.nogil
    def is_regular(self) -> bint:
        """Whether the free variables are determined by their equations, and so are on no ray."""
        if self.changes or not self.has_factors:
            return False
        for i in range(self._given.n):
            self._axes[i] = 1 + i * GOLDEN % 1
        self._system.solve(self._axes)
        return largest(self._axes, self._given.n) < SINGULAR

    @cython.nogil
    def _correct(self) -> void:
        n, v, z, image = self._given.n, self.v, self.z, self._image
        self._system.solve(self._r)
        add(z, -1.0, self._r, n)
        self._scaled.image(z, image)
        for i in range(n):
            v[i] = z[i] - (self._is_held[i] | (self._given.in_cone[i] != 0)) * image[i]
        for k in range(self._given.cones if self._given.is_friction else 0):
            v[self._given.starts[k]] -= radius(image + self._given.starts[k], self._given.sizes[k])
        self.measure(True)

"""Mehrotra's iteration, as in toolkit/predictor_corrector.py.

There is a pair (x, s) for each finite bound, where x is the distance to it, and then for each
coordinate of a cone. The residual is r = Kz + c - w, where w sums the s with their signs. A
direction has Δs = g - HΔx, with H = P(w)⁻¹, and so (K + H)Δz = g - r. A program runs in its
homogeneous embedding, whose point is divided by τ after each step.
"""

import cython
from cython import bint, p_double, p_int, void
from cython.cimports.libc.math import INFINITY, fabs

from solvers.compiled.core.cones import (
    divide,
    inverse_quadratic,
    inverse_root,
    nt_scaling,
    project,
    slip_axis,
    speed_to_boundary,
)
from solvers.compiled.core.problem import Problem, Scaled
from solvers.compiled.core.system import System
from solvers.compiled.core.vectors import Owner, add, copy, dot, fill, largest, radius, worst
from solvers.toolkit import step_rules

MOST_CENTRING = cython.declare(cython.double, step_rules.MOST_CENTRING)
SHORT_PREDICTOR = cython.declare(cython.double, step_rules.SHORT_PREDICTOR)
LEAST_SHARE = cython.declare(cython.double, step_rules.LEAST_SHARE)
FURTHER_SHARE = cython.declare(cython.double, step_rules.FURTHER_SHARE)
SHORTEST = cython.declare(cython.double, step_rules.SHORTEST)
OF_RESIDUAL = cython.declare(cython.double, step_rules.OF_RESIDUAL)
OF_MU = cython.declare(cython.double, step_rules.OF_MU)
OF_UNIT = cython.declare(cython.double, step_rules.OF_UNIT)
UNEMBEDDED = cython.declare(cython.double, 1e-5)  # an error from which τ stays, to spare a solve
NEGLIGIBLE = cython.declare(cython.double, 1e-12)  # an H with which z ignores its bounds


@cython.final
@cython.cclass
class Path(Owner):
    z: p_double
    w: p_double
    s_of_z: p_double  # the same as w, but for friction's lift
    mu: float
    infeasibility: float
    error: float
    length: float
    kappa: float  # of a program's embedding, whose τ is kept at 1; or 0 without one
    _given: Problem
    _scaled: Scaled
    _system: System
    _is_linear: bint  # whether it is a program with no P
    _bounds: cython.int
    _pairs: cython.int
    _of: p_int
    _signs: p_double
    _r: p_double
    _axes: p_double
    _x: p_double
    _s: p_double
    _g: p_double
    _dz: p_double
    _dx: p_double
    _ds: p_double
    # For the cones: the NT scaling, the scaled point v, and p = G⁻¹Δx + GΔs with its first part
    _nt: p_double
    _eta: p_double
    _v: p_double
    _p: p_double
    _scaled_dx: p_double
    _along_x: float
    _along_s: float
    _column: p_double  # the change in z for each unit of Δτ
    _slope: p_double  # of the gap's equation, in z
    _gap_residual: float
    _gap_pivot: float
    _gap_aim: float
    _dtau: float
    _dkappa: float

    def __init__(self, system: System, most_pairs: cython.int):
        self._given, self._scaled, self._system = system.given, system.scaled, system
        n, m = self._given.n, most_pairs
        self.z, self.w, self.s_of_z = self.reals(n), self.reals(n), self.reals(n)
        self._r, self._dz, self._axes = self.reals(n), self.reals(n), self.reals(n)
        self._of, self._signs, self._g = self.integers(m), self.reals(m), self.reals(m)
        self._x, self._s, self._dx, self._ds = (
            self.reals(m),
            self.reals(m),
            self.reals(m),
            self.reals(m),
        )
        self._column, self._slope = self.reals(n), self.reals(n)
        n = n if self._given.cones else 0
        self._nt, self._eta, self._v = self.reals(n), self.reals(n), self.reals(n)
        self._p, self._scaled_dx = self.reals(n), self.reals(n)

    @cython.nogil
    def _add_pair(self, i: cython.int, sign: float, x: float) -> void:
        k = self._pairs
        self._of[k], self._signs[k] = i, sign
        self._x[k] = x
        self._pairs += 1

    @cython.nogil
    def start(self, reach: float) -> void:
        """On the central path, with z that far inside, except in rows that are plainly slack."""
        fill(self.z, 0.0, self._given.n)
        fill(self.w, 0.0, self._given.n)
        self._move_inside(reach, reach)

    @cython.nogil
    def start_near(self, z: p_double, w: p_double, margin: float) -> void:
        copy(self.z, z, self._given.n)
        copy(self.w, w, self._given.n)
        self._move_inside(margin, margin * margin)

    @cython.nogil
    def _move_inside(self, reach: float, mu: float) -> void:
        """From z and w, to a point that is so far inside and has products of at least μ."""
        z, lower, upper, self._pairs = self.z, self._scaled.lower, self._scaled.upper, 0
        for i in range(self._given.n):
            margin = min(reach / self._scaled.pressure[i], (upper[i] - lower[i]) / 2)
            if self.w[i] != 0:
                margin = min(margin, mu / fabs(self.w[i]))
            z[i] = min(max(z[i], lower[i] + margin), upper[i] - margin)
            if margin > 0 and lower[i] > -INFINITY:
                self._add_pair(i, 1.0, max(z[i] - lower[i], margin))
            if margin > 0 and upper[i] < INFINITY:
                self._add_pair(i, -1.0, max(upper[i] - z[i], margin))
        self._bounds, self.kappa = self._pairs, mu if self._given.head else 0.0
        self._is_linear = (
            self._given.head > 0 and largest(self._scaled.diagonal, self._given.head) == 0
        )
        for k in range(self._bounds):
            self._s[k] = mu / self._x[k]
        for k in range(self._given.cones):
            first, size, s = self._given.starts[k], self._given.sizes[k], self._s + self._pairs
            copy(s, self.w + first, size)
            s[0] += mu / reach + (radius(s, size) if self._given.is_friction else 0.0)
            z[first] += reach
            for i in range(first, first + size):
                self._add_pair(i, 1.0, z[i])
        self._measure()

    @cython.nogil
    def unconstrained_size(self, is_jammed: bint) -> float:
        """That of the z with Kz + c = 0, as far as the bounds bear it out; see route/start.py."""
        n, z, allowed = self._given.n, self._dz, self._axes
        for i in range(n):
            self._system.h[i] = (
                NEGLIGIBLE if self._scaled.lower[i] < self._scaled.upper[i] else INFINITY
            )
            z[i] = -self._scaled.c[i]
        fill(self._system.blocks, 0.0, self._given.block_entries)
        if not self._system.factor():
            return 1.0
        self._system.solve(z)
        for i in range(n):
            allowed[i] = min(max(z[i], self._scaled.lower[i]), self._scaled.upper[i])
        for k in range(self._given.cones):
            project(
                z + self._given.starts[k],
                1.0,
                allowed + self._given.starts[k],
                self._given.sizes[k],
            )
        curvature = 0.0
        for i in range(n):
            curvature += allowed[i] * self._given.K.row_times(self._scaled.values, i, allowed)
        borne_out = min(max(-dot(self._scaled.c, allowed, n) / curvature, 0.0), 1.0) * largest(
            allowed, n
        )
        size = largest(z, n)
        if not NEGLIGIBLE * size < 0.01:  # it is H that has set z
            return 1.0
        return size if is_jammed else min(size, borne_out * borne_out)

    @cython.nogil
    def _measure(self) -> void:
        n = self._given.n
        fill(self.s_of_z, 0.0, n)
        for k in range(self._pairs):
            self.s_of_z[self._of[k]] += self._signs[k] * self._s[k]
        copy(self.w, self.s_of_z, n)
        for k in range(self._given.cones if self._given.is_friction else 0):
            self.w[self._given.starts[k]] -= radius(
                self.w + self._given.starts[k], self._given.sizes[k]
            )
        self._scaled.image(self.z, self._r)
        for i in range(n):
            if self._scaled.lower[i] == self._scaled.upper[i]:
                self.w[i] = self.s_of_z[i] = self._r[i]
            self._r[i] -= self.w[i]
        gap = dot(self._x, self._s, self._pairs)
        self.mu = (gap + self.kappa) / max(1, self._bounds + self._given.cones + (self.kappa > 0))
        self.infeasibility = self._scaled.error(self._r)
        self.error = worst(self.infeasibility, self.mu)

    @cython.nogil
    def _factor(self) -> bint:
        h, H, k = self._system.h, self._system.blocks, self._bounds
        for i in range(self._given.n):
            h[i] = 0.0 if self._scaled.lower[i] != self._scaled.upper[i] else INFINITY
        for j in range(self._bounds):
            h[self._of[j]] += self._s[j] / self._x[j]
        for j in range(self._given.cones):
            i, size = self._given.starts[j], self._given.sizes[j]
            self._eta[i] = nt_scaling(self._x + k, self._s + k, self._nt + i, size)
            if not self._eta[i] > 0:
                return False
            inverse_root(self._nt + i, self._eta[i], self._x + k, self._v + i, size)
            inverse_quadratic(self._nt + i, self._eta[i], H, size)
            slip_axis(self._s + k, self._axes + i, size)
            H += size * size
            k += size
        if self._given.is_friction:
            self._system.apply_law(self._axes)
        return self._system.factor()

    @cython.nogil
    def _embed(self, slack: float) -> void:
        """The embedding has cτ in place of c, and the further equation κ + c'z + x'Px/τ = 0.

        Since Hz = w, the column -(K + H)⁻¹c is z - (K + H)⁻¹(r + 2w), in which less cancels.
        """
        n, head, column, slope = self._given.n, self._given.head, self._column, self._slope
        copy(column, self.z, head)
        fill(column + head, 0.0, n - head)
        copy(slope, self._scaled.c, n)
        curvature = 0.0
        for i in range(head):
            Px = (
                self._given.K.row_times(self._scaled.values, i, column)
                if self._scaled.diagonal[i]
                else 0.0
            )
            slope[i] += 2 * Px
            curvature += Px * self.z[i]
        for i in range(n):
            column[i] = -self._r[i] - 2 * self.w[i]
        self._system.solve_within(column, slack)
        add(column, 1.0, self.z, n)
        self._gap_residual = self.kappa + dot(self._scaled.c, self.z, n) + curvature
        self._gap_pivot = self.kappa + curvature - dot(slope, column, n)

    @cython.nogil
    def _aim(self, target: float, damping: float) -> void:
        """g, for products of `target` less so much of the last direction's curvature."""
        k = self._bounds
        self._gap_aim = (
            target - self.kappa - (damping * self._dtau * self._dkappa if damping else 0.0)
        )
        for j in range(k):
            curvature = damping * self._dx[j] * self._ds[j] if damping else 0.0
            self._g[j] = (target - curvature) / self._x[j] - self._s[j]
        for j in range(self._given.cones):
            i, size = self._given.starts[j], self._given.sizes[j]
            p, dx = self._p + i, self._scaled_dx + i
            if damping:
                add(p, -1.0, dx, size)
                first = target - damping * dot(dx, p, size)
                for t in range(1, size):
                    p[t] = -damping * (dx[0] * p[t] + p[0] * dx[t])
                p[0] = first
                divide(self._v + i, p, size)
            else:
                fill(p, 0.0, size)
            add(p, -1.0, self._v + i, size)
            inverse_root(self._nt + i, self._eta[i], p, self._g + k, size)
            k += size

    @cython.nogil
    def _direction(self, share: float, slack: float) -> void:
        """That which removes this share of the residual, with its steps to the boundary."""
        dz, k = self._dz, self._bounds
        for i in range(self._given.n):
            dz[i] = -share * self._r[i]
        for j in range(self._pairs):
            dz[self._of[j]] += self._signs[j] * self._g[j]
        for j in range(self._given.cones if self._given.is_friction else 0):
            i = self._given.starts[j]  # the cones come first, so pairs and variables agree
            dz[i] -= dot(self._axes + i, self._g + i, self._given.sizes[j])
        if slack < INFINITY:
            self._system.solve_within(dz, slack)
        else:
            self._system.solve(dz)
        of_x = of_s = self._dtau = self._dkappa = 0.0
        if self.kappa:
            gap = share * self._gap_residual + self._gap_aim + dot(self._slope, dz, self._given.n)
            self._dtau = gap / self._gap_pivot
            self._dkappa = self._gap_aim - self.kappa * self._dtau
            add(dz, self._dtau, self._column, self._given.n)
            of_x, of_s = max(0.0, -self._dtau), max(0.0, -self._dtau, -self._dkappa / self.kappa)
        for j in range(k):
            self._dx[j] = self._signs[j] * dz[self._of[j]]
            change = self._dx[j] / self._x[j]
            self._ds[j] = self._g[j] - self._s[j] * change
            of_x, of_s = max(of_x, -change), max(of_s, -self._ds[j] / self._s[j])
        for j in range(self._given.cones):
            i, size = self._given.starts[j], self._given.sizes[j]
            copy(self._dx + k, dz + i, size)
            inverse_root(self._nt + i, self._eta[i], dz + i, self._scaled_dx + i, size)
            for t in range(size):
                self._ds[k + t] = self._p[i + t] - self._scaled_dx[i + t]
            of_x = max(of_x, speed_to_boundary(self._v + i, self._scaled_dx + i, size))
            of_s = max(of_s, speed_to_boundary(self._v + i, self._ds + k, size))
            inverse_root(self._nt + i, self._eta[i], self._ds + k, self._ds + k, size)
            k += size
        if not (self._is_linear and self.kappa < 1):  # then its two sides may go apart
            of_x = of_s = max(of_x, of_s)
        self._along_x, self._along_s = 1 / of_x, 1 / of_s

    @cython.nogil
    def step(self) -> bint:
        if not self._factor():
            return False
        slack = max(OF_RESIDUAL * self.infeasibility, OF_MU * min(self.mu, OF_MU), OF_UNIT)
        if self.error < UNEMBEDDED:
            self.kappa = 0.0
        if self.kappa:
            self._embed(slack)
        # The predictor aims at the solution; how far it gets sets the centring σ.
        self._aim(0.0, 0.0)
        self._direction(1.0, INFINITY)
        reach = min(self._along_x, self._along_s, 1.0)
        left = 1 - reach
        sigma = left * min(left * left, MOST_CENTRING)

        # The corrector aims at σμe, and makes up for the predictor's curvature.
        self._aim(sigma * self.mu, reach if reach < SHORT_PREDICTOR else 1.0)
        self._direction(1 - sigma, slack)
        share = LEAST_SHARE + FURTHER_SHARE * min(self._along_x, self._along_s, 1.0)
        of_x, of_s = min(share * self._along_x, 1.0), min(share * self._along_s, 1.0)
        if not (max(of_x, of_s) > SHORTEST and largest(self._dz, self._given.n) < INFINITY):
            return False
        self._advance(of_x, of_s)
        return True

    @cython.nogil
    def _advance(self, along_x: float, along_s: float) -> void:
        head = self._given.head
        add(self.z, along_s, self._dz, head)
        add(self.z + head, along_x, self._dz + head, self._given.n - head)
        add(self._x, along_x, self._dx, self._pairs)
        add(self._s, along_s, self._ds, self._pairs)
        # The normal velocity moves along its line, so the step's curvature lifts s.
        for k in range(self._given.cones if self._given.is_friction else 0):
            s, size = self._s + self._given.starts[k], self._given.sizes[k]
            s[0] += max(radius(s, size) - dot(self._axes + self._given.starts[k], s, size), 0.0)
        if self.kappa:
            primal, dual = 1 / (1 + along_s * self._dtau), 1 / (1 + along_x * self._dtau)
            self.kappa = (self.kappa + along_s * self._dkappa) * primal
            for i in range(self._given.n):
                self.z[i] *= primal if i < head else dual
            for k in range(self._pairs):
                self._x[k] *= dual
                self._s[k] *= primal
        self.length = min(along_x, along_s)
        self._measure()

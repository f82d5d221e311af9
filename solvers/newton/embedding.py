"""The homogeneous embedding of a conic program, as one more Newton system.

The cone's first coordinate holds τ in x and κ in s, and its row holds the gap:

    Pu + A'y + cτ = 0,    Au + s - bτ = 0,    κ + c'u + b'y + u'Pu/τ = 0.

A solution with τ > 0 solves the program; one with κ > 0 is a ray.
"""

from __future__ import annotations

import numpy as np

from jordan import NTScaling
from jordan.arrays import Array, largest
from jordan.blas import dot
from solvers.newton.program import ProgramSystem, Reduced
from solvers.newton.system import Direction, NewtonSystem
from solvers.problems import Point


class Embedding(NewtonSystem):
    def __init__(self, system: ProgramSystem) -> None:
        self._system, self._program = system, system.program
        self.algebra, self.q = system.algebra, np.zeros(system.q.size)
        self.regularisation = ProgramSystem.regularisation
        n, m = system.program.c.size, system.program.equalities
        self._n, self._row, self._q = n, n + m, system.q.copy()
        self._q[self._row] = 0.0
        self._b_cone = self._q[self._row :]
        self._data = np.concatenate([system.program.c, system.program.b[:m]])

    @property
    def flops(self) -> float:
        return self._system.flops

    def _gradient(self, point: Point) -> tuple[Array, float]:
        """Of the gap's row, in y and in τ. The row is homogeneous, so this gives its value too."""
        if self._program.P is None:
            return self._data, 0.0
        xi = point.y[: self._n] / point.x[0]
        slope, gradient = self._program.P @ xi, self._data.copy()
        gradient[: self._n] += 2 * slope
        return gradient, -dot(xi, slope)

    def _gap(self, x: Array, y: Array) -> float:
        return dot(self._in_y, y) + dot(self._b_cone, x) + self._in_tau * float(x[0])

    def image(self, x: Array, s: Array, y: Array) -> Array:
        image: Array = self._system.image(x, s, y) - x[0] * self._q
        image[self._row] += self._gap(x, y)
        return image

    def residual(self, point: Point) -> Array:
        """Also makes `point` the one at which the system is linearised."""
        self._in_y, self._in_tau = self._gradient(point)
        self._point, self._residual = point, -self.image(*point)
        return self._residual

    def linear_error(self, residual: Array) -> float:
        """With P the gap's row is curved, and its residual can dwarf the others."""
        return max(largest(residual[: self._row]), largest(residual[self._row + 1 :]))

    def other_regularisations(self) -> list[int]:
        return self._system.other_regularisations()

    @property
    def two_steps(self) -> bool:
        """That saves an LP a tenth of its iterations, unless it is turning towards a ray."""
        is_linear = self._program.P is None and self.algebra.blocks.widest <= 1
        return is_linear and bool(self._point.x[0] > self._point.s[0])

    def advance(self, point: Point, d: Direction, along_x: float, along_s: float) -> Point:
        """The primal and the dual step give different values of τ, so each side is rescaled."""
        tau, change, least = point.x[0], d.x[0], min(along_x, along_s)
        if along_x == along_s or tau + along_s * change < 0.1 * (tau + least * change):
            return d.step(point, least)
        x, s, y = self._system.advance(point, d, along_x, along_s)
        new = tau + least * change
        dual, primal = new / x[0], new / (tau + along_s * change)
        y[: self._n] *= primal
        y[self._n :] *= dual
        return Point(dual * x, primal * s, y)

    def unit(self, point: Point) -> float:
        return float(max(point.x[0], point.s[0]))

    def factor(self, point: Point) -> NTScaling:
        if point is not getattr(self, "_point", None):
            self.residual(point)
        return super().factor(point)

    def factor_scaled(self) -> None:
        system, nt, (z, s, y), r = self._system, self.nt, self._point, self._residual
        system.nt, system.regularisation = nt, self.regularisation
        system.factor_scaled()
        self.centrality_correctors, weighed, n = (
            system.centrality_correctors,
            system.weighed(r),
            self._n,
        )

        # Since bτ = Au + s + r, the gap's b'Δy follows from the reduced solve without forming Δz,
        # and from terms that are all small near a solution.
        self._with_z = (s + r[self._row :]) / z[0]
        self._with_z[0], self._with_r, self._with_y = 0.0, y[:n] / z[0], r[: self._row] / z[0]
        through_z = system.from_cone(system.eliminated(z + weighed)) / z[0]
        self._with_y[:n] = (self._in_y[:n] + self._data[:n]) / 2 + through_z

        # The direction for Δτ = τ and Δκ = -κ is the point itself plus a small correction. Solving
        # for the correction, and not for the column (c, b), avoids cancellation too.
        self._column = system.reduce(-2 * nt.point, r, -2 * z - weighed)
        self._column_gap = self._reduced_gap(self._column) - r[self._row] - 2 * s[0]

    def _reduced_gap(self, reduced: Reduced) -> float:
        y, z, _, r = reduced
        return dot(self._with_y, y) + dot(self._with_z, z) + dot(self._with_r, r[: self._n])

    def _balanced(self, reduced: Reduced) -> tuple[Reduced, float]:
        """With as much of the column as the gap's row asks for; that amount is Δτ/τ."""
        kappa = reduced.p[0] * np.sqrt(self._point.s[0] / self._point.x[0])
        share = (reduced.r[self._row] - self._reduced_gap(reduced) - kappa) / self._column_gap
        return reduced.plus(share, self._column), share

    def _completed(self, reduced: Reduced) -> Direction:
        point, v = self._point, self.nt.point
        reduced, share = self._balanced(reduced)
        d = self._system.expand(reduced)
        d.x[0], d.dx[0], d.ds[0] = 0.0, 0.0, reduced.p[0]
        d.s[0] = reduced.p[0] * point.s[0] / v[0]
        return d.plus(share, Direction(*point, v, v))

    def _solve(self, p: Array, r: Array) -> Direction:
        return self._completed(self._system.reduce(p, r))

    def predictor(self, r: Array) -> tuple[Array, Array]:
        system, v = self._system, self.nt.point
        reduced, share = self._balanced(system.reduce(-v, r, -self.nt.x - system.weighed(r)))
        dx, ds, _ = system.scaled(reduced)
        dx[0], ds[0] = 0.0, reduced.p[0]
        return dx + share * v, ds + share * v

    def corrector(self, p: Array, r: Array, share: float) -> Direction:
        return self._completed(self._system.reduce_share(p, r, share))

"""The Newton system of a conic program's optimality conditions, reduced and symmetric.

Points follow `ConicProgram.to_schlcp`: x is the dual z in the cone, s the slack, and y = (u, λ)
holds the program's variables and the multipliers of its equalities. The equations are
Pu + A'(λ, z) = -c and Au + (0, s) = b.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jordan.arrays import Array
from solvers.linalg.dense import Solve
from solvers.linalg.sparse import Analyses
from solvers.newton.layout import Layout
from solvers.newton.orthogonal import OrthogonalFactors, work
from solvers.newton.system import Direction, NewtonSystem
from solvers.problems import Point
from solvers.problems.program import ConicProgram

# Added to the diagonal for the variables, taken from it for equalities and kept rows, and the
# diagonal's relative growth. Too little lets rounding spoil the pivots; too much slows refinement.
_REGULARISATION = [
    (1e-20, 1e-14, 2e-16),
    (1e-16, 1e-12, 2e-15),
    (1e-13, 1e-10, 1e-13),
    (1e-10, 1e-8, 1e-11),
    (1e-7, 1e-7, 1e-8),
]
_ORTHOGONAL = -1  # the level that is no regularisation of the normal equations, but QR
_PIVOTED = -2  # and the level of an LU that keeps every row, for programs too large for QR
_UNDER_PIVOTING = 1e-24, 1e-22, 0.0  # enough for dependent rows, since pivoting does the rest
_CHEAP_QR, _DEAREST_QR = 2e7, 5e9  # flops: as cheap as a retry, and about a second
_DEAREST_PIVOTED = 5e8  # flops without pivoting; with it they take some thousand times as long


class Reduced(NamedTuple):
    """A solve before Δz and Δs are formed, which for matrix blocks is most of the work.

    `y` is (Δu, Δλ). `z` is Δz in kept blocks, and Δz - P(w)AΔu in eliminated ones.
    """

    y: Array
    z: Array
    p: Array
    r: Array

    def plus(self, weight: float, other: Reduced) -> Reduced:
        return Reduced(*[a + weight * b for a, b in zip(self, other, strict=True)])


class ProgramSystem(NewtonSystem):
    """A and P must be CSR, and the cone's parts contiguous."""

    regularisation = 1
    _orthogonal: OrthogonalFactors | None = None

    def __init__(self, program: ConicProgram, analyses: Analyses | None = None) -> None:
        self.program, self.algebra = program, program.cone.kernel
        self.separable = program.P is None
        self.q = np.concatenate([-program.c, program.b])
        A, n, m = program.A, program.c.size, program.equalities
        self._A, self._transposed, self._n, self._m = A, A.T, n, m

        self._layouts = {False: Layout(program, analyses)}
        self._layout = self._layouts[False]
        self._inverse: Solve = np.copy

    def image(self, x: Array, s: Array, y: Array) -> Array:
        u, multipliers = y[: self._n], y[self._n :]
        dual, primal = self._transposed @ np.concatenate([multipliers, x]), self._A @ u
        primal[self._m :] += s
        if self.program.P is not None:
            dual += self.program.P @ u
        return np.concatenate([dual, primal])

    def advance(self, point: Point, d: Direction, along_x: float, along_s: float) -> Point:
        y = along_s * d.y
        y[self._n :] = along_x * d.y[self._n :]
        return Point(point.x + along_x * d.x, point.s + along_s * d.s, point.y + y)

    @property
    def flops(self) -> float:
        return self._layout.flops

    def other_regularisations(self) -> list[int]:
        can_pivot = (
            self.algebra.blocks.widest <= 1 and self._layouts[False].flops < _DEAREST_PIVOTED
        )
        pivoted = [_PIVOTED] * (can_pivot and self.regularisation != _PIVOTED)
        if self.regularisation in (_ORTHOGONAL, _PIVOTED):
            return [2, *pivoted]
        steps = (self.regularisation + step for step in (1, -1, 2, 3))
        levels = [level for level in steps if 0 <= level < len(_REGULARISATION)]
        if work(self.program) <= _CHEAP_QR:
            return [_ORTHOGONAL, *pivoted, *levels[:2]]
        if pivoted:  # it costs as much as dozens of the others
            return [*levels, *pivoted]
        if work(self.program) <= _DEAREST_QR:
            return [*levels[:2], _ORTHOGONAL]
        return levels

    def factor_scaled(self) -> None:
        self._weighed: Array | None = None
        if self.regularisation == _ORTHOGONAL:
            self._orthogonal = OrthogonalFactors(self.program, self.nt)
            return
        self._orthogonal = None
        pivoted = self.regularisation == _PIVOTED
        if pivoted not in self._layouts:
            self._layouts[pivoted] = Layout(self.program, None, pivoted)
        self._layout, self._inverse = self._layouts[pivoted], np.copy  # free the old factors first
        shifts = _UNDER_PIVOTING if pivoted else _REGULARISATION[self.regularisation]
        self._inverse = self._layout.factor(self.nt, *shifts)
        self.centrality_correctors = self._layout.centrality_correctors

    def eliminated(self, z: Array) -> Array:
        """z with zeros where Δz is an unknown of the reduced system. It is overwritten."""
        z[slice(None) if self._orthogonal else self._layout.kept] = 0.0
        return z

    def from_cone(self, z: Array) -> Array:
        """A'z over the cone's rows."""
        image: Array = self._transposed @ np.concatenate([np.zeros(self._m), z])
        return image

    def reduce(self, p: Array, r: Array, z: Array | None = None) -> Reduced:
        """Solve the reduced system. `z` is Gp - P(w)r, if that is known; it is overwritten."""
        if self._orthogonal:
            return Reduced(*self._orthogonal.solve(p, r), p, r)
        nt, n, m, kept = self.nt, self._n, self._m, self._layout.kept
        if z is None:
            z = (nt.unscale_x(p) if p.any() else 0.0) - nt.weigh(r[n + m :])
        rhs = np.zeros(self._layout.size)
        rhs[: n + m] = r[: n + m]
        rhs[:n] -= self.from_cone(self.eliminated(z))
        if kept.size:
            rhs[self._layout.nodes] = r[n + m + kept] - nt.unscale_s(p)[kept]
        solution = self._inverse(rhs)
        z[kept] = solution[self._layout.nodes]
        return Reduced(solution[: n + m], z, p, r)

    def scaled(self, reduced: Reduced) -> tuple[Array, Array, Array]:
        """dx, ds and the Δs that meets the primal equations."""
        nt, n, m, (y, z, p, r) = self.nt, self._n, self._m, reduced
        s = r[n + m :] - (self._A @ y[:n])[m:]
        ds = nt.scale_s(s)
        if self._layout.kept.size and not self._orthogonal:
            ds[self._layout.kept] = (p - nt.scale_x(z))[self._layout.kept]
        return p - ds, ds, s

    def expand(self, reduced: Reduced) -> Direction:
        dx, ds, s = self.scaled(reduced)
        if self._orthogonal:
            return Direction(reduced.z, s, reduced.y, dx, ds)
        if self._layout.kept.size:
            s[self._layout.kept] = self.nt.unscale_s(ds)[self._layout.kept]
        return Direction(self.nt.unscale_x(dx), s, reduced.y, dx, ds)

    def _solve(self, p: Array, r: Array) -> Direction:
        return self.expand(self.reduce(p, r))

    def weighed(self, r: Array) -> Array:
        """P(w)r for the residual at the factored point, which every solve there needs."""
        if self._weighed is None:
            self._weighed = self.nt.weigh(r[self._n + self._m :])
        return self._weighed

    def predictor(self, r: Array) -> tuple[Array, Array]:
        return self.scaled(self.reduce(-self.nt.point, r, -self.nt.x - self.weighed(r)))[:2]

    def reduce_share(self, p: Array, r: Array, share: float) -> Reduced:
        return self.reduce(p, share * r, self.nt.unscale_x(p) - share * self.weighed(r))

    def corrector(self, p: Array, r: Array, share: float) -> Direction:
        return self.expand(self.reduce_share(p, r, share))

"""The Newton system of a boxed LCP, which has the order of M however many bounds there are.

A point's y is the problem's x. Its x is the distances to the bounds, and its s their multipliers.
The distances follow y exactly, so the only equations are that the multipliers add up to My + q.
"""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array
from jordan.blas import matvec
from jordan.kernels.half_lines import HalfLines
from solvers.linalg.dense import Solve
from solvers.linalg.sparse import Analyses
from solvers.newton.sums import Sum, matrix_sum
from solvers.newton.system import Direction, NewtonSystem
from solvers.problems.box import Bounds
from solvers.support.checks import Matrix, is_operator
from solvers.support.matrices import is_dense


class BoxSystem(NewtonSystem):
    """Residuals are times `weights`. Regularisation 0 pivots on the diagonal, and 1 freely."""

    _inverse: Solve | None = None

    def __init__(
        self,
        M: Matrix,
        q: Array,
        bounds: Bounds,
        weights: Array,
        regularisation: float,
        analyses: Analyses | None = None,
    ) -> None:
        self.algebra, self.q = HalfLines(bounds.of_x.size), weights * q
        self._M, self._bounds, self._weights = M, bounds, weights
        self._shift, self._analyses = regularisation, analyses
        self._free = np.bincount(bounds.of_x, minlength=q.size) == 0
        self._sums: dict[int, Sum] = {}
        self.is_iterative = is_operator(M)

    def image(self, x: Array, s: Array, y: Array) -> Array:
        return self._weights * (self._bounds.net(s, y.size) - matvec(self._M, y))

    def other_regularisations(self) -> list[int]:
        can_pivot = self._free.any() and not (is_dense(self._M) or self.is_iterative)
        return [1] if self.regularisation == 0 and can_pivot else []

    def _sum(self) -> Sum:
        if self.regularisation not in self._sums:
            settings = self._shift, bool(self.regularisation), self._analyses, self._free
            self._sums[self.regularisation] = matrix_sum(self._M, HalfLines(self.q.size), *settings)
        return self._sums[self.regularisation]

    @property
    def flops(self) -> float:
        return self._sum().flops

    def factor_scaled(self) -> None:
        self.factor_ratios(self.nt.entries(inverse=True))

    def factor_ratios(self, ratios: Array) -> Array:
        """Factor M + D, where D sums each bound's multiplier over its distance. Returns D."""
        D = np.bincount(self._bounds.of_x, ratios, self.q.size).astype(float, copy=False)
        self._inverse = None  # free the old factors first
        self._inverse = self._sum().factor(D)
        self.centrality_correctors = self._sum().centrality_correctors
        return D

    def step(self, r: Array, push: Array | float = 0.0) -> Array:
        """The Δy that removes the residual r, when the multipliers add `push` - DΔy to s."""
        assert self._inverse is not None
        return self._inverse(push - r / self._weights)

    def _solve(self, p: Array, r: Array) -> Direction:
        bounds, nt = self._bounds, self.nt
        y = self.step(r, bounds.net(nt.unscale_s(p), r.size))
        x = bounds.signs * y.take(bounds.of_x)
        dx = nt.scale_x(x)
        ds = p - dx
        return Direction(x, nt.unscale_s(ds), y, dx, ds)

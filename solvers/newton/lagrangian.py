"""The subproblems of the augmented Lagrangian method, whose Newton steps form no matrix.

A problem has a free variable z, a slack s(z) that is affine in it, and a multiplier λ that must be
complementary to the slack. They are tied by a linear equation, g(z, λ) = 0. About a centre (z̄, λ̄),
with a penalty σ and a proximal parameter ρ, the subproblem is

    g(z, λ(z)) + ρT(z - z̄) = 0,   where λ(z) = Π(λ̄ - σs(z)).

Its solution is the next centre. Π is the projection on the cone, and D below is its derivative.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from jordan import JordanAlgebra
from jordan.arrays import Array
from jordan.blas import norm
from jordan.projection import Map, Projection
from solvers.linalg.krylov import gmres
from solvers.problems import LCP, SCHLCP, Point
from solvers.support.probes import probes


class Centre(NamedTuple):
    z: Array
    multiplier: Array
    penalty: float
    proximal: float


class Trial(NamedTuple):
    """A z with its λ(z). `miss` is how far s(z) is from the slack that is complementary to it."""

    z: Array
    multiplier: Array
    projection: Projection
    miss: Array
    equation: Array  # g(z, λ)
    residual: Array  # of the subproblem


class Lagrangian(ABC):
    """The first `equalities` slacks must be 0, so their multipliers are not projected.

    With a potential, the subproblem's residual is the gradient of a convex function of z.
    `products` counts the applications of D.
    """

    cone: JordanAlgebra
    equalities = 0
    has_potential: bool
    products = 0

    @abstractmethod
    def slack(self, z: Array) -> Array: ...

    @abstractmethod
    def equation(self, z: Array, multiplier: Array) -> Array: ...

    @abstractmethod
    def pull(self, change: Array) -> Array:
        """T times a change in z."""

    @abstractmethod
    def direction(self, trial: Trial, centre: Centre, share: float) -> Array:
        """Newton's, from a Krylov method that leaves this share of the residual."""

    @abstractmethod
    def sizes(self, trial: Trial) -> tuple[float, float]:
        """The norms of the terms in the slack, and of those in the equation."""

    @abstractmethod
    def point(self, trial: Trial, penalty: float) -> Point:
        """The problem's own, which is exactly complementary."""

    @abstractmethod
    def start(self, point: Point) -> tuple[Array, Array]:
        """z and λ from such a point."""

    def gap(self, trial: Trial) -> float:
        """Between two objectives, if there are any, and beside their size."""
        return 0.0

    def trial(self, z: Array, centre: Centre) -> Trial:
        m = self.equalities
        multiplier = centre.multiplier - centre.penalty * self.slack(z)
        projection = self.cone.projection_at(multiplier[m:].copy())
        multiplier[m:] = projection.positive
        miss = (multiplier - centre.multiplier) / centre.penalty
        equation = self.equation(z, multiplier)
        residual = equation + centre.proximal * self.pull(z - centre.z)
        return Trial(z, multiplier, projection, miss, equation, residual)


def damped(projection: Projection, penalty: float, size: float) -> Map:
    """G = σD(κ + σD)⁻¹, for the size κ. Then (κ + σD)⁻¹ is (I - G)/κ."""
    return projection.derivative(lambda D: penalty * D / (size + penalty * D))


class PairLagrangian(Lagrangian):
    """For an SCHLCP: z = (x, y), s(z) = x, λ is the problem's s, g = q - Qx - Rλ - Fy and T = R.

    With κ the size of Q beside R, put Δx = (κ + σD)⁻¹u. As in newton/krylov.py, nothing in the
    Newton system then grows with σ. It is solved by GMRES, and with G from `damped` it reads

        (Q - ρR)(u - Gu)/κ - RGu + FΔy = residual.
    """

    has_potential = False

    def __init__(self, problem: SCHLCP) -> None:
        self._problem, self.cone = problem, problem.cone
        probe, zero, free = (
            probes(self.cone.dim)[0],
            np.zeros(self.cone.dim),
            np.zeros(problem.free),
        )
        of_x, of_s = norm(self._image(probe, zero, free)), norm(self._image(zero, probe, free))
        self._size = of_x / of_s if of_x and of_s else 1.0

    def _image(self, x: Array, s: Array, y: Array) -> Array:
        """Qx + Rs + Fy. `left_side` would wake the threads of the other BLAS."""
        problem = self._problem
        if isinstance(problem, LCP):
            return np.asarray(s - problem.M @ x)
        return np.asarray(problem.Q @ x + problem.R @ s + (problem.F @ y if y.size else 0.0))

    def slack(self, z: Array) -> Array:
        return z[: self.cone.dim]

    def equation(self, z: Array, multiplier: Array) -> Array:
        x, y = np.split(z, [self.cone.dim])
        return self._problem.q - self._image(x, multiplier, y)

    def pull(self, change: Array) -> Array:
        dx = change[: self.cone.dim]
        return dx if isinstance(self._problem, LCP) else self._problem.R @ dx

    def direction(self, trial: Trial, centre: Centre, share: float) -> Array:
        n, G = self.cone.dim, damped(trial.projection, centre.penalty, self._size)

        def product(v: Array) -> Array:
            self.products += 1
            ds = -G(v[:n])
            dx = (v[:n] + ds) / self._size
            return self._image(dx, ds - centre.proximal * dx, v[n:])

        system = LinearOperator((trial.z.size,) * 2, product, dtype=float)
        v = gmres(system, trial.residual, share)[0]
        v[:n] = (v[:n] - G(v[:n])) / self._size
        return v

    def sizes(self, trial: Trial) -> tuple[float, float]:
        equation = max(norm(self._problem.q), norm(self.pull(trial.multiplier)))
        return max(norm(self.slack(trial.z)), equation / self._size), equation

    def point(self, trial: Trial, penalty: float) -> Point:
        x = trial.projection.negative / penalty
        return Point(x, trial.multiplier, trial.z[self.cone.dim :])

    def start(self, point: Point) -> tuple[Array, Array]:
        return np.concatenate([point.x, point.y]), point.s

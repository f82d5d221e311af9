"""Semismooth Newton steps through the spectral projection.

With z = x - s, the pair x = Π(z), s = Π(-z) is exactly complementary, so only the equations are
left to solve. Smoothing Π by μ gives a pair with x∘s = μe, and the Jacobian of that pair is the NT
Newton system at it. So these steps need no linear algebra of their own.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jordan import JordanAlgebra
from jordan.arrays import TINY, Array, largest
from jordan.frame import Frame
from solvers.judges.complementarity import split
from solvers.newton.system import KrylovError, NewtonSystem
from solvers.problems import Point
from solvers.toolkit.method import NUMERICAL_TROUBLE

_SMOOTHING = 1e-10  # bounds the condition number of the scaling in each block
# Smoothing blurs eigenvalues up to √μ. These lower it until x and s resolve 1e-13 of a block.
_SHARPER, _RESOLVED = 0.03, 1e-7
_LEAST_SMOOTHING = 1e-40  # keeps a block with x = s = 0 interior


def recentred(V: JordanAlgebra, point: Point, mu: Array | float) -> Point:
    """The pair with the same x - s, and x∘s = μe. μ may differ from eigenvalue to eigenvalue."""
    values, frame = V.spectral(point.x - point.s)
    x, s = map(Frame.of(frame).combine, split(values, mu))
    return Point(x, s, point.y)


def smoothed(
    values: Array, sizes: Array, error: float, order: int = 2, weight: Array | float = 0.0
) -> tuple[Array, Array]:
    """Positive eigenvalues of x and s near those of Π(z) and Π(-z), from those of z."""
    return split(values, weight + _SMOOTHING * sizes**2 + (0.3 * error) ** order + _LEAST_SMOOTHING)


def semismooth_steps(
    newton: NewtonSystem, point: Point, weight: Array | None, order: int
) -> Iterator[tuple[Point, Array]]:
    """The complementary pair for `point` and then each Newton iterate, with their residuals.

    μ goes with the residual to the power `order`. A pair with x = s = 0 needs 2, since smoothing
    moves it by √μ. With 1, the steps stay short in directions where the solution is not unique.
    """
    V = newton.algebra
    e, peak = V.identity(), V.blocks.peak
    omega = 0.0 if weight is None else V.eigenvalues(weight)
    z, y = point.x - point.s, point.y
    try:
        while True:
            values, idempotents = V.spectral(z)
            combine = Frame.of(idempotents).combine
            x, s = split(values, omega)
            point = Point(combine(x), combine(s), y)
            r = newton.residual(point)
            yield point, r
            size, error = peak(z), largest(r)
            if newton.is_diagonalised:  # then μ need only keep x and s interior
                least = 1 / peak(combine(1 / (abs(values) + TINY)))
                size = np.sqrt(peak(point.x) * peak(point.s) + least**2 + (_RESOLVED * size) ** 2)
                size, error = _SHARPER * size, _SHARPER * error
            x, s = smoothed(values, V.eigenvalues(size * e), error, order, omega)
            newton.factor(Point(combine(x), combine(s), y))
            direction = newton.solve(np.zeros(V.dim), r, np.inf)
            x, s, y = newton.advance(point, direction, 1.0, 1.0)
            z = x - s
    except (*NUMERICAL_TROUBLE, KrylovError):
        return

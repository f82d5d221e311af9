"""Newton's system in any scaling of Monteiro and Zhang's family, and the path's derivatives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from jordan import JordanAlgebra, NotInteriorError
from jordan.arrays import Array, vector, whole_number
from jordan.scaling import require_positive
from solvers.newton.products import ProductSystem
from solvers.newton.system import Direction
from solvers.problems import Point, left_side
from solvers.support.checks import number

Scaling = Callable[[JordanAlgebra, Array, Array], Array]

_SCALINGS: dict[str, Scaling] = {
    "nt": lambda V, x, s: V.apply(lambda t: t**-0.5, V.nt_scaling(x, s).w),
    "hkm": lambda V, x, s: V.apply(np.sqrt, s),
    "dual-hkm": lambda V, x, s: V.apply(lambda t: t**-0.5, x),
    "aho": lambda V, x, s: V.identity(),
}


class ScaledSystem:
    """Newton's system at one point and in one scaling, as `FeasiblePath.system` returns it.

    A scaling is an element g inside the cone. It takes x to P(g)x and s to P(g)⁻¹s, which keeps the
    central path. The system is factored once, and each call of a method only solves with it.

    Parameters
    ----------
    system : object
        The path's own equations. Do not build this class yourself.
    point : Point
        As for `FeasiblePath.system`.
    scaling : str or callable
        As for `FeasiblePath.system`.

    Attributes
    ----------
    x : ndarray
        The scaled x.
    s : ndarray
        The scaled s.
    product : ndarray
        Their Jordan product.
    """

    def __init__(self, system: ProductSystem, point: Point, scaling: str | Scaling) -> None:
        self._V = V = system.problem.cone.kernel
        self._g = g = _scaling_point(V, point, scaling)
        self._inverse = inverse = V.apply(np.reciprocal, g)
        self.x, self.s = x, s = V.quadratic(g, point.x), V.quadratic(inverse, point.s)
        self.product = V.product(x, s)
        self._point, self._residual = point, system.problem.q - left_side(system.problem, *point)
        self._solve = system.factor(
            lambda dx: V.product(s, V.quadratic(g, dx)),
            lambda ds: V.product(x, V.quadratic(inverse, ds)),
        )

    def direction(self, change: Array, share: float = 0.0) -> Direction:
        """Solve for the direction that changes the scaled product by a given amount.

        With x and s for the attributes, the scaled parts of the direction satisfy::

            s∘dx + x∘ds = change

        Parameters
        ----------
        change : ndarray
            An element of the algebra. `mu * e - product` aims at the central point for μ.
        share : float, default 0
            The share of the point's residual that a full step removes.

        Returns
        -------
        Direction
            The changes in x, s and y, with dx = P(g)Δx and ds = P(g)⁻¹Δs.
        """
        V, r = self._V, number(share, "share") * self._residual
        d = self._solve(r, vector(change, "change", V.dim))
        return Direction(*d, V.quadratic(self._g, d.x), V.quadratic(self._inverse, d.s))

    def taylor(self, change: Array, order: int, share: float = 0.0) -> list[Direction]:
        """Find the first derivatives of the curve along which the product changes at a fixed rate.

        On that curve z(α), the scaled product is `product + α * change`, and the residual is
        1 - α·share times the point's. At a central point and with `change=-product`, it is the
        central path itself.

        Parameters
        ----------
        change : ndarray
            As for `direction`.
        order : int
            How many coefficients to find, at least 1. Each takes one more solve.
        share : float, default 0
            As for `direction`.

        Returns
        -------
        list of Direction
            The coefficients of α, α², ... in z(α). The k-th derivative is k! times the k-th.
        """
        found = [self.direction(change, share)]
        for _ in range(whole_number(order, "order", 1) - 1):
            pairs = zip(found, reversed(found), strict=True)
            products = [self._V.product(first.dx, second.ds) for first, second in pairs]
            found.append(self.direction(-np.sum(products, axis=0)))
        return found

    def longest_step(self, direction: Direction) -> float:
        """Return the longest step along a direction that keeps both x and s in the cone.

        Parameters
        ----------
        direction : Direction
            A direction at this point.

        Returns
        -------
        float
            The step length, which may be infinite.
        """
        x, s, _ = self._point
        return min(self._V.max_step(x, direction.x), self._V.max_step(s, direction.s))


def _scaling_point(V: JordanAlgebra, point: Point, scaling: Any) -> Array:
    if not (callable(scaling) or (isinstance(scaling, str) and scaling in _SCALINGS)):
        names = ", ".join(map(repr, _SCALINGS))
        raise ValueError(f"scaling must be one of {names} or a function, not {scaling!r}")
    for part in point[:2]:
        require_positive(V.eigenvalues(part))
    if isinstance(scaling, str):
        return _SCALINGS[scaling](V, point.x, point.s)
    g = vector(scaling(V, point.x, point.s), "the value of scaling", V.dim)
    if not (V.eigenvalues(g) > 0).all():
        raise NotInteriorError("the value of scaling is not strictly inside the cone")
    return g

"""The scaled point v and its Newton steps, for a target ω in place of μe.

Where ω is a multiple of e in each block, v is the NT-scaled point over √ω. Otherwise x and s share
no frame at the target, and v² is P(ω^(-1/2))(x∘s). On the orthant both are v² = xs/ω.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jordan import JordanAlgebra
from jordan.arrays import Array, smallest
from solvers.newton.system import Direction
from solvers.problems import Point
from solvers.problems.complementarity import is_central
from solvers.toolkit.neighbourhoods import scaled_eigenvalues
from solvers.toolkit.path import FeasiblePath


class Target:
    """A value ω that x∘s should take, as in a weighted problem.

    The scaled point v is √(xs/ω) on the orthant, and is e at the target. On another cone it comes
    from the NT scaling if ω is a multiple of e in each block, and otherwise from x∘s itself.

    Parameters
    ----------
    V : JordanAlgebra
        The algebra.
    omega : ndarray
        The target, strictly inside the cone.
    """

    def __init__(self, V: JordanAlgebra, omega: Array) -> None:
        self._V, self._omega, self._is_central = V, omega, is_central(V, omega)
        self._roots = np.sqrt(V.eigenvalues(omega))

    def _squared(self, z: Point) -> Array:
        V = self._V
        return V.quadratic(V.apply(lambda t: t**-0.5, self._omega), V.product(z.x, z.s))

    def v(self, z: Point) -> Array | None:
        """Return the eigenvalues of v at a point.

        Parameters
        ----------
        z : Point
            The point.

        Returns
        -------
        ndarray or None
            The eigenvalues, or None if the point is not strictly inside the cone.
        """
        if (roots := scaled_eigenvalues(self._V, z.x, z.s)) is None or self._is_central:
            return None if roots is None else roots / self._roots
        squares = self._V.eigenvalues(self._squared(z))
        return np.sqrt(squares) if smallest(squares) > 0 else None

    def miss(self, z: Point, weight: Array) -> float:
        """Measure how far x∘s is from the target that this one moves towards.

        Parameters
        ----------
        z : Point
            A point strictly inside the cone.
        weight : ndarray
            That last target. It is a multiple of e in each block where this one is.

        Returns
        -------
        float
            The norm of xs - weight. Where the NT scaling is in use, xs is the scaled point squared.
        """
        V = self._V
        if not is_central(V, weight):
            return V.norm(V.product(z.x, z.s) - weight)
        squares = V.nt_scaling(z.x, z.s).eigenvalues ** 2
        return float(np.linalg.norm(squares - V.eigenvalues(weight)))

    def direction(self, path: FeasiblePath, z: Point, p: Callable[[Array], Array]) -> Direction:
        """Factor the Newton system at a point, and solve it with dx + ds = p(v).

        Parameters
        ----------
        path : FeasiblePath
            The method's path.
        z : Point
            A point at which `v` is not None.
        p : callable
            A function of the eigenvalues of v, such as `AET.p_v`.

        Returns
        -------
        Direction
            The direction, which on the orthant has sΔx + xΔs = ω v p(v).
        """
        V, roots = self._V, self._roots
        if self._is_central:
            return path.direction(path.factor(z).apply(lambda t: roots * p(t / roots)))
        scaled = V.apply(lambda t: np.sqrt(t) * p(np.sqrt(t)), self._squared(z))
        change = V.quadratic(V.apply(np.sqrt, self._omega), scaled)
        return path.system(z, "aho").direction(change, share=1.0)  # the residual is only rounding

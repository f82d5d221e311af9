"""The interface of a Newton system, and the iterative refinement that all of them share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from jordan import JordanAlgebra, NTScaling
from jordan.arrays import Array, largest
from jordan.blas import dot
from solvers.problems import SCHLCP, Point, left_side
from solvers.support.tally import count_factorisation

_MOST_REFINEMENTS = 8  # more would cost as much as another factorisation
_ROUNDING = 1e-14  # of a direction's size: refinement can do no better


class KrylovError(Exception):
    def __init__(self) -> None:
        super().__init__(
            "the iterative (Krylov) solve of a Newton system did not converge: the operator may be "
            "ill-conditioned or far from monotone; try it as a matrix or, if each equation "
            "combines many entries of x and s, with its adjoint"
        )


class Direction(NamedTuple):
    """A Newton direction, both in the problem's variables and in scaled ones.

    `FeasiblePath.direction` returns this named tuple. G is the map of the Nesterov-Todd scaling at
    the point where the direction was computed (see `jordan.NTScaling`).

    Attributes
    ----------
    x : ndarray
        The change Δx in x.
    s : ndarray
        The change Δs in s.
    y : ndarray
        The change Δy in the free variables.
    dx : ndarray
        The scaled change in x, which is G⁻¹Δx.
    ds : ndarray
        The scaled change in s, which is G'Δs.
    """

    x: Array
    s: Array
    y: Array
    dx: Array
    ds: Array

    def plus(self, weight: float, other: Direction) -> Direction:
        """Add a multiple of another direction to this one.

        Parameters
        ----------
        weight : float
            The factor for the other direction.
        other : Direction
            A direction that was computed at the same point.

        Returns
        -------
        Direction
            A new direction, whose every part is this one's plus `weight` times the other's.
        """
        return Direction(*[a + weight * b for a, b in zip(self, other, strict=True)])

    def times(self, weight: float) -> Direction:
        """Multiply the direction by a number.

        Parameters
        ----------
        weight : float
            The factor.

        Returns
        -------
        Direction
            A new direction, with every part multiplied.
        """
        return Direction(*[weight * part for part in self])

    def step(self, point: Point, length: float) -> Point:
        """Move a point along the direction.

        Parameters
        ----------
        point : Point
            The point to move from.
        length : float
            The step length α. A full Newton step has the length 1.

        Returns
        -------
        Point
            The point (x + αΔx, s + αΔs, y + αΔy). It may be outside the cone.
        """
        x, s, y = point
        return Point(x + length * self.x, s + length * self.s, y + length * self.y)


class NewtonSystem(ABC):
    """Solves `image(Δx, Δs, Δy) = r` and `dx + ds = p`, where `image` is the problem's linear map.

    `centrality_correctors` is how many further solves are cheap beside one factorisation.
    `regularisation` picks among a system's ways to factor. `miss` is the last solve's error, and
    `refinements` the number of further solves that it took.
    """

    algebra: JordanAlgebra
    q: Array
    nt: NTScaling
    centrality_correctors = 0
    separable = False  # whether the equations split into those of x and those of s
    is_iterative = False  # then each further digit of a direction has its price
    is_diagonalised = False  # then P(w) may have any condition, and costs the rest no digit
    regularisation = 0
    miss = 0.0
    refinements = 0

    @abstractmethod
    def image(self, x: Array, s: Array, y: Array) -> Array: ...

    @abstractmethod
    def factor_scaled(self) -> None:
        """Factor the system for the scaling in `nt`."""

    @abstractmethod
    def _solve(self, p: Array, r: Array) -> Direction:
        """A direction with dx + ds = p that meets the equations approximately."""

    @property
    def flops(self) -> float:
        """Those of the next factorisation, or 0 if they are few or cannot be foreseen."""
        return 0.0

    @property
    def two_steps(self) -> bool:
        """Whether x and s may take steps of different lengths."""
        return self.separable

    def residual(self, point: Point) -> Array:
        return self.q - self.image(*point)

    def linear_error(self, residual: Array) -> float:
        """The part of a residual that an exact direction would remove."""
        return largest(residual)

    def other_regularisations(self) -> list[int]:
        """Those to try, in order, when this one gives an inaccurate direction."""
        return []

    def advance(self, point: Point, d: Direction, along_x: float, along_s: float) -> Point:
        return d.step(point, along_x)

    def unit(self, point: Point) -> float:
        """What a point must be divided by to be in the problem's units."""
        return 1.0

    def factor(self, point: Point) -> NTScaling:
        """Factor the system at a point. Raises NotInteriorError or LinAlgError."""
        self.nt = self.algebra.nt_scaling(point.x, point.s)
        count_factorisation()
        self.factor_scaled()
        return self.nt

    def solve(self, p: Array, r: Array | None = None, slack: float | None = None) -> Direction:
        """The direction, refined until it misses the equations by `slack`, or by rounding."""
        r = np.zeros(self.q.size) if r is None else r
        direction = self._solve(p, r)
        return direction if slack == np.inf else self.refined(direction, r, slack)

    def predictor(self, r: Array) -> tuple[Array, Array]:
        """Roughly, dx and ds for p = -v, where r is the residual at the factored point."""
        return self._solve(-self.nt.point, r)[3:]

    def corrector(self, p: Array, r: Array, share: float) -> Direction:
        """The unrefined direction for a share of r, the residual at the factored point."""
        return self._solve(p, share * r)

    def refined(self, direction: Direction, r: Array, slack: float | None) -> Direction:
        """The same direction if it meets the equations within `slack`, or else a better one."""
        if slack is None:
            slack = _ROUNDING * (largest(direction.x) + largest(direction.s))
        miss = r - self.image(*direction[:3])
        self.miss = size = largest(miss)
        self.refinements = 0
        if not size < np.inf:
            raise np.linalg.LinAlgError("the Newton system is singular")
        return direction if size <= slack else self._conjugate_residuals(direction, miss, slack)

    def _conjugate_residuals(self, direction: Direction, miss: Array, slack: float) -> Direction:
        """Generalised conjugate residuals: unlike plain refinement, this cannot diverge."""
        zero = np.zeros(self.algebra.dim)
        earlier: list[tuple[Direction, Array, float]] = []
        for _ in range(_MOST_REFINEMENTS):
            self.refinements += 1
            correction = self._solve(zero, miss)
            image = self.image(*correction[:3])
            for old, old_image, old_size in earlier:
                overlap = dot(image, old_image) / old_size
                correction, image = correction.plus(-overlap, old), image - overlap * old_image
            size, before = dot(image, image), dot(miss, miss)
            if not 0 < size < np.inf:
                break
            length = dot(miss, image) / size
            miss = miss - length * image
            if not dot(miss, miss) < 0.9 * before:
                break
            direction, self.miss = direction.plus(length, correction), largest(miss)
            if self.miss <= slack:
                break
            earlier.append((correction, image, size))
        return direction


class ComplementaritySystem(NewtonSystem):
    """For Qx + Rs + Fy = q. A subclass finds Δx and Δy, and Δs follows from dx + ds = p."""

    def __init__(self, problem: SCHLCP) -> None:
        self.problem, self.algebra, self.q = problem, problem.cone.kernel, problem.q

    def image(self, x: Array, s: Array, y: Array) -> Array:
        return left_side(self.problem, x, s, y)

    def _direction(self, p: Array, x: Array, y: Array) -> Direction:
        dx = self.nt.scale_x(x)
        ds = p - dx
        return Direction(x, self.nt.unscale_s(ds), y, dx, ds)

"""The long-step method: the interior-point attempts of the default route."""

from __future__ import annotations

from dataclasses import dataclass

from solvers.kinds import RoutedMethod


@dataclass(frozen=True)
class Mehrotra(RoutedMethod):
    """Mehrotra's predictor-corrector method, with long steps from an infeasible start.

    Each iteration factors one Newton system and solves with it at least twice. The first direction
    (the predictor) aims straight at a solution. How far it gets decides how strongly the second
    (the corrector) steers towards the central path, the curve x∘s = μe that leads to a solution
    through the interior of the cone.

    The method first scales the data so that rows and columns have similar sizes. It finishes with
    semismooth Newton steps, which are Newton steps on the equation x = Π(x - s), where Π projects
    on the cone. It stops when the answer passes the check.

    This is the interior-point part of the default method, without the other algorithms that the
    default tries. It takes every kind of problem, has no parameters, and needs neither a start nor
    a bound on the handicap.

    References
    ----------
    Mehrotra, S. (1992). On the implementation of a primal-dual interior point method.

    Examples
    --------
    >>> from solvers import LCP, solve
    >>> solve(LCP([[2, 1], [1, 2]], [-1, 3]), Mehrotra()).x.round(6)
    array([0.5, 0. ])
    """

    name = "mehrotra"
    interior_point_only = True

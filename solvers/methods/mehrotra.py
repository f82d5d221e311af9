"""The long-step method: the interior-point stages of the default route."""

from __future__ import annotations

from dataclasses import dataclass

from solvers.kinds import RoutedMethod


@dataclass(frozen=True)
class Mehrotra(RoutedMethod):
    """A long-step, infeasible-start predictor-corrector method. It needs no start and no κ.

    It equilibrates the data, factors once an iteration, and finishes with semismooth Newton steps.

    >>> from solvers import LCP, solve
    >>> solve(LCP([[2, 1], [1, 2]], [-1, 3]), Mehrotra()).x.round(6)
    array([0.5, 0. ])
    """

    name = "mehrotra"
    interior_point_only = True

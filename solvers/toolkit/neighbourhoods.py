"""Distances from the central path, and the longest steps that keep them small.

A paper's "components of xs" are here the eigenvalues of the NT-scaled v². Along a line they have
no closed form off the orthant, so step lengths are found by search, to the last bit.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from jordan import JordanAlgebra
from jordan.arrays import Array, smallest
from solvers.problems import Point
from solvers.toolkit.method import NUMERICAL_TROUBLE
from solvers.toolkit.searches import boundary, golden_section
from solvers.trace import Iterate

_SPREAD = 0.25 ** np.arange(24)


def scaled_eigenvalues(V: JordanAlgebra, x: Array, s: Array) -> Array | None:
    """The eigenvalues of v at μ = 1, which are √(xs) on the orthant. None outside the cone."""
    try:
        return V.nt_scaling(x, s).eigenvalues
    except NUMERICAL_TROUBLE:
        return None


def centrality(V: JordanAlgebra, x: Array, s: Array) -> float:
    """The least component of xs/μ, which is at least β in D(β). It is -1 outside the cone."""
    values = scaled_eigenvalues(V, x, s)
    if values is None:
        return -1.0
    squares = values * values
    return smallest(squares) * V.rank / float(squares.sum()) if V.rank else 1.0


def describe_centrality(iterate: Iterate, V: JordanAlgebra, point: Point) -> None:
    """Record the eigenvalues of v, and the wide proximity δ∞⁻ unless the method has its own."""
    values = scaled_eigenvalues(V, point.x, point.s)
    if values is not None and iterate.mu > 0:
        iterate.eigenvalues = values / np.sqrt(iterate.mu)
        if iterate.proximity is None:
            iterate.proximity = max(0.0, 1 - smallest(iterate.eigenvalues) ** 2)


class WideSearch:
    """Step lengths along a curve z(θ) for the wide neighbourhood xs/μ ≥ level."""

    def __init__(self, V: JordanAlgebra, curve: Callable[[float], Point], level: float) -> None:
        self._V, self._curve, self._level = V, curve, level

    def centrality(self, theta: float) -> float:
        return centrality(self._V, *self._curve(theta)[:2])

    def inside(self, theta: float) -> bool:
        return self.centrality(theta) >= self._level

    def first_exit(self, checkpoints: Iterable[float]) -> float:
        """sup{θ: z is inside on all of [0, θ]}, if it leaves once at most between checkpoints."""
        last = 0.0
        for theta in checkpoints:
            if not self.inside(theta):
                return boundary(self.inside, last, theta)
            last = theta
        return last

    def nearest(self, goal: float, far: float) -> float | None:
        """The θ in [0, far] that is inside and nearest to `goal`; None if there is none."""
        goal = min(goal, far)
        samples = np.r_[0, goal, far * _SPREAD, min(far, 2) * np.arange(1, 17) / 16]
        thetas = sorted(set(samples.tolist()))
        values: dict[int, float] = {}
        # Nearest first. Rounding can tie the distances of tiny samples, so ranks break ties.
        home = thetas.index(goal)
        for i in sorted(range(len(thetas)), key=lambda i: (abs(thetas[i] - goal), abs(i - home))):
            values[i] = self.centrality(thetas[i])
            if values[i] >= self._level:
                towards = thetas[i + (i < home) - (i > home)]
                return boundary(self.inside, thetas[i], towards)
        # A narrow window can lie between two samples, beside the most central one.
        best = max(values, key=values.__getitem__)
        low, high = thetas[max(best - 1, 0)], thetas[min(best + 1, len(thetas) - 1)]
        theta = golden_section(lambda t: -self.centrality(t), low, high)
        if not self.inside(theta):
            return None
        return boundary(self.inside, theta, high if goal > theta else low)

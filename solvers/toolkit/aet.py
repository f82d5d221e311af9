"""Algebraically equivalent transformations: the centring equation as φ(xs/μ) = φ(e)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from jordan.arrays import Array, smallest
from solvers.support.checks import number
from solvers.toolkit.searches import boundary

Function = Callable[[Array], Any]

_DIFFERENCE = 1e-3  # of t: it balances the error of fourth order against rounding, at 1e-12
_FAR = np.array([1e8, 1e12])  # values of v at which -p_v / v has reached its limit, if it has one
_DOWNWARDS: Array = 0.9 ** np.arange(130.0)  # to 1e-6; below, a numerical slope may be rounding
_SAME_LIMIT = 1e-3  # between those two; for t − √t they differ by 1e-8


def numerical_derivative(f: Function, t: Array) -> Array:
    """f'(t) for t > 0, by a central difference of fourth order."""
    h = _DIFFERENCE * t
    slope: Array = (8 * (f(t + h) - f(t - h)) - (f(t + 2 * h) - f(t - 2 * h))) / (12 * h)
    return slope


@dataclass(frozen=True)
class AET:
    """An increasing function φ on (lower, ∞), applied to arrays. Section 3 of Darvay and Rigó.

    Without `derivative`, φ' is taken numerically. Without `lower`, it is where φ stops increasing.
    The predictor solves dx + ds = -rate * v, the part of p_v that is left at μ = 0; by default
    `rate` is the limit of φ(t) / (tφ'(t)).

    >>> square = AET(lambda t: t**2, lambda t: 2 * t)
    >>> square.rate, square.p_v(np.array([1.0]))
    (0.5, array([0.]))
    """

    phi: Function
    derivative: Function | None = None
    lower: float = 0.0
    rate: float = 0.0
    name: str = "φ"

    def __post_init__(self) -> None:
        number(self.lower, "lower", 0, 1, closed=True)
        if not callable(self.phi) or not (self.derivative is None or callable(self.derivative)):
            raise TypeError("phi and derivative must be functions of an array")
        if not (self.slope(np.ones(1)) > 0).all():
            raise ValueError("phi must be increasing, but its derivative at 1 is not positive")
        if not self.lower:
            object.__setattr__(self, "lower", self._edge())
        if not number(self.rate, "rate", 0, closed=True):
            with np.errstate(all="ignore"):
                near, far = -self.p_v(_FAR) / _FAR
            # Where the limit does not exist, the affine-scaling direction serves.
            rate = round(float(far), 6) if far > _SAME_LIMIT > abs(near - far) else 1.0
            object.__setattr__(self, "rate", rate)

    def _edge(self) -> float:
        """Where φ stops increasing, on the way down from 1."""
        with np.errstate(all="ignore"):
            failed = np.flatnonzero(~(self.slope(_DOWNWARDS) >= 0))
            if not failed.size:
                return 0.0
            bad, good = _DOWNWARDS[failed[0]], _DOWNWARDS[failed[0] - 1]
            return boundary(lambda t: bool(self.slope(np.array([t]))[0] > 0), good, bad)

    def slope(self, t: Array) -> Array:
        """φ'(t)."""
        if self.derivative is None:
            return numerical_derivative(self.phi, t)
        return np.asarray(self.derivative(t), dtype=np.float64)

    def p_v(self, v: Array) -> Array:
        """The right-hand side of the scaled system (6), on the eigenvalues of v."""
        p: Array = (self.phi(np.ones(1)) - self.phi(v * v)) / (v * self.slope(v * v))
        return p

    def delta(self, v: Array | None) -> float:
        """The proximity ‖p_v‖/2; infinite outside φ's domain, where it could be small again."""
        if v is None or not smallest(v) ** 2 > self.lower:
            return np.inf
        delta = float(np.sqrt(np.sum(self.p_v(v) ** 2))) / 2
        return delta if delta == delta else np.inf

    def level(self, beta: float) -> float:
        """The least xs/μ in D_φ(β): φ there has risen β of the way from `lower` to 1.

        For t and √t that is φ(xs/μ) ≥ βφ(e), as in Illés, Rigó and Török. Their definition would
        leave only the central path where φ(1) = 0.
        """
        bottom, top = self.phi(np.array([self.lower, 1.0]))
        if not np.isfinite(bottom):
            return self.lower + beta * (1 - self.lower)
        height = bottom + beta * (top - bottom)
        return boundary(lambda t: bool(self.phi(np.array([t]))[0] >= height), 1.0, self.lower)

    def __repr__(self) -> str:
        return f"AET({self.name})"


# Named functions, not lambdas, so that methods can be pickled and sent to workers.
def _root_slope(t: Array) -> Array:
    return 0.5 / np.sqrt(t)


def _difference(t: Array) -> Array:
    return t - np.sqrt(t)


def _difference_slope(t: Array) -> Array:
    return 1 - _root_slope(t)


NAMED = {
    "t": AET(np.positive, np.ones_like, rate=1.0, name="t"),
    "sqrt": AET(np.sqrt, _root_slope, rate=2.0, name="√t"),
    "t-sqrt": AET(_difference, _difference_slope, lower=0.25, rate=1.0, name="t − √t"),
}


def aet_from(phi: Any) -> AET:
    """An AET from a name, a function, a pair (φ, φ'), or an AET."""
    if isinstance(phi, AET):
        return phi
    if isinstance(phi, str):
        if phi not in NAMED:
            raise ValueError(
                f"phi must be one of {', '.join(map(repr, NAMED))} or an AET, not {phi!r}"
            )
        return NAMED[phi]
    return AET(*phi) if isinstance(phi, tuple) else AET(phi)

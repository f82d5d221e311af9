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
_FAR = np.array([1.0, 1e4, 1e8, 1e12])  # values of v, from which -p_v / v shows any limit
_DOWNWARDS: Array = 0.9 ** np.arange(130.0)  # to 1e-6; below, a numerical slope may be rounding
_REACHED = 1e-6  # a last gain that no longer shows in the six decimals that are kept
_SAME_LIMIT = 1e-3  # between the last two; for t − √t they differ by 1e-8


def numerical_derivative(f: Function, t: Array) -> Array:
    """f'(t) for t > 0, by a central difference of fourth order."""
    h = _DIFFERENCE * t
    slope: Array = (8 * (f(t + h) - f(t - h)) - (f(t + 2 * h) - f(t - 2 * h))) / (12 * h)
    return slope


@dataclass(frozen=True)
class AET:
    """An algebraically equivalent transformation (AET) of the equation of the central path.

    On the central path, x∘s/μ is the identity e. For an increasing function φ, the equation
    φ(x∘s/μ) = φ(e) has the same solutions, but Newton's method gives another direction for it. With
    v for the scaled point, which is √(xs/μ) on the orthant, the scaled Newton directions dx and ds
    satisfy::

        dx + ds = p_v = (φ(e) - φ(v²)) / (v φ'(v²))

    Pass an `AET` as the `phi` of `DarvayRigo` or `IllesRigoTorok`. The parameters are also
    attributes, and `lower` and `rate` then hold the values that were worked out.

    Parameters
    ----------
    phi : callable
        The function φ. It is applied to arrays, and must be increasing on (lower, ∞).
    derivative : callable, optional
        The derivative φ', also on arrays. By default it is taken numerically.
    lower : float, default 0
        The lower end of the domain of φ, at least 0 and below 1. If it is 0, it is found as the
        point at which φ stops increasing, on the way down from 1.
    rate : float, default 0
        The factor in the predictor's equation dx + ds = -rate·v, which is the part of p_v that is
        left as μ goes to 0. If it is 0, it is found as the limit of φ(t)/(tφ'(t)) for large t, or
        taken as 1 if there is no positive limit.
    name : str, default "φ"
        The name under which the function is shown in tables and plots.

    Raises
    ------
    TypeError
        If `phi` or `derivative` is not callable, or `lower` or `rate` is not a number.
    ValueError
        If φ'(1) is not positive, or `lower` or `rate` is out of range.

    References
    ----------
    Darvay, Zs. and Rigó, P. R. (2022). New predictor-corrector algorithm for symmetric cone
    horizontal linear complementarity problems. Section 3.

    Examples
    --------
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
            object.__setattr__(self, "rate", self._limit())

    @np.errstate(all="ignore")
    def _limit(self) -> float:
        """Of -p_v/v. Where it does not exist, the affine-scaling direction serves."""
        values = -self.p_v(_FAR) / _FAR
        gains = np.diff(values)
        if not abs(gains[-1]) < _REACHED:  # a small power nears it slowly, by a geometric series
            ratios = gains[1:] / gains[:-1]
            values = np.where(
                ratios < 1 - _SAME_LIMIT, values[2:] + gains[1:] * ratios / (1 - ratios), np.nan
            )
        near, far = values[-2:]
        return round(float(far), 6) if far > _SAME_LIMIT > abs(near - far) else 1.0

    def _edge(self) -> float:
        """Where φ stops increasing, on the way down from 1."""
        with np.errstate(all="ignore"):
            failed = np.flatnonzero(~(self.slope(_DOWNWARDS) >= 0))
            if not failed.size:
                return 0.0
            bad, good = _DOWNWARDS[failed[0]], _DOWNWARDS[failed[0] - 1]
            return boundary(lambda t: bool(self.slope(np.array([t]))[0] > 0), good, bad)

    def slope(self, t: Array) -> Array:
        """Evaluate the derivative of φ.

        Parameters
        ----------
        t : ndarray
            Points in the domain of φ.

        Returns
        -------
        ndarray
            The value φ'(t) at each point.
        """
        if self.derivative is None:
            return numerical_derivative(self.phi, t)
        return np.asarray(self.derivative(t), dtype=np.float64)

    def p_v(self, v: Array) -> Array:
        """Evaluate the right-hand side of the scaled Newton equation dx + ds = p_v.

        Parameters
        ----------
        v : ndarray
            The eigenvalues of the scaled point v.

        Returns
        -------
        ndarray
            The value (φ(1) - φ(v²))/(vφ'(v²)) for each eigenvalue. This is the right-hand side in
            Darvay and Rigó's system (6).
        """
        p: Array = (self.phi(np.ones(1)) - self.phi(v * v)) / (v * self.slope(v * v))
        return p

    def delta(self, v: Array | None) -> float:
        """Measure the distance from the central path as δ = ‖p_v‖/2.

        Parameters
        ----------
        v : ndarray or None
            The eigenvalues of the scaled point v, or None for a point outside the cone.

        Returns
        -------
        float
            The distance δ, which is 0 on the central path. It is infinite for None, and also if
            some v² is outside the domain of φ, where the formula could be small again.
        """
        if v is None or not smallest(v) ** 2 > self.lower:
            return np.inf
        delta = float(np.sqrt(np.sum(self.p_v(v) ** 2))) / 2
        return delta if delta == delta else np.inf

    def level(self, beta: float) -> float:
        """Return the least value of xs/μ that the wide neighbourhood D_φ(β) allows.

        This is the point at which φ has risen β of the way from φ(lower) to φ(1). For t and √t,
        that gives Illés, Rigó and Török's neighbourhood φ(xs/μ) ≥ βφ(1). Their definition itself
        would leave only the central path where φ(1) = 0, as for t - √t. If φ(lower) is not finite,
        the level is β of the way from `lower` to 1.

        Parameters
        ----------
        beta : float
            The parameter β of the neighbourhood, between 0 and 1.

        Returns
        -------
        float
            The level, between `lower` and 1.

        Examples
        --------
        >>> round(aet_from("sqrt").level(0.1), 9), round(aet_from("t-sqrt").level(0.1), 3)
        (0.01, 0.433)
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
    """Make an `AET` from any of the forms that a method's `phi` may take.

    Parameters
    ----------
    phi : {"t", "sqrt", "t-sqrt"}, callable, tuple or AET
        The name of t, √t or t - √t; a function φ of arrays; the pair (φ, φ'); or an `AET`, which is
        returned as it is.

    Returns
    -------
    AET
        The transformation.

    Raises
    ------
    ValueError
        If the name is unknown, or φ'(1) is not positive.
    TypeError
        If `phi` is none of these forms.

    Examples
    --------
    >>> aet_from("sqrt")
    AET(√t)
    """
    if isinstance(phi, AET):
        return phi
    if isinstance(phi, str):
        if phi not in NAMED:
            raise ValueError(
                f"phi must be one of {', '.join(map(repr, NAMED))} or an AET, not {phi!r}"
            )
        return NAMED[phi]
    return AET(*phi) if isinstance(phi, tuple) else AET(phi)

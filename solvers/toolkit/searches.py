"""Searches along one number."""

from __future__ import annotations

from collections.abc import Callable
from math import sqrt

import numpy as np

from jordan import NTScaling
from jordan.arrays import TINY
from solvers.newton.system import Direction

_ULPS = 5e-16  # two units in the last place, so that each trial is a new number
_Sample = tuple[float, float]


def boundary(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """Find by bisection the last number at which a condition holds.

    The bisection is on the bit patterns of the floats, so that an answer of 1e-70 is as exact as
    one of 1/2. It takes about sixty evaluations. The condition is not tested at the two ends.

    Parameters
    ----------
    holds : callable
        The condition, a function of one float. It should change only once between the two ends.
    inside : float
        A nonnegative number at which the condition holds.
    outside : float
        A nonnegative number at which it does not. It may be on either side of `inside`.

    Returns
    -------
    float
        The last float on the way from `inside` to `outside` at which the condition holds.

    Examples
    --------
    >>> boundary(lambda t: t * t <= 9, 0.0, 10.0)
    3.0
    """
    good, bad = np.array([inside, outside]).view(np.int64).tolist()
    while abs(bad - good) > 1:
        middle = (good + bad) // 2
        if holds(np.int64(middle).view(np.float64).item()):
            good = middle
        else:
            bad = middle
    return float(np.int64(good).view(np.float64))


def crossing(margin: Callable[[float], float], inside: float, outside: float) -> float:
    """Find the last number at which a continuous function is still nonnegative.

    This is Chandrupatla's method, which takes about ten evaluations where `boundary` takes sixty.
    Unlike SciPy's root finders, it ends on the nonnegative side, accepts a value of -inf, and finds
    a tiny answer by bisecting its exponent.

    Parameters
    ----------
    margin : callable
        The function, of one float.
    inside : float
        A nonnegative number at which the margin should be 0 or more.
    outside : float
        The nonnegative number to go towards. It may be on either side of `inside`.

    Returns
    -------
    float
        The last number on the way with a margin of 0 or more, to rounding. It is `outside` if the
        margin is not negative there, and `inside` if the margin is negative at both ends.

    Examples
    --------
    >>> round(crossing(lambda t: 9 - t * t, 0.0, 10.0), 9)
    3.0
    """
    a, b = (outside, margin(outside)), (inside, margin(inside))
    if a[1] >= 0 or not b[1] >= 0:
        return outside if a[1] >= 0 else inside
    c, shrink = a, 0.5
    while (width := abs(b[0] - a[0])) > 2 * (least := _ULPS * min(a[0], b[0]) + TINY):
        low, high, share = min(a[0], b[0]), max(a[0], b[0]), _interpolated(a, b, c)
        t = a[0] + share * (b[0] - a[0])
        if not share > 0 and low == 0:
            t, shrink = max(shrink * high, TINY), shrink * shrink
        elif not share > 0:
            t = low + width / 2 if high < 4 * low else sqrt(low) * sqrt(high)
        t = min(max(t, low + least), high - least)
        if (value := margin(t)) == 0:
            return t
        b, c = (b, a) if (value > 0) == (a[1] >= 0) else (a, b)
        a = t, value
    return a[0] if a[1] >= 0 else b[0]


def _interpolated(a: _Sample, b: _Sample, c: _Sample) -> float:
    """The share of the way from a to b at which an inverse quadratic is 0; NaN if it is unsafe."""
    (x, y, z), (f, g, h) = np.array([a, b, c]).T
    with np.errstate(all="ignore"):
        along, rise = (x - y) / (z - y), (f - g) / (h - g)
        if not (rise**2 < along and (1 - rise) ** 2 < 1 - along):
            return np.nan
        return float(f / (g - f) * h / (g - h) + (z - x) / (y - x) * f / (h - f) * g / (h - g))


def golden_section(f: Callable[[float], float], low: float, high: float) -> float:
    """Find a local minimiser of a function on an interval, by golden-section search.

    The search takes 32 evaluations, none of them at the ends, and narrows the interval to about
    5e-7 of its length.

    Parameters
    ----------
    f : callable
        The function, of one float. Ties go to the left, so it may be infinite on the right.
    low, high : float
        The ends of the interval.

    Returns
    -------
    float
        The best point found, between `low` and `high`.

    Examples
    --------
    >>> round(golden_section(lambda t: (t - 1) ** 2, 0.0, 3.0), 4)
    1.0
    """
    ratio = (np.sqrt(5) - 1) / 2
    a, b = high - ratio * (high - low), low + ratio * (high - low)
    at_a, at_b = f(a), f(b)
    for _ in range(30):
        if at_a <= at_b:
            high, b, at_b = b, a, at_a
            at_a = f(a := high - ratio * (high - low))
        else:
            low, a, at_a = a, b, at_b
            at_b = f(b := low + ratio * (high - low))
    return float(a if at_a <= at_b else b)


def longest_step(nt: NTScaling, direction: Direction) -> float:
    """Return the longest step along a direction that keeps both x and s in the cone.

    Parameters
    ----------
    nt : NTScaling
        The scaling at the current point, from `FeasiblePath.factor`.
    direction : Direction
        A direction that was computed at that point.

    Returns
    -------
    float
        The step length to the boundary of the cone, or infinity if there is no limit.
    """
    steps = nt.max_step(direction.dx), nt.max_step(direction.ds)
    if np.isnan(steps).any():
        raise FloatingPointError("a direction holds NaN")
    return min(steps)

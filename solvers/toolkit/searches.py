"""Searches along one number."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jordan import NTScaling
from solvers.newton.system import Direction


def boundary(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """The last number on the way from `inside` to `outside` at which `holds` is true.

    Bisection on the bit patterns, so that a step of 1e-70 is as exact as a step of 1/2.
    """
    good, bad = np.array([inside, outside]).view(np.int64).tolist()
    while abs(bad - good) > 1:
        middle = (good + bad) // 2
        if holds(np.int64(middle).view(np.float64).item()):
            good = middle
        else:
            bad = middle
    return float(np.int64(good).view(np.float64))


def golden_section(f: Callable[[float], float], low: float, high: float) -> float:
    """A local minimiser in (low, high). Ties go left, so f may be infinite on the right."""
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
    """The longest step along the direction that keeps x and s in the cone."""
    return min(nt.max_step(direction.dx), nt.max_step(direction.ds))

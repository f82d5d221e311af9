"""φ and ψ as the checks see them: from the functions' values, or from the papers' formulas."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from jordan.arrays import TINY, Array, smallest
from solvers.toolkit import aet_from

Function = Callable[[Array], Any]

DIFFERENCED = 1e6  # times the rounding of a check: what a derivative by differences may miss by
_SPACING = 1e-3  # of t, which leaves a second derivative of fourth order about nine digits


def derivative(f: Function) -> Function:
    def slope(t: Array) -> Any:
        h = _SPACING * t
        return (f(t - 2 * h) - 8 * f(t - h) + 8 * f(t + h) - f(t + 2 * h)) / (12 * h)

    return slope


def root(f: Callable[[float], float], low: float, high: float) -> float:
    """Of an increasing function, which may not be defined at `low`. NaN if there is none."""
    near = high
    while not f(near := (low + near) / 2) < 0:
        if near - low < _SPACING**4:
            return np.nan
    return float(brentq(f, near, high, xtol=TINY)) if f(high) >= 0 else np.nan


class Transformation(NamedTuple):
    name: str
    p_v: Function
    rate: float  # the predictor has dx + ds = -rate v
    lower: float  # of xs/μ
    level: Callable[[float], float]  # the least xs/μ in D_φ(β)
    accuracy: float = 1.0

    def delta(self, v: Array) -> float:
        return float(np.linalg.norm(self.p_v(v))) / 2 if smallest(v) ** 2 > self.lower else np.inf


_PRINTED = {
    "t": Transformation("t", lambda v: 1 / v - v, 1, 0, lambda beta: beta),
    "√t": Transformation("√t", lambda v: 2 * (1 - v), 2, 0, lambda beta: beta**2),
    "t − √t": Transformation(
        "t − √t",
        lambda v: 2 * (v - v**2) / (2 * v - 1),
        1,
        1 / 4,
        lambda beta: (1 + beta**0.5) ** 2 / 4,
    ),
}


def transformation(given: Any) -> Transformation:
    aet = aet_from(given)
    if isinstance(given, str):
        return _PRINTED[aet.name]
    phi, slope = aet.phi, derivative(aet.phi)
    bottom, top = phi(np.array([aet.lower, 1.0]))

    def level(beta: float) -> float:
        if not np.isfinite(bottom):
            return aet.lower + beta * (1 - aet.lower)
        return root(lambda t: phi(np.array([t]))[0] - bottom - beta * (top - bottom), aet.lower, 1)

    def p_v(v: Array) -> Any:
        return (top - phi(v**2)) / (v * slope(v**2))

    return Transformation(aet.name, p_v, aet.rate, aet.lower, level, DIFFERENCED)

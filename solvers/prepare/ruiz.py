"""Ruiz's equilibration, which every kind of problem is scaled by."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jordan.arrays import Array, largest
from solvers.support.matrices import or_one, power_of_two

_SWEEPS = 10  # each halves the spread of the exponents, so this covers the range of a float


def ruiz(peaks: Callable[[Array], Array], d: Array, bits: float = 2.0) -> Array:
    """Factors near d, for which `peaks(d)` is 1 to within so many bits.

    That function gives the ∞-norm of the row or column that each factor scales, and each sweep is
    d ← d / √peaks(d). The factors are powers of two, so scaling by them adds no rounding.
    """
    for _ in range(_SWEEPS):
        norms = or_one(peaks(d))
        if largest(np.log2(norms)) <= bits:
            break
        d = d / np.sqrt(norms)
    return power_of_two(d)

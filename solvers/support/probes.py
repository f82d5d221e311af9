"""What random vectors can tell of a map whose entries are not known."""

from __future__ import annotations

from typing import Any

import numpy as np

from jordan.arrays import Array

_PROBES = 6  # enough to put most rows' norms within a factor of 2


def probes(size: int) -> Array:
    """Fixed random vectors whose entries have either sign, and magnitudes from 1/2 to 1."""
    values = np.random.default_rng(0).uniform(-0.5, 0.5, (_PROBES, size))
    return values + np.copysign(0.5, values)


def probed_terms(A: Any, sizes: Array) -> Array:
    """A lower bound on |A| @ sizes, which is usually near each row's Euclidean norm."""
    bound: Array = np.max([abs(A @ (sizes * probe)) for probe in probes(sizes.size)], axis=0)
    return bound

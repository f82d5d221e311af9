"""Finite differences on uniform grids."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from jordan.arrays import Array
from solvers.support.checks import Matrix


def side(unknowns: int) -> int:
    """The points along each side of a square grid."""
    return max(2, math.isqrt(unknowns))


def interior(n: int, length: float) -> tuple[Array, float]:
    """The n points strictly inside an interval, and their spacing."""
    h = length / (n + 1)
    return h * np.arange(1.0, n + 1), h


def difference(n: int) -> Matrix:
    """The n + 1 differences along a line of n values, which is held at 0 beyond both ends."""
    return sparse.csr_array(sparse.eye_array(n + 1, n) - sparse.eye_array(n + 1, n, k=-1))


def stiffness(n: int, h: float, weights: Array | float = 1.0) -> Matrix:
    """-(w u')' with u = 0 at both ends. There is a weight for each of the n + 1 gaps."""
    D = difference(n)
    return sparse.csr_array(D.T @ sparse.diags_array(weights * np.ones(n + 1) / h**2) @ D)


def backward(n: int) -> Matrix:
    """uᵢ - uᵢ₋₁, with 0 before the first."""
    return difference(n)[:n]


def on_grid(along_first: Matrix, along_second: Matrix) -> Matrix:
    """The sum of two operators on lines, for values whose second index runs fastest."""
    return sparse.csr_array(sparse.kronsum(along_second, along_first))

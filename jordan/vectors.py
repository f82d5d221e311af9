"""The algebras whose natural form is a vector."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from jordan.algebra import JordanAlgebra
from jordan.arrays import whole_number
from jordan.builtin import BuiltIn
from jordan.kernels.half_lines import HalfLines
from jordan.kernels.spin_factors import SpinFactors


class Orthant(BuiltIn):
    """Rⁿ with the componentwise product. Its cone is x ≥ 0.

    >>> Orthant(3).project([1, -2, 3])
    array([1., 0., 3.])
    """

    def __init__(self, n: int) -> None:
        self.n = self.dim = self.rank = whole_number(n, "n")
        self.arguments = (self.n,)

    @property
    def family(self) -> Hashable:
        return HalfLines

    def stack_kernel(self, dims: list[int]) -> JordanAlgebra:
        return HalfLines(sum(dims))


class SecondOrder(BuiltIn):
    """Rⁿ with x∘y = (x·y, x₀y₁ + y₀x₁). Its cone holds (t, u) with t ≥ ‖u‖.

    The eigenvalues are t + ‖u‖ and t - ‖u‖. `SecondOrder(1)` is the real line, of rank 1.

    >>> SecondOrder(3).eigenvalues([6, 3, 4])
    array([11.,  1.])
    """

    def __init__(self, n: int) -> None:
        self.n = self.dim = whole_number(n, "n")
        self.rank = min(self.n, 2)
        self.arguments = (self.n,)

    @property
    def family(self) -> Hashable:
        return SpinFactors if self.n > 1 else HalfLines

    def stack_kernel(self, dims: list[int]) -> JordanAlgebra:
        return SpinFactors(np.array(dims)) if self.n > 1 else HalfLines(sum(dims))

"""What the built-in algebras share: checked arguments in front of a kernel, and equality."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

from jordan.algebra import JordanAlgebra, Multiplier, Part
from jordan.arrays import Array
from jordan.blocks import Blocks, Pattern
from jordan.frame import Frame
from jordan.projection import Projection
from jordan.rescaled import scaling_at_any_scale, step_at_any_scale
from jordan.scaling import NTScaling
from jordan.spectra import AnyScale, decompose


class BuiltIn(JordanAlgebra, AnyScale):
    arguments: tuple[Any, ...]

    @abstractmethod
    def stack_kernel(self, dims: list[int]) -> JordanAlgebra:
        """The kernel for factors of this one's family, with these dimensions.

        :meta private:
        """

    @property
    def family(self) -> Hashable:
        """Factors of one family share a kernel.

        :meta private:
        """
        return self

    @cached_property
    def kernel(self) -> JordanAlgebra:
        return self.stack_kernel([self.dim])

    @property
    def parts(self) -> list[Part]:
        return self.kernel.parts

    @cached_property
    def blocks(self) -> Blocks:
        return self.kernel.blocks

    @cached_property
    def pattern(self) -> Pattern:
        return self.kernel.pattern

    def identity(self) -> Array:
        return self.kernel.identity()

    def product(self, x: Array, y: Array) -> Array:
        return self.kernel.product(self._element(x), self._element(y, "y"))

    def quadratic(self, x: Array, y: Array) -> Array:
        return self.kernel.quadratic(self._element(x), self._element(y, "y"))

    def inner(self, x: Array, y: Array) -> float:
        return self.kernel.inner(self._element(x), self._element(y, "y"))

    def trace(self, x: Array) -> float:
        return self.inner(x, self.identity())

    def eigenvalues(self, x: Array) -> Array:
        return self.kernel.eigenvalues(self._element(x))

    def spectral(self, x: Array) -> tuple[Array, Frame]:
        return decompose(self.kernel, self._element(x))

    def project(self, x: Array) -> Array:
        return self.kernel.project(self._element(x))

    def projection_at(self, z: Array) -> Projection:
        return self.kernel.projection_at(self._element(z, "z"))

    def peirce_map(self, x: Array, f: Multiplier) -> Callable[[Array], Array]:
        apply = self.kernel.peirce_map(self._element(x), f)
        return lambda y: apply(self._element(y, "y"))

    def max_step(self, x: Array, d: Array) -> float:
        x, d = self._element(x), self._element(d, "d")
        return step_at_any_scale(self.blocks, self.kernel.max_step, x, d)

    def nt_scaling(self, x: Array, s: Array) -> NTScaling:
        x, s = self._element(x).copy(), self._element(s, "s").copy()
        return scaling_at_any_scale(self.kernel, self.kernel.nt_scaling, x, s)

    def __eq__(self, other: object) -> bool:
        same_kind = isinstance(other, BuiltIn) and type(other) is type(self)
        return same_kind and self.arguments == other.arguments  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash((type(self), self.arguments))

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), self.arguments

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self.arguments))})"

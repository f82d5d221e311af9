"""The conditions that a ray must meet, and by how much a candidate misses them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from jordan import JordanAlgebra
from jordan.arrays import TINY, Array, largest
from jordan.blas import matvec
from solvers.support.checks import Matrix


class Condition:
    """`matrix @ ray` lies in the cone, or is 0 if the cone is None.

    Each row stands for a variable of the problem, which the ray rules out. `unit` is that
    variable's in the judge's balance.
    """

    def __init__(self, matrix: Matrix, cone: JordanAlgebra | None, unit: Array) -> None:
        self.matrix, self.cone, self.unit = matrix, cone, unit

    @cached_property
    def _magnitudes(self) -> Matrix:
        return abs(self.matrix)

    def terms(self, sizes: Array) -> Array:
        """For each row, or each block, from the sizes of the ray's entries."""
        terms = matvec(self._magnitudes, sizes)
        return terms if self.cone is None else self.cone.blocks.peak(terms)

    def miss(self, image: Array) -> Array:
        """The magnitudes of the least change that would make the image meet the condition."""
        return abs(image if self.cone is None else self.cone.project(-image))

    def relative_miss(self, ray: Array, sizes: Array) -> float:
        return largest(self.miss(matvec(self.matrix, ray)) / (self.terms(sizes) + TINY))

    def is_curved_at(self, sizes: Array) -> bool:
        """Whether the ray has terms in a block that is not a half line."""
        if self.cone is None:
            return False
        blocks = self.cone.blocks
        return bool(self.terms(sizes)[blocks.sizes[blocks.owner] > 1].any())


class RaySpace:
    """Where a ray lives: its first `free` entries have any sign, and the rest are in the cone.

    `unit` is each entry's in the judge's balance.
    """

    def __init__(self, unit: Array, free: int, cone: JordanAlgebra) -> None:
        self.unit, self.free, self.cone = unit, free, cone

    def sizes(self, ray: Array) -> Array:
        """Each entry's magnitude, or in the cone the largest of its block."""
        return np.concatenate([abs(ray[: self.free]), self.cone.blocks.peak(ray[self.free :])])

    def nearest(self, ray: Array) -> Array:
        if self.cone.contains(ray[self.free :]):  # projecting would blur a matrix's small entries
            return ray
        return np.concatenate([ray[: self.free], self.cone.project(ray[self.free :])])

"""A conic program seen from some origin, with the lists of transforms that prepare it.

With x = origin + z, the constants become b - A·origin and c + P·origin, and s and y stay as they
are. Far from the origin the solver's tolerances are shares of huge constants. From a point near the
solution, those constants are small again.
"""

from __future__ import annotations

from functools import cached_property
from typing import Literal

import numpy as np

from jordan.arrays import Array, Mask
from solvers.prepare.inactive import Dropped, InactiveBlocks
from solvers.prepare.prepared_program import PreparedProgram
from solvers.prepare.presolve import Presolved
from solvers.problems import Point, changed
from solvers.structure.noise import moved_constants
from solvers.structure.program import ProgramStructure
from solvers.structure.transform import Ray, Transform

Presolve = Literal["nothing", "matrix blocks", "everything"]


class _Shift(Transform):
    """Apart from the `CentredProgram` that keeps its results, so that no cycle holds memory."""

    def __init__(self, origin: Array | float, has_objective: bool) -> None:
        self._origin, self._has_objective = origin, has_objective

    def from_user(self, point: Point) -> Point:
        return Point(point.x - self._origin, point.s, point.y)

    def to_user(self, point: Point) -> Point:
        """With no objective, y = 0 is exact."""
        y = point.y if self._has_objective else np.zeros(point.y.size)
        return Point(point.x + self._origin, point.s, y)


class CentredProgram:
    """`structure` is that of the program as it is seen from `origin`."""

    def __init__(self, structure: ProgramStructure, origin: Array | float) -> None:
        self.program, self.origin, self._structure = structure.program, origin, structure
        self._shift = _Shift(origin, self.program.P is not None or bool(self.program.c.any()))

    @classmethod
    def about(cls, given: ProgramStructure, x: Array) -> CentredProgram:
        """With constants that are rounded as they would be if the user had given them so."""
        program = given.program
        c = program.c if program.P is None else program.c + program.P @ x
        return cls(ProgramStructure(changed(program, b=program.b - program.A @ x, c=c)), x)

    @classmethod
    def at(cls, given: ProgramStructure, point: Point) -> CentredProgram:
        """About the point's x. An equation that it meets to rounding, it then meets exactly."""
        program, A, (x, s, y) = given.program, given.program.A, point
        b, c = s + moved_constants(program.b - s, A, -x, given.carried_in_b), program.c
        if program.P is not None:
            c = moved_constants(program.c + A.T @ y, program.P, x, given.carried_in_c) - A.T @ y
        return cls(ProgramStructure(changed(program, b=b, c=c)), x)

    def without_objective(self) -> CentredProgram:
        bare = changed(self.program, c=np.zeros(self.program.c.size), P=None)
        return CentredProgram(ProgramStructure(bare), self.origin)

    @cached_property
    def _whole(self) -> PreparedProgram:
        return PreparedProgram(self.program, self._shift)

    @cached_property
    def inactive(self) -> InactiveBlocks:
        return InactiveBlocks(self._structure, self._whole)

    def prepared(self, dropped: Mask, presolve: Presolve) -> tuple[PreparedProgram, Ray | None]:
        """Without the `dropped` rows; and a ray, if presolve has found one."""
        program, transforms, ray = self.program, list[Transform](), None
        if dropped.any():
            transforms.append(relaxed := Dropped(program, dropped))
            program = relaxed.program
        has_matrices = program.cone.blocks.widest > 2
        if presolve == "everything" or (presolve == "matrix blocks" and has_matrices):
            reduced = Presolved(program, linear=presolve == "everything")
            ray = reduced.ray
            if ray is not None and transforms:
                ray = relaxed.ray_to_user(ray)
            if reduced.is_smaller:
                transforms.append(reduced)
                program = reduced.program
        if not transforms:
            return self._whole, ray
        return PreparedProgram(program, self._shift, *transforms), ray

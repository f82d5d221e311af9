"""A conic program seen from another origin, with the ways in which the solver may prepare it.

With x = origin + z, the constants become b - A·origin and c + P·origin, and s and y stay as they
are. Far from the origin the solver's tolerances are shares of huge constants. From a point near the
solution, those constants are small again.
"""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from jordan.arrays import Array, Mask
from solvers.prepare.loose_blocks import LooseBlocks
from solvers.prepare.prepared_program import PreparedProgram
from solvers.prepare.presolve import Presolved
from solvers.problems import Point, changed
from solvers.structure.noise import moved_constants
from solvers.structure.program import ProgramStructure


class CentredProgram:
    def __init__(
        self,
        structure: ProgramStructure,
        given: ProgramStructure | None = None,
        origin: Array | float = 0.0,
    ) -> None:
        """`structure` is that of the `given` program as it is seen from `origin`."""
        self.program, self._origin = structure.program, origin
        self._structure, self._given = structure, given or structure
        self._prepared: dict[tuple[bytes, bool | None], PreparedProgram] = {}

    @cached_property
    def _plain(self) -> PreparedProgram:
        return PreparedProgram(self.program, origin=self._origin)

    @cached_property
    def loose(self) -> LooseBlocks:
        return LooseBlocks(self._structure, self._plain)

    def about(self, x: Array) -> CentredProgram:
        """With constants that are rounded as they would be if the user had given them so."""
        program = self._given.program
        c = program.c if program.P is None else program.c + program.P @ x
        seen = changed(program, b=program.b - program.A @ x, c=c)
        return CentredProgram(ProgramStructure(seen), self._given, x)

    def at(self, point: Point) -> CentredProgram:
        """About the point's x. An equation that it meets to rounding, it then meets exactly."""
        given, (x, s, y) = self._given, point
        program, A = given.program, given.program.A
        b, c = s + moved_constants(program.b - s, A, -x, given.carried_in_b), program.c
        if program.P is not None:
            c = moved_constants(program.c + A.T @ y, program.P, x, given.carried_in_c) - A.T @ y
        return CentredProgram(ProgramStructure(changed(program, b=b, c=c)), given, x)

    def prepared(self, aside: Mask, linear: bool | None) -> PreparedProgram:
        """With blocks set aside, and presolved unless `linear` is None."""
        key = np.flatnonzero(aside).tobytes(), linear
        if key not in self._prepared:
            self._prepared[key] = self._plain.with_less(aside, linear)
        return self._prepared[key]

    def without_objective(self, aside: Mask, presolve: bool) -> PreparedProgram:
        bare = changed(self.program, c=np.zeros(self.program.c.size), P=None)
        reduce = partial(Presolved, linear=True) if presolve else None
        return PreparedProgram(bare, aside, reduce, self._origin)

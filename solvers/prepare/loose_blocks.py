"""Which of a program's inequalities are so loose that they are better set aside.

A block that b satisfies by far more than the rest of the data would set the scale of every
variable, and drown the rows that matter. The program is solved without it, and the answer is then
checked against it.
"""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array, Mask
from solvers.prepare.prepared_program import PreparedProgram
from solvers.problems.program import block_peaks
from solvers.structure.program import ProgramStructure, objective_pull

_GAP = 1e4  # in the sorted distances: real bounds come closer, and four digits can be spared
_IDLE = 100  # times the load; a block that a point shows to be slack needs no wider gap


class LooseBlocks:
    """`first` is the guess from the data."""

    def __init__(self, structure: ProgramStructure, prepared: PreparedProgram) -> None:
        program, slacks = structure.program, structure.slacks
        self._program, self._labels = program, prepared.subproblems.rows
        self._slacks, self._units, m = slacks, prepared.s_unit, program.equalities
        self._distance = np.r_[np.zeros(m), sum(each.needed for each in slacks)] / prepared.s_unit
        self._able = np.r_[np.zeros(m, dtype=bool), np.any([each.able for each in slacks], axis=0)]
        borne = ~np.any([each.taken_up() for each in slacks], axis=0)
        reach = self._labels.max(abs(program.b) / prepared.s_unit * borne)
        nearest = self._labels.min(self._distance, self._able & ~structure.is_no_bound)
        if program.P is not None:  # the objective alone may hold x nearer than any bound
            pull = prepared.subproblems.columns.max(objective_pull(program, prepared.x_unit))
            nearest = np.where(pull > 0, np.minimum(nearest, pull), nearest)
        self.first = self._beyond(np.where((reach > 0) | (nearest == np.inf), reach, nearest))

    def _beyond(self, reach: Array) -> Mask:
        """The blocks behind the first gap above each subproblem's reach."""
        while True:
            far: Mask = self._able & (self._distance > _GAP * self._labels.spread(reach))
            further = np.maximum(reach, self._labels.max(self._distance * (self._able & ~far)))
            if not (far.any() and (further > reach).any()):
                return far
            reach = further

    def broken(self, aside: Mask, s: Array) -> Mask:
        """The blocks of `aside` in which s is outside the cone."""
        program, m = self._program, self._program.equalities
        return block_peaks(program, np.r_[np.zeros(m), program.cone.project(-(s * aside)[m:])]) > 0

    def without(self, aside: Mask, broken: Mask) -> Mask:
        """`aside` less the nearest of the broken blocks, and those at about its distance."""
        nearest = self._labels.min(self._distance, broken)
        return aside & self._beyond(np.where(nearest < np.inf, nearest, 0.0))

    def idle_at(self, s: Array, load: Array) -> Mask:
        """The blocks that are slack at a point, and lie far beyond the load there."""
        m = self._program.equalities
        idle = np.any([each.well_inside(s[m:], each.able) for each in self._slacks], axis=0)
        far: Mask = self._distance * self._units > _IDLE * load
        far[m:] &= idle
        return far

"""Inequalities of a program that are so plainly inactive that they are better dropped.

A block that b satisfies by far more than the rest of the data would set the scale of every
variable, and drown the rows that matter. The program is solved without it, and the answer is then
checked against it.
"""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array, Mask
from solvers.prepare.prepared_program import PreparedProgram
from solvers.problems import Point, changed
from solvers.problems.program import ConicProgram, block_peaks, without_open_rows
from solvers.result import Status
from solvers.structure import slacks
from solvers.structure.program import ProgramStructure, objective_pull
from solvers.structure.transform import Ray, Transform

_GAP = 1e4  # in the sorted distances: real bounds come closer, and four digits can be spared
_IDLE = 100  # times those constants; a block that a point shows to be slack needs no wider gap


class InactiveBlocks:
    """`first` is the guess from the data."""

    def __init__(self, structure: ProgramStructure, prepared: PreparedProgram) -> None:
        program, sides = structure.program, structure.slacks
        self._program, self._labels = program, prepared.subproblems.rows
        self._slacks, self._sizes, m = sides, prepared.s_size, program.equalities
        self._distance = np.r_[np.zeros(m), sum(each.needed for each in sides)] / prepared.s_size
        self._able = np.r_[np.zeros(m, dtype=bool), np.any([each.able for each in sides], axis=0)]
        borne = ~np.any([each.taken_up() for each in sides], axis=0)
        reach = self._labels.max(abs(program.b) / prepared.s_size * borne)
        nearest = self._labels.min(self._distance, self._able & ~structure.is_no_bound)
        if program.P is not None:  # the objective alone may hold x nearer than any bound
            held = prepared.subproblems.columns.max(objective_pull(program, prepared.x_size))
            nearest = np.where(held > 0, np.minimum(nearest, held), nearest)
        self.first = self._beyond(np.where((reach > 0) | (nearest == np.inf), reach, nearest))

    def _beyond(self, reach: Array) -> Mask:
        """The blocks behind the first gap above each subproblem's reach."""
        while True:
            far: Mask = self._able & (self._distance > _GAP * self._labels.spread(reach))
            further = np.maximum(reach, self._labels.max(self._distance * (self._able & ~far)))
            if not (far.any() and (further > reach).any()):
                return far
            reach = further

    def broken(self, dropped: Mask, s: Array) -> Mask:
        """The blocks of `dropped` in which s is outside the cone."""
        program, m = self._program, self._program.equalities
        return (
            block_peaks(program, np.r_[np.zeros(m), program.cone.project(-(s * dropped)[m:])]) > 0
        )

    def without(self, dropped: Mask, broken: Mask) -> Mask:
        """`dropped` less the nearest of the broken blocks, and those at about its distance."""
        nearest = self._labels.min(self._distance, broken)
        return dropped & self._beyond(np.where(nearest < np.inf, nearest, 0.0))

    def slack_at(self, s: Array) -> Mask:
        """The blocks in which a point's s is well inside the cone."""
        m = self._program.equalities
        inside = np.any([each.well_inside(s[m:], each.able) for each in self._slacks], axis=0)
        return np.append(np.zeros(m, dtype=bool), inside)

    def idle_at(self, s: Array, size: Array) -> Mask:
        """The blocks that are slack at a point, and lie far beyond its constants' size."""
        far: Mask = self._distance * self._sizes > _IDLE * size
        return far & self.slack_at(s)


class Dropped(Transform):
    """The program without some blocks. They get y = 0, and the s that x leaves them.

    A slack variable whose bound is dropped is counted from the value at which it takes up b.
    """

    def __init__(self, whole: ConicProgram, rows: Mask) -> None:
        A, m = whole.A, whole.equalities
        self._whole, self._kept = whole, ~rows
        self._shift, self._idle = np.zeros(whole.c.size), np.zeros(0, dtype=np.intp)
        if (renamed := slacks.of_equalities(whole)) is not None:
            taken = renamed.taken * rows[m:]
            entries = A.indptr[m + np.flatnonzero(taken)]
            self._shift[A.indices[entries]] = -taken[taken != 0] / A.data[entries]
            self._idle = renamed.rows[renamed.alone & rows[m:]]
        b = np.where(rows, np.inf, whole.b - A @ self._shift)
        self.program = without_open_rows(changed(whole, b=b))

    def from_user(self, point: Point) -> Point:
        return Point(point.x - self._shift, point.s[self._kept], point.y[self._kept])

    def to_user(self, point: Point) -> Point:
        x = point.x + self._shift
        s = self._whole.b - self._whole.A @ x
        s[self._kept] = point.s
        return Point(x, s, self._padded(point.y))

    def ray_to_user(self, ray: Ray) -> Ray:
        return (ray[0], self._padded(ray[1])) if ray[0] is Status.INFEASIBLE else ray

    def _padded(self, y: Array) -> Array:
        whole = np.zeros(self._kept.size)
        whole[self._kept] = y
        whole[self._idle] = 0.0
        return whole

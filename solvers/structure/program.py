"""A conic program's subproblems, its slacks, and the rows that stand for no bound."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Mask
from solvers.problems import changed
from solvers.problems.program import ConicProgram, half_lines
from solvers.structure import subproblems
from solvers.structure.slacks import Slacks, of_equalities
from solvers.support.matrices import or_one, row_peaks

NO_BOUND = 1e20  # what LP and QP files write for infinity
_NO_BOUND_RATIO = 1e15  # b over the row's coefficients; a row that is large as a whole is a row
_APART = 1e4  # times the other constants; among data of its own size, 1e20 is a number


class ProgramStructure:
    """`program` has A and P as CSR.

    `carried` are the terms that a change of origin has moved into b and then into c.
    """

    def __init__(self, program: ConicProgram, carried: Array | None = None) -> None:
        terms = np.zeros(program.b.size + program.c.size) if carried is None else carried
        self.carried_in_b, self.carried_in_c = terms[: program.b.size], terms[program.b.size :]
        P = None if program.P is None else sparse.csr_array(program.P)
        self.program = changed(program, A=sparse.csr_array(program.A), P=P)

    @cached_property
    def subproblems(self) -> subproblems.Subproblems:
        return subproblems.of_program(self.program)

    @cached_property
    def slacks(self) -> list[Slacks]:
        """The program's s, and then the variables that are the slacks of equalities, if any."""
        own = Slacks(None, self.program.cone, self.program.b)
        renamed = of_equalities(self.program) if self.program.equalities else None
        return [own, renamed] if renamed else [own]

    @cached_property
    def is_no_bound(self) -> Mask:
        program = self.program
        is_huge: Mask = program.b >= NO_BOUND
        if not is_huge.any():
            return is_huge
        distances, labels = abs(program.b) / or_one(row_peaks(program.A)), self.subproblems.rows
        is_huge &= np.r_[np.zeros(program.equalities, dtype=bool), half_lines(program.cone)]
        is_huge &= distances >= _NO_BOUND_RATIO
        others = labels.max(distances * ~is_huge)
        return is_huge & (distances > _APART * labels.spread(others))


def objective_pull(program: ConicProgram, x_unit: Array) -> Array:
    """How far from 0 a quadratic objective would put each x, if the others stayed there."""
    curvature = program.P.diagonal() * x_unit
    return np.where(curvature > 0, np.abs(program.c) / or_one(curvature), 0.0)

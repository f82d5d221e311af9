"""The standard form of a complementarity problem, with its subproblems and its slacks."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from solvers.problems import LCP, SCHLCP, has_operators, unchecked
from solvers.structure import subproblems
from solvers.structure.slacks import Slacks
from solvers.structure.subproblems import Labels, Subproblems
from solvers.support.checks import is_operator
from solvers.support.matrices import nonzeros, scaled


class Structure:
    """`problem` is the standard form of the one that was given."""

    def __init__(self, problem: SCHLCP) -> None:
        self.problem = standard_form(problem)

    @cached_property
    def subproblems(self) -> Subproblems:
        if has_operators(self.problem):  # without entries, no two parts can be shown independent
            return Subproblems(*[Labels(np.zeros(self.problem.q.size, dtype=np.intp), 1)] * 2)
        return subproblems.of_complementarity(self.problem)

    @cached_property
    def slacks(self) -> dict[str, Slacks]:
        """Those among x and among s, by name."""
        problem = self.problem
        if isinstance(problem, LCP):
            return {"s": Slacks(None, problem.cone, problem.q)}
        sides = {"x": problem.Q, "s": problem.R}
        return {name: Slacks(matrix, problem.cone, problem.q) for name, matrix in sides.items()}


def standard_form(problem: SCHLCP) -> SCHLCP:
    """The same problem as an LCP where R is diagonal, since that has the faster Newton systems."""
    if isinstance(problem, LCP) or problem.free or is_operator(problem.R):
        return problem
    diagonal = problem.R.diagonal()
    if not diagonal.all() or nonzeros(problem.R) > diagonal.size:
        return problem
    M = scaled(problem.Q, -1 / diagonal, np.ones(diagonal.size))
    fields = {"cone": problem.cone, "weight": problem.weight}
    return unchecked(LCP, M=M, q=problem.q / diagonal, F=None, **fields)

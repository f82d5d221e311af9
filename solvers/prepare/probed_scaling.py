"""Equilibration for a problem with operators, from random probes in place of entries."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from jordan import JordanAlgebra
from jordan.arrays import Array
from solvers.prepare.equilibration import Equilibration, Scaling
from solvers.prepare.ruiz import ruiz
from solvers.problems import LCP, has_operators
from solvers.structure.complementarity import Structure
from solvers.support.checks import Matrix
from solvers.support.matrices import or_one, power_of_two
from solvers.support.probes import probed_terms

_SCATTER = 8  # estimates within this factor of their median may differ by chance alone


def row_sizes(A: Matrix, cols: Array, cone: JordanAlgebra | None = None) -> Array:
    """The typical size of each row of A diag(cols); with a cone, one for each block."""
    sizes = probed_terms(A, cols)
    if cone is not None:
        sizes = cone.blocks.spread(cone.blocks.sums(sizes) / cone.blocks.sizes)
    median = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
    return np.where(
        (sizes > 0) & (abs(np.log(or_one(sizes / median))) > np.log(_SCATTER)), sizes, median
    )


class ProbedEquilibration(Equilibration):
    @cached_property
    def symmetric(self) -> Scaling:
        problem, d = self.problem, np.ones(self.problem.cone.dim)
        if not isinstance(problem, LCP):
            return self.by_rows
        d = ruiz(lambda d: d * row_sizes(problem.M, d, problem.cone), d)
        return Scaling(d, d, 1 / d, d[:0])

    @cached_property
    def by_rows(self) -> Scaling:
        problem, x, y = self.problem, np.ones(self.problem.cone.dim), np.ones(self.problem.free)
        if isinstance(problem, LCP):
            s = power_of_two(row_sizes(problem.M, x, problem.cone))
            return Scaling(1 / s, x, s, y)
        Q, R = row_sizes(problem.Q, x), row_sizes(problem.R, x)
        ratio = power_of_two(np.array(np.median(Q) / np.median(R)))
        return Scaling(1 / power_of_two(np.maximum(Q, ratio * R)), x, ratio * x, y)


def equilibration_of(structure: Structure) -> Equilibration:
    return (ProbedEquilibration if has_operators(structure.problem) else Equilibration)(structure)

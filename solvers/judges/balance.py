"""The judges' own units, in which the rows of a problem can be compared.

They are part of what `solved` means, so they are not the solvers' scaling and are never tuned for
speed. A row's unit is its largest coefficient, and a variable's is the value at which its largest
term is its row's unit. Each is the same throughout a block.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jordan.arrays import Array, Mask
from solvers.judges.sizes import Peak
from solvers.problems import LCP
from solvers.problems.program import ConicProgram, block_peaks
from solvers.structure.complementarity import Structure
from solvers.structure.subproblems import Labels, Subproblems
from solvers.support.checks import Matrix, is_operator
from solvers.support.matrices import Magnitudes, or_one
from solvers.support.probes import probed_terms


class Balance(NamedTuple):
    """`variables` has one array for each matrix. A row that is not `is_filled` has no scale."""

    rows: Array
    variables: list[Array]
    is_filled: Mask


class _Entries:
    """Row and column maxima. An operator's rows are probed, and its columns taken to be alike."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._magnitudes = None if is_operator(matrix) else Magnitudes(matrix)

    def peaks(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        if self._magnitudes is not None:
            return self._magnitudes.peaks(rows, columns)
        by_row = rows * probed_terms(self._matrix, columns)
        return by_row, np.full(columns.size, by_row.max(initial=0.0))


def complementarity_balance(structure: Structure) -> Balance:
    """The variables are x, s and any y."""
    problem, peak = structure.problem, structure.problem.cone.blocks.peak
    n, ones = problem.cone.dim, np.ones(problem.q.size)
    if isinstance(problem, LCP):
        entries = _Entries(problem.M)
        by_row = peak(entries.peaks(ones, ones)[0])
        rows = or_one(by_row)
        x = 1 / or_one(peak(entries.peaks(1 / rows, ones)[1]))
        return Balance(rows, [x, rows], by_row > 0)

    # x, s and y may each have another unit in each subproblem, so each starts with a peak of 1.
    labels = structure.subproblems.columns
    pairs = labels.part(slice(n))
    sides: list[tuple[Matrix, Peak, Labels]] = [(problem.Q, peak, pairs), (problem.R, peak, pairs)]
    if problem.free:
        sides.append((problem.F, np.abs, labels.part(slice(n, None))))
    matrices = [_Entries(matrix) for matrix, _, _ in sides]
    by_row = np.zeros(ones.size)
    for entries, (_, _, own) in zip(matrices, sides, strict=True):
        largest_entries = own.max(entries.peaks(ones, np.ones(own.of.size))[1])
        by_row = np.maximum(by_row, entries.peaks(ones, 1 / own.spread(or_one(largest_entries)))[0])
    rows = or_one(by_row)
    variables = [
        1 / or_one(by_block(entries.peaks(1 / rows, np.ones(own.of.size))[1]))
        for entries, (_, by_block, own) in zip(matrices, sides, strict=True)
    ]
    return Balance(rows, variables, by_row > 0)


def program_balance(program: ConicProgram, labels: Subproblems) -> Balance:
    """The one variable is x. A and P must be CSR."""
    A, blocks = program.A, program.cone.blocks
    entries = Magnitudes(A)
    rows, columns = np.ones(A.shape[0]), np.ones(A.shape[1])
    # A bound can follow its variable's unit, so it has no say in it.
    is_linear = np.r_[np.ones(program.equalities, dtype=bool), blocks.sizes[blocks.owner] == 1]
    is_bound = is_linear & (np.diff(A.indptr) <= 1)
    first = or_one(block_peaks(program, entries.peaks(rows, columns)[0]))
    by_column = entries.peaks(~is_bound / first, columns)[1]
    x = 1 / or_one(by_column)
    if program.P is not None:
        x = _by_curvature(program.P.diagonal(), x, by_column > 0, labels.columns)
    by_row = block_peaks(program, entries.peaks(rows, x)[0])
    return Balance(or_one(by_row), [x], by_row > 0)


def _by_curvature(curvature: Array, x: Array, is_known: Mask, labels: Labels) -> Array:
    """A variable that only bounds constrain gets the unit that makes its curvature typical."""
    typical = or_one(labels.median(curvature * x * x, is_known & (curvature > 0)))
    return np.where(is_known | (curvature <= 0), x, np.sqrt(labels.spread(typical) / curvature))

"""Units in which a conic program's data are about 1."""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array, smallest
from solvers.problems.program import ConicProgram, block_peaks
from solvers.structure import subproblems
from solvers.structure.program import objective_pull
from solvers.support.matrices import Magnitudes, is_level, or_one, power_of_two, row_indices


def program_units(
    program: ConicProgram, labels: subproblems.Subproblems, constant: Array
) -> tuple[Array, Array, Array]:
    """The typical sizes of x, of s and of each subproblem's objective, by Ruiz's equilibration."""
    A, P, m, blocks = program.A, program.P, program.equalities, program.cone.blocks
    columns = labels.columns
    magnitudes, curvature = Magnitudes(A), None if P is None else P.diagonal()

    # A bound can follow its variable's scale, so it has no say in it.
    counts = np.diff(A.indptr)
    bound = (counts <= 1) & np.r_[np.ones(m, dtype=bool), blocks.sizes[blocks.owner] == 1]
    entry_rows = row_indices(A)
    counted = np.flatnonzero(~bound[entry_rows] & (A.data != 0))

    def middle(x: Array) -> Array:
        """Each subproblem's typical quadratic term."""
        assert curvature is not None
        return columns.median(curvature * x * x, curvature > 0)

    def ruiz(x: Array) -> tuple[float, Array]:
        """From given column scales: the entries' mean order of magnitude, and the final scales."""
        rows = (
            1 / or_one(block_peaks(program, magnitudes.peaks(np.ones(A.shape[0]), x)[0])) * ~bound
        )
        bend = None if curvature is None else curvature / columns.spread(or_one(middle(x)))
        for _ in range(10):
            by_row, by_col = magnitudes.peaks(rows, x)
            by_row = block_peaks(program, by_row)
            if bend is not None:
                by_col = np.maximum(by_col, bend * x * x)
            if is_level(np.concatenate([by_row, by_col]) ** 2):
                break
            rows, x = rows / np.sqrt(or_one(by_row)), x / np.sqrt(or_one(by_col))
        sample = counted[:: 1 + counted.size // 5000]
        entries = A.data[sample] * rows[entry_rows[sample]] * x[A.indices[sample]]
        return float(np.log10(np.abs(entries)).sum()) / (sample.size or 1), x

    # Rows are levelled first. Where that leaves most entries tiny, the columns may be what differs.
    # A curved cone's rows share one scale, so tiny entries there say nothing about the columns.
    level, x = ruiz(np.ones(A.shape[1]))
    if level < -1 and blocks.widest <= 1:
        other_level, other = ruiz(1 / or_one(magnitudes.peaks(1.0 * ~bound, np.ones(x.size))[1]))
        x = other if other_level > level + 0.5 else x
    x = power_of_two(x)
    by_row, by_col = magnitudes.peaks(np.ones(A.shape[0]), x)
    by_row = block_peaks(program, by_row)

    # An empty row or column has no scale but that of its own b or c, so it sets no other's.
    s, b = power_of_two(or_one(by_row)), block_peaks(program, program.b)
    extent = labels.rows.max(b / s * (by_row > 0))
    if curvature is not None:  # where b is 0, only the objective gives x a size
        pull = columns.max(objective_pull(program, x))
        extent = np.where(extent > 0, extent, pull)
    size = power_of_two(or_one(extent))
    x = x * columns.spread(size)
    s = np.where(by_row > 0, s * labels.rows.spread(size), power_of_two(or_one(b)))
    objective = columns.max(np.abs(program.c) * x)
    if curvature is not None:
        objective = np.maximum(objective, middle(x))
    objective = np.where(objective > 0, objective, constant)
    # A subproblem with no objective must not outweigh the others in the gap.
    least = smallest(objective[objective > 0]) if objective.any() else 1.0
    return x, s, power_of_two(np.where(objective > 0, objective, least))

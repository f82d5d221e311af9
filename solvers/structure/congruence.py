"""The units of the rows and columns inside a program's matrix blocks.

A block S may be replaced by DSD for any positive diagonal D, since that keeps the cone. A Gram
matrix of positions and gradients, or the state of a control system, can need a D that spans many
powers of ten. It is fitted as in Curtis and Reid's scaling, by least squares on the logarithms:

    log|aᵢⱼ| + ρ(block of row i) + δ(p) + δ(q) + γ(j) ≈ 0,

where row i is entry (p, q) of its block and D = exp δ. b counts as a column, and c as a row.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices, Mask
from jordan.kernels.matrix_stack import MatrixStack
from solvers.linalg.sparse import FixedPattern
from solvers.problems import changed
from solvers.problems.program import ConicProgram
from solvers.structure.subproblems import Labels
from solvers.support.checks import Matrix
from solvers.support.matrices import row_indices, scaled

_GRADED = 10  # bits across D, so 20 across a block's diagonal; less costs too few digits to matter
_EXPLAINED = 1 / 16  # of the squared misfit without D; a D that explains less is fitted to chance
_DAMPING = 1e-2  # on δ, beside 1 for each entry: what the entries leave open stays 0
_SHORT = 4  # entries of a column: eliminating a longer one would fill the system
_GAUGE = 1e-8  # on the rest, since rows and columns can trade a common factor


def congruence_factors(program: ConicProgram) -> Array | None:
    """A power of two for each row, or None if no block needs them. A must be CSR."""
    indices, blocks_of = _matrix_indices(program)
    if not blocks_of.size:
        return None
    rows, columns, logs = _entries(program)
    if not logs.size or np.ptp(logs) < _GRADED:
        return None
    owners = np.r_[: program.equalities, program.equalities + program.cone.blocks.owner]
    owners = np.append(owners, owners[-1] + 1)
    # A short column's γ is its mean, so it needs no unknown. A matrix variable has very many.
    counts = np.bincount(columns)[columns]
    of_short, of_long = (
        _indicator(columns, f(counts, _SHORT)) for f in (np.less_equal, np.greater)
    )

    def centred(B: Matrix) -> Matrix:
        return B - sparse.diags_array(1 / counts) @ of_short @ (of_short.T @ B)

    plain = centred(sparse.hstack([_indicator(owners[rows], counts > 0), of_long], "csr"))
    graded, logs = centred(indices[rows]), centred(logs)
    deltas, misfit = _fitted(plain, graded, logs)
    blocks = Labels(blocks_of, int(blocks_of[-1]) + 1)
    deltas -= blocks.spread(blocks.min(deltas, np.isfinite(deltas)))
    if not deltas.max() > _GRADED:
        return None
    if not misfit < _EXPLAINED * _fitted(plain, graded[:, :0], logs)[1]:
        return None
    deltas -= blocks.spread(blocks.max(deltas)) / 2
    factors: Array = np.exp2(indices[:-1] @ np.round(deltas))
    return factors


def congruent(program: ConicProgram, factors: Array) -> ConicProgram:
    """Its s is the program's times the factors, and its y the program's over them."""
    A = scaled(program.A, factors, np.ones(program.c.size))
    return changed(program, A=A, b=factors * program.b)


def _matrix_indices(program: ConicProgram) -> tuple[Matrix, Indices]:
    """For each row, and then for c, how often it has each δ; and the block of each δ."""
    rows, columns, orders = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], list[int]()
    for V, where, _ in program.cone.parts:
        if isinstance(V, MatrixStack) and V.field.n > 1:
            rows += [program.equalities + np.arange(program.cone.dim)[where]] * 2
            columns += [sum(orders) + side for side in V.pairs]
            orders += [V.field.n] * V.count
    i, j = np.concatenate(rows), np.concatenate(columns)
    counts = sparse.csr_array((np.ones(i.size), (i, j)), (program.b.size + 1, sum(orders)))
    return counts, np.repeat(np.arange(len(orders)), orders)


def _entries(program: ConicProgram) -> tuple[Indices, Indices, Array]:
    """The rows, columns and logarithms of [A b; c' 0], less those that are alone in a column."""
    (m, n), A = program.A.shape, program.A
    rows = np.concatenate([row_indices(A), np.arange(m), np.full(n, m)])
    columns = np.concatenate([A.indices, np.full(m, n), np.arange(n)])
    values = np.concatenate([A.data, program.b, program.c])
    is_kept = values != 0
    is_kept &= np.bincount(columns, is_kept)[columns] > 1
    return rows[is_kept], columns[is_kept], np.log2(abs(values[is_kept]))


def _indicator(labels: Indices, among: Mask) -> Matrix:
    """A row for each entry, and a column for each label that is used."""
    used, columns = np.unique(labels[among], return_inverse=True)
    ones = np.ones(columns.size), (np.flatnonzero(among), columns)
    return sparse.csr_array(ones, (labels.size, used.size))


def _fitted(plain: Matrix, graded: Matrix, logs: Array) -> tuple[Array, float]:
    """The δ of the best fit, and its squared misfit."""
    B, diagonal = sparse.hstack([plain, graded], "csr"), np.arange(plain.shape[1] + graded.shape[1])
    normal = sparse.tril(B.T @ B)
    rows, cols = np.append(normal.row, diagonal), np.append(normal.col, diagonal)
    damping = np.where(diagonal < plain.shape[1], _GAUGE, _DAMPING)
    solve = FixedPattern(diagonal.size, rows, cols, normal.data, "quasi-definite").factor(damping)
    z = solve(-(B.T @ logs))
    return z[plain.shape[1] :], float(np.square(B @ z + logs).sum())

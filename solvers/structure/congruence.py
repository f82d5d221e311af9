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

from jordan.arrays import Array, Indices
from jordan.kernels.matrix_stack import MatrixStack
from solvers.linalg.sparse import FixedPattern
from solvers.problems import changed
from solvers.problems.program import ConicProgram
from solvers.structure.subproblems import Labels
from solvers.support.checks import Matrix
from solvers.support.matrices import scaled

_GRADED = 10  # bits across D, so 20 across a block's diagonal; less costs too few digits to matter
_EXPLAINED = 1 / 16  # of the squared misfit without D; a D that explains less is fitted to chance
_DAMPING = 1e-2  # on δ, beside 1 for each entry: what the entries leave open stays 0
_GAUGE = 1e-8  # on the rest, since rows and columns can trade a common factor


def congruence_factors(program: ConicProgram) -> Array | None:
    """A power of two for each row, or None if no block needs them. A must be CSR."""
    indices, blocks_of = _matrix_indices(program)
    if not blocks_of.size:
        return None
    entries = sparse.block_array(
        [[program.A, program.b[:, None]], [program.c[None], None]], format="coo"
    )
    entries.eliminate_zeros()
    logs = np.log2(abs(entries.data))
    if not logs.size or np.ptp(logs) < _GRADED:
        return None
    owners = np.r_[: program.equalities, program.equalities + program.cone.blocks.owner]
    owners = np.append(owners, owners[-1] + 1)
    plain = sparse.hstack([_indicator(owners[entries.row]), _indicator(entries.col)], "csr")
    deltas, misfit = _fitted(plain, indices[entries.row], logs)
    blocks = Labels(blocks_of, int(blocks_of[-1]) + 1)
    deltas -= blocks.spread(blocks.min(deltas, np.isfinite(deltas)))
    if not deltas.max() > _GRADED:
        return None
    if not misfit < _EXPLAINED * _fitted(plain, indices[entries.row][:, :0], logs)[1]:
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


def _indicator(labels: Indices) -> Matrix:
    return sparse.csr_array((np.ones(labels.size), (np.arange(labels.size), labels)))


def _fitted(plain: Matrix, graded: Matrix, logs: Array) -> tuple[Array, float]:
    """The δ of the best fit, and its squared misfit."""
    B, diagonal = sparse.hstack([plain, graded], "csr"), np.arange(plain.shape[1] + graded.shape[1])
    normal = sparse.tril(B.T @ B)
    rows, cols = np.append(normal.row, diagonal), np.append(normal.col, diagonal)
    damping = np.where(diagonal < plain.shape[1], _GAUGE, _DAMPING)
    solve = FixedPattern(diagonal.size, rows, cols, normal.data, "quasi-definite").factor(damping)
    z = solve(-(B.T @ logs))
    return z[plain.shape[1] :], float(np.square(B @ z + logs).sum())

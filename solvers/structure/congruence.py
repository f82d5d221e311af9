"""The units of the rows and columns inside a program's matrix blocks.

A block S may be replaced by DSD for any positive diagonal D, since that keeps the cone. A Gram
matrix of positions and gradients, or the state of a control system, can need a D that spans many
powers of ten. It is fitted as in Curtis and Reid's scaling, by least squares on the logarithms:

    log|aᵢⱼ| + ρ(block of row i) + δ(p) + δ(q) + γ(j) ≈ 0,

where row i is entry (p, q) of its block and D = exp δ. b counts as a column, and c as a row.

That fit fails where many entries are small by nature, as in a stiff control system. D then comes
from the diagonals alone, since they bound all the other entries of a semidefinite matrix.
"""

from __future__ import annotations

from typing import TypeGuard

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra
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
_EXCESS = 2  # bits by which a term off the diagonal may outgrow those on it, if others cancel it
_MOST_SWEEPS = 8  # each halves the excess, so these bring 500 bits to rest
_DAMPING = 1e-2  # on δ, beside 1 for each entry: what the entries leave open stays 0
_SHORT = 4  # entries of a column: eliminating a longer one would fill the system
_MOST_FITTED = 2e5  # entries; the fit needs 300 bytes for each, so with more it takes a sample
_SAMPLE = 10  # entries that each row and column then keeps, about: δ is only wanted to a bit
_GAUGE = 1e-8  # on the rest, since rows and columns can trade a common factor


def congruence_factors(program: ConicProgram) -> Array | None:
    """A power of two for each row, or None if no block needs them. A must be CSR."""
    if not any(_is_matrix(part.algebra) for part in program.cone.parts):
        return None
    rows, columns, logs = _entries(program)
    if not logs.size or np.ptp(logs) < _GRADED:
        return None
    indices, blocks_of = _matrix_indices(program)
    blocks = Labels(blocks_of, int(blocks_of[-1]) + 1)
    deltas = _by_all_entries(program, indices, blocks, rows, columns, logs)
    if deltas is None:
        deltas = _by_diagonals(program, indices, blocks)
    if deltas is None:
        return None
    deltas -= blocks.spread(blocks.max(deltas)) / 2
    factors: Array = np.exp2(indices[:-1] @ np.round(deltas))
    return factors


def _is_matrix(V: JordanAlgebra) -> TypeGuard[MatrixStack]:
    return isinstance(V, MatrixStack) and V.field.n > 1


def _graded(deltas: Array, blocks: Labels) -> Array | None:
    """Each block's δ from 0 up, if some block needs them."""
    deltas = deltas - blocks.spread(blocks.min(deltas, np.isfinite(deltas)))
    return deltas if deltas.max() > _GRADED else None


def _by_all_entries(
    program: ConicProgram,
    indices: Matrix,
    blocks: Labels,
    rows: Indices,
    columns: Indices,
    logs: Array,
) -> Array | None:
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
    found = _graded(deltas, blocks)
    if found is not None and misfit < _EXPLAINED * _fitted(plain, graded[:, :0], logs)[1]:
        return found
    return None


def _by_diagonals(program: ConicProgram, indices: Matrix, blocks: Labels) -> Array | None:
    """Each δ makes the largest term on its diagonal 1, with b as one more variable.

    A variable's unit is then lowered until none of its terms is far above 1, and so on. Sweeps that
    do not come to rest show terms that cancel each other, and say nothing of units.
    """
    in_blocks = np.flatnonzero(np.diff(indices.indptr))
    data = sparse.hstack([program.A, sparse.csr_array(program.b[:, None])], "csr")[in_blocks]
    data.eliminate_zeros()
    sides, j, logs = indices[in_blocks][row_indices(data)], data.indices, np.log2(abs(data.data))
    first = sides.indices[sides.indptr[:-1]]
    on_diagonal = np.diff(sides.indptr) == 1

    def peaks(keys: Indices, values: Array, size: int) -> Array:
        found = np.full(size, -np.inf)
        np.maximum.at(found, keys, values)
        return found

    logs -= peaks(blocks.of[first], logs, blocks.groups)[blocks.of[first]]
    logs -= peaks(j, logs, data.shape[1])[j]
    for _ in range(_MOST_SWEEPS):
        deltas = -peaks(first[on_diagonal], logs[on_diagonal], blocks.of.size) / 2
        if not np.isfinite(deltas).all():  # a diagonal entry that is always 0 has no unit
            return None
        excess = peaks(j, logs + sides @ deltas, data.shape[1])
        excess[(excess <= _EXCESS) | (np.bincount(j[on_diagonal], minlength=excess.size) == 0)] = 0
        if not excess.any():
            return _graded(deltas, blocks)
        logs -= excess[j]
    return None


def congruent(program: ConicProgram, factors: Array) -> ConicProgram:
    """Its s is the program's times the factors, and its y the program's over them."""
    A = scaled(program.A, factors, np.ones(program.c.size))
    return changed(program, A=A, b=factors * program.b)


def _matrix_indices(program: ConicProgram) -> tuple[Matrix, Indices]:
    """For each row, and then for c, how often it has each δ; and the block of each δ."""
    rows, columns, orders = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], list[int]()
    for V, where, _ in program.cone.parts:
        if _is_matrix(V):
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
    if values.size > _MOST_FITTED:
        fewest = np.minimum(np.bincount(rows)[rows], np.bincount(columns)[columns])
        is_kept &= fewest * np.random.default_rng(0).random(values.size) < _SAMPLE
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

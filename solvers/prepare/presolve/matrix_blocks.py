"""Symmetric blocks that are smaller than they look.

A block whose entries fall into independent groups is several blocks, and those of order 1 are half
lines. A diagonal entry that is always 0 makes equalities of the rest of its row.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra, Product, Symmetric
from jordan.arrays import Array, Indices, Mask, largest, smallest
from jordan.kernels.half_lines import HalfLines
from jordan.kernels.matrix_stack import MatrixStack, is_real_stack
from solvers.problems.program import ConicProgram

_LIFT = 1e-13  # of the multipliers: it makes a block regular, and is below what any check sees


class Hollow(NamedTuple):
    """A block with diagonal entries that are always 0."""

    rows: Indices
    is_zero: Mask

    def complete(self, y: Array) -> None:
        """Their multipliers are free, and are set so high that the block is in the cone."""
        V, zero = Symmetric(self.is_zero.size), self.is_zero
        Y = V.unpack(y[self.rows])
        rest, beside = np.ix_(~zero, ~zero), Y[np.ix_(zero, ~zero)]
        if not (size := largest(Y[zero])):
            return
        least = smallest(np.linalg.eigvalsh(Y[rest]))
        lift = max(0.0, _LIFT * max(size, largest(Y[rest])) - least)
        height = 2 * ((beside**2).sum() / (least + lift) + size * zero.sum())
        y[self.rows] = V.pack(Y + np.diag(np.where(zero, height, lift)))


class Arrangement(NamedTuple):
    """The program's rows by kind. Rows that are in none of them are 0 ≡ 0."""

    equalities: Indices
    half_lines: Indices
    curved: list[tuple[JordanAlgebra, Indices]]
    hollow: list[Hollow]
    is_changed: bool


def arranged(program: ConicProgram) -> Arrangement:
    """A must be CSR, with no stored zeros."""
    m, is_filled = program.equalities, (np.diff(program.A.indptr) > 0) | (program.b != 0)
    found = Arrangement(np.arange(m), np.zeros(0, dtype=np.intp), [], [], False)
    for V, where, _ in program.cone.parts:
        rows = np.arange(m, program.b.size)[where]
        if isinstance(V, HalfLines):
            found = Arrangement(
                found.equalities, np.concatenate([found.half_lines, rows]), *found[2:]
            )
        elif is_real_stack(V):
            found = _split(found, V, rows, is_filled[rows])
        else:
            found.curved.append((V, rows))
    return found


def _split(found: Arrangement, V: MatrixStack, rows: Indices, is_filled: Mask) -> Arrangement:
    from scipy.sparse.csgraph import connected_components  # slow to import

    (i, j), n = V.pairs, V.field.order
    is_zero = ~is_filled[i == j]
    alive = ~(is_zero[i] | is_zero[j])
    edges = np.flatnonzero(is_filled & alive)
    graph = sparse.csr_array((np.ones(edges.size), (i[edges], j[edges])), (V.rank, V.rank))
    count, group = connected_components(graph, directed=False)
    if count == V.count and not is_zero.any():
        found.curved.append((V, rows))
        return found
    inside = np.flatnonzero(alive & (group[i] == group[j]))
    inside = inside[np.argsort(group[i[inside]], kind="stable")]
    orders = np.bincount(group)[group[i[inside]]]
    for order in np.unique(orders[orders > 1]).tolist():
        own = rows[inside[orders == order]]
        blocks = [Symmetric(order)] * (2 * own.size // (order * (order + 1)))
        found.curved.append((Product(*blocks).kernel, own))
    for block in np.flatnonzero(is_zero.reshape(-1, n).any(axis=1)):
        found.hollow.append(Hollow(rows.reshape(V.count, -1)[block], is_zero.reshape(-1, n)[block]))
    equalities = np.concatenate([found.equalities, rows[is_filled & ~alive]])
    half_lines = np.concatenate([found.half_lines, rows[inside[orders == 1]]])
    return Arrangement(equalities, half_lines, found.curved, found.hollow, True)

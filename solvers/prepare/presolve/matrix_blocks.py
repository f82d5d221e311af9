"""Symmetric blocks that are smaller than they look.

A block whose entries fall into independent groups is several blocks, and those of order 1 are half
lines.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra, Product, Symmetric
from jordan.arrays import Indices, Mask
from jordan.kernels.half_lines import HalfLines
from jordan.kernels.matrix_stack import MatrixStack, is_real_stack
from solvers.problems.program import ConicProgram


class Arrangement(NamedTuple):
    """The program's rows by kind. Rows that are in none of them are 0 ≡ 0."""

    equalities: Indices
    half_lines: Indices
    curved: list[tuple[JordanAlgebra, Indices]]
    is_changed: bool


def arranged(program: ConicProgram) -> Arrangement:
    """A must be CSR, with no stored zeros."""
    m, is_filled = program.equalities, (np.diff(program.A.indptr) > 0) | (program.b != 0)
    found = Arrangement(np.arange(m), np.zeros(0, dtype=np.intp), [], False)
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

    (i, j), edges = V.pairs, np.flatnonzero(is_filled)
    graph = sparse.csr_array((np.ones(edges.size), (i[edges], j[edges])), (V.rank, V.rank))
    count, group = connected_components(graph, directed=False)
    if count == V.count:
        found.curved.append((V, rows))
        return found
    inside = np.flatnonzero(group[i] == group[j])
    inside = inside[np.argsort(group[i[inside]], kind="stable")]
    orders = np.bincount(group)[group[i[inside]]]
    for order in np.unique(orders[orders > 1]).tolist():
        own = rows[inside[orders == order]]
        blocks = [Symmetric(order)] * (2 * own.size // (order * (order + 1)))
        found.curved.append((Product(*blocks).kernel, own))
    half_lines = np.concatenate([found.half_lines, rows[inside[orders == 1]]])
    return Arrangement(found.equalities, half_lines, found.curved, True)

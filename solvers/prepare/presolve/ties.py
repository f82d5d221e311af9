"""Equalities that tie two variables together, as a symmetry of a matrix variable does.

The ties form a graph on the variables. Each connected part keeps one variable, and the rows of a
spanning tree give the others. Its remaining ties then repeat what the tree says, or fix the part.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse

from jordan.arrays import Indices
from solvers.prepare.presolve.data import Data, Step, Substitution, in_terms_of
from solvers.prepare.symmetry import products_to_root, spanning_forest
from solvers.support.checks import Matrix

_SPREAD = 100  # between a variable's factor and its root's: the substitution loses two digits


def untied(d: Data) -> tuple[Data, Step] | None:
    """None if there is no tie of a variable in a curved block. Pivots take all the others."""
    A, n = d.A, d.c.size
    ties = np.flatnonzero(np.diff(A.indptr[: d.m + 1]) == 2)
    first = A.indptr[ties]
    ends, entries = A.indices[[first, first + 1]], A.data[[first, first + 1]]
    is_curved = np.bincount(A.indices[A.indptr[d.linear] :], minlength=n) > 0
    is_due = is_curved[ends].all(axis=0)
    ties, ends, entries = ties[is_due], ends[:, is_due], entries[:, is_due]
    if not ties.size:
        return None
    parents = spanning_forest(n, *ends)
    rows, ratios = np.full(n, -1), np.ones(n)
    for child, parent in ((0, 1), (1, 0)):
        is_link = parents[ends[child]] == ends[parent]
        rows[ends[child, is_link]] = ties[is_link]
        ratios[ends[child, is_link]] = -entries[parent, is_link] / entries[child, is_link]
    factors, roots = products_to_root(parents, ratios), _roots(parents)
    is_wild = ~((abs(factors) >= 1 / _SPREAD) & (abs(factors) <= _SPREAD))
    is_kept = (rows < 0) | np.isin(roots, roots[is_wild])
    if is_kept.all():
        return None
    roots[is_kept], factors[is_kept] = np.flatnonzero(is_kept), 1.0
    places = np.arange(n), (np.cumsum(is_kept) - 1)[roots]
    T = sparse.csr_array((factors, places), (n, np.count_nonzero(is_kept)))
    return _substituted(d, rows[~is_kept], np.flatnonzero(~is_kept), T)


def _roots(parents: Indices) -> Indices:
    while (parents[parents] != parents).any():
        parents = parents[parents]
    return parents.copy()


def _substituted(d: Data, rows: Indices, columns: Indices, T: Matrix) -> tuple[Data, Step]:
    from scipy.sparse.linalg import splu  # slow to import

    links = sparse.csc_matrix(d.A[rows][:, columns])
    tree, (t, sizes) = splu(links), np.zeros((2, d.c.size))
    t[columns] = tree.solve(d.b[rows])
    if d.terms[rows].any():  # what was summed to give t: the same solve, with nothing to cancel
        own = sparse.diags_array(abs(links.diagonal()))
        sizes[columns] = splu(sparse.csc_matrix(2 * own - abs(links))).solve(d.terms[rows])
    new, others = in_terms_of(d, rows, T, t, sizes)
    return new, Substitution(d, rows, columns, partial(tree.solve, trans="T"), others, T, t)

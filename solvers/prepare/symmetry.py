"""Factors for the rows of a sparse matrix that make it symmetric, if there are any."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices
from solvers.support.checks import Matrix
from solvers.support.matrices import is_symmetric, row_indices

_AGREE = 1e-11  # relative: the rounding that a factor gathers along a path through the matrix


def symmetriser(M: Matrix, groups: Indices) -> Array | None:
    """The f for which diag(f) M is symmetric. Rows of one group share a factor. M is CSR.

    In each connected part of the matrix, the first group has the factor 1.
    """
    if is_symmetric(M):
        return np.ones(M.shape[0])
    M, mirror = M.sorted_indices(), M.T.tocsr()
    if not (np.array_equal(M.indptr, mirror.indptr) and np.array_equal(M.indices, mirror.indices)):
        return None
    rows, count = row_indices(M), int(groups.max()) + 1
    tails, heads = groups[rows], groups[M.indices]
    parents = spanning_forest(count, tails, heads)
    # fᵢMᵢⱼ = fⱼMⱼᵢ gives each factor from its parent's.
    factors, links = np.ones(count), np.flatnonzero((parents[tails] == heads) & (tails != heads))
    factors[tails[links]] = mirror.data[links] / M.data[links]
    f = products_to_root(parents, factors)[groups]
    entries = f[rows] * M.data
    return f if (abs(entries - f[M.indices] * mirror.data) < _AGREE * abs(entries)).all() else None


def spanning_forest(count: int, tails: Indices, heads: Indices) -> Indices:
    """Each node's parent in an undirected graph. The first node of each part is its own."""
    from scipy.sparse import csgraph  # slow to import

    def graph(size: int, tails: Indices, heads: Indices) -> Matrix:
        ends = tails.astype(np.int32), heads.astype(np.int32)
        return sparse.csr_array((np.ones(tails.size), ends), shape=(size, size))

    parts = csgraph.connected_components(graph(count, tails, heads), directed=False)[1]
    roots = np.unique(parts, return_index=True)[1]
    joined = graph(count + 1, np.r_[tails, np.full(roots.size, count)], np.r_[heads, roots])
    parents: Indices = csgraph.breadth_first_order(joined, count, directed=False)[1][:count]
    parents[roots] = roots
    return parents


def products_to_root(parents: Indices, factors: Array) -> Array:
    """Each node's factor times those of its ancestors. A root's must be 1."""
    while (parents[parents] != parents).any():
        factors, parents = factors * factors[parents], parents[parents]
    return factors

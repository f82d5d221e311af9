"""How the rows A of one part of the cone enter a program's reduced Newton matrix.

A block is eliminated, and adds A'P(w)A to the variables' block, where that fills in little or where
dense kernels can form it. Otherwise it is kept, as rows [A, -P(w)⁻¹] of a quasi-definite matrix:
that is what stops a dense row from filling the factor.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from jordan import JordanAlgebra, NTScaling
from jordan.arrays import Array, Indices, Mask, runs
from jordan.blas import matmul
from jordan.kernels.matrix_stack import MatrixScaling, MatrixStack
from solvers.newton.assembly import Listing
from solvers.newton.schur import schur_terms
from solvers.support.checks import Matrix

_SHORT_ROW = 8  # entries; eliminating a row this short fills in less than keeping it
_MOST_PRODUCTS = 2e7  # listed products of entries, which take about a gigabyte


class SchurPart:
    """Matrix blocks, which are always eliminated and never written out as P(w)."""

    kept = np.zeros(0, dtype=np.intp)
    nodes = count = 0
    listings: tuple[Listing, ...] = ()

    def __init__(self, stack: MatrixStack, A: Matrix) -> None:
        self._terms = schur_terms(stack, A)
        self.cliques = [term.index for term in self._terms]

    def evaluate(self, nt: NTScaling) -> tuple[list[Array], list[Array]]:
        assert isinstance(nt, MatrixScaling)
        return [], [term.matrices(nt.matrices) for term in self._terms]


class ListedPart:
    """Blocks whose P(w) is a short list of entries.

    Its unknowns beyond the variables are numbered from `first_node`: the kept rows, and then the
    low-rank terms of large cones. Its values are numbered from `first_value`; value 0 is 1.
    """

    def __init__(
        self,
        V: JordanAlgebra,
        A: Matrix,
        degrees: Indices,
        first_node: int,
        first_value: int,
        keeps_all: bool = False,
    ) -> None:
        pattern, blocks = V.pattern, V.blocks
        i, j = pattern.rows, pattern.cols
        owner = np.r_[blocks.owner, np.zeros(pattern.extra, dtype=np.intp)]
        border = (i >= V.dim) & (j < V.dim)
        owner[i[border]] = owner[j[border]]
        in_clique, kept = _choose(V, A, degrees, owner)
        if keeps_all:
            in_clique, kept = np.zeros_like(kept), blocks.sums(np.diff(A.indptr)) > 1

        self.kept = np.flatnonzero(kept[blocks.owner])
        self.nodes = self.kept.size + pattern.extra
        node = np.zeros(owner.size, dtype=np.intp)
        node[self.kept], node[V.dim :] = np.split(
            first_node + np.arange(self.nodes), [self.kept.size]
        )
        # A with a unit row for each low-rank term, which makes that term an unknown
        indptr = np.r_[A.indptr, A.nnz + 1 + np.arange(pattern.extra)]
        indices, data = np.r_[A.indices, node[V.dim :]], np.r_[A.data, np.ones(pattern.extra)]

        listed = np.flatnonzero(~(kept | in_clique)[owner[i]])
        rows, cols, weights, entry = _products(indptr, indices, data, i[listed], j[listed])
        self.listings = [Listing(rows, cols, weights, first_value + listed[entry])]
        self._forward, self.count = not kept.all(), 0 if kept.all() else i.size
        if self.kept.size:
            entries, coupling = np.flatnonzero(kept[owner[i]] & (i >= j)), A[self.kept].tocoo()
            sources = first_value + self.count + entries
            self.listings += [
                Listing(node[i[entries]], node[j[entries]], -np.ones(entries.size), sources),
                Listing(first_node + coupling.row, coupling.col, coupling.data, 0 * coupling.row),
            ]
            self.count += i.size

        self.cliques: list[Indices] = []
        if in_clique.any():
            members = np.flatnonzero(in_clique[owner])
            whole = sparse.csr_array((data, indices, indptr), (owner.size, first_node + self.nodes))
            columns = np.unique(whole[members].indices)
            self.cliques, self._dense = [columns[None]], whole[members][:, columns].toarray()
            self._entries = np.flatnonzero(in_clique[owner[i]])
            self._entries = self._entries[np.argsort(i[self._entries], kind="stable")]
            local = [np.searchsorted(members, side[self._entries]) for side in (i, j)]
            self._structure = local[1], np.searchsorted(local[0], np.arange(members.size + 1))

    def evaluate(self, nt: NTScaling) -> tuple[list[Array], list[Array]]:
        """The values that the listings read, and the matrices of the cliques."""
        values = [nt.entries()] if self._forward else []
        matrices = [self._gram(values[0][self._entries])[None]] if self.cliques else []
        return values + ([nt.entries(inverse=True)] if self.kept.size else []), matrices

    def _gram(self, entries: Array) -> Array:
        A = self._dense
        if entries.size == len(A):
            gram: Array = blas.dsyrk(1.0, (A * np.sqrt(entries)[:, None]).T, lower=1).T
            return gram
        return matmul(A.T, sparse.csr_array((entries, *self._structure), (len(A),) * 2) @ A)


def _choose(V: JordanAlgebra, A: Matrix, degrees: Indices, owner: Indices) -> tuple[Mask, Mask]:
    """For each block, whether it joins the dense clique, and whether it is kept."""
    blocks, lengths = V.blocks, np.diff(A.indptr)

    def any_row(rows: Mask) -> Mask:
        return np.bincount(blocks.owner[rows], minlength=blocks.count) > 0

    kept, none = any_row(lengths > _SHORT_ROW), np.zeros(blocks.count, dtype=bool)
    if not kept.any():
        return none, none
    long = kept[blocks.owner]
    height, entries = np.count_nonzero(long), lengths[long].sum()
    width = np.count_nonzero(np.bincount(A.indices[np.repeat(long, lengths)]))
    if width <= 3 * height and 8 * entries >= height * width:
        return kept, none
    # A minimum-degree ordering would eliminate a row that is shorter than all its columns.
    least = np.full(lengths.size, _SHORT_ROW)
    least[lengths > 0] = np.minimum.reduceat(degrees[A.indices], A.indptr[:-1][lengths > 0])
    fewer = any_row(lengths > np.maximum(least, _SHORT_ROW))
    weights = np.r_[lengths, np.ones(V.pattern.extra)] * ~fewer[owner]
    return none, fewer if (
        weights[V.pattern.rows] * weights[V.pattern.cols]
    ).sum() < _MOST_PRODUCTS else kept


def _products(
    indptr: Indices, indices: Indices, data: Array, i: Indices, j: Indices
) -> tuple[Indices, Indices, Array, Indices]:
    """The lower triangle of each outer product of rows i[k] and j[k], with the k of each entry."""
    lengths = np.diff(indptr)
    entry = np.repeat(np.arange(i.size), lengths[i])
    left, widths = runs(indptr[i], lengths[i]), lengths[j[entry]]
    right = runs(indptr[j[entry]], widths)
    left, entry = np.repeat(left, widths), np.repeat(entry, widths)
    lower = np.flatnonzero(indices[left] >= indices[right])
    left, right = left[lower], right[lower]
    return indices[left], indices[right], data[left] * data[right], entry[lower]

"""A symmetric quasi-definite matrix that is a sum of terms, stored dense or sparse."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices
from solvers.linalg.dense import Solve, cholesky, lu
from solvers.linalg.sparse import Analyses, FixedPattern, pivoted_lu
from solvers.support.memory import require_memory


class Listing(NamedTuple):
    """Entries of one triangle. Entry k is `weights[k]` times value number `sources[k]`."""

    rows: Indices
    cols: Indices
    weights: Array
    sources: Indices


class Assembly:
    """The sum of listed entries, a diagonal, and stacks of dense cliques.

    A stack of cliques is given by ascending indices of shape (count, size), and later by matrices
    of shape (count, size, size) of which the upper triangles are read.
    """

    def __init__(
        self,
        size: int,
        listing: Listing,
        cliques: list[Indices],
        definite: bool,
        analyses: Analyses | None,
        pivoted: bool = False,
    ) -> None:
        self._pivoted = pivoted
        self._size, self._cliques, self._definite = size, cliques, definite
        crowd = sum(index.size * index.shape[1] for index in cliques)
        self.is_dense = not pivoted and size**2 <= max(120**2, 3 * crowd)
        require_memory(3 * size**2 if self.is_dense else 10 * crowd, "the Schur complement")
        diagonal = np.arange(size)
        rows, cols = [listing.rows, diagonal], [listing.cols, diagonal]
        self._triangles = []
        for index in [] if self.is_dense else cliques:
            i, j = np.triu_indices(index.shape[1])
            self._triangles.append(i * index.shape[1] + j)
            rows.append(index[:, i].ravel())
            cols.append(index[:, j].ravel())
        listed = listing.rows.size
        self._pattern = FixedPattern(
            size,
            np.concatenate(rows),
            np.concatenate(cols),
            np.zeros(0),
            "quasi-definite",
            analyses,
        )
        slots, count = self._pattern.slots, self._pattern.entries
        self._diagonal, self._clique_slots = slots[listed : listed + size], slots[listed + size :]
        shape = (count, int(listing.sources.max(initial=-1)) + 1)
        self._mix = sparse.csr_array((listing.weights, (slots[:listed], listing.sources)), shape)
        if not (self.is_dense or cliques or pivoted) and size**2 <= 6 * count:
            self.is_dense = True
        if self.is_dense:
            rows_of, cols_of = self._pattern.coordinates()
            self._places = cols_of * size + rows_of
            self._clique_places = [
                None if index.shape[0] == 1 else (index[:, :, None] * size + index[:, None]).ravel()
                for index in cliques
            ]

    @property
    def centrality_correctors(self) -> int:
        return min(2, self._size // 400) if self.is_dense else self._pattern.centrality_correctors

    @property
    def flops(self) -> float:
        return self._size**3 / 6 if self.is_dense else self._pattern.flops

    def factor(self, values: Array, blocks: list[Array], shift: Array, growth: float) -> Solve:
        """Factor the sum, with its diagonal times 1 + `growth`, plus `shift`."""
        if not self._size:
            return np.copy
        data = self._mix @ values[: self._mix.shape[1]]
        if self.is_dense:
            return self._factor_dense(data, blocks, shift, growth)
        if blocks:
            pairs = zip(blocks, self._triangles, strict=True)
            upper = [
                block.reshape(len(block), -1)[:, triangle].ravel() for block, triangle in pairs
            ]
            np.add.at(data, self._clique_slots, np.concatenate(upper))
        data[self._diagonal] = data[self._diagonal] * (1 + growth) + shift
        return self._factor_pivoted(data) if self._pivoted else self._pattern.factor_data(data)

    def _factor_pivoted(self, data: Array) -> Solve:
        rows, cols = self._pattern.coordinates()
        d = np.maximum(abs(data[self._diagonal]), 1.0) ** -0.5
        data, apart = data * d[rows] * d[cols], rows != cols
        places = np.r_[rows, cols[apart]], np.r_[cols, rows[apart]]
        inner = pivoted_lu(sparse.coo_array((np.r_[data, data[apart]], places)))
        return lambda b: d * inner(d * b)

    def _factor_dense(self, data: Array, blocks: list[Array], shift: Array, growth: float) -> Solve:
        size = self._size

        def upper() -> Array:
            K = np.zeros((size, size))
            flat = K.reshape(-1)
            flat[self._places] = data
            for index, places, block in zip(
                self._cliques, self._clique_places, blocks, strict=True
            ):
                first, last = index[0, 0], index[0, -1] + 1
                if places is not None:
                    np.add.at(flat, places, block.reshape(-1))
                elif last - first == index.size:
                    K[first:last, first:last] += block[0]
                else:
                    K[np.ix_(index[0], index[0])] += block[0]
            flat[:: size + 1] = flat[:: size + 1] * (1 + growth) + shift
            return K

        solve = cholesky(upper()) if self._definite else None
        if solve is None:
            K = np.triu(upper())
            K += np.triu(K, 1).T
            # Partial pivoting is only as good as the scaling of the rows.
            d = np.abs(K).max(axis=1) ** -0.5
            inner = lu(K * d * d[:, None])
            return lambda b: d * inner(d * b)
        return solve

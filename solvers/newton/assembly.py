"""A symmetric quasi-definite matrix that is a sum of terms, stored dense or sparse."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices, Mask
from solvers.linalg.dense import Solve, cholesky, lu
from solvers.linalg.sparse import Analyses, FixedPattern
from solvers.support.memory import require_memory

_PIVOT_ROUNDING = 4e-16  # two units in the last place; with more, refinement takes longer


class Listing(NamedTuple):
    """Entries of one triangle. Entry k is `weights[k]` times value number `sources[k]`."""

    rows: Indices
    cols: Indices
    weights: Array
    sources: Indices


class Roles(NamedTuple):
    """Of the unknowns. The matrix is definite if they are all variables."""

    is_equality: Mask
    has_diagonal: Mask  # a variable that a cone or the objective gives one
    is_definite: bool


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
        roles: Roles,
        analyses: Analyses | None,
        pivoted: bool = False,
    ) -> None:
        self._pivoted = pivoted
        self._size, self._cliques, self._roles = size, cliques, roles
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

    @cached_property
    def _couplings(self) -> tuple[Indices, Indices, Indices]:
        """The slots, rows and columns of the equalities' entries in variables with a diagonal."""
        rows, cols = self._pattern.coordinates()
        is_equality, has_diagonal, _ = self._roles
        slots = np.flatnonzero(is_equality[rows] & has_diagonal[cols])
        return slots, rows[slots], cols[slots]

    def _rounding_of_pivots(self, data: Array) -> Array:
        """Eliminating the variables puts -Σ Eᵢⱼ²/Dⱼ on an equality's diagonal.

        In a row that depends on others that sum cancels, and a fixed shift is lost in its rounding.
        """
        slots, rows, cols = self._couplings
        terms = data[slots] ** 2 / data[self._diagonal][cols]
        return np.bincount(rows, _PIVOT_ROUNDING * terms, self._size).astype(float)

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
        if self._pivoted:
            return self._factor_pivoted(data)
        if self._couplings[0].size:
            data[self._diagonal] -= self._rounding_of_pivots(data)
        return self._pattern.factor_data(data)

    @cached_property
    def _both_triangles(self) -> tuple[Indices, Indices, Indices, FixedPattern]:
        """Each entry's slot, row and column, and their pattern."""
        i, j = self._pattern.coordinates()
        apart = np.flatnonzero(i != j)
        slots, rows, cols = np.r_[: i.size, apart], np.r_[i, j[apart]], np.r_[j, i[apart]]
        return slots, rows, cols, FixedPattern(self._size, rows, cols, np.zeros(0), "general")

    def _factor_pivoted(self, data: Array) -> Solve:
        slots, rows, cols, pattern = self._both_triangles
        d = np.maximum(abs(data[self._diagonal]), 1.0) ** -0.5
        inner = pattern.factor(data[slots] * d[rows] * d[cols])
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

        solve = cholesky(upper()) if self._roles.is_definite else None
        if solve is None:
            K = np.triu(upper())
            K += np.triu(K, 1).T
            # Partial pivoting is only as good as the scaling of the rows.
            d = np.abs(K).max(axis=1) ** -0.5
            inner = lu(K * d * d[:, None])
            return lambda b: d * inner(d * b)
        return solve

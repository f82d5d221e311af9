"""SciPy's SuperLU as a sparse back end."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from jordan.arrays import Array, Indices
from solvers.linalg.dense import Solve
from solvers.support.checks import Matrix

PANEL = 4  # columns; SuperLU's usual 20 take half as long again on factors as sparse as ours


class SuperLU:
    """SuperLU cannot keep its symbolic factors, so what is kept is the fill-reducing order."""

    centrality_correctors = 2
    flops = 0.0

    def __init__(self, matrix: Matrix, kind: str) -> None:
        self._pivoting = kind in ("general", "matched")
        if self._pivoting and not matrix.diagonal().all() and is_singular_by_pattern(matrix):
            raise RuntimeError("the matrix is singular")
        # Each entry holds its own position, so rearranging the matrix rearranges the data.
        numbers = np.arange(1.0, matrix.nnz + 1)
        places = sparse.csc_matrix((numbers, matrix.indices, matrix.indptr), shape=matrix.shape)
        self._places = places + sparse.tril(places, -1).T if kind == "quasi-definite" else places
        self._order: Indices | None = None

    def factor(self, data: Array) -> Solve:
        places = self._places
        values = data[places.data.astype(np.intp) - 1]
        matrix = sparse.csc_matrix((values, places.indices, places.indptr), shape=places.shape)
        if self._pivoting:
            return self._pivoted(matrix)
        options = {
            "diag_pivot_thresh": 0.0,
            "options": {"SymmetricMode": True},
            "panel_size": PANEL,
        }
        if self._order is None:
            first = splu(matrix, permc_spec="MMD_AT_PLUS_A", **options)
            self.flops = float(np.square(np.diff(first.L.indptr), dtype=float).sum()) / 2
            self._order = np.argsort(first.perm_c)
            self._places = places[self._order][:, self._order].tocsc()
            self._places.sort_indices()
            unordered: Solve = first.solve
            return unordered
        factors = splu(matrix, permc_spec="NATURAL", **options)

        def solve(b: Array) -> Array:
            x = np.empty_like(b)
            x[self._order] = factors.solve(b[self._order])
            return x

        return solve

    def _pivoted(self, matrix: Matrix) -> Solve:
        """The order of the columns depends only on the pattern. The rows are chosen each time."""
        if self._order is None:
            first = splu(matrix, panel_size=PANEL)
            self._order = np.argsort(first.perm_c)
            self._places = self._places[:, self._order]
            unordered: Solve = first.solve
            return unordered
        factors = splu(matrix, permc_spec="NATURAL", panel_size=PANEL)

        def solve(b: Array) -> Array:
            x = np.empty_like(b)
            x[self._order] = factors.solve(b)
            return x

        return solve


def is_singular_by_pattern(matrix: Matrix) -> bool:
    """On such a matrix SuperLU runs out of rows to pivot on, and writes outside its arrays."""
    # In the given order, SciPy's matching can take a thousand times as long.
    rng, size = np.random.default_rng(0), matrix.shape[0]
    shuffled = sparse.csr_array(matrix)[rng.permutation(size)][:, rng.permutation(size)]
    return bool(structural_rank(shuffled.sorted_indices()) < size)

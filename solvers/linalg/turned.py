"""LKT + diag(h), for a fixed K, and L and T with small square blocks on their diagonals."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices
from solvers.linalg.dense import Solve, lu
from solvers.linalg.sparse import Analyses, FixedPattern, Kind
from solvers.support.checks import Matrix
from solvers.support.matrices import row_indices


class DenseTurned:
    """L and T have the shape (d, d, blocks). They cover the first rows and columns of K."""

    centrality_correctors = 0

    def __init__(self, K: Array) -> None:
        self._K = K

    def factor(self, L: Array, T: Array, h: Array) -> Solve:
        (d, _, count), A = L.shape, self._K
        for blocks in (T.T, L.transpose(2, 0, 1)):
            A = A.T.copy()
            rows = A[: count * d].reshape(count, d, len(A))
            rows[:] = blocks @ rows
        A.reshape(-1)[:: len(A) + 1] += h
        return lu(A)


class SparseTurned:
    """The same, on a pattern that is full in each block that the first rows or columns touch."""

    def __init__(self, K: Matrix, n: int, d: int, kind: Kind, analyses: Analyses) -> None:
        size, first = K.shape[0], np.arange(d)
        rows, cols = row_indices(K), K.indices
        self._pieces: list[tuple[Array, Indices, Indices]] = []
        listed: list[tuple[Indices, ...]] = [(np.arange(size), np.arange(size))]
        for height, width in [(d, d), (d, 1), (1, d), (1, 1)][: 4 if size > n else 1]:
            piece = K
            if size > n:
                kept = ((rows < n) == (height > 1)) & ((cols < n) == (width > 1))
                shape = (n if height > 1 else size, n if width > 1 else size)
                piece = sparse.coo_array((K.data[kept], (rows[kept], cols[kept])), shape).tocsr()
            piece = piece.tobsr((height, width))
            i = np.repeat(np.arange(piece.indptr.size - 1), np.diff(piece.indptr))
            j = piece.indices.astype(np.intp)
            # The blocks run along the last axis, where NumPy's loops are long.
            data = np.ascontiguousarray(piece.data.transpose(1, 2, 0))
            self._pieces.append((data, i, j))
            places = height * i + first[:height, None, None], width * j + first[:width, None]
            listed.append(tuple(np.broadcast_to(side, data.shape).ravel() for side in places))
        rows, cols = map(np.concatenate, zip(*listed, strict=True))
        self._matrix = FixedPattern(size, rows, cols, np.zeros(0), kind, analyses)

    @property
    def centrality_correctors(self) -> int:
        return self._matrix.centrality_correctors

    def factor(self, L: Array, T: Array, h: Array) -> Solve:
        values = [h]
        for data, i, j in self._pieces:
            if data.shape[0] > 1:
                data = np.einsum("abk,bck->ack", L.take(i, axis=2), data)
            if data.shape[1] > 1:
                data = np.einsum("abk,bck->ack", data, T.take(j, axis=2))
            values.append(data.ravel())
        return self._matrix.factor(np.concatenate(values))

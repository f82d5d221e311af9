"""A sparse matrix whose pattern is analysed once and whose values change each iteration."""

from __future__ import annotations

from functools import cache
from importlib.util import find_spec
from typing import Any, Literal, Protocol

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices
from solvers.linalg.dense import Solve
from solvers.linalg.threads import Process
from solvers.support.checks import Matrix

Kind = Literal["quasi-definite", "diagonal pivots", "matched", "general"]
Analyses = dict[bool, Any]  # rslab's, for the symmetric and the unsymmetric pattern


class Backend(Protocol):
    centrality_correctors: int
    flops: float  # of a factorisation, or 0 if they are too few to be counted

    def factor(self, data: Array) -> Solve: ...


@cache
def fast_is_installed() -> bool:
    return all(find_spec(name) for name in ("qdldl", "rslab"))


class FixedPattern:
    """Entries are listed by row and column, with duplicates summed. The first ones are constant.

    A quasi-definite matrix is symmetric, and is given by one triangle. A matched one has its
    rows ordered once, to put large entries on the diagonal. A general one is pivoted afresh.
    """

    def __init__(
        self,
        size: int,
        rows: Indices,
        cols: Indices,
        constant: Array,
        kind: Kind,
        analyses: Analyses | None = None,
    ) -> None:
        if kind == "quasi-definite":
            rows, cols = np.maximum(rows, cols), np.minimum(rows, cols)
        keys = cols.astype(np.int64) * size + rows
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        fresh = np.diff(keys, prepend=-1) != 0
        slots = np.empty(keys.size, dtype=np.intp)
        slots[order] = np.cumsum(fresh) - 1
        keys = keys[fresh]
        self.entries = keys.size
        self._constant = np.bincount(slots[: constant.size], constant, keys.size).astype(float)
        self.slots = slots[constant.size :].copy()
        self._indptr = np.searchsorted(keys, np.arange(size + 1) * size).astype(np.int32)
        self._indices = (keys % (size or 1)).astype(np.int32)
        self._kind, self._analyses = kind, {} if analyses is None else analyses
        self._backend: Backend | None = None

    @property
    def centrality_correctors(self) -> int:
        return self._backend.centrality_correctors if self._backend else 0

    @property
    def flops(self) -> float:
        """Of a factorisation. Where the values decide the pivots, they are not known ahead."""
        if self._backend is None and self._kind in ("quasi-definite", "diagonal pivots"):
            self._backend = self._analyse(np.ones(self.entries))
        return self._backend.flops if self._backend else 0.0

    def factor(self, values: Array) -> Solve:
        """Factor with these values for the entries that are not constant."""
        data = self._constant.copy()
        np.add.at(data, self.slots, values)
        return self.factor_data(data)

    def coordinates(self) -> tuple[Indices, Indices]:
        """The row and the column of each slot; in the lower triangle if quasi-definite."""
        columns = np.repeat(np.arange(self._indptr.size - 1), np.diff(self._indptr))
        return self._indices.astype(np.intp), columns

    def factor_data(self, data: Array) -> Solve:
        """Factor with one value for each slot."""
        if not np.isfinite(data).all():
            raise np.linalg.LinAlgError("the Newton system has overflowed")
        try:
            self._backend = self._backend or self._analyse(data)
            return self._backend.factor(data)
        except RuntimeError as error:  # how every back end reports a zero pivot
            raise np.linalg.LinAlgError(str(error)) from error

    def _analyse(self, data: Array) -> Backend:
        size = self._indptr.size - 1
        matrix = sparse.csc_matrix((data, self._indices, self._indptr), shape=(size, size))
        symmetric = self._kind == "quasi-definite"
        if self._kind != "general" and fast_is_installed():
            from solvers.linalg.qdldl_factors import Qdldl
            from solvers.linalg.rslab_factors import Matched, fast_backend

            if Process.may_use_rslab and self._kind == "matched":
                return Matched(matrix)
            if Process.may_use_rslab:
                return fast_backend(matrix, symmetric, self._analyses)
            if symmetric:
                return Qdldl(matrix, 0)
        from solvers.linalg.superlu import SuperLU

        return SuperLU(matrix, self._kind)


def pivoted_lu(matrix: Matrix) -> Solve:
    """A solver for a matrix that is factored only once."""
    K = matrix.tocoo()
    return FixedPattern(K.shape[0], K.row, K.col, np.zeros(0), "general").factor(K.data)

"""qdldl's LDL', from the `fast` extra. It has the least overhead of the sparse back ends."""

from __future__ import annotations

from typing import Any

import numpy as np
import qdldl
from scipy import sparse

from jordan.arrays import Array, largest
from solvers.linalg.dense import Solve
from solvers.support.checks import Matrix

_SUSPECT = 1e-4  # a relative residual that sound factors seldom leave, and refinement cannot mend


class Qdldl:
    flops = 0.0

    def __init__(self, lower: Matrix, centrality_correctors: int) -> None:
        self.centrality_correctors = centrality_correctors
        numbers = np.arange(lower.nnz, dtype=float)
        upper = sparse.csr_matrix((numbers, lower.indices, lower.indptr), shape=lower.shape)
        self._upper = upper.tocsc()
        self._order = self._upper.data.astype(np.intp)
        self._lower, self._diagonal = self._upper.T, lower.indptr[:-1]
        self._solver: Any = None

    def factor(self, data: Array) -> Solve:
        self._upper.data = self._lower.data = data.take(self._order)
        if self._solver is None:
            self._solver = qdldl.Solver(self._upper, upper=True)
        else:
            self._solver.update(self._upper, upper=True)
        checked = False

        def solve(b: Array) -> Array:
            # `update` does not report a zero pivot: it stops there, and leaves the rest of D zero.
            # D comes only with a copy of L, so it is asked for only if the first solve looks wrong.
            nonlocal checked
            x: Array = self._solver.solve(b)
            if not checked and b.any():
                half = self._upper @ x
                miss = half + self._lower @ x - data[self._diagonal] * x - b
                sound = largest(miss) <= _SUSPECT * max(largest(b), largest(half))
                if not sound and not self._solver.factors()[1].all():
                    raise np.linalg.LinAlgError("the Newton system has a zero pivot")
                checked = True
            return x

        return solve

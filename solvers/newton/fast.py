"""The sparse back ends of the `fast` extra.

qdldl has the least overhead, so it wins while the factor's columns are short. rslab is supernodal
and wins once they are long; it also has the LU factorisations.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import qdldl
import rslab
from scipy import sparse

from jordan.arrays import Array, Indices, largest
from solvers.newton.dense import Solve
from solvers.newton.sparse import Analyses, Backend, thread_budget, usable_processors
from solvers.units import or_one

_FEW_ENTRIES = 5_000  # below this, an analysis costs more than it can save
_SUSPECT = 1e-4  # a relative residual that sound factors seldom leave, and refinement cannot mend
_MOST_THREADS = 4  # rslab's own cap, beyond which its factorisation gains little


def fast_backend(matrix: Any, symmetric: bool, analyses: Analyses) -> Backend:
    """`matrix` is CSC, and only its lower triangle if symmetric."""
    if matrix.nnz < _FEW_ENTRIES:
        return Qdldl(matrix, 0) if symmetric else _Klu(matrix)
    known = analyses.get(symmetric)
    if not (known and all(map(np.array_equal, known[:2], (matrix.indptr, matrix.indices)))):
        options = {"path": "ldlt"} if symmetric else {"path": "lu", "matching": False}
        symbolic = rslab.analyze(matrix, ordering="amd", force_accept=True, **options, **_pools())
        width, height = np.array(symbolic.front_dims, dtype=float).T
        flops = (width * height * (height - width) + width**3 / 3).sum()
        known = analyses[symmetric] = (matrix.indptr, matrix.indices, symbolic, flops, width.size)
    symbolic, flops, fronts = known[2:]
    # Nanoseconds, as measured: what supernodes save on the flops, and what they add in overhead.
    if 0.6 * flops > 3500 * fronts + 600 * matrix.shape[0]:
        return _Supernodal(symbolic, matrix.indptr[:-1] if symmetric else None, flops)
    return Qdldl(matrix, int(flops > 50 * symbolic.factor_nnz)) if symmetric else _Klu(matrix)


def _threads() -> int:
    return min(_MOST_THREADS, thread_budget())


def _pools() -> dict[str, Any]:
    """rslab's triangular solves take its global pool, of every usable processor, or else none."""
    limited = thread_budget() < usable_processors()
    return {"threads": _threads()} | ({"solve_par_min_work": sys.maxsize} if limited else {})


class Qdldl:
    def __init__(self, lower: Any, spare_solves: int) -> None:
        self.spare_solves = spare_solves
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


class _Klu:
    """Keeps the pivots of its first factorisation, which suits a matrix with a heavy diagonal."""

    spare_solves = 0

    def __init__(self, matrix: Any) -> None:
        self._symbolic = rslab.analyze(matrix, path="klu", matching=False, parallel=False)
        self._factors: Any = None

    def factor(self, data: Array) -> Solve:
        factors, self._factors = self._factors, None  # a failed refactorisation spoils them
        if factors is None:
            factors = self._symbolic.factor(data)
        else:
            factors.refactor(data)
        self._factors = factors
        solve: Solve = factors.solve
        return solve


class _Supernodal:
    spare_solves = 2

    def __init__(self, symbolic: Any, diagonal: Indices | None, flops: float) -> None:
        self._threads = _threads() if flops > 1e7 else 1
        self._symbolic, self._diagonal = symbolic, diagonal

    def factor(self, data: Array) -> Solve:
        options: dict[str, Any] = {"threads": self._threads}
        if self._diagonal is not None:
            # Under its own scaling, rslab takes the small pivots of a KKT matrix for zeros.
            scaling = or_one(np.abs(data[self._diagonal])) ** -0.5
            options |= {"scaling": scaling, "preconditioner": 1e-15}
        solve: Solve = self._symbolic.factor(data, **options).solve
        return solve

"""rslab's factorisations, from the `fast` extra, and the choice between them and qdldl's.

rslab is supernodal, so it wins once the factor's columns are long. It also has the LUs.
"""

from __future__ import annotations

import os
import sys
from operator import itemgetter
from typing import Any

import numpy as np
import rslab
from scipy import sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from jordan.arrays import Array, Indices
from solvers.linalg.dense import Solve
from solvers.linalg.qdldl_factors import Qdldl
from solvers.linalg.sparse import Analyses, Backend
from solvers.linalg.threads import thread_budget, usable_processors
from solvers.support.checks import Matrix
from solvers.support.matrices import or_one

_FEW_ENTRIES = 5_000  # below this, an analysis costs more than it can save
_FEW_COLUMNS = 500  # even a dense factor is then too little work for supernodes to pay
_THIN_BAND = 1500  # flops a column, which supernodes cannot pay for
_WORTH_THREADS = 1e7  # flops; fewer take less time than waking a thread
# Flops for each entry, from which nested dissection costs less than two factorisations. It has then
# saved up to three quarters of their work.
_WORTH_DISSECTING = 1e4
_LEAST_PIVOT = 1e-15  # beside a unit diagonal; a smaller one is rounding, and is lifted to this
_WEAK_DIAGONAL = 0.1  # of its column: a smaller pivot loses a digit, so the rows are matched
_MOST_THREADS = 4  # rslab's own cap, beyond which its factorisation gains little
_SYMMETRIC_CALL = 5e6  # nanoseconds an iteration, mostly in solves that are slower than QDLDL's

# rslab prints its warnings on standard output. What matters of them reaches us as exceptions.
if "RLA_LOG" not in os.environ and rslab.log_level() == "warning":  # no level was chosen
    rslab.set_log_level("off")


def fast_backend(matrix: Matrix, symmetric: bool, analyses: Analyses) -> Backend:
    """`matrix` is CSC, and only its lower triangle if symmetric."""
    if matrix.nnz < _FEW_ENTRIES or (symmetric and matrix.shape[0] <= _FEW_COLUMNS):
        return Qdldl(matrix, 0) if symmetric else _Klu(matrix)
    known = analyses.get(symmetric)
    if not (known and all(map(np.array_equal, known[:2], (matrix.indptr, matrix.indices)))):
        factored = matrix if symmetric else _diagonal_blocks(matrix)
        if _band_flops(factored) <= _THIN_BAND * matrix.shape[0]:
            return Qdldl(matrix, 0) if symmetric else _Klu(matrix)
        found = _analysed(matrix, symmetric, "amd")
        if found[1] > _WORTH_DISSECTING * matrix.nnz:
            found = min(found, _analysed(matrix, symmetric, "metis"), key=itemgetter(1))
        known = analyses[symmetric] = (matrix.indptr, matrix.indices, *found)
    symbolic, flops, fronts = known[2:]
    # Nanoseconds, as measured: what supernodes save on the flops, and what they add in overhead.
    overhead = 5000 * fronts + 600 * matrix.shape[0] + _SYMMETRIC_CALL * symmetric
    if (0.4 if symmetric else 0.6) * flops > overhead:
        return _Supernodal(symbolic, matrix.indptr[:-1] if symmetric else None, flops)
    correctors = min(2, int(flops / (40 * symbolic.factor_nnz)))  # a solve costs 4 flops an entry
    return Qdldl(matrix, correctors) if symmetric else _Klu(matrix)


def _diagonal_blocks(matrix: Matrix) -> Matrix:
    """The pattern of those in the block triangular form, such as one for each step in time.

    KLU factors only these. The supernodal LU fills in between them too.
    """
    block, entries = connected_components(matrix, connection="strong")[1], matrix.tocoo()
    inside = block[entries.row] == block[entries.col]
    places = entries.row[inside], entries.col[inside]
    return sparse.csc_matrix((np.ones(places[0].size), places), matrix.shape)


def _band_flops(matrix: Matrix) -> float:
    """Those of a factorisation within the envelope, in reverse Cuthill-McKee order."""
    size, entries = matrix.shape[0], matrix.tocoo()
    lengths = np.bincount(entries.row, minlength=size) + np.diff(matrix.indptr)
    if lengths.max() ** 2 > _THIN_BAND * 4:
        return np.inf  # no thin band holds so long a row, and SciPy would sort it slowly
    place = np.empty(size, dtype=np.intp)
    place[reverse_cuthill_mckee(matrix)] = np.arange(size)
    i, j, first = place[entries.row], place[entries.col], np.arange(size)
    np.minimum.at(first, np.maximum(i, j), np.minimum(i, j))
    heights = np.cumsum(np.bincount(first, minlength=size)) - np.arange(size)
    return float(np.square(heights, dtype=float).sum())


def _analysed(matrix: Matrix, symmetric: bool, ordering: str) -> tuple[Any, float, int]:
    """The analysis, the flops of a factorisation, and the number of fronts."""
    options = {"path": "ldlt"} if symmetric else {"path": "lu", "matching": False}
    symbolic = rslab.analyze(matrix, ordering=ordering, force_accept=True, **options, **_pools())
    width, height = np.array(symbolic.front_dims, dtype=float).T
    return symbolic, (width * height * (height - width) + width**3 / 3).sum(), width.size


def _threads() -> int:
    return min(_MOST_THREADS, thread_budget())


def _pools() -> dict[str, Any]:
    """rslab's triangular solves take its global pool, of every usable processor, or else none."""
    limited = thread_budget() < usable_processors()
    return {"threads": _threads()} | ({"solve_par_min_work": sys.maxsize} if limited else {})


class _Klu:
    """Keeps the pivots of its first factorisation, which suits a matrix with a heavy diagonal."""

    centrality_correctors = 0
    flops = 0.0

    def __init__(self, matrix: Matrix) -> None:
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
    centrality_correctors = 2

    def __init__(self, symbolic: Any, diagonal: Indices | None, flops: float) -> None:
        self.flops = float(flops)
        self._threads = _threads() if flops > _WORTH_THREADS else 1
        self._symbolic, self._diagonal = symbolic, diagonal

    def factor(self, data: Array) -> Solve:
        options: dict[str, Any] = {"threads": self._threads}
        if self._diagonal is not None:
            # Under its own scaling, rslab takes the small pivots of a KKT matrix for zeros.
            scaling = or_one(np.abs(data[self._diagonal])) ** -0.5
            options |= {"scaling": scaling, "preconditioner": _LEAST_PIVOT}
        solve: Solve = self._symbolic.factor(data, **options).solve
        return solve


class Matched:
    """A supernodal LU whose pivots stay within fronts, so its solves need refinement."""

    centrality_correctors = 2
    flops = 0.0

    def __init__(self, matrix: Matrix) -> None:
        options = {"ordering": "amd", "matching_negligible_diagonal": _WEAK_DIAGONAL}
        try:
            self._symbolic = rslab.analyze(matrix, path="lu", **options, **_pools())
        except ValueError as error:  # no matching exists
            raise RuntimeError(str(error)) from error

    def factor(self, data: Array) -> Solve:
        threads = _threads() if self._symbolic.factor_nnz > _WORTH_THREADS / 30 else 1
        factors = self._symbolic.factor(data, threads=threads, preconditioner=_LEAST_PIVOT)
        solve: Solve = factors.solve
        return solve

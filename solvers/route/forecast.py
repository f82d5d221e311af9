"""The work and the memory of the interior-point and the matrix-free method, on large matrix blocks.

Work is in flops of a dense matrix product, so that a choice never depends on the clock. The weights
were measured on theta and nearest correlation problems of orders 50 to 500.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jordan import JordanAlgebra
from solvers.problems import LCP, SCHLCP
from solvers.problems.program import ConicProgram
from solvers.support.checks import is_operator
from solvers.support.matrices import row_indices

_ITERATIONS = 15  # of a usual interior-point run
_TRIALS, _PRODUCTS = 30, 200  # of a usual matrix-free run that succeeds
_MARGIN = 4  # the matrix-free method is tried if such a run is this many times the cheaper
# Times the cube of a block's order
_ITERATION, _TRIAL, _PRODUCT = 60, 20, 4
_SCHUR_ENTRY = 200  # to form one entry of a Schur complement
_SCALING_ENTRY = 3000  # to form one of P(w) and to pass it to a back end
_COORDINATE = 600  # for all the passes of one product over a coordinate
_ENTRY = 100  # for the two passes of one product over an entry of the data
_CALLS = 5e6  # for the Python round one product; an interior-point iteration has twenty times that
_SCHUR_COPIES, _SCALING_COPIES = 4, 10  # of the dense matrix, that an iteration holds at once


class Forecast(NamedTuple):
    """`work` and `floats` are a whole interior-point run's. The others are of single operations."""

    work: float
    floats: float
    trial: float
    product: float

    @property
    def favours_matrix_free(self) -> bool:
        return self.work > _MARGIN * self.spent(_TRIALS, _PRODUCTS)

    def spent(self, trials: int, products: int) -> float:
        return trials * self.trial + products * self.product


def _matrix_blocks(cone: JordanAlgebra) -> list[tuple[JordanAlgebra, slice | np.ndarray]]:
    return [(V, where) for V, where, _ in cone.parts if V.rank > 2 * V.blocks.count]


def _forecast(cone: JordanAlgebra, entries: int, factorisation: float, floats: float) -> Forecast:
    cubes = sum(
        float(((2.0 * V.blocks.sizes) ** 1.5).sum()) for V, _ in _matrix_blocks(cone)
    )  # a real block of order n has about n²/2 coordinates
    passes = _COORDINATE * cone.dim + _ENTRY * entries + _CALLS
    work = _ITERATIONS * (factorisation + _ITERATION * cubes + 20 * _CALLS)
    return Forecast(work, floats, _TRIAL * cubes + passes, _PRODUCT * cubes + passes)


def program_forecast(program: ConicProgram) -> Forecast:
    """A block ties its variables into a dense part of the Schur complement. A must be CSR."""
    A, m, n = program.A, program.equalities, program.c.size
    squares, cubes = 0.0, 0.0
    for V, where in _matrix_blocks(program.cone):
        rows = A[m:][where]
        blocks = V.blocks.owner[row_indices(rows)].astype(np.int64)
        pairs = blocks * n + rows.indices if V.blocks.count > 1 else None
        if pairs is None:
            sizes = np.array([np.count_nonzero(np.bincount(rows.indices))], dtype=float)
        else:
            sizes = np.bincount(np.unique(pairs) // n).astype(float)
        squares, cubes = squares + (sizes**2).sum(), cubes + (sizes**3).sum()
    factorisation = min(cubes, float(n) ** 3) / 3 + _SCHUR_ENTRY * squares
    entries = A.nnz + (0 if program.P is None else program.P.nnz)
    return _forecast(program.cone, entries, factorisation, _SCHUR_COPIES * min(squares, n**2))


def pair_forecast(problem: SCHLCP) -> Forecast:
    """P(w) is dense in each matrix block."""
    sizes = [V.blocks.sizes.astype(float) for V, _ in _matrix_blocks(problem.cone)]
    squares, cubes = (sum(float((each**k).sum()) for each in sizes) for k in (2, 3))
    maps = [problem.M] if isinstance(problem, LCP) else [problem.Q, problem.R, problem.F]
    entries = sum(A.size for A in maps if A is not None and not is_operator(A))
    factorisation = 2 * cubes / 3 + _SCALING_ENTRY * squares
    return _forecast(problem.cone, entries, factorisation, _SCALING_COPIES * squares)

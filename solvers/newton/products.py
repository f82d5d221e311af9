"""Newton systems that linearise a product, for the directions that the NT scaling does not give:

    QΔx + RΔs + FΔy = r,    EΔx + GΔs = t,

where E and G are linear maps that act on each block of the cone by itself.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra
from jordan.arrays import Array, Indices
from jordan.blas import matvec
from jordan.blocks import Pattern
from jordan.projection import Map
from solvers.linalg.dependent import Dependent
from solvers.problems import LCP, SCHLCP, Point, left_side, with_entries
from solvers.support.checks import Matrix
from solvers.support.matrices import dense, is_dense, or_one, row_peaks, scaled
from solvers.support.memory import require_memory
from solvers.support.tally import count_factorisation

_SMALL = 100  # equations; up to here, dense arrays cost less than the calls on sparse ones


def block_matrix(V: JordanAlgebra, apply: Map, among: Indices | slice = slice(None)) -> Matrix:
    """That of a map which keeps each block, in some blocks. One call gives a column of each."""
    starts, sizes = V.blocks.starts[among], V.blocks.sizes[among]
    require_memory(6 * float(np.square(sizes, dtype=float).sum()), "the blocks of this cone")
    pattern = Pattern.dense_blocks(starts, sizes)
    place = np.arange(V.dim) - V.blocks.starts[V.blocks.owner]
    columns = np.array([apply(1.0 * (place == j)) for j in range(sizes.max(initial=1))])
    values = columns[place[pattern.cols], pattern.rows]
    return sparse.csr_array((values, (pattern.rows, pattern.cols)), (V.dim, V.dim))


class ProductSystem:
    def __init__(self, problem: SCHLCP) -> None:
        self.problem, self._pivoted = with_entries(problem), Dependent()

    def factor(self, of_x: Map, of_s: Map) -> Callable[[Array, Array], Point]:
        """From E and G, the function that takes r and t to (Δx, Δs, Δy)."""
        problem, V = self.problem, self.problem.cone.kernel
        count_factorisation()
        E, G = block_matrix(V, of_x), block_matrix(V, of_s)
        K = self._matrix(E, G)
        rows = 1 / or_one(row_peaks(K))
        inverse = self._pivoted.factor(scaled(K, rows, np.ones(rows.size)))

        def rough(r: Array, t: Array) -> Point:
            if isinstance(problem, LCP):  # Δs = MΔx + r
                dx = inverse(rows * (t - G @ r))
                return Point(dx, matvec(problem.M, dx) + r, dx[:0])
            return Point(*np.split(inverse(rows * np.append(r, t)), [V.dim, 2 * V.dim]))

        def solve(r: Array, t: Array) -> Point:
            d = rough(r, t)
            return Point(*map(np.add, d, rough(r - left_side(problem, *d), t - E @ d.x - G @ d.s)))

        return solve

    def _matrix(self, E: Matrix, G: Matrix) -> Matrix:
        problem = self.problem
        if isinstance(problem, LCP):
            K = E + G @ problem.M
            return dense(K) if problem.q.size <= _SMALL else K
        maps = [problem.Q, problem.R, *([problem.F] if problem.free else [])]
        products = [E, G, *([None] if problem.free else [])]
        K = sparse.block_array([[*map(sparse.csr_array, maps)], products], format="csr")
        return K.toarray() if problem.q.size <= _SMALL or is_dense(problem.Q) else K

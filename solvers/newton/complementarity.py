"""The choice of a Newton system for an SCHLCP, and the one for an LCP.

With H = P(w)⁻¹, the equation dx + ds = p says Δs = G⁻'p - HΔx, which leaves
(Q - RH)Δx + FΔy = r - RG⁻'p. For an LCP that matrix is -(M + H).
"""

from __future__ import annotations

from jordan import JordanAlgebra
from jordan.arrays import Array
from solvers.linalg.dense import Solve
from solvers.linalg.sparse import Analyses
from solvers.newton.horizontal import DenseHorizontal, SparseHorizontal
from solvers.newton.sums import matrix_sum
from solvers.newton.system import ComplementaritySystem, Direction, NewtonSystem
from solvers.problems import LCP, SCHLCP, has_operators
from solvers.support.matrices import nonzeros
from solvers.support.memory import require_memory


def newton_system(
    problem: SCHLCP,
    regularisation: float = 0.0,
    *,
    pivoting: bool = False,
    analyses: Analyses | None = None,
) -> NewtonSystem:
    """The system that suits the problem. `pivoting` forbids shortcuts that need M ⪰ 0."""
    if has_operators(problem):
        from solvers.newton.krylov import KrylovSystem  # scipy.sparse.linalg is slow to import

        return KrylovSystem(problem)
    require_memory(
        10 * dense_entries(problem.cone), "the Newton system for this cone's matrix blocks"
    )
    if isinstance(problem, LCP):
        return StandardSystem(problem, regularisation, pivoting, analyses)
    entries = nonzeros(problem.Q) + nonzeros(problem.R)
    if problem.q.size**2 <= max(150**2, 8 * entries):
        return DenseHorizontal(problem)
    return SparseHorizontal(problem, regularisation, pivoting or not regularisation, analyses)


def dense_entries(cone: JordanAlgebra) -> float:
    """How many entries P(w) has in matrix blocks, where it is dense."""
    kernels = [V for V, _, _ in cone.parts if V.rank > 2 * V.blocks.count]
    return sum(float((V.blocks.sizes.astype(float) ** 2).sum()) for V in kernels)


class StandardSystem(ComplementaritySystem):
    _inverse: Solve | None = None

    def __init__(
        self, problem: LCP, regularisation: float, pivoting: bool, analyses: Analyses | None
    ) -> None:
        super().__init__(problem)
        self._sum = matrix_sum(problem.M, self.algebra, regularisation, pivoting, analyses)

    @property
    def flops(self) -> float:
        return self._sum.flops

    def factor_scaled(self) -> None:
        self._inverse = None  # free the old factors first
        self._inverse = self._sum.factor(self.nt.entries(inverse=True))
        self.centrality_correctors = self._sum.centrality_correctors

    def _solve(self, p: Array, r: Array) -> Direction:
        assert self._inverse is not None
        return self._direction(p, self._inverse(self.nt.unscale_s(p) - r), p[:0])

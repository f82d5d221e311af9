"""The Newton system of a problem with operators, by a preconditioned Krylov method.

With H = P(w)⁻¹ and c the size of the map, put Δx = (c + H)⁻¹u. That inverse scales each Peirce
component in w's frame, so it is cheap in any algebra. Then HΔx = u - cΔx, and the system reads

    (Q + cR)(c + H)⁻¹u - Ru + FΔy = r - RG⁻'p,

in which nothing grows as μ falls. For an LCP with M = cI, its matrix is -I.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import LinearOperator

from jordan.arrays import Array
from jordan.blas import matvec, norm
from solvers.linalg.dense import Solve
from solvers.linalg.krylov import gcrot, gmres, least_squares
from solvers.newton.system import ComplementaritySystem, Direction, KrylovError
from solvers.prepare.probed_scaling import row_sizes
from solvers.problems import LCP, SCHLCP
from solvers.support.operators import Operator

_ACCURATE = 1e-3  # the share of its residual that a solve leaves; refinement may ask again
_CORRECTOR, _PREDICTOR = 1e-2, 1e-1  # a long step gains no more, and a predictor only steers
_FAILED = 0.3  # a solve that leaves this much gives no direction


class KrylovSystem(ComplementaritySystem):
    is_iterative = True

    def __init__(self, problem: SCHLCP) -> None:
        super().__init__(problem)
        ones, maps = np.ones(self.algebra.dim), (problem.Q, problem.R)
        self._krylov = _Methods(all(A.has_adjoint() for A in maps if isinstance(A, Operator)))
        if isinstance(problem, LCP):
            self._c = row_sizes(problem.M, ones, problem.cone)
        else:
            self._c = ones * np.median(row_sizes(problem.Q, ones) / row_sizes(problem.R, ones))
        self._system = LinearOperator(
            (self.q.size,) * 2, self._forward, self._backward, dtype=float
        )

    def factor_scaled(self) -> None:
        w = self.nt.w * np.sqrt(self._c)
        self._damped = self.algebra.peirce_map(w, lambda a, b: abs(a * b) / (1 + abs(a * b)))

    def _forward(self, z: Array) -> Array:
        u, y = z[: self._c.size], z[self._c.size :]
        cx = self._damped(u)
        return self.image(cx / self._c, cx - u, y)

    def _backward(self, r: Array) -> Array:
        problem = self.problem
        Q, R = problem.Q.T @ r, problem.R.T @ r
        free = [problem.F.T @ r] if problem.free else []
        return np.concatenate([self._damped(Q / self._c + R) - R, *free])

    def predictor(self, r: Array) -> tuple[Array, Array]:
        return self._solve(-self.nt.point, r, _PREDICTOR)[3:]

    def corrector(self, p: Array, r: Array, share: float) -> Direction:
        return self._solve(p, share * r, _CORRECTOR)

    def _solve(self, p: Array, r: Array, share: float = _ACCURATE) -> Direction:
        # u starts at G⁻'p, which leaves a residual that is as small as the direction.
        n, push = p.size, self.nt.unscale_s(p)
        cx = self._damped(push)
        b = r - self.image(cx / self._c, cx, np.zeros(r.size - n))
        z = self._krylov.solve(self._system, b, share)
        return self._direction(p, (cx + self._damped(z[:n])) / self._c, z[n:])


class KrylovSum:
    """M + D, for an operator M and a diagonal D. It is solved for u = (c + D)z, as above."""

    centrality_correctors = 0
    flops = 0.0

    def __init__(self, M: Operator) -> None:
        self._M, self._c = M, row_sizes(M, np.ones(M.shape[1]))
        self._krylov = _Methods(has_adjoint=False)

    def factor(self, D: Array) -> Solve:
        def forward(u: Array) -> Array:
            z = u / (self._c + D)
            return matvec(self._M, z) + D * z

        system = LinearOperator(self._M.shape, forward, dtype=float)

        def solve(b: Array) -> Array:
            # A row with a huge D has a huge b too, which must not hide the others' errors.
            u = b * D / (self._c + D)
            return (u + self._krylov.solve(system, b - forward(u), _ACCURATE)) / (self._c + D)

        return solve


class _Methods:
    """Krylov methods, from the cheapest to the surest. One that fails is not tried again."""

    def __init__(self, has_adjoint: bool) -> None:
        self._left = [gmres, gcrot, *[least_squares] * has_adjoint]

    def solve(self, system: LinearOperator, b: Array, share: float) -> Array:
        if not np.isfinite(b).all():
            raise np.linalg.LinAlgError("the Newton system has overflowed")
        if not (size := norm(b)):
            return b
        for method in [*self._left]:
            z, converged = method(system, b, share)
            last = method is self._left[-1]
            if converged or (last and norm(b - matvec(system, z)) <= _FAILED * size):
                return z
            if not last:
                self._left.remove(method)
        raise KrylovError

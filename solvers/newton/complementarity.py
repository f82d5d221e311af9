"""Newton systems for Qx + Rs + Fy = q.

With H = P(w)⁻¹, the equation dx + ds = p says Δs = G⁻'p - HΔx, which leaves
(Q - RH)Δx + FΔy = r - RG⁻'p. For an LCP that matrix is -(M + H).
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan import NTScaling
from jordan.arrays import Array, Indices, largest
from jordan.blas import matvec
from solvers.linalg.dense import Solve, cholesky, lu
from solvers.linalg.sparse import Analyses, FixedPattern, Kind
from solvers.newton.system import Direction, NewtonSystem
from solvers.prepare.equilibration import mixed_order
from solvers.problems import LCP, SCHLCP, left_side
from solvers.support.checks import Matrix, require_memory
from solvers.support.matrices import dense, is_dense, is_symmetric, nonzeros, row_indices, scaled

_SINGULAR = 1e-5  # a random right-hand side that is missed by this much is outside the range
_DAMPING = 1e-10  # of the least-squares system: above rounding, and below what tol can see
_EMPTY_PIVOT = 1e-9  # for a zero on the diagonal; refinement removes its effect in a step or two


def newton_system(
    problem: SCHLCP,
    regularisation: float = 0.0,
    *,
    pivoting: bool = False,
    analyses: Analyses | None = None,
) -> NewtonSystem:
    """The system that suits the problem. `pivoting` forbids shortcuts that need M ⪰ 0."""
    for part in problem.cone.parts:
        sizes = part.algebra.blocks.sizes.astype(float)
        if part.algebra.rank > 2 * sizes.size:  # matrix blocks enter as dense blocks
            require_memory(10 * (sizes**2).sum(), "the Newton system for this cone's matrix blocks")
    if isinstance(problem, LCP):
        if is_dense(problem.M):
            return DenseLCP(problem, regularisation)
        return SparseLCP(problem, regularisation, pivoting, analyses)
    entries = nonzeros(problem.Q) + nonzeros(problem.R)
    if problem.q.size**2 <= max(150**2, 8 * entries):
        return DenseHorizontal(problem)
    mixed = regularisation > 0 and not pivoting and SparseMixed.suits(problem)
    return SparseMixed(problem) if mixed else SparseHorizontal(problem)


def inverse_scaling(nt: NTScaling) -> Matrix:
    """H as a sparse matrix, with its low-rank terms multiplied out."""
    n, pattern = nt.algebra.dim, nt.algebra.pattern
    entries = nt.entries(inverse=True), (pattern.rows, pattern.cols)
    H = sparse.csr_array(entries, shape=(n + pattern.extra,) * 2)
    return H[:n, :n] - H[:n, n:] @ H[n:, n:] @ H[n:, :n] if pattern.extra else H


class _Complementarity(NewtonSystem):
    _inverse: Solve | None = None

    def __init__(self, problem: SCHLCP) -> None:
        self.problem, self.algebra, self.q = problem, problem.cone.kernel, problem.q

    def image(self, x: Array, s: Array, y: Array) -> Array:
        return left_side(self.problem, x, s, y)

    def _solve_with(self, rhs: Array) -> Array:
        assert self._inverse is not None
        return self._inverse(rhs)

    def _direction(self, p: Array, x: Array, y: Array) -> Direction:
        dx = self.nt.scale_x(x)
        ds = p - dx
        return Direction(x, self.nt.unscale_s(ds), y, dx, ds)


class _Standard(_Complementarity):
    def _solve(self, p: Array, r: Array) -> Direction:
        return self._direction(p, self._solve_with(self.nt.unscale_s(p) - r), p[:0])


class DenseLCP(_Standard):
    def __init__(self, problem: LCP, regularisation: float) -> None:
        super().__init__(problem)
        self._M, self._regularisation = problem.M, regularisation
        self._definite = is_symmetric(problem.M)
        self._buffer = np.empty_like(problem.M)
        self.spare_solves = min(3, self.q.size // 300)

    def _matrix(self) -> Array:
        K: Array = self._buffer
        pattern = self.algebra.pattern
        np.copyto(K, self._M)
        if pattern.extra:
            H = inverse_scaling(self.nt).tocoo()
            K[H.row, H.col] += H.data
        else:
            K[pattern.rows, pattern.cols] += self.nt.entries(inverse=True)
        K.reshape(-1)[:: len(K) + 1] += self._regularisation
        return K

    def factor_scaled(self) -> None:
        self._inverse = cholesky(self._matrix()) if self._definite else None
        if self._inverse is None:
            self._definite = False
            self._inverse = lu(self._matrix())


class SparseLCP(_Standard):
    def __init__(
        self, problem: LCP, regularisation: float, pivoting: bool, analyses: Analyses | None
    ) -> None:
        super().__init__(problem)
        M, pattern, n = problem.M, self.algebra.pattern, self.q.size
        rows, cols, values = row_indices(M), M.indices, M.data
        kind: Kind = "general" if pivoting else "diagonal pivots"
        self._listed: slice | Indices = slice(None)
        if not pivoting and is_symmetric(M):
            kind, upper = "quasi-definite", np.flatnonzero(rows <= cols)
            rows, cols, values = rows[upper], cols[upper], values[upper]
            self._listed = np.flatnonzero(pattern.rows <= pattern.cols)
        self._padding = np.zeros(pattern.extra)
        self._matrix = FixedPattern(
            n + pattern.extra,
            np.concatenate([rows, np.arange(n), pattern.rows[self._listed]]),
            np.concatenate([cols, np.arange(n), pattern.cols[self._listed]]),
            np.concatenate([values, np.full(n, regularisation)]),
            kind,
            analyses,
        )

    def factor_scaled(self) -> None:
        self._inverse = None  # free the old factors first
        self._inverse = self._matrix.factor(self.nt.entries(inverse=True)[self._listed])
        self.spare_solves = self._matrix.spare_solves

    def _solve_with(self, rhs: Array) -> Array:
        if not self._padding.size:
            return super()._solve_with(rhs)
        return super()._solve_with(np.concatenate([rhs, self._padding]))[: rhs.size]


class _Horizontal(_Complementarity):
    """Dependent equations or free variables make the matrix singular at every point.

    The first factorisation shows that, and from then on the direction is the least-squares one.
    """

    _singular: bool | None = None

    def _matrix(self) -> Matrix:
        raise NotImplementedError

    def factor_scaled(self) -> None:
        K = self._matrix()
        if not self._singular:
            try:
                self._inverse = _general_inverse(K)
            except np.linalg.LinAlgError:
                self._singular = True
        if self._singular is None:
            probe = np.random.default_rng(0).standard_normal(K.shape[0])
            self._singular = not largest(matvec(K, self._solve_with(probe)) - probe) < _SINGULAR
        if self._singular:
            size, K = K.shape[0], sparse.csr_array(K)
            damping = _DAMPING * sparse.eye_array(size)
            augmented = _general_inverse(sparse.block_array([[damping, K], [K.T, -damping]]))
            self._inverse = lambda b: augmented(np.concatenate([b, np.zeros(size)]))[size:]


def _general_inverse(K: Matrix) -> Solve:
    if is_dense(K):
        return lu(K.copy())
    K = K.tocoo()
    return FixedPattern(K.shape[0], K.row, K.col, np.zeros(0), "general").factor(K.data)


class DenseHorizontal(_Horizontal):
    def __init__(self, problem: SCHLCP) -> None:
        super().__init__(problem)
        self._Q, self._R = dense(problem.Q), dense(problem.R)
        self._F = dense(problem.F) if problem.free else np.zeros((self.q.size, 0))

    def _matrix(self) -> Array:
        H = inverse_scaling(self.nt)
        self._columns = 1 / (1 + H.diagonal())
        return np.hstack([(self._Q - self._R @ H) * self._columns, self._F])

    def _solve(self, p: Array, r: Array) -> Direction:
        solution = self._solve_with(r - matvec(self._R, self.nt.unscale_s(p)))
        return self._direction(p, solution[: p.size] * self._columns, solution[p.size :])


class SparseHorizontal(_Horizontal):
    """The unreduced system in (Δx, low-rank terms, Δs, Δy), since RH could fill in."""

    def __init__(self, problem: SCHLCP) -> None:
        super().__init__(problem)
        self._wide = self.algebra.dim + self.algebra.pattern.extra
        gap = sparse.csr_array((self.q.size, self.algebra.pattern.extra))
        blocks = [problem.Q, gap, problem.R, *([problem.F] if problem.free else [])]
        self._equations = sparse.hstack([sparse.csr_array(block) for block in blocks], "csr")

    def _matrix(self) -> Matrix:
        n, pattern, wide = self.algebra.dim, self.algebra.pattern, self._wide
        values = np.concatenate([self.nt.entries(inverse=True), np.ones(n)])
        rows = np.concatenate([pattern.rows, np.arange(n)])
        cols = np.concatenate([pattern.cols, wide + np.arange(n)])
        self._rows = np.zeros(wide)
        np.maximum.at(self._rows, rows, np.abs(values))
        shape = (wide, self._equations.shape[1])
        centring = sparse.csr_array((values / self._rows[rows], (rows, cols)), shape=shape)
        return sparse.vstack([self._equations, centring], "csr")

    def _solve(self, p: Array, r: Array) -> Direction:
        n, wide = p.size, self._wide
        rhs = np.concatenate([r, self.nt.unscale_s(p) / self._rows[:n], np.zeros(wide - n)])
        solution = self._solve_with(rhs)
        return self._direction(p, solution[:n], solution[wide + n :])


class SparseMixed(_Horizontal):
    """Each sᵢ is in one equation of its own, as in optimality conditions.

    With that equation on the diagonal, the reduced matrix is usually symmetric in structure.
    """

    @staticmethod
    def suits(problem: SCHLCP) -> bool:
        return mixed_order(problem) is not None and not problem.cone.pattern.extra

    def __init__(self, problem: SCHLCP) -> None:
        super().__init__(problem)
        self._order = mixed_order(problem)
        F = problem.F if problem.free else (self.q.size, 0)
        self._Q, self._R, self._F = (
            sparse.csr_array(A)[self._order] for A in (problem.Q, problem.R, F)
        )

    def _matrix(self) -> Matrix:
        H = inverse_scaling(self.nt)
        self._scale = np.r_[(1 + H.diagonal()) ** -0.5, np.ones(self._F.shape[1])]
        return scaled(
            sparse.hstack([self._Q - self._R @ H, self._F], "csr"), self._scale, self._scale
        )

    def other_levels(self) -> list[int]:
        return [1] if self.level == 0 else []

    def factor_scaled(self) -> None:
        """Level 0 pivots on the diagonal, which keeps the factors sparse; level 1 pivots freely."""
        if self.level:
            return super().factor_scaled()
        from solvers.linalg.superlu import diagonal_pivots

        K = self._matrix()
        # A zero on the diagonal takes the sign that eliminating its neighbours will give it.
        signs, coupling = np.sign(K.diagonal()), K.multiply(K.T)
        for _ in range(2):
            signs = np.where(signs != 0, signs, -np.sign(coupling @ signs))
        shift = np.where(K.diagonal() == 0, _EMPTY_PIVOT, 0.0) * np.where(signs < 0, -1, 1)
        self._inverse = diagonal_pivots(K + sparse.diags_array(shift))

    def _solve(self, p: Array, r: Array) -> Direction:
        rhs = r[self._order] - self._R @ self.nt.unscale_s(p)
        solution = self._scale * self._solve_with(self._scale * rhs)
        return self._direction(p, solution[: p.size], solution[p.size :])

"""Newton systems for Qx + Rs + Fy = q, whose reduced matrix is [Q - RH, F] with H = P(w)⁻¹."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from jordan import NTScaling
from jordan.arrays import Array, runs
from jordan.blas import matvec
from solvers.linalg.dense import lu_flops
from solvers.linalg.dependent import Dependent
from solvers.linalg.sparse import Analyses, FixedPattern
from solvers.newton.sums import SparseSum, multiplied_out
from solvers.newton.system import ComplementaritySystem, Direction
from solvers.prepare.mixed import MixedForm, mixed_form
from solvers.problems import SCHLCP
from solvers.support.matrices import dense, or_one

# From r and G⁻'p to Δx and Δy in a row
Reduction = Callable[[Array, Array], Array]


class DenseHorizontal(ComplementaritySystem):
    def __init__(self, problem: SCHLCP) -> None:
        super().__init__(problem)
        self._Q, self._R, self._pivoted = dense(problem.Q), dense(problem.R), Dependent()
        self._F = dense(problem.F) if problem.free else np.zeros((self.q.size, 0))

    @property
    def flops(self) -> float:
        return lu_flops(self.q.size)

    def factor_scaled(self) -> None:
        H = multiplied_out(self.algebra.pattern, self.algebra.dim, self.nt.entries(inverse=True))
        self._columns = 1 / (1 + H.diagonal())
        K = np.hstack([(self._Q - self._R @ H) * self._columns, self._F])
        self._inverse = self._pivoted.factor(K)

    def _solve(self, p: Array, r: Array) -> Direction:
        solution = self._inverse(r - matvec(self._R, self.nt.unscale_s(p)))
        return self._direction(p, solution[: p.size] * self._columns, solution[p.size :])


class SparseHorizontal(ComplementaritySystem):
    """Level 0 is the reduced matrix, analysed once. Level 1 is the whole system, freely pivoted."""

    _reduction: Reduction | None = None

    def __init__(
        self,
        problem: SCHLCP,
        regularisation: float = 0.0,
        pivoting: bool = True,
        analyses: Analyses | None = None,
    ) -> None:
        super().__init__(problem)
        self.regularisation, self._shift, self._analyses = int(pivoting), regularisation, analyses

    @cached_property
    def _reduced(self) -> _Mixed | _Reduced:
        if (form := mixed_form(self.problem)) is None:
            return _Reduced(self.problem)
        return _Mixed(self.problem, form, self._shift, self._analyses)

    @cached_property
    def _whole(self) -> _Unreduced:
        return _Unreduced(self.problem)

    @property
    def flops(self) -> float:
        return 0.0 if self.regularisation else self._reduced.matrix.flops

    def other_regularisations(self) -> list[int]:
        return [1] if self.regularisation == 0 else []

    def factor_scaled(self) -> None:
        self._reduction = None  # free the old factors first
        self._reduction = (self._whole if self.regularisation else self._reduced).factor(self.nt)
        self.centrality_correctors = (
            0 if self.regularisation else self._reduced.matrix.centrality_correctors
        )

    def _solve(self, p: Array, r: Array) -> Direction:
        assert self._reduction is not None
        solution = self._reduction(r, self.nt.unscale_s(p))
        return self._direction(p, solution[: p.size], solution[p.size :])


class _Mixed:
    """An LCP with free variables, whose matrix is often symmetric up to its rows' factors."""

    def __init__(
        self, problem: SCHLCP, form: MixedForm, regularisation: float, analyses: Analyses | None
    ) -> None:
        V, self._form = problem.cone.kernel, form
        bare = np.arange(problem.q.size) >= V.dim
        self.matrix = SparseSum(form.M, V, regularisation, analyses=analyses, bare=bare)

    def factor(self, nt: NTScaling) -> Reduction:
        inverse = self.matrix.factor(nt.entries(inverse=True))

        def solve(r: Array, b: Array) -> Array:
            rhs = -self._form.rows(r)
            rhs[: b.size] += b
            return inverse(rhs)

        return solve


class _Reduced:
    """[Q - RH, F], followed by the rows and columns of H's low-rank terms."""

    def __init__(self, problem: SCHLCP) -> None:
        V, size, self._R = problem.cone.kernel, problem.q.size, problem.R
        pattern, n, R = V.pattern, V.dim, sparse.csc_array(problem.R)
        i, j = (side + (size - n) * (side >= n) for side in (pattern.rows, pattern.cols))
        inner, outer = np.flatnonzero(i < n), np.flatnonzero(i >= n)
        lengths = np.diff(R.indptr)[i[inner]]
        places = runs(R.indptr[i[inner]], lengths)
        self._sources = np.r_[np.repeat(inner, lengths), outer]
        self._weights = np.r_[-R.data[places], np.ones(outer.size)]
        blocks = [problem.Q, *([problem.F] if problem.free else [])]
        fixed = sparse.hstack([sparse.csr_array(block) for block in blocks], "coo")
        self._fixed, self._padding = fixed.data, np.zeros(pattern.extra)
        self._columns = np.r_[fixed.col, j[self._sources]]
        self._diagonal = np.flatnonzero(i == j)
        self._diagonal = self._diagonal[np.argsort(i[self._diagonal])][:n]
        rows = np.r_[fixed.row, R.indices[places], i[outer]]
        self._size = size + pattern.extra
        self.matrix = FixedPattern(self._size, rows, self._columns, np.zeros(0), "matched")

    def factor(self, nt: NTScaling) -> Reduction:
        entries, scale = nt.entries(inverse=True), np.ones(self._size)
        scale[: self._diagonal.size] = 1 / (1 + entries[self._diagonal])
        values = np.concatenate([self._fixed, self._weights * entries[self._sources]])
        inverse = self.matrix.factor(values * scale[self._columns])
        return lambda r, b: (scale * inverse(np.r_[r - self._R @ b, self._padding]))[: r.size]


class _Unreduced:
    """The system in (Δx, low-rank terms, Δs, Δy)."""

    def __init__(self, problem: SCHLCP) -> None:
        V, self._pivoted = problem.cone.kernel, Dependent()
        gap = sparse.csr_array((problem.q.size, V.pattern.extra))
        blocks = [problem.Q, gap, problem.R, *([problem.F] if problem.free else [])]
        self._equations = sparse.hstack([sparse.csr_array(block) for block in blocks], "csr")

    def factor(self, nt: NTScaling) -> Reduction:
        n, pattern = nt.algebra.dim, nt.algebra.pattern
        wide = n + pattern.extra
        values = np.concatenate([nt.entries(inverse=True), np.ones(n)])
        rows, cols = np.r_[pattern.rows, :n], np.r_[pattern.cols, wide : wide + n]
        peaks = np.zeros(wide)
        np.maximum.at(peaks, rows, np.abs(values))
        shape, peaks = (wide, self._equations.shape[1]), or_one(peaks)
        centring = sparse.csr_array((values / peaks[rows], (rows, cols)), shape=shape)
        inverse = self._pivoted.factor(sparse.vstack([self._equations, centring], "csr"))

        def solve(r: Array, b: Array) -> Array:
            solution = inverse(np.concatenate([r, b / peaks[:n], np.zeros(pattern.extra)]))
            return np.concatenate([solution[:n], solution[wide + n :]])

        return solve

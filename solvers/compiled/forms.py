"""Each kind of problem in the core's one form (see core/problem.py), and its points back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from operator import is_
from typing import Any, Generic, TypeVar

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra, Orthant, Product, SecondOrder
from jordan.arrays import Array
from solvers import compiled
from solvers.compiled.phases import INFEASIBLE
from solvers.linalg.dense import lu
from solvers.prepare.contact_scaling import Relaxed
from solvers.prepare.mixed import mixed_form
from solvers.problems import LCP, SCHLCP, Point, Problem
from solvers.problems.box import BoxLCP, to_pairs
from solvers.problems.friction import FrictionProblem
from solvers.problems.program import ConicProgram, with_open_rows, without_open_rows
from solvers.result import Status
from solvers.structure.transform import Ray
from solvers.support.checks import Matrix, is_finite
from solvers.support.matrices import dense, is_dense

P = TypeVar("P", bound=Problem)
Runs = list[int]  # the size of each second-order cone, or -k for k half-lines
Numbers = tuple[float, float, float, float, float]  # the core's residuals, and a program's value

_MOST_ENTRIES = 400_000  # of a matrix: with more, a factorisation is too much work for the core
_MOST_UNKNOWNS = 12_000  # with more, NumPy's calls cost little beside the work on their vectors
# Of a sparse program's A. With more, presolve pays, and a failure here would double the time.
_MOST_COEFFICIENTS = 20_000
_WIDEST_CONE = 200  # a wider one would add a dense block that NumPy's loop avoids
_FEW_ENTRIES = 1600  # of a full matrix, which is then stored dense whatever it holds
_FULL, _HOLLOW = 0.25, 0.05  # shares of nonzero entries from which the other storage is faster
_STATES = np.array(["open", "stick", "slide"])


def runs_of(cone: JordanAlgebra) -> Runs | None:
    """None if it has other parts. A user's subclass may override anything, so it is one."""
    if type(cone) is Orthant:
        return [-cone.dim]
    runs = []
    for leaf in cone.leaves() if type(cone) is Product else (cone,):
        if type(leaf) is Orthant or (type(leaf) is SecondOrder and leaf.dim < 2):
            runs.append(-leaf.dim)
        elif type(leaf) is SecondOrder and leaf.dim <= _WIDEST_CONE:
            runs.append(leaf.dim)
        else:
            return None
    return runs


def _is_better_dense(matrix: Matrix) -> bool:
    size = matrix.shape[0] * matrix.shape[1]
    if size <= _FEW_ENTRIES:
        return True
    if is_dense(matrix):
        return bool(matrix[0].all() or np.count_nonzero(matrix) > _HOLLOW * size)
    return bool(matrix.nnz > _FULL * size)


def _rows(matrix: Matrix, as_dense: bool) -> Any:
    if as_dense:
        return compiled.EXTENSION.dense_rows(np.ascontiguousarray(dense(matrix)), *matrix.shape)
    csr = sparse.csr_array(matrix) if is_dense(matrix) else matrix.tocsr()
    starts = np.ascontiguousarray(csr.indptr, np.int32)
    indices = np.ascontiguousarray(csr.indices, np.int32)
    values = np.ascontiguousarray(csr.data)
    return compiled.EXTENSION.sparse_rows(starts, indices, values, csr.shape[1])


def square_rows(matrix: Matrix) -> Any:
    """None if it is too large. The size of a sparse matrix is its number of entries."""
    if type(matrix) is np.ndarray and matrix.size <= _FEW_ENTRIES:
        return compiled.EXTENSION.dense_rows(np.ascontiguousarray(matrix), *matrix.shape)
    is_modest = matrix.size <= _MOST_ENTRIES and matrix.shape[0] <= _MOST_UNKNOWNS
    return _rows(matrix, _is_better_dense(matrix)) if is_modest else None


class Form(ABC, Generic[P]):
    """It keeps its core from one problem to the next, while the pattern stays the same.

    `is_checked` says that the core's check may stand in for the judge.
    """

    problem: P
    size: int
    core: Any = None
    is_checked = True
    _matrices: tuple[Matrix, ...] = ()
    _shape: tuple[Any, ...] = ()

    @abstractmethod
    def load(self, problem: P) -> bool:
        """Says whether the core takes the problem."""

    @abstractmethod
    def rows(self) -> Any:
        """K, or None."""

    def _hold(self, matrices: tuple[Matrix, ...], *shape: Any) -> bool:
        """Brings the core's K up to date. `shape` has the other arguments of a `Core`."""
        is_alike = shape == self._shape
        if not (is_alike and all(map(is_, matrices, self._matrices))):
            rows, core, self.core, self._shape = self.rows(), self.core, None, ()
            if rows is not None:
                is_kept = is_alike and core is not None and core.set_matrix(rows)
                self.core = core if is_kept else compiled.EXTENSION.Core(rows, *shape)
            self._matrices, self._shape = matrices, shape
        return self.core is not None and bool(self.core.flops < np.inf)

    def begin(self, tol: float, start: Point | None) -> None:
        if start is None:
            self.core.begin(tol, None, None)
        else:
            self.core.begin(tol, *map(np.ascontiguousarray, self.from_user(start)))

    def from_user(self, point: Point) -> tuple[Array, Array]:
        if not point.y.size:
            return point.x, point.s
        return np.append(point.x, point.y), np.append(point.s, 0 * point.y)

    def to_user(self, z: Array, w: Array) -> Point:
        """As the judge takes it."""
        return Point(z, w, z[:0])

    def presented(self, z: Array, w: Array) -> Point:
        return self.to_user(z, w)

    def ray_to_user(self, u: Array) -> Ray:
        return Status.INFEASIBLE, u

    def certificate(self, u: Array) -> Array:
        """As the user gets it."""
        return u

    @abstractmethod
    def pairs(self, point: Point) -> tuple[JordanAlgebra, Point]:
        """The elements whose product goes to 0, for a trace."""

    def facts(self, numbers: Numbers) -> dict[str, Any]:
        """The fields of a `Result` that depend on the kind."""
        return {"residuals": {"equations": numbers[0], "gap": numbers[1], "natural": numbers[2]}}


class StandardForm(Form[LCP]):
    def load(self, problem: LCP) -> bool:
        self.problem, self.size, runs = problem, problem.q.size, runs_of(problem.cone)
        if runs is None or problem.weight is not None or not self.size:
            return False
        if not self._hold((problem.M,), 0, 0, runs, "lcp"):
            return False
        self.core.set_constants(0, problem.q, self.size)
        return True

    def rows(self) -> Any:
        return square_rows(self.problem.M)

    def pairs(self, point: Point) -> tuple[JordanAlgebra, Point]:
        return self.problem.cone, point


class HorizontalForm(Form[SCHLCP]):
    """Solved for s: row by row if each sᵢ has its own equation, or else by the LU of [R, F]."""

    is_checked = False

    @np.errstate(all="ignore")
    def load(self, problem: SCHLCP) -> bool:
        self.problem, self.size, runs = problem, problem.q.size, runs_of(problem.cone)
        if runs is None or problem.weight is not None or not problem.cone.dim:
            return False
        if not self._hold((problem.Q, problem.R, problem.F), 0, 0, runs, "lcp"):
            return False
        self._solved = self._mixed.rows(problem.q) if self._mixed else self._inverse(problem.q)
        self.size = problem.q.size if self._mixed else problem.cone.dim
        self.core.set_constants(0, self._solved, self.size)
        return True

    def rows(self) -> Any:
        problem = self.problem
        if max(problem.Q.size, problem.R.size) > _MOST_ENTRIES:
            return None
        self._mixed = mixed_form(problem)
        if self._mixed is not None:
            return square_rows(self._mixed.M)
        if problem.q.size**2 > _MOST_ENTRIES or not _is_better_dense(problem.Q):
            return None
        try:
            self._inverse = lu(
                np.hstack([dense(A) for A in (problem.R, problem.F) if A is not None])
            )
        except np.linalg.LinAlgError:
            return None
        self._map = -self._inverse(dense(problem.Q))
        return square_rows(self._map[: problem.cone.dim])

    def from_user(self, point: Point) -> tuple[Array, Array]:
        return super().from_user(point) if self._mixed else point[:2]

    def to_user(self, z: Array, w: Array) -> Point:
        n = self.problem.cone.dim
        return Point(z[:n], w[:n], z[n:] if self._mixed else self._map[n:] @ z + self._solved[n:])

    def ray_to_user(self, u: Array) -> Ray:
        whole = np.zeros(self.problem.q.size)
        if self._mixed:
            whole[self._mixed.order] = u * self._mixed.factors
            return Status.INFEASIBLE, whole
        return Status.INFEASIBLE, u @ self._inverse(np.eye(whole.size))[: u.size]

    def pairs(self, point: Point) -> tuple[JordanAlgebra, Point]:
        return self.problem.cone, point


class BoxForm(Form[BoxLCP]):
    def load(self, problem: BoxLCP) -> bool:
        self.problem, self.size = problem, problem.q.size
        if not (self.size and self._hold((problem.M,), 0, 0, [], "box")):
            return False
        self.core.set_constants(0, problem.q, self.size)
        self.core.set_bounds(problem.lower, problem.upper)
        return True

    def rows(self) -> Any:
        return square_rows(self.problem.M)

    def pairs(self, point: Point) -> tuple[JordanAlgebra, Point]:
        pairs = to_pairs(self.problem, point)
        return Orthant(pairs.x.size), pairs

    def facts(self, numbers: Numbers) -> dict[str, Any]:
        return {"residuals": {"equations": numbers[0], "natural": numbers[2]}}


class FrictionForm(Form[FrictionProblem]):
    """The judge of a problem with further equations must solve them, so the core leaves it that."""

    def load(self, problem: FrictionProblem) -> bool:
        (K, c), runs = problem.stacked, [problem.dimension] * problem.mu.size
        self.problem, self.size, self.is_checked = problem, c.size, c.size == problem.size
        if not (runs and self._hold((K,), 0, 0, runs, "friction")):
            return False
        self.core.set_constants(0, c, self.size)
        self.core.set_friction(problem.mu)
        return True

    def rows(self) -> Any:
        return square_rows(self.problem.stacked[0])

    def from_user(self, point: Point) -> tuple[Array, Array]:
        """What a start leaves unknown is taken from the equations, or else as 0."""
        z, w = super().from_user(point)
        if is_finite(z) and is_finite(w):
            return z, w
        z, n = np.nan_to_num(z), point.x.size
        with np.errstate(all="ignore"):
            return z, np.where(np.isnan(w), self.problem.image(z[:n], z[n:]), w)

    def to_user(self, z: Array, w: Array) -> Point:
        n = self.problem.size
        return Point(z[:n], w[:n], z[n:])

    def ray_to_user(self, u: Array) -> Ray:
        return Status.INFEASIBLE, np.append(u[: self.problem.size], -u[self.problem.size :])

    def pairs(self, point: Point) -> tuple[JordanAlgebra, Point]:
        return self.problem.cone, Relaxed(self.problem).from_user(point)

    def facts(self, numbers: Numbers) -> dict[str, Any]:
        self.core.contact_states(states := np.empty(self.problem.mu.size, np.int32))
        residuals = {"equations": 0.0, "natural": numbers[2]}  # u is worked out from r
        return {"residuals": residuals, "contacts": _STATES.take(states)}


class ProgramForm(Form[ConicProgram]):
    def load(self, problem: ConicProgram) -> bool:
        self._given, program, n = problem, without_open_rows(problem), problem.c.size
        self.problem, self.size, runs = program, n + program.b.size, runs_of(program.cone)
        if runs is None or not n:
            return False
        self.is_checked = not program.is_nearly_convex  # the judge has a remark to make
        if not self._hold((program.A, program.P), n, n + program.equalities, runs, "program"):
            return False
        self.core.set_constants(0, program.c, n)
        self.core.set_constants(n, program.b, program.b.size)
        self.core.offset = program.offset
        return True

    def rows(self) -> Any:
        A, P, n = self.problem.A, self.problem.P, self.problem.c.size
        if A.size + (0 if P is None else P.size) > _MOST_ENTRIES:
            return None
        deciding = A if A.shape[0] or P is None else P
        as_dense = n * n <= _MOST_ENTRIES and _is_better_dense(deciding)
        if not as_dense and A.size > _MOST_COEFFICIENTS:
            return None
        if P is not None:
            return compiled.EXTENSION.conditions(_rows(P, as_dense), _rows(A, as_dense))
        if as_dense:
            zero = _rows(np.zeros((n, n)), as_dense)
        else:
            zero = compiled.EXTENSION.Rows(n, 0, as_dense, n)
        return compiled.EXTENSION.conditions(zero, _rows(A, as_dense))

    def from_user(self, point: Point) -> tuple[Array, Array]:
        return np.concatenate([point.x, point.y]), np.concatenate([0 * point.x, point.s])

    def to_user(self, z: Array, w: Array) -> Point:
        n = self.problem.c.size
        return Point(z[:n], w[n:], z[n:])

    def presented(self, z: Array, w: Array) -> Point:
        return with_open_rows(self._given, self.to_user(z, w))

    def ray_to_user(self, u: Array) -> Ray:
        return Status.INFEASIBLE, u[self.problem.c.size :]

    def certificate(self, u: Array) -> Array:
        return self.presented(u, u).y

    def pairs(self, point: Point) -> tuple[JordanAlgebra, Point]:
        m = self.problem.equalities
        return self.problem.cone, Point(point.y[m:], point.s[m:], point.x)

    def facts(self, numbers: Numbers) -> dict[str, Any]:
        primal, dual, gap, slackness, value = numbers
        residuals = {"primal": primal, "dual": dual, "gap": gap, "complementarity": slackness}
        value = np.inf if self.core.phase == INFEASIBLE else value + self.problem.offset
        return {"residuals": residuals, "objective": self.problem.sense * value}

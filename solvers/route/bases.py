"""A problem over the orthant, rewritten as an LCP about one complementary basis."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import linalg

from jordan.arrays import Array, Indices, Mask, largest, smallest
from solvers.linalg.dense import Solve
from solvers.prepare.equilibration import Equilibration, Scaling
from solvers.problems import LCP, Point
from solvers.support.matrices import dense, or_one, power_of_two
from solvers.toolkit.method import Halt
from solvers.trace import Iterate

_DEPENDENT = 1e-10  # a pivot of equilibrated columns that is this small comes from rounding
_NOISE = 1e-14  # the share of its terms that rounding leaves in a row of a few hundred
_MOST_RESCALINGS = 4  # each gains 15 digits in the smallest rows


class Pivotable:
    """The dense columns, equilibrated, with any dependent equations and free variables left out."""

    def __init__(self, of: Equilibration) -> None:
        problem, n = of.problem, of.problem.cone.dim
        ones = np.ones(n)
        self.is_standard = isinstance(problem, LCP)
        self.scaling = Scaling(ones, ones, ones, ones[:0]) if self.is_standard else of.by_rows
        if not self.is_standard:
            problem = self.scaling.problem(problem)
        F = dense(problem.F) if problem.free else np.zeros((n, 0))
        Q, R = dense(problem.Q), dense(problem.R)
        self.rows = np.arange(problem.q.size)
        self.free = np.sort(_independent(F))
        if self.free.size < problem.free:
            self.rows = _independent(np.hstack([Q, R, F]).T)[: n + self.free.size]
            Q, R, F = Q[self.rows], R[self.rows], F[np.ix_(self.rows, self.free)]
        self.Q, self.R, self.F, self.q = Q, R, F, problem.q[self.rows]

    def first_form(self, wanted: Mask | None = None) -> BasicForm:
        """About the basis that swaps these pairs, or none; or else about one near that."""
        none = np.zeros(self.Q.shape[1], dtype=bool)
        if wanted is None and self.is_standard:
            return BasicForm(self, none)
        if wanted is not None and self._is_basis(wanted):
            return BasicForm(self, wanted)
        for near in [none] if wanted is None else [wanted, none]:
            if self._is_basis(swapped := self._completed(near)):
                return BasicForm(self, swapped)
        raise Halt("no complementary basis was found to pivot from; try the default method")

    def _completed(self, wanted: Mask) -> Mask:
        """For a sufficient pair, the other columns complete a largest independent set of these."""
        columns = np.where(wanted, self.Q, self.R)
        free = linalg.null_space(self.F.T).T @ columns if self.F.size else columns
        kept, swapped = _independent(free / or_one(np.abs(columns).max(axis=0, initial=0))), ~wanted
        swapped[kept] = wanted[kept]
        return swapped

    def _is_basis(self, swapped: Mask) -> bool:
        basis = np.hstack([np.where(swapped, self.Q, self.R), self.F])
        return _independent(basis / or_one(np.abs(basis).max(axis=0, initial=0))).size == len(
            basis.T
        )


class BasicForm:
    """s = Mx + q, after y is eliminated and the `swapped` xᵢ have changed names with their sᵢ."""

    def __init__(self, source: Pivotable, swapped: Mask) -> None:
        self._source, self.swapped, n = source, swapped, swapped.size
        self._is_given = source.is_standard and not swapped.any()
        self._values = source.q
        if not self._is_given:
            basis = np.hstack([np.where(swapped, source.Q, source.R), source.F])
            self._inverse, self._values = _solved_row_by_row(basis, source.q)
        self.q = self._values[:n]

    @cached_property
    def _slopes(self) -> Array:
        others = -np.where(self.swapped, self._source.R, self._source.Q)
        return others if self._is_given else self._inverse @ others

    @property
    def M(self) -> Array:
        return self._slopes[: self.swapped.size]

    def iterate(self, x: Array, s: Array, error: float, kind: str) -> Iterate:
        source, n = self._source, x.size
        y = np.zeros(source.scaling.y.size)
        y[source.free] = self._values[n:] + self._slopes[n:] @ x
        point = Point(np.where(self.swapped, s, x), np.where(self.swapped, x, s), y)
        return Iterate(*source.scaling.to_user(point), 0.0, kind, error)

    def multipliers(self, ray: Array) -> Array:
        """A ray of this form's x, as a combination of the problem's equations."""
        scaling = self._source.scaling
        u, ray = (
            np.zeros(scaling.rows.size),
            ray * scaling.x * scaling.s,
        )  # monotone as the user has it
        u[self._source.rows] = ray if self._is_given else ray @ self._inverse[: ray.size]
        return u * scaling.rows


def _independent(columns: Array) -> Indices:
    """A largest independent set of equilibrated columns, the best conditioned first."""
    if not columns.size:
        return np.zeros(0, dtype=np.intp)
    triangle, order = linalg.qr(columns, mode="r", pivoting=True, check_finite=False)
    chosen: Indices = order[: np.count_nonzero(np.abs(triangle.diagonal()) > _DEPENDENT)]
    return chosen


def _solved_row_by_row(B: Array, q: Array) -> tuple[Array, Array]:
    """B⁻¹, and the z with Bz = q to the rounding of each row's own terms; noise in z is set to 0.

    Pivoting is that accurate once the rows are divided by their terms (Skeel's scaling).
    """
    if not q.size:
        return B, q
    rows = 1 / power_of_two(or_one(np.abs(B).max(axis=1)))
    for _ in range(_MOST_RESCALINGS):
        used, solve = rows, _factored(B * rows[:, None])
        z = solve(q * rows)
        z += solve((q - B @ z) * rows)
        terms = np.abs(B) @ np.abs(z) + np.abs(q)
        if not terms.any() or largest((q - B @ z) / or_one(terms)) <= _NOISE:
            break
        rows = 1 / power_of_two(np.maximum(terms, smallest(terms[q != 0])))
    inverse = solve(np.diag(used))
    return inverse, np.where(np.abs(z) > _NOISE * (np.abs(inverse) @ terms), z, 0.0)


def _factored(matrix: Array) -> Solve:
    """LU with row exchanges. `lu` factors the transpose, and so would exchange columns."""
    factors, pivots, info = linalg.lapack.dgetrf(matrix)
    if info:
        raise np.linalg.LinAlgError("the basis is singular")
    return lambda b: linalg.lapack.dgetrs(factors, pivots, b)[0]

"""Lemke's paths, on a dense tableau."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas

from jordan.arrays import Array, Mask
from solvers.judges.complementarity import ComplementarityJudge
from solvers.prepare.equilibration import Equilibration
from solvers.problems import LCP
from solvers.result import Status
from solvers.route.attempt import Context, Events, Proof, Suspect
from solvers.route.bases import BasicForm, Pivotable
from solvers.toolkit.method import Halt

LARGEST_PIVOTED = 3000  # where pivoting is one attempt among others
_MOST_PATHS = 8  # each resolves some eleven digits, so this spans data 1e80 apart
_NOISE = 1e-11  # of the largest entry: the rounding that thousands of pivots gather
_BASIS_FLOPS = 10  # times n³: the pivoted QRs that find an SCHLCP's first basis
_TIE = 1e-12  # ratios that agree to this are equal


def pivots(context: Context[ComplementarityJudge], cover: Array | None = None) -> Events:
    """A path settles the largest violations, and a fresh one from its last basis the next."""
    judge, corner = context.judge, context.corner
    if not isinstance(judge.standard, LCP):
        context.clock.require_time_for(_BASIS_FLOPS * judge.problem.q.size**3)
    pivotable = Pivotable(Equilibration(judge.structure))
    form = pivotable.first_form(corner)
    for path in range(_MOST_PATHS):
        covered = np.ones(form.q.size) if cover is None else cover
        if not path and (corner is not None or pivotable.free.size):
            covered = covered * _multipliers(form, corner)
        tableau = Tableau(form.M, form.q, covered)
        yield form.iterate(*tableau.point(), "pivot" if path else "start")
        if path and not (form.q < 0).any():
            break
        while tableau.pivot():
            yield form.iterate(*tableau.point(), "pivot")
        if tableau.ray is not None:
            ray = judge.farkas_ray(judge.over_diagonal(form.multipliers(tableau.ray)))
            if ray is None:
                yield Suspect(tableau.ray)
                raise Halt("pivoting ended on a ray that proves nothing; try the default method")
            yield Proof((Status.INFEASIBLE, ray), form.iterate(*tableau.point(), "pivot"))
            return
        try:
            form = BasicForm(pivotable, form.swapped ^ tableau.positive())
        except np.linalg.LinAlgError:
            break
    raise Halt("rounding errors have spoilt the pivots' answer; try the default method")


def _multipliers(form: BasicForm, corner: Mask | None) -> Mask | bool:
    """The rows to cover, if the first basis is a vertex of a box or of the players' simplices.

    A path that leaves the other rows alone stays in that bounded set, and has no ray to end on.
    """
    rows = ~form.swapped if corner is None else form.swapped & corner
    return rows if form.swapped is corner or (form.q[~rows] >= 0).all() else True


class Tableau:
    """s - Mx - z₀d = q, kept as the inverse of the basis. Variables are s, then x, then z₀."""

    def __init__(self, M: Array, q: Array, cover: Array | None = None) -> None:
        n = self.n = q.size
        self._rows = 1 / _power_of_two(np.abs(M).max(axis=1, initial=0))
        M, self._q = M * self._rows[:, None], q * self._rows
        self._cols = 1 / _power_of_two(np.abs(M).max(axis=0, initial=0))
        cover = np.ones(n) if cover is None else cover
        self._columns = -np.vstack([(M * self._cols).T, cover])
        self._inverse, self._values = np.eye(n, order="F"), self._q.copy()
        self._basis = np.arange(n)
        self._entering: int | None = 2 * n if (q < 0).any() else None
        self._visited: set[int] = set()
        self.ray: Array | None = None

    def point(self) -> tuple[Array, Array, float]:
        """x, s, and how far they are from meeting the equations."""
        n, values = self.n, np.zeros(2 * self.n + 1)
        values[self._basis] = self._values
        miss = max(values[-1], -values.min()) / (-self._q.min(initial=0) or 1)
        values = np.maximum(values, 0)
        return values[n:-1] * self._cols, values[:n] / self._rows, float(miss)

    def positive(self) -> Mask:
        """Which x are basic."""
        return np.isin(np.arange(self.n, 2 * self.n), self._basis)

    def pivot(self) -> bool:
        """Take one pivot, unless the path has ended at a solution or on a ray."""
        n, entering = self.n, self._entering
        if entering is None or not np.isfinite(self._values).all():
            return False
        if entering < n:
            column = self._inverse[:, entering].copy()
        else:
            column = blas.dgemv(1.0, self._inverse, self._columns[entering - n])
        row = self._leaving_row(-column if entering == 2 * n else column)
        if row is None:
            direction = np.zeros(2 * n + 1)
            direction[self._basis], direction[entering] = -column, 1.0
            self.ray = np.maximum(direction[n:-1], 0) * self._cols
            return False
        pivot_row, value = self._inverse[row] / column[row], self._values[row] / column[row]
        self._inverse = blas.dger(-1.0, column, pivot_row, a=self._inverse, overwrite_a=1)
        self._values -= value * column
        self._inverse[row], self._values[row] = pivot_row, value
        leaving, self._basis[row] = int(self._basis[row]), entering
        self._entering = None if leaving == 2 * n else (leaving + n) % (2 * n)
        if self._entering is None:
            self._refine()
        elif (state := hash((np.sort(self._basis).tobytes(), leaving))) in self._visited:
            self._entering = None  # only rounding can make the path cycle
        else:
            self._visited.add(state)
        return True

    def _leaving_row(self, column: Array) -> int | None:
        """The lexicographic minimum ratio, which rules out cycling."""
        rows = np.flatnonzero(column > _NOISE * np.abs(column).max())
        if not rows.size:
            return None
        for k in range(-1, self.n):
            numerators = self._values if k < 0 else self._inverse[:, k]
            ratios = numerators[rows] / column[rows]
            # A value that is large only because q was has gathered no rounding from the others.
            changes = numerators - self._q if k < 0 else numerators
            noise = _NOISE * np.abs(changes).max() / column[rows].max()
            rows = rows[~(ratios > ratios.min() + _TIE * abs(ratios.min()) + noise)]
            artificial = rows[self._basis[rows] == 2 * self.n]
            if artificial.size or rows.size == 1:
                return int(artificial[0] if artificial.size else rows[0])
        return int(rows[0])

    def _refine(self) -> None:
        for _ in range(2):
            values = np.zeros(2 * self.n + 1)
            values[self._basis] = self._values
            miss = self._q - values[: self.n] - values[self.n :] @ self._columns
            self._values += self._inverse @ miss


def _power_of_two(sizes: Array) -> Array:
    powers: Array = np.ldexp(1.0, np.frexp(sizes)[1] - 1)
    return powers

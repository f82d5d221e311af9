"""The judge of a complementarity problem whose maps have no entries to look at.

Probes bound each row's terms from below, so a row is held at least as tightly as with entries.
What is lost is the split into independent subproblems.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from jordan.arrays import Array, largest
from solvers.judges.box import BoxJudge
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.sizes import Columns, Measured, Sizes
from solvers.problems import SCHLCP, Point, has_operators, with_entries
from solvers.support.probes import probed_terms

# Another subproblem may have set the load, so a row's own datum limits its size too. At the default
# tol this lets it miss by 1% of the datum, where a point that runs off along a ray misses by all.
_MOST_TERMS = 1e4
_DELIBERATE = 1e-8  # of the load, or in the user's units: a datum above this is not noise


class ProbedColumns(Columns):
    def terms(self, z: Array) -> Array:
        return super().terms(z) if self.matrix is None else probed_terms(self.matrix, self.peak(z))

    def room(self, rows: Array) -> Array:
        return self.unit / largest(self.terms(self.unit) / rows)


def _held_to_data(measured: Measured, data: Array) -> Measured:
    deliberate = data > _DELIBERATE * np.minimum(measured.verdict.load, 1.0)
    most = np.where(deliberate, _MOST_TERMS * data, np.inf)
    verdict, aim = (Sizes(np.minimum(each.rows, most), *each[1:]) for each in measured[:2])
    return Measured(verdict, aim, *measured[2:])


class OperatorJudge(ComplementarityJudge):
    columns = ProbedColumns

    def _measured(self, point: Point) -> Measured:
        return _held_to_data(super()._measured(point), self._equations.data)

    @cached_property
    def formed(self) -> ComplementarityJudge:
        """That of the problem with its maps written out as matrices."""
        return ComplementarityJudge(with_entries(self.problem), self._tol)

    def farkas_ray(self, u: Array) -> Array | None:
        return self.formed.farkas_ray(u)

    def moved(self) -> None:
        """The rounding of a change of origin is not known without the entries."""

    def _quick_bound(self, point: Point, residual: Array) -> float:
        return np.inf

    def _runs_along_ray(self, point: Point) -> bool:
        """No ray can be checked without entries, so only a point that needs no excuse passes."""
        return self.residuals(point)["equations"] > self._tol

    def insufficiency(self, x: Array, s: Array | None, y: Array | None) -> None:
        """A proof would need the entries, to tell a product from its rounding."""


class OperatorBoxJudge(BoxJudge):
    """The same for a box."""

    columns = ProbedColumns

    def _terms_at(self, x: Array) -> Array:
        return abs(self.problem.q) + probed_terms(self.problem.M, abs(x))

    def _measured(self, point: Point) -> Measured:
        return _held_to_data(super()._measured(point), self._equations.data)

    @cached_property
    def formed(self) -> BoxJudge:
        return BoxJudge(with_entries(self.problem), self._tol)

    def farkas_ray(self, u: Array) -> Array | None:
        return self.formed.farkas_ray(u)

    def _quick_bound(self, point: Point, miss: Array) -> float:
        return np.inf

    def _runs_along_ray(self, point: Point) -> bool:
        return self.residuals(point)["equations"] > self._tol

    def insufficiency(self, x: Array, s: Array | None, y: Array | None) -> None:
        """A proof would need the entries."""


def judge_of(problem: SCHLCP, tol: float) -> ComplementarityJudge:
    return (OperatorJudge if has_operators(problem) else ComplementarityJudge)(problem, tol)

"""The judge of a complementarity problem whose maps have no entries to look at.

Probes bound each row's terms from below, so a row is held at least as tightly as with entries.
What is lost is the split into independent subproblems.
"""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array, largest
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.sizes import Columns, Sizes
from solvers.prepare.probed_units import ProbedEquilibration
from solvers.problems import SCHLCP, Point, has_operators
from solvers.support.probes import probed_terms

# Another subproblem may have set the load, so a row's own datum limits its size too. At the default
# tol this lets it miss by 1% of the datum, where a point that runs off along a ray misses by all.
_MOST_TERMS = 1e4
_DELIBERATE = 1e-8  # of the load, or in the user's units: a datum above this is not noise


class ProbedColumns(Columns):
    def terms(self, z: Array) -> Array:
        return super().terms(z) if self.matrix is None else probed_terms(self.matrix, self.peak(z))

    def room(self, rows: Array) -> Array:
        return self.units[0] / largest(self.terms(self.units[0]) / rows)


class OperatorJudge(ComplementarityJudge):
    equilibration, columns = ProbedEquilibration, ProbedColumns

    def _sizes(self, point: Point) -> tuple[Sizes, Sizes]:
        lenient, strict = super()._sizes(point)
        data = self._equations.data
        deliberate = data > _DELIBERATE * np.minimum(lenient.load, 1.0)
        most = np.where(deliberate, _MOST_TERMS * data, np.inf)
        return Sizes(np.minimum(lenient.rows, most), *lenient[1:]), Sizes(
            np.minimum(strict.rows, most), *strict[1:]
        )

    def _quick_bound(self, point: Point, residual: Array) -> float:
        return np.inf

    def insufficiency(self, x: Array, s: Array | None, y: Array | None) -> None:
        """A proof would need the entries, to tell a product from its rounding."""


def judge_of(problem: SCHLCP) -> ComplementarityJudge:
    return (OperatorJudge if has_operators(problem) else ComplementarityJudge)(problem)

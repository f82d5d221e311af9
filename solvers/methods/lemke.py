"""Lemke's complementary pivoting. It shares no step with the interior-point methods."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from solvers.problems import SCHLCP, has_active_sets, has_operators
from solvers.route.operators import on_entries
from solvers.route.pivoting import pivots
from solvers.support.checks import require_memory
from solvers.toolkit import Iterate, Method, Run


@dataclass(frozen=True)
class Lemke(Method):
    """Lexicographic complementary pivoting, for the orthant. An iteration is one pivot.

    It solves sufficient and copositive-plus problems or proves them infeasible; on others it may
    end on a ray that proves nothing. The answer is checked like any other. It ignores `start`.

    >>> from solvers import LCP, solve
    >>> solve(LCP([[2, 1], [1, 2]], [-1, 3]), Lemke()).x
    array([0.5, 0. ])
    """

    name = "lemke"

    def iterates(self, problem: SCHLCP, run: Run) -> Iterator[Iterate]:
        if not has_active_sets(problem):
            raise ValueError(
                "method Lemke needs a problem over the orthant with no weight; use the default"
            )
        require_memory(7 * problem.q.size**2, "Lemke's dense tableau")
        yield from on_entries(pivots, run) if has_operators(problem) else pivots(run)

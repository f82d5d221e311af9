"""Lemke's complementary pivoting. It shares no step with the interior-point methods."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from solvers.problems import SCHLCP, has_active_sets, has_operators
from solvers.route.operators import on_entries
from solvers.route.pivoting import pivots
from solvers.route.runner import as_method
from solvers.support.memory import require_memory
from solvers.toolkit import Iterate, Method, Run


@dataclass(frozen=True)
class Lemke(Method):
    """Lemke's pivoting method, for problems over the orthant with no weight.

    Like the simplex method, it exchanges one basic variable for another in each iteration. Ties are
    broken lexicographically, so that it cannot cycle. It shares no step with the interior-point
    methods, which makes it an independent check on them. Its answer is checked like any other.

    It solves a problem, or proves it infeasible, if M is sufficient (see `is_sufficient`) or
    copositive-plus (x'Mx ≥ 0 for all x ≥ 0, with equality only where (M + M')x = 0). On other
    problems it may stop with no verdict.

    The method has no parameters, ignores `start`, and works with dense matrices. `solve` raises
    ValueError if the problem has another cone or a weight.

    References
    ----------
    Lemke, C. E. (1965). Bimatrix equilibrium points and mathematical programming.

    Examples
    --------
    >>> from solvers import LCP, solve
    >>> solve(LCP([[2, 1], [1, 2]], [-1, 3]), Lemke()).x
    array([0.5, 0. ])
    """

    name = "lemke"
    has_relative_error = True

    def iterates(self, problem: SCHLCP, run: Run) -> Iterator[Iterate]:
        if not has_active_sets(problem):
            raise ValueError(
                "method Lemke needs a problem over the orthant with no weight; use the default"
            )
        require_memory(7 * problem.q.size**2, "Lemke's dense tableau")
        algorithm = partial(on_entries, pivots) if has_operators(problem) else pivots
        yield from as_method(algorithm, run, interior_point_only=False)

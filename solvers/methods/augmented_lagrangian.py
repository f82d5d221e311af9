"""The matrix-free attempt of the default route, as a method of its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from solvers.kinds import kind_of
from solvers.problems import Problem
from solvers.route.runner import as_method
from solvers.toolkit import Iterate, Method, Run


@dataclass(frozen=True)
class AugmentedLagrangian(Method):
    """An augmented Lagrangian method whose Newton steps form no matrix, for large matrix cones.

    The method replaces the cone by a penalty on the distance from it, solves that subproblem, and
    moves the multipliers. Each iteration is one semismooth Newton step on a subproblem. A Krylov
    method finds the step, and needs only products with the data and with the derivative of the
    projection on the cone. So the memory goes with the size of the data, and not with its square.

    It takes conic programs and monotone LCPs, boxes and SCHLCPs on any algebra, with sparse data or
    operators. It is fast where the solution is unique and the data are well conditioned, and may
    stall elsewhere. It proves a program or an LCP infeasible, but no other form.

    The method has no parameters. `solve` raises ValueError for friction, or if there is a weight.

    References
    ----------
    Zhao, X.-Y., Sun, D. and Toh, K.-C. (2010). A Newton-CG augmented Lagrangian method for
    semidefinite programming.

    Examples
    --------
    >>> from solvers import LCP, solve
    >>> solve(LCP([[2, 1], [1, 2]], [-1, 3]), AugmentedLagrangian()).x.round(6)
    array([0.5, 0. ])
    """

    name = "augmented-lagrangian"
    takes_programs = has_relative_error = True

    def iterates(self, problem: Problem, run: Run) -> Iterator[Iterate]:
        algorithm = kind_of(problem).matrix_free
        if algorithm is None or getattr(problem, "weight", None) is not None:
            raise ValueError(
                "method AugmentedLagrangian takes neither friction nor a weight; use the default"
            )
        return as_method(algorithm, run, interior_point_only=False)

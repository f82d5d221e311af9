"""The solvers that `verify` runs: the built-in ones that apply to a problem, and the user's."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from sys import float_info
from typing import Any

import numpy as np

from solvers.analysis.answers import Checkable
from solvers.analysis.audit import Audit
from solvers.driver import solve
from solvers.methods import LONG_STEPS, METHODS, method_from
from solvers.methods.labels import labels_of
from solvers.problems import SCHLCP, Point, has_active_sets
from solvers.problems.box import BoxLCP, from_pairs
from solvers.problems.friction import FrictionProblem
from solvers.problems.program import ConicProgram, from_conditions, with_open_rows
from solvers.result import Result
from solvers.route.enumeration import LARGEST_ENUMERATED, basic_solutions
from solvers.route.pivoting import LARGEST_PIVOTED
from solvers.toolkit.method import Method

Solver = Callable[[Any], Any]


class Entrants:
    """Each solver as a function of the problem, by label."""

    def __init__(
        self, problem: Checkable, audit: Audit, tol: float, time_limit: float | None
    ) -> None:
        self._audit, self._tol, self._time_limit = audit, tol, time_limit
        self._epsilon = tol
        self._conditions = _conditions(problem)
        self.is_pivotable = self._conditions is not None and has_active_sets(self._conditions)

    def with_others(self, solvers: Any) -> dict[str, Solver]:
        """The built-in solvers, and then these. A label that is taken gets a prime."""
        entrants = self._built_in()
        for label, solver in _labelled(solvers):
            function = partial(self._run, solver) if isinstance(solver, Method) else solver
            if not callable(function):
                raise TypeError(
                    f"solvers must hold methods or functions of a problem, not {function!r}"
                )
            while label in entrants:
                label += "'"
            entrants[label] = function
        return entrants

    def _built_in(self) -> dict[str, Solver]:
        conditions, methods = self._conditions, _methods()
        del methods["augmented-lagrangian"]  # it may stall on a problem that is only degenerate
        if conditions is None:
            names = ["auto", "mehrotra"]
        elif conditions.weight is not None:
            names = ["auto", "mehrotra", "chi-yang-chen"]
        elif self.is_pivotable and conditions.q.size <= LARGEST_PIVOTED:
            names = list(methods)
        else:
            names = [name for name in methods if name != "lemke"]
        entrants: dict[str, Solver] = {name: partial(self._run, methods[name]) for name in names}
        if conditions and self.is_pivotable and conditions.cone.dim <= LARGEST_ENUMERATED:
            entrants["enumeration"] = partial(self._enumerated, conditions)
        return entrants

    def _run(self, method: Method, problem: Checkable) -> Result:
        tol = self._epsilon if method.has_own_rule else self._tol
        result = solve(problem, method, tol=tol, time_limit=self._time_limit)
        if result.success and method.name == "auto":
            # A paper's ε is absolute, so it has to shrink with the smallest block.
            least = self._audit.measure(Point(result.x, result.s, result.y)).least_product
            self._epsilon = max(self._tol * min(1.0, least), float_info.min)
        return result

    def _enumerated(self, conditions: SCHLCP, problem: Checkable) -> Point | None:
        points = [_restored(problem, point) for point in basic_solutions(conditions)]
        errors = [self._audit.measure(point).error for point in points]
        if not points or min(errors) > self._audit.accepted(self._tol):
            return None
        return points[np.argmin(errors)]


def _conditions(problem: Checkable) -> SCHLCP | None:
    """The SCHLCP on which the papers' methods run. Coulomb's law has none."""
    if isinstance(problem, FrictionProblem):
        return None
    return problem if isinstance(problem, SCHLCP) else problem.to_schlcp()


def _restored(problem: Checkable, point: Point) -> Point:
    if isinstance(problem, ConicProgram):
        return with_open_rows(problem, from_conditions(problem, point))
    return from_pairs(problem, point) if isinstance(problem, BoxLCP) else point


def _methods() -> dict[str, Method]:
    return {name: method() for name, method in METHODS.items()} | {m.name: m for m in LONG_STEPS}


def _labelled(solvers: Any) -> list[tuple[str, Any]]:
    if isinstance(solvers, Mapping):
        return [(str(label), solver) for label, solver in solvers.items()]
    is_alone = isinstance(solvers, str) or not isinstance(solvers, Iterable)
    given = [solvers] if is_alone else list(solvers)
    given = [method_from(solver) if isinstance(solver, str) else solver for solver in given]
    return [(_label(solver, given), solver) for solver in given]


def _label(solver: Solver | Method, given: list[Any]) -> str:
    if not isinstance(solver, Method):
        return str(getattr(solver, "name", getattr(solver, "__name__", "user")))
    others = [*_methods().values(), *(f for f in given if isinstance(f, Method))]
    return labels_of([solver, *others])[0]

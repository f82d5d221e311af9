"""A batch of problems of any one kind, solved and differentiated together."""

from __future__ import annotations

import numpy as np

from jordan.arrays import Mask
from solvers.derivatives.equations import Data, equations_of
from solvers.derivatives.linearised import Linearised
from solvers.problems import LCP, Point, Problem
from solvers.problems.box import BoxLCP
from solvers.problems.convexity import are_plainly_convex
from solvers.problems.friction import Friction
from solvers.problems.program import ConicProgram
from solvers.problems.updates import arrays_of
from solvers.result import Result
from solvers.stack import solve_stack
from solvers.stack.in_core import programs_in_core, takes_programs
from solvers.support.matrices import is_dense
from solvers.workspace import Workspace

_LARGEST_JOINED = 80  # unknowns; with more, LAPACK on each problem beats one sparse LU of them all


class Batch:
    """The problems that differ from `problem` in the `given` arrays. `failures` is by index."""

    def __init__(
        self, problem: Problem, given: Data, count: int, smoothing: float, tol: float
    ) -> None:
        self._problem, self._smoothing, self._count = problem, smoothing, count
        self._data, self._given = arrays_of(problem) | given, given
        own = arrays_of(problem)
        self._separate = [name for name in given if given[name].ndim > own[name].ndim]
        equations = equations_of(problem)
        self._solution = equations.split(*np.zeros((2, count, equations.size)))
        self.failures = self._solve(tol) if count else {}
        step = count if equations.size <= _LARGEST_JOINED else 1
        self._groups = [slice(i, i + step) for i in range(0, count, step or 1)]
        self._linear: list[Linearised] = []

    def _solve(self, tol: float) -> dict[int, Result]:
        problem, data, (x, s, _) = self._problem, self._data, self._solution
        if (arguments := _stack_arguments(problem, data)) is not None:
            q = np.broadcast_to(data["q"], x.shape)
            stack = solve_stack(q=q, tol=tol, **arguments)
            x[:], s[:] = stack.x, stack.s
            return {i: each for i, each in stack.stragglers.items() if not each.success}
        workspace, failures = Workspace(problem, tol=tol), {}
        shared = {name: a for name, a in self._given.items() if name not in self._separate}
        for i in np.flatnonzero(~self._solve_programs(tol)).tolist():
            own = {name: data[name][i] for name in self._separate}
            try:
                result, shared = workspace.solve(warm=False, **own, **shared), {}
            except ValueError as error:
                raise ValueError(f"at index {i}: {error}") from None
            for part, row in zip(self._solution, (result.x, result.s, result.y), strict=True):
                part[i] = row
            if not result.success:
                failures[i] = result
        return failures

    def _solve_programs(self, tol: float) -> Mask:
        """Small ones, all at once in the compiled core. Says which it has solved."""
        problem, data, none = self._problem, self._data, np.zeros(self._count, dtype=bool)
        if not (isinstance(problem, ConicProgram) and takes_programs(problem)):
            return none
        equations, n = equations_of(problem), problem.c.size
        K, zero = equations.blocks(data, "u", self._count), np.zeros((self._count, equations.size))
        c = equations.value({"c": data["c"], "b": data["b"]}, zero, zero)
        if not (np.isfinite(K).all() and np.isfinite(c).all()):
            return none
        if data["P"] is not None and not are_plainly_convex(K[:, :n, :n]):
            return none
        z, w, is_solved = programs_in_core(problem, K, c, tol)
        self._solution = equations.split(z, w)
        return is_solved

    def _linearised(self) -> list[Linearised]:
        for group in self._groups[len(self._linear) :]:
            data = self._data | {name: self._data[name][group] for name in self._separate}
            solution = Point(*(part[group] for part in self._solution))
            self._linear.append(Linearised(self._problem, data, solution, self._smoothing))
        return self._linear

    @np.errstate(all="ignore")
    def point(self) -> Point:
        if not (self._smoothing and self._count):
            return self._solution
        points = (each.point for each in self._linearised())
        return Point(*map(np.concatenate, zip(*points, strict=True)))

    @np.errstate(all="ignore")
    def gradients(self, gradient: Point) -> Data:
        found = {name: np.zeros(array.shape) for name, array in self._given.items()}
        for group, linear in zip(self._groups, self._linearised(), strict=True):
            parts = linear.backward(Point(*(part[group] for part in gradient)))
            for name, total in found.items():
                total[group if name in self._separate else ...] += parts.get(name, 0.0)
        return found


def _stack_arguments(problem: Problem, data: Data) -> Data | None:
    """For `solve_stack`, if it takes this kind of problem."""
    if isinstance(problem, LCP) and problem.weight is None:
        arguments = {"M": data["M"], "cone": problem.cone}
    elif isinstance(problem, BoxLCP):
        arguments = {name: data[name] for name in ("M", "lower", "upper")}
    elif isinstance(problem, Friction) and problem.V is None:
        arguments = {"M": data["W"], "mu": data["mu"], "dimension": problem.dimension}
    else:
        return None
    return arguments if is_dense(arguments["M"]) else None

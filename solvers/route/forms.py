"""Steps on another form of a problem, mapped back through the transform that led to it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

from jordan.arrays import Mask
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.judge import Judge
from solvers.judges.program import ProgramJudge
from solvers.problems import SCHLCP, Point
from solvers.problems.program import ConicProgram, from_conditions, to_conditions
from solvers.route.attempt import Context, Events, Proof
from solvers.structure.transform import Ray, Transform
from solvers.toolkit.method import Halt, Run
from solvers.trace import Iterate

Steps = Callable[[SCHLCP, Run], Iterator[Iterate]]


class Form(NamedTuple):
    """`judge` is the other form's. It is settled when the user's problem is."""

    transform: Transform
    judge: Judge
    corner: Mask | None = None


def mapped_back(state: Iterate, transform: Transform) -> Iterate:
    x, s, y = transform.to_user(state.point)
    steps = tuple(mapped_back(step, transform) for step in state.steps)
    return replace(state, x=x, s=s, y=y, steps=steps)


def through(form: Form, algorithm: Callable[[Context[Any]], Events], outer: Context[Any]) -> Events:
    """Ends at the other form's certificate, which the outer judge must accept as well."""
    transform, judge, corner = form
    start = outer.start and transform.from_user(outer.start)
    inner = replace(outer, judge=judge, start=start, corner=corner, best=None, workspace={})
    with closing(inner):
        for event in algorithm(inner):
            if isinstance(event, Iterate):
                yield mapped_back(event, transform)
            elif isinstance(event, Proof):
                iterate = mapped_back(event.iterate, transform)
                verdict = outer.judge.certified(transform.ray_to_user(event.verdict))
                yield iterate if verdict is None else Proof(verdict, iterate)
                return


def method_through(form: Form, steps: Steps, run: Run) -> Iterator[Iterate]:
    """The same for a method, which works with a `Run`. The form must be an SCHLCP."""
    transform, judge, corner = form
    start = run.start and transform.from_user(run.start)
    inner = replace(run, judge=judge, start=start, corner=corner)
    inner.suits_user = lambda point: run.is_feasible(transform.to_user(point))
    for state in steps(inner.judge_as(ComplementarityJudge).problem, inner):
        run.is_embedded = inner.is_embedded
        run.verdict = inner.verdict and run.judge.certified(transform.ray_to_user(inner.verdict))
        yield mapped_back(state, transform)
        inner.error, inner.strict_error, inner.tol = run.error, run.strict_error, run.tol
        if inner.verdict is not None:
            raise Halt("the problem is infeasible or unbounded; the default method says which")


class _Conditions(Transform):
    def __init__(self, program: ConicProgram) -> None:
        self._program = program

    def from_user(self, point: Point) -> Point:
        return to_conditions(self._program, point)

    def to_user(self, point: Point) -> Point:
        return from_conditions(self._program, point)

    def ray_to_user(self, ray: Ray) -> Ray:
        """The multipliers of Ax + s = b. They prove nothing if the program is unbounded."""
        return ray[0], ray[1][self._program.c.size :]


def conditions(judge: ProgramJudge, tol: float) -> Form:
    """A conic program's optimality conditions."""
    return Form(_Conditions(judge.problem), ComplementarityJudge(judge.problem.to_schlcp(), tol))

"""Any complementarity method on a conic program, through the program's optimality conditions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from solvers.judges.program import ProgramJudge
from solvers.problems import SCHLCP
from solvers.problems.program import ConicProgram, from_conditions, to_conditions
from solvers.toolkit.method import Halt, Run
from solvers.trace import Iterate

Steps = Callable[[SCHLCP, Run], Iterator[Iterate]]


def through_conditions(steps: Steps, program: ConicProgram, run: Run) -> Iterator[Iterate]:
    judge = run.judge_as(ProgramJudge).conditions
    inner = replace(run, judge=judge, start=run.start and to_conditions(program, run.start))

    def translated(state: Iterate) -> Iterate:
        x, s, y = from_conditions(program, state.point)
        return replace(state, x=x, s=s, y=y, steps=tuple(map(translated, state.steps)))

    yield from map(translated, steps(judge.problem, inner))
    if inner.verdict is not None:
        raise Halt("the program is infeasible or unbounded; the default method says which")

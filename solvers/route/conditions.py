"""Steps on another form of a problem, mapped back for the problem's own judge."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.judge import Judge, Verdict
from solvers.problems import SCHLCP, Point
from solvers.problems.program import ConicProgram, from_conditions, to_conditions
from solvers.toolkit.method import Halt, Run
from solvers.trace import Iterate

Steps = Callable[[SCHLCP, Run], Iterator[Iterate]]


class OtherForm:
    """`inner` is the run on the other form. It is settled when the user's problem is."""

    def __init__(
        self,
        run: Run,
        judge: Judge,
        to_user: Callable[[Point], Point],
        from_user: Callable[[Point], Point],
    ) -> None:
        self._run, self._to_user = run, to_user
        self.inner = replace(run, judge=judge, start=run.start and from_user(run.start))
        self.inner.suits_user = lambda point: run.is_feasible(to_user(point))

    def reported(
        self,
        steps: Iterator[Iterate],
        proof: Callable[[Verdict], Verdict | None] = lambda verdict: None,
    ) -> Iterator[Iterate]:
        """Ends at the other form's verdict, which `proof` may turn into the problem's."""
        run, inner = self._run, self.inner
        for state in steps:
            run.is_embedded = inner.is_embedded
            run.verdict = inner.verdict and proof(inner.verdict)
            yield self._translated(state)
            inner.error, inner.strict_error = run.error, run.strict_error
            inner.tol = run.tol
            if inner.verdict is not None:
                return
        run.verdict = inner.verdict and proof(inner.verdict)

    def _translated(self, state: Iterate) -> Iterate:
        x, s, y = self._to_user(state.point)
        return replace(state, x=x, s=s, y=y, steps=tuple(map(self._translated, state.steps)))


def through_conditions(steps: Steps, program: ConicProgram, run: Run) -> Iterator[Iterate]:
    """Any complementarity method on a conic program, through its optimality conditions."""
    judge = ComplementarityJudge(program.to_schlcp(), run.tol)
    form = OtherForm(run, judge, partial(from_conditions, program), partial(to_conditions, program))
    yield from form.reported(steps(judge.problem, form.inner))
    if form.inner.verdict is not None:
        raise Halt("the program is infeasible or unbounded; the default method says which")

"""`solve`: the one loop, with its limits, log and trace. Every status is decided here."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from jordan.arrays import whole_number
from solvers.checks import number
from solvers.given_start import start_from
from solvers.methods.base import NUMERICAL_TROUBLE, Halt, Method, Run
from solvers.methods.conditions import through_conditions
from solvers.methods.registry import method_from
from solvers.problems import SCHLCP, Point
from solvers.program_verdict import ProgramJudge
from solvers.programs import ConicProgram
from solvers.result import Result, Status
from solvers.trace import Iterate, Trace
from solvers.verdict import Assessment, ComplementarityJudge, worst

_DEFAULT_MAX_ITER = 100_000
_WORTH_CHECKING = 100  # times tol: the judge is spared iterates whose own error is above this


def solve(
    problem: SCHLCP | ConicProgram,
    method: Method | str | None = None,
    *,
    tol: float = 1e-8,
    max_iter: int | None = None,
    time_limit: float | None = None,
    start: Any = None,
    trace: bool = False,
    verbose: bool = False,
    callback: Callable[[Iterate], Any] | None = None,
) -> Result:
    """Solve a problem and check the answer on its own data.

    `method` is an instance or a name; `None` takes the default route. `start` is `(x, s)` or an
    earlier `Result`. `callback` is called with the `Iterate` after each main iteration, and stops
    the run by returning true or raising StopIteration. Numerical trouble is a status, never an
    exception.

    >>> from solvers import LCP
    >>> result = solve(LCP([[2, 1], [1, 2]], [-5, -6]))
    >>> result.status.value, result.x.round(4)
    ('solved', array([1.3333, 2.3333]))
    """
    began = time.perf_counter()
    if not isinstance(problem, SCHLCP | ConicProgram):
        raise TypeError(
            f"problem must be an LCP, an SCHLCP or a ConicProgram, not {type(problem).__name__}; "
            "read(path) loads one from a file"
        )
    chosen = method_from(method)
    limit = _DEFAULT_MAX_ITER if max_iter is None else whole_number(max_iter, "max_iter")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one iterate, not {callback!r}")
    with np.errstate(all="ignore"):
        tol = number(tol, "tol", 0)
        judge = (
            ProgramJudge(problem, tol)
            if isinstance(problem, ConicProgram)
            else ComplementarityJudge(problem, tol)
        )
        run = Run(judge, tol, start_from(problem, start), tracing=bool(trace))
        if time_limit is not None and time_limit != np.inf:
            run.deadline = began + number(time_limit, "time_limit", 0, closed=True)
        if isinstance(start, Result):
            run.analyses = dict(start._analyses)
        progress = _Progress(run, chosen.has_own_rule)
        halt = _iterate(problem, chosen, progress, limit, verbose, callback)
        best, assessment = progress.best()
        status, message = _status(progress, best, assessment, halt)
    point, certificate = _at(best), run.verdict[1] if run.verdict else None
    objective = assessment.objective
    if isinstance(problem, ConicProgram):
        point = problem._with_open_rows(point)
        if status is Status.INFEASIBLE and certificate is not None:
            certificate = problem._with_open_rows(Point(point.x, certificate, certificate)).y
        if run.verdict:
            objective = problem.sense * (np.inf if status is Status.INFEASIBLE else -np.inf)
    if verbose:
        print(f"{status}: {message}")
    return Result(
        status,
        message,
        *point,
        objective=objective,
        iterations=max(progress.count - 1, 0),
        residuals=assessment.residuals,
        certificate=certificate,
        seconds=time.perf_counter() - began,
        trace=progress.trace if trace else None,
        finished_by=best.kind,
        witness=run.witness,
        method=chosen,
        tol=run.tol,
        problem=problem if trace else None,
        _analyses=run.analyses,
    )


def _iterate(
    problem: SCHLCP | ConicProgram,
    method: Method,
    progress: _Progress,
    limit: int,
    verbose: bool,
    callback: Callable[[Iterate], Any] | None,
) -> Halt | None:
    """Run the method. Returns None if it ended of its own accord or reached a solution."""
    if isinstance(problem, ConicProgram) and not method.takes_programs:
        iterates = through_conditions(method, progress.run)
    else:
        iterates = method.iterates(problem, progress.run)
    while True:
        try:
            iterate = next(iterates, None)
            if iterate is None:
                return None
            progress.record(iterate)
            if verbose:
                _log(iterate)
        except Halt as halt:
            return halt
        except NUMERICAL_TROUBLE as trouble:
            return Halt(f"rounding errors stopped the method ({trouble}); try a larger tol")
        stop = callback is not None and iterate.iteration > 0 and _asks_to_stop(callback, iterate)
        if progress.finished:
            return None
        if stop:
            return Halt(
                "the run was asked to stop; pass the result as start to go on", Status.INTERRUPTED
            )
        if iterate.iteration >= limit:
            return Halt("the iteration limit was reached; raise max_iter", Status.ITERATION_LIMIT)
        try:
            progress.run.check_time()
        except Halt as halt:
            return halt


class _Progress:
    """Counts the iterates and keeps the best of them."""

    def __init__(self, run: Run, own_rule: bool) -> None:
        self.run, self.own_rule = run, own_rule
        self.count, self.finished, self.trace = 0, False, Trace()
        self._checked: tuple[Iterate, Assessment] | None = None
        self._unchecked: Iterate | None = None
        run.review = self.review

    def record(self, iterate: Iterate) -> None:
        run, point = self.run, _at(iterate)
        iterate.iteration, self.count = self.count, self.count + 1
        if run.tracing:
            for state in (iterate, *iterate.steps):
                state.iteration = iterate.iteration
                state.residuals = run.judge.residuals(_at(state))
            self.trace.append(iterate)
        if run.verdict is not None:
            self._checked = iterate, run.judge.assess(_at(iterate))
            self._unchecked = None
        elif self.own_rule:
            self._unchecked, self.finished = iterate, iterate.error < run.tol
        elif iterate.error <= _WORTH_CHECKING * run.tol and run.judge.least_error(point) <= run.tol:
            self.finished = self._check(iterate, point).strict_error <= run.tol
        elif self._unchecked is None or worst(iterate.error) < worst(self._unchecked.error):
            self._unchecked = iterate
        self.finished |= run.verdict is not None

    def _check(self, iterate: Iterate, point: Point | None = None) -> Assessment:
        assessment: Assessment = self.run.judge.assess(point or _at(iterate))
        if self._checked is None or self._rank(assessment) < self._rank(self._checked[1]):
            run, self._checked = self.run, (iterate, assessment)
            run.error, run.strict_error = assessment.error, assessment.strict_error
        return assessment

    def _rank(self, assessment: Assessment) -> tuple[float, float]:
        return max(assessment.error, self.run.tol), assessment.strict_error

    def review(self) -> None:
        if self._unchecked is not None and self.run.error > self.run.tol:
            self._check(self._unchecked)
            self._unchecked = None

    def best(self) -> tuple[Iterate, Assessment]:
        self.review()
        if self._checked is None:
            x, s, y = self.run.start or self.run.judge.origin()
            self._check(Iterate(x, s, y, np.nan, "start"))
            iterate, assessment = self.best()
            iterate.residuals = assessment.residuals
            self.trace.append(iterate)
        assert self._checked is not None
        return self._checked


def _status(
    progress: _Progress, best: Iterate, assessment: Assessment, halt: Halt | None
) -> tuple[Status, str]:
    run = progress.run
    if run.verdict is not None:
        return run.verdict[0], "certificate holds a ray that proves it, and has been checked"
    if progress.own_rule and halt is None:
        if run.judge.is_feasible(_at(best), run.tol):
            return Status.SOLVED, "the method's stopping rule holds at a feasible point"
        return Status.INACCURATE, "the stopping rule holds, but rounding has spoilt the equations"
    if not progress.own_rule and assessment.error <= run.tol:
        return Status.SOLVED, "the solution has been checked on the problem's data"
    if halt is not None and halt.status is not Status.STALLED:
        return halt.status, str(halt)
    reason = str(halt or "no further progress was possible; try another method or a start")
    if run.witness is not None:
        reason += "; witness holds a direction which proves that the problem is not sufficient"
    if assessment.error <= min(max(1e3 * run.tol, 1e-6), 1e-2):
        error = best.error if progress.own_rule else assessment.error
        return Status.INACCURATE, f"the error {error:.1e} misses tol; {reason}"
    return Status.STALLED, reason


def _at(iterate: Iterate) -> Point:
    return Point(iterate.x, iterate.s, iterate.y)


def _asks_to_stop(callback: Callable[[Iterate], Any], iterate: Iterate) -> bool:
    try:
        return bool(callback(iterate))
    except StopIteration:
        return True


def _log(iterate: Iterate) -> None:
    if iterate.iteration == 0:
        print(f"{'iter':>5}  {'mu':>9}  {'error':>9}  {'step':>6}  kind")
    step = "" if iterate.step is None else f"{iterate.step:.4f}"
    numbers = f"{iterate.iteration:5d}  {iterate.mu:9.2e}  {iterate.error:9.2e}  {step:>6}"
    print(f"{numbers}  {iterate.kind}", flush=True)

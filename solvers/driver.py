"""`solve`: the one loop, with its limits, log and trace."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.compiled import attempt as first_attempt
from solvers.compiled import is_compiled
from solvers.compiled.forms import Form
from solvers.judges.judge import Judge
from solvers.kinds import Kind, kind_of
from solvers.linalg.sparse import Analyses
from solvers.methods import method_from
from solvers.methods.default import DefaultRoute
from solvers.newton.system import KrylovError
from solvers.options import Options, checked_options
from solvers.problems import Point, Problem
from solvers.progress import EveryIterateProgress, Handover, OwnRuleProgress, Progress
from solvers.result import DEFAULT_TOL, PROVED_ON_A_FACE, UNDECIDED, Result, Status
from solvers.route.given_start import parts_of
from solvers.support.checks import NotFiniteError
from solvers.support.memory import out_of_memory
from solvers.support.tally import counted_in
from solvers.toolkit.method import NUMERICAL_TROUBLE, Halt, Interruption, LeftConeError, Method, Run
from solvers.trace import Iterate

_VERDICTS = Status.SOLVED, Status.INFEASIBLE, Status.UNBOUNDED


def solve(
    problem: Problem,
    method: Method | str | None = None,
    *,
    tol: float = DEFAULT_TOL,
    max_iter: int | None = None,
    time_limit: float | None = None,
    start: Any = None,
    trace: bool = False,
    verbose: bool = False,
    callback: Callable[[Iterate], object] | None = None,
) -> Result:
    """Solve a problem, and check the answer on the problem's own data.

    A run that meets numerical trouble or a limit does not raise an exception. It returns the best
    point that it found, with a status and a message that say what happened. So test
    `result.success` or `result.status` before you use the point.

    Parameters
    ----------
    problem : LCP, SCHLCP, BoxLCP, ConicProgram, Friction or GlobalFriction
        The problem to solve.
    method : Method or str, optional
        A method, such as `PotraLiu(order=2)`, or the name of one with its default parameters:
        "auto", "mehrotra", "darvay-rigo", "potra-liu", "illes-rigo-torok", "chi-yang-chen",
        "el-ghami-wang", "lemke" or "augmented-lagrangian". The default is "auto", which takes any
        problem and tries several algorithms in turn until one gives an answer that passes the
        check.
    tol : float, default 1e-8
        The accuracy to reach, a positive number. Except for the papers' methods, it is relative:
        the errors in `Result.residuals` must be within `tol` (some within 100 `tol`), and each row
        and block is also tested against the size of its own terms. For the five papers' methods it
        is the absolute ε of the paper's stopping rule, such as ⟨x, s⟩ ≤ ε; with no `start`, a
        smaller ε is used where the data are too small for the check to pass. In both cases `tol`
        bounds how far the conditions are missed, not the distance from x to the solution.
    max_iter : int, optional
        The most main iterations to take; by default 100,000. A run that reaches the limit has the
        status "iteration_limit".
    time_limit : float, optional
        The most seconds to take, counted from the call; by default there is no limit. The clock is
        read between iterations, so a long iteration can overrun it. The default method ends early
        if it foresees that a factorisation would go far past the limit. Either way, the status is
        "time_limit".
    start : array_like, tuple, Result or Iterate, optional
        A point to start from: x, `(x, s)`, `(x, s, y)`, or the result of an earlier solve. A
        `Result` also brings the analysis of its sparse matrices, which saves time on similar
        problems. The parts that belong to the cone must lie in it, though they need not meet the
        equations. For a `BoxLCP`, x is clipped to the bounds. With friction the start is `(r, u)`
        or `(r, u, y)`, may be outside the cones, and may hold NaN for what is unknown. A paper's
        method first moves the start to the central path, unless it is strictly feasible and near
        enough already. By default the method finds its own start.
    trace : bool, default False
        Whether to keep every iterate in `Result.trace`, and the problem in `Result.problem`. The
        plots of a run and `check_theory` need this. It costs time and memory.
    verbose : bool, default False
        Whether to print a line for each iteration, with its number, μ, error, step length and kind,
        and then the status and the message.
    callback : callable, optional
        A function that is called with the `Iterate` after each main iteration. If it returns a true
        value or raises StopIteration, the run stops with the status "interrupted", unless that
        iterate has settled the problem.

    Returns
    -------
    Result
        The best point found, with its status, its errors and the facts of the run.

    Raises
    ------
    TypeError
        If an argument has the wrong type, such as a method's class in place of an instance.
    ValueError
        If a number is out of range, the method's name is unknown, or the start has the wrong size
        or is outside the cone. Also if the method does not take this kind of problem, or the solve
        would need more memory than the machine has or JORDAN_MEMORY_GB allows.

    Examples
    --------
    >>> from solvers import LCP
    >>> result = solve(LCP([[2, 1], [1, 2]], [-5, -6]))
    >>> result.status.value, result.x.round(4)
    ('solved', array([1.3333, 2.3333]))
    """
    options = checked_options(tol, max_iter, time_limit, trace, verbose, callback)
    kind, chosen = kind_of(problem), method_from(method)
    analyses = dict(start.analyses) if isinstance(start, Result) else {}
    given = None if start is None else checked_start(problem, kind, start)
    return solve_checked(problem, kind, chosen, options, given, new_form(kind, chosen), analyses)


def checked_start(problem: Problem, kind: Kind[Any], start: Any) -> Point:
    with np.errstate(all="ignore"):
        return kind.start(problem, *parts_of(start, kind.size(problem)))


def new_form(kind: Kind[Any], method: Method) -> Form[Any] | None:
    """For the compiled core, if that is to make the first attempt."""
    is_due = is_compiled() and type(method) is DefaultRoute
    return kind.compiled() if is_due and kind.compiled else None


def solve_checked(
    problem: Problem,
    kind: Kind[Any],
    method: Method,
    options: Options,
    start: Point | None,
    form: Form[Any] | None,
    analyses: Analyses,
) -> Result:
    """`form` and `analyses` may come from an earlier solve, and are brought up to date."""
    try:
        result = _attempted(problem, kind, method, options, start, form, analyses)
    except MemoryError as error:
        raise out_of_memory(error) from None
    if options.verbose:
        print(f"{result.status}: {result.message}")
    return result


def _attempted(
    problem: Problem,
    kind: Kind[Any],
    method: Method,
    options: Options,
    start: Point | None,
    form: Form[Any] | None,
    analyses: Analyses,
) -> Result:
    if form is None or not form.load(problem):
        return _judged(problem, kind, method, options, start, analyses, None, None)
    form.begin(options.tol, start)
    if options.is_watched:
        with np.errstate(all="ignore"):
            judge = kind.judge(problem, options.tol, None) if options.trace else None
            ended = first_attempt.run_watched(form, options, judge)
    else:
        ended = first_attempt.run_unwatched(form, options)
    result = first_attempt.checked_result(form, problem, method, options, ended.trace)
    if result is not None:
        return result
    left = first_attempt.handover(form, ended)
    return _judged(problem, kind, method, options, start, analyses, left, ended.halt)


def _judged(
    problem: Problem,
    kind: Kind[Any],
    chosen: Method,
    options: Options,
    given: Point | None,
    analyses: Analyses,
    handover: Handover | None,
    halt: Halt | None,
) -> Result:
    """The method's run under the judge, unless the compiled attempt has ended the solve."""
    tol, trace = options.tol, options.trace
    with np.errstate(all="ignore"):
        judge = kind.judge(problem, tol, None)
        moved = judge.moved()
        posed = moved.problem if moved else problem
        first = Run(kind.judge(posed, tol, moved) if moved else judge, tol, given, options.deadline)
        first.tracing, first.verbose, first.analyses = trace, options.verbose, analyses
        if moved and given:
            first.start = moved.from_user(given)
        if isinstance(options.callback, Interruption):
            first.interruption = options.callback

        tracker = Progress if chosen.has_relative_error else EveryIterateProgress
        tracker = OwnRuleProgress if chosen.has_own_rule else tracker
        progress = tracker(replace(first), judge, moved)
        if handover is not None:
            progress.take_over(handover)
        if not (progress.finished or halt):
            halt = _iterate(kind.iterates(chosen, posed, progress.run), progress, options)
        status, message = progress.status(halt)
        left = options.max_iter - progress.count
        if status in UNDECIDED and left > 0 and (quiet := kind.denoised(posed)) is not None:
            second = tracker(replace(first, judge=kind.judge(quiet, tol, moved)), judge, moved)
            halt = _iterate(kind.iterates(chosen, quiet, second.run), second, options.up_to(left))
            if (outcome := second.status(halt))[0] in _VERDICTS and not _is_refuted(second, judge):
                progress, (status, message) = second, outcome
                message += "; constants that are only rounding noise were taken as 0"
        run, (best, assessment) = progress.run, progress.best()
        contacts, best = run.judge.contacts(best.point), progress.shown(best)
        found = best.point
        point = found if status is Status.SOLVED else judge.nearest_in_cone(found)
        if run.judge is not judge or point is not found:
            assessment = judge.assess(point)
        remarks = judge.remark, best.quantities.get("remark", "") if status is Status.SOLVED else ""
        message = "; ".join([message, *filter(None, remarks)])
        if run.is_embedded:
            message += (
                "; no start near the central path was found, so the method ran on an embedding, "
                "a larger problem that has one"
            )
    point, objective, certificate = judge.presented(point, assessment.objective, run.verdict)
    naming, links = problem.naming, None
    if certificate is not None and certificate.ndim > 1:
        links, certificate, message = certificate[:-1], certificate[-1], PROVED_ON_A_FACE
    result = Result(
        status,
        message,
        *point,
        objective=objective,
        iterations=max(progress.count - 1, 0),
        residuals=assessment.residuals,
        certificate=certificate,
        links=links,
        factorisations=progress.tally.factorisations,
        seconds=time.perf_counter() - options.began,
        trace=progress.trace if trace else None,
        finished_by=best.kind,
        attempt=best.quantities.get("attempt", ""),
        witness=run.witness,
        method=chosen,
        tol=tol,
        problem=problem if trace else None,
        contacts=contacts,
        inner_iterations=progress.inner,
        embedded=run.is_embedded,
        variables=naming.named_variables(point.x) if naming else None,
        duals=naming.named_duals(point.y) if naming else None,
    )
    result.analyses.update(run.analyses)
    return result


def _is_refuted(progress: Progress, judge: Judge) -> bool:
    """Whether the point is offered as a solution, though on the user's data it shows a ray."""
    point = progress.shown(progress.best()[0]).point
    return progress.run.verdict is None and judge.assess(point).error == np.inf


def _iterate(iterates: Iterator[Iterate], progress: Progress, options: Options) -> Halt | None:
    """Run the method. Returns None if it ended of its own accord or reached a solution."""
    while True:
        try:
            with counted_in(progress.tally):
                iterate = next(iterates, None)
            if iterate is None:
                return None
            progress.record(iterate)
        except Halt as halt:
            return halt
        except (KrylovError, LeftConeError) as failure:
            return Halt(str(failure))
        except NotFiniteError:
            return Halt("a number overflowed; state the problem in units that are nearer to 1")
        except NUMERICAL_TROUBLE as trouble:
            return Halt(f"rounding errors stopped the method ({trouble}); try a larger tol")
        stop = options.shown(progress.shown(iterate)) if options.is_watched else None
        if progress.finished:
            return None
        if (stop := stop or options.limit_reached(iterate.iteration)) is not None:
            return stop

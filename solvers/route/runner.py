"""The runner, which takes a route's attempts in turn until one of them settles the problem.

The driver stops it at a limit, or once the judge accepts a point.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

from solvers.newton.system import KrylovError
from solvers.route.attempt import Attempt, Context, Events, Proof, Suspect
from solvers.support.memory import TooLargeError, out_of_memory
from solvers.toolkit.method import NUMERICAL_TROUBLE, Halt, Run
from solvers.trace import Iterate


class Outcome(NamedTuple):
    """`best` is by the attempt's own error."""

    best: Iterate | None
    advice: str


@dataclass(frozen=True)
class Route:
    """`refinement` follows each attempt, for a run that converged but did not satisfy the judge."""

    attempts: tuple[Attempt, ...]
    refinement: Attempt | None

    def follow(self, context: Context[Any]) -> Events:
        best, advice, refinement = None, "", self.refinement
        for attempt in self.attempts:
            if not _is_due(attempt, context):
                continue
            found, advice = yield from _tried(attempt, replace(context, best=best))
            if found is None:
                continue
            best = better(best, found)
            if refinement and _is_due(refinement, context):
                yield from _tried(refinement, replace(context, best=found))
        if advice and not context.settled:
            raise Halt(advice)


def _is_due(attempt: Attempt, context: Context[Any]) -> bool:
    return (attempt.interior_point or not context.interior_point_only) and attempt.applies(context)


def _tried(attempt: Attempt, context: Context[Any]) -> Generator[Any, None, Outcome]:
    """Numerical trouble ends only this attempt, since the next may well avoid it."""
    best, advice = None, attempt.advice
    try:
        for event in islice(attempt.algorithm(context), attempt.budget):
            if isinstance(iterate := event.iterate if isinstance(event, Proof) else event, Iterate):
                iterate.quantities.setdefault("attempt", attempt.name)
                best = better(best, iterate)
            yield event
    except KrylovError as failure:
        advice = str(failure)
    except NUMERICAL_TROUBLE:
        pass
    except (TooLargeError, MemoryError) as error:
        if context.best is None or context.best.kind == "start":
            raise
        if not context.settled:  # the later attempts need at least as much
            refusal = out_of_memory(error) if isinstance(error, MemoryError) else error
            raise Halt(
                f"no further progress was possible, and for the next attempt {refusal}"
            ) from None
    return Outcome(best, advice)


def better(best: Iterate | None, iterate: Iterate) -> Iterate | None:
    return iterate if iterate.error < (float("inf") if best is None else best.error) else best


def while_gaining(events: Events, context: Context[Any], gain: float, patience: int) -> Events:
    """Once the problem is solved, the steps go on only while they near the stricter aim."""
    least, misses = float("inf"), 0
    for event in events:
        yield event
        if context.settled:
            strict_error = context.errors()[1]
            misses = 0 if strict_error < gain * least else misses + 1
            least = strict_error
        if misses > patience:
            return


def as_method(
    algorithm: Callable[[Context[Any]], Events], run: Run, interior_point_only: bool
) -> Iterator[Iterate]:
    """The iterates for the driver. This is the one place where findings are written to the run."""
    context = Context(
        run.judge,
        run.tol,
        run.start,
        clock=run,
        errors=lambda: (run.error, run.strict_error),
        analyses=run.analyses,
        tracing=run.tracing,
        interior_point_only=interior_point_only,
        corner=run.corner,
    )
    has_started = False
    with closing(context):
        for event in algorithm(context):
            if isinstance(event, Suspect):
                run.consider(*event)
            elif isinstance(event, Proof):
                run.verdict = event.verdict
                yield event.iterate
                return
            elif not (has_started and event.kind == "start"):  # only the first start counts
                has_started = True
                yield event

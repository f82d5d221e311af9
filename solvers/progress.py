"""What the driver keeps of a run's iterates, and the status that follows from them."""

from __future__ import annotations

from bisect import insort
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.judges.judge import WORTH_CHECKING, Assessment, Judge, Moved, worst
from solvers.problems import Point
from solvers.result import CHECKED, ENDED_EARLY, PROVED, RULE_HOLDS, Status
from solvers.route.forms import mapped_back
from solvers.structure.transform import Ray
from solvers.support.checks import NotFiniteError
from solvers.support.tally import Tally
from solvers.toolkit.method import LEFT_THE_CONE, NUMERICAL_TROUBLE, Halt, Run
from solvers.trace import Iterate, Trace

_CLOSE, _CLOSE_RANGE = 1e3, (1e-6, 1e-2)  # `inaccurate`: times tol, within what users call close
_FURTHER = 2  # by which ε is lowered beyond the forecast, so that one more check is usually enough
_KEPT_FLOATS, _MOST_KEPT = 200_000, 500  # judging so many at the end takes a tenth of a second


class Handover(NamedTuple):
    """What the compiled attempt has left: its best point, an unchecked ray, and its iterates."""

    best: Iterate
    ray: Ray | None
    trace: Trace
    factorisations: int


class Progress:
    """Counts the iterates and keeps the best of them. The judge stops the method."""

    def __init__(self, run: Run, judge: Judge, moved: Moved | None) -> None:
        """`judge` is that of the problem as it was given, and the run's may be `moved`."""
        self.run, self.tol, self._given, self._moved = run, run.tol, judge, moved
        self.count, self.finished, self.trace = 0, False, Trace()
        self._checked: tuple[Iterate, Assessment] | None = None
        self._unchecked: list[Iterate] = []
        self.inner: int | None = None
        self.tally = Tally()

    def take_over(self, handover: Handover) -> None:
        """A point that misses the solvers' aim is only kept, so that the route goes on to it.

        So is one that was found from a far origin, where a point may stray unseen.
        """
        (best, ray, trace, self.tally.factorisations), run = handover, self.run
        self.count, self.trace = best.iteration + 1, trace
        if self._moved is not None:
            x, s, y = self._moved.from_user(best.point)
            best = replace(best, x=x, s=s, y=y)
        with suppress(NotFiniteError, *NUMERICAL_TROUBLE):
            run.verdict = ray and run.judge.certified(ray)
        if run.verdict or (best.error <= WORTH_CHECKING * self.tol and self._moved is None):
            assessment = run.judge.assess(best.point)
            self.finished = run.verdict is not None or assessment.strict_error <= self.tol
        if self.finished:
            self._checked = best, assessment
        else:
            self._unchecked.append(best)

    def record(self, iterate: Iterate) -> None:
        run = self.run
        if not self.count:  # as with iterations, the search for a start does not count
            self.tally.factorisations = 0
        iterate.iteration, self.count = self.count, self.count + 1
        if "inner_steps" in iterate.quantities:
            self.inner = (self.inner or 0) + iterate.inner_steps
        if run.tracing:
            self._keep(iterate)
        if run.verdict is not None:
            self._checked = iterate, run.judge.assess(iterate.point)
            self._unchecked, self.finished = [], True
        else:
            self.finished = self._finishes(iterate)

    def shown(self, iterate: Iterate) -> Iterate:
        """The iterate from the user's origin."""
        return iterate if self._moved is None else mapped_back(iterate, self._moved)

    def _keep(self, iterate: Iterate) -> None:
        shown = self.shown(iterate)
        for state in (shown, *shown.steps):
            state.iteration = iterate.iteration
            state.residuals = self._given.residuals(state.point)
        iterate.residuals = shown.residuals
        self.trace.append(shown)

    def _finishes(self, iterate: Iterate) -> bool:
        if (
            iterate.error <= WORTH_CHECKING * self.tol
            and self.run.judge.least_error(point := iterate.point) <= self.tol
        ):
            return self._check(iterate, point).strict_error <= self.tol
        insort(self._unchecked, iterate, key=lambda each: worst(each.error))
        del self._unchecked[self._most_kept :]
        return False

    @cached_property
    def _most_kept(self) -> int:
        """Of the iterates with the least errors of their own, among which the judge will choose."""
        size = sum(part.size for part in self.run.judge.origin())
        return int(np.clip(_KEPT_FLOATS // (size + 1), 1, _MOST_KEPT))

    def _check(self, iterate: Iterate, point: Point | None = None) -> Assessment:
        assessment = self.run.judge.assess(point or iterate.point)
        if self._checked is None or self._rank(assessment) < self._rank(self._checked[1]):
            run, self._checked = self.run, (iterate, assessment)
            run.error, run.strict_error = assessment.error, assessment.strict_error
        return assessment

    def _rank(self, assessment: Assessment) -> tuple[float, float]:
        return max(assessment.error, self.tol), assessment.strict_error

    def best(self) -> tuple[Iterate, Assessment]:
        while self._unchecked and self.run.error > self.tol:
            self._check(self._unchecked.pop(0))
        if self._checked is None:
            x, s, y = self.run.start or self.run.judge.origin()
            self._check(iterate := Iterate(x, s, y, np.nan, "start"))
            self._keep(iterate)
        assert self._checked is not None
        return self._checked

    def status(self, halt: Halt | None) -> tuple[Status, str]:
        """`halt` is None if the method ended of its own accord or was finished."""
        if (verdict := self.run.verdict) is not None:
            return verdict[0], PROVED
        return self._without_certificate(halt)

    def _without_certificate(self, halt: Halt | None) -> tuple[Status, str]:
        error = self.best()[1].error
        return (Status.SOLVED, CHECKED) if error <= self.tol else self._unsolved(halt, error)

    def _unsolved(self, halt: Halt | None, error: float) -> tuple[Status, str]:
        """`error` is the one to quote."""
        if halt is not None and halt.status is not Status.STALLED:
            return halt.status, str(halt)
        reason = str(halt or "no further progress was possible; try another method or a start")
        if self.run.witness is not None:
            reason += (
                "; witness holds a direction which proves that the problem is not sufficient, so "
                "it is outside the class that interior-point methods are made for"
            )
        if self.best()[1].error <= np.clip(_CLOSE * self.tol, *_CLOSE_RANGE):
            return Status.INACCURATE, f"the error {error:.1e} misses tol; {reason}"
        return Status.STALLED, reason


class EveryIterateProgress(Progress):
    """A user's method, whose error may be in any units. It stops at the first point that passes."""

    _last: Iterate | None = None

    def _finishes(self, iterate: Iterate) -> bool:
        if self.run.is_embedded:  # a point that has run off might pass, and the error rules it out
            return super()._finishes(iterate)
        self._last = iterate
        return self._check(iterate).error <= self.tol

    def _unsolved(self, halt: Halt | None, error: float) -> tuple[Status, str]:
        if halt is None and self._last is not None and self.run.judge.is_outside(self._last.point):
            halt = Halt(LEFT_THE_CONE)
        return super()._unsolved(halt, error)


class OwnRuleProgress(Progress):
    """The method stops by its own rule, and the judge then measures its last point.

    The rule's ε is absolute. A method that found its own start goes on with a smaller one where the
    data are too small for `tol` to mean much. With the user's start it keeps the paper's steps.
    """

    def _finishes(self, iterate: Iterate) -> bool:
        run, self._unchecked = self.run, [iterate]
        if run.start is None and 0 < iterate.error <= run.tol:
            excess = run.judge.assess_gap(iterate.point).strict_error / self.tol
            if 1 < excess < np.inf and self._keeps_its_word(iterate):
                run.tol = iterate.error / excess / _FURTHER
        return iterate.error < run.tol

    def _keeps_its_word(self, iterate: Iterate) -> bool:
        """Whether the gap is about as small as the method says, so that a smaller ε would help."""
        gap = self.run.judge.residuals(iterate.point).get("gap", 0.0)
        return gap <= WORTH_CHECKING * iterate.error

    def _without_certificate(self, halt: Halt | None) -> tuple[Status, str]:
        (last, assessment), judge = self.best(), self.run.judge
        if halt is None and judge.is_outside(last.point):
            halt = Halt(LEFT_THE_CONE)
        if halt is None:
            gap = judge.assess_gap(last.point).error
            if gap <= self.tol and judge.is_feasible(last.point):
                return Status.SOLVED, f"the method's {RULE_HOLDS} at a feasible point"
            if gap <= self.tol:
                message = f"the {RULE_HOLDS}, but rounding has spoilt the equations"
                return Status.INACCURATE, message
            halt = Halt(self._why_not(last))
        # In an embedding, a point that has run off may pass for one of a nearby problem.
        is_stalled = halt.status is Status.STALLED and not self.run.is_embedded
        if is_stalled and assessment.strict_error <= self.tol:
            return Status.SOLVED, CHECKED
        return self._unsolved(halt, assessment.error)

    def _why_not(self, last: Iterate) -> str:
        if not last.error <= WORTH_CHECKING * self.tol:
            return ENDED_EARLY
        if self._keeps_its_word(last):
            return f"the {RULE_HOLDS}, but its ε is absolute and the data are small; lower tol"
        return f"the {RULE_HOLDS}, but the gap is far larger than the method's own error"

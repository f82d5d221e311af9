"""Mehrotra's iteration with a semismooth finish, in units that change where some row needs it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from jordan.arrays import Array, largest
from solvers.newton.system import Direction, NewtonSystem
from solvers.prepare.equilibration import Units
from solvers.problems import Point
from solvers.toolkit.long_step import State, long_steps
from solvers.toolkit.method import Run
from solvers.trace import Iterate

REGULARISATION = 1e-13  # keeps a singular M factorable, and is below what refinement can see
ROUNDED = 1e-14  # an error at which these units have nothing more to give
CLOSE = 1e-3  # an error at which the natural residual matters
_LOST_DIGITS = 1e-6  # of a point: its rounding then counts as an error of 1e-10, which is checked
# From a start that is large enough, the first steps are 0.7 or longer, and none is below 0.2.
_EARLY, _SHORT, _JAMMED = 5, 0.65, 0.15
_MOST_RESCALINGS = 6  # each gains eight digits or more, so this spans data 1e48 apart
_CONVERGED = 1e-10  # a run that stops short of this has a trouble other than its units
_NEW_UNITS = 8  # bits by which some row's size must change for another try to differ
_LAST_RESORT = 1e-2  # an error from which patient Newton steps still sometimes converge


def infeasibility(point: Point, residual: Array) -> float:
    """The residual, beside the data or, where the point is far larger, beside its rounding."""
    return largest(residual) / max(1.0, _LOST_DIGITS * max(map(largest, point)))


class Finish(NamedTuple):
    """When Newton steps on the projection are worth a try, and how long they go on."""

    near: float = 1e-5  # the error at the first try
    again: float = CLOSE  # the gain between two tries
    patience: int = 0
    gain: float = 0.2


class RunInUnits(ABC):
    """Points are those of `newton`. Iterates are in the user's terms, with errors in the units."""

    weight: Array | None = None
    finish = Finish()

    def __init__(self, run: Run, units: Units) -> None:
        self.run, self.units = run, units
        self.best: Iterate | None = None

    @property
    @abstractmethod
    def newton(self) -> NewtonSystem: ...

    @abstractmethod
    def from_user(self, point: Point) -> Point: ...

    @abstractmethod
    def _iterate(self, point: Point, kind: str, error: float, step: float | None) -> Iterate: ...

    @abstractmethod
    def _inside(self, start: Point | None, size: float) -> Point:
        """An interior point: near the user's start, or else centred and of this size."""

    @abstractmethod
    def _error(self, point: Point, residual: Array) -> float: ...

    @abstractmethod
    def _projected_steps(self, point: Point) -> Iterator[tuple[Point, Array]]:
        """The complementary point nearby and then Newton's iterates, with their residuals."""

    @abstractmethod
    def _rescaled(self, point: Point) -> RunInUnits:
        """A run in units that give each row size 1 at the user's point."""

    def _states(self, point: Point) -> Iterator[State]:
        return long_steps(self.newton, point, self.weight)

    def _larger_start(self, is_jammed: bool) -> Point | None:
        """One of the solution's size, if that is far larger than the data."""
        return None

    def _growing(self, point: Point) -> Iterator[State]:
        """Two short steps in a row, early on, are the sign of a start that is too small."""
        states, before = self._states(point), 1.0
        for state in islice(states, _EARLY):
            yield state
            step = 1.0 if state.step is None else state.step
            if max(before, step) < _SHORT:
                if (larger := self._larger_start(step < _JAMMED)) is not None:
                    states = islice(self._states(larger), 1, None)
                break
            before = step
        yield from states

    def _consider(self, direction: Direction) -> None:  # noqa: B027
        """The last direction of a run that failed."""

    def report(self, point: Point, kind: str, error: float, step: float | None = None) -> Iterate:
        return self._kept(self._iterate(point, kind, error, step))

    def _kept(self, iterate: Iterate) -> Iterate:
        if iterate.error < (np.inf if self.best is None else self.best.error):
            self.best = iterate
        return iterate

    def resolved(self, steps: Iterator[Iterate]) -> Iterator[Iterate]:
        """The steps, and then rescaled ones while they converge but leave some row unresolved.

        The large rows are right by then, so the point shows the size of the next smaller ones.
        """
        for step in steps:
            yield step
            if step.error < ROUNDED and self.run.unresolved:
                break
        last, run = self, self.run
        for _ in range(_MOST_RESCALINGS):
            if last.best is None or last.best.error > _CONVERGED or not run.unresolved:
                return
            point, before = last.best.point, last
            last = self._rescaled(point)
            change = largest(np.log2(last.units.rows / before.units.rows))
            if before is not self and change < _NEW_UNITS:
                return
            yield from last.semismooth(last.from_user(point), patience=2)
            if run.unresolved and (last.best is None or last.best.error > run.tol):
                yield from (step for step in last.interior_point() if step.kind != "start")

    def interior_point(self, start: Point | None = None, size: float = 1.0) -> Iterator[Iterate]:
        near, least, best = self.finish.near, np.inf, self._inside(start, size)
        for state in self._states(best) if start or size != 1 else self._growing(best):
            error = self._error(state.point, state.residual)
            kind = "start" if state.step is None else "interior point"
            yield self.report(state.point, kind, error, state.step)
            if error < least:
                least, best = error, state.point
            if error < near:
                near = self.finish.again * error
                yield from self.semismooth(state.point, self.finish.patience, self.finish.gain)
        if state.direction is not None and not self.run.settled:
            self._consider(state.direction)
        if least < _LAST_RESORT:
            yield from self.semismooth(best, patience=8)

    def semismooth(self, point: Point, patience: int, gain: float = 0.7) -> Iterator[Iterate]:
        """Newton steps, until more than `patience` in a row fail to cut the error to `gain`."""
        least, misses = np.inf, 0
        for pair, residual in self._projected_steps(point):
            error = infeasibility(pair, residual)
            if least < np.inf or error <= self.run.tol:
                yield self.report(pair, "semismooth Newton", error, 1.0)
            misses = 0 if error < gain * least else misses + 1
            least = min(least, error)
            if misses > patience or not error < np.inf:
                return

"""The options of one solve, checked: its limits, and who is watching it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from jordan.arrays import whole_number
from solvers.result import Status
from solvers.support.checks import number
from solvers.toolkit.method import OUT_OF_TIME, STOPPED, Halt, Interruption
from solvers.trace import Iterate

Callback = Callable[[Iterate], object]

_DEFAULT_MAX_ITER = 100_000  # a short-step method needs tens of thousands


class Options(NamedTuple):
    began: float
    tol: float
    max_iter: int
    deadline: float
    trace: bool
    verbose: bool
    callback: Callback | None

    @property
    def is_watched(self) -> bool:
        return self.trace or self.verbose or self.callback is not None

    def up_to(self, max_iter: int) -> Options:
        return self._replace(max_iter=max_iter)

    def shown(self, iterate: Iterate) -> Halt | None:
        """Logs the iterate and calls the callback, which may ask for a halt."""
        if self.verbose:
            _log(iterate)
        if self.callback is None or not iterate.iteration:
            return None
        try:
            stops = bool(self.callback(iterate))
        except StopIteration:
            stops = True
        return Halt(STOPPED, Status.INTERRUPTED) if stops else None

    def limit_reached(self, iterations: int) -> Halt | None:
        if iterations >= self.max_iter:
            return Halt("the iteration limit was reached; raise max_iter", Status.ITERATION_LIMIT)
        if isinstance(self.callback, Interruption) and self.callback.requested:
            return Halt(STOPPED, Status.INTERRUPTED)
        return (
            Halt(OUT_OF_TIME, Status.TIME_LIMIT) if time.perf_counter() >= self.deadline else None
        )


def checked_options(
    tol: float,
    max_iter: int | None,
    time_limit: float | None,
    trace: bool,
    verbose: bool,
    callback: Callback | None,
) -> Options:
    """The clock starts here."""
    began, deadline = time.perf_counter(), math.inf
    limit = _DEFAULT_MAX_ITER if max_iter is None else whole_number(max_iter, "max_iter")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one iterate, not {callback!r}")
    if time_limit is not None and time_limit != math.inf:
        deadline = began + number(time_limit, "time_limit", 0, closed=True)
    return Options(
        began, number(tol, "tol", 0), limit, deadline, bool(trace), bool(verbose), callback
    )


def _log(iterate: Iterate) -> None:
    if iterate.iteration == 0:
        print(f"{'iter':>5}  {'mu':>9}  {'error':>9}  {'step':>6}  kind")
    step = "" if iterate.step is None else f"{iterate.step:.4f}"
    numbers = f"{iterate.iteration:5d}  {iterate.mu:9.2e}  {iterate.error:9.2e}  {step:>6}"
    print(f"{numbers}  {iterate.kind}", flush=True)

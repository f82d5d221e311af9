"""What a method is, and what the driver gives it."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from jordan import NotInteriorError
from jordan.arrays import Array
from solvers.problems import Point
from solvers.result import Status
from solvers.trace import Iterate

NUMERICAL_TROUBLE = (NotInteriorError, np.linalg.LinAlgError, ArithmeticError)
_UNRESOLVED = 1e-6  # a row with four digits or fewer; a better one is not worth another solve


class Halt(Exception):
    """Ends a run without a verdict. The message says why and what to try."""

    def __init__(self, message: str, status: Status = Status.STALLED) -> None:
        super().__init__(message)
        self.status = status


@dataclass
class Run:
    """The state that a method shares with the driver during one solve."""

    judge: Any
    tol: float
    start: Point | None = None
    deadline: float = float("inf")
    tracing: bool = False
    analyses: dict[Any, Any] = field(default_factory=dict)
    error: float = float("inf")  # of the best point that the judge has seen
    strict_error: float = float("inf")  # and its error by the solvers' own, stricter aim
    review: Callable[[], None] = lambda: None  # has the judge see the best point it was spared
    verdict: tuple[Status, Array] | None = None  # with its checked certificate
    witness: tuple[Array, Array] | None = None

    @property
    def settled(self) -> bool:
        return self.error <= self.tol or self.verdict is not None

    @property
    def unresolved(self) -> bool:
        """Whether some row of the best point is plainly wrong, even if it passes as noise."""
        return self.verdict is None and (self.error > self.tol or self.strict_error > _UNRESOLVED)

    def consider(self, x: Array, s: Array | None = None, y: Array | None = None) -> None:
        """Keep a direction if it proves that the problem is not sufficient."""
        self.witness = self.witness or self.judge.insufficiency(x, s, y)

    def check_time(self) -> None:
        if time.perf_counter() >= self.deadline:
            raise Halt("the time limit was reached; raise time_limit", Status.TIME_LIMIT)


def in_turn(run: Run, stages: Iterable[Iterator[Iterate]]) -> Iterator[Iterate]:
    """Each stage's iterates, until one stage settles the problem. Only the first start counts."""
    first = True
    for stage in stages:
        for iterate in stage:
            if first or iterate.kind != "start":
                yield iterate
            first = False
        if run.settled:
            return


class Method(ABC):
    """A frozen dataclass of parameters that yields its start and then each main iterate."""

    name: ClassVar[str]
    # A paper's method returns when its own stopping rule holds, and raises Halt otherwise.
    has_own_rule: ClassVar[bool] = False
    # Other methods are given a conic program's optimality conditions.
    takes_programs: ClassVar[bool] = False

    @abstractmethod
    def iterates(self, problem: Any, run: Run) -> Iterator[Iterate]: ...

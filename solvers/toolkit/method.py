"""What a method is, and what the driver gives it."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from inspect import isabstract
from typing import ClassVar, TypeVar

import numpy as np

from jordan import NotInteriorError
from jordan.arrays import Array, Mask
from solvers.judges.judge import Judge, Verdict
from solvers.linalg.sparse import Analyses
from solvers.problems import SCHLCP, Point
from solvers.result import Status
from solvers.trace import Iterate

NUMERICAL_TROUBLE = (NotInteriorError, np.linalg.LinAlgError, ArithmeticError)
STOPPED = "the run was asked to stop; pass the result as start, or its file as --start, to go on"
_UNRESOLVED = 1e-6  # a row with four digits or fewer; a better one is not worth another solve
_J = TypeVar("_J", bound=Judge)


class Halt(Exception):
    """Ends a run without a verdict. The message says why and what to try."""

    def __init__(self, message: str, status: Status = Status.STALLED) -> None:
        super().__init__(message)
        self.status = status


@dataclass
class Interruption:
    """A callback that stops a run once it is `requested`, even in the search for a start."""

    requested: bool = False

    def __call__(self, *_: object) -> bool:
        return self.requested


@dataclass
class Run:
    """The state that a method shares with the driver during one solve.

    A method reads `tol`, `start` and `tracing`, and may call `check_time`. The rest is internal.
    """

    judge: Judge
    tol: float
    start: Point | None = None
    deadline: float = float("inf")
    tracing: bool = False
    analyses: Analyses = field(default_factory=dict)
    error: float = float("inf")  # of the best point that the judge has seen
    strict_error: float = float("inf")  # and its error by the solvers' own, stricter aim
    verdict: Verdict | None = None
    witness: tuple[Array, Array] | None = None
    corner: Mask | None = None  # of a box: the pairs whose s is 0 where pivoting should start
    suits_user: Callable[[Point], bool] | None = None  # `is_feasible`, where this is another form
    is_embedded: bool = False
    verbose: bool = False
    interruption: Interruption | None = None

    def judge_as(self, kind: type[_J]) -> _J:
        assert isinstance(self.judge, kind)
        return self.judge

    @property
    def settled(self) -> bool:
        return self.error <= self.tol or self.verdict is not None

    @property
    def unresolved(self) -> bool:
        """Whether some row of the best point is plainly wrong, even if it passes as noise."""
        return self.verdict is None and (self.error > self.tol or self.strict_error > _UNRESOLVED)

    def is_feasible(self, point: Point) -> bool:
        """Whether the user's own problem takes the point as feasible."""
        if self.suits_user is not None:
            return self.suits_user(point)
        return self.judge.is_feasible(point, self.tol)

    def consider(self, x: Array, s: Array | None = None, y: Array | None = None) -> None:
        """Keep a direction if it proves that the problem is not sufficient."""
        self.witness = self.witness or self.judge.insufficiency(x, s, y)

    def searching(self, mu: float, error: float) -> None:
        """Logs a step of a search for a start, which gives no iterates."""
        if self.verbose:
            print(f"searching for a central start: mu {mu:.2e}, error {error:.2e}", flush=True)

    def check_time(self) -> None:
        if self.interruption and self.interruption.requested:
            raise Halt(STOPPED, Status.INTERRUPTED)
        if time.perf_counter() >= self.deadline:
            raise Halt("the time limit was reached; raise time_limit", Status.TIME_LIMIT)


class Method(ABC):
    """A frozen dataclass of parameters, whose `iterates` yields the start and each main iterate.

    With `has_own_rule`, it returns when its own stopping rule holds and raises `Halt` otherwise.
    Without, the driver stops it at the first iterate that passes the judge; only those whose
    `error` is within 100 tol are shown to it. A program arrives as its optimality conditions.

    >>> from solvers import LCP, solve
    >>> class Projection(Method):
    ...     def iterates(self, problem, run):
    ...         x, s = problem.cone.project(-problem.q), problem.cone.project(problem.q)
    ...         yield Iterate(x, s, np.zeros(0), mu=0.0, kind="projection", error=0.0)
    >>> solve(LCP(np.eye(2), [-1, 2]), Projection()).success
    True
    """

    name: ClassVar[str] = "method"
    has_own_rule: ClassVar[bool] = False
    takes_programs: ClassVar[bool] = False  # and any other kind of problem, as it was given

    def __init_subclass__(cls) -> None:
        if isabstract(cls.__mro__[1]) and "name" not in vars(cls):
            cls.name = cls.__name__

    @abstractmethod
    def iterates(self, problem: SCHLCP, run: Run) -> Iterator[Iterate]: ...

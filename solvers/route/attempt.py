"""An attempt is one algorithm of a route. It reads a frozen context, and yields what it finds."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from jordan.arrays import Array, Mask
from solvers.judges.judge import UNRESOLVED, Judge, Verdict
from solvers.linalg.sparse import Analyses
from solvers.problems import Point
from solvers.trace import Iterate

J = TypeVar("J", bound=Judge)
T = TypeVar("T")


class Proof(NamedTuple):
    """A certificate that the context's judge has checked, and the point to report with it."""

    verdict: Verdict
    iterate: Iterate


class Suspect(NamedTuple):
    """A direction that may prove the problem not to be sufficient. The judge has yet to see it."""

    x: Array
    s: Array | None = None
    y: Array | None = None


Events = Iterator[Iterate | Proof | Suspect]


class Clock(Protocol):
    def check_time(self) -> None: ...

    def require_time_for(self, flops: float) -> None: ...


@dataclass(frozen=True)
class Context(Generic[J]):
    """`judge` and `start` belong to the form of the problem that the attempt is given."""

    judge: J
    tol: float
    start: Point | None
    clock: Clock
    errors: Callable[[], tuple[float, float]]  # of the best point so far, as in an `Assessment`
    analyses: Analyses
    tracing: bool
    interior_point_only: bool
    corner: Mask | None  # of a box: the pairs whose s is 0 where pivoting should start
    exact: bool = False  # whether a program's point must be complementary entry by entry
    on_face: bool = False  # whether facial reduction has left equalities for presolve to remove
    best: Iterate | None = None  # of the attempts before this one, by their own errors
    workspace: dict[Any, Any] = field(default_factory=dict)

    @property
    def settled(self) -> bool:
        return self.errors()[0] <= self.tol

    @property
    def unresolved(self) -> bool:
        """Whether some row of the best point is plainly wrong, even if it passes as noise."""
        return not self.settled or self.errors()[1] > UNRESOLVED

    def once(self, build: Callable[[Context[J]], T]) -> T:
        """A transform or a model, which is built for the first attempt that asks for it."""
        if build not in self.workspace:
            self.workspace[build] = build(self)
        built: T = self.workspace[build]
        return built

    def close(self) -> None:
        """Models refer back to the context, and that cycle would hold their matrices for long."""
        self.workspace.clear()


def unsettled(context: Context[Any]) -> bool:
    return not context.settled


@dataclass(frozen=True)
class Attempt:
    """`case` is what it exists for. `Mehrotra` runs only those that are `interior_point`."""

    name: str
    algorithm: Callable[[Context[Any]], Events]
    case: str
    applies: Callable[[Context[Any]], bool] = unsettled
    budget: int | None = None  # iterations
    interior_point: bool = False
    advice: str = ""  # for the message, if it is the last to run and settles nothing

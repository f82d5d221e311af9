"""A route is a table of stages, which run in turn until one of them settles the problem."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

from solvers.toolkit.method import NUMERICAL_TROUBLE, Run
from solvers.trace import Iterate

Search = TypeVar("Search")  # what the stages of one run share


@dataclass(frozen=True)
class Stage(Generic[Search]):
    """`case` is what it exists for. `Mehrotra` runs only the stages that are `interior_point`.

    One that `resolves` also runs after a point has passed, if some row of it is still unresolved.
    """

    steps: Callable[[Search], Iterator[Iterate]]
    case: str
    interior_point: bool = False
    resolves: bool = False

    @property
    def name(self) -> str:
        return self.steps.__name__


@dataclass(frozen=True)
class Route(Generic[Search]):
    search: Callable[[Run], Search]
    stages: tuple[Stage[Search], ...]

    def follow(self, run: Run, interior_point_only: bool = False) -> Iterator[Iterate]:
        search, first = self.search(run), True
        for stage in self.stages:
            is_due = not run.settled or (stage.resolves and run.unresolved)
            if is_due and (stage.interior_point or not interior_point_only):
                with suppress(*NUMERICAL_TROUBLE):  # the next stage may well avoid it
                    for iterate in stage.steps(search):
                        iterate.quantities.setdefault("attempt", stage.name)
                        if first or iterate.kind != "start":  # only the first start counts
                            yield iterate
                        first = False


def while_gaining(
    steps: Iterator[Iterate], run: Run, gain: float = 0.5, patience: int = 0
) -> Iterator[Iterate]:
    """Once the problem is solved, the steps go on only while they near the stricter aim."""
    least, misses = float("inf"), 0
    for step in steps:
        yield step
        if run.settled:
            misses = 0 if run.strict_error < gain * least else misses + 1
            least = run.strict_error
        if misses > patience:
            return

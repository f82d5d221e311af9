"""The kinds of problem. Each is one entry, which is all that the driver knows of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar, cast

from solvers.judges.box import BoxJudge
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.friction import FrictionJudge
from solvers.judges.judge import Judge
from solvers.judges.operators import OperatorJudge
from solvers.judges.program import ProgramJudge
from solvers.problems import SCHLCP, Point, Problem, has_operators
from solvers.problems.box import BoxLCP
from solvers.problems.friction import FrictionProblem
from solvers.problems.program import ConicProgram
from solvers.route import box, complementarity, friction, operators, program
from solvers.route.any_start import from_any_start
from solvers.route.conditions import Steps, through_conditions
from solvers.route.given_start import (
    box_start,
    complementarity_start,
    friction_start,
    program_start,
)
from solvers.route.stages import Route, Search
from solvers.structure import noise
from solvers.toolkit import Iterate, Method, Run

P = TypeVar("P", bound=Problem)


@dataclass(frozen=True)
class Kind(Generic[P, Search]):
    """`as_schlcp` runs a method on the problem's SCHLCP, and maps its iterates back."""

    problem: type[P]
    judge: Callable[[P, float, Any], Judge]
    route: Route[Search]
    start: Callable[..., Point]
    denoised: Callable[[P], P | None]
    as_schlcp: Callable[[Steps, P, Run], Iterator[Iterate]]
    applies: Callable[[P], bool] = lambda problem: True

    def iterates(self, method: Method, problem: P, run: Run) -> Iterator[Iterate]:
        if method.takes_programs:
            yield from method.iterates(cast(SCHLCP, problem), run)
        else:
            yield from self.as_schlcp(partial(from_any_start, method.iterates), problem, run)


def _as_it_is(steps: Steps, problem: SCHLCP, run: Run) -> Iterator[Iterate]:
    return steps(problem, run)


_COMPLEMENTARITY = complementarity_start, noise.denoised_complementarity, _as_it_is
KINDS: list[Kind[Any, Any]] = [
    Kind(SCHLCP, OperatorJudge, operators.ROUTE, *_COMPLEMENTARITY, has_operators),
    Kind(SCHLCP, ComplementarityJudge, complementarity.ROUTE, *_COMPLEMENTARITY),
    Kind(
        ConicProgram,
        ProgramJudge,
        program.ROUTE,
        program_start,
        noise.denoised_program,
        through_conditions,
    ),
    Kind(BoxLCP, BoxJudge, box.ROUTE, box_start, noise.denoised_box, box.through_pairs),
    Kind(
        FrictionProblem,
        FrictionJudge,
        friction.ROUTE,
        friction_start,
        noise.denoised_friction,
        friction.refuse,
    ),
]


def kind_of(problem: object) -> Kind[Any, Any]:
    for kind in KINDS:
        if isinstance(problem, kind.problem) and kind.applies(problem):
            return kind
    raise TypeError(
        "problem must be an LCP, a BoxLCP, an SCHLCP, a ConicProgram or a Friction, "
        f"not {type(problem).__name__}; read(path) loads one from a file"
    )


class RoutedMethod(Method):
    """Follows the stages of whatever kind of problem it is given."""

    takes_programs = True
    interior_point_only: ClassVar[bool] = False

    def iterates(self, problem: Problem, run: Run) -> Iterator[Iterate]:
        return kind_of(problem).route.follow(run, self.interior_point_only)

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
from solvers.judges.operators import OperatorBoxJudge, OperatorJudge
from solvers.judges.program import ProgramJudge
from solvers.problems import SCHLCP, Point, Problem, has_operators
from solvers.problems.box import BoxLCP
from solvers.problems.friction import FrictionProblem
from solvers.problems.program import ConicProgram
from solvers.route import box, complementarity, friction, operators, program
from solvers.route.any_start import from_any_start
from solvers.route.attempt import Context, Events
from solvers.route.forms import Form, conditions, method_through
from solvers.route.given_start import (
    box_start,
    complementarity_start,
    friction_start,
    program_start,
)
from solvers.route.runner import as_method
from solvers.structure import noise
from solvers.toolkit import Iterate, Method, Run

P = TypeVar("P", bound=Problem)


@dataclass(frozen=True)
class Kind(Generic[P]):
    """`as_schlcp` gives the form on which a method runs, if that is not the problem itself."""

    problem: type[P]
    judge: Callable[[P, float, Any], Judge]
    route: Callable[[Context[Any]], Events]
    start: Callable[..., Point]
    denoised: Callable[[P], P | None]
    as_schlcp: Callable[[Any, float], Form] | None
    applies: Callable[[P], bool] = lambda problem: True

    def iterates(self, method: Method, problem: P, run: Run) -> Iterator[Iterate]:
        steps = partial(from_any_start, method.iterates)
        if method.takes_programs:
            yield from method.iterates(cast(SCHLCP, problem), run)
        elif self.as_schlcp is None:
            yield from steps(cast(SCHLCP, problem), run)
        else:
            yield from method_through(self.as_schlcp(run.judge, run.tol), steps, run)


def _not_linear(judge: FrictionJudge, tol: float) -> Form:
    raise ValueError(
        "method needs a linear problem, and Coulomb's law is not one; use the default method or "
        "Mehrotra, or solve the convex problem.relaxation()"
    )


_COMPLEMENTARITY = complementarity_start, noise.denoised_complementarity, None
_BOX = box_start, noise.denoised_box
KINDS: list[Kind[Any]] = [
    Kind(SCHLCP, OperatorJudge, operators.ROUTE.follow, *_COMPLEMENTARITY, has_operators),
    Kind(SCHLCP, ComplementarityJudge, complementarity.ROUTE.follow, *_COMPLEMENTARITY),
    Kind(
        ConicProgram,
        ProgramJudge,
        program.follow,
        program_start,
        noise.denoised_program,
        conditions,
    ),
    Kind(
        BoxLCP,
        OperatorBoxJudge,
        box.OPERATOR_ROUTE.follow,
        *_BOX,
        lambda judge, tol: box.pairs(judge.formed, tol),
        has_operators,
    ),
    Kind(BoxLCP, BoxJudge, box.ROUTE.follow, *_BOX, box.pairs),
    Kind(
        FrictionProblem,
        FrictionJudge,
        friction.ROUTE.follow,
        friction_start,
        noise.denoised_friction,
        _not_linear,
    ),
]


def kind_of(problem: object) -> Kind[Any]:
    for kind in KINDS:
        if isinstance(problem, kind.problem) and kind.applies(problem):
            return kind
    raise TypeError(
        "problem must be an LCP, a BoxLCP, an SCHLCP, a ConicProgram or a Friction, "
        f"not {type(problem).__name__}; read(path) loads one from a file"
    )


class RoutedMethod(Method):
    """Follows the route of whatever kind of problem it is given."""

    takes_programs = True
    interior_point_only: ClassVar[bool] = False

    def iterates(self, problem: Problem, run: Run) -> Iterator[Iterate]:
        return as_method(kind_of(problem).route, run, self.interior_point_only)

"""The kinds of problem. Each is one entry, which is all that the driver knows of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar, cast

from solvers.compiled import forms
from solvers.judges.box import BoxJudge
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.friction import FrictionJudge
from solvers.judges.judge import Judge
from solvers.judges.operators import OperatorBoxJudge, OperatorJudge
from solvers.judges.program import ProgramJudge
from solvers.problems import LCP, SCHLCP, Point, Problem, has_operators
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
    resumed_box,
    resumed_program,
)
from solvers.route.runner import as_method
from solvers.structure import noise
from solvers.toolkit import Iterate, Method, Run

P = TypeVar("P", bound=Problem)


@dataclass(frozen=True)
class Kind(Generic[P]):
    """`as_schlcp` gives the form on which a method runs, if that is not the problem itself.

    `resumed` makes a start from the solution of a problem that had other data.
    """

    problem: type[P]
    judge: Callable[[P, float, Any], Judge]
    route: Callable[[Context[Any]], Events]
    start: Callable[..., Point]
    denoised: Callable[[P], P | None]
    as_schlcp: Callable[[Any, float], Form] | None
    size: Callable[[P], int]  # of x
    compiled: type[forms.Form[Any]] | None
    matrix_free: Callable[[Context[Any]], Events] | None
    resumed: Callable[[P, Point], Point | None] = lambda problem, solution: solution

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


_HORIZONTAL = Kind(
    SCHLCP,
    ComplementarityJudge,
    complementarity.ROUTE.follow,
    complementarity_start,
    noise.denoised_complementarity,
    as_schlcp=None,
    size=lambda problem: problem.cone.dim,
    compiled=forms.HorizontalForm,
    matrix_free=complementarity.augmented_lagrangian,
)
_BOX = Kind(
    BoxLCP,
    BoxJudge,
    box.ROUTE.follow,
    box_start,
    noise.denoised_box,
    as_schlcp=box.pairs,
    size=lambda problem: problem.q.size,
    compiled=forms.BoxForm,
    matrix_free=box.augmented_lagrangian,
    resumed=resumed_box,
)
KINDS: list[Kind[Any]] = [
    replace(_HORIZONTAL, problem=LCP, compiled=forms.StandardForm),
    _HORIZONTAL,
    _BOX,
    Kind(
        ConicProgram,
        ProgramJudge,
        program.follow,
        program_start,
        noise.denoised_program,
        as_schlcp=conditions,
        size=lambda problem: problem.c.size,
        compiled=forms.ProgramForm,
        matrix_free=program.augmented_lagrangian,
        resumed=resumed_program,
    ),
    Kind(
        FrictionProblem,
        FrictionJudge,
        friction.ROUTE.follow,
        friction_start,
        noise.denoised_friction,
        as_schlcp=_not_linear,
        size=lambda problem: problem.size,
        compiled=forms.FrictionForm,
        matrix_free=None,
    ),
]
_WITH_OPERATORS: list[Kind[Any]] = [
    replace(_HORIZONTAL, judge=OperatorJudge, route=operators.ROUTE.follow, compiled=None),
    replace(
        _BOX,
        judge=OperatorBoxJudge,
        route=box.OPERATOR_ROUTE.follow,
        as_schlcp=lambda judge, tol: box.pairs(judge.formed, tol),
        compiled=None,
        matrix_free=partial(operators.on_entries, box.augmented_lagrangian),
    ),
]


def kind_of(problem: Any) -> Kind[Any]:
    for kind in (
        _WITH_OPERATORS if isinstance(problem, Problem) and has_operators(problem) else KINDS
    ):
        if isinstance(problem, kind.problem):
            return kind
    raise TypeError(
        "problem must be an LCP, a BoxLCP, an SCHLCP, a ConicProgram or a Friction, "
        f"not {type(problem).__name__}; read(path) loads one from a file"
    )


class RoutedMethod(Method):
    """Follows the route of whatever kind of problem it is given."""

    takes_programs = has_relative_error = True
    interior_point_only: ClassVar[bool] = False

    def iterates(self, problem: Problem, run: Run) -> Iterator[Iterate]:
        return as_method(kind_of(problem).route, run, self.interior_point_only)

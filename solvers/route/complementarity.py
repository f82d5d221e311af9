"""The default route for an SCHLCP: the fastest attempt first, and each later one for a bad case."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.program import ProgramJudge
from solvers.newton.complementarity import dense_entries
from solvers.prepare.recognition import as_program
from solvers.problems import has_active_sets
from solvers.result import Status
from solvers.route import matrix_free, pair_attempts, program
from solvers.route.attempt import Attempt, Context, Events
from solvers.route.complementarity_model import first_model, second_model
from solvers.route.enumeration import LARGEST_ENUMERATED, basic_solutions
from solvers.route.farkas import farkas_steps
from solvers.route.forecast import Forecast, pair_forecast
from solvers.route.forms import Form, through
from solvers.route.games import game_pivots
from solvers.route.pivoting import LARGEST_PIVOTED, pivots
from solvers.route.runner import Route, better, while_gaining
from solvers.toolkit.method import Halt
from solvers.trace import Iterate

Posed = Context[ComplementarityJudge]

_MOST_DENSE_ENTRIES = 1e6  # of P(w): beyond, only a program's Schur complement is affordable


def _as_program(context: Posed) -> Events:
    if (found := as_program(context.judge.problem)) is None:
        return
    form, best = Form(found, ProgramJudge(found.problem, context.tol)), None
    with suppress(Halt):
        events = through(form, program.follow, replace(context, exact=True))
        for event in while_gaining(events, context, gain=0.5, patience=0):
            best = better(best, event) if isinstance(event, Iterate) else best
            yield event
    # Rows whose terms all vanish at a degenerate optimum look unresolved in this form alone.
    if context.settled and best is not None:
        as_its_own = form.judge.assess(found.from_user(best.point))
        if as_its_own.strict_error <= context.tol:
            raise Halt("the point solves the program whose conditions these are")
    if not context.settled and dense_entries(context.judge.problem.cone) > _MOST_DENSE_ENTRIES:
        raise Halt("no further progress was possible; try the ConicProgram itself, or a larger tol")


def augmented_lagrangian(context: Posed, rival: Forecast | None = None) -> Events:
    return matrix_free.pair_steps(context.once(first_model), rival)


def _rival(context: Posed) -> Forecast:
    return pair_forecast(context.judge.standard)


def _favours_matrix_free(context: Posed) -> bool:
    has_matrices = context.judge.problem.cone.blocks.widest > 2
    return _is_unweighted(context) and has_matrices and context.once(_rival).favours_matrix_free


def _takes_newton_steps(context: Posed) -> bool:
    problem = context.judge.problem
    if context.start:
        return not _favours_matrix_free(context)
    return not (problem.free and problem.q.any())


def _can_pivot(context: Posed) -> bool:
    problem = context.judge.problem
    return not context.settled and has_active_sets(problem) and problem.q.size <= LARGEST_PIVOTED


def _is_tiny(context: Posed) -> bool:
    return _can_pivot(context) and context.judge.problem.cone.dim <= LARGEST_ENUMERATED


def _enumeration(context: Posed) -> Events:
    points = basic_solutions(context.judge.problem)
    return (Iterate(*point, 0.0, "enumeration", 0.0) for point in points)


def _lemke(context: Posed) -> Events:
    """A game's own path, and then one from each of several rays."""
    yield from game_pivots(context)
    n, rng = context.judge.problem.cone.dim, np.random.default_rng(0)
    for ray in range(12 if n <= 200 else 2):
        if context.settled:
            return
        cover = np.exp(rng.normal(0, min(ray, 3), n))
        try:
            yield from islice(pivots(context, cover), 200 + 10 * n)
        except Halt as halt:
            if halt.status is not Status.STALLED:
                raise


def _is_unweighted(context: Posed) -> bool:
    return not context.settled and context.judge.problem.weight is None


FARKAS_RAY = Attempt("farkas_ray", farkas_steps, "an infeasible problem", lambda c: c.unresolved)
ROUTE = Route(
    (
        replace(pair_attempts.newton_steps(first_model), applies=_takes_newton_steps),
        Attempt("as_program", _as_program, "speed, on a program's conditions", interior_point=True),
        Attempt(
            matrix_free.NAME,
            lambda context: augmented_lagrangian(context, context.once(_rival)),
            matrix_free.CASE,
            _favours_matrix_free,
        ),
        pair_attempts.interior_point(first_model),
        FARKAS_RAY,
        pair_attempts.other_scaling(second_model),
        pair_attempts.active_set(second_model),
        Attempt("enumeration", _enumeration, "a tiny problem that no path solves", _is_tiny),
        Attempt("lemke", _lemke, "a game, or an indefinite problem over the orthant", _can_pivot),
        replace(pair_attempts.proximal_points(first_model), applies=_is_unweighted),
    ),
    pair_attempts.rescaled(first_model),
)

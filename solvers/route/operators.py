"""The default route for an SCHLCP or a box with operators."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from solvers.judges.operators import OperatorJudge
from solvers.route import complementarity, pair_attempts
from solvers.route.attempt import Attempt, Context, Events
from solvers.route.complementarity_model import first_model
from solvers.route.forms import Form, through
from solvers.route.runner import Route
from solvers.structure.transform import Transform
from solvers.support.checks import memory_limit

LARGEST_FORMED = 3000  # equations: the dense attempts take seconds, or minutes if they all fail
_BYTES_PER_ENTRY = 100  # of the dense attempts, which hold a dozen copies of the matrix
_NEEDS_ENTRIES = (
    "no further progress was possible; a proof of infeasibility and the attempts for hard problems "
    "need the map's entries, so try it as a matrix"
)


def _can_form(context: Context[Any]) -> bool:
    size = context.judge.problem.q.size
    fits = size <= LARGEST_FORMED and _BYTES_PER_ENTRY * size**2 <= memory_limit()
    return fits and not context.settled


def on_entries(
    algorithm: Callable[[Context[Any]], Events], context: Context[OperatorJudge]
) -> Events:
    return through(Form(Transform(), context.judge.formed), algorithm, context)


def operator_route(build: pair_attempts.Builder, of_matrices: Route) -> Route:
    formed = partial(on_entries, of_matrices.follow)
    attempts = (
        pair_attempts.newton_steps(build),
        replace(pair_attempts.interior_point(build), advice=_NEEDS_ENTRIES),
        Attempt("as_matrix", formed, "any other problem, if it is small enough", _can_form),
    )
    return Route(attempts, pair_attempts.rescaled(build))


ROUTE = operator_route(first_model, complementarity.ROUTE)

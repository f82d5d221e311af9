"""The default route for an SCHLCP or a box with operators."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from solvers.judges.operators import OperatorJudge
from solvers.newton.complementarity import dense_entries
from solvers.route import complementarity, matrix_free, pair_attempts
from solvers.route.attempt import Attempt, Context, Events
from solvers.route.complementarity_model import first_model
from solvers.route.forms import Form, through
from solvers.route.runner import Route
from solvers.structure.transform import Transform
from solvers.support.memory import memory_limit

LARGEST_FORMED = 3000  # equations: the dense attempts take seconds, or minutes if they all fail
_BYTES_PER_ENTRY = 100  # of the dense attempts, which hold a dozen copies of the matrix
_LARGE_BLOCKS = 1e6  # entries of P(w), as from order 45: dense products are then most of the time
_MATRIX_FREE_BUDGET = 40  # Newton steps, which cost about as much as one interior-point run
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


def _has_large_blocks(context: Context[OperatorJudge]) -> bool:
    problem = context.judge.problem
    is_large = dense_entries(problem.cone) > _LARGE_BLOCKS
    return is_large and problem.weight is None and not context.settled


def operator_route(build: pair_attempts.Builder, of_matrices: Route, *early: Attempt) -> Route:
    formed = partial(on_entries, of_matrices.follow)
    attempts = (
        pair_attempts.newton_steps(build),
        *early,
        replace(pair_attempts.interior_point(build), advice=_NEEDS_ENTRIES),
        Attempt("as_matrix", formed, "any other problem, if it is small enough", _can_form),
    )
    return Route(attempts, pair_attempts.rescaled(build))


_MATRIX_FREE = Attempt(
    matrix_free.NAME,
    complementarity.augmented_lagrangian,
    "speed, on large matrix blocks",
    _has_large_blocks,
    _MATRIX_FREE_BUDGET,
)
ROUTE = operator_route(first_model, complementarity.ROUTE, _MATRIX_FREE)

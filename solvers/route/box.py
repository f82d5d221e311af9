"""The default route for a boxed LCP: attempts on M itself, and then those of its SCHLCP."""

from __future__ import annotations

from solvers.judges.box import BoxJudge
from solvers.judges.complementarity import ComplementarityJudge
from solvers.prepare.box_scaling import Pairs, box_scaling, scaled_box
from solvers.prepare.equilibration import Equilibration
from solvers.prepare.probed_scaling import equilibration_of
from solvers.problems.box import Bounds
from solvers.route import complementarity, pair_attempts
from solvers.route.attempt import Attempt, Context, Events
from solvers.route.box_model import BoxModel
from solvers.route.forms import Form, through
from solvers.route.operators import operator_route
from solvers.route.runner import Route
from solvers.structure.transform import Chain


def pairs(judge: BoxJudge, tol: float) -> Form:
    """The SCHLCP of the shifted box, equilibrated by factors that keep each pair's product."""
    scaling = Equilibration(judge.shifted.structure).symmetric
    box = scaled_box(judge.shifted, scaling)
    bounds, is_nearer = Bounds.of(box.lower, box.upper), -box.lower <= box.upper
    corner = is_nearer[bounds.of_x] == (bounds.signs > 0)
    transform = Chain(judge.shifted, scaling, Pairs(box))
    return Form(transform, ComplementarityJudge(box.to_schlcp(), tol), corner)


def _first_model(context: Context[BoxJudge]) -> BoxModel:
    of = equilibration_of(context.judge.shifted.structure)
    scaling = box_scaling(context.judge.shifted, of.of_matrices(is_first=True))
    return BoxModel(context, scaling, pivoting=of.prefers_rows)


def _as_schlcp(context: Context[BoxJudge]) -> Events:
    return through(pairs(context.judge, context.tol), complementarity.ROUTE.follow, context)


def augmented_lagrangian(context: Context[BoxJudge]) -> Events:
    return through(pairs(context.judge, context.tol), complementarity.augmented_lagrangian, context)


ROUTE = Route(
    (
        pair_attempts.newton_steps(_first_model),
        pair_attempts.interior_point(_first_model),
        pair_attempts.active_set(_first_model),
        Attempt("as_schlcp", _as_schlcp, "an infeasible or an indefinite problem"),
    ),
    pair_attempts.rescaled(_first_model),
)
OPERATOR_ROUTE = operator_route(_first_model, ROUTE)

"""The default route for Coulomb friction. It is not convex, so a run may jam."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jordan.arrays import largest
from solvers.judges.friction import FrictionJudge
from solvers.prepare.contact_scaling import Relaxed, first_scaling, solver_sizes
from solvers.problems import changed
from solvers.route import complementarity, pair_attempts
from solvers.route.attempt import Attempt, Context, Events
from solvers.route.forms import Form, through
from solvers.route.friction_model import FrictionModel
from solvers.route.pair_attempts import LATE_BUDGET, interior_points
from solvers.route.runner import Route, while_gaining
from solvers.structure.transform import Transform

Posed = Context[FrictionJudge]

_MOST_FRICTION = 1e1, 1e3, 1e5  # beyond the last, μ² leaves the normal parts under six digits
_FIRST_JUMPS = 6  # as long as the search for a proof of infeasibility takes
_GAIN = 0.1  # in every other step, for a point that passes to be worth improving


def _model(context: Posed, jumps: int = _FIRST_JUMPS) -> FrictionModel:
    problem = context.judge.problem
    scaling = first_scaling(problem, solver_sizes(problem, context.judge.sizes))
    return FrictionModel(context, scaling, jumps, pivoting=False)


def _lower_friction(context: Posed) -> Events:
    """A contact that sticks or is open with a smaller μ does the same with its own."""
    problem = context.judge.problem
    for most in _MOST_FRICTION:
        if context.settled or largest(problem.mu) < _MOST_FRICTION[0] * most:
            return
        judge = FrictionJudge(changed(problem, mu=np.minimum(problem.mu, most)), context.tol)
        yield from through(Form(Transform(), judge), _FIRST.follow, context)


def _penetration(context: Posed) -> Events:
    """Looks for a proof that no impulses in the cones give u_N ≥ 0 at every contact."""
    form = Form(Relaxed(context.judge.problem), context.judge.separation)
    return through(form, complementarity.FARKAS_RAY.algorithm, context)


def _further_jumps(context: Posed) -> Events:
    return interior_points(_model(context, LATE_BUDGET), None)


def _impatient(attempt: Attempt) -> Attempt:
    """Contacts that barely touch converge so slowly that the stricter aim may be out of reach."""
    return replace(attempt, algorithm=lambda c: while_gaining(attempt.algorithm(c), c, _GAIN, 1))


_FIRST = Route(
    (
        _impatient(pair_attempts.newton_steps(_model)),
        _impatient(pair_attempts.interior_point(_model)),
    ),
    _impatient(pair_attempts.rescaled(_model)),
)
ROUTE = Route(
    (
        Attempt("lower_friction", _lower_friction, "a huge μ, for no slip", interior_point=True),
        *_FIRST.attempts,
        Attempt("farkas_ray", _penetration, "bodies that no impulses can keep apart"),
        _impatient(Attempt("further_jumps", _further_jumps, "a large μ", budget=LATE_BUDGET)),
        _impatient(pair_attempts.proximal_points(_model)),
    ),
    _FIRST.refinement,
)

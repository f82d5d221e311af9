"""The augmented Lagrangian attempt: its iterates, its rays, and how long it goes on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jordan.arrays import Array, largest
from solvers.judges.program import ProgramJudge
from solvers.prepare.centred_program import CentredProgram
from solvers.prepare.prepared_program import PreparedProgram
from solvers.problems import Point
from solvers.result import Status
from solvers.route.attempt import Context, Events, Proof
from solvers.route.complementarity_model import ComplementarityModel
from solvers.route.embedded import Candidate, proved_infeasible
from solvers.route.forecast import Forecast
from solvers.support.memory import fits_in_memory, require_memory
from solvers.toolkit.method import Halt
from solvers.trace import Iterate

if TYPE_CHECKING:
    from solvers.newton.lagrangian import Lagrangian
    from solvers.route.multipliers import Stride

NAME = "augmented_lagrangian"
CASE = "a matrix block that would make the Newton system large and dense"
_VECTORS = 30  # that a run holds at once, at the least
# Shares of the interior-point method's work: at first, and once the error is down to tol
_FIRST_SHARE, _LAST_SHARE = 0.2, 1.0
_GAIN = 0.7  # of the least error so far, for a subproblem to count as progress
_PATIENCE, _SETTLED_PATIENCE = 15, 2  # subproblems in a row that may miss it
_FAR_OUT = 1e3  # times the data: a point that may be on its way along a ray
_FURTHER = 100  # growth after which such a point is worth another check
_RUN_OFF = 1e20  # times the data: beside such a point, they have no digits left


class _Step(NamedTuple):
    """`has_run_off` marks each time that the point has gone much further out, as along a ray."""

    stride: Stride
    error: float
    has_run_off: bool


def _steps(
    lagrangian: Lagrangian, start: Point, context: Context[Any], rival: Forecast | None
) -> Iterator[_Step]:
    """They end when they stall, or when the `rival` method would be the faster."""
    from solvers.route.multipliers import multiplier_steps  # scipy.sparse.linalg is slow to import

    z, multiplier = lagrangian.start(start)
    require_memory(_VECTORS * (z.size + multiplier.size), "even the matrix-free method")
    least, misses, size, far = np.inf, 0, 0.0, _FAR_OUT
    for stride in multiplier_steps(lagrangian, z, multiplier):
        trial = stride.trial
        error = max(largest(trial.miss), largest(trial.equation))
        if stride.ends_subproblem:
            before, size = size, max(largest(trial.z), largest(trial.multiplier))
            misses = 0 if error < _GAIN * least else misses + (size < 2 * before)
            least = min(least, error)
        yield _Step(stride, max(error, lagrangian.gap(trial)), size > far)
        far = _FURTHER * size if size > far else far
        patience = _SETTLED_PATIENCE if context.settled else _PATIENCE
        if misses > patience or not (error < np.inf and size < _RUN_OFF):
            return
        if rival is not None:
            budget = _share(min(least, error), context.tol) * rival.work
            is_spent = rival.spent(stride.trials, lagrangian.products) > budget
            if is_spent and _can_run(rival, context):
                return


def _share(error: float, tol: float) -> float:
    """It grows with the square of the digits gained, since the last ones may come slowly."""
    gained = np.clip(np.log(error) / np.log(min(tol, 0.5)), 0.0, 1.0)
    return float(_FIRST_SHARE + (_LAST_SHARE - _FIRST_SHARE) * gained**2)


def _can_run(rival: Forecast, context: Context[Any]) -> bool:
    try:
        context.clock.require_time_for(rival.work)
    except Halt:
        return False
    return fits_in_memory(rival.floats)


def _iterate(lagrangian: Lagrangian, step: _Step, to_user: Callable[[Point], Point]) -> Iterate:
    trial, penalty, length = step.stride[:3]
    kind = "start" if length is None else "augmented Lagrangian"
    iterate = Iterate.deferred(
        lambda: to_user(lagrangian.point(trial, penalty)), 0.0, kind, step.error, length
    )
    iterate.quantities["penalty"] = penalty
    return iterate


def pair_steps(model: ComplementarityModel, rival: Forecast | None) -> Events:
    from solvers.newton.lagrangian import PairLagrangian

    context, lagrangian = model.context, PairLagrangian(model.problem)
    start = model.from_user(context.start or context.judge.origin())
    for step in _steps(lagrangian, start, context, rival):
        iterate = _iterate(lagrangian, step, model.to_user)
        u = model.runaway(iterate) if step.has_run_off else None
        verdict = None if u is None else context.judge.certified((Status.INFEASIBLE, u))
        yield iterate if verdict is None else Proof(verdict, iterate)


def _candidates(
    prepared: PreparedProgram, given: Point | None, context: Context[Any], rival: Forecast | None
) -> Iterator[Candidate]:
    from solvers.newton.program_lagrangian import program_lagrangian

    program = prepared.program
    lagrangian, n = program_lagrangian(program), program.c.size
    zero = np.zeros(program.cone.dim)
    start = Point(zero, zero, np.zeros(n + program.equalities))
    if given is not None:
        start = prepared.from_user(given)
        start.x[0], start.s[0] = 0.0, 1.0  # the row that holds τ and κ is idle here
    for step in _steps(lagrangian, start, context, rival):
        rays = {}
        if step.has_run_off:
            in_cone, _, free = lagrangian.point(*step.stride[:2])
            found = (Status.INFEASIBLE, np.append(free[n:], in_cone)), (Status.UNBOUNDED, free[:n])
            rays = dict(prepared.ray_to_user(ray) for ray in found if largest(ray[1]) > _FAR_OUT)
        yield Candidate(_iterate(lagrangian, step, prepared.to_user), rays)


def program_steps(
    prepared: PreparedProgram,
    centred: CentredProgram,
    context: Context[ProgramJudge],
    rival: Forecast | None,
) -> Events:
    judge, is_unsearched = context.judge, True
    for iterate, rays in _candidates(prepared, context.start, context, rival):
        yield proved_infeasible(Candidate(iterate, rays), context) or iterate
        ray = rays.get(Status.UNBOUNDED)
        if ray is not None and (improving := judge.improving_ray(ray)) is not None:
            yield from _feasible_point(improving, centred, context, rival)
            return
        if is_unsearched and Status.INFEASIBLE in rays:  # the objective makes a ray slow to show
            is_unsearched = False
            yield from _feasible_point(None, centred, context, rival)


def _feasible_point(
    improving: Array | None,
    centred: CentredProgram,
    context: Context[ProgramJudge],
    rival: Forecast | None,
) -> Events:
    """The constraints alone. An improving ray makes a program unbounded only if they can be met."""
    judge, dropped = context.judge, centred.inactive.first
    prepared = centred.without_objective().prepared(dropped, "everything")[0]
    for iterate, rays in _candidates(prepared, None, context, rival):
        is_near = iterate.error <= context.tol
        iterate.kind, iterate.error = "feasibility", float("inf")
        point = iterate.point if is_near else None
        if point and max(judge.primal_errors(point)) <= context.tol and judge.in_cone(point):
            yield iterate if improving is None else Proof((Status.UNBOUNDED, improving), iterate)
            return
        yield proved_infeasible(Candidate(iterate, rays), context) or iterate

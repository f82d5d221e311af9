"""The default route for a conic program."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Mask
from solvers.judges.program import ProgramJudge
from solvers.prepare.centred_program import CentredProgram, Presolve
from solvers.prepare.facial_reduction import OnFace
from solvers.prepare.prepared_program import PreparedProgram
from solvers.problems import changed
from solvers.result import Status
from solvers.route import matrix_free, pair_attempts
from solvers.route.attempt import Attempt, Context, Events, Proof
from solvers.route.complementarity_model import first_model
from solvers.route.dual_scaling import dual_scaling_steps
from solvers.route.embedded import (
    CONVERGED,
    FEASIBLE,
    MOST_ORIGINS,
    NEAR,
    Candidate,
    candidates,
    proved_infeasible,
    without_objective,
)
from solvers.route.faces import face_first
from solvers.route.forecast import Forecast, program_forecast
from solvers.route.forms import Form, conditions, through
from solvers.route.iteration import path
from solvers.route.pivoting import LARGEST_PIVOTED
from solvers.route.program_model import EmbeddingModel, ProgramModel
from solvers.route.runner import Route, better
from solvers.structure.transform import Ray
from solvers.support.matrices import nonzeros
from solvers.toolkit.method import Halt
from solvers.trace import Iterate

Posed = Context[ProgramJudge]

_WORTH_PRESOLVING = 8000  # entries of A; with fewer, presolve takes longer than it saves
_MOST_TRIES = 4  # points that the judge may refuse, each with a smaller gap
_GAIN = 0.1  # a step that leaves more of the error than this has met rounding
_MOST_RELAXATIONS = 6  # dropped blocks come back in steps of 1e4 or more
_EXCURSION = 2  # early iterates in a row that may break a dropped block, and still come back
# Where the optimum is not attained, a run ends about as far out as it started. Further out, the
# objective is nearer to its limit, but rounding is larger.
_START, _FAR_START = 1e3, 1e5


def _centred(context: Posed) -> CentredProgram:
    return CentredProgram(context.judge.structure, 0.0)


def _from_afar(context: Posed) -> CentredProgram | None:
    """Constants that were moved may conflict by their rounding.

    From the user's own origin that is too small to turn a run aside, and the run's end is then an
    origin from which they agree.
    """
    frame = context.judge.frame
    return CentredProgram.about(context.judge.structure, -frame.origin.x) if frame else None


def _presolve(context: Posed) -> Presolve:
    program = context.judge.problem
    if context.start:
        return "nothing"
    is_determined = program.equalities >= program.c.size > 0  # presolve may then give x exactly
    is_large = nonzeros(program.A) >= _WORTH_PRESOLVING
    return "everything" if is_determined or is_large or context.on_face else "matrix blocks"


def _first_prepared(context: Posed) -> tuple[PreparedProgram, Ray | None]:
    centred = context.once(_centred)
    return centred.prepared(centred.inactive.first, _presolve(context))


def _dual_scaling(context: Posed) -> Events:
    prepared, tries = context.once(_first_prepared)[0], 0
    if not (context.start or context.exact):
        for iterate in dual_scaling_steps(prepared, context.tol):
            yield iterate
            tries += iterate.error <= context.tol
            if tries > _MOST_TRIES:
                return


def augmented_lagrangian(context: Posed, rival: Forecast | None = None) -> Events:
    prepared, ray = context.once(_first_prepared)
    if ray is not None and (verdict := context.judge.certified(ray)) is not None:
        yield Proof(verdict, Iterate(*context.judge.origin(), np.nan, "presolve"))
    yield from matrix_free.program_steps(prepared, context.once(_centred), context, rival)


def _if_favoured(context: Posed) -> Events:
    program = context.once(_first_prepared)[0].program
    if program.cone.blocks.widest > 1 and (rival := program_forecast(program)).favours_matrix_free:
        yield from augmented_lagrangian(context, rival)


def _embedding(context: Posed, centred: CentredProgram) -> Events:
    """Constraint generation: runs go on while each shows that other blocks are to be dropped."""
    judge, inactive = context.judge, centred.inactive
    dropped, tried = inactive.first, list[Mask]()
    while len(tried) < _MOST_RELAXATIONS and not any((dropped == old).all() for old in tried):
        if tried or centred is not context.once(_centred):
            prepared, ray = centred.prepared(dropped, _presolve(context))
        else:
            prepared, ray = context.once(_first_prepared)
        model = EmbeddingModel(context, prepared, auxiliary=False)
        best, broken, outside = None, np.zeros_like(dropped), 0
        for iterate, rays in candidates(model, context.start, ray):
            yield from _judged(Candidate(iterate, rays), centred, dropped, context)
            best = better(best, iterate)
            if not dropped.any():
                continue
            broken = inactive.broken(dropped, iterate.s)
            outside = outside + 1 if broken.any() else 0
            if Status.UNBOUNDED in rays and outside <= _EXCURSION:
                bounding = dropped & ~judge.structure.is_no_bound
                broken = inactive.broken(bounding, -(judge.problem.A @ rays[Status.UNBOUNDED]))
            elif outside and (iterate.error < NEAR or outside > _EXCURSION):
                break
            else:
                broken[:] = False
        tried.append(dropped)
        if context.settled and not (broken.any() and context.unresolved):
            return
        if broken.any():
            dropped = inactive.without(dropped, broken)
        elif best is not None and best.error < NEAR:
            dropped = dropped | inactive.idle_at(best.s, judge.load(best.point))


def _judged(found: Candidate, centred: CentredProgram, dropped: Mask, context: Posed) -> Events:
    yield proved_infeasible(found, context) or found.iterate
    ray = found.rays.get(Status.UNBOUNDED)
    if ray is not None and (improving := context.judge.improving_ray(ray)) is not None:
        yield from _feasible_point(improving, centred, dropped, context)
        raise Halt("the program is unbounded if it is feasible, but that could not be decided")


def _feasible_point(
    improving: Array | None, centred: CentredProgram, dropped: Mask, context: Posed
) -> Events:
    """An improving ray makes a program unbounded only if the program is feasible."""
    judge, feasible, least = context.judge, None, np.inf

    def searches() -> Iterator[Candidate]:
        yield from without_objective(judge.structure, centred, dropped, "everything", context)
        if far := context.once(_from_afar):
            yield from without_objective(
                judge.structure, far, far.inactive.first, "everything", context
            )

    for found in searches():
        error, strict_error = judge.primal_errors(point := found.iterate.point)
        if error <= context.tol and judge.in_cone(point):
            # A point to report has no scale of its own, so it goes on while it gains.
            gains = improving is not None and FEASIBLE < strict_error < _GAIN * least
            if strict_error < least:
                feasible, least = found.iterate, strict_error
            if least <= context.tol and not gains:
                break
        yield proved_infeasible(found, context) or found.iterate
    if feasible is not None and improving is not None:
        yield Proof((Status.UNBOUNDED, improving), replace(feasible))


def _is_far(best: Iterate, context: Posed) -> bool:
    """Whether a run converged, but the constants were too large for its digits."""
    return best.error < CONVERGED and context.judge.is_far_from_origin(best.point)


def _recentred(context: Posed) -> Events:
    """Each run has the end of the last as its origin. If that fails, they start again from afar."""
    best, afar = context.best, context.once(_from_afar)
    for _ in range(MOST_ORIGINS + 1):
        if not context.unresolved:
            return
        if best is not None and _is_far(best, context):
            centred = CentredProgram.at(context.judge.structure, best.point)
        elif afar is not None and not context.settled:
            centred, afar = afar, None
        else:
            return
        best = None
        for event in _embedding(context, centred):
            best = better(best, event) if isinstance(event, Iterate) else best
            yield event


def _as_last_seen(context: Posed) -> tuple[CentredProgram, Mask]:
    """The origin and the inactive blocks that the last run's best point shows."""
    centred, best = context.once(_centred), context.best
    if best is None or not best.error < NEAR:
        return centred, centred.inactive.first
    if _is_far(best, context):
        centred = CentredProgram.at(context.judge.structure, best.point)
    idle = centred.inactive.idle_at(best.s, context.judge.load(best.point))
    return centred, idle | (centred.inactive.first & centred.inactive.slack_at(best.s))


def _infeasible_start(size: float, context: Posed) -> Events:
    centred, dropped = _as_last_seen(context)
    prepared = centred.prepared(dropped, _presolve(context))[0]
    model = ProgramModel(context, prepared, size, auxiliary=False)
    return (step.iterate for step in path(model, None))


def _constraints_alone(context: Posed) -> Events:
    return _feasible_point(None, *_as_last_seen(context), context)


def _recession(context: Posed) -> Events:
    """The embedding brings Px to 0 only like √τ, so here it is a constraint on the ray."""
    program, origin = context.judge.structure.program, context.judge.origin()
    if program.P is None:
        return
    A, equalities = (
        sparse.vstack([program.P, program.A], "csr"),
        program.c.size + program.equalities,
    )
    cone = changed(program, A=A, b=np.zeros(A.shape[0]), equalities=equalities, P=None)
    model, centred = EmbeddingModel(context, PreparedProgram(cone), True), context.once(_centred)
    for found, rays in candidates(model, None, None):
        rays.pop(Status.INFEASIBLE, None)
        iterate = Iterate(*origin, found.mu, "recession", step=found.step)
        yield from _judged(Candidate(iterate, rays), centred, centred.inactive.first, context)
        if found.error < FEASIBLE:
            return


def _as_schlcp(context: Posed) -> Events:
    program, attempts = context.judge.problem, (pair_attempts.interior_point(first_model),)
    if program.c.size + program.b.size <= LARGEST_PIVOTED and not context.exact:
        route = Route(attempts, pair_attempts.rescaled(first_model))
        yield from through(conditions(context.judge, context.tol), route.follow, context)


_interior = partial(Attempt, interior_point=True)
_EMBEDDING = _interior(
    "embedding", lambda c: _embedding(c, c.once(_centred)), "nearly every program"
)
ROUTE = Route(
    (
        Attempt("dual_scaling", _dual_scaling, "speed, on a large and sparse matrix block"),
        Attempt(matrix_free.NAME, _if_favoured, matrix_free.CASE),
        _EMBEDDING,
        _interior("recentred", _recentred, "huge constants", applies=lambda c: c.unresolved),
        _interior("infeasible_start", partial(_infeasible_start, _START), "an unattained optimum"),
        _interior("farkas_ray", _constraints_alone, "an objective that blurs the ray"),
        _interior("recession", _recession, "an unbounded quadratic program"),
        _interior(
            "further_out", partial(_infeasible_start, _FAR_START), "one that is neared slowly"
        ),
        Attempt("as_schlcp", _as_schlcp, "a small program whose rows need a scaling of their own"),
    ),
    refinement=None,
)


def _by_faces(context: Posed) -> Events:
    face = None if context.start else OnFace.found_in(context.judge.structure.program)
    if face is None:
        return ROUTE.follow(context)
    return face_first(face, ROUTE.follow, Route((_EMBEDDING,), None).follow, context)


def follow(context: Posed) -> Events:
    """A matrix block whose rows differ in their units is evened out first, by a congruence."""
    if (form := context.judge.congruent_form) is None:
        return _by_faces(context)
    return through(Form(form, form.judge), _by_faces, context)

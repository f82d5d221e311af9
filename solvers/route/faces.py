"""A program with no interior is solved on its face first, and that run decides what is true.

Without an interior, points that nearly meet every condition can have the wrong value, or exist
though the program is infeasible. A run on the whole cone is then asked only for a better witness of
the same verdict: a dual of ordinary size, or a single ray.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial

import numpy as np

from jordan.arrays import largest
from solvers.judges.judge import WORTH_CHECKING, Assessment
from solvers.judges.program import ProgramJudge
from solvers.prepare.facial_reduction import OnFace
from solvers.problems import Point
from solvers.result import Status
from solvers.route.attempt import Context, Events, Proof
from solvers.route.forms import mapped_back
from solvers.toolkit.method import Halt
from solvers.trace import Iterate

Posed = Context[ProgramJudge]
Algorithm = Callable[[Posed], Events]

_ORDINARY = 1e4  # times the face's y; an attained dual is about as large, and any other far larger
_UNJUDGED = 10 * WORTH_CHECKING  # times tol: an error at which the judge waits until the end
_UNATTAINED = "the program has no interior, and y is huge since the dual optimum is only approached"


def face_first(face: OnFace, route: Algorithm, one_run: Algorithm, context: Posed) -> Events:
    """`route` is for the face, and for the whole cone if the face settles nothing."""
    found = yield from _on_face(face, route, context)
    if isinstance(found, Proof):
        yield from _proofs(face, found, one_run, context)
    elif found is not None:
        yield from _solutions(face, found, one_run, context)
    if not context.settled:
        yield from route(context)


def _on_face(
    face: OnFace, route: Algorithm, context: Posed
) -> Generator[Iterate, None, Proof | Iterate | None]:
    """Returns a proof or a solution, which the face's own judge has accepted."""
    judge, tol = ProgramJudge(face.program, context.tol), context.tol
    best, least = None, Assessment({}, np.inf, np.inf)

    def errors() -> tuple[float, float]:
        return least.error, least.strict_error

    inner = replace(context, judge=judge, errors=errors, best=None, workspace={}, on_face=True)
    try:
        for event in route(inner):
            if not isinstance(event, Iterate):
                return event if isinstance(event, Proof) else None
            yield _unjudged(partial(_point, face, event), event, tol)
            if event.error <= WORTH_CHECKING * tol:
                assessment = judge.assess(event.point)
                if assessment.error <= tol and assessment.strict_error < least.strict_error:
                    best, least = event, assessment
            if least.strict_error <= tol:
                break
    except Halt as halt:
        if halt.status is not Status.STALLED:
            raise
    finally:
        inner.close()
    return best


def _point(face: OnFace, iterate: Iterate) -> Point:
    return face.to_user(iterate.point)


def _unjudged(point: Callable[[], Point], like: Iterate, tol: float) -> Iterate:
    error = max(like.error, _UNJUDGED * tol)
    iterate = Iterate.deferred(point, like.mu, like.kind, error, like.step)
    iterate.quantities.update(like.quantities)
    return iterate


def _solutions(face: OnFace, found: Iterate, one_run: Algorithm, context: Posed) -> Events:
    answer = mapped_back(found, face)
    if largest(answer.y) > _ORDINARY * largest(found.y):
        answer.quantities["remark"] = _UNATTAINED
        if len(face.links) > 1:  # each link multiplies y again, though a small one may exist
            value = context.judge.value(answer.point)
            allowed = WORTH_CHECKING * context.tol * (1 + abs(value))
            for event in one_run(context):
                if isinstance(event, Iterate):
                    agrees = abs(context.judge.value(event.point) - value) <= allowed
                    yield event if agrees else replace(event, error=np.inf)
    if not context.settled:
        yield answer


def _proofs(face: OnFace, found: Proof, one_run: Algorithm, context: Posed) -> Events:
    (status, ray), iterate = found.verdict, mapped_back(found.iterate, face)
    verdict = context.judge.certified(face.ray_to_user(found.verdict))
    if verdict is None and status is Status.INFEASIBLE:
        for event in one_run(context):
            yield replace(event, error=np.inf) if isinstance(event, Iterate) else event
        if not context.exact:  # only a program's own result has room for a chain
            verdict = context.judge.certified((status, np.vstack([face.links, face.padded(ray)])))
    if verdict is not None:
        yield Proof(verdict, iterate)

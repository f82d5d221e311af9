"""Runs in a conic program's homogeneous embedding, with its objective and without."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jordan.arrays import Array, Mask
from solvers.prepare.centred_program import CentredProgram, Presolve
from solvers.problems import Point
from solvers.result import Status
from solvers.route.attempt import Context, Proof
from solvers.route.iteration import POLISHED, path
from solvers.route.program_model import EmbeddingModel
from solvers.structure.program import ProgramStructure
from solvers.structure.transform import Ray
from solvers.trace import Iterate

FEASIBLE = 1e-14  # an error in a search for a ray at which there is plainly none
CONVERGED = 1e-6  # a run that stops short of this error has a trouble other than its origin
NEAR = 1e-3  # an error at which a point shows which blocks are slack, and whether τ settles
MOST_ORIGINS = 4  # each gains six digits or more, and one run may go to a block that was dropped
_SPENT = 1e-30  # an error below any that the judge asks for, even of an optimal value of 0
_FALLS, _FALL = 4, 0.9  # τ that falls this often in a row, by this factor, is not settling


class Candidate(NamedTuple):
    """An iterate as a solution, and any unchecked rays by what they would prove."""

    iterate: Iterate
    rays: dict[Status, Array]


def proved_infeasible(found: Candidate, context: Context[Any]) -> Proof | None:
    ray = found.rays.get(Status.INFEASIBLE)
    verdict = None if ray is None else context.judge.certified((Status.INFEASIBLE, ray))
    return None if verdict is None else Proof(verdict, found.iterate)


def candidates(model: EmbeddingModel, start: Point | None, ray: Ray | None) -> Iterator[Candidate]:
    """`ray` is one that presolve has found.

    Where τ keeps falling though the error is small, the optimum is not attained, and the run ends.
    """
    if ray is not None:
        x, s, y = model.context.judge.origin()
        yield Candidate(Iterate(x, s, y, np.nan, "presolve"), dict([ray]))
    last, falls = 1.0, 0
    for iterate, point, _ in path(model, start):
        yield Candidate(iterate, rays := model.rays(point))
        if iterate.kind != POLISHED and model.is_curved and not model.auxiliary:
            is_falling = iterate.error < NEAR and not rays and point.x[0] < _FALL * last
            last, falls = point.x[0], falls + 1 if is_falling else 0
        if falls == _FALLS or (iterate.kind != POLISHED and iterate.error < _SPENT):
            return


def without_objective(
    given: ProgramStructure,
    centred: CentredProgram,
    dropped: Mask,
    presolve: Presolve,
    context: Context[Any],
) -> Iterator[Candidate]:
    """The constraints alone, whose embedding has the cleanest rays.

    The caller stops at a point that it finds feasible, or at a proof. If it takes none from a run
    that converged, the next run starts from there as its origin.
    """
    for _ in range(MOST_ORIGINS):
        prepared, ray = centred.without_objective().prepared(dropped, presolve)
        best, least = None, CONVERGED
        for candidate in candidates(EmbeddingModel(context, prepared, auxiliary=True), None, ray):
            iterate, error = candidate.iterate, candidate.iterate.error
            iterate.quantities["feasibility"] = error
            iterate.kind, iterate.error = "feasibility", float("inf")
            yield candidate
            if error < least:
                best, least = iterate, error
            if error < FEASIBLE:
                break
        if best is None:
            return
        if (broken := centred.inactive.broken(dropped, best.s)).any():
            dropped = centred.inactive.without(dropped, broken)
        else:
            centred = CentredProgram.at(given, best.point)
            dropped = centred.inactive.first

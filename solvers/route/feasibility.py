"""The embedding of a program's constraints alone, which has the cleanest rays."""

from __future__ import annotations

from collections.abc import Iterator

from jordan.arrays import Mask
from solvers.prepare.centred_program import CentredProgram
from solvers.route.embedded import CONVERGED, FEASIBLE, MOST_ORIGINS, Candidate, ProgramRun
from solvers.toolkit.method import Run


def without_objective(
    centred: CentredProgram, run: Run, aside: Mask, presolve: bool
) -> Iterator[Candidate]:
    """The caller stops at a point that it finds feasible, or at a proof.

    If it takes none from a run that converged, the next run starts from there as its origin.
    """
    for _ in range(MOST_ORIGINS):
        prepared = centred.without_objective(aside, presolve)
        best, least = None, CONVERGED
        for candidate in ProgramRun(prepared, run, is_main=False).embedded(None):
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
        if (broken := centred.loose.broken(aside, best.s)).any():
            aside = centred.loose.without(aside, broken)
        else:
            centred = centred.at(best.point)
            aside = centred.loose.first

"""The default route: the fastest method first, and each later one for the others' bad cases."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from solvers.matrices import dense, is_dense
from solvers.methods.active_set import active_set_steps
from solvers.methods.base import Halt, Method, Run, in_turn
from solvers.methods.conditions import through_conditions
from solvers.methods.enumeration import LARGEST_ENUMERATED, basic_solutions
from solvers.methods.farkas import farkas_steps
from solvers.methods.games import game_pivots
from solvers.methods.homogeneous import program_stages
from solvers.methods.lemke import LARGEST_PIVOTED, pivots
from solvers.methods.mehrotra import Mehrotra, ScaledRun
from solvers.problems import LCP, SCHLCP, Point, is_orthant
from solvers.programs import ConicProgram
from solvers.trace import Iterate


@dataclass(frozen=True)
class DefaultRoute(Method):
    name = "auto"
    takes_programs = True

    def iterates(self, problem: SCHLCP | ConicProgram, run: Run) -> Iterator[Iterate]:
        return in_turn(
            run, (_program_stages if isinstance(problem, ConicProgram) else _stages)(run)
        )


def _program_stages(run: Run) -> Iterator[Iterator[Iterate]]:
    yield from program_stages(run)
    # Pivoting on the whole optimality conditions copes with scalings that the reductions do not.
    if run.judge.problem.c.size + run.judge.problem.b.size <= LARGEST_PIVOTED:
        yield through_conditions(Mehrotra(), run)


def _stages(run: Run) -> Iterator[Iterator[Iterate]]:
    scaled = ScaledRun(run, run.judge.symmetric_units)
    problem, origin = scaled.problem, run.judge.origin()
    start = scaled.units.from_user(run.start) if run.start else origin
    orthant = problem.weight is None and is_orthant(problem.cone)

    # Newton steps are fastest where they work: on dense problems, and from a nearby solution.
    if orthant and isinstance(problem, LCP) and is_dense(problem.M):
        steps: Iterator[Iterate] = islice(_active_set(scaled, start, patience=1), 15)
        yield scaled.resolved(chain([scaled.assessed(start, "start")], steps))
    elif run.start or not problem.q.any():
        steps = scaled.semismooth(start, patience=1)
        yield scaled.resolved(chain([scaled.assessed(start, "start")], steps))
    yield scaled.resolved(scaled.interior_point(run.start))

    yield farkas_steps(run)
    scaling = run.judge.scaling
    whole = scaling.sized(scaling.symmetric, trust_slacks=False)
    if not np.array_equal(whole.rows, scaled.units.rows):  # a slack row may be active after all
        wider = ScaledRun(run, whole)
        yield wider.resolved(wider.interior_point())
    by_rows = ScaledRun(run, run.judge.row_units, pivoting=True)
    yield by_rows.resolved(by_rows.interior_point())
    if orthant and problem.q.size <= LARGEST_PIVOTED:
        yield from _combinatorial_stages(run, by_rows)
    yield by_rows.semismooth(origin, patience=15)
    for size in (1e3, 1e6):
        yield scaled.interior_point(size=size)
        yield by_rows.interior_point(size=size)
    yield scaled.proximal_points()


def _combinatorial_stages(run: Run, scaled: ScaledRun) -> Iterator[Iterator[Iterate]]:
    problem, n = scaled.problem, scaled.problem.cone.dim
    if isinstance(problem, LCP):
        run.consider(np.eye(1, n, int(problem.M.diagonal().argmin()))[0])
        budget = int(min(5 * n, 3e11 / n**3)) + 10  # steps, each a factorisation
        yield islice(_active_set(scaled, run.judge.origin(), patience=budget), budget)
    rng = np.random.default_rng(0)
    for attempt in range(12 if n <= 200 else 2):
        if attempt == 1:
            yield game_pivots(run)
            if n <= LARGEST_ENUMERATED:
                points = basic_solutions(run.judge.problem)
                yield (Iterate(*point, 0.0, "enumeration", 0.0) for point in points)
        cover = np.exp(rng.normal(0, min(attempt, 3), n))  # another path from another ray
        yield islice(_without_halt(pivots(run, cover)), 200 + 10 * n)


def _without_halt(steps: Iterator[Iterate]) -> Iterator[Iterate]:
    try:
        yield from steps
    except Halt:
        return


def _active_set(scaled: ScaledRun, start: Point, patience: int) -> Iterator[Iterate]:
    problem = scaled.problem
    assert isinstance(problem, LCP)
    positive = start.x > start.s if start.x.any() else problem.q < 0
    for point, error in active_set_steps(dense(problem.M), problem.q, positive, patience):
        yield scaled.report(point, "active set", error, 1.0)

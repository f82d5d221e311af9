"""The default route for an SCHLCP: the fastest stage first, and each later one for a bad case."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain, islice

import numpy as np

from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.judge import Verdict
from solvers.judges.program import ProgramJudge
from solvers.newton.complementarity import dense_entries
from solvers.prepare.recognition import as_program
from solvers.prepare.unmixing import unmixed
from solvers.problems import LCP, Point, has_active_sets
from solvers.result import Status
from solvers.route import program
from solvers.route.active_set import (
    FIRST_STEPS,
    ORTHANT,
    active_set_steps,
    basic_in,
    horizontal_basic,
)
from solvers.route.conditions import OtherForm
from solvers.route.enumeration import LARGEST_ENUMERATED, basic_solutions
from solvers.route.farkas import farkas_steps
from solvers.route.games import game_pivots
from solvers.route.pivoting import LARGEST_PIVOTED, pivots
from solvers.route.scaled_run import ScaledRun
from solvers.route.stages import Route, Stage, while_gaining
from solvers.support.matrices import dense, is_dense
from solvers.toolkit.method import Halt, Run
from solvers.trace import Iterate

_FAR = 1e6  # as far out as a start can be and leave ten digits for the answer
_MOST_DENSE_ENTRIES = 1e6  # of P(w): beyond, only a program's Schur complement is affordable
_FIRST_PATIENCE = 2  # steps without a gain, in which a front may overshoot and come back
_MOST_SPARSE_STEPS = 40  # about as many factorisations as two interior-point runs take
_MURTY_FLOPS = 3e11  # some ten seconds of factorisations


class Search:
    def __init__(self, run: Run) -> None:
        self.run, self.judge = run, run.judge_as(ComplementarityJudge)
        self.on_orthant = has_active_sets(self.judge.problem)
        self.can_pivot = self.on_orthant and self.judge.problem.q.size <= LARGEST_PIVOTED

    @cached_property
    def scaled(self) -> ScaledRun:
        return ScaledRun(self.run, self.run.scaling.symmetric_sized)

    @cached_property
    def by_rows(self) -> ScaledRun:
        return ScaledRun(self.run, self.run.scaling.by_rows_sized, pivoting=True)


def recognised_program(search: Search) -> Iterator[Iterate]:
    run, judge = search.run, search.judge
    if (found := as_program(judge.problem)) is None:
        return

    def proof(verdict: Verdict) -> Verdict | None:
        ray = judge.farkas_ray(found.multipliers(verdict[1], verdict[0] is Status.UNBOUNDED))
        return None if ray is None else (Status.INFEASIBLE, ray)

    form = OtherForm(run, ProgramJudge(found.problem, run.tol), found.to_user, found.from_user)
    with suppress(Halt):
        route = Route(partial(program.Search, exact=True), program.ROUTE.stages[:-1])
        yield from form.reported(while_gaining(route.follow(form.inner), run), proof)
    if not run.settled and dense_entries(judge.problem.cone) > _MOST_DENSE_ENTRIES:
        raise Halt("no further progress was possible; try the ConicProgram itself, or a larger tol")


def unmixed_equations(search: Search) -> Iterator[Iterate]:
    run, problem = search.run, search.judge.standard
    if isinstance(problem, LCP) or problem.free:
        return
    if (found := unmixed(problem, search.run.scaling.by_rows)) is not None:
        judge = ComplementarityJudge(found.problem, run.tol)
        form = OtherForm(run, judge, found.exchanged, found.exchanged)
        first = Route(Search, (Stage(newton_steps, ""), Stage(interior_point, "")))
        yield from form.reported(first.follow(form.inner))


def newton_steps(search: Search) -> Iterator[Iterate]:
    if (
        not (search.run.start or isinstance(search.judge.standard, LCP))
        and search.judge.problem.q.any()
    ):
        return
    scaled, given, problem = search.scaled, search.run.start, search.scaled.problem
    start = scaled.units.from_user(given) if given else search.judge.origin()
    steps: Iterator[Iterate]
    if search.on_orthant and isinstance(problem, LCP) and is_dense(problem.M):
        steps = islice(_active_set(scaled, problem, start, patience=1), FIRST_STEPS)
    elif given or not problem.q.any():
        steps = scaled.semismooth(start, patience=1)
    else:
        return
    yield from scaled.resolved(chain([scaled.assessed(start, "start")], steps))


def interior_point(search: Search) -> Iterator[Iterate]:
    return search.scaled.resolved(search.scaled.interior_point(search.run.start))


def horizontal_active_set(search: Search) -> Iterator[Iterate]:
    """With an s in several equations, the problem is seldom monotone in any units."""
    problem = search.judge.standard
    if not (isinstance(problem, LCP) or problem.free or search.run.start):
        yield from _sparse_active_set(search, _FIRST_PATIENCE)


def sparse_active_set(search: Search) -> Iterator[Iterate]:
    return _sparse_active_set(search, _MOST_SPARSE_STEPS)


def _sparse_active_set(search: Search, patience: int) -> Iterator[Iterate]:
    """From the basis of every x, since a flow's front moves far faster in that direction."""
    if not search.on_orthant or is_dense(search.judge.standard.Q):
        return
    scaled = search.by_rows
    guess, basic = np.ones(scaled.problem.cone.dim), horizontal_basic(scaled.problem)
    yield scaled.assessed(search.judge.origin(), "start")
    for point, error in islice(
        active_set_steps(basic, guess, patience, ORTHANT), _MOST_SPARSE_STEPS
    ):
        yield scaled.report(point, "active set", error, 1.0)


def farkas_ray(search: Search) -> Iterator[Iterate]:
    return farkas_steps(search.run)


def slack_rows_at_full_size(search: Search) -> Iterator[Iterate]:
    units = search.run.scaling.sized(search.run.scaling.symmetric, trust_slacks=False)
    if not np.array_equal(units.rows, search.scaled.units.rows):
        wider = ScaledRun(search.run, units)
        yield from wider.resolved(wider.interior_point())


def interior_point_by_rows(search: Search) -> Iterator[Iterate]:
    return search.by_rows.resolved(search.by_rows.interior_point())


def murty(search: Search) -> Iterator[Iterate]:
    if search.can_pivot and isinstance(problem := search.by_rows.problem, LCP):
        n = problem.q.size
        search.run.consider(np.eye(1, n, int(problem.M.diagonal().argmin()))[0])
        budget = int(min(5 * n, _MURTY_FLOPS / n**3)) + 10
        yield from islice(
            _active_set(search.by_rows, problem, search.judge.origin(), budget), budget
        )


def lemke(search: Search) -> Iterator[Iterate]:
    n, rng = search.scaled.problem.cone.dim, np.random.default_rng(0)
    for attempt in range((12 if n <= 200 else 2) * search.can_pivot):
        cover = np.exp(rng.normal(0, min(attempt, 3), n))  # another path from another ray
        try:
            yield from islice(pivots(search.run, cover), 200 + 10 * n)
        except Halt as halt:
            if halt.status is not Status.STALLED:
                raise
        if search.run.settled:
            return


def bimatrix_game(search: Search) -> Iterator[Iterate]:
    if search.can_pivot:
        yield from game_pivots(search.run)


def enumeration(search: Search) -> Iterator[Iterate]:
    if search.can_pivot and search.scaled.problem.cone.dim <= LARGEST_ENUMERATED:
        for point in basic_solutions(search.judge.problem):
            yield Iterate(*point, 0.0, "enumeration", 0.0)


def newton_from_zero(search: Search) -> Iterator[Iterate]:
    return search.by_rows.semismooth(search.judge.origin(), patience=15)


def far_start(search: Search) -> Iterator[Iterate]:
    yield from search.scaled.interior_point(size=_FAR)
    yield from search.by_rows.interior_point(size=_FAR)


def proximal_points(search: Search) -> Iterator[Iterate]:
    return search.scaled.proximal_points()


def _active_set(scaled: ScaledRun, problem: LCP, start: Point, patience: int) -> Iterator[Iterate]:
    guess = start.x - start.s if start.x.any() else -problem.q
    for point, error in active_set_steps(
        basic_in(dense(problem.M), problem.q), guess, patience, ORTHANT
    ):
        yield scaled.report(point, "active set", error, 1.0)


ROUTE = Route(
    Search,
    (
        Stage(newton_steps, "speed, on a dense LCP or from a nearby solution"),
        Stage(recognised_program, "speed, on a program's conditions", interior_point=True),
        Stage(unmixed_equations, "speed, on an LCP whose equations were mixed"),
        Stage(horizontal_active_set, "a sparse SCHLCP that is no LCP, such as cavitation"),
        Stage(interior_point, "nearly every sufficient problem", interior_point=True),
        Stage(sparse_active_set, "a sparse problem that is far from monotone, such as a flow"),
        Stage(farkas_ray, "an infeasible problem", resolves=True),
        Stage(slack_rows_at_full_size, "a huge entry of q that looks slack, but is active"),
        Stage(
            interior_point_by_rows, "an indefinite problem, where the rows' scales pick the path"
        ),
        Stage(murty, "a P-matrix whose handicap is huge"),
        Stage(bimatrix_game, "a game, on which Lemke's path ends at once"),
        Stage(enumeration, "a tiny problem whose solution no path leads to"),
        Stage(lemke, "an indefinite problem over the orthant"),
        Stage(newton_from_zero, "an indefinite problem with a solution near 0"),
        Stage(far_start, "a solution far larger than the data"),
        Stage(proximal_points, "an indefinite problem over a curved cone"),
    ),
)

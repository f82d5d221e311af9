"""The default route for a boxed LCP: stages on M itself, and then those of its SCHLCP."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from solvers.judges.box import BoxJudge
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.judge import Verdict
from solvers.prepare.box_units import box_in_units, box_units
from solvers.prepare.equilibration import Equilibration
from solvers.problems import Point
from solvers.problems.box import Bounds, BoxLCP, from_pairs, to_pairs
from solvers.route import complementarity
from solvers.route.active_set import FIRST_STEPS, active_set_steps, basic_in
from solvers.route.box_run import BoxRun
from solvers.route.conditions import OtherForm, Steps
from solvers.route.stages import Route, Stage
from solvers.support.matrices import is_dense
from solvers.toolkit.method import Run
from solvers.trace import Iterate

_PATIENCE = 4  # steps without a gain: a circuit's switches settle one after another


def through_pairs(steps: Steps, box: BoxLCP, run: Run) -> Iterator[Iterate]:
    """Any complementarity method on a boxed LCP, through the SCHLCP of its shifted form.

    That form is levelled too, by factors that leave each pair's product as it is.
    """
    judge = run.judge_as(BoxJudge)
    shifted, units = judge.shifted, Equilibration(judge.shifted.structure).symmetric
    levelled = box_in_units(shifted, units)

    def to_user(point: Point) -> Point:
        return shifted.to_user(*units.to_user(from_pairs(levelled, point))[:2])

    def from_user(point: Point) -> Point:
        return to_pairs(levelled, units.from_user(shifted.from_user(point)))

    def proof(verdict: Verdict) -> Verdict | None:
        u = np.zeros(box.q.size)
        u[shifted.kept] = verdict[1][: levelled.q.size] * units.rows
        return None if (ray := judge.farkas_ray(u)) is None else (verdict[0], ray)

    pairs = levelled.to_schlcp()
    form = OtherForm(run, ComplementarityJudge(pairs, run.tol), to_user, from_user)
    bounds, nearer = Bounds.of(levelled.lower, levelled.upper), -levelled.lower <= levelled.upper
    form.inner.corner = nearer[bounds.of_x] == (bounds.signs > 0)
    return form.reported(steps(pairs, form.inner), proof)


def box_newton_steps(scaled: BoxRun) -> Iterator[Iterate]:
    given, zero = scaled.run.start, np.zeros(scaled.q.size)
    start = scaled.scaled(given) if given else Point(zero, scaled.q, zero[:0])
    steps: Iterator[Iterate] = iter(())
    if is_dense(scaled.M):
        steps = islice(_active_set(scaled, start, patience=1), FIRST_STEPS)
    elif given:
        steps = scaled.semismooth(scaled.from_user(given), patience=1)
    first = scaled.complementary(start, "start", scaled.natural_error(start.x), None)
    return scaled.resolved(chain([first], steps))


def box_interior_point(scaled: BoxRun) -> Iterator[Iterate]:
    run = scaled.run
    yield from scaled.resolved(scaled.interior_point(run.start))
    if run.settled and scaled.best and run.judge.residuals(scaled.best.point)["natural"] > run.tol:
        yield from box_active_set(scaled)  # the point passes, but this may well make it exact


def box_active_set(scaled: BoxRun) -> Iterator[Iterate]:
    starts = [Point(0 * scaled.q, scaled.q, scaled.q[:0])]
    if scaled.best is not None:
        starts.insert(0, scaled.scaled(scaled.best.point))
    for start in starts:
        yield from islice(_active_set(scaled, start, _PATIENCE), 2 * FIRST_STEPS)


def _active_set(scaled: BoxRun, start: Point, patience: int) -> Iterator[Iterate]:
    box = scaled.lower, scaled.upper
    for point, error in active_set_steps(
        basic_in(scaled.M, scaled.q), start.x - start.s, patience, box
    ):
        yield scaled.complementary(point, "active set", error, 1.0)


def pairs_for_bounds(scaled: BoxRun) -> Iterator[Iterate]:
    box = scaled.run.judge_as(BoxJudge).problem
    scaled.run.consider(np.eye(1, scaled.q.size, int(scaled.M.diagonal().argmin()))[0])
    return through_pairs(lambda _, run: complementarity.ROUTE.follow(run), box, scaled.run)


ROUTE = Route(
    lambda run: BoxRun(run, box_units(run.judge_as(BoxJudge).shifted)),
    (
        Stage(box_newton_steps, "speed, on a dense M or from a nearby solution"),
        Stage(box_interior_point, "nearly every sufficient problem", interior_point=True),
        Stage(box_active_set, "a circuit whose gains make the central path ill-conditioned"),
        Stage(pairs_for_bounds, "an infeasible or an indefinite problem"),
    ),
)

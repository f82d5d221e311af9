"""The attempts that SCHLCPs, boxes and friction share. Each takes the builder of its model."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np

from jordan.arrays import largest
from solvers.problems import Point
from solvers.result import Status
from solvers.route.attempt import Attempt, Context, Events, Proof
from solvers.route.iteration import path, polish
from solvers.route.model import CLOSE, PairModel, Polishing
from solvers.route.runner import better
from solvers.route.semismooth import recentred
from solvers.toolkit.predictor_corrector import predictor_corrector
from solvers.trace import Iterate

Builder = Callable[[Context[Any]], PairModel]

_ROUNDED = 1e-14  # an error at which a scaling has nothing more to give
_CONVERGED = 1e-10  # a run that stops short of this has a trouble other than its scaling
_LAST_RESORT = 1e-2  # an error from which patient Newton steps still sometimes converge
_SLOW_GAIN = 0.7  # that is asked of Newton steps which do not start from near the central path
_MOST_RESCALINGS = 6  # each gains eight digits or more, so this spans data 1e48 apart
_NEW_SCALING = 8  # bits by which some row's size must change for another round to differ
_FEWEST_BASES = 40  # about as many factorisations as two interior-point runs take
_PATIENCE = 15  # Newton steps far from a solution wander for a while before they converge
_BASES_FLOPS = 3e11  # some ten seconds of dense factorisations
LATE_BUDGET = 500  # iterations, some 25 times what an easy problem takes
_FIRST_PARAMETER = 0.1  # of the matrix's diagonal, which is about 1 once it is scaled
_RUN_OFF = 30  # an error, beside the scaled data, from which the x̄ do not come back
_RESTART_SHARE = 0.1  # of the ε that the last start had, so that the x̄ take another way
_JAMMED = 0.1  # two steps that are shorter show that ε is too small
_MOST_RESTARTS = 6  # by then ε is too small to change the problem
_GAIN = 0.1  # of the problem's own error: how well a proximal problem is worth solving


def newton_steps(build: Builder) -> Attempt:
    def algorithm(context: Context[Any]) -> Events:
        model, start = context.once(build), context.start
        point = model.from_user(start or context.judge.origin())
        first = model.assessed(point, "start", None)
        if (bases := model.first_steps(start)) is not None:
            steps = _basic_iterates(model, bases)
        else:
            steps = semismooth(model, point, 1) if start or not first.error else iter(())
        return _until_rounded(chain([first], steps), context)

    return Attempt("newton_steps", algorithm, "speed, with cheap bases or from a nearby solution")


def interior_point(build: Builder) -> Attempt:
    def algorithm(context: Context[Any]) -> Events:
        return interior_points(context.once(build), context.start)

    return Attempt("interior_point", algorithm, "nearly every problem", interior_point=True)


def other_scaling(build: Builder) -> Attempt:
    def algorithm(context: Context[Any]) -> Events:
        return interior_points(context.once(build), None)

    return Attempt(
        "other_scaling", algorithm, "an indefinite problem, whose scaling picks its path"
    )


def interior_points(model: PairModel, start: Point | None) -> Events:
    """If the run fails, its end may be a ray, and its best point a start for Newton's method."""
    best, least, last = None, _LAST_RESORT, None
    for step in path(model, start):
        yield step.iterate
        if step.iterate.error < _ROUNDED and model.context.unresolved:
            return
        if step.direction is not None:
            last = step
            if step.iterate.error < least:
                best, least = step.point, step.iterate.error
    if last is not None and last.direction is not None and not model.context.settled:
        u = model.runaway(last.iterate)
        if u is not None and (verdict := model.context.judge.certified((Status.INFEASIBLE, u))):
            yield Proof(verdict, replace(last.iterate))
        yield from model.suspects(last.direction)
    if best is not None:
        yield from semismooth(model, best, 8)


def semismooth(model: PairModel, point: Point, patience: int) -> Iterator[Iterate]:
    rule = Polishing(patience=patience, gain=_SLOW_GAIN)
    return (step.iterate for step in polish(model, point, rule, order=2))


def _until_rounded(events: Events, context: Context[Any]) -> Events:
    """Further steps in one scaling cannot resolve what is below its rounding."""
    for event in events:
        yield event
        if isinstance(event, Iterate) and event.error < _ROUNDED and context.unresolved:
            return


def rescaled(build: Builder) -> Attempt:
    """The large rows are right once a run has converged, so its point shows the next smaller."""

    def algorithm(context: Context[Any]) -> Events:
        best, rows = context.best, None
        for _ in range(_MOST_RESCALINGS):
            if best is None or best.error > _CONVERGED or not context.unresolved:
                return
            point, best = best.point, None
            model = context.once(build).rescaled(point)
            if rows is not None and largest(np.log2(model.scaling.rows / rows)) < _NEW_SCALING:
                return
            rows = model.scaling.rows
            for iterate in semismooth(model, model.from_user(point), 2):
                best = better(best, iterate)
                yield iterate
            if context.unresolved and (best is None or best.error > context.tol):
                for event in interior_points(model, None):
                    best = better(best, event) if isinstance(event, Iterate) else best
                    yield event

    case = "rows that differ too much in size for one scaling"
    return Attempt("rescaled", algorithm, case, lambda c: c.unresolved, interior_point=True)


def active_set(build: Builder) -> Attempt:
    """Newton's method on x = Π(x - s), with patience: by bases if there are any, then smoothed."""

    def algorithm(context: Context[Any]) -> Events:
        model = context.once(build)
        n = model.scaling.x.size
        budget = max(_FEWEST_BASES, int(min(5 * n, _BASES_FLOPS / (n**3 + 1))))
        if context.best is not None and context.best.error < _LAST_RESORT:
            yield from _basic_iterates(
                model, islice(model.active_set(context.best.point, 4), budget)
            )
        if not context.settled:
            yield from _basic_iterates(model, islice(model.active_set(None, budget), budget))
        if not context.settled:
            yield from semismooth(model, model.from_user(context.judge.origin()), _PATIENCE)

    case = "a problem that is far from monotone, such as a flow or a circuit"
    return Attempt("active_set", algorithm, case, applies=lambda context: True)


def _basic_iterates(model: PairModel, bases: Iterator[tuple[Point, float]]) -> Iterator[Iterate]:
    model.context.clock.require_time_for(model.basic_flops)
    for point, error in bases:
        yield model.iterate(point, model.basic_kind, error, 1.0)


def proximal_points(build: Builder) -> Attempt:
    """Solves with s + ε(x - x̄) in place of s, about the last x̄. ε falls while they succeed.

    Without monotonicity the x̄ may run off. They then start again from 0, with a smaller ε.
    """

    def algorithm(context: Context[Any]) -> Events:
        model, origin = context.once(build), context.judge.origin()
        yield from _proximal_steps(
            model, context.best.point if context.best else origin, _FIRST_PARAMETER
        )
        for parameter in _FIRST_PARAMETER * _RESTART_SHARE ** np.arange(1, _MOST_RESTARTS):
            yield from _proximal_steps(model, origin, parameter)

    case = "a problem that is not convex, on which every path has jammed"
    return Attempt("proximal_points", algorithm, case, budget=LATE_BUDGET)


def _proximal_steps(model: PairModel, start: Point, parameter: float) -> Iterator[Iterate]:
    V, point = model.newton.algebra, model.from_user(start)
    for _ in range(LATE_BUDGET):
        before = model.assessed(recentred(V, point, 0.0), "", None).error
        if before > _RUN_OFF:
            return
        if before < CLOSE**2:
            yield from semismooth(model, point, 0)
        states = predictor_corrector(
            model.proximal(parameter, point.x), recentred(V, point, before**2)
        )
        is_solved, jams = False, 0
        for state in islice(states, 1, None):
            yield (iterate := model.assessed(state.point, "proximal point", state.step))
            x, s, _ = state.point
            error = max(largest(state.residual), largest(x - V.project(x - s)))
            is_solved = error < max(_GAIN * iterate.error, CLOSE * before)
            jams += (state.step or 0.0) < _JAMMED
            if is_solved or jams > 1:
                break
        point, parameter = (state.point, parameter / 3) if is_solved else (point, 5 * parameter)

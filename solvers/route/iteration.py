"""Mehrotra's iteration and its semismooth polish, on the model of any kind of problem."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from solvers.judges.judge import WORTH_CHECKING
from solvers.newton.system import Direction
from solvers.problems import Point
from solvers.route.model import Model, Polishing, infeasibility
from solvers.toolkit.predictor_corrector import State
from solvers.toolkit.step_rules import EARLY, JAMMED, SHORT
from solvers.trace import Iterate

POLISHED = "semismooth Newton"


class Step(NamedTuple):
    """An iterate, with the model's own point and any interior-point direction that led to it."""

    iterate: Iterate
    point: Point
    direction: Direction | None = None


def path(model: Model, given: Point | None) -> Iterator[Step]:
    """Interior points from the user's start or the model's, polished each time that they near 0."""
    rule, start = model.polishing, model.start(given)
    near, orders = rule.near, list(rule.orders)
    for point, residual, _, length, direction in (
        model.states(start) if given else _growing(model, start)
    ):
        error, kind = model.error(point, residual), "interior point" if direction else "start"
        step = Step(model.iterate(point, kind, error, length), point, direction)
        if not (error < near and orders):
            yield step
            model.context.clock.require_time_for(model.newton.flops)
            continue
        near, polished = rule.again * error, polish(model, point, rule, orders.pop(0))
        if direction and error <= WORTH_CHECKING * model.context.tol:
            # The judge might take this point, though a gap of ε can leave it √ε off.
            yield from polished
            yield step
        else:
            yield step
            yield from polished


def _growing(model: Model, point: Point) -> Iterator[State]:
    """Two short steps in a row, early on, are the sign of a start that is too small."""
    states, before = model.states(point), 1.0
    for state in islice(states, EARLY):
        yield state
        step = 1.0 if state.step is None else state.step
        if max(before, step) < SHORT:
            if (larger := model.larger_start(step < JAMMED)) is not None:
                states = islice(model.states(larger), 1, None)
            break
        before = step
    yield from states


def polish(model: Model, point: Point, rule: Polishing, order: int) -> Iterator[Step]:
    """Newton steps, until more than `patience` in a row fail to cut the error to `gain`."""
    least, misses = np.inf, 0
    for pair, residual in model.projections(point, order):
        error = infeasibility(pair, residual)
        if least < np.inf or error <= model.context.tol:
            yield Step(model.iterate(pair, POLISHED, error, 1.0), pair)
        misses = 0 if error < rule.gain * least else misses + 1
        least = min(least, error)
        if misses > rule.patience or not error < np.inf:
            return

"""Mehrotra's predictor-corrector iteration, on any Newton system and from any interior point."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from jordan import JordanAlgebra, NotInteriorError
from jordan.arrays import Array, largest
from jordan.blas import dot
from solvers.newton.system import Direction, NewtonSystem
from solvers.problems import Point
from solvers.toolkit import step_rules as rules

_MOST_ITERATIONS = 250  # several times what any run that converges has needed
# No block is sent closer to its boundary than this, relative to its size. Where that holds a run
# up, the limit is halved for each step, down to the rounding of an eigenvalue.
_RESOLUTION, _FINEST = 2e-14, 1e-15
_HALF_THE_DIGITS = 1e-8  # a μ from which rounding starts to tell in a curved block
_INEXACT = 1e-2  # the share of its residual that an iterative solve may leave: no step gains more
_TOLERATED = 10  # times the allowed miss, before another regularisation is worth a factorisation
_SHARES_OF_CORRECTOR = 0.6, 0.3  # a finer search saves no further iterations
_ROUGH = 3  # refinements of the last direction: an unrefined predictor may then mislead


class State(NamedTuple):
    point: Point
    residual: Array
    mu: float
    step: float | None
    direction: Direction | None


def predictor_corrector(
    newton: NewtonSystem, point: Point, weight: Array | None = None
) -> Iterator[State]:
    """The start and then each iterate, until progress ends."""
    V = newton.algebra
    e = V.identity()
    degree, step, direction, watch = dot(e, e) or 1.0, None, None, _Watch()
    previous, steps, excess = point, np.ones(2), 1.0
    for _ in range(_MOST_ITERATIONS):
        mu = dot(point.x, point.s) / degree
        if weight is not None:
            mu = float(np.abs(V.blocks.sums(point.x * point.s - weight * e)).sum()) / degree
        state = State(point, newton.residual(point), mu, step, direction)
        yield state
        if not watch.sees_progress(largest(state.residual), mu, newton.unit(point)):
            return
        try:
            found = _best_regularised(newton, state, e, weight, watch.resolution, excess)
        except NotInteriorError:  # the step was estimated, or lost in rounding; try a shorter one
            if direction is None or steps.min() < 0.1:
                return
            steps *= 0.7
        else:
            if found is None or not found[1].max() > rules.SHORTEST:
                return
            (direction, longest, excess), previous = found, point
            steps = np.minimum(
                1.0, longest * (rules.LEAST_SHARE + rules.FURTHER_SHARE * min(longest.min(), 1.0))
            )
        point, step = newton.advance(previous, direction, *steps), steps.min()


def _direction(
    newton: NewtonSystem,
    state: State,
    e: Array,
    weight: Array | None,
    slack: float,
    resolution: float,
) -> tuple[Direction, Array, float]:
    """From one factorisation: the direction, its steps to the boundary, and its error."""
    V, (point, r, mu, _, _) = newton.algebra, state
    nt = newton.factor(point)
    goal = -nt.point if weight is None else nt.divide(weight) - nt.point

    def to_boundary(dx: Array, ds: Array) -> Array:
        steps = nt.estimated_step(dx), nt.estimated_step(ds)
        return np.array(steps if newton.two_steps else [np.minimum(*steps)] * 2)

    def moved(dx: Array, ds: Array, steps: Array) -> tuple[Array, Array]:
        return nt.point + steps[0] * dx, nt.point + steps[1] * ds

    # The predictor aims at the solution; how far it gets sets the centring σ.
    if newton.refinements >= _ROUGH and not newton.is_iterative and _is_second_order(V):
        predictor = newton.solve(goal, r, _TOLERATED * slack)[3:]
    else:
        predictor = newton.predictor(r) if weight is None else newton.solve(goal, r, np.inf)[3:]
    reach = np.minimum(1.0, to_boundary(*predictor))
    left = 1 - reach.min()
    if newton.separable:
        left = min(1.0, abs(dot(*moved(*predictor, reach)) / dot(nt.point, nt.point)))
    sigma, curvature = left * min(left**2, rules.MOST_CENTRING), V.product(*predictor)
    shares = [1.0]  # of that curvature
    if reach.min() < rules.SHORT_PREDICTOR:
        # A wide block may have to grow by all of it, so with curved blocks both are tried.
        shares = [reach.min(), 1.0] if V.blocks.widest > 1 else [reach.min()]

    # The corrector aims at σμe, and makes up for the predictor's curvature.
    target: Array | float = sigma * mu
    if mu < _HALF_THE_DIGITS and V.blocks.widest > 1:
        target = np.maximum(target, resolution * V.blocks.peak(point.x) * V.blocks.peak(point.s))
    share, tries = 1.0 if newton.separable else 1 - sigma, []
    for of_curvature in shares:
        p = goal + nt.divide(target * e - of_curvature * curvature)
        direction = newton.corrector(p, r, share)
        tries.append((p, direction, to_boundary(*direction[3:])))
    p, direction, steps = max(tries, key=lambda each: each[2].min())
    # Gondzio's correctors pull the outlying products back, to allow a longer step.
    for _ in range(newton.centrality_correctors if weight is None else 0):
        if steps.min() > 0.9:
            break
        steps_now, trial = np.minimum(1.0, steps), np.minimum(1.0, 1.5 * steps + 0.3)
        products = V.product(*moved(direction.dx, direction.ds, trial))
        pull = nt.divide(V.apply(partial(_pull, abs(dot(products, e)) / dot(e, e)), products))
        corrected = newton.corrector(p + pull, r, share)
        taken, longer = _best_share(direction, corrected, to_boundary)
        gain = (np.minimum(1.0, longer) - steps_now).sum()
        if gain < 0.1 * (trial - steps_now).sum():
            break
        direction = corrected if taken == 1 else direction.times(1 - taken).plus(taken, corrected)
        p, steps = p + taken * pull, longer
    refined = newton.refined(direction, share * r, slack)
    return refined, steps if refined is direction else to_boundary(*refined[3:]), newton.miss


def _is_second_order(V: JordanAlgebra) -> bool:
    """Whether it has such cones and no matrix block. Only then does a refined predictor pay."""
    ranks = [part.algebra.rank / (part.algebra.blocks.count or 1) for part in V.parts]
    return max(ranks) == 2


def _best_share(
    direction: Direction, corrected: Direction, to_boundary: Callable[[Array, Array], Array]
) -> tuple[float, Array]:
    """Of a corrector, with its steps. A part may go further than all (Colombo and Gondzio)."""
    taken, steps = 1.0, to_boundary(corrected.dx, corrected.ds)
    for share in _SHARES_OF_CORRECTOR:
        if steps.min() >= 1:
            break
        pairs = zip(direction[3:], corrected[3:], strict=True)
        others = to_boundary(*(old + share * (new - old) for old, new in pairs))
        if np.minimum(1.0, others).sum() <= np.minimum(1.0, steps).sum():
            break
        taken, steps = share, others
    return taken, steps


def _pull(target: float, products: Array) -> Array:
    return np.maximum(np.clip(products, 0.1 * target, 10 * target) - products, -10 * target)


def _best_regularised(
    newton: NewtonSystem,
    state: State,
    e: Array,
    weight: Array | None,
    resolution: float,
    excess: float,
) -> tuple[Direction, Array, float] | None:
    """Where refinement cannot make a direction accurate, other regularisations are tried.

    `excess` is how many times the allowed miss the best of them had, when all were last tried. It
    is returned with the direction and its steps.
    """
    unit, infeasibility = newton.unit(state.point), newton.linear_error(state.residual)
    slack = max(
        rules.OF_RESIDUAL * infeasibility,
        rules.OF_MU * min(state.mu / unit, rules.OF_MU),
        rules.OF_UNIT * unit,
    )
    if newton.is_iterative:
        slack = max(_INEXACT * min(state.mu, 1.0), _INEXACT * infeasibility, slack)
    first = chosen = newton.regularisation
    best, least = None, np.inf
    for level in _levels(newton):
        newton.regularisation = level
        try:
            direction, step, miss = _direction(newton, state, e, weight, slack, resolution)
        except (np.linalg.LinAlgError, ArithmeticError):
            continue
        if miss < least:
            best, least, chosen = (direction, step), miss, level
        usual = excess if level == first else 1.0
        if least <= max(_TOLERATED * usual * slack, 10 * rules.OF_UNIT * unit):
            break
    else:
        excess = least / slack
    newton.regularisation = chosen
    return None if best is None else (*best, excess)


def _levels(newton: NewtonSystem) -> Iterator[int]:
    yield newton.regularisation
    yield from newton.other_regularisations()


class _Watch:
    """Progress is a fall by two fifths in the residual or μ, within a few iterations."""

    def __init__(self) -> None:
        self._least, self._least_raw, self._idle = np.inf, np.inf, 0
        self.resolution = _RESOLUTION

    def sees_progress(self, infeasibility: float, mu: float, unit: float) -> bool:
        merit, raw = max(infeasibility / unit, mu / unit**2), max(infeasibility, mu)
        self._idle += 1
        if merit < rules.PROGRESS * self._least:
            self._least, self._idle = merit, 0
        # An embedding's unit shrinks on the way to a large solution, which hides progress.
        if (
            raw < rules.PROGRESS * self._least_raw
            and self._least > 10 * rules.LATE
            and unit > rules.SHORTEST
        ):
            self._least_raw, self._idle = raw, 0
        if self._idle and self._least < rules.LATE:
            self.resolution = max(self.resolution / 2, _FINEST)
        patience = rules.LATE_PATIENCE if self._least < rules.LATE else rules.EARLY_PATIENCE
        return merit < np.inf and self._idle <= patience

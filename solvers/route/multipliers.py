"""The proximal method of multipliers, with semismooth Newton steps on its subproblems.

newton/lagrangian.py states a subproblem. Its penalty is σ = βν, and its ρ goes with ν/β, where ν is
the size of the multiplier beside the slack. A larger β brings the centres to a solution faster, but
makes each subproblem harder.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import dot, norm
from solvers.newton.lagrangian import Centre, Lagrangian, Trial

_FIRST_BOOST = 0.1  # β: far from a solution, a larger one costs more Newton steps than it saves
_MOST_BOOST = 1e6  # beyond, the rounding of σs would show in the multiplier at the default tol
_GROWTH = 5.0  # of β and of ν from one centre to the next; 3 and 10 cost about the same
_DRIFT = 100  # of ν from the data's; it would follow a multiplier or a slack that goes to 0
_LEAST_DAMPING = 1e-4  # ρβ/ν: it bounds a step where the Newton matrix is singular, and no other
_MORE_DAMPING = 30  # after a subproblem that was not solved; two such make it well conditioned
_RUNS_OFF = 1e-3  # an error that stays above this shows a ray, so β and ν may then go further
_EASY, _HARD, _MOST_STEPS = 4, 8, 15  # Newton steps for one subproblem
_FAST = 0.1  # of the error: centres that leave less than this need no larger β
_INNER = 0.5  # a subproblem is solved once its error is this share of the one that it would leave
_SHARES = 0.01, 0.1  # the least and the most of its residual that a Krylov solve leaves
_MOST_TRIALS = 8  # in one search for a step length
_FLAT = 0.5  # of the first slope along a direction: a step is then near enough to the minimum
_SAFE = 0.1  # of a bracket, by which the next trial keeps off its ends
_BACK, _DESCENT = 0.4, 1e-4  # Armijo's rule, for a residual that is no gradient


class Stride(NamedTuple):
    """The state after a Newton step. `trials` counts the projections so far."""

    trial: Trial
    penalty: float
    length: float | None
    trials: int
    ends_subproblem: bool


def multiplier_steps(lagrangian: Lagrangian, z: Array, multiplier: Array) -> Iterator[Stride]:
    """The start, and then one stride for each Newton step, without end."""
    trial, trials = lagrangian.trial(z, Centre(z, multiplier, 1.0, 0.0)), 1
    yield Stride(trial, 1.0, None, trials, False)
    slack_size, equation_size = lagrangian.sizes(trial)
    balance = of_data = (1 + equation_size) / (1 + slack_size)
    boost, damping, before = _FIRST_BOOST, _LEAST_DAMPING, 0.0
    while True:
        centre = Centre(z, multiplier, boost * balance, damping * balance / boost)
        trial = lagrangian.trial(z, centre)
        trials += 1
        inner, outer = _errors(lagrangian, trial)
        for steps in range(1, _MOST_STEPS + 1):
            length = 0.0
            if inner:
                share = float(np.clip(_INNER * outer / inner / 2, *_SHARES))
                direction = lagrangian.direction(trial, centre, share)
                search = _to_minimum if lagrangian.has_potential else _backtracked
                trial, length, count = search(lagrangian, trial, centre, direction)
                trials += count
            inner, outer = _errors(lagrangian, trial)
            is_solved = inner <= _INNER * outer
            has_ended = is_solved or not length or steps == _MOST_STEPS
            yield Stride(trial, centre.penalty, length, trials, has_ended)
            if has_ended:
                break
        z = trial.z
        if is_solved or lagrangian.has_potential:
            multiplier = trial.multiplier
        balance = _rebalanced(balance, trial, centre.penalty)
        boost *= _boost_factor(is_solved, steps, outer < _FAST * before)
        if max(largest(trial.miss), largest(trial.equation)) < _RUNS_OFF:
            balance = float(np.clip(balance, of_data / _DRIFT, of_data * _DRIFT))
            boost = min(boost, _MOST_BOOST)
        damping *= 1 / _GROWTH if is_solved else _MORE_DAMPING
        damping = float(np.clip(damping, _LEAST_DAMPING, boost + _LEAST_DAMPING))
        before = outer


def _errors(lagrangian: Lagrangian, trial: Trial) -> tuple[float, float]:
    """That of the subproblem, and that which would be left if it were solved."""
    slack_size, equation_size = (1 + size for size in lagrangian.sizes(trial))
    pull = norm(trial.residual - trial.equation) / equation_size
    return norm(trial.residual) / equation_size, max(norm(trial.miss) / slack_size, pull)


def _rebalanced(balance: float, trial: Trial, penalty: float) -> float:
    multiplier, slack = norm(trial.projection.positive), norm(trial.projection.negative) / penalty
    if not (multiplier and slack):
        return balance
    return float(np.clip(multiplier / slack, balance / _GROWTH, balance * _GROWTH))


def _boost_factor(is_solved: bool, steps: int, is_fast: bool) -> float:
    if not is_solved:
        return 1 / _GROWTH
    if is_fast or steps > _HARD:
        return 1.0
    return _GROWTH if steps <= _EASY else _GROWTH**0.5


def _to_minimum(
    lagrangian: Lagrangian, start: Trial, centre: Centre, direction: Array
) -> tuple[Trial, float, int]:
    """A trial, its step length and the number of trials. It uses slopes, as values would cancel."""
    first = dot(start.residual, direction)
    low, low_slope, high, high_slope = 0.0, first, 1.0, np.inf
    best, length = start, 1.0
    for count in range(1, _MOST_TRIALS + 1):
        trial = lagrangian.trial(start.z + length * direction, centre)
        slope = dot(trial.residual, direction)
        if abs(slope) <= -_FLAT * first or (slope < 0 and count == 1):
            return trial, length, count
        if slope < 0:
            best, low, low_slope = trial, length, slope
        else:
            high, high_slope = length, slope
        share = np.clip(np.divide(low_slope, low_slope - high_slope), _SAFE, 1 - _SAFE)
        length = low + share * (high - low)
    return best, low, _MOST_TRIALS


def _backtracked(
    lagrangian: Lagrangian, start: Trial, centre: Centre, direction: Array
) -> tuple[Trial, float, int]:
    for count in range(1, _MOST_TRIALS + 1):
        length = _BACK ** (count - 1)
        trial = lagrangian.trial(start.z + length * direction, centre)
        if norm(trial.residual) <= (1 - _DESCENT * length) * norm(start.residual):
            return trial, length, count
    return start, 0.0, _MOST_TRIALS

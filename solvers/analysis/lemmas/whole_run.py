"""What every paper's algorithm box says of a whole run: its start, its κ and its end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from solvers.analysis.evidence import Check, Evidence, Iteration
from solvers.judges.operators import judge_of
from solvers.trace import Iterate

_LEAST_KAPPA = 0.25  # the first step up from 0
_CENTRED = 1e4  # times the rounding: a start that was computed is central only to this
_SAME = 1e-9  # of ε: the method sums in another order


class Start(NamedTuple):
    """A paper's first μ and guess at κ, and how far the run starts outside its region."""

    mu: float
    excess: float
    kappa: float


def checks(run: Evidence, start: Start, error: Callable[[Iterate], float]) -> Iterator[Check]:
    """`error` is what the stopping rule compares with ε."""
    z, given, first = run.trace[0], run.method.kappa, Iteration(run, 1)
    yield first.start_is_feasible()
    yield first.rule("start", "distance beyond the neighbourhood", start.excess, _CENTRED)
    yield first.rule("first μ", "error", abs(z.mu / start.mu - 1), _CENTRED)
    expected = start.kappa if given is None or isinstance(given, str) else given
    yield first.rule("first κ", "error", abs((z.kappa or 0.0) - expected))
    yield from _kappas(run)
    yield from _stopping_rule(run, error)


def _kappas(run: Evidence) -> Iterator[Check]:
    """A number stays. None may be doubled, and "adaptive" may also be halved."""
    given = run.method.kappa
    for it in run.iterations():
        old, new = it.recorded_kappas
        doublings = np.log2(max(new, _LEAST_KAPPA) / max(old, _LEAST_KAPPA))
        fall = max(old - new, 0.0) if given is None else max(old / 2 - max(new, _LEAST_KAPPA), 0.0)
        error = max(abs(doublings - round(doublings)), fall)
        if given is not None and not isinstance(given, str):
            error = abs(new - given)
        yield it.rule("κ", "error in its update", error)


def _stopping_rule(run: Evidence, error: Callable[[Iterate], float]) -> Iterator[Check]:
    """The run ends once `error` is within ε, unless `solve` lowers ε for small data."""
    last = Iteration(run, len(run.trace) - 1)
    if run.ended_by_itself:
        excess = error(run.trace[-1]) / run.epsilon - 1 - _SAME
        blur = last.noise * abs(last.before.mu) * run.V.rank / run.epsilon
        yield last.rule("stopping rule", "the last error over ε, less 1", excess - blur, 0.0)
    if run.is_users_problem:
        ends = (k for k, z in enumerate(run.trace) if error(z) < run.epsilon * (1 - _SAME))
        k = next(ends, len(run.trace) - 1)
        judge = judge_of(run.problem, run.epsilon)
        if (
            run.trace[k].error < run.epsilon
            and judge.assess_gap(run.trace[k].point).strict_error <= run.epsilon
        ):
            yield last.rule(
                "stopping rule", "iterations after it held", len(run.trace) - 1 - k, 0.0
            )

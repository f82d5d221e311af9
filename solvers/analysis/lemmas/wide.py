"""What the two papers in a wide neighbourhood share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from solvers.analysis.evidence import Check, Evidence, Iteration, Move
from solvers.analysis.lemmas import whole_run
from solvers.problems import Point
from solvers.trace import Iterate

_NEARBY = np.array([0.99, 0.999, 1.001, 1.01])  # times a step: far above rounding
_SAMPLES = 16  # of the longer corrector steps, none of which may be inside


class Levels(NamedTuple):
    """The least xs/μ after a predictor, and after a corrector."""

    predictor: float
    corrector: float


def centrality(run: Evidence, z: Iterate | Point) -> float:
    return float(run.v(z, run.gap(z) / run.V.rank).min() ** 2)


def line(a: Iterate, b: Iterate | Point) -> Callable[[float], Point]:
    """From a at 0 to b at 1."""
    return lambda t: Point(a.x + t * (b.x - a.x), a.s + t * (b.s - a.s), a.y)


def uncut(
    run: Evidence, curve: Callable[[float], Point], gain: float, level: float
) -> Callable[[float], Point]:
    """The predictor before `steps="inside"` backed off, as it does unless μ at least halves."""
    cut = 1.0 if run.method.steps == "exact" or gain >= 0.5 else _cut(level)
    return lambda t: curve(t / cut)


def _cut(level: float) -> float:
    return 0.8 * (1 - level)


def run_as_a_whole(run: Evidence, level: float) -> Iterator[Check]:
    z = run.trace[0]
    start = whole_run.Start(run.gap(z) / run.V.rank, level - centrality(run, z), 1.0)
    return whole_run.checks(run, start, run.gap)


def corrector_is_due(run: Evidence, it: Iteration, level: float) -> Iterator[Check]:
    """The papers skip it inside the neighbourhood. `steps="inside"` skips it only at the end."""
    z_p, is_taken = it.steps[0], len(it.steps) > 1
    if run.gap(z_p) > run.epsilon:
        room = centrality(run, z_p) - level if run.method.steps == "exact" else -1.0
        error = room if is_taken else -room
        yield it.rule("corrector", "a needless or a missing one", error, it.shrinking(z_p))


def is_longest_inside(
    run: Evidence, it: Iteration, z_p: Iterate, z_c: Iterate, level: float
) -> Check:
    """`steps="inside"` takes the longest step up to 1 that is inside, just short of an edge."""
    taken, noise = z_c.step or 0.0, it.noise * it.shrinking(z_p)

    def room(theta: float) -> float:
        return float(np.nan_to_num(centrality(run, line(z_p, z_c)(theta / taken)) - level, nan=-1))

    def fault(edge: float) -> float:
        """How far this is from being the longest step that is inside."""
        if edge >= 1 and edge != taken:
            return np.inf
        longer = np.linspace(min(1.0, _NEARBY[2] * edge), 1, _SAMPLES).tolist() * (edge < 1)
        return max([-max(room(edge), room(_NEARBY[1] * edge)), edge - 1, *map(room, longer)])

    error = fault(taken / _cut(level)) if taken else 0.0
    if error > noise and (taken >= 1 or not room(_cut(level) * taken) > noise):
        error = fault(taken)
    return it.rule("corrector step", "room left by a longer step", error, it.shrinking(z_p))


def neighbourhoods(run: Evidence, it: Iteration, levels: Levels) -> Iterator[Check]:
    yield from corrector_is_due(run, it, levels.corrector)
    ends = [(it.steps[0], levels.predictor)]
    if it.after.kind != "rejected" and run.gap(it.after) > run.epsilon:  # else no corrector is due
        ends.append((it.after, levels.corrector))
    for z, level in ends:
        if run.gap(z) > 0:
            short = level - centrality(run, z)
            yield it.rule("neighbourhood", "level - min xs/μ", short, it.shrinking(z))


def is_best(
    run: Evidence, it: Iteration, name: str, curve: Callable[[float], Point], level: float
) -> Check:
    """No point near curve(1) is clearly inside the neighbourhood with a smaller μ."""
    before, gap, gains = run.gap(it.before), run.gap(curve(1.0)), [0.0]
    for z in map(curve, _NEARBY):
        if centrality(run, z) > level + it.noise * before / abs(run.gap(z)):
            gains.append((gap - run.gap(z)) / before)
    return it.rule(name, "gain in μ from another step", max(gains))


def directions(run: Evidence, it: Iteration, move: Move, names: tuple[str, str]) -> Iterator[Check]:
    """Potra and Liu's Lemmas 3.1 and 3.2, over ⟨x, s⟩. Both sides grow with the step's square."""
    size = run.V.inner(move.point, move.point)
    uv, a = run.products(move.dx, move.ds) / size, run.V.norm(move.dx + move.ds) ** 2 / size
    noise = 1 + (run.V.norm(move.dx) + run.V.norm(move.ds)) ** 2 / size
    positive = uv[uv > 0].sum()
    worse = max(abs(uv).max() / (1 + 4 * it.kappa) - positive, positive - a / 4)
    yield it.check(names[0], "excess in either inequality", worse, 0.0, scale=noise)
    yield it.check(names[1], "-u'v", -uv.sum(), it.kappa * a, scale=noise)


def progress(
    run: Evidence, it: Iteration, name: str, gain: float, needs: dict[str, bool]
) -> Iterator[Check]:
    """μ falls by the factor 1 - gain."""
    mu, mu_next = (run.gap(z) / run.V.rank for z in (it.before, it.after))
    if it.after.kind == "rejected":
        needs = {"a κ for which a corrector step exists": False}
    yield it.check(name, "μ₊", mu_next, (1 - gain) * mu, needs, mu)


def hypotheses(run: Evidence, it: Iteration, level: float, least_n: int) -> dict[str, bool]:
    return run.on_orthant | {
        'steps="exact"': run.method.steps == "exact",
        f"n ≥ {least_n}": run.V.rank >= least_n,
        "a start in the neighbourhood": centrality(run, it.before) >= level - it.noise,
    }

"""El Ghami and Wang (2017)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy import pi, sqrt

from jordan.arrays import Array
from solvers.analysis.evidence import Check, Evidence, Iteration
from solvers.analysis.lemmas import whole_run
from solvers.analysis.lemmas.functions import DIFFERENCED, Function, derivative, root
from solvers.analysis.lemmas.wide import line
from solvers.toolkit import kernel_from
from solvers.trace import Iterate

UNSEEN = "Lemmas 14 to 17, which are about points between two iterates"
_NEARBY = (0.9, 1.1)  # times the step, well beyond the accuracy of the search
_THEOREM_19, _LEMMA_21 = 1320, 7920  # the constants as printed


def checks(run: Evidence) -> Iterator[Check]:
    method, n, inner = run.method, run.V.rank, 0
    kernel, small = kernel_from(method.kernel), method.theta == "small"
    tau, theta = method.tau or (1 if small else n), 1 / (2 * sqrt(n)) if small else method.theta
    p = kernel.p or 0.0  # the constants hold for the paper's own kernel

    def own(t: Array) -> Array:  # (9)
        return (t**2 - 1) / 2 + 4 / (p * pi) * (np.tan(pi / (2 * t + 2)) ** p - 1)

    psi, needs = own if p else kernel.psi, run.on_orthant | {"τ ≥ 1": tau >= 1}
    mu = run.gap(run.trace[0]) / n
    start = whole_run.Start(mu, psi(run.v(run.trace[0], mu)).sum() - tau, 0.0)
    yield from whole_run.checks(run, start, lambda z: n * z.mu)
    for it in run.iterations():
        mu, count = (1 - theta) * it.before.mu, len(it.steps) - 1
        points = [it.before, *it.steps[1:-1], it.after][: count + 1]
        Psi = [psi(run.v(z, mu)).sum() for z in points]
        yield it.feasibility()
        yield it.rule("record", "error in μ", abs(it.after.mu / mu - 1))
        worse = max([Psi[-1] - tau, *(tau - before for before in Psi[:-1])])
        yield it.rule("neighbourhood", "Ψ beyond τ, or a needless step", worse, 10 * (n + tau))
        for a, b in zip(points, points[1:], strict=False):
            yield from _inner(run, it, a, b, mu, psi, p)
        inner += count
        if p and count:
            bound = _LEMMA_21 * p * (1 + 2 * it.kappa) * Psi[0] ** ((2 + p) / (2 + 2 * p))
            yield it.check("Lemma 21", "inner iterations", count, bound, needs)

    if p:
        L = n * psi((1 + sqrt(2 * tau / n)) / sqrt(1 - theta))  # (25), with (21)
        outer = np.ceil(np.log(n * run.trace[0].mu / min(run.epsilon, n * it.before.mu)) / theta)
        bound = _LEMMA_21 * p * (1 + 2 * it.kappa) * L ** ((2 + p) / (2 + 2 * p)) * outer
        yield it.check("(41)", "inner iterations", inner, bound, needs)


def _inner(
    run: Evidence, it: Iteration, a: Iterate, b: Iterate, mu: float, psi: Function, p: float
) -> Iterator[Check]:
    slope, v, move = derivative(psi), run.v(a, mu), run.move(a, b)
    kappa = float(b.kappa or 0) if run.method.kappa in (None, "adaptive") else it.kappa
    delta, Psi, taken = float(np.linalg.norm(slope(v))) / 2, psi(v).sum(), b.step or 0.0  # (17)
    miss = move.miss(-taken * sqrt(mu) * move.apply(lambda t: slope(t / sqrt(mu))))
    yield it.rule("(7)", "error in the direction", miss, DIFFERENCED)

    height = (1 + sqrt(1 + 2 * kappa)) / sqrt(1 + 2 * kappa) * delta
    rho = root(lambda t: slope(np.array([t]))[0] / 2 + height, 0, 1)
    alpha = 1 / ((1 + 2 * kappa) * derivative(slope)(np.array([rho]))[0])  # (37)
    if run.method.step == "theorem":
        yield it.rule("(37)", "error in the step", abs(taken / alpha - 1), 10 * DIFFERENCED)

    change, size = psi(run.v(b, mu)).sum() - Psi, 1 + Psi
    if run.method.step == "search":
        nearby = np.nan_to_num([psi(run.v(line(a, b)(t), mu)).sum() for t in _NEARBY], nan=np.inf)
        yield it.rule(
            "line search", "gain from another step", Psi + change - min(nearby), 10 * size
        )
    needs = run.on_orthant | {
        "a κ that no step contradicts": not run.shows_larger_kappa(a, b, kappa)
    }
    yield it.check("Theorem 19", "change in Ψ", change, -alpha * delta**2, needs, size)
    if p:
        bound = -(delta ** (p / (1 + p))) / (_THEOREM_19 * p * (1 + 2 * kappa))
        yield it.check("(39)", "change in Ψ", change, bound, needs | {"Ψ ≥ 1": Psi >= 1}, size)

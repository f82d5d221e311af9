"""Chi, Yang and Chen (2024). In Lemmas 3.1, 3.4 and 3.8, δ² is outside the square root."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy import sqrt

from jordan.arrays import Array
from solvers.analysis.evidence import Check, Evidence, Iteration
from solvers.analysis.lemmas import whole_run
from solvers.analysis.lemmas.functions import DIFFERENCED, transformation
from solvers.analysis.lemmas.wide import line
from solvers.trace import Iterate

UNSEEN = "Theorem 3.11, whose printed bound lacks a factor 4; Lemma 3.10 stands in for it"
_START_ERROR = 1e-7  # a computed start is central only to this, and its products set the target


def checks(run: Evidence) -> Iterator[Check]:
    weight, n, t = run.problem.weight, run.V.rank, 1.0
    omega = np.zeros(n) if weight is None else run.V.eigenvalues(weight)
    V, start = run.V, run.trace[0]
    e, sums = V.identity(), V.blocks.sums
    x0s0 = V.eigenvalues(V.blocks.spread(sums(start.x * start.s) / sums(e * e)) * e)

    def error(z: Iterate) -> float:
        return float(np.linalg.norm(run.v(z, 1.0) ** 2 - omega))

    excess = max(_delta(run.v(start, x0s0)) / sqrt(n), (omega / x0s0).max() - 1) - _START_ERROR
    yield from whole_run.checks(run, whole_run.Start(x0s0.mean(), excess, 0.0), error)
    for it in run.iterations():
        target = (1 - t) * omega + t * x0s0  # (2)
        # 1 + 4κ'. Where ω has a 0, the paper's is infinite, but the target's own spread serves.
        ratio = x0s0.max() / omega.min() if omega.min() > 0 else target.max() / target.min()
        spread = (1 + 4 * it.kappa) * ratio
        least = min(omega[omega > 0].min(initial=np.inf), x0s0.min())
        safe = (1 + t) * least / (4 * (1 + 4 * it.kappa) * x0s0.max() * sqrt(n))  # Theorem 3.11
        theta = run.method.theta or safe
        yield it.feasibility()
        errors = [it.after.theta / theta - 1, it.after.t / ((1 - theta) * t) - 1]
        yield it.rule("record", "error in θ and t", np.abs(errors).max())
        allowed = theta <= (1 + t + _START_ERROR) / (4 * spread * sqrt(n))
        needs = _setting(run) | {"Theorem 3.11's θ": allowed, "n ≥ 2": n >= 2}
        yield from _iteration(run, it, target, spread, theta, t, needs)

        bound = (5 / (4 * spread) * x0s0.max() + np.linalg.norm(x0s0 - omega)) * t
        needs |= {"ω > 0": omega.min() > 0}
        yield it.check("Lemma 3.10", "‖xs - ω‖", error(it.after), bound, needs, it.before.mu)
        t = it.after.t


def _setting(run: Evidence) -> dict[str, bool]:
    return run.on_orthant | {"φ(t) = t": transformation(run.method.phi).name == "t"}


def _delta(v: Array) -> float:  # (9)
    return float(np.linalg.norm(1 / v - v)) / 2


def _iteration(
    run: Evidence,
    it: Iteration,
    target: Array,
    spread: float,
    theta: float,
    t: float,
    theorem: dict[str, bool],
) -> Iterator[Check]:
    V, n, points, z_p = run.V, run.V.rank, [it.before, *it.steps[:-1]], it.after
    phi = transformation(run.method.phi)
    z, z_plus = points[-2:]  # the lemmas are about the last corrector, which is a full step
    for a, b in zip(points, points[1:], strict=False):
        move, alpha = run.move(a, b), 1.0 if b is z_plus else b.step or 0.0
        miss = move.miss(alpha * move.apply(lambda v: sqrt(target) * phi.p_v(v / sqrt(target))))
        yield it.rule("(10)", "error in the corrector", miss, 10 * phi.accuracy)
        if b is not z_plus:  # a full step must have failed, and this one is halved from the edge
            edge = min(1 / alpha, V.max_step(a.x, b.x - a.x), V.max_step(a.s, b.s - a.s))
            is_needless = phi.delta(run.v(line(a, b)(1 / alpha), target)) < np.inf
            error = max(abs(np.log2(edge) - max(1, round(np.log2(edge)))), is_needless)
            yield it.rule("damping", "error in the step", error, DIFFERENCED)
    predictor = run.move(z_plus, z_p)
    yield it.rule("(14)", "error in the predictor", predictor.miss(-theta * t * predictor.point))

    inverse = move.apply(lambda v: 1 / target)  # a multiple of e in each block
    delta, v_plus = _delta(run.v(z, target)), run.v(z_plus, target)
    dxds = V.eigenvalues(V.product(inverse, V.product(move.dx, move.ds)))
    most, length = spread * delta**2, sqrt(1 + spread**2) * delta**2
    needs, noise = _setting(run), n * (1 + delta) ** 2
    worse = max(abs(dxds).max() - most, float(np.linalg.norm(dxds)) - length)
    yield it.check("Lemma 3.1", "excess in either inequality", worse, 0.0, needs, noise)

    small = needs | {"δ < 1/√(1 + 4κ')": most < 1}
    yield it.check("Lemma 3.2", "-min v⁺", -v_plus.min(), 0.0, small)
    yield it.check("Lemma 3.3", "1 - (min v⁺)²", 1 - v_plus.min() ** 2, most, small, noise)
    yield it.check("Lemma 3.4", "δ⁺", _delta(v_plus), length / (2 * sqrt(1 - most)), small, noise)
    small = needs | {"δ < 1/(2√(1 + 4κ'))": most < 1 / 4}
    yield it.check("Corollary 3.5", "δ⁺", _delta(v_plus), sqrt(2 / 3) * most, small, noise)

    # The predictor's products are known only times θ²t², so the bound gets that factor too.
    product = (theta * t) ** 2 * n * (1 + spread) / 2 * (1 + most) / 2
    observed = V.norm(V.product(inverse, V.product(predictor.dx, predictor.ds)))
    yield it.check("Lemma 3.6", "θ²t²‖dxᵖdsᵖ‖", observed, product, needs, noise)

    h, v_p = 1 - most - product / (1 - theta * t), run.v(z_p, (1 - theta * t) * target)  # (26)
    small |= {"θ < 1/√(2n(1 + 2κ'))": theta**2 * n * (1 + spread) < 1, "n ≥ 2": n >= 2}
    yield it.check("Lemma 3.7", "1 - (min vᵖ)²", 1 - v_p.min() ** 2, 1 - h, small, noise)  # (28)
    bound = (length + product / (1 - theta * t)) / (2 * sqrt(h))
    yield it.check("Lemma 3.8", "δᵖ", _delta(v_p), bound, small, noise)
    theorem = theorem | {"δ ≤ t/(2(1 + 4κ'))": delta <= t / (2 * spread)}
    yield it.check("Lemma 3.9", "δᵖ", _delta(v_p), (1 - theta) * t / (2 * spread), theorem, noise)

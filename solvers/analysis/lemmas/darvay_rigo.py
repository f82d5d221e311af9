"""Darvay and Rigó (2022)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy import sqrt

from solvers.analysis.evidence import Check, Evidence, Iteration
from solvers.analysis.lemmas import whole_run
from solvers.analysis.lemmas.functions import Transformation, transformation
from solvers.analysis.lemmas.wide import line

UNSEEN = "Lemmas 5.5, 5.6, 5.12 and 5.13, which are about functions and parameters, not iterates"
_NEARBY = (0.9, 1.1)  # times a damped step, well beyond the accuracy of the search
_FURTHER = 1.001  # times the step: far above rounding, and below any real fault
_SEARCHED = 1e7  # times the rounding: what a search for the least δ may leave
_ROUNDING = 1e-12  # a parameter that is computed from its bound may exceed it by this share


def checks(run: Evidence) -> Iterator[Check]:
    r, method, phi = run.V.rank, run.method, transformation(run.method.phi)
    known, thetas = {"φ(t) = t - √t": phi.name == "t − √t"}, []
    mu, kappa = method.mu or run.gap(run.trace[0]) / r, run.trace[0].kappa or 0.0
    excess = phi.delta(run.v(run.trace[0], mu)) - (method.tau or 1 / (6 + 8 * kappa))
    yield from whole_run.checks(run, whole_run.Start(mu, excess, 0.0), run.gap)
    for it in run.iterations():
        tau = method.tau or 1 / (6 + 8 * it.kappa)
        safe = min(tau, 1 / (6 + 8 * it.kappa)) / sqrt(r)  # Corollary 5.2
        theta = it.after.theta if method.theta == "adaptive" else method.theta or safe
        allowed = tau <= 1 / (6 + 8 * it.kappa) and theta <= safe * (1 + _ROUNDING)
        corollary = known | {"τ and θ as in Corollary 5.2": allowed}
        yield it.feasibility()
        yield from _iteration(run, it, phi, tau, theta, corollary)
        thetas.append(theta)

    gap = max(run.gap(run.trace[0]), r * run.trace[0].mu)
    bound = 1 + np.ceil(np.log(3 * gap / (2 * min(run.epsilon, run.gap(it.before)))) / min(thetas))
    yield it.check("Lemma 5.14", "iterations", len(thetas), bound, corollary)


def _iteration(
    run: Evidence,
    it: Iteration,
    phi: Transformation,
    tau: float,
    theta: float,
    corollary: dict[str, bool],
) -> Iterator[Check]:
    V, r, kappa, mu = run.V, run.V.rank, it.kappa, it.before.mu
    points, z_p, mu_p = [it.before, *it.steps[:-1]], it.after, (1 - phi.rate * theta) * mu
    z, z_c = points[-2:]  # the lemmas are about the last corrector
    adaptive, known = run.method.theta == "adaptive", {"φ(t) = t - √t": phi.name == "t − √t"}
    delta, delta_c, delta_p = (phi.delta(run.v(*at)) for at in [(z, mu), (z_c, mu), (z_p, mu_p)])

    errors = [z_p.mu / mu_p - 1, z_p.theta / theta - 1, z_p.tau / tau - 1]
    errors += [z_p.delta - delta_p, (z_p.proximity or 0) - delta_p]
    yield it.rule("record", "error in μ, θ, τ and δ", np.abs(errors).max(), 10 * phi.accuracy)
    for a, b in zip(points, points[1:], strict=False):
        move, alpha = run.move(a, b), (b.step or np.nan) if adaptive else 1.0
        miss = move.miss(alpha * sqrt(mu) * move.apply(lambda t: phi.p_v(t / sqrt(mu))))
        yield it.rule("(12)", "error in the corrector", miss, 10 * phi.accuracy)
        if adaptive:
            ends = [
                phi.delta(run.v(line(a, b)(min(t, 1 / alpha)), mu)) for t in (1, *_NEARBY, np.inf)
            ]
            gain = 0.0 if alpha == 1 else max(ends[0] - min(ends), tau / 2 - ends[-1])
            yield it.rule("damping", "gain from another step", gain, _SEARCHED * (1 + ends[0]))
    predictor = run.move(z_c, z_p)
    yield it.rule(
        "(14)", "error in the predictor", predictor.miss(-theta * phi.rate * predictor.point)
    )
    if adaptive:
        yield it.rule("centring", "δᶜ - τ/2", delta_c - tau / 2, 10 * phi.accuracy)
        yield it.rule("neighbourhood", "δᵖ - τ", delta_p - tau, 10 * phi.accuracy * mu / mu_p)
        further = line(z_c, z_p)(_FURTHER), (1 - _FURTHER * phi.rate * theta) * mu
        yield it.rule("adaptive θ", "room left by a longer step", tau - phi.delta(run.v(*further)))

    q_v = V.norm(move.dx - move.ds) / sqrt(mu)
    yield it.check("Lemma 5.1", "‖q_v‖", q_v, sqrt(1 + 4 * kappa) * 2 * delta)
    needs = known | {"δ < 1/√(1 + 4κ)": delta < 1 / sqrt(1 + 4 * kappa)}
    yield it.check("Lemma 5.2", "-λmin(vᶜ)", -run.v(z_c, mu).min(), 0.0, needs)

    room, small = 1 - (1 + 4 * kappa) * delta**2, delta < 1 / (2 * sqrt(1 + 4 * kappa))
    bound = sqrt(room) / (2 * room + sqrt(room) - 1) * (3 + 4 * kappa) * delta**2
    needs = known | {"δ < 1/(2√(1 + 4κ))": small, "a full corrector step": alpha == 1}
    yield it.check("Lemma 5.3", "δᶜ", delta_c, bound, needs)
    yield it.check("Lemma 5.4", "⟨xᶜ, sᶜ⟩", run.gap(z_c), mu * (r + 2 * delta**2), needs, r * mu)

    product = r * (1 + 2 * kappa) * (1 + 2 * delta_c) ** 2 / 2
    observed = V.norm(V.product(predictor.dx, predictor.ds)) / (theta**2 * mu)
    yield it.check("Lemma 5.7", "‖dxᵖ∘dsᵖ‖", observed, product, known, r / theta**2)

    u = (1 - 2 * delta_c) ** 2 - theta**2 / (1 - theta) * product
    inside = known | {"δᶜ < 1/2": delta_c < 1 / 2}
    lowest = run.v(z_p, mu_p).min() ** 2  # (34) is the lemma's bound, and implies its claim
    yield it.check("Lemma 5.8", "1 - λmin(vᵖ)²", 1 - lowest, 1 - u, inside | {"ū > 0": u > 0})
    spread = (3 + 4 * kappa) * delta**2 + (1 - 2 * delta_c) ** 2 - u
    bound = sqrt(u) * spread / (2 * u + sqrt(u) - 1) if u > 1 / 4 else np.nan
    yield it.check("Lemma 5.9", "δᵖ", delta_p, bound, needs | inside | {"ū > 1/4": u > 1 / 4})
    bound = (1 - theta + theta**2 / 2) * run.gap(z_c)
    yield it.check("Lemma 5.10", "⟨xᵖ, sᵖ⟩", run.gap(z_p), bound, needs | inside, r * mu)
    yield it.check("Lemma 5.11", "δᵖ", delta_p, tau, corollary | {"δ ≤ τ": delta <= tau})

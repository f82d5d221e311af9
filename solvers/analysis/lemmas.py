"""Each paper's bounds, in its own symbols and under its own numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from numpy import sqrt

from jordan import NotInteriorError
from solvers.analysis.evidence import Check, Evidence, Iteration
from solvers.methods.el_ghami_wang import default_step
from solvers.toolkit.aet import NAMED, aet_from
from solvers.toolkit.kernels import kernel_from
from solvers.trace import Iterate

_ROUNDING = 1e-12  # a parameter that is computed from its bound may exceed it by this share
_THEOREM_4_2 = 0.0011  # the constant as Potra and Liu print it


def darvay_rigo(run: Evidence) -> Iterator[Check]:
    V, r, phi = run.V, run.V.rank, aet_from(run.method.phi)
    known = {"φ(t) = t - √t": phi is NAMED["t-sqrt"]}

    def directions(a: Iterate, b: Iterate, length: float) -> list[np.ndarray]:  # (5)
        try:
            nt = V.nt_scaling(a.x, a.s)
        except NotInteriorError:
            return [np.full(V.dim, np.nan)] * 2
        return [nt.scale_x(b.x - a.x) / length, nt.scale_s(b.s - a.s) / length]

    for it in run.iterations():
        z, z_c, z_p, kappa = it.before, it.steps[0], it.after, it.kappa
        mu, theta, tau = z.mu, z_p.theta, z_p.tau
        mu_p = (1 - phi.rate * theta) * mu
        delta, delta_c, delta_p = (
            phi.delta(run.v(*at)) for at in [(z, mu), (z_c, mu), (z_p, mu_p)]
        )
        yield it.feasibility()
        changed = (
            abs(z_p.mu / mu_p - 1) + abs(z_p.delta - delta_p) + abs((z_p.proximity or 0) - delta_p)
        )
        yield it.check("record", "error in μ and δ", changed, 0.0, scale=10.0)

        dx, ds = directions(z, z_c, sqrt(mu))
        yield it.check("Lemma 5.1", "‖q_v‖", V.norm(dx - ds), sqrt(1 + 4 * kappa) * 2 * delta)

        room, small = 1 - (1 + 4 * kappa) * delta**2, delta < 1 / (2 * sqrt(1 + 4 * kappa))
        bound = sqrt(room) / (2 * room + sqrt(room) - 1) * (3 + 4 * kappa) * delta**2
        needs = known | {"δ < 1/(2√(1 + 4κ))": small}
        yield it.check("Lemma 5.3", "δᶜ", delta_c, bound, needs)
        yield it.check(
            "Lemma 5.4", "⟨xᶜ, sᶜ⟩", run.gap(z_c), mu * (r + 2 * delta**2), needs, r * mu
        )

        dx, ds = directions(z_c, z_p, theta * sqrt(mu))
        product = r * (1 + 2 * kappa) * (1 + 2 * delta_c) ** 2 / 2
        yield it.check(
            "Lemma 5.7", "‖dxᵖ∘dsᵖ‖", V.norm(V.product(dx, ds)), product, known, r / theta**2
        )

        u = (1 - 2 * delta_c) ** 2 - theta**2 / (1 - theta) * product
        spread = (3 + 4 * kappa) * delta**2 + (1 - 2 * delta_c) ** 2 - u
        bound = sqrt(u) * spread / (2 * u + sqrt(u) - 1) if u > 1 / 4 else np.nan
        needs |= {"δᶜ < 1/2": delta_c < 1 / 2}
        yield it.check("Lemma 5.9", "δᵖ", delta_p, bound, needs | {"ū > 1/4": u > 1 / 4})
        bound = (1 - theta + theta**2 / 2) * run.gap(z_c)
        yield it.check("Lemma 5.10", "⟨xᵖ, sᵖ⟩", run.gap(z_p), bound, needs, r * mu)

        allowed = tau <= 1 / (6 + 8 * kappa) and theta <= tau / sqrt(r) * (1 + _ROUNDING)
        corollary = known | {"τ and θ as in Corollary 5.2": allowed}
        yield it.check("Lemma 5.11", "δᵖ", delta_p, tau, corollary | {"δ ≤ τ": delta <= tau})

    theta = min(state.theta for state in run.trace[1:])
    bound = 1 + np.ceil(np.log(3 * run.gap(run.trace[0]) / (2 * run.epsilon)) / theta)
    yield it.check("Lemma 5.14", "iterations", it.k, bound, corollary)


def _wide(
    run: Evidence, name: str, gain: Callable[[float], float], needs: dict[str, bool]
) -> Iterator[Check]:
    """μ falls by the factor 1 - gain(κ), and the iterate stays in D(β)."""
    r, level = run.V.rank, run.method.level(run.method.beta)
    for it in run.iterations():
        yield it.feasibility()
        if it.after.kind == "rejected":
            continue
        mu, mu_next = run.gap(it.before) / r, run.gap(it.after) / r
        yield it.check(name, "μ₊", mu_next, (1 - gain(it.kappa)) * mu, _on_orthant(run) | needs, mu)
        if r * mu_next > run.epsilon:  # the last iteration needs no corrector
            lowest = run.v(it.after, mu_next).min() ** 2
            yield it.check(
                "neighbourhood", "1 - min xs/μ", 1 - lowest, 1 - level, scale=mu / mu_next
            )


def potra_liu(run: Evidence) -> Iterator[Check]:
    n, m, beta = run.V.rank, run.method.order, run.method.beta

    def gain(kappa: float) -> float:
        size = (1 + 4 * kappa) * n + 2
        if m == 1:
            return float(3 * sqrt((1 - beta) * beta) / (2 * size))
        below = (1 + 2 * kappa) ** (1 + 1 / (m * (m + 1))) * sqrt(n) * size ** (1 / (m + 1))
        return float(_THEOREM_4_2 * sqrt(beta) * np.cbrt(1 - beta) / below)

    name, least = ("Theorem 3.3", 2) if m == 1 else ("Theorem 4.2", 14)
    return _wide(run, name, gain, {f"n ≥ {least}": n >= least})


def illes_rigo_torok(run: Evidence) -> Iterator[Check]:
    n, beta = run.V.rank, run.method.beta
    needs = {
        "φ(t) = √t": aet_from(run.method.phi) is NAMED["sqrt"],
        'steps="exact"': run.method.steps == "exact",
        "n ≥ 2": n >= 2,
    }
    return _wide(
        run, "Theorem 5.1", lambda k: (1 - beta) * beta / (20 * ((1 + 4 * k) * n + 2)), needs
    )


def chi_yang_chen(run: Evidence) -> Iterator[Check]:
    weight, n = run.problem.weight, run.V.rank
    omega = np.zeros(n) if weight is None else run.V.eigenvalues(weight)
    x0s0 = run.v(run.trace[0], 1.0) ** 2
    for it in run.iterations():
        yield it.feasibility()
        t, spread = it.before.t, (1 + 4 * it.kappa) * x0s0.max() / omega.min()  # 1 + 4κ'
        bound = (5 / (4 * spread) * x0s0.max() + np.linalg.norm(x0s0 - omega)) * t
        needs = {
            "ω > 0": omega.min() > 0,
            "Theorem 3.11's θ": it.after.theta
            <= (1 + t + 1000 * _ROUNDING) / (4 * spread * sqrt(n)),
            "n ≥ 2": n >= 2,
        }
        gap = float(np.linalg.norm(run.v(it.after, 1.0) ** 2 - omega))
        yield it.check("Lemma 3.10", "‖xs - ω‖", gap, bound, _on_orthant(run) | needs, it.before.mu)


def el_ghami_wang(run: Evidence) -> Iterator[Check]:
    kernel, n, inner = kernel_from(run.method.kernel), run.V.rank, 0
    tau, theta = run.method.parameters(n)

    def decrease(it: Iteration, a: Iterate, b: Iterate) -> Check:
        v, v_next = run.v(a, it.after.mu), run.v(b, it.after.mu)
        delta, Psi = float(np.linalg.norm(kernel.slope(v))) / 2, kernel.psi(v).sum()
        bound = -default_step(kernel, delta, b.kappa or 0.0) * delta**2
        change = kernel.psi(v_next).sum() - Psi
        return it.check("Theorem 19", "change in Ψ", change, bound, _on_orthant(run), 1 + Psi)

    for it in run.iterations():
        yield it.feasibility()
        points = [it.before, *it.steps[1:-1], it.after] if len(it.steps) > 1 else []
        yield from (decrease(it, a, b) for a, b in zip(points, points[1:], strict=False))
        inner += len(it.steps) - 1
        Psi = kernel.psi(run.v(it.after, (1 - theta) * it.before.mu)).sum()
        yield it.check("neighbourhood", "Ψ", Psi, tau, scale=n + tau)

    if p := kernel.p:
        L = n * kernel.psi((1 + sqrt(2 * tau / n)) / sqrt(1 - theta))  # (25), with (21)
        outer = np.ceil(np.log(n * run.trace[0].mu / run.epsilon) / theta)
        bound = 7920 * p * (1 + 2 * it.kappa) * L ** ((2 + p) / (2 + 2 * p)) * outer
        yield it.check(
            "(41)", "inner iterations", inner, bound, _on_orthant(run) | {"τ ≥ 1": tau >= 1}
        )


def _on_orthant(run: Evidence) -> dict[str, bool]:
    return {"the orthant": run.V.dim == run.V.rank}


LEMMAS = {
    "darvay-rigo": darvay_rigo,
    "potra-liu": potra_liu,
    "illes-rigo-torok": illes_rigo_torok,
    "chi-yang-chen": chi_yang_chen,
    "el-ghami-wang": el_ghami_wang,
}

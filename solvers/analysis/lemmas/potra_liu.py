"""Potra and Liu (2005)."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import comb

import numpy as np
from numpy import sqrt

from solvers.analysis.evidence import Check, Evidence, Iteration
from solvers.analysis.lemmas import wide
from solvers.problems import Point

UNSEEN = "Lemma 3.5 and the orders of convergence, which are limits with unknown constants"
_THEOREM_4_2 = 0.0011  # the constant as printed


def checks(run: Evidence) -> Iterator[Check]:
    n, m, beta, epsilon = run.V.rank, run.method.order, run.method.beta, run.method.degenerate
    exact, lemmas = run.method.steps == "exact", ("Lemma 3.1", "Lemma 3.2")
    yield from wide.run_as_a_whole(run, beta)
    for it in run.iterations():
        kappa, z, z_bar = it.kappa, it.before, it.steps[0]
        size = (1 + 4 * kappa) * n + 2
        levels = wide.Levels((1 - (1 - beta) / (size - 1)) * beta, beta)  # (3.3)
        needs = wide.hypotheses(run, it, beta, 2 if m == 1 else 14)
        yield it.feasibility()
        yield from wide.neighbourhoods(run, it, levels)

        curve: Callable[[float], Point] | None = None
        if m == 1:
            move, curve = run.move(z, z_bar), wide.line(z, z_bar)
            miss = move.miss(-(1 + epsilon) * (z_bar.step or 0.0) * move.point)
            yield it.rule("(3.10)", "error in the predictor", miss)
            yield from wide.directions(run, it, move, lemmas)
        elif "directions" in z_bar.quantities:  # older traces lack them
            curve = _curve(it)
            yield from _higher_order(run, it, curve, needs)
        if curve is not None:
            curve = wide.uncut(run, curve, (1 + epsilon) * (z_bar.step or 0.0), levels.predictor)
            yield wide.is_best(run, it, "(3.2)" if m == 1 else "(4.6)", curve, levels.predictor)

        for z_plus in (step for step in it.steps if step.kind == "corrector"):
            move, mu = run.move(z_bar, z_plus), run.gap(z_bar) / n
            miss = move.miss((z_plus.step or 0.0) * (mu * move.apply(np.reciprocal) - move.point))
            yield it.rule("(3.20)", "error in the corrector", miss, it.shrinking(z_bar))
            yield from wide.directions(run, it, move, lemmas)
            if exact:
                yield wide.is_best(run, it, "(3.7)", wide.line(z_bar, z_plus), beta)
            else:
                yield wide.is_longest_inside(run, it, z_bar, z_plus, beta)

        if m == 1:
            gain = 3 * sqrt((1 - beta) * beta) / (2 * size)
        else:
            below = (1 + 2 * kappa) ** (1 + 1 / (m * (m + 1))) * sqrt(n) * size ** (1 / (m + 1))
            gain = _THEOREM_4_2 * sqrt(beta) * np.cbrt(1 - beta) / below
        yield from wide.progress(run, it, "Theorem 3.3" if m == 1 else "Theorem 4.2", gain, needs)


def _curve(it: Iteration) -> Callable[[float], Point]:
    """(4.1), with the step taken at 1. The trace holds each wⁱ times ρⁱ."""
    z, z_bar = it.before, it.steps[0]
    w = np.array([(z.x, z.s), *z_bar.directions])

    def point(share: float) -> Point:
        x, s = np.polynomial.polynomial.polyval(share * (z_bar.step or 0.0) / z_bar.rho, w)
        return Point(x, s, z.y)

    return point


def _higher_order(
    run: Evidence, it: Iteration, curve: Callable[[float], Point], needs: dict[str, bool]
) -> Iterator[Check]:
    V, z, z_bar, epsilon = run.V, it.before, it.steps[0], float(run.method.degenerate)
    kappa, beta, rho, mu = it.kappa, run.method.beta, z_bar.rho, run.gap(z) / run.V.rank
    ends = [Point(z.x + u, z.s + v, z.y) for u, v in z_bar.directions]
    w, contradicted = (
        [run.move(z, b) for b in ends],
        [run.shows_larger_kappa(z, b, kappa) for b in ends],
    )
    needs = {k: needs[k] for k in ("the orthant", "a start in the neighbourhood")}
    needs["a κ that no direction contradicts"] = not any(contradicted)
    v, end = w[0].point, run.move(z, z_bar)
    drawn = run.move(z, curve(1.0))
    errors = [abs(len(w) - run.method.order), end.miss(drawn.dx + drawn.ds)]
    size = sum(V.norm(wi.dx) + V.norm(wi.ds) for wi in w) + V.norm(v)
    for i, wi in enumerate(w, 1):
        own = {1: -(1 + epsilon) * rho, 2: epsilon * rho**2}.get(i, 0.0) * V.product(v, v)
        terms = sum(V.product(w[j].dx, w[i - j - 2].ds) for j in range(i - 1))
        errors.append(V.norm(V.product(v, wi.dx + wi.ds) - own + terms) / size**2)

        eta, growth = (
            V.norm(wi.dx + wi.ds),
            (1 + 2 * kappa) * (1 + epsilon) / 2 * sqrt(V.rank / beta),
        )
        bound = 2 / (1 + 2 * kappa) * comb(2 * i - 2, i - 1) / i * sqrt(beta * mu)
        lower = np.hypot(V.norm(wi.dx), V.norm(wi.ds)) / sqrt(1 + 2 * kappa)
        worse = max(lower - eta, eta - bound * (growth * rho) ** i) / size
        yield it.check("Lemma 4.1", "excess in either inequality", worse, 0.0, needs, 10)
    yield it.rule("(4.2)", "error in the predictor", max(errors))

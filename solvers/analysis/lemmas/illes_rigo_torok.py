"""Illés, Rigó and Török (2023)."""

from __future__ import annotations

from collections.abc import Iterator

from numpy import sqrt

from solvers.analysis.evidence import Check, Evidence
from solvers.analysis.lemmas import wide
from solvers.analysis.lemmas.functions import transformation

UNSEEN = "Lemmas 3.1 and 4.4, which are about the neighbourhoods, not iterates"


def checks(run: Evidence) -> Iterator[Check]:
    n, beta, phi = run.V.rank, run.method.beta, transformation(run.method.phi)
    exact, lemmas = run.method.steps == "exact", ("Lemma 4.1", "Lemma 4.2")
    yield from wide.run_as_a_whole(run, phi.level(beta))
    for it in run.iterations():
        z, z_p, size = it.before, it.steps[0], (1 + 4 * it.kappa) * n + 2
        gamma, theta = (1 - beta) / (5 * (size - 1)), z_p.step or 0.0  # (4.9)
        levels = wide.Levels(phi.level((1 - gamma) * beta), phi.level(beta))  # (3.5)
        needs = {"φ(t) = √t": phi.name == "√t"} | wide.hypotheses(run, it, levels.corrector, 2)
        yield it.feasibility()
        yield from wide.neighbourhoods(run, it, levels)

        move = run.move(z, z_p)
        yield it.rule("(4.4)", "error in the predictor", move.miss(-phi.rate * theta * move.point))
        yield from wide.directions(run, it, move, lemmas)
        whole = wide.uncut(run, wide.line(z, z_p), phi.rate * theta, levels.predictor)
        yield wide.is_best(run, it, "(4.20)", whole, levels.predictor)
        least = beta * sqrt(1 - beta) / (5 * size)
        yield it.check("Lemma 4.5", "-θp", -theta, -least, needs, least)

        for z_c in (step for step in it.steps if step.kind == "corrector"):
            move, root = run.move(z_p, z_c), sqrt(run.gap(z_p) / n)
            p = root * move.apply(lambda t: phi.p_v(t / root))  # noqa: B023
            miss, scale = move.miss((z_c.step or 0.0) * p), it.shrinking(z_p) * phi.accuracy
            yield it.rule("(4.27)", "error in the corrector", miss, scale)
            yield from wide.directions(run, it, move, lemmas)
            if exact:
                yield wide.is_best(run, it, "(4.29)", wide.line(z_p, z_c), levels.corrector)
            else:
                yield wide.is_longest_inside(run, it, z_p, z_c, levels.corrector)
        yield from wide.progress(run, it, "Theorem 5.1", (1 - beta) * beta / (20 * size), needs)

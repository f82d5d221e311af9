"""Darvay and Rigó (2022), Algorithm 4.1. Numbers in brackets are the paper's equations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf, sqrt
from typing import Any

from solvers.toolkit import (
    SCHLCP,
    FeasiblePath,
    Halt,
    Iterate,
    PaperMethod,
    Point,
    Run,
    aet_from,
    boundary,
    number,
    scaled_eigenvalues,
)

_LONGEST = 1 - 1e-6  # μ stays positive
_NO_PROGRESS = 1 - 1e-14  # a factor on μ that rounding could give


@dataclass(frozen=True)
class DarvayRigo(PaperMethod):
    """The corrector-predictor method for Cartesian P*(κ) SCHLCPs. It stops at ⟨x, s⟩ ≤ tol.

    By default τ = 1/(6 + 8κ) and θ = τ/√r (Corollary 5.2). `theta="adaptive"` takes the longest
    predictor step with δ ≤ τ. `kappa=None` starts from 0 and goes on to 1/4, 1/2, ... whenever an
    iterate leaves the neighbourhood. `phi` is "t-sqrt", "t", "sqrt" or an `AET`.

    >>> from solvers import LCP, solve
    >>> result = solve(LCP([[2, 1], [1, 2]], [-1, 3]), DarvayRigo(theta="adaptive"), trace=True)
    >>> result.x.round(6), all(state.delta <= 1 / 6 for state in result.trace)
    (array([0.5, 0. ]), True)
    """

    kappa: float | None = None
    theta: float | str | None = None
    tau: float | None = None
    phi: Any = "t-sqrt"
    name = "darvay-rigo"

    def __post_init__(self) -> None:
        super().__post_init__()
        rate = aet_from(self.phi).rate
        if isinstance(self.theta, str):
            if self.theta != "adaptive":
                raise ValueError(f'theta must be a number, None or "adaptive", not {self.theta!r}')
        elif self.theta is not None:
            number(self.theta, "theta", 0, min(1, 1 / rate))
        if self.tau is not None:
            number(self.tau, "tau", 0, 1)

    def parameters(self, kappa: float, r: int) -> tuple[float, float]:
        """τ and θ: the user's, or those of Corollary 5.2."""
        tau = self.tau or 1 / (6 + 8 * kappa)
        if self.theta is None or isinstance(self.theta, str):
            return tau, min(tau, 1 / (6 + 8 * kappa)) / sqrt(r or 1)
        return tau, self.theta

    def iterates(self, problem: SCHLCP, run: Run) -> Iterator[Iterate]:
        path, phi = FeasiblePath(problem, run), aet_from(self.phi)
        V, kappa = path.V, self.kappa or 0.0
        tau, theta = self.parameters(kappa, V.rank)

        def delta(z: Point, mu: float) -> float:  # (16)
            values = scaled_eigenvalues(V, z.x, z.s) if mu > 0 else None
            return phi.delta(None if values is None else values / sqrt(mu)) if V.rank else 0.0

        def state(kind: str, z: Point, mu: float, step: float | None = None) -> Iterate:
            now = delta(z, mu)
            return path.state(
                kind, z, mu, step=step, proximity=now, kappa=kappa, delta=now, tau=tau, theta=theta
            )

        def iteration(z: Point, mu: float) -> Iterate | None:
            """One pass of the loop, or None if a step leaves the cone or the domain of φ."""
            nonlocal theta

            # Corrector: a full NT step with dx + ds = p_v. (12), (13)
            nt = path.factor(z)
            d = path.direction(sqrt(mu) * nt.apply(lambda t: phi.p_v(t / sqrt(mu))))
            z_c = d.step(z, 1.0)
            corrector = state("corrector", z_c, mu, step=1.0)
            if corrector.delta == inf:
                return None

            # Predictor: a step of length θ with dx + ds = -v. (14), (15)
            nt = path.factor(z_c)
            d = path.direction(-phi.rate * nt.point)

            def predicted(theta: float) -> tuple[Point, float]:
                return d.step(z_c, theta), (1 - phi.rate * theta) * mu

            if self.theta == "adaptive":
                theta = boundary(lambda t: delta(*predicted(t)) <= tau, 0.0, _LONGEST / phi.rate)
            predictor = state("predictor", *predicted(theta), step=theta)
            if predictor.delta == inf or predictor.mu >= _NO_PROGRESS * mu:
                return None
            return replace(predictor, kind="corrector-predictor", steps=(corrector, predictor))

        z = path.start(lambda z: delta(z, path.mu(z)) <= tau)
        now = state("start", z, path.mu(z))
        yield now
        recentred = False
        while V.inner(z.x, z.s) > run.tol:
            new = iteration(z, now.mu)
            if new is None and not (self.theta is None or self.theta == "adaptive"):
                raise Halt(
                    'the step left the cone or the domain of φ; try a smaller theta, or "adaptive"'
                )
            if new is None or (new.delta > tau and self.kappa is None and self.theta is None):
                # Lemma 5.11 rules this out for a large enough κ.
                kappa = self.doubled(kappa, "an iterate left the neighbourhood")
                tau, theta = self.parameters(kappa, V.rank)
                z, recentred = path.centre(now.mu * V.identity(), z), True
                continue
            if recentred:  # the point that this iteration really began from
                new.steps, recentred = (state("centring", z, now.mu), *new.steps), False
            now, z = new, Point(new.x, new.s, new.y)
            yield now

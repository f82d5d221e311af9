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
    crossing,
    golden_section,
    longest_step,
    number,
    scaled_eigenvalues,
)

_LONGEST = 1 - 1e-6  # μ stays positive
_LEAST_TAU = 1e-12  # δ cannot be measured much below this
_MOST_CORRECTORS = 200  # damped ones in a row; ten times what a handicap of 1e118 has needed
_LONG_STEPS = 'theta="adaptive" with kappa=None'


@dataclass(frozen=True)
class DarvayRigo(PaperMethod):
    """The corrector-predictor method for Cartesian P*(κ) SCHLCPs. It stops at ⟨x, s⟩ ≤ tol.

    By default τ = 1/(6 + 8κ) and θ = τ/√r (Corollary 5.2). `theta="adaptive"` takes the longest
    predictor step with δ ≤ τ, and damps and repeats a corrector that does not halve τ.
    `kappa=None` starts from 0 and goes on to 1/4, 1/2, ... whenever an iterate leaves the
    neighbourhood; `kappa="adaptive"` also halves it again. `phi` is "t-sqrt", "t", "sqrt" or an
    `AET`. `mu` is the first μ, by default ⟨x, s⟩/r.

    >>> from solvers import LCP, solve
    >>> result = solve(LCP([[2, 1], [1, 2]], [-1, 3]), DarvayRigo(theta="adaptive"), trace=True)
    >>> result.x.round(6), all(state.delta <= 1 / 6 for state in result.trace)
    (array([0.5, 0. ]), True)
    """

    kappa: float | str | None = None
    theta: float | str | None = None
    tau: float | None = None
    phi: Any = "t-sqrt"
    mu: float | None = None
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
        if self.mu is not None:
            number(self.mu, "mu", 0)

    def parameters(self, kappa: float, r: int) -> tuple[float, float]:
        """τ and θ: the user's, or those of Corollary 5.2."""
        tau = self.tau or 1 / (6 + 8 * kappa)
        if self.theta is None or isinstance(self.theta, str):
            return tau, min(tau, 1 / (6 + 8 * kappa)) / sqrt(r or 1)
        return tau, self.theta

    def iterates(self, problem: SCHLCP, run: Run) -> Iterator[Iterate]:
        path, phi = FeasiblePath(problem, run), aet_from(self.phi)
        V, kappa, adaptive = path.V, self.first_kappa(0.0), self.theta == "adaptive"
        tau, theta = self.parameters(kappa, V.rank)

        def delta(z: Point, mu: float) -> float:  # (16)
            values = scaled_eigenvalues(V, z.x, z.s) if mu > 0 else None
            return phi.delta(None if values is None else values / sqrt(mu)) if V.rank else 0.0

        def state(kind: str, z: Point, mu: float, step: float | None = None) -> Iterate:
            now = delta(z, mu)
            return path.state(
                kind, z, mu, step=step, proximity=now, kappa=kappa, delta=now, tau=tau, theta=theta
            )

        def corrector(z: Point, mu: float) -> Iterate:
            """A full NT step with dx + ds = p_v. (12), (13)"""
            nt = path.factor(z)
            d = path.direction(sqrt(mu) * nt.apply(lambda t: phi.p_v(t / sqrt(mu))))
            full = state("corrector", d.step(z, 1.0), mu, step=1.0)
            if not adaptive or full.delta <= tau / 2:
                return full
            far = min(1.0, longest_step(nt, d))
            alpha = golden_section(lambda t: delta(d.step(z, t), mu), 0.0, far)
            return state("corrector", d.step(z, alpha), mu, step=alpha)

        def predictor(z: Point, mu: float) -> Iterate:
            """A step of length θ with dx + ds = -v. (14), (15)"""
            nonlocal theta
            nt = path.factor(z)
            d = path.direction(-phi.rate * nt.point)

            def predicted(theta: float) -> tuple[Point, float]:
                return d.step(z, theta), (1 - phi.rate * theta) * mu

            if adaptive:
                far = min(_LONGEST / phi.rate, longest_step(nt, d))
                theta = crossing(lambda t: tau - delta(*predicted(t)), 0.0, far)
                if not theta:
                    raise Halt("rounding stops the predictor; try a larger tol or tau")
            return state("predictor", *predicted(theta), step=theta)

        def iteration(z: Point, mu: float) -> list[Iterate]:
            steps = [corrector(z, mu)]
            while adaptive and steps[-1].delta > tau / 2:
                if len(steps) > _MOST_CORRECTORS or steps[-1].delta == inf:
                    raise Halt("rounding stops the corrector; try a larger tol or tau")
                steps.append(corrector(steps[-1].point, mu))
            return steps if steps[-1].delta == inf else [*steps, predictor(steps[-1].point, mu)]

        z = path.start(lambda z: delta(z, self.mu or path.mu(z)) <= tau, mu=self.mu)
        now = state("start", z, self.mu or path.mu(z))
        yield now
        centring: list[Iterate] = []
        while V.inner(z.x, z.s) > run.tol:
            if tau < _LEAST_TAU or (1 - theta == 1 and "adaptive" not in (self.theta, self.kappa)):
                raise Halt(f"τ = {tau:.1e} and its θ are lost in rounding; try {_LONG_STEPS}")
            steps = iteration(z, now.mu)
            new = steps[-1]
            if new.delta == inf and self.theta is not None:
                raise Halt(
                    'the step left the cone or the domain of φ; try a smaller theta, or "adaptive"'
                )
            if new.delta == inf or (new.delta > tau and not (self.knows_kappa or self.theta)):
                # Lemma 5.11 rules this out for a large enough κ.
                failure = "an iterate left the neighbourhood"
                kappa = self.doubled(kappa, failure, path.handicap, _LONG_STEPS)
                tau, theta = self.parameters(kappa, V.rank)
                if delta(z, now.mu) > tau:
                    z = path.centre(now.mu * V.identity(), z)
                    centring = [state("centring", z, now.mu)]
                continue
            now = replace(new, kind="corrector-predictor", steps=(*centring, *steps))
            z, centring = now.point, []
            yield now
            if not self.theta and now.delta < tau / 4:  # δ grows like θ², so there is room
                kappa = self.halved(kappa)
                tau, theta = self.parameters(kappa, V.rank)

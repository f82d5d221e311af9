"""El Ghami and Wang (2017), Figure 1. Numbers in brackets are the paper's equations."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf, sqrt
from typing import Any

import numpy as np

from jordan.arrays import TINY
from solvers.toolkit import (
    SCHLCP,
    FeasiblePath,
    Halt,
    Iterate,
    Kernel,
    PaperMethod,
    Point,
    Run,
    golden_section,
    kernel_from,
    longest_step,
    number,
    scaled_eigenvalues,
)

_ROUNDING = 1e-14  # a relative fall in Ψ that is no fall


@dataclass(frozen=True)
class ElGhamiWang(PaperMethod):
    """The kernel-function method. It stops at rμ < tol; a main iteration is one update of μ.

    `kernel` is a `Kernel`, a name or a row of Table 1, or None for the paper's own with p = 2.
    A number `theta` gives large updates, with τ = r by default; `theta="small"` gives
    θ = 1/(2√r) and τ = 1. `step` is "search", a line search on Ψ, or "theorem", the step (37).

    >>> from solvers import LCP, solve
    >>> solve(LCP([[2, 1], [1, 2]], [-1, 3]), ElGhamiWang(kernel="reciprocal")).x.round(6)
    array([0.5, 0. ])
    """

    kernel: Any = None
    theta: float | str = 0.9
    tau: float | None = None
    kappa: float | str | None = None
    step: str = "search"
    name = "el-ghami-wang"

    def __post_init__(self) -> None:
        super().__post_init__()
        kernel_from(self.kernel)
        if self.theta != "small":
            number(self.theta, 'theta, unless "small",', 0, 1)
        if self.tau is not None:
            number(self.tau, "tau", 0)
        if self.step not in ("search", "theorem"):
            raise ValueError(f'step must be "search" or "theorem", not {self.step!r}')

    def parameters(self, r: int) -> tuple[float, float]:
        """τ and θ."""
        if isinstance(self.theta, str):
            return self.tau or 1.0, 1 / (2 * sqrt(r or 1))
        return self.tau or float(r), self.theta

    def iterates(self, problem: SCHLCP, run: Run) -> Iterator[Iterate]:
        path, kernel = FeasiblePath(problem, run), kernel_from(self.kernel)
        V, kappa = path.V, self.first_kappa(0.0)
        tau, theta = self.parameters(V.rank)

        def Psi(z: Point, mu: float) -> float:  # (29)
            roots = scaled_eigenvalues(V, z.x, z.s)
            total = inf if roots is None else float(np.sum(kernel.psi(roots / sqrt(mu))))
            return total if total == total else inf

        def state(kind: str, z: Point, mu: float, **more: Any) -> Iterate:
            now = Psi(z, mu)
            known: dict[str, Any] = {"Psi": now, "tau": tau, "theta": theta} | more
            return path.state(kind, z, mu, error=V.rank * mu, proximity=now, kappa=kappa, **known)

        def inner_iteration(z: Point, mu: float, before: float) -> tuple[Point, float]:
            nonlocal kappa
            nt, root = path.factor(z), sqrt(mu)
            d = path.direction(-root * nt.apply(lambda t: kernel.slope(t / root)))  # (7)
            delta = sqrt(np.sum(kernel.slope(nt.eigenvalues / root) ** 2)) / 2  # (17)

            def change(alpha: float) -> float:
                return Psi(d.step(z, alpha), mu) - before

            if self.step == "search":
                alpha = _line_search(change, longest_step(nt, d))
            else:
                alpha = default_step(kernel, delta, kappa)
                while not self.knows_kappa and not change(alpha) <= -alpha * delta**2:  # (38)
                    kappa = self.doubled(kappa, "the default step does not decrease Ψ enough")
                    alpha = default_step(kernel, delta, kappa)
            if not change(alpha) < -_ROUNDING * before:
                if self.step == "theorem" and self.knows_kappa:
                    self.doubled(kappa, "the default step does not decrease Ψ", path.handicap)
                raise Halt(
                    "no step decreases Ψ; try a larger tol, a smaller theta or the default method"
                )
            return d.step(z, alpha), alpha

        z = path.start(lambda z: Psi(z, path.mu(z)) <= tau)
        mu = path.mu(z)
        yield state("start", z, mu)
        while V.rank * mu >= run.tol:
            mu *= 1 - theta
            steps, count = [state("update", z, mu)], 0
            while steps[-1].Psi > tau:
                z, alpha = inner_iteration(z, mu, steps[-1].Psi)
                steps = [
                    *steps[: len(steps) if run.tracing else 0],
                    state("inner", z, mu, step=alpha),
                ]
                count += 1
                if self.step == "search" and count > 1000 + 100 * V.rank:
                    raise Halt("Ψ decreases too slowly; try a smaller theta or the default method")
            yield state("outer", z, mu, step=steps[-1].step, steps=tuple(steps), inner_steps=count)
            kappa = self.halved(kappa)


def default_step(kernel: Kernel, delta: float, kappa: float) -> float:
    """(37)."""
    root = sqrt(1 + 2 * kappa)
    t = kernel.rho((1 + root) / root * delta)
    return 1 / ((1 + 2 * kappa) * float(kernel.curvature(np.array([t]))[0]))


def _line_search(f: Callable[[float], float], boundary: float) -> float:
    far = min(1.0, boundary)
    while far < boundary and f(far) < f(far / 2):
        far = min(4 * far, boundary)
    while far > TINY and not f(far / 16) < 0:  # a steep barrier makes the step tiny
        far /= 16
    return golden_section(f, 0.0, far)

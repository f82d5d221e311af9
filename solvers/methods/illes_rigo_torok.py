"""Illés, Rigó and Török (2023). Numbers in brackets are its equations; the loop is in wide.py."""

from __future__ import annotations

from dataclasses import dataclass
from math import sqrt
from typing import Any

from solvers.toolkit import (
    FeasiblePath,
    Point,
    Step,
    WideMethod,
    WideSearch,
    aet_from,
    backed_off,
    inside_step,
    least_gap_step,
    number,
)


@dataclass(frozen=True)
class IllesRigoTorok(WideMethod):
    """A large-step predictor-corrector method in D_φ(β). It stops at ⟨x, s⟩ ≤ tol.

    `phi` is "t", "sqrt", "t-sqrt" or an `AET`. `kappa=None` is Algorithm 2. With `steps="exact"`
    the steps are (4.20) and the minimiser (4.29), which end on the boundary and can stall there.
    The default, "inside", backs off from the boundary and always corrects.

    >>> from solvers import gallery, solve
    >>> solve(gallery.csizmadia(20), IllesRigoTorok(), tol=1e-5).iterations
    9
    """

    phi: Any = "sqrt"
    beta: float = 0.1
    kappa: float | str | None = None
    steps: str = "inside"
    name = "illes-rigo-torok"

    def __post_init__(self) -> None:
        super().__post_init__()
        aet_from(self.phi)
        number(self.beta, "beta", 0, 1)
        if self.steps not in ("inside", "exact"):
            raise ValueError(f'steps must be "inside" or "exact", not {self.steps!r}')

    def level(self, beta: float) -> float:
        return aet_from(self.phi).level(beta)  # (3.5)

    def gamma(self, kappa: float, n: int) -> float:
        return (1 - self.beta) / (5 * ((1 + 4 * kappa) * n + 1))  # (4.9)

    def skips_corrector(self, inside: bool) -> bool:
        return inside and self.steps == "exact"

    def predictor(self, path: FeasiblePath, z: Point, level: float) -> Step:
        nt, rate = path.factor(z), aet_from(self.phi).rate
        d = path.direction(-rate * nt.point)  # (4.4)
        theta = WideSearch.along(nt, z, d, level).first_exit([2 / rate])  # (4.20)
        if self.steps == "inside" and rate * theta < 0.5:  # long steps keep their fast convergence
            theta = backed_off(theta, level)
        return d.step(z, theta), theta

    def corrector(self, path: FeasiblePath, z: Point, level: float) -> Step | None:
        nt, root, phi = path.factor(z), sqrt(path.mu(z)), aet_from(self.phi)
        d = path.direction(root * nt.apply(lambda t: phi.p_v(t / root)))  # (4.27)
        step = least_gap_step if self.steps == "exact" else inside_step  # (4.29), or ours
        return step(nt, z, d, level)

"""Chi, Yang and Chen (2024), Algorithm 1. Numbers in brackets are the paper's equations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf, sqrt
from typing import Any

import numpy as np

from jordan.arrays import Array, largest, smallest
from solvers.toolkit import (
    SCHLCP,
    FeasiblePath,
    Halt,
    Iterate,
    PaperMethod,
    Point,
    Run,
    Target,
    aet_from,
    block_multiples,
    number,
)

_START_ERROR = 1e-8  # a start that was computed is central, and above ω, only to this
_MOST_CORRECTORS = 50  # each halves a distance to the boundary, so this is all of a float
_ARRIVED = 1e-6  # times tol: ω(t) is then ω, and what is left of the error is rounding


@dataclass(frozen=True)
class ChiYangChen(PaperMethod):
    """Chi, Yang and Chen's corrector-predictor method, for problems with a weight.

    A weighted problem asks for x∘s = ω in place of x∘s = 0. From a start (x⁰, s⁰), the method
    follows the feasible points at which x∘s equals the moving target::

        ω(t) = (1 - t)ω + t x⁰∘s⁰

    as t falls from 1 to 0. This is the paper's definition (2); with the update that is printed in
    its algorithm, the iterates would never approach ω. Each iteration takes a full Newton step
    towards the target (the corrector), and then a step of length θt towards x∘s = 0 (the
    predictor), and multiplies t by 1 - θ. The method stops when ‖x∘s - ω‖ ≤ tol.

    The paper is about the orthant and needs ω > 0. Zero weights and other cones are this package's
    extension, for which the paper proves nothing. Each iterate has the quantities `t` and `delta`,
    the distance from the target. Those after the start also have `theta`.

    Parameters
    ----------
    theta : float, optional
        The share θ by which t falls in each iteration, between 0 and 1. The paper's experiments use
        0.1 to 0.25. If a full corrector step then leaves the cone, it is damped and repeated. The
        default is the safe but small value of Theorem 3.11, which is (1 + t)/(4(1 + 4κ)σ√r). Here r
        is the rank of the cone, and σ is the largest component of x⁰∘s⁰ over the least positive
        component of ω and x⁰∘s⁰.
    kappa : float, "adaptive" or None, default None
        An upper bound on the handicap κ ≥ 0, which measures how far the problem is from monotone
        (see `handicap_lower_bound`). A number is used as it is and never changed. None starts from
        0, and goes on to 1/4, 1/2, 1, ... whenever a step leaves the cone. "adaptive" does the
        same, and halves κ again after each iteration that succeeds. κ matters only for the default
        `theta`.
    phi : str, AET or callable, default "t"
        The transformation φ of the corrector's equation, as for `DarvayRigo`. The paper analyses
        only "t". The predictor is the same for every φ, and δ is half the norm of φ's direction.

    Raises
    ------
    ValueError
        If a parameter is outside its range, or is an unknown name.
    TypeError
        If a parameter has the wrong type.

    References
    ----------
    Chi, X., Yang, Y. and Chen, J.-S. (2024). Complexity analysis of a predictor-corrector
    interior-point algorithm for P*(κ)-weighted linear complementarity problems. Algorithm 1.

    Examples
    --------
    >>> from solvers import LCP, solve
    >>> solve(LCP([[1]], [3], weight=[4]), ChiYangChen(theta=0.2)).x.round(6)
    array([1.])
    """

    theta: float | None = None
    kappa: float | str | None = None
    phi: Any = "t"
    name = "chi-yang-chen"

    def __post_init__(self) -> None:
        super().__post_init__()
        aet_from(self.phi)
        if self.theta is not None:
            number(self.theta, "theta", 0, 1)

    def iterates(self, problem: SCHLCP, run: Run) -> Iterator[Iterate]:
        path, phi = FeasiblePath(problem, run, weighted=True), aet_from(self.phi)
        V, kappa, t = path.V, self.first_kappa(0.0), 1.0
        e = V.identity()
        weight = 0 * e if problem.weight is None else problem.weight
        omega = V.eigenvalues(weight)

        def above_the_weight(z: Point) -> bool:
            xs = V.product(z.x, z.s)
            central = largest(xs - block_multiples(V, xs) * e) <= _START_ERROR * largest(xs)
            return central and smallest(V.eigenvalues(xs) - (1 - _START_ERROR) * omega) >= 0

        z = path.start(above_the_weight, least_mu=2 * largest(omega))
        initial = block_multiples(V, V.product(z.x, z.s)) * e
        x0s0 = V.eigenvalues(initial)
        spread = largest(x0s0) / min(smallest(omega[omega > 0]), smallest(x0s0)) or 1.0

        def target(t: float) -> Array:  # (2)
            return (1 - t) * weight + t * initial

        def state(kind: str, z: Point, t: float, step: float | None = None) -> Iterate:
            v = (aim := Target(V, target(t))).v(z)  # (6)
            if (delta := phi.delta(v) if V.rank else 0.0) == inf:  # (9)
                return path.state(kind, z, 0.0, error=inf)
            gap, mu = aim.miss(z, weight), V.trace(target(t)) / (V.rank or 1)
            new = path.state(
                kind, z, mu, error=gap, step=step, proximity=delta, kappa=kappa, delta=delta, t=t
            )
            return replace(new, eigenvalues=v)

        def corrected(z: Point, t: float) -> Iterate:
            """A full Newton step towards ω(t). (10) The user's θ may need it damped."""
            d = Target(V, target(t)).direction(path, z, phi.p_v)
            new = state("corrector", d.step(z, 1.0), t, 1.0)
            if new.error < inf or self.theta is None:
                return new
            alpha = min(1.0, V.max_step(z.x, d.x), V.max_step(z.s, d.s))
            for _ in range(_MOST_CORRECTORS):  # once is enough, unless φ's domain ends sooner
                if (new := state("corrector", d.step(z, alpha := alpha / 2), t, alpha)).error < inf:
                    break
            return new

        now = state("start", z, t)
        yield now
        centring: tuple[Iterate, ...] = ()
        while now.error > run.tol:
            # Theorem 3.11, with 1 + 4κ' = (1 + 4κ) max x⁰s⁰ / min ω
            theta = self.theta or (1 + t) / (4 * (1 + 4 * kappa) * spread * sqrt(V.rank))

            steps = [corrected(z, t)]
            while steps[-1].step not in (1, None) and len(steps) < _MOST_CORRECTORS:
                steps.append(corrected(steps[-1].point, t))
            z_plus, predictor = steps[-1].point, steps[-1]

            # Predictor: a step of length θt towards xs = 0. (14), (15)
            if predictor.error < inf:
                d = Target(V, target(t)).direction(path, z_plus, np.negative)
                z_p = d.step(z_plus, theta * t)
                predictor = state("predictor", z_p, (1 - theta) * t, theta * t)

            if predictor.error == inf:
                if self.theta is not None:
                    raise Halt("a step left the cone or the domain of φ; try a smaller theta")
                kappa = self.doubled(kappa, "a step left the cone", path.handicap)
                z = path.centre(target(t), z)
                centring = (state("centring", z, t),)
                continue
            if t * largest(x0s0) < _ARRIVED * run.tol:
                raise Halt("rounding keeps ‖xs - ω‖ above tol; try a larger tol")
            now = replace(
                predictor,
                kind="corrector-predictor",
                steps=(*centring, *steps, predictor),
                quantities=predictor.quantities | {"theta": theta},
            )
            z, t, centring = z_p, (1 - theta) * t, ()
            kappa = self.halved(kappa)
            yield now

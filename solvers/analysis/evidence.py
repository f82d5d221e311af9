"""A traced run's points, measured afresh, and the record of one bound against one observation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jordan.arrays import Array, largest
from solvers.analysis.handicap import trace_weights
from solvers.problems import SCHLCP, left_side
from solvers.problems.program import ConicProgram, to_conditions
from solvers.result import Result
from solvers.toolkit.neighbourhoods import scaled_eigenvalues
from solvers.trace import Iterate

HOLDS, BROKEN_HYPOTHESIS, BROKEN_CONCLUSION = "holds", "broken hypothesis", "broken conclusion"
_FEASIBLE = 1e-9  # the residual that thousands of feasible steps may gather
_ROUNDING = 1e-14  # of one product or eigenvalue; a difference of points has ten times as much
_NOISE = 1e-11  # in a measured quantity, after an NT scaling and its functions


@dataclass(frozen=True)
class Check:
    """`observed ≤ bound`, up to rounding. `reason` names the hypothesis if one is broken."""

    name: str
    quantity: str
    iteration: int
    observed: float
    bound: float
    status: str
    reason: str = ""

    @property
    def slack(self) -> float:
        return self.bound - self.observed


class Evidence:
    def __init__(self, result: Result) -> None:
        assert result.trace is not None and result.problem is not None
        self.method: Any = result.method  # each paper's lemmas read its own parameters
        self.epsilon = result.tol
        self.trace = list(result.trace)
        if isinstance(problem := result.problem, ConicProgram):
            self.trace = [_in_conditions(problem, state) for state in self.trace]
            problem = problem.to_schlcp()
        if not isinstance(problem, SCHLCP):
            raise TypeError(
                "this trace does not hold the method's pairs; solve the problem's to_schlcp()"
            )
        self.problem = problem
        self.V, self._weights = self.problem.cone, trace_weights(self.problem.cone)

    def iterations(self) -> Iterator[Iteration]:
        for k in range(1, len(self.trace)):
            yield Iteration(self, k)

    def v(self, z: Iterate, mu: float) -> Array:
        """The eigenvalues of v; NaN outside the cone, which fails every bound."""
        roots = scaled_eigenvalues(self.V, z.x, z.s)
        return np.full(self.V.rank, np.nan) if roots is None else roots / np.sqrt(mu)

    def gap(self, z: Iterate) -> float:
        return self.V.inner(z.x, z.s)

    def infeasibility(self, z: Iterate) -> float:
        if not (self.V.contains(z.x) and self.V.contains(z.s)):
            return np.inf
        q = self.problem.q
        # Rounding at the start's size stays in the equations for the rest of the run.
        size = 1 + max(map(largest, (q, z.x, z.s, self.trace[0].x, self.trace[0].s)))
        return largest(q - left_side(self.problem, z.x, z.s, z.y)) / size

    def shows_larger_kappa(self, a: Iterate, b: Iterate, kappa: float) -> bool:
        """Whether the difference of two feasible points breaks the P*(κ) inequality."""
        dx, ds, peak = b.x - a.x, b.s - a.s, self.V.blocks.peak
        rounding = 10 * _ROUNDING * (peak(dx) * (peak(a.s) + largest(ds)) + peak(ds) * peak(a.x))
        terms = self.V.blocks.sums(self._weights * dx * ds + rounding)
        return bool(terms.sum() + 4 * kappa * terms[terms > 0].sum() < 0)


class Iteration:
    """Main iteration k: from `before`, through `steps`, to `after`."""

    def __init__(self, run: Evidence, k: int) -> None:
        self.k, self.before, self.after = k, run.trace[k - 1], run.trace[k]
        self.steps, self.kappa = list(self.after.steps), float(self.after.kappa or 0)
        if self.steps and self.steps[0].kind == "centring":
            self.before = self.steps.pop(0)
        points = [self.before, *self.steps, self.after]
        self._infeasibility = max(map(run.infeasibility, points[1:]))
        peaks = run.V.blocks.peak(self.before.x) * run.V.blocks.peak(self.before.s)
        # Near the boundary of a curved cone, v is only known to this relative accuracy.
        self.noise = _NOISE + _ROUNDING * largest(peaks) / abs(self.before.mu or 1)
        self._broken = ""
        if not run.infeasibility(self.before) <= _FEASIBLE:
            self._broken = "the iteration starts from an infeasible point"
        elif self._infeasibility <= _FEASIBLE and any(
            run.shows_larger_kappa(a, b, self.kappa)
            for a, b in zip(points, points[1:], strict=False)
        ):
            self._broken = f"a step shows that the pair is not P*({self.kappa:g})"

    def feasibility(self) -> Check:
        return self.check("feasibility", "residual", self._infeasibility, _FEASIBLE)

    def check(
        self,
        name: str,
        quantity: str,
        observed: float,
        bound: float,
        needs: dict[str, bool] | None = None,
        scale: float = 1.0,
    ) -> Check:
        """`needs` are the result's own hypotheses. They take the blame if the bound fails."""
        status, reason = HOLDS, self._broken
        if reason:
            status = BROKEN_HYPOTHESIS
        elif not observed <= bound + self.noise * scale:
            unmet = [need for need, met in (needs or {}).items() if not met]
            status = BROKEN_HYPOTHESIS if unmet else BROKEN_CONCLUSION
            reason = f"needs {unmet[0]}" if unmet else ""
        return Check(name, quantity, self.k, float(observed), float(bound), status, reason)


def _in_conditions(program: ConicProgram, state: Iterate) -> Iterate:
    x, s, y = to_conditions(program, state.point)
    return replace(
        state, x=x, s=s, y=y, steps=tuple(_in_conditions(program, z) for z in state.steps)
    )

"""A traced run's points, measured afresh, and the record of one bound against one observation."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jordan import JordanAlgebra, NotInteriorError
from jordan.arrays import TINY, Array, largest
from solvers.problems import SCHLCP, Point, left_side
from solvers.problems.program import ConicProgram, to_conditions
from solvers.result import ENDED_EARLY, RULE_HOLDS, Result
from solvers.structure.simple_parts import simple_parts
from solvers.toolkit.neighbourhoods import scaled_eigenvalues
from solvers.toolkit.statements import Statement
from solvers.trace import Iterate

HOLDS, BROKEN_HYPOTHESIS, BROKEN_CONCLUSION = "holds", "broken hypothesis", "broken conclusion"
NOT_APPLICABLE = "does not apply"
_OUTSIDE = "the iteration starts from an infeasible point"
_FEASIBLE = 1e-9  # the residual that thousands of feasible steps may gather
_ROUNDING = 1e-14  # of one product or eigenvalue; a difference of points has ten times as much
_NOISE = 1e-11  # in a measured quantity, after an NT scaling and its functions


@dataclass(frozen=True)
class Check:
    """One statement of a paper, tested at one iteration in the form observed ≤ bound.

    Attributes
    ----------
    name : str
        The name of the statement, such as "Lemma 5.14".
    quantity : str
        What was measured.
    iteration : int
        The number of the main iteration.
    observed : float
        The measured value.
    bound : float
        The most that the paper allows. The comparison makes room for rounding.
    status : str
        "holds", "does not apply", "broken hypothesis" or "broken conclusion".
    reason : str
        The hypotheses that are not met, if the status blames them; otherwise empty.
    """

    name: str
    quantity: str
    iteration: int
    observed: float
    bound: float
    status: str
    reason: str = ""

    @property
    def slack(self) -> float:
        """The bound less the observed value, which is negative if the bound is exceeded."""
        return self.bound - self.observed


class Move(NamedTuple):
    """A step as the scaling at its start sees it: `point` is √μ v; dx and ds have its length."""

    V: JordanAlgebra
    point: Array
    dx: Array
    ds: Array
    apply: Callable[[Callable[[Array], Array]], Array]

    def miss(self, p: Array) -> float:
        """How far dx + ds is from p, beside the size of the point and the step."""
        size = largest(self.point) + largest(self.dx) + largest(self.ds)
        return largest(self.dx + self.ds - p) / size


class Evidence:
    """The iterates on one problem, from a start at `trace[0]`, which is iteration `first`."""

    def __init__(self, result: Result, problem: SCHLCP, trace: list[Iterate], first: int) -> None:
        self.method: Any = result.method  # only its fields are read: its code is under test
        self.epsilon, self.problem, self.trace, self.first = result.tol, problem, trace, first
        self.V, self._parts = problem.cone, simple_parts(problem.cone)
        self.on_orthant = {"the orthant": self.V.dim == self.V.rank}
        is_last = result.trace is not None and first + len(trace) == len(result.trace)
        has_ended = RULE_HOLDS in result.message or ENDED_EARLY in result.message
        self.ended_by_itself = is_last and has_ended
        self.is_users_problem = problem is result.problem and not problem.free

    @classmethod
    def of(cls, result: Result) -> Iterator[Evidence]:
        """The run itself, or one part of it for each embedding that it used."""
        assert result.trace is not None
        trace, problem = list(result.trace), result.problem
        if result.embedded:
            starts = [k for k, state in enumerate(trace) if "embedding" in state.quantities]
            for k, end in zip(starts, [*starts[1:], len(trace)], strict=True):
                if end - k > 1:
                    yield cls(result, trace[k].embedding, [z.embedded for z in trace[k:end]], k)
        elif isinstance(problem, ConicProgram):
            yield cls(result, problem.to_schlcp(), [_in_conditions(problem, z) for z in trace], 0)
        elif isinstance(problem, SCHLCP):
            yield cls(result, problem, trace, 0)
        else:
            raise TypeError(
                "this trace does not hold the method's pairs; solve the problem's to_schlcp()"
            )

    def iterations(self) -> Iterator[Iteration]:
        for k in range(1, len(self.trace)):
            yield Iteration(self, k)

    def move(self, a: Iterate, b: Iterate | Point) -> Move:
        try:
            nt = self.V.nt_scaling(a.x, a.s)
        except NotInteriorError:
            return Move(self.V, nan := np.nan * a.x, nan, nan, lambda f: nan)
        return Move(self.V, nt.point, nt.scale_x(b.x - a.x), nt.scale_s(b.s - a.s), nt.apply)

    def products(self, dx: Array, ds: Array) -> Array:
        """⟨dx, ds⟩ in each simple part."""
        return self._parts.products(dx, ds)

    def v(self, z: Iterate | Point, mu: Array | float) -> Array:
        """The eigenvalues of v; NaN outside the cone, which fails every bound."""
        roots = scaled_eigenvalues(self.V, z.x, z.s)
        return np.full(self.V.rank, np.nan) if roots is None else roots / np.sqrt(mu)

    def gap(self, z: Iterate | Point) -> float:
        return self.V.inner(z.x, z.s)

    def infeasibility(self, z: Iterate) -> float:
        if not (self.V.contains(z.x) and self.V.contains(z.s)):
            return np.inf
        q = self.problem.q
        # Rounding at the start's size stays in the equations for the rest of the run.
        size = 1 + max(map(largest, (q, z.x, z.s, self.trace[0].x, self.trace[0].s)))
        return largest(q - left_side(self.problem, z.x, z.s, z.y)) / size

    def shows_larger_kappa(
        self, a: Iterate, b: Iterate | Point, kappa: float, slack: float = 10
    ) -> bool:
        """Whether the difference of two feasible points breaks the P*(κ) inequality."""
        dx, ds, peak = b.x - a.x, b.s - a.s, self.V.blocks.peak
        rounding = slack * _ROUNDING * (peak(dx) * (peak(a.s) + largest(ds)) + peak(ds) * peak(a.x))
        if slack:  # a step that also mends the equations' rounding is not quite on the map
            rounding += largest(left_side(self.problem, dx, ds, b.y - a.y)) * peak(dx)
        terms = self.products(dx, ds) + self._parts.sums(rounding)
        return bool(terms.sum() + 4 * kappa * terms[terms > 0].sum() < 0)


class Iteration:
    """Main iteration k: from `before`, through `steps`, to `after`."""

    def __init__(self, run: Evidence, k: int) -> None:
        self.k, self.before, self.after = run.first + k, run.trace[k - 1], run.trace[k]
        self.steps, self.kappa = list(self.after.steps), float(self.after.kappa or 0)
        if self.steps and self.steps[0].kind == "centring":
            self.before = self.steps.pop(0)
        if self.after.kind == "rejected":  # it holds the next κ already
            self.kappa = float(self.steps[0].kappa or 0)
        given = run.method.kappa
        self._is_guessed = given is None or isinstance(given, str)
        self.kappa = self.kappa if self._is_guessed else float(given)
        self.recorded_kappas = float(run.trace[k - 1].kappa or 0), float(self.after.kappa or 0)
        points = [self.before, *self.steps, self.after]
        self._infeasibility = max(map(run.infeasibility, points[1:]))
        peaks = run.V.blocks.peak(self.before.x) * run.V.blocks.peak(self.before.s)
        # Near the boundary of a curved cone, v is only known to this relative accuracy.
        self.noise = _NOISE + _ROUNDING * largest(peaks) / abs(self.before.mu or 1)
        self._broken, self._run, self._points = "", run, points
        if not run.infeasibility(self.before) <= _FEASIBLE:
            self._broken = _OUTSIDE
        elif self._infeasibility <= _FEASIBLE and any(
            run.shows_larger_kappa(a, b, self.kappa)
            for a, b in zip(points, points[1:], strict=False)
        ):
            self._broken = f"a step shows that the pair is not P*({self.kappa:g})"

    def start_is_feasible(self) -> Check:
        residual = self._run.infeasibility(self._run.trace[0])
        status = HOLDS if residual <= _FEASIBLE else BROKEN_CONCLUSION
        return Check("feasible start", "residual", self.k - 1, residual, _FEASIBLE, status)

    def feasibility(self) -> Check:
        return self.check("feasibility", "residual", self._infeasibility, _FEASIBLE)

    def shrinking(self, z: Iterate) -> float:
        """A `scale` for what is measured at z, where μ is smaller and rounding counts for more."""
        return 10 * (1 + abs(self.before.mu / (z.mu or TINY)))

    def rule(self, name: str, quantity: str, error: float, scale: float = 10.0) -> Check:
        """An equation of the algorithm itself. It holds whatever κ is."""
        status = HOLDS if error <= self.noise * scale else BROKEN_CONCLUSION
        if status != HOLDS and self._broken == _OUTSIDE:
            return Check(name, quantity, self.k, float(error), 0.0, BROKEN_HYPOTHESIS, _OUTSIDE)
        return Check(name, quantity, self.k, float(error), 0.0, status)

    def check(
        self,
        name: str,
        quantity: str,
        observed: float,
        bound: float,
        needs: dict[str, bool] | None = None,
        scale: float = 1.0,
    ) -> Check:
        """`needs` are the result's own hypotheses. Without them, a bound that fails is no fault.

        Nor is a κ that the method has only guessed, and that a step shows to be too small.
        """
        status, reason = HOLDS, self._broken
        if reason and self._is_guessed and reason != _OUTSIDE:
            is_met = observed <= bound + self.noise * scale
            status, reason = (HOLDS, "") if is_met else (NOT_APPLICABLE, reason)
        elif reason:
            status = BROKEN_HYPOTHESIS
        elif not observed <= bound + self.noise * scale:
            unmet = [need for need, met in (needs or {}).items() if not met]
            pairs = zip(self._points, self._points[1:], strict=False)
            if not unmet and any(
                self._run.shows_larger_kappa(a, b, self.kappa, 0) for a, b in pairs
            ):
                unmet.append("steps that rounding has not taken out of P*(κ)")
            status, reason = excused_by(unmet)
        return Check(name, quantity, self.k, float(observed), float(bound), status, reason)


def excused_by(unmet: list[str]) -> tuple[str, str]:
    """The status and the reason for a bound that fails without these hypotheses."""
    return (NOT_APPLICABLE, f"needs {'; '.join(unmet)}") if unmet else (BROKEN_CONCLUSION, "")


def of_statement(statement: Statement, first: int) -> Check:
    name, iteration, observed, bound, needs, quantity = statement
    status, reason = HOLDS, ""
    if not observed <= bound + _NOISE * max(1.0, abs(bound)):
        status, reason = excused_by([need for need, met in (needs or {}).items() if not met])
    return Check(name, quantity, first + iteration, float(observed), float(bound), status, reason)


def _in_conditions(program: ConicProgram, state: Iterate) -> Iterate:
    x, s, y = to_conditions(program, state.point)
    return replace(
        state, x=x, s=s, y=y, steps=tuple(_in_conditions(program, z) for z in state.steps)
    )

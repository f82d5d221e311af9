"""What the papers' methods share: a feasible start, Newton directions, and the record of a step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from jordan import NTScaling
from jordan.arrays import Array, largest
from solvers.judges.complementarity import ComplementarityJudge
from solvers.newton.complementarity import newton_system
from solvers.newton.system import Direction
from solvers.problems import SCHLCP, Point
from solvers.support.checks import number
from solvers.toolkit.centres import NoInteriorError, centred
from solvers.toolkit.method import Halt, Method, Run
from solvers.toolkit.neighbourhoods import describe_centrality, scaled_eigenvalues
from solvers.trace import Iterate

_LARGEST_KAPPA = 1e12  # beyond it, the papers' steps are lost in rounding
_DRIFT = 1e-13  # a relative residual that is more than one step's rounding
_FEASIBLE = 1e-10  # what a start may miss by, as one that was typed to ten digits does


class PaperMethod(Method):
    """A method with its own stopping rule and a field `kappa`, where None means unknown."""

    has_own_rule = True
    kappa: float | None

    def __post_init__(self) -> None:
        if self.kappa is not None:
            number(self.kappa, "kappa", 0, closed=True)

    def doubled(self, kappa: float, failure: str) -> float:
        """The next κ to try after a failure. A κ that the user gave is never changed."""
        if self.kappa is not None:
            raise Halt(f"{failure}, so kappa={kappa:g} may be too small; try kappa=None")
        if kappa >= _LARGEST_KAPPA:
            raise Halt(
                f"{failure} even with kappa={kappa:g}: the problem may not be sufficient, or tol "
                "may be beyond rounding; try the default method"
            )
        return max(2 * kappa, 0.25)


class FeasiblePath:
    """Feasible Newton steps on the user's own data, so that the iterates are the paper's."""

    def __init__(self, problem: SCHLCP, run: Run, weighted: bool = False) -> None:
        if problem.weight is not None and not weighted:
            raise ValueError(
                "method cannot solve a problem with a weight; use ChiYangChen or the default"
            )
        self.problem, self.run, self.V = problem, run, problem.cone.kernel
        self._judge = run.judge_as(ComplementarityJudge)
        self._newton = newton_system(problem, pivoting=True)
        self._size = 1 + abs(problem.q)
        self._has_interior = False
        self._drift: Array | None = None

    def mu(self, point: Point) -> float:
        """⟨x, s⟩ / r."""
        return self.V.inner(point.x, point.s) / self.V.rank if self.V.rank else 0.0

    def start(self, accepts: Callable[[Point], bool], least_mu: float = 0.0) -> Point:
        """The user's start, or else (e, e), if strictly feasible and accepted; or a centre."""
        given, e = self.run.start, self.V.identity()
        point = given or Point(e, e.copy(), np.zeros(self.problem.free))
        interior = scaled_eigenvalues(self.V, point.x, point.s) is not None
        feasible = self._judge.infeasibility(point) <= np.clip(self.run.tol / 10, _DRIFT, _FEASIBLE)
        self._has_interior = interior and feasible
        if interior and feasible and (not self.V.rank or accepts(point)):
            return point
        if given and interior:
            return self.centre(max(self.mu(given), least_mu) * e, given)
        units = self._judge.symmetric_units
        return self.centre((least_mu or largest(units.x * units.s)) * e)

    def centre(self, weight: Array, guess: Point | None = None) -> Point:
        """The feasible point with x∘s = weight. Raises `Halt` if none is found."""
        try:
            point, self._has_interior = centred(self.run, weight, guess), True
        except NoInteriorError as error:
            if not self._has_interior:
                raise Halt(str(error)) from None
            raise Halt(
                "the central path could not be reached from a strictly feasible point: tol is "
                "beyond rounding, or the handicap is too large; try the default method"
            ) from None
        return point

    def factor(self, point: Point) -> NTScaling:
        """Factor the Newton system at an interior point. The scaling's `point` is √μ v."""
        self.run.check_time()
        residual = self._newton.residual(point)
        self._drift = residual if (abs(residual) > _DRIFT * self._size).any() else None
        return self._newton.factor(point)

    def direction(self, p: Array) -> Direction:
        """The direction with dx + ds = p. The first one also undoes any drift from rounding."""
        drift, self._drift = self._drift, None
        d = self._newton.solve(p, drift)
        if self.V.blocks.sums(d.dx * d.ds).max(initial=-1.0) <= 0:
            self.run.consider(d.x, d.s, d.y)
        return d

    def state(
        self,
        kind: str,
        point: Point,
        mu: float,
        *,
        error: float | None = None,
        step: float | None = None,
        proximity: float | None = None,
        kappa: float | None = None,
        steps: tuple[Iterate, ...] = (),
        **quantities: Any,
    ) -> Iterate:
        """`error` is what the stopping rule compares with ε; by default ⟨x, s⟩."""
        error = self.V.inner(point.x, point.s) if error is None else error
        iterate = Iterate(*point, mu, kind, error, step, proximity, kappa, quantities, steps)
        if self.run.tracing:
            describe_centrality(iterate, self.V, point)
        return iterate

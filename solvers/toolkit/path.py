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
from solvers.problems import LCP, SCHLCP, Point, changed, has_operators, trace_weights
from solvers.support.checks import number
from solvers.support.matrices import scaled
from solvers.toolkit.centres import NoInteriorError, centred
from solvers.toolkit.method import Halt, Method, Run
from solvers.toolkit.neighbourhoods import describe_centrality, scaled_eigenvalues
from solvers.trace import Iterate

_LARGEST_KAPPA = 1e12  # beyond it, the papers' steps are lost in rounding
_LARGEST_ADAPTIVE = 1e150  # a κ that falls again costs little, so only overflow limits it
_LEAST_KAPPA = 0.25  # the first step up from 0, which doubles 1 + 4κ
_CANCELLED = 1e-14  # of a direction's squared length: what rounding can add to its products
_DRIFT = 1e-13  # a relative residual that is more than one step's rounding
_FEASIBLE = 1e-10  # what a start may miss by, as one that was typed to ten digits does


class NoStart(Halt):
    """No point near the central path is known. `solve` then runs the method on an embedding."""


class PaperMethod(Method):
    """A method with its own stopping rule and a field `kappa`.

    None means that κ is unknown, and "adaptive" that it may also fall again.
    """

    has_own_rule = True
    kappa: float | str | None

    def __post_init__(self) -> None:
        if self.kappa not in (None, "adaptive"):
            number(self.kappa, 'kappa, unless None or "adaptive",', 0, closed=True)

    @property
    def knows_kappa(self) -> bool:
        return self.kappa not in (None, "adaptive")

    def first_kappa(self, guess: float) -> float:
        """The user's κ, or else the paper's first guess."""
        return guess if self.kappa is None or isinstance(self.kappa, str) else self.kappa

    def doubled(
        self,
        kappa: float,
        failure: str,
        seen: float | None = None,
        remedy: str = "the default method",
    ) -> float:
        """The next κ to try after a failure. A κ that the user gave is never changed.

        `seen` is the handicap that the run's directions have shown. It decides what is blamed.
        """
        if self.knows_kappa and (seen is None or seen > kappa):
            shown = "may be" if seen is None else "is"
            raise Halt(f"{failure}: kappa={kappa:g} {shown} too small; try kappa=None")
        if self.knows_kappa or kappa >= (_LARGEST_ADAPTIVE if self.kappa else _LARGEST_KAPPA):
            raise Halt(
                f"{failure}: with kappa={kappa:g}, the paper's steps are lost in rounding; try a "
                f"larger tol, or {remedy}"
            )
        return max(2 * kappa, _LEAST_KAPPA)

    def halved(self, kappa: float) -> float:
        """The κ to go on with after an easy iteration. Only an adaptive one falls."""
        if self.kappa != "adaptive":
            return kappa
        return kappa / 2 if kappa > _LEAST_KAPPA else 0.0


class FeasiblePath:
    """Feasible Newton steps on the user's own data, so that the iterates are the paper's."""

    def __init__(self, problem: SCHLCP, run: Run, weighted: bool = False) -> None:
        if problem.weight is not None and not weighted:
            raise ValueError(
                "method cannot solve a problem with a weight; use ChiYangChen or the default"
            )
        self.problem, self.run, self.V = problem, run, problem.cone.kernel
        self._judge = run.judge_as(ComplementarityJudge)
        rows, levelled = _levelled(problem, self._judge)
        self._newton = newton_system(levelled, pivoting=True)
        self._size = rows * (1 + abs(problem.q))
        self._drift: Array | None = None
        self._weights = trace_weights(self.V)
        self.handicap = 0.0  # the least that the directions so far allow
        self.notes: dict[str, Any] = {}  # quantities for the next state

    def mu(self, point: Point) -> float:
        """⟨x, s⟩ / r."""
        return self.V.inner(point.x, point.s) / self.V.rank if self.V.rank else 0.0

    def start(
        self, accepts: Callable[[Point], bool], least_mu: float = 0.0, mu: float | None = None
    ) -> Point:
        """The user's start, or else (e, e), if strictly feasible and accepted; or the μ-centre."""
        given, e = self.run.start, self.V.identity()
        point = given or Point(e, e.copy(), np.zeros(self.problem.free))
        interior = scaled_eigenvalues(self.V, point.x, point.s) is not None
        feasible = self._judge.infeasibility(point) <= np.clip(self.run.tol / 10, _DRIFT, _FEASIBLE)
        if interior and feasible and (not self.V.rank or accepts(point)):
            return point
        guess, units = given if interior else None, self._judge.symmetric_units
        usual = max(self.mu(guess), least_mu) if guess else least_mu or largest(units.x * units.s)
        try:
            return centred(self.run, (mu or usual) * e, guess)
        except NoInteriorError:
            raise NoStart(
                "the central path was not reached: there is no interior, or the map is far from "
                "monotone; try the default method"
            ) from None

    def centre(self, weight: Array, guess: Point | None = None) -> Point:
        """The feasible point with x∘s = weight. Raises `Halt` if none is found."""
        try:
            return centred(self.run, weight, guess)
        except NoInteriorError:
            raise Halt(
                "the central path could not be reached: tol is beyond rounding, or the handicap "
                "is too large; try the default method"
            ) from None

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
        products = self.V.blocks.sums(self._weights * d.dx * d.ds)
        if products.max(initial=-1.0) <= 0:
            self.run.consider(d.x, d.s, d.y)
        if drift is None and products.sum() < 0:
            products += _CANCELLED * self.V.blocks.sums(d.dx**2 + d.ds**2)
            self.handicap = max(self.handicap, -products.sum() / (4 * products.clip(0).sum()))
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
        quantities, self.notes = quantities | self.notes, {}
        iterate = Iterate(*point, mu, kind, error, step, proximity, kappa, quantities, steps)
        if self.run.tracing:
            describe_centrality(iterate, self.V, point)
        return iterate


def _levelled(problem: SCHLCP, judge: ComplementarityJudge) -> tuple[Array | float, SCHLCP]:
    """Factors for the equations, which change no direction but let an LU choose good pivots."""
    if isinstance(problem, LCP) or has_operators(problem):
        return 1.0, problem
    rows, maps = judge.row_factors, {name: getattr(problem, name) for name in "QRF"}
    maps = {k: scaled(A, rows, np.ones(A.shape[1])) for k, A in maps.items() if A is not None}
    return rows, changed(problem, q=rows * problem.q, **maps)

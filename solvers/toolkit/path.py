"""What the papers' methods share: a feasible start, Newton directions, and the record of a step."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from jordan import NTScaling
from jordan.arrays import Array, largest
from solvers.judges.complementarity import ComplementarityJudge
from solvers.newton.complementarity import newton_system
from solvers.newton.products import ProductSystem
from solvers.newton.system import Direction
from solvers.problems import LCP, SCHLCP, Point, changed, has_operators, left_side
from solvers.structure.simple_parts import simple_parts
from solvers.support.checks import number
from solvers.support.matrices import scaled
from solvers.toolkit.centres import NoInteriorError, centred
from solvers.toolkit.method import LEFT_THE_CONE, Halt, LeftConeError, Method, Run
from solvers.toolkit.neighbourhoods import describe_centrality, scaled_eigenvalues
from solvers.toolkit.scaled_system import ScaledSystem, Scaling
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
    """The base class of methods with a stopping rule of their own and a parameter κ.

    The handicap κ measures how far a problem is from monotone (see `solvers.handicap_lower_bound`).
    The papers choose their steps from an upper bound on it, which users seldom know. This class has
    the rules by which a method guesses a bound, raises it after a failure and lowers it again.

    A subclass is a frozen dataclass with a field `kappa`. If it has a `__post_init__`, that should
    call this class's, which checks `kappa`.

    Attributes
    ----------
    kappa : float, "adaptive" or None
        The user's choice. A number, at least 0, is never changed. None means that κ is unknown and
        may be raised. "adaptive" means that it may also fall again.
    has_own_rule : bool
        True, since the method decides for itself when to stop (see `Method`).
    """

    has_own_rule = True
    kappa: float | str | None

    def __post_init__(self) -> None:
        if self.kappa not in (None, "adaptive"):
            number(self.kappa, 'kappa, unless None or "adaptive",', 0, closed=True)

    @property
    def knows_kappa(self) -> bool:
        """Whether the user gave `kappa` as a number."""
        return self.kappa not in (None, "adaptive")

    def first_kappa(self, guess: float) -> float:
        """Return the κ with which to begin a run.

        Parameters
        ----------
        guess : float
            The method's first guess.

        Returns
        -------
        float
            The user's κ if that is a number, and otherwise the guess.
        """
        return guess if self.kappa is None or isinstance(self.kappa, str) else self.kappa

    def doubled(
        self,
        kappa: float,
        failure: str,
        seen: float | None = None,
        remedy: str = "the default method",
    ) -> float:
        """Return the next κ to try after a failure, or end the run if κ cannot be raised.

        Parameters
        ----------
        kappa : float
            The κ with which the step failed.
        failure : str
            What went wrong. It begins the message if the run ends.
        seen : float, optional
            The handicap that the run's directions have shown, which is `FeasiblePath.handicap`. If
            it is above the user's κ, the message blames that κ, and otherwise it blames rounding.
            Without it, the message says that the user's κ may be too small.
        remedy : str, default "the default method"
            What the message suggests, besides a larger `tol`, if rounding is to blame.

        Returns
        -------
        float
            Twice `kappa`, and at least 1/4.

        Raises
        ------
        Halt
            If the user gave κ as a number. Also if κ has reached 1e12, where the steps are lost in
            rounding; for an adaptive κ that limit is 1e150.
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
        """Return the κ with which to go on after an easy iteration.

        Parameters
        ----------
        kappa : float
            The κ in use.

        Returns
        -------
        float
            The same κ, unless the user chose "adaptive". Then it is half of κ, or 0 if κ is 1/4 or
            less.
        """
        if self.kappa != "adaptive":
            return kappa
        return kappa / 2 if kappa > _LEAST_KAPPA else 0.0


class FeasiblePath:
    """Newton steps for methods that follow the central path.

    The steps keep the problem's equations, unless a `share` of their residual is to be removed. A
    method gets its first point from `start`. In each iteration it calls `factor` at the current
    point and `direction` for each right-hand side, moves with `Direction.step`, and yields a
    `state`. `system` stands in for those two calls with a scaling other than Nesterov and Todd's.
    The steps are taken on the user's own data, so the iterates are those of the method's paper.

    Parameters
    ----------
    problem : SCHLCP
        The problem that `Method.iterates` was given.
    run : Run
        The run that `Method.iterates` was given.
    weighted : bool, default False
        Whether the method can solve problems with a weight.

    Attributes
    ----------
    V : JordanAlgebra
        The problem's algebra, in a form that does not check its arguments. Give it float64 arrays.
    problem : SCHLCP
        The problem.
    run : Run
        The run.
    handicap : float
        The least handicap κ that the directions so far allow. It is a lower bound on the problem's.
    notes : dict
        Quantities to record in the next `state`, which then empties the dictionary.

    Raises
    ------
    ValueError
        If the problem has a weight and `weighted` is false, or the Newton system would not fit in
        memory.

    Examples
    --------
    This method aims each full Newton step at the central point for half the current μ.

    >>> from solvers import solve
    >>> class Halving(Method):
    ...     def iterates(self, problem, run):
    ...         path = FeasiblePath(problem, run)
    ...         z = path.start(lambda z: True)
    ...         while True:
    ...             yield path.state("Newton", z, path.mu(z))
    ...             nt, target = path.factor(z), path.mu(z) / 2
    ...             z = path.direction(nt.apply(lambda t: target / t - t)).step(z, 1.0)
    >>> solve(LCP([[2, 1], [1, 2]], [-1, 3]), Halving()).x.round(6)
    array([0.5, 0. ])
    """

    def __init__(self, problem: SCHLCP, run: Run, weighted: bool = False) -> None:
        if problem.weight is not None and not weighted:
            raise ValueError(
                "method cannot solve a problem with a weight; use ChiYangChen or the default. "
                "A method of your own that aims at the weight says so by FeasiblePath's `weighted`"
            )
        self.problem, self.run, self.V = problem, run, problem.cone.kernel
        self._judge = run.judge_as(ComplementarityJudge)
        rows, levelled = _levelled(problem, run)
        self._newton = newton_system(levelled, pivoting=True)
        self._size = rows * (1 + abs(problem.q))
        self._drift: Array | None = None
        self._residual = np.zeros(problem.q.size)  # at the factored point
        self._parts, self._products = simple_parts(self.V), cache(partial(ProductSystem, levelled))
        self.handicap = 0.0  # the least that the directions so far allow
        self.notes: dict[str, Any] = {}  # quantities for the next state

    def mu(self, point: Point) -> float:
        """Return the μ of a point, which on the orthant is the mean of the products xᵢsᵢ.

        Parameters
        ----------
        point : Point
            The point.

        Returns
        -------
        float
            The value ⟨x, s⟩/r, where r is the rank of the algebra.
        """
        return self.V.inner(point.x, point.s) / self.V.rank if self.V.rank else 0.0

    def residual(self, point: Point) -> Array:
        """Return what a point misses the problem's equations by.

        Parameters
        ----------
        point : Point
            Any point.

        Returns
        -------
        ndarray
            The vector q - Qx - Rs - Fy, which for an LCP is Mx + q - s.
        """
        return self.problem.q - left_side(self.problem, *point)

    def start(
        self, accepts: Callable[[Point], bool], least_mu: float = 0.0, mu: float | None = None
    ) -> Point:
        """Find a first point that meets the equations and is strictly inside the cone.

        The candidate is the user's start, or x = s = e if there is none. It is used if it is
        strictly feasible and `accepts` agrees. Otherwise a point on the central path is computed.

        Parameters
        ----------
        accepts : callable
            A function that takes a strictly feasible `Point`, and tells whether it is in the
            method's neighbourhood of the central path.
        least_mu : float, default 0
            The least μ for a computed point, if `mu` is not given.
        mu : float, optional
            The μ for a computed point. By default it is that of the user's start, or else
            `least_mu` if that is positive, or else a value that suits the size of the data.

        Returns
        -------
        Point
            The first point.

        Raises
        ------
        Halt
            If the central path cannot be reached. Let it pass through: `solve` then runs the method
            again on an embedding, a larger problem that has a known start.
        """
        given, e = self.run.start, self.V.identity()
        point = given or Point(e, e.copy(), np.zeros(self.problem.free))
        interior = scaled_eigenvalues(self.V, point.x, point.s) is not None
        feasible = self._judge.infeasibility(point) <= np.clip(self.run.tol / 10, _DRIFT, _FEASIBLE)
        if interior and feasible and (not self.V.rank or accepts(point)):
            return point
        guess, scaling = given if interior else None, self.run.scaling.symmetric_sized
        usual = (
            max(self.mu(guess), least_mu) if guess else least_mu or largest(scaling.x * scaling.s)
        )
        try:
            return centred(self.run, (mu or usual) * e, guess)
        except NoInteriorError:
            raise NoStart(
                "the central path was not reached: there is no interior, or the map is far from "
                "monotone; try the default method"
            ) from None

    def centre(self, weight: Array, guess: Point | None = None) -> Point:
        """Find the feasible point at which x∘s has a given value.

        Parameters
        ----------
        weight : ndarray
            The value of x∘s, which must be strictly inside the cone. The weight μe gives the point
            of the central path for μ.
        guess : Point, optional
            A nearby point from which to search. By default the search starts afresh.

        Returns
        -------
        Point
            The point, which is strictly inside the cone.

        Raises
        ------
        Halt
            If no such point is found, or the time is up.
        """
        try:
            return centred(self.run, weight, guess)
        except NoInteriorError:
            raise Halt(
                "the central path could not be reached: tol is beyond rounding, or the handicap "
                "is too large; try the default method"
            ) from None

    def factor(self, point: Point) -> NTScaling:
        """Factor the Newton system at a point, for the calls of `direction` that follow.

        Parameters
        ----------
        point : Point
            A point with x and s strictly inside the cone.

        Returns
        -------
        NTScaling
            The Nesterov-Todd scaling at the point. Its `point` is √μ v, which is √(xs) on the
            orthant. Build right-hand sides from it with its `apply` and `divide`.

        Raises
        ------
        NotInteriorError
            If x or s is not strictly inside the cone. `solve` turns this into a status, as it does
            the errors below.
        numpy.linalg.LinAlgError
            If the Newton system is singular.
        Halt
            If the time is up, or the run has been interrupted.
        """
        self._check(point)
        self._residual = residual = self._newton.residual(point)
        self._drift = residual if (abs(residual) > _DRIFT * self._size).any() else None
        return self._newton.factor(point)

    def _check(self, point: Point) -> None:
        self.run.check_time()
        if not (self.V.contains(point.x) and self.V.contains(point.s)) and self._judge.is_outside(
            point
        ):
            raise LeftConeError(LEFT_THE_CONE)

    def system(self, point: Point, scaling: str | Scaling = "nt") -> ScaledSystem:
        """Factor the Newton system at a point, in a scaling of your choice.

        The system keeps no state, and does not disturb that of `factor`. It forms each block of the
        cone as a dense matrix, so `factor` is the faster way to the NT direction.

        Parameters
        ----------
        point : Point
            A point with x and s strictly inside the cone. It need not meet the equations.
        scaling : {"nt", "hkm", "dual-hkm", "aho"} or callable, default "nt"
            The element g that takes x to P(g)x and s to P(g)⁻¹s. The names stand for w^(-1/2),
            s^(1/2), x^(-1/2) and e. A function is called as `scaling(V, x, s)`, and returns a g
            inside the cone. Under the first three, the scaled x and s share a frame.

        Returns
        -------
        ScaledSystem
            It gives directions, and the higher derivatives of the path.

        Raises
        ------
        ValueError
            If `scaling` is an unknown name.
        NotInteriorError
            If x, s or g is not strictly inside the cone. `solve` turns this into a status.
        numpy.linalg.LinAlgError
            If the Newton system is singular, as that of "aho" may be far from the central path.
        Halt
            If the time is up, or the run has been interrupted.
        """
        self._check(point)
        return ScaledSystem(self._products(), point, scaling)

    def direction(self, p: Array, share: float | None = None) -> Direction:
        """Solve the Newton system that was last factored, for one right-hand side.

        With r for the `residual` at the factored point, the direction satisfies::

            QΔx + RΔs + FΔy = share·r    and    dx + ds = p

        Each call may raise the value of `handicap`.

        Parameters
        ----------
        p : ndarray
            The right-hand side, an element of the algebra. With `nt` from `factor`, the choice
            `-nt.point` aims at a solution, and `nt.apply(lambda t: mu / t - t)` aims at the point
            of the central path for μ.
        share : float, optional
            The share of the residual that a full step removes. With it, equal calls give equal
            directions. The default is for feasible methods, whose residual is only rounding: the
            first such call after `factor` removes it all, and the later ones none.

        Returns
        -------
        Direction
            The changes in x, s and y, and the scaled directions dx and ds.

        Raises
        ------
        numpy.linalg.LinAlgError
            If the Newton system is singular. `solve` turns this into a status.
        """
        if share is None:
            r, self._drift = self._drift, None
        else:
            r = self._residual * share if number(share, "share") else None
        d, parts = self._newton.solve(p, r), self._parts
        # A rotation that a scaling may add keeps each simple part, so the products are the step's.
        products = parts.products(d.dx, d.ds)
        if products.max(initial=-1.0) <= 0:
            self.run.consider(d.x, d.s, d.y)
        if r is None and products.sum() < 0:
            products += _CANCELLED * (parts.products(d.dx, d.dx) + parts.products(d.ds, d.ds))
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
        """Record a point as an `Iterate`, for the method to yield.

        If the run is traced, the eigenvalues of the scaled point v are recorded too.

        Parameters
        ----------
        kind : str
            The kind of step that led to the point, such as "start" or "predictor".
        point : Point
            The point.
        mu : float
            The method's μ at the point.
        error : float, optional
            The value that the stopping rule compares with `tol`. The default is ⟨x, s⟩.
        step : float, optional
            The step length, if there is one.
        proximity : float, optional
            The method's measure of the distance from the central path. In a traced run, the default
            is how far the least eigenvalue of v² falls below 1.
        kappa : float, optional
            The bound on the handicap that is in use, if there is one.
        steps : tuple of Iterate, default ()
            The sub-steps of this iteration, in order.
        **quantities
            Any other values to record. They become attributes of the iterate.

        Returns
        -------
        Iterate
            The record.
        """
        error = self.V.inner(point.x, point.s) if error is None else error
        quantities, self.notes = quantities | self.notes, {}
        iterate = Iterate(*point, mu, kind, error, step, proximity, kappa, quantities, steps)
        if self.run.tracing:
            describe_centrality(iterate, self.V, point)
        return iterate


def _levelled(problem: SCHLCP, run: Run) -> tuple[Array | float, SCHLCP]:
    """Factors for the equations, which change no direction but let an LU choose good pivots."""
    if isinstance(problem, LCP) or has_operators(problem):
        return 1.0, problem
    rows = run.judge_as(ComplementarityJudge).over_diagonal(run.scaling.symmetric_sized.rows)
    maps = {name: getattr(problem, name) for name in "QRF"}
    maps = {k: scaled(A, rows, np.ones(A.shape[1])) for k, A in maps.items() if A is not None}
    return rows, changed(problem, q=rows * problem.q, **maps)

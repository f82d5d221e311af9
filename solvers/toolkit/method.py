"""What a method is, and what the driver gives it."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from inspect import isabstract
from typing import ClassVar, TypeVar

import numpy as np

from jordan import NotInteriorError
from jordan.arrays import Array, Mask
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.judge import UNRESOLVED, Judge, Verdict
from solvers.linalg.sparse import Analyses
from solvers.prepare.equilibration import Equilibration
from solvers.prepare.probed_scaling import equilibration_of
from solvers.problems import SCHLCP, Point
from solvers.result import Status
from solvers.toolkit.statements import Statement
from solvers.trace import Iterate

NUMERICAL_TROUBLE = (NotInteriorError, np.linalg.LinAlgError, ArithmeticError)
STOPPED = "the run was asked to stop; pass the result as start, or its file as --start, to go on"
OUT_OF_TIME = "the time limit was reached; raise time_limit"
LEFT_THE_CONE = "a step of the method left the cone; it needs a shorter step there"
_FASTEST = 4e10  # flops a second, which few machines exceed in a dense factorisation
_GRACE = 0.5  # seconds past a limit that nobody will mind
_J = TypeVar("_J", bound=Judge)


class LeftConeError(NotInteriorError):
    """A point is further outside the cone than rounding explains."""


class Halt(Exception):
    """The exception with which a method ends its run without a verdict.

    `solve` catches it, and returns the best point so far with this message.

    Parameters
    ----------
    message : str
        Why the method cannot go on, and what the user might try.
    status : Status, default Status.STALLED
        The status to report. `solve` turns "stalled" into "inaccurate" if the best point is close
        to a solution.
    """

    def __init__(self, message: str, status: Status = Status.STALLED) -> None:
        super().__init__(message)
        self.status = status


@dataclass
class Interruption:
    """A callback that stops a run once it is `requested`, even in the search for a start."""

    requested: bool = False

    def __call__(self, *_: object) -> bool:
        return self.requested


@dataclass
class Run:
    """The state that `solve` shares with a method during one run.

    A method is given one as an argument of `Method.iterates`. It reads the attributes below, and
    may call `check_time`. The other fields belong to `solve`.

    Attributes
    ----------
    tol : float
        The tolerance that the user asked for. It is the ε of a method's own stopping rule, and
        `solve` may lower it between iterations if the data are too small for it.
    start : Point or None
        The user's start, checked and completed with a y; None if there is none.
    tracing : bool
        Whether the iterates are being kept. If not, a method may skip values that only a trace
        would show.
    """

    judge: Judge
    tol: float
    start: Point | None = None
    deadline: float = float("inf")
    tracing: bool = False
    analyses: Analyses = field(default_factory=dict)
    error: float = float("inf")  # of the best point that the judge has seen
    strict_error: float = float("inf")  # and its error by the solvers' own, stricter aim
    verdict: Verdict | None = None
    witness: tuple[Array, Array] | None = None
    corner: Mask | None = None  # of a box: the pairs whose s is 0 where pivoting should start
    suits_user: Callable[[Point], bool] | None = None  # `is_feasible`, where this is another form
    is_embedded: bool = False
    verbose: bool = False
    interruption: Interruption | None = None

    def judge_as(self, kind: type[_J]) -> _J:
        """The judge, which must be of this class.

        :meta private:
        """
        assert isinstance(self.judge, kind)
        return self.judge

    @cached_property
    def scaling(self) -> Equilibration:
        """The solver's units for a complementarity problem. No verdict depends on them.

        :meta private:
        """
        return equilibration_of(self.judge_as(ComplementarityJudge).structure)

    @property
    def settled(self) -> bool:
        """Whether a solution or a certificate has been checked.

        :meta private:
        """
        return self.error <= self.tol or self.verdict is not None

    @property
    def unresolved(self) -> bool:
        """Whether some row of the best point is plainly wrong, even if it passes as noise.

        :meta private:
        """
        return self.verdict is None and (self.error > self.tol or self.strict_error > UNRESOLVED)

    def is_feasible(self, point: Point) -> bool:
        """Whether the user's own problem takes the point as feasible.

        :meta private:
        """
        if self.suits_user is not None:
            return self.suits_user(point)
        return self.judge.is_feasible(point)

    def consider(self, x: Array, s: Array | None = None, y: Array | None = None) -> None:
        """Keep a direction if it proves that the problem is not sufficient.

        :meta private:
        """
        self.witness = self.witness or self.judge.insufficiency(x, s, y)

    def searching(self, mu: float, error: float) -> None:
        """Logs a step of a search for a start, which gives no iterates.

        :meta private:
        """
        if self.verbose:
            print(f"searching for a central start: mu {mu:.2e}, error {error:.2e}", flush=True)

    def require_time_for(self, flops: float) -> None:
        """End the run if work of this size would go far past its time limit.

        :meta private:
        """
        if time.perf_counter() + flops / _FASTEST > self.deadline + _GRACE:
            raise Halt(
                "the next factorisation needs more time than is left; raise time_limit",
                Status.TIME_LIMIT,
            )

    def check_time(self) -> None:
        """End the run if its time is up, or if it has been interrupted.

        `solve` calls this between iterations, and `FeasiblePath.factor` before each factorisation.
        Call it yourself in any other long loop that yields no iterate.

        Raises
        ------
        Halt
            With the status "time_limit" or "interrupted". Let it pass through to `solve`.
        """
        if self.interruption and self.interruption.requested:
            raise Halt(STOPPED, Status.INTERRUPTED)
        if time.perf_counter() >= self.deadline:
            raise Halt(OUT_OF_TIME, Status.TIME_LIMIT)


class Method(ABC):
    """The base class of all methods, including those that you write yourself.

    A method holds its parameters, usually as a frozen dataclass, and supplies `iterates`. `solve`
    adds the limits, the log, the trace and the check of the answer. `solvers.toolkit` has the parts
    from which to build one. A subclass may set the class attributes below.

    Attributes
    ----------
    name : str
        The name in tables and legends. It defaults to the name of the class, but a subclass of a
        concrete method keeps that method's name.
    has_own_rule : bool
        Whether the method has a stopping rule of its own; by default False. If so, it returns when
        the rule holds, and raises `Halt` if it cannot get there. An iterate whose `error` is
        below `tol` ends the run at once. The problem is then solved if the last point passes the
        check of its cone, its equations and its gap. If not, `solve` stops the method at the first
        iterate that passes the whole check.
    takes_programs : bool
        Whether `iterates` takes every kind of problem as the user gave it; by default False. If
        not, it always gets an `SCHLCP`: a conic program arrives as its optimality conditions, and a
        `BoxLCP` as its `to_schlcp()`.

    Examples
    --------
    >>> from solvers import LCP, solve
    >>> class Projection(Method):
    ...     def iterates(self, problem, run):
    ...         x, s = problem.cone.project(-problem.q), problem.cone.project(problem.q)
    ...         yield Iterate(x, s, np.zeros(0), mu=0.0, kind="projection", error=0.0)
    >>> solve(LCP(np.eye(2), [-1, 2]), Projection()).success
    True
    """

    name: ClassVar[str] = "method"
    has_own_rule: ClassVar[bool] = False
    takes_programs: ClassVar[bool] = False  # and any other kind of problem, as it was given
    has_relative_error: ClassVar[bool] = False  # then only iterates with a small one are checked

    def __init_subclass__(cls) -> None:
        if isabstract(cls.__mro__[1]) and "name" not in vars(cls):
            cls.name = cls.__name__

    @abstractmethod
    def iterates(self, problem: SCHLCP, run: Run) -> Iterator[Iterate]:
        """Run the method, and yield its start and then the state after each main iteration.

        `solve` calls this; to solve a problem, call `solve` instead.

        Parameters
        ----------
        problem : SCHLCP
            The problem to solve.
        run : Run
            The tolerance, the user's start and the clock.

        Yields
        ------
        Iterate
            The start, and then one iterate for each main iteration.

        Raises
        ------
        Halt
            If the method cannot go on. `solve` turns this into a status.
        ValueError
            If the method does not take this kind of problem.
        """

    def statements(self, problem: SCHLCP, trace: list[Iterate], tol: float) -> Iterable[Statement]:
        """Yield the method's own rules and lemmas on a run, for `check_theory` to test.

        By default there are none. A subclass of a paper's method is also held to that paper.

        Parameters
        ----------
        problem : SCHLCP
            The problem on which `iterates` ran.
        trace : list of Iterate
            What it yielded, beginning with the start.
        tol : float
            The tolerance of the run.

        Yields
        ------
        Statement
            Each rule or lemma, at each iteration where it says something.
        """
        return ()

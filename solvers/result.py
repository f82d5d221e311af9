"""What `solve` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from jordan.arrays import Array
from solvers.support.display import Summarised
from solvers.trace import Trace

if TYPE_CHECKING:
    from solvers.problems import Problem
    from solvers.toolkit import Method

_SHOWN = 6  # entries of x that fit on a line
DEFAULT_TOL = 1e-8  # half the digits of a float, which is what a degenerate problem can give
CHECKED = "the solution has been checked on the problem's data"
PROVED = "certificate holds a ray that proves it, and has been checked"
RULE_HOLDS = "stopping rule holds"
ENDED_EARLY = "the method ended before its error was within tol"
PROVED_ON_A_FACE = (
    "no single ray was found to prove it; links shows which entries of s must be 0, certificate "
    "holds a ray for the rest, and both have been checked"
)


class Status(StrEnum):
    """How a solve ended.

    Only the first three values are verdicts on the problem, and each of them has been checked on
    the problem's data. With any other, the result holds the best point found, and its message says
    why the run ended. Each value is also a string, which is its name in lower case.

    Attributes
    ----------
    SOLVED : str
        The point is in the cone and meets the problem's conditions to the tolerance. For a paper's
        method, it meets that paper's stopping rule, and its equations and gap have been checked.
    INFEASIBLE : str
        No point meets the constraints. `Result.certificate` holds the proof.
    UNBOUNDED : str
        The objective of a conic program improves without limit. `Result.x` is feasible, and
        `Result.certificate` is the direction in which to go from it.
    INACCURATE : str
        The best point misses the tolerance, but its error is within 1000 `tol` (a limit that is
        kept between 1e-6 and 1e-2). A paper's method also ends so if its stopping rule holds but
        rounding has spoilt the equations.
    STALLED : str
        The method could make no further progress.
    ITERATION_LIMIT : str
        The run reached `max_iter`.
    TIME_LIMIT : str
        The run reached `time_limit`.
    INTERRUPTED : str
        The callback stopped the run, or Ctrl-C did on the command line.

    Examples
    --------
    >>> Status.SOLVED == "solved"
    True
    """

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INACCURATE = "inaccurate"
    STALLED = "stalled"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"


UNDECIDED = Status.STALLED, Status.INACCURATE  # by a run that no limit stopped


@dataclass(frozen=True, repr=False, eq=False)
class Result(Summarised):
    """What `solve` returns: the best point found, with the verdict on it.

    A result cannot be changed. It prints as a summary, and can be the `start` of another solve.

    Attributes
    ----------
    status : Status
        How the solve ended. It compares equal to a string such as "solved".
    message : str
        The reason for the status, and what to try if the problem was not solved.
    x : ndarray
        The x of the best point. With friction, it holds the impulses r.
    s : ndarray
        The s of the best point. For a conic program it holds the slacks b - Ax, and with friction
        the velocities u.
    y : ndarray
        The free variables, and empty if there are none. For a conic program it is the dual
        solution, with one entry for each row of A.
    objective : float or None
        The value of a conic program, which is infinite if the program is infeasible or unbounded.
        It is None for other problems.
    iterations : int
        The number of main iterations. Those that were spent on finding a start do not count.
    residuals : dict of str to float
        The relative errors of the point on your data, by name. A complementarity problem has
        "equations", "gap" (from x·s, or from x∘s - weight) and, without a weight, "natural" (from
        x - Π(x - s), where Π projects on the cone). A `BoxLCP` and a friction problem have
        "equations" and "natural". A conic program has "primal", "dual", "gap" (from the difference
        of the two objectives) and "complementarity" (from s·y).
    certificate : ndarray or None
        The checked proof of "infeasible" or "unbounded", and otherwise None. See the notes.
    seconds : float
        The time that the whole call took.
    trace : Trace or None
        Every iterate, if `solve` was given `trace=True`; otherwise None.
    finished_by : str
        The kind of step that gave the point, such as "active set" or "corrector-predictor".
    witness : tuple of ndarray or None
        A pair (x, s) which proves that the problem is not sufficient, if the run met one; otherwise
        None. Sufficient problems are the class that the interior-point methods are designed for
        (see `is_sufficient`). The pair meets Qx + Rs = 0, and has ⟨x, s⟩ ≤ 0 in every block of the
        cone and below 0 in one.
    method : Method or None
        The method that ran, as an instance. It is None only where `solve_many` or `compare` reports
        an exception as a result.
    tol : float
        The tolerance of the run.
    problem : LCP, SCHLCP, BoxLCP, ConicProgram, Friction, GlobalFriction or None
        The problem, if `solve` was given `trace=True`; otherwise None.
    contacts : ndarray of str or None
        With friction, "stick", "slide" or "open" for each contact; otherwise None.
    embedded : bool
        Whether the method ran on an embedding. That is a problem of twice the size with a known
        start, which is used when your problem has no start for the method. The point and the trace
        are in your variables all the same.
    inner_iterations : int or None
        The number of Newton steps of `ElGhamiWang`, whose main iteration is one update of μ. It is
        None for the other methods.
    variables : dict of str to float or None
        For a program from an MPS file, the value of each column by name; otherwise None.
    duals : dict or None
        The dual values by name. They go by the names of the rows for a program from an MPS file,
        and by "z", "y" and "z_box" for one from `ConicProgram.from_qp`. Otherwise it is None.
    attempt : str
        The name of the default route's attempt that found the point, such as "interior_point". It
        is for reading, since the attempts may change between releases; empty for a paper's method.
    links : ndarray or None
        None unless a conic program is infeasible with no single ray to prove it. Each row is then
        a y with A'y = 0 and b'y = 0, which shows that more entries of s must be 0. Those count as
        equalities for the later rows, and for `certificate`.
    factorisations : int or None
        How many Newton systems were factored after the start was found. Unlike iterations, these
        cost about the same in every method. A pivot of Lemke's method is not one. It is None in a
        result that does not say, such as an old pickled one.

    Notes
    -----
    A certificate of infeasibility (a Farkas ray) is a vector of multipliers with which the
    equations add up to a contradiction. The main kinds of certificate are these:

    - For an infeasible `LCP`, it is a u with u and -M'u in the cone, and q'u = -1.
    - For an infeasible `SCHLCP`, it is a u with Q'u and R'u in the cone, F'u = 0 and q'u = -1.
    - For an infeasible `ConicProgram`, it is a y with A'y = 0 and b'y = -1, whose part after the
      equalities is in the cone.
    - For an unbounded `ConicProgram`, it is a direction d with Pd = 0 and c'd = -1, for which -Ad
      is 0 in the equalities and in the cone after them.

    Examples
    --------
    >>> from solvers import LCP, solve
    >>> result = solve(LCP([[1]], [-2]))
    >>> result.success, result.x
    (True, array([2.]))

    A conic program has an objective, and an infeasible problem has a certificate.

    >>> from solvers import ConicProgram
    >>> round(solve(ConicProgram([1], [[-1]], [-3])).objective, 6), result.objective
    (3.0, None)
    >>> solve(LCP([[0]], [-1])).certificate
    array([1.])
    """

    status: Status
    message: str
    x: Array
    s: Array
    y: Array
    objective: float | None
    iterations: int
    residuals: dict[str, float]
    certificate: Array | None
    seconds: float
    trace: Trace | None
    finished_by: str = ""
    witness: tuple[Array, Array] | None = None
    method: Method | None = None
    tol: float = DEFAULT_TOL
    problem: Problem | None = None
    _analyses: dict[bool, Any] = field(default_factory=dict)
    contacts: Array | None = None
    embedded: bool = False
    inner_iterations: int | None = None
    variables: dict[str, float] | None = None
    duals: dict[str, Any] | None = None
    attempt: str = ""
    links: Array | None = None
    factorisations: int | None = None

    @property
    def success(self) -> bool:
        """Whether the status is "solved"."""
        return self.status is Status.SOLVED

    @property
    def analyses(self) -> dict[bool, Any]:
        """The sparse analyses that a solve reuses when this result is its start.

        :meta private:
        """
        return self._analyses

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_analyses": {}}  # compiled objects do not pickle

    def _summary(self) -> list[tuple[str, str]]:
        objective = [] if self.objective is None else [("objective", f"{self.objective:.10g}")]
        states = [] if self.contacts is None else self.contacts.tolist()
        counts = ", ".join(f"{states.count(word)} {word}" for word in ("stick", "slide", "open"))
        named = [
            f"{name} = {value:.6g}"
            for name, value in islice((self.variables or {}).items(), _SHOWN + 1)
        ]
        named[_SHOWN:] = ["..."] * len(named[_SHOWN:])
        plain = np.array2string(self.x, precision=5, threshold=_SHOWN, max_line_width=200)
        return [
            ("status", self.status.value),
            ("message", self.message),
            *objective,
            *([("contacts", counts)] if states else []),
            ("iterations", str(self.iterations)),
            ("finished by", self.finished_by),
            *((f"{name} residual", f"{value:.1e}") for name, value in self.residuals.items()),
            ("seconds", f"{self.seconds:.3g}"),
            ("x", ", ".join(named) or plain),
        ]


def result_from(fields: dict[str, Any]) -> Result:
    """`Result(**fields)`, which would take longer than a small solve. It keeps the dictionary."""
    result, fields["_analyses"] = object.__new__(Result), {}
    object.__setattr__(result, "__dict__", fields)
    return result

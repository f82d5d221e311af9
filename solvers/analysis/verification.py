"""Running independent solvers on one problem, and checking each answer the same way."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from jordan.arrays import Array, largest
from solvers.analysis.answers import VERDICTS, Checkable, Claim, claim_from
from solvers.analysis.audit import Audit
from solvers.analysis.entrants import Entrants, Solver
from solvers.analysis.exact import Certifiable, Certification, Certifier, equations_of
from solvers.analysis.uniqueness import has_one_solution
from solvers.problems import with_entries
from solvers.result import DEFAULT_TOL, Result, Status
from solvers.support.checks import number
from solvers.support.display import html_table, text_table
from solvers.toolkit.method import Method

LARGEST_EXACT = 120  # equations; a dense active set of this size takes about ten seconds
_SAME = 2  # times √error: each of two valid points may be √error from a degenerate solution
_SHARP = 1e-13  # an error so small that a change in the data's last digits would remove it


@dataclass(frozen=True)
class Answer:
    """One solver's answer in a `Verification`, with the outcome of checking it.

    Attributes
    ----------
    solver : str
        The label of the solver.
    status : str
        What the solver claimed, as the string of a `Status`. It is "none found" if the solver gave
        up, and "error" if it raised an exception or its answer had the wrong form.
    valid : bool or None
        True if the claim holds, False if it is wrong, and None if no claim was made.
    seconds : float
        The time that the solver took.
    residuals : dict of str to float
        The relative errors of the point by name, and empty if there is no point. "cone" is how
        far it lies outside the cone or the box. "by row" is the error of the worst equation or
        block, beside its own size. "law" is the error in Coulomb's law.
    x : ndarray or None
        The x of the answer as it was given, if it claims to be a solution.
    s : ndarray or None
        Its s as it was given, or as computed from an x that came alone.
    note : str
        Why the solver, the check or the exact proof failed; otherwise empty.
    exact : bool or None
        Whether `certify` proves the answer, or None if that was not tried. It is False for every
        answer that is wrong.
    y : ndarray or None
        Its y as it was given, or as fitted to an `(x, s)` that came without it.
    """

    solver: str
    status: str
    valid: bool | None
    seconds: float
    residuals: dict[str, float] = field(default_factory=dict)
    x: Array | None = None
    s: Array | None = None
    note: str = ""
    exact: bool | None = None
    y: Array | None = None


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify` returns: each solver's answer, and whether the answers agree.

    It prints as a table. `report[label]` is one solver's answer; a label that is not a string
    stands for `str(label)`. A method can also be looked up by its bare name, with a prime added for
    each earlier answer of that name.

    Attributes
    ----------
    answers : tuple of Answer
        One answer for each solver. Each has the label `solver`, the `status` that it claimed, its
        `x`, `s`, `residuals` and `seconds`, and a `note` on any failure. Its `valid` is True if the
        claim holds, False if it is wrong and None if none was made. Its `exact` says whether
        `certify` proves it, and is None where that was not tried.
    conflict : bool
        Whether two valid answers differ although they must stand for the same solution, and by
        more than the data and their stated tolerances allow.

    Examples
    --------
    >>> from solvers import LCP
    >>> report = verify(LCP([[1]], [-2]))
    >>> report.agree, report["lemke"].x, round(report.spread, 6)
    (True, array([2.]), 0.0)
    """

    answers: tuple[Answer, ...]
    conflict: bool = False  # valid answers differ, though they stand for one solution

    @property
    def agree(self) -> bool:
        """Whether some solver reached a verdict, and no answer is wrong or in conflict."""
        verdicts = {answer.status for answer in self.answers if answer.valid}
        wrong = any(answer.valid is False for answer in self.answers)
        return len(verdicts) == 1 and not wrong and not self.conflict

    @property
    def spread(self) -> float:
        """The largest difference in any entry of x between two valid answers.

        It may be large if the problem has more than one solution.
        """
        points = [answer.x for answer in self.answers if answer.valid and answer.x is not None]
        return largest(np.ptp(points, axis=0)) if points else 0.0

    def __getitem__(self, solver: object) -> Answer:
        """By label; or by name, with a prime for each earlier answer of that name."""
        by_name: dict[str, Answer] = {}
        for answer in self.answers:
            name = str(answer.solver).split(" (")[0].rstrip("'")
            while name in by_name:
                name += "'"
            by_name[name] = answer
        by_label = {str(answer.solver): answer for answer in self.answers}
        if (found := (by_name | by_label).get(str(solver))) is None:
            raise KeyError(f"{solver!r} is no solver's label; they are {', '.join(by_label)}")
        return found

    def to_dict(self) -> dict[str, Any]:
        """Return the report as plain data.

        Returns
        -------
        dict
            The values of "agree" and "spread", and under "answers" a list with a dictionary of each
            answer's fields.
        """
        answers = [asdict(answer) for answer in self.answers]
        return {"agree": self.agree, "spread": self.spread, "answers": answers}

    def _table(self) -> tuple[list[str], list[list[str]]]:
        names = list(dict.fromkeys(name for answer in self.answers for name in answer.residuals))
        words = {True: "valid", False: "WRONG", None: "no claim"}
        exact = ["exact"] if any(answer.exact is not None for answer in self.answers) else []
        rows = [
            [a.solver, a.status, words[a.valid]]
            + [{True: "yes", False: "no", None: ""}[a.exact] for _ in exact]
            + [f"{a.residuals[name]:.1e}" if name in a.residuals else "" for name in names]
            + [f"{a.seconds:.3f}", a.note[:70]]
            for a in self.answers
        ]
        return ["solver", "status", "check", *exact, *names, "seconds", "note"], rows

    def _conclusion(self) -> str:
        if self.agree:
            return f"The solvers agree. Valid solutions differ by at most {self.spread:.1e}."
        if self.conflict:
            return f"The solvers DISAGREE: by {self.spread:.1e} on the same solution."
        claimed = any(answer.valid is not None for answer in self.answers)
        return "The solvers DISAGREE." if claimed else "No solver reached a verdict."

    def __repr__(self) -> str:
        return f"{text_table(*self._table())}\n{self._conclusion()}"

    def _repr_html_(self) -> str:
        return f"{html_table(*self._table())}<p>{self._conclusion()}</p>"


def verify(
    problem: Checkable,
    solvers: Mapping[Any, Solver | Method] | Iterable[Solver | Method] | Solver | Method = (),
    *,
    tol: float = DEFAULT_TOL,
    time_limit: float | None = 10.0,
    callback: Callable[[Answer], object] | None = None,
) -> Verification:
    """Solve a problem in several independent ways, and check every answer in the same way.

    This runs every built-in method that applies, and then your own solvers. Up to 10 unknowns over
    the orthant, it also tries every choice of which xᵢ or sᵢ is 0. Use it to test a solver of your
    own, or to get a second opinion on a problem.

    The check shares no code with that of `solve`, and measures each answer as it was given. A point
    is valid if the cone, each equation and each block's ⟨x, s⟩ hold to 100 `tol` of their own size,
    beyond rounding; for a program or friction, to 1000 `tol`. A certificate must hold to rounding.
    Valid answers may differ, unless the problem is seen to have only one solution. Up to 120
    equations over the orthant, `certify` is tried on each answer too.

    Parameters
    ----------
    problem : LCP, SCHLCP, BoxLCP, ConicProgram, Friction or GlobalFriction
        The problem. Of the built-in methods, only the default and `Mehrotra` take Coulomb's law.
    solvers : Method, callable, iterable or dict, default ()
        Further solvers to run; the keys of a dictionary are their labels. Each is a `Method`, or a
        function that takes the problem. The function returns a `Result`, `(x, s, y)`, or None to
        give up. It may leave out y, unless that is a program's dual or a friction problem's, and s
        too where x determines it. An exception that it raises is recorded as its answer. Outside a
        dictionary, a method may also be given by its name.
    tol : float, default 1e-8
        The tolerance for the methods and for the check. The papers' tolerances are absolute, so
        they get a smaller one if the solution is small.
    time_limit : float or None, default 10
        The most seconds for each method, or None for no limit. It does not apply to functions.
    callback : callable, optional
        A function that is called with each answer as soon as it has been checked.

    Returns
    -------
    Verification
        The answers. Its `agree` sums them up.

    Raises
    ------
    TypeError
        If the problem is of another kind, a solver is neither a method nor a function, or `tol` or
        `time_limit` is not a number.
    ValueError
        If `tol` or `time_limit` is not positive and finite, or a method's name is unknown.

    Examples
    --------
    >>> from solvers import LCP
    >>> verify(LCP([[1]], [-2]), {"guess": lambda problem: [1.0]}).agree
    False
    """
    if not isinstance(problem, Checkable):
        raise TypeError(
            "problem must be an LCP, a BoxLCP, an SCHLCP, a ConicProgram or a Friction, "
            f"not {type(problem).__name__}"
        )
    if time_limit is not None:
        number(time_limit, "time_limit", 0)
    problem, tol = with_entries(problem), number(tol, "tol", 0)
    with np.errstate(all="ignore"):
        audit = Audit(problem)
        entrants = Entrants(problem, audit, tol, time_limit)
        referee = _Referee(problem, audit, tol, entrants.is_pivotable)
        answers = []
        for label, solver in entrants.with_others(solvers).items():
            answers.append(referee.answer(label, solver))
            if callback is not None:
                callback(answers[-1])
        return Verification(tuple(answers), referee.conflict())


class _Compared(NamedTuple):
    """A valid solution that takes part in the comparison."""

    x: Array
    sizes: Array
    is_sharp: bool
    exact: list[Fraction] | None


class _Referee:
    """Checks each answer, and then compares those that are valid."""

    def __init__(self, problem: Checkable, audit: Audit, tol: float, is_pivotable: bool) -> None:
        self._problem, self._audit, self._tol = problem, audit, tol
        self._compared: list[_Compared] = []
        self._certifier = None
        if isinstance(problem, Certifiable) and is_pivotable:
            is_small = equations_of(problem) <= LARGEST_EXACT
            self._certifier = Certifier(problem, audit) if is_small else None

    def answer(self, label: str, solver: Solver) -> Answer:
        began = time.perf_counter()
        try:
            output = solver(self._problem)
            seconds = time.perf_counter() - began
            if output is None:
                return Answer(label, "none found", None, seconds)
            is_open = isinstance(output, Result) and output.status not in VERDICTS
            if is_open and output.certificate is None:
                return Answer(label, str(output.status), None, seconds, note=output.message)
            claim = claim_from(self._problem, output)
        except Exception as error:  # one solver's failure must not lose the others' answers
            return Answer(label, "error", None, time.perf_counter() - began, note=repr(error))
        return self._checked(label, claim, seconds)

    def _checked(self, label: str, claim: Claim, seconds: float) -> Answer:
        finding, proof = self._audit.check(claim, self._tol), None
        if self._certifier is not None:
            refusal = Certification(False, finding.fault)
            proof = refusal if finding.fault else self._certifier.prove(claim, finding)
        note = finding.fault if proof is None or proof else proof.message
        exact = None if proof is None else bool(proof)
        answer = Answer(
            label, str(claim.status), not finding.fault, seconds, note=note, exact=exact
        )
        if claim.status is not Status.SOLVED or claim.point is None:
            return answer
        (x, s, y), measure = claim.point, finding.measure
        if measure is not None and not finding.fault:
            is_sharp = measure.error <= _SHARP
            # A stated tolerance, or a gap, leaves x as far off as the conditioning allows.
            if is_sharp or (claim.tol is None and not measure.is_interior):
                solution = proof.x if proof else None
                self._compared.append(_Compared(x, measure.x_sizes, is_sharp, solution))
        return replace(answer, x=x, s=s, y=y, residuals=measure.errors if measure else {})

    def conflict(self) -> bool:
        """Whether two valid answers differ by more than the data allow, on one solution."""
        allowed, apart = _SAME * np.sqrt(self._audit.accepted(self._tol)), []
        for a, b in combinations(self._compared, 2):
            if a.is_sharp and b.is_sharp:
                continue  # the data cannot tell them apart
            if (abs(a.x - b.x) > allowed * np.maximum(a.sizes, b.sizes)).any():
                apart.append(a.exact is not None and a.exact == b.exact)
        return any(apart) or (bool(apart) and has_one_solution(self._problem))

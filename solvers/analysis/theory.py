"""`check_theory`: a run held against its paper, iteration by iteration."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape
from textwrap import wrap

import numpy as np

from solvers.analysis.evidence import (
    BROKEN_CONCLUSION,
    BROKEN_HYPOTHESIS,
    HOLDS,
    NOT_APPLICABLE,
    Check,
    Evidence,
    of_statement,
)
from solvers.analysis.lemmas import LEMMAS
from solvers.problems.complementarity import is_central
from solvers.result import Result
from solvers.support.display import html_table, text_table
from solvers.toolkit.method import Method


@dataclass(frozen=True, repr=False)
class TheoryReport:
    """What `check_theory` returns: a paper's rules and bounds, tested at each iteration.

    It prints one line for each statement of the paper, with the iteration at which that statement
    did worst. `report[name]` is the list of the checks of one statement, and raises KeyError for a
    name that is not in `names`. A report counts as true in an `if` when `ok` is true.

    Attributes
    ----------
    checks : tuple of Check
        Every test that was made. Each has the statement's `name`, the `quantity` that was measured,
        the `iteration`, the `observed` value, its `bound`, and their difference `slack`. Its
        `status` is "holds", "does not apply", "broken hypothesis" or "broken conclusion", and its
        `reason` names the hypotheses that are not met.
    unseen : str
        The paper's results that no trace can show, and that were therefore not tested.

    Examples
    --------
    >>> from solvers import DarvayRigo, gallery, solve
    >>> problem, _ = gallery.random_monotone(3)
    >>> report = check_theory(solve(problem, DarvayRigo(), tol=1e-3, trace=True))
    >>> check = report["Lemma 5.14"][0]
    >>> check.status, check.observed <= check.bound
    ('holds', True)
    """

    checks: tuple[Check, ...]
    unseen: str = ""  # the paper's results that no trace can show

    @property
    def hypotheses_hold(self) -> bool:
        """Whether no step contradicts what the user has stated, such as the value of κ."""
        return all(check.status != BROKEN_HYPOTHESIS for check in self.checks)

    @property
    def conclusions_hold(self) -> bool:
        """Whether no rule is broken, and no bound fails while its hypotheses hold.

        If this is False, the method has a bug or the trace has been changed.
        """
        return all(check.status != BROKEN_CONCLUSION for check in self.checks)

    @property
    def ok(self) -> bool:
        """Whether nothing is broken. A lemma that does not apply to the run is no failure."""
        return self.hypotheses_hold and self.conclusions_hold

    @property
    def not_applicable(self) -> dict[str, str]:
        """The lemmas that fail somewhere without their hypotheses, each with the first reason."""
        checks = [check for check in self.checks if check.status == NOT_APPLICABLE]
        return {check.name: check.reason for check in reversed(checks)}

    def __bool__(self) -> bool:
        return self.ok

    @property
    def names(self) -> list[str]:
        """The names of the statements that were tested, each of which is an index of the report."""
        return list(dict.fromkeys(check.name for check in self.checks))

    def __getitem__(self, name: str) -> list[Check]:
        if name not in self.names:
            raise KeyError(f"{name!r} was not checked; the names are {', '.join(self.names)}")
        return [check for check in self.checks if check.name == name]

    def _table(self) -> tuple[list[str], list[list[object]]]:
        order, rows = [BROKEN_CONCLUSION, BROKEN_HYPOTHESIS, NOT_APPLICABLE, HOLDS], []
        for name in self.names:
            checks = self[name]
            c = min(checks, key=lambda c: (order.index(c.status), c.slack / (abs(c.bound) or 1)))
            held = f"{sum(check.status == HOLDS for check in checks)}/{len(checks)}"
            figures = c.iteration, c.observed, c.bound, c.slack
            rows.append([name, c.quantity, held, *figures, c.status, c.reason])
        figures_header = "worst at", "observed", "bound", "slack"
        return ["result", "quantity", "held", *figures_header, "status", ""], rows

    def __repr__(self) -> str:
        return "\n".join([text_table(*self._table()), *wrap(self._footnote(), 100)])

    def _footnote(self) -> str:
        return f"A trace cannot show {self.unseen}." if self.unseen else ""

    def _repr_html_(self) -> str:
        return f"{html_table(*self._table())}<p>{escape(self._footnote())}</p>"


def check_theory(result: Result) -> TheoryReport:
    """Test a run of a paper's method against that paper's rules and bounds.

    The rules are what the algorithm prescribes: its start, its first κ and μ, its directions, its
    step lengths, its neighbourhood and when it stops. The bounds are what its lemmas and theorems
    promise. Every value is computed afresh from the paper, the method's parameters and the points
    of the trace, so a method whose code departs from its paper is caught.

    A bound that fails "does not apply" if the run lacks one of its hypotheses, as a variant with
    longer steps does. That is no failure. It is a "broken hypothesis" if a step shows that the
    user's `kappa` is too small. Anything else that fails is a "broken conclusion". A check that
    "holds" says that the bound was met, not that the theorem applied.

    Parameters
    ----------
    result : Result
        The result of `solve` with `trace=True` and one of `DarvayRigo`, `PotraLiu`,
        `IllesRigoTorok`, `ChiYangChen` and `ElGhamiWang`; or with a method of your own that has
        `Method.statements`.

    Returns
    -------
    TheoryReport
        Every check, at every iteration.

    Raises
    ------
    ValueError
        If the result has no trace, has no iteration, or comes from another method. Also if its
        weight is no multiple of the identity in some block, since no paper covers that.
    TypeError
        If `result` is not a `Result`.

    Examples
    --------
    >>> from solvers import DarvayRigo, gallery, solve
    >>> run = solve(gallery.csizmadia(8), DarvayRigo(kappa=0), tol=1e-2, trace=True)
    >>> report = check_theory(run)
    >>> report.hypotheses_hold, report.conclusions_hold
    (False, True)
    """
    if not isinstance(result, Result):
        raise TypeError(f"result must be what solve returns, not {type(result).__name__}")
    if result.trace is None or result.method is None:
        raise ValueError("result has no trace; solve with trace=True")
    paper = LEMMAS.get(result.method.name)
    has_own = type(result.method).statements is not Method.statements
    if paper is None and not has_own:
        raise ValueError(
            f"result is from {result.method.name!r}, which has no paper to check; "
            f"use one of {', '.join(LEMMAS)}, or give the method its own `statements`"
        )
    if len(result.trace) < 2:
        raise ValueError(f"result has no iteration to check: {result.message}")
    checks: list[Check] = []
    with np.errstate(all="ignore"):
        for run in Evidence.of(result):
            if paper is not None and not is_central(run.V, run.problem.weight):
                raise ValueError("result has a weight that no paper's lemmas cover")
            checks += [] if paper is None else paper.checks(run)
            own = result.method.statements(run.problem, run.trace, result.tol)
            checks += [of_statement(statement, run.first) for statement in own]
    return TheoryReport(tuple(checks), "" if paper is None else paper.UNSEEN)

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


class Status(StrEnum):
    """How a solve ended. Only the first three are verdicts, and each has been checked.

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


@dataclass(frozen=True, repr=False, eq=False)
class Result(Summarised):
    """The best point found, with the verdict on it.

    `residuals` maps names to relative errors on the user's data. `finished_by` names the kind of
    step that gave the point. `problem` is kept only with a trace. With friction, `contacts` holds
    "stick", "slide" or "open" for each contact. `embedded` says that the method ran on a larger
    problem, because this one had no start for it. `variables` and `duals` go by the names of an MPS
    file's columns and rows; `ConicProgram.from_qp` gives `duals` too.

    >>> from solvers import LCP, solve
    >>> result = solve(LCP([[1]], [-2]))
    >>> result.success, result.x
    (True, array([2.]))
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

    @property
    def success(self) -> bool:
        return self.status is Status.SOLVED

    @property
    def analyses(self) -> dict[bool, Any]:
        """The sparse analyses that a solve reuses when this result is its start."""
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

"""The record of a run."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jordan.arrays import Array
from solvers.problems import Point
from solvers.support.display import html_table, inert, text_table


@dataclass(eq=False, repr=False)
class Iterate:
    """The state after a main iteration, or after one of its sub-steps.

    `error` is the method's own measure of the distance from a solution. `step` is the step length
    and `proximity` the method's distance from the central path. A method's other quantities, such
    as `theta`, are in `quantities` and can be read as attributes. With `trace=True`, `eigenvalues`
    holds those of v, `residuals` the checked errors and `steps` the sub-steps in order.

    >>> from solvers import LCP, DarvayRigo, solve
    >>> iterate = solve(LCP([[1]], [0]), DarvayRigo(), trace=True).trace[1]
    >>> [step.kind for step in iterate.steps], iterate.delta <= iterate.tau
    (['corrector', 'predictor'], True)
    """

    x: Array
    s: Array
    y: Array
    mu: float
    kind: str
    error: float = float("inf")
    step: float | None = None
    proximity: float | None = None
    kappa: float | None = None
    quantities: dict[str, Any] = field(default_factory=dict)
    steps: tuple[Iterate, ...] = ()
    eigenvalues: Array | None = None
    residuals: dict[str, float] = field(default_factory=dict)
    iteration: int = 0

    @classmethod
    def deferred(
        cls, point: Callable[[], Point], mu: float, kind: str, error: float, step: float | None
    ) -> Iterate:
        """An iterate whose point is worked out only if someone reads it."""
        unknown: Any = None
        fields = vars(iterate := cls(unknown, unknown, unknown, mu, kind, error, step))
        del fields["x"], fields["s"], fields["y"]
        fields["_point"] = point
        return iterate

    def __getstate__(self) -> dict[str, Any]:
        return dict(zip("xsy", self.point, strict=True)) | vars(self)

    @property
    def point(self) -> Point:
        return Point(self.x, self.s, self.y)

    def __getattr__(self, name: str) -> Any:
        if name in ("x", "s", "y") and "_point" in vars(self):
            self.x, self.s, self.y = vars(self).pop("_point")()
            return vars(self)[name]
        try:
            return vars(self)["quantities"][name]
        except KeyError:
            raise AttributeError(f"this iterate has no quantity {name!r}") from None

    def __repr__(self) -> str:
        return f"<Iterate {self.iteration}: {self.kind}, mu={self.mu:.4g}, error={self.error:.3g}>"


class Trace(list[Iterate]):
    """`trace[0]` is the start and `trace[k]` the state after main iteration k.

    >>> from solvers import LCP, DarvayRigo, solve
    >>> trace = solve(LCP([[1]], [0]), DarvayRigo(), trace=True).trace
    >>> trace.to_csv().split(",")[:4]
    ['iteration', 'kind', 'mu', 'step']
    """

    def rows(self) -> list[dict[str, object]]:
        """One dictionary of scalars for each sub-step."""
        return [_row(state, step) for state in self for step in state.steps or [state]]

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The rows as CSV text, with the eigenvalues of v last. Written to `path` if given."""
        rows = self.rows()
        steps = [step for state in self for step in state.steps or [state]]
        for row, step in zip(rows, steps, strict=True):
            row["kind"] = inert(step.kind)
            if step.eigenvalues is not None:
                row["eigenvalues"] = " ".join(map(repr, step.eigenvalues.tolist()))
        text = io.StringIO()
        names = sorted(_columns(rows), key=lambda name: name == "eigenvalues")
        writer = csv.DictWriter(text, names, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        if path is not None:
            Path(path).write_text(text.getvalue(), encoding="utf-8")
        return text.getvalue()

    def _table(self) -> tuple[list[str], list[list[object]]]:
        rows = self.rows()
        header = [name for name in _columns(rows) if any(r.get(name) is not None for r in rows)]
        lines = [[row.get(name) for name in header] for row in rows]
        if len(lines) > 30:
            lines[15:-10] = [["..."] * len(header)]
        return header, lines

    def __repr__(self) -> str:
        return text_table(*self._table())

    def _repr_html_(self) -> str:
        return html_table(*self._table())


def _row(state: Iterate, step: Iterate) -> dict[str, object]:
    values = step.eigenvalues if step.eigenvalues is not None and step.eigenvalues.size else None
    return {
        "iteration": state.iteration,
        "kind": step.kind,
        "mu": step.mu,
        "step": step.step,
        "proximity": step.proximity,
        "kappa": step.kappa,
        "v_min": None if values is None else float(values.min()),
        "v_max": None if values is None else float(values.max()),
        **step.residuals,
    }


def _columns(rows: list[dict[str, object]]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))

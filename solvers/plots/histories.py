"""Quantities of a run against the iteration count."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from solvers.analysis.evidence import BROKEN_CONCLUSION, BROKEN_HYPOTHESIS, NOT_APPLICABLE
from solvers.analysis.theory import check_theory
from solvers.methods.labels import labels_of
from solvers.plots.canvas import FONT_SIZE, axes, count_along_x, finish, labelled, style
from solvers.plots.runs import trace_of
from solvers.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLOOR = 1e-16  # an exact answer needs a place on a logarithmic axis
_MOST_DOTS = 5000


def convergence(
    results: Result | Sequence[Result] | Mapping[Any, Result], ax: Axes | None = None
) -> Axes:
    """The largest checked residual after each iteration, one line for each run.

    Every method has residuals, unlike μ, and they mean the same for all. Those below 1e-16 are
    drawn at 1e-16.

    Parameters
    ----------
    results : Result, sequence of Result or dict
        Results of `solve(..., trace=True)`. The keys of a dictionary label the lines.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If an item is not a result.
    ValueError
        If there is no result, or one has no trace.

    Examples
    --------
    >>> from solvers import gallery, solve
    >>> runs = [solve(gallery.murty(4), name, trace=True) for name in ("potra-liu", "lemke")]
    >>> [line.get_label() for line in convergence(runs).lines]
    ['potra-liu', 'lemke']
    """
    runs = labelled(results, "results", _traced, lambda runs: labels_of([r.method for r in runs]))
    ax = axes(ax)
    for label, result in runs:
        # A run that found no start has one state, and only the result holds its residuals.
        errors = np.array(
            [np.max(list((state.residuals or result.residuals).values())) for state in result.trace]
        )
        errors = np.where(np.isfinite(errors), np.maximum(errors, _FLOOR), np.nan)
        ax.plot(errors, label=label, **style(len(ax.lines), errors.size))
    ax.set_yscale("log")
    count_along_x(ax)
    return finish(ax, "iteration", "largest relative residual", legend_above=True)


def _traced(result: Any) -> Any:
    trace_of(result)
    return result


def eigenvalues(result: Result, ax: Axes | None = None) -> Axes:
    """The eigenvalues of the scaled point v after every step. They are 1 on the central path.

    On the orthant they are √(xᵢsᵢ/μ). The steps of iteration k are spread evenly between k - 1
    and k. Steps that have no v, such as pivots, are left out, and a long run of high rank shows
    only the least and the greatest.

    Parameters
    ----------
    result : Result
        A result of `solve(..., trace=True)`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `result` is not a result.
    ValueError
        If it has no trace, or no iterate inside the cone.

    Examples
    --------
    >>> from solvers import gallery, solve
    >>> ax = eigenvalues(solve(gallery.murty(4), "darvay-rigo", tol=1e-2, trace=True))
    >>> ax.lines[0].get_label(), bool(min(ax.lines[0].get_ydata()) > 1 / 2)
    ('least', True)
    """
    times, spectra = [], []
    for k, state in enumerate(trace_of(result)):
        steps = state.steps or [state]
        for done, step in enumerate(steps, 1):
            if step.eigenvalues is not None and step.eigenvalues.size:
                times.append(k - 1 + done / len(steps))
                spectra.append(step.eigenvalues)
    if not spectra:
        raise ValueError(
            "result has no interior iterate, so it has no v; solve with an interior-point method"
        )
    ax, values = axes(ax), np.array(spectra)
    ax.plot(times, values.min(axis=1), label="least", **style(0, len(times)))
    ax.plot(times, values.max(axis=1), label="greatest", **style(1, len(times)))
    if values.shape[1] > 2 and values.size <= _MOST_DOTS:
        others = np.sort(values)[:, 1:-1]
        at = np.repeat(times, others.shape[1])
        ax.plot(at, others.ravel(), ".", color="0.4", markersize=4, label="others", zorder=1)
    ax.axhline(1, color="black", linewidth=1, label="central path")
    count_along_x(ax)
    return finish(ax, "iteration", "eigenvalues of v", legend_above=True)


def bounds(result: Result, name: str, ax: Axes | None = None) -> Axes:
    """One of a paper's bounds beside what the run did.

    Iterations with a broken hypothesis or a broken conclusion are marked.

    Parameters
    ----------
    result : Result
        A result of `solve(..., trace=True)` with one of the papers' methods.
    name : str
        The bound, such as "Lemma 5.9". `check_theory(result).names` lists them.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `result` is not a result.
    ValueError
        If it has no trace, or its method has no bound of that name.

    Examples
    --------
    >>> from solvers import gallery, solve
    >>> run = solve(gallery.murty(4), "darvay-rigo", tol=1e-2, trace=True)
    >>> bound, observed = bounds(run, "Lemma 5.9").lines
    >>> bool((observed.get_ydata() <= bound.get_ydata()).all())
    True
    """
    report = check_theory(result)
    if name not in report.names:
        raise ValueError(f"name must be one of {', '.join(report.names)}, not {name!r}")
    checks, ax = report[name], axes(ax)
    at, bound, observed = np.array([(c.iteration, c.bound, c.observed) for c in checks]).T
    ax.plot(at, bound, label="bound", **style(1, at.size))
    ax.plot(at, observed, label="observed", **style(0, at.size))
    for status, marker in [
        (NOT_APPLICABLE, "+"),
        (BROKEN_HYPOTHESIS, "x"),
        (BROKEN_CONCLUSION, "*"),
    ]:
        broken = np.array([check.status == status for check in checks])
        if broken.any():
            ax.plot(at[broken], observed[broken], marker, color="black", ms=9, label=status)
    values = np.r_[bound, observed]
    values = values[np.isfinite(values)]
    if values.size and 0 < 100 * values.min() < values.max():
        ax.set_yscale("log")
    ax.set_title(name, fontsize=FONT_SIZE)
    count_along_x(ax)
    return finish(ax, "iteration", checks[0].quantity)

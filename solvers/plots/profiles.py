"""Dolan and Moré's performance profile."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from solvers.comparison import Comparison
from solvers.plots.canvas import FONT_SIZE, axes, finish, plain, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def performance_profile(
    comparison: Comparison, ax: Axes | None = None, *, measure: str = "iterations"
) -> Axes:
    """For each method, the share of problems that it decides within a factor of the best method.

    A run with no verdict never counts, and one that needed no iteration counts as needing one.

    Parameters
    ----------
    comparison : Comparison
        What `compare` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    measure : {"iterations", "factorisations", "seconds"}, default "iterations"
        The cost by which the methods are compared.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `comparison` is something else.
    ValueError
        If `measure` is unknown.

    Examples
    --------
    >>> from solvers import compare, gallery
    >>> table = compare([gallery.murty(n) for n in (3, 6)], ["mehrotra", "darvay-rigo"], tol=1e-3)
    >>> [float(line.get_ydata()[0]) for line in performance_profile(table).lines]
    [1.0, 0.0]
    """
    if not isinstance(comparison, Comparison):
        raise TypeError(f"comparison must be what compare returns, not {type(comparison).__name__}")
    if measure not in ("iterations", "factorisations", "seconds"):
        raise ValueError(
            f'measure must be "iterations", "factorisations" or "seconds", not {measure!r}'
        )
    costs = np.array([getattr(r, measure) or 1 if r.decided else np.inf for r in comparison.rows])
    costs = costs.reshape(len(comparison.problems), -1)
    best = costs.min(axis=1, keepdims=True)
    ratios = costs / np.where(best < np.inf, best, 1.0)
    ax, end = axes(ax), 1.5 * ratios[ratios < np.inf].max(initial=1.5)
    for index, (label, own) in enumerate(zip(comparison.methods, ratios.T, strict=True)):
        factors = np.unique(np.r_[1.0, own[own < np.inf], end])
        shares = (own <= factors[:, None]).mean(axis=1)
        ax.step(factors, shares, where="post", label=plain(label), **style(index, factors.size))
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlim=(1, end), ylim=(-0.03, 1.03))
    finish(ax, f"{measure}, over the best method's", "share of problems")
    ax.legend(fontsize=FONT_SIZE - 2, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax

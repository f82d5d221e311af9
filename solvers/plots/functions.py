"""The scalar functions that define search directions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from solvers.plots.canvas import axes, finish, labelled, style
from solvers.toolkit.aet import aet_from
from solvers.toolkit.kernels import kernel_from

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID = np.arange(1, 301) / 100


def aet_functions(
    phis: Any = ("t", "sqrt", "t-sqrt"), ax: Axes | None = None, *, direction: bool = False
) -> Axes:
    """Each φ on its domain or, with `direction`, the right-hand side p_v that it gives.

    `phis` is a name, a function or an `AET`, a list of them, or a dictionary of them by label.

    >>> [line.get_label() for line in aet_functions(direction=True).lines]
    ['t', '√t', 't − √t']
    """
    chosen = labelled(phis, "phis", aet_from, lambda each: [phi.name for phi in each])
    ax = axes(ax)
    for label, phi in chosen:
        t = _GRID[(_GRID**2 if direction else _GRID) > phi.lower]
        with np.errstate(all="ignore"):
            values = phi.p_v(t) if direction else phi.phi(t)
        ax.plot(t, values, label=label, **style(len(ax.lines), markevery=30))
    if not direction:
        return finish(ax, "t", "φ(t)")
    ax.set_ylim(-4, 4)  # p_v has a pole at the edge of the domain
    return finish(ax, "eigenvalue of v", "eigenvalue of dx + ds")


def kernel_functions(kernels: Any = (None, 1, 3), ax: Axes | None = None) -> Axes:
    """Each kernel function ψ round its minimum at 1.

    `kernels` is what `ElGhamiWang` takes as `kernel`, a list of them, or a dictionary by label.

    >>> [line.get_label() for line in kernel_functions({"logarithmic": 1}).lines]
    ['logarithmic']
    """
    chosen = labelled(kernels, "kernels", kernel_from, lambda each: [k.name for k in each])
    ax = axes(ax)
    for label, kernel in chosen:
        with np.errstate(all="ignore"):
            values = kernel.psi(_GRID)
        ax.plot(_GRID, values, label=label, **style(len(ax.lines), markevery=30))
    ax.set_ylim(-0.2, 5)  # ψ has a pole at 0
    return finish(ax, "t", "ψ(t)")

"""A run's steps round the central path, inside its neighbourhoods."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from solvers.methods.darvay_rigo import DarvayRigo
from solvers.plots.canvas import axes, finish, plain, style
from solvers.plots.runs import complementary_pairs, trace_of
from solvers.result import Result
from solvers.support.checks import number
from solvers.toolkit.aet import AET, aet_from
from solvers.toolkit.neighbourhoods import scaled_eigenvalues
from solvers.toolkit.searches import boundary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL_KINDS = ("predictor", "corrector")  # these look the same in every picture
_TARGETS = np.linspace(0.25, 2, 351)  # √μ, relative to the point's own


def central_path(
    result: Result, ax: Axes | None = None, *, tau: float | None = None, beta: float | None = None
) -> Axes:
    """The sub-steps of a run over a cone of rank 2, with the narrow and wide neighbourhoods.

    With μ = ⟨x, s⟩/2, the eigenvalues of v² sum to 2, so the first of them places a point exactly:
    on the orthant it is x₁s₁/μ. The narrow neighbourhood is Darvay and Rigó's δ ≤ `tau`, for the
    best target μ, and the wide one is v² ≥ `beta`. They default to the run's own, or 1/6 and 0.1.

    >>> from solvers import LCP, solve
    >>> ax = central_path(solve(LCP([[1, 0], [0, 1]], [0, -1]), "potra-liu", trace=True))
    >>> [band.get_label() for band in ax.patches]
    ['wide: v² ≥ 0.1', 'narrow: δ ≤ 0.167']
    """
    V, pairs = complementary_pairs(result)
    if V.rank != 2:
        raise ValueError(
            f"result must be over a cone of rank 2, such as Orthant(2), not rank {V.rank}; "
            "plots.eigenvalues takes any rank"
        )
    own, phi = trace_of(result)[-1].quantities, aet_from("t-sqrt")
    if isinstance(result.method, DarvayRigo):
        phi = aet_from(result.method.phi)
        tau = own.get("tau") if tau is None else tau
    tau = number(1 / 6 if tau is None else tau, "tau", 0, 1)
    beta = number(own.get("level", 0.1) if beta is None else beta, "beta", 0, 1)

    kinds, places = [], []
    for kind, x, s in pairs:
        roots = scaled_eigenvalues(V, x, s)
        if roots is not None and (mu := np.mean(roots**2)) > 0:
            kinds.append(kind)
            places.append((mu, roots[0] ** 2 / mu))
    if not places:
        raise ValueError("result has no interior iterate; solve with an interior-point method")

    ax, edge = axes(ax), _narrow_edge(phi, tau)
    ax.axhspan(beta, 2 - beta, fc="0.94", ec="0.3", ls=":", label=f"wide: v² ≥ {beta:.3g}")
    ax.axhspan(edge, 2 - edge, fc="#C4DFF0", ec="0.3", label=f"narrow: δ ≤ {tau:.3g}")
    ax.axhline(1, color="black", linewidth=1.2, label="central path")
    ax.plot(*places[0], "*", color="black", markersize=14, label="start", zorder=3)
    for index, kind in enumerate(dict.fromkeys([*_USUAL_KINDS, *kinds[1:]])):
        # One line for each kind: a step is its two ends and a gap, with a marker where it arrives.
        steps = [k for k in range(1, len(kinds)) if kinds[k] == kind]
        ends = [end for k in steps for end in (places[k - 1], places[k], (np.nan, np.nan))]
        if ends:
            ax.plot(*np.array(ends).T, label=plain(kind), **style(index, markevery=(1, 3)))
    ax.set_xscale("log")
    ax.xaxis.set_inverted(True)
    ax.set_ylim(0, 2)
    return finish(ax, "μ = ⟨x, s⟩ / 2", "first eigenvalue of v²", legend_above=True)


def _narrow_edge(phi: AET, tau: float) -> float:
    """The least t for which the products (t, 2 - t) have δ ≤ τ at some target μ."""

    def inside(t: float) -> bool:
        v = np.sqrt([t, 2 - t]) / _TARGETS[:, None]
        v = v[v[:, 0] ** 2 > phi.lower]
        return bool((np.linalg.norm(phi.p_v(v), axis=1) <= 2 * tau).any())

    with np.errstate(all="ignore"):
        return boundary(inside, 1.0, 0.0)

"""Free variables that were written as the difference of two bounded ones.

Both parts can grow at no cost, so the dual has no interior, and the last iterations lose their
digits. One part is held at its bound, and the other loses its own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices
from solvers.prepare.presolve.data import Data, Step, selected
from solvers.prepare.presolve.rules import multiples
from solvers.support.matrices import scaled


class Splits(NamedTuple):
    """Along each row of `directions`, x gains room in a bound of `freed` and one of `held`."""

    before: Data
    selection: Step
    directions: sparse.csr_array
    freed: Indices
    held: Indices

    def restore(self, x: Array, y: Array, tau: float) -> tuple[Array, Array]:
        d, (x, y) = self.before, self.selection.restore(x, y, tau)
        lack = np.maximum(d.A[self.freed] @ x - tau * d.b[self.freed], 0.0)
        y[self.held] = 0.0  # the two parts' equations agree, so neither bound has a multiplier
        return x + lack @ self.directions, y


def unsplit(d: Data) -> tuple[Data, Step] | None:
    A, n = d.A, d.c.size
    bounds = d.m + np.flatnonzero(np.diff(A.indptr[d.m : d.linear + 1]) == 1)
    owners, slopes = A.indices[A.indptr[bounds]], A.data[A.indptr[bounds]]
    is_able = np.bincount(owners, minlength=n)[owners] == 1
    if d.P is not None:
        is_able &= np.diff(d.P.indptr)[owners] == 0
    weights = np.ones(d.b.size)
    weights[bounds] = 0.0
    bounds, owners, slopes = bounds[is_able], owners[is_able], slopes[is_able]
    if bounds.size < 2:
        return None
    # What a unit of room in each bound does to the other rows and to the objective
    general = sparse.vstack([scaled(A, weights, np.ones(n)), sparse.csr_array(d.c[None])], "csc")
    effects = scaled(general.T[owners], -1 / slopes, np.ones(d.b.size + 1))
    effects.eliminate_zeros()
    p, q, ratio = multiples(effects, np.flatnonzero(np.diff(effects.indptr)))
    p, q, ratio = p[ratio < 0], q[ratio < 0], ratio[ratio < 0]
    is_alone = np.bincount(np.r_[p, q], minlength=bounds.size) == 1
    is_due = is_alone[p] & is_alone[q]
    if not is_due.any():
        return None
    p, q, ratio = p[is_due], q[is_due], ratio[is_due]
    places = np.tile(np.arange(p.size), 2), owners[np.r_[p, q]]
    moves = np.r_[-1 / slopes[p], 1 / (ratio * slopes[q])]
    new, selection = selected(d, bounds[p], bounds[q], None)
    return new, Splits(
        d, selection, sparse.csr_array((moves, places), (p.size, n)), bounds[p], bounds[q]
    )

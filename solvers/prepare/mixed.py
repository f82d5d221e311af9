"""An SCHLCP in which each sᵢ is in one equation of its own: an LCP with free variables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices
from solvers.problems import SCHLCP
from solvers.support.checks import Matrix
from solvers.support.matrices import nonzeros, scaled


class MixedForm(NamedTuple):
    """(s, 0) = M(x, y) + q. Row k is the problem's row `order[k]`, times `factors[k]`."""

    M: Matrix
    order: Indices
    factors: Array

    def rows(self, values: Array) -> Array:
        """The problem's q, or a residual of its equations, in this form."""
        return values[self.order] * self.factors


def mixed_order(problem: SCHLCP) -> Indices | None:
    """If each sᵢ is in one equation of its own: those equations in order, and then the others."""
    if nonzeros(problem.R) != problem.cone.dim:
        return None
    rows, cols = problem.R.nonzero()
    taken, order = np.zeros(problem.q.size, dtype=bool), np.full(cols.size, -1)
    taken[rows], order[cols] = True, rows
    if np.count_nonzero(taken) < rows.size or (order < 0).any():
        return None
    return np.concatenate([order, np.flatnonzero(~taken)])


def mixed_form(problem: SCHLCP) -> MixedForm | None:
    if (order := mixed_order(problem)) is None:
        return None
    factors, n = np.ones(order.size), problem.cone.dim
    factors[:n] /= (problem.R @ np.ones(n))[order[:n]]
    blocks = [problem.Q, *([problem.F] if problem.free else [])]
    K = sparse.hstack([sparse.csr_array(block) for block in blocks], "csr")[order]
    return MixedForm(scaled(K, -factors, np.ones(order.size)), order, factors)

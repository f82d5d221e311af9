"""A program as presolve sees it, and the two maps that every reduction comes down to."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices, runs
from solvers.support.checks import Matrix
from solvers.support.matrices import row_indices

CANCELLED = 1e-13  # of its terms: a sum that would be 0 but for rounding


class Data(NamedTuple):
    """The rows are `m` equalities, half lines up to `linear`, and then the curved blocks.

    `terms` is the size of what was summed to give each b, and `origin` is each row's first number.
    The last `matrices` rows are those of blocks that are not second-order cones.
    """

    c: Array
    A: Matrix
    b: Array
    P: Matrix
    m: int
    linear: int
    terms: Array
    origin: Indices
    matrices: int


class Step(Protocol):
    def restore(self, x: Array, y: Array, tau: float) -> tuple[Array, Array]:
        """x and y before the step, from those after it. Each is times τ, so a ray has τ = 0."""


class Selection(NamedTuple):
    """Rows that are left out, or that become equalities.

    Each row of `forcing` weighs the old rows so that they sum to 0 ≤ 0. That proves those
    inequalities tight, and adding it to y makes their multipliers nonnegative.
    """

    rows: Indices
    size: int
    m: int
    forcing: Matrix

    def restore(self, x: Array, y: Array, tau: float) -> tuple[Array, Array]:
        old, W = np.zeros(self.size), self.forcing
        old[self.rows] = y
        if W is not None:
            lack = np.where(W.indices >= self.m, -old[W.indices] / W.data, 0.0)
            old += W.T @ np.maximum(np.maximum.reduceat(lack, W.indptr[:-1]), 0.0)
            old[self.m :][
                np.isin(np.arange(self.m, self.size), W.indices) & (old[self.m :] < 0)
            ] = 0
        return x, old


def selected(d: Data, dropped: Indices, tight: Indices, forcing: Matrix) -> tuple[Data, Step]:
    kind = np.ones(d.b.size, dtype=np.int8)
    kind[: d.m], kind[dropped] = 0, 2
    kind[tight] = 0
    equalities, rest = np.flatnonzero(kind == 0), np.flatnonzero(kind == 1)
    rows = np.concatenate([equalities, rest])
    linear = rows.size - (d.b.size - d.linear)
    terms, origin = d.terms[rows], d.origin[rows]
    new = Data(d.c, d.A[rows], d.b[rows], d.P, equalities.size, linear, terms, origin, d.matrices)
    return new, Selection(rows, d.b.size, d.m, forcing)


class Substitution(NamedTuple):
    """x = Tx' + τt, from one equality for each variable that is eliminated.

    `multipliers` solves with the transpose of those `rows` of A, in the eliminated `columns`.
    """

    before: Data
    rows: Indices
    columns: Indices
    multipliers: Callable[[Array], Array]
    others: Indices
    T: Matrix
    t: Array

    def restore(self, x: Array, y: Array, tau: float) -> tuple[Array, Array]:
        d, x, old = self.before, self.T @ x + tau * self.t, np.zeros(self.before.b.size)
        old[self.others] = y
        cost = tau * d.c + old @ d.A + (0.0 if d.P is None else d.P @ x)
        old[self.rows] = self.multipliers(-cost[self.columns])
        return x, old


def substituted(d: Data, places: Indices) -> tuple[Data, Step]:
    """`places` are pivots among the entries of A. No pivot's row may hold another's column."""
    A, n, row_of = d.A, d.c.size, row_indices(d.A)
    rows, columns, pivots = row_of[places], A.indices[places], A.data[places]
    is_kept, divisor, target = np.ones(n, dtype=bool), np.zeros(d.b.size), np.zeros_like(d.origin)
    is_kept[columns], divisor[rows], target[rows] = False, pivots, columns
    kept, number, own = np.flatnonzero(is_kept), np.cumsum(is_kept) - 1, divisor[row_of] != 0
    beside = np.flatnonzero(own & is_kept[A.indices])
    values = np.concatenate([np.ones(kept.size), -A.data[beside] / divisor[row_of[beside]]])
    i, j = np.concatenate([kept, target[row_of[beside]]]), np.concatenate([kept, A.indices[beside]])
    T, t, sizes = (
        sparse.csr_array((values, (i, number[j])), (n, kept.size)),
        np.zeros(n),
        np.zeros(n),
    )
    t[columns], sizes[columns] = d.b[rows] / pivots, d.terms[rows] / abs(pivots)

    new, others = in_terms_of(d, rows, T, t, sizes)
    return new, Substitution(d, rows, columns, lambda cost: cost / pivots, others, T, t)


def in_terms_of(d: Data, rows: Indices, T: Matrix, t: Array, sizes: Array) -> tuple[Data, Indices]:
    """The program in x', where x = Tx' + t meets these rows; and the rows that are left.

    `sizes` are those of what was summed to give t.
    """
    A, n, row_of, is_left = d.A, d.c.size, row_indices(d.A), np.ones(d.b.size, dtype=bool)
    is_left[rows] = False
    others, new_row, left = np.flatnonzero(is_left), np.cumsum(is_left) - 1, is_left[row_of]
    i, j, a = new_row[row_of[left]], A.indices[left], A.data[left]
    terms = d.terms[others] + np.bincount(i, abs(a) * sizes[j], others.size)
    b = d.b[others] - np.bincount(i, a * t[j], others.size)
    b[abs(b) <= CANCELLED * terms] = 0.0
    cost = d.c if d.P is None else d.c + d.P @ t
    c = _times(np.zeros(n, dtype=np.intp), np.arange(n), cost, 1, T).toarray()[0]
    P = None if d.P is None else (T.T @ d.P @ T).tocsr()
    fewer = d.m - rows.size, d.linear - rows.size
    A = _times(i, j, a, others.size, T)
    return Data(c, A, b, P, *fewer, terms, d.origin[others], d.matrices), others


def _times(i: Indices, j: Indices, a: Array, height: int, T: Matrix) -> Matrix:
    """The matrix with these entries times T, less the entries that cancel."""
    lengths = np.diff(T.indptr)[j]
    places = runs(T.indptr[j], lengths)
    values = np.repeat(a, lengths) * T.data[places]
    where = np.repeat(i, lengths), T.indices[places]
    both = sparse.csr_array((values + 1j * abs(values), where), (height, T.shape[1]))
    both.data = np.where(abs(both.data.real) > CANCELLED * both.data.imag, both.data.real, 0.0)
    both.eliminate_zeros()
    return both

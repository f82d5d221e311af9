"""What the linear rows show: which are idle, which are tight, and which variables they give."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices, Mask
from solvers.prepare.presolve.data import CANCELLED, Data
from solvers.support.checks import Matrix
from solvers.support.matrices import entries

_VIOLATED = 1e-7  # of a row's terms: enough for its ray to pass as a proof
_PIVOT = 1e-2  # of its row's largest entry, so that a substitution loses two digits at most


class Rules:
    """Rows with one entry are bounds. They give each other row a least and a greatest value."""

    def __init__(self, d: Data) -> None:
        self._d, n = d, d.c.size
        self._i, self._j, self._a = i, j, a = entries(d.A, 0, d.linear)
        self._lengths = np.diff(d.A.indptr[: d.linear + 1])
        self._is_bound = (self._lengths[i] == 1) & (i >= d.m)
        # The entry that bounds each variable from below, and then from above; -1 if none does
        own = np.flatnonzero(self._is_bound)
        sides, limits = j[own] + n * (a[own] > 0), d.b[i[own]] / abs(a[own])
        self._bounding = _least(sides, limits, 2 * n, own)
        self._limits = np.full(2 * n, np.inf)
        np.minimum.at(self._limits, sides, limits)
        # Each term is at least -falls and at most rises.
        self._sides = j + n * (a < 0), j + n * (a > 0)
        self._falls, self._rises = (abs(a) * self._limits[side] for side in self._sides)
        self._is_linear = np.bincount(d.A.indices[i.size :], minlength=n) == 0
        is_flat = np.ones(n, dtype=bool) if d.P is None else np.diff(d.P.indptr) == 0
        self._is_plain = self._is_linear & is_flat
        # Such a variable is in one row of a second-order cone, and in one equality that defines it.
        rows = d.linear + np.flatnonzero(
            np.diff(d.A.indptr[d.linear : d.b.size - d.matrices + 1]) == 1
        )
        is_owned = np.bincount(d.A.indices[d.A.indptr[rows]], minlength=n) > 0
        single = d.m + np.flatnonzero(np.diff(d.A.indptr[d.m :]) == 1)
        self._unowned = n - np.count_nonzero(np.bincount(d.A.indices[d.A.indptr[single]]))
        self._only_names_a_slack = is_owned & is_flat & (np.bincount(d.A.indices, minlength=n) == 2)

    def _sum(self, terms: Array) -> Array:
        return np.bincount(self._i, terms, self._d.linear).astype(float)

    def rows(self) -> tuple[Indices, Indices, Matrix, Array | None]:
        """The idle rows; the tight ones, with their proofs; and a ray, if some row cannot hold."""
        d, size = self._d, self._d.linear
        b, is_equality = d.b[:size], np.arange(size) < d.m
        # How far each row can be below b, and above it, beside its terms
        below, above = (
            _share(self._sum(reach) + sign * b, self._sum(abs(reach)) + d.terms[:size])
            for sign, reach in [(1, self._falls), (-1, self._rises)]
        )
        idle = np.where(is_equality, (self._lengths == 0) & (b == 0), above <= CANCELLED)
        idle[self._i[self._bounding[self._bounding >= 0]]] = False
        room = np.concatenate([below, above[: d.m]])
        if room.min(initial=0) < -_VIOLATED:
            return (
                np.zeros(0, np.intp),
                np.zeros(0, np.intp),
                None,
                self._proofs(room == room.min())[[0]].toarray()[0],
            )
        forced = (abs(room) <= CANCELLED) & ~np.concatenate([idle, idle[: d.m]])
        forced &= np.concatenate([(self._lengths > 1) | ~is_equality, self._lengths[: d.m] > 1])
        W = self._proofs(forced) if forced.any() else None
        tight = np.concatenate([self._dominated(), [] if W is None else W.indices]).astype(np.intp)
        return np.flatnonzero(idle), tight[tight >= d.m], W, None

    def _proofs(self, chosen: Mask) -> Matrix:
        """Each chosen row, or after them each negated equality, plus the bounds that it needs."""
        size, number, i = self._d.linear, np.cumsum(chosen) - 1, self._i
        rows = np.flatnonzero(chosen)
        listed = [(np.arange(rows.size), rows % size, np.where(rows < size, 1.0, -1.0))]
        padded = np.concatenate([chosen, np.zeros(2 * size - chosen.size, dtype=bool)])
        for offset, side in zip((0, size), self._sides, strict=True):
            own = np.flatnonzero(padded[offset + i])
            bound = self._bounding[side[own]]
            listed.append((number[offset + i[own]], i[bound], abs(self._a[own] / self._a[bound])))
        k, where, weights = map(np.concatenate, zip(*listed, strict=True))
        return sparse.csr_array((weights, (k, where)), (rows.size, self._d.b.size))

    def _dominated(self) -> Indices:
        """The bounds to which a variable can move at no cost to the objective or to any row."""
        d, n, general = self._d, self._d.c.size, ~self._is_bound
        blocked = np.concatenate([d.c < 0, d.c > 0]) | np.tile(~self._is_plain, 2)
        blocked[self._sides[1][general]] = True
        blocked[self._sides[0][self._i < d.m]] = True
        free = ~blocked & (self._bounding >= 0)
        free[n:] &= ~free[:n]
        free &= np.tile(self._limits[:n] + self._limits[n:] >= 0, 2)
        rows: Indices = self._i[self._bounding[free]]
        return rows

    def pivots(self) -> Indices:
        """Entries of equalities whose variables can be eliminated together, with no fill."""
        d, count = self._d, self._d.A.indptr[self._d.m]
        i, j, a = self._i[:count], self._j[:count], abs(self._a[:count])
        length, height = (
            self._lengths[i],
            np.bincount(self._j[~self._is_bound], minlength=d.c.size)[j],
        )
        peaks = np.zeros(d.m)
        np.maximum.at(peaks, i, a)
        # The row alone keeps such a variable within its bounds, so these become idle.
        free = self._is_plain[j] & ((length - 2) * (height - 2) <= 2)
        for sign, reach, own in [(1, self._falls, self._rises), (-1, self._rises, self._falls)]:
            endless, finite = np.isinf(reach), np.where(np.isinf(reach), 0.0, reach)
            rest = np.where(self._sum(endless)[i] > endless[:count], np.inf, self._sum(finite)[i])
            free &= sign * d.b[i] + rest - finite[:count] <= own[:count]
        # A variable that a curved block owns costs nothing, and would be missed by the dual form.
        is_able = ((length <= 2) | free) & self._is_linear[j] & (a >= _PIVOT * peaks[i])
        # Equalities are the weak pivots of a Newton system. The dual has one for each variable that
        # no row owns, so naming slacks pays only if it leaves far fewer than that.
        is_named = self._only_names_a_slack[j] & (height == 1)
        if 2 * (d.m - np.unique(i[is_named]).size) < self._unowned:
            is_able |= is_named
        able = np.flatnonzero(is_able)
        if not able.size:
            return able
        rank = np.zeros(count)
        rank[able] = ((length - 1) * height)[able] + np.random.default_rng(0).random(able.size)
        for keys, size in [(i, d.m), (j, d.c.size)]:
            best = _least(keys[able], rank[able], size, able)
            able = best[best >= 0]
        # Of two pivots that would be in each other's way, the worse waits for the next round.
        of_row, of_column = np.full(d.m, -1), np.full(d.c.size, -1)
        of_row[i[able]], of_column[j[able]] = able, able
        one, other = of_row[i], of_column[j]
        clash = (one >= 0) & (other >= 0) & (one != other)
        return np.setdiff1d(able, np.where(rank[one] > rank[other], one, other)[clash])


def repeated_equalities(d: Data) -> Indices:
    """Those that are multiples of others, or say 0 = 0."""
    lengths = np.diff(d.A.indptr[: d.m + 1])
    idle = _repeats(d, np.flatnonzero(lengths))[0]
    return np.concatenate([idle, np.flatnonzero((lengths == 0) & (d.b[: d.m] == 0))])


def repeated_rows(d: Data) -> tuple[Indices, Indices, Matrix]:
    """Among the linear rows that are not bounds."""
    return _repeats(d, np.flatnonzero(np.diff(d.A.indptr[: d.linear + 1]) > 1))


def _repeats(d: Data, rows: Indices) -> tuple[Indices, Indices, Matrix]:
    """Among rows that are multiples of each other: the idle ones, and tight pairs with proofs."""
    p, q, ratio = multiples(d.A, rows)
    # Row q is `ratio` times row p, and has this much more room. An equality comes first.
    room = _share(d.b[q] - ratio * d.b[p], d.terms[q] + abs(ratio) * d.terms[p])
    level, alike = abs(room) <= CANCELLED, (p < d.m) | (ratio > 0)
    idle_q = alike & (level | ((room > 0) & (q >= d.m)))
    idle = np.concatenate([q[idle_q], p[alike & ~idle_q & (p >= d.m)]])
    opposed = np.flatnonzero(~alike & level & ~np.isin(p, idle) & ~np.isin(q, idle))
    tight = np.concatenate([p[opposed], q[opposed]])
    weights, k = np.concatenate([-ratio[opposed], np.ones(opposed.size)]), np.arange(opposed.size)
    W = sparse.csr_array((weights, (np.tile(k, 2), tight)), (k.size, d.b.size)) if k.size else None
    return idle, tight, W


def multiples(A: Matrix, rows: Indices) -> tuple[Indices, Indices, Array]:
    """Pairs p < q among these rows, which are not empty, with A[q] = ratio * A[p]."""
    lengths = np.diff(A.indptr)
    first = A.data[A.indptr[rows]]
    probes = np.random.default_rng(0).uniform(1, 2, (A.shape[1], 2))
    marks, sizes = (A @ probes)[rows] / first[:, None], (abs(A) @ probes[:, 0])[rows] / abs(first)
    order = np.argsort(marks[:, 0], kind="stable")
    same = (
        abs(np.diff(marks[order], axis=0)).max(axis=1, initial=0)
        <= CANCELLED / 100 * sizes[order][1:]
    )
    same &= np.diff(lengths[rows[order]]) == 0
    pairs = [rows[order[side][same]] for side in (slice(-1), slice(1, None))]
    (p, q), ratio = np.sort(pairs, axis=0), np.zeros(0)
    if p.size:
        ratio = A.data[A.indptr[q]] / A.data[A.indptr[p]]
        terms = abs(A[q])
        exact = (abs(A[q] - A[p] * ratio[:, None]) - CANCELLED * terms).max(
            axis=1
        ).toarray().ravel() <= 0
        p, q, ratio = p[exact], q[exact], ratio[exact]
    return p, q, ratio


def _least(keys: Indices, values: Array, size: int, items: Indices) -> Indices:
    """For each key, the item with the least value; -1 if there is none."""
    least, chosen = np.full(size, np.inf), np.full(size, -1)
    np.minimum.at(least, keys, values)
    best = values == least[keys]
    chosen[keys[best]] = items[best]
    return chosen


def _share(value: Array, terms: Array) -> Array:
    share = np.full(value.size, np.inf)
    np.divide(value, np.where(terms > 0, terms, 1.0), out=share, where=terms < np.inf)
    return share

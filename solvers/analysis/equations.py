"""The audit's measure of linear equations Kz = q: how large each row and variable is.

Row i passes if |Kz - q|ᵢ ≤ accepted · sizeᵢ + excusedᵢ. Its size is that of its terms |K||z| + |q|,
but stays near its own constant where the terms cancel. What is excused is rounding.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from jordan.arrays import Array, Indices, Mask, largest
from jordan.blocks import Blocks

NO_BOUND = 1e20  # a b from which files and other solvers mean that a row is no constraint
ROUNDING = 1e-14  # of a row's terms: some 50 roundings, which covers a solve and the sum itself
_CANCELLING = 100  # times its constant: a row's size, if the constant is small only by chance
_WITH_SLACK = 2  # times its slack, which the rest of the row matches
_FAR = 100  # times the terms that no origin changes: a nearer origin costs two digits at most
_LEAST_FAR = 1e3  # in the user's units: other solvers hold a smaller constant to tol times itself
_TIED = 10  # rows that share their main variables are held to the same digits, within this factor
_MAIN = 0.1  # of a row's terms: a main term, of which a difference such as t₁ - t₀ has two
_ROOMY = 0.25  # of a row's terms: a slack that is half of what the rest of the row adds up to
_RUN_OFF = 1e-13  # of its terms: rounding could hide a tenth of a smaller constant
_FELT = 1e-3  # of a row's terms: a variable with this share explains their size, in a long row too
_SWEEPS = 100  # how many rows away a size is looked for, which bounds the work on a long chain


def beyond(error: Array, excused: Array | float, size: Array | float) -> Array:
    """(|error| - excused)₊ / size, with 0 / 0 = 0. NaN stays, so overflow passes no test."""
    excess = np.maximum(abs(error) - excused, 0.0) + 0 * excused
    return np.where(excess == 0, 0.0, excess / size)


class Floor(NamedTuple):
    """A row's least size: a share of its *load*, the largest constant driving its subproblem."""

    share: float
    most: float  # in the user's units, so that one huge constant excuses little


class Sizes(NamedTuple):
    """The first three have an entry for each row, and the others for each variable."""

    miss: Array  # Kz - q
    rows: Array
    excused: Array
    room: Array  # the value at which the variable's term would fill one of its rows
    blur: Array  # the change that rounding would hide in all of its rows
    variables: Array  # the room, or the largest magnitude in the block if that is more


class Equations:
    """Kz = q. The variables lie in blocks, each of which has one size.

    `parts` numbers the vectors that z is made of. `slacks` marks the variables that count as a
    row's slack if they are in no other row. `constants` is |q|, with 0 for noise. `movable` marks
    the variables whose origin is the user's choice. The first `gradients` rows are in the units of
    an objective, which are not those of the others.
    """

    def __init__(
        self,
        K: Any,
        q: Array,
        constants: Array,
        blocks: Blocks,
        parts: Indices,
        slacks: Mask,
        movable: Mask | None = None,
        gradients: int = 0,
    ) -> None:
        self._movable = np.zeros(parts.size, dtype=bool) if movable is None else movable
        self._K, self._q, self._constants = sparse.csr_array(K), q, constants
        self._blocks, self._parts, self._gradients = blocks, parts, gradients
        self._magnitudes = abs(self._K)
        self._entries = self._magnitudes.tocoo(copy=True)
        self._entries.eliminate_zeros()
        self._row, self._col = self._entries.row, self._entries.col
        self._is_slack = slacks & (np.bincount(self._col, minlength=parts.size) == 1)
        self._node = q.size + blocks.owner  # a graph has a node for each row, then for each block
        self._nodes = q.size + blocks.count
        self._subproblem = self._groups(np.ones(self._row.size, dtype=bool))

    def sizes(
        self, z: Array, floor: Floor, *, hidden: Array | float = 0.0, held: Mask | None = None
    ) -> Sizes:
        """Measure z.

        `hidden` is the size of further terms, whose rounding is in q. `held` marks variables that a
        bound keeps large.
        """
        peaks = self._blocks.peak(z)
        terms = self._magnitudes @ peaks + abs(self._q)
        slack = self._magnitudes @ (peaks * self._is_slack)
        driving = np.maximum(self._constants - 2 * slack, 0.0)
        load = self._load(driving)
        ceiling = np.maximum(1.0, _group_peaks(peaks, self._vectors()))

        unit = np.minimum(load, 1.0)
        own, least = self._borrowed(terms, slack, unit, ceiling)
        has_data = own < np.inf
        rows = np.minimum(np.maximum(terms, least), _CANCELLING * own + _WITH_SLACK * slack)
        rows = np.minimum(rows, self._tied(rows, terms, peaks) + _WITH_SLACK * slack)
        # A constant far below the load may be an earlier calculation's error, and sets no scale.
        rows = np.maximum(rows, np.minimum(terms, unit))
        rows = np.minimum(rows, self._from_any_origin(peaks) + _WITH_SLACK * slack)
        rows = np.maximum(rows, np.minimum(floor.share * load, floor.most))

        miss = self._K @ z - self._q
        adrift = _RUN_OFF * terms > own + slack
        if adrift.any():
            adrift &= ~self._anchored(driving, terms, peaks, held)
            miss[adrift] = [self._exact_miss(i, z) for i in np.flatnonzero(adrift).tolist()]
        noise = np.where(self._constants == 0, abs(self._q), 0.0)
        excused = ROUNDING * (np.where(adrift, 0.0, terms) + hidden) + noise

        # Rows that hold with room to spare, or that have no data, give a variable no scale.
        in_use = has_data & (slack <= _ROOMY * terms)
        has_scale = self._blocks.peak(self._magnitudes.T @ (1.0 * in_use)) > 0
        has_scale |= self._is_slack & (self._magnitudes.T @ (1.0 * (has_data & self._lone())) > 0)
        room = np.where(has_scale, self._room(rows), np.minimum(self._room(rows), ceiling))
        blur = np.where(has_scale, self._room(excused), 0.0) + ROUNDING * peaks
        return Sizes(miss, rows, excused, room, blur, self._blocks.peak(np.maximum(peaks, room)))

    def _load(self, driving: Array) -> Array:
        """The largest constant of each row's subproblem: as given, or in the row's own units."""
        is_gradient = np.arange(driving.size) < self._gradients
        labels = self._subproblem[: driving.size] + self._nodes * is_gradient
        rates = self._magnitudes @ (1.0 * ~self._is_slack)
        distances = np.divide(driving, rates, out=np.zeros(rates.size), where=rates > 0)
        converted = np.where(rates > 0, rates * _group_peaks(distances, labels), np.inf)
        return np.minimum(_group_peaks(driving, labels), converted)

    def _lone(self) -> Mask:
        """The rows with one slack. Where there are two, either may be the one that is large."""
        counts = np.bincount(self._row[self._is_slack[self._col]], minlength=self._q.size)
        return np.asarray(counts == 1)

    def _vectors(self) -> Indices:
        """A label for each part of z in each subproblem."""
        labels: Indices = self._subproblem[self._node] + self._nodes * self._parts
        return labels

    def _room(self, rows: Array) -> Array:
        """For each block, the value at which a term of it would fill one of the rows."""
        room = np.full(self._parts.size, np.inf)
        np.minimum.at(room, self._col, rows[self._row] / self._entries.data)
        if self._blocks.widest <= 1:
            return room
        return self._blocks.spread(np.minimum.reduceat(room, self._blocks.starts))

    def _shared_constants(self) -> Array:
        """Rows whose slacks are in one block share the largest of their constants."""
        chosen = self._is_slack[self._col]
        row, col, entry = self._row[chosen], self._col[chosen], self._entries.data[chosen]
        values, shared = np.zeros(self._parts.size), self._constants.copy()
        values[col] = shared[row] / entry
        np.maximum.at(shared, row, entry * self._blocks.peak(values)[col])
        return shared

    def _borrowed(
        self, terms: Array, slack: Array, unit: Array, ceiling: Array
    ) -> tuple[Array, Array]:
        """What each row is held to, and its least size. With no constant, neighbours lend them."""
        least = self._shared_constants()
        own = np.where(least > 0, least, np.inf)
        for _ in range(_SWEEPS):
            room = self._room(np.where(own < np.inf, np.clip(terms, least, own + slack), np.inf))
            lent = self._magnitudes @ np.where(room < np.inf, np.minimum(room, ceiling), 0.0)
            reached = (own == np.inf) & (lent > 0)
            if not reached.any():
                break
            least[reached] = lent[reached]
            own[reached] = np.maximum(lent, unit)[reached]
        # A subproblem with no data at all takes its scale from the rest of the problem.
        scale = min(largest(self._constants) or 1.0, 1.0)
        # But a row with small coefficients must not let its variables be anything.
        coefficients = self._magnitudes @ (1.0 * ~self._is_slack)
        scales = np.where(coefficients > 0, np.minimum(coefficients, scale), scale)
        return own, np.where(own < np.inf, least, scales)

    def _from_any_origin(self, peaks: Array) -> Array:
        """A limit on sizes, so that no T is large enough to reconcile t ≥ T with t ≤ T - 5."""
        rates = self._magnitudes @ (1.0 * self._movable)
        steady = self._magnitudes @ np.where(self._movable | (peaks >= NO_BOUND), 0.0, peaks)
        distances = np.divide(steady, rates, out=np.zeros(rates.size), where=rates > 0)
        extent = _group_peaks(distances, self._subproblem[: rates.size])
        return np.where(rates > 0, np.maximum(_FAR * extent * rates, _LEAST_FAR), np.inf)

    def _tied(self, rows: Array, terms: Array, peaks: Array) -> Array:
        """A limit on sizes, so that t₁ ≥ t₀ + 10 lends its scale to t₀ ≥ T, however large T is."""
        cancelled = np.where(self._constants > 0, terms / rows, 0.0)
        if not largest(cancelled) > _TIED:
            return rows
        groups = self._groups(self._entries.data * peaks[self._col] > _MAIN * terms[self._row])
        most = _group_peaks(cancelled, groups[: rows.size])
        return np.where(most > _TIED, _TIED * terms / most, rows)

    def _anchored(self, driving: Array, terms: Array, peaks: Array, held: Mask | None) -> Mask:
        """The rows whose large terms some constant explains. Others have run off along a ray."""
        seeds = np.flatnonzero(driving > _RUN_OFF * terms)
        seeds = seeds if held is None else np.r_[seeds, self._node[held]]
        felt = self._entries.data * peaks[self._col] > _FELT * terms[self._row]
        source, blocks = self._nodes, self._node[self._col]
        tails = np.r_[np.full(seeds.size, source), self._row, blocks[felt]]
        heads = np.r_[seeds, blocks, self._row[felt]]
        reached = breadth_first_order(_graph(tails, heads, source + 1), source)[0]
        return np.isin(np.arange(terms.size), reached)

    def _exact_miss(self, i: int, z: Array) -> float:
        """In floating point, huge terms could round a miss to 0."""
        span = slice(self._K.indptr[i], self._K.indptr[i + 1])
        pairs = zip(self._K.data[span], z[self._K.indices[span]], strict=True)
        try:
            return float(sum(Fraction(a) * Fraction(v) for a, v in pairs) - Fraction(self._q[i]))
        except (OverflowError, ValueError):
            return np.inf

    def _groups(self, links: Mask) -> Indices:
        """A label for each node, shared by those that the chosen entries join."""
        graph = _graph(self._row[links], self._node[self._col[links]], self._nodes)
        labels: Indices = connected_components(graph, directed=False)[1]
        return labels


def _graph(tails: Indices, heads: Indices, nodes: int) -> Any:
    ends = tails.astype(np.int32), heads.astype(np.int32)  # older SciPy takes no wider index
    return sparse.csr_array((np.ones(tails.size), ends), shape=(nodes, nodes))


def _group_peaks(values: Array, labels: Indices) -> Array:
    """Each value replaced by the largest with its label."""
    peaks = np.zeros(labels.max(initial=0) + 1)
    np.maximum.at(peaks, labels, values)
    return peaks[labels]

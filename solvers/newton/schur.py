"""The Schur complement tr(AᵢWAⱼW) of matrix blocks, from the sparsity of each Aᵢ.

Each constraint is written as Σ α eₚe_q' plus its adjoint, over positions p ≤ q. Between two
positions the trace is a product of entries of W, which suits constraints with few entries. A
constraint with few nonzero rows, and so of low rank, needs only those rows of AⱼW, and ±vv' needs
only Wv. Any other is cheapest as the matrix WAⱼW.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices
from jordan.blas import Stack, matmul
from jordan.kernels.fields import RealField
from jordan.kernels.matrix_stack import MatrixStack
from solvers.support.checks import Matrix

_STRIP = 2**15  # entries of a working array that stay in the cache
_IMAGES = 2**22  # entries of the products WAW that are held at once
_CALL_COST = 2e4  # nanoseconds, as measured, for the Python round one heavy constraint
_FEW_ROWS = 8  # a constraint with no more is as cheap by its rows, whatever its rank
_SAME = 1e-14  # of an entry: what scaling and packing can have changed in a product of two


class _Entries(NamedTuple):
    block: Indices
    p: Indices
    q: Indices
    column: Indices
    alpha: Any

    def where(self, chosen: Any) -> _Entries:
        return _Entries(*(field[chosen] for field in self))


def _entries(field: RealField, A: Matrix) -> _Entries:
    A = A.tocoo()
    block, coordinate = np.divmod(A.row, field.dim)
    p, q, alpha = field.entries(coordinate, A.data)
    alpha = np.where(p == q, alpha / 2, alpha)
    block, column = (np.broadcast_to(item, p.shape) for item in (block, A.col))
    return _Entries(block, p, q, column, alpha).where(p <= q)


def schur_terms(stack: MatrixStack, A: Matrix) -> list[SmallBlocks | LargeBlock | RankOnes]:
    """The terms for a stack of blocks, whose rows of the constraint matrix are A."""
    field, entries = stack.field, _entries(stack.field, A)
    entries = entries.where(np.argsort(entries.block, kind="stable"))
    small, widest = field.order <= 32, min(field.dim, np.bincount(entries.block).max(initial=1))
    group = max(1, 4 * _STRIP // widest**2) if small else 1
    cuts = np.searchsorted(entries.block, np.arange(0, stack.count + group, group))
    kind = SmallBlocks if small else _large_block
    return [
        kind(field, entries.where(slice(a, b)))
        for a, b in zip(cuts, cuts[1:], strict=False)
        if a < b
    ]


def _numbered(block: Indices, keys: Indices) -> tuple[Indices, Indices]:
    """Each block's distinct keys in a table padded with its last one, and each item's place."""
    span = int(keys.max()) + 1
    distinct, item = np.unique(block.astype(np.int64) * span + keys, return_inverse=True)
    counts = np.bincount(distinct // span)
    starts, width = np.cumsum(counts) - counts, counts.max()
    table = distinct[starts[:, None] + np.minimum(np.arange(width), counts[:, None] - 1)] % span
    return table, block * width + item - starts[block]


class SmallBlocks:
    """Many small blocks at once, padded to the same number of positions and of constraints."""

    def __init__(self, field: RealField, entries: _Entries) -> None:
        self._blocks, block = np.unique(entries.block, return_inverse=True)
        self.index, column = _numbered(block, entries.column)
        keys, order = entries.p * field.order + entries.q, field.order
        self._factor, self._real = 2 / field.copies, field.dtype is np.float64
        self._single = (
            self._real and np.unique(column * order**2 + keys).size == np.unique(column).size
        )
        if self._single:  # one entry a constraint, so the positions can stand in their order
            positions, self._alpha = np.zeros_like(self.index), np.zeros((self.index.size, 1))
            positions.flat[column] = keys
            np.add.at(self._alpha[:, 0], column, entries.alpha)
        else:
            positions, position = _numbered(block, keys)
            shape = (self.index.size, positions.size)
            self._alpha = sparse.csr_array((entries.alpha, (column, position)), shape=shape)
        p, q = np.divmod(positions, order)
        rows = order * (order * self._blocks[:, None] + np.arange(order))[:, :, None]
        self._columns = [(rows + side[:, None]).reshape(-1, p.shape[1]) for side in (p, q)]
        self._p, self._q = ((order * np.arange(len(p))[:, None] + side).ravel() for side in (p, q))

    def matrices(self, W: Stack) -> Array:
        (count, size), p, q = self.index.shape, self._p, self._q
        left, right = map(W.take, self._columns)
        width = left.shape[1]
        if self._single:
            left *= self._factor * np.repeat(self._alpha.reshape(count, size), W.shape[-1], axis=0)
            kernel: Array = left[q] * right[p]
            kernel += right[q] * left[p]
            kernel *= self._alpha
            return kernel.reshape(count, size, size)

        def both_sides(kernel: Any, second: Any) -> Any:
            half = (self._alpha @ kernel).reshape(count, size, width).swapaxes(1, 2)
            return (second @ half.reshape(-1, size)).reshape(count, size, size)

        if self._real:
            total = both_sides(left[q] * right[p] + right[q] * left[p], self._alpha)
        else:
            total = both_sides(left[q] * right[p].conj(), self._alpha)
            total += both_sides(right[q] * left[p].conj(), self._alpha.conj())
        schur: Array = self._factor * total.real
        return schur


class LargeBlock:
    """One block, whose constraints are split into light and heavy ones by a model of the cost."""

    def __init__(self, field: RealField, entries: _Entries) -> None:
        self._block, self._factor, n = int(entries.block[0]), 2 / field.copies, field.order
        columns, column = np.unique(entries.column, return_inverse=True)
        positions, position = np.unique(entries.p * n + entries.q, return_inverse=True)
        self.index, (self._p, self._q) = columns[None], np.divmod(positions, n)
        shape = (columns.size, positions.size)
        alpha = sparse.csr_array((entries.alpha, (column, position)), shape=shape)

        # The nonzero rows of every constraint, one under another
        half = alpha.tocoo()
        p, q = self._p[half.col], self._q[half.col]
        keys, row = np.unique(
            np.tile(half.row, 2).astype(np.int64) * n + np.r_[p, q], return_inverse=True
        )
        values = np.r_[half.data, half.data.conj()]
        stacked = sparse.csr_array((values, (row, np.r_[q, p])), shape=(keys.size, n))
        owner, rows = np.divmod(keys, n)
        starts = np.searchsorted(owner, np.arange(columns.size + 1))

        # In nanoseconds: a few for each pair of light terms; for a heavy constraint, the call, the
        # product WAW and reading it.
        heavy = _CALL_COST + n * n * (0.5 + np.diff(starts) / 15) + alpha.nnz
        by_entries, by_rows = (
            _split(np.diff(alpha.indptr), 1.0 if (self._p == self._q).all() else 3.0, heavy),
            _split(np.diff(starts), 2.0, heavy),
        )
        _, self._light, self._heavy = min(by_entries, by_rows, key=lambda split: split[0])
        self._terms: _EntryPairs | _RowPairs
        if self._light is by_entries[1]:
            self._terms = _EntryPairs(alpha[self._light], self._p, self._q, self._factor)
        else:
            chosen = np.isin(owner, self._light)
            self._terms = _RowPairs(stacked[chosen], rows[chosen], owner[chosen], self._factor / 2)
        self._all = alpha.toarray() if 5 * alpha.nnz > np.prod(shape) else alpha
        spans = [slice(starts[j], starts[j + 1]) for j in self._heavy]
        self._supports = [(rows[span], _compact(stacked[span][:, rows[span]])) for span in spans]
        self._schur = np.zeros((columns.size, columns.size))

    def matrices(self, W: Stack) -> Array:
        W, S = W[self._block], self._schur
        if self._light.size:
            self._fill_light(W)
        wanted, height = self._q * len(W) + self._p, max(1, _IMAGES // self._p.size)
        for top in range(0, self._heavy.size, height):
            supports = self._supports[top : top + height]
            images = np.empty((len(supports), wanted.size), dtype=W.dtype)
            for image, (rows, matrix) in zip(images, supports, strict=True):
                part = W[rows]
                half = matmul(matrix, part) if isinstance(matrix, np.ndarray) else matrix @ part
                matmul(part.conj().T, half).take(wanted, out=image, mode="clip")
            dense = isinstance(self._all, np.ndarray)
            traces = matmul(self._all, images.T) if dense else self._all @ images.T
            heavy = self._heavy[top : top + height]
            S[:, heavy] = self._factor * traces.real
            S[heavy] = self._factor * traces.real.T
        return S[None]

    def _fill_light(self, W: Stack) -> None:
        """The upper triangle between light constraints, a strip of rows at a time."""
        starts, light, strip_of = self._terms.starts, self._light, self._terms.strips(W)
        single, run = starts[-1] == light.size, light[-1] - light[0] + 1 == light.size
        top = 0
        while top < light.size:
            first = starts[top]
            room = first + _STRIP // (starts[-1] - first)
            end = max(top + 1, int(np.searchsorted(starts, room, "right")) - 1)
            strip = strip_of(slice(first, starts[end]), slice(first, None)).real
            if not single:
                strip = np.add.reduceat(strip, starts[top:-1] - first, axis=1)
                strip = np.add.reduceat(strip, starts[top:end] - first, axis=0)
            if run:
                self._schur[light[top] : light[end - 1] + 1, light[top] : light[-1] + 1] = strip
            else:
                self._schur[np.ix_(light[top:end], light[top:])] = strip
            top = end


class RankOnes:
    """A block with constraints ±vv'. Squaring v'Wv keeps digits that a sum over vv' would lose."""

    def __init__(self, field: RealField, entries: _Entries, factors: dict[int, Array]) -> None:
        """Each of `factors` is a sign, and then v."""
        self._block, self.index = int(entries.block[0]), np.unique(entries.column)[None]
        is_one, table = np.isin(self.index[0], [*factors]), np.array([*factors.values()])
        self._ones, self._others = np.flatnonzero(is_one), np.flatnonzero(~is_one)
        self._signs, self._vectors = table[:, 0], table[:, 1:].copy()
        rest = entries.where(~np.isin(entries.column, [*factors]))
        self._rest = LargeBlock(field, rest) if self._others.size else None
        where = np.searchsorted(self.index[0, self._others], rest.column) * field.order + rest.p
        shape = self._others.size * field.order, field.order
        stacked = sparse.csr_array((2 * rest.alpha, (where, rest.q)), shape)
        rows = np.flatnonzero(np.diff(stacked.indptr))
        self._stacked, (owner, self._rows) = stacked[rows], np.divmod(rows, field.order)
        self._starts = np.flatnonzero(np.diff(owner, prepend=-1))

    def matrices(self, W: Stack) -> Array:
        S, ones, others = np.empty((self.index.size,) * 2), self._ones, self._others
        images = matmul(W[self._block], self._vectors.T)
        S[np.ix_(ones, ones)] = matmul(self._vectors, images) ** 2 * np.outer(*[self._signs] * 2)
        if self._rest:
            S[np.ix_(others, others)] = self._rest.matrices(W)[0]
            terms = (self._stacked @ images) * images[self._rows]
            mixed = np.add.reduceat(terms, self._starts) * self._signs
            S[np.ix_(others, ones)], S[np.ix_(ones, others)] = mixed, mixed.T
        return S[None]


def _large_block(field: RealField, entries: _Entries) -> LargeBlock | RankOnes:
    n, counts, factors = field.order, np.bincount(entries.column), {}
    rows = np.bincount(entries.column[entries.p == entries.q], minlength=counts.size) // 2
    is_full = (rows > _FEW_ROWS) & (2 * counts == rows * (rows + 3)) & (type(field) is RealField)
    full = entries.where(is_full[entries.column])
    for own in np.split(np.argsort(full.column, kind="stable"), np.cumsum(counts[is_full]))[:-1]:
        _, p, q, column, alpha = full.where(own)
        values = np.where(p == q, 4 * alpha, alpha)  # a diagonal entry is listed twice
        first, v = p == (top := p.min()), np.zeros(n)
        v[q[first]] = values[first]
        is_product = abs(v[p] * v[q] - v[top] * values) < _SAME * abs(v[top] * values)
        if is_product.all() and np.count_nonzero(v) == rows[column[0]]:
            factors[int(column[0])] = np.r_[np.sign(v[top]), v / np.sqrt(abs(v[top]))]
    return RankOnes(field, entries, factors) if factors else LargeBlock(field, entries)


def _split(terms: Indices, pair_cost: float, heavy_cost: Array) -> tuple[float, Indices, Indices]:
    """The least cost, and the light and the heavy constraints that give it."""
    order = np.argsort(terms, kind="stable")
    costs = pair_cost * np.r_[0, np.cumsum(terms[order], dtype=float)] ** 2
    costs += np.r_[np.cumsum(heavy_cost[order][::-1])[::-1], 0]
    return costs.min(), np.sort(order[: costs.argmin()]), np.sort(order[costs.argmin() :])


def _compact(matrix: Matrix) -> Any:
    size = matrix.shape[0]
    return matrix if size > 64 and 30 * matrix.nnz < size**2 else matrix.toarray()


class _EntryPairs:
    """One term for each entry, listed constraint by constraint."""

    def __init__(self, alpha: Matrix, p: Indices, q: Indices, factor: float) -> None:
        self.starts, self._alpha, self._factor = alpha.indptr, alpha.data, factor
        self._p, self._q = p[alpha.indices], q[alpha.indices]

    def strips(self, W: Stack) -> Callable[[slice, slice], Any]:
        p, q, alpha = self._p, self._q, self._alpha
        if W.dtype.kind != "c" and (p == q).all():
            return partial(self._of_diagonals, W)
        left, right = W.take(p, axis=1) * (self._factor * alpha), W.take(q, axis=1)
        left_bar, right_bar = (left.conj(), right.conj()) if W.dtype.kind == "c" else (left, right)

        def strip(rows: slice, rest: slice) -> Any:
            first, second = left[q[rows], rest], right[q[rows], rest]
            first *= right_bar[p[rows], rest]
            second *= left_bar[p[rows], rest]
            first += second
            first *= alpha[rows, None]
            return first

        return strip

    def _of_diagonals(self, W: Stack, rows: slice, rest: slice) -> Any:
        strip = W[self._p[rows]].take(self._p[rest], axis=1)
        strip *= strip
        strip *= 2 * self._factor * self._alpha[rest]
        strip *= self._alpha[rows, None]
        return strip


class _RowPairs:
    """One term for each nonzero row: with T those rows of AW, the trace sums T[a, b] T[b, a]."""

    def __init__(self, stacked: Matrix, rows: Indices, owner: Indices, factor: float) -> None:
        self.starts = np.r_[np.flatnonzero(np.diff(owner, prepend=-1)), owner.size]
        self._stacked, self._rows = stacked * np.sqrt(factor), rows

    def strips(self, W: Stack) -> Callable[[slice, slice], Any]:
        T = self._stacked @ W
        transposed = T.T.copy()
        return lambda rows, rest: (
            T[rows].take(self._rows[rest], axis=1) * transposed[self._rows[rows], rest]
        )

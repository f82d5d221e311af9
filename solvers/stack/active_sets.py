"""Active-set Newton steps on a stack of LCPs over the orthant."""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array, Indices, Mask
from solvers.stack.chunk import Chunk, solved, times

_MOST_STEPS = 20  # by then the interior-point method would have ended
_PATIENCE = 2  # steps without fewer wrong signs, before Murty's rule breaks the cycle
_ROUNDED_ZERO = 1e-14  # of its datum: a negative s this small is a degenerate one


def active_sets(chunk: Chunk) -> None:
    (k, n), M, q = chunk.q.shape, chunk.M, chunk.q
    ids: Indices = np.arange(k)
    positive, fewest, misses = q < 0, np.full(k, n + 1), np.zeros(k, np.intp)
    found, ended = np.zeros((k, n)), np.zeros(k, dtype=bool)  # x - s
    for _ in range(_MOST_STEPS):
        chunk.iterations[ids] += 1
        x = _on_support(M, q, positive)
        values = np.where(positive, x, times(M, x) + q)
        wrong = values < -_ROUNDED_ZERO * abs(q) * ~positive
        count, finite = wrong.sum(axis=1), np.isfinite(values.sum(axis=1))
        done, going = np.flatnonzero(finite & (count == 0)), np.flatnonzero(finite & (count > 0))
        found[ids[done]] = np.where(positive[done], x[done], -np.maximum(values[done], 0))
        ended[ids[done]] = True
        if not going.size:
            break
        misses, fewest = np.where(count < fewest, 0, misses + 1), np.minimum(count, fewest)
        stuck = np.flatnonzero(misses > _PATIENCE)
        wrong[stuck] = np.arange(n) == wrong[stuck].argmax(axis=1)[:, None]
        ids, M, q, positive = ids[going], M[going], q[going], (positive ^ wrong)[going]
        fewest, misses = fewest[going], misses[going]
    if (ids := np.flatnonzero(ended)).size:
        chunk.offer(ids, np.maximum(found[ids], 0), np.maximum(-found[ids], 0))


def _on_support(M: Array, q: Array, positive: Mask) -> Array:
    """The x with s = 0 where `positive` holds. Supports of one size are solved together."""
    n, sizes, x = q.shape[1], positive.sum(axis=1), np.zeros(q.shape)
    for size in np.flatnonzero(np.bincount(sizes)[1:]) + 1:
        group = np.flatnonzero(sizes == size)
        columns: Indices = positive[group].nonzero()[1].reshape(-1, size)
        rows = group[:, None] * n + columns
        K = M.take(rows[:, :, None] * n + columns[:, None, :])
        x.put(rows, solved(K, -q.take(rows)))
    return x

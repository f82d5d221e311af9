"""Some problems of a stack, and the check that each must pass to be solved without `solve`.

The check is stricter than the judge of one problem, and needs no scaling: x and s must be
complementary to rounding, and each row must hold beside its own datum.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jordan import JordanAlgebra, Product
from jordan.arrays import TINY, Array, Indices, Mask
from solvers.judges.sizes import ALLOWANCE, UNSEEN
from solvers.problems import is_orthant

FEW = 4  # problems; fewer cost less in `solve` than the arrays' fixed overhead does
_SIZES_PER_DOUBLING = 4  # so at most a sixth of a stack is padding
_COMPLEMENTARY = 1e-13  # what a projection leaves of x - Π(x - s), where both have size 1


class Cones:
    """Copies of a cone as one algebra. Few counts are built, and a stack is padded to the next."""

    def __init__(self, V: JordanAlgebra) -> None:
        self.V, self.is_orthant, self._built = V, is_orthant(V), dict[int, JordanAlgebra]()

    def padded(self, ids: Indices) -> tuple[Indices, JordanAlgebra]:
        """The problems with some repeated, and the algebra for them all."""
        unit = 2 ** max(0, ids.size.bit_length() - _SIZES_PER_DOUBLING.bit_length())
        count = -(-ids.size // unit) * unit
        if count not in self._built:
            self._built[count] = Product(*[self.V] * count).kernel
        return np.resize(ids, count), self._built[count]

    def peak(self, values: Array) -> Array:
        """Each entry of each row replaced by the largest magnitude in its block."""
        if (blocks := self.V.blocks).widest <= 1:
            return abs(values)
        return np.maximum.reduceat(abs(values), blocks.starts, axis=1).take(blocks.owner, axis=1)

    def add_blocks(self, K: Array, act: Callable[[Array], Array]) -> Array:
        """K plus the matrices of a map of all the copies, which keeps their blocks apart."""
        blocks, n = self.V.blocks, self.V.dim
        starts = blocks.starts[blocks.owner]
        for j in range(blocks.widest):
            rows = np.flatnonzero(blocks.sizes[blocks.owner] > j)
            columns = act(np.tile(1.0 * (np.arange(n) - starts == j), len(K))).reshape(-1, n)
            K[:, rows, starts[rows] + j] += columns[:, rows]
        return K


class Chunk:
    def __init__(self, M: Array, q: Array, cones: Cones, tol: float) -> None:
        self.M, self.q, self.cones, self.tol = M, q, cones, tol
        self.x, self.s = np.zeros(q.shape), np.zeros(q.shape)
        self.solved, self.iterations = np.zeros(len(q), bool), np.zeros(len(q), np.intp)

    def offer(self, ids: Indices, x: Array, s: Array) -> Mask:
        """Keep the finite points that solve their problems, and say which those are."""
        M, q, peak = self.M[ids], self.q[ids], self.cones.peak
        miss, M = abs(times(M, x) + q - s), np.abs(M, out=M)
        data, X, S = peak(q), peak(x), peak(s)
        terms = peak(times(M, X)) + data + S
        rows = (miss + UNSEEN * terms <= ALLOWANCE * self.tol * _row_sizes(data, M, peak)).all(
            axis=1
        )
        # As in `solve`, the aim is tol beside the largest datum, however small that is.
        whole = np.sqrt((miss * miss).sum(axis=1)) <= self.tol * data.max(axis=1)
        passed: Mask = rows & whole & self._complementary(x / (X + TINY), s / (S + TINY))
        passed &= abs((x * s).sum(axis=1)) <= self.tol * (1 + data.max(axis=1)) * (
            1 + X.max(axis=1)
        )
        kept = ids[passed]
        self.x[kept], self.s[kept], self.solved[kept] = x[passed], s[passed], True
        return passed

    def _complementary(self, x: Array, s: Array) -> Mask:
        if self.cones.is_orthant:
            return np.asarray((np.minimum(x, s) == 0).all(axis=1))
        ids, W = self.cones.padded(np.arange(len(x)))
        partner = W.project((x - s)[ids].ravel()).reshape(ids.size, -1)[: len(x)]
        return np.asarray(abs(x - partner).max(axis=1) <= _COMPLEMENTARY)


def _row_sizes(data: Array, magnitudes: Array, peak: Callable[[Array], Array]) -> Array:
    """A row without a datum borrows the least one, scaled down if its own entries are smaller."""
    if data.all():
        return data
    entries, given = peak(magnitudes.max(axis=2)), np.where(data > 0, data, np.inf)
    least, ratio = (z.min(axis=1, keepdims=True) for z in (given, given / entries))
    return np.where(data > 0, data, np.nan_to_num(np.fmin(least, ratio * entries), posinf=0.0))


def times(M: Array, x: Array) -> Array:
    product: Array = np.einsum("kij,kj->ki", M, x)
    return product


def solved(K: Array, b: Array) -> Array:
    """Each system's solution, or NaN where its matrix is singular."""
    try:
        return np.asarray(np.linalg.solve(K, b[..., None])[..., 0], float)
    except np.linalg.LinAlgError:
        x, regular = np.full(b.shape, np.nan), np.linalg.slogdet(K)[0] != 0
        x[regular] = np.linalg.solve(K[regular], b[regular, :, None])[..., 0]
        return x

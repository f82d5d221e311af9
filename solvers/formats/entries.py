"""From a text file's table of entries to sparse matrices in packed coordinates."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices, Mask
from solvers.formats.limits import require_extent
from solvers.formats.text import Table
from solvers.support.checks import Matrix

ROOT_TWO = np.sqrt(2.0)


def packed_index(n: Any, i: Indices, j: Indices) -> Indices:
    """Where `Symmetric(n)` keeps the entries (i, j) and (j, i)."""
    low, high = np.minimum(i, j), np.maximum(i, j)
    index: Indices = low * n - low * (low + 1) // 2 + high
    return index


class Places(NamedTuple):
    coordinates: Indices
    values: Array
    below: Mask | None = None  # given in the lower triangle


class MatrixBlocks:
    """Symmetric blocks, packed one after another. A negative size is a diagonal block."""

    def __init__(self, sizes: list[int], what: str) -> None:
        dims = [n * (n + 1) // 2 if n > 0 else -n for n in sizes]
        self.dim = sum(dims)
        require_extent(self.dim, what)
        self.sizes = np.array(sizes, dtype=np.intp)
        self.starts = np.cumsum([0, *dims])[:-1]

    def places(self, table: Table, first: int = 0) -> Places:
        block = table.indices("block", self.sizes.size, first)
        size = self.sizes[block]
        i, j = table.indices("row", abs(size), first), table.indices("column", abs(size), first)
        table.refuse((size < 0) & (i != j), "an entry off the diagonal of a diagonal block")
        index = self.starts[block] + np.where(size < 0, i, packed_index(size, i, j))
        values = np.where(i == j, 1.0, ROOT_TWO) * table["value"]
        table.refuse(np.isinf(values), "the value is too large for packed coordinates")
        return Places(index, values, i > j)


def assemble(table: Table, places: Places, others: Indices, shape: tuple[int, int]) -> Matrix:
    """The matrix with the table's values at (places.coordinates, others), each given once.

    An entry and its equal mirror image count as one. Programs disagree on whether any other
    repeat adds or replaces, so it is refused.
    """
    below = np.zeros(others.size, dtype=bool) if places.below is None else places.below
    keys = 2 * (places.coordinates * shape[1] + others) + below
    order = np.argsort(keys, kind="stable")
    keys, values = keys[order], places.values[order]
    repeated = keys[1:] // 2 == keys[:-1] // 2
    clash = repeated & ((keys[1:] == keys[:-1]) | (values[1:] != values[:-1]))
    if clash.any():
        earlier, later = sorted(order[int(clash.argmax()) :][:2].tolist())
        raise ValueError(
            f"line {table.line_number(later)}: duplicate of the entry on line "
            f"{table.line_number(earlier)}, which is ambiguous; give each entry once"
        )
    kept = np.delete(order, 1 + np.flatnonzero(repeated))
    positions = places.coordinates[kept], others[kept]
    return sparse.csr_array((places.values[kept], positions), shape=shape)

"""The named arrays of a MAT or NPZ file, checked as they are taken out."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jordan.arrays import Array, Indices, real, vector
from solvers.formats.limits import require_entries, require_extent
from solvers.support.checks import Matrix


class Unread(NamedTuple):
    """A value that is an error only if the problem needs it."""

    reason: str
    text: str = ""  # what a MAT file's characters spell


UNUSED = Unread("is not part of any layout")
IS_COMPLEX = Unread("is complex, but only real data are supported")
NOT_NUMBERS = Unread("must be a numeric array, not text, a cell, an object or a struct array")
DEEPEST_STRUCT = 3  # no layout nests further, and a file's own nesting has no limit


def characters(codes: NDArray[Any]) -> Unread:
    """MATLAB's text, with `?` for whatever is not ASCII."""
    letters = np.where((codes >= 0) & (codes < 128), codes, ord("?")).astype(np.uint8)
    return Unread(NOT_NUMBERS.reason, letters.tobytes().decode())


class Stored(dict[str, Any]):
    """A struct's fields are named `K.l`, `K.q`, ..."""

    def has(self, *names: str) -> bool:
        return all(name in self for name in names)

    def _value(self, name: str) -> Any:
        if name not in self:
            raise ValueError(f"the array {name} is missing")
        if isinstance(self[name], Unread):
            raise ValueError(f"{name} {self[name].reason}")
        return self[name]

    def matrix(self, name: str) -> Matrix:
        """Floats, dense or sparse."""
        value = self._value(name)
        if value.dtype.kind == "c":
            raise ValueError(f"{name} {IS_COMPLEX.reason}")
        return value if sparse.issparse(value) else real(value, name)

    def optional_matrix(self, name: str) -> Matrix:
        return self.matrix(name) if name in self else None

    def vector(self, name: str, length: int | None = None) -> Array:
        value = self.matrix(name)
        if sum(extent > 1 for extent in value.shape) > 1:  # before a sparse one is made dense
            raise ValueError(f"{name} must be a vector, but has shape {value.shape}")
        return vector(value, name, length)

    def number(self, name: str) -> float:
        return float(self.vector(name, 1)[0])

    def counts(self, name: str, length: int | None = None) -> Indices:
        values = self.vector(name, length)
        if not ((values >= 0) & (values <= 2**53) & (values == np.floor(values))).all():
            raise ValueError(f"{name} must hold whole numbers from 0 to 2^53")
        return values.astype(np.intp)

    def count(self, name: str) -> int:
        return int(self.counts(name, 1)[0])

    def text(self, name: str) -> str:
        value = self._value(name)
        if value.dtype.kind not in "US" or value.size != 1:
            raise ValueError(f"{name} must be one string")
        wide = "utf-32-be" if value.dtype.str[0] == ">" else "utf-32-le"
        encoding = "utf-8" if value.dtype.kind == "S" else wide
        return str(value.tobytes().decode(encoding, errors="replace")).rstrip("\0")


def require_shape(name: str, shape: tuple[int, ...], *, dense: bool) -> None:
    if min(shape, default=0) < 0 or max(shape, default=0) > 2**53 or len(shape) > 8:
        raise ValueError(f"{name} claims the impossible shape {shape[:9]}")
    what = f"{name}, of shape {shape},"
    if dense and 0 not in shape:
        require_entries(math.prod(shape), what)
    else:
        require_extent(sum(shape), what)


def compressed_rows(
    name: str, shape: tuple[int, int], pointers: NDArray[Any], indices: NDArray[Any], data: Any
) -> Matrix:
    """A CSR array from untrusted parts, which SciPy would follow out of bounds.

    `indices` and `data` may have unused room at the end.
    """
    require_shape(name, shape, dense=False)
    pointers, indices = _whole(name, pointers), _whole(name, indices)
    if pointers.size != shape[0] + 1 or pointers[0] or (pointers[1:] < pointers[:-1]).any():
        raise ValueError(f"the sparse matrix {name} is damaged: its pointers are out of order")
    count = int(pointers[-1])
    if count > min(indices.size, data.size):
        raise ValueError(f"the sparse matrix {name} is damaged: some entries are missing")
    if not within(indices[:count], shape[1]):
        raise ValueError(f"the sparse matrix {name} is damaged: an index is out of range")
    return sparse.csr_array((real(data[:count], name), indices[:count], pointers), shape=shape)


def within(indices: NDArray[Any], extent: int) -> bool:
    return bool(((indices >= 0) & (indices < extent) & (indices == np.floor(indices))).all())


def _whole(name: str, values: NDArray[Any]) -> Indices:
    whole = values.astype(np.intp)
    if (whole != values).any():
        raise ValueError(f"the sparse matrix {name} is damaged: an index is not a whole number")
    return whole

"""Turning what users have into float64 arrays, or saying why not."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
_FLOAT = np.dtype(np.float64)
TINY = 1e-300  # keeps a divisor from 0, and its reciprocal finite


def numeric(value: Any, name: str) -> NDArray[Any]:
    """`value` as a dense array of real or complex numbers, copied only if it must be."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    if isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise ValueError(f"{name} has masked entries; fill them in first")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is ragged; give every row the same length") from None
    if array.dtype.kind in "biufc":
        return array
    if array.dtype.kind == "O" and not any(v is None or isinstance(v, str) for v in array.flat):
        try:
            return array.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            pass
    raise TypeError(f"{name} must hold numbers; convert it to an array of floats")


def real(value: Any, name: str) -> Array:
    """`value` as a native float64 array of any shape."""
    array = numeric(value, name)
    if array.dtype.kind == "c":
        raise TypeError(
            f"{name} is complex, but must be real; take its .real, or for a Hermitian matrix "
            "use Hermitian(n).pack"
        )
    return array.astype(np.float64, copy=False)


def vector(value: Any, name: str, length: int | None = None) -> Array:
    """`value` as a flat array. Rows and columns are flattened; matrices are refused."""
    array = value if type(value) is np.ndarray and value.dtype == _FLOAT else real(value, name)
    if array.ndim != 1:
        if sum(extent > 1 for extent in array.shape) > 1:
            raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
        array = array.reshape(-1)
    if length is not None and array.size != length:
        raise ValueError(f"{name} must have length {length}, but has length {array.size}")
    return array


def whole_number(value: Any, name: str, least: int = 0) -> int:
    """`value` as an int that is at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return operator.index(value)


def largest(values: NDArray[Any]) -> float:
    """The largest magnitude: 0 for an empty array, NaN if there is one."""
    sizes = np.asarray(np.abs(values))
    # On a short array, argmax takes a third of the time of a reduction. It too stops at a NaN.
    return float(sizes.item(sizes.argmax())) if sizes.size else 0.0


def smallest(values: NDArray[Any]) -> float:
    """The least value: infinity for an empty array, NaN if there is one."""
    values = np.asarray(values)
    return float(values.item(values.argmin())) if values.size else np.inf


def runs(starts: Indices, lengths: Indices) -> Indices:
    """The ranges `start, ..., start + length - 1`, one after another."""
    ends = np.cumsum(lengths)
    total = int(ends[-1]) if ends.size else 0
    indices: Indices = np.arange(total) + np.repeat(starts - (ends - lengths), lengths)
    return indices

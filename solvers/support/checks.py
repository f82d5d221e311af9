"""Checks of users' arguments. Each returns a clean value or names the argument and the cause."""

from __future__ import annotations

import importlib
import math
import numbers
from copy import copy
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from jordan import JordanAlgebra, Orthant
from jordan.arrays import Array, real, vector

Matrix = (
    Any  # a C-ordered float64 array, or a canonical scipy.sparse.csr_array; at times an Operator
)
_Stored = TypeVar("_Stored")

_ALWAYS_FORMED = 400  # columns; up to here, dense solves cost about what Krylov ones do
_FLOAT = np.dtype(np.float64)
_ONE_THREAD = 10_000  # entries that BLAS adds up without waking its threads


def finite_vector(value: Any, name: str, length: int | None = None) -> Array:
    """A read-only copy."""
    return _checked_copy(vector(value, name, length), name)


def _checked_copy(array: Array, name: str) -> Array:
    array = _finite(array.copy(), name)
    array.setflags(write=False)
    return array


def _is_plain(value: Any, ndim: int) -> bool:
    """Whether it needs no conversion. Converting would outlast a small problem's solve."""
    return type(value) is np.ndarray and value.dtype == _FLOAT and value.ndim == ndim


def _is_clean_csr(value: Any) -> bool:
    """Whether its rows are sorted, with no duplicates and no stored zeros."""
    if type(value) is not sparse.csr_array or value.ndim != 2 or not _is_plain(value.data, 1):
        return False
    is_whole = value.indptr[-1] == np.count_nonzero(value.data) == value.indices.size
    return bool(is_whole and value.data.size == value.indices.size and value.has_canonical_format)


def finite_matrix(value: Any, name: str, rows: int | None, cols: int | None) -> Matrix:
    """A read-only copy; sparse stays sparse. `None` leaves an extent open."""
    if _is_plain(value, 2) and value.shape == (rows, cols):
        return _checked_copy(value, name)
    if _is_clean_csr(value) and value.shape == (rows, cols):
        matrix = copy(value)  # SciPy's own copy checks it all again, which outlasts a small solve
        matrix.data = _checked_copy(value.data, name)
        matrix.indices, matrix.indptr = value.indices.copy(), value.indptr.copy()
    elif sparse.issparse(value) and value.ndim == 2:
        _require_shape(value.shape, name, rows, cols)
        if value.dtype != np.float64:
            # Convert before duplicates are summed, or small integers wrap round.
            value = value.tocoo()
            value = sparse.coo_array((real(value.data, name), value.coords), shape=value.shape)
        matrix = sparse.csr_array(value, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        frozen(_finite(matrix.data, name))
    else:
        matrix = real(value, name)
        if matrix.ndim < 2 and matrix.size == 0:
            matrix = matrix.reshape((0, cols or 0) if not rows else (rows, 0))
        elif matrix.ndim < 2 and (matrix.size == 1 or 1 in (rows, cols) or cols is None):
            matrix = matrix.reshape((1, -1) if rows == 1 else (-1, 1))
        matrix = frozen(_finite(np.array(matrix, order="C"), name))
        _require_shape(matrix.shape, name, rows, cols)
    return matrix


def linear_map(value: Any, name: str, rows: int, cols: int) -> Matrix:
    """A matrix as `finite_matrix` gives it, or an operator that is too large to form."""
    if type(value) is np.ndarray:
        return finite_matrix(value, name, rows, cols)
    if callable(value) and not is_operator(value):
        raise TypeError(
            f"{name} is a function; wrap it as cone.operator(f), or as a LinearOperator"
        )
    if not is_operator(value):
        return finite_matrix(value, name, rows, cols)
    from solvers.support.operators import checked_operator  # scipy.sparse.linalg is slow to import

    _require_shape(tuple(value.shape), name, rows, cols)
    A = checked_operator(value, name)
    if cols <= _ALWAYS_FORMED:
        A = A.toarray()
    return A if is_operator(A) else finite_matrix(A, name, rows, cols)


def is_operator(value: Any) -> bool:
    return hasattr(value, "matvec") and hasattr(value, "shape")


def _require_shape(shape: tuple[int, ...], name: str, rows: int | None, cols: int | None) -> None:
    if len(shape) != 2 or rows not in (None, shape[0]) or cols not in (None, shape[1]):
        wanted = ", ".join("any" if extent is None else str(extent) for extent in (rows, cols))
        raise ValueError(
            f"{name} must have shape ({wanted}) to fit the other arguments, but has shape {shape}"
        )


@lru_cache(maxsize=64)
def _orthant(dim: int) -> Orthant:
    return Orthant(dim)


def cone_of(cone: Any, dim: int, why: str) -> JordanAlgebra:
    if cone is None:
        return _orthant(dim)
    if not isinstance(cone, JordanAlgebra):
        raise TypeError(
            f"cone must be an algebra such as Orthant({dim}) or Product(*factors), "
            f"not {type(cone).__name__}"
        )
    if cone.dim != dim:
        raise ValueError(f"cone has dimension {cone.dim}, but must have {dim}: {why}")
    return cone


def number(
    value: Any, name: str, low: float = -math.inf, high: float = math.inf, *, closed: bool = False
) -> float:
    """Check that a parameter is a finite number in an interval.

    Parameters
    ----------
    value : object
        The value to check.
    name : str
        The name of the parameter, for the message of the error.
    low : float, default -inf
        The value must be above this.
    high : float, default inf
        The value must be below this.
    closed : bool, default False
        Whether the value may also equal `low`.

    Returns
    -------
    float
        The value, as a float.

    Raises
    ------
    TypeError
        If the value is not a real number. True and False do not count as numbers.
    ValueError
        If the value is NaN or is outside the interval.

    Examples
    --------
    >>> number(2, "theta", 0, 1)
    Traceback (most recent call last):
        ...
    ValueError: theta must be a finite number in (0, 1), not 2
    """
    if type(value) is not float and (
        isinstance(value, bool) or not isinstance(value, numbers.Real)
    ):
        raise TypeError(f"{name} must be a number, not {value!r}")
    result = float(value)
    if not (low < result < high or (closed and result == low)):
        interval = f"{'[' if closed else '('}{low:g}, {high:g})"
        raise ValueError(f"{name} must be a finite number in {interval}, not {value!r}")
    return result


def optional_import(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module}, from the '{extra}' extra of jordan-ipm: "
            f'run pip install ".[{extra}]" in a clone of the project'
        ) from error


class NotFiniteError(ValueError):
    """In a problem that the solver posed itself, this means overflow, not bad input."""


def is_finite(array: Array) -> bool:
    if 0 < array.size <= _ONE_THREAD and blas.dasum(array.ravel()) < math.inf:
        return True  # in a fifth of the time
    return bool(np.isfinite(array).all())


def _finite(array: Array, name: str) -> Array:
    if not is_finite(array):
        raise NotFiniteError(f"{name} holds NaN or infinity; every entry must be a finite number")
    return array


def frozen(array: _Stored) -> _Stored:
    """A dense or sparse array, made read-only."""
    entries: Any = array
    (entries if isinstance(entries, np.ndarray) else entries.data).setflags(write=False)
    return array

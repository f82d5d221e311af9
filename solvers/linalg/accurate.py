"""b + Ax with the error of one rounding, however much its terms cancel.

Each product is split into two floats that add up to it (Dekker). In each row, the leading parts are
then cut at one common bit, so that they add up exactly (Rump, Ogita and Oishi). What is left is
some 2⁻⁵⁰ of the terms, and its rounding is negligible.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import Array
from solvers.support.checks import Matrix
from solvers.support.matrices import row_indices

UNIT_ROUNDOFF = 2.0**-53
_LEADING_BITS = np.int64(-(2**27))  # a mask that keeps 26 of a float's 53 bits


def accurate_image(A: Matrix, x: Array, b: Array | float = 0.0) -> Array:
    A = sparse.csr_array(A)
    size = A.shape[0]
    products, errors = _exact_products(A.data, x[A.indices])
    rows = np.concatenate([row_indices(A), np.arange(size)])
    terms = np.concatenate([products, np.broadcast_to(b, size)])
    cuts = np.ldexp(2.0, np.frexp(np.bincount(rows, abs(terms), size))[1])[rows]
    leading = (cuts + terms) - cuts
    rest = terms - leading
    rest[: errors.size] += errors
    sums = np.bincount(rows, leading, size) + np.bincount(rows, rest, size)
    return np.asarray(sums, dtype=float)


def _exact_products(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded products, and what the rounding lost."""
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    products = a * b
    errors = (a_high * b_high - products) + a_high * b_low + a_low * b_high + a_low * b_low
    return products, errors


def _halves(values: Array) -> tuple[Array, Array]:
    high = (np.ascontiguousarray(values).view(np.int64) & _LEADING_BITS).view(np.float64)
    return high, values - high

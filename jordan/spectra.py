"""Spectral decompositions at any scale, from a `spectral` that may only suit ordinary sizes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from jordan.arrays import Array, Indices
from jordan.frame import Frame
from jordan.ranges import exponents, has_ordinary_blocks

if TYPE_CHECKING:
    from jordan.algebra import JordanAlgebra


class AnyScale:
    """Marks an algebra whose own `spectral` works at any scale, and keeps a NaN."""


def decompose(V: JordanAlgebra, x: Array) -> tuple[Array, Frame]:
    """`V.spectral(x)`, by λ(2ᵏx̄) = 2ᵏλ(x̄). NaN or infinity never reaches a user's `spectral`."""
    if isinstance(V, AnyScale) or has_ordinary_blocks(V.blocks, x):
        return _spectral(V, x)
    if not np.isfinite(x).all():
        return np.full(V.rank, np.nan), Frame(V.rank, V.dim, lambda _: np.full(V.dim, np.nan))
    k = exponents(V.blocks, x)
    values, frame = _spectral(V, np.ldexp(x, -k))
    return np.ldexp(values, for_eigenvalues(V, k)), frame


def for_eigenvalues(V: JordanAlgebra, k: Indices) -> Indices:
    """The blocks' exponents, given for each coordinate, as one for each eigenvalue."""
    return np.rint(_spectral(V, k * V.identity())[0]).astype(np.intp)


def _spectral(V: JordanAlgebra, x: Array) -> tuple[Array, Frame]:
    values, frame = V.spectral(x)
    return np.asarray(values, dtype=np.float64), Frame.of(frame)

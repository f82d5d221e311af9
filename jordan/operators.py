"""L(x), P(x) and users' maps as SciPy linear operators."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from jordan.arrays import Array, largest

if TYPE_CHECKING:
    from jordan.algebra import JordanAlgebra


class SelfAdjointOperator(LinearOperator):  # type: ignore[misc]
    """A symmetric linear map that is applied, and stored only by `toarray`."""

    def __init__(self, dim: int, apply: Callable[[Array], Array]) -> None:
        super().__init__(np.float64, (dim, dim))
        self._apply = apply

    def _matvec(self, y: Any) -> Array:
        return self._apply(np.asarray(y).reshape(-1))

    def _adjoint(self) -> SelfAdjointOperator:
        return self

    _transpose = _adjoint

    def toarray(self) -> Array:
        matrix = np.eye(self.shape[0])
        for row in matrix:
            row[:] = self._apply(row)
        return matrix


class NaturalMap(LinearOperator):  # type: ignore[misc]
    """A function of an algebra's natural forms, as a map of its coordinates."""

    def __init__(
        self, V: JordanAlgebra, f: Callable[[Any], Any], adjoint: Callable[[Any], Any] | None
    ) -> None:
        if not callable(f) or not (adjoint is None or callable(adjoint)):
            raise TypeError("f and adjoint must be functions, such as lambda X: A @ X + X @ A.T")
        super().__init__(np.float64, (V.dim, V.dim))
        self._V, self._f, self._f_adjoint = V, f, adjoint

    def _applied(self, f: Callable[[Any], Any], name: str, x: Any) -> Array:
        V, x = self._V, np.asarray(x).reshape(-1)
        image = f(V.unpack(x))
        with suppress(TypeError, ValueError):
            return V.pack(image)
        if not np.isfinite(x).all():
            return np.full(V.dim, np.nan)
        # Where f nearly cancels, its rounding looks like asymmetry. At other points it does not.
        other = largest(x) * V.random(0)
        images = [f(V.unpack(z)) for z in (x + other, other)]
        try:
            return V.pack(images[0]) - V.pack(images[1])
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} must return an element of {V!r}: {error}") from error

    def _matvec(self, x: Any) -> Array:
        return self._applied(self._f, "f", x)

    def _rmatvec(self, x: Any) -> Array:
        if self._f_adjoint is None:
            raise NotImplementedError("this operator was made without an adjoint")
        return self._applied(self._f_adjoint, "adjoint", x)

    def toarray(self) -> Array:
        matrix = np.eye(self.shape[0], order="F")
        for column in matrix.T:
            column[:] = self._matvec(column)
        return matrix

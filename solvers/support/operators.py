"""Linear maps that are known only by their action."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from jordan.arrays import Array, Indices, largest, real
from solvers.support.probes import probes

_NOT_LINEAR = 1e-9  # of the images: far above rounding, and small enough for tol to see
_DIAGONAL = 1e-15  # how far two quotients of rounded products may differ
_SPARSE = 0.05  # the share of nonzero entries below which a formed matrix is stored sparse


class Operator(LinearOperator):  # type: ignore[misc]
    """diag(rows) A diag(cols), for a user's A. It hands A copies, and checks what comes back."""

    def __init__(self, A: Any, name: str, rows: Any = 1.0, cols: Any = 1.0) -> None:
        super().__init__(np.float64, A.shape)
        self._A, self._name, self._rows, self._cols = A, name, rows, cols

    def _matvec(self, x: Any) -> Array:
        return self._applied(self._A.matvec, self._rows, self._cols * np.ravel(x), self.shape[0])

    def _rmatvec(self, x: Any) -> Array:
        return self._applied(self._A.rmatvec, self._cols, self._rows * np.ravel(x), self.shape[1])

    def _applied(self, function: Any, factors: Any, x: Array, size: int) -> Array:
        image = real(function(x), f"the value of {self._name}")
        if image.size != size:
            raise ValueError(f"{self._name} must return {size} numbers, but returned {image.size}")
        scaled: Array = factors * image.reshape(-1)
        return scaled

    def scaled(self, rows: Any, cols: Any) -> Operator:
        return Operator(self._A, self._name, rows * self._rows, cols * self._cols)

    def among(self, kept: Indices) -> Operator:
        """The rows and columns with these numbers."""

        def restricted(function: Callable[[Array], Array], x: Array) -> Array:
            whole = np.zeros(self.shape[1])
            whole[kept] = np.ravel(x)
            return function(whole)[kept]

        maps = partial(restricted, self._matvec), partial(restricted, self._rmatvec)
        return Operator(LinearOperator((kept.size,) * 2, *maps, dtype=float), self._name)

    def __neg__(self) -> Operator:
        return self.scaled(-1.0, 1.0)

    def toarray(self) -> Array:
        matrix = np.empty(self.shape)
        for j in range(self.shape[1]):
            matrix[:, j] = self._column(j)
        return matrix

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self.toarray()

    def _column(self, j: int) -> Array:
        return self._matvec(np.eye(1, self.shape[1], j)[0])

    def formed(self) -> Any:
        """The matrix: dense, or sparse if most of it is 0."""
        matrix = self.toarray()
        return (
            matrix if np.count_nonzero(matrix) > _SPARSE * matrix.size else sparse.csr_array(matrix)
        )

    def has_adjoint(self) -> bool:
        try:
            self._rmatvec(np.zeros(self.shape[0]))
        except (NotImplementedError, AttributeError):
            return False
        return True


def checked_operator(value: Any, name: str) -> Any:
    """An `Operator` that has passed for linear, or a sparse matrix if it is diagonal."""
    A = Operator(value, name)
    x, y = probes(A.shape[1])[:2]
    try:
        Ax, Ay, mixed, zero = (A @ z for z in (x, y, 3 * y - x / 2, 0 * x))
    except ValueError as error:
        raise ValueError(f"{name}, of shape {A.shape}, could not be applied: {error}") from error
    if not np.isfinite([Ax, Ay, mixed, zero]).all():
        raise ValueError(f"{name} returned NaN or infinity; it must be a linear map")
    miss, size = largest(mixed - 3 * Ay + Ax / 2), largest(Ax) + largest(Ay)
    if zero.any() or miss > _NOT_LINEAR * size:
        raise ValueError(
            f"{name} is not linear: "
            + (
                "it does not map 0 to 0; a constant term belongs in q"
                if zero.any()
                else f"it misses a sum by {miss / size:.0e} of its size; is it in double precision?"
            )
        )
    if A.shape[0] == A.shape[1] and (abs(Ax / x - Ay / y) <= _DIAGONAL * abs(Ax / x)).all():
        return sparse.diags_array(A @ np.ones(x.size), format="csr")
    if A.has_adjoint():
        z = probes(A.shape[0])[2]
        if not abs(z @ Ax - A.rmatvec(z) @ x) <= _NOT_LINEAR * (abs(z) @ abs(Ax)):
            raise ValueError(f"the adjoint of {name} is not its transpose; mend it, or give none")
    return A

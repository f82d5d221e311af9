"""Programs that were stated with two-sided rows, and the names that their author gave them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices, vector
from solvers.support.checks import Matrix, finite_matrix, finite_vector


class Naming(NamedTuple):
    """Row i of the program adds `signs[i]` times its y to the dual number `owners[i]`.

    `duals` gives these numbers names, in order: each name has a count, or None for one number.
    """

    variables: tuple[str, ...]
    duals: tuple[tuple[str, int | None], ...]
    owners: Indices
    signs: Array

    def named_variables(self, x: Array) -> dict[str, float] | None:
        return dict(zip(self.variables, x.tolist(), strict=True)) if self.variables else None

    def named_duals(self, y: Array) -> dict[str, Any]:
        ends = np.cumsum([0, *(1 if count is None else count for _, count in self.duals)])
        values = np.bincount(self.owners, self.signs * y, ends[-1]) + 0.0
        return {
            name: float(values[first]) if count is None else values[first : first + count]
            for (name, count), first in zip(self.duals, ends, strict=False)
        }


class OneSided(NamedTuple):
    """Ax + s = b, whose row i is `signs[i]` times the two-sided row `owners[i]`."""

    A: Matrix
    b: Array
    equalities: int
    owners: Indices
    signs: Array


def one_sided(A: Matrix, lower: Array, upper: Array) -> OneSided:
    """lower ≤ Ax ≤ upper as equalities, then finite upper bounds, then finite lower bounds."""
    fixed = np.flatnonzero(lower == upper)
    above, below = (np.flatnonzero((lower != upper) & np.isfinite(x)) for x in (upper, lower))
    rows = sparse.vstack([A[fixed], A[above], -A[below]], format="csr")
    b = np.r_[upper[fixed], upper[above], 0.0 - lower[below]]
    signs = np.repeat([1.0, -1.0], [fixed.size + above.size, below.size])
    return OneSided(rows, b, fixed.size, np.r_[fixed, above, below], signs)


def qp_rows(n: int, G: Any, h: Any, A: Any, b: Any, lb: Any, ub: Any) -> tuple[OneSided, Naming]:
    """Gx ≤ h, Ax = b and lb ≤ x ≤ ub, with the duals named as in qpsolvers."""
    for matrix, side, names in [(G, h, "Gh"), (A, b, "Ab")]:
        if (matrix is None) != (side is None):
            raise ValueError(f"{names[0]} and {names[1]} must be given together")
    h = _bound([] if h is None else h, "h", np.inf)
    b = finite_vector([] if b is None else b, "b")
    G, A = (
        sparse.csr_array(finite_matrix([] if matrix is None else matrix, name, side.size, n))
        for matrix, side, name in [(G, h, "G"), (A, b, "A")]
    )
    lower = np.r_[np.full(h.size, -np.inf), b, _bound(lb, "lb", -np.inf, n)]
    upper = np.r_[h, b, _bound(ub, "ub", np.inf, n)]
    rows = one_sided(sparse.vstack([G, A, sparse.eye_array(n)], format="csr"), lower, upper)
    duals = ("z", h.size), ("y", b.size), ("z_box", n)
    return rows, Naming((), duals, rows.owners, rows.signs)


def _bound(value: Any, name: str, absent: float, length: int | None = None) -> Array:
    value = absent if value is None else value
    if length is not None and np.ndim(value) == 0:
        value = [value] * length
    bound = vector(value, name, length)
    if not (np.isfinite(bound) | (bound == absent)).all():
        raise ValueError(f"{name} holds NaN or {-absent:+}, which is not a bound")
    return bound

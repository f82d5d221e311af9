"""Quadratic and linear programs with two-sided bounds, as in Maros-Mészáros and Netlib."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from scipy import sparse

from jordan.arrays import Array
from solvers.formats.cone_fields import has_cone
from solvers.formats.leftovers import LOWER, UPPER
from solvers.formats.stored import Stored
from solvers.problems import changed
from solvers.problems.naming import one_sided
from solvers.problems.program import ConicProgram
from solvers.support.checks import Matrix, finite_matrix, finite_vector

INFINITE = 9e19  # the collections write 1e20, which arithmetic may have left a little smaller


def quadratic_program(stored: Stored) -> ConicProgram:
    """Minimise ½x'Px + q'x + r with l ≤ Ax ≤ u, and any bounds on x."""
    if has_cone(stored):
        raise ValueError("K would be ignored: the layout P, q, A, l, u has no cone")
    q = finite_vector(stored.vector("q"), "q")
    lower = _bounds(stored, "l", None, -1)
    upper = _bounds(stored, "u", lower.size, 1)
    A = _constraints(stored, lower.size, q.size)
    if any(names := bound_names(stored, "lu")):
        least, most = _variable_bounds(stored, names, q.size, -np.inf)
        A = sparse.vstack([A, sparse.eye_array(q.size)], format="csr")
        lower, upper = np.r_[lower, least], np.r_[upper, most]
    A, b, equalities, *_ = one_sided(A, lower, upper)
    P, offset = stored.matrix("P"), stored.number("r") if "r" in stored else 0.0
    P = None if 0 in P.shape else P
    return ConicProgram(q, A, b, equalities=equalities, P=P, offset=offset)


def linear_program(stored: Stored) -> ConicProgram:
    """Minimise c'x with Ax = b and lo ≤ x ≤ hi."""
    c, b = stored.vector("c"), finite_vector(stored.vector("b"), "b")
    lower, upper = _variable_bounds(stored, bound_names(stored), c.size, 0.0)
    both = [_constraints(stored, b.size, c.size), sparse.csr_array(sparse.identity(c.size))]
    A, b, equalities, *_ = one_sided(
        sparse.vstack(both, format="csr"), np.r_[b, lower], np.r_[b, upper]
    )
    program = ConicProgram(c, A, b, equalities=equalities)
    z0 = float(stored.vector("z0").sum()) if "z0" in stored else 0.0
    return changed(program, note=f"the objective leaves out z0 = {z0!r}") if z0 else program


def bound_names(stored: Stored, taken: Collection[str] = ()) -> list[str]:
    """The arrays that hold the lower and the upper bounds of x; "" for one that is absent."""
    found = [[n for n in side if n in stored and n not in set(taken)] for side in (LOWER, UPPER)]
    return [names[0] if names else "" for names in found]


def _variable_bounds(
    stored: Stored, names: list[str], length: int, default_lower: float
) -> tuple[Array, Array]:
    def side(name: str, sign: int, default: float) -> Array:
        if not name or 0 in stored.matrix(name).shape:
            return np.full(length, default)
        return _bounds(stored, name, length, sign)

    return side(names[0], -1, default_lower), side(names[1], 1, np.inf)


def _constraints(stored: Stored, rows: int, columns: int) -> Matrix:
    A = stored.matrix("A")
    if not rows and 0 in A.shape:
        return sparse.csr_array((0, columns))
    return sparse.csr_array(finite_matrix(A, "A", rows, columns))


def _bounds(stored: Stored, name: str, length: int | None, side: int) -> Array:
    bounds = stored.vector(name, length)
    if not (side * bounds > -INFINITE).all():
        raise ValueError(f"{name} holds NaN or {-side * np.inf:+}, which is not a bound")
    return np.where(side * bounds >= INFINITE, side * np.inf, bounds)

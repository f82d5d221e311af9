"""Newton's method on x = Π(x - Mx - q), over the orthant or a box.

Each step solves only for the variables that are off their bounds, and the last one is exact.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Mask, largest
from jordan.blas import matvec
from solvers.linalg.dense import lu, lu_flops
from solvers.linalg.sparse import pivoted_lu
from solvers.problems import SCHLCP, Point
from solvers.support.checks import Matrix
from solvers.support.matrices import is_dense
from solvers.support.tally import count_factorisation

FIRST_STEPS = 15  # beyond this, the interior-point method is the faster


Box = tuple[Array, Array] | tuple[float, float]
Basic = Callable[[Array, Mask], Point]  # from the x at bounds, and the set of those off them
ORTHANT: Box = 0.0, np.inf


def basic_in(M: Matrix, q: Array) -> Basic:
    """For s = Mx + q."""

    def basic(x: Array, is_free: Mask) -> Point:
        if (chosen := is_free.nonzero()[0]).size:
            rows, rhs = M.take(chosen, 0) if is_dense(M) else M[chosen], -q[chosen]
            solve = lu(rows.take(chosen, 1)) if is_dense(M) else pivoted_lu(rows[:, chosen])
            x[chosen] = solve(rhs - matvec(rows, x) if x.any() else rhs)
        s = matvec(M, x) + q
        s[chosen] = 0.0
        return Point(x, s, q[:0])

    return basic


def basic_flops(M: Matrix) -> float:
    """Those of a dense basis that holds half of the variables."""
    return lu_flops(M.shape[0] / 2) if is_dense(M) else 0.0


def horizontal_basic(problem: SCHLCP) -> Basic:
    """For Qx + Rs + Fy = q over the orthant: each pair gives the basis a column of Q or of R."""
    n, blocks = problem.cone.dim, [problem.Q, problem.R, *([problem.F] if problem.free else [])]
    columns = sparse.hstack([sparse.csc_array(block) for block in blocks], "csc")

    def basic(x: Array, is_free: Mask) -> Point:
        chosen = np.r_[np.arange(n) + n * ~is_free, 2 * n : columns.shape[1]]
        z = pivoted_lu(columns[:, chosen])(problem.q)
        return Point(np.where(is_free, z[:n], 0.0), np.where(is_free, 0.0, z[:n]), z[n:])

    return basic


def active_set_steps(
    basic: Basic, guess: Array, patience: int, box: Box
) -> Iterator[tuple[Point, float]]:
    """Each step's point, cut back to the box, with the size of the cut. `guess` is for x - s.

    Ends when the count of wrong signs has not fallen for `patience` steps. A set that comes round
    again is left by Murty's rule, one index at a time, which ends on every P-matrix.
    """
    (lower, upper), seen, fewest, misses = box, set(), guess.size + 1, 0
    sides = 1.0 * (guess <= lower) - (guess >= upper)  # the sign that s must have
    while misses <= patience:
        count_factorisation()
        try:
            x, s, y = basic(np.where(sides > 0, lower, np.where(sides < 0, upper, 0.0)), sides == 0)
        except np.linalg.LinAlgError:
            return
        inside, pulled = np.minimum(np.maximum(x, lower), upper), sides * s < 0
        cut = inside - x + s * pulled
        yield Point(inside, np.where(pulled, 0.0, s), y), largest(cut)

        wrong = cut != 0
        if not (count := int(np.count_nonzero(wrong))):
            return
        fewest, misses = min(fewest, count), 0 if count < fewest else misses + 1
        seen.add(sides.tobytes())
        moved = np.sign(inside - x) + 0.0
        if np.where(wrong, moved, sides).tobytes() in seen:
            wrong[wrong.argmax() + 1 :] = False
        sides = np.where(wrong, moved, sides)


def least_diagonal(M: Matrix) -> Array:
    """The unit vector of that entry. If it is negative, M is not sufficient."""
    return np.eye(1, M.shape[0], int(M.diagonal().argmin())).ravel()

"""Newton's method on x = Π(x - Mx - q), over the orthant or a box.

Each step solves only for the variables that are off their bounds, and the last one is exact.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import matvec
from solvers.linalg.dense import lu
from solvers.linalg.sparse import pivoted_lu
from solvers.problems import Point
from solvers.support.checks import Matrix
from solvers.support.matrices import is_dense

FIRST_STEPS = 15  # beyond this, the interior-point method is the faster


def active_set_steps(
    M: Matrix,
    q: Array,
    guess: Array,
    patience: int,
    box: tuple[Array, Array] | tuple[float, float] = (0.0, np.inf),
) -> Iterator[tuple[Point, float]]:
    """Each step's point, cut back to the box, with the size of the cut. `guess` is for x - s.

    Ends when the count of wrong signs has not fallen for `patience` steps. A set that comes round
    again is left by Murty's rule, one index at a time, which ends on every P-matrix.
    """
    (lower, upper), seen, fewest, misses = box, set(), q.size + 1, 0
    sides = 1.0 * (guess <= lower) - (guess >= upper)  # the sign that s must have
    while misses <= patience:
        x = np.where(sides > 0, lower, np.where(sides < 0, upper, 0.0))
        if (chosen := (sides == 0).nonzero()[0]).size:
            rows, rhs = M.take(chosen, 0) if is_dense(M) else M[chosen], -q[chosen]
            try:
                solve = lu(rows.take(chosen, 1)) if is_dense(M) else pivoted_lu(rows[:, chosen])
                x[chosen] = solve(rhs - matvec(rows, x) if x.any() else rhs)
            except np.linalg.LinAlgError:
                return
        s = matvec(M, x) + q
        s[chosen] = 0.0
        inside, pulled = np.minimum(np.maximum(x, lower), upper), sides * s < 0
        cut = inside - x + s * pulled
        yield Point(inside, np.where(pulled, 0.0, s), q[:0]), largest(cut)

        wrong = cut != 0
        if not (count := int(np.count_nonzero(wrong))):
            return
        fewest, misses = min(fewest, count), 0 if count < fewest else misses + 1
        seen.add(sides.tobytes())
        moved = np.sign(inside - x) + 0.0
        if np.where(wrong, moved, sides).tobytes() in seen:
            wrong[wrong.argmax() + 1 :] = False
        sides = np.where(wrong, moved, sides)

"""Newton's method on min(x, Mx + q) = 0, for a dense LCP over the orthant.

Each step solves only for the positive variables, and the last one is exact.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jordan.arrays import Array, Mask, largest
from jordan.blas import matvec
from solvers.linalg.dense import lu
from solvers.problems import Point


def active_set_steps(
    M: Array, q: Array, positive: Mask, patience: int
) -> Iterator[tuple[Point, float]]:
    """Each step's point, cut back to the cone, with the size of the cut.

    Ends when the count of wrong signs has not fallen for `patience` steps. A set that comes round
    again is left by Murty's rule, one index at a time, which ends on every P-matrix.
    """
    seen, fewest, misses = set(), q.size + 1, 0
    while misses <= patience:
        x, chosen = np.zeros(q.size), positive.nonzero()[0]
        if chosen.size:
            try:
                x[chosen] = lu(M.take(chosen, 0).take(chosen, 1))(-q[chosen])
            except np.linalg.LinAlgError:
                return
        s = matvec(M, x) + q
        s[chosen] = 0.0
        both = x + s
        wrong = both < 0
        yield Point(np.maximum(x, 0), np.maximum(s, 0), q[:0]), largest(both[wrong])

        count = np.count_nonzero(wrong)
        if not count:
            return
        fewest, misses = min(fewest, int(count)), 0 if count < fewest else misses + 1
        seen.add(positive.tobytes())
        if (positive ^ wrong).tobytes() in seen:
            wrong[wrong.argmax() + 1 :] = False
        positive = positive ^ wrong

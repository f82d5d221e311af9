"""A second opinion on an answer, for `verify` and `certify`.

It must be able to catch the solver, so it shares no code and no scaling with the judges. It works
on the problem as given, and knows only the algebra's projection.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import Array, largest
from solvers.problems import SCHLCP, Point

_NOISE = 1e-14  # of the largest datum; a smaller one that is joined to it may be a rounded zero
_SWEEPS = 100  # how many rows away a size is looked for; one further off is given a size of 1
_RAY = 1e-9  # the share of its terms by which a ray may miss an equation, and must meet q'u < 0


class Audit:
    """The problem as K z = q, where z is x, s and y in a row."""

    def __init__(self, problem: SCHLCP) -> None:
        self.problem, self._n = problem, problem.cone.dim
        matrices = [problem.Q, problem.R, *([problem.F] if problem.free else [])]
        self._K = sparse.hstack([sparse.csr_array(matrix) for matrix in matrices], "csr")
        self._entries = abs(self._K).tocoo()

    def _by_block(self, z: Array) -> Array:
        n, peak = self._n, self.problem.cone.blocks.peak
        return np.concatenate([peak(z[:n]), peak(z[n : 2 * n]), abs(z[2 * n :])])

    def _room(self, rows: Array) -> Array:
        """For each variable, the value at which its term would fill one of the rows."""
        entries, crowding = self._entries, np.zeros(self._K.shape[1])
        np.maximum.at(crowding, entries.col, entries.data / rows[entries.row])
        return 1 / self._by_block(crowding)

    def sizes(self, point: Point) -> tuple[Array, Array]:
        """Of the rows, and of z. A row's is its terms, or with no datum its neighbours' room."""
        z, data = self._by_block(np.concatenate(point)), abs(self.problem.q)
        terms = self._entries @ z + data
        ceiling = np.concatenate([np.full(part.size, max(1.0, largest(part))) for part in point])
        rows, sweeps = np.full(data.size, np.inf), 0
        while (waiting := (rows == np.inf) & (data > 0)).any():
            rows = np.where(waiting & (data >= _NOISE * largest(data[waiting])), terms, rows)
            while (sweeps := sweeps + 1) <= _SWEEPS:
                room = self._room(rows)
                lent = self._entries @ np.where(room < np.inf, np.minimum(room, ceiling), 0.0)
                if not (reached := (rows == np.inf) & (lent > 0)).any():
                    break
                rows[reached] = np.maximum(terms, lent)[reached]
        rows = np.where(rows < np.inf, rows, np.maximum(terms, 1.0))
        return rows, np.maximum(z, np.minimum(self._room(rows), ceiling))

    def errors(self, point: Point) -> dict[str, float]:
        """The norms that a result reports, and the worst row or block as `by row`."""
        problem, V, n = self.problem, self.problem.cone, self._n
        # Projected, a point outside the cone shows as a miss of the equations.
        x, s, y = point = Point(V.project(point.x), V.project(point.s), point.y)
        miss, scale = self._K @ np.concatenate(point) - problem.q, 1 + largest(problem.q)
        rows, sizes = self.sizes(point)
        errors = {"equations": largest(miss) / scale}
        if problem.weight is None:
            excess = V.blocks.spread(V.blocks.sums(x * s))
            errors["gap"] = abs(float(x @ s)) / (scale * (1 + largest(x)))
            errors["natural"] = largest(x - V.project(x - s)) / scale
        else:
            excess = V.product(x, s) - problem.weight
            errors["gap"] = largest(excess) / max(scale, largest(problem.weight))
        parts = np.concatenate([miss / rows, excess / sizes[:n] / sizes[n : 2 * n]])
        return errors | {"by row": largest(parts)}

    def is_ray(self, u: Array) -> bool:
        """Whether Q'u and R'u are in the cone, F'u = 0 and q'u < 0, each beside its own terms."""
        V, n, q = self.problem.cone, self._n, self.problem.q
        if u.shape != q.shape or not np.isfinite(u).all():
            return False
        image, terms = self._K.T @ u, self._by_block(self._entries.T @ abs(u))
        miss = np.concatenate([V.project(-image[:n]), V.project(-image[n : 2 * n]), image[2 * n :]])
        return bool((abs(miss) <= _RAY * terms).all() and q @ u < -_RAY * (abs(q) @ abs(u)))

"""Two sharper tests, for a ray whose blocks are 0 or strictly inside a curved cone.

Its entries are then known one by one, so only their own terms can hide a miss of an equation. And
the miss does no harm at all if a correction that keeps the ray in the cone would remove it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from jordan import NotInteriorError
from jordan.arrays import TINY, Array, largest, smallest
from solvers.judges.ray_conditions import Condition, RaySpace
from solvers.linalg.accurate import UNIT_ROUNDOFF, accurate_image
from solvers.support.matrices import dense

_WELL_INSIDE = 1e-3  # a correction in the ray's own norm, in which any below 1 stays in the cone
_MOST_FLOPS = 1e8  # of a dense SVD that each candidate may take


def survives_inside(
    conditions: Sequence[Condition],
    space: RaySpace,
    a: Array,
    ray: Array,
    margin: float,
    farthest: float,
) -> bool:
    """For the one condition Ez = 0. `farthest` is the distance within which no point may lie."""
    if len(conditions) != 1 or conditions[0].cone is not None:
        return False
    E, m, V = conditions[0], space.free, space.cone
    is_used = V.blocks.peak(ray[m:]) > 0
    filled = np.where(is_used, ray[m:], V.identity())
    try:
        V.max_step(filled + TINY * V.identity(), filled)  # by Cholesky, which no grading deceives
    except NotInteriorError:
        return False
    most = abs(accurate_image(E.matrix, ray)) + UNIT_ROUNDOFF * E.terms(abs(ray))
    if farthest * largest(most * E.unit) <= margin:
        return True
    if ray.size * most.size**2 > _MOST_FLOPS:
        return False
    root, free = (
        V.apply(lambda t: np.sqrt(np.maximum(t, 0.0)), filled) * is_used,
        largest(ray[:m]) * (ray[:m] != 0),
    )
    rows = np.vstack([dense(E.matrix), a])
    *B, b = (np.concatenate([free * row[:m], V.quadratic(root, row[m:])]) for row in rows)
    sizes = np.linalg.norm(B, axis=1)
    if (most[sizes == 0] > 0).any() or np.count_nonzero(sizes) > len(b):
        return False
    if not np.isfinite(sizes).all():
        return False
    least = smallest(linalg.svdvals(np.array(B)[sizes > 0] / sizes[sizes > 0, None]))
    length = float(np.linalg.norm(most[sizes > 0] / sizes[sizes > 0])) / (least or TINY)
    return length < _WELL_INSIDE and length * float(np.linalg.norm(b)) < margin / 2

"""Gauss-Newton steps that take a ray which nearly meets its conditions to their rounding.

For a condition Gz in K, let T project on the Peirce space of those eigenvalues of Gz that are
negative or 0 to rounding; for Gz = 0, T is the identity. A step is the least change D·δ with

    T G (z + Dδ) = 0    for every condition,

where D holds the sizes of z's entries, and each row is divided by its terms. An entry of z that is
0 stays so.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra
from jordan.arrays import Array, largest
from jordan.blocks import Pattern
from solvers.judges.ray_conditions import Condition, RaySpace
from solvers.linalg.accurate import accurate_image
from solvers.linalg.least_squares import least_squares
from solvers.support.checks import Matrix
from solvers.support.matrices import or_one, scaled

_MOST_STEPS = 6  # one is usual; each further one takes in rows that the last step made negative
_TIGHT = 1e-13  # of its terms: an eigenvalue that an earlier step has brought to 0
_VANISHED = 1e-5  # of its old value: an entry that a step has cancelled, as far as damping allows
_WIDEST_FACE = 1000  # coordinates of a block; a wider one's projector would outgrow the problem


def polished(ray: Array, conditions: Sequence[Condition], space: RaySpace) -> Iterator[Array]:
    """The ray after each step."""
    if space.cone.blocks.widest > 1:  # on a half line, the ray's own scale keeps its sign
        in_cone = sparse.eye_array(space.cone.dim, ray.size, k=space.free, format="csr")
        conditions = [*conditions, Condition(in_cone, space.cone, space.unit[space.free :])]
    for _ in range(_MOST_STEPS):
        sizes = space.sizes(ray)
        scale = sizes * (ray != 0)
        rows, misses = zip(*(_linearised(each, ray, sizes) for each in conditions), strict=True)
        B = sparse.vstack(rows, "csr")
        try:
            change = least_squares(scaled(B, np.ones(B.shape[0]), scale))(-np.concatenate(misses))
        except np.linalg.LinAlgError:
            return
        if not largest(change) < np.inf:
            return
        ray = space.nearest(ray + scale * change)
        ray = np.where(space.sizes(ray) > _VANISHED * sizes, ray, 0.0)
        yield ray


def _linearised(condition: Condition, ray: Array, sizes: Array) -> tuple[Matrix, Array]:
    """TG and TGz, with each row divided by its terms."""
    G, terms = sparse.csr_array(condition.matrix), condition.terms(sizes)
    weights = (terms > 0) / or_one(terms)
    image = weights * accurate_image(G, ray)
    G = scaled(G, weights, np.ones(ray.size))
    if condition.cone is None:
        return G, image
    T = _tight_projector(condition.cone, np.where(terms > 0, image, condition.cone.identity()))
    return T @ G, T @ image


def _tight_projector(V: JordanAlgebra, w: Array) -> Matrix:
    blocks, e = V.blocks, V.identity()
    project = V.peirce_map(w, lambda a, b: ((a <= _TIGHT) & (b <= _TIGHT)).astype(float))
    is_touched = (blocks.sums(abs(project(e))) > 0) & (blocks.sizes <= _WIDEST_FACE)
    if not is_touched.any():
        return sparse.csr_array((0, V.dim))
    pattern = Pattern.dense_blocks(blocks.starts[is_touched], blocks.sizes[is_touched])
    # One application gives the same column of every block.
    position = np.arange(V.dim) - blocks.starts[blocks.owner]
    widest = blocks.sizes[is_touched].max()
    columns = np.array([project(1.0 * (position == j)) for j in range(widest)])
    values = columns[position[pattern.cols], pattern.rows]
    rows = np.unique(pattern.rows, return_inverse=True)[1]
    return sparse.csr_array((values, (rows, pattern.cols)), shape=(rows.max() + 1, V.dim))

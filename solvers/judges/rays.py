"""What it takes for a ray to count as proof.

A small residual is not enough: a problem whose solutions are all huge has rays that nearly work.
So each equation that a ray must meet is held to the size of its own terms. The ray is then exact
for data that differ from the user's by CANCELLATION, entry by entry.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg

from jordan import JordanAlgebra, NotInteriorError
from jordan.arrays import TINY, Array, largest, smallest
from jordan.blas import dot, matvec
from jordan.kernels.matrix_stack import is_real_stack
from solvers.problems.program import ConicProgram, block_peaks
from solvers.support.matrices import dense

CANCELLATION = 1e-10  # two digits below the default tol, and well above a long sum's rounding
_FARTHEST_POINT = 1e9  # in equilibrated units; a ray must rule out every point nearer than this
_CUTS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4)  # an iterate's zeros may be at any of these
_WEAK = 1e-4  # a ray whose margin is a smaller share of its terms must be that much more exact
_WELL_INSIDE = 1e-3  # a correction in the ray's own norm, in which any below 1 stays in the cone
_MOST_FLOPS = 1e8  # of a dense SVD that each candidate may take
_ROUNDING = 1e-16  # what a computed miss can hide


def cleaned(ray: Array, unit: Array, peak: Callable[[Array], Array]) -> Iterator[Array]:
    """The ray with ever more of its small blocks set to zero; `ray / unit` is equilibrated."""
    sizes = peak(ray / unit)
    top, kept = largest(sizes), -1
    if not 0 < top < np.inf:
        return
    for threshold in _CUTS:
        keep = sizes > threshold * top
        if np.count_nonzero(keep) != kept:
            kept = int(np.count_nonzero(keep))
            yield np.where(keep, ray / top, 0.0)


def face_peaks(program: ConicProgram, ray: Array) -> Array:
    """Sizes by which a matrix block loses whole rows and columns, and so stays in the cone."""
    sizes, m = block_peaks(program, ray), program.equalities
    for V, where, _ in program.cone.parts:
        if is_real_stack(V):
            i, j = V.pairs
            diagonal = abs(ray[m:][where][i == j])
            sizes[m:][where] = np.minimum(diagonal[i], diagonal[j])
    return sizes


def balanced(program: ConicProgram, ray: Array, miss: Array) -> Array:
    """The multipliers of equalities are free, so those in use can take up a miss of A'y = 0."""
    used = np.flatnonzero(ray[: program.equalities])
    if not 0 < used.size**2 * miss.size <= _MOST_FLOPS:
        return ray
    ray = ray.copy()
    ray[used] *= 1 - linalg.lstsq(dense(program.A[used]).T * ray[used], miss)[0]
    return ray


def negligible(miss: Array, terms: Array) -> bool:
    return bool((np.abs(miss) <= CANCELLATION * terms).all())


class Margin:
    """By how much a ray has a'ray < 0, and which misses of its equations that survives."""

    def __init__(self, a: Array, ray: Array, cone: JordanAlgebra) -> None:
        self.value = -dot(a, ray)
        self._share = self.value / (dot(np.abs(a), np.abs(ray)) or 1.0)
        self._polyhedral = cone.blocks.widest <= 1
        self.is_clear = self._share > 100 * CANCELLATION

    def survives(self, miss: Array, terms: Array, unit: Array) -> bool:
        """`unit` holds the typical sizes of the variables that the ray rules out."""
        if self._polyhedral:
            return negligible(miss, terms * min(1.0, self._share / _WEAK))
        # In a curved cone, terms are known only block by block, and a weak ray can pass that test.
        reach = largest((np.abs(miss) + _ROUNDING * terms) * unit)
        return negligible(miss, terms) and _FARTHEST_POINT * reach <= self.value


def survives_inside(
    program: ConicProgram, ray: Array, miss: Array, value: float, unit: Array
) -> bool:
    """For a ray whose blocks are 0 or strictly inside a curved cone, two sharper tests.

    Its entries are then known one by one, so only their own terms can hide a miss. And the miss
    does no harm at all if a correction that keeps the ray in the cone would remove it.
    """
    A, m, V = program.A, program.equalities, program.cone
    if V.blocks.widest <= 1:
        return False
    is_used = V.blocks.peak(ray[m:]) > 0
    filled = np.where(is_used, ray[m:], V.identity())
    try:
        V.max_step(filled + TINY * V.identity(), filled)  # by Cholesky, which no grading deceives
    except NotInteriorError:
        return False
    most = abs(miss) + _ROUNDING * matvec(abs(A).T, abs(ray))
    if _FARTHEST_POINT * largest(most * unit) <= value:
        return True
    if A.shape[0] * A.shape[1] ** 2 > _MOST_FLOPS:
        return False
    root, free = V.sqrt(V.project(filled)) * is_used, largest(ray[:m]) * (ray[:m] != 0)
    columns = np.vstack([dense(A).T, program.b])
    *B, b = (np.concatenate([free * a[:m], V.quadratic(root, a[m:])]) for a in columns)
    sizes = np.linalg.norm(B, axis=1)
    if (most[sizes == 0] > 0).any() or np.count_nonzero(sizes) > len(b):
        return False
    least = smallest(linalg.svdvals(np.array(B)[sizes > 0] / sizes[sizes > 0, None]))
    length = float(np.linalg.norm(most[sizes > 0] / sizes[sizes > 0])) / (least or TINY)
    return length < _WELL_INSIDE and length * float(np.linalg.norm(b)) < value / 2

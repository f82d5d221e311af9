"""What it takes for a ray to count as proof.

A small residual is not enough: a problem whose solutions are all huge has rays that nearly work.
So a candidate is polished, and each of its conditions must then hold to the rounding of its own
terms. The ray is then exact for data that differ from the user's by that rounding, entry by entry.
Its margin, -a·ray, must exceed what rounding and noise in the constants a could account for.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Mask, largest
from jordan.blas import dot
from jordan.kernels.matrix_stack import is_real_stack
from solvers.judges.inner_rays import survives_inside
from solvers.judges.ray_conditions import Condition, RaySpace
from solvers.judges.ray_polish import polished
from solvers.linalg.accurate import UNIT_ROUNDOFF, accurate_image
from solvers.linalg.least_squares import least_squares
from solvers.structure.noise import ROUNDING
from solvers.support.matrices import scaled

# A row may miss by the first share of its terms: one whose entries were left small by cancellation
# carries the rounding of larger ones. On the orthant the tight rows together may miss only by
# ROUNDING. A ray that only touches a curved cone cannot be brought so near.
_WORST_ROW = 1e-13
_MARGIN = 2 * ROUNDING  # of its terms: the constants' rounding, and the rows' misses that far out
# A constant may be what is left of far larger terms, and carry their rounding. A conflict that is
# below this share of it, and also below the default tol in the user's units, proves nothing.
_CANCELLED, _UNNOTICED = 1e-11, 1e-8
_WORTH_POLISHING = 1e-7  # of a row's terms; from further away, one step seldom finds the tight rows
_STUCK = 0.1  # a step that changes the miss by less than this share is followed by more such
_NEAR_POINT = 10  # times the constants: as far as an ordinary point lies from the origin
_FARTHEST_POINT = 1e9  # times the constants; a curved ray must rule out every point that is nearer
_CUTS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4)  # an iterate's zeros may be at any of these
_ORIGIN_STEPS = 3  # of least squares; each takes six digits or more from a distant origin


class Rays:
    """The rays that meet the conditions and have a·ray < 0. `noise` is each constant's level.

    `carried` are the terms that a change of origin has moved into the constants. A `hint` is a
    further condition that a ray is likely to meet. It helps to polish one, and proves nothing.
    """

    def __init__(
        self,
        conditions: Sequence[Condition],
        space: RaySpace,
        a: Array,
        noise: Array,
        carried: Array | float,
        hint: Callable[[], Condition] | None = None,
    ) -> None:
        self._conditions = [each for each in conditions if each.matrix.shape[0]]
        self._space, self._a, self._hint = space, a, hint
        rounding = _MARGIN * np.maximum(abs(a), carried)
        cancelled = np.minimum(_CANCELLED * abs(a), _UNNOTICED)
        self._uncertainty = np.maximum(rounding, cancelled) + noise * (a != 0)

    def proof(self, candidate: Array) -> Array | None:
        """A checked ray near the candidate, with a·ray = -1; or None."""
        near = []
        for ray in self._cleaned(candidate):
            if self._has_margin(ray) and (miss := self._relative_miss(ray)) <= _WORTH_POLISHING:
                if miss <= _WORST_ROW and self._proves(ray):
                    return ray / self._margin(ray)
                near.append((miss, ray))
        if not near:
            return None
        sparsest, nearest = near[-1][1], min(near, key=itemgetter(0))[1]
        tries = [(sparsest, self._conditions)]
        if nearest is not sparsest:
            tries.append((nearest, self._conditions))
        if self._hint is not None and self._is_curved(sparsest):
            tries.append((sparsest, [*self._conditions, self._hint()]))
        for start, conditions in tries:
            before = np.inf
            for ray in polished(start, conditions, self._space):
                miss = self._relative_miss(ray)
                if not (self._has_margin(ray) and miss <= _WORTH_POLISHING):
                    break
                if self._proves(ray):
                    return ray / self._margin(ray)
                if miss > _WORST_ROW and abs(miss - before) < _STUCK * miss:
                    break
                before = miss
        return None

    def _cleaned(self, candidate: Array) -> Iterator[Array]:
        """The candidate with ever more of its small blocks, or matrix rows, set to 0."""
        space = self._space
        if not (0 < (top := largest(candidate / space.unit)) < np.inf):
            return
        ray, measures = space.nearest(candidate / top), list[Callable[[Array], Array]]()
        if any(is_real_stack(part.algebra) for part in space.cone.parts):
            measures.append(self._face_sizes)
        for measure in [space.sizes, *measures]:
            sizes, kept = measure(ray / space.unit), -1
            for threshold in _CUTS:
                keep = sizes > threshold
                if np.count_nonzero(keep) != kept:
                    kept = int(np.count_nonzero(keep))
                    yield np.where(keep, ray, 0.0)

    def _face_sizes(self, ray: Array) -> Array:
        """Sizes by which a matrix block loses whole rows and columns, and so stays in the cone."""
        sizes, m = self._space.sizes(ray), self._space.free
        for V, where, _ in self._space.cone.parts:
            if is_real_stack(V):
                i, j = V.pairs
                diagonal = abs(ray[m:][where][i == j])
                sizes[m:][where] = np.minimum(diagonal[i], diagonal[j])
        return sizes

    def _margin(self, ray: Array) -> float:
        return -float(accurate_image(self._a[None], ray)[0])

    def _has_margin(self, ray: Array) -> bool:
        return -dot(self._a, ray) > dot(self._uncertainty, abs(ray))

    def _relative_miss(self, ray: Array) -> float:
        sizes = self._space.sizes(ray)
        return largest(np.array([each.relative_miss(ray, sizes) for each in self._conditions]))

    def _proves(self, ray: Array) -> bool:
        space, sizes, margin = self._space, self._space.sizes(ray), self._margin(ray)
        if not space.cone.contains(ray[space.free :]):
            return False
        missed, tight_terms, reach = 0.0, 0.0, 0.0
        for condition in self._conditions:
            image, terms = accurate_image(condition.matrix, ray), condition.terms(sizes)
            miss = condition.miss(image)
            if not (miss <= _WORST_ROW * terms).all():
                return False
            missed += dot(miss, condition.unit)
            tight_terms += dot(terms * _is_tight(condition, image, terms), condition.unit)
            reach = max(reach, largest((miss + UNIT_ROUNDOFF * terms) * condition.unit))
        # A point at about the constants' distance must not be able to explain the margin.
        margin -= _NEAR_POINT * missed * largest(self._a * space.unit * (sizes > 0))
        if not margin > dot(self._uncertainty, abs(ray)):
            return False
        if self._is_curved(ray):
            return self._rules_out_all_near(ray, margin, reach)
        return missed <= ROUNDING * tight_terms

    def _is_curved(self, ray: Array) -> bool:
        space, blocks, sizes = self._space, self._space.cone.blocks, self._space.sizes(ray)
        own = sizes[space.free :][blocks.sizes[blocks.owner] > 1].any()
        return bool(own) or any(each.is_curved_at(sizes) for each in self._conditions)

    def _rules_out_all_near(self, ray: Array, margin: float, reach: float) -> bool:
        """In a curved cone, terms are known only block by block, and a weak ray can pass for one.

        `reach` is the most that a variable of one unit could take from the margin.
        """
        for size in self._sizes_of_constants(ray):
            farthest = _FARTHEST_POINT * size
            if farthest * reach <= margin:
                return True
            if survives_inside(self._conditions, self._space, self._a, ray, margin, farthest):
                return True
        return False

    def _sizes_of_constants(self, ray: Array) -> Iterator[float]:
        """The largest that the ray uses: as given, then from the origin that makes them least."""
        weights = self._space.unit * (self._space.sizes(ray) > 0)
        a = weights * self._a
        yield largest(a)
        free = [each for each in self._conditions if each.cone is None]
        if not free:
            return
        B = sparse.vstack([scaled(sparse.csr_array(c.matrix), c.unit, weights) for c in free]).T
        try:
            nearest = least_squares(B)
        except np.linalg.LinAlgError:
            return
        for _ in range(_ORIGIN_STEPS):
            a = a - B @ nearest(a)
        yield largest(a)


def _is_tight(condition: Condition, image: Array, terms: Array) -> Mask:
    """The rows, or blocks, that are on the boundary of their cone to rounding."""
    if condition.cone is None:
        return np.ones(image.size, dtype=bool)
    V = condition.cone
    return V.blocks.peak(V.project(_WORST_ROW * terms * V.identity() - image)) > 0

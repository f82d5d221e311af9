"""A boxed LCP without its fixed variables, as it is seen from a point of its box."""

from __future__ import annotations

import numpy as np

from jordan import Orthant
from jordan.arrays import Array
from jordan.blas import matvec
from solvers.problems import LCP, Point, unchecked
from solvers.problems.box import BoxLCP
from solvers.structure.complementarity import Structure
from solvers.structure.noise import moved_constants
from solvers.structure.transform import Ray, Transform
from solvers.support.checks import is_operator
from solvers.support.matrices import is_dense


class ShiftedBox(Transform):
    """`problem` holds the new M and q as an LCP, whose bounds are `lower` and `upper` instead."""

    def __init__(self, box: BoxLCP, anchor: Array) -> None:
        self._box, self.anchor = box, anchor
        self._fixed, self.kept = (
            np.flatnonzero(f(box.lower, box.upper)) for f in (np.equal, np.less)
        )
        M, q, kept = box.M, box.q, self.kept
        if anchor.any():
            q = q + matvec(M, anchor) if is_operator(M) else moved_constants(q, M, anchor)
        if self._fixed.size:
            M = M.among(kept) if is_operator(M) else M[kept][:, kept]
            M = np.ascontiguousarray(M) if is_dense(M) else M
        self.lower, self.upper = (box.lower - self.anchor)[kept], (box.upper - self.anchor)[kept]
        self.problem = unchecked(LCP, M=M, q=q[kept], cone=Orthant(kept.size), F=None, weight=None)
        self.structure = Structure(self.problem)

    @property
    def box(self) -> BoxLCP:
        bounds = {"lower": self.lower, "upper": self.upper}
        return unchecked(BoxLCP, M=self.problem.M, q=self.problem.q, **bounds)

    def from_user(self, point: Point) -> Point:
        return Point((point.x - self.anchor)[self.kept], point.s[self.kept], point.y)

    def ray_to_user(self, ray: Ray) -> Ray:
        whole = np.zeros(self.anchor.size)
        whole[self.kept] = ray[1]
        return ray[0], whole

    def to_user(self, point: Point) -> Point:
        """An x at a bound is exactly there, however the shift was rounded."""
        box, kept, (x, s, _) = self._box, self.kept, point
        if not (self._fixed.size or self.anchor.any()):
            return Point(np.clip(x, box.lower, box.upper), s, x[:0])
        whole, slack = self.anchor.copy(), np.empty(self.anchor.size)
        whole[kept] += np.where(x <= self.lower, -np.inf, np.where(x >= self.upper, np.inf, x))
        whole, slack[kept] = np.clip(whole, box.lower, box.upper), s
        if self._fixed.size:
            slack[self._fixed] = (matvec(box.M, whole) + box.q)[self._fixed]
        return Point(whole, slack, x[:0])

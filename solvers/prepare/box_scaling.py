"""The solver's scaling of a boxed LCP, and its complementary pairs as an SCHLCP."""

from __future__ import annotations

import numpy as np

from solvers.prepare.equilibration import Scaling
from solvers.problems import LCP, Point, unchecked
from solvers.problems.box import BoxLCP, from_pairs, to_pairs
from solvers.structure.shifted_box import ShiftedBox
from solvers.structure.transform import Ray, Transform
from solvers.support.matrices import or_one


def scaled_box(shifted: ShiftedBox, scaling: Scaling) -> BoxLCP:
    problem = scaling.problem(shifted.problem)
    assert isinstance(problem, LCP)
    bounds = {"lower": shifted.lower / scaling.x, "upper": shifted.upper / scaling.x}
    return unchecked(BoxLCP, M=problem.M, q=problem.q, **bounds)


def box_scaling(shifted: ShiftedBox, of_matrix: Scaling) -> Scaling:
    """Each subproblem has size 1 by how far q pushes an x, before a bound stops it."""
    q, labels, (rows, x, s, y) = shifted.problem.q, shifted.structure.subproblems.rows, of_matrix
    room = np.where(q > 0, -shifted.lower, shifted.upper)
    size = labels.max(np.minimum(abs(q) * rows, room / x))
    size = labels.spread(np.ldexp(1.0, np.frexp(or_one(size))[1] - 1))
    return Scaling(rows / size, x * size, s * size, y)


class Pairs(Transform):
    """From a box to its `to_schlcp()`."""

    def __init__(self, box: BoxLCP) -> None:
        self._box = box

    def from_user(self, point: Point) -> Point:
        return to_pairs(self._box, point)

    def to_user(self, point: Point) -> Point:
        return from_pairs(self._box, point)

    def ray_to_user(self, ray: Ray) -> Ray:
        return ray[0], ray[1][: self._box.q.size]

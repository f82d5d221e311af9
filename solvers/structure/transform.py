"""A transform maps a problem to an easier one, and that one's points and rays back."""

from __future__ import annotations

from jordan.arrays import Array
from solvers.problems import Point
from solvers.result import Status

# A direction, and whether it is to prove "infeasible" or "unbounded". A program that has no such
# direction may have a chain, whose rows are the links of `structure/faces.py` and then a direction.
Ray = tuple[Status, Array]


class Transform:
    """Each map is the identity until a subclass says otherwise. The user is the outer problem."""

    def from_user(self, point: Point) -> Point:
        return point

    def to_user(self, point: Point) -> Point:
        return point

    def ray_to_user(self, ray: Ray) -> Ray:
        return ray


class Chain(Transform):
    """Transforms that are applied one after another, the outermost first."""

    def __init__(self, *transforms: Transform) -> None:
        self.transforms = transforms

    def from_user(self, point: Point) -> Point:
        for transform in self.transforms:
            point = transform.from_user(point)
        return point

    def to_user(self, point: Point) -> Point:
        for transform in reversed(self.transforms):
            point = transform.to_user(point)
        return point

    def ray_to_user(self, ray: Ray) -> Ray:
        for transform in reversed(self.transforms):
            ray = transform.ray_to_user(ray)
        return ray

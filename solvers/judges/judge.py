"""What the driver asks of a judge."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from jordan import JordanAlgebra
from jordan.arrays import Array, largest, smallest
from solvers.problems import Point, Problem
from solvers.structure.transform import Ray, Transform

LEAST_FEASIBILITY = 1e-12  # a long feasible path gathers this much rounding, whatever tol is
WORTH_CHECKING = 100  # times tol: the judge is spared iterates whose own error is above this
UNRESOLVED = 1e-6  # a row with four digits or fewer; a better one is not worth another solve
_PLAINLY = 1e-9  # of an element's size: far more than a long run's rounding
Verdict = Ray  # one that a judge has checked


@dataclass(frozen=True)
class Assessment:
    """`error` is within tol for a solution. The solvers go on until `strict_error` is too."""

    residuals: dict[str, float]
    error: float
    strict_error: float
    objective: float | None = None


def worst(*errors: float) -> float:
    """The largest error, with NaN as infinity."""
    return float("inf") if any(error != error for error in errors) else float(max(errors))


def plainly_outside(V: JordanAlgebra, *elements: Array) -> bool:
    """Whether one of them is further outside the cone than rounding could have put it."""
    return any(smallest(V.eigenvalues(z)) < -_PLAINLY * largest(z) for z in elements)


@dataclass(frozen=True, eq=False)
class Moved(Transform):
    """A problem as it is seen from `origin`.

    `carried` has the terms that went into each constant, since their rounding is still in it.
    """

    problem: Problem
    origin: Point
    carried: Array

    def to_user(self, point: Point) -> Point:
        return Point(*map(np.add, point, self.origin))

    def from_user(self, point: Point) -> Point:
        return Point(*map(np.subtract, point, self.origin))


class Judge(ABC):
    """Measures points on the user's own data."""

    remark = ""  # what every message about this problem should add

    @abstractmethod
    def origin(self) -> Point:
        """The point to report when a method found none."""

    @abstractmethod
    def residuals(self, point: Point) -> dict[str, float]: ...

    @abstractmethod
    def assess(self, point: Point) -> Assessment: ...

    @abstractmethod
    def is_feasible(self, point: Point) -> bool:
        """Whether the point is in the cone and meets the equations: what a paper's rule assumes."""

    def assess_gap(self, point: Point) -> Assessment:
        """The gap alone, block by block, of a point at which a method's own rule has stopped.

        Such a rule bounds the products of x and s, and leaves each of them up to √tol from 0.
        """
        return self.assess(point)

    def certified(self, ray: Ray) -> Verdict | None:
        """A checked ray near this one, or None. That a program is feasible is not checked here."""
        return None

    def moved(self) -> Moved | None:
        """The same problem from another origin, if its constants are far smaller there."""
        return None

    def nearest_in_cone(self, point: Point) -> Point:
        """A point that is no solution, as one that a later solve can start from."""
        return point

    def is_outside(self, point: Point) -> bool:
        """Whether a step that was too long, and not rounding, has taken it out of the cone."""
        return False

    def least_error(self, point: Point) -> float:
        """A cheap lower bound on the error."""
        return 0.0

    def insufficiency(
        self, x: Array, s: Array | None, y: Array | None
    ) -> tuple[Array, Array] | None:
        """(x, s), if this direction proves that the problem is not sufficient."""
        return None

    def contacts(self, point: Point) -> Array | None:
        """What each contact does, if the problem has any."""
        return None

    def presented(
        self, point: Point, objective: float | None, verdict: Verdict | None
    ) -> tuple[Point, float | None, Array | None]:
        """The point, the objective and the certificate, as the user gets them."""
        return point, objective, verdict[1] if verdict else None

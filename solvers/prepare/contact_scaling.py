"""The solver's scaling for a friction problem, from the sizes of its velocities and impulses."""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array
from solvers.judges.contact_sizes import ContactSizes
from solvers.prepare.equilibration import Scaling
from solvers.problems import Point
from solvers.problems.friction import FrictionProblem, lifted
from solvers.structure.transform import Transform
from solvers.support.matrices import power_of_two


def solver_sizes(problem: FrictionProblem, judged: ContactSizes) -> ContactSizes:
    """The solver's cones are round, so its tangential parts count μ times, however large μ is."""
    return judged if (problem.mu <= 1).all() else ContactSizes(problem, judged.free, problem.mu)


def first_scaling(problem: FrictionProblem, sizes: ContactSizes) -> Scaling:
    """That in which the right-hand side is about 1. A faster contact is scaled down."""
    n, labels, roots = problem.size, sizes.labels, np.sqrt(sizes.mobility)
    # A light body may have to carry the heaviest, so impulses start at the size of that one's.
    contacts = labels.part(slice(n))
    heaviest = contacts.max(sizes.drive[:n]) * contacts.max(1 / roots[:n])
    momentum = labels.max(abs(np.r_[np.zeros(n), sizes.free]) * roots)
    load = np.maximum(sizes.load, labels.spread(np.maximum(heaviest, momentum)) * roots)
    return _scaling(problem, load / sizes.mobility, np.maximum(load, _peaks(problem, sizes.q)))


def scaling_at(problem: FrictionProblem, sizes: ContactSizes, r: Array, y: Array) -> Scaling:
    """That in which each row and each impulse has a size of about 1 at the point."""
    rows, n, d = sizes.of_rows(r, y), r.size, problem.dimension
    normal = np.r_[np.repeat(rows[:n:d], d), rows[n:]]
    variables = np.maximum(normal / sizes.mobility, _peaks(problem, np.r_[r, y]))
    return _scaling(problem, variables, _peaks(problem, rows))


def _peaks(problem: FrictionProblem, rows: Array) -> Array:
    D = problem.scales
    return np.append(problem.cone.blocks.peak(D * rows[: D.size]), abs(rows[D.size :]))


def _scaling(problem: FrictionProblem, variables: Array, rows: Array) -> Scaling:
    n, z, rows = problem.size, power_of_two(variables), power_of_two(rows)
    return Scaling(1 / rows, z[:n], rows[:n], z[n:])


class Relaxed(Transform):
    """To the variables of `relaxation()`, whose cones are round: r = Dx and s = Du, lifted."""

    def __init__(self, problem: FrictionProblem) -> None:
        self._problem = problem

    def from_user(self, point: Point) -> Point:
        D, d = self._problem.scales, self._problem.dimension
        return Point(point.x / np.where(D > 0, D, 1.0), lifted(D * point.s, d), point.y)

    def to_user(self, point: Point) -> Point:
        r = self._problem.scales * point.x
        return Point(r, self._problem.image(r, point.y)[: r.size], point.y)

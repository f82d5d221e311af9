"""How large a start must be.

An infeasible-start method takes long steps only from a point that is about as large as the
solution. Scaling makes the data about 1, which suits most problems. But a discretised problem's x
is some n² times its data, and the first steps are then short. The run starts again: x gets the size
of the z that solves Qz + Fy = q, and s that of the z that solves Rz + Fy = q.
Each is one Newton system, at a point where the other variable is all but 0:

    (Q - εR)z + Fy = q.

Where Q is singular, z has a part of size 1/ε that says nothing. Solving again with Qz + Fy in place
of q removes that part, and keeps the rest.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jordan.arrays import TINY, Array, largest
from jordan.blas import dot, matvec
from solvers.newton.system import NewtonSystem
from solvers.problems import LCP, SCHLCP, Point
from solvers.support.checks import Matrix
from solvers.toolkit.method import NUMERICAL_TROUBLE

NEGLIGIBLE = 1e-12  # ε: below the least eigenvalue of a second difference on a million points
_SINGULAR = 1e-6  # of q: where εz is this large, it may be ε that has set z
_MOST_FILTERS = 4  # each takes three digits or more from that part
_SET_BY_EPSILON = 1e-2  # of q: an εz this large after the filters means that they have failed
_SMALL = 10  # a start that is short by less than this costs no iteration
_FILTERED = 0.5  # a filter that leaves more of z than this has found no such part

Solver = Callable[[Array], tuple[Array, Array]]  # z, and the right-hand side that it explains


def unconstrained(solve: Solver, q: Array) -> Array:
    z, explained = solve(q)
    for _ in range(_MOST_FILTERS):
        if not NEGLIGIBLE * largest(z) > _SINGULAR * largest(q):
            break
        before, (z, explained) = largest(z), solve(explained)
        if largest(z) > _FILTERED * before:
            break
    return z


def size_within(M: Matrix, q: Array, z: Array, allowed: Array, is_jammed: bool) -> float:
    """The size of z, as far as its `allowed` part, which the cone or the box keeps, bears it out.

    A nearly singular M gives a huge z that the cone would cut off. The least of ½x'Mx + q'x along
    the allowed part shows that. It lies short of the solution, since the cut leaves a kink, but by
    less than its own square. A run that is jammed needs no such evidence, unless ε has set z.
    """
    length = -dot(q, allowed) / max(dot(allowed, matvec(M, allowed)), TINY)
    is_trusted = is_jammed and NEGLIGIBLE * largest(z) < _SET_BY_EPSILON * largest(q)
    most = np.inf if is_trusted else (np.clip(length, 0, 1) * largest(allowed)) ** 2
    return _unless_small(min(largest(z), most))


def start_sizes(problem: SCHLCP, newton: NewtonSystem, is_jammed: bool) -> tuple[float, float]:
    """Those of x and of s, for an equilibrated problem.

    `newton` must not be the run's own, since a system keeps the pivots that it found first.
    """
    if newton.is_iterative:  # a Krylov method would not converge on these systems
        return 1.0, 1.0
    x = _alone(problem, newton, "x")
    if isinstance(problem, LCP):
        return size_within(problem.M, problem.q, x, problem.cone.project(x), is_jammed), 1.0
    return _unless_small(largest(x)), _unless_small(largest(_alone(problem, newton, "s")))


def _alone(problem: SCHLCP, newton: NewtonSystem, name: str) -> Array:
    """The x that meets the equations with s = 0, or the s that does with x = 0."""
    e, y = problem.cone.identity(), np.zeros(problem.free)
    zero, small = 0 * e, NEGLIGIBLE * e

    def solve(r: Array) -> tuple[Array, Array]:
        d = newton.solve(zero, r, np.inf)
        pair = (d.x, zero) if name == "x" else (zero, d.s)
        return getattr(d, name), newton.image(*pair, d.y)

    try:
        newton.factor(Point(e, small, y) if name == "x" else Point(small, e, y))
        z = unconstrained(solve, problem.q)
    except NUMERICAL_TROUBLE:
        return zero
    return z if np.isfinite(z).all() else zero


def _unless_small(size: float) -> float:
    return float(size) if _SMALL < size < np.inf else 1.0

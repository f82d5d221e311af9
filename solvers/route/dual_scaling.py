"""Newton's method on the slack's barrier alone, for semidefinite relaxations of graph problems.

As in Benson, Ye and Zhang's DSDP, the dense dual variable is formed once, at the end. It takes
a few more iterations than the primal-dual method, but each costs a tenth as much.

A step is w times the centring step, plus a share g of the path's tangent, which leaves σ = 1 - g of
μ. An eigenvalue of s that goes to 0, and is (1 + ε) times its central value, becomes

    σ + (1 - w - 2g)ε + O(ε²)

times that value. So w = 1 - 2g would remove its error, where the other directions ask for w = 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import dot
from jordan.kernels.matrix_stack import is_real_stack
from solvers.linalg.dense import Solve, cholesky
from solvers.newton.barrier import Barrier
from solvers.prepare.dual_face import DualFace
from solvers.prepare.prepared_program import PreparedProgram
from solvers.problems import Point
from solvers.problems.program import ConicProgram
from solvers.support.tally import count_factorisation
from solvers.trace import Iterate

_LEAST_ORDER = 60  # of the largest block; below it, Python's overhead is most of an iteration
_MOST_VARIABLES = 4  # times that order; beyond, the Schur complement is most of an iteration
_MOST_ENTRIES = 8  # of A for each variable, for the same reason
_MOST_ITERATIONS = 120  # it takes 20 to 40, and twice that on a graph with hubs
_WELL_INSIDE = 1e-2  # of a start's mean eigenvalue; with less, there is hardly an interior
_GROWTH = 1e-13  # of the Hessian's diagonal, which makes up for its rounding
_OFF_CENTRE = 0.8  # one eigenvalue that is far too small gives a norm of 1, and needs w ≥ 1 to grow
_OFF_CENTRE_GAIN = 0.2  # the g of such a step; more takes back what the centring gives
_JAMMED = 3  # steps off the centre in a row, after which w is searched for
_LONGER = 1.5  # on w in that search, since Newton's step only doubles too small an eigenvalue
_CENTRING_SAVED = 1.35  # w = 1 - 1.35g: between the two aims above, and nearer to the sharper one
_GAINS = 0.3, 0.8  # the range of g near the path; more leaves some eigenvalue far too small
_BOLDER = 1.15  # on g, after each step that stayed near the path
_EXCESS = 1.12  # a step may raise the barrier by this much more than it would on the central path
_ALWAYS_ALLOWED = 0.02  # the g whose rise any step may have, so that a short one is never refused
_BACK = 0.7  # what is kept of a step that is refused
_UNCHECKED = 1e3  # times tol: the least error of a point whose dual may be outside the cone
_SHORTEST = 1e-4  # a step that gets nowhere
_OF_TOL = 0.7  # the gap to aim at


def _has_few_variables(program: ConicProgram) -> bool:
    stacks = [part.algebra for part in program.cone.parts[1:]]
    if program.equalities or program.P is not None or not stacks:
        return False
    if not all(is_real_stack(V) for V in stacks):
        return False
    order, n = max(V.rank // V.blocks.count for V in stacks), program.c.size
    return order >= _LEAST_ORDER and 0 < n <= _MOST_VARIABLES * order


def dual_scaling_steps(prepared: PreparedProgram, tol: float) -> Iterator[Iterate]:
    """Ends at once unless the data are sparse, and both sides have a plain interior point."""
    if not _has_few_variables(prepared.program):
        return
    program = (face := DualFace(prepared.program)).program
    if not 0 < program.A.nnz <= _MOST_ENTRIES * program.c.size:
        return
    barrier = Barrier(face)
    A, b, c, rank = barrier.A, barrier.b, program.c, program.cone.rank
    if (u := _start(barrier, c)) is None:
        return

    def point(u: Array, W: list[Any], step: Array, mu: float) -> Point:
        z = mu * barrier.dual(W, A @ step)
        return prepared.to_user(face.to_user(Point(z, program.b - program.A @ u, u)))

    (height, factors), gain, strays = barrier.factor(b - A @ u), 0.5, 0
    for k in range(_MOST_ITERATIONS):
        gradient, hessian = barrier.derivatives(W := barrier.inverse(factors))
        if (inverse := _solver(hessian)) is None:
            return
        # Newton's step for c'u/μ - log det s is -(descent/μ + inward). `mu` makes it shortest.
        descent, inward = inverse(c), inverse(gradient)
        steepness, overlap = dot(c, descent), dot(c, inward)
        mu = -steepness / overlap if overlap < 0 else steepness**0.5
        centring = overlap / steepness * descent - inward
        distance = max(0.0, -dot(gradient, centring)) ** 0.5

        # The dual point for a step is in the cone if the opposite step keeps s in it.
        final = _OF_TOL * tol * max(1.0, abs(dot(c, u))) / rank
        aim = min(mu, final) if mu < 3 * final else mu
        step = -descent / aim - inward
        done = aim <= final and barrier.factor(b - A @ (u - step))[0] > -np.inf
        error = _OF_TOL * tol if done else max(_OF_TOL * mu / final, _UNCHECKED) * tol
        found, kind = partial(point, u, W, step, aim), "dual scaling" if k else "start"
        yield Iterate.deferred(
            found, prepared.objective_size * mu, kind, error, gain if k else None
        )

        strays = strays + 1 if distance > _OFF_CENTRE else 0
        gain = _OFF_CENTRE_GAIN if strays else float(np.clip(_BOLDER * gain, *_GAINS))
        gain *= mu > final / 2 or done
        if strays >= _JAMMED:
            centring = _best_weight(barrier, u, centring) * centring
        size, length = steepness**0.5 / mu, 1.0
        while True:
            weight = length**0.5 if strays else 1 - _CENTRING_SAVED * gain
            trial = u + weight * centring - gain / mu * descent
            new, factors = barrier.factor(b - A @ trial)
            # On the path, the step adds size² log(1 - g) to log det s.
            if new - height >= _EXCESS * size**2 * np.log(1 - max(gain, _ALWAYS_ALLOWED)):
                break
            gain, length = _BACK * gain, _BACK * length
            if length < _SHORTEST:
                return
        u, height = trial, new


def _best_weight(barrier: Barrier, u: Array, centring: Array) -> float:
    """Centring keeps the objective, so log det s alone judges it."""

    def height(weight: float) -> float:
        return barrier.factor(barrier.b - barrier.A @ (u + weight * centring))[0]

    weight, best = 1.0, height(1.0)
    for factor in (_LONGER, _BACK):
        while (new := height(factor * weight)) > best:
            weight, best = factor * weight, new
        if weight != 1.0:
            break
    return weight


def _solver(hessian: Array) -> Solve | None:
    count_factorisation()
    hessian.flat[:: len(hessian) + 1] *= 1 + _GROWTH
    return cholesky(hessian)


def _start(barrier: Barrier, c: Array) -> Array | None:
    """A strictly feasible u, if A can give the identity and the least dual point is interior."""
    A, e = barrier.A, barrier.identity
    if (inverse := _solver((A.T @ A).toarray(order="C"))) is None:
        return None
    direction, idle = -inverse(e @ A), np.eye(1, e.size)[0]  # the first row holds no variable
    for z in (-(A @ direction), -(A @ inverse(c))):
        if (
            barrier.factor(z - _WELL_INSIDE * dot(z, e) / dot(e, e) * (e - idle) + idle)[0]
            == -np.inf
        ):
            return None
    u: Array = direction * largest(barrier.b) / largest(A @ direction)
    for _ in range(_MOST_ITERATIONS):
        if barrier.factor(barrier.b - A @ u)[0] > -np.inf:
            return 2 * u
        u = 2 * u
    return None

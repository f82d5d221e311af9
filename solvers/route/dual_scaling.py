"""Newton's method on the slack's barrier alone, for semidefinite relaxations of graph problems.

As in Benson, Ye and Zhang's DSDP, the dense dual variable is formed once, at the end. It takes
three times the iterations of the primal-dual method, but each costs a tenth as much.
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
from solvers.prepare.prepared_program import PreparedProgram
from solvers.problems import Point
from solvers.problems.program import ConicProgram
from solvers.trace import Iterate

_LEAST_ORDER = 60  # of the largest block; below it, Python's overhead is most of an iteration
_MOST_VARIABLES = 4  # times that order; beyond, the Schur complement is most of an iteration
_MOST_ENTRIES = 8  # of A for each variable, for the same reason
_MOST_ITERATIONS = 60  # it usually takes 35 to 45
_WELL_INSIDE = 1e-2  # of a start's mean eigenvalue; with less, there is hardly an interior
_GROWTH = 1e-13  # of the Hessian's diagonal, which makes up for its rounding
_OFF_CENTRE = 1.0  # the norm from which a whole centring step may leave the cone
_WEIGHTS = (0.5, 0.75, 1.0, 1.5)  # so these are tried; Newton only doubles too small an eigenvalue
_BACK = 0.75  # what is kept of a step that is refused
_EXCESS = 1.5  # a step may raise the barrier by this much more than it would on the central path
_LEAST_GAIN, _MOST_GAIN = 0.25, 0.8  # shares of μ; more leaves some eigenvalue far too small
_BOLDER = 1.4  # on the share, after each step that stayed near the path
_UNCHECKED = 1e3  # times tol: the least error of a point whose dual may be outside the cone
_SHORTEST = 1e-4  # a centring step that gets nowhere
_OF_TOL = 0.7  # the gap to aim at


def suits_dual_scaling(program: ConicProgram) -> bool:
    stacks = [part.algebra for part in program.cone.parts[1:]]
    if program.equalities or program.P is not None or not stacks:
        return False
    if not all(is_real_stack(V) for V in stacks):
        return False
    order, n = max(V.rank // V.blocks.count for V in stacks), program.c.size
    return (
        order >= _LEAST_ORDER
        and 0 < n <= _MOST_VARIABLES * order
        and program.A.nnz <= _MOST_ENTRIES * n
    )


def dual_scaling_steps(prepared: PreparedProgram, tol: float) -> Iterator[Iterate]:
    """Ends at once unless both sides have a plain interior point, as a fixed trace gives."""
    program, barrier = prepared.program, Barrier(prepared.program)
    A, b, c, rank = barrier.A, barrier.b, program.c, program.cone.rank
    if (u := _start(barrier, c)) is None:
        return

    def point(u: Array, W: list[Any], step: Array, mu: float) -> Point:
        z = mu * barrier.dual(W, A @ step)
        return prepared.to_user(Point(z, program.b - program.A @ u, u))

    (height, factors), gain = barrier.factor(b - A @ u), 0.5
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

        size, weight, gain = steepness**0.5 / mu, 1.0, min(_MOST_GAIN, _BOLDER * gain)
        if distance > _OFF_CENTRE:  # centring keeps the objective, so log det s alone judges it
            heights = [barrier.factor(b - A @ (u + each * centring))[0] for each in _WEIGHTS]
            weight, gain = _WEIGHTS[np.argmax(heights)], _LEAST_GAIN
        gain *= mu > final / 2 or done
        while True:
            trial = u + weight * centring - gain / mu * descent
            new, factors = barrier.factor(b - A @ trial)
            # On the path, a step that cuts μ by the share `gain` adds size² log(1 - gain).
            if new - height >= _EXCESS * size**2 * np.log(1 - gain):
                break
            gain, weight = _BACK * gain, weight * (_BACK if gain <= _LEAST_GAIN else 1.0)
            if weight < _SHORTEST:
                return
        u, height, gain = trial, new, max(gain, _LEAST_GAIN)


def _solver(hessian: Array) -> Solve | None:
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

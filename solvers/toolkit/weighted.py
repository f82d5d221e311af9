"""Newton's method on x∘s = ω itself, for a weight that is no multiple of e in some block.

Such an x and s share no frame, so no scaling keeps the equation. Each step solves

    s∘Δx + x∘Δs = ω + σμe - x∘s - Δx'∘Δs',

where the last term is from a predictor with σ = 0, as in Mehrotra's method. μ is the mean size of
the eigenvalues of x∘s - ω. The steps keep x∘s inside the cone, where a monotone problem's system is
regular (Monteiro and Pang).
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from jordan import JordanAlgebra
from jordan.arrays import Array, largest, smallest
from solvers.newton.products import ProductSystem
from solvers.newton.system import Direction
from solvers.problems import SCHLCP, Point, left_side
from solvers.toolkit import step_rules as rules
from solvers.toolkit.predictor_corrector import State

_MOST_ITERATIONS = 150  # a weight on the boundary takes a few dozen
_LEVEL = 0.01  # x∘s stays above this share of ω + μe
_BACK = 0.8  # what is kept of a step that is refused
_TO_BOUNDARY = 0.99  # of the longest step that keeps x and s in the cone
_CONVERGED = 1e-15  # of the data, in which rounding is all that is left
_LEAST_CENTRING = 0.5  # the σ after a refused step, which then leads back inside


def weighted_steps(problem: SCHLCP, point: Point) -> Iterator[State]:
    """The start and then each iterate. A start outside the neighbourhood is first replaced."""
    V, system, weight = problem.cone.kernel, ProductSystem(problem), problem.weight
    assert weight is not None
    e, step, direction, size = V.identity(), None, None, max(largest(weight), largest(problem.q))
    if not _is_inside(V, point, weight):
        height = max(largest(point.x), largest(point.s), largest(V.eigenvalues(weight)) ** 0.5)
        point = Point(height * e, height * e, point.y)
    for _ in range(_MOST_ITERATIONS):
        excess, residual = V.product(*point[:2]) - weight, problem.q - left_side(problem, *point)
        yield State(point, residual, mu := _mean_size(V, excess), step, direction)
        if not max(largest(residual), mu) > _CONVERGED * size:
            return
        solve = system.factor(partial(V.product, point.s), partial(V.product, point.x))
        predictor = solve(residual, -excess)
        sigma = (1 - _longest(V, point, predictor)) ** 3
        tries = (
            sigma * mu * e - V.product(*predictor[:2]),
            max(sigma, _LEAST_CENTRING) * mu * e,
        )
        step = 0.0
        for aim in tries:
            d = solve(residual, aim - excess)
            trial = Direction(*d, d.x, d.s)
            if (length := _step_inside(V, point, trial, weight)) > step:
                step, direction = length, trial
            if step > rules.SHORT_PREDICTOR:
                break
        if direction is None or not step:
            return
        point = direction.step(point, step)


def _mean_size(V: JordanAlgebra, z: Array) -> float:
    return float(abs(V.eigenvalues(z)).mean())


def _longest(V: JordanAlgebra, point: Point, d: Point | Direction) -> float:
    return min(1.0, _TO_BOUNDARY * min(V.max_step(point.x, d.x), V.max_step(point.s, d.s)))


def _is_inside(V: JordanAlgebra, point: Point, weight: Array) -> bool:
    product = V.product(point.x, point.s)
    floor = weight + _mean_size(V, product - weight) * V.identity()
    return all(smallest(V.eigenvalues(z)) > 0 for z in (*point[:2], product - _LEVEL * floor))


def _step_inside(V: JordanAlgebra, point: Point, d: Direction, weight: Array) -> float:
    """0 if there is none."""
    length = _longest(V, point, d)
    while length > rules.SHORTEST:
        if _is_inside(V, d.step(point, length), weight):
            return length
        length *= _BACK
    return 0.0

"""Starting points: the papers assume a centred, strictly feasible one, and users have none."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jordan import JordanAlgebra
from jordan.arrays import Array, largest, smallest
from jordan.blas import dot
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.operators import judge_of
from solvers.newton.complementarity import newton_system
from solvers.prepare.equilibration import Scaling
from solvers.problems import SCHLCP, Point, changed, left_side
from solvers.problems.complementarity import is_central
from solvers.result import DEFAULT_TOL
from solvers.support.checks import number
from solvers.support.matrices import dense, is_dense
from solvers.toolkit.method import Run
from solvers.toolkit.predictor_corrector import predictor_corrector
from solvers.toolkit.weighted import weighted_steps

_FARTHEST = 1e11  # in equilibrated units: iterates that run further are chasing a missing interior
_RESOLUTION = 1e-14  # a point nearer the boundary than this is interior only by rounding
_FAR_START = 1e4  # beyond most centres that a start of size 1 fails to reach
_FEASIBLE = 1e-10  # a guess that misses the equations by no more is left on them
_CENTRED, _NEARLY_CENTRED = 1e-7, 1e-3  # Newton steps whose square is rounding, or far inside any τ
# A centre's residual is rounding: of the data, or of the point and well within its margin.
_OF_DATA, _OF_POINT, _OF_MARGIN = 1e-13, 1e-11, 1e-3
LEAST_MARGIN = 1e-6  # of a warm start; from nearer the boundary, the first steps are blocked
_DENSE_FIT = 4e6  # entries of F that dense least squares takes in about a second


class NoInteriorError(ValueError):
    """No point of the central path was found.

    Either the problem has no feasible point with x and s strictly inside the cone, or it is so far
    from monotone that the path could not be reached. It is a ValueError, and is raised by
    `central_point`. The default method of `solve` needs no such point.

    Examples
    --------
    >>> from solvers import LCP, central_point
    >>> try:
    ...     central_point(LCP([[0]], [0]), 1)
    ... except NoInteriorError:
    ...     print("s = 0 at every feasible point")
    s = 0 at every feasible point
    """


def central_point(problem: SCHLCP, mu: float = 1.0) -> tuple[Array, Array]:
    """Find the point of the central path for a given μ.

    This is the point that meets the problem's equations, has x and s strictly inside the cone, and
    has x∘s = μe, where e is the identity. On the orthant, every product xᵢsᵢ is then μ.
    Interior-point methods follow these points as μ falls to 0, and any of them is a good `start`
    for a paper's method.

    Parameters
    ----------
    problem : LCP or SCHLCP
        The problem. Its weight, if it has one, is ignored. For a `ConicProgram` or a `BoxLCP`, pass
        its `to_schlcp()`.
    mu : float, default 1
        The positive parameter μ.

    Returns
    -------
    x, s : ndarray
        The point. The free variables are not returned.

    Raises
    ------
    NoInteriorError
        If no such point is found.
    ValueError
        If `mu` is not positive and finite.
    TypeError
        If `problem` is of another kind, or `mu` is not a number.

    Examples
    --------
    >>> from solvers import LCP
    >>> x, s = central_point(LCP([[1]], [3]), mu=4)
    >>> x.round(9), s.round(9)
    (array([1.]), array([4.]))
    """
    if not isinstance(problem, SCHLCP):
        raise TypeError(
            f"problem must be an LCP or an SCHLCP, not {type(problem).__name__}; "
            "a ConicProgram and a BoxLCP have to_schlcp()"
        )
    with np.errstate(all="ignore"):
        weight = number(mu, "mu", 0) * problem.cone.identity()
        return centred(Run(judge_of(problem, DEFAULT_TOL), DEFAULT_TOL), weight)[:2]


def centred(run: Run, weight: Array, guess: Point | None = None) -> Point:
    """The feasible point with x∘s = weight, which is the μ-centre for the weight μe."""
    judge = run.judge_as(ComplementarityJudge)
    target = changed(judge.standard, weight=weight)
    symmetric = run.scaling.sized(run.scaling.symmetric, weight)
    for scaling, size, point in [
        (symmetric, 1.0, guess),
        (symmetric, _FAR_START, None),
        (run.scaling.sized(run.scaling.by_rows, weight), 1.0, None),
        (Scaling(*map(np.ones_like, symmetric)), 1.0, None),
    ]:
        centre = _centre(run, scaling, target, size, point)
        if centre is not None:
            return scaling.to_user(centre)
    raise NoInteriorError(
        "no central point was found: the problem has no interior, or is too far from "
        "monotone for its central path to be reached. The default method needs no interior"
    )


def _centre(
    run: Run, scaling: Scaling, target: SCHLCP, size: float, guess: Point | None
) -> Point | None:
    problem = scaling.problem(target)
    V, weight, newton = problem.cone, problem.weight, newton_system(problem, pivoting=True)
    assert weight is not None
    natural_size = max(1.0, largest(weight) ** 0.5)
    size *= natural_size
    point = Point(size * V.identity(), size * V.identity(), np.zeros(problem.free))
    if guess is not None:
        point = scaling.from_user(guess)
        if largest(newton.residual(point)) > _FEASIBLE * natural_size:
            point = pushed_inside(V, point, newton.residual)
    best, least = None, _NEARLY_CENTRED
    if is_central(V, weight):
        states = predictor_corrector(newton, point, weight)
    else:
        states = weighted_steps(problem, point)
    for point, residual, mu, step, direction in states:
        if guess is None:
            run.searching(mu, largest(residual))
        run.check_time()
        reach = max(largest(point.x), largest(point.s))
        resolved = V.contains(point.x, -_RESOLUTION) and V.contains(point.s, -_RESOLUTION)
        if reach > _FARTHEST * natural_size or not resolved:
            break
        margin = min(smallest(V.eigenvalues(point.x)), smallest(V.eigenvalues(point.s)))
        feasible = largest(residual) <= max(
            _OF_DATA * natural_size, min(_OF_MARGIN * margin, _OF_POINT * reach)
        )
        if direction is not None and step == 1 and feasible:
            # A full Newton step that is short in the local norm proves that the centre is there.
            moved = largest((abs(direction.dx) + abs(direction.ds)) / V.blocks.peak(weight) ** 0.5)
            if moved < _CENTRED:
                return point
            if moved < least:
                best, least = point, moved
    return best if V.dim else point


def pushed_inside(V: JordanAlgebra, point: Point, residual: Callable[[Point], Array]) -> Point:
    """A point of the cone, moved as far from the boundary as it is from being a solution."""
    e = V.identity()
    mu = dot(point.x, point.s) / (dot(e, e) or 1.0)
    margin = max(largest(residual(point)), 0.1 * np.sqrt(abs(mu)), LEAST_MARGIN)
    x, s = (V.apply(lambda t: np.maximum(t, margin), part) for part in point[:2])
    return Point(x, s, point.y)


def fitted_free_variables(problem: SCHLCP, x: Array, s: Array) -> Array:
    """The y that fits the equations best."""
    y = np.zeros(problem.free)
    if not y.size:
        return y
    rhs = problem.q - left_side(problem, x, s, y)
    if not np.isfinite(rhs).all():
        return y
    if is_dense(problem.F) or rhs.size * y.size <= _DENSE_FIT:
        y[:] = np.linalg.lstsq(dense(problem.F), rhs)[0]
    else:
        from scipy.sparse.linalg import lsmr

        y[:] = lsmr(
            problem.F, rhs, atol=_RESOLUTION / 10, btol=_RESOLUTION / 10, conlim=0, maxiter=2000
        )[0]
    return y

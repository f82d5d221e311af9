"""The shape of a small problem: its constraints, their extent, their walls and the central path."""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import numpy as np

from jordan import Product
from jordan.arrays import Array, largest
from solvers.analysis.handicap import is_monotone
from solvers.analysis.matrix_classes import is_sufficient
from solvers.driver import solve
from solvers.judges.operators import judge_of
from solvers.problems import LCP, Point
from solvers.problems.program import ConicProgram, without_open_rows
from solvers.result import DEFAULT_TOL
from solvers.support.matrices import dense
from solvers.toolkit.centres import NoInteriorError, centred
from solvers.toolkit.method import Run

_PATH = np.logspace(0, -24, 193)  # shares of the first μ; enough for data that span 1e6
_FAR = 100  # times the objective's range: a μ whose centre is within a pixel of the region's
_RAYS = 1440  # a corner is then cut by less than the width of its line
_MESH = 21  # rays along each edge of a cube; odd, to include the axes


@lru_cache(maxsize=8)  # a stepper and sliders draw one region many times
def shape(problem: ConicProgram | LCP, first_mu: float | None) -> tuple[ConicProgram, Array, Array]:
    """The constraints, their extent and the path. In a bounded region it starts at the centre."""
    region = _constraints(problem)
    box = _extent(region)
    if isinstance(problem, ConicProgram) and np.isfinite(box).all():
        curvature = 0 if problem.P is None else abs(problem.P) @ abs(box).max(axis=0)
        first_mu = _FAR * (abs(problem.c) + curvature) @ (box[1] - box[0])
    return region, box, _central_path(problem, (first_mu or _typical_gap(problem)) * _PATH)


def _constraints(problem: ConicProgram | LCP) -> ConicProgram:
    """A program with the same feasible region."""
    if isinstance(problem, ConicProgram) and problem.equalities:
        raise ValueError("subject has equalities, so its region is flat; eliminate them first")
    n = problem.c.size if isinstance(problem, ConicProgram) else problem.cone.dim
    if n not in (2, 3):
        raise ValueError(f"subject must have 2 or 3 variables to be drawn, not {n}")
    if isinstance(problem, ConicProgram):
        return without_open_rows(problem)
    on_orthant = problem.cone.blocks.widest == 1
    if not (is_sufficient(problem.M) if on_orthant else is_monotone(problem, inner="dot")):
        raise ValueError(
            "subject may have no single central path: it must be monotone, or sufficient over "
            "the orthant"
        )
    A, b = -np.vstack([np.eye(n), dense(problem.M)]), np.r_[np.zeros(n), problem.q]
    return ConicProgram(np.zeros(n), A, b, Product(problem.cone, problem.cone))


def _extent(region: ConicProgram) -> Array:
    """The least and the greatest value of each variable, infinite where none is found."""
    box = np.empty((2, region.c.size))
    for (side, sign), (i, unit) in product(enumerate((1, -1)), enumerate(np.eye(region.c.size))):
        result = solve(ConicProgram(sign * unit, region.A, region.b, region.cone))
        box[side, i] = result.x[i] if result.success else -sign * np.inf
    return box


def _typical_gap(problem: ConicProgram | LCP) -> float:
    """A μ whose centre is about as far from the solution as the data's own scale."""
    if isinstance(problem, LCP):
        A, b, c, P = dense(problem.M), problem.q, problem.q, None
    else:
        problem = without_open_rows(problem)
        A, b, c, P = dense(problem.A), problem.b, problem.c, problem.P
    length = max(largest(b) / (largest(A.ravel()) or 1.0), largest(solve(problem).x)) or 1.0
    return length * (largest(c) + (0 if P is None else length * abs(P).max())) or 1.0


def _central_path(problem: ConicProgram | LCP, mus: Array) -> Array:
    conditions = problem.to_schlcp() if isinstance(problem, ConicProgram) else problem
    run, e = Run(judge_of(conditions, DEFAULT_TOL), DEFAULT_TOL), conditions.cone.identity()
    points: list[Point] = []
    for mu in mus:
        try:
            with np.errstate(all="ignore"):
                points.append(centred(run, mu * e, points[-1] if points else None))
        except NoInteriorError:  # once it has begun, only rounding ends the path
            break
    if not points:
        raise ValueError(
            "subject has no central path: it needs an interior, and a solution set that is "
            "neither empty nor unbounded"
        )
    return np.array([point.x if conditions is problem else point.y for point in points])


def walls(region: ConicProgram, centre: Array, widths: Array, box: Array) -> Array:
    """Where rays from an interior point leave the region: a ring, or six meshes in space.

    In the plane the box closes an open side. In space that side is left open, as NaN.
    """
    if centre.size == 2:
        angle = np.linspace(0, 2 * np.pi, _RAYS)
        rays = np.c_[np.cos(angle), np.sin(angle)]
    else:
        a, b = np.meshgrid(*[np.linspace(-1, 1, _MESH)] * 2)
        faces = [np.dstack([a, b, np.full_like(a, side)]) for side in (-1, 1)]
        rays = np.array([np.roll(face, turn, axis=2) for face in faces for turn in range(3)])
    rays = rays * widths
    A = dense(region.A)
    slack = region.b - A @ centre
    reach = np.apply_along_axis(lambda d: region.cone.max_step(slack, -A @ d), -1, rays)
    with np.errstate(divide="ignore"):
        to_box = np.abs(np.where(rays > 0, box[1] - centre, box[0] - centre) / rays).min(axis=-1)
    reach = np.where(reach <= to_box, reach, to_box if centre.size == 2 else np.nan)
    points: Array = centre + reach[..., None] * rays
    return points

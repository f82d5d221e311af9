"""Answers as users give them, as points and rays of the problem's SCHLCP."""

from __future__ import annotations

from typing import Any

import numpy as np

from jordan.arrays import Array, vector
from solvers.problems import LCP, SCHLCP, Point
from solvers.problems.box import BoxLCP, ray_of_pairs, to_pairs
from solvers.result import Result
from solvers.support.checks import finite_vector
from solvers.toolkit.centres import fitted_free_variables


def point_from(problem: SCHLCP | BoxLCP, answer: Any) -> Point:
    """A `Result`, x (where s = Mx + q), (x, s) or (x, s, y), completed."""
    if isinstance(answer, Result):
        answer = answer.x, answer.s, answer.y
    several = isinstance(answer, tuple | list) and len(answer) in (2, 3)
    if not (several and all(np.ndim(part) for part in answer)):
        if not isinstance(problem, LCP | BoxLCP):
            raise ValueError("a solver of a horizontal problem must return (x, s)")
        x = vector(answer, "x", problem.q.size)
        answer = x, problem.M @ x + problem.q
    n = problem.q.size if isinstance(problem, BoxLCP) else problem.cone.dim
    x, s = vector(answer[0], "x", n), vector(answer[1], "s", n)
    if isinstance(problem, BoxLCP):
        return to_pairs(problem, Point(x, s, x[:0]))
    if len(answer) == 3:
        return Point(x, s, vector(answer[2], "y", problem.free))
    return Point(x, s, fitted_free_variables(problem, x, s))


def ray_from(problem: SCHLCP | BoxLCP, certificate: Any) -> Array:
    if isinstance(problem, BoxLCP):
        return ray_of_pairs(problem, finite_vector(certificate, "the certificate", problem.q.size))
    return vector(certificate, "the certificate")

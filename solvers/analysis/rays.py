"""The audit's test of certificates, for each kind of problem."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from jordan import JordanAlgebra
from jordan.arrays import Array, Mask, largest
from solvers.analysis.equations import NOISE, beyond, is_noise
from solvers.problems import SCHLCP
from solvers.problems.box import BoxLCP
from solvers.problems.friction import FrictionProblem, slip
from solvers.problems.program import ConicProgram, half_lines

NO_BOUND = 1e20  # a b from which files and other solvers mean that a row is no constraint
EXACT = 2e-13  # of a condition's terms; a looser ray rules out only solutions of moderate size
_MARGIN = NOISE / 2  # of its terms: q'u is then negative whatever the rounding of q
_OUT_OF_SCALE = 1e-6  # of a huge b: with smaller terms, the row is not merely in large units


class RayErrors(NamedTuple):
    miss: float  # of the worst condition, as a share of its own terms
    weakness: str  # why the ray would prove nothing even if its conditions held, or ""


def outside(cone: JordanAlgebra, z: Array) -> Array:
    """The step from z to the cone. Each block is scaled to 1 first, so that none overflows."""
    if not np.isfinite(z).all():
        return np.full(z.size, np.inf)
    peaks = cone.blocks.peak(z)
    return peaks * cone.project(-z / np.where(peaks > 0, peaks, 1.0))


def of_complementarity(problem: SCHLCP, u: Array) -> RayErrors:
    """Q'u and R'u are in the cone, F'u = 0 and q'u < 0."""
    misses = [_cone_miss(problem.cone, A.T @ u, abs(A).T @ abs(u)) for A in (problem.Q, problem.R)]
    if problem.free:
        misses.append(_zero_miss(problem.F.T, u))
    return _errors(misses, problem.q, u)


def of_box(box: BoxLCP, u: Array) -> RayErrors:
    """u·s ≥ 0 for every s that the bounds allow, but u'(Mx + q) < 0 throughout the box."""
    wrong_sign = ((u < 0) & (box.lower > -np.inf)) | ((u > 0) & (box.upper < np.inf))
    slopes, terms = box.M.T @ u, abs(box.M).T @ abs(u)
    # The x at which u'Mx is greatest. Where the slope is only rounding, any x of the box would do.
    top = np.where(slopes > 0, box.upper, box.lower)
    is_level = (abs(slopes) <= EXACT * terms) | np.isinf(top)
    endless = np.where(np.isinf(top), beyond(slopes, 0.0, terms), 0.0)
    top = np.where(is_level, np.clip(0.0, box.lower, box.upper), top)
    rise = slopes @ top + _MARGIN * (terms @ abs(top))
    return _errors([1.0 * wrong_sign, endless], box.q, u, rise)


def of_infeasible(program: ConicProgram, y: Array) -> RayErrors:
    """A'y = 0 and b'y < 0, with y in the cone after the equalities, and 0 where b = +inf."""
    m, kept = program.equalities, np.isfinite(program.b)
    misses = [_zero_miss(program.A.T, y), _cone_miss(program.cone, y[m:], abs(y[m:]))]
    return _errors([*misses, 1.0 * (y[~kept] != 0)], program.b[kept], y[kept])


def of_unbounded(program: ConicProgram, d: Array, x: Array) -> RayErrors:
    """Pd = 0 and c'd < 0, with -Ad in the cone and 0 in the equalities. The ray starts at x."""
    m, A = program.equalities, program.A
    rates = np.where(unbinding_rows(program, x), 0.0, -(A @ d))
    terms = abs(A) @ abs(d)
    misses = [beyond(rates[:m], 0.0, terms[:m]), _cone_miss(program.cone, rates[m:], terms[m:])]
    if program.P is not None:
        misses.append(_zero_miss(program.P, d))
    return _errors(misses, program.c, d)


def unbinding_rows(program: ConicProgram, x: Array) -> Mask:
    """The orthant rows whose b is +inf, or is so large that it stands for that."""
    may_be = np.r_[np.zeros(program.equalities, dtype=bool), half_lines(program.cone)]
    terms = abs(program.A) @ np.maximum(abs(x), 1.0)
    rows: Mask = may_be & (program.b >= NO_BOUND) & (terms <= _OUT_OF_SCALE * program.b)
    return rows


def of_friction(problem: FrictionProblem, z: Array) -> RayErrors:
    """With (u, 0) = K(r, y) + c, z weighs only normal velocities and the further equations.

    Then z'(u, 0) ≥ 0 at a solution. But g = K'z is 0 for y and has g_N + μ‖g_T‖ ≤ 0 for r, so
    z'(K(r, y) + c) ≤ c'z < 0 for all impulses in the cones.
    """
    (K, c), n, d = problem.stacked, problem.size, problem.dimension
    g, terms = K.T @ z, abs(K).T @ abs(z)
    wrong_weight = (z[:n:d] < 0) | (slip(z[:n], d) > 0)
    # The rounding of g_T is taken off first, or a huge μ would let it excuse any g_N.
    sideways = np.maximum(slip(g[:n], d) - EXACT * slip(terms[:n], d), 0.0)
    lift = np.maximum(g[:n:d] + problem.mu * sideways, 0.0)
    misses: list[Array] = [
        1.0 * wrong_weight,
        beyond(lift, 0.0, terms[:n:d]),
        beyond(g[n:], 0.0, terms[n:]),
    ]
    return _errors(misses, c, z)


def _zero_miss(A: Any, u: Array) -> Array:
    return beyond(A @ u, 0.0, abs(A) @ abs(u))


def _cone_miss(cone: JordanAlgebra, image: Array, terms: Array) -> Array:
    return beyond(outside(cone, image), 0.0, cone.blocks.peak(terms))


def _errors(misses: list[Array], q: Array, u: Array, rise: float = 0.0) -> RayErrors:
    """q'u + rise must be negative beyond rounding, and stay so without the noise in q."""
    miss, meant = largest(np.concatenate(misses)), np.where(is_noise(q), 0.0, q)
    if not q @ u + rise < 0:
        return RayErrors(miss, "the certificate plainly leads to no contradiction")
    if not meant @ u + rise < -_MARGIN * (abs(q) @ abs(u)):
        return RayErrors(miss, "the certificate rests on what may be rounding noise in the data")
    return RayErrors(miss, "")

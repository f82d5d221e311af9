"""The audit's test of certificates, for each kind of problem."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra
from jordan.arrays import Array, Mask, largest
from solvers.analysis import noise
from solvers.analysis.equations import NO_BOUND, beyond
from solvers.problems import SCHLCP
from solvers.problems.box import BoxLCP
from solvers.problems.friction import FrictionProblem, slip
from solvers.problems.program import ConicProgram, half_lines

EXACT = 1e-13  # of a condition's terms; a looser ray rules out only solutions of moderate size
_MARGIN = noise.NOISE / 2  # of its terms: q'u is then negative whatever the rounding of q
_OUTWEIGHS = 2  # times the worst miss, which a solution as large as q would turn into a margin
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
    V, maps = problem.cone, (problem.Q.T, problem.R.T)
    sizes = np.maximum(*(_sizes(V, G, u) for G in maps))
    misses = [_cone_miss(V, G @ u, abs(G) @ sizes) for G in maps]
    if problem.free:
        misses.append(_zero_miss(problem.F.T, u, sizes))
    return _errors(misses, problem.q, noise.meant_q(problem), u, sizes)


def of_box(box: BoxLCP, u: Array) -> RayErrors:
    """u·s ≥ 0 for every s that the bounds allow, but u'(Mx + q) < 0 throughout the box."""
    wrong_sign = ((u < 0) & (box.lower > -np.inf)) | ((u > 0) & (box.upper < np.inf))
    slopes, terms = box.M.T @ u, abs(box.M).T @ abs(u)
    # The x at which u'Mx is greatest. Where the slope is only rounding, any x of the box would do.
    top = np.where(slopes > 0, box.upper, box.lower)
    is_equilibrated = (abs(slopes) <= EXACT * terms) | np.isinf(top)
    endless = np.where(np.isinf(top), beyond(slopes, 0.0, terms), 0.0)
    top = np.where(is_equilibrated, np.clip(0.0, box.lower, box.upper), top)
    rise = slopes @ top + _MARGIN * (terms @ abs(top))
    meant = noise.meant_of_box(box, box.q)
    return _errors([wrong_sign, endless], box.q, meant, u, abs(u), rise)


def of_infeasible(program: ConicProgram, y: Array) -> RayErrors:
    """A'y = 0 and b'y < 0, with y in the cone after the equalities, and 0 where b = +inf."""
    m, kept = program.equalities, np.isfinite(program.b)
    sizes = np.r_[abs(y[:m]), program.cone.blocks.peak(y[m:])]
    misses = [_zero_miss(program.A.T, y, sizes), _cone_miss(program.cone, y[m:], sizes[m:])]
    b = np.where(kept, program.b, 0.0)
    return _errors([*misses, y[~kept] != 0], b, noise.meant_b(program), y, sizes)


def of_unbounded(program: ConicProgram, d: Array, x: Array) -> RayErrors:
    """Pd = 0 and c'd < 0, with -Ad in the cone and 0 in the equalities. The ray starts at x."""
    m, A = program.equalities, program.A
    rates = np.where(unbinding_rows(program, x), 0.0, -(A @ d))
    sizes = _sizes(program.cone, sparse.csr_array(A)[m:], d)
    terms = abs(A) @ sizes
    misses = [beyond(rates[:m], 0.0, terms[:m]), _cone_miss(program.cone, rates[m:], terms[m:])]
    if program.P is not None:
        misses.append(_zero_miss(program.P, d, sizes))
    return _errors(misses, program.c, noise.meant_c(program), d, sizes)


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
    misses = [beyond(lift, 0.0, terms[:n:d]), beyond(g[n:], 0.0, terms[n:])]
    return _errors([*misses, wrong_weight], c, noise.meant_of_friction(problem), z, abs(z))


def _sizes(cone: JordanAlgebra, G: Any, u: Array) -> Array:
    """|u|; but an entry that stands alone in a block of Gu is known only as well as that block."""
    entries = abs(sparse.coo_array(G))
    entries.eliminate_zeros()
    sizes = abs(u)
    peaks = cone.blocks.peak(entries.tocsr() @ sizes)
    is_alone = np.bincount(entries.row, minlength=peaks.size)[entries.row] == 1
    known_to = peaks[entries.row] / entries.data
    np.maximum.at(sizes, entries.col[is_alone], known_to[is_alone])
    return sizes


def _zero_miss(A: Any, u: Array, sizes: Array) -> Array:
    return beyond(A @ u, 0.0, abs(A) @ sizes)


def _cone_miss(cone: JordanAlgebra, image: Array, terms: Array) -> Array:
    return beyond(outside(cone, image), 0.0, cone.blocks.peak(terms))


def _errors(
    misses: Sequence[Array | Mask], q: Array, meant: Array, u: Array, sizes: Array, rise: float = 0
) -> RayErrors:
    """q'u + rise must be negative beyond rounding, and stay so with only the meant part of q."""
    miss = largest(np.concatenate(misses, dtype=float))
    if not q @ u + rise < 0:
        return RayErrors(miss, "the certificate plainly leads to no contradiction")
    share = max(_MARGIN, _OUTWEIGHS * min(miss, EXACT))
    if not meant @ u + rise < -share * (abs(q) @ sizes):
        return RayErrors(miss, "the certificate rests on what may be rounding noise")
    return RayErrors(miss, "")

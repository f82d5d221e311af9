"""Rounding noise in a problem's constants: what is too small, beside the others, to be meant.

A constant such as 0.3 - 0.1 - 0.2 is a zero. No proof may rest on it, and a problem that cannot be
solved as it stands is solved with such constants set to 0. docs/verdicts.md states the rule.
"""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array, Mask, largest
from jordan.blas import matvec
from solvers.linalg.accurate import UNIT_ROUNDOFF, accurate_image
from solvers.problems import LCP, SCHLCP, changed, has_operators
from solvers.problems.box import BoxLCP
from solvers.problems.friction import FrictionProblem, GlobalFriction
from solvers.problems.program import ConicProgram, block_peaks, half_lines
from solvers.structure.complementarity import Structure
from solvers.support.checks import Matrix
from solvers.support.matrices import row_peaks

ROUNDING = 8 * UNIT_ROUNDOFF  # of a row's terms: that of x, of the data and of the sum together
_NOISE = 32 * UNIT_ROUNDOFF  # of the largest constant: what a short calculation leaves of a zero
_LARGEST_NOISE = 1e-6  # in the user's units; a constant of 100 times the default tol is meant


def noise_levels(constants: Array, coefficients: Array, is_loose: Mask) -> Array:
    """For each row, the size up to which its constant is noise.

    Rows are compared once each is divided by `coefficients`, its largest. A loose constant is one
    that x = 0 meets with room to spare. It may stand for no bound, so it counts as 1 at most.
    """

    def greatest(values: Array) -> float:
        return largest(np.where(is_loose, np.minimum(abs(values), 1.0), values))

    is_filled = coefficients > 0
    distances = np.divide(constants, coefficients, out=np.zeros(constants.size), where=is_filled)
    beside = np.where(is_filled, coefficients * greatest(distances), greatest(constants))
    return np.minimum(_NOISE * beside, _LARGEST_NOISE)


def moved_constants(b: Array, A: Matrix, origin: Array, carried: Array | float = 0.0) -> Array:
    """b + A @ origin. An entry within half of its terms' rounding is 0.

    `carried` are terms that an earlier change of origin has moved into b.
    """
    moved = accurate_image(A, origin, b)
    terms = abs(b) + matvec(abs(A), abs(origin)) + carried
    return np.where(abs(moved) > ROUNDING / 2 * terms, moved, 0.0)


def noise_of_q(problem: SCHLCP) -> Array:
    slacks = Structure(problem).slacks.values()
    is_loose = np.logical_or.reduce([each.taken_up() for each in slacks])
    if isinstance(problem, LCP):
        return noise_levels(problem.q, problem.cone.blocks.peak(row_peaks(problem.M)), is_loose)
    matrices = [problem.Q, problem.R, *([problem.F] if problem.free else [])]
    return noise_levels(problem.q, np.maximum.reduce([*map(row_peaks, matrices)]), is_loose)


def noise_of_b(program: ConicProgram) -> Array:
    is_inequality = np.r_[np.zeros(program.equalities, dtype=bool), half_lines(program.cone)]
    coefficients = block_peaks(program, row_peaks(program.A))
    return noise_levels(program.b, coefficients, is_inequality & (program.b > 0))


def noise_of_c(program: ConicProgram) -> Array:
    columns = program.A.T if isinstance(program.A, np.ndarray) else program.A.T.tocsr()
    return noise_levels(program.c, row_peaks(columns), np.zeros(program.c.size, dtype=bool))


def denoised_complementarity(problem: SCHLCP) -> SCHLCP | None:
    """The problem with its noise set to 0, or None if it has none. So too for the other kinds."""
    if has_operators(problem):
        return None
    sizes = problem.cone.blocks.peak(problem.q) if isinstance(problem, LCP) else abs(problem.q)
    q = np.where(sizes > noise_of_q(problem), problem.q, 0.0)
    return None if np.array_equal(q, problem.q) else changed(problem, q=q)


def denoised_b(program: ConicProgram) -> Array:
    return np.where(block_peaks(program, program.b) > noise_of_b(program), program.b, 0.0)


def denoised_program(program: ConicProgram) -> ConicProgram | None:
    b = denoised_b(program)
    c = np.where(abs(program.c) > noise_of_c(program), program.c, 0.0)
    is_same = np.array_equal(b, program.b) and np.array_equal(c, program.c)
    return None if is_same else changed(program, b=b, c=c)


def denoised_box(box: BoxLCP) -> BoxLCP | None:
    """Only q changes, since x must stay within the bounds that were given."""
    if has_operators(box):
        return None
    n = box.q.size
    constants = np.concatenate([box.q, -box.lower, box.upper])
    coefficients = np.concatenate([row_peaks(box.M), np.ones(2 * n)])
    is_pressed = np.where(box.q > 0, box.lower > -np.inf, box.upper < np.inf)
    is_loose = np.concatenate([is_pressed, constants[n:] > 0])
    constants[np.isinf(constants)] = 0.0
    q = np.where(abs(box.q) > noise_levels(constants, coefficients, is_loose)[:n], box.q, 0.0)
    return None if np.array_equal(q, box.q) else changed(box, q=q)


def denoised_friction(problem: FrictionProblem) -> FrictionProblem | None:
    (K, constants), n = problem.stacked, problem.size
    levels = noise_levels(constants, row_peaks(K), np.zeros(constants.size, dtype=bool))
    velocities = np.where(abs(constants) > levels, constants, 0.0)[:n]
    if np.array_equal(velocities, constants[:n]):
        return None
    return changed(problem, **{"w" if isinstance(problem, GlobalFriction) else "q": velocities})

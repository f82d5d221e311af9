"""The audit's reading of a problem's constants: each function gives them with 0 for noise."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Mask, largest
from solvers.problems import LCP, SCHLCP
from solvers.problems.box import BoxLCP
from solvers.problems.friction import FrictionProblem
from solvers.problems.program import ConicProgram, half_lines

NOISE = 2.0**-48  # of the largest constant: the 32 roundings that a short sum can leave of a 0
_NOISE_LIMIT = 1e-6  # a constant of 100 times the default tol is meant, whatever stands beside it


def meant_q(problem: SCHLCP) -> Array:
    q, V = problem.q, problem.cone
    if isinstance(problem, LCP):
        coefficients = V.blocks.peak(row_peaks(problem.M))
        return _meant(q, coefficients, half_lines(V) & (q > 0))
    matrices = [problem.Q, problem.R, *([problem.F] if problem.free else [])]
    is_loose = np.zeros(q.size, dtype=bool)
    for matrix in matrices[:2]:
        signs = sparse.csr_array(matrix).sign()
        is_slack = half_lines(V) & (abs(signs).sum(axis=0) == 1)
        is_loose |= np.sign(q) * (signs @ (1.0 * is_slack)) > -(abs(signs) @ (1.0 * is_slack))
    return _meant(q, np.max([row_peaks(matrix) for matrix in matrices], axis=0), is_loose)


def meant_b(program: ConicProgram) -> Array:
    """A row with b = +inf gets 0."""
    m, V = program.equalities, program.cone
    b = np.where(np.isfinite(program.b), program.b, 0.0)
    coefficients = row_peaks(program.A)
    coefficients[m:] = V.blocks.peak(coefficients[m:])
    is_inequality = np.r_[np.zeros(m, dtype=bool), half_lines(V)]
    return _meant(b, coefficients, is_inequality & (b > 0))


def meant_c(program: ConicProgram) -> Array:
    return _meant(program.c, row_peaks(program.A.T))


def meant_of_box(box: BoxLCP, q: Array) -> Array:
    is_pressed = np.where(q > 0, box.lower > -np.inf, box.upper < np.inf)
    return _meant(q, row_peaks(box.M), is_pressed)


def meant_of_friction(problem: FrictionProblem) -> Array:
    K, c = problem.stacked
    units = velocity_units(problem)
    return _meant(units * c, units * row_peaks(K)) / units


def velocity_units(problem: FrictionProblem) -> Array:
    """For each row, the power of 2 that makes it a velocity: about 1 / mass for a body's."""
    K, n = sparse.csr_array(problem.stacked[0]), problem.size
    masses = abs(K.diagonal()[n:])
    arms = row_peaks(K[:n, n:].T)
    exponents = np.frexp(np.where(arms > 0, arms, 1.0))[1] - np.frexp(masses)[1]
    return np.concatenate([np.ones(n), np.ldexp(1.0, exponents * (masses > 0))])


def row_peaks(matrix: Any) -> Array:
    entries = sparse.coo_array(matrix)
    peaks = np.zeros(entries.shape[0])
    np.maximum.at(peaks, entries.row, abs(entries.data))
    return peaks


def _meant(constants: Array, coefficients: Array, is_loose: Mask | bool = False) -> Array:
    """Noise is small as given, and also beside its row's coefficients; else the units are small.

    A loose constant is one that x = 0 meets. It may stand for no bound, so it counts as 1 at most.
    """

    def is_small(values: Array) -> Mask:
        return values < NOISE * largest(np.where(is_loose, np.minimum(values, 1.0), values))

    sizes, is_filled = abs(constants), coefficients > 0
    distances = np.divide(sizes, coefficients, out=np.zeros(sizes.size), where=is_filled)
    is_noise = (sizes < _NOISE_LIMIT) & is_small(sizes) & (is_small(distances) | ~is_filled)
    return np.where(is_noise, 0.0, constants)

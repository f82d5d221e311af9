"""A ray proves something only to rounding, and noise proves nothing."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from solvers import LCP, SCHLCP, BoxLCP, ConicProgram, solve
from solvers.linalg.accurate import accurate_image

NOISE = 0.7 - 0.5 - 0.2  # -6e-17


def bending(n):
    """The fourth difference of a beam that rests on its two ends."""
    second = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    return sparse.csr_array(second @ second)


def deflection(n):
    """The exact solution of bending(n) @ x = 1."""
    i = np.arange(1.0, n + 1)
    moment = i * (n + 1 - i)
    return moment * (moment + (n + 1) ** 2 + 1) / 24


@pytest.mark.parametrize("n", [40, 700])
def test_a_long_beam_is_not_infeasible(n):
    result = solve(LCP(bending(n), -np.ones(n)))
    assert result.success
    assert_allclose(result.x, deflection(n), rtol=1e-4)


@pytest.mark.parametrize("n", [790, 800, 1000])
def test_a_long_beam_is_not_unbounded(n):
    result = solve(ConicProgram(-np.ones(n), float(n) ** 4 * bending(n), np.ones(n)))
    assert result.success
    assert_allclose(-result.objective, deflection(n).sum() / n**4, rtol=1e-5)


@pytest.mark.parametrize("bits", [30, 35, 40])
def test_a_nearly_singular_matrix_has_a_far_solution(bits):
    gap = 2.0**-bits
    M, q = np.array([[4, -2], [-2, 1 + gap]]), [-2, -2]
    x = [0.5 + 1.5 / gap, 3 / gap]
    for problem in (LCP(M, q), BoxLCP(M, q), ConicProgram.from_qp(M, q, lb=0)):
        result = solve(problem)
        assert result.success
        assert_allclose(result.x, x, rtol=1e-3)


def test_the_singular_matrix_itself_has_a_ray_that_is_exact():
    M, q = np.array([[4.0, -2], [-2, 1]]), np.array([-2.0, -2])
    result = solve(LCP(M, q))
    assert result.status == "infeasible"
    assert_allclose(result.certificate, [1 / 6, 1 / 3], rtol=1e-14)


NOISY = {
    "LCP": LCP([[0, 0], [0, 2]], [NOISE, -4]),
    "box": BoxLCP([[0, 0], [0, 2]], [NOISE, -4]),
    "SCHLCP": SCHLCP([[1, 0], [0, 2]], [[1, 0], [0, -1]], [NOISE, 4]),
    "equalities": ConicProgram.from_qp(None, [3, 1], A=np.eye(2), b=[NOISE, 2], lb=0),
    "bounds": ConicProgram([1, 1], [[1, 0], [-1, 0], [0, -1]], [NOISE, 0, -2]),
    "cost": ConicProgram([NOISE, 1], [[-1, 0], [0, -1]], [0, -2]),
}


@pytest.mark.parametrize("name", NOISY)
def test_noise_is_a_zero(name):
    result = solve(NOISY[name])
    assert result.success
    assert_allclose(result.x[1], 2, rtol=1e-7)


def test_presolve_takes_noise_for_a_zero():
    """x₀ + x₁ = noise forces both to 0, in a program that is large enough to be presolved."""
    n = 5000
    A = sparse.vstack([sparse.eye_array(1, n) + sparse.eye_array(1, n, k=1), np.ones((1, n))])
    result = solve(ConicProgram.from_qp(None, np.arange(n), A=A, b=[NOISE, 3], lb=0))
    assert result.success and "noise" not in result.message
    assert_allclose(result.objective, 6, rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-30, 1e-12, 1, 1e12])
def test_a_small_constant_among_small_ones_is_meant(unit):
    assert solve(LCP([[0, 0], [0, 2]], [-1e-3 * unit, -4 * unit])).status == "infeasible"


def test_a_sum_that_cancels_is_rounded_once():
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((20, 30)), 1e12 * rng.standard_normal(30)
    b = -(A @ x)
    exact = [
        float(sum(map(lambda a, z: Fraction(a) * Fraction(z), row, x), Fraction(constant)))
        for row, constant in zip(A, b, strict=True)
    ]
    assert_allclose(accurate_image(A, x, b), exact, rtol=2**-52, atol=2**-96 * 1e13)

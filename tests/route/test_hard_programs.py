"""Programs on which a plain interior-point method runs out of digits."""

import numpy as np
import pytest
from oracles import assert_certificate, assert_optimal
from scipy import sparse

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import ConicProgram, solve


def test_a_bound_of_1e20():
    A = [[1, -2], [1, 0], [-1, 0], [0, 1], [0, -1]]
    result = solve(ConicProgram([0, 0], A, [0, 1e20, 1, 1, 1], equalities=1, P=np.diag([6, 4])))
    assert result.success and result.x == pytest.approx([0, 0], abs=1e-7)


def test_a_product_just_out_of_reach():
    # xy ≥ 72.002 with x ≤ 12 and y ≤ 6
    A, b = [[1, 0], [0, 1], [-1, -1], [-1, 1], [0, 0]], [12, 6, 0, 0, 2 * np.sqrt(72.002)]
    program = ConicProgram([0, 0], A, b, Product(Orthant(2), SecondOrder(3)))
    assert (result := solve(program)).status == "infeasible"
    assert_certificate(program, result)


def test_control_of_an_unstable_system():
    # x⁺ = 2x + u from x = 2, with |u| ≤ 1. The state grows, so the best is to brake throughout.
    n, unit = 25, np.eye(25)
    A = np.block([[unit - 2 * np.eye(n, k=-1), -unit], [0 * unit, unit], [0 * unit, -unit]])
    b = np.r_[4 * unit[0], np.ones(2 * n)]
    result = solve(ConicProgram(np.zeros(2 * n), A, b, equalities=n, P=2 * np.eye(2 * n)))
    best = ((1 + 2.0 ** np.arange(1, n + 1)) ** 2).sum() + n
    assert result.success and result.objective == pytest.approx(best, rel=1e-6)


def test_the_nearest_convex_sequence():
    """Second differences have a condition number of n², and their normal equations of n⁴."""
    n = 3000
    t = np.linspace(0, 1, n)
    D = sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n))
    g = np.sqrt(t)  # it is concave, so the nearest convex sequence is the least-squares line
    program = ConicProgram(-g, -D, np.zeros(n - 2), P=sparse.eye_array(n))
    assert_optimal(program, result := solve(program))
    line = np.polyval(np.polyfit(t, g, 1), t)
    assert result.objective == pytest.approx(line @ line / 2 - g @ line, rel=1e-6)


@pytest.mark.parametrize("rounded", [np.float32, "{:f}".format, "{:.5e}".format])
def test_a_singular_covariance_that_was_rounded(rounded):
    B = np.random.default_rng(0).standard_normal((10, 30)) / 3
    P, target = np.vectorize(rounded)(B.T @ B).astype(float), B @ np.sin(range(30))
    assert np.linalg.eigvalsh(P)[0] < -1e-8
    A, b = np.r_[np.eye(30), -np.eye(30)], np.repeat([100.0, 0], 30)
    result = solve(ConicProgram(1 - target @ B, A, b, P=P))
    exact = solve(ConicProgram(1 - target @ B, A, b, P=B.T @ B))
    assert result.success and "only up to the rounding" in result.message
    assert "rounding" not in exact.message
    assert result.objective == pytest.approx(exact.objective, abs=1e-4)


def test_one_triangle_of_p_gets_advice_that_keeps_its_entries():
    with pytest.raises(ValueError, match=r"P \+ P.T less the diagonal"):
        ConicProgram([1, 1], None, None, P=[[2, 1], [0, 2]])


@pytest.mark.parametrize("margin", [1e-3, 2e-4])
def test_a_ray_on_a_face_of_a_matrix_block(margin):
    # tB - A is semidefinite only if 0.2t ≥ 0.8, whatever their other entries are.
    V, unit = Symmetric(3), np.eye(12)
    A = np.r_[unit[[0, 2, 3, 6, 8, 9]], -unit[6:], unit[:6] - 4 * (1 - margin) * unit[6:]]
    b = np.r_[1, 1.9, 0.8, 3, 1.4, 0.2, np.zeros(12)]
    program = ConicProgram(np.zeros(12), A, b, Product(V, V), equalities=6)
    assert (result := solve(program)).status == "infeasible"
    assert_certificate(program, result)

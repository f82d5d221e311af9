"""No false verdict: planted problems, other units, and problems that are not monotone."""

import numpy as np
import planted
import pytest
from algebras import MIXED, seeds
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import assert_certificate, assert_solves
from scipy import sparse

from jordan import Orthant, Product, SecondOrder
from solvers import LCP, SCHLCP, ConicProgram, gallery, read, solve


@pytest.mark.parametrize("form", planted.FORMS)
@pytest.mark.parametrize("kind", planted.KINDS)
@settings(max_examples=12)
@given(seed=seeds, scaling=st.sampled_from(planted.SCALINGS))
def test_planted_verdicts(form, kind, seed, scaling):
    rng = np.random.default_rng(seed)
    decided = planted.reaches_true_verdict(planted.random_cone(rng), rng, form, kind, scaling)
    assert decided or kind in ("indefinite", "degenerate")


@pytest.mark.parametrize("V", [Orthant(12), MIXED], ids=repr)
@pytest.mark.parametrize("a", [1e-8, 1, 1e8])
@pytest.mark.parametrize("b", [1e-8, 1, 1e8])
def test_units_do_not_matter(V, a, b):
    p, (x, s) = gallery.random_monotone(V)
    h, _ = gallery.random_monotone(V, horizontal=True)
    for scaled in (LCP(a * p.M, b * p.q, V), SCHLCP(a * h.Q, h.R, b * h.q, V)):
        result = solve(scaled)
        assert result.success
        assert_allclose([result.x * a / b, result.s / b], [x, s], atol=1e-5)


def test_a_tiny_q_is_not_solved_by_zero():
    assert_allclose(solve(LCP([[1]], [-1e-30]), "mehrotra").x, [1e-30], rtol=1e-7)
    assert solve(LCP([[0]], [-1e-30])).status == "infeasible"
    assert not solve(LCP([[1]], [-1e-30]), max_iter=0, start=([0], [0])).success


def test_a_huge_bound_excuses_no_other_row():
    # x ≥ 1 and x ≤ 0, beside y ≤ 1e12
    assert not solve(ConicProgram([0, 0], [[-1, 0], [1, 0], [0, 1]], [-1, 0, 1e12])).success


def test_huge_solutions_are_not_infeasibility():
    # Every feasible x has x_n ≥ 2^(n-1), so there are rays that miss by only 2^-n.
    M = gallery.csizmadia(50).M
    for problem in (LCP(M, -np.ones(50)), ConicProgram(np.ones(50), -M, -np.ones(50))):
        assert solve(problem).status != "infeasible"


def test_an_unbounded_quadratic_program():
    program = ConicProgram([-1, 0.3], [[-1, 0.5]], [1], P=[[1, -1], [-1, 1]])
    assert_certificate(program, solve(program))


def test_fathi():
    assert_allclose(solve(gallery.fathi(1000)).x, np.eye(1000)[0], atol=1e-7)


@pytest.mark.parametrize("n", [40, 400])
def test_csizmadia(n):
    M, q = (problem := gallery.csizmadia(n, alternating=True)).M, problem.q
    for matrix in (M, sparse.csr_array(M)):
        assert_allclose(solve(LCP(matrix, q)).x, 1 - np.arange(n) % 2, atol=1e-7)


@pytest.mark.parametrize("size", [2, 5, 20])
@pytest.mark.parametrize("seed", range(4))
def test_bimatrix_games(size, seed):
    A, B = np.random.default_rng(seed).integers(1, 9, (2, size, size))
    problem = LCP(np.block([[0 * A, A], [B, 0 * B]]), -np.ones(2 * size))
    assert_solves(problem, solve(problem))


def test_feasible_but_unsolvable_gives_a_witness_and_no_verdict():
    problem = LCP([[0, 1], [1, 1]], [-1, 1])  # x₂ ≥ 1 makes both x₂ and s₂ positive
    result = solve(problem)
    assert result.status == "stalled" and result.certificate is None
    x, s = result.witness
    assert_allclose(s, problem.M @ x)
    assert (x * s).max() <= 0 > (x * s).min() and "not sufficient" in result.message
    assert solve(gallery.csizmadia(40, alternating=True)).witness is None


def test_the_hard_lcps_of_the_corpus(data):
    for name in ("CPS_3", "tobenna"):
        assert_solves(problem := read(data / "lcp" / f"{name}.mat"), solve(problem))
    assert_solves(problem, solve(problem, "lemke"))
    problem = read(data / "lcp" / "Pang_isolated_sol_perturbed.mat")
    assert_certificate(problem, solve(problem))


@pytest.mark.parametrize("big", [1e5, 1e7, 1e9])
def test_a_huge_right_hand_side_excuses_no_other_row(big):
    # 1 ≤ x₁ + x₂ ≤ 0.9, beside x₃ = big or x₁ ≤ big
    A, b = (
        np.r_[[[0, 0, 1], [-1, -1, 0], [1, 1, 0], [1, 0, 0]], -np.eye(2, 3)],
        [big, -1, 0.9, big, 0, 0],
    )
    assert not solve(ConicProgram([1, 1, 1], A, b, equalities=1)).success
    assert solve(ConicProgram([1, 1], A[1:, :2], b[1:])).status == "infeasible"


@pytest.mark.parametrize("method", [None, "lemke"])
@pytest.mark.parametrize("big", [1e5, 1e9, 1e30])
@pytest.mark.parametrize("first_row", [[1, 0, 0], [1, 1, 1]], ids=["active", "slack"])
def test_a_huge_entry_of_q_excuses_no_other_row(big, first_row, method):
    problem = LCP([first_row, [0, 1, -1], [0, -1, 1]], [big if first_row[1] else -big, -1, 0.5])
    assert_certificate(problem, solve(problem, method))
    assert not solve(problem, "mehrotra").success


def test_a_ray_that_works_only_by_rounding_is_no_proof():
    # y ≥ x² and x ≥ 1e7
    A, b = [[-1, 0], [0, -1], [0, -1], [-2, 0]], [-1e7, 1, -1, 0]
    program = ConicProgram([0, 1], A, b, Product(Orthant(1), SecondOrder(3)))
    assert solve(program).status != "infeasible"


def test_an_ill_scaled_fit():
    t = np.linspace(0, 2000, 60)
    X, y = np.vander(t, 4), np.sin(t / 300)
    A, P = np.hstack([X, -np.eye(60)]), np.diag(np.r_[np.zeros(4), np.full(60, 2)])
    result = solve(ConicProgram(np.zeros(64), A, y, equalities=60, P=P))
    assert result.success
    assert result.objective == pytest.approx(np.linalg.lstsq(np.vander(t / 2000, 4), y)[1][0])


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_constraints_with_no_variable_in_them_set_no_scale(unit):
    assert solve(ConicProgram([0], [[0]], [0])).s[0] == 0
    result = solve(ConicProgram([-1], [[0], [0]], [1, 0.5], SecondOrder(2), P=[[1 / unit]]))
    assert result.objective == pytest.approx(-unit / 2, rel=1e-8, abs=0)
    assert result.y @ [1, 0.5] <= 1e-7 * unit

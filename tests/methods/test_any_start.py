"""The papers' methods on problems that have no start for them."""

import numpy as np
import pytest
from algebras import MIXED
from numpy.testing import assert_allclose
from oracles import assert_solves
from scipy.sparse.linalg import aslinearoperator

from solvers import (
    LCP,
    SCHLCP,
    BoxLCP,
    ChiYangChen,
    ConicProgram,
    DarvayRigo,
    IllesRigoTorok,
    check_theory,
    gallery,
    is_monotone,
    is_sufficient,
    read,
    solve,
)
from solvers.methods import LONG_STEPS

each_method = pytest.mark.parametrize("method", LONG_STEPS, ids=lambda method: method.name)


def without_interior(seed, horizontal):
    """x's = 0 for the planted x and every feasible s, since M'x = 0 and q'x = 0."""
    rng, n = np.random.default_rng(seed), MIXED.dim
    x, s = MIXED.project(z := MIXED.random(rng)), MIXED.project(-z)
    P, (B, S, T) = np.eye(n) - np.outer(x, x) / (x @ x), rng.standard_normal((3, n, n))
    M = P @ (B[:, :4] @ B[:, :4].T + S - S.T) @ P
    return SCHLCP(-T @ M, T, T @ s, MIXED) if horizontal else LCP(M, s, MIXED)


@each_method
@pytest.mark.parametrize("horizontal", [False, True])
def test_no_interior(method, horizontal):
    problem = without_interior(horizontal, horizontal)
    result = solve(problem, method, trace=True)
    assert_solves(problem, result)
    assert result.embedded and "embedding" in result.message
    assert {state.x.size for state in result.trace} == {MIXED.dim}
    assert check_theory(result).conclusions_hold


@pytest.mark.parametrize("mixing", [np.eye(4), np.tri(4)])
def test_the_embedding_keeps_the_class_and_starts_on_its_central_path(mixing):
    for corner, holds in [([[1, 2], [0, 1]], is_monotone), ([[1, 9], [0, 1]], is_sufficient)]:
        M = np.kron([[1, 0], [0, 0]], corner)
        start = solve(SCHLCP(-mixing @ M, mixing, [0] * 4), "potra-liu", trace=True).trace[0]
        larger, z = start.embedding, start.embedded
        assert holds(larger) and is_monotone(larger) == (holds is is_monotone)
        assert_allclose(z.x * z.s, z.mu)
        assert_allclose(larger.Q @ z.x + larger.R @ z.s, larger.q, atol=1e-12)


def test_every_lemma_holds_on_an_embedding():
    result = solve(LCP([[1, -1], [-1, 1]], [1, -1]), DarvayRigo(), tol=1e-3, trace=True)
    assert result.embedded and check_theory(result).ok


@each_method
def test_the_embedding_grows_until_it_holds_a_solution(method):
    M = np.array([[1, -1, 0], [-1, 1 + 1e-4, 0], [0, 0, 0]])
    result = solve(LCP(M, [-1, 0, 0]), method, trace=True)
    assert result.success and sum("embedding" in z.quantities for z in result.trace) > 1
    assert_allclose(result.x[:2], [10001, 10000], rtol=1e-6)
    assert check_theory(result).conclusions_hold


@each_method
def test_an_infeasible_problem_gets_no_verdict(method):
    result = solve(LCP([[1, -1], [-1, 1]], [-1, -1]), method)
    assert result.status == "stalled" and "infeasible" in result.message


@each_method
def test_a_program_with_repeated_equations_and_a_variable_held_at_zero(method):
    A = np.r_[[[1, 1, 0], [2, 2, 0], [0, 0, 1]], -np.eye(3)]
    result = solve(ConicProgram([1, 2, -1], A, [1, 2, 0, 0, 0, 0], equalities=3), method)
    assert result.success and result.embedded
    assert_allclose(result.x, [1, 0, 0], atol=1e-7)


def test_weights_boxes_and_operators():
    weighted = solve(LCP([[1, 0], [0, 0]], [3, 0], weight=[4, 0]), ChiYangChen(0.2))
    assert weighted.success and weighted.embedded and weighted.x[0] == pytest.approx(1)
    box = solve(BoxLCP([[1, 0], [0, 0]], [-2, 0], 0, [1, np.inf]), IllesRigoTorok())
    assert box.success and box.embedded and box.x[0] == pytest.approx(1)
    M = aslinearoperator(np.diag(np.r_[np.ones(401), 0]))
    large = solve(LCP(M, -M @ np.ones(402)), IllesRigoTorok())
    assert large.success and large.embedded and np.allclose(large.x[:-1], 1)


def test_a_centre_that_is_out_of_reach():
    result = solve(gallery.csizmadia(25, alternating=True), IllesRigoTorok())
    assert result.success
    assert_allclose(result.x, 1 - np.arange(25) % 2, atol=0.1)


def test_limits_hold_across_embeddings():
    seen = []
    result = solve(LCP([[0]], [-1]), IllesRigoTorok(), max_iter=7, callback=seen.append)
    assert result.status == "iteration_limit" and result.iterations == len(seen) == 7


@each_method
@pytest.mark.parametrize("name", ["lcp/CPS_5.mat", "netlib/adlittle.mat"])
def test_public_problems(method, name, data):
    assert solve(read(data / name), method).success


@each_method
@pytest.mark.parametrize("noise", [1e-16, -1e-16])
def test_rounding_noise_in_q(method, noise):
    problem = LCP([[1, -1, 0], [-1, 1, 0], [0, 0, 1]], [noise, noise, -1])
    result = solve(problem, method, trace=True)
    assert result.success and result.iterations < 150 and check_theory(result).conclusions_hold


@each_method
def test_rounding_in_a_large_embedding_breaks_no_conclusion(method):
    result = solve(LCP([[1, -1], [-1, 1]], [-1, 0.999]), method, trace=True, max_iter=100)
    assert not result.success and check_theory(result).conclusions_hold


@pytest.mark.parametrize(("M", "q"), [([[0]], [0]), ([[1, -1], [-1, 1]], [-1, 1])])
def test_a_weight_that_cannot_be_met(M, q):
    assert not solve(LCP(M, q, weight=1), ChiYangChen(0.2)).success

import math

import numpy as np
import pytest
from algebras import MIXED, PlainSymmetric
from numpy.testing import assert_allclose
from oracles import assert_solves

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import (
    AET,
    LCP,
    SCHLCP,
    DarvayRigo,
    IllesRigoTorok,
    NoInteriorError,
    PotraLiu,
    central_point,
    gallery,
    solve,
)


def delta(V, state):
    v = V.eigenvalues(V.nt_scaling(state.x, state.s).v) / math.sqrt(state.mu)
    assert v.min() > 0.5
    return np.linalg.norm((v - v**2) / (2 * v - 1))


@pytest.mark.parametrize("kappa", [0, 0.5])
@pytest.mark.parametrize("horizontal", [False, True])
def test_stays_in_the_neighbourhood_and_within_lemma_5_14(kappa, horizontal):
    problem, _ = gallery.random_sufficient(MIXED, kappa, seed=1, horizontal=horizontal)
    result = solve(problem, DarvayRigo(kappa), tol=1e-6, trace=True)
    assert_solves(problem, result)
    tau, first = 1 / (6 + 8 * kappa), result.trace[0]
    theta = tau / math.sqrt(MIXED.rank)
    assert max(delta(MIXED, state) for state in result.trace) <= tau
    bound = 1 + math.ceil(math.log(1.5 * MIXED.inner(first.x, first.s) / 1e-6) / theta)
    assert 0.9 * bound < result.iterations <= bound


def test_adaptive_needs_a_tenth_of_the_iterations():
    V = Product(Orthant(60), *[SecondOrder(3)] * 18, Symmetric(4))
    problem, _ = gallery.random_monotone(V)
    result = solve(problem, DarvayRigo(theta="adaptive"), trace=True)
    assert_solves(problem, result)
    deltas = [delta(V, state) for state in result.trace]
    assert max(deltas) <= 1 / 6 + 1e-6
    assert deltas[1] == pytest.approx(1 / 6)  # the longest step ends on the boundary
    fixed = math.log(1e-8 / (V.rank * result.trace[0].mu)) / math.log(1 - 1 / 60)
    assert result.iterations <= fixed / 10


@pytest.mark.parametrize("phi", ["t", "sqrt", np.log, AET(np.square, lambda t: 2 * t)])
def test_other_transformations(phi):
    problem, (x, _) = gallery.random_monotone(Product(PlainSymmetric(), SecondOrder(3)))
    result = solve(problem, DarvayRigo(theta="adaptive", phi=phi))
    assert_solves(problem, result)
    assert_allclose(result.x, x, atol=1e-5)


def test_kappa_is_doubled_only_when_unknown():
    M = np.eye(14) - np.tril(np.ones((14, 14)), -1)
    problem = LCP(M, 1 - M.sum(axis=1))
    result = solve(problem, DarvayRigo(), tol=1e-2, trace=True)
    assert result.success and result.trace[-1].kappa > 0
    assert all(delta(problem.cone, state) <= 1 / (6 + 8 * state.kappa) for state in result.trace)
    assert {s.kappa for s in solve(problem, DarvayRigo(0), tol=1e-2, trace=True).trace} == {0}


@pytest.mark.parametrize("mu", [1e-6, 1, 1e6])
def test_central_point(mu):
    problem, _ = gallery.random_sufficient(MIXED, horizontal=True)
    x, s = central_point(problem, mu)
    assert_allclose(MIXED.product(x, s) / mu, MIXED.identity(), atol=1e-7)
    assert_allclose(problem.Q @ x + problem.R @ s, problem.q, atol=1e-10)


@pytest.mark.parametrize(
    "problem",
    [
        LCP([[0]], [0]),
        LCP([[1, -1], [-1, 1]], [1, -1]),
        LCP([[0]], [-1]),
        LCP(np.zeros((3, 3)), [5, 3, 4], SecondOrder(3)),
        SCHLCP(np.diag([1, 1]), np.diag([0, -1]), [0, 1]),
    ],
)
def test_no_interior_means_no_central_point_but_an_embedding(problem):
    with pytest.raises(NoInteriorError, match="no interior"):
        central_point(problem, 1)
    result = solve(problem, DarvayRigo(theta="adaptive"))
    assert result.embedded and result.success == solve(problem).success


def test_central_point_with_a_huge_handicap():
    assert_allclose(central_point(gallery.csizmadia(30), 1), np.ones((2, 30)))


def test_starts():
    problem, _ = gallery.random_monotone(MIXED)
    method, rng = DarvayRigo(theta="adaptive"), np.random.default_rng(0)
    centre = central_point(problem, 2)
    assert_allclose(solve(problem, method, start=centre, trace=True).trace[0].x, centre[0], 0)
    uncentred = MIXED.random_interior(rng), MIXED.random_interior(rng)
    result = solve(problem, method, start=uncentred, trace=True)
    assert result.success and delta(MIXED, result.trace[0]) < 1e-6
    with pytest.raises(ValueError, match="s of start is outside the cone"):
        solve(problem, method, start=(centre[0], -centre[1]))


def test_adaptive_steps_solve_csizmadias_matrix_of_order_200():
    result = solve(gallery.csizmadia(200), DarvayRigo(theta="adaptive"), tol=1e-5, trace=True)
    assert result.success and result.iterations < 285 and abs(result.x).max() < 1e-3
    assert result.trace[1].step < 1e-30
    assert max(delta(Orthant(200), state) for state in result.trace) <= 1 / 6 + 1e-9


def test_a_kappa_that_falls_again():
    result = solve(gallery.csizmadia(20), DarvayRigo("adaptive"), tol=1e-5, trace=True)
    assert result.success and result.iterations < 1000
    assert max(state.kappa for state in result.trace) > 100 and result.trace[-1].kappa == 0


@pytest.mark.parametrize("n", [30, 85])
@pytest.mark.parametrize("method", [DarvayRigo, PotraLiu, IllesRigoTorok])
def test_a_true_handicap_is_never_called_too_small(method, n):
    result = solve(gallery.csizmadia(n), method(kappa=2.0 ** (2 * n - 8)), max_iter=300)
    assert "too small" not in result.message and "sufficient" not in result.message


def test_the_first_mu_is_free():
    problem = LCP(np.eye(2), [0, 0])
    near = solve(problem, DarvayRigo(mu=1.05), trace=True, max_iter=1).trace[0]
    assert near.mu == 1.05 and near.x.tolist() == [1, 1]
    assert_allclose(solve(problem, DarvayRigo(mu=9), trace=True, max_iter=1).trace[0].x, [3, 3])


def test_a_plain_function_gets_its_domain():
    assert AET(lambda t: t - np.sqrt(t)).lower == pytest.approx(0.25)
    assert [AET(phi).lower for phi in (np.sqrt, np.log, np.square, np.exp)] == [0] * 4
    runs = [solve(gallery.murty(6), IllesRigoTorok(p)) for p in ("t-sqrt", lambda t: t - t**0.5)]
    assert runs[1].success and runs[0].iterations == runs[1].iterations

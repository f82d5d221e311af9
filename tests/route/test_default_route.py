import numpy as np
import pytest
from algebras import MIXED, products, seeds
from hypothesis import given
from numpy.testing import assert_allclose
from oracles import assert_solves, natural_residual
from scipy import sparse

from jordan import Product, SecondOrder
from solvers import LCP, SCHLCP, DarvayRigo, gallery, read, solve


@pytest.mark.parametrize("method", [None, "mehrotra"])
@pytest.mark.parametrize("horizontal", [False, True])
@given(V=products, seed=seeds)
def test_known_solutions(V, seed, horizontal, method):
    problem, (x, _) = gallery.random_sufficient(V, 1, seed, horizontal=horizontal)
    result = solve(problem, method)
    assert_solves(problem, result)
    assert_allclose(result.x, x, atol=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_singular_and_not_strictly_complementary(seed):
    rng = np.random.default_rng(seed)
    B = rng.standard_normal((MIXED.dim, 4))
    z = MIXED.apply(lambda t: rng.choice([-1, 0, 1], t.size), MIXED.random(rng))
    problem = LCP(B @ B.T, MIXED.project(-z) - B @ B.T @ MIXED.project(z), MIXED)
    result = solve(problem)
    assert result.success and natural_residual(problem, result.x) <= 1e-6


@pytest.mark.parametrize("method", [None, DarvayRigo(theta="adaptive")])
@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("n", [3, 200])
def test_free_variables_with_repeated_equations(method, copies, n):
    # min ½‖x‖² - 2x₀ over the simplex has the solution (1, 0, ...).
    A, identity = sparse.csr_array(np.ones((copies, n))), sparse.eye_array(n)
    Q, R = sparse.vstack([identity, A]), sparse.vstack([-identity, 0 * A])
    F = sparse.vstack([A.T, sparse.csr_array((copies, copies))])
    problem = SCHLCP(Q, R, np.r_[2, np.zeros(n - 1), np.ones(copies)], F=F)
    result = solve(problem, method)
    assert_solves(problem, result)
    assert_allclose(result.x, np.eye(n)[0], atol=1e-6)


def test_both_matrices_singular():
    result = solve(SCHLCP(np.diag([1, 0]), np.diag([0, 1]), [2, 3]))
    assert_allclose([result.x, result.s], [[2, 0], [0, 3]], atol=1e-7)


def test_one_large_cone(backend):
    n = 20_000
    V, q = SecondOrder(n), np.random.default_rng(0).standard_normal(n)
    assert_allclose(solve(LCP(sparse.eye_array(n), q, V)).x, V.project(-q), atol=1e-6)


def test_sparse_problems(backend):
    band = sparse.diags_array([-1.5, 2.1, -0.5], offsets=[-1, 0, 1], shape=(900, 900))
    cones = LCP(band, np.sin(np.arange(900)), Product(*[SecondOrder(3)] * 300))
    for problem in (gallery.obstacle(40), cones):
        assert natural_residual(problem, solve(problem).x) <= 1e-8


def test_contact_corpus(data, backend):
    residuals = []
    for path in sorted((data / "contact").glob("*.mat")):
        problem = read(path)
        result = solve(problem)
        assert result.success, path.name
        residuals.append(natural_residual(problem, result.x))
    assert max(residuals) <= 1e-6 and np.mean(np.array(residuals) <= 1e-8) >= 0.9


def test_lcp_corpus(data):
    rows = [line.split(",") for line in (data / "reference.csv").read_text().splitlines()]
    names = [row[0] for row in rows if row[0].startswith("lcp/") and row[1] == "solved"]
    assert names
    for name in names:
        problem = read(data / name)
        result = solve(problem)
        assert result.success and natural_residual(problem, result.x) <= 1e-8, name


@pytest.mark.parametrize("problem", [gallery.obstacle(60), gallery.random_monotone(MIXED)[0]])
def test_a_warm_start_saves_most_iterations(problem, monkeypatch):
    last = solve(problem)
    nearby = LCP(problem.M, problem.q * (1 + 0.01 * np.sin(np.arange(last.x.size))), problem.cone)
    cold = solve(nearby)
    assert solve(nearby, start=(last.x, last.s)).iterations <= cold.iterations / 2
    monkeypatch.setattr(pytest.importorskip("rslab"), "analyze", None)  # the analysis is reused
    assert natural_residual(nearby, solve(nearby, start=last).x) <= 1e-8

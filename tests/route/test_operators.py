"""Problems whose maps are operators."""

import pickle

import numpy as np
import planted
import pytest
import wide_range
from algebras import MIXED, PlainSymmetric
from numpy.testing import assert_allclose
from oracles import assert_solves, natural_residual
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from jordan import Hermitian, Orthant, Product, Symmetric
from solvers import (
    LCP,
    SCHLCP,
    BoxLCP,
    DarvayRigo,
    gallery,
    is_monotone,
    read,
    solve,
    verify,
    write,
)
from solvers.methods import METHODS
from solvers.support.operators import Operator


@pytest.fixture
def never_formed(monkeypatch):
    monkeypatch.setattr("solvers.support.checks._ALWAYS_FORMED", 0)
    monkeypatch.setattr("solvers.route.operators.LARGEST_FORMED", 0)
    monkeypatch.setattr(Operator, "toarray", None)


def as_operators(p):
    if isinstance(p, LCP):
        return LCP(aslinearoperator(p.M), p.q, p.cone, weight=p.weight)
    return SCHLCP(aslinearoperator(p.Q), aslinearoperator(p.R), p.q, p.cone, F=p.F)


@pytest.mark.parametrize(
    ("build", "f"),
    [
        (gallery.lyapunov, lambda A, X: A @ X + X @ A.T),
        (gallery.stein, lambda A, X: X - A @ X @ A.T),
        (gallery.two_sided, lambda A, X: A @ X @ A.T),
    ],
)
def test_the_gallerys_maps_with_a_planted_solution(build, f, never_formed):
    rng, V = np.random.default_rng(0), Symmetric(20)
    A = 0.5 * np.eye(20) + 0.04 * rng.standard_normal((20, 20))
    X, S = map(V.unpack, wide_range.strict_pair(V, rng))
    problem = pickle.loads(pickle.dumps(build(A, S - f(A, X))))
    result = solve(problem)
    assert result.success and natural_residual(problem, result.x) < 1e-8
    assert_allclose(V.unpack(result.x), X, atol=1e-6)
    assert solve(problem, start=result).iterations == 0


def test_an_interior_solution_is_lyapunovs(never_formed):
    A = np.eye(12) + np.eye(12, k=1) / 2
    problem = gallery.lyapunov(A, -np.eye(12))
    expected = linalg.solve_continuous_lyapunov(A, np.eye(12))
    assert_allclose(problem.cone.unpack(solve(problem).x), expected, atol=1e-7)


@pytest.mark.parametrize("V", [MIXED, Product(Hermitian(2), PlainSymmetric())], ids=repr)
@pytest.mark.parametrize("horizontal", [False, True])
def test_any_cone_and_either_form(V, horizontal, never_formed):
    problem, (x, _) = gallery.random_monotone(V, horizontal=horizontal)
    assert_allclose(solve(as_operators(problem)).x, x, atol=1e-6)


@pytest.mark.parametrize("name", sorted(METHODS.keys() - {"lemke", "auto"}))
def test_a_methods_iterates_are_those_with_the_matrix(name, never_formed):
    problem, _ = gallery.random_monotone(Product(Orthant(2), Symmetric(3)))
    results = [solve(p, name, max_iter=3) for p in (problem, as_operators(problem))]
    if name not in ("mehrotra", "augmented-lagrangian"):  # whose directions are inexact on purpose
        assert_allclose(results[0].x, results[1].x, atol=1e-5)
    assert results[1].iterations == 3


def test_darvay_rigo_to_the_end(never_formed):
    problem = gallery.stein(8)
    assert_solves(problem, solve(problem, DarvayRigo(theta="adaptive")))


def test_mixed_rows_need_the_adjoint(never_formed, monkeypatch):
    for name, value in [("_MOST_APPLICATIONS", 100), ("_MOST_VECTORS", 10), ("_CYCLE", 5)]:
        monkeypatch.setattr(f"solvers.linalg.krylov.{name}", value)
    p = gallery.random_monotone(60, horizontal=True)[0]
    assert_solves(p, solve(as_operators(p)))
    forward = [LinearOperator(A.shape, A.dot) for A in (p.Q, p.R)]
    for method in (None, "darvay-rigo"):
        result = solve(SCHLCP(*forward, p.q), method)
        assert result.status == "stalled" and "Krylov" in result.message


@pytest.mark.parametrize("family", wide_range.FAMILIES)
def test_a_large_part_excuses_no_other(family, never_formed, monkeypatch):
    monkeypatch.setattr(wide_range, "solve", lambda p, method: solve(as_operators(p)))
    solved = [
        wide_range.is_solved(family, "lcp", [planted.random_cone(r), planted.random_cone(r)], r)
        for r in map(np.random.default_rng, range(8))
    ]
    assert all(solved) or (family == "large entries" and any(solved))


def test_a_large_part_does_not_hide_an_infeasible_one(never_formed):
    M = aslinearoperator(linalg.block_diag([[1, -1], [-1, 1]], [[2, 1], [1, 2]]))
    problem, far = LCP(M, [-1, -1, -3e15, -3e15]), np.array([1e8, 1e8, 1e15, 1e15])
    assert not solve(problem).success
    assert not solve(problem, start=(far, 0 * far), max_iter=0).success


@pytest.mark.parametrize("n", [3, 30])
@pytest.mark.parametrize(
    ("f", "adjoint", "message"),
    [
        (lambda X: X @ X, None, "M is not linear"),
        (abs, None, "M is not linear"),
        (lambda X: X + 1, None, "constant term belongs in q"),
        (lambda X: X[1:, 1:], None, "f must return an element of Symmetric.*shape"),
        (np.triu, None, "not symmetric"),
        (lambda X: X[::-1, ::-1], lambda X: X, "adjoint of M is not its transpose"),
    ],
)
def test_a_bad_map(f, adjoint, message, n):
    V = Symmetric(n)
    with pytest.raises(ValueError, match=message):
        LCP(V.operator(f, adjoint), V.identity(), V)


def test_an_operator_of_the_wrong_shape():
    with pytest.raises(ValueError, match=r"M must have shape \(3, 3\)"):
        LCP(Symmetric(3).operator(lambda X: X), [1, 1, 1])
    with pytest.raises(ValueError, match="could not be applied"):
        LCP(LinearOperator((3, 3), lambda x: x[:2], dtype=float), [1, 1, 1])


def test_a_map_may_overwrite_its_argument(never_formed):
    def in_place(x):
        x *= 2
        x[0] += x[1] / 2
        return x

    result = solve(LCP(LinearOperator((2, 2), in_place, dtype=float), [-3, -2]))
    assert_allclose(result.x, [1, 1])


def test_a_map_that_nearly_cancels_is_still_symmetric():
    V, u = Symmetric(6), np.random.default_rng(0).standard_normal(6)
    A = np.eye(6) - np.outer(u, u) / (u @ u)
    assert abs(V.operator(lambda X: A @ X @ A.T) @ V.pack(np.outer(u, u))).max() < 1e-13


def test_what_needs_the_entries_forms_them(tmp_path, monkeypatch):
    assert isinstance(LCP(MIXED.P(MIXED.identity()), MIXED.identity(), MIXED).M, np.ndarray)
    monkeypatch.setattr("solvers.support.checks._ALWAYS_FORMED", 0)
    problem = as_operators(p := gallery.obstacle(2))
    assert "operator" in repr(problem) and is_monotone(problem) and verify(problem).agree
    assert_solves(p, solve(problem, "lemke"))
    write(problem, tmp_path / "p.npz")
    assert (sparse.csr_array(read(tmp_path / "p.npz").M) != p.M).nnz == 0


def test_an_unsymmetric_right_hand_side_is_named():
    with pytest.raises(ValueError, match="^Q is not symmetric"):
        gallery.lyapunov(np.eye(2), [[1, 2], [3, 4]])


def test_a_box_with_an_operator_has_the_answer_of_its_matrix():
    n = 500
    M = 1e-11 / (1 + abs(np.subtract.outer(range(n), range(n))))
    q = 1e-6 * (np.linspace(-1, 1, n) ** 2 - 0.4)
    lower, upper = np.zeros(n), np.full(n, 3.5e3)
    lower[:20] = upper[:20] = 5.0
    lower[40:50], lower[60:80] = -np.inf, 1e2
    problem = BoxLCP(aslinearoperator(M), q, lower, upper)
    result = solve(problem)
    assert result.success and result.iterations <= 20 and not isinstance(problem.M, np.ndarray)
    assert (result.x == 3.5e3).any()
    natural = result.x - np.clip(result.x - 1e11 * (M @ result.x + q), lower, upper)
    assert abs(natural).max() <= 1e-6 * abs(result.x).max()


def test_an_infeasible_box_with_an_operator_is_formed_for_its_proof():
    M = sparse.block_diag([[[1, -1], [-1, 1]], sparse.eye_array(400)])
    u = solve(BoxLCP(aslinearoperator(M), -np.ones(402), -5)).certificate
    assert u.min() >= 0 and u.sum() > 0 and abs(M.T @ u).max() <= 1e-12

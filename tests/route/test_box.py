"""The boxed LCP, from its arguments to its proofs."""

import pickle
from fractions import Fraction

import boxes
import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import lsq_linear

from solvers import LCP, BoxLCP, DarvayRigo, certify, check_theory, gallery, read, solve, verify
from solvers.linalg.sparse import FixedPattern

M2 = [[2, 1], [1, 2]]


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        (([0, 3], [1, 2]), "lower is above upper at index 1"),
        ((1, 0), "index 0"),
        (([0, np.nan],), "lower is nan at index 1"),
        ((inf,), "lower is inf"),
        ((-inf, -inf), "upper is -inf"),
        (([0, 0, 0],), "lower must be one number or have length 2"),
    ],
)
def test_bad_bounds(bounds, message):
    with pytest.raises(ValueError, match=message):
        BoxLCP(M2, [1, 1], *bounds)


@pytest.mark.parametrize("method", [None, "mehrotra", "lemke", "darvay-rigo", "potra-liu"])
@pytest.mark.parametrize(
    ("lower", "upper", "x"),
    [
        (0, inf, [4.5, 0]),
        (-inf, inf, [7, -5]),
        (-1e20, 1e30, [7, -5]),
        (-1, 1, [1, -1]),
        ([2, -inf], [2, inf], [2, -2.5]),
        (-inf, [0, -4], [0, -4]),
        (3, 3, [3, 3]),
    ],
)
def test_closed_forms(lower, upper, x, method):
    result = solve(BoxLCP(M2, [-9, 3], lower, upper), method)
    assert result.success
    assert_allclose(result.x, x, atol=1e-6)
    assert_allclose(result.s, np.dot(M2, x) + [-9, 3], atol=1e-6)


@pytest.mark.parametrize("family", boxes.FAMILIES)
def test_planted(family):
    assert all(boxes.is_decided(family, np.random.default_rng(seed)) for seed in range(15))


@pytest.mark.parametrize("method", ["mehrotra", "lemke"])
@pytest.mark.parametrize("family", boxes.FAMILIES[:-1])
def test_planted_by_one_method(family, method):
    assert all(boxes.is_decided(family, np.random.default_rng(seed), method) for seed in range(8))


def test_bounded_least_squares_against_scipy():
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((60, 40)), rng.standard_normal(60)
    expected = lsq_linear(A, b, (-0.1, 0.2), "bvls", tol=1e-14).x
    assert_allclose(solve(BoxLCP(A.T @ A, -A.T @ b, -0.1, 0.2)).x, expected, atol=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_newton_system_has_the_order_of_m(sign, backend, monkeypatch):
    # A membrane between two plates, with ten averages prescribed by free multipliers
    p, orders, build = gallery.obstacle(20), [], FixedPattern.__init__
    E = sparse.kron(sparse.eye_array(10), np.ones((1, 40)))
    M, q = sparse.block_array([[p.M, E.T], [sign * E, None]]), np.r_[p.q, np.full(10, -sign)]
    box = BoxLCP(M, q, np.r_[0 * p.q, [-inf] * 10], np.r_[0 * p.q + 0.05, [inf] * 10])
    monkeypatch.setattr(
        FixedPattern, "__init__", lambda self, *a: orders.append((a[0], a[4])) or build(self, *a)
    )
    result = solve(box)
    assert orders == [(410, "quasi-definite")] and boxes.natural_residual(box, result.x) < 1e-8


@pytest.mark.parametrize("stored", [sparse.csr_array, lambda M: M.toarray()])
def test_a_warm_start_from_outside_the_new_box(stored):
    p = gallery.obstacle(20)
    last, moved = solve(BoxLCP(stored(p.M), p.q, 0, 0.1)), BoxLCP(stored(p.M), p.q, 0, 0.099)
    result = solve(moved, start=last)
    assert result.iterations <= solve(moved).iterations / 2
    assert result.success and boxes.natural_residual(moved, result.x) < 1e-8


def test_any_matrix_has_a_solution_in_a_bounded_box():
    for rng in map(np.random.default_rng, range(10)):
        box = BoxLCP(rng.standard_normal((12, 12)), rng.standard_normal(12), -1, 2)
        assert boxes.natural_residual(box, solve(box, "lemke").x) < 1e-8


@pytest.mark.parametrize("big", [1e6, 1e12, 1e30])
def test_no_wrong_start_passes_for_a_solution(big):
    box = BoxLCP([[2, -1, 0], [-1, 2, -1], [0, -1, 2]], [-3, 0, big], [-big, -big, 0], big)
    for x, s in [([1.5, 0, 0], [0, 0, big]), ([1.5, 0, 0], [0, -1.5, big])]:
        assert not solve(box, "mehrotra", start=(x, s), max_iter=0).success
    assert_allclose(solve(box).x, [2, 1, 0])
    assert solve(BoxLCP([[1]], [-1], 0, 1 / big)).x == 1 / big


def test_proofs():
    box = BoxLCP([[3, 1], [1, 3]], [-1, 9], [-inf, -1], 1e30)
    proof = certify(box, solve(box))
    assert (proof.x, proof.s) == ([Fraction(2, 3), -1], [0, Fraction(20, 3)])
    assert not certify(box, [1.5, -3.5])
    # s₁ + s₂ = x₃ - 2, which the bounds keep at -1 or below
    box = BoxLCP([[1, -1, 1], [-1, 1, 0], [0, 0, 1]], [-1, -1, 0], [0, -inf, 0.5], [inf, inf, 1])
    assert_allclose((result := solve(box)).certificate, [1, 1, 0])
    assert certify(box, result).ray == [1, 1, 0]


def test_verify():
    answers = {"right": [1, -1], "clipped": [1, -0.5], "outside": [7, -5]}
    report = verify(BoxLCP(M2, [-9, 3], -1, 1), {k: lambda _, x=x: x for k, x in answers.items()})
    assert [answer.solver for answer in report.answers if not answer.valid] == [*answers][1:]
    assert_allclose(report["illes-rigo-torok"].x, [1, -1], atol=1e-6)


def test_the_schlcp():
    box, x, _ = boxes.planted("plain", np.random.default_rng(1), 8)
    result = solve(pickle.loads(pickle.dumps(box)).to_schlcp(), DarvayRigo(0), trace=True)
    assert_allclose(result.y, x, atol=1e-6)
    assert check_theory(result).ok
    with pytest.raises(TypeError, match="to_schlcp"):
        check_theory(solve(box, DarvayRigo(theta="adaptive"), trace=True))


def test_the_default_bounds_are_an_lcp():
    p = gallery.obstacle(12)
    assert_allclose(solve(BoxLCP(p.M, p.q)).x, solve(LCP(p.M, p.q), "lemke").x, atol=1e-9)


def test_corpus(data, backend):
    paths = sorted((data / "box").glob("*.mat"))
    assert paths
    for path in paths:
        result = solve(box := read(path))
        assert result.success and boxes.natural_residual(box, result.x) <= 1e-8, path.name

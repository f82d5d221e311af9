"""A large row excuses no other: slack rows, and independent problems in different units."""

import numpy as np
import planted
import pytest
import wide_range
from numpy.testing import assert_allclose
from oracles import assert_certificate, assert_row_by_row
from scipy import sparse

from jordan import Orthant, Product, SecondOrder
from solvers import LCP, SCHLCP, ConicProgram, DarvayRigo, gallery, solve

CHAIN = [[2, -1, 0], [-1, 2, -1], [0, -1, 2]]
BIG = [1e4, 1e8, 1e12, 1e20, 1e30]


def share_solved(family, form, method, count):
    def cone(rng):
        return Product(Orthant(rng.integers(1, 9))) if method else planted.random_cone(rng)

    generators = map(np.random.default_rng, range(500, 500 + count))
    return np.mean(
        [wide_range.is_solved(family, form, [cone(r), cone(r)], r, method) for r in generators]
    )


@pytest.mark.parametrize("method", [None, "lemke"])
@pytest.mark.parametrize("form", wide_range.FORMS)
@pytest.mark.parametrize("family", ["slack", "joined"])
def test_each_part_gets_its_own_answer(family, form, method):
    assert share_solved(family, form, method, 20) >= 0.95


@pytest.mark.parametrize("method", [None, "mehrotra", "lemke"])
def test_a_few_large_entries_of_either_sign(method):
    assert share_solved("large entries", "lcp", method, 40) >= 0.95


@pytest.mark.parametrize("method", [None, "mehrotra", "lemke", DarvayRigo(theta="adaptive")])
@pytest.mark.parametrize("big", BIG)
def test_a_slack_row(big, method):
    assert_allclose(solve(LCP(CHAIN, [-3, 0, big]), method).x, [2, 1, 0], atol=1e-6)


@pytest.mark.parametrize("big", BIG)
def test_no_wrong_start_passes_for_a_solution(big):
    for x, s in [([1.5, 0, 0], [0, 0, big]), ([0, 0, 0], [0, 0, big]), ([1, 1, 1], [1, 1, big])]:
        for method in (None, "darvay-rigo"):
            result = solve(LCP(CHAIN, [-3, 0, big]), method, start=(x, s), max_iter=0, tol=1e-6)
            assert not result.success


@pytest.mark.parametrize("method", [None, "mehrotra", "lemke"])
@pytest.mark.parametrize("big", BIG)
def test_a_small_unknown_beside_a_huge_one(big, method):
    result = solve(LCP([[1, 1, 0], [0, 2, 1], [1, 0, 1]], [-big, -1, -1]), method)
    assert result.success
    assert_allclose(result.x, [big - 0.5, 0.5, 0], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("big", [1e6, 1e9])
def test_a_box_whose_absent_bounds_are_written_as_large_ones(big):
    # y = x₁ - big lies in [-big, big]; x₂ is the multiplier of the upper bound.
    rng, eye = np.random.default_rng(0), np.eye(8)
    M, y = wide_range.strongly_monotone(8, rng), rng.standard_normal(8)
    Q, R = np.block([[-M, -eye], [eye, 0 * eye]]), np.eye(16)
    result = solve(SCHLCP(Q, R, np.r_[-M @ (y + big), np.full(8, 2 * big)]))
    assert result.success
    assert_allclose(result.x[:8] - big, y, atol=1e-14 * big)


def test_a_slack_row_that_turns_out_to_be_active():
    # max x with x ≤ 1e9 and x ≥ 1, as an LCP and as a program
    result = solve(LCP([[0, 1, -1], [-1, 0, 0], [1, 0, 0]], [-1, 1e9, -1]))
    assert result.success and result.x[0] == pytest.approx(1e9)
    result = solve(ConicProgram([-1], [[1], [-1], [1]], [1e9, -1, 1e18]))
    assert result.success and result.x[0] == pytest.approx(1e9)


def test_data_that_fade_away_to_nothing():
    n = 400
    M = sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    for q in (-np.exp(-(np.linspace(0, 25, n) ** 2)), -np.eye(n)[0]):
        result = solve(LCP(M, q))
        assert result.success and result.iterations < 30
        assert_allclose(result.x, np.linalg.solve(M.toarray(), -q), atol=1e-8)


@pytest.mark.parametrize("big", [*BIG, 1e300])
def test_a_huge_bound_in_a_program(big):
    # min 3x² + 2y² with x = 2y, -1 ≤ x ≤ big and -1 ≤ y ≤ 1
    A, b = [[1, -2], [1, 0], [-1, 0], [0, 1], [0, -1]], [0, big, 1, 1, 1]
    result = solve(ConicProgram([0, 0], A, b, equalities=1, P=np.diag([6, 4])))
    assert result.success and result.s[1] == pytest.approx(big)
    assert_allclose(result.x, 0, atol=1e-6)


def test_a_bound_of_1e20_is_no_bound():
    def maximum(bound, coefficient=1):
        return solve(ConicProgram([-1], [[coefficient], [-1]], [bound, 0]))

    assert [maximum(bound).status for bound in (1e20, 1e30)] == ["unbounded"] * 2
    assert maximum(1e19).objective == pytest.approx(-1e19)
    assert maximum(1e25, 1e25).objective == pytest.approx(-1)


@pytest.mark.parametrize("cost", BIG)
def test_a_huge_cost_excuses_no_other_column(cost):
    # min cost·z + x + 2y with x + y + z = 1, all nonnegative
    A, b = np.r_[np.ones((1, 3)), -np.eye(3)], [1, 0, 0, 0]
    result = solve(ConicProgram([1, 2, cost], A, b, equalities=1))
    assert result.success
    assert_allclose(result.x, [1, 0, 0], atol=1e-6)


@pytest.mark.parametrize("big", [1e4, 1e8, 1e16])
def test_a_huge_unknown_of_a_quadratic_program_excuses_no_other(big):
    # The nearest x ≥ 0 to (2, -1, big); a budget joins the unknowns, but is slack.
    A, b = np.r_[-np.eye(3), np.ones((1, 3))], [0, 0, 0, 3 * big]
    result = solve(ConicProgram([-2, 1, -big], A, b, P=np.eye(3)))
    assert result.success
    assert_allclose(result.x, [2, 0, big], rtol=1e-6, atol=1e-4)


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_one_part_without_a_solution(unit):
    V = Product(SecondOrder(3), Orthant(2))
    fine, _ = gallery.random_monotone(SecondOrder(3))
    problem = LCP(sparse.block_diag([fine.M, [[1, -1], [-1, 1]]]), np.r_[unit * fine.q, -1, 0.5], V)
    assert_certificate(problem, solve(problem))
    A = [[-1, 0], [1, 0], [0, -1], [0, 1]]
    for b, status in [
        ([-unit, 2 * unit, -1, 0.5], "infeasible"),
        ([-unit, np.inf, 0, 1], "unbounded"),
    ]:
        assert solve(ConicProgram([-1, unit], A, b)).status == status


def test_the_row_by_row_check_can_fail():
    problem = LCP(CHAIN, [-3, 0, 1e12])
    result = solve(problem)
    assert_row_by_row(problem, result)
    result.x[:] = 1.5, 0, 0
    with pytest.raises(AssertionError):
        assert_row_by_row(problem, result)


def test_a_subproblem_without_data_is_solved_on_the_scale_of_the_others():
    q = 1e-8 * np.array([0, 0, 7, 0, 0, 3, 0.2, 0.005])
    result = solve(LCP(np.zeros((8, 8)), q, Product(SecondOrder(2), Orthant(3), SecondOrder(3))))
    assert result.success and abs(result.s - q).max() < 1e-14

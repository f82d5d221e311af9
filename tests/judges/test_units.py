"""Units change no verdict under any method, and overflow is a status."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import (
    LCP,
    SCHLCP,
    BoxLCP,
    ConicProgram,
    DarvayRigo,
    ElGhamiWang,
    Friction,
    GlobalFriction,
    solve,
)
from solvers.toolkit import Iterate, Method

PAPERS = ["darvay-rigo", "potra-liu", "illes-rigo-torok", "chi-yang-chen", "el-ghami-wang"]
M, Q = np.array([[3.0, 1], [-1, 2]]), np.array([-7.0, 0])  # x = (2, 1)


@pytest.mark.parametrize("method", PAPERS)
@pytest.mark.parametrize("unit", [1e-20, 1e-10, 1e10])
def test_a_papers_method_in_other_units(method, unit):
    result = solve(LCP(unit * M, unit * Q), method)
    assert result.success and result.tol == 1e-8
    assert_allclose(result.x, [2, 1], rtol=1e-5)


def test_with_a_start_a_paper_keeps_its_steps_and_the_judge_its_word():
    unit, start = 1e-10, np.array([4.0, 4.0])
    result = solve(LCP(unit * M, unit * Q), DarvayRigo(0), start=(start, unit * (M @ start + Q)))
    assert result.iterations == 0 and not result.success and "lower tol" in result.message


def test_a_rule_that_says_nothing_about_the_gap_solves_nothing():
    assert not solve(LCP([[3, 1], [1, 3]], [-2, 5]), ElGhamiWang(tau=1e10)).success


def test_a_method_cannot_call_its_own_point_solved():
    class Boaster(Method):
        has_own_rule = True

        def iterates(self, problem, run):
            x = np.array([4.0, 4.0])
            yield Iterate(x, M @ x + Q, x[:0], 0.0, "start", error=0.0)

    result = solve(LCP(M, Q), Boaster())
    assert result.status == "stalled" and "gap" in result.message


@pytest.mark.parametrize("size", [1e-4, 1e-8, 1e-11, 1e8])
def test_an_optimal_value_far_from_1(size):
    """The largest a·g with |a| ≤ 1 and |g|² ≤ size · a·g, over their Gram matrix, is the size."""
    V = Symmetric(2)
    aa, ag, gg = (V.pack(E) for E in ([[1, 0], [0, 0]], [[0, 0.5], [0.5, 0]], [[0, 0], [0, 1]]))
    A = np.vstack([aa, gg / size - ag, -np.eye(3)])
    result = solve(ConicProgram(-ag, A, [1, 0, 0, 0, 0], Product(Orthant(2), V)))
    assert result.success
    assert_allclose(-result.objective, size, rtol=1e-6)


@pytest.mark.parametrize("mu", [1e4, 1e9, 1e15, 1e200])
def test_a_huge_mu_is_no_slip(mu):
    pressed = solve(GlobalFriction(np.eye(3), np.eye(3), [-2, 5, 1], np.zeros(3), mu=mu))
    assert pressed.success and list(pressed.contacts) == ["stick"]
    assert_allclose(pressed.y, 0, atol=1e-8)
    lifted = solve(Friction(np.eye(3), [2, 5, 1], mu))
    assert lifted.success and list(lifted.contacts) == ["open"]
    assert_allclose(lifted.s, [2, 5, 1])


@pytest.mark.parametrize("mass", [1e-14, 1, 1e14])
def test_a_body_of_any_mass_slides_alike(mass):
    result = solve(Friction(np.eye(3) / mass, [-2, 3, 4], 0.5))
    assert result.success and list(result.contacts) == ["slide"]
    assert_allclose(result.x / mass, [2, -0.6, -0.8], rtol=1e-7)


def test_a_slip_within_the_accuracy_is_sticking():
    r, u = np.array([2, -1.0]), np.array([0, 1e-7])
    problem = Friction(np.eye(2), u - r, 0.5)
    assert list(solve(problem).contacts) == ["stick"]
    assert list(solve(problem, tol=1e-12).contacts) == ["slide"]


def test_a_weighted_problem_with_rows_and_columns_in_other_units():
    A, x, s = np.array([[5.0, -4], [-6, 8]]), np.array([2.0, 1]), np.array([1.0, 3])
    rows, columns = np.array([1e6, 1e-4]), np.array([1e-5, 1e7])
    problem = LCP(rows[:, None] * A * columns, rows * (s - A @ x), weight=x * s * rows / columns)
    result = solve(problem)
    assert result.success
    assert_allclose(result.x * columns, x, rtol=1e-6)


def extreme(seed):
    """A problem of any kind whose entries range over all the floats."""
    rng = np.random.default_rng(seed)
    span = rng.choice([60, 160, 300])

    def draw(*shape):
        return rng.integers(-2, 3, shape) * 10.0 ** rng.uniform(-span, span, shape)

    V = [Orthant(3), SecondOrder(3), Symmetric(2)][rng.integers(3)]
    return [
        lambda: LCP(draw(3, 3), draw(3), V),
        lambda: SCHLCP(draw(4, 3), draw(4, 3), draw(4), V, F=draw(4, 1)),
        lambda: BoxLCP(draw(3, 3), draw(3), -abs(draw(3)), abs(draw(3))),
        lambda: ConicProgram(
            draw(2), draw(4, 2), draw(4), V, equalities=1, P=np.diag(abs(draw(2)))
        ),
        lambda: Friction(draw(3, 3), draw(3), abs(draw(1))),
        lambda: GlobalFriction(np.diag(abs(draw(2))), draw(2, 2), draw(2), draw(2), abs(draw(1))),
    ][seed % 6]()


@pytest.mark.parametrize("seed", range(24))
def test_overflow_is_a_status(seed):
    result = solve(extreme(seed), max_iter=150)
    assert np.isfinite(result.x).all() or not result.success


def test_a_solution_beyond_the_floats_is_no_verdict():
    assert solve(LCP(1e-250 * np.eye(2), [-1e250] * 2)).status == "stalled"

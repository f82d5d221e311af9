"""Exact answers, and a `verify` that shares nothing with the solver's judge."""

from fractions import Fraction

import numpy as np
import pytest
import wide_range
from algebras import MIXED

from jordan import Orthant, Product, SecondOrder
from solvers import (
    LCP,
    SCHLCP,
    ConicProgram,
    certify,
    gallery,
    is_p_matrix,
    is_sufficient,
    solve,
    verify,
)


def times(A, z):
    rows = A.toarray() if hasattr(A, "toarray") else np.asarray(A)
    return [sum(Fraction(a) * v for a, v in zip(row, z, strict=True) if a) for row in rows]


def assert_exact(problem, proof):
    assert proof and all(type(value) is Fraction for value in proof.x + proof.s + proof.y)
    terms = [times(problem.Q, proof.x), times(problem.R, proof.s)]
    terms += [times(problem.F, proof.y)] if problem.free else []
    assert [sum(row) for row in zip(*terms, strict=True)] == list(map(Fraction, problem.q))
    assert all(min(pair) == 0 for pair in zip(proof.x, proof.s, strict=True))


def test_a_closed_form():
    problem = LCP([[2, -1, 0], [-1, 2, -1], [0, -1, 2]], [-1, 0, 1e12])
    proof = certify(problem, solve(problem))
    assert proof.x == [Fraction(2, 3), Fraction(1, 3), 0]
    assert proof.s == [0, 0, 10**12 - Fraction(1, 3)]
    wrong = certify(problem, [0.5, 0, 0])
    assert not wrong and wrong.x is None and "s[1] = -0.5" in wrong.message


@pytest.mark.parametrize("form", ["lcp", "horizontal", "boxed"])
@pytest.mark.parametrize("seed", range(4))
def test_wide_ranges(form, seed):
    rng, V = np.random.default_rng(seed), Product(Orthant(7))
    for case in (wide_range.with_slack(form, V, rng), wide_range.joined(form, [V, V], rng)):
        assert_exact(case.problem, certify(case.problem, solve(case.problem)))


def test_a_hundred_unknowns():
    problem, _ = gallery.random_monotone(100)
    assert_exact(problem, certify(problem, solve(problem, "mehrotra")))


def test_degenerate_singular_and_infeasible_problems():
    rng, statuses = np.random.default_rng(0), set()
    for _ in range(60):
        B, S = rng.integers(-1, 2, (5, 2)), rng.integers(-1, 2, (5, 5)) * rng.integers(2)
        problem = LCP(B @ B.T + S - S.T, rng.integers(-1, 2, 5))
        proof = certify(problem, result := solve(problem))
        statuses.add(result.status)
        if result.success:
            assert_exact(problem, proof)
        else:
            assert min(proof.ray) >= 0 >= max(times(problem.M.T, proof.ray))
            assert times([problem.q], proof.ray) == [-1] and proof.x is None
    assert statuses == {"solved", "infeasible"}


def test_a_ray_that_holds_only_up_to_rounding():
    exact = LCP([[1, -1], [-1, 1]], [-1, -1])
    nearly = LCP([[1, -1], [-1, 1 + 2.0**-50]], [-1, -1])  # positive definite, so solvable
    assert certify(exact, solve(exact)).ray == [Fraction(1, 2)] * 2
    assert "rounding" in certify(nearly, solve(exact)).message
    assert "plainly" in certify(LCP(np.eye(2), [-1, -1]), solve(exact)).message


def test_programs():
    # min -x - y with 3x + y ≤ 1, x + 3y ≤ 1, and a row that is no constraint
    program = ConicProgram([-1, -1], [[3, 1], [1, 1], [1, 3]], [1, np.inf, 1])
    proof, quarter = certify(program, solve(program)), Fraction(1, 4)
    assert (proof.x, proof.y, proof.s) == ([quarter] * 2, [quarter, 0, quarter], [0, np.inf, 0])
    infeasible = ConicProgram([1], [[3], [-1]], [1, -1])
    assert certify(infeasible, solve(infeasible)).ray == [Fraction(1, 2), Fraction(3, 2)]
    unbounded = ConicProgram([-1, 0], [[1, -3], [-1, 0]], [1, 0], equalities=1)
    proof = certify(unbounded, solve(unbounded))
    assert proof.ray == [1, Fraction(1, 3)] and proof.x[0] - 3 * proof.x[1] == 1


def test_what_certify_refuses():
    for problem, reason in [
        (gallery.random_monotone(MIXED)[0], "orthant"),
        (LCP([[1]], [1], weight=1), "weight"),
        (gallery.obstacle(21), "limit of 400"),
    ]:
        with pytest.raises(ValueError, match=reason):
            certify(problem, solve(problem))


@pytest.mark.parametrize("big", [1e7, 1e30])
def test_verify_holds_each_row_to_its_own_data(big):
    problem = LCP([[2, 1, 0], [1, 2, 0], [0, 0, 1]], [-1, -0.1, big])
    mine = {
        "zero": lambda _: [0, 0, 0],
        "off": lambda _: [0.5, 0, 1],
        "right": lambda _: [0.5, 0, 0],
    }
    report = verify(problem, mine, time_limit=0.5)
    assert [report[name].valid for name in mine] == [False, False, True]
    assert (report["zero"].exact, report["right"].exact) == (False, True)
    assert not report.agree and " exact " in str(report)
    assert verify(problem, time_limit=0.5).agree


def test_verify_on_problems_in_different_units():
    rng = np.random.default_rng(1)
    case = wide_range.joined("lcp", [Product(SecondOrder(3), Orthant(2))] * 2, rng)
    spoilt = case.x + 0.01 * case.scale * (case.scale == case.scale.min())
    report = verify(
        case.problem, {"true": lambda _: case.x, "spoilt": lambda _: spoilt}, time_limit=0.2
    )
    assert (report["true"].valid, report["auto"].valid, report["spoilt"].valid) == (
        True,
        True,
        False,
    )


@pytest.mark.parametrize("cone", [None, Product(SecondOrder(2))])
def test_answers_to_one_solution_must_be_the_same(cone):
    M, x = np.array([[1, 1], [1, 1 + 1e-9]]), np.array([2.0, 1.0])
    report = verify(LCP(M, -M @ x, cone), {"true": lambda _: x, "near": lambda _: [2.1, 0.9]})
    assert report["near"].valid and not report.agree and "DISAGREE" in str(report)


@pytest.mark.parametrize("test", [is_sufficient, is_p_matrix])
def test_matrix_classes_respect_or_refuse_a_cone_and_a_pair(test):
    M = np.array([[1, 3, 0], [0, 1, 0], [0, 0, 1]])
    for arguments in [(LCP(M, np.ones(3), SecondOrder(3)),), (M, None, SecondOrder(3))]:
        with pytest.raises(ValueError, match="SecondOrder"):
            test(*arguments)
    T = np.array([[0, 1, 2], [1, 0, 1], [3, 1, 0]])
    assert test(-T @ M, T) and test(SCHLCP(T, -T @ M, np.ones(3))) and not test(T @ M, T)
    assert test(np.diag([1, 0]), np.diag([0, 1])) == (test is is_sufficient)
    assert not test(np.diag([1, 0]), np.diag([1, 0]))
    with pytest.raises(ValueError, match="free"):
        test(SCHLCP([[1], [0]], [[-1], [0]], [0, 0], F=[0, 1]))
    with pytest.raises(ValueError, match="its own R and cone"):
        test(LCP(M, np.ones(3)), None, SecondOrder(3))

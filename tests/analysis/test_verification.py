"""Lemke, `verify` and the handicap tools, against peers and definitions."""

import json
from itertools import combinations, product

import numpy as np
import pytest
from algebras import MIXED
from numpy.testing import assert_allclose
from oracles import assert_solves
from scipy import sparse
from scipy.optimize import linprog

from solvers import (
    LCP,
    SCHLCP,
    gallery,
    handicap_lower_bound,
    is_monotone,
    is_p_matrix,
    is_sufficient,
    solve,
    verify,
)
from solvers.cli import main


def quantecon_lemke(problem):
    lemke = pytest.importorskip("quantecon.optimize").lcp_lemke
    return lemke(np.array(problem.M), np.array(problem.q)).z


def clarabel_program(problem):
    clarabel = pytest.importorskip("clarabel")
    M, q, settings = sparse.csc_matrix(problem.M), problem.q, clarabel.DefaultSettings()
    settings.verbose = False
    A, b = sparse.vstack([-sparse.identity(q.size), -M], "csc"), np.r_[0 * q, q]
    cones = [clarabel.NonnegativeConeT(b.size)]
    return (
        clarabel.DefaultSolver(sparse.triu(M + M.T, format="csc"), q, A, b, cones, settings)
        .solve()
        .x
    )


@pytest.mark.parametrize("seed", range(3))
def test_agreement_with_peers(seed):
    problem, _ = gallery.random_monotone(20, seed)
    pytest.importorskip("quantecon")
    pytest.importorskip("clarabel")
    report = verify(problem, [quantecon_lemke, clarabel_program])
    assert report.agree and all(answer.valid for answer in report.answers)
    assert report.spread < 1e-5


@pytest.mark.parametrize("horizontal", [False, True])
def test_agreement_with_enumeration(horizontal):
    problem, (x, _) = gallery.random_sufficient(7, kappa=2, horizontal=horizontal)
    assert not is_monotone(problem)
    report = verify(problem)
    assert report.agree and all(answer.valid for answer in report.answers) and report.spread < 1e-5
    assert_allclose(report["enumeration"].x, x, atol=1e-12)


def test_different_solutions_are_no_disagreement():
    report = verify(LCP(np.ones((2, 2)), [-1, -1]), [lambda _: [0.3, 0.7], lambda _: [0, 1]])
    assert report.agree and report.spread > 0.5


def test_wrong_and_broken_solvers_are_reported():
    mine = {"<b>": lambda _: [-2], "broken": lambda _: 1 / 0, "nan": lambda _: [np.nan]}
    report = verify(LCP([[1]], [2]), mine)
    assert [report[name].valid for name in mine] == [False, None, False]
    assert not report.agree and "DISAGREE" in str(report) and "<b>" not in report._repr_html_()


def test_verify_command(tmp_path, capsys):
    np.savez(tmp_path / "p.npz", M=np.eye(2), q=[1, -1])
    assert main(["verify", str(tmp_path / "p.npz"), "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["answers"]) == 9


def test_lemke_on_degenerate_problems():
    rng = np.random.default_rng(0)
    for _ in range(200):
        B, S = rng.integers(-1, 2, (5, 2)), rng.integers(-1, 2, (5, 5))
        problem = LCP(B @ B.T + S - S.T, rng.integers(-1, 1, 5))
        result = solve(problem, "lemke")
        if linprog(np.zeros(5), -problem.M, problem.q).success:
            assert_solves(problem, result, 1e-12)
        else:
            u = result.certificate
            assert u.min() >= 0 and (u @ problem.M).max() < 1e-9 and u @ problem.q < -0.5


def test_lemke_on_horizontal_problems():
    singular = SCHLCP(np.diag([1, 0]), np.diag([0, 1]), [2, 3])
    # min x₀ + 2x₁ with x₀ + x₁ = 1
    program = SCHLCP([[0, 0], [0, 0], [1, 1]], np.eye(3, 2), [1, 2, 1], F=[1, 1, 0])
    for problem, x in [(singular, [2, 0]), (program, [1, 0])]:
        assert_allclose(solve(problem, "lemke").x, x, atol=1e-12)
    with pytest.raises(ValueError, match="orthant"):
        solve(gallery.random_monotone(MIXED)[0], "lemke")


def column_sufficient(M):
    """By the definition: no x has x∘Mx ≤ 0 with a negative entry."""
    n = len(M)
    for signs, k in product(product((-1, 0, 1), repeat=n), range(n)):
        bounds = [(1, None) if v > 0 else (None, -1) if v < 0 else (0, 0) for v in signs]
        if (
            signs[k] > 0
            and linprog(np.zeros(n), np.c_[list(signs)] * M, -np.eye(n)[k], bounds=bounds).success
        ):
            return False
    return True


def test_exact_tests_against_the_definitions():
    rng, kinds = np.random.default_rng(0), set()
    for _ in range(60):
        S = rng.integers(-1, 2, (3, 3))
        M = (
            (S - S.T) * rng.integers(1, 3, (3, 3))
            + rng.choice([0, 0, 0, 1], (3, 3))
            + np.diag(rng.integers(0, 2, 3))
        )
        blocks = [np.ix_(c, c) for k in (1, 2, 3) for c in combinations(range(3), k)]
        assert is_p_matrix(M) == all(np.linalg.det(M[block]) > 0.5 for block in blocks)
        assert is_sufficient(M) == (column_sufficient(M) and column_sufficient(M.T))
        kinds.add((is_p_matrix(M), is_sufficient(M)))
    assert len(kinds) == 3
    assert is_sufficient(gallery.chi_problem(1)) and is_p_matrix(gallery.csizmadia(8))
    with pytest.raises(ValueError, match="limit of 10"):
        is_sufficient(np.eye(11))


@pytest.mark.parametrize("n", [4, 5, 7])
def test_handicap_of_the_csizmadia_matrix(n):
    M, handicap = gallery.csizmadia(n).M, 2.0 ** (2 * n - 8) - 0.25
    bound = handicap_lower_bound(M)
    assert 0.9 * handicap <= bound.lower_bound <= handicap
    terms = bound.x * (M @ bound.x)
    assert -terms.sum() / (4 * terms[terms > 0].sum()) == pytest.approx(bound.lower_bound, rel=1e-3)


def test_handicap_of_generated_pairs():
    assert not is_monotone(np.diag([1e6, -1e-9]))
    monotone, _ = gallery.random_monotone(MIXED, horizontal=True)
    assert is_monotone(monotone.Q, monotone.R, MIXED)
    assert handicap_lower_bound(monotone).lower_bound == 0
    problem, _ = gallery.random_sufficient(MIXED, kappa=2, horizontal=True)
    assert 0 < handicap_lower_bound(problem).lower_bound <= 2


@pytest.mark.parametrize("n", [8, 20, 30, 100])
def test_the_handicap_of_csizmadias_matrix(n):
    found = handicap_lower_bound(gallery.csizmadia(n), rounds=5).lower_bound
    assert 1 - 1e-9 < found / (2.0 ** (2 * n - 8) - 0.25) <= 1 + 1e-12

import copy
import csv
from dataclasses import replace

import numpy as np
import pytest
from algebras import MIXED, PlainSymmetric

from jordan import JordanAlgebra, Orthant, Product, SecondOrder, Symmetric
from solvers import (
    LCP,
    ChiYangChen,
    ConicProgram,
    DarvayRigo,
    ElGhamiWang,
    IllesRigoTorok,
    PotraLiu,
    check_theory,
    gallery,
    handicap_lower_bound,
    is_sufficient,
    solve,
)


@pytest.fixture(scope="module")
def honest():
    return solve(gallery.random_sufficient(MIXED, 0.25)[0], DarvayRigo(0.25), trace=True)


def test_darvay_and_rigos_lemmas_hold(honest):
    report = check_theory(honest)
    assert report.ok, report
    assert {f"Lemma 5.{n}" for n in (1, 3, 4, 7, 9, 10, 14)} <= set(report.names)
    assert len(report["Lemma 5.9"]) == honest.iterations
    assert 0 <= report["Lemma 5.14"][0].slack < 0.1 * honest.iterations


@pytest.mark.parametrize(
    ("method", "name"),
    [
        (PotraLiu(), "Theorem 3.3"),
        (PotraLiu(3), "Theorem 4.2"),
        (IllesRigoTorok(), "Theorem 5.1"),
        (IllesRigoTorok(steps="exact"), "Theorem 5.1"),
        (ChiYangChen(kappa=0.5), "Lemma 3.10"),
        (ElGhamiWang(kappa=0.5), "Theorem 19"),
        (ElGhamiWang(theta="small", kappa=0.5, step="theorem"), "(41)"),
    ],
)
def test_the_other_papers_bounds_hold_and_can_fail(method, name):
    plain, _ = gallery.random_sufficient(14, 0.5)
    problem = LCP(plain.M, plain.q, weight=0.5 if isinstance(method, ChiYangChen) else None)
    result = solve(problem, method, tol=1.0 if name == "(41)" else 1e-4, trace=True)
    report = check_theory(result)
    assert report.ok and report[name], report
    last, first = result.trace[-2], result.trace[0]
    last.x, last.s = first.x, first.s  # feasible, but no progress
    assert not check_theory(result).ok


def test_too_small_a_kappa_breaks_a_hypothesis():
    report = check_theory(solve(gallery.csizmadia(8), DarvayRigo(0), tol=1e-2, trace=True))
    assert not report.ok and report.conclusions_hold and "not P*(0)" in str(report)


def test_a_lemma_may_not_apply_to_a_long_step():
    run = solve(gallery.random_monotone(30)[0], DarvayRigo(theta="adaptive"), trace=True)
    report = check_theory(run)
    assert report.ok and report["Lemma 5.9"][-1].reason == "needs ū > 1/4"


@pytest.mark.parametrize("field", ["x", "s", "mu", "proximity"])
def test_a_tampered_trace_breaks_a_conclusion(honest, field):
    trace = copy.deepcopy(honest.trace[:10])
    setattr(trace[5], field, 1.01 * getattr(trace[5], field))
    assert not check_theory(replace(honest, trace=trace)).conclusions_hold


@pytest.mark.parametrize("method", [PotraLiu(), IllesRigoTorok(), DarvayRigo(theta="adaptive")])
def test_rounding_breaks_no_conclusion(method):
    p, _ = gallery.random_monotone(Product(Orthant(2), SecondOrder(3), Symmetric(2)), 2)
    run = solve(LCP(p.M, 1e4 * p.q, p.cone), method, max_iter=40, trace=True)
    assert check_theory(run).conclusions_hold


def test_a_conic_program():
    program = ConicProgram([-1], [1, 0, 0], [5, 3, 0], SecondOrder(3))
    assert check_theory(solve(program, "darvay-rigo", tol=1e-4, trace=True)).ok


def test_refusals():
    for options, words in [({}, "trace=True"), ({"trace": True}, "no paper")]:
        with pytest.raises(ValueError, match=words):
            check_theory(solve(LCP([[1]], [-1]), **options))


def test_a_trace_records_each_sub_step(honest, tmp_path):
    honest.trace.to_csv(tmp_path / "run.csv")
    with (tmp_path / "run.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["kind"] for row in rows[:3]] == ["start", "corrector", "predictor"]
    assert len(rows) == 1 + 2 * honest.iterations
    state, row = honest.trace[1], rows[2]
    v = MIXED.eigenvalues(MIXED.nt_scaling(state.x, state.s).v) / np.sqrt(state.mu)
    assert sorted(map(float, row["eigenvalues"].split())) == pytest.approx(sorted(v))
    assert float(row["step"]) == pytest.approx(1 / 8 / 10**0.5) and float(row["kappa"]) == 0.25
    assert float(row["equations"]) < 1e-12


def test_text_stays_text(honest):
    trace = copy.deepcopy(honest.trace[:1])
    trace[0].kind = "=<b>"
    trace = type(honest.trace)(trace)
    assert "'=<b>" in trace.to_csv() and "<b>" not in trace._repr_html_()
    assert "<b>" not in replace(honest, message="<b>")._repr_html_()
    for item in (honest, honest.trace, honest.problem, MIXED, check_theory(honest)):
        assert item._repr_html_().startswith("<table>") and len(repr(item)) < 6000


class TwoLines(JordanAlgebra):
    """`SecondOrder(2)`, as a user might write it."""

    dim = rank = 2

    def product(self, x, y):
        return np.array([x @ y, x @ y[::-1]])

    def spectral(self, x):
        return np.array([x[0] + x[1], x[0] - x[1]]), np.array([[1, 1], [1, -1]]) / 2


@pytest.mark.parametrize("V", [SecondOrder(2), TwoLines()], ids=["built in", "a user's"])
def test_the_handicap_follows_the_simple_parts(V):
    """In the two eigenvalues, this matrix is [[1, -4], [0, 1]]."""
    problem = LCP([[-1, -2], [2, 3]], [2, -2], V)
    assert handicap_lower_bound(problem).lower_bound == pytest.approx(0.75)
    result = solve(problem, DarvayRigo(0.75), tol=1e-3, trace=True)
    assert result.witness is None and check_theory(result).ok


def test_a_users_simple_algebra_is_one_part():
    M = np.diag([1.0, 1, 1, 1, 1, -0.1])
    assert handicap_lower_bound(M, cone=PlainSymmetric()).lower_bound == np.inf


@pytest.mark.parametrize("kappa", [0.05, 1, 30])
@pytest.mark.parametrize("cone", [3, 7, MIXED, Product(SecondOrder(2), SecondOrder(4))], ids=repr)
def test_handicapped_problems(cone, kappa):
    problem, (x, s) = gallery.random_handicapped(cone, kappa)
    assert kappa / 5 < handicap_lower_bound(problem, rounds=60).lower_bound <= kappa
    assert solve(problem).x == pytest.approx(x, abs=1e-6)
    if isinstance(cone, int):  # DM is monotone for a positive diagonal D only if M is stable
        assert np.linalg.eigvals(problem.M).real.min() < 0 and is_sufficient(problem)
    problem, start = gallery.random_handicapped(cone, kappa, horizontal=True, centred=True)
    assert problem.Q @ start[0] + problem.R @ start[1] == pytest.approx(problem.q)
    assert (start[0] == problem.cone.identity()).all()


def test_the_rounding_of_a_stalled_run_says_nothing_of_kappa():
    V = Product(Orthant(2), SecondOrder(3), Symmetric(2))
    plain, _ = gallery.random_sufficient(V, 3, 95)
    method = PotraLiu(2, beta=0.01, kappa=7, degenerate=True)
    run = solve(LCP(plain.M, 1000 * plain.q, V), method, tol=1e-10, trace=True)
    assert check_theory(run).hypotheses_hold

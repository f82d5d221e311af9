import pickle

import numpy as np
import pytest
from algebras import MIXED
from numpy.testing import assert_allclose
from oracles import assert_solves

from jordan import Orthant, SecondOrder
from solvers import (
    LCP,
    ChiYangChen,
    DarvayRigo,
    ElGhamiWang,
    IllesRigoTorok,
    Kernel,
    PotraLiu,
    central_point,
    gallery,
    solve,
)

KERNELS = [*(Kernel.table(row, q=3) for row in range(1, 9)), *map(Kernel.trigonometric, (2, 4.5))]


@pytest.mark.parametrize(
    "method",
    [
        PotraLiu(),
        PotraLiu(order=4),
        PotraLiu(steps="inside", kappa="adaptive"),
        PotraLiu(order=12, degenerate=True),
        *(IllesRigoTorok(phi) for phi in ("t", "sqrt", "t-sqrt", np.cbrt)),
        ChiYangChen(0.3),
        ElGhamiWang(),
        ElGhamiWang(theta="small"),
    ],
    ids=repr,
)
def test_mixed_cones(method):
    problem, (x, _) = gallery.random_sufficient(MIXED, horizontal=True)
    result = solve(problem, pickle.loads(pickle.dumps(method)))
    assert_solves(problem, result)
    assert_allclose(result.x, x, atol=1e-3)


@pytest.mark.parametrize("kernel", [*KERNELS, Kernel(lambda t: t - 1 - np.log(t))], ids=repr)
def test_kernels(kernel):
    t, h = np.array([0.3, 0.8, 1.0, 2.5]), 1e-5
    for f, derivative in [(kernel.psi, kernel.slope), (kernel.slope, kernel.curvature)]:
        assert_allclose((f(t + h) - f(t - h)) / (2 * h), derivative(t), rtol=1e-6, atol=1e-7)
    problem, (x, _) = gallery.random_sufficient(6)
    assert_allclose(solve(problem, ElGhamiWang(kernel)).x, x, atol=1e-6)


def last_rate(problem, method, floor):
    """log μ₊ / log μ on the last step before rounding takes over."""
    mu = np.array([state.mu for state in solve(problem, method, tol=floor, trace=True).trace])
    k = np.flatnonzero(mu > floor)[-1]
    return np.log(mu[k + 1] / mu[k]) / np.log(mu[k] / mu[k - 1])


def test_potra_and_lius_rates():
    M = np.array([[2.0, 1, 0], [-1, 2, 1], [0, -1, 2]])
    regular = LCP(M, [0, 1, 0] - M @ [1, 0, 1])
    first = last_rate(regular, PotraLiu(), 1e-9)
    assert 1.8 < first < 2.3
    assert last_rate(regular, PotraLiu(order=3), 1e-5) > first + 0.5
    degenerate = LCP(M, [0, 1, 0] - M @ [1, 0, 0])
    assert last_rate(degenerate, PotraLiu(), 1e-14) < 1.1
    assert last_rate(degenerate, PotraLiu(order=3, degenerate=True), 1e-14) > 1.5


@pytest.mark.parametrize(("phi", "level", "printed"), [("t", 0.1, 25), ("sqrt", 0.01, 24)])
def test_table_1_of_illes_rigo_and_torok(phi, level, printed):
    result = solve(gallery.csizmadia(100), IllesRigoTorok(phi), tol=1e-5, trace=True)
    assert result.success and result.iterations <= 1.3 * printed
    for state in result.trace[:-1]:
        assert (state.x * state.s).min() >= level * state.mu * (1 - 1e-12)


@pytest.mark.parametrize("method", [IllesRigoTorok("t-sqrt"), IllesRigoTorok("t", beta=0.5)])
def test_narrow_neighbourhoods_do_not_stall(method):
    assert solve(gallery.csizmadia(100), method, tol=1e-5).iterations <= 60


def test_a_corrector_that_ends_inside_does_not_stall():
    assert solve(gallery.csizmadia(85), PotraLiu(steps="inside"), tol=1e-5).iterations <= 30


@pytest.mark.parametrize(("cone", "most"), [(Orthant(30), 12), (MIXED, 35)])
def test_a_step_takes_few_scalings(cone, most, monkeypatch):
    problem, calls, made = gallery.random_monotone(cone)[0], [], type(cone.kernel).nt_scaling
    start = central_point(problem)
    monkeypatch.setattr(type(cone.kernel), "nt_scaling", lambda *a: calls.append(1) or made(*a))
    result = solve(problem, PotraLiu(), start=start)
    assert result.success and 2 * result.iterations <= len(calls) <= most * result.iterations


def test_el_ghami_and_wang_give_no_advice_that_was_taken():
    result = solve(gallery.random_monotone(MIXED)[0], ElGhamiWang(), tol=1e-30)
    assert "no step decreases" in result.message and "kappa=None" not in result.message


def test_tables_of_chi_yang_and_chen():
    result = solve(gallery.chi_problem(1), ChiYangChen(0.2), tol=1e-5)
    printed = [0.0400475, 0.8990355, 0.9055148, 0.0819724, 0.8008115, 0.9564732, 0.8776278]
    assert result.iterations == 55
    assert_allclose(result.x, printed, atol=1e-5)
    for number, n, theta, count in [(2, 20, 0.1, 119), (2, 150, 0.2, 61), (3, 100, 0.25, 47)]:
        result = solve(gallery.chi_problem(number, n), ChiYangChen(theta), tol=1e-5)
        assert result.success and abs(result.iterations - count) <= 2


def test_an_unknown_kappa_is_doubled_and_a_given_one_is_not():
    problem = gallery.csizmadia(25)
    unknown = solve(problem, PotraLiu(), tol=1e-5, trace=True)
    assert unknown.success and unknown.trace[-1].kappa > 1
    given = solve(problem, PotraLiu(kappa=0), tol=1e-5)
    assert given.status == "stalled" and "kappa=None" in given.message


@pytest.mark.parametrize("method", [None, ChiYangChen(0.2)])
@pytest.mark.parametrize("multiples", [[1, 2, 3, 4, 5, 6], [0, 2, 0, 0, 1, 0]])
def test_weights(method, multiples):
    plain, _ = gallery.random_monotone(MIXED)
    weight = np.repeat(multiples, [1, 1, 1, 3, 6, 4]) * MIXED.identity()
    problem = LCP(plain.M, plain.q, MIXED, weight=weight)
    assert_solves(problem, solve(problem, method))


def test_fisher_market_clears():
    rng = np.random.default_rng(0)
    U, budgets = rng.random((6, 9)), rng.random(6) + 0.1
    result = solve(gallery.fisher_market(U, budgets))
    bought, prices = result.x[6:].reshape(6, 9), result.y[6:]
    assert result.success and result.iterations < 30
    assert_allclose(bought.sum(axis=0), 1, atol=1e-7)
    assert_allclose(bought @ prices, budgets, atol=1e-7)
    assert_allclose((U * bought).sum(axis=1), (U / prices).max(axis=1) * budgets, atol=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: LCP(np.eye(3), np.ones(3), SecondOrder(3), weight=[1, 2, 0]), "in the cone"),
        (lambda: LCP([[1]], [1], weight=[-1]), "nonnegative"),
        (lambda: solve(gallery.chi_problem(1), "potra-liu"), "weight"),
        (lambda: PotraLiu(order=0), "order"),
        (lambda: PotraLiu(beta=1), "beta"),
        (lambda: IllesRigoTorok("cube"), "phi"),
        (lambda: IllesRigoTorok(np.negative), "increasing"),
        (lambda: ChiYangChen(theta=1.5), "theta"),
        (lambda: DarvayRigo(kappa=-1), "kappa"),
        (lambda: DarvayRigo(theta="fast"), "theta"),
        (lambda: ElGhamiWang("log"), "logarithmic"),
        (lambda: PotraLiu(steps="long"), "steps"),
        (lambda: ElGhamiWang(9), "kernel"),
        (lambda: ElGhamiWang(np.square), "kernel"),
        (lambda: Kernel.trigonometric(1), "p must"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()

"""The gallery's applications: one run solves each, and the answers are those of their fields."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from scipy.sparse.linalg import spsolve

from solvers import LCP, SCHLCP, BoxLCP, ConicProgram, gallery, solve

MONOTONE = [name for name in gallery.applications() if name != "cavitation"]


def answer(name, size):
    result = solve(problem := gallery.application(name, size))
    assert result.success
    return problem, result


@pytest.mark.parametrize("name", MONOTONE)
def test_one_interior_point_run_is_enough(name, either_loop):
    for size in (300, 3000):
        seen = []
        result = solve(gallery.application(name, size), callback=seen.append)
        assert result.success and result.iterations <= 40
        assert {iterate.attempt for iterate in seen} == {result.attempt}
        assert result.attempt in ("compiled", "interior_point", "embedding")


@pytest.mark.parametrize(
    "name",
    [
        "membrane",
        "plate",
        "torsion",
        "punch",
        "dam",
        "plume",
        "bearing",
        "american_put",
        "network_game",
    ],
)
def test_the_answer_is_that_of_its_own_active_set(name):
    problem, result = answer(name, 900)
    lower, upper = getattr(problem, "lower", 0.0), getattr(problem, "upper", np.inf)
    z, M = result.x - result.s / problem.M.diagonal(), problem.M
    x, free = np.clip(z, lower, upper), (lower < z) & (z < upper)
    x[free] = 0.0
    x[free] = spsolve(M[free][:, free].tocsc(), -(problem.q + M @ x)[free])
    assert 0 < free.mean() < 1
    natural = x - np.clip(x - (M @ x + problem.q) / M.diagonal(), lower, upper)
    assert_allclose([result.x - x, natural], 0, atol=1e-6 * abs(x).max())


def test_a_cable_is_a_parabola_down_to_the_floor():
    t = np.linspace(0, 20, 4001)[1:-1]
    from_the_floor = np.maximum(abs(t - 10) - 5, 0)  # it touches at √(2 · 0.5 · 400 / 16) = 5 m
    assert_allclose(answer("string", t.size)[1].x, 16 / 400 * from_the_floor**2 / 2, atol=1e-6)


def test_a_perpetual_put_has_mertons_value():
    prices = 100 * np.exp(7 * np.arange(2, 3002) / 3003 - 1)
    power = 2 * 0.05 / 0.2**2
    used_at = 100 * power / (1 + power)
    value = np.where(prices > used_at, (100 - used_at) * (used_at / prices) ** power, 100 - prices)
    x = answer("perpetual_put", 3000)[1].x
    assert_allclose(x + np.maximum(100 - prices, 0), value, atol=1e-3)


def test_a_queue_follows_lindleys_recursion():
    problem, result = answer("queue", 2000)
    work = [0.0]
    for idle in problem.q:
        work.append(max(work[-1] - idle, 0.0))
    assert_allclose(result.x, work[1:], atol=1e-6 * max(work))


def test_the_rent_of_ore_grows_at_the_rate_of_interest():
    x, h = answer("extraction", 1000)[1].x, 0.05
    margins = np.exp(-0.05 * h * np.arange(1, 1000)) * (80 - 0.01 * x[:-1] / h)
    assert_allclose(margins[x[:-1] > 1e-6], x[-1], rtol=1e-6)
    assert_allclose(x[:-1].sum(), 120_000)


def test_cars_take_only_the_shortest_routes():
    problem, result = answer("traffic", 600)
    streets = result.x.size
    times = problem.Q[:streets] @ result.x - problem.q[:streets]
    ends = np.c_[-problem.F[:streets].toarray(), np.zeros(streets)]
    ends[:, -1] = -ends.sum(axis=1)
    graph = sparse.csr_array(
        (times, (ends.argmax(axis=1), ends.argmin(axis=1))), (ends.shape[1],) * 2
    )
    shortest = sparse.csgraph.dijkstra(graph, indices=0)[-1]
    assert_allclose(times @ result.x, 5000 * shortest, rtol=1e-6)


def test_a_cavitating_film_keeps_its_oil():
    n = 4000
    _, result = answer("cavitation", n)
    film = 5e-5 * (1 + 0.7 * np.cos(2 * np.pi * (np.arange(n + 1) + 0.5) / (n + 1)))
    slopes = np.diff(np.r_[2e5, result.x, 2e5]) * (n + 1) / (2 * np.pi * 0.04)
    flow = 4 * film * (1 - np.r_[0, result.s]) - film**3 * slopes / 0.36
    assert_allclose(flow, flow[0], rtol=1e-6)
    assert result.iterations <= 10 and 0 < result.s.max() < 1


def test_a_layer_flows_only_along_its_stress_and_at_its_strength():
    _, result = answer("plastic_layers", 900)
    x, s = result.x.reshape(-1, 3), result.s.reshape(-1, 3)
    flows = x[:, 0] > 1e-6 * x.max()
    assert flows.any()
    assert_allclose(x[flows, 1:] / x[flows, :1], -s[flows, 1:] / s[flows, :1], atol=1e-5)


def test_a_rising_fit_is_that_of_pooled_violators():
    problem, result = answer("isotonic_fit", 1000)
    assert_allclose(result.x, optimize.isotonic_regression(-problem.c).x, atol=1e-4 * 12000)


def test_a_convex_fit_is_a_sum_of_hinges():
    problem, result = answer("convex_fit", 99)
    t = np.arange(10.0)
    hinges = np.column_stack([t**0, -(t**0), -t, *(np.maximum(t - k, 0) for k in t[:-1])])
    fits = [hinges @ optimize.nnls(hinges, data)[0] for data in -problem.c.reshape(10, 10)]
    assert_allclose(result.x, np.ravel(fits), rtol=1e-6)


def test_a_reservoir_cannot_gain_by_any_plan_at_its_own_prices():
    problem, result = answer("storage", 200)
    margins = problem.P @ result.x + problem.c
    best = optimize.linprog(margins, problem.A, problem.b, bounds=(None, None))
    assert_allclose(margins @ result.x, best.fun, rtol=1e-6)


@pytest.mark.parametrize("n", [100, 20_000])
def test_a_solution_that_is_far_larger_than_the_data(n):
    L = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    load = np.linspace(-2, 1, n)
    for problem in (LCP(L, load), BoxLCP(L, load), SCHLCP(2 * sparse.eye_array(n), -L, load)):
        result = solve(problem, "mehrotra")
        assert result.success and result.iterations <= 25


def game(size, seed):
    """The payoffs' matrix for both players' strategies, and which player has each."""
    A, B = np.random.default_rng(seed).integers(0, 10, (2, size, size + 1))
    payoffs = sparse.block_array([[None, sparse.csr_array(A)], [sparse.csr_array(B.T), None]])
    return payoffs.toarray(), np.repeat(np.eye(2), [size, size + 1], axis=0)


@pytest.mark.parametrize("seed", range(3))
def test_a_game_whose_values_are_free_variables(seed):
    C, players = game(20, seed)
    n, q = len(C), np.r_[np.zeros(len(C)), 1, 1]
    M = np.block([[-C, players], [-players.T, np.zeros((2, 2))]])
    boxed = BoxLCP(M, q, np.r_[np.zeros(n), -np.inf, -np.inf])
    horizontal = SCHLCP(-M[:, :n], np.eye(n + 2, n), q, F=-M[:, n:])
    for problem in (boxed, horizontal):
        x = solve(problem, "lemke").x[:n]
        assert_allclose(x @ players, 1)
        assert_allclose((x * (C @ x)) @ players, ((C @ x)[:, None] * players).max(axis=0))


@pytest.mark.parametrize("name", ["string", "torsion", "storage"])
def test_x_alone_is_a_start(name):
    problem, cold = answer(name, 100)
    assert_allclose(solve(problem, start=cold.x).x, cold.x, atol=1e-4 * abs(cold.x).max())


@pytest.mark.parametrize("limit", range(1, 12))
def test_any_result_is_a_start(limit):
    problem = ConicProgram.from_qp(np.eye(2), [-3e6, 0], [[-1, 1]], [1], lb=0, ub=[2e5, 1])
    assert solve(problem, start=solve(problem, max_iter=limit)).success


def test_a_box_that_is_not_sufficient_gets_a_witness():
    M = np.array([[-2, 1], [1, 0]])
    x, s = solve(BoxLCP(M, [-1, 1])).witness
    assert_allclose(s, M @ x)
    assert (x * s).max() <= 0 and (x * s).min() < 0


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match=r"cone\.operator"):
        LCP(lambda x: x, [1, 2])
    with pytest.raises(ValueError, match="string, membrane"):
        gallery.application("cable", 100)

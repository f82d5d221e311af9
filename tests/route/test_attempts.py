"""The problems that the default route's attempts answer, and the promises of its runner."""

from dataclasses import FrozenInstanceError, dataclass

import contacts
import numpy as np
import planted
import pytest
from graphs import max_cut, ring
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from scipy.sparse.linalg import aslinearoperator

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import LCP, BoxLCP, ConicProgram, Friction, gallery, read, solve
from solvers.route import box, complementarity, friction, operators, program
from solvers.route.attempt import Attempt
from solvers.route.runner import Route, as_method
from solvers.toolkit import Method

ROUTES = [each.ROUTE for each in (box, complementarity, friction, operators, program)]


def game(size):
    A, B = np.random.default_rng(0).integers(1, 9, (2, size, size))
    return LCP(np.block([[0 * A, A], [B, 0 * B]]), -np.ones(2 * size))


def active_at_1e12():
    rng = np.random.default_rng(1)
    A = rng.random((6, 5))
    M = np.block([[np.zeros((5, 5)), A.T], [-A, np.zeros((6, 6))]])
    q = np.r_[-rng.random(5), 1e12 * (1 + rng.random(3)), 3e12, 0, 0]
    return LCP(M, q, Product(Orthant(8), SecondOrder(3)))


def infeasible_operator():
    M = sparse.block_diag([[[1, -1], [-1, 1]], sparse.eye_array(400)])
    return LCP(aslinearoperator(M), -np.ones(402))


def comparators():
    """Each amplifies the one before by 1e6, and saturates."""
    M = sparse.eye_array(150) - 1e6 * sparse.diags_array(
        [1.0 * (np.arange(149) % 3 < 2)], offsets=[-1]
    )
    return BoxLCP(M, 1e-3 * np.sin(range(150)), -1, 1)


def balls(seed, mu):
    return contacts.packing(np.random.default_rng(seed), 4, 2, mu)


# Each problem, with its status and the most iterations that it may take.
BUILT = {
    "dense": (lambda: gallery.random_monotone(60)[0], "solved", 10),
    "mixed equations": (lambda: gallery.random_monotone(60, horizontal=True)[0], "solved", 10),
    "dense box": (lambda: BoxLCP(np.eye(60) + 0.01, 2 * np.sin(range(60)), -1, 1), "solved", 3),
    "stuck contact": (lambda: Friction(np.eye(3) + 0.1, [-3, 0.2, 0.1], 0.5), "solved", 3),
    "balls": (lambda: balls(0, 0.3), "solved", 25),
    "rough balls": (lambda: balls(0, 0.8), "solved", 30),
    "very rough balls": (lambda: balls(850, 2.0), "solved", 200),
    "no map": (lambda: LCP(np.zeros((3, 3)), [0, 1, 0], SecondOrder(3)), "infeasible", 20),
    "active at 1e12": (active_at_1e12, "solved", 80),
    "open box": (lambda: BoxLCP([[1, -1], [-1, 1]], [-1, -1], -5), "infeasible", 20),
    "infeasible operator": (infeasible_operator, "infeasible", 30),
    "game": (lambda: game(30), "solved", 100),
    "penetration": (
        lambda: Friction(np.kron([[1, -1], [-1, 1]], np.eye(2)), [-1, 0] * 2, [1, 1]),
        "infeasible",
        60,
    ),
    "conditions": (lambda: ConicProgram([1], [[-1], [1]], [1, 2]).to_schlcp(), "solved", 12),
    "sparse box": (
        lambda: BoxLCP(gallery.obstacle(12).M, gallery.obstacle(12).q, 0, 0.1),
        "solved",
        12,
    ),
    "comparators": (comparators, "solved", 40),
    "max-cut": (lambda: max_cut(ring(61)), "solved", 18),
    "operator": (lambda: gallery.lyapunov(30), "solved", 14),
}


def test_there_are_few_attempts_and_each_says_what_it_is_for():
    attempts = [each for route in ROUTES for each in (*route.attempts, route.refinement) if each]
    assert len({attempt.name for attempt in attempts}) <= 21
    assert all(attempt.case for attempt in attempts)


@pytest.mark.parametrize("name", BUILT)
def test_a_built_problem(name, either_loop):
    build, status, most = BUILT[name]
    result = solve(build())
    assert result.status == status and result.iterations <= most


@pytest.mark.parametrize("seed", [555, 2990, 1052, 2281, 1785, 1855, 635, 4325, 3533, 4004])
def test_a_planted_problem_that_the_first_run_may_miss(seed):
    assert planted.numbered(seed)[2]()


@pytest.mark.parametrize("name", ["qap7", "hinf1"])
def test_a_public_problem_whose_optimum_is_not_attained(name, data):
    result = solve(read(data / "sdplib" / f"{name}.dat-s"))
    assert result.success and result.iterations < 100


def test_the_embedding_alone_gives_all_three_verdicts():
    cone = Symmetric(1)
    programs = {
        "solved": ConicProgram([1], [[-1]], [1], cone),
        "infeasible": ConicProgram([1], [[-1], [1]], [-1, 0], Product(cone, cone)),
        "unbounded": ConicProgram([-1], [[-1]], [1], cone),
    }
    for status, problem in programs.items():
        result = solve(problem)
        assert (result.status, result.attempt) == (status, "embedding")


@pytest.mark.parametrize("seed", range(5))
def test_factors_on_the_rows_alone_cost_no_second_run(seed, either_loop):
    rng = np.random.default_rng(seed)
    problem, rows = gallery.obstacle(15), 10 ** rng.uniform(-4, 4, 225)
    result = solve(LCP(sparse.diags_array(rows) @ problem.M, rows * problem.q))
    assert result.attempt in ("compiled", "interior_point") and result.iterations <= 20
    assert_allclose(result.x, solve(problem).x, atol=1e-7)


@dataclass(frozen=True)
class Following(Method):
    route: Route

    def iterates(self, problem, run):
        return as_method(self.route.follow, run, interior_point_only=False)


def test_trouble_in_one_attempt_does_not_end_the_route():
    def fails(context):
        with pytest.raises(FrozenInstanceError):
            context.tol = 1.0
        raise np.linalg.LinAlgError

    route = Route((Attempt("fails", fails, "a test"), *complementarity.ROUTE.attempts), None)
    assert_allclose(solve(LCP([[2]], [-1]), Following(route)).x, 0.5)


@pytest.mark.parametrize("kind", [LCP, BoxLCP])
def test_no_factorisation_is_begun_that_would_go_far_past_the_time_limit(kind, monkeypatch):
    monkeypatch.setattr("solvers.toolkit.method._FASTEST", 1.0)
    result = solve(kind(np.eye(400) + 1, -np.arange(400.0)), "mehrotra", time_limit=100)
    assert (result.status, result.iterations) == ("time_limit", 0)


def test_the_smallest_circle_round_a_right_triangle_has_its_centre_on_the_long_side(either_loop):
    b = -np.array([0, 0, 0, 0, 4, 0, 0, 0, 3])
    A, cone = -np.tile(np.eye(3), (3, 1)), Product(*[SecondOrder(3)] * 3)
    assert_allclose(solve(ConicProgram([1, 0, 0], A, b, cone)).x, [2.5, 2, 1.5], atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_strictly_convex_program_has_one_answer_warm_or_cold(seed, either_loop):
    rng = np.random.default_rng(seed)
    B, G, c, h = (*np.split(rng.normal(size=(150, 60)), [60]), rng.normal(size=60), rng.random(90))
    P = B @ B.T + np.eye(60)
    nearby = solve(ConicProgram(10.01 * c, G, h, P=P))
    L = np.linalg.cholesky(P)
    C, d = np.linalg.solve(L, G.T), np.linalg.solve(L, 10 * c)
    E = np.vstack([-C, -(h + C.T @ d)])  # Lawson and Hanson's least distance problem
    miss = E @ optimize.nnls(E, np.eye(61)[-1], maxiter=10_000)[0] - np.eye(61)[-1]
    s = h - C.T @ (-miss[:-1] / miss[-1] - d)
    for start in (None, nearby):
        assert_allclose(solve(ConicProgram(10 * c, G, h, P=P), start=start).s, s, atol=1e-7)

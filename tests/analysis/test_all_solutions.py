"""`all_solutions` against plain enumeration, and games with known counts."""

from itertools import combinations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import linprog

from jordan import SecondOrder
from solvers import LCP, SCHLCP, BoxLCP, ConicProgram, all_solutions, gallery


def as_set(rows):
    return {tuple(row) for row in np.round(rows, 6) + 0.0}


def vertices(M, q):
    """Each complementary set of independent columns of [-M, I] that has q inside its cone."""
    n, found = len(q), []
    for sides in product((0, 1, None), repeat=n):
        chosen = [i + n * side for i, side in enumerate(sides) if side is not None]
        B, z = np.hstack([-M, np.eye(n)])[:, chosen], np.zeros(2 * n)
        z[chosen], _, rank, _ = np.linalg.lstsq(B, q)
        if rank == len(chosen) and np.allclose(B @ z[chosen], q) and (z[chosen] > 1e-9).all():
            found.append(z[:n])
    return np.reshape(found, (-1, n))


def has_continuum(M, q):
    n, c = len(q), np.random.default_rng(0).uniform(1, 2, len(q))
    for is_free in product((False, True), repeat=n):
        rows, bounds = np.array(is_free), [(0, None if free else 0) for free in is_free]
        ends = [linprog(sign * c, -M, q, M[rows], -q[rows], bounds) for sign in (1, -1)]
        if ends[0].status == 0 and (ends[1].status != 0 or abs(ends[0].fun + ends[1].fun) > 1e-7):
            return True
    return False


@pytest.mark.parametrize("seed", range(60))
def test_random_problems_degenerate_ones_too(seed):
    rng, n = np.random.default_rng(seed), 1 + seed % 4
    M, q = rng.integers(-1, 2, (n, n)) * 1.0, rng.integers(-1, 3, n) * 1.0
    if seed % 3 == 0:
        M, q = rng.standard_normal((n + 1, n + 1)) - 0.5, rng.standard_normal(n + 1) + 1
    found, expected = all_solutions(LCP(M, q)), vertices(M, q)
    assert found.complete and len(found.x) == len(expected) and as_set(found.x) == as_set(expected)
    assert found.continuum == has_continuum(M, q)
    rows, columns, mix = *10 ** rng.uniform(-8, 8, (2, len(q))), rng.standard_normal(M.shape)
    rescaled = all_solutions(LCP(sparse.csr_array(rows[:, None] * M * columns), rows * q))
    assert as_set(rescaled.x * columns) == as_set(expected)
    assert as_set(all_solutions(SCHLCP(-mix @ M, mix, mix @ q)).x) == as_set(expected)


@pytest.mark.parametrize("seed", range(10))
def test_boxes(seed):
    rng, n = np.random.default_rng(seed), 4
    M, q = rng.standard_normal((n, n)) - np.eye(n), rng.standard_normal(n) / 3
    lower, upper = np.array([-1, 0, -np.inf, 0.5]), np.array([1, 2, 1, 0.5 + seed % 2])
    expected = []
    for sides in map(np.array, product((-1, 0, 1), repeat=n)):
        x, free = np.where(sides < 0, lower, upper * (sides > 0)), sides == 0
        if np.isfinite(x).all():
            x[free] = np.linalg.solve(M[np.ix_(free, free)], -(M @ x + q)[free])
            if np.allclose(x, np.clip(x - (M @ x + q), lower, upper)):
                expected.append(x)
    found = all_solutions(BoxLCP(M, q, lower, upper))
    assert found.complete and as_set(found.x) == as_set(expected) and not found.continuum
    assert_allclose(found.s, found.x @ M.T + q, atol=1e-10)


def game(A, B):
    return LCP(-np.block([[0 * A @ A.T, A], [B.T, 0 * B.T @ B]]), np.ones(sum(A.shape)))


@pytest.mark.parametrize("n", [2, 5, 8])
def test_a_game_of_coordination_has_an_equilibrium_for_each_support(n):
    found = all_solutions(game(np.eye(n), np.eye(n)))
    supports = [c for size in range(n + 1) for c in combinations(range(n), size)]
    assert found.complete and not found.continuum
    assert sorted(tuple(np.flatnonzero(x[:n])) for x in found.x) == sorted(supports)


@pytest.mark.parametrize("prize", [3, 1e5, 1e9, 1e15])
def test_one_large_payoff_hides_no_equilibrium(prize):
    found = all_solutions(game(np.array([[prize, 1], [1, 2]]), np.array([[2, 1], [1, 3.0]])))
    mixed = [2 / 5, 1 / 5, 1 / (2 * prize - 1), (prize - 1) / (2 * prize - 1)]
    assert found.complete and not found.continuum
    assert_allclose(found.x, [[0] * 4, [0, 1 / 3, 0, 1 / 2], mixed, [1 / 2, 0, 1 / prize, 0]])


def test_rock_paper_scissors_and_a_random_game_of_size_twenty():
    A = 2 + np.roll(np.eye(3), 1, 0) - np.roll(np.eye(3), -1, 0)
    assert_allclose(all_solutions(game(A, 4 - A)).x, [[0] * 6, [1 / 6] * 6])
    found = all_solutions(game(*np.random.default_rng(0).uniform(1, 2, (2, 10, 10))))
    assert found.complete and len(found.x) % 2 == 0  # an odd number of equilibria, and x = 0


def test_lines_rays_no_solution_and_only_one():
    assert all_solutions(BoxLCP([[1, 1], [1, 1]], [-1, -1], None)).continuum
    ray = all_solutions(LCP(np.zeros((20, 20)), np.zeros(20)))
    assert ray.continuum and ray.x.shape == (1, 20) and "continuum" in repr(ray)
    none = all_solutions(LCP([[-1]], [-1]))
    assert none.complete and none.x.shape == (0, 1)
    assert all_solutions(gallery.obstacle(15)).x.shape == (1, 225)
    assert all_solutions(LCP(np.zeros((0, 0)), [])).x.shape == (1, 0)


def test_the_time_limit_and_bad_input():
    found = all_solutions(LCP(-np.eye(40), np.ones(40)), time_limit=0.2)
    assert not found.complete and "time limit" in found.message and set(found.x.flat) <= {0, 1}
    for error, arguments in [
        (ValueError, {"problem": LCP(np.eye(3), np.ones(3), SecondOrder(3))}),
        (ValueError, {"problem": LCP([[1]], [1], weight=1)}),
        (ValueError, {"problem": LCP([[1]], [1]), "time_limit": -1}),
        (TypeError, {"problem": ConicProgram([1], [[-1]], [0])}),
    ]:
        with pytest.raises(error, match="problem|time_limit"):
            all_solutions(**arguments)

"""`solve_stack`."""

import tracemalloc

import numpy as np
import planted
import pytest
import wide_range
from algebras import MIXED, PlainSymmetric
from numpy.testing import assert_allclose
from oracles import assert_certificate, by_block, natural_residual
from scipy import linalg, sparse

from jordan import Albert, Hermitian, Orthant, Product, SecondOrder
from solvers import LCP, Status, solve_stack

CONTACTS = Product(*[SecondOrder(3)] * 4)
CONES = [Orthant(12), CONTACTS, MIXED, SecondOrder(12), Hermitian(3), Albert(), PlainSymmetric()]


def with_solutions(V, count, rng):
    M = np.array([wide_range.strongly_monotone(V.dim, rng) for _ in range(count)])
    x, s = np.array([wide_range.strict_pair(V, rng) for _ in range(count)]).swapaxes(0, 1)
    return M, x, s


def q_for(M, x, s):
    return s - np.einsum("kij,kj->ki", M, x)


@pytest.mark.parametrize("V", CONES, ids=repr)
def test_any_cone_with_no_help_from_solve(V):
    M, x, s = with_solutions(V, 21, np.random.default_rng(0))
    result = solve_stack(M, q_for(M, x, s), V)
    assert (result.status == "solved").all() and result.success.all() and not result.stragglers
    assert_allclose(result.x, x, atol=1e-7)
    assert_allclose(result.s, s, atol=1e-7)
    assert result.iterations.min() < result.iterations.max() < 20


@pytest.mark.parametrize("V", CONES[:2], ids=repr)
def test_each_problem_gets_its_own_verdict(V):
    rng, kinds = np.random.default_rng(1), ["solvable", "degenerate", "rank-deficient"] * 3
    kinds = [*kinds, "infeasible"] * 4
    M, q = map(np.array, zip(*(planted.complementarity(V, rng, k) for k in kinds), strict=True))
    result = solve_stack(M * (units := 10 ** rng.uniform(-8, 8, (40, 1, 1))), q * units[:, 0], V)
    for i, kind in enumerate(kinds):
        if kind == "infeasible":
            assert result.status[i] is Status.INFEASIBLE and not result.success[i]
            assert_certificate(LCP(M[i] * units[i], q[i] * units[i, 0], V), result.stragglers[i])
        else:
            assert result.success[i] and natural_residual(LCP(M[i], q[i], V), result.x[i]) < 1e-6


@pytest.mark.parametrize("V", CONES[:2], ids=repr)
def test_slack_rows_excuse_no_other(V):
    M, x, s = with_solutions(V, 30, rng := np.random.default_rng(2))
    x[:, :3], s[:, :3] = 0, 10 ** rng.uniform(0, 30, (30, 1)) * V.identity()[:3]
    result = solve_stack(M, q_for(M, x, s), V)
    assert result.success.all()
    assert_allclose(result.x, x, atol=1e-6)


@pytest.mark.parametrize("V", CONES[:2], ids=repr)
def test_independent_parts_each_get_their_own_answer(V):
    M, x, s = with_solutions(V, 30, rng := np.random.default_rng(3))
    M, units = M * linalg.block_diag(*np.ones((2, 6, 6))), 10 ** rng.uniform(-15, 15, (30, 2))
    units = np.repeat(units, 6, axis=1)
    result = solve_stack(M, q_for(M, x, s) * units, V)
    assert result.success.all()
    assert_allclose(result.x / units, x, atol=1e-5)


def test_rows_without_a_datum_and_one_matrix_for_all():
    M, q = 2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1), np.outer(range(9), [-3, 0, 5])
    result = solve_stack(M.astype(np.float32), q)
    assert not result.stragglers and by_block(Orthant(3), result.x[0]).max() == 0
    assert_allclose(result.x, np.outer(range(9), [2, 1, 0]))


def test_memory_is_bounded(monkeypatch):
    monkeypatch.setattr("solvers.stack.members._CHUNK_ENTRIES", 20_000)
    rng = np.random.default_rng(4)
    M, q = wide_range.strongly_monotone(40, rng), rng.standard_normal((1000, 40))
    tracemalloc.start()
    result = solve_stack(M, q)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success.all() and peak < 1000 * M.nbytes / 4


@pytest.mark.parametrize(("k", "n"), [(0, 3), (2, 0), (1, 1)])
def test_empty_and_tiny_stacks(k, n):
    result = solve_stack(np.ones((k, n, n)), -np.ones((k, n)))
    assert result.success.tolist() == [True] * k and np.array_equal(result.x, np.ones((k, n)))
    assert f"{k} of size {n}" in repr(result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(2), [1, 1]), r"q must have shape \(k, n\)"),
        ((np.ones((3, 2, 2)), np.ones((2, 2))), "M must have shape"),
        ((np.eye(2), [[1, 1], [1, np.nan]]), "q holds NaN or infinity, first in problem 1"),
        ((np.eye(2), np.ones((1, 2)), CONTACTS), "cone has dimension 12"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve_stack(*arguments)


def test_a_stack_of_boxes(either_loop):
    rng = np.random.default_rng(0)
    d, q, upper = rng.uniform(1, 2, 5), rng.standard_normal((30, 5)), rng.random((30, 1))
    lower = [-np.inf, -0.5, 0, 0, 0]
    stack = solve_stack(np.diag(d), q, lower=lower, upper=upper)
    assert stack.success.all()
    assert_allclose(stack.x, np.clip(-q / d, lower, upper), atol=1e-12)


def test_a_sweep_over_the_friction_of_a_sliding_mass(either_loop):
    mu = np.linspace(0, 4, 9)[:, None]
    stack = solve_stack(np.eye(2), [-1, 3], mu=mu)
    assert stack.success.all()
    assert_allclose(stack.s[:, 1:], np.maximum(3 - mu, 0), atol=1e-7)


def test_a_sparse_matrix_stays_sparse(either_loop):
    n = 8000
    M = sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    x = np.maximum(np.sin(np.outer([1, 2], np.arange(n))), 0)
    tracemalloc.start()
    stack = solve_stack(M, (x == 0) - x @ M)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(stack.x, x, atol=1e-8)
    assert peak < n * n


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"lower": [[0], [2]], "upper": 1}, "in problem 1, lower is above upper"),
        ({"upper": [[np.nan], [1]]}, "in problem 0, upper is nan"),
        ({"upper": np.ones((3, 2))}, "upper must be shared or have 2 rows"),
        ({"mu": [[1], [-1]]}, "mu must be nonnegative"),
        ({"mu": 1, "upper": 1}, "only one of"),
    ],
)
def test_bad_bounds_and_friction_are_named(more, words):
    with pytest.raises(ValueError, match=words):
        solve_stack(np.eye(2), np.ones((2, 2)), **more)

"""Each reduction shrinks the program, and what is restored is checked on the whole one."""

import numpy as np
import planted
import pytest
from algebras import seeds
from hypothesis import given
from oracles import assert_certificate, assert_optimal
from scipy import sparse
from scipy.optimize import linprog

from jordan import Product, SecondOrder, Symmetric
from solvers import ConicProgram, solve
from solvers.prepare.presolve import Presolved
from solvers.route import program as route


@pytest.fixture(autouse=True, scope="module")
def _presolve_at_any_size():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(route, "_WORTH_PRESOLVING", 0)
        yield


def with_rows(equalities=(), inequalities=()):
    """A dense program in the unit box that no rule touches, with more rows [a, b]."""
    rng = np.random.default_rng(0)
    G, n = rng.standard_normal((8, 5)), 5
    core = np.r_[np.c_[G, abs(G).sum(1) * 0.2 + G.sum(1) / 2], np.c_[-np.eye(n), np.zeros(n)]]
    rows = np.vstack([*equalities, *inequalities, core, np.c_[np.eye(n), np.ones(n)]])
    A = sparse.csr_array(rows[:, :-1])
    return ConicProgram(rng.standard_normal(n), A, rows[:, -1], equalities=len(equalities))


def by_highs(p):
    m = p.equalities
    return linprog(p.c, p.A[m:], p.b[m:], p.A[:m], p.b[:m], bounds=(None, None))


RULES = {  # the rows that are added, and the rows and variables that remain
    "none": ([], [], (18, 5)),
    "empty rows": ([[0] * 6], [[0] * 5 + [1]], (18, 5)),
    "a weaker bound": ([], [[2, 0, 0, 0, 0, 5]], (18, 5)),
    "a row that the bounds imply": ([], [[1, 1, 1, 0, 0, 3]], (18, 5)),
    "a fixed variable": ([[2, 0, 0, 0, 0, 1]], [], (16, 4)),
    "bounds that meet": ([], [[1, 0, 0, 0, 0, 0.5], [-2, 0, 0, 0, 0, -1]], (16, 4)),
    "an equality with two entries": ([[1, -1, 0, 0, 0, 0]], [], (16, 4)),
    "a repeated row": ([], [[1, 2, 3, 1, 1, 4], [2, 4, 6, 2, 2, 9]], (19, 5)),
    "opposite rows": ([], [[1, 2, 3, 1, 1, 4], [-2, -4, -6, -2, -2, -8]], (20, 5)),
}


@pytest.mark.parametrize("rule", RULES)
def test_a_rule(rule):
    *rows, (most_rows, variables) = RULES[rule]
    program = with_rows(*rows)
    smaller = Presolved(program, linear=True).program
    assert smaller.b.size <= most_rows and smaller.c.size == variables
    assert_optimal(program, result := solve(program))
    assert result.objective == pytest.approx(by_highs(program).fun, abs=1e-7)


def test_a_forcing_row_fixes_its_variables():
    A = sparse.csr_array(np.r_[[[1.0, 1, 0], [1, -1, 1]], -np.eye(3)])
    program = ConicProgram([-1, -1, -1], A, [0, 2, 0, 0, 0])
    assert Presolved(program, linear=True).program.c.size == 0
    assert_optimal(program, result := solve(program))
    assert result.x == pytest.approx([0, 0, 2])


def test_a_row_that_cannot_hold_is_a_proof():
    program = with_rows([[1, -1, 0, 0, 0, 0]], [[-1, -1, -1, 0, 0, -3.5]])
    assert Presolved(program, linear=True).ray is not None
    assert (result := solve(program)).status == "infeasible"
    assert_certificate(program, result)


@given(seed=seeds)
def test_sparse_programs_with_small_whole_numbers(seed):
    """Such data trip every rule, and give all three verdicts."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 12), rng.integers(4)
    G = rng.integers(-2, 3, (m + n, n)) * (rng.random((m + n, n)) < 0.3)
    A = np.r_[G, -np.eye(n)[rng.random(n) < 0.8], np.eye(n)[rng.random(n) < 0.5]]
    b = A @ rng.integers(3, size=n) + rng.choice([0, 1, -1], len(A), p=[0.6, 0.37, 0.03])
    program = ConicProgram(rng.integers(-2, 3, n), sparse.csr_array(A), b, equalities=m)
    if (result := solve(program)).success:
        assert_optimal(program, result)
        assert result.objective == pytest.approx(by_highs(program).fun, abs=1e-6)
    else:
        assert result.status in ("infeasible", "unbounded")
        assert_certificate(program, result)


def test_planted_programs_over_every_cone():
    cases = map(planted.numbered, range(300))
    assert all(check() for _, words, check in cases if words.startswith("program"))


def least_eigenvalue(C):
    V = Symmetric(len(C))
    return ConicProgram([-1], sparse.csr_array(V.identity()[:, None]), V.pack(C), V, sense=-1)


def test_independent_blocks_and_a_diagonal_part():
    C = np.diag([4.0, 3, 5, 2, 6, 9])
    C[[0, 3, 1, 4], [3, 0, 4, 1]] = 3, 3, 1, 1
    program = least_eigenvalue(C)
    smaller = Presolved(program, linear=False).program
    assert (smaller.cone.dim, smaller.cone.blocks.widest) == (8, 3)
    assert_optimal(program, result := solve(program))
    assert result.objective == pytest.approx(3 - np.sqrt(10))


def test_a_zero_on_the_diagonal_clears_its_row():
    V = Symmetric(3)
    A = -np.c_[V.pack([[0, 1, 0], [1, 0, 0], [0, 0, 0]]), V.pack(np.diag([0, 1, 1]))]
    program = ConicProgram([1, 1], A, V.pack([[0, -2, 0], [-2, 0, 1], [0, 1, 0]]), Product(V))
    assert_optimal(program, result := solve(program))
    assert result.x == pytest.approx([2, 1])


@pytest.mark.parametrize("cost", [0, 1])
def test_a_weakly_infeasible_block(cost):
    V = Symmetric(2)
    program = ConicProgram([cost], -V.pack(np.diag([0, 1]))[:, None], V.pack(1 - np.eye(2)), V)
    assert (result := solve(program)).status == "infeasible"
    assert_certificate(program, result)


@pytest.mark.parametrize("seed", range(12))
def test_ties_and_repeats_among_a_matrixs_entries_go_at_any_size(seed):
    """Chains and cycles of ties with any ratios and constants, each stated twice."""
    rng, V = np.random.default_rng(seed), Symmetric(6)
    x, ends = V.random_interior(rng), rng.permuted(np.tile(np.arange(V.dim), (14, 1)), axis=1)
    units, ties = rng.choice([-2, -1, 1, 3], V.dim), np.zeros((14, V.dim))
    np.put_along_axis(ties, ends[:, :2], units[ends[:, :2]] * [1, -1], axis=1)
    E = np.vstack([ties, -2 * ties, np.zeros(V.dim)])
    A, b = sparse.csr_array(np.vstack([E, -np.eye(V.dim)])), np.r_[E @ x, np.zeros(V.dim)]
    program = ConicProgram(V.random_interior(rng), A, b, V, equalities=len(E))
    reduced = Presolved(program, linear=False).program
    assert (reduced.equalities, reduced.c.size) == (0, V.dim - np.linalg.matrix_rank(ties))
    assert_optimal(program, solve(program))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("truth", ["solved", "unbounded"])
def test_a_free_variable_that_was_split_is_joined(seed, truth):
    """x = ru - v, with u and v bounded from either side, in a least-deviations fit."""
    rng = np.random.default_rng(seed)
    G, h, r = rng.standard_normal((9, 3)), rng.standard_normal(9), rng.uniform(0.5, 2, 3)
    signs = np.tile(rng.choice([-1.0, 1.0], 3), 2)
    X = np.c_[np.diag(r), -np.eye(3)] * signs
    A = np.block([[G @ X, -np.eye(9)], [-G @ X, -np.eye(9)], [-np.diag(signs), np.zeros((6, 9))]])
    c = np.r_[(0.1 if truth == "solved" else 100) * rng.random(3) @ X, np.ones(9)]
    program = ConicProgram(c, sparse.csr_array(A), np.r_[h, -h, rng.standard_normal(6)])
    assert Presolved(program, linear=True).program.A.shape == (18, 12)
    result = solve(program, "mehrotra")
    assert result.status == truth
    if truth == "solved":
        assert_optimal(program, result)
        assert result.objective == pytest.approx(by_highs(program).fun)
    else:
        assert_certificate(program, result)


def test_variables_that_only_name_a_cones_slacks_are_substituted():
    """The point with the least sum of distances to a square's corners is its centre."""
    corners, rows = np.array([[0, 0], [0, 2], [2, 0], [2, 2]]), np.arange(12) % 3 > 0
    named = np.c_[-np.tile(np.eye(2), (4, 1)), np.eye(12)[rows]]
    A = sparse.csr_array(np.vstack([named, -np.eye(12, 14, k=2)]))
    cone, b = Product(*[SecondOrder(3)] * 4), np.r_[-corners.ravel(), np.zeros(12)]
    program = ConicProgram(np.r_[0, 0, ~rows], A, b, cone, equalities=8)
    assert Presolved(program, linear=True).program.equalities == 0
    assert_optimal(program, result := solve(program, "mehrotra"))
    assert result.x[:2] == pytest.approx([1, 1], abs=1e-6)

"""The augmented Lagrangian method, when the route takes it, and problems that are too large."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import planted
import pytest
from algebras import LARGE, MIXED, SIMPLE, PlainSymmetric
from graphs import max_cut, ring
from large_blocks import (
    correlation_program,
    correlation_schlcp,
    hamming,
    planted_correlation,
    symmetric_state,
)
from numpy.testing import assert_allclose
from scipy import sparse

from jordan import Orthant, Product, Symmetric
from solvers import (
    LCP,
    AugmentedLagrangian,
    BoxLCP,
    ConicProgram,
    Friction,
    Workspace,
    gallery,
    solve,
)

ALGEBRAS = [*(V for V in SIMPLE if V.dim > 3), MIXED, Product(PlainSymmetric(), Orthant(2))]


@pytest.fixture
def by_name(monkeypatch):
    monkeypatch.setattr(planted, "solve", partial(solve, method=AugmentedLagrangian()))


@pytest.mark.parametrize("V", [*ALGEBRAS, *LARGE, Product(*LARGE[:1] * 2, MIXED)], ids=repr)
@pytest.mark.parametrize("shift", [-30, -1, 0, 1, 30])
def test_the_projection_and_its_derivative(V, shift):
    rng = np.random.default_rng(0)
    z, d = V.random(rng) + shift * V.identity(), V.random(rng)
    at = V.projection_at(z)
    assert_allclose(at.positive, V.project(z), atol=1e-11)
    assert_allclose(at.negative, V.project(-z), atol=1e-11)
    difference = (V.project(z + 1e-6 * d) - V.project(z - 1e-6 * d)) / 2e-6
    assert_allclose(at.derivative()(d), difference, atol=1e-6)
    assert_allclose(at.derivative(np.square)(d), at.derivative()(difference), atol=1e-6)


@pytest.mark.parametrize("V", LARGE, ids=repr)
def test_the_estimate_of_the_diagonal_is_near(V):
    at = V.projection_at(V.random(0) + 3 * V.identity())
    places = np.arange(0, V.dim, 37)
    exact = [at.derivative()(np.eye(1, V.dim, k)[0])[k] for k in places]
    assert_allclose(at.diagonal()[places], exact, atol=0.1)


@pytest.mark.parametrize("V", ALGEBRAS, ids=repr)
@pytest.mark.parametrize("form", planted.FORMS)
def test_planted_problems_on_every_algebra(V, form, by_name):
    kinds = {"lcp": 4, "horizontal": 3, "program": 5}[form]  # those that it can prove
    for seed, kind in enumerate(planted.KINDS[:kinds]):
        assert planted.reaches_true_verdict(V, np.random.default_rng(seed), form, kind, "none")


@pytest.mark.parametrize("seed", [0, 2, 4, 5, 6, 8, 9, 10, 11, 14, 17, 18])
def test_no_false_verdict_in_any_units(seed, by_name):
    rng = np.random.default_rng(seed)
    kind = ["degenerate", "infeasible", "rank-deficient", "indefinite"][seed % 4]
    form, scaling = planted.FORMS[seed % 3], rng.choice(planted.SCALINGS[1:])
    is_decided = planted.reaches_true_verdict(planted.random_cone(rng), rng, form, kind, scaling)
    assert is_decided or kind in ("infeasible", "indefinite")


def test_a_box_is_taken_but_friction_and_a_weight_are_not():
    box = BoxLCP([[2, 1], [1, 2]], [-9, 1], 0, 3)
    assert_allclose(solve(box, "augmented-lagrangian").x, [3, 0], atol=1e-7)
    for problem in (Friction(np.eye(3), [-1, 0, 0], 0.5), LCP([[1]], [1], weight=1)):
        with pytest.raises(ValueError, match="neither friction nor a weight"):
            solve(problem, AugmentedLagrangian())


@pytest.mark.parametrize("spread", [1, 5])
@pytest.mark.parametrize("posed", [correlation_program, correlation_schlcp])
def test_the_nearest_correlation_matrix(posed, spread):
    G, H, X = planted_correlation(100, spread)
    workspace = Workspace(posed(G, H))
    cold, warm = workspace.solve(), workspace.solve()
    assert cold.attempt == "augmented_lagrangian" and cold.iterations < 40
    assert warm.success and warm.iterations < 3
    assert_allclose(Symmetric(100).unpack(cold.x), X, atol=1e-6)


@pytest.mark.parametrize("objective", ["sum_squares", "norm"])
@pytest.mark.parametrize("declared", [{"symmetric": True}, {}])
def test_the_same_from_cvxpy(objective, declared):
    cp = pytest.importorskip("cvxpy")
    from solvers.cvxpy import Jordan

    G, H, nearest = planted_correlation(70, 3)
    X = cp.Variable(G.shape, **declared)
    distance = getattr(cp, objective)(cp.vec(cp.multiply(np.sqrt(H), X - G), order="F"))
    model = cp.Problem(cp.Minimize(distance), [X >> 0, X == X.T, cp.diag(X) == 1])
    model.solve(Jordan())
    assert model.solver_stats.extra_stats.attempt == "augmented_lagrangian"
    assert_allclose(X.value, nearest, atol=1e-6)


def test_a_large_block_that_is_infeasible():
    """Three unit vectors cannot all be opposite to each other."""
    program = correlation_program(*planted_correlation(80)[:2])
    rows = sparse.eye_array(program.c.size, format="csr")[[1, 2, 81]]
    A, b = sparse.vstack([rows, program.A]), np.r_[-0.9 * np.sqrt([2, 2, 2]), program.b]
    result = solve(ConicProgram(program.c, A, b, program.cone, equalities=83, P=program.P))
    assert (result.status, result.attempt) == ("infeasible", "augmented_lagrangian")
    assert abs(A.T @ result.certificate).max() < 1e-12 < -b @ result.certificate


@pytest.mark.parametrize(("bits", "distances"), [(7, [5, 6]), (8, [3, 4])])
def test_theta_of_a_hamming_graph(bits, distances):
    program, theta = hamming(bits, distances)
    result = solve(program)
    assert result.attempt == "augmented_lagrangian" and result.objective == pytest.approx(theta)


def test_an_operator_on_a_large_block():
    result = solve(problem := gallery.lyapunov(50))
    assert result.attempt == "augmented_lagrangian"
    assert_allclose(result.x, solve(problem, "mehrotra").x, atol=1e-6)


@pytest.mark.parametrize("problem", [max_cut(ring(150)), hamming(5, [2])[0]])
def test_a_small_schur_complement_gets_no_matrix_free_step(problem):
    kinds = {iterate.kind for iterate in solve(problem, trace=True).trace}
    assert "augmented Lagrangian" not in kinds


def test_its_budget_ends_and_the_interior_point_method_takes_over(monkeypatch):
    for name in ("_FIRST_SHARE", "_LAST_SHARE"):
        monkeypatch.setattr(f"solvers.route.matrix_free.{name}", 0.01)
    program = correlation_program(*planted_correlation(45)[:2])
    result = solve(program, trace=True)
    assert result.success and result.attempt == "embedding"
    assert result.trace[1].attempt == "augmented_lagrangian"
    monkeypatch.setenv("JORDAN_MEMORY_GB", "0.02")  # with no room for the other, it goes on
    assert solve(program).attempt == "augmented_lagrangian"


@pytest.mark.parametrize("singlet", [0.0, 0.9])
def test_a_state_on_six_qubits_that_every_swap_keeps(singlet):
    """A qubit cannot be nearly in a singlet with each of five others."""
    psi = np.array([0, 1, -1, 0]) / np.sqrt(2)
    one = np.array([[0.7, 0.2j], [-0.2j, 0.3]])
    marginal = singlet * np.outer(psi, psi) + (1 - singlet) * np.kron(one, one)
    result = solve(program := symmetric_state(6, marginal))
    assert result.status == ("infeasible" if singlet else "solved")
    if not singlet:
        state = program.cone.unpack(result.x)
        assert_allclose(np.trace(state.reshape(4, 16, 4, 16), 0, 1, 3), marginal, atol=1e-7)
        assert np.linalg.eigvalsh(state)[0] > -1e-8


def test_a_problem_that_is_too_large_for_every_attempt(monkeypatch):
    program = correlation_program(*planted_correlation(300)[:2])
    monkeypatch.setenv("JORDAN_MEMORY_GB", "0.01")
    with pytest.raises(ValueError, match="even the matrix-free method needs at least"):
        solve(program)


def test_an_allocation_that_fails_is_a_refusal_too(monkeypatch):
    def refuse(*_):
        raise MemoryError("Unable to allocate 9 GiB")

    monkeypatch.setattr("solvers.newton.assembly.Assembly.factor", refuse)
    with pytest.raises(ValueError, match="more memory than there is .*9 GiB"):
        solve(hamming(4, [2])[0])


@pytest.mark.skipif(sys.platform != "linux", reason="other systems ignore the limit")
def test_under_a_limit_on_the_address_space():
    code = """
import resource
from large_blocks import *
from solvers import solve
program = correlation_program(*planted_correlation(130)[:2])
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30,) * 2)
print(solve(program).status)
try:
    solve(program, "mehrotra")
except ValueError as error:
    print(error)
"""
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=Path(__file__).parents[1], capture_output=True, text=True
    )
    assert run.stdout.startswith("solved\nthe Schur complement needs at least"), run.stderr

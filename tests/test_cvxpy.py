import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from cvxpy.tests import solver_test_helpers as standard  # noqa: E402

from jordan import Hermitian  # noqa: E402
from solvers.cvxpy import Jordan  # noqa: E402

SUITES = ["LPs", "QPs", "SOCPs", "SDPs", "InfeasibleProblems"]
# Integers, cones that are not symmetric, and the path for solvers that take bounds apart
NOT_OURS = ("_mi_", "exp", "power", "_bound_attr")
STANDARD = [
    pytest.param(getattr(suite, name), id=name)
    for suite in (getattr(standard, f"StandardTest{kind}") for kind in SUITES)
    for name in dir(suite)
    if name.startswith("test_")
    and name != "test_lp_7"
    and not any(word in name for word in NOT_OURS)
]


@pytest.mark.parametrize("check", STANDARD)
def test_cvxpys_own(check):
    check(solver=Jordan())


def test_cvxpys_ill_posed_lp():
    # Its own test solves it only when a multiprecision SDPA is installed.
    helper = standard.lp_7()
    helper.solve(Jordan())
    helper.verify_objective(places=4)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_options_and_statuses():
    x = cp.Variable(3)
    problem = cp.Problem(cp.Maximize(5 - cp.sum_squares(x - 1)), [x <= 0])
    assert problem.solve(solver=Jordan(method="potra-liu"), tol=1e-9) == pytest.approx(2)
    assert problem.constraints[0].dual_value == pytest.approx([2, 2, 2])
    problem.solve(solver=Jordan(), max_iter=1)
    assert (problem.status, problem.solver_stats.num_iters) == ("user_limit", 1)
    assert cp.Problem(cp.Minimize(x[0])).solve(solver=Jordan()) == -np.inf
    with pytest.raises(TypeError, match="no option 'eps'"):
        problem.solve(solver=Jordan(), eps=1e-3)


def test_a_matrix_variable_with_a_quadratic_objective():
    # The trace is at least n, so it misses 1 by n - 1 at best.
    X = cp.Variable((80, 80), symmetric=True)
    problem = cp.Problem(cp.Minimize(cp.square(cp.trace(X) - 1)), [X >> np.eye(80)])
    assert problem.solve(solver=Jordan()) == pytest.approx(79**2)


def test_bounds_and_a_support_vector_machine():
    rng = np.random.default_rng(0)
    X, w, v = rng.standard_normal((40, 3)), cp.Variable(3, bounds=[-1, 1]), cp.Variable()
    losses = cp.pos(1 - cp.multiply(np.sign(X[:, 0]), X @ w + v))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(w) + cp.sum(losses)))
    assert problem.solve(solver=Jordan()) == pytest.approx(problem.solve("CLARABEL"), rel=1e-6)


def test_by_name_with_a_perspective_and_by_bisection():
    x, s = cp.Variable(), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.perspective(cp.square(x), s) + s), [x == 3])
    assert problem.solve(solver="JORDAN") == pytest.approx(6)
    x, y = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Maximize(x * y), [x <= 12, y <= 6])
    assert problem.solve(solver=Jordan(), qcp=True) == pytest.approx(72, abs=1e-4)


def test_parameters_are_compiled_once_and_start_warm():
    rng = np.random.default_rng(0)
    A, x, b = rng.normal(size=(30, 20)), cp.Variable(20), cp.Parameter(30, value=np.ones(30))
    problem = cp.Problem(cp.Minimize(cp.norm(A @ x - b) + cp.norm1(x)))
    problem.solve(solver=Jordan())
    chain, b.value = problem._cache.solving_chain, b.value + 1e-3 * rng.normal(size=30)
    warm, iterations = problem.solve(solver=Jordan()), problem.solver_stats.num_iters
    assert problem.solve(solver=Jordan(), warm_start=False) == pytest.approx(warm)
    assert problem._cache.solving_chain is chain and iterations < problem.solver_stats.num_iters
    assert Jordan() != Jordan(tol=1e-3)


def test_the_dual_of_a_symmetric_equality_is_symmetric():
    X, C = cp.Variable((3, 3), symmetric=True), np.arange(9.0).reshape(3, 3)
    problem = cp.Problem(cp.Minimize(cp.trace(C @ X)), [np.eye(3) + 1 == X, X >> 0])
    problem.solve(solver=Jordan())
    assert problem.constraints[0].dual_value == pytest.approx(-(C + C.T) / 2, abs=1e-6)


def test_a_complex_block_keeps_its_order():
    C = np.array([[2, 1j, 0], [-1j, 2, 1], [0, 1, 3]])
    t, (values, vectors) = cp.Variable(), np.linalg.eigh(C)
    problem = cp.Problem(cp.Maximize(t), [C - t * np.eye(3) >> 0, t <= 9])
    assert problem.solve(solver=Jordan(), trace=True) == pytest.approx(values[0])
    assert Hermitian(3) in problem.solver_stats.extra_stats.problem.cone.leaves()
    projector = np.outer(vectors[:, 0], vectors[:, 0].conj())
    assert problem.constraints[0].dual_value == pytest.approx(projector, abs=1e-6)


def test_a_form_that_cvxpy_takes_as_convex():
    x = cp.Variable(2)
    objective = cp.Minimize(cp.quad_form(x, np.diag([-0.9e-10, 1e-3])) + cp.sum(x))
    assert cp.Problem(objective, [x >= 1]).solve(solver=Jordan()) == pytest.approx(2.001)


def test_a_failure_passes_our_message_on():
    x = cp.Variable()
    with pytest.raises(cp.SolverError, match="JORDAN' failed: .*default method"):
        cp.Problem(cp.Minimize(x), [x >= 1, x <= 0]).solve(solver=Jordan(method="potra-liu"))


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_constants_that_are_the_noise_of_an_outer_solve():
    x = cp.Variable()
    for objective, constraints, status in [
        (x, [x == -1e-12, x >= 0], "optimal_inaccurate"),
        (x, [x == -1e-6, x >= 0], "infeasible"),
        (x, [1e-10 * x >= 5e-9, x <= 1], "infeasible"),
        (1e-9 * x, [x <= 0], "unbounded"),
    ]:
        (problem := cp.Problem(cp.Minimize(objective), constraints)).solve(solver=Jordan())
        assert problem.status == status


def test_an_exponential_cone_is_refused_even_in_a_geometric_program():
    x = cp.Variable(2, pos=True)
    with pytest.raises(cp.SolverError, match="cannot solve this problem"):
        cp.Problem(cp.Minimize(cp.sum(x)), [cp.prod(x) >= 1]).solve(solver=Jordan(), gp=True)

import numpy as np
import pytest
from graphs import max_cut, partition, ring
from numpy.testing import assert_allclose
from oracles import assert_optimal
from scipy import sparse
from scipy.linalg import block_diag

from jordan import Orthant, Product
from solvers import ConicProgram, solve
from solvers.linalg.sparse_inverse import sparse_inverse
from solvers.newton.barrier import Barrier
from solvers.prepare.dual_face import DualFace
from solvers.prepare.prepared_program import PreparedProgram
from solvers.support.matrices import definite_factors


def ring_value(n):
    """The graph looks the same from each vertex, so the bound is n/4 of L's top eigenvalue."""
    return n / 2 * (1 + np.cos(np.pi * (n % 2) / n))


@pytest.mark.parametrize("sizes", [[61], [201], [64, 5, 5, 3]])
def test_rings(sizes):
    program = max_cut(block_diag(*map(ring, sizes), [[0]]))
    result = solve(program)
    assert_optimal(program, result)
    assert result.finished_by == "dual scaling"
    assert result.objective == pytest.approx(sum(map(ring_value, sizes)), rel=1e-7)


@pytest.mark.parametrize(("degree", "signs"), [(2, [1]), (2, [-1, 1]), (3, [1]), (40, [-1, 1])])
def test_random_graphs(degree, signs):
    rng = np.random.default_rng(degree)
    weights = np.triu(rng.random((150, 150)) < degree / 150, 1) * rng.choice(signs, (150, 150))
    assert_optimal(program := max_cut(weights + weights.T), result := solve(program))
    assert result.finished_by == "dual scaling"


@pytest.mark.parametrize("n", [61, 150])
def test_the_bisection_of_a_ring(n):
    """Its bound is n/4 of L's second eigenvalue. No feasible Y is positive definite."""
    program = partition(ring(n), [np.ones(n)])
    assert_optimal(program, result := solve(program))
    assert result.finished_by == "dual scaling"
    assert result.objective == pytest.approx(n / 2 * (1 - np.cos(2 * np.pi / n)), abs=1e-7)


@pytest.mark.parametrize("faces", [1, 3])
def test_partitions_with_weighted_vertices(faces):
    rng = np.random.default_rng(faces)
    weights = np.triu(rng.random((90, 90)) < 0.06, 1) * 1.0
    program = partition(weights + weights.T, rng.uniform(1, 2, (faces, 90)))
    assert_optimal(program, result := solve(program))
    assert result.finished_by == "dual scaling"


def test_a_graph_with_hubs():
    """The least Σu with Diag(u) - A semidefinite is at the degrees."""
    rng, pull = np.random.default_rng(0), np.arange(1, 201) ** -0.6
    weights = np.triu(rng.random((200, 200)) < 4 * np.outer(pull, pull), 1) * 1.0
    p = max_cut(weights := weights + weights.T)
    result = solve(ConicProgram(p.c, p.A, -p.cone.pack(weights), p.cone))
    assert result.finished_by == "dual scaling"
    assert result.objective == pytest.approx(weights.sum(), rel=1e-7)


@pytest.mark.parametrize("n", [1, 64, 65, 300])
def test_the_inverse_from_sparse_factors(n):
    B = sparse.random_array((n, n), density=min(1, 1.5 / n), random_state=n)
    S = sparse.csc_matrix(B @ B.T + sparse.eye_array(n))
    lu, pivots = definite_factors(S)
    Z = sparse_inverse(lu.L, pivots)[np.ix_(lu.perm_c, lu.perm_c)]
    assert_allclose(Z, np.linalg.inv(S.toarray()), atol=1e-13)


def test_programs_without_an_optimum_go_on_to_the_embedding():
    p = max_cut(ring(61))
    assert solve(ConicProgram(-p.c, p.A, p.b, p.cone)).status == "unbounded"
    A, cone = sparse.vstack([p.A, p.c[None]]), Product(p.cone, Orthant(1))
    assert solve(ConicProgram(p.c, A, np.r_[p.b, 60], cone)).status == "infeasible"


@pytest.mark.parametrize("n", [7, 201])  # dense factors, and sparse ones
def test_the_barriers_derivatives(n):
    program = PreparedProgram(max_cut(ring(n))).program
    barrier, u = Barrier(DualFace(program)), np.random.default_rng(0).uniform(50, 60, n)
    s = program.b - program.A @ u
    height, factors = barrier.factor(s[barrier.rows])
    gradient, hessian = barrier.derivatives(barrier.inverse(factors))
    V, inverse = program.cone, program.cone.inverse(s)
    assert height == pytest.approx(np.log(V.eigenvalues(s)).sum())
    assert_allclose(gradient, inverse @ program.A)
    last = program.A[:, [-1]].toarray().ravel()
    assert_allclose(hessian[:, -1], V.quadratic(inverse, last) @ program.A, atol=1e-15)
    assert barrier.factor(-s[barrier.rows])[0] == -np.inf

import numpy as np
import pytest
from graphs import max_cut, ring
from numpy.testing import assert_allclose
from oracles import assert_optimal
from scipy import sparse
from scipy.linalg import block_diag

from jordan import Orthant, Product
from solvers import ConicProgram, solve
from solvers.newton.barrier import Barrier
from solvers.prepare.prepared_program import PreparedProgram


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


def test_programs_without_an_optimum_go_on_to_the_embedding():
    p = max_cut(ring(61))
    assert solve(ConicProgram(-p.c, p.A, p.b, p.cone)).status == "unbounded"
    A, cone = sparse.vstack([p.A, p.c[None]]), Product(p.cone, Orthant(1))
    assert solve(ConicProgram(p.c, A, np.r_[p.b, 60], cone)).status == "infeasible"


@pytest.mark.parametrize("n", [7, 201])  # dense factors, and sparse ones
def test_the_barriers_derivatives(n):
    program = PreparedProgram(max_cut(ring(n))).program
    barrier, u = Barrier(program), np.random.default_rng(0).uniform(50, 60, n)
    s = program.b - program.A @ u
    height, factors = barrier.factor(s[barrier.rows])
    gradient, hessian = barrier.derivatives(barrier.inverse(factors))
    V, inverse = program.cone, program.cone.inverse(s)
    assert height == pytest.approx(np.log(V.eigenvalues(s)).sum())
    assert_allclose(gradient, inverse @ program.A)
    last = program.A[:, [-1]].toarray().ravel()
    assert_allclose(hessian[:, -1], V.quadratic(inverse, last) @ program.A, atol=1e-15)
    assert barrier.factor(-s[barrier.rows])[0] == -np.inf

"""Each fast Newton system against a naive dense one."""

import numpy as np
import pytest
from algebras import MIXED, PlainSymmetric
from numpy.testing import assert_allclose
from scipy import sparse

from jordan import Orthant, Product, SecondOrder
from solvers import LCP, SCHLCP, ConicProgram
from solvers.newton import complementarity as systems
from solvers.newton.horizontal import DenseHorizontal, SparseHorizontal
from solvers.prepare.mixed import mixed_form
from solvers.prepare.symmetry import symmetriser
from solvers.problems import Point

CONES = [Orthant(7), MIXED, Product(SecondOrder(30), PlainSymmetric(), SecondOrder(11), Orthant(2))]


def assert_matches_naive(system, problem, rng, slack=np.inf):
    """By default it compares the first solve, before refinement could hide a wrong matrix."""
    V, m = problem.cone, problem.free
    for _ in range(3):  # the later rounds refactorise
        point = Point(V.random_interior(rng), V.random_interior(rng), np.zeros(m))
        nt, p, r = system.factor(point), V.random(rng), rng.standard_normal(V.dim + m)
        F = problem.F if m else np.zeros((V.dim, 0))
        top = sparse.hstack([sparse.csr_array(A) for A in (problem.Q, problem.R, F)]).toarray()
        bottom = np.hstack([np.eye(V.dim), V.P(nt.w).toarray(), np.zeros((V.dim, m))])
        expected = np.linalg.solve(np.vstack([top, bottom]), np.r_[r, nt.unscale_x(p)])
        direction = system.solve(p, r, slack)
        assert_allclose(np.concatenate(direction[:3]), expected, atol=1e-7 * abs(expected).max())
        assert_allclose(direction.dx, nt.scale_x(direction.x), atol=1e-8)
        assert_allclose(direction.ds, nt.scale_s(direction.s), atol=1e-8)


def reduced(problem):
    return SparseHorizontal(problem, pivoting=False)


def monotone(n, rng, skew, density=0.2):
    B, S = (sparse.random_array((n, n), density=density, rng=rng) for _ in range(2))
    return B @ B.T + skew * (S - S.T)


@pytest.mark.parametrize("V", CONES, ids=repr)
@pytest.mark.parametrize("skew", [0, 1])
def test_lcp_systems(V, skew, backend):
    rng = np.random.default_rng(0)
    M = monotone(V.dim, rng, skew)
    for matrix, pivoting in [(M.toarray(), False), (M, False), (M, True)]:
        problem = LCP(matrix, V.random(rng), V)
        assert_matches_naive(systems.newton_system(problem, pivoting=pivoting), problem, rng)


@pytest.mark.parametrize("skew", [0, 1])
@pytest.mark.parametrize("density", [0.012, 0.1])
def test_sparse_systems_large_enough_to_be_analysed(skew, density, backend):
    rng = np.random.default_rng(1)
    M = sparse.block_diag([monotone(200, rng, skew, density) for _ in range(2)])
    problem = LCP(M, np.ones(400), Product(*[SecondOrder(4)] * 100))
    assert_matches_naive(systems.newton_system(problem), problem, rng)


@pytest.mark.parametrize("V", CONES, ids=repr)
@pytest.mark.parametrize("free", [0, 3])
@pytest.mark.parametrize("system", [DenseHorizontal, SparseHorizontal, reduced])
def test_horizontal_systems(V, free, system, backend):
    rng, n = np.random.default_rng(2), V.dim + free
    T = rng.standard_normal((n, n))
    K = -T @ (monotone(n, rng, 1).toarray() + np.eye(n))
    problem = SCHLCP(K[:, : V.dim], T[:, : V.dim], np.ones(n), V, F=K[:, V.dim :])
    assert_matches_naive(system(problem), problem, rng)


@pytest.mark.parametrize("V", CONES, ids=repr)
@pytest.mark.parametrize(("symmetric", "m"), [(True, 0), (False, 0), (True, 2)])
def test_optimality_conditions_with_rows_scaled_and_out_of_order(V, symmetric, m, backend):
    rng = np.random.default_rng(3)
    A = rng.standard_normal((V.dim + m, 6))
    p = ConicProgram(A[0], A, A[:, 0], V, equalities=m, P=np.eye(6)).to_schlcp()
    T = sparse.diags_array(rng.choice([-3, 0.5, 2], p.q.size)).tocsr()
    T = T[np.roll(np.arange(p.q.size), 3)]
    F = p.F if symmetric else p.F + sparse.eye_array(*p.F.shape, k=1)
    problem = SCHLCP(T @ p.Q, T @ p.R, T @ p.q, V, F=T @ F)
    M, groups = mixed_form(problem).M, np.r_[V.blocks.owner, V.blocks.count + np.arange(6 + m)]
    assert (symmetriser(M, groups) is not None) == symmetric
    # An equality has a shifted pivot, which refinement makes up for.
    assert_matches_naive(reduced(problem), problem, rng, None if m else np.inf)


def test_a_large_second_order_cone_is_not_a_dense_block():
    assert SecondOrder(1000).pattern.rows.size < 6000

"""Weights that are any element of the cone."""

import numpy as np
import pytest
from algebras import MIXED, SIMPLE
from numpy.testing import assert_allclose
from oracles import assert_solves
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from jordan import Product, SecondOrder
from solvers import LCP, SCHLCP, ChiYangChen, Workspace, gallery, read, solve, verify, write

CURVED = [V for V in [*SIMPLE, MIXED] if V.dim > V.rank]


def weighted(V, seed, rank=None, horizontal=False, size=1.0):
    rng, (p, _) = (
        np.random.default_rng(seed),
        gallery.random_monotone(V, seed, horizontal=horizontal),
    )
    values = rng.uniform(0.1, 3, V.rank) * (rng.permutation(V.rank) < (rank or V.rank))
    weight = size**2 * V.apply(lambda _: values, V.random(rng))
    return SCHLCP(p.Q, p.R, size * p.q, V, weight=weight)


@pytest.mark.parametrize("V", CURVED, ids=repr)
def test_every_algebra(V):
    for seed, size in enumerate([1.0, 1e-5, 1e5]):
        result = solve(problem := weighted(V, seed, horizontal=bool(seed), size=size))
        assert result.success and result.iterations <= 15
        assert_allclose(V.product(result.x, result.s), problem.weight, atol=1e-6 * size**2)
        assert_allclose(problem.Q @ result.x + problem.R @ result.s, problem.q, atol=1e-7 * size)
    assert_solves(problem := weighted(V, 0, rank=V.rank // 2), solve(problem))


@pytest.mark.parametrize("V", CURVED, ids=repr)
def test_with_s_equal_to_x_it_is_the_square_root(V):
    root = V.random_interior(0)
    problem = LCP(np.eye(V.dim), np.zeros(V.dim), V, weight=V.product(root, root))
    assert_allclose(solve(problem).x, root, atol=1e-7)


@pytest.mark.parametrize("phi", ["t", "sqrt", "t-sqrt", lambda t: t**2])
@pytest.mark.parametrize("kind", ["orthant", "general"])
def test_chi_yang_and_chen_with_any_transformation(kind, phi):
    problem = weighted(MIXED, 0) if kind == "general" else gallery.chi_problem(2, 6)
    assert_solves(problem, result := solve(problem, ChiYangChen(0.2, phi=phi)))
    assert_allclose(result.x, solve(problem).x, atol=1e-6)


def test_the_corrector_of_the_square_root():
    """Their (5) has sΔx + xΔs = 2(√(ωxs) - xs) for φ = √t."""
    problem = LCP([[1]], [3], weight=[4])
    trace = solve(problem, ChiYangChen(0.2, phi="sqrt"), start=([2], [5]), trace=True).trace
    (x,), (s,), target = trace[1].x, trace[1].s, 0.2 * 4 + 0.8 * 10
    assert trace[2].steps[0].x - x == pytest.approx(2 * (np.sqrt(target * x * s) - x * s) / (x + s))


def test_sparse_data_operators_files_and_solving_again(tmp_path):
    V = Product(*[SecondOrder(3)] * 100)
    M = sparse.diags_array([-1.2, 2.1, -0.8], offsets=[-1, 0, 1], shape=(V.dim,) * 2)
    problem = LCP(M, V.random(0), V, weight=V.random_interior(1))
    assert_solves(problem, first := solve(problem))
    as_operator = LCP(aslinearoperator(M), problem.q, V, weight=problem.weight)
    assert_allclose(solve(as_operator).x, first.x, atol=1e-6)
    write(problem, tmp_path / "p.npz")
    assert (read(tmp_path / "p.npz").weight == problem.weight).all()
    (workspace := Workspace(problem)).solve()
    again = workspace.solve(weight=1.01 * problem.weight)
    assert_solves(workspace.problem, again)


def test_the_methods_agree_and_no_interior_gives_no_verdict():
    assert verify(weighted(SecondOrder(4), 0)).agree
    V = SecondOrder(3)
    assert not solve(LCP(np.zeros((3, 3)), [0, 0, 0], V, weight=[2, 0, 1])).success
    assert solve(LCP(np.zeros((3, 3)), [-1, 0, 0], V, weight=[2, 0, 1])).status == "infeasible"

"""Horizontal problems that hide a better form."""

import numpy as np
import planted
import pytest
from algebras import MIXED
from numpy.testing import assert_allclose
from oracles import assert_certificate, assert_solves
from scipy import sparse

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import SCHLCP, ConicProgram, gallery, read, solve
from solvers.prepare.equilibration import Equilibration
from solvers.prepare.recognition import as_program
from solvers.prepare.unmixing import unmixed
from solvers.structure.complementarity import Structure

N = 400
EYE, RNG = sparse.eye_array(N, format="csr"), np.random.default_rng(0)
MIXERS = {
    "permuted band": (EYE + 0.3 * sparse.eye_array(N, k=2))[RNG.permutation(N)],
    "one that cancels entries": EYE + 0.25 * sparse.eye_array(N, k=1),
    "random": EYE + 0.3 * sparse.random_array((N, N), density=1 / N, rng=RNG),
    "rotations": sparse.block_diag([np.linalg.qr(RNG.normal(size=(4, 4)))[0]] * (N // 4)),
}


@pytest.mark.parametrize("mixer", MIXERS)
@pytest.mark.parametrize("swapped", [0, 1, 0.5])
def test_mixed_equations_are_unmixed(mixer, swapped):
    p, T = gallery.obstacle(20), MIXERS[mixer]
    swap = sparse.diags_array(1.0 * (np.arange(N) < swapped * N))
    Q, R = T @ (swap - p.M @ (EYE - swap)), T @ (EYE - swap - p.M @ swap)
    found = unmixed(problem := SCHLCP(Q, R, T @ p.q), Equilibration(Structure(problem)).by_rows)
    assert found.problem.M.nnz == p.M.nnz
    assert_allclose(found.problem.M.toarray(), p.M.toarray(), atol=1e-9)
    assert_solves(problem, solve(problem))


def test_a_pencil_with_no_sparse_lcp_behind_it(backend):
    p = gallery.obstacle(20)
    band = sparse.diags_array([1.0, 4, 1], offsets=[-1, 0, 1], shape=(N, N))
    V = Product(SecondOrder(100), Orthant(300))
    problem = SCHLCP(-p.M - 3000 * EYE, band, p.q, V)
    assert unmixed(problem, Equilibration(Structure(problem)).by_rows) is None
    assert_solves(problem, solve(problem))


@pytest.mark.parametrize("kind", ["solvable", "degenerate", "infeasible", "unbounded"])
@pytest.mark.parametrize("seed", range(4))
def test_conditions_are_recognised_whatever_their_rows_factors(kind, seed):
    rng = np.random.default_rng(seed)
    p = planted.program(MIXED, rng, kind).to_schlcp()
    factors = rng.uniform(0.1, 10, p.q.size) * rng.choice([-1, 1], p.q.size)
    T = sparse.diags_array(factors, format="csr")[np.roll(np.arange(p.q.size), 5)]
    problem = SCHLCP(T @ p.Q, T @ p.R, T @ p.q, MIXED, F=T @ p.F)
    assert as_program(problem) is not None
    check = assert_certificate if kind in ("infeasible", "unbounded") else assert_solves
    check(problem, solve(problem, "mehrotra"))


def test_conditions_that_are_not_convex_are_no_program():
    p = ConicProgram([0], [[1], [-1]], [1, 1], P=[[1]]).to_schlcp()
    assert as_program(p) is not None
    assert as_program(SCHLCP(p.Q, p.R, p.q, F=sparse.csr_array([[-1], [1], [-1]]))) is None


def test_the_conditions_of_a_large_matrix_block(monkeypatch):
    monkeypatch.setenv("JORDAN_MEMORY_GB", "0.2")  # P(w) itself would take 0.3 GB
    V = Symmetric(110)
    C = V.random(0)  # the least t with tI - C semidefinite
    result = solve(ConicProgram([1], -V.identity()[:, None], -C, V).to_schlcp())
    assert result.success and result.y[0] == pytest.approx(np.linalg.eigvalsh(V.unpack(C))[-1])


@pytest.mark.parametrize("name", ["dimacs/sched_50_50_scaled.mat.gz", "maros/QSCFXM1.mat"])
def test_public_conditions(name, data):
    problem = read(data / name).to_schlcp()
    assert_solves(problem, solve(problem))


@pytest.mark.parametrize("name", ["netlib/agg.mat", "maros/QE226.mat", "maros/Q25FV47.mat"])
def test_degenerate_conditions_are_finished_as_a_program(name, data):
    problem = read(data / name).to_schlcp()
    result = solve(problem, trace=True)
    assert_solves(problem, result)
    assert {iterate.attempt for iterate in result.trace} <= {"compiled", "embedding"}

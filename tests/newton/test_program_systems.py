"""The Newton systems of conic programs against a naive dense one."""

import numpy as np
import pytest
from algebras import LARGE, SIMPLE
from numpy.testing import assert_allclose
from scipy import sparse

from jordan import Hermitian, Orthant, Product, SecondOrder, Symmetric
from solvers import ConicProgram
from solvers.newton.embedding import Embedding
from solvers.newton.program import ProgramSystem
from solvers.newton.schur import RankOnes, schur_terms
from solvers.prepare.prepared_program import PreparedProgram
from solvers.problems import Point, changed

CONES = [
    *(Product(V, Orthant(2), V) for V in SIMPLE if V.dim),
    *LARGE,
    Product(Orthant(300), *[SecondOrder(3)] * 20, SecondOrder(60), *[Symmetric(5)] * 3),
]


def prepared(program):
    P = None if program.P is None else sparse.csr_array(program.P)
    return PreparedProgram(changed(program, A=sparse.csr_array(program.A), P=P)).program


def assert_matches_naive(program, rng):
    program = prepared(program)
    V, conditions, system = program.cone, program.to_schlcp(), ProgramSystem(program)
    top = sparse.hstack([conditions.Q, conditions.R, conditions.F]).toarray()
    point = Point(V.random_interior(rng), V.random_interior(rng), rng.random(conditions.free))
    nt, p, r = system.factor(point), V.random(rng), top @ rng.standard_normal(top.shape[1])
    bottom = np.hstack([np.eye(V.dim), V.P(nt.w).toarray(), np.zeros((V.dim, conditions.free))])
    expected = np.linalg.solve(np.vstack([top, bottom]), np.r_[r, nt.unscale_x(p)])
    direction = system.solve(p, r, np.inf)
    assert_allclose(np.concatenate(direction[:3]), expected, atol=1e-4 * abs(expected).max())

    system.regularisation = -1  # by QR
    system.factor(point)
    direction = system.solve(p, r, np.inf)
    assert_allclose(np.concatenate(direction[:3]), expected, atol=1e-4 * abs(expected).max())

    embedding = Embedding(system)
    nt = embedding.factor(point)
    d = embedding.solve(p, r, 1e-12)
    ahead, behind = (embedding.residual(d.step(point, h)) for h in (1e-6, -1e-6))
    assert_allclose((behind - ahead) / 2e-6, r, atol=1e-5 * abs(r).max())
    assert_allclose(nt.scale_x(d.x) + nt.scale_s(d.s), p, atol=1e-7)


@pytest.mark.parametrize("V", CONES, ids=repr)
@pytest.mark.parametrize("density", [0.01, 0.6])
@pytest.mark.parametrize(("n", "equalities"), [(12, 0), (150, 3)])
def test_against_the_naive_system(V, density, n, equalities, backend):
    rng = np.random.default_rng(0)
    A = sparse.random_array((equalities + V.dim, n), density=density, rng=rng).toarray()
    A[:equalities], A[-1] = rng.random((equalities, n)), rng.random(n)  # dense rows
    A[:, 0] = rng.random(len(A))  # and a dense column
    P = sparse.diags_array([-1, 3.0, -1], offsets=[-1, 0, 1], shape=(n, n))
    program = ConicProgram(rng.random(n), A, rng.random(len(A)), V, equalities=equalities, P=P)
    assert_matches_naive(program, rng)


@pytest.mark.parametrize(
    "V", [Product(*[Symmetric(5)] * 3), Symmetric(40), Hermitian(27)], ids=repr
)
@pytest.mark.parametrize("kind", ["single entries", "low rank"])
def test_structured_matrix_constraints(V, kind):
    rng, n, dim = np.random.default_rng(0), 14, V.blocks.widest
    A = np.zeros((V.dim, n))
    for start in V.blocks.starts:
        if kind == "single entries":
            A[start + rng.permutation(dim)[: n - 1], rng.permutation(n)[1:]] = rng.random(n - 1)
        else:
            block = Product(V).parts[0].algebra.field
            for j in range(n):
                u = rng.standard_normal(block.n) * (rng.permutation(block.n) < 4)
                A[start : start + dim, j] = block.coordinates(np.outer(u, u)[None])
    assert_matches_naive(ConicProgram(rng.random(n), A, V.random(rng), V, P=np.eye(n)), rng)


def test_a_matrix_variable_is_posed_by_its_constraints():
    V = Symmetric(30)
    A = sparse.vstack([sparse.csr_array(V.identity()[None]), -sparse.eye_array(V.dim)])
    program = ConicProgram(V.random(0), A, np.eye(V.dim + 1)[0], V, equalities=1)
    assert prepared(program).c.size == 1


@pytest.mark.parametrize("others", [0, 5])
def test_constraints_of_rank_one(others):
    V, rng = Symmetric(40), np.random.default_rng(0)
    vectors = rng.standard_normal((4, 40)) * (rng.random((4, 40)) < 0.7)
    ones = [V.pack((-1) ** k * np.outer(v, v)) for k, v in enumerate(vectors)]
    rest = [V.random(rng) * (rng.random(V.dim) < 0.1**k) for k in range(3)]
    rest += [V.identity(), ones[0] + 1e-3 * V.identity() * (ones[0] != 0)]
    A = np.transpose([ones[0], *rest[:others], *ones[1:]])
    [term] = schur_terms(V.kernel, sparse.csr_array(A))
    W = V.unpack(w := V.random_interior(rng))
    assert isinstance(term, RankOnes)
    expected = A.T @ (V.P(w) @ A)
    assert_allclose(np.triu(term.matrices(W[None])[0]), np.triu(expected), atol=1e-9)

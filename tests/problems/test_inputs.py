"""Arrays as users have them."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from jordan import Orthant, Symmetric
from solvers import LCP, SCHLCP, ConicProgram, DarvayRigo, solve
from solvers.methods import METHODS

M, Q = np.array([[200, 100, 0], [100, 200, 0], [0, 0, 1]]), np.array([-3, -3, 5])
X = [0.01, 0.01, 0]


def read_only(A):
    A = A.astype(float)
    A.flags.writeable = False
    return A


def with_duplicates(kind):
    def build(A):
        i, j = np.indices(A.shape).reshape(2, -1)
        halves = np.r_[A.ravel() // 2, A.ravel() - A.ravel() // 2].astype(np.uint8)
        return sparse.coo_matrix((halves, (np.r_[i, i], np.r_[j, j]))).asformat(kind)

    return build


FORMS = [
    np.ndarray.tolist,
    *(lambda A, t=t: A.astype(t) for t in ("u1", "i2", "f4", ">f8", ">u2", object)),
    np.asfortranarray,
    read_only,
    lambda A: np.repeat(A, 2, axis=1)[:, ::2],
    lambda A: A.view(np.matrix),
    lambda A: sparse.csr_array(
        (A.ravel().astype(">f8").astype(float), np.tile([0, 1, 2], 3), [0, 3, 6, 9])
    ),
    *map(with_duplicates, ("coo", "csr", "csc", "bsr", "dia", "dok", "lil")),
]


@pytest.mark.parametrize("form", FORMS)
def test_matrices(form):
    assert_allclose(solve(LCP(form(M), Q)).x, X, atol=1e-9)
    assert_allclose(solve(SCHLCP(form(M), -np.eye(3), -Q)).x, X, atol=1e-9)
    assert_allclose(solve(ConicProgram(Q, -np.eye(3), [0, 0, 0], P=form(M))).x, X, atol=1e-7)


@pytest.mark.parametrize(
    "q",
    [
        list(Q),
        Q[:, None],
        Q[None],
        Q.astype(">i2"),
        sparse.csc_matrix(Q[:, None]),
        sparse.coo_array(Q),
    ],
)
def test_vectors(q):
    assert_allclose(solve(LCP(M, q)).x, X, atol=1e-9)


def test_duplicates_do_not_wrap_round():
    twice = sparse.coo_array((np.array([200, 200], dtype=np.uint8), ([0, 0], [0, 0])))
    assert_allclose(solve(LCP(twice, [-800])).x, [2])


@pytest.mark.parametrize("method", METHODS)
def test_one_unknown_and_none(method):
    assert_allclose(solve(LCP(2, -4), method).x, [2], atol=1e-6)
    for empty in (LCP([], []), SCHLCP(np.zeros((0, 0)), np.zeros((0, 0)), [])):
        result = solve(empty, method, trace=True)
        assert result.success and result.x.size == 0


def test_inputs_are_copied_and_problems_do_not_change():
    matrix, q = sparse.csr_array(M.astype(float)), Q.astype(float)
    problem = LCP(matrix, q)
    solve(problem)
    assert_array_equal(matrix.toarray(), M)
    matrix.data[:], q[:] = 0, 0
    assert_allclose(solve(pickle.loads(pickle.dumps(problem))).x, X, atol=1e-9)
    with pytest.raises(AttributeError):
        problem.q = q
    with pytest.raises(ValueError, match="read-only"):
        problem.q[0] = 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: LCP([[np.nan]], [1]), "M holds NaN"),
        (lambda: LCP(sparse.csr_array([[np.inf]]), [1]), "M holds NaN or infinity"),
        (lambda: LCP([[1]], [np.inf]), "q holds NaN or infinity"),
        (lambda: LCP([[1j]], [1]), "M is complex"),
        (lambda: LCP(sparse.csr_array([[1j]]), [1]), "M is complex"),
        (lambda: LCP([["1"]], [1]), "M must hold numbers"),
        (lambda: LCP(None, [1]), "M must hold numbers"),
        (lambda: LCP([[1, 2], [3]], [1, 2]), "M is ragged"),
        (lambda: LCP(M, [1, 2]), r"M must have shape \(2, 2\)"),
        (lambda: LCP(sparse.coo_array((10**12, 10**12)), [1]), "M must have shape"),
        (lambda: LCP(np.eye(4), np.eye(2)), "q must be a vector"),
        (lambda: LCP(M, Q, Orthant(2)), "cone has dimension 2"),
        (lambda: LCP(M, Q, {"l": 3}), "cone must be an algebra"),
        (lambda: SCHLCP(M, M, Q, F=np.ones((3, 1))), r"Q must have shape \(3, 2\)"),
        (lambda: solve(M), "problem must be"),
        (lambda: solve(LCP(M, Q), "darvay_rigo"), "did you mean 'darvay-rigo'"),
        (lambda: solve(LCP(M, Q), DarvayRigo), r"DarvayRigo\(\)"),
        (lambda: solve(LCP(M, Q), tol=np.nan), "tol"),
        (lambda: solve(LCP(M, Q), max_iter=-1), "max_iter"),
        (lambda: solve(LCP(M, Q), time_limit=-1), "time_limit"),
        (lambda: solve(LCP(M, Q), callback=1), "callback"),
        (lambda: solve(LCP(M, Q), start=([1], [1])), "x of start must have length 3"),
        (
            lambda: solve(
                LCP(sparse.eye_array(500500), np.ones(500500), Symmetric(1000)), "mehrotra"
            ),
            "memory",
        ),
    ],
)
def test_refusals(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1e-310, 1e-200, 1e200, 1e308])
def test_extreme_numbers_give_a_status(method, size):
    for M, q in [([[size]], [-1]), ([[1]], [-size]), ([[size, 1], [0, size]], [-size, 1])]:
        result = solve(LCP(M, q), method, max_iter=200)
        assert result.status != "infeasible"

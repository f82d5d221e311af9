"""Programs with no interior: zero diagonals, sums of squares and weak infeasibility."""

import json
import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from oracles import assert_certificate, assert_optimal
from scipy import sparse

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import ConicProgram, solve
from solvers.analysis.answers import claim_from
from solvers.analysis.audit import Audit
from solvers.formats.results import result_fields, to_json
from solvers.judges.program import ProgramJudge

MOTZKIN = {(4, 2): 1, (2, 4): 1, (2, 2): -3, (0, 0): 1}
CHOI_LAM = {(2, 2, 0): 1, (0, 2, 2): 1, (2, 0, 2): 1, (1, 1, 1): -4, (0, 0, 0): 1}
ROSENBROCK = {(4, 0): 100, (2, 1): -200, (0, 2): 100, (2, 0): 1, (1, 0): -2, (0, 0): 1}
CAMEL = {(2, 0): 4, (4, 0): -2.1, (6, 0): 1 / 3, (1, 1): 1, (0, 2): -4, (0, 4): 4}


def coefficients(polynomial, degree):
    """The cone of Gram matrices, and the equations that make one the polynomial less t."""
    variables = len(next(iter(polynomial)))
    basis = np.array([p for p in product(range(degree + 1), repeat=variables) if sum(p) <= degree])
    V, (i, j) = Symmetric(len(basis)), np.triu_indices(len(basis))
    powers, row = np.unique(basis[i] + basis[j], axis=0, return_inverse=True)
    E = sparse.csr_array((np.where(i == j, 1, np.sqrt(2)), (row.ravel(), np.arange(V.dim))))
    return V, E, np.array([polynomial.get(tuple(power), 0) for power in powers.tolist()], float)


def with_gram_matrix(polynomial, degree):
    V, E, b = coefficients(polynomial, degree)
    A = sparse.block_array([[np.eye(b.size, 1), E], [None, -sparse.eye_array(V.dim)]])
    c, b = -np.eye(1, 1 + V.dim)[0], np.r_[b, np.zeros(V.dim)]
    return ConicProgram(c, A, b, V, equalities=E.shape[0])


def as_matrix_inequality(polynomial, degree):
    """The first entry of each equation is given by the others."""
    V, E, b = coefficients(polynomial, degree)
    first = E.indices[E.indptr[:-1]]
    rest, pivots = np.setdiff1d(np.arange(V.dim), first), E.data[E.indptr[:-1]]
    A, constant = np.zeros((V.dim, 1 + rest.size)), np.zeros(V.dim)
    A[first] = np.c_[np.eye(b.size, 1), E[:, rest].toarray()] / pivots[:, None]
    A[rest, 1:], constant[first] = -np.eye(rest.size), b / pivots
    return ConicProgram(-np.eye(1, 1 + rest.size)[0], A, constant, V)


FORMS = pytest.mark.parametrize("form", [with_gram_matrix, as_matrix_inequality])


def assert_proved(program, result):
    """Follows the chain on a program with one matrix, with dense arrays."""
    assert result.status == "infeasible"
    if result.links is None:
        return assert_certificate(program, result)
    m, V, A = program.equalities, program.cone, sparse.csr_array(program.A).toarray()
    left = np.arange(V.rank)
    for y in [*result.links, result.certificate]:
        assert abs(y @ A).max() <= 1e-12 * abs(y).max()
        values = np.linalg.eigvalsh(Y := V.unpack(y[m:])[np.ix_(left, left)])
        assert values.min() >= -1e-13 * abs(Y).max()
        left = left[Y.diagonal() == 0]
    assert not (result.links @ program.b).any()
    assert result.certificate @ program.b == pytest.approx(-1)


@FORMS
@pytest.mark.parametrize(
    ("polynomial", "degree"), [(MOTZKIN, 3), (MOTZKIN, 4), (MOTZKIN, 6), (CHOI_LAM, 2)]
)
def test_no_constant_makes_these_sums_of_squares(form, polynomial, degree):
    program = form(polynomial, degree)
    assert_proved(program, result := solve(program))
    assert result.iterations < 150


@FORMS
@pytest.mark.parametrize(
    ("polynomial", "degree", "least"),
    [(ROSENBROCK, 2, 0), (ROSENBROCK, 3, 0), (CAMEL, 3, -1.0316284535), (CAMEL, 4, -1.0316284535)],
)
def test_the_least_value_of_a_polynomial(form, polynomial, degree, least):
    program = form(polynomial, degree)
    assert_optimal(program, result := solve(program))
    assert -result.objective == pytest.approx(least, abs=1e-6)


def test_a_dual_that_is_not_attained_is_reported():
    """The largest y with [[0, y], [y, 1]] semidefinite and |y| ≤ 5."""
    V = Symmetric(2)
    A, b = np.r_[1, -1, -V.pack(1 - np.eye(2))], np.r_[5, 5, V.pack(np.diag([0, 1]))]
    program = ConicProgram([-1], A, b, Product(Orthant(2), V))
    assert_optimal(program, result := solve(program))
    assert result.x == pytest.approx([0], abs=1e-12)
    assert "only approached" in result.message
    assert result.iterations < 20


def test_a_dual_that_is_attained_is_not():
    V = Symmetric(2)
    A = -np.c_[V.pack(1 - np.eye(2)), V.pack(np.diag([0, 1]))]
    result = solve(ConicProgram([0, 1], A, V.pack(np.diag([0, -1])), V))
    assert result.objective == pytest.approx(1)
    assert "only approached" not in result.message


@pytest.mark.parametrize("order", [3, 4, 6, 10])
def test_a_staircase_of_any_length(order):
    """s₁₁ = 0 and sᵢ₊₁,ᵢ₊₁ = sᵢₙ, so all but sₙₙ are 0; but sₙ₋₁,ₙ = 1."""
    V, n = Symmetric(order), order - 1
    units = np.eye(order)

    def entry(i, j):
        return V.pack(np.outer(units[i], units[j]) + np.outer(units[j], units[i]))

    E = [entry(0, 0), *(entry(i + 1, i + 1) - entry(i, n) for i in range(n - 1)), entry(n - 1, n)]
    b = np.r_[np.eye(len(E))[-1], np.zeros(V.dim)]
    program = ConicProgram(V.identity(), np.vstack([E, -np.eye(V.dim)]), b, V, equalities=len(E))
    assert_proved(program, solve(program))


def test_an_unbounded_program_beside_other_cones():
    V = Symmetric(2)
    A = np.zeros((7, 2))
    A[0, 0], A[4:, 0], A[4:, 1] = -1, -V.pack(np.diag([0, 1])), -V.pack(1 - np.eye(2))
    b = [0, 1, 0, np.inf, 0, 0, 0]
    program = ConicProgram([-1, 1], A, b, Product(SecondOrder(3), Orthant(1), V))
    assert (result := solve(program)).status == "unbounded"
    assert result.certificate == pytest.approx([1, 0])


@pytest.fixture(scope="module")
def chained():
    program = with_gram_matrix(MOTZKIN, 3)
    return program, solve(program)


def is_valid(program, result):
    with np.errstate(all="ignore"):
        return not Audit(program).check(claim_from(program, result), 1e-8).fault


def test_a_chain_is_kept_and_verified(chained):
    program, result = chained
    assert np.array_equal(pickle.loads(pickle.dumps(result)).links, result.links)
    assert json.loads(to_json(result_fields(result)))["links"] == result.links.tolist()
    assert is_valid(program, result)


@pytest.mark.parametrize("fault", ["a link is left out", "one is negated", "one is inexact"])
def test_a_broken_chain_is_refused(chained, fault):
    program, result = chained
    links = result.links[1:] if fault == "a link is left out" else result.links.copy()
    links[0] *= -1 if fault == "one is negated" else 1
    links[0, np.flatnonzero(links[0])[0]] *= 1 + 1e-9 * (fault == "one is inexact")
    judge = ProgramJudge(program, 1e-8)
    assert judge.certified((result.status, np.vstack([result.links, result.certificate])))
    assert not judge.certified((result.status, np.vstack([links, result.certificate])))
    assert not is_valid(program, replace(result, links=links))

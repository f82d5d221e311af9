import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import linprog

from solvers import ConicProgram, solve


@pytest.mark.parametrize("form", [np.array, sparse.csc_matrix])
def test_an_lp_and_its_duals_against_highs(form):
    rng = np.random.default_rng(0)
    G, A, q = rng.normal(size=(6, 8)), rng.normal(size=(2, 8)), rng.normal(size=8)
    lb, ub = np.r_[0.1, -np.inf, -np.ones(6)], np.r_[0.1, 1, np.inf, np.ones(5)]
    result = solve(ConicProgram.from_qp(None, q, form(G), np.ones(6), form(A), [0, 1], lb, ub))
    peer = linprog(q, G, np.ones(6), A, [0, 1], np.c_[lb, ub])
    assert_allclose(result.x, peer.x, atol=1e-6)
    assert_allclose(result.duals["z"], -peer.ineqlin.marginals, atol=1e-6)
    assert_allclose(result.duals["y"], -peer.eqlin.marginals, atol=1e-6)
    assert_allclose(result.duals["z_box"], -peer.lower.marginals - peer.upper.marginals, atol=1e-6)


def test_a_projection_on_a_half_plane():
    result = solve(ConicProgram.from_qp(np.eye(2), [-2, -2], G=[1, 1], h=1))
    assert_allclose([*result.x, *result.duals["z"]], [0.5, 0.5, 1.5])
    assert result.duals["y"].size == 0 and not result.duals["z_box"].any()
    assert solve(ConicProgram.from_qp(np.eye(2), [-2, 1])).x == pytest.approx([2, -1])
    assert solve(ConicProgram.from_qp(None, [1], lb=1, ub=0)).status == "infeasible"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"G": [[1, 1]]}, "G and h must be given together"),
        ({"A": [[1, 1, 1]], "b": [1]}, "A "),
        ({"lb": [0, 0, 0]}, "lb "),
        ({"ub": [0, -np.inf]}, "ub holds NaN or -inf"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        ConicProgram.from_qp(None, [1, 1], **options)

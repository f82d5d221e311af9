"""Programs on which size, or units inside a block, would hold the interior-point method up."""

import numpy as np
import pytest
from scipy import sparse

from jordan import Product, SecondOrder, Symmetric
from solvers import ConicProgram, solve


def bounded_real(slow, fast, is_squared):
    """The least γ of the bounded real lemma, for two decoupled modes with the gains 2 and 1."""
    A, B, C = -np.diag([slow, fast]), np.diag([1, fast]), np.diag([2 * slow, 1])
    order, zero = 4 if is_squared else 6, np.zeros((2, 2))
    V, W = Symmetric(order), Symmetric(2)

    def padded(X):
        return V.pack(np.pad(X, (0, order - len(X))))

    columns = [
        np.r_[padded(np.block([[A.T @ P + P @ A, P @ B], [B.T @ P, zero]])), -W.pack(P)]
        for P in map(W.unpack, np.eye(3))
    ]
    columns.append(np.r_[V.pack(-np.diag(1.0 * (np.arange(order) > 1))), 0, 0, 0])
    outputs = C.T @ C if is_squared else np.kron(np.eye(3, k=2) + np.eye(3, k=-2), C)
    b = np.r_[-padded(outputs), 0, 0, 0]
    return ConicProgram([0, 0, 0, 1], np.transpose(columns), b, Product(V, W))


@pytest.mark.parametrize("is_squared", [False, True])
@pytest.mark.parametrize("rates", [(1e-3, 1), (1e-4, 1e2), (1e-6, 1e4), (1e-8, 1), (1e-5, 1e5)])
def test_the_norm_of_a_stiff_system(rates, is_squared):
    result = solve(bounded_real(*rates, is_squared))
    assert result.success and result.objective == pytest.approx(4 if is_squared else 2, rel=1e-6)


@pytest.mark.parametrize("n", [100, 20_000])
def test_one_wide_cone_beside_many_small_ones(n):
    """The least t with 2t ≥ ‖u‖² and uᵢ ≥ |1 - xᵢ| + 1, for xᵢ = 1/2. So t = 9n/8."""
    identity, zero = sparse.eye_array(n), sparse.csr_array((n, 1))
    small = sparse.block_array([[zero, -identity, None], [zero, None, identity]], format="csr")
    heads = np.full((2, 1), -np.sqrt(0.5))
    wide = sparse.block_array([[heads, None, sparse.csr_array((2, n))], [None, -identity, None]])
    fixed = sparse.block_array([[zero, 0 * identity, identity]])
    in_pairs = np.arange(2 * n).reshape(2, n).T.ravel()
    b = np.r_[np.full(n, 0.5), np.tile([-1, 1], n), np.sqrt(0.5), -np.sqrt(0.5), np.zeros(n)]
    cone = Product(*[SecondOrder(2)] * n, SecondOrder(n + 2))
    A = sparse.vstack([fixed, small[in_pairs], wide])
    result = solve(ConicProgram(np.eye(1, 2 * n + 1)[0], A, b, cone, equalities=n), "mehrotra")
    assert result.attempt == "embedding" and result.iterations <= 30
    assert result.objective == pytest.approx(9 * n / 8)

"""Any scale, points near the boundary, and NaN, against real symmetric matrices at scale 1."""

import math

import numpy as np
import pytest
from algebras import LARGE, PlainSymmetric
from numpy.testing import assert_allclose
from scipy import linalg, sparse

from jordan import (
    Albert,
    Hermitian,
    JordanAlgebra,
    NotInteriorError,
    Orthant,
    Product,
    Quaternionic,
    SecondOrder,
    Symmetric,
)


class PlainSpin(JordanAlgebra):
    """A user's algebra whose formulas overflow, underflow and drop a NaN."""

    dim, rank = 3, 2

    def product(self, x, y):
        return np.r_[x @ y, x[0] * y[1:] + y[0] * x[1:]]

    def spectral(self, x):
        radius = max(0.0, math.sqrt(x[1] ** 2 + x[2] ** 2))
        axis = x[1:] / radius if radius else np.array([1.0, 0.0])
        return [x[0] + radius, x[0] - radius], [np.r_[1, axis] / 2, np.r_[1, -axis] / 2]


RANK_THREE = [Symmetric(3), Hermitian(3), Quaternionic(3), Albert(), PlainSymmetric()]
CURVED = [*RANK_THREE, SecondOrder(3), SecondOrder(12), PlainSpin(), Product(PlainSpin())]
ALGEBRAS = [Orthant(3), *CURVED]
SCALES = [1e-300, 1e-160, 1e-30, 1.0, 1e30, 1e160, 1e300]
PAIRS = [(1e300, 1e300), (1e-300, 1e-300), (1e150, 1e-150), (1e-170, 1e-20), (1.0, 1e200)]
each_algebra = pytest.mark.parametrize("V", ALGEBRAS, ids=repr)


def embed(V, A):
    """A real symmetric matrix of order V.rank, as an element of V."""
    if V.rank == 2:
        return np.pad([(A[0, 0] + A[1, 1]) / 2, (A[0, 0] - A[1, 1]) / 2, A[0, 1]], (0, V.dim - 3))
    if V.dim == 3:
        return np.diag(A).copy()
    upper = np.triu_indices(3)
    return np.pad(A[upper] * np.where(upper[0] == upper[1], 1, math.sqrt(2)), (0, V.dim - 6))


def matrices(V):
    """Two positive definite matrices and an indefinite one, which `embed` can take."""
    X = np.array([[3.0, 1, 0.5], [1, 2, -1], [0.5, -1, 4]])
    S = np.array([[1.0, -0.5, 0], [-0.5, 3, 1], [0, 1, 2]])
    D = np.array([[1.0, 2, 1], [2, -3, 0], [1, 0, 2]])
    kept = np.eye(3) if isinstance(V, Orthant) else 1
    return [(A * kept)[: V.rank, : V.rank] for A in (X, S, D)]


def function(f, A):
    values, U = linalg.eigh(A)
    return U * f(values) @ U.T


def scaling(X, S):
    """The scaling point and the scaled point."""
    root = function(np.sqrt, X)
    W = root @ function(lambda t: t**-0.5, root @ S @ root) @ root
    half = function(np.sqrt, W)
    return W, half @ S @ half


def step(X, D):
    return -1 / linalg.eigh(D, X, eigvals_only=True)[0]


def close(found, scale, expected, tol=1e-12):
    assert_allclose(np.asarray(found) / scale, expected, rtol=0, atol=tol, equal_nan=False)


@each_algebra
@pytest.mark.parametrize("c", SCALES)
def test_functions_of_one_element(V, c):
    X, S, D = matrices(V)
    x, s, d = c * embed(V, X), embed(V, S), c * embed(V, D)
    assert V.contains(x) and not V.contains(d)
    close(np.sort(V.eigenvalues(d)), c, linalg.eigvalsh(D))
    close(V.trace(x), c, np.trace(X))
    close(V.norm(d), c, linalg.norm(D))
    close(V.project(d), c, embed(V, function(lambda t: t.clip(0), D)))
    close(V.apply(abs, d), c, embed(V, function(abs, D)))
    close(V.sqrt(x), c**0.5, embed(V, function(np.sqrt, X)))
    close(V.inverse(d), 1 / c, embed(V, linalg.inv(D)))
    close(V.quadratic(x, s / c), c, embed(V, X @ S @ X))
    close(V.peirce_map(x, np.add)(s), c, embed(V, X @ S + S @ X))
    close(V.pack(V.unpack(x)), c, embed(V, X))
    assert V.operator_commute(x, c * embed(V, X @ X))
    assert V.operator_commute(x, d) == isinstance(V, Orthant)
    if not isinstance(V, PlainSpin):
        values, frame = V.spectral(d)
        close(values @ np.asarray(frame), c, embed(V, D))


@each_algebra
@pytest.mark.parametrize(("a", "b"), [*PAIRS, (1e300, 1e-300), (1e-300, 1e300)])
def test_scaling(V, a, b):
    X, S, D = matrices(V)
    x, s, d = a * embed(V, X), b * embed(V, S), embed(V, D)
    (W, point), nt = scaling(X, S), V.nt_scaling(x, s)
    size = a**0.5 * b**0.5
    close(nt.w, a**0.5 / b**0.5, embed(V, W))
    close(nt.v, size, embed(V, point))
    close(np.sort(nt.eigenvalues), size, linalg.eigvalsh(point))
    close(nt.weigh(s), a, embed(V, X))
    close(nt.unscale_x(nt.point), a, embed(V, X))
    close(nt.unscale_s(nt.point), b, embed(V, S))
    close(nt.divide(nt.point), 1, V.identity())
    close(nt.max_step(nt.scale_x(a * d)), 1, step(X, D))
    close(nt.max_step(nt.scale_s(b * d)), 1, step(S, D))


@each_algebra
@pytest.mark.parametrize(("a", "b"), PAIRS + [(1.0, 1e-200)])
def test_steps(V, a, b):
    X, _, D = matrices(V)
    close(V.max_step(a * embed(V, X), b * embed(V, D)), a / b, step(X, D))
    nt = V.nt_scaling(a * embed(V, X), a * embed(V, X))
    close(nt.max_step(-b * (nt.point / a)), a / b, 1)
    close(nt.divide(b * (nt.point / a)), b / a, V.identity())


@pytest.mark.parametrize("V", LARGE, ids=repr)
@pytest.mark.parametrize("c", [1e-300, 1e300])
def test_large_matrices(V, c):
    x = V.apply(lambda t: np.arange(1.0, t.size + 1), V.random(0))
    close(V.eigenvalues(c * x), c, np.arange(1, V.rank + 1))
    close(V.project(c * x), c, x)
    close(V.max_step(c * x, -V.identity()), c, 1)


@pytest.mark.parametrize("V", CURVED, ids=repr)
def test_each_block_has_its_own_scale(V):
    factors, scales = [V, Orthant(3), V, V], [1e-290, 1e200, 1e290, 1.0]
    P = Product(*factors)
    size = np.repeat(scales, [U.dim for U in factors])

    def joined(f):
        return np.concatenate([embed(U, f(*matrices(U))) for U in factors])

    x, s, d = joined(lambda X, S, D: X), joined(lambda X, S, D: S), joined(lambda X, S, D: D)
    first = np.arange(P.dim) < V.dim
    assert P.contains(size * x) and not P.contains(size * np.where(first, d, x))
    assert not P.operator_commute(size * x, size * np.where(first, d, x))
    close(P.inverse(size * x), 1 / size, joined(lambda X, S, D: linalg.inv(X)))
    close(P.project(size * d), size, joined(lambda X, S, D: function(lambda t: t.clip(0), D)))
    close(P.nt_scaling(size * x, s / size).w, size, joined(lambda X, S, D: scaling(X, S)[0]))
    nt = P.nt_scaling(size * x, size * s)
    close(nt.apply(lambda t: t), size, nt.point / size)
    close(nt.v, size, joined(lambda X, S, D: scaling(X, S)[1]))
    # Only the block of scale 1e290 limits the step. That of 1e-290 moves inwards at 1e580.
    limiting = size == 1e290
    X, _, D = matrices(V)
    close(P.max_step(size * x, np.where(limiting, d, 1e290 * x)), 1e290, step(X, D))


def test_a_large_block_does_not_hide_a_small_one_in_a_division():
    V = Albert()
    X, _, D = matrices(V)
    x, r = np.r_[V.identity(), embed(V, X)], np.r_[1e30 * V.identity(), embed(V, X @ D + D @ X) / 2]
    close(Product(V, V).nt_scaling(x, x).divide(r)[V.dim :], 1, embed(V, D))


def test_entries_of_a_rescaled_scaling():
    V = SecondOrder(12)
    X, S, D = matrices(V)
    nt, pattern = V.nt_scaling(1e100 * embed(V, X), 1e-100 * embed(V, S)), V.pattern
    E = sparse.coo_array((nt.entries(), (pattern.rows, pattern.cols))).toarray()
    P, W = E[:12, :12] - E[:12, 12:] @ linalg.solve(E[12:, 12:], E[12:, :12]), scaling(X, S)[0]
    close(P @ embed(V, D), 1e200, embed(V, W @ D @ W))


def test_determinants_whose_partial_products_leave_the_range():
    close(Orthant(4).det([1e200, 1e200, -1e-200, 1e-100]), 1e100, -1)
    assert Orthant(4000).det(np.repeat([0.5, 2.0], 2000)) == 1
    V = Product(SecondOrder(3), SecondOrder(3))
    close(V.det([2e200, 1e200, 0, 2e-200, 0, 1e-200]), 1, 9)


def test_a_graded_matrix_keeps_its_small_entries():
    V, x = Symmetric(2), np.array([1e200, 0, 1e-200])
    assert_allclose(V.inverse(x), x[::-1])
    assert_allclose(V.nt_scaling(x, x[::-1]).w, x)
    assert_allclose(V.max_step(x, -V.identity()), 1e-200)


def test_a_tiny_tail_still_gives_a_frame():
    assert_allclose(SecondOrder(3).spectral([1, 3e-161, 4e-161])[1][0], [0.5, 0.3, 0.4])


@pytest.mark.parametrize("V", CURVED, ids=repr)
@pytest.mark.parametrize("least", [1e-3, 3e-5, 1e-7, 1e-12])
def test_scaling_near_the_boundary(V, least):
    """S is nearly singular, and X = WSW, so W is known to the rounding of X over `least`."""
    rng = np.random.default_rng(0)
    Q = linalg.qr(rng.standard_normal((V.rank, V.rank)))[0]
    for values in ([least, 1, 1], [1, least, least]):
        S = Q * values[: V.rank] @ Q.T
        for W in (np.eye(V.rank), matrices(V)[1] / 2):
            nt = V.nt_scaling(embed(V, W @ S @ W), embed(V, S))
            close(nt.w, 1, embed(V, W), 1e-14 / least)


@pytest.mark.parametrize("V", [*ALGEBRAS, *LARGE], ids=repr)
@pytest.mark.parametrize("where", ["alone", "after another kind", "after its own kind"])
def test_a_nan_is_never_dropped(V, where):
    other = {"after another kind": Orthant(1), "after its own kind": V}.get(where)
    P = Product(other, V) if other else V
    e = P.identity()
    nt = P.nt_scaling(e, e)
    for position in (-V.dim, -2, -1):
        bad = e.copy()
        bad[position] = np.nan
        numbers = [P.trace(bad), P.det(bad), P.norm(bad), P.inner(e, bad), P.max_step(e, bad)]
        assert np.isnan([*numbers, nt.max_step(bad), nt.estimated_step(bad)]).all()
        assert np.isnan(P.max_step(1e200 * e, 1e-200 * bad))
        for found in (
            *(f(bad) for f in (P.project, P.inverse, nt.divide, nt.scale_x, nt.weigh)),
            P.apply(abs, bad),
            P.quadratic(bad, e),
            P.peirce_map(bad, np.add)(e),
        ):
            assert np.isnan(found[-V.dim :]).any() and np.isfinite(found[: -V.dim]).all()
        assert np.isnan(P.eigenvalues(bad)).any()
        assert not P.contains(bad) and not P.operator_commute(bad, e)
        with pytest.raises(ValueError, match="outside the cone"):
            P.sqrt(bad)
        for call, x, y in [(P.max_step, bad, e), (P.nt_scaling, bad, e), (P.nt_scaling, e, bad)]:
            with pytest.raises(NotInteriorError, match="NaN"):
                call(x, y)

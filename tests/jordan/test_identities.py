"""One suite of identities over every algebra and over random products."""

import pickle

import numpy as np
import pytest
from algebras import LARGE, SIMPLE, products, seeds
from hypothesis import given, settings
from scipy import sparse

from jordan import Product


def close(a, b, tol=1e-10):
    np.testing.assert_allclose(a, b, rtol=0, atol=tol)


def unit(V, rng):
    x = V.random(rng)
    return x / max(V.norm(x), 1)


def with_eigenvalues(V, rng, choices):
    return V.apply(lambda t: rng.choice(choices, t.size), V.random(rng))


def jordan_identity(V, rng):
    x, y, z = (unit(V, rng) for _ in range(3))
    mul, square = V.product, V.product(x, x)
    close(mul(x, y), mul(y, x))
    close(mul(x, mul(square, y)), mul(square, mul(x, y)))
    close(mul(V.identity(), x), x)
    close(V.inner(mul(x, y), z), V.inner(x, mul(y, z)))
    close(mul(x, y) @ z, x @ mul(y, z))
    close(V.inner(x, y), V.eigenvalues(mul(x, y)).sum())


def frame(V, rng):
    clusters = [[0], [1], [0, 1], [1e-12, 1], [-1, 1 - 1e-8, 1], [1, 1 + 1e-14, 1 + 1e-5]]
    clusters += [[1, 1 + gap, 1 + 2 * gap] for gap in (1e-15, 1e-12, 1e-8)] + [[0, 1e-15, 1]]
    for x in [unit(V, rng), V.identity(), *(with_eigenvalues(V, rng, c) for c in clusters)]:
        values, idempotents = V.spectral(x)
        assert len(values) == len(idempotents) == V.rank
        rows = np.asarray(idempotents).reshape(V.rank, V.dim)
        close(values @ rows, x)
        close(rows.sum(axis=0), V.identity())
        close(V.eigenvalues(x), values)
        close(V.trace(x), values.sum())
        for i in rng.permutation(V.rank)[:5]:
            close(V.trace(rows[i]), 1)
            for j in {i, (i + 1) % V.rank, rng.integers(V.rank)}:
                close(V.product(rows[i], rows[j]), rows[i] * (i == j))


def quadratic_representation(V, rng):
    x, y, z = (unit(V, rng) for _ in range(3))
    close(V.P(x) @ z, 2 * (V.L(x) @ (V.L(x) @ z)) - V.L(V.product(x, x)) @ z)
    close(V.P(V.P(x) @ y) @ z, V.P(x) @ (V.P(y) @ (V.P(x) @ z)))
    if V.dim < 100:
        close(V.P(x).toarray() @ z, V.P(x).T @ z)
        close(V.L(x).toarray() @ z, V.product(x, z))


def spectral_functions(V, rng):
    x, z = V.random_interior(rng), unit(V, rng)
    close(V.product(x, V.inverse(x)), V.identity())
    close(V.product(V.sqrt(x), V.sqrt(x)), x)
    close(V.det(V.P(x) @ x) / V.det(x) ** 3, 1)
    plus, minus = V.project(z), V.project(-z)
    close(plus - minus, z)
    close(V.product(plus, minus), 0)
    assert V.contains(plus) and V.contains(minus)
    assert V.contains(-x) == (V.dim == 0)
    close(V.pack(V.unpack(z)), z)
    close(pickle.loads(pickle.dumps(V)).product(x, z), V.product(x, z))


def step_to_the_boundary(V, rng):
    x, d = V.random_interior(rng), V.random(rng)
    assert V.max_step(x, V.random_interior(rng)) == np.inf
    step = V.max_step(x, d)
    if np.isfinite(step):
        close(V.eigenvalues(x + step * d).min(), 0, 1e-10 * max(1, step))
    else:
        assert V.contains(d)


def nt_scaling(V, rng):
    x, s, d = V.random_interior(rng), V.random_interior(rng), unit(V, rng)
    nt = V.nt_scaling(x, s)
    root = V.sqrt(nt.w)
    close(V.P(nt.w) @ s, x)
    close(nt.v, V.P(root) @ s)
    close(nt.v, V.P(V.inverse(root)) @ x)
    close(np.sort(nt.eigenvalues), np.sort(V.eigenvalues(nt.v)))
    close(nt.scale_x(x), nt.point)
    close(nt.scale_s(s), nt.point)
    close(nt.unscale_x(nt.scale_s(d)), V.P(nt.w) @ d)
    close(nt.unscale_s(nt.scale_s(d)), d)
    close(V.product(nt.point, nt.divide(d)), d)
    close(nt.apply(np.square), V.product(nt.point, nt.point))
    close(1 / nt.max_step(nt.scale_x(d)), 1 / V.max_step(x, d))


def sparse_form_of_the_scaling(V, rng):
    nt = V.nt_scaling(V.random_interior(rng), V.random_interior(rng))
    n, pattern, d = V.dim, V.pattern, unit(V, rng)
    for inverse, w in [(False, nt.w), (True, V.inverse(nt.w))]:
        where, shape = (pattern.rows, pattern.cols), (n + pattern.extra,) * 2
        E = sparse.coo_array((nt.entries(inverse), where), shape).toarray()
        close(E[:n, :n] @ d - E[:n, n:] @ np.linalg.solve(E[n:, n:], E[n:, :n] @ d), V.P(w) @ d)


def near_the_boundary(V, rng):
    x, s = with_eigenvalues(V, rng, [1e-12, 1]), V.random_interior(rng)
    assert V.contains(x)
    assert V.dim == 0 or not V.contains(x - 1.000001 * V.identity())
    nt = V.nt_scaling(x, s)
    close(V.P(nt.w) @ s, x, 1e-9)
    close(V.inner(nt.v, nt.v), V.inner(x, s), 1e-8)
    assert V.max_step(x, -V.identity()) > 0
    close(V.nt_scaling(x, x).w, V.identity(), 1e-2)  # x fixes its small eigenvalues only to 1e-4


def peirce_decomposition(V, rng):
    x, y = unit(V, rng), unit(V, rng)
    values, idempotents = V.spectral(y)
    components = V.peirce(x, idempotents)
    close(sum(components.values(), 0 * x), x)
    for (i, j), component in components.items():
        close(V.product(y, component), (values[i] + values[j]) / 2 * component)
    diagonal = sum((components[i, i] for i in range(V.rank)), 0 * x)
    assert V.operator_commute(diagonal, y)
    assert V.operator_commute(x, y) == (V.dim == V.rank)  # only then is the algebra associative


def peirce_map(V, rng):
    x, y = unit(V, rng), unit(V, rng)
    close(V.peirce_map(x, lambda a, b: (a + b) / 2)(y), V.product(x, y))
    u = V.peirce_map(x, lambda a, b: 1 / (3 + a * b))(y)
    close(3 * u + V.quadratic(x, u), y)


IDENTITIES = [
    peirce_map,
    peirce_decomposition,
    jordan_identity,
    frame,
    quadratic_representation,
    spectral_functions,
    step_to_the_boundary,
    nt_scaling,
    sparse_form_of_the_scaling,
    near_the_boundary,
]


@pytest.mark.parametrize("identity", IDENTITIES)
@pytest.mark.parametrize("V", [*SIMPLE, *LARGE, *(Product(V, V) for V in SIMPLE)], ids=repr)
@settings(max_examples=3)
@given(seed=seeds)
def test_each_algebra(V, identity, seed):
    identity(V, np.random.default_rng(seed))


@pytest.mark.parametrize("identity", IDENTITIES)
@given(V=products, seed=seeds)
def test_random_products(V, identity, seed):
    identity(V, np.random.default_rng(seed))

"""Derivatives against finite differences of `solve`, closed forms and their own adjoints."""

import pickle
import tracemalloc

import contacts
import numpy as np
import pytest
from algebras import MIXED, SIMPLE, products, seeds
from graphs import max_cut
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import (
    LCP,
    SCHLCP,
    BoxLCP,
    ConicProgram,
    Friction,
    GlobalFriction,
    NoInteriorError,
    derivative,
    gallery,
    solve,
)

STEP = 1e-5
ALGEBRAS = [V for V in [*SIMPLE, MIXED] if V.dim]
dense = contacts.dense


def monotone(rng, n):
    B = rng.standard_normal((n, n)) / np.sqrt(n)
    return np.eye(n) + B @ B.T + B - B.T


def pair(V, rng):
    """Strictly complementary."""
    z = V.apply(lambda t: rng.choice([-1, 1], t.size) * rng.uniform(0.5, 2, t.size), V.random(rng))
    return V.project(z), V.project(-z)


# Each returns a constructor and its arrays.
def lcp(V, rng):
    M, (x, s) = monotone(rng, V.dim), pair(V, rng)
    return lambda **data: LCP(cone=V, **data), {"M": M, "q": s - M @ x}


def horizontal(V, rng):
    n, (x, s) = V.dim, pair(V, rng)
    K, mix = monotone(rng, n + 2), monotone(rng, n + 2)
    Q, F, R = mix @ K[:, :n], mix @ K[:, n:], -mix[:, :n]
    data = {"Q": Q, "R": R, "F": F, "q": Q @ x + R @ s + F @ rng.standard_normal(2)}
    return lambda **data: SCHLCP(cone=V, **data), data


def program(V, rng):
    n, (y, s) = V.dim + 3, pair(V, rng)
    A, x, P = rng.standard_normal((1 + V.dim, n)), rng.standard_normal(n), monotone(rng, n)
    data = {"P": P + P.T, "A": A, "b": A @ x + np.r_[0, s], "c": -(P + P.T) @ x - np.r_[1, y] @ A}
    return lambda **data: ConicProgram(cone=V, equalities=1, **data), data


def box(rng, n=12):
    lower, upper = -rng.uniform(0.1, 1, n), rng.uniform(0.1, 1, n)
    lower[::3], upper[::4] = -np.inf, np.inf
    return BoxLCP, {"M": monotone(rng, n), "q": 2 * rng.standard_normal(n)} | {
        "lower": lower,
        "upper": upper,
    }


def contact_state(rng, d, count=6):
    """Impulses and velocities that stick, slide and are open in turn, and the coefficients."""
    mu, t = rng.uniform(0.2, 0.6, count), rng.standard_normal((count, d - 1))
    t, state = t / np.linalg.norm(t, axis=1, keepdims=True), np.arange(count)[:, None] % 3
    r = np.c_[np.ones(count), t * mu[:, None] * np.where(state, 1, 0.4)] * (state < 2)
    return r.ravel(), np.c_[state == 2, -t * (state > 0)].ravel(), mu


def friction(d, rng):
    r, u, mu = contact_state(rng, d)
    W, V, y = monotone(rng, r.size) + 3 * np.eye(r.size), rng.random((r.size, 2)) / 3, rng.random(2)
    data = {"W": W, "V": V, "R": np.eye(2), "q": u - W @ r - V @ y, "s": -r @ V - y}
    return Friction, data | {"mu": mu}


def global_friction(d, rng):
    r, u, mu = contact_state(rng, d)
    n = r.size + 4
    M, H = monotone(rng, n), np.eye(n, r.size) + rng.standard_normal((n, r.size)) / n
    G, v = np.eye(n, 1, -r.size) + rng.random((n, 1)) / n, rng.standard_normal(n)
    data = {"M": M + M.T, "H": H, "f": (M + M.T) @ v - H @ r - G[:, 0], "w": u - v @ H}
    return GlobalFriction, data | {"G": G, "b": -v @ G, "mu": mu}


def random_like(name, array, rng):
    if sparse.issparse(array):
        change = sparse.csr_array(array, copy=True)
        change.data = rng.standard_normal(change.nnz)
    else:
        change = rng.standard_normal(array.shape)
    return change + change.T if name == "P" else change


def assert_derivative(build, data, rng, smoothing=0.0, point=None, tol=2e-5, fixed=()):
    """`point` is the function of the problem that is differentiated."""

    def solution(problem):
        assert (result := solve(problem, tol=1e-11)).success
        return result.x, result.s, result.y

    changes = {k: random_like(k, array, rng) for k, array in data.items() if k not in fixed}
    slopes = derivative(problem := build(**data), solve(problem), smoothing=smoothing)
    assert slopes.exists, slopes.message
    ends = [
        np.concatenate(
            (point or solution)(build(**data | {k: data[k] + h * d for k, d in changes.items()}))
        )
        for h in (STEP, -STEP)
    ]
    expected, change = (ends[0] - ends[1]) / (2 * STEP), slopes.jvp(**changes)
    assert_allclose(np.concatenate(change), expected, atol=tol * (1 + abs(expected).max()))
    assert_adjoint(slopes, changes, rng)
    return slopes


def assert_adjoint(slopes, changes, rng, tol=1e-8):
    change = slopes.jvp(**changes)
    weights = [rng.standard_normal(part.size) for part in change]
    gradients = slopes.vjp(*weights)
    backward = sum((gradients[name] * each).sum() for name, each in changes.items())
    forward, terms = np.concatenate(weights) @ (flat := np.concatenate(change)), abs(flat).sum()
    assert backward == pytest.approx(forward, abs=tol * (1 + terms))


@pytest.mark.parametrize("V", ALGEBRAS, ids=repr)
@pytest.mark.parametrize("kind", [lcp, horizontal, program])
def test_every_algebra(kind, V):
    rng = np.random.default_rng(V.dim)
    assert_derivative(*kind(V, rng), rng)


@given(products.filter(lambda V: 0 < V.dim < 50), seeds)
def test_random_products(V, seed):
    rng = np.random.default_rng(seed)
    assert_derivative(*[lcp, horizontal, program][seed % 3](V, rng), rng)


@pytest.mark.parametrize("seed", range(4))
def test_boxes_and_friction(seed):
    rng, d = np.random.default_rng(seed), 2 + seed % 2
    for case in (box(rng), friction(d, rng), global_friction(d, rng)):
        assert_derivative(*case, rng)


@pytest.mark.parametrize("V", [Orthant(5), SecondOrder(12), MIXED, SIMPLE[-1]], ids=repr)
@pytest.mark.parametrize("kind", [lcp, horizontal, program])
def test_smoothing_differentiates_the_weighted_problem(kind, V):
    def central(problem):
        p = problem.to_schlcp() if kind is program else problem
        x, s, y = (r := solve(SCHLCP(p.Q, p.R, p.q, V, F=p.F, weight=0.1), tol=1e-13)).x, r.s, r.y
        return (y[:-1], np.r_[0, s], np.r_[y[-1], x]) if kind is program else (x, s, y)

    rng = np.random.default_rng(V.dim)
    build, data = kind(V, rng)
    slopes = assert_derivative(build, data, rng, 0.1, central)
    assert_allclose(np.concatenate(slopes.point), np.concatenate(central(build(**data))), atol=1e-9)


@pytest.mark.parametrize("mu", [1e-6, 0.1, 30])
def test_smoothed_boxes_and_friction(mu):
    def central(problem):
        return derivative(problem, solve(problem), smoothing=mu).point

    rng = np.random.default_rng(0)
    _, data = box(rng)
    x, s, _ = assert_derivative(BoxLCP, data, rng, mu, central).point
    assert_allclose(s, mu / (x - data["lower"]) - mu / (data["upper"] - x), atol=1e-8)
    assert_allclose(s, data["M"] @ x + data["q"], atol=1e-12)
    for build, data in (friction(3, rng), global_friction(2, rng)):
        r, u, _ = assert_derivative(build, data, rng, mu, central).point
        r, u = r.reshape(6, -1), u.reshape(6, -1)
        room = (data["mu"] * r[:, 0]) ** 2 - (r[:, 1:] ** 2).sum(axis=1)
        assert_allclose(r[:, 0] * u[:, 0], mu, rtol=1e-7)
        assert_allclose(u[:, 1:] * room[:, None], -2 * mu * r[:, 1:], atol=1e-7 * mu)


def test_a_weight():
    """x = (-q + √(q² + 4w))/2 for M = I."""
    problem = LCP(np.eye(2), [-3, 0], weight=[4, 1])
    slopes = derivative(problem, solve(problem))
    assert_allclose(slopes.jvp(weight=1).x, [1 / 5, 1 / 2])
    assert_allclose(slopes.vjp(x=[1, 1])["weight"], [1 / 5, 1 / 2])
    rng = np.random.default_rng(0)
    build, data = lcp(MIXED, rng)
    slopes = derivative(p := build(**data, weight=0.3), r := solve(p, tol=1e-12))
    dx, ds, _ = slopes.jvp(weight=(change := MIXED.random(rng)))
    assert_allclose(MIXED.product(r.x, ds) + MIXED.product(r.s, dx), change, atol=1e-9)
    assert_allclose(ds, data["M"] @ dx, atol=1e-9)


def banded(rng, n, skew=0.0):
    sides = rng.uniform(-1, 1, n - 1)
    bands = [sides + skew, np.full(n, 3.0), sides - skew]
    return sparse.diags_array(bands, offsets=[-1, 0, 1], format="csr")


SPARSE_CONES = [Orthant(200), Product(SecondOrder(150), *[SecondOrder(3), Symmetric(3)] * 6)]


@pytest.mark.parametrize("V", SPARSE_CONES, ids=["orthant", "mixed"])
@pytest.mark.parametrize("kind", ["symmetric", "skew", "horizontal", "program", "matrix variable"])
def test_sparse_data_get_gradients_on_their_pattern(kind, V):
    rng = np.random.default_rng(0)
    (x, s), M, N = pair(V, rng), banded(rng, V.dim, kind == "skew"), banded(rng, V.dim)
    build, data = LCP, {"M": M, "q": s - M @ x}
    if kind == "horizontal":
        build, data = SCHLCP, {"Q": N @ M, "R": -N, "q": N @ (M @ x - s)}
    elif kind == "program":
        build, data = ConicProgram, {"P": M, "A": N, "b": N @ x + s, "c": -(M @ x) - N.T @ x}
    elif kind == "matrix variable":
        A, P = -sparse.eye_array(V.dim, format="csr"), sparse.diags_array(M.diagonal()).tocsr()
        build, data = ConicProgram, {"P": P, "A": A, "b": 0 * s, "c": x - P @ s}
    slopes = assert_derivative(lambda **d: build(cone=V, **d), data, rng, tol=2e-4)
    for name, gradient in slopes.vjp(x=x).items():
        if name.isupper():
            assert (abs(gradient.sign()) > abs(data[name].sign())).nnz == 0


@pytest.mark.parametrize("primal", [False, True])
def test_a_semidefinite_program_with_a_large_block(primal):
    """The least eigenvalue of C has the gradient vv', and v moves by (λI - C)⁺ dC v."""
    rng, V = np.random.default_rng(0), Symmetric(70)
    C, dC = V.unpack(V.random(rng)) - 20 * np.eye(70, 1) * np.eye(1, 70), V.unpack(V.random(rng))
    values, vectors = np.linalg.eigh(C)
    v, rest = vectors[:, 0], vectors[:, 1:]
    dv = rest @ (rest.T @ dC @ v / (values[0] - values[1:]))
    if primal:
        A = sparse.vstack([V.identity()[None], -sparse.eye_array(V.dim)])
        problem = ConicProgram(V.pack(C), A, np.eye(1, V.dim + 1)[0], V, equalities=1)
    else:
        problem = ConicProgram([-1], V.identity(), V.pack(C), V)
    slopes, changes = derivative(problem, solve(problem)), {"c" if primal else "b": V.pack(dC)}
    assert slopes.exists
    dX = slopes.jvp(**changes).x if primal else slopes.jvp(**changes).y
    assert_allclose(V.unpack(dX), np.outer(v, dv) + np.outer(dv, v), atol=1e-5)
    assert_adjoint(slopes, changes, rng)


@pytest.mark.parametrize("isolated", [0, 1])
def test_max_cut_moves_by_its_dual(isolated):
    """The value's gradient in b is -y, but for the free row of a vertex with no edge."""
    rng = np.random.default_rng(0)
    weights = np.triu(rng.random((40, 40)), 1)
    weights[:isolated] = 0
    result = solve(problem := max_cut(weights + weights.T))
    slopes, change = derivative(problem, result), problem.b * rng.standard_normal(problem.b.size)
    assert slopes.is_unique == (not isolated)
    assert problem.c @ slopes.jvp(b=change).x == pytest.approx(-result.y @ change, rel=1e-4)
    assert slopes.vjp(x=problem.c)["b"] @ change == pytest.approx(-result.y @ change, rel=1e-4)


@pytest.mark.parametrize("kind", ["obstacle", "wide cone", "singular"])
def test_no_dense_matrix_is_formed(kind):
    n, rng = 3600, np.random.default_rng(0)
    if kind == "wide cone":
        problem = LCP(banded(rng, n), rng.standard_normal(n), SecondOrder(n))
    elif kind == "singular":
        problem = BoxLCP(sparse.kron(banded(rng, n // 2), np.ones((2, 2))), np.ones(n), None)
    else:
        problem = gallery.obstacle(60)
    result = solve(problem)
    tracemalloc.start()
    slopes = derivative(problem, result)
    slopes.vjp(x=slopes.jvp(q=np.ones(n)).x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n  # an eighth of a dense matrix
    assert slopes.is_unique == (kind != "singular")


@pytest.mark.parametrize("n", [4, 500])
def test_a_solution_that_is_not_unique_gets_least_squares(n):
    rng = np.random.default_rng(0)
    M = sparse.kron(banded(rng, n // 2), np.ones((2, 2)), "csr")
    problem, change = BoxLCP(M, M @ np.ones(n), None), rng.standard_normal(n)
    slopes = derivative(problem, solve(problem))
    assert (slopes.exists, slopes.is_strictly_complementary) == (False, True)
    assert "not unique" in slopes.message and "not unique" in repr(slopes)
    assert_allclose(slopes.jvp(q=change).x, -np.linalg.pinv(M.toarray(), 1e-10) @ change, atol=1e-4)
    assert_adjoint(slopes, {"q": change}, rng, 1e-5)


@pytest.mark.parametrize("n", [3, 200, 600])
def test_a_repeated_constraint_leaves_x_its_derivative(n):
    """x is the projection of -c on Σx = 1."""
    A = sparse.csr_array(np.ones((2, n)))
    problem = ConicProgram(np.arange(n), A, [1, 1], equalities=2, P=sparse.eye_array(n))
    slopes = derivative(problem, solve(problem))
    assert not slopes.is_unique
    assert_allclose(slopes.jvp(c=np.eye(n)[0]).x, 1 / n - np.eye(n)[0], atol=1e-8)


@pytest.mark.parametrize("method", [None, "mehrotra", "darvay-rigo"])
def test_a_pair_of_zeros_is_reported(method):
    problem = LCP(np.eye(3), [-1, 0, 1])
    slopes = derivative(problem, result := solve(problem, method))
    assert not slopes.exists and "not strictly complementary" in slopes.message
    first, middle, last = slopes.jvp(q=np.ones(3)).x
    assert (first, last) == (-1, 0) and -1 <= middle <= 0
    assert derivative(problem, result, smoothing=1e-4).jvp(q=np.ones(3)).x[1] == pytest.approx(-0.5)


def test_a_sliding_block():
    """r_T = -μ r_N against the motion, whatever μ is, 0 too."""
    for mu in (0.0, 0.3):
        problem = Friction(np.eye(3), [-2, 3, 4], mu)
        slopes = derivative(problem, solve(problem))
        assert slopes.exists
        assert_allclose(slopes.jvp(mu=1).x, [0, -1.2, -1.6], atol=1e-12)


@pytest.mark.parametrize("smoothing", [0, 1e-12])
@pytest.mark.parametrize("far", [np.inf, 1e30, 9])
def test_a_vertex_beside_a_row_with_no_bound(far, smoothing):
    A = np.array([[1.0, 2], [3, 1], [1, 1]])
    problem = ConicProgram([-1, -1], A, [4, 6, far])
    slopes = derivative(problem, solve(problem), smoothing=smoothing)
    assert slopes.exists
    assert_allclose(slopes.jvp(b=[1, 0, 1]).x, np.linalg.solve(A[:2], [1, 0]), atol=1e-9)
    assert_allclose(slopes.vjp(x=[1, 1])["b"], [0.4, 0.2, 0], atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_units_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    (_, data), change = lcp(Orthant(9), rng), rng.standard_normal(9)
    rows, columns = 10 ** rng.uniform(-5, 5, (2, 9))
    plain, other = LCP(**data), LCP(rows[:, None] * data["M"] * columns, rows * data["q"])
    slopes = derivative(other, solve(other))
    assert slopes.exists
    expected = derivative(plain, solve(plain)).jvp(q=change).x
    assert_allclose(columns * slopes.jvp(q=rows * change).x, expected, atol=1e-8)


def test_operators_empty_problems_and_pickled_results():
    problem = LCP(aslinearoperator(2 * np.eye(300)), -np.ones(300))
    result = pickle.loads(pickle.dumps(solve(problem)))
    assert_allclose(derivative(problem, result).jvp(q=np.ones(300)).x, -0.5)
    empty = LCP(np.zeros((0, 0)), [])
    assert derivative(empty, solve(empty)).jvp().x.size == 0


def test_bad_input():
    problem = LCP(np.eye(2), [-1, 1])
    slopes = derivative(problem, result := solve(problem))
    no_interior = ConicProgram([1], [[1], [-1]], [0, 0])
    for error, words, call in [
        (ValueError, "infeasible", lambda: derivative(p := LCP([[0]], [-1]), solve(p))),
        (ValueError, "another problem", lambda: derivative(LCP([[1]], [1]), result)),
        (ValueError, "another problem", lambda: derivative(LCP(np.eye(2), [-2, 1]), result)),
        (ValueError, "smoothing", lambda: derivative(problem, result, smoothing=-1)),
        (TypeError, "problem must", lambda: derivative(result, problem)),
        (TypeError, "result must", lambda: derivative(problem, result.x)),
        (ValueError, "q", lambda: slopes.jvp(q=[1, 2, 3])),
        (ValueError, "M", lambda: slopes.jvp(M=np.eye(3))),
        (ValueError, "q", lambda: slopes.jvp(q=[1, np.nan])),
        (ValueError, "no weight", lambda: slopes.jvp(weight=1)),
        (TypeError, "M, q", lambda: slopes.jvp(c=[1, 2])),
        (ValueError, "s", lambda: slopes.vjp(s=[1])),
        (
            NoInteriorError,
            "inside",
            lambda: derivative(no_interior, solve(no_interior), smoothing=1),
        ),
    ]:
        with pytest.raises(error, match=words):
            call()


@pytest.mark.parametrize("V", [SecondOrder(4), MIXED, SIMPLE[-1]], ids=repr)
def test_a_general_weight(V):
    rng = np.random.default_rng(0)
    build, data = lcp(V, rng)
    assert_derivative(build, data | {"weight": V.random_interior(rng)}, rng)

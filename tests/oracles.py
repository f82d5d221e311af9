"""Checks of answers that share no code with the solvers or the algebras' kernels."""

import numpy as np

from jordan import Orthant, Product, SecondOrder, Symmetric


def project(V, x):
    if isinstance(V, Product):
        pieces = np.split(x, np.cumsum([factor.dim for factor in V.factors]))
        return np.concatenate([x[:0], *map(project, V.factors, pieces)])
    if isinstance(V, Orthant) or V.dim <= 1:
        return np.maximum(x, 0)
    if isinstance(V, SecondOrder):
        t, radius = x[0], np.linalg.norm(x[1:])
        if radius <= abs(t):
            return x * (t > 0)
        return (t + radius) / 2 * np.r_[1, x[1:] / radius]
    if isinstance(V, Symmetric):
        i, j = np.triu_indices(V.n)
        weight, X = np.where(i == j, 1, np.sqrt(2)), np.zeros((V.n, V.n))
        X[i, j] = X[j, i] = x / weight
        values, vectors = np.linalg.eigh(X)
        return ((vectors * np.maximum(values, 0)) @ vectors.T)[i, j] * weight
    return V.project(x)


def size(x):
    return np.abs(x).max(initial=0)


def outside(V, x):
    return size(x - project(V, x))


def natural_residual(problem, x):
    s = problem.M @ x + problem.q
    return size(x - project(problem.cone, x - s)) / (1 + size(problem.q))


def assert_solves(problem, result, tol=1e-6):
    assert result.status == "solved", result.message
    V, x, s = problem.cone, result.x, result.s
    image = problem.Q @ x + problem.R @ s + (problem.F @ result.y if result.y.size else 0)
    scale = 1 + size(problem.q)
    assert size(image - problem.q) <= tol * scale
    assert outside(V, x) <= 1e-12 * size(x) and outside(V, s) <= 1e-12 * size(s)
    if problem.weight is None:
        assert abs(x @ s) <= tol * scale * (1 + size(x))
    else:
        assert size(V.product(x, s) - problem.weight) <= tol * scale


def assert_optimal(program, result, tol=1e-6):
    assert result.status == "solved", result.message
    A, m, x, s, y = program.A, program.equalities, result.x, result.s, result.y
    Px = 0 * x if program.P is None else program.P @ x
    assert size(A @ x + s - program.b) <= tol * (1 + size(program.b))
    assert size(Px + A.T @ y + program.c) <= tol * (1 + size(program.c) + size(Px))
    assert abs(x @ Px + program.c @ x + program.b @ y) <= 10 * tol * (1 + abs(result.objective))
    assert not s[:m].any()
    assert all(outside(program.cone, z[m:]) <= 1e-12 * size(z) for z in (s, y))


def assert_certificate(problem, result, tol=1e-7):
    """Each condition on the ray holds relative to the sizes of the matrix and the ray."""
    u, V = result.certificate, problem.cone

    def terms(A):
        return tol * size(abs(A) @ np.ones(u.size)) * size(u)

    if not hasattr(problem, "c"):
        assert result.status == "infeasible" and problem.q @ u < -0.5
        assert all(outside(V, A.T @ u) <= terms(A.T) for A in (problem.Q, problem.R))
        assert problem.F is None or size(problem.F.T @ u) <= terms(problem.F.T)
    elif result.status == "infeasible":
        assert problem.b @ u < -0.5 and size(problem.A.T @ u) <= terms(problem.A.T)
        assert outside(V, u[problem.equalities :]) <= 1e-12 * size(u)
    else:
        Au, m = problem.A @ u, problem.equalities
        assert result.status == "unbounded" and problem.c @ u < -0.5
        assert max(size(Au[:m]), outside(V, -Au[m:])) <= terms(problem.A)
        assert problem.P is None or size(problem.P @ u) <= terms(problem.P)


def block_sizes(V):
    if isinstance(V, Product):
        return [n for factor in V.factors for n in block_sizes(factor)]
    return [1] * V.dim if isinstance(V, Orthant) else [V.dim]


def by_block(V, z):
    """Each entry replaced by the largest magnitude in its block."""
    sizes = block_sizes(V)
    return np.repeat([size(block) for block in np.split(z, np.cumsum(sizes))[:-1]], sizes)


def assert_row_by_row(problem, result, tol=1e-5, least=0.0):
    """Each equation holds beside its own terms, and each block's gap beside its own sizes.

    `least` is the size of a row whose terms vanish, which only the builder of a problem knows.
    """
    if hasattr(problem, "c"):
        m, x, s, y = problem.equalities, result.x, result.s, result.y
        problem, z = problem.to_schlcp(), [y[m:], s[m:], np.r_[x, y[:m]]]
    else:
        z = [result.x, result.s, result.y]
    V, matrices = problem.cone, [problem.Q, problem.R, problem.F][: 2 + bool(z[2].size)]
    K = np.hstack([A.toarray() if hasattr(A, "toarray") else A for A in matrices])
    peaks = np.r_[by_block(V, z[0]), by_block(V, z[1]), abs(z[2])]
    terms = np.maximum(abs(K) @ peaks + abs(problem.q), least)
    assert (abs(K @ np.concatenate(z) - problem.q) <= tol * terms).all()
    crowding = (abs(K) / np.maximum(terms, 1e-300)[:, None]).max(axis=0, initial=0)
    x, s = (z[i] * by_block(V, crowding[i * V.dim : (i + 1) * V.dim]) for i in (0, 1))
    assert all(abs(block.sum()) <= tol for block in np.split(x * s, np.cumsum(block_sizes(V))))

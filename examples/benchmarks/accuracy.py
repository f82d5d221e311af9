"""One check for every solver's answer. It uses neither the solvers nor the algebras' kernels."""

import numpy as np

from jordan import Orthant, Product, SecondOrder


def factors(cone):
    """(kind, size, coordinates) for each factor, where kind is "l", "q" or "s"."""
    start = 0
    for leaf in cone.leaves() if isinstance(cone, Product) else [cone] * bool(cone.dim):
        kind = "l" if isinstance(leaf, Orthant) else "q" if isinstance(leaf, SecondOrder) else "s"
        yield kind if leaf.dim > 1 else "l", leaf.n, np.arange(start, start + leaf.dim)
        start += leaf.dim


def project(cone, x):
    projected = np.maximum(x, 0)
    for kind, n, where in factors(cone):
        block = x[where]
        if kind == "q":
            t, radius = block[0], np.linalg.norm(block[1:])
            on_boundary = (t + radius) / 2 * np.r_[1, block[1:] / (radius or 1)]
            projected[where] = block * (t > 0) if radius <= abs(t) else on_boundary
        elif kind == "s":
            i, j = np.triu_indices(n)
            weight, X = np.where(i == j, 1, np.sqrt(2)), np.zeros((n, n))
            X[i, j] = X[j, i] = block / weight
            values, vectors = np.linalg.eigh(X)
            projected[where] = ((vectors * np.maximum(values, 0)) @ vectors.T)[i, j] * weight
    return projected


def size(x):
    return np.abs(x).max(initial=0)


def error(problem, answer):
    """For an LCP, the natural residual of x. For a program, the worst KKT error of (x, y).

    Without an optimum the answer is a ray, and its error is that of a certificate.
    """
    if isinstance(answer, str):
        return 0.0
    if not hasattr(problem, "c"):
        x, q = answer, problem.q
        return size(x - project(problem.cone, x - problem.M @ x - q)) / (1 + size(q))
    (x, y), (A, b, c, m) = answer, (problem.A, problem.b, problem.c, problem.equalities)
    Px, Ax, Ay = 0 * x if problem.P is None else problem.P @ x, A @ x, A.T @ y

    def outside(s):
        return max(size(s[:m]), size(project(problem.cone, -s[m:])))

    dual_cone = size(project(problem.cone, -y[m:]))
    optimum = [
        outside(b - Ax) / (1 + size(b)),
        size(Px + Ay + c) / (1 + max(size(c), size(Px))),
        dual_cone / (1 + size(y)),
        abs(x @ Px + c @ x + b @ y) / (1 + abs(x @ Px / 2 + c @ x)),
    ]
    infeasible = max(size(Ay), dual_cone) / -(b @ y) if b @ y < 0 else np.inf
    unbounded = max(outside(-Ax), size(Px)) / -(c @ x) if c @ x < 0 else np.inf
    return max(optimum) if max(optimum) < 0.1 else min(max(optimum), infeasible, unbounded)

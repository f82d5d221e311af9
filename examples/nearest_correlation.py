"""The correlation matrix nearest to a table of estimates that is not semidefinite."""

import numpy as np
from scipy import sparse

from jordan import Symmetric
from solvers import ConicProgram, solve

# 120 assets in four sectors, with 80 returns each, of which a third are missing.
rng, n = np.random.default_rng(0), 120
returns = rng.standard_normal((80, 4)).repeat(n // 4, axis=1) + rng.standard_normal((80, n))
is_known = rng.random(returns.shape) > 1 / 3
known = returns * is_known
squares = (known**2).T @ is_known  # each pair's estimate uses the days that both have
G = known.T @ known / np.sqrt(squares * squares.T)

# Packing keeps the Frobenius norm, so ½‖X - G‖² is ½x'x - g'x plus a constant.
V = Symmetric(n)
identity = sparse.eye_array(V.dim, format="csr")
diagonal = identity[np.flatnonzero(V.identity())]
A, b = sparse.vstack([diagonal, -identity]), np.r_[np.ones(n), np.zeros(V.dim)]
result = solve(ConicProgram(-V.pack(G), A, b, V, equalities=n, P=identity))
X = V.unpack(result.x)
print(f"The estimates have {np.sum(np.linalg.eigvalsh(G) < 0)} negative eigenvalues.")
print(f"No entry moved by more than {np.abs(X - G).max():.2f}; the attempt was {result.attempt}.")

# The check: Dykstra's alternating projections.
Y, correction = G, np.zeros((n, n))
for _ in range(100):
    values, vectors = np.linalg.eigh(Y - correction)
    projected = vectors * np.maximum(values, 0) @ vectors.T
    correction = projected - (Y - correction)
    Y = projected + np.diag(1 - projected.diagonal())
assert result.success and np.abs(X - Y).max() < 1e-6

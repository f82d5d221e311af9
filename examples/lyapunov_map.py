"""A semidefinite LCP whose map is never stored: X ⪰ 0 and S = AX + XA' + Q ⪰ 0, with XS = 0."""

import numpy as np

from jordan import Symmetric
from solvers import LCP, solve

n, rng = 50, np.random.default_rng(0)
A = np.eye(n) + 0.4 * rng.standard_normal((n, n)) / np.sqrt(n)
Q = np.diag(np.linspace(-1, 1, n))

V = Symmetric(n)
result = solve(LCP(V.operator(lambda X: A @ X + X @ A.T), V.pack(Q), V))
X = V.unpack(result.x)
S = A @ X + X @ A.T + Q

print(f"{result.status} with {V.dim} unknowns; X has rank {np.linalg.matrix_rank(X, 1e-7)}")
assert np.linalg.eigvalsh([X, S]).min() > -1e-7 and np.allclose(X @ S, 0, atol=1e-7)

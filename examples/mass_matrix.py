"""A horizontal problem from finite elements: a loaded string over a flat floor.

The height x and the floor's pressure s are both piecewise linear, so s enters through the mass
matrix: Kx - Bs = f. Solving for s would make the matrix dense.
"""

import numpy as np
from scipy import sparse

from solvers import SCHLCP, solve

n, load, ends = 999, 32.0, 1.0
t, h = np.linspace(0, 1, n + 2, retstep=True)
K = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) / h
B = sparse.diags_array([1.0, 4, 1], offsets=[-1, 0, 1], shape=(n, n)) * h / 6
f = np.full(n, -load * h)
f[[0, -1]] += ends / h

result = solve(SCHLCP(K, -B, f))
touches = np.sqrt(2 * ends / load)  # the exact string is a parabola as far as this point
exact = load / 2 * np.maximum(touches - np.minimum(t, 1 - t), 0)[1:-1] ** 2

print(f"{result.status}; the height is off by {abs(result.x - exact).max():.0e}")
assert result.success and np.allclose(result.x, exact, atol=1e-5)

"""An American put by finite differences: one sparse LCP for each step back in time.

x is the option's value above its payoff. Either x = 0 and the holder exercises, or the
Black-Scholes equation holds.
"""

import numpy as np
from scipy import sparse

from solvers import LCP, Workspace

spot, strike, rate, volatility, years = 100.0, 100.0, 0.05, 0.2, 1.0
points, steps = 201, 50

# In the logarithm of the price the coefficients are constant.
log_price, h = np.linspace(-1, 1, points, retstep=True)
payoff = np.maximum(strike - spot * np.exp(log_price), 0)
spread, drift = volatility**2 / (2 * h**2), (rate - volatility**2 / 2) / (2 * h)
stencil = [spread - drift, -2 * spread - rate, spread + drift]
generator = sparse.diags_array(stencil, offsets=[0, 1, 2], shape=(points - 2, points)).tocsr()

# Crank-Nicolson on the inner points. At both ends the value is the payoff.
dt, x = years / steps, np.zeros(points - 2)
half_step = dt / 2 * generator[:, 1:-1]
M = sparse.eye_array(points - 2) - half_step
constant = -dt * generator @ payoff
workspace = Workspace(LCP(M, constant))
for _ in range(steps):
    result = workspace.solve(q=constant - x - half_step @ x)
    assert result.success
    x = result.x
price = np.interp(0, log_price[1:-1], x + payoff[1:-1])

# The check: a binomial tree.
levels = 2000
up, growth = np.exp(volatility * np.sqrt(years / levels)), np.exp(rate * years / levels)
chance = (growth - 1 / up) / (up - 1 / up)
tree = np.zeros(levels + 2)
for level in range(levels, -1, -1):
    held = (chance * tree[1:] + (1 - chance) * tree[:-1]) / growth
    tree = np.maximum(held, strike - spot * up ** np.arange(-level, level + 1, 2))

print(f"Finite differences {price:.3f}, binomial tree {tree[0]:.3f}")
assert abs(price - tree[0]) < 0.01

"""A thousand markets at once: which firms produce, in Cournot's game, as the demand grows.

The price is the demand less the total output. A firm produces until its marginal profit is 0, or
not at all, so the outputs x solve an LCP with M = I + ee' and q = costs - demand.
"""

import numpy as np

from solvers import solve_stack

costs, demands = np.arange(1.0, 9.0), np.linspace(0, 40, 1000)
result = solve_stack(np.eye(8) + 1, costs - demands[:, None])
prices = demands - result.x.sum(axis=1)

print(result)
print("Each firm enters at a demand of", demands[(result.x > 0).argmax(axis=0)].round(1))
assert result.success.all() and np.allclose(result.x, np.maximum(prices[:, None] - costs, 0))

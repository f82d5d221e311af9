"""How the prices of a spatial equilibrium answer a rise in one town's demand.

Towns lie along a road. In each, supply less demand is slope·price - need. Traders carry goods
between neighbours until no trip makes a profit, so the prices and the flows solve an LCP.
"""

import numpy as np

from solvers import LCP, derivative, solve

need = np.array([9.0, 2, 4, 12, 7, 6.2, 1, 10])
slope, freight, towns = np.linspace(0.8, 1.2, 8), 1.5, 8
roads = np.eye(towns, towns - 1, -1) - np.eye(towns, towns - 1)
arrivals = np.hstack([roads, -roads])  # of each flow, eastwards and then westwards
flows = arrivals.shape[1]
M = np.block([[np.diag(slope), arrivals], [-arrivals.T, np.zeros((flows, flows))]])
market = LCP(M, np.r_[-need, np.full(flows, freight)])

result = solve(market)
rates = derivative(market, result)
prices = result.x[:towns]
response = np.array([rates.jvp(q=-unit).x[:towns] for unit in np.eye(towns, towns + flows)])
print("prices:", prices.round(2))
print("their rise for a unit of need in the first town:", response[0].round(2))

# Towns that trade move together, as one market whose slope is the sum of theirs.
trades = result.x[towns:].reshape(2, -1).max(axis=0) > 1e-6
region = np.r_[0, np.cumsum(~trades)]
assert rates.exists
assert np.allclose(response, (region[:, None] == region) / np.bincount(region, slope)[region])

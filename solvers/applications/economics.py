"""Options, markets over time, games and fits to data."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import Array
from solvers.applications.grids import backward, difference, interior, side, stiffness
from solvers.problems import LCP
from solvers.problems.program import ConicProgram
from solvers.support.checks import Matrix

_STRIKE, _INTEREST, _VOLATILITY = 100.0, 0.05, 0.2


def _black_scholes(n: int) -> tuple[Matrix, Array]:
    """r less the generator of the log price, and what it makes of a put's payoff.

    Prices run from e⁻¹ to e⁶ times the strike. At both ends the put is worth its payoff.
    """
    _, h = interior(n + 2, 7.0)
    prices = _STRIKE * np.exp(h * np.arange(1, n + 3) - 1)
    central = (backward(n + 2) - backward(n + 2).T) / (2 * h)
    diffusion = _VOLATILITY**2 / 2
    A = diffusion * stiffness(n + 2, h) - (_INTEREST - diffusion) * central
    A = sparse.csr_array(A + _INTEREST * sparse.eye_array(n + 2))[1:-1]
    return A[:, 1:-1], A @ np.maximum(_STRIKE - prices, 0)


def perpetual_put(n: int) -> LCP:
    """When to use a put that never expires. x is its value above the payoff."""
    return LCP(*_black_scholes(n))


def american_put(n: int) -> LCP:
    """A put with a year to run, with all its implicit time steps in one problem."""
    steps = max(2, side(n) // 4)
    A, q = _black_scholes(points := max(2, n // steps))
    M = sparse.kron(steps * backward(steps), sparse.eye_array(points))
    return LCP(M + sparse.kron(sparse.eye_array(steps), A), np.tile(q, steps))


def extraction(n: int) -> LCP:
    """Hotelling's market for 120,000 tonnes of ore over 50 years.

    x has each period's sales, and last the rent of a tonne in the ground. Ore is sold where the
    discounted price, less its cost, equals that rent.
    """
    t, h = interior(periods := max(2, n - 1), 50.0)
    discount, ones = np.exp(-_INTEREST * t), np.ones((periods, 1))
    slopes = sparse.diags_array(0.01 * discount / h)
    M = sparse.block_array([[slopes, ones], [-ones.T, None]], format="csr")
    return LCP(M, np.append(-discount * (100 - 20), 120_000))


def storage(n: int) -> ConicProgram:
    """A reservoir of 4000 MWh trades each hour, at up to 500 MW, and its trades move the price.

    x is the energy that it holds after each hour. It starts empty.
    """
    hours, rng = np.arange(n), np.random.default_rng(0)
    prices = 60 + 25 * np.sin(2 * np.pi * hours / 24) + 15 * np.sin(2 * np.pi * hours / 168)
    prices += 5 * rng.standard_normal(n)
    bought = backward(n)
    G, h = sparse.vstack([bought, -bought]), np.full(2 * n, 500.0)
    return ConicProgram.from_qp(0.02 * bought.T @ bought, prices @ bought, G, h, lb=0, ub=4000)


def network_game(n: int) -> LCP:
    """Firms along a road each choose an output x, and lose sales to their two neighbours.

    s is a firm's marginal loss. The neighbour nearer to town does it more harm.
    """
    rng = np.random.default_rng(0)
    rivals = 1.3 * sparse.eye_array(n, k=-1) + 0.7 * sparse.eye_array(n, k=1)
    return LCP(0.05 * (2 * sparse.eye_array(n) + rivals), rng.uniform(20, 90, n) - 80)


def _growth(n: int) -> Array:
    """Noisy weights in grams, along a curve that rises ever faster."""
    t, _ = interior(n, 1.0)
    return 3000 + 9000 * t**2 + 400 * np.random.default_rng(0).standard_normal(n)


def isotonic_fit(n: int) -> ConicProgram:
    """The rising sequence x that is nearest to the data."""
    G = -difference(n)[1:n]
    return ConicProgram.from_qp(sparse.eye_array(n), -_growth(n), G, np.zeros(n - 1))


def convex_fit(n: int) -> ConicProgram:
    """The convex curves that are nearest to the data, for each of √n groups of equal size."""
    m = side(n) + 1
    G = sparse.kron(sparse.eye_array(m), stiffness(m, 1.0)[1:-1])
    data = _growth(m * m).reshape(m, m).T.ravel()
    return ConicProgram.from_qp(sparse.eye_array(m * m), -data, G, np.zeros(G.shape[0]))

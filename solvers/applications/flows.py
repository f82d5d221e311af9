"""Flows of water, oil, work and cars."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import Array
from solvers.applications.grids import backward, difference, interior, on_grid, side, stiffness
from solvers.problems import LCP, SCHLCP
from solvers.problems.box import BoxLCP

_VISCOSITY, _SPEED, _CLEARANCE, _RADIUS = 0.03, 8.0, 5e-5, 0.04  # of a journal bearing, in SI units
_ECCENTRICITY = 0.7


def dam(n: int) -> LCP:
    """Water of depths 24 m and 4 m seeps through a dam that is 16 m thick.

    x is Baiocchi's integral of the pressure head. It is 0 in dry soil, and Δx = 1 elsewhere.
    """
    upstream, downstream, thickness, m = 24.0, 4.0, 16.0, side(n)
    (across, h), (height, k) = interior(m, thickness), interior(m, upstream)
    edges = np.zeros((m, m))
    edges[0] += (upstream - height) ** 2 / 2 / h**2
    edges[-1] += np.maximum(downstream - height, 0) ** 2 / 2 / h**2
    edges[:, 0] += (upstream**2 + (downstream**2 - upstream**2) * across / thickness) / 2 / k**2
    return LCP(on_grid(stiffness(m, h), stiffness(m, k)), 1 - edges.ravel())


def plume(n: int) -> BoxLCP:
    """Salt from an outfall drifts down a channel, and settles where it reaches 2 kg/m³.

    x is its concentration. Bacteria take it up at a fixed rate wherever any is left.
    """
    diffusion, current, uptake, m = 0.5, 0.4, 2e-4, side(n)
    (along, h), (across, k) = interior(m, 2000.0), interior(m, 200.0)
    downstream = diffusion * stiffness(m, h) + current * backward(m) / h
    source = 0.02 * np.exp(-np.add.outer(((along - 300) / 100) ** 2, ((across - 80) / 20) ** 2))
    return BoxLCP(on_grid(downstream, diffusion * stiffness(m, k)), uptake - source.ravel(), 0, 2)


def _film(n: int) -> tuple[Array, float]:
    """The oil's thickness in the n + 1 gaps round the shaft, and their length."""
    angles = 2 * np.pi * (np.arange(n + 1) + 0.5) / (n + 1)
    return _CLEARANCE * (1 + _ECCENTRICITY * np.cos(angles)), 2 * np.pi * _RADIUS / (n + 1)


def bearing(n: int) -> LCP:
    """The oil pressure x in a journal bearing, by Reynolds's equation. The film cannot pull."""
    film, h = _film(m := side(n))
    _, k = interior(m, 0.06)
    conductance = film**3 / (12 * _VISCOSITY)
    at_nodes = sparse.diags_array((conductance[1:] + conductance[:-1]) / 2)
    K = sparse.kron(stiffness(m, h, conductance), sparse.eye_array(m))
    K += sparse.kron(at_nodes, stiffness(m, k))
    return LCP(K, np.repeat(_SPEED / 2 * np.diff(film) / h, m))


def cavitation(n: int) -> SCHLCP:
    """A long bearing whose oil is conserved, fed at 2 bar. It is not monotone.

    x is the pressure, and s the share of the gap that is empty. The flow through each gap is
    (U/2) h (1 - s) - h³x'/(12η), and is the same in all.
    """
    film, h = _film(n)
    conductance, supply = film**3 / (12 * _VISCOSITY), np.zeros(n)
    supply[[0, -1]] = 2e5 * conductance[[0, -1]] / h**2
    carried = _SPEED / 2 / h * backward(n) @ sparse.diags_array(film[1:])
    q = supply - _SPEED / 2 * np.diff(film) / h
    return SCHLCP(stiffness(n, h, conductance), -carried, q)


def queue(n: int) -> LCP:
    """The work x that waits at a server, in seconds, through a day with two rush hours.

    s is the idle time, so xₜ = xₜ₋₁ + arrivals - service + sₜ, as in Lindley's recursion.
    """
    t, h = interior(n, 86400.0)
    rush = np.exp(-(((t - 30000) / 5000) ** 2)) + np.exp(-(((t - 62000) / 8000) ** 2))
    return LCP(backward(n), h * (1 - (0.6 + 0.8 * rush)))


def traffic(n: int) -> SCHLCP:
    """Wardrop's equilibrium on a grid of one-way streets, with 5000 cars an hour across it.

    x is each street's flow, y each junction's time to the far corner in minutes, and s the time
    lost by taking the street. A street takes longer the more cars it has.
    """
    m, rng = side(n // 3), np.random.default_rng(0)
    line, same = -difference(m)[1:m], sparse.eye_array(m)
    incidence = sparse.vstack([sparse.kron(line, same), sparse.kron(same, line)], "csr")[:, :-1]
    streets, junctions = incidence.shape
    free_flow = rng.uniform(10, 30, streets) / m
    delays = sparse.diags_array(free_flow / rng.uniform(1000, 3000, streets) * m)
    Q = sparse.vstack([delays, incidence.T])
    F = sparse.vstack([-incidence, sparse.csr_array((junctions, junctions))])
    q = np.r_[-free_flow, 5000.0, np.zeros(junctions - 1)]
    return SCHLCP(Q, -sparse.eye_array(streets + junctions, streets), q, F=F)

"""Elastic and plastic bodies, in SI units."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan import Product, SecondOrder
from solvers.applications.grids import backward, interior, on_grid, side, stiffness
from solvers.problems import LCP
from solvers.problems.box import BoxLCP


def string(n: int) -> LCP:
    """A cable of 20 m sags on to a floor 0.5 m below its ends. x is its height over the floor.

    The floor's force is s = -T x'' + w, with the tension T and the weight w for each metre.
    """
    tension, weight, height = 400.0, 16.0, 0.5
    K = tension * stiffness(n, interior(n, 20.0)[1])
    return LCP(K, weight - K @ np.full(n, height))


def membrane(n: int) -> LCP:
    """A foil of 2 m by 2 m is stretched over a ball. x is its clearance, and s the pressure."""
    t, h = interior(m := side(n), 2.0)
    K = 5e3 * on_grid(stiffness(m, h), stiffness(m, h))
    ball = 0.1 - np.add.outer((t - 0.9) ** 2, (t - 1.2) ** 2).ravel() / 2
    return LCP(K, K @ ball + 20.0)


def plate(n: int) -> LCP:
    """A loaded steel plate of 3 m by 3 m rests on its edges, 5 mm above the ground.

    x is its clearance, and the ground's pressure is s = D Δ²x + p.
    """
    rigidity, load, height = 1.9e4, 2e4, 5e-3
    _, h = interior(m := side(n), 3.0)
    laplacian = on_grid(stiffness(m, h), stiffness(m, h))
    K = rigidity * laplacian @ laplacian
    return LCP(K, load - K @ np.full(m * m, height))


def torsion(n: int) -> BoxLCP:
    """A twisted steel bar of square section. x is Prandtl's stress function.

    Where the steel is elastic, -Δx = 2Gθ. It yields where |x| is k times the distance to the edge.
    """
    shear_modulus, twist, yield_stress, width = 8e10, 0.1, 1.5e8, 0.1
    t, h = interior(m := side(n), width)
    distance = np.minimum(t, width - t)
    limit = yield_stress * np.minimum.outer(distance, distance).ravel()
    K = on_grid(stiffness(m, h), stiffness(m, h))
    return BoxLCP(K, np.full(m * m, -2 * shear_modulus * twist), -limit, limit)


def punch(n: int) -> BoxLCP:
    """A roller is pressed 0.1 mm into a block that is glued to its base, in plane strain.

    x holds the displacements, sideways and then downwards, of bilinear finite elements. Only the
    top row is bounded, and s is the roller's force there.
    """
    shear, lame, width, radius, depth = 8e10, 1.2e11, 0.1, 0.5, 1e-4
    t, h = interior(m := side(n // 2), width)
    # Along one line: the integrals of φ'φ', φφ and φ'φ. The top node has half an element.
    ends = np.r_[0.5, np.ones(m - 1)]
    above, below = sparse.eye_array(m, k=1), sparse.eye_array(m, k=-1)
    lines = []
    for own in (ends, np.ones(m)):
        slopes = (sparse.diags_array(2 * own) - above - below) / h
        masses = (sparse.diags_array(4 * own) + above + below) * h / 6
        lines.append((slopes, masses, (below - above) / 2 + sparse.diags_array(own - 1)))
    (Kz, Mz, Cz), (Kx, Mx, Cx) = lines
    xx, zz, xz = sparse.kron(Mz, Kx), sparse.kron(Kz, Mx), sparse.kron(Cz.T, Cx)
    coupling, stretch = lame * xz + shear * xz.T, lame + 2 * shear
    blocks = [[stretch * xx + shear * zz, coupling], [coupling.T, stretch * zz + shear * xx]]
    lower = np.full(2 * m * m, -np.inf)
    lower[m * m : m * m + m] = depth - (t - width / 2) ** 2 / (2 * radius)
    return BoxLCP(sparse.block_array(blocks, format="csr"), np.zeros(2 * m * m), lower)


def plastic_layers(n: int) -> LCP:
    """A column of soil is sheared in a direction that turns with depth, and yields after von Mises.

    Each layer has a second-order cone. x = (λ, p) is its plastic strain, with λ ≥ ‖p‖, and
    s = (k + Hλ, -τ) has its strength and its stress. The term in p'' spreads a shear band.
    """
    strength, hardening, spreading = 2e4, 1e5, 1e6
    z, h = interior(m := max(2, n // 3), 10.0)
    stress = 4e3 * z * np.array([np.cos(z / 4), np.sin(z / 4)])
    line = hardening * sparse.eye_array(m) + spreading * backward(m).T @ backward(m) / h**2
    q = np.column_stack([np.full(m, strength), *-stress]).ravel()
    return LCP(sparse.kron(line, np.eye(3), "csr"), q, Product(*[SecondOrder(3)] * m))

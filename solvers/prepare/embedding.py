"""A problem of twice the size and the same handicap, with a known point on its central path.

Let (a, b, y) meet the problem's equations. The embedding has a second pair (u, w) in the cone, with

    x = a + αu,    s = b + βu,    w = c - (βa + αb + αβu),

for numbers α ≥ 0 and β > 0 in each block. u lifts x and s into the cone, and c bounds them. In each
block ⟨Δx, Δs⟩ + ⟨Δu, Δw⟩ = ⟨Δa, Δb⟩, so a P*(κ) problem stays so. If it has a solution within the
bound, every solution of the embedding has u = 0. An LCP takes α = 0 and β = 1, and stays an LCP.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra, Product
from jordan.arrays import Array, largest
from jordan.blas import dot, matvec
from solvers.prepare.equilibration import Scaling
from solvers.problems import LCP, SCHLCP, Point, unchecked
from solvers.structure.transform import Transform
from solvers.support.checks import Matrix
from solvers.support.matrices import is_dense, scaled


@dataclass(frozen=True, eq=False)
class Embedding(Transform):
    problem: SCHLCP
    start: Point

    def to_user(self, point: Point) -> Point:
        """It is in the cone, and misses the equations in proportion to u."""
        n = point.x.size // 2
        return Point(point.x[:n], point.s[:n], point.y)

    def pressure(self, point: Point) -> float:
        """c over w, on average. It grows without end if the bound keeps u from vanishing."""
        n = point.x.size // 2
        u, w, c = point.x[n:], point.s[n:], self.problem.q[self.problem.q.size - n :]
        return dot(u, c) / dot(u, w)


def embedded_lcp(problem: LCP, scaling: Scaling, size: float) -> Embedding:
    """The bound on x is about twice `size`, once x and s have the same units."""
    V, n, unit = problem.cone, problem.q.size, size * np.sqrt(scaling.x / scaling.s)
    x = unit * V.identity()
    b = matvec(problem.M, x) + problem.q
    mu = max(2 * _radius(V, unit * b), size**2)
    s = mu / unit * V.identity()
    w, eye = mu * V.inverse(s - b), sparse.eye_array(n)
    M = _joined([[problem.M, eye], [-eye, None]])
    larger = unchecked(LCP, M=M, q=np.r_[problem.q, x + w], F=None, **_doubled(problem))
    return Embedding(larger, Point(np.r_[x, s - b], np.r_[s, w], np.zeros(0)))


def embedded_schlcp(problem: SCHLCP, scaling: Scaling, size: float, feasible: Point) -> Embedding:
    """`feasible` meets the equations, but need not be in the cone."""
    V, (a, b, y), rows = problem.cone, feasible, np.ones(problem.q.size)
    alpha = np.sqrt(scaling.x / scaling.s)
    beta = 1 / alpha
    a, b = a / alpha, b / beta
    root = max(3 * _radius(V, a), 3 * _radius(V, b), size)
    mean = V.apply(lambda t: np.hypot(t / 2, root), a - b)
    x, s, u = mean + (a - b) / 2, mean - (a - b) / 2, mean - (a + b) / 2
    w, eye = root**2 * V.inverse(u), sparse.eye_array(V.dim)
    lift = scaled(problem.Q, rows, alpha) + scaled(problem.R, rows, beta)
    F = problem.F
    larger = unchecked(
        SCHLCP,
        Q=_joined([[problem.Q, -lift], [sparse.diags_array(beta), -eye]]),
        R=_joined([[problem.R, None], [sparse.diags_array(alpha), eye]]),
        F=_joined([[F], [sparse.csr_array((V.dim, y.size))]]) if y.size else None,
        q=np.r_[problem.q, x + s - u + w],
        **_doubled(problem),
    )
    return Embedding(larger, Point(np.r_[alpha * x, u], np.r_[beta * s, w], y))


def _radius(V: JordanAlgebra, x: Array) -> float:
    return largest(V.eigenvalues(x))


def usual_gap(problem: SCHLCP, scaling: Scaling) -> float:
    """The product of x and s where both are as large as the data."""
    return max(
        largest(scaling.x * scaling.s), 0 if problem.weight is None else largest(problem.weight)
    )


def _doubled(problem: SCHLCP) -> dict[str, object]:
    weight = None if problem.weight is None else np.r_[problem.weight, 0 * problem.weight]
    return {"cone": Product(problem.cone, problem.cone), "weight": weight}


def _joined(blocks: list[list[Matrix]]) -> Matrix:
    parts = [[None if A is None else sparse.coo_array(A) for A in row] for row in blocks]
    matrix = sparse.block_array(parts, format="csr")
    return matrix.toarray() if is_dense(blocks[0][0]) else matrix

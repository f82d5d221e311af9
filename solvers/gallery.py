"""Named problems, and seeded generators with known solutions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra, Orthant, Symmetric
from jordan.arrays import Array, whole_number
from solvers.problems import LCP, SCHLCP, trace_weights
from solvers.support.checks import finite_matrix, finite_vector, number
from solvers.support.matrices import dense

__all__ = [
    "chi_problem",
    "csizmadia",
    "fathi",
    "fisher_market",
    "lyapunov",
    "murty",
    "obstacle",
    "random_monotone",
    "random_sufficient",
    "stein",
    "two_sided",
]

Generated = tuple[SCHLCP, tuple[Array, Array]]


def csizmadia(n: int, *, alternating: bool = False) -> LCP:
    """Ones on the diagonal and -1 below: a P-matrix whose handicap grows like 4ⁿ.

    By default q = e - Me, so that x = s = e is on the central path and x = 0 is the solution. With
    `alternating`, the solution is x = (1, 0, 1, 0, ...) and s = e - x.

    >>> csizmadia(3).q
    array([0., 1., 2.])
    """
    M = 2 * np.eye(whole_number(n, "n")) - np.tri(n)
    x = 1.0 - np.arange(n) % 2 if alternating else np.ones(n)
    return LCP(M, (1 - x if alternating else x) - M @ x)


def murty(n: int) -> LCP:
    """Ones on the diagonal, 2 above and q = -e. The solution is the last unit vector.

    >>> murty(2).M
    array([[1., 2.],
           [0., 1.]])
    """
    return LCP(2 * np.tri(whole_number(n, "n")).T - np.eye(n), -np.ones(n))


def fathi(n: int) -> LCP:
    """M = U'U for Murty's U, and q = -e. The solution is the first unit vector.

    >>> fathi(3).M[2]
    array([2., 6., 9.])
    """
    U = murty(n).M
    return LCP(U.T @ U, -np.ones(n))


def chi_problem(number: int, n: int = 7, seed: Any = 0) -> LCP:
    """Weighted problem 1, 2 or 3 of Chi, Yang and Chen (2024); x = s = e is feasible in each.

    Problem 1 has size 7, and the weight that its printed solution implies. Problems 2 and 3 have
    Murty's and Fathi's matrices and a weight that is uniform on (0, 1).

    >>> chi_problem(2, n=3).q
    array([-4., -2.,  0.])
    """
    if number == 1:
        M = np.array(_CHI_MATRIX, dtype=float)
        weight = np.prod(_CHI_SOLUTION, axis=0)
    elif number in (2, 3):
        M = (murty if number == 2 else fathi)(n).M
        weight = np.random.default_rng(seed).random(n)
    else:
        raise ValueError(f"number must be 1, 2 or 3, not {number!r}")
    return LCP(M, 1 - M.sum(axis=1), weight=weight)


_CHI_MATRIX = [
    [1, -2, -3, -1, 1, -1, 2],
    [1, 1, 5, -1, 1, -1, -1],
    [3, -3, 0, -3, 3, -3, 3],
    [-1, 2, 3, 1, -1, 1, -2],
    [2, -4, -6, -2, 2, -2, 4],
    [-1, 2, 3, 1, -1, 1, -2],
    [-1, -1, -5, 1, -1, 1, 10],
]
_CHI_SOLUTION = [
    [0.0400475, 0.8990355, 0.9055148, 0.0819724, 0.8008115, 0.9564732, 0.8776278],
    [1.0430535, 0.3513950, 0.3430169, 0.9569464, 1.0861070, 0.9569464, 0.5472554],
]


def fisher_market(utilities: Any, budgets: Any) -> SCHLCP:
    """The equilibrium of buyers with linear utilities and one unit of each good.

    `utilities[i, j]` is the worth of good j to buyer i. In a solution, x holds each buyer's
    utility and then the allocation by rows; y holds each buyer's cost of a unit of utility and
    then the prices.

    >>> from solvers import solve
    >>> solve(fisher_market([[2, 1], [1, 2]], [3, 4])).y[2:].round(6)
    array([3., 4.])
    """
    budgets = finite_vector(budgets, "budgets")
    U = dense(finite_matrix(utilities, "utilities", budgets.size, None))
    if (U < 0).any() or not U.any(axis=1).all() or not (budgets > 0).all():
        raise ValueError(
            "budgets must be positive, and each row of utilities nonnegative and not 0"
        )
    buyers, goods = U.shape
    A = sparse.block_array(
        [
            [sparse.eye_array(buyers), -sparse.block_diag(list(U[:, None, :]))],
            [None, sparse.hstack([sparse.eye_array(goods)] * buyers)],
        ]
    )
    # Ax = b and s = A'y: the optimality conditions of Eisenberg and Gale's program.
    m, n = A.shape
    Q, F = sparse.vstack([A, sparse.csr_array((n, n))]), sparse.vstack([0 * A @ A.T, -A.T])
    q, weight = np.r_[np.zeros(buyers), np.ones(goods), np.zeros(n)], np.r_[budgets, 0 * U.ravel()]
    return SCHLCP(Q, sparse.eye_array(m + n, n, k=-m), q, F=F, weight=weight)


def obstacle(n: int) -> LCP:
    """A loaded membrane over a dome, on an n × n grid of the unit square; x is the clearance.

    >>> obstacle(3).M.shape
    (9, 9)
    """
    h = 1 / (whole_number(n, "n", 1) + 1)
    line = (2 * sparse.eye_array(n) - sparse.eye_array(n, k=1) - sparse.eye_array(n, k=-1)) / h**2
    laplacian = sparse.kronsum(line, line)
    squares = (h * np.arange(1, n + 1) - 0.5) ** 2
    dome = 0.2 - 2 * np.add.outer(squares, squares).ravel()
    return LCP(laplacian, laplacian @ dome + 1)


def lyapunov(A: Any, Q: Any = None, seed: Any = 0) -> LCP:
    """The semidefinite LCP with S = AX + XA' + Q, whose map is an operator.

    It has one solution for every symmetric Q if A + A' is positive definite. A whole number for A
    is the order of a random such matrix, and Q is random if it is left out.

    >>> from solvers import solve
    >>> problem = lyapunov([[1, 0], [0, 2]], [[-2, 0], [0, 1]])
    >>> problem.cone.unpack(solve(problem).x).round(6) + 0
    array([[1., 0.],
           [0., 0.]])
    """
    return _semidefinite(_lyapunov_map, A, Q, seed, shift=1.0)


def stein(A: Any, Q: Any = None, seed: Any = 0) -> LCP:
    """As `lyapunov`, with S = X - AXA' + Q. It is strictly monotone if A's norm is below 1.

    >>> stein(3).cone
    Symmetric(3)
    """
    return _semidefinite(_stein_map, A, Q, seed, shift=0.0)


def two_sided(A: Any, Q: Any = None, seed: Any = 0) -> LCP:
    """As `lyapunov`, with S = AXA' + Q. It has one solution if A + A' is definite.

    >>> two_sided([[2]], [[-4]]).M
    array([[4.]])
    """
    return _semidefinite(_two_sided_map, A, Q, seed, shift=1.5)


def _lyapunov_map(A: Array, X: Array) -> Array:
    half: Array = A @ X
    return half + half.T


def _stein_map(A: Array, X: Array) -> Array:
    return X - _two_sided_map(A, X)


def _two_sided_map(A: Array, X: Array) -> Array:
    return A @ X @ A.T


def _semidefinite(
    f: Callable[[Array, Array], Array], A: Any, Q: Any, seed: Any, shift: float
) -> LCP:
    rng = np.random.default_rng(seed)
    if np.ndim(A) == 0 and not sparse.issparse(A):
        A = rng.standard_normal((n := whole_number(A, "A", 1), n))
        A = shift * np.eye(n) + 0.8 * A / np.linalg.norm(A, 2)
    A = dense(finite_matrix(A, "A", None, None))
    if len(A) != len(A.T):
        raise ValueError(f"A must be square, but has shape {A.shape}")
    V = Symmetric(len(A))
    q = V.random(rng) if Q is None else V.pack(finite_matrix(Q, "Q", *A.shape))
    return LCP(V.operator(partial(f, A), partial(f, A.T)), q, V)


def random_monotone(
    cone: JordanAlgebra | int, seed: Any = 0, *, horizontal: bool = False
) -> Generated:
    """A problem that is monotone in the trace inner product, and its only solution (x, s).

    >>> problem, (x, s) = random_monotone(4)
    >>> np.allclose(problem.M @ x + problem.q, s), float(x @ s)
    (True, 0.0)
    """
    return random_sufficient(cone, 0.0, seed, horizontal=horizontal)


def random_sufficient(
    cone: JordanAlgebra | int, kappa: float = 1.0, seed: Any = 0, *, horizontal: bool = False
) -> Generated:
    """A Cartesian P*(κ) problem and its only solution (x, s). `kappa` bounds the handicap above.

    It is a strictly monotone matrix whose blocks of rows are scaled by factors from 1 to 1 + 4κ.
    With κ ≥ 1/4 and several blocks it is almost always not monotone. `horizontal` mixes the rows.

    >>> problem, _ = random_sufficient(6, kappa=2)
    >>> bool(np.linalg.eigvalsh(problem.M + problem.M.T).min() < 0)
    True
    """
    V = cone if isinstance(cone, JordanAlgebra) else Orthant(whole_number(cone, "cone"))
    rng, n, blocks = np.random.default_rng(seed), V.dim, V.blocks
    B, S = rng.standard_normal((2, n, n)) / np.sqrt(n or 1)
    M = 0.2 * B @ B.T + 0.05 * np.eye(n) + S - S.T
    stretch = 1 + 4 * number(kappa, "kappa", 0, closed=True)
    factors = blocks.spread(stretch ** rng.permutation(np.linspace(0, 1, blocks.count)))
    M *= (factors / trace_weights(V))[:, None]

    z = V.apply(lambda t: rng.choice([-1, 1], t.size) * rng.uniform(0.5, 2, t.size), V.random(rng))
    x, s = V.project(z), V.project(-z)
    if not horizontal:
        return LCP(M, s - M @ x, V), (x, s)
    T = np.linalg.qr(rng.standard_normal((n, n)))[0]
    return SCHLCP(-T @ M, T, T @ (s - M @ x), V), (x, s)

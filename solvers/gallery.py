"""Named test problems, and seeded generators of problems with known solutions.

In the docstrings here, e is the vector of ones. The handicap κ measures how far a problem is from
monotone, which is κ = 0; see `solvers.handicap_lower_bound`.

Examples
--------
>>> from solvers import gallery, solve
>>> solve(gallery.murty(3)).x
array([0., 0., 1.])
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra, Orthant, Symmetric
from jordan.arrays import Array, whole_number
from jordan.hypercomplex import require_self_adjoint
from solvers.applications import FAMILIES
from solvers.problems import LCP, SCHLCP, Problem, trace_weights
from solvers.structure.simple_parts import simple_parts
from solvers.support.checks import finite_matrix, finite_vector, number
from solvers.support.matrices import dense

__all__ = [
    "application",
    "applications",
    "chi_problem",
    "csizmadia",
    "fathi",
    "fisher_market",
    "lyapunov",
    "murty",
    "obstacle",
    "random_handicapped",
    "random_monotone",
    "random_sufficient",
    "stein",
    "two_sided",
]

Generated = tuple[SCHLCP, tuple[Array, Array]]


def applications() -> dict[str, str]:
    """List the problems that `application` builds.

    Returns
    -------
    dict of str to str
        For each name, what the problem is and what its variables mean.

    Examples
    --------
    >>> print(applications()["queue"].splitlines()[0])
    The work x that waits at a server, in seconds, through a day with two rush hours.
    """
    return {name: inspect.getdoc(family) or "" for name, family in FAMILIES.items()}


def application(name: str, size: int) -> Problem:
    """Build a problem from physics or economics, in its natural units and at any size.

    These are the test bed of the default method: cables, membranes and plates, contact and
    plasticity, seepage and lubrication, queues and traffic, options, markets and fits to data.

    Parameters
    ----------
    name : str
        One of the names in `applications`.
    size : int
        The number of unknowns that is wanted, at least 12. The problem comes as near to it as its
        grid allows.

    Returns
    -------
    LCP, SCHLCP, BoxLCP or ConicProgram
        The problem, with sparse matrices.

    Raises
    ------
    TypeError
        If `size` is not an integer.
    ValueError
        If `name` is unknown, or `size` is below 12.

    Examples
    --------
    >>> from solvers import solve
    >>> heights = solve(application("string", 199)).x
    >>> int((heights < 1e-6).sum())  # the middle half of the cable lies on the floor
    101
    """
    if not (isinstance(name, str) and name in FAMILIES):
        raise ValueError(f"name must be one of {', '.join(FAMILIES)}, not {name!r}")
    return FAMILIES[name](whole_number(size, "size", 12))


def csizmadia(n: int, *, alternating: bool = False) -> LCP:
    """Build Csizmadia's LCP, whose handicap grows exponentially with its size.

    M has ones on the diagonal and -1 everywhere below it. All its principal minors are positive, so
    the problem has exactly one solution. But its handicap, which measures how far it is from
    monotone, grows like 4ⁿ, and that makes it hard for interior-point methods.

    Parameters
    ----------
    n : int
        The number of variables.
    alternating : bool, default False
        Which q to use. By default q = e - Me, where e is the vector of ones, so that x = s = e is
        on the central path and x = 0 is the solution. If true, the solution is x = (1, 0, 1, 0,
        ...) and s = e - x.

    Returns
    -------
    LCP
        The problem, over the orthant.

    Raises
    ------
    TypeError
        If `n` is not an integer.
    ValueError
        If `n` is negative.

    Examples
    --------
    >>> csizmadia(3).q
    array([0., 1., 2.])
    """
    M = 2 * np.eye(whole_number(n, "n")) - np.tri(n)
    x = 1.0 - np.arange(n) % 2 if alternating else np.ones(n)
    return LCP(M, (1 - x if alternating else x) - M @ x)


def murty(n: int) -> LCP:
    """Build Murty's LCP, a classical hard case for pivoting methods.

    M has ones on the diagonal and 2 everywhere above it, and every entry of q is -1. The solution
    is the last unit vector.

    Parameters
    ----------
    n : int
        The number of variables.

    Returns
    -------
    LCP
        The problem, over the orthant.

    Raises
    ------
    TypeError
        If `n` is not an integer.
    ValueError
        If `n` is negative.

    Examples
    --------
    >>> murty(2).M
    array([[1., 2.],
           [0., 1.]])
    """
    return LCP(2 * np.tri(whole_number(n, "n")).T - np.eye(n), -np.ones(n))


def fathi(n: int) -> LCP:
    """Build Fathi's LCP, a hard case for pivoting whose matrix is positive definite.

    M is U'U, where U is the matrix of `murty`, and every entry of q is -1. The solution is the
    first unit vector.

    Parameters
    ----------
    n : int
        The number of variables.

    Returns
    -------
    LCP
        The problem, over the orthant.

    Raises
    ------
    TypeError
        If `n` is not an integer.
    ValueError
        If `n` is negative.

    Examples
    --------
    >>> fathi(3).M[2]
    array([2., 6., 9.])
    """
    U = murty(n).M
    return LCP(U.T @ U, -np.ones(n))


def chi_problem(number: int, n: int = 7, seed: Any = 0) -> LCP:
    """Build one of the three weighted LCPs on which Chi, Yang and Chen test their method.

    A weighted problem asks for xᵢsᵢ = weightᵢ in place of 0. In each of these, the point at which x
    and s are all ones is feasible.

    Parameters
    ----------
    number : {1, 2, 3}
        Which problem. Problem 1 has a fixed matrix of size 7. The paper does not print its weight,
        so this is the one that its printed solution implies. Problems 2 and 3 have the matrices of
        `murty` and `fathi`, and random weights that are uniform between 0 and 1.
    n : int, default 7
        The number of variables in problems 2 and 3.
    seed : int, numpy.random.Generator or None, default 0
        The seed for the weights of problems 2 and 3.

    Returns
    -------
    LCP
        The problem, over the orthant and with a weight.

    Raises
    ------
    ValueError
        If `number` is not 1, 2 or 3, or if `n` is used and is negative.
    TypeError
        If `n` is used and is not an integer.

    References
    ----------
    Chi, X., Yang, Y. and Chen, J.-S. (2024). Complexity analysis of a predictor-corrector
    interior-point algorithm for P*(κ)-weighted linear complementarity problems.

    Examples
    --------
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
    """Build the weighted problem whose solution is the equilibrium of a Fisher market.

    Buyers with fixed budgets and linear utilities share one unit of each good. At the equilibrium
    prices, each buyer spends the whole budget on the goods that give the most utility for the
    money, and every good is sold. The problem is the optimality conditions of Eisenberg and Gale's
    convex program.

    Parameters
    ----------
    utilities : array_like, shape (buyers, goods)
        `utilities[i, j]` is the worth of one unit of good j to buyer i.
    budgets : array_like, shape (buyers,)
        The money that each buyer has.

    Returns
    -------
    SCHLCP
        The problem. In a solution, x holds each buyer's utility and then the allocation, buyer by
        buyer. y holds each buyer's cost of a unit of utility and then the prices.

    Raises
    ------
    ValueError
        If the shapes do not fit, an entry is not finite, a budget is not positive, a utility is
        negative, or some buyer values no good.
    TypeError
        If an array holds anything but real numbers.

    Examples
    --------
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
    """Build the sparse LCP of a loaded membrane that is stretched over a dome.

    The membrane is fixed at the edge of the unit square, and a uniform load presses it on the dome.
    M is the five-point Laplacian, which is positive definite. In a solution, x is the clearance
    above the dome at each grid point, and s is the contact pressure.

    Parameters
    ----------
    n : int
        The number of interior grid points along each side, at least 1.

    Returns
    -------
    LCP
        The problem, with n² variables over the orthant.

    Raises
    ------
    TypeError
        If `n` is not an integer.
    ValueError
        If `n` is below 1.

    Examples
    --------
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
    """Build the semidefinite LCP of the Lyapunov map, S = AX + XA' + Q.

    The problem is to find positive semidefinite X and S with XS = 0. It has exactly one solution
    for every symmetric Q if A + A' is positive definite.

    Parameters
    ----------
    A : array_like or int
        A square matrix, or the order of a random one that meets the condition above.
    Q : array_like, optional
        A symmetric matrix of the same order. By default it is random.
    seed : int, numpy.random.Generator or None, default 0
        The seed for the random numbers. The same integer gives the same problem.

    Returns
    -------
    LCP
        The problem over `Symmetric(n)`, where n is the order of A. Its map is given as an operator,
        so a large one need not be stored as a matrix. `problem.cone.unpack(result.x)` is X.

    Raises
    ------
    ValueError
        If A is not square, its order as a number is below 1, Q is not a symmetric matrix of that
        order, or an entry is not finite.
    TypeError
        If A is a number but not an integer, or a matrix holds anything but real numbers.

    Examples
    --------
    >>> from solvers import solve
    >>> problem = lyapunov([[1, 0], [0, 2]], [[-2, 0], [0, 1]])
    >>> problem.cone.unpack(solve(problem).x).round(6) + 0
    array([[1., 0.],
           [0., 0.]])
    """
    return _semidefinite(_lyapunov_map, A, Q, seed, shift=1.0)


def stein(A: Any, Q: Any = None, seed: Any = 0) -> LCP:
    """Build the semidefinite LCP of the Stein map, S = X - AXA' + Q.

    The problem is to find positive semidefinite X and S with XS = 0. If the spectral norm of A is
    below 1, the map is strictly monotone (⟨X, X - AXA'⟩ > 0 for X ≠ 0), and so there is exactly one
    solution.

    Parameters
    ----------
    A : array_like or int
        A square matrix, or the order of a random one that meets the condition above.
    Q : array_like, optional
        A symmetric matrix of the same order. By default it is random.
    seed : int, numpy.random.Generator or None, default 0
        The seed for the random numbers. The same integer gives the same problem.

    Returns
    -------
    LCP
        The problem over `Symmetric(n)`, where n is the order of A. Its map is given as an operator,
        so a large one need not be stored as a matrix. `problem.cone.unpack(result.x)` is X.

    Raises
    ------
    ValueError
        If A is not square, its order as a number is below 1, Q is not a symmetric matrix of that
        order, or an entry is not finite.
    TypeError
        If A is a number but not an integer, or a matrix holds anything but real numbers.

    Examples
    --------
    >>> stein(3).cone
    Symmetric(3)
    """
    return _semidefinite(_stein_map, A, Q, seed, shift=0.0)


def two_sided(A: Any, Q: Any = None, seed: Any = 0) -> LCP:
    """Build the semidefinite LCP of the two-sided map, S = AXA' + Q.

    The problem is to find positive semidefinite X and S with XS = 0. It has exactly one solution if
    A + A' is definite.

    Parameters
    ----------
    A : array_like or int
        A square matrix, or the order of a random one that meets the condition above.
    Q : array_like, optional
        A symmetric matrix of the same order. By default it is random.
    seed : int, numpy.random.Generator or None, default 0
        The seed for the random numbers. The same integer gives the same problem.

    Returns
    -------
    LCP
        The problem over `Symmetric(n)`, where n is the order of A. Its map is given as an operator,
        so a large one need not be stored as a matrix. `problem.cone.unpack(result.x)` is X.

    Raises
    ------
    ValueError
        If A is not square, its order as a number is below 1, Q is not a symmetric matrix of that
        order, or an entry is not finite.
    TypeError
        If A is a number but not an integer, or a matrix holds anything but real numbers.

    Examples
    --------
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
    if Q is not None:
        Q = dense(finite_matrix(Q, "Q", *A.shape))
        require_self_adjoint(Q, Q.T, Q, "Q")
    q = V.random(rng) if Q is None else V.pack(Q)
    return LCP(V.operator(partial(f, A), partial(f, A.T)), q, V)


def random_monotone(
    cone: JordanAlgebra | int, seed: Any = 0, *, horizontal: bool = False
) -> Generated:
    """Generate a random monotone problem, together with its only solution.

    Monotone means that ⟨x, Mx⟩ ≥ 0 for all x, here in the algebra's trace inner product. This is
    `random_sufficient` with `kappa=0`.

    Parameters
    ----------
    cone : JordanAlgebra or int
        The algebra, or the dimension of an orthant.
    seed : int, numpy.random.Generator or None, default 0
        The seed for the random numbers. The same integer gives the same problem.
    horizontal : bool, default False
        Whether to mix the equations by a random orthogonal matrix. That gives an `SCHLCP` with the
        same solution.

    Returns
    -------
    problem : LCP or SCHLCP
        The problem, whose matrices are dense.
    solution : tuple of ndarray
        Its only solution (x, s).

    Raises
    ------
    TypeError
        If `cone` is neither an algebra nor an integer.
    ValueError
        If `cone` is a negative integer.

    Examples
    --------
    >>> problem, (x, s) = random_monotone(4)
    >>> np.allclose(problem.M @ x + problem.q, s), float(x @ s)
    (True, 0.0)
    """
    return random_sufficient(cone, 0.0, seed, horizontal=horizontal)


def random_sufficient(
    cone: JordanAlgebra | int, kappa: float = 1.0, seed: Any = 0, *, horizontal: bool = False
) -> Generated:
    """Generate a random problem with a bounded handicap, together with its only solution.

    The handicap measures how far a problem is from monotone, and a problem with a handicap of at
    most κ is called Cartesian P*(κ). The matrix is a strictly monotone one whose rows are scaled,
    block by block of the cone, by factors from 1 to 1 + 4κ. With κ ≥ 1/4 and several blocks, it is
    almost always not monotone.

    Parameters
    ----------
    cone : JordanAlgebra or int
        The algebra, or the dimension of an orthant.
    kappa : float, default 1
        An upper bound κ ≥ 0 on the handicap. The handicap itself may be smaller.
    seed : int, numpy.random.Generator or None, default 0
        The seed for the random numbers. The same integer gives the same problem.
    horizontal : bool, default False
        Whether to mix the equations by a random orthogonal matrix. That gives an `SCHLCP` with the
        same solution.

    Returns
    -------
    problem : LCP or SCHLCP
        The problem, whose matrices are dense.
    solution : tuple of ndarray
        Its only solution (x, s).

    Raises
    ------
    TypeError
        If `cone` is neither an algebra nor an integer, or `kappa` is not a number.
    ValueError
        If `cone` is a negative integer, or `kappa` is negative or not finite.

    Examples
    --------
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

    return _planted(V, M, rng, horizontal)


def _planted(V: JordanAlgebra, M: Array, rng: np.random.Generator, horizontal: bool) -> Generated:
    z = V.apply(lambda t: rng.choice([-1, 1], t.size) * rng.uniform(0.5, 2, t.size), V.random(rng))
    x, s = V.project(z), V.project(-z)
    return _through(V, M, x, s, rng, horizontal), (x, s)


def _through(
    V: JordanAlgebra, M: Array, x: Array, s: Array, rng: np.random.Generator, horizontal: bool
) -> SCHLCP:
    """The problem with this M whose equations x and s meet."""
    if not horizontal:
        return LCP(M, s - M @ x, V)
    T = np.linalg.qr(rng.standard_normal(M.shape))[0]
    return SCHLCP(-T @ M, T, T @ (s - M @ x), V)


def random_handicapped(
    cone: JordanAlgebra | int,
    kappa: float = 1.0,
    seed: Any = 0,
    *,
    horizontal: bool = False,
    centred: bool = False,
) -> Generated:
    """Generate a random Cartesian P*(κ) problem that no rescaling of its blocks makes monotone.

    Those of `random_sufficient` are monotone once their rows are rescaled, so a method may find
    them easier than their handicap says. Here the cone's simple parts are joined in threes. On one
    random direction in each, the matrix is I + aC, with the cyclic shift C and a = 2√(1 + 4κ). That
    has the handicap κ, and two eigenvalues with a negative real part, which no rescaled monotone
    matrix has. A dense term is added that is too small to change either fact, and lowers the
    handicap a little.

    Parameters
    ----------
    cone : JordanAlgebra or int
        The algebra, or the dimension of an orthant. It needs three simple parts or more.
    kappa : float, default 1
        An upper bound κ > 0 on the handicap.
    seed : int, numpy.random.Generator or None, default 0
        The seed for the random numbers. The same integer gives the same problem.
    horizontal : bool, default False
        Whether to mix the equations by a random orthogonal matrix. That gives an `SCHLCP`.
    centred : bool, default False
        Whether to choose q so that x = s = e meets the equations. That is the start on the central
        path which the papers' experiments use.

    Returns
    -------
    problem : LCP or SCHLCP
        The problem, whose matrices are dense.
    point : tuple of ndarray
        Its only solution (x, s); or with `centred`, the start (e, e).

    Raises
    ------
    TypeError
        If `cone` is neither an algebra nor an integer, or `kappa` is not a number.
    ValueError
        If the cone has fewer than three simple parts, or `kappa` is not positive and finite.

    Examples
    --------
    >>> problem, _ = random_handicapped(3, kappa=2)
    >>> bool(np.linalg.eigvals(problem.M).real.min() < 0)
    True
    """
    V = cone if isinstance(cone, JordanAlgebra) else Orthant(whole_number(cone, "cone"))
    rng, n, parts = np.random.default_rng(seed), V.dim, simple_parts(V)
    if (count := parts.starts.size) < 3:
        raise ValueError(f"cone must have at least three simple parts, but has {count}")
    stretch = 1 + 4 * number(kappa, "kappa", 0)
    directions = np.zeros((count, n))
    directions[np.searchsorted(parts.starts, np.arange(n), "right") - 1, np.arange(n)] = 1.0
    directions *= rng.standard_normal(n) if n > count else 1.0
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    threes = rng.permutation(count)[: count - count % 3].reshape(-1, 3)
    a, N = 2 * np.sqrt(stretch), rng.standard_normal((n, n))
    M = np.eye(n) + a * directions[threes.ravel()].T @ directions[np.roll(threes, 1, 1).ravel()]
    # mI adds at least m‖x‖² to the P*(κ) sum, and a matrix of norm m/(1 + 4κ) takes at most that.
    M += min(1.0, (a - 2) / 8) * (np.eye(n) + N / np.linalg.norm(N, 2) / stretch)
    M /= parts.weights[:, None]
    if parts.rotation is not None:
        M = parts.rotation.T @ M @ parts.rotation
    if not centred:
        return _planted(V, M, rng, horizontal)
    e = V.identity()
    return _through(V, M, e, e, rng, horizontal), (e, e.copy())

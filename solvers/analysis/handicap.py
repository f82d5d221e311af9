"""Monotonicity, and lower bounds on the handicap, of a pair (Q, R)."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import linalg

from jordan import JordanAlgebra
from jordan.arrays import TINY, Array, largest, smallest, whole_number
from jordan.blas import matvec
from solvers.problems import LCP, SCHLCP, Problem, trace_weights, with_entries
from solvers.structure.simple_parts import simple_parts
from solvers.support.checks import finite_matrix
from solvers.support.matrices import dense, or_one
from solvers.support.memory import require_memory

_ROUNDING = 1e-14  # in an entry of an orthonormal basis, and for each term of a scaled form
_PRODUCT_ERROR = 4e-16  # for each term of the two sums in a product, which keeps the bound true
_MOST_EXACT_TERMS = 250_000  # products of fractions, which take about a second
_ROUNDED_DOWN = 1 - 2e-16  # so that the float is still a lower bound
_CONVERGED = 1e-12  # mutations this small change only rounding


@dataclass(frozen=True, repr=False)
class HandicapBound:
    """What `handicap_lower_bound` returns: a lower bound on the handicap, with its proof.

    Attributes
    ----------
    lower_bound : float
        The handicap is at least this, and may be far larger. An infinite bound proves that the
        problem has no finite handicap, which means that it is not sufficient.
    x : ndarray
        The x of a pair that proves the bound. The pair meets Qx + Rs = 0, which for an LCP is
        s = Mx, and breaks the inequality that defines the handicap for every smaller κ.
    s : ndarray
        The s of that pair.

    Examples
    --------
    >>> handicap_lower_bound([[-1]])
    handicap ≥ inf (a lower bound, found by search)
    """

    lower_bound: float
    x: Array
    s: Array

    def __repr__(self) -> str:
        return f"handicap ≥ {self.lower_bound:.6g} (a lower bound, found by search)"


def is_monotone(
    Q: Any, R: Any = None, cone: JordanAlgebra | None = None, *, inner: str = "trace"
) -> bool:
    """Tell whether a problem, a matrix or a pair of matrices is monotone, up to rounding.

    A pair (Q, R) is monotone if Qx + Rs = 0 implies ⟨x, s⟩ ≥ 0. For the matrix M of an LCP, this
    says that ⟨x, Mx⟩ ≥ 0 for all x. Free variables may take any values in the equations. Monotone
    problems have the handicap 0, and are the easiest for interior-point methods. The test works
    with dense matrices.

    Parameters
    ----------
    Q : LCP, SCHLCP or array_like
        A problem; or the square matrix M of an LCP, if `R` is not given; or the matrix Q of the
        equations Qx + Rs = q.
    R : array_like, optional
        The matrix R that goes with a matrix Q.
    cone : JordanAlgebra, optional
        The algebra that goes with the matrices. The default is the orthant.
    inner : {"trace", "dot"}, default "trace"
        The inner product: the algebra's tr(x∘s), as in the papers, or the dot product of the
        coordinates. The answers differ only where second-order blocks are mixed with others.

    Returns
    -------
    bool
        Whether it is monotone.

    Raises
    ------
    ValueError
        If the shapes do not fit, a problem comes with `R` or `cone`, `inner` is unknown, or the
        dense matrices would not fit in memory.
    TypeError
        If the problem is not an `LCP` or an `SCHLCP`, or a matrix holds anything but real numbers.

    Examples
    --------
    >>> is_monotone([[1, 2], [0, 1]]), is_monotone([[1, 3], [0, 1]])
    (True, False)
    """
    if inner not in ("trace", "dot"):
        raise ValueError(f'inner must be "trace" or "dot", not {inner!r}')
    return least_monotonicity(pair_from(Q, R, cone), inner) >= -1


def least_monotonicity(problem: SCHLCP, inner: str) -> float:
    """The least ⟨x, s⟩ over Qx + Rs + Fy = 0, in multiples of its rounding error."""
    V, X, S = _null_space(problem)
    form = X.T @ (trace_weights(V)[:, None] * S if inner == "trace" else S)
    # Scaled, so that one large direction does not hide a small negative one in its rounding
    terms = abs(X).T @ abs(S)
    terms += terms.T
    d = or_one(terms.max(axis=0, initial=0)) ** -0.5
    noise = _ROUNDING * (1 + V.dim)
    return smallest(linalg.eigvalsh((form + form.T) * d * d[:, None])) / noise if V.dim else np.inf


def handicap_lower_bound(
    Q: Any, R: Any = None, cone: JordanAlgebra | None = None, *, rounds: int = 300, seed: Any = 0
) -> HandicapBound:
    """Search for a lower bound on the handicap, which says how far a problem is from monotone.

    Take any x and s with Qx + Rs = 0, which for an LCP means s = Mx. Form the inner product
    ⟨xᵢ, sᵢ⟩ in each simple part of the cone; on the orthant these are the products xᵢsᵢ. The
    handicap is the least κ ≥ 0 for which every such pair has::

        (1 + 4κ) (sum of the positive products) + (sum of the negative products) ≥ 0

    A problem that meets this inequality is called P*(κ), and one that meets it for some κ is called
    sufficient. Monotone problems have κ = 0. The papers' bounds on iterations grow with κ.

    The handicap is hard to compute, so this function searches for the pair that needs the largest
    κ. The true handicap may be far larger than the bound. `SecondOrder(2)` counts as two half
    lines, and an algebra of your own is split into its simple parts too.

    Parameters
    ----------
    Q : LCP, SCHLCP or array_like
        A problem; or the square matrix M of an LCP, if `R` is not given; or the matrix Q of the
        equations Qx + Rs = q.
    R : array_like, optional
        The matrix R that goes with a matrix Q.
    cone : JordanAlgebra, optional
        The algebra that goes with the matrices. The default is the orthant.
    rounds : int, default 300
        The most rounds of random search from each of up to three starting points. A round tries 128
        pairs.
    seed : int, numpy.random.Generator or None, default 0
        The seed for the random search.

    Returns
    -------
    HandicapBound
        The best bound found, with the pair that proves it.

    Raises
    ------
    ValueError
        If the shapes do not fit, a problem comes with `R` or `cone`, or the dense matrices would
        not fit in memory.
    TypeError
        If the problem is not an `LCP` or an `SCHLCP`, or a matrix holds anything but real numbers.

    Examples
    --------
    >>> round(handicap_lower_bound([[1, 4], [0, 1]]).lower_bound, 4)
    0.75
    """
    V, X, S = _null_space(problem := pair_from(Q, R, cone))
    rng, size, parts = np.random.default_rng(seed), X.shape[1], simple_parts(V)
    (X_t, S_t), (X_size, S_size) = map(parts.turned, (X, S)), map(parts.bound, (abs(X), abs(S)))
    best, witness = 0.0, np.zeros(size)
    if not V.dim:
        return HandicapBound(best, X @ witness, S @ witness)

    def bounds(Z: Array) -> Array:
        """The κ that each column needs, with rounding counted against it."""
        nonlocal best, witness
        rounding = _PRODUCT_ERROR * size * (X_size @ abs(Z)) * (S_size @ abs(Z))
        terms = parts.sums((X_t @ Z) * (S_t @ Z) + rounding)
        with np.errstate(all="ignore"):
            needed = -terms.sum(axis=0) / (4 * np.maximum(terms, 0).sum(axis=0))
        needed = np.where(np.isnan(needed), -1.0, needed)
        if needed.max() > best:
            best, witness = float(needed.max()), Z[:, needed.argmax()].copy()
        return needed

    form = X_t.T @ (parts.weights[:, None] * S_t)
    values, vectors = np.linalg.eigh(form + form.T)
    pairs, estimates = _on_two_coordinates(X_t, S_t)
    bounds(np.hstack([np.eye(size), vectors, pairs]))
    for start in vectors.T[values < 0][:3]:
        # An evolution strategy whose mutations learn from the differences that did well.
        centre, moves = start, 0.3 * np.eye(size) / np.sqrt(size)
        for _ in range(whole_number(rounds, "rounds")):
            trials = centre[:, None] + moves @ rng.standard_normal((moves.shape[1], 128))
            elite = trials[:, np.argsort(-bounds(trials))[:16]]
            moves = np.hstack([np.sqrt(0.8) * moves, np.sqrt(0.2 / 16) * (elite - centre[:, None])])
            if moves.shape[1] > 2 * size + 32:
                moves = linalg.qr(moves.T, mode="economic")[1].T
            length = np.linalg.norm(elite.mean(axis=1))
            centre, moves = elite.mean(axis=1) / length, moves / length
            if best == np.inf or largest(moves) < _CONVERGED:
                break
    found = HandicapBound(best, X @ witness, S @ witness)
    if not isinstance(problem, LCP) or best == np.inf or parts.rotation is not None:
        return found
    return max(found, _exact(V, S, pairs[:, estimates.argmax()]), key=lambda b: b.lower_bound)


def _on_two_coordinates(X: Array, S: Array) -> tuple[Array, Array]:
    """Each z for which x or s has two entries, with the κ that they need in exact arithmetic.

    These find a handicap that rounding hides from the search, as in a triangular matrix.
    """
    columns, estimates = [np.zeros(X.shape[1])], [0.0]
    for one, other in [(X, S), (S, X)] if X.shape[0] == X.shape[1] else ():
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            A = other @ (basis := np.linalg.inv(one))
            a, t = A.diagonal()[:, None], -A.T / (2 * A.diagonal())  # minimises the second product
            first, second = a + A * t, t * A.T / 2
            needed = np.where((first > 0) & (a.T > 0), -(first + second) / (4 * first), 0.0)
            i, j = np.unravel_index(np.nan_to_num(needed, posinf=0).argmax(), A.shape)
            if np.isfinite(z := basis[:, i] + t[i, j] * basis[:, j]).all():
                columns, estimates = [*columns, z], [*estimates, needed[i, j]]
    return np.array(columns).T, np.array(estimates)


def _exact(V: JordanAlgebra, M: Array, x: Array) -> HandicapBound:
    """The κ that x needs, in rational arithmetic."""
    used = np.flatnonzero(x)
    if used.size**2 > _MOST_EXACT_TERMS:
        return HandicapBound(0.0, 0 * x, 0 * x)
    exact, s = np.vectorize(Fraction, otypes=[object]), matvec(M, x)
    products = np.zeros(x.size, dtype=object)
    if used.size:
        rows = exact(M[np.ix_(used, used)]) @ exact(x[used])
        s[used], products[used] = rows, rows * exact(x[used]) * exact(trace_weights(V)[used])
    terms = np.add.reduceat(products, V.blocks.starts)
    total, positive = terms.sum(), terms[terms > 0].sum()
    needed = -total / (4 * positive) if positive else np.inf if total < 0 else 0
    return HandicapBound(float(needed) * _ROUNDED_DOWN, x, s)


def pair_from(Q: Any, R: Any, cone: JordanAlgebra | None, name: str = "Q") -> SCHLCP:
    """A problem as it is, or one with q = 0 from M or from Q and R."""
    if isinstance(Q, SCHLCP):
        if R is not None or cone is not None:
            raise ValueError("a problem has its own R and cone; give it alone, or give matrices")
        return with_entries(Q)
    if isinstance(Q, Problem):
        raise TypeError(
            f"a {type(Q).__name__} has no equations Qx + Rs = q to test; pass its to_schlcp(), "
            "or with friction its relaxation()"
        )
    shape = finite_matrix(Q, name, None, None).shape
    if shape[0] != shape[1]:
        raise ValueError(f"{name} must be square, but has shape {shape}")
    zeros = np.zeros(shape[0])
    return LCP(Q, zeros, cone) if R is None else SCHLCP(Q, R, zeros, cone)


def _null_space(problem: SCHLCP) -> tuple[JordanAlgebra, Array, Array]:
    """The cone, and X and S such that (Xz, Sz) runs over the solutions of Qx + Rs + Fy = 0."""
    n = problem.cone.dim
    require_memory(12 * problem.q.size**2, "the dense analysis of this pair")
    if isinstance(problem, LCP):
        return problem.cone, np.eye(n), dense(problem.M)
    Q, R = dense(problem.Q), dense(problem.R)
    balance = (largest(Q) or 1) / (largest(R) or 1)
    both = np.hstack([Q, balance * R, *([dense(problem.F)] if problem.free else [])])
    basis = linalg.null_space(both / np.maximum(abs(both).max(axis=1, keepdims=True), TINY))
    basis[abs(basis) < _ROUNDING] = 0.0
    return problem.cone, basis[:n], balance * basis[n : 2 * n]

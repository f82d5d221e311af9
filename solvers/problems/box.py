"""The boxed LCP, as checked and immutable data."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices, vector
from solvers.problems.base import Point, Problem
from solvers.problems.complementarity import SCHLCP, with_entries
from solvers.support.checks import Matrix, finite_vector, frozen, linear_map
from solvers.support.display import describe_matrix

_LEVEL = 1e-10  # of its terms: the slope that a checked ray may have where it should have none


class BoxLCP(Problem):
    """A linear complementarity problem with bounds on x, which is also called a mixed LCP.

    The problem is to find x with lower ≤ x ≤ upper such that s = Mx + q meets, for each i::

        sᵢ ≥ 0   if xᵢ is at its lower bound
        sᵢ ≤ 0   if xᵢ is at its upper bound
        sᵢ = 0   if xᵢ is between them

    With no bound on xᵢ, row i is an equation. With equal bounds, xᵢ is fixed and sᵢ may be
    anything. The default bounds give the classical `LCP`.

    The arguments are checked and copied, and are then attributes of the same names. A problem
    cannot be changed; build a new one instead. An operator with over 400 columns is kept rather
    than copied, so do not change the arrays that it reads.

    Parameters
    ----------
    M : array_like, sparse matrix or LinearOperator, shape (n, n)
        The matrix, which need not be symmetric.
    q : array_like, shape (n,)
        The constant term.
    lower : float, array_like or None, default 0
        The lower bounds, as one number for all or as a vector. None or -inf is no bound.
    upper : float, array_like or None, default inf
        The upper bounds, as one number for all or as a vector. None or inf is no bound.

    Attributes
    ----------
    note : str
        What `read` had to say about the file that the problem came from; otherwise empty.

    Raises
    ------
    ValueError
        If the shapes do not fit, M or q holds NaN or infinity, a bound is NaN or is infinite on the
        wrong side, or a lower bound is above its upper bound.
    TypeError
        If an array holds anything but real numbers.

    Examples
    --------
    >>> from solvers import solve
    >>> result = solve(BoxLCP([[2, 1], [1, 2]], [-9, 3], lower=-np.inf, upper=[1, np.inf]))
    >>> result.x, result.s
    (array([ 1., -2.]), array([-9.,  0.]))
    """

    M: Matrix
    q: Array
    lower: Array
    upper: Array

    def __init__(self, M: Any, q: Any, lower: Any = 0, upper: Any = np.inf) -> None:
        q = finite_vector(q, "q")
        M = linear_map(M, "M", q.size, q.size)
        lower, upper = checked_bounds(lower, upper, q.size)
        vars(self).update(M=M, q=q, lower=lower, upper=upper)

    def to_schlcp(self) -> SCHLCP:
        """Restate the problem as an `SCHLCP` over the orthant.

        The new problem's y is this problem's x. It has one complementary pair for each finite bound
        of a variable that is not fixed, with the lower bounds first. In each pair, s is the
        distance to the bound and x is the bound's multiplier.

        Returns
        -------
        SCHLCP
            The equivalent problem. It is monotone if M is, that is if x'Mx ≥ 0 for all x.

        Examples
        --------
        >>> from solvers import solve
        >>> solve(BoxLCP([[2]], [-6], lower=0, upper=1).to_schlcp()).y.round(6)
        array([1.])
        """
        n, bounds, fixed = self.q.size, Bounds.of(self.lower, self.upper), self.lower == self.upper
        k = bounds.of_x.size
        E = sparse.csr_array((bounds.signs, (bounds.of_x, np.arange(k))), shape=(n, k))
        M = sparse.diags_array(1.0 * ~fixed) @ sparse.csr_array(with_entries(self).M)
        Q = sparse.vstack([E, sparse.csr_array((k, k))])
        R = sparse.vstack([0 * E, sparse.diags_array(np.ones(k))])
        F = -sparse.vstack([M + sparse.diags_array(1.0 * fixed), E.T])
        q = np.r_[np.where(fixed, -self.lower, self.q), -bounds.signs * bounds.values]
        return SCHLCP(Q, R, q, F=F)

    def _summary(self) -> list[tuple[str, str]]:
        finite = 1 * np.isfinite(self.lower) + np.isfinite(self.upper) + (self.lower == self.upper)
        counts = zip(np.bincount(finite), ["free", "one-sided", "two-sided", "fixed"], strict=False)
        variables = ", ".join(f"{count} {name}" for count, name in counts if count)
        return [("M", describe_matrix(self.M)), ("variables", variables), *self._note_rows()]


class Bounds(NamedTuple):
    """The finite bounds of variables that are not fixed. The sign of a lower bound is 1."""

    of_x: Indices
    signs: Array
    values: Array

    @classmethod
    def of(cls, lower: Array, upper: Array, reach: float = np.inf) -> Bounds:
        below, above = (np.flatnonzero((abs(b) < reach) & (lower < upper)) for b in (lower, upper))
        signs = np.repeat([1.0, -1.0], [below.size, above.size])
        return cls(np.r_[below, above], signs, np.r_[lower[below], upper[above]])

    def distances(self, x: Array) -> Array:
        return self.signs * (x[self.of_x] - self.values)

    def multipliers(self, s: Array) -> Array:
        return np.maximum(self.signs * s[self.of_x], 0.0)

    def net(self, multipliers: Array, size: int) -> Array:
        """The s that the bounds' multipliers add up to."""
        return np.bincount(self.of_x, self.signs * multipliers, size).astype(float, copy=False)


def to_pairs(box: BoxLCP, point: Point) -> Point:
    """A point of the problem, as one of `to_schlcp()`."""
    bounds = Bounds.of(box.lower, box.upper)
    return Point(bounds.multipliers(point.s), bounds.distances(point.x), point.x)


def from_pairs(box: BoxLCP, point: Point) -> Point:
    bounds, x = Bounds.of(box.lower, box.upper), np.clip(point.y, box.lower, box.upper)
    x[bounds.of_x[point.s == 0]] = bounds.values[point.s == 0]
    s, fixed = bounds.net(point.x, x.size), np.flatnonzero(box.lower == box.upper)
    if fixed.size:
        s[fixed] = (box.M @ x + box.q)[fixed]
    return Point(x, s, x[:0])


def ray_of_pairs(box: BoxLCP, u: Array) -> Array:
    """A combination u of the rows of Mx + q, completed by the bounds at which it is greatest."""
    slopes, terms = box.M.T @ u, abs(box.M).T @ abs(u)
    slopes[abs(slopes) <= _LEVEL * terms] = 0.0
    on_bounds = Bounds.of(box.lower, box.upper).multipliers(-slopes)
    return np.concatenate([np.where(box.lower == box.upper, -slopes, u), on_bounds])


def checked_bounds(lower: Any, upper: Any, size: int) -> tuple[Array, Array]:
    lower, upper = _bound(lower, "lower", size, -1), _bound(upper, "upper", size, 1)
    if np.count_nonzero(lower > upper):
        i = int((lower > upper).argmax())
        raise ValueError(
            f"lower is above upper at index {i}: {float(lower[i])!r} > {float(upper[i])!r}"
        )
    return lower, upper


def _bound(value: Any, name: str, size: int, side: int) -> Array:
    bound = vector(side * np.inf if value is None else value, name)
    if bound.size not in (1, size):
        raise ValueError(f"{name} must be one number or have length {size}, not {bound.size}")
    if np.count_nonzero(fine := bound > -np.inf if side > 0 else bound < np.inf) < bound.size:
        i = int(fine.argmin())
        raise ValueError(f"{name} is {bound[i]} at index {i}; for no bound, use {side * np.inf}")
    return frozen(bound.repeat(1 if bound.size == size else size))

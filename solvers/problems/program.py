"""Conic programs, as checked and immutable data."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra, Orthant, Product
from jordan.arrays import Array, Mask, vector, whole_number
from solvers.problems.base import Point, Problem, changed
from solvers.problems.complementarity import SCHLCP
from solvers.problems.convexity import convex
from solvers.problems.naming import qp_rows
from solvers.support.checks import (
    Matrix,
    cone_of,
    finite_matrix,
    finite_vector,
    frozen,
    is_finite,
    number,
)
from solvers.support.display import describe_matrix


class ConicProgram(Problem):
    """A convex program with a linear or quadratic objective, and constraints in a cone.

    The problem is::

        minimise     ½x'Px + c'x + offset
        subject to   Ax + s = b

    where x is free, the first `equalities` entries of s are 0, and the rest of s lies in the cone.
    With the default cone, the later rows say Ax ≤ b. Other cones give second-order cone programs
    and semidefinite programs. In the result, y is the dual solution, which meets Px + A'y + c = 0.

    The arguments are checked and copied, and are then attributes of the same names. A problem
    cannot be changed; build a new one instead.

    Parameters
    ----------
    c : array_like, shape (n,)
        The linear term of the objective.
    A : array_like, sparse matrix or None, shape (m, n)
        The matrix of the constraints, with the equalities first. None means no constraints.
    b : array_like or None, shape (m,)
        The right-hand side. An orthant row may have b = +inf, and is then no constraint.
    cone : JordanAlgebra, optional
        The algebra whose cone holds s after the equalities. Its dimension must be m less
        `equalities`. The default is the orthant.
    equalities : int, default 0
        How many of the first rows are equalities.
    P : array_like or sparse matrix, shape (n, n), optional
        The quadratic term, given whole and not as one triangle. It must be symmetric and positive
        semidefinite, up to the rounding of its entries. By default the objective is linear.
    offset : float, default 0
        A constant that is added to the objective.
    sense : {1, -1}, default 1
        The factor by which the objective is multiplied when it is reported. The program is
        minimised in either case. To maximise, negate the objective and give -1, as `read` does.

    Attributes
    ----------
    is_nearly_convex : bool
        Whether P is semidefinite only up to the rounding of its entries. The result's message then
        says so.
    note : str
        What `read` had to say about the file that the problem came from; otherwise empty.

    Raises
    ------
    ValueError
        If the shapes do not fit each other or the cone, an entry is NaN or is infinite where that
        is not allowed, P is not symmetric and semidefinite, or `equalities` or `sense` is out of
        range.
    TypeError
        If an array holds anything but real numbers, `cone` is not an algebra, or `equalities` is
        not an integer.

    Examples
    --------
    >>> from solvers import solve
    >>> result = solve(ConicProgram([1, 2], [[1, 1], [-1, 0], [0, -1]], [1, 0, 0], equalities=1))
    >>> result.x.round(6) + 0, round(result.objective, 6)
    (array([1., 0.]), 1.0)
    """

    c: Array
    A: Matrix
    b: Array
    cone: JordanAlgebra
    equalities: int
    P: Matrix  # None for a linear objective
    offset: float
    sense: int
    is_nearly_convex = False  # P is semidefinite only up to the rounding of its entries

    def __init__(
        self,
        c: Any,
        A: Any,
        b: Any,
        cone: JordanAlgebra | None = None,
        *,
        equalities: int = 0,
        P: Any = None,
        offset: float = 0.0,
        sense: int = 1,
    ) -> None:
        c, b = finite_vector(c, "c"), vector([] if b is None else b, "b")
        A = finite_matrix([] if A is None else A, "A", b.size, c.size)
        equalities = whole_number(equalities, "equalities")
        if equalities > b.size:
            raise ValueError(f"equalities is {equalities}, but A has only {b.size} rows")
        cone = cone_of(cone, b.size - equalities, "the rows of A, less the equalities")
        b = checked_constants(b, equalities, cone)
        if sense not in (1, -1):
            raise ValueError(f"sense must be 1 or -1, not {sense!r}")
        if P is not None:
            P, vars(self)["is_nearly_convex"] = convex(finite_matrix(P, "P", c.size, c.size))
        vars(self).update(c=c, A=A, b=b, cone=cone, equalities=equalities, P=P)
        vars(self).update(offset=number(offset, "offset"), sense=int(sense))

    @classmethod
    def from_qp(
        cls,
        P: Any,
        q: Any,
        G: Any = None,
        h: Any = None,
        A: Any = None,
        b: Any = None,
        lb: Any = None,
        ub: Any = None,
    ) -> ConicProgram:
        """Build a linear or quadratic program from the arguments that qpsolvers takes.

        The problem is::

            minimise     ½x'Px + q'x
            subject to   Gx ≤ h,   Ax = b,   lb ≤ x ≤ ub

        The result of solving it has the multipliers in `duals`, under that package's names: "z" for
        G, "y" for A and "z_box" for the bounds. They meet Px + q + G'z + A'y + z_box = 0, so z_box
        is positive at an upper bound and negative at a lower one.

        Parameters
        ----------
        P : array_like, sparse matrix or None, shape (n, n)
            The quadratic term, symmetric and positive semidefinite. None gives a linear program.
        q : array_like, shape (n,)
            The linear term.
        G : array_like or sparse matrix, optional
            The matrix of the inequalities, with n columns. By default there are none.
        h : array_like, optional
            The right-hand side of the inequalities. An entry of +inf is no constraint.
        A : array_like or sparse matrix, optional
            The matrix of the equalities, with n columns. By default there are none.
        b : array_like, optional
            The right-hand side of the equalities.
        lb, ub : float or array_like, optional
            The lower and the upper bounds on x, each as one number for all or as a vector. An
            infinite entry is no bound. By default there are none.

        Returns
        -------
        ConicProgram
            The program, whose x is the x above.

        Raises
        ------
        ValueError
            If only one of G and h, or of A and b, is given. Also if the shapes do not fit, an entry
            is NaN or wrongly infinite, or P is not symmetric and semidefinite.
        TypeError
            If an array holds anything but real numbers.

        Examples
        --------
        >>> from solvers import solve
        >>> result = solve(ConicProgram.from_qp(None, [1, 2], A=[1, 1], b=1, lb=0))
        >>> result.x.round(6) + 0, result.duals["z_box"].round(6) + 0
        (array([1., 0.]), array([ 0., -1.]))
        """
        q = finite_vector(q, "q")
        rows, naming = qp_rows(q.size, G, h, A, b, lb, ub)
        return changed(cls(q, rows.A, rows.b, equalities=rows.equalities, P=P), naming=naming)

    def to_schlcp(self) -> SCHLCP:
        """State the program's optimality conditions as a complementarity problem.

        The new problem's x and s are the parts of the program's y and s that lie in the cone. Its y
        is the program's x, followed by the multipliers of the equalities. Rows with b = +inf are
        left out.

        Returns
        -------
        SCHLCP
            The conditions Px + A'y + c = 0, Ax + s = b and y∘s = 0. They are a monotone problem in
            the dot product (see `is_monotone`).

        Examples
        --------
        >>> from solvers import solve
        >>> solve(ConicProgram([1], [[-1]], [-3]).to_schlcp()).y.round(6)
        array([3.])
        """
        program = without_open_rows(self)
        n, m, k = self.c.size, self.equalities, program.cone.dim
        A = sparse.csr_array(program.A)
        P = sparse.csr_array((n, n) if self.P is None else self.P)
        Q = sparse.vstack([A[m:].T, sparse.csr_array((m + k, k))])
        F = sparse.block_array([[P, A[:m].T], [A, None]])
        R = sparse.eye_array(n + m + k, k, k=-(n + m)) if k else Q
        return SCHLCP(Q, R, np.r_[-self.c, program.b], program.cone, F=F)

    def _summary(self) -> list[tuple[str, str]]:
        kind = "linear" if self.P is None else f"quadratic, P {describe_matrix(self.P)}"
        return [
            ("objective", kind + (", maximised" if self.sense < 0 else "")),
            ("A", describe_matrix(self.A)),
            ("equalities", str(self.equalities)),
            ("cone", repr(self.cone)),
            *self._note_rows(),
        ]


def checked_constants(value: Any, equalities: int, cone: JordanAlgebra) -> Array:
    b = vector(value, "b", equalities + cone.dim).copy()
    if not is_finite(b):
        may_be_open = np.r_[np.zeros(equalities, dtype=bool), half_lines(cone)]
        if not (np.isfinite(b) | (may_be_open & (b == np.inf))).all():
            raise ValueError(
                "b holds NaN or infinity; only an Orthant row may be +inf, for no bound"
            )
    return frozen(b)


def without_open_rows(program: ConicProgram) -> ConicProgram:
    """The program less its rows of b = +inf."""
    if is_finite(program.b):
        return program
    rows, start, factors = np.isfinite(program.b), program.equalities, []
    for leaf in Product(program.cone).leaves():
        kept = int(rows[start : start + leaf.dim].sum())
        factors.append(leaf if kept == leaf.dim else Orthant(kept))
        start += leaf.dim
    return changed(program, A=program.A[rows], b=program.b[rows], cone=Product(*factors))


def with_open_rows(program: ConicProgram, point: Point) -> Point:
    """A point of `without_open_rows(program)` as one of the program."""
    if point.s.size == program.b.size:
        return point
    rows, s, y = np.isfinite(program.b), np.full(program.b.size, np.inf), np.zeros(program.b.size)
    s[rows], y[rows] = point.s, point.y
    return Point(point.x, s, y)


def to_conditions(program: ConicProgram, point: Point) -> Point:
    """A point of the program, without its open rows, as one of `to_schlcp()`."""
    m, (x, s, y) = program.equalities, point
    return Point(y[m:], s[m:], np.r_[x, y[:m]])


def from_conditions(program: ConicProgram, point: Point) -> Point:
    n, (x, s, y) = program.c.size, point
    return Point(y[:n], np.r_[np.zeros(program.equalities), s], np.r_[y[n:], x])


def block_peaks(program: ConicProgram, rows: Array) -> Array:
    """Each row's magnitude, or in the cone the largest of its block."""
    m = program.equalities
    return np.concatenate([np.abs(rows[:m]), program.cone.blocks.peak(rows[m:])])


def half_lines(cone: JordanAlgebra) -> Mask:
    return (cone.blocks.sizes[cone.blocks.owner] == 1) & (cone.identity() > 0)  # type: ignore[no-any-return]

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
from solvers.support.checks import Matrix, cone_of, finite_matrix, finite_vector, number
from solvers.support.display import describe_matrix


class ConicProgram(Problem):
    """Minimise ½x'Px + c'x + offset subject to Ax + s = b.

    s is 0 in the first `equalities` rows and in the cone after; `cone=None` is the orthant. An
    orthant row with b = +inf is no constraint. The objective is reported times `sense`: `read`
    stores a maximisation with its objective negated and `sense=-1`.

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
        c, b = finite_vector(c, "c"), vector([] if b is None else b, "b").copy()
        A = finite_matrix([] if A is None else A, "A", b.size, c.size)
        equalities = whole_number(equalities, "equalities")
        if equalities > b.size:
            raise ValueError(f"equalities is {equalities}, but A has only {b.size} rows")
        cone = cone_of(cone, b.size - equalities, "the rows of A, less the equalities")
        if not np.isfinite(b).all():
            may_be_open = np.r_[np.zeros(equalities, dtype=bool), half_lines(cone)]
            if not (np.isfinite(b) | (may_be_open & (b == np.inf))).all():
                raise ValueError(
                    "b holds NaN or infinity; only an Orthant row may be +inf, for no bound"
                )
        b.flags.writeable = False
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
        """Minimise ½x'Px + q'x with Gx ≤ h, Ax = b and lb ≤ x ≤ ub, as in qpsolvers.

        `P=None` gives an LP. The result's `duals` has "z" for G, "y" for A and "z_box" for the
        bounds, with Px + q + G'z + A'y + z_box = 0.

        >>> from solvers import solve
        >>> result = solve(ConicProgram.from_qp(None, [1, 2], A=[1, 1], b=1, lb=0))
        >>> result.x.round(6) + 0, result.duals["z_box"].round(6) + 0
        (array([1., 0.]), array([ 0., -1.]))
        """
        q = finite_vector(q, "q")
        rows, naming = qp_rows(q.size, G, h, A, b, lb, ub)
        return changed(cls(q, rows.A, rows.b, equalities=rows.equalities, P=P), naming=naming)

    def to_schlcp(self) -> SCHLCP:
        """The optimality conditions, a monotone SCHLCP.

        Its x and s are the program's y and s in the cone. Its y is the program's x, followed by
        the multipliers of the equalities. Rows with b = +inf are left out.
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


def without_open_rows(program: ConicProgram) -> ConicProgram:
    """The program less its rows of b = +inf."""
    rows, start, factors = np.isfinite(program.b), program.equalities, []
    if rows.all():
        return program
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

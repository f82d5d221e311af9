"""A conic program as the solver wants it: the smaller side, equilibrated, its parts contiguous."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra
from jordan.arrays import Array, Indices, Mask, largest
from jordan.kernels.direct_sum import side_by_side
from jordan.kernels.half_lines import HalfLines
from solvers.prepare.duality import Dual, owners
from solvers.prepare.presolve import Presolved
from solvers.prepare.program_units import program_units
from solvers.problems import Point, changed
from solvers.problems.program import ConicProgram, with_open_rows, without_open_rows
from solvers.structure import slacks, subproblems
from solvers.support.matrices import row_indices, scaled

Presolve = Callable[[ConicProgram], Presolved]


class PreparedProgram:
    """`program` has one more cone row than the user's, the first: it says s = 1.

    That row is idle in the plain conditions, and holds τ and κ in the embedding.
    The solver's points follow `to_schlcp`: x is the dual in the cone, s the slack, and y the
    primal variables followed by the multipliers of the equalities.
    """

    def __init__(
        self,
        user: ConicProgram,
        aside: Mask | None = None,
        presolve: Presolve | None = None,
        origin: Array | float = 0.0,
    ) -> None:
        """The blocks in `aside` are left out. They get y = 0, and the s that x leaves them.

        The x of `user` is counted from `origin`.
        """
        self.origin = origin
        P = None if user.P is None else sparse.csr_array(user.P)
        source = self.whole = changed(user, A=sparse.csr_array(user.A), P=P)
        self.aside = np.zeros(user.b.size, dtype=bool) if aside is None else aside
        self._relaxed = None
        if self.aside.any():
            self._shift, self._idle = _slack_variables(source, self.aside)
            b = np.where(self.aside, np.inf, user.b - source.A @ self._shift)
            self._relaxed = changed(source, b=b)
            source = without_open_rows(self._relaxed)
        self.has_objective = P is not None or bool(user.c.any())
        found = presolve(source) if presolve else None
        self._presolved = found if found and found.is_smaller else None
        self.ray = None if found is None or found.ray is None else self._with_aside(found.ray)
        source = found.program if found else source
        self._constant_rows, self._constant_slack = _constant_slacks(source)
        self.subproblems = labels = subproblems.of_program(source)
        rows, columns = owners(source)
        self.dual = Dual(source, rows, columns) if Dual.is_smaller(source, rows.size) else None
        self._kept, constant = source, np.zeros(labels.rows.groups)
        if self.dual:
            constant = labels.columns.max(self.dual.constant)
            source, labels = self.dual.program, self.dual.subproblems(labels)
        self._x, self._s, self.objective_units = program_units(source, labels, constant)
        self._y = labels.rows.spread(self.objective_units) / self._s
        cost = self._x / labels.columns.spread(self.objective_units)
        self.objective_unit = largest(self.objective_units) or 1.0
        self.x_unit, self.s_unit = self._x, self._s
        if self.dual:
            self.x_unit, self.s_unit = self.dual.primal_units(1 / cost, self._y)

        m = self._equalities = source.equalities
        cone, order = _contiguous(source.cone)
        self._order, self._in_order = m + order, bool((order[1:] > order[:-1]).all())
        A, b = scaled(source.A, 1 / self._s, self._x), source.b / self._s
        if not self._in_order:
            A = A[np.r_[:m, self._order]]
        indptr = np.insert(A.indptr, m, A.indptr[m])
        self.program = changed(
            source,
            c=source.c * cost,
            A=sparse.csr_array((A.data, A.indices, indptr), shape=(b.size + 1, cost.size)),
            b=np.concatenate([b[:m], [1.0], b[self._order]]),
            cone=cone,
            P=None if source.P is None else scaled(source.P, cost, self._x),
        )

    def with_less(self, aside: Mask, linear: bool | None) -> PreparedProgram:
        """This program, presolved unless `linear` is None, and with blocks set aside."""
        if linear is None:
            return PreparedProgram(self.whole, aside, None, self.origin) if aside.any() else self
        if aside.any():
            return PreparedProgram(
                self.whole, aside, partial(Presolved, linear=linear), self.origin
            )
        if not linear and self.whole.cone.blocks.widest <= 2:
            return self
        found = Presolved(self.whole, linear)
        if found.is_smaller or found.ray is not None:
            return PreparedProgram(self.whole, aside, lambda _: found, self.origin)
        return self

    def _unscaled(self, point: Point, tau: float) -> Point:
        n, m = self._x.size, self._equalities
        where = slice(m, None) if self._in_order else self._order
        s, y = np.zeros(self._s.size), np.empty(self._s.size)
        s[where], y[where], y[:m] = point.s[1:], point.x[1:], point.y[n:]
        own = Point(point.y[:n] * self._x, s * self._s, y * self._y)
        user = self.dual.primal_point(own, tau) if self.dual else own
        user.s[self._constant_rows] = tau * self._constant_slack
        return user

    def to_user(self, point: Point, tau: float) -> Point:
        """The user's (x - origin, s, y), all times τ."""
        user = self._unscaled(point, tau)
        if self._presolved:
            user = self._presolved.restore(user, tau)
        if self._relaxed is None:
            return user
        x, s, _ = with_open_rows(self._relaxed, user)
        x = x + tau * self._shift
        s = np.where(self.aside, tau * self.whole.b - self.whole.A @ x, s)
        return Point(x, s, self._with_aside(user.y))

    def _with_aside(self, y: Array) -> Array:
        if self._relaxed is not None:
            y = with_open_rows(self._relaxed, Point(y, y, y)).y
            y[self._idle] = 0.0
        return y

    def rays(self, point: Point, tau: float) -> Point:
        """The user's x and y, each only in the subproblem where it comes nearest to a proof."""
        (rows, columns), (x, s, y), kept = self.subproblems, self._unscaled(point, tau), self._kept
        if rows.groups > 1:
            y = y * (rows.of == (rows.sum(kept.b * y) / self.objective_units).argmin())
            x = x * (columns.of == (columns.sum(kept.c * x) / self.objective_units).argmin())
        if self._presolved:
            x, s, y = self._presolved.restore_rays(Point(x, s, y))
        return Point(x, s, self._with_aside(y))

    def from_user(self, point: Point) -> Point:
        """The solver's point, with τ = 1 and κ = 0."""
        point = Point(point.x - self.origin, point.s, point.y)
        if self._relaxed is not None:
            point = Point(point.x - self._shift, point.s[~self.aside], point.y[~self.aside])
        x, s, y = self.dual.dual_point(point) if self.dual else point
        s, y = s / self._s, y / self._y
        free = np.concatenate([x / self._x, y[: self._equalities]])
        return Point(np.r_[1.0, y[self._order]], np.r_[0.0, s[self._order]], free)


def _slack_variables(program: ConicProgram, aside: Mask) -> tuple[Array, Indices]:
    """The x at which the slack variables set aside take up b, and their equalities."""
    A, m, x = program.A, program.equalities, np.zeros(program.c.size)
    if (renamed := slacks.of_equalities(program)) is None:
        return x, np.zeros(0, dtype=np.intp)
    taken = renamed.taken * aside[m:]
    entries = A.indptr[m + np.flatnonzero(taken)]
    x[A.indices[entries]] = -taken[taken != 0] / A.data[entries]
    return x, renamed.rows[renamed.alone & aside[m:]]


def _constant_slacks(program: ConicProgram) -> tuple[Indices, Array]:
    """The blocks that hold no variable, and their s. With b = 0 they have no scale to err by."""
    m, cone = program.equalities, program.cone
    filled = np.zeros(program.b.size)
    filled[row_indices(program.A)[program.A.data != 0]] = 1
    empty = np.flatnonzero(cone.blocks.peak(filled[m:]) == 0)
    return m + empty, cone.project(program.b[m:])[empty] if empty.size else np.zeros(0)


def _contiguous(cone: JordanAlgebra) -> tuple[JordanAlgebra, Indices]:
    """The cone with its half lines first, one more of them, and the order of its coordinates."""
    parts = sorted(cone.parts, key=lambda part: not isinstance(part.algebra, HalfLines))
    order = np.concatenate([np.arange(cone.dim)[part.coordinates] for part in parts])
    kernels = [part.algebra for part in parts]
    lines = kernels.pop(0).dim if isinstance(kernels[0], HalfLines) else 0
    kernels.insert(0, HalfLines(1 + lines))
    return side_by_side(kernels), order

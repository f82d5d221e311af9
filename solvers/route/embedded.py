"""Mehrotra's iteration on a conic program: in the homogeneous embedding, and without it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import dot
from solvers.newton.embedding import Embedding
from solvers.newton.program import ProgramSystem
from solvers.prepare.prepared_program import PreparedProgram
from solvers.problems import Point
from solvers.route.semismooth import semismooth_steps
from solvers.toolkit.centres import pushed_inside
from solvers.toolkit.long_step import long_steps
from solvers.toolkit.method import Run
from solvers.toolkit.neighbourhoods import describe_centrality
from solvers.trace import Iterate

FEASIBLE = 1e-14  # an error in a search for a ray at which there is plainly none
CONVERGED = 1e-6  # a run that stops short of this error has a trouble other than its origin
MOST_ORIGINS = 4  # each gains six digits or more, and one run may go to a block that was set aside
_RAY_FROM = 10  # κ over τ: the embedding has turned from a solution towards a ray
_MATRIX_SLACK = 100  # a matrix slack sums many terms, so it starts this much larger than they
_FINISH_FROM = 100  # times tol: the first iterate that the judge might accept
_FINISH_GAIN = 0.3  # a Newton step that gains less than this is not converging
_MOST_FINISH_STEPS = 8  # from √tol, quadratic convergence needs two
_EXACT_FROM, _RETRY = 1e-6, 1e-2  # errors from which the active set shows, and then shows better
_HALF_THE_DIGITS = 1e-8  # of a huge point: the least size against which its residual can be small
_PROJECTED = 1e-14  # a change this small keeps a block in the cone, as `contains` sees it
_LARGEST_FINISHED = 2000  # equations; beyond, the finish costs more than it tends to give


class Candidate(NamedTuple):
    """An iterate as a solution, and, once κ has outgrown τ, as a ray."""

    iterate: Iterate
    ray: Point | None
    tau: float


class ProgramRun:
    """Steps on a prepared program, reported in the user's terms."""

    def __init__(
        self, prepared: PreparedProgram, run: Run, is_main: bool = True, exact: bool = False
    ) -> None:
        """One that is not `is_main` solves an auxiliary program, and needs no accurate point."""
        self.prepared, self._run, self._is_main = prepared, run, is_main
        self._exact, self._next_try = exact, _EXACT_FROM
        self._system = ProgramSystem(prepared.program, run.analyses if is_main else None)
        self.is_curved = self._system.algebra.blocks.widest > 1

    def embedded(self, start: Point | None) -> Iterator[Candidate]:
        if (proof := self.prepared.ray) is not None:
            x, s, y = self._run.judge.origin()
            yield Candidate(Iterate(x, s, y, np.nan, "presolve"), Point(x, s, proof), 0.0)
        V, newton, point = self._system.algebra, Embedding(self._system), self._multiple_of_e(1.0)
        if any(part.algebra.rank > 2 * part.algebra.blocks.count for part in V.parts):
            point = Point(point.x, _MATRIX_SLACK * point.s, point.y)
        if start is not None:
            point = pushed_inside(V, self.prepared.from_user(start), newton.residual)
        orders = self._finish_orders()
        for point, residual, _, step, _ in long_steps(newton, point):  # noqa: B020
            tau, kappa = point.x[0], point.s[0]
            iterate = self._reported(point, tau, residual, step)
            for closer in self._finish(iterate, point, tau, orders):
                yield Candidate(closer, None, tau)
            ray = self.prepared.rays(point, tau) if kappa > _RAY_FROM * tau else None
            yield Candidate(iterate, ray, tau)

    def plain(self, size: float) -> Iterator[Iterate]:
        self._system.level, orders = ProgramSystem.level, self._finish_orders()
        for point, residual, _, step, _ in long_steps(self._system, self._multiple_of_e(size)):
            iterate = self._reported(point, 1.0, residual, step)
            yield from self._finish(iterate, point, 1.0, orders)
            yield iterate

    def _multiple_of_e(self, size: float) -> Point:
        program = self.prepared.program
        e = size * program.cone.identity()
        return Point(e, e.copy(), np.zeros(program.c.size + program.equalities))

    def _finish_orders(self) -> list[int]:
        """One for each try. Over the orthant only degenerate points need one, and few gain."""
        if not self._is_main or self._system.q.size > _LARGEST_FINISHED:
            return []
        return [1, 2] if self.is_curved else [] if self.prepared.program.P is None else [1]

    def _finish(
        self, near: Iterate, point: Point, tau: float, orders: list[int]
    ) -> Iterator[Iterate]:
        """Semismooth Newton steps, since an interior point with a gap of ε can be √ε off."""
        run, close, V = self._run, _FINISH_FROM * self._run.tol, self._system.algebra
        if self._exact:
            if not near.error < self._next_try:
                return
            self._next_try, orders[:] = near.error * _RETRY, [2]
        elif (
            not orders
            or near.error > close
            or max(run.judge.residuals(near.point).values()) > close
        ):
            return
        point, last, spare = Point(*(part / tau for part in point)), np.inf, self.is_curved
        point.x[0], point.s[0] = 0.0, 1.0  # the row that holds τ and κ is idle here
        steps = semismooth_steps(self._system, point, order=orders.pop(0))
        for (x, s, y), residual in islice(steps, _MOST_FINISH_STEPS):
            if not (error := largest(residual)) < max(_FINISH_GAIN * last, run.tol):
                if not spare:
                    return
                spare = False  # where the multipliers are not unique, one step may go far sideways
            if last < np.inf:
                miss = residual[-V.dim :]  # where b is 0, the projection's rounding shows
                s = s + miss * (V.blocks.peak(miss) <= _PROJECTED * V.blocks.peak(s))
                found = self._reported(Point(x, s, y), 1.0, residual, 1.0)
                found.kind = "semismooth Newton"
                yield found
            elif error <= close:  # it is close enough already, so little effort is due
                orders[:], spare = [], False
            last = error

    def _reported(self, point: Point, tau: float, residual: Array, step: float | None) -> Iterate:
        prepared = self.prepared

        def in_users_terms() -> Point:
            x, s, y = prepared.to_user(point, tau)
            y = y / tau if prepared.has_objective else np.zeros(y.size)
            return Point(prepared.origin + x / tau, s / tau, y)

        V, c, unit = prepared.program.cone, prepared.program.c, prepared.objective_unit
        gap, value = dot(point.x, point.s) / tau**2, dot(c, point.y[: c.size]) / tau
        size = max(tau, _HALF_THE_DIGITS * largest(point.y))
        if size > tau and prepared.program.P is not None:
            value += dot(u := point.y[: c.size] / tau, prepared.program.P @ u) / 2
        error = max(largest(residual) / size, gap / max(1.0, abs(value)))
        mu, kind = unit * gap / V.rank, "start" if step is None else "interior point"
        iterate = Iterate.deferred(in_users_terms, mu, kind, error, step)
        if self._run.tracing:
            root = np.sqrt(unit) / tau
            describe_centrality(iterate, V, Point(root * point.x, root * point.s, point.y))
        return iterate

"""The model of a prepared conic program: its optimality conditions, and their embedding."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import dot
from solvers.judges.judge import WORTH_CHECKING
from solvers.newton.embedding import Embedding
from solvers.newton.program import ProgramSystem
from solvers.newton.system import NewtonSystem
from solvers.prepare.prepared_program import PreparedProgram
from solvers.problems import Point
from solvers.result import Status
from solvers.route.attempt import Context
from solvers.route.model import Model, Polishing
from solvers.route.semismooth import semismooth_steps
from solvers.toolkit.centres import pushed_inside
from solvers.toolkit.neighbourhoods import describe_centrality
from solvers.trace import Iterate

_RAY_FROM = 10  # κ over τ: the embedding has turned from a solution towards a ray
_MATRIX_SLACK = 100  # a matrix slack sums many terms, so it starts this much larger than they
_EXACT_FROM, _RETRY = 1e-6, 1e-2  # errors from which the active set shows, and then shows better
_POLISH_GAIN = 0.6  # at a degenerate solution, each Newton step only halves the error
_HALF_THE_DIGITS = 1e-8  # of a huge point: the least size against which its residual can be small
_PROJECTED = 1e-14  # a change this small keeps a block in the cone, as `contains` sees it
_LARGEST_POLISHED = 2000  # equations; beyond, a polish costs more than it tends to give


class ProgramModel(Model):
    """The conditions Pu + A'y + c = 0 and Au + s = b, from a start of the given size.

    An `auxiliary` program, which is not the user's, needs no accurate point.
    """

    polish_gain = Polishing().gain  # with an optimum that is not attained, slow gains lead nowhere

    def __init__(
        self, context: Context[Any], prepared: PreparedProgram, size: float, auxiliary: bool
    ) -> None:
        self.context, self.prepared, self.auxiliary, self._size = context, prepared, auxiliary, size
        self._system = ProgramSystem(prepared.program, None if auxiliary else context.analyses)
        self.is_curved = self._system.algebra.blocks.widest > 1
        # Where the multipliers are not unique, one step on a curved cone may go far sideways.
        self.polishing = Polishing(_EXACT_FROM, _RETRY, int(self.is_curved), self.polish_gain)
        if auxiliary or not context.exact:
            gains = self.is_curved or prepared.program.P is not None  # few LPs do
            is_due = gains and not auxiliary and self._system.q.size <= _LARGEST_POLISHED
            near, rest = WORTH_CHECKING * context.tol, self.polishing[2:4]
            self.polishing = Polishing(near, 1.0, *rest, orders=(1, 2) if is_due else ())
        if not auxiliary and self._system.algebra.dim == 1:
            # With no cone beside τ's own row, the conditions are linear, and need no path.
            self.polishing = Polishing(near=np.inf, gain=self.polish_gain, orders=(1,))

    @property
    def newton(self) -> NewtonSystem:
        return self._system

    def tau(self, point: Point) -> float:
        """What the point must be divided by."""
        return 1.0

    def start(self, given: Point | None) -> Point:
        program = self.prepared.program
        e = self._size * program.cone.identity()
        return Point(e, e.copy(), np.zeros(program.c.size + program.equalities))

    def error(self, point: Point, residual: Array) -> float:
        program, tau = self.prepared.program, self.tau(point)
        u = point.y[: program.c.size] / tau
        value, size = dot(program.c, u), max(tau, _HALF_THE_DIGITS * largest(point.y))
        if size > tau and program.P is not None:
            value += dot(u, program.P @ u) / 2
        misses = abs(residual) / size
        gap_row = program.c.size + program.equalities  # a sum as large as the objective
        misses[gap_row] *= size / max(size, _HALF_THE_DIGITS * tau * abs(value))
        return max(largest(misses), dot(point.x, point.s) / tau**2 / max(1.0, abs(value)))

    def iterate(self, point: Point, kind: str, error: float, step: float | None) -> Iterate:
        prepared, tau, V = self.prepared, self.tau(point), self.prepared.program.cone

        def in_users_terms() -> Point:
            return prepared.to_user(Point(*(part / tau for part in point)))

        mu = prepared.objective_size * dot(point.x, point.s) / tau**2 / V.rank
        iterate = Iterate.deferred(in_users_terms, mu, kind, error, step)
        if self.context.tracing:
            root = np.sqrt(prepared.objective_size) / tau
            describe_centrality(iterate, V, Point(root * point.x, root * point.s, point.y))
        return iterate

    def projections(self, point: Point, order: int) -> Iterator[tuple[Point, Array]]:
        V, tau = self._system.algebra, self.tau(point)
        point = Point(*(part / tau for part in point))
        point.x[0], point.s[0] = 0.0, 1.0  # the row that holds τ and κ is idle here
        for (x, s, y), residual in semismooth_steps(self._system, point, None, order):
            miss = residual[-V.dim :]  # where b is 0, the projection's rounding shows
            s = s + miss * (V.blocks.peak(miss) <= _PROJECTED * V.blocks.peak(s))
            yield Point(np.append(1.0, x[1:]), np.append(0.0, s[1:]), y), residual


class EmbeddingModel(ProgramModel):
    """The homogeneous embedding of those conditions. x[0] is τ, and s[0] is κ."""

    polish_gain = _POLISH_GAIN

    def __init__(self, context: Context[Any], prepared: PreparedProgram, auxiliary: bool) -> None:
        super().__init__(context, prepared, 1.0, auxiliary)

    @cached_property
    def newton(self) -> NewtonSystem:
        return Embedding(self._system)

    def tau(self, point: Point) -> float:
        tau: float = point.x[0]
        return tau

    def start(self, given: Point | None) -> Point:
        V, (x, s, y) = self._system.algebra, super().start(None)
        if given is not None:
            return pushed_inside(V, self.prepared.from_user(given), self.newton.residual)
        has_matrices = any(part.algebra.rank > 2 * part.algebra.blocks.count for part in V.parts)
        return Point(x, _MATRIX_SLACK * s if has_matrices else s, y)

    def rays(self, point: Point) -> dict[Status, Array]:
        """The user's, by what each would prove; none until κ has outgrown τ."""
        if not point.s[0] > _RAY_FROM * point.x[0]:
            return {}
        u, multipliers = np.split(point.y, [self.prepared.program.c.size])
        rays = (Status.INFEASIBLE, np.append(multipliers, point.x)), (Status.UNBOUNDED, u)
        return dict(map(self.prepared.ray_to_user, rays))

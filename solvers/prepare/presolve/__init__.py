"""Presolve: a smaller program with the same solutions, and the map that restores them."""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array
from jordan.kernels.direct_sum import side_by_side
from jordan.kernels.half_lines import HalfLines
from jordan.kernels.spin_factors import SpinFactors
from solvers.prepare.presolve.data import Data, Step, selected, substituted
from solvers.prepare.presolve.matrix_blocks import arranged
from solvers.prepare.presolve.rules import Rules, repeated_equalities, repeated_rows
from solvers.prepare.presolve.splits import unsplit
from solvers.prepare.presolve.ties import untied
from solvers.problems import Point, changed
from solvers.problems.program import ConicProgram
from solvers.result import Status
from solvers.structure.noise import denoised_b
from solvers.structure.transform import Ray, Transform

_MOST_ROUNDS = 40  # chains of equalities shorten by a third in each, so this covers any length
_WORTH_A_ROUND = 0.004  # the share of rows that saves as much time as a round costs


class Presolved(Transform):
    """`program` is the reduced one, unless `ray` already proves the program infeasible.

    A and P must be CSR. Without `linear`, only matrix blocks, ties and repeats go. No start is
    mapped forward, since a run from one is not presolved.
    """

    ray: Ray | None = None

    def __init__(self, program: ConicProgram, linear: bool) -> None:
        A, self._whole, self._steps = program.A, program, list[Step]()
        if not (A.data.all() and A.has_canonical_format):
            (A := A.copy()).sum_duplicates()
            A.eliminate_zeros()
        self._blocks = blocks = arranged(changed(program, A=A))
        self.program, self.is_smaller = program, blocks.is_changed
        if not (linear or blocks.is_changed or program.equalities > 1):
            return
        curved = sorted(blocks.curved, key=lambda each: not isinstance(each[0], SpinFactors))
        matrices = sum(V.dim for V, _ in curved if not isinstance(V, SpinFactors))
        kinds = [blocks.equalities, blocks.half_lines, *(rows for _, rows in curved)]
        self._rows = rows = np.concatenate(kinds)
        m = blocks.equalities.size

        def reduced(b: Array) -> Data:
            lines = m + blocks.half_lines.size
            d = Data(program.c, A[rows], b[rows], program.P, m, lines, abs(b[rows]), rows, matrices)
            if blocks.curved and d.m > 1:
                d = self._without_ties(d)
            return self._reduced(d) if linear else d

        d = reduced(program.b)
        if self.ray is not None and (quiet := denoised_b(program)) @ self.ray[1] >= 0:
            self.ray, self._steps = None, []  # it rests on noise alone
            d = reduced(quiet)
        if self._steps or blocks.is_changed:
            cone = side_by_side([HalfLines(d.linear - d.m), *(V for V, _ in curved)])
            P = d.P if d.P is not None and d.P.nnz else None
            self.program = changed(program, c=d.c, A=d.A, b=d.b, P=P, equalities=d.m, cone=cone)
            self.is_smaller, self._origin = True, d.origin

    def _without_ties(self, d: Data) -> Data:
        """And without repeats. A symmetry gives many of each, and they all enter a dense matrix."""
        if (step := untied(d)) is not None:
            d = self._taken(*step)
        if (idle := repeated_equalities(d)).size:
            d = self._taken(*selected(d, idle, idle[:0], None))
        return d

    def _reduced(self, d: Data) -> Data:
        if (step := unsplit(d)) is not None:
            d = self._taken(*step)
        for _ in range(_MOST_ROUNDS):
            rows = d.linear
            idle, tight, proofs, ray = (rules := Rules(d)).rows()
            if ray is not None:
                self.ray = Status.INFEASIBLE, self._restored(0 * d.c, ray, 0.0)[1]
                break
            if idle.size or tight.size:
                rules = Rules(d := self._taken(*selected(d, idle, tight, proofs)))
            if (pivots := rules.pivots()).size:
                d = self._taken(*substituted(d, pivots))
            if rows - d.linear + tight.size <= _WORTH_A_ROUND * rows:
                idle, tight, proofs = repeated_rows(d)
                if idle.size or tight.size:
                    d = self._taken(*selected(d, idle, tight, proofs))
                if idle.size + tight.size <= _WORTH_A_ROUND * rows:
                    break
        return d

    def _taken(self, d: Data, step: Step) -> Data:
        self._steps.append(step)
        return d

    def _restored(self, x: Array, y: Array, tau: float) -> tuple[Array, Array]:
        for step in reversed(self._steps):
            x, y = step.restore(x, y, tau)
        whole = np.zeros(self._whole.b.size)
        whole[self._rows] = y
        return x, whole

    def to_user(self, point: Point) -> Point:
        x, y = self._restored(point.x, point.y, 1.0)
        s, lines = np.zeros(y.size), self._blocks.half_lines
        s[lines] = np.maximum(self._whole.b - self._whole.A @ x, 0.0)[lines]
        s[self._origin] = point.s
        return Point(x, s, y)

    def ray_to_user(self, ray: Ray) -> Ray:
        status, z = ray
        if status is Status.INFEASIBLE:
            return status, self._restored(np.zeros(self.program.c.size), z, 0.0)[1]
        return status, self._restored(z, np.zeros(self.program.b.size), 0.0)[0]

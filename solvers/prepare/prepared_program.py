"""A conic program as the solver wants it: the smaller side, equilibrated, its parts contiguous."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import largest
from jordan.kernels.direct_sum import side_by_side
from jordan.kernels.half_lines import HalfLines
from solvers.prepare.duality import Dual, owners
from solvers.prepare.program_scaling import EquilibratedProgram
from solvers.problems import Point, changed
from solvers.problems.program import ConicProgram
from solvers.result import Status
from solvers.structure import subproblems
from solvers.structure.transform import Chain, Ray, Transform
from solvers.support.matrices import row_indices


class PreparedProgram(Chain):
    """The transforms `before`, which have led to `source`, and then those that every program gets.

    A and P must be CSR. `x_size` and `s_size` are the typical sizes of the source's x and s.
    """

    def __init__(self, source: ConicProgram, *before: Transform) -> None:
        self.subproblems = labels = subproblems.of_program(source)
        rows, columns = owners(source)
        if Dual.is_smaller(source, rows.size):
            dual = Dual(source, rows, columns)
            constant = labels.columns.max(dual.constant)
            scaled = EquilibratedProgram(dual.program, dual.subproblems(labels), constant)
            self.x_size, self.s_size = dual.primal_sizes(scaled.c_size, scaled.y_size)
            middle: list[Transform] = [dual, scaled]
        else:
            scaled = EquilibratedProgram(source, labels, np.zeros(labels.rows.groups))
            self.x_size, self.s_size = scaled.x_size, scaled.s_size
            middle = [scaled]
        conditions = Conditions(scaled.program)
        self.program = conditions.program
        self.objective_size = largest(scaled.objective_sizes) or 1.0
        super().__init__(*before, ConstantSlacks(source), *middle, conditions)


class ConstantSlacks(Transform):
    """A block that holds no variable has s = b. Where b is 0 too, no error in s would be small."""

    def __init__(self, program: ConicProgram) -> None:
        m, cone = program.equalities, program.cone
        filled = np.zeros(program.b.size)
        filled[row_indices(program.A)[program.A.data != 0]] = 1
        empty = np.flatnonzero(cone.blocks.peak(filled[m:]) == 0)
        self._rows = m + empty
        self._slacks = cone.project(program.b[m:])[empty] if empty.size else np.zeros(0)

    def to_user(self, point: Point) -> Point:
        s = point.s.copy()
        s[self._rows] = self._slacks
        return Point(point.x, s, point.y)


class Conditions(Transform):
    """The cone's parts side by side, half lines first, after one more row that says s = 1.

    That row is idle in the optimality conditions, and holds τ and κ in the homogeneous embedding.
    Points follow `to_schlcp`: x is the dual in the cone, s the slack, and y the primal variables
    followed by the multipliers of the equalities. Rays keep the order of the rows of `program`.
    """

    def __init__(self, source: ConicProgram) -> None:
        A, b, m, cone = source.A, source.b, source.equalities, source.cone
        self._variables, self._equalities = source.c.size, m
        parts = sorted(cone.parts, key=lambda part: not isinstance(part.algebra, HalfLines))
        self._rows = m + np.concatenate([np.arange(cone.dim)[part.coordinates] for part in parts])
        kernels = [part.algebra for part in parts]
        lines = kernels.pop(0).dim if isinstance(kernels[0], HalfLines) else 0
        if (np.diff(self._rows) < 0).any():
            A = A[np.r_[:m, self._rows]]
        indptr = np.insert(A.indptr, m, A.indptr[m])
        self.program = changed(
            source,
            A=sparse.csr_array((A.data, A.indices, indptr), shape=(b.size + 1, source.c.size)),
            b=np.concatenate([b[:m], [1.0], b[self._rows]]),
            cone=side_by_side([HalfLines(1 + lines), *kernels]),
        )

    def from_user(self, point: Point) -> Point:
        """With τ = 1 and κ = 0."""
        x, s, y = point
        free = np.append(x, y[: self._equalities])
        return Point(np.append(1.0, y[self._rows]), np.append(0.0, s[self._rows]), free)

    def to_user(self, point: Point) -> Point:
        s, y = np.zeros((2, self._equalities + self._rows.size))
        s[self._rows] = point.s[1:]
        y[self._rows] = point.x[1:]
        y[: self._equalities] = point.y[self._variables :]
        return Point(point.y[: self._variables], s, y)

    def ray_to_user(self, ray: Ray) -> Ray:
        (status, y), m = ray, self._equalities
        if status is Status.UNBOUNDED:
            return ray
        unsorted = y[:-1].copy()
        unsorted[self._rows] = y[m + 1 :]
        return status, unsorted

"""The sizes of a conic program's equations, Ax + s = b and Px + A'y = -c, at a point."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
from scipy import sparse

from jordan.arrays import Array
from jordan.blas import dot, matvec
from jordan.kernels.matrix_stack import MatrixStack
from solvers.judges.balance import program_balance
from solvers.judges.origin import Constants, far_origin, nearest_bounds
from solvers.judges.sizes import INTERIOR_FINISH, Columns, Equations, Measured, Offset
from solvers.linalg.accurate import UNIT_ROUNDOFF
from solvers.problems import Point
from solvers.problems.program import ConicProgram, block_peaks
from solvers.structure.program import ProgramStructure, objective_pull
from solvers.structure.slacks import Slacks
from solvers.structure.subproblems import Labels, Subproblems
from solvers.support.matrices import or_one


class ProgramSizes:
    """`pair` holds the columns of s and of y."""

    def __init__(self, program: ConicProgram, structure: ProgramStructure, tol: float) -> None:
        self._program, self._structure = program, structure
        self.balance = program_balance(structure.program, structure.subproblems)
        rows, (unit,), is_filled = self.balance
        (of_rows, of_columns), peak = structure.subproblems, partial(block_peaks, program)
        self._x = Columns(program.A, np.abs, of_columns, unit)
        s = Columns(None, peak, of_rows, rows, structure.slacks)
        y = Columns(
            program.A.T, peak, of_rows, 1 / rows, [Slacks(program.A.T, program.cone, -program.c)]
        )
        self.pair = s, y

        # P gives x a size where b gives none, and the gradient a size where c gives none.
        usual_x: Array | float = np.inf
        usual_cost: Array | float = np.inf
        if program.P is not None:
            self._pull = objective_pull(program, unit)
            self._curvature = of_columns.max(program.P.diagonal() * unit * unit)
            usual_x = _or_infinity(of_columns.max(self._pull))
            usual_cost = _or_infinity(self._curvature * of_rows.max(peak(program.b) / rows))
        self._primal = Equations(
            program.b,
            [self._x, s],
            peak,
            of_rows,
            rows,
            is_filled,
            INTERIOR_FINISH,
            tol,
            usual_x,
            peak(structure.carried_in_b),
        )
        is_used = np.ones(unit.size, dtype=bool)
        self._dual = Equations(
            program.c,
            [y],
            np.abs,
            of_columns,
            1 / unit,
            is_used,
            INTERIOR_FINISH,
            tol,
            usual_cost,
            structure.carried_in_c,
        )

    @property
    def gradient_reach(self) -> Array:
        """The x at which Px is one unit of the gradient."""
        return self._x.unit / self._x.labels.spread(or_one(self._curvature))

    @cached_property
    def _P(self) -> Columns:
        return Columns(self._program.P, np.abs, self._x.labels, self._x.unit)

    @cached_property
    def _pulled_rows(self) -> Array:
        """The pull moves x as b does, so it is a constant of each row that it alone fills."""
        is_filled = self._primal.peak(self._x.terms(1.0 * (self._pull == 0))) == 0
        terms = self._primal.peak(self._x.terms(self._pull * self._x.unit))
        return np.where(is_filled, terms, np.inf)

    def far_origin(self) -> Array | None:
        """An x from which b, and the gradient, are far smaller than from 0."""
        structure, program = self._structure, self._structure.program
        A, is_bound, labels = program.A, ~structure.is_no_bound, structure.subproblems
        single = np.flatnonzero((np.diff(A.indptr) == 1) & is_bound)
        places = A.indptr[single]
        known = nearest_bounds(A.indices[places], program.b[single] / A.data[places], A.shape[1])
        if not known.any():  # NaN counts as true
            return None
        is_borne = ~np.any([each.taken_up() for each in structure.slacks], axis=0)
        K, k, unit = -A, program.b, np.where(is_bound, self.balance.rows, np.inf)
        if program.P is not None:
            curvature = labels.columns.spread(self._curvature)
            K, k = sparse.vstack([K, program.P], "csr"), np.append(k, program.c)
            unit = np.append(unit, np.where(curvature > 0, curvature / self._x.unit, np.inf))
            is_borne = np.append(is_borne, np.ones(curvature.size, dtype=bool))
            rows = Labels(np.append(labels.rows.of, labels.columns.of), labels.rows.groups)
            labels = Subproblems(rows, labels.columns)
        return far_origin(Constants(K, k, unit, labels, is_borne), known)

    def _slack_extent(self, point: Point) -> Array:
        return self._primal.greatest(np.where(self._structure.is_no_bound, 0.0, point.s))

    def primal(self, point: Point) -> Measured:
        """Of the constraints alone."""
        return self._primal_at(point, self._slack_extent(point))

    def _primal_at(self, point: Point, extent: Array) -> Measured:
        of_x = self._x.terms(point.x)
        terms, offset = of_x + abs(point.s), Offset(self._primal.greatest(of_x), extent)
        if self._program.P is None:
            return self._primal.measured(point[:2], terms, offset=offset)
        pulled = self._x.labels.max(np.minimum(self._pull, abs(point.x) / self._x.unit))
        return self._primal.measured(
            point[:2], terms, offset=offset, other_loads=pulled, most_borrowed=self._pulled_rows
        )

    def both(self, point: Point, Px: Array) -> tuple[Measured, Measured]:
        """The primal and the dual sizes. Moving the origin changes c only if there is a P."""
        of_y, slack = self.pair[1].terms(point.y), self._slack_extent(point)
        if self._program.P is None:
            return self._primal_at(point, slack), self._dual.measured([point.y], of_y)
        # The curvature turns a gradient into a distance, and back.
        gradient, curvature = self._dual.greatest(of_y), self._curvature
        distance = np.where(curvature > 0, gradient / or_one(curvature), 0.0)
        of_x = self._P.terms(point.x)
        offset = Offset(self._dual.greatest(of_x), np.maximum(gradient, curvature * slack))
        dual = self._dual.measured(
            [point.y], of_y + of_x, offset=offset, other_loads=self._dual.greatest(Px)
        )
        return self._primal_at(point, np.maximum(slack, distance)), dual

    def gap_rounding(self, point: Point) -> float:
        """What rounding in s leaves of s·y. Only a matrix block keeps its small entries' digits."""
        program, m = self._program, self._program.equalities
        terms = matvec(self._x.magnitudes, abs(point.x)) + abs(program.b)
        sizes = block_peaks(program, terms)
        for V, where, _ in program.cone.parts:
            if isinstance(V, MatrixStack):
                sizes[m:][where] = terms[m:][where]
        return UNIT_ROUNDOFF * dot(sizes, abs(point.y))


def _or_infinity(values: Array) -> Array:
    return np.where(values > 0, values, np.inf)

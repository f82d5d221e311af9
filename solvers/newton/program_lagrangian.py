"""The augmented Lagrangian of a conic program, whose Newton steps take conjugate gradients.

In the terms of newton/lagrangian.py, s(z) = b - Az, g = Pz + c + A'λ and T = I. The Newton matrix
is P + ρI + σA'DA, where D is 1 in the equalities. Its diagonal is the preconditioner, except where
a curved part's rows only rename variables, as s = -az. There it is a(κ + σD)a, with κa² the typical
diagonal of the other terms. That takes the growth with σ out of a problem over a matrix variable.

Points are in the order of `to_schlcp`.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import Array
from jordan.blas import dot, norm
from jordan.projection import Map
from solvers.linalg.krylov import conjugate_gradients
from solvers.newton.lagrangian import Centre, Lagrangian, PairLagrangian, Trial, damped
from solvers.problems import SCHLCP, Point, unchecked
from solvers.problems.program import ConicProgram
from solvers.support.checks import Matrix
from solvers.support.matrices import row_range

_MOST_PRODUCTS = 300  # in one solve; a rougher direction still descends


class _Rows:
    """Some rows of A."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.transposed = matrix, matrix.T
        self.squares = self.transposed.power(2)

    def only_rename(self) -> bool:
        has_one_each = (np.diff(self.matrix.indptr) == 1).all() and self.matrix.data.all()
        return bool(has_one_each and np.bincount(self.matrix.indices).max(initial=0) == 1)


class ProgramLagrangian(Lagrangian):
    """A and P must be CSR, and the cone's parts contiguous."""

    has_potential = True

    def __init__(self, program: ConicProgram) -> None:
        self._program, self.cone, self.equalities = program, program.cone, program.equalities
        A, m = program.A, program.equalities
        self._transposed, self._equalities = A.T, _Rows(row_range(A, 0, m))
        self._parts = []
        for _, where, _ in self.cone.parts:
            assert isinstance(where, slice)
            self._parts.append(_Rows(row_range(A, m + where.start, m + where.stop)))
        self._renaming = self._renaming_parts()

    def _renaming_parts(self) -> set[int]:
        """Of two that would rename the same variable, the one with blocks of the higher rank."""
        ranks = [V.rank / (V.blocks.count or 1) for V, _, _ in self.cone.parts]
        chosen, is_taken = set(), np.zeros(self._program.c.size, dtype=bool)
        for k in np.argsort(ranks)[::-1].tolist():
            columns = self._parts[k].matrix.indices
            if ranks[k] > 1 and self._parts[k].only_rename() and not is_taken[columns].any():
                chosen.add(k)
                is_taken[columns] = True
        return chosen

    def _curvature(self, z: Array) -> Array | float:
        return 0.0 if self._program.P is None else self._program.P @ z

    def slack(self, z: Array) -> Array:
        slack: Array = self._program.b - self._program.A @ z
        return slack

    def equation(self, z: Array, multiplier: Array) -> Array:
        gradient: Array = self._transposed @ multiplier + self._program.c + self._curvature(z)
        return gradient

    def pull(self, change: Array) -> Array:
        return change

    def direction(self, trial: Trial, centre: Centre, share: float) -> Array:
        sigma, P, projections = centre.penalty, self._program.P, trial.projection.parts
        diagonal = sigma * (self._equalities.squares @ np.ones(self.equalities)) + centre.proximal
        diagonal += 0.0 if P is None else P.diagonal()
        terms: list[tuple[_Rows, Map]] = [(self._equalities, np.asarray)] * bool(self.equalities)
        for k, (rows, projection) in enumerate(zip(self._parts, projections, strict=True)):
            if k not in self._renaming and rows.matrix.nnz:
                diagonal += sigma * (rows.squares @ projection.diagonal())
                terms.append((rows, projection.derivative()))
        renamed = []
        for k in self._renaming:
            columns, a = self._parts[k].matrix.indices.astype(np.intp), self._parts[k].matrix.data
            size = np.exp(np.log(diagonal[columns] / a**2).mean())
            diagonal[columns] = size * a**2
            renamed.append((columns, a, damped(projections[k], sigma, size)))
        shift = centre.proximal - diagonal

        def inverse(r: Array) -> Array:
            self.products += 1
            d: Array = r / diagonal
            for columns, a, G in renamed:
                own = d.take(columns)
                d[columns] = own - G(a * own) / a
            return d

        def rest(d: Array) -> Array:
            image: Array = shift * d + self._curvature(d)
            for rows, D in terms:
                image += rows.transposed @ (sigma * D(rows.matrix @ d))
            return image

        return conjugate_gradients(inverse, rest, -trial.residual, share, _MOST_PRODUCTS)

    def sizes(self, trial: Trial) -> tuple[float, float]:
        slack = max(norm(self._program.b), norm(self.slack(trial.z)))
        return slack, max(norm(self._program.c), norm(self._transposed @ trial.multiplier))

    def point(self, trial: Trial, penalty: float) -> Point:
        m, slack = self.equalities, trial.projection.negative / penalty
        return Point(trial.multiplier[m:], slack, np.append(trial.z, trial.multiplier[:m]))

    def start(self, point: Point) -> tuple[Array, Array]:
        z, of_equalities = np.split(point.y, [self._program.c.size])
        return z, np.concatenate([of_equalities, point.x])

    def gap(self, trial: Trial) -> float:
        difference = dot(trial.z, trial.equation) - dot(trial.multiplier, trial.miss)
        return abs(difference) / max(1.0, abs(dot(self._program.c, trial.z)))


class NearestPointLagrangian(PairLagrangian):
    """A program whose cone's rows rename all the variables, and whose P has a full diagonal.

    With z = J(b - s) from those rows, and Ez = e for the equalities, its conditions are an SCHLCP:

        J'PJs - y - J'E'λ = J'(PJb + c),   EJs = EJb - e.

    The equalities then need no penalty, which spares two thirds of the products.
    """

    def __init__(self, program: ConicProgram) -> None:
        A, m, n = program.A, program.equalities, program.c.size
        rows = row_range(A, m, program.b.size)
        self._J = J = sparse.csr_array((1 / rows.data, rows.indices, rows.indptr), rows.shape).T
        self._b, EJ = program.b[m:], row_range(A, 0, m) @ J
        z, k = J @ self._b, self._b.size
        # The row that holds no variable keeps its slack by a curvature of its own.
        idle = 1.0 * (np.diff(rows.indptr) == 0)
        Q = sparse.vstack([J.T @ program.P @ J + sparse.diags_array(idle), EJ], "csr")
        F = sparse.vstack([-EJ.T, sparse.csr_array((m, m))], "csr")
        q = np.concatenate(
            [J.T @ (program.P @ z + program.c) + idle * self._b, (A @ z - program.b)[:m]]
        )
        R, self._variables = -sparse.eye_array(k + m, k, format="csr"), n
        super().__init__(unchecked(SCHLCP, Q=Q, R=R, F=F, q=q, cone=program.cone, weight=None))

    @staticmethod
    def suits(program: ConicProgram) -> bool:
        """Of a prepared program, whose first row in the cone holds no variable."""
        rows = _Rows(row_range(program.A, program.equalities + 1, program.b.size))
        is_square = rows.matrix.shape[0] == program.c.size and program.P is not None
        return bool(is_square and rows.only_rename() and program.P.diagonal().all())

    def point(self, trial: Trial, penalty: float) -> Point:
        s, y, of_equalities = super().point(trial, penalty)
        return Point(y, s, np.concatenate([self._J @ (self._b - s), of_equalities]))

    def start(self, point: Point) -> tuple[Array, Array]:
        return super().start(Point(point.s, point.x, point.y[self._variables :]))


def program_lagrangian(program: ConicProgram) -> Lagrangian:
    is_nearest_point = NearestPointLagrangian.suits(program)
    return NearestPointLagrangian(program) if is_nearest_point else ProgramLagrangian(program)

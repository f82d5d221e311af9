"""Lemke's method for a small LCP over the orthant, and the proof that its final ray may give.

A row of the tableau gives a basic variable by the n + 1 others and a constant. Variable i is wᵢ,
n + i is zᵢ, and 2n is the artificial one.
"""

import cython
from cython import bint, p_double, p_int, void
from cython.cimports.libc.math import INFINITY, fabs

from solvers.compiled.core.dense import lu, solve_by_factors
from solvers.compiled.core.problem import Problem, Scaled
from solvers.compiled.core.rays import Ray
from solvers.compiled.core.vectors import Owner, add, fill, largest

ZERO_ENTRY = cython.declare(cython.double, 1e-10)  # of its column: the rounding of a singular M
TIE = cython.declare(cython.double, 1 + 1e-10)  # ratios this near may differ by rounding alone
NEARLY_TIGHT = cython.declare(cython.double, 1e-8)  # of its terms: a row that the exact ray makes 0
RIDGE = cython.declare(cython.double, 1e-13)  # keeps the polish from shrinking the ray itself


@cython.final
@cython.cclass
class Pivots(Owner):
    _ray: Ray
    _given: Problem
    _scaled: Scaled
    _tableau: p_double
    _basic: p_int
    _others: p_int
    _part: p_double

    def __init__(self, scaled: Scaled, ray: Ray):
        self._given, self._scaled, self._ray = scaled.given, scaled, ray
        n = self._given.n
        self._tableau, self._part = self.reals(n * (n + 2)), self.reals(2 * n)
        self._basic, self._others = self.integers(n), self.integers(n + 1)

    @cython.nogil
    def follow(self, v: p_double) -> bint:
        """Writes z - w of a solution and returns True, or else leaves the user's ray, or 0."""
        n, T, width, row = self._given.n, self._tableau, self._given.n + 2, 0
        fill(T, 0.0, n * width)
        fill(self._ray.u, 0.0, n)
        for i in range(n):
            for p in range(self._given.K.starts[i], self._given.K.starts[i + 1]):
                T[i * width + self._given.K.columns(i)[p]] += self._scaled.values[p]
            T[i * width + n], T[i * width + n + 1] = 1.0, self._scaled.c[i]
            self._basic[i], self._others[i] = i, n + i
            row = i if self._scaled.c[i] < self._scaled.c[row] else row
        self._others[n], column = 2 * n, n
        for _ in range(10 * n + 10):
            leaving = self._exchange(row, column)
            if leaving == 2 * n:
                fill(v, 0.0, n)
                for i in range(n):
                    v[self._basic[i] % n] = T[i * width + n + 1] * (
                        1 if self._basic[i] >= n else -1
                    )
                return True
            for j in range(n + 1):
                column = j if self._others[j] == (leaving + n) % (2 * n) else column
            row = self._blocking_row(column)
            if row < 0:
                self._read_ray(column)
                break
        return False

    @cython.nogil
    def _exchange(self, row: cython.int, column: cython.int) -> cython.int:
        width = self._given.n + 2
        own = self._tableau + row * width
        inverse, own[column] = -1 / own[column], -1.0
        for j in range(width):
            own[j] *= inverse
        for i in range(self._given.n):
            if i != row:
                other = self._tableau + i * width
                weight, other[column] = other[column], 0.0
                add(other, weight, own, width)
        self._basic[row], self._others[column] = self._others[column], self._basic[row]
        return self._others[column]

    @cython.nogil
    def _blocking_row(self, column: cython.int) -> cython.int:
        """Of rows that tie, that of the artificial variable."""
        n, width, row, least, peak = self._given.n, self._given.n + 2, -1, INFINITY, 1.0
        for i in range(n):
            peak = max(peak, fabs(self._tableau[i * width + column]))
        for i in range(n):
            if self._tableau[i * width + column] < -ZERO_ENTRY * peak:
                ratio = self._tableau[i * width + n + 1] / -self._tableau[i * width + column]
                ratio /= TIE if self._basic[i] == 2 * n else 1.0
                if ratio < least:
                    row, least = i, ratio
        return row

    @cython.nogil
    def _read_ray(self, column: cython.int) -> void:
        n, u = self._given.n, self._ray.u
        for i in range(n):
            if n <= self._basic[i] < 2 * n:
                u[self._basic[i] - n] = self._tableau[i * (n + 2) + column]
        if self._others[column] >= n:
            u[self._others[column] - n] = 1.0
        least = ZERO_ENTRY * largest(u, n)
        for i in range(n):
            u[i] *= self._scaled.rows[i] if u[i] > least else 0.0

    @cython.nogil
    def proves(self) -> bint:
        """Whether the ray holds, if need be after a polish. M must be dense."""
        if self._ray.holds():
            return True
        self._polish()
        return self._ray.holds()

    @cython.nogil
    def _polish(self) -> void:
        """Relative changes in u that make the tight rows of M'u least, beside their terms."""
        n, u, gram = self._given.n, self._ray.u, self._tableau
        row, changes = self._part, self._part + self._given.n
        fill(gram, 0.0, n * n)
        fill(changes, 0.0, n)
        for j in range(n):
            gram[j * n + j] += RIDGE
            if fabs(self._ray.slopes[j]) < NEARLY_TIGHT * self._ray.terms[j]:
                for i in range(n):
                    row[i] = self._given.K.values[i * n + j] * u[i] / self._ray.terms[j]
                add(changes, -self._ray.slopes[j] / self._ray.terms[j], row, n)
                for i in range(n):
                    add(gram + i * n, row[i], row, n if row[i] else 0)
        if lu(gram, self._basic, n):
            solve_by_factors(gram, self._basic, changes, n)
            for i in range(n):
                u[i] += u[i] * changes[i]

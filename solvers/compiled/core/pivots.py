"""Lemke's method for a small LCP over the orthant, and the proof that its final ray may give.

A row of the tableau gives a basic variable by the n + 1 others and a constant. Variable i is wᵢ,
n + i is zᵢ, and 2n is the artificial one.
"""

import cython
from cython import bint, p_double, p_int, void
from cython.cimports.libc.math import INFINITY, fabs

from solvers.compiled.core.check import ROUNDING
from solvers.compiled.core.dense import lu, solve_by_factors
from solvers.compiled.core.problem import Problem, Scaled
from solvers.compiled.core.vectors import Owner, add, dot, fill, largest

ZERO_ENTRY = cython.declare(
    cython.double, 1e-10
)  # of its column; a singular M leaves such rounding
TIE = cython.declare(
    cython.double, 1 + 1e-10
)  # ratios that are this near may differ by rounding alone
NEARLY_TIGHT = cython.declare(cython.double, 1e-8)  # of its terms: a row that the exact ray makes 0
RIDGE = cython.declare(cython.double, 1e-13)  # keeps the polish from shrinking the ray itself
WORST_ROW = cython.declare(cython.double, 5e-14)  # half of what judges/rays.py allows
CLEAR_MARGIN = cython.declare(
    cython.double, 1e-9
)  # a hundred times what the judge asks for at most


@cython.final
@cython.cclass
class Pivots(Owner):
    ray: p_double
    _given: Problem
    _scaled: Scaled
    _tableau: p_double
    _basic: p_int
    _others: p_int
    _slopes: p_double
    _terms: p_double
    _part: p_double

    def __init__(self, scaled: Scaled):
        self._given, self._scaled = scaled.given, scaled
        n = self._given.n
        self.ray, self._tableau = self.reals(n), self.reals(n * (n + 2))
        self._basic, self._others = self.integers(n), self.integers(n + 1)
        self._slopes, self._terms, self._part = self.reals(n), self.reals(n), self.reals(2 * n)

    @cython.nogil
    def follow(self, v: p_double) -> bint:
        """Writes z - w of a solution and returns True, or else leaves the user's `ray`, or 0."""
        n, T, width, row = self._given.n, self._tableau, self._given.n + 2, 0
        fill(T, 0.0, n * width)
        fill(self.ray, 0.0, n)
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
        n = self._given.n
        for i in range(n):
            if n <= self._basic[i] < 2 * n:
                self.ray[self._basic[i] - n] = self._tableau[i * (n + 2) + column]
        if self._others[column] >= n:
            self.ray[self._others[column] - n] = 1.0
        least = ZERO_ENTRY * largest(self.ray, n)
        for i in range(n):
            self.ray[i] *= self._scaled.rows[i] if self.ray[i] > least else 0.0

    @cython.nogil
    def proves(self, units: p_double) -> bint:
        """Whether u ≥ 0, M'u ≤ 0 and q'u = -1 hold as the judge asks, if need be after a polish.

        M must be dense, and `units` are the largest entries of its rows.
        """
        if self._holds(units):
            return True
        self._polish()
        return self._holds(units)

    @cython.nogil
    def _holds(self, units: p_double) -> bint:
        n, u, q, M = self._given.n, self.ray, self._given.c, self._given.K.values
        margin = -dot(q, u, n)
        distance = constants = missed = tight = 0.0
        holds: bint = 0 < margin < INFINITY
        for i in range(n):
            u[i] = u[i] / margin if holds and u[i] > 0 else 0.0
            distance = max(distance, fabs(q[i]) / (units[i] if units[i] else 1.0))
        for j in range(n):
            constants += u[j] * (units[j] * distance if units[j] else largest(q, n))
            slope: cython.longdouble = 0.0
            terms = peak = 0.0
            for i in range(n):
                slope += cython.cast(cython.longdouble, M[i * n + j]) * u[i]
                terms += fabs(M[i * n + j]) * u[i]
                peak = max(peak, fabs(M[i * n + j]) / units[i] if units[i] else 0.0)
            self._slopes[j], self._terms[j] = slope, terms
            holds &= slope <= WORST_ROW * terms
            if peak > 0 and slope > -WORST_ROW * terms:
                missed += max(self._slopes[j], 0.0) / peak
                tight += terms / peak
        is_clear: bint = -dot(q, u, n) > CLEAR_MARGIN * constants + 20 * missed * distance
        return holds and is_clear and missed <= 0.75 * ROUNDING * tight

    @cython.nogil
    def _polish(self) -> void:
        """Relative changes in u that make the tight rows of M'u least, beside their terms."""
        n, u, gram = self._given.n, self.ray, self._tableau
        row, changes = self._part, self._part + self._given.n
        fill(gram, 0.0, n * n)
        fill(changes, 0.0, n)
        for j in range(n):
            gram[j * n + j] += RIDGE
            if fabs(self._slopes[j]) < NEARLY_TIGHT * self._terms[j]:
                for i in range(n):
                    row[i] = self._given.K.values[i * n + j] * u[i] / self._terms[j]
                add(changes, -self._slopes[j] / self._terms[j], row, n)
                for i in range(n):
                    add(gram + i * n, row[i], row, n if row[i] else 0)
        if lu(gram, self._basic, n):
            solve_by_factors(gram, self._basic, changes, n)
            for i in range(n):
                u[i] += u[i] * changes[i]

"""A test of a ray on the user's data, which is stricter than that of judges/rays.py.

The ray u has c'u = -1, and K'u ≤ 0 where z ≥ 0 and K'u = 0 where z is free. For an LCP that is
Farkas's u ≥ 0 with M'u ≤ 0. For a program u = (0, y), and it says A'y = 0 with b'y = -1.
"""

import cython
from cython import bint, p_double, void
from cython.cimports.libc.math import INFINITY, fabs

from solvers.compiled.core.check import ROUNDING
from solvers.compiled.core.problem import NO_BOUND, Problem
from solvers.compiled.core.vectors import Owner, dot, fill, largest

WORST_ROW = cython.declare(cython.double, 5e-14)  # half of what the judge allows
CLEAR_MARGIN = cython.declare(cython.double, 1e-9)  # a hundred times the most that it asks for


@cython.final
@cython.cclass
class Ray(Owner):
    """`holds` leaves K'u in `slopes`, and the sizes of its terms in `terms`."""

    u: p_double
    slopes: p_double
    terms: p_double
    _given: Problem
    _units: p_double  # the largest entry of each row
    _peaks: p_double
    _lost: p_double

    def __init__(self, given: Problem):
        self._given, n = given, given.n
        self.u, self.slopes, self.terms = self.reals(n), self.reals(n), self.reals(n)
        self._units, self._peaks, self._lost = self.reals(n), self.reals(n), self.reals(n)

    @cython.nogil
    def _measure(self) -> void:
        """The sums carry what each addition loses (Knuth), so only the products are rounded."""
        n, starts, values = self._given.n, self._given.K.starts, self._given.K.values
        fill(self.slopes, 0.0, n)
        fill(self.terms, 0.0, n)
        fill(self._peaks, 0.0, n)
        fill(self._lost, 0.0, n)
        for i in range(self._given.head, n):
            unit = self._units[i] = largest(values + starts[i], starts[i + 1] - starts[i])
            columns = self._given.K.columns(i)
            for p in range(starts[i], starts[i + 1] if unit else 0):
                j, term = columns[p], values[p] * self.u[i]
                total = self.slopes[j] + term
                added = total - self.slopes[j]
                self._lost[j] += (self.slopes[j] - (total - added)) + (term - added)
                self.slopes[j] = total
                self.terms[j] += fabs(term)
                self._peaks[j] = max(self._peaks[j], fabs(values[p]) / unit)
        for j in range(n):
            self.slopes[j] += self._lost[j]

    @cython.nogil
    def holds(self) -> bint:
        """It also scales u so that c'u = -1."""
        n, head, u, c = self._given.n, self._given.head, self.u, self._given.c
        margin = -dot(c, u, n)
        if not 0 < margin < INFINITY:
            return False
        for i in range(n):
            u[i] = max(u[i] / margin, self._given.lower[i]) + 0.0
        self._measure()
        distance = constants = missed = tight = 0.0
        for i in range(head, n):
            if not (head and self._given.lower[i] == 0 and c[i] >= NO_BOUND):
                distance = max(distance, fabs(c[i]) / (self._units[i] or 1.0))
        for i in range(head, n):
            constants += fabs(u[i]) * (self._units[i] * distance or largest(c, n))
        for j in range(n):
            slope = self.slopes[j] if self._given.lower[j] == 0 else fabs(self.slopes[j])
            if not slope <= WORST_ROW * self.terms[j]:
                return False
            if self._peaks[j] > 0 and slope > -WORST_ROW * self.terms[j]:
                missed += max(slope, 0.0) / self._peaks[j]
                tight += self.terms[j] / self._peaks[j]
        is_clear: bint = -dot(c, u, n) > CLEAR_MARGIN * constants + 20 * missed * distance
        return is_clear and missed <= 0.75 * ROUNDING * tight

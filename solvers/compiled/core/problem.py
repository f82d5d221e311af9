"""The one form that the core solves, and its scaling.

With w = Kz + c, each variable outside the cones lies in [lower, upper], with w ≥ 0 at the lower
end, w ≤ 0 at the upper and w = 0 between. In each second-order cone, z and w are complementary.
A program has z = (x, y), K = [[P, A'], [-A, 0]] and `head` = the length of x. With friction,
z = Dx and Dw = (λmin(s), s_T), where D = diag(1, μ, μ) and it is x and s that are complementary.
"""

import cython
from cython import bint, p_double, p_int, void
from cython.cimports.libc.math import INFINITY, fabs, ldexp, sqrt

from solvers.compiled.core.matrix import Rows
from solvers.compiled.core.vectors import Owner, copy, fill, largest, power_of_two, worst
from solvers.prepare import equilibration
from solvers.structure import program

SWEEPS = cython.declare(cython.int, 10)  # each halves the spread of the exponents
# Times the data that drive the problem: a row with a larger constant is plainly slack.
PLAINLY_SLACK = cython.declare(cython.double, 100.0)
LOPSIDED = cython.declare(cython.double, equilibration.LOPSIDED)
NO_BOUND = cython.declare(cython.double, program.NO_BOUND)
LEAST_TYPICAL = cython.declare(cython.double, 1e-3)  # of the largest constant that must be met


@cython.final
@cython.cclass
class Problem(Owner):
    """`runs` follow the head: a cone's size, or -k for k half-lines. Later variables are free."""

    n: cython.int
    head: cython.int
    K: Rows
    c: p_double
    lower: p_double
    upper: p_double
    D: p_double
    is_friction: bint
    cones: cython.int
    starts: p_int
    sizes: p_int
    block_entries: cython.int
    in_cone: p_int  # the size of a cone at its first variable, -1 at its others, and else 0

    def __init__(self, K: Rows, head: cython.int, first: cython.int, runs: list[int]):
        n = self.n = K.n
        self.K = K
        self.head = head
        self.c, self.D = self.reals(n), self.reals(n)
        self.lower, self.upper = self.reals(n), self.reals(n)
        self.starts, self.sizes = self.integers(len(runs)), self.integers(len(runs))
        self.in_cone = self.integers(n)
        fill(self.lower, -INFINITY, n)
        fill(self.upper, INFINITY, n)
        fill(self.D, 1.0, n)
        size: cython.int
        for size in runs:
            if first + abs(size) > n:
                raise ValueError("the cone does not fit the matrix")
            fill(self.lower + first, 0.0, -size)
            for i in range(first, first + size):
                self.in_cone[i] = size if i == first else -1
            if size > 0:
                self.starts[self.cones], self.sizes[self.cones] = first, size
                self.cones += 1
                self.block_entries += size * size
            first += abs(size)

    @cython.nogil
    def to_block_peaks(self, values: p_double) -> void:
        for k in range(self.cones):
            block, peak = values + self.starts[k], 0.0
            for i in range(self.sizes[k]):
                peak = max(peak, block[i])
            fill(block, peak, self.sizes[k])

    @cython.nogil
    def anchor(self, i: cython.int) -> float:
        """The point of the box that is nearest to 0."""
        return min(max(0.0, self.lower[i]), self.upper[i])

    @cython.nogil
    def image_of_anchor(self, z: p_double, out: p_double) -> void:
        """Writes the anchor to z too."""
        is_moved: bint = False
        for i in range(self.n):
            z[i] = self.anchor(i)
            is_moved |= z[i] != 0
        if is_moved:
            self.K.image(self.K.values, z, self.c, out)
        else:
            copy(out, self.c, self.n)


@cython.final
@cython.cclass
class Scaled(Owner):
    """The user's z is `columns` times the scaled one, and each equation is multiplied by `rows`.

    The two are in proportion, so a monotone K stays monotone, unless rows and columns then differ
    so much that it cannot be. `pressure` is how far a row is slack beyond what is plain, or 1.
    """

    given: Problem
    values: p_double
    c: p_double
    lower: p_double
    upper: p_double
    rows: p_double
    columns: p_double
    pressure: p_double
    diagonal: p_double
    _factors: p_double
    _row_factors: p_double
    _is_lopsided: bint
    _peaks: p_double
    _drive: p_double
    _work: p_double
    _is_bound: p_int

    def __init__(self, given: Problem):
        n = given.n
        self.given = given
        self.values, self._row_factors = self.reals(given.K.entries), self.reals(n)
        self.c, self.lower, self.upper = self.reals(n), self.reals(n), self.reals(n)
        self.rows, self.columns, self.pressure = self.reals(n), self.reals(n), self.reals(n)
        self.diagonal, self._factors, self._work = self.reals(n), self.reals(n), self.reals(n)
        self._peaks, self._drive, self._is_bound = self.reals(n), self.reals(n), self.integers(n)

    @cython.nogil
    def equilibrate(self) -> void:
        """Ruiz's sweeps, d ← d / √peak. They start from a unit diagonal, or a program's rows."""
        n, head, d, peaks = self.given.n, self.given.head, self._factors, self._peaks
        starts, values, top = self.given.K.starts, self.given.K.values, 0.0
        for i in range(n):
            columns, count, peak = self.given.K.columns(i), 0, 0.0
            self.diagonal[i] = 0.0
            if self.given.K.is_dense and not head:
                self.diagonal[i] = values[starts[i] + i]
            else:
                for p in range(starts[i], starts[i + 1]):
                    self.diagonal[i] += values[p] if columns[p] == i else 0.0
                    count += 1 if values[p] else 0
                    peak = max(peak, fabs(values[p]))
            # A bound can follow its variable's scale, so it has no say in it.
            self._is_bound[i] = 0 < head <= i and count <= 1 and not self.given.in_cone[i]
            if head:
                peaks[i] = 1.0 if i < head else peak * peak
            else:
                peaks[i] = fabs(self.diagonal[i]) * self.given.D[i] * self.given.D[i]
            top = max(top, peaks[i])
        self.given.to_block_peaks(peaks)
        for i in range(n):
            d[i] = self.given.D[i] / power_of_two(sqrt(peaks[i] if peaks[i] > 0 else top))
        for _ in range(SWEEPS):
            if not self._sweep():
                break
        copy(self._row_factors, d, n)
        if self._is_lopsided and not (head or self.given.is_friction):
            for i in range(n):
                peaks[i] = largest(values + starts[i], starts[i + 1] - starts[i])
            self.given.to_block_peaks(peaks)
            for i in range(n):
                d[i], self._row_factors[i] = 1.0, 1 / power_of_two(peaks[i])

    @cython.nogil
    def _sweep(self) -> bint:
        """Whether a factor changed. A program's P counts as if its diagonal were about 1."""
        n, head, d, peaks = self.given.n, self.given.head, self._factors, self._peaks
        starts, values = self.given.K.starts, self.given.K.values
        curvature = self._typical(self.diagonal, 0, head, 2) if head else 0.0
        by_row = self._work
        fill(by_row, 0.0, head)
        fill(peaks, 0.0, n)
        for i in range(head, n):
            columns, peak, factor = self.given.K.columns(i), 0.0, d[i]
            say = 0.0 if self._is_bound[i] else 1.0
            for p in range(starts[i], starts[i + 1]):
                entry = fabs(values[p]) * factor * d[columns[p]]
                peak = max(peak, entry)
                peaks[columns[p]] = max(peaks[columns[p]], say * entry)
            by_row[i] = peak * peak if self._is_bound[i] else peak
        for i in range(head if curvature > 0 else 0):
            peaks[i] = max(peaks[i], self.diagonal[i] * d[i] * d[i] / curvature)
        self.given.to_block_peaks(peaks)
        self.given.to_block_peaks(by_row)
        has_changed: bint = False
        self._is_lopsided = False
        for i in range(n):
            least, peaks[i] = min(peaks[i], by_row[i]), max(peaks[i], by_row[i])
            self._is_lopsided |= peaks[i] > LOPSIDED * least
            if peaks[i] > 0 and not 0.25 <= peaks[i] <= 4:
                d[i] /= power_of_two(sqrt(peaks[i]))
                has_changed = True
        return has_changed

    @cython.nogil
    def _typical(
        self, x: p_double, first: cython.int, last: cython.int, power: cython.int
    ) -> float:
        """The upper quartile of dᵖᵒʷᵉʳx's nonzero entries in a range, to a factor of 2; or 0."""
        sizes, count = self._work, 0
        for i in range(first, last):
            sizes[count] = fabs(x[i]) * self._factors[i] * (self._factors[i] if power == 2 else 1)
            count += 1 if x[i] else 0
        low, high = -1024, 1024
        while count and high - low > 1:
            middle, below = ldexp(1.0, (low + high) >> 1), 0
            for i in range(count):
                below += 1 if sizes[i] < middle else 0
            if below > 0.75 * count:
                high = (low + high) >> 1
            else:
                low = (low + high) >> 1
        return ldexp(1.0, low) if count else 0.0

    @cython.nogil
    def resize(self) -> void:
        """Scales the variables as a whole, so that the constants that drive them are about 1."""
        n, head, d, drive = self.given.n, self.given.head, self._factors, self._drive
        self.given.image_of_anchor(self._peaks, drive)
        size = cost = 0.0
        if head:
            for i in range(head, n):
                drive[i] = 0.0 if self._is_no_bound(i) else drive[i]
            size = self._typical(drive, head, n, 1)
            curvature, cost = (
                self._typical(self.diagonal, 0, head, 2),
                self._typical(drive, 0, head, 1),
            )
            for i in range(n):  # the typical entry may be noise, but one that must be met is not
                if i < head:
                    cost = max(cost, LEAST_TYPICAL * fabs(drive[i]) * d[i])
                elif self.given.lower[i] < 0 or drive[i] < 0:
                    size = max(size, LEAST_TYPICAL * fabs(drive[i]) * d[i])
            size = power_of_two(size if size > 0 or curvature == 0 else cost / curvature)
            cost = power_of_two(max(cost, size * curvature))
        else:
            for i in range(n):
                end = self.given.lower[i] if drive[i] > 0 else self.given.upper[i]
                room = fabs(end - self._peaks[i]) / d[i]
                size = max(size, min(fabs(drive[i]) * self._row_factors[i], room))
            size = cost = power_of_two(size)
        for i in range(n):
            self.columns[i] = d[i] * (size if i < head else cost)
            self.rows[i] = self._row_factors[i] / (cost if i < head else size)
            is_open: bint = (
                self.given.lower[i] == -INFINITY
                if drive[i] > 0
                else self.given.upper[i] == INFINITY
            )
            self.pressure[i] = (
                1.0 if is_open else max(1.0, fabs(drive[i]) * self.rows[i] / PLAINLY_SLACK)
            )

    @cython.nogil
    def scale_matrix(self) -> void:
        starts, values = self.given.K.starts, self.given.K.values
        for i in range(self.given.n):
            columns, factor = self.given.K.columns(i), self.rows[i]
            for p in range(starts[i], starts[i + 1]):
                self.values[p] = values[p] * factor * self.columns[columns[p]]

    @cython.nogil
    def scale_vectors(self) -> void:
        for i in range(self.given.n):
            self.c[i] = self.given.c[i] * self.rows[i]
            self.lower[i] = self.given.lower[i] / self.columns[i]
            self.upper[i] = 0.0 if self._is_no_bound(i) else self.given.upper[i] / self.columns[i]

    @cython.nogil
    def _is_no_bound(self, i: cython.int) -> bint:
        """The multiplier of such a row is held at 0."""
        return self.given.head > 0 and self.given.lower[i] == 0 and self.given.c[i] >= NO_BOUND

    @cython.nogil
    def image(self, z: p_double, out: p_double) -> void:
        self.given.K.image(self.values, z, self.c, out)

    @cython.nogil
    def error(self, residual: p_double) -> float:
        """Its largest entry, where a row that is plainly slack counts beside its own constant."""
        peak = 0.0
        for i in range(self.given.n):
            peak = worst(peak, residual[i] / self.pressure[i])
        return peak

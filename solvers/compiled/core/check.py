"""A test of a complementary point on the user's data, which is stricter than the judges'.

Each row may miss by half of the rounding that they excuse, and by a small share of tol times its
size. That size is a lower bound on theirs: the row's constant, or else the load of its subproblem
up to 1, and never more than the extent (see judges/sizes.py). Terms must not be so large that their
rounding could hide a ray. A point that fails here may still pass the judge.
"""

import cython
from cython import bint, p_double, p_int, void
from cython.cimports.libc.math import INFINITY, fabs, sqrt

from solvers.compiled.core.problem import Problem, Scaled
from solvers.compiled.core.vectors import Owner, copy, dot, fill, largest, radius, worst
from solvers.structure import noise

ROUNDING = cython.declare(cython.double, noise.ROUNDING)
# Of tol. The judges allow a row 100 tol or more, and their units of rows differ from those here.
MARGIN = cython.declare(cython.double, 1e-3)
EXPLAINED = cython.declare(cython.double, 100.0)  # times the load; a tenth of the judges' figure
NOISE = cython.declare(cython.double, 1e-15)  # of the load: the judges take such a constant for 0
UNPROVED = cython.declare(cython.double, 4 * ROUNDING)  # of the load: too small to prove a conflict
CANCELLED = cython.declare(cython.double, 1e-8)  # of the gap's terms, as in the program's judge


@cython.final
@cython.cclass
class Check(Owner):
    """z and w are the user's. `residuals` are in the order of `Result.residuals`."""

    z: p_double
    w: p_double
    image: p_double
    residuals: cython.double[4]
    value: float  # of a program's objective
    sizes: p_double
    units: p_double  # the largest entry of each row
    _given: Problem
    _scaled: Scaled
    _groups: p_int
    _loads: p_double
    _extents: p_double
    _data: p_double
    _terms: p_double
    _work: p_double
    _gradient: p_double  # a program's Px
    _gap_terms: float
    _has_fixed: bint  # such a variable may join two subproblems that the judge keeps apart

    def __init__(self, scaled: Scaled):
        self._given, self._scaled = scaled.given, scaled
        n = self._given.n
        self.z, self.w, self.image = self.reals(n), self.reals(n), self.reals(n)
        self.sizes, self.units, self._groups = self.reals(n), self.reals(n), self.integers(n)
        self._loads, self._extents = self.reals(2 * n), self.reals(2 * n)
        self._data, self._terms, self._work = self.reals(n), self.reals(n), self.reals(2 * n)
        self._gradient = self.reals(self._given.head)

    @cython.nogil
    def _root(self, i: cython.int) -> cython.int:
        while self._groups[i] != i:
            self._groups[i] = self._groups[self._groups[i]]
            i = self._groups[i]
        return i

    @cython.nogil
    def load(self) -> void:
        """The units and the subproblems, for new values of K."""
        n, starts, values, left = (
            self._given.n,
            self._given.K.starts,
            self._given.K.values,
            self._given.n,
        )
        for i in range(n):
            self._groups[i] = i - 1 if self._given.in_cone[i] < 0 else i
            left -= 1 if self._given.in_cone[i] < 0 else 0
        for i in range(n):
            self.units[i] = largest(values + starts[i], starts[i + 1] - starts[i])
            columns = self._given.K.columns(i)
            for p in range(starts[i], starts[i + 1] if left > 1 else 0):
                own, other = self._root(i), self._root(columns[p])
                if values[p] != 0 and own != other:
                    self._groups[max(own, other)] = min(own, other)
                    left -= 1
        for i in range(n):
            self._groups[i] = self._root(i)
        self._given.to_block_peaks(self.units)

    @cython.nogil
    def take(self, z: p_double, w: p_double) -> void:
        """A scaled point, whose errors are then in `residuals`."""
        given_lower, given_upper = self._given.lower, self._given.upper
        for i in range(self._given.n):
            self.z[i] = min(max(z[i] * self._scaled.columns[i], given_lower[i]), given_upper[i])
        self._given.K.image(self._given.K.values, self.z, self._given.c, self.image)
        for i in range(self._given.n):
            self.w[i] = w[i] / self._scaled.rows[i] if self._scaled.rows[i] else self.image[i]
            if given_lower[i] == given_upper[i]:
                self.w[i] = self.image[i]
        if self._given.head:
            self._program_residuals()
        else:
            self._pair_residuals()

    @cython.nogil
    def _pair_residuals(self) -> void:
        """Equations, gap and natural residual; with friction, the last is FCLIB's error."""
        n, z, miss, natural = self._given.n, self.z, self._work, self._work + self._given.n
        for i in range(n):
            miss[i] = self.image[i] - self.w[i]
            natural[i] = min(
                max(self.image[i], z[i] - self._given.upper[i]), z[i] - self._given.lower[i]
            )
        for k in range(self._given.cones):
            self._natural_map(self._given.starts[k], self._given.sizes[k])
        size = 1 + largest(self._given.c, n)
        self.residuals[0] = largest(miss, n) / size
        self.residuals[1] = fabs(dot(z, self.w, n)) / (1 + largest(z, n)) / size
        self.residuals[2] = largest(natural, n) / size
        if self._given.is_friction:
            speed = dot(self._given.c, self._given.c, n)
            self.residuals[2] = sqrt(dot(natural, natural, n) / (speed if speed else 1.0))

    @cython.nogil
    def _natural_map(self, first: cython.int, size: cython.int) -> void:
        """z - Π(z - û) in one cone. It is exact where it is z or û."""
        z, out, mu = self.z + first, self._work + self._given.n + first, self._given.D[first + 1]
        lift = mu * radius(self.image + first, size) if self._given.is_friction else 0.0
        for i in range(size):
            out[i] = z[i] - self.image[first + i]
        normal, length = out[0] - lift, radius(out, size)
        height = (normal + mu * length) / (1 + mu * mu)
        if height <= 0:
            copy(out, z, size)
        elif length <= mu * normal:
            copy(out, self.image + first, size)
            out[0] += lift
        else:
            out[0] = z[0] - height
            for i in range(1, size):
                out[i] = z[i] - mu * height * out[i] / length

    @cython.nogil
    def _program_residuals(self) -> void:
        """Primal, dual, gap and complementarity."""
        head, rest, z, c = self._given.head, self._given.n - self._given.head, self.z, self._given.c
        x, Px, primal = self._work, self._gradient, 0.0
        copy(x, z, head)
        fill(x + head, 0.0, rest)
        for i in range(head):
            Px[i] = self._given.K.row_times(self._given.K.values, i, x)
        self._gap_terms = quadratic = dot(z, Px, head)
        for i in range(self._given.n):
            self._gap_terms += fabs(c[i] * z[i])
            primal = worst(primal, self.image[i] - self.w[i]) if i >= head else 0.0
        self.value = quadratic / 2 + dot(c, z, head)
        self.residuals[0] = primal / (1 + largest(c + head, rest))
        self.residuals[1] = largest(self.image, head) / (
            1 + max(largest(c, head), largest(Px, head))
        )
        self.residuals[2] = fabs(quadratic + dot(c, z, head + rest)) / (1 + fabs(self.value))
        self.residuals[3] = fabs(dot(z + head, self.w + head, rest)) / (1 + fabs(self.value))

    @cython.nogil
    def accepts(self, tol: float, has_gap: bint, offset: float) -> bint:
        """Of the point that was taken. A box has no gap, and `offset` is a program's."""
        gap = worst(self.residuals[2], self.residuals[3] if self._given.head else 0.0)
        if not worst(worst(gap, self.residuals[0]), self.residuals[1] if has_gap else 0.0) <= tol:
            return False
        if self._given.head:
            digits = min(fabs(self.value), fabs(self.value + offset))
            size = max(digits, CANCELLED * self._gap_terms, min(1.0, self._gap_terms))
            if not gap * (1 + fabs(self.value)) <= tol * size:
                return False
        self._measure_rows()
        for i in range(self._given.n):
            if self._given.lower[i] != self._given.upper[i] and not self._row_holds(i, tol):
                return False
        return True

    @cython.nogil
    def hides_no_conflict(self) -> bint:
        """Whether an accepted point of a box is right from any origin, even if it has run off.

        From a far origin the constants are huge, and a point along a ray looks small beside them.
        """
        is_open: bint = False
        is_moved: bint = False
        for i in range(self._given.n):
            is_open |= self._given.upper[i] - self._given.lower[i] == INFINITY
            is_moved |= self._given.lower[i] != 0
        for i in range(self._given.n if is_open and is_moved else 0):
            load = max(self._data[i], self._loads[self._group(i)] * self.units[i])
            if fabs(self.image[i] - self.w[i]) + ROUNDING / 8 * self._terms[i] > UNPROVED * load:
                return False
        return True

    @cython.nogil
    def _group(self, i: cython.int) -> cython.int:
        """A program's primal and dual rows are not compared with each other."""
        return 2 * self._groups[i] + (i < self._given.head)

    @cython.nogil
    def _measure_rows(self) -> void:
        n, z, starts, values = self._given.n, self.z, self._given.K.starts, self._given.K.values
        sizes, distances, data = self._work, self._work + self._given.n, self._data
        self._given.image_of_anchor(sizes, data)
        self._has_fixed = False
        for i in range(n):
            sizes[i] = fabs(z[i])
            self._has_fixed |= self._given.lower[i] == self._given.upper[i]
            distance = min(z[i] - self._given.lower[i], self._given.upper[i] - z[i])
            distances[i] = (
                sizes[i] if self._given.in_cone[i] else distance if distance < INFINITY else 0.0
            )
            is_tangential: bint = self._given.is_friction and self._given.in_cone[i] < 0
            data[i] = 0.0 if is_tangential else fabs(data[i])
        self._given.to_block_peaks(sizes)
        self._given.to_block_peaks(data)
        fill(self._loads, 0.0, 2 * n)
        fill(self._extents, 0.0, 2 * n)
        for i in range(n):
            columns, terms, extent = self._given.K.columns(i), 0.0, fabs(self.w[i])
            for p in range(starts[i], starts[i + 1]):
                terms += fabs(values[p]) * sizes[columns[p]]
                extent += fabs(values[p]) * distances[columns[p]]
            self._terms[i] = terms + fabs(self._given.c[i]) + fabs(self.w[i])
            if self.units[i] > 0 and self._given.lower[i] != self._given.upper[i]:
                group = self._group(i)
                self._extents[group] = max(self._extents[group], extent / self.units[i])
                if self._bears_its_constant(i):
                    load = max(data[i], fabs(self._gradient[i]) if i < self._given.head else 0.0)
                    self._loads[group] = max(self._loads[group], load / self.units[i])
        if not self._given.is_friction:
            self._given.to_block_peaks(self._terms)

    @cython.nogil
    def _bears_its_constant(self, i: cython.int) -> bint:
        """Whether no slack takes it up."""
        if self._given.is_friction:
            return self._given.in_cone[i] > 0 and self._given.c[i] < 0
        if self._given.in_cone[i]:
            return self._given.in_cone[i] > 0 and (self.z[i] > 0 or self.w[i] == 0)
        return self.w[i] == 0 or (
            self._given.c[i] < 0 and self._given.upper[i] == INFINITY and self._given.lower[i] == 0
        )

    @cython.nogil
    def _row_holds(self, i: cython.int, tol: float) -> bint:
        bound = self._given.lower[i] if self.w[i] > 0 else self._given.upper[i]
        if self.w[i] != 0 and self.z[i] != bound and not self._given.in_cone[i]:
            return False
        group, terms, data = self._group(i), self._terms[i], self._data[i]
        load = self._loads[group] * self.units[i]
        lent = 0.0 if self._has_fixed else min(1.0, load)
        size = self.sizes[i] = max(data, min(lent, terms) if data > NOISE * lent else lent)
        allowed = MARGIN * tol * min(size, self._extents[group] * self.units[i])
        allowed += min(ROUNDING / 2, MARGIN * tol) * terms
        is_explained: bint = terms <= EXPLAINED * max(load, data, fabs(self.w[i]))
        is_explained |= self._given.head > 0 and load == 0  # with no constants, nothing conflicts
        is_resolved: bint = ROUNDING * terms <= tol * size
        return fabs(self.image[i] - self.w[i]) <= allowed and (is_explained or is_resolved)

"""The sparse Newton system: LDU on a fixed pattern, with the pivots on the diagonal.

With a program's last rows negated, the matrix is symmetric, and only L is worked out.
"""

import cython
from cython import bint, p_double, p_int, void
from cython.cimports.libc.math import fabs

from solvers.compiled.core.ordering import Ordering
from solvers.compiled.core.problem import Scaled
from solvers.compiled.core.system import System
from solvers.compiled.core.vectors import copy, fill

LOST_PIVOT = cython.declare(cython.double, 1e-14)  # of its terms: less is rounding, and is raised


@cython.final
@cython.cclass
class SparseSystem(System):
    """`_factors` holds the diagonal, then L by columns, and then U by rows."""

    _places: p_int
    _ends: p_int
    _below: p_int  # the row of each entry of L
    _row_ends: p_int
    _left: p_int  # row by row, the column of each entry
    _row_entries: p_int  # and its number in L
    _slots: p_int  # in `_factors`, of each entry of K and then of the blocks
    _signs: p_double
    _constant: p_double
    _factors: p_double
    _work: p_double
    _count: cython.int
    _is_symmetric: bint

    def __init__(self, scaled: Scaled, order: Ordering):
        System.__init__(self, scaled)
        n, count = self.given.n, order.ends[self.given.n]
        self.flops, self._count = order.flops, count
        self._places, self._ends, self._row_ends = (
            self.integers(n),
            self.integers(n + 1),
            self.integers(n + 2),
        )
        self._below, self._left = self.integers(count), self.integers(count)
        self._row_entries = self.integers(count)
        self._slots = self.integers(self.given.K.entries + self.given.block_entries)
        self._signs, self._work = self.reals(n), self.reals(2 * n)
        self._constant, self._factors = self.reals(n + 2 * count), self.reals(n + 2 * count)
        self._transpose(order)
        for i in range(n):
            self._places[i] = order.places[i]
            self._signs[order.places[i]] = -1 if 0 < self.given.head <= i else 1
        slots = self._slots
        for i in range(n):
            for p in range(self.given.K.starts[i], self.given.K.starts[i + 1]):
                slots[p] = self._slot(i, self.given.K.columns(i)[p])
        slots += self.given.K.entries
        for k in range(self.given.cones):
            first, size = self.given.starts[k], self.given.sizes[k]
            for p in range(size * size):
                slots[p] = self._slot(first + p // size, first + p % size)
            slots += size * size

    @cython.cfunc
    def _transpose(self, order: Ordering) -> void:
        """From columns to rows and back, which sorts both."""
        n, row_ends = self.given.n, self._row_ends + 1
        for p in range(self._count):
            row_ends[order.places[order.members[p]] + 1] += 1
        for k in range(n):
            row_ends[k + 1] += row_ends[k]
        for k in range(n):
            self._ends[k + 1] = order.ends[k]
            for p in range(order.ends[k], order.ends[k + 1]):
                i = order.places[order.members[p]]
                self._left[row_ends[i]] = k
                row_ends[i] += 1
        for i in range(n):
            for t in range(self._row_ends[i], self._row_ends[i + 1]):
                p = self._row_entries[t] = self._ends[self._left[t] + 1]
                self._below[p] = i
                self._ends[self._left[t] + 1] += 1

    @cython.cfunc
    def _slot(self, i: cython.int, j: cython.int) -> cython.int:
        i, j = self._places[i], self._places[j]
        if i == j:
            return i
        low, high = self._ends[min(i, j)], self._ends[min(i, j) + 1] - 1
        while low < high:
            if self._below[(low + high) // 2] < max(i, j):
                low = (low + high) // 2 + 1
            else:
                high = (low + high) // 2
        return self.given.n + low + (self._count if i < j else 0)

    @cython.nogil
    def load(self) -> void:
        n, L = self.given.n, self._constant + self.given.n
        fill(self._constant, 0.0, n + 2 * self._count)
        for i in range(n):
            for p in range(self.given.K.starts[i], self.given.K.starts[i + 1]):
                self._constant[self._slots[p]] += (
                    self._signs[self._places[i]] * self.scaled.values[p]
                )
        self._is_symmetric = not self.given.is_friction
        for p in range(self._count):
            self._is_symmetric &= L[p] == L[self._count + p]

    @cython.nogil
    def factor(self) -> bint:
        self.factorisations += 1
        n, factors = self.given.n, self._factors
        copy(factors, self._constant, n + self._count * (1 if self._is_symmetric else 2))
        fill(self._work, 0.0, 2 * n)
        for i in range(n):
            factors[self._places[i]] += self._signs[self._places[i]] * self.shifted(i)
        sign = -1.0 if self.given.head else 1.0
        for p in range(self.given.block_entries):
            factors[self._slots[self.given.K.entries + p]] += sign * self.blocks[p]
        for k in range(n):
            self._eliminate_row(k)
        return True

    @cython.nogil
    def _eliminate_row(self, k: cython.int) -> void:
        """Row k of L and column k of U, by triangular solves. The pivot is kept as its inverse."""
        inverses, below, of_L = self._factors, self._below, self._work
        L, of_U = self._factors + self.given.n, self._work + self.given.n
        U = L + self._count
        pivot = inverses[k]
        terms = fabs(pivot)
        for t in range(self._row_ends[k], self._row_ends[k + 1]):
            j, entry = self._left[t], self._row_entries[t]
            lower = upper = L[entry] + of_L[j]
            of_L[j] = 0.0
            if self._is_symmetric:
                for p in range(self._ends[j], entry):
                    of_L[below[p]] -= L[p] * lower
            else:
                upper = U[entry] + of_U[j]
                of_U[j] = 0.0
                for p in range(self._ends[j], entry):
                    of_L[below[p]] -= U[p] * lower
                    of_U[below[p]] -= L[p] * upper
                U[entry] = upper * inverses[j]
            L[entry] = lower * inverses[j]
            pivot -= L[entry] * upper
            terms = max(terms, fabs(L[entry] * upper))
        if (self._signs[k] * pivot if self.given.head else fabs(pivot)) < LOST_PIVOT * terms:
            pivot = self._signs[k] * LOST_PIVOT * terms
        inverses[k] = 1 / pivot

    @cython.nogil
    def solve(self, b: p_double) -> void:
        n, x, ends, below = self.given.n, self._work, self._ends, self._below
        L = self._factors + n
        U = L if self._is_symmetric else L + self._count
        for i in range(n):
            x[self._places[i]] = self._signs[self._places[i]] * b[i]
        for k in range(n):
            value = x[k]
            for p in range(ends[k], ends[k + 1]):
                x[below[p]] -= L[p] * value
        for k in range(n - 1, -1, -1):
            value = x[k] * self._factors[k]
            for p in range(ends[k], ends[k + 1]):
                value -= U[p] * x[below[p]]
            x[k] = value
        for i in range(n):
            b[i] = x[self._places[i]]

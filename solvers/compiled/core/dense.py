"""The dense Newton system. A program's linear inequalities are eliminated: P + A'H⁻¹A."""

import cython
from cython import bint, p_double, p_int, void
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.scipy.linalg.cython_blas import dsyrk
from cython.cimports.scipy.linalg.cython_lapack import dgetrf, dpotrf

from solvers.compiled.core.problem import Scaled
from solvers.compiled.core.system import System
from solvers.compiled.core.vectors import add, dot, fill

LARGEST_BY_LOOPS = cython.declare(cython.int, 24)  # above this order, LAPACK repays its overhead


@cython.nogil
def lu(a: p_double, pivots: p_int, n: cython.int) -> bint:
    """A = U'L'Π, for A by rows. It is LAPACK's LU of A', so the pivots are sought along rows."""
    info: cython.int = 0
    if n > LARGEST_BY_LOOPS:
        order = cython.address(n)
        dgetrf(order, order, a, order, pivots, cython.address(info))
        return info == 0
    for k in range(n):
        row, best = a + k * n, k
        for j in range(k + 1, n):
            best = j if fabs(row[j]) > fabs(row[best]) else best
        pivots[k] = best + 1
        if row[best] == 0:
            return False
        for i in range(n if best != k else 0):
            a[i * n + k], a[i * n + best] = a[i * n + best], a[i * n + k]
        inverse = 1 / row[k]
        for j in range(k + 1, n):
            row[j] *= inverse
        for i in range(k + 1, n):
            add(a + i * n + k + 1, -a[i * n + k], row + k + 1, n - k - 1)
    return True


@cython.nogil
def solve_by_factors(a: p_double, pivots: p_int, b: p_double, n: cython.int) -> void:
    """With the factors of `lu`, or with Cholesky's if there are no pivots."""
    for i in range(n):
        b[i] = (b[i] - dot(a + i * n, b, i)) / a[i * n + i]
    for i in range(n - 1, -1, -1):
        if pivots == cython.NULL:
            b[i] /= a[i * n + i]
            add(b, -b[i], a + i * n, i)
        else:
            b[i] -= dot(a + i * n + i + 1, b + i + 1, n - i - 1)
    for i in range(n - 1 if pivots != cython.NULL else -1, -1, -1):
        b[i], b[pivots[i] - 1] = b[pivots[i] - 1], b[i]


@cython.final
@cython.cclass
class DenseSystem(System):
    """`_places` are the variables' in the factored matrix, or -1. So many are `_kept`."""

    _matrix: p_double
    _pivots: p_int
    _places: p_int
    _variables: p_int  # the one at each place
    _kept: cython.int
    _rows: p_double  # the eliminated rows of H^(-1/2) A
    _weights: p_double
    _part: p_double
    _is_symmetric: bint
    _is_cholesky: bint

    def __init__(self, scaled: Scaled, eliminated: cython.int):
        System.__init__(self, scaled)
        n, head = self.given.n, self.given.head
        order = n - eliminated
        self.flops = dense_flops(order, head, eliminated)
        self._matrix, self._rows = self.reals(order * order), self.reals(eliminated * head)
        self._pivots, self._places = self.integers(order), self.integers(n)
        self._variables = self.integers(n)
        self._weights, self._part = self.reals(n), self.reals(n)

    @cython.nogil
    def load(self) -> void:
        n, values = self.given.n, self.scaled.values
        self._is_symmetric = self.given.K.is_dense and not (
            self.given.is_friction or self.given.head
        )
        for i in range(n if n > LARGEST_BY_LOOPS else 0):
            for j in range(i if self._is_symmetric else 0):
                self._is_symmetric &= values[i * n + j] == values[j * n + i]

    @cython.nogil
    def factor(self) -> bint:
        self.factorisations += 1
        info: cython.int = 0
        head, self._kept = self.given.head, 0
        for i in range(self.given.n):
            is_eliminated: bint = head > 0 and self.given.lower[i] == 0
            is_kept: bint = (not is_eliminated) & (self.h[i] < INFINITY)
            self._weights[i] = 1 / self.shifted(i) if is_eliminated else 0.0
            self._variables[self._kept] = i
            self._places[i] = (self._kept + 1) * is_kept - 1
            self._kept += is_kept
        order = cython.address(self._kept)
        self._is_cholesky = order[0] > LARGEST_BY_LOOPS and (self._is_symmetric or order[0] == head)
        if self._is_cholesky:
            self._assemble()
            dpotrf("U", order, self._matrix, order, cython.address(info))
            self._is_symmetric &= info == 0  # an indefinite K is not tried again
            self._is_cholesky = info == 0
        if self._is_cholesky:
            return True
        self._assemble()
        for i in range(head):
            for j in range(i):
                self._matrix[j * order[0] + i] = self._matrix[i * order[0] + j]
        return lu(self._matrix, self._pivots, order[0])

    @cython.nogil
    def _assemble(self) -> void:
        """Of a program's first block, only the lower triangle is complete."""
        order, places, variables = self._kept, self._places, self._variables
        starts, values = self.given.K.starts, self.scaled.values
        for k in range(order):
            i, row = variables[k], self._matrix + k * order
            if self.given.K.is_dense:
                width = order if starts[i + 1] - starts[i] == self.given.n else self.given.head
                for j in range(width):
                    row[j] = values[starts[i] + variables[j]]
                fill(row + width, 0.0, order - width)
            else:
                fill(row, 0.0, order)
                for p in range(starts[i], starts[i + 1]):
                    if places[self.given.K.indices[p]] >= 0:
                        row[places[self.given.K.indices[p]]] += values[p]
            row[k] += self.shifted(i)
        if self.given.head:
            self._add_eliminated()
        H = self.blocks
        for k in range(self.given.cones):
            first, size = places[self.given.starts[k]], self.given.sizes[k]
            for i in range(size if first >= 0 else 0):
                add(self._matrix + (first + i) * order + first, 1.0, H + i * size, size)
            H += size * size

    @cython.nogil
    def _add_eliminated(self) -> void:
        one: float = 1.0
        count: cython.int = 0
        head: cython.int = self.given.head
        for i in range(head, self.given.n):
            if self._weights[i] > 0:
                fill(self._rows + count * head, 0.0, head)
                self._add_row(self._rows + count * head, sqrt(self._weights[i]), i)
                count += 1
        width, depth, unit = cython.address(head), cython.address(count), cython.address(one)
        leading = cython.address(self._kept)
        dsyrk("U", "N", width, depth, unit, self._rows, width, unit, self._matrix, leading)

    @cython.nogil
    def _add_row(self, y: p_double, weight: float, i: cython.int) -> void:
        first, last = self.given.K.starts[i], self.given.K.starts[i + 1]
        if self.given.K.is_dense:
            add(y, weight, self.scaled.values + first, last - first)
            return
        for p in range(first, last):
            y[self.given.K.indices[p]] += weight * self.scaled.values[p]

    @cython.nogil
    def solve(self, b: p_double) -> void:
        n, part, weights = self.given.n, self._part, self._weights
        for k in range(self._kept):
            part[k] = b[self._variables[k]]
        for i in range(n if self.given.head else 0):
            if weights[i] > 0:
                self._add_row(part, weights[i] * b[i], i)
        pivots: p_int = cython.NULL if self._is_cholesky else self._pivots
        solve_by_factors(self._matrix, pivots, part, self._kept)
        for i in range(n):
            image = self.given.K.row_times(self.scaled.values, i, part) if weights[i] > 0 else 0.0
            b[i] = weights[i] * (b[i] - image)
        for k in range(self._kept):
            b[self._variables[k]] = part[k]


@cython.cfunc
def dense_flops(order: float, head: float, eliminated: float) -> float:
    return order * order * order / 3 + eliminated * head * head / 2

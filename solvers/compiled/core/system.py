"""The Newton system (K + H)Δz = b, where H is a diagonal `h` plus one block for each cone.

An infinite h holds its variable still. The factors are those of a slightly larger diagonal, and
refinement removes the effect of that.
"""

import cython
from cython import bint, p_double, void
from cython.cimports.libc.math import INFINITY

from solvers.compiled.core.problem import Problem, Scaled
from solvers.compiled.core.vectors import Owner, add, copy, dot

SHIFT = cython.declare(cython.double, 1e-13)  # keeps a singular K factorable, as in the NumPy loop
# For a zero on the diagonal, which may be a pivot as it stands. Less would let the factors grow.
EMPTY_PIVOT = cython.declare(cython.double, 1e-10)
OF_INEQUALITY = cython.declare(cython.double, 1e-12)  # more would slow a run along a ray
MOST_REFINEMENTS = cython.declare(cython.int, 3)  # a direction that needs more gains little


@cython.cclass
class System(Owner):
    """This base class factors nothing, and stands for a system that is too large."""

    scaled: Scaled
    given: Problem
    h: p_double
    blocks: p_double
    flops = cython.declare(cython.double, visibility="readonly")  # of one factorisation
    factorisations: cython.int  # since the solve began
    _b: p_double
    _miss: p_double

    def __init__(self, scaled: Scaled):
        self.scaled = scaled
        self.given = scaled.given
        self.flops = INFINITY
        self.h, self.blocks = self.reals(self.given.n), self.reals(self.given.block_entries)
        self._b, self._miss = self.reals(self.given.n), self.reals(self.given.n)

    @cython.nogil
    def load(self) -> void:
        """Takes note of new values of K."""

    @cython.nogil
    def factor(self) -> bint:
        return False

    @cython.nogil
    def solve(self, b: p_double) -> void:
        """Replaces b by Δz."""

    @cython.nogil
    @cython.final
    def shifted(self, i: cython.int) -> float:
        if self.given.head:
            return self.h[i] + (OF_INEQUALITY if self.given.lower[i] == 0 else EMPTY_PIVOT)
        return self.h[i] + (SHIFT if self.scaled.diagonal[i] != 0 else EMPTY_PIVOT)

    @cython.nogil
    @cython.final
    def apply_law(self, axes: p_double) -> void:
        """Multiplies each block by R, the derivative of Coulomb's law."""
        H = self.blocks
        for k in range(self.given.cones):
            size = self.given.sizes[k]
            for i in range(1, size):
                add(H, -axes[self.given.starts[k] + i], H + i * size, size)
            H += size * size

    @cython.nogil
    @cython.final
    def solve_within(self, z: p_double, slack: float) -> void:
        """`solve`, refined until it misses by `slack` or stops gaining."""
        n, miss, before = self.given.n, self._miss, INFINITY
        copy(self._b, z, n)
        self.solve(z)
        for _ in range(MOST_REFINEMENTS):
            for i in range(n):
                miss[i] = 0.0
                if self.h[i] < INFINITY:
                    image = self.given.K.row_times(self.scaled.values, i, z)
                    miss[i] = self._b[i] - self.h[i] * z[i] - image
            H = self.blocks
            for k in range(self.given.cones):
                first, size = self.given.starts[k], self.given.sizes[k]
                for i in range(size):
                    miss[first + i] -= dot(H + i * size, z + first, size)
                H += size * size
            error = self.scaled.error(miss)
            if not slack < error < before / 2:
                return
            before = error
            self.solve(miss)
            add(z, 1.0, miss, n)

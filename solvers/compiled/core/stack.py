"""Many dense problems of one shape, solved in turn by one core without the GIL."""

from typing import Any

import cython
from cython import p_double, p_int

from solvers.compiled.core.loop import INFEASIBLE, MOST_ITERATIONS, SOLVED, Core
from solvers.compiled.core.vectors import address, copy, reals_of


@cython.final
@cython.cclass
class Members:
    """An array with a row for each problem, with one row for them all, or None."""

    _array: Any
    _first: p_double
    _stride: cython.Py_ssize_t

    def __init__(self, array: Any, count: cython.Py_ssize_t, width: cython.Py_ssize_t):
        self._array = array
        if array is not None:
            self._stride = width if len(array) > 1 else 0
            self._first = reals_of(array, (count - 1) * self._stride + width)

    @cython.nogil
    def row(self, k: cython.Py_ssize_t) -> p_double:
        return self._first + k * self._stride

    @cython.nogil
    def is_new_at(self, k: cython.Py_ssize_t) -> cython.bint:
        return self._first != cython.NULL and (k == 0 or self._stride > 0)


def solve_members(core: Core, tol: float, data: dict[str, Any], out: dict[str, Any]) -> None:
    """`data` has M, q, lower, upper and mu. `out` has x, s, rays, residuals, phases, iterations."""
    n: cython.int = core.given.n
    count: cython.Py_ssize_t = len(out["x"])
    M, q = Members(data["M"], count, n * n), Members(data["q"], count, n)
    lower, upper = Members(data["lower"], count, n), Members(data["upper"], count, n)
    mu = Members(data["mu"], count, core.given.cones)
    x, s = Members(out["x"], count, n), Members(out["s"], count, n)
    rays, residuals = Members(out["rays"], count, n), Members(out["residuals"], count, 3)
    phases = cython.cast(p_int, address(out["phases"], count, 4))
    iterations = cython.cast(p_int, address(out["iterations"], count, 4))
    core.allocate(True)
    with cython.nogil:
        for k in range(count):
            if M.is_new_at(k):
                core.take_values(M.row(k))
            if mu.is_new_at(k):
                core.take_friction(mu.row(k))
            if lower.is_new_at(k):
                copy(core.given.lower, lower.row(k), n)
            if upper.is_new_at(k):
                copy(core.given.upper, upper.row(k), n)
            copy(core.given.c, q.row(k), n)
            core.begin_at(tol, cython.NULL, cython.NULL)
            core.run_for(MOST_ITERATIONS)
            phases[k], iterations[k] = core.phase, core.iterations
            if core.phase == SOLVED or core.phase == INFEASIBLE:
                core.write(x.row(k), s.row(k))
            if core.phase == INFEASIBLE:
                copy(rays.row(k), core.ray.u, n)
                copy(residuals.row(k), core.check.residuals, 3)

"""Memory, and the loops over plain vectors."""

import cython
from cython import p_double, p_int, void
from cython.cimports.cpython.buffer import PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cython.cimports.cpython.mem import PyMem_Calloc, PyMem_Free
from cython.cimports.libc.math import INFINITY, fabs, frexp, ldexp, sqrt


@cython.cclass
class Owner:
    """Its arrays start as zeros, and are freed with it. Each block begins with the one before.

    They come from Python's allocator, which is quick for small blocks and which tracemalloc sees.
    """

    _last: cython.pp_void

    @cython.cfunc
    def reals(self, count: cython.size_t) -> p_double:
        block = cython.cast(cython.pp_void, PyMem_Calloc(count + 1, cython.sizeof(cython.double)))
        if block == cython.NULL:
            raise MemoryError
        block[0] = self._last
        self._last = block
        return cython.cast(p_double, block) + 1

    @cython.cfunc
    def integers(self, count: cython.size_t) -> p_int:
        return cython.cast(p_int, self.reals((count + 1) // 2))

    def __dealloc__(self) -> None:
        while self._last != cython.NULL:
            block = self._last
            self._last = cython.cast(cython.pp_void, block[0])
            PyMem_Free(block)


@cython.cfunc
def address(array: object, count: cython.Py_ssize_t, width: cython.int) -> cython.p_void:
    """Of a contiguous array with at least so many entries. The caller keeps the array alive."""
    view = cython.declare(cython.Py_buffer)
    PyObject_GetBuffer(array, cython.address(view), PyBUF_C_CONTIGUOUS)
    start, fits = view.buf, view.itemsize == width and view.len >= count * width
    PyBuffer_Release(cython.address(view))
    if not fits:
        raise ValueError("an array of the problem has the wrong type or size")
    return start


@cython.cfunc
def reals_of(array: object, count: cython.Py_ssize_t) -> p_double:
    return cython.cast(p_double, address(array, count, cython.sizeof(cython.double)))


@cython.inline
@cython.nogil
def dot(a: p_double, b: p_double, n: cython.int) -> float:
    """In four sums, which the processor can add up side by side."""
    first = second = third = fourth = 0.0
    for i in range(0, n - 3, 4):
        first += a[i] * b[i]
        second += a[i + 1] * b[i + 1]
        third += a[i + 2] * b[i + 2]
        fourth += a[i + 3] * b[i + 3]
    for i in range(n & ~3, n):
        first += a[i] * b[i]
    return (first + third) + (second + fourth)


@cython.nogil
def add(y: p_double, weight: float, x: p_double, n: cython.int) -> void:
    for i in range(n):
        y[i] += weight * x[i]


@cython.nogil
def copy(y: p_double, x: p_double, n: cython.int) -> void:
    for i in range(n):
        y[i] = x[i]


@cython.nogil
def fill(y: p_double, value: float, n: cython.int) -> void:
    for i in range(n):
        y[i] = value


@cython.nogil
def worst(error: float, value: float) -> float:
    """The larger of an error and a magnitude, with NaN as infinity."""
    return max(error, fabs(value)) if value == value else INFINITY


@cython.nogil
def largest(x: p_double, n: cython.int) -> float:
    """The largest magnitude, with NaN as infinity. A sum finds that without a test of each."""
    even = odd = total = 0.0
    for i in range(0, n, 2):
        first, second = fabs(x[i]), fabs(x[min(i + 1, n - 1)])
        even, odd = max(even, first), max(odd, second)
        total += first + second
    return max(even, odd) if total == total else INFINITY


@cython.nogil
def radius(x: p_double, n: cython.int) -> float:
    """‖u‖, for the element (t, u) of a second-order cone."""
    return sqrt(dot(x + 1, x + 1, n - 1))


@cython.nogil
def power_of_two(value: float) -> float:
    """The nearest, or 1 if there is none."""
    exponent: cython.int = 0
    if not 0 < value < INFINITY:
        return 1.0
    frexp(value * sqrt(0.5), cython.address(exponent))
    return ldexp(1.0, exponent)

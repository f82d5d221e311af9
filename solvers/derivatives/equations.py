"""Each kind of problem as the equations Au + Bw + c = 0, listed term by term.

u holds x and y, and w holds s, with 0 for each free variable. B = -I, except in an SCHLCP. Each
term is linear in one of the constructor's arrays, so one table gives the matrices, their changes
and the gradients. Vectors have a row for each problem of a batch, and so may any dense data.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array
from jordan.blas import matmul, matvec
from solvers.problems import LCP, SCHLCP, Point, Problem
from solvers.problems.box import BoxLCP
from solvers.problems.friction import Friction, GlobalFriction
from solvers.problems.program import ConicProgram
from solvers.support.checks import Matrix
from solvers.support.matrices import dense, is_dense, row_indices, stored

Data = dict[str, Any]

_SMALL = 150  # unknowns; up to here, dense arrays cost less than the calls on sparse ones
_FULL = 0.1  # the share of nonzero entries from which LAPACK's factors are the faster


class Term(NamedTuple):
    """`factor` times an array, or its transpose, in these `rows`. A vector has no `columns`."""

    name: str
    rows: slice
    columns: slice | None = None
    factor: float = 1.0
    transposed: bool = False
    of: str = "u"


class Equations(NamedTuple):
    """x and y are slices of u. s is the slice of w, and `paired` that of both, in the cone."""

    terms: list[Term]
    size: int
    x: slice
    s: slice
    y: slice
    paired: slice

    @property
    def is_standard(self) -> bool:
        return all(term.of == "u" for term in self.terms)

    def joined(self, point: Point) -> tuple[Array, Array]:
        u, w = np.zeros((2, len(point.x), self.size))
        u[:, self.x], w[:, self.s], u[:, self.y] = point
        return u, w

    def split(self, u: Array, w: Array) -> Point:
        return Point(u[:, self.x], w[:, self.s], u[:, self.y])

    def value(self, data: Data, u: Array, w: Array) -> Array:
        """The sum of the terms whose arrays are given."""
        total = np.zeros(u.shape)
        for name, rows, columns, factor, transposed, of in self.terms:
            if (array := data.get(name)) is not None and columns is None:
                total[:, rows] += factor * array
            elif array is not None:
                matrix = _transposed(array) if transposed else array
                total[:, rows] += factor * _times(matrix, (u if of == "u" else w)[:, columns])
        return total

    def gradients(self, data: Data, weights: Array, u: Array, w: Array) -> Data:
        """Of weights·value, in the shape of each array. One that the batch shares gets the sum."""
        found: Data = {}
        for name, rows, columns, factor, transposed, of in self.terms:
            if (array := data.get(name)) is None:
                continue
            left = factor * weights[:, rows]
            if columns is None:
                part = left if array.ndim == 2 else left.sum(axis=0)
            else:
                right = (u if of == "u" else w)[:, columns]
                part = _outer(array, right, left) if transposed else _outer(array, left, right)
            found[name] = found[name] + part if name in found else part
        return {name: _on_pattern(data[name], part) for name, part in found.items()}

    def _matrices(self, data: Data, of: str) -> list[tuple[Term, Matrix]]:
        terms = [t for t in self.terms if t.of == of and t.columns and data[t.name] is not None]
        return [(t, _transposed(data[t.name]) if t.transposed else data[t.name]) for t in terms]

    def blocks(self, data: Data, of: str, count: int) -> Array:
        """A or B, as a dense matrix for each problem."""
        blocks = np.zeros((count, self.size, self.size))
        for term, array in self._matrices(data, of):
            blocks[:, term.rows, term.columns] += term.factor * dense(array)
        return blocks

    def matrix(self, data: Data, of: str, count: int) -> Matrix:
        """A or B. For a batch, it is sparse with a block for each problem."""
        listed, size = self._matrices(data, of), self.size
        if count > 1:
            return _block_diagonal(self.blocks(data, of, count))
        if size > _SMALL and sum(stored(array).size for _, array in listed) < _FULL * size**2:
            return _sparse_sum(listed, size)
        if len(listed) == 1 and listed[0][1].shape == (size, size):
            return dense(listed[0][1])
        return self.blocks(data, of, 1)[0]


def equations_of(problem: Problem) -> Equations:
    if isinstance(problem, ConicProgram):
        return _of_program(problem)
    if isinstance(problem, LCP | BoxLCP):
        x = slice(0, n := problem.q.size)
        return Equations([Term("M", x, x), Term("q", x)], n, x, x, slice(n, n), x)
    if isinstance(problem, SCHLCP):
        return _of_horizontal(problem)
    if isinstance(problem, Friction):
        return _of_friction(problem)
    assert isinstance(problem, GlobalFriction)
    return _of_global_friction(problem)


def _of_horizontal(problem: SCHLCP) -> Equations:
    n, size = problem.cone.dim, problem.q.size
    x, y, rows = slice(0, n), slice(n, size), slice(0, size)
    matrices = [Term("Q", rows, x), Term("R", rows, x, of="w"), Term("F", rows, y)]
    return Equations([*matrices, Term("q", rows, factor=-1)], size, x, x, y, x)


def _of_program(program: ConicProgram) -> Equations:
    """Px + A'y + c = 0 and b - Ax = s. Only the symmetric part of P counts."""
    n, size = program.c.size, program.c.size + program.b.size
    x, y = slice(0, n), slice(n, size)
    curvature = [Term("P", x, x, 0.5), Term("P", x, x, 0.5, transposed=True)]
    constraints = [Term("A", x, y, transposed=True), Term("A", y, x, -1)]
    terms = [*curvature, *constraints, Term("c", x), Term("b", y)]
    return Equations(terms, size, x, y, y, slice(n + program.equalities, size))


def _of_friction(problem: Friction) -> Equations:
    """Wr + Vy + q = u and V'r + Ry + s = 0."""
    n, size = problem.size, problem.stacked[1].size
    r, y = slice(0, n), slice(n, size)
    bilateral = [Term("V", r, y), Term("V", y, r, transposed=True), Term("R", y, y), Term("s", y)]
    return Equations([Term("W", r, r), Term("q", r), *bilateral], size, r, r, y, r)


def _of_global_friction(problem: GlobalFriction) -> Equations:
    """H'v + w = u, Mv - Hr - Gλ - f = 0 and G'v + b = 0."""
    n, size = problem.size, problem.stacked[1].size
    r, v, held = slice(0, n), slice(n, n + problem.f.size), slice(n + problem.f.size, size)
    contacts = [Term("H", r, v, transposed=True), Term("w", r), Term("H", v, r, -1)]
    bilateral = [Term("G", v, held, -1), Term("G", held, v, transposed=True), Term("b", held)]
    terms = [*contacts, Term("M", v, v), Term("f", v, factor=-1), *bilateral]
    return Equations(terms, size, r, r, slice(n, size), r)


def _transposed(matrix: Matrix) -> Matrix:
    return matrix.swapaxes(-1, -2) if is_dense(matrix) else matrix.T


def _times(matrix: Matrix, rows: Array) -> Array:
    if matrix.ndim == 3:
        images: Array = np.einsum("kij,kj->ki", matrix, rows)
        return images
    return matvec(matrix, rows[0])[None] if len(rows) == 1 else (matrix @ rows.T).T


def _outer(like: Matrix, left: Array, right: Array) -> Array:
    """For a sparse matrix, only its stored entries."""
    if not is_dense(like):
        entries: Array = (left[:, row_indices(like)] * right[:, like.indices]).sum(axis=0)
        return entries
    return left[:, :, None] * right[:, None] if like.ndim == 3 else matmul(left.T, right)


def _on_pattern(like: Matrix, values: Array) -> Matrix:
    if is_dense(like):
        return values
    return sparse.csr_array((values, like.indices.copy(), like.indptr.copy()), like.shape)


def _block_diagonal(blocks: Array) -> Matrix:
    count, size, _ = blocks.shape
    is_used = blocks.any(axis=0)
    columns = size * np.arange(count)[:, None] + np.nonzero(is_used)[1]
    starts = np.append(0, np.cumsum(np.tile(is_used.sum(axis=1), count)))
    values = blocks.reshape(count, -1).compress(is_used.ravel(), axis=1)
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), (count * size,) * 2)


def _sparse_sum(matrices: list[tuple[Term, Matrix]], size: int) -> Matrix:
    listed = []
    for term, array in matrices:
        assert term.columns is not None
        part = sparse.coo_array(array)
        places = part.row + term.rows.start, part.col + term.columns.start
        listed.append((term.factor * part.data, *places))
    values, rows, columns = map(np.concatenate, zip(*listed, strict=True))
    return sparse.csr_array((values, (rows, columns)), (size, size))

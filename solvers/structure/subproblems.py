"""Independent subproblems: sets of equations that share no variable and no block with the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices, Mask
from jordan.blocks import Blocks
from solvers.problems import LCP, SCHLCP
from solvers.problems.program import ConicProgram
from solvers.support.checks import Matrix
from solvers.support.matrices import is_dense


class Labels(NamedTuple):
    """The subproblem of each entry of a vector. Reductions give one value for each subproblem."""

    of: Indices
    groups: int

    def max(self, values: Array) -> Array:
        """The greatest value, or 0."""
        if self.groups == 1:
            return np.array([values.max(initial=0.0)])
        greatest = np.zeros(self.groups)
        np.maximum.at(greatest, self.of, values)
        return greatest

    def min(self, values: Array, among: Mask) -> Array:
        """The least value, or infinity."""
        if self.groups == 1:
            return np.array([values[among].min(initial=np.inf)])
        least = np.full(self.groups, np.inf)
        np.minimum.at(least, self.of[among], values[among])
        return least

    def median(self, values: Array, among: Mask) -> Array:
        """The median, or 0."""
        labels, values = self.of[among], values[among]
        counts = np.bincount(labels, minlength=self.groups)
        ordered, starts = np.append(values[np.lexsort((values, labels))], 0.0), counts.cumsum()
        starts -= counts
        middle = (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2
        return np.where(counts > 0, middle, 0.0)

    def sum(self, values: Array) -> Array:
        return np.bincount(self.of, values, self.groups).astype(float)

    def spread(self, per_group: Array) -> Array:
        return per_group.take(self.of)

    def part(self, where: slice | Indices) -> Labels:
        return Labels(self.of[where], self.groups)


class Subproblems(NamedTuple):
    """`columns` labels the pairs (x, s) and then y, or a program's x."""

    rows: Labels
    columns: Labels


def of_square(M: Matrix, blocks: Blocks) -> Labels:
    """Row i goes with column i. The blocks cover the first rows."""
    size, n = M.shape[0], blocks.owner.size
    if _has_full_row(M):
        return Labels(np.zeros(size, dtype=np.intp), 1)
    M, nodes = sparse.csr_array(M), np.r_[blocks.owner, blocks.count + np.arange(size - n)]
    return _connected(M.indptr[np.r_[blocks.starts, n : size + 1]], nodes[M.indices]).part(nodes)


def of_complementarity(problem: SCHLCP) -> Subproblems:
    blocks, size = problem.cone.blocks, problem.q.size
    if isinstance(problem, LCP):
        return Subproblems(*[of_square(problem.M, blocks)] * 2)
    if _has_full_row(problem.Q) and _has_full_row(problem.Q.T) and not problem.free:
        return Subproblems(*[Labels(np.zeros(size, dtype=np.intp), 1)] * 2)
    matrices = [problem.Q, problem.R, *([problem.F] if problem.free else [])]
    K = sparse.hstack([sparse.csr_array(matrix) for matrix in matrices], "csr")
    nodes = size + np.concatenate([blocks.owner, blocks.count + np.arange(problem.free)])
    ends = np.concatenate([K.indptr, np.full(blocks.count + problem.free, K.nnz)])
    labels = _connected(ends, np.concatenate([size + blocks.owner, nodes])[K.indices])
    return Subproblems(labels.part(slice(size)), labels.part(nodes))


def of_program(program: ConicProgram) -> Subproblems:
    """A and P must be CSR."""
    A, P, m, blocks = program.A, program.P, program.equalities, program.cone.blocks
    ends = A.indptr[np.concatenate([np.arange(m), m + blocks.starts])]
    first = ends.size  # the node of the first variable
    if P is None:
        ends, targets = np.concatenate([ends, np.full(A.shape[1] + 1, A.nnz)]), A.indices
    else:
        ends, targets = np.concatenate([ends, A.nnz + P.indptr]), np.append(A.indices, P.indices)
    labels = _connected(ends, first + targets)
    rows = np.concatenate([np.arange(m), m + blocks.owner])
    return Subproblems(labels.part(rows), labels.part(slice(first, None)))


def _has_full_row(matrix: Matrix) -> bool:
    """Spares most dense matrices the search."""
    return is_dense(matrix) and matrix.size > 0 and bool(matrix[0].all() or matrix[-1].all())


def _connected(ends: Indices, targets: Indices) -> Labels:
    """The components of a graph whose node k is joined to `targets[ends[k]:ends[k + 1]]`."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    parts = np.ones(targets.size), targets.astype(np.int32), ends.astype(np.int32)
    graph = sparse.csr_array(parts, shape=(ends.size - 1,) * 2)
    count, labels = connected_components(graph, directed=False)
    return Labels(labels.astype(np.intp), count)

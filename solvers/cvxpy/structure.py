"""What CVXPY's conic form hides: complex blocks that it has doubled, and rows that it repeats."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import sparse

from jordan import Hermitian, JordanAlgebra, Product, Symmetric
from jordan.arrays import Array, largest
from solvers.problems import changed
from solvers.problems.program import ConicProgram
from solvers.support.checks import Matrix

_SAME = 1e-14  # of a block's largest entry: the rounding of CVXPY's own factors of √2


@lru_cache(maxsize=16)
def _doubling(n: int) -> tuple[Matrix, Array]:
    """The map from Hermitian(n) to [[Re, -Im], [Im, Re]], and which coordinates are imaginary."""
    V = Hermitian(n)
    H = V.unpack(np.arange(1.0, V.dim + 1))
    labels = np.rint(Symmetric(2 * n).pack(np.block([[H.real, -H.imag], [H.imag, H.real]])))
    rows = np.flatnonzero(labels)
    places = rows, abs(labels[rows]).astype(np.intp) - 1
    return sparse.csr_array((np.sign(labels[rows]), places), (labels.size, V.dim)), V.pack(
        1j * H.imag
    )


def with_complex_blocks(program: ConicProgram) -> tuple[ConicProgram, Matrix]:
    """Each doubled block at its own order, and the map from the new y to the old, if any."""
    leaves = list(Product(program.cone).leaves())
    if not any(map(_may_be_doubled, leaves)):
        return program, None
    data = sparse.hstack([sparse.csr_array(program.A), program.b[:, None]], "csr")
    maps, top = [sparse.eye_array(program.equalities)], program.equalities
    for k, V in enumerate(leaves):
        maps.append(sparse.eye_array(V.dim))
        if _may_be_doubled(V):
            (T, imaginary), block = _doubling(V.rank // 2), data[top : top + V.dim]
            half = T.T @ block / 2
            fits = largest((T @ half - block).data) <= _SAME * largest(block.data)
            if fits and half[np.flatnonzero(imaginary)].count_nonzero():
                leaves[k], maps[-1] = Hermitian(V.rank // 2), T / 2
        top += V.dim
    back = sparse.block_diag(maps, "csr")
    if back.shape[0] == back.shape[1]:
        return program, None
    A, b = sparse.csr_array(back.T @ data[:, :-1]), back.T @ program.b
    return changed(program, A=A, b=b, cone=Product(*leaves)), back


def _may_be_doubled(V: JordanAlgebra) -> bool:
    return isinstance(V, Symmetric) and V.rank > 2 and V.rank % 2 == 0


def shared_equally(A: Matrix, b: Array, y: Array) -> Array:
    """Equalities that are the same up to sign get the same share of their multipliers.

    So the dual of an equality between symmetric matrices is symmetric.
    """
    probes = np.random.default_rng(0).uniform(1, 2, (A.shape[1], 2))
    marks = np.c_[A @ probes, b]
    signs = np.where(marks[:, 0] < 0, -1.0, 1.0)
    group = np.unique(marks * signs[:, None] + 0.0, axis=0, return_inverse=True)[1].ravel()
    shares: Array = signs * (np.bincount(group, signs * y) / np.bincount(group))[group]
    return np.where(marks.any(axis=1), shares, 0.0)

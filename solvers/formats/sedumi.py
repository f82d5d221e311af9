"""SeDuMi's layout: minimise c'x with Ax = b and x in the cone K."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan import Product
from jordan.arrays import Array, runs
from solvers.formats.cone_fields import cone_domains
from solvers.formats.domains import Domain, membership
from solvers.formats.entries import packed_index
from solvers.formats.limits import require_extent
from solvers.formats.stored import Stored
from solvers.problems.program import ConicProgram
from solvers.support.checks import Matrix, finite_matrix


def sedumi_program(stored: Stored) -> ConicProgram:
    A, b, c = _constraints(stored), stored.vector("b"), stored.vector("c")
    domains = cone_domains(stored, "flqrs") or [("L+", c.size if c.size > 1 else A.shape[1])]
    n = sum(size**2 if name == "S" else size for name, size in domains)
    if A.shape == (0, 0):
        A = sparse.csr_array((0, n))
    if n not in A.shape:
        raise ValueError(f"K describes {n} variables, but A has shape {A.shape}")
    if A.shape[1] != n:  # the name decides only for a square matrix
        A = A.T
    b, c = _filled(b, A.shape[0], "b"), _filled(c, n, "c")
    require_extent(n + b.size, "the problem")
    pack, rows = _packing(domains), membership(domains)
    return ConicProgram(
        pack.T @ c,
        sparse.vstack([A @ pack, -rows.cone], format="csr"),
        np.r_[b, np.zeros(rows.cone.shape[0])],
        Product(*rows.factors),
        equalities=b.size,
    )


def _constraints(stored: Stored) -> Matrix:
    given = {
        name: sparse.csr_array(finite_matrix(stored.matrix(name), name, None, None))
        for name in ("A", "At")
        if name in stored
    }
    A = given["A"] if "A" in given else given["At"].T
    if len(given) == 2 and (A.shape != given["At"].T.shape or (A != given["At"].T).nnz):
        raise ValueError("At is not the transpose of A, which is ambiguous; keep one of them")
    return A


def _filled(values: Array, length: int, name: str) -> Array:
    """SeDuMi takes a single 0, or nothing, for a vector of zeros."""
    if values.size <= 1 and not values.any():
        return np.zeros(length)
    if values.size != length:
        raise ValueError(f"{name} has length {values.size}, but A and K call for {length}")
    return values


def _packing(domains: list[Domain]) -> Matrix:
    """The file's x from ours. Each full matrix is symmetric, so its data are symmetrised."""
    plain = sum(size for name, size in domains if name != "S")
    orders = np.array([size for name, size in domains if name == "S"], dtype=np.intp)
    dims = orders * (orders + 1) // 2
    order = np.repeat(orders, orders**2)
    i, j = np.divmod(runs(0 * orders, orders**2), order)
    packed = plain + np.repeat(np.cumsum(dims) - dims, orders**2) + packed_index(order, i, j)
    weights = np.r_[np.ones(plain), np.where(i == j, 1.0, np.sqrt(0.5))]
    parts = weights, np.r_[np.arange(plain), packed], np.arange(weights.size + 1)
    return sparse.csr_array(parts, shape=(weights.size, plain + int(dims.sum())))

"""FCLIB's frictional contact problems, as their convex relaxation.

With D = diag(1, μ, μ) for each contact, the impulses are r = Dx and the contact velocities u
give s = Du, where x and s are complementary in second-order cones.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan import Product, SecondOrder
from jordan.arrays import Array
from solvers.formats.hdf5 import SIGNATURE, read_datasets
from solvers.formats.stored import Stored, compressed_rows, require_shape, within
from solvers.problems import LCP, SCHLCP, changed
from solvers.support.checks import Matrix, finite_matrix, finite_vector

_NOTE = "the convex relaxation of a frictional contact problem, not exact Coulomb friction"
_FORMS = {
    "fclib_local": ("WVR", ("mu", "q", "s")),
    "fclib_global": ("MHG", ("mu", "f", "w", "b")),
}
_COLUMNS, _ROWS = -1, -2  # values of nz that mark compressed storage


def read_fclib(content: bytes) -> SCHLCP | None:
    """None if the content is not HDF5. Of a file with both forms, the local one."""
    if not content.startswith(SIGNATURE):
        return None
    for form, (matrices, vectors) in _FORMS.items():
        names = ["spacedim", *(f"vectors/{name}" for name in vectors)]
        names += [f"{name}/{part}" for name in matrices for part in ("m", "n", "nz", *"pix")]
        if found := read_datasets(content, [f"{form}/{name}" for name in names]):
            stored = Stored({path.split("/", 1)[1]: value for path, value in found.items()})
            problem = _local(stored) if form == "fclib_local" else _global(stored)
            return changed(problem, note=_NOTE)
    raise ValueError("an HDF5 file must be FCLIB's, with a group fclib_local or fclib_global")


def _local(stored: Stored) -> SCHLCP:
    """u = Wr + Vλ + q and V'r + Rλ + s = 0."""
    D, cone = _contacts(stored)
    m = cone.dim
    M, q = D @ _matrix(stored, "W", m, m) @ D, D @ _vector(stored, "q", m)
    if not _has_matrix(stored, "V"):
        return LCP(M, q, cone)
    s = _vector(stored, "s")
    DV, R = D @ _matrix(stored, "V", m, s.size), _matrix(stored, "R", s.size, s.size)
    Q, F = sparse.vstack([-M, DV.T]), sparse.vstack([-DV, R])
    return SCHLCP(Q, _slack_columns(m, s.size), np.r_[q, -s], cone, F=F)


def _global(stored: Stored) -> SCHLCP:
    """u = H'v + w, Mv = Hr + Gλ + f and G'v + b = 0."""
    D, cone = _contacts(stored)
    m, f = cone.dim, _vector(stored, "f")
    M, HD = _matrix(stored, "M", f.size, f.size), _matrix(stored, "H", f.size, m) @ D
    b, G = np.zeros(0), sparse.csr_array((f.size, 0))
    if _has_matrix(stored, "G"):
        b = _vector(stored, "b")
        G = _matrix(stored, "G", f.size, b.size)
    Q = sparse.vstack([sparse.csr_array((m, m)), -HD, sparse.csr_array((b.size, m))])
    F = sparse.block_array([[-HD.T, None], [M, -G], [G.T, None]])
    q = np.r_[D @ _vector(stored, "w", m), f, -b]
    return SCHLCP(Q, _slack_columns(m, f.size + b.size), q, cone, F=F)


def _slack_columns(dim: int, free: int) -> Matrix:
    k = np.arange(dim)
    return sparse.csr_array((np.ones(dim), (k, k)), shape=(dim + free, dim))


def _contacts(stored: Stored) -> tuple[Matrix, Product]:
    dim, mu = stored.count("spacedim"), _vector(stored, "mu")
    if dim not in (2, 3):
        raise ValueError(f"spacedim must be 2 or 3, not {dim}")
    if (mu < 0).any():
        raise ValueError("vectors/mu holds a negative friction coefficient")
    require_shape("the contact problem", (dim * mu.size,) * 2, dense=False)
    scales, k = np.repeat(mu, dim), np.arange(dim * mu.size)
    scales[::dim] = 1.0
    D = sparse.csr_array((scales, (k, k)), shape=(k.size, k.size))
    return D, Product(*[SecondOrder(dim)] * mu.size)


def _vector(stored: Stored, name: str, length: int | None = None) -> Array:
    return finite_vector(stored.vector(f"vectors/{name}", length), f"vectors/{name}")


def _has_matrix(stored: Stored, name: str) -> bool:
    return any(path.startswith(f"{name}/") for path in stored)


def _matrix(stored: Stored, name: str, rows: int, columns: int) -> Matrix:
    shape = stored.count(f"{name}/m"), stored.count(f"{name}/n")
    if shape != (rows, columns):
        raise ValueError(f"{name} has shape {shape}, but the vectors call for {(rows, columns)}")
    nz = stored.number(f"{name}/nz")
    p, i, x = (stored.vector(f"{name}/{part}") for part in "pix")
    if nz == _ROWS:
        matrix = compressed_rows(name, shape, p[: rows + 1], i, x)
    elif nz == _COLUMNS:
        matrix = compressed_rows(name, (columns, rows), p[: columns + 1], i, x).T
    else:
        count = stored.count(f"{name}/nz")
        if count > min(p.size, i.size, x.size):
            raise ValueError(f"the sparse matrix {name} is damaged: some entries are missing")
        matrix = _triplets(name, shape, p[:count], i[:count], x[:count])
    return finite_matrix(matrix, name, rows, columns)


def _triplets(name: str, shape: tuple[int, int], p: Array, i: Array, x: Array) -> Matrix:
    # The collection's files have rows in i, as CSparse does; FCLIB's header says they are in p.
    for row, column in [(i, p), (p, i)]:
        if within(row, shape[0]) and within(column, shape[1]):
            return sparse.csr_array((x, (row.astype(int), column.astype(int))), shape=shape)
    raise ValueError(f"the sparse matrix {name} is damaged: an index is out of range")

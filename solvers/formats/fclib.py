"""FCLIB's frictional contact problems."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import Array
from solvers.formats.hdf5 import SIGNATURE, Reader, opened
from solvers.formats.leftovers import not_read
from solvers.formats.stored import Stored, compressed_rows, require_shape, within
from solvers.problems import changed
from solvers.problems.friction import Friction, FrictionProblem, GlobalFriction
from solvers.support.checks import Matrix, finite_matrix, finite_vector

_FORMS = {
    "fclib_local": ("WVR", ("mu", "q", "s")),
    "fclib_global": ("MHG", ("mu", "f", "w", "b")),
}
_ANSWERS = ("solution", "guesses")  # groups that are no part of the problem
_ROLLING = "FCLIB's rolling friction is not supported"
_COLUMNS, _ROWS = -1, -2  # values of nz that mark compressed storage


def read_fclib(content: bytes) -> FrictionProblem | None:
    """None if the content is not HDF5. Of a file with both forms, the local one."""
    if not content.startswith(SIGNATURE):
        return None
    with opened(content) as reader:
        groups = reader.members("")
        form = next((form for form in _FORMS if form in groups), None)
        if form is None and any(name.startswith("fclib") and "rolling" in name for name in groups):
            raise ValueError(_ROLLING)
        if form is None:
            raise ValueError(
                "an HDF5 file must be FCLIB's, with a group fclib_local or fclib_global, "
                "or MATLAB's"
            )
        stored, others = _datasets(reader, form)
    if "vectors/mu_r" in others:
        raise ValueError(_ROLLING)
    problem = _local(stored) if form == "fclib_local" else _global(stored)
    others += [name for name in groups if name not in (form, *_ANSWERS)]
    return changed(problem, note=not_read(others)) if others else problem


def _datasets(reader: Reader, form: str) -> tuple[Stored, list[str]]:
    """Those that the form has a use for, and the names of the others."""
    matrices, vectors = _FORMS[form]
    names = ["spacedim", *(f"vectors/{name}" for name in vectors)]
    names += [f"{name}/{part}" for name in matrices for part in ("m", "n", "nz", *"pix")]
    present = [name for name in names if reader.node(f"{form}/{name}") is not None]
    stored = Stored({name: reader.array(f"{form}/{name}") for name in present})
    found = reader.members(form) + [f"vectors/{n}" for n in reader.members(f"{form}/vectors")]
    return stored, [name for name in found if name not in (*names, *matrices, "vectors", "info")]


def _local(stored: Stored) -> Friction:
    mu, d = _contacts(stored)
    m, V, R, s = d * mu.size, None, None, None
    W, q = _matrix(stored, "W", m, m), _vector(stored, "q", m)
    if _has_joints(stored, "VR", "s"):
        s = _vector(stored, "s")
        V, R = _matrix(stored, "V", m, s.size), _matrix(stored, "R", s.size, s.size)
    return Friction(W, q, mu, dimension=d, V=V, R=R, s=s)


def _global(stored: Stored) -> GlobalFriction:
    (mu, d), f = _contacts(stored), _vector(stored, "f")
    m, G, b = d * mu.size, None, None
    M, H = _matrix(stored, "M", f.size, f.size), _matrix(stored, "H", f.size, m)
    if _has_joints(stored, "G", "b"):
        b = _vector(stored, "b")
        G = _matrix(stored, "G", f.size, b.size)
    return GlobalFriction(M, H, f, _vector(stored, "w", m), mu, dimension=d, G=G, b=b)


def _contacts(stored: Stored) -> tuple[Array, int]:
    dim, mu = stored.count("spacedim"), _vector(stored, "mu")
    if dim == 5:
        raise ValueError(f"spacedim is 5, but {_ROLLING}")
    if dim not in (2, 3):
        raise ValueError(f"spacedim must be 2 or 3, not {dim}")
    if (mu < 0).any():
        raise ValueError("vectors/mu holds a negative friction coefficient")
    require_shape("the contact problem", (dim * mu.size,) * 2, dense=False)
    return mu, dim


def _vector(stored: Stored, name: str, length: int | None = None) -> Array:
    return finite_vector(stored.vector(f"vectors/{name}", length), f"vectors/{name}")


def _has_joints(stored: Stored, matrices: str, vector: str) -> bool:
    """Any one part calls for the others."""
    has_matrix = any(path.startswith(f"{name}/") for path in stored for name in matrices)
    return has_matrix or np.size(stored.get(f"vectors/{vector}", [])) > 0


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

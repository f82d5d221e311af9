"""What the tests of the file formats share: small files, comparison and an outside solver."""

import io

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers.formats import read
from solvers.problems.program import ConicProgram, without_open_rows

# Minimise x + 4y with [[x, -1], [-1, y]] semidefinite, x ≥ 0.5 and y ≥ 0: 4, at (2, 1/2).
SDPA = """2
2
2 -2
1.0 4.0
0 1 1 2 1.0
0 2 1 1 5.0e-01
1 1 1 1 1.0
1 2 1 1 1.0
2 1 2 2 1.0
2 2 2 2 1.0
"""

# Maximise 10 - t - p - z - tr X + w, with t ≥ ‖(3, 4)‖, 2pq ≥ 4², q = 2, w ≤ 0, X₂₁ = 1 and
# [[z, 3], [3, 1]] semidefinite. So t = 5, p = 4, z = 9, tr X = 2, w = 0, and the value is -10.
CBF = """VER
3

OBJSENSE
MAX

PSDVAR
1
2

VAR
7 4
F 2
QR 3
L- 1
L= 1

PSDCON
1
2

CON
7 3
Q 3
L= 3
F 1

OBJFCOORD
2
0 0 0 -1.0
0 1 1 -1.0

OBJACOORD
5
0 -1.0
1 -1.0
2 -1.0
5 1.0
6 7.0

OBJBCOORD
1.0e+01

FCOORD
1
5 0 1 0 5.0e-01

ACOORD
4
0 0 1.0
3 3 1.0
4 4 1.0
6 0 -8.0

BCOORD
5
1 3.0
2 4.0
3 -2.0
4 -4.0
5 -1.0

HCOORD
1
0 1 0 0 1.0

DCOORD
2
0 1 0 3.0
0 1 1 1.0
"""


# A textbook's product mix: 10 more than 36, at (2, 6)
MPS = """NAME mix
OBJSENSE
 MAX
ROWS
 N profit
 L metal
 L wood
 L glass
COLUMNS
 doors profit 3 metal 1
 doors glass 3
 windows profit 5 wood 2
 windows glass 2
RHS
 rhs metal 4 wood 12
 rhs glass 18 profit -10
RANGES
 range metal 3
BOUNDS
 UP b windows 7
ENDATA
"""

# [[2.5, 1], [-0.5, 3]] in each of Siconos's storages
SICONOS = {
    "dense": "0\n2\n2\n2\t2\n2.5 -0.5\n1 3\n",
    "blocks": "1\n2\n2\n2\n1\n2\n2\n1 2\n2\n2\n0 2\n1 0\n0\n1\n3\n1\n2.5\n-0.5\n",
    "triplets": "2\n2\n2\n1\nCSparse Version 3\ntriplet: 2-by-2, nzmax: 8 nnz: 5\n"
    " 0 0 : 2\n 1 0 : -0.5\n 0 1 : 1\n 1 1 : 3\n 0 0 : 0.5\n",
    "columns": "2\n2\n2\n2\nCSparse Version 3\n2-by-2, nzmax: 4 nnz: 4, 1-norm: 4\n"
    " col 0 : locations 0 to 1\n 0 : 2.5\n 1 : -0.5\n col 1 : locations 2 to 3\n 1 : 3\n 0 : 1\n",
}


def mat73(arrays):
    h5py, stream = pytest.importorskip("h5py"), io.BytesIO()

    def store(group, name, value):
        if isinstance(value, dict):
            group.create_group(name).attrs["MATLAB_class"] = np.bytes_("struct")
            for field, inner in value.items():
                store(group[name], field, inner)
        elif sparse.issparse(value):
            group.create_group(name).update(data=value.data, ir=value.indices, jc=value.indptr)
            group[name].attrs["MATLAB_sparse"] = value.shape[0]
        else:
            pairs = value.dtype.kind == "c"
            group[name] = (value.view([("real", "f8"), ("imag", "f8")]) if pairs else value).T

    with h5py.File(stream, "w", userblock_size=512) as file:
        for name, value in arrays.items():
            store(file, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + stream.getvalue()[128:]


def mat(arrays, **options):
    stream = io.BytesIO()
    savemat(stream, arrays, **options)
    return stream.getvalue()


def npz(arrays, save=np.savez):
    stream = io.BytesIO()
    save(stream, **arrays)
    return stream.getvalue()


def hdf5(datasets):
    h5py, stream = pytest.importorskip("h5py"), io.BytesIO()
    with h5py.File(stream, "w") as file:
        for path, value in datasets.items():
            if isinstance(value, dict):
                file.create_dataset(path, **value)
            else:
                file[path] = value
    return stream.getvalue()


def fclib(form, dim, matrices, vectors, storage="csr"):
    datasets = {"spacedim": [dim]} | {f"vectors/{k}": v for k, v in vectors.items()}
    for name, dense in matrices.items():
        M = sparse.coo_array(np.array(dense, dtype=float)).asformat(storage)
        if storage == "coo":
            parts = {"nz": [M.nnz], "p": M.col, "i": M.row}
        else:
            parts = {"nz": [-1 if storage == "csc" else -2], "p": M.indptr, "i": M.indices}
        parts |= {"m": [M.shape[0]], "n": [M.shape[1]], "x": np.r_[M.data, np.nan]}  # spare room
        datasets |= {f"{name}/{part}": value for part, value in parts.items()}
    return {f"fclib_{form}/{path}": value for path, value in datasets.items()}


def read_content(folder, content, name="problem"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read(path)


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def assert_same(first, second):
    assert type(first) is type(second) and first.note == second.note and first.cone == second.cone
    names = "c A b equalities P offset sense" if type(first) is ConicProgram else "Q R q F weight"
    for name in names.split():
        one, other = getattr(first, name), getattr(second, name)
        assert sparse.issparse(one) == sparse.issparse(other), name
        assert np.array_equal(dense(one), dense(other)), name


def by_clarabel(program):
    """The optimal value and x."""
    clarabel = pytest.importorskip("clarabel")
    program, start = without_open_rows(program), program.equalities
    order, cones = list(range(start)), [clarabel.ZeroConeT(start)]
    for leaf in Product(program.cone).leaves():
        rows = np.arange(leaf.dim)
        if type(leaf) is Symmetric:  # Clarabel takes the upper triangle by columns
            rows = np.lexsort(np.triu_indices(leaf.rank))
        kinds = {Orthant: "Nonnegative", SecondOrder: "SecondOrder", Symmetric: "PSDTriangle"}
        cones.append(getattr(clarabel, kinds[type(leaf)] + "ConeT")(leaf.n))
        order += (start + rows).tolist()
        start += leaf.dim
    n, settings = program.c.size, clarabel.DefaultSettings()
    settings.verbose = False
    P = sparse.triu(sparse.csc_matrix((n, n) if program.P is None else program.P), format="csc")
    A = sparse.csr_matrix(program.A)[order].tocsc()
    found = clarabel.DefaultSolver(P, program.c, A, program.b[order], cones, settings).solve()
    assert str(found.status) in ("Solved", "AlmostSolved")
    return program.sense * (found.obj_val + program.offset), np.array(found.x)

import gzip
import struct
import subprocess
import sys

import numpy as np
import pytest
from sample_files import (
    assert_same,
    by_clarabel,
    dense,
    fclib,
    hdf5,
    mat,
    npz,
    read_content,
)
from scipy import sparse

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import LCP, SCHLCP, solve
from solvers.formats import read
from solvers.problems import changed

M = np.arange(49.0).reshape(7, 7)
q = np.arange(7.0) - 3
K = {"l": 1, "q": [3], "s": [2]}
CONE = Product(Orthant(1), SecondOrder(3), Symmetric(2))
TINY = {"M": np.eye(2), "q": [1.0, 2.0]}


@pytest.mark.parametrize(
    "cone",
    [
        {"K.l": 1, "K.q": [3], "K.s": [2]},
        {"K_l": 1, "K_q": [3], "K_s": [2], "K_f": 0},
        {"K": '{"l": 1, "q": [3], "s": [2], "r": []}'},
        {"K": b'{"l": 1, "q": 3, "s": 2}'},
        {"K": np.array((1, [3], 2), dtype=[("l", ">i4"), ("q", "u1", (1,)), ("s", "f8")])},
    ],
)
def test_npz_spellings_of_the_cone(tmp_path, cone):
    arrays = {"M": np.asfortranarray(M, ">f4"), "q": q[:, None], "remark": {"unused": 1}} | cone
    found = read_content(tmp_path, npz(arrays, np.savez_compressed))
    assert_same(found, changed(LCP(M, q, CONE), note="not read: remark"))


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
def test_mat_complementarity(tmp_path, form, compress):
    extras = {"title": "text", "cell": np.array([1, "a"], dtype=object), "z": 1j}
    arrays = extras | {"M": form(M), "q": form(q[None]), "K": K, "weight": 0.5}
    found = read_content(tmp_path, gzip.compress(mat(arrays, do_compression=compress)))
    assert_same(found, changed(LCP(form(M), q, CONE, weight=0.5), note="not read: cell, z"))
    arrays = {"Q": form(M[:, :5]), "R": form(M[:, 2:]), "F": form(M[:, :2] > 9), "q": q}
    assert_same(read_content(tmp_path, mat(arrays, do_compression=compress)), SCHLCP(**arrays))


@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
def test_level_4_mat(tmp_path, form):
    content = mat({"title": "text", "M": form(M), "q": q.astype("i2")}, format="4")
    assert_same(read_content(tmp_path, content), LCP(form(M), q))


def test_big_endian_mat_with_doubles_stored_as_bytes(tmp_path):
    def variable(name, value):
        flags, shape = struct.pack(">4I", 6, 8, 6, 0), struct.pack(">4I", 5, 8, 1, 1)
        body = flags + shape + struct.pack(">HH4sHHB3x", 1, 1, name, 1, 2, value)
        return struct.pack(">II", 14, len(body)) + body

    content = b"MATLAB 5.0".ljust(124) + b"\x01\x00MI" + variable(b"M", 200) + variable(b"q", 3)
    assert_same(read_content(tmp_path, content), LCP([[200]], [3]))


def sedumi():
    """Minimise l + t + p + tr X: f = -3, l = 1 - f, t ≥ ‖(3, 4)‖, 2p·2 ≥ 4², X₂₁ = 1."""
    A = np.zeros((7, 12))
    A[[0, 1, 1, 2, 3, 4, 5, 6], [0, 0, 1, 3, 4, 6, 7, 9]] = 1
    c = np.array([0, 1, 1, 0, 0, 1, 0, 0, 1, 5, -5, 1.0])  # the skew part counts for nothing
    return A, np.array([-3, 1, 3, 4, 2, 4, 1.0]), c, {"f": 1, "l": 1, "q": 3, "r": 3, "s": 2}


@pytest.mark.parametrize("name", ["A", "At"])
@pytest.mark.parametrize("turn", [np.array, np.transpose])
def test_sedumi(tmp_path, name, turn):
    A, b, c, cone = sedumi()
    b, c = sparse.csc_array(turn(b[None])), turn(c[None])
    arrays = {name: sparse.csc_array(turn(A)), "b": b, "c": c, "K": cone | {"scomplex": []}}
    program = read_content(tmp_path, mat(arrays))
    value, x = by_clarabel(program)
    assert value == pytest.approx(15)
    assert x == pytest.approx([-3, 4, 5, 3, 4, 4, 2, 4, 1, np.sqrt(2), 1], abs=1e-3)
    assert np.diff(program.A.indptr)[7:].tolist() == [1, 1, 1, 1, 2, 2, 1, 1, 1, 1]


def test_the_name_orients_a_square_matrix_and_k_defaults_to_the_orthant(tmp_path):
    program = read_content(tmp_path, mat({"At": [[1, 2], [3, 4]], "b": [1, 1], "c": 0}))
    assert dense(program.A).tolist() == [[1, 3], [2, 4], [-1, 0], [0, -1]]


def test_quadratic_program(tmp_path):
    """Minimise ½‖x‖² - 9x₂ + 7 with x₀ = 1, x₁ ≥ 200 and 2 ≤ x₂ ≤ 3."""
    arrays = {"P": sparse.identity(3), "q": [0, 0, -9], "r": np.uint8(7), "A": sparse.identity(3)}
    arrays |= {"l": np.uint8([1, 200, 2]), "u": [1, 1e20, 3]}
    program = read_content(tmp_path, mat(arrays))
    assert program.equalities == 1 and program.b.tolist() == [1, 3, -200, -2]
    assert by_clarabel(program)[0] == pytest.approx(0.5 + 20000 + 4.5 - 27 + 7)


LP = {"A": [[1, 1, 1]], "b": 10}
LP_REST = {"c": [1, 2, 0], "lo": [-1e20, 1, 4], "hi": [2, np.inf, 4], "z0": 5}


@pytest.mark.parametrize(
    "arrays", [LP | LP_REST, {"Problem": LP | LP_REST}, {"Problem": LP | {"aux": LP_REST}}]
)
def test_linear_program_leaves_out_z0(tmp_path, arrays):
    program = read_content(tmp_path, mat(arrays))
    assert (program.equalities, program.cone.dim) == (2, 2) and "z0 = 5" in program.note
    value, x = by_clarabel(program)
    assert value == pytest.approx(10) and x == pytest.approx([2, 4, 4])


def sedumi_with(**changes):
    return mat(dict(zip("AbcK", sedumi(), strict=True)) | changes)


REFUSED = {
    "pickled.*JSON": lambda: npz(TINY | {"K": {"l": 2}}),
    "M is a pickled": lambda: npz(TINY | {"M": sparse.identity(2)}),
    "K must be a struct": lambda: npz(TINY | {"K": [2]}),
    "K.l must hold whole": lambda: npz(TINY | {"K_l": 1.5}),
    "K.f is not supported": lambda: mat(TINY | {"K": {"f": 1, "l": 1}}),
    "cone has dimension 3": lambda: mat(TINY | {"K": {"q": 3}}),
    "cone would be ignored": lambda: npz(TINY | {"cone": "SecondOrder(2)"}),
    "F goes with": lambda: npz(TINY | {"F": np.ones((2, 1))}),
    "ambiguous": lambda: npz(TINY | {"Q": np.eye(2), "R": np.eye(2)}),
    "M is complex": lambda: mat(TINY | {"M": 1j * np.eye(2)}),
    "M must be a numeric": lambda: mat(TINY | {"M": "text"}),
    "q holds NaN": lambda: mat(TINY | {"q": [1, np.nan]}),
    "q is stored twice": lambda: mat(TINY) + mat({"q": [3, 4]})[128:],
    "after M, is cut off": lambda: mat(TINY)[:-9],
    "archive is cut off": lambda: npz(TINY)[:-30],
    "gzip stream is cut off": lambda: gzip.compress(mat(TINY))[:-9],
    "found 'M'": lambda: mat({"M": np.eye(2)}),
    "HDF5 file is cut off": lambda: b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM",
    "empty": lambda: b"",
    "no known format": lambda: b"<html>Not found</html>",
    "K.scomplex": lambda: sedumi_with(K=sedumi()[3] | {"scomplex": 1}),
    "K describes 5 variables": lambda: sedumi_with(K={"l": 5}),
    "b has length 2": lambda: sedumi_with(b=[1, 2]),
    "At is not the transpose": lambda: sedumi_with(At=2 * sedumi()[0].T),
    "P would be ignored": lambda: sedumi_with(P=np.eye(12)),
    "found 'A, b, c, ub'": lambda: mat(LP | {"c": [1, 2, 3], "ub": [1, 1, 1]}),
    r"lo holds NaN or \+inf": lambda: mat(LP | LP_REST | {"lo": [np.inf, 0, 0]}),
    "fclib_local": lambda: hdf5({"x": [1]}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_file_and_field(tmp_path, message):
    with pytest.raises(ValueError, match=f"bad.bin: .*{message}"):
        read_content(tmp_path, REFUSED[message](), "bad.bin")


def test_a_file_that_cannot_be_opened(tmp_path):
    with pytest.raises(FileNotFoundError):
        read(tmp_path / "absent.mat")


@pytest.mark.parametrize("storage", ["csr", "csc", "coo"])
@pytest.mark.parametrize(("dim", "scales"), [(3, [1, 0.5, 0.5, 1, 0, 0]), (2, [1, 0.5, 1, 0])])
def test_local_contact(tmp_path, storage, dim, scales):
    W, D = M[: 2 * dim, : 2 * dim], np.diag(scales)
    datasets = fclib("local", dim, {"W": W}, {"q": q[: 2 * dim], "mu": [0.5, 0]}, storage)
    problem = read_content(tmp_path, gzip.compress(hdf5(datasets)))
    assert type(problem) is LCP and "relaxation" in problem.note
    assert problem.cone == Product(SecondOrder(dim), SecondOrder(dim))
    assert np.array_equal(dense(problem.M), D @ W @ D)
    assert np.array_equal(problem.q, D @ q[: 2 * dim])


@pytest.mark.parametrize(("mu", "velocity"), [(0, [0, 1.5, 0]), (1, [0, 0, 0])])
def test_a_mass_slides_or_sticks(tmp_path, mu, velocity):
    vectors = {"f": [-4.0, 3, 0], "w": np.zeros(3), "mu": [mu]}
    datasets = fclib("global", 3, {"M": 2 * np.eye(3), "H": np.eye(3)}, vectors)
    result = solve(read_content(tmp_path, hdf5(datasets)))
    assert result.success and result.y == pytest.approx(velocity, abs=1e-6)
    assert result.x * [1, mu, mu] == pytest.approx([4, -3 * mu, 0], abs=1e-6)


def test_bilateral_constraints_agree_in_both_forms(tmp_path):
    """With M = I, eliminating v leaves W = H'H, V = H'G and R = G'G."""
    rng = np.random.default_rng(1)
    H, G, f, b = rng.normal(size=(5, 3)), rng.normal(size=(5, 1)), rng.normal(size=5), [0.3]
    w, mu = np.array([-9.0, 1, 2]), [0.4]
    whole = fclib("global", 3, {"M": np.eye(5), "H": H, "G": G}, {"f": f, "w": w, "b": b, "mu": mu})
    matrices = {"W": H.T @ H, "V": H.T @ G, "R": G.T @ G}
    reduced = fclib("local", 3, matrices, {"q": H.T @ f + w, "s": G.T @ f + b, "mu": mu})
    first, second = (solve(read_content(tmp_path, hdf5(form))) for form in (whole, reduced))
    assert first.success and second.success and first.x[0] > 0.1
    assert np.r_[first.x, first.y[5:]] == pytest.approx(np.r_[second.x, second.y], abs=1e-5)
    assert G.T @ first.y[:5] == pytest.approx([-0.3])


def test_triplets_with_rows_in_p(tmp_path):
    vectors = {"f": np.ones(4), "w": np.ones(2), "mu": [0.5]}
    datasets = fclib("global", 2, {"M": np.eye(4), "H": M[:4, :2]}, vectors, "coo")
    p, i = "fclib_global/H/p", "fclib_global/H/i"
    swapped = read_content(tmp_path, hdf5(datasets | {p: datasets[i], i: datasets[p]}))
    assert_same(swapped, read_content(tmp_path, hdf5(datasets)))


def test_hdf5_never_leaves_the_file(tmp_path):
    h5py = pytest.importorskip("h5py")
    datasets = fclib("local", 2, {"W": np.eye(2)}, {"q": [1.0, 2.0], "mu": [0.5]})
    (tmp_path / "other.h5").write_bytes(hdf5({"q": [1.0, 2.0]}))
    (tmp_path / "raw").write_bytes(np.ones(2).tobytes())
    link = h5py.ExternalLink(str(tmp_path / "other.h5"), "q")
    storage = {"shape": (2,), "dtype": "f8", "external": [(str(tmp_path / "raw"), 0, 16)]}
    for outside in (link, storage):
        with pytest.raises(ValueError, match="vectors/q .* external"):
            read_content(tmp_path, hdf5(datasets | {"fclib_local/vectors/q": outside}))


def test_hdf5_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match="'hdf5' extra"):
        read_content(tmp_path, b"\x89HDF\r\n\x1a\n")


def test_importing_loads_no_file_library():
    code = "import solvers, sys; print({'scipy.io', 'h5py'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

"""Damaged and oversized files raise ValueError, and nothing else happens."""

import gzip
import io
import struct
import tracemalloc
import zipfile
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_files import CBF, MPS, SDPA, SICONOS, fclib, hdf5, mat, npz, read_content
from scipy import sparse

from solvers.problems import Problem

pytestmark = pytest.mark.filterwarnings("error")

EYE = sparse.csc_array(np.eye(4))
CONE = {"f": 1, "l": 1, "q": 2, "r": 2, "s": 2}
SEEDS = {
    "sdpa": SDPA.encode,
    "cbf": CBF.encode,
    "mps": MPS.replace("ENDATA", "QUADOBJ\n doors doors -1\nENDATA").encode,
    "csv": "a;b;q\n2,5;1;-1\n-0,5;3;4\n".encode,
    "market": "%%MatrixMarket matrix coordinate real general\n2 3 2\n1 1 2\n2 3 1\n".encode,
    "mixed": f"1\n0\n1\n1\n0 1 2\n1 0\n{SICONOS['dense']}-1 4\n".encode,
    **{name: f"2\n1\n{text}-1 4\n0.3\n".encode for name, text in SICONOS.items()},
    "gzip": lambda: gzip.compress(SDPA.encode(), mtime=0),
    "lcp": lambda: mat({"M": EYE, "q": np.ones(4), "K": {"l": 1, "q": [3]}, "weight": 1.0}),
    "deflated": lambda: mat({"M": EYE, "q": np.ones(4)}, do_compression=True),
    "level 4": lambda: mat({"M": EYE, "q": np.ones(4)}, format="4"),
    "sedumi": lambda: mat({"At": np.eye(10, 2), "b": [1, 2], "c": np.ones(10), "K": CONE}),
    "qp": lambda: mat({"P": EYE, "A": EYE, "r": 1} | dict.fromkeys("qlu", np.ones(4))),
    "lp": lambda: mat({"Problem": {"A": EYE} | dict.fromkeys(["b", "c", "lo", "hi"], np.ones(4))}),
    "zip": lambda: npz({"M": np.eye(2), "q": [1, 2]}, np.savez_compressed),
}
MEMBER_SEEDS = {
    "program": (Path(__file__).parents[1] / "samples" / "program-v1.npz").read_bytes,
    "schlcp": (Path(__file__).parents[1] / "samples" / "schlcp-v1.npz").read_bytes,
    "record": lambda: npz({"M": np.eye(2), "q": [1, 2], "K": np.full(1, 2, [("q", "i4", (1,))])}),
    "json": lambda: npz({"M": np.eye(2), "q": [1, 2], "K": b'{"l": 1, "s": [1]}'}),
}
PIECES = [b"", b"0", b"9", b"-", b"\n", b" ", b"1e999", b"99999999999", b"nan", b"\xff\xff\xff\x7f"]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([None, 0, 1, 5, 10**6]),
        st.sampled_from(PIECES) | st.binary(min_size=1, max_size=4),
    ),
    min_size=1,
    max_size=3,
)


@cache
def seed(name):
    return (SEEDS | MEMBER_SEEDS)[name]()


def edited(content, edits):
    """Each edit puts a piece in place of some bytes, or with None of as many as it has."""
    for where, removed, piece in edits:
        at = int(where * len(content))
        content = (
            content[:at] + piece + content[at + (len(piece) if removed is None else removed) :]
        )
    return content


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def with_member_edited(content, which, edits):
    """The checksums are made again, so the damage reaches the parsers behind them."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = list(members)[which % len(members)]
    return zipped(members | {name: edited(members[name], edits)})


def check(folder, content):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JORDAN_MEMORY_GB", "0.2")
        try:
            problem = read_content(folder, content, "fuzzed")
        except ValueError as error:
            assert "fuzzed: " in str(error)
            return
    assert isinstance(problem, Problem)
    for value in vars(problem).values():
        if sparse.issparse(value):
            value.check_format()


@pytest.mark.parametrize("name", SEEDS | MEMBER_SEEDS)
def test_the_seeds_are_valid(tmp_path, name):
    assert isinstance(read_content(tmp_path, seed(name)), Problem)


@pytest.mark.parametrize("name", SEEDS)
@settings(max_examples=80)
@given(edits=EDITS)
def test_fuzzed_files(tmp_path, name, edits):
    check(tmp_path, edited(seed(name), edits))


@pytest.mark.parametrize("name", MEMBER_SEEDS)
@settings(max_examples=60)
@given(which=st.integers(0, 30), edits=EDITS)
def test_fuzzed_npz_members(tmp_path, name, which, edits):
    check(tmp_path, with_member_edited(seed(name), which, edits))


def contact(form, storage):
    vectors = dict.fromkeys("qfws", np.ones(2)) | {"mu": [0.5]}
    return fclib(form, 2, dict.fromkeys("WMHVR", np.eye(2)), vectors, storage)


@pytest.mark.parametrize("form", ["local", "global"])
@settings(max_examples=30)
@given(
    storage=st.sampled_from(["csr", "csc", "coo"]),
    which=st.integers(0, 99),
    values=st.lists(st.integers(-3, 4) | st.floats(), max_size=3),
)
def test_fuzzed_fclib_datasets(tmp_path, form, storage, which, values):
    datasets = contact(form, storage)
    check(tmp_path, hdf5(datasets | {list(datasets)[which % len(datasets)]: values}))


def npy_claiming(shape):
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    return zipped({"M.npy": stream.getvalue()})


def zip_claiming(size):
    content = bytearray(npy_claiming((2, 2)))
    struct.pack_into("<I", content, content.index(b"PK\x01\x02") + 24, size)
    return bytes(content)


def mat_claiming(shape, matrix=EYE):
    content = bytearray(mat({"M": matrix, "q": np.ones(4)}))
    struct.pack_into("<2i", content, 160, *shape)
    return bytes(content)


def deflated_mat_claiming(size):
    content = mat({"M": np.eye(2)})
    packed = zlib.compress(struct.pack("<II", 14, size) + content[136:] + bytes(10**6))
    return content[:128] + struct.pack("<II", 15, len(packed)) + packed


def hdf5_claiming(size):
    unwritten = {"shape": (size,), "dtype": "f8", "chunks": (100,)}
    return hdf5(contact("local", "csr") | {"fclib_local/W/x": unwritten})


OVERSIZED = {
    "gzip": (lambda: gzip.compress(bytes(10**7)) * 500, "bomb"),
    "gzipped text": (lambda: gzip.compress(b"1 1 1 1 1\n" * 10**5) * 50, "bomb"),
    "zip": (lambda: zip_claiming(2 * 10**9), "bomb"),
    "NPY": (lambda: npy_claiming((10**6, 10**6)), "memory limit"),
    "short NPY": (lambda: npy_claiming((5000, 5000)), "cut off"),
    "empty NPY": (lambda: npy_claiming((0, 10**12)), "memory limit"),
    "dense MAT": (lambda: mat_claiming((10**6, 10**6), np.eye(4)), "memory limit"),
    "sparse MAT": (lambda: mat_claiming((2 * 10**9, 4)), "memory limit"),
    "MAT indices": (lambda: mat_claiming((2, 4)), "index is out of range"),
    "deflated MAT": (lambda: deflated_mat_claiming(4 * 10**9), "bomb"),
    "overlong MAT": (lambda: deflated_mat_claiming(80), "size they claim"),
    "K": (lambda: mat({"A": EYE, "b": 0, "c": 0, "K": {"s": 10**7}}), "K.s .* memory limit"),
    "matrix for q": (lambda: mat({"M": EYE, "q": sparse.identity(50_000)}), "must be a vector"),
    "HDF5": (lambda: hdf5_claiming(10**12), "memory limit"),
    "unwritten HDF5": (lambda: hdf5_claiming(10**8), "bomb"),
    "Siconos": (lambda: "999999999\n2\n" + "999999999\n" * 2 + "1\n", "memory limit"),
    "Matrix Market": (lambda: "%%MatrixMarket matrix array real general\n99999 99999", "memory l"),
    "SDPA": (lambda: SDPA.replace("2 -2", "30000 -2"), "memory limit"),
    "CBF": (lambda: CBF.replace("PSDVAR\n1\n2", "PSDVAR\n1\n30000"), "memory limit"),
}


def test_a_dense_identity_is_not_a_bomb(tmp_path):
    content = gzip.compress(mat({"M": np.eye(2000), "q": np.ones(2000)}), 6)
    assert read_content(tmp_path, content).M.trace() == 2000


@pytest.mark.parametrize("name", OVERSIZED)
def test_claims_are_refused_before_allocation(tmp_path, monkeypatch, name):
    monkeypatch.setenv("JORDAN_MEMORY_GB", "16")
    build, message = OVERSIZED[name]
    content = build()
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            read_content(tmp_path, content)
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()

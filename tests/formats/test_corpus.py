import csv
import gzip
import io

import numpy as np
import pytest
from sample_files import assert_same, by_clarabel, dense
from scipy import sparse
from scipy.io import loadmat

from solvers import solve
from solvers.formats import read, write
from solvers.formats.mat import read_mat


@pytest.mark.parametrize(
    "name",
    [
        "sdplib/truss1.dat-s",
        "sdplib/qap5.dat-s",
        "dimacs/copo14.mat.gz",
        "dimacs/nql30.mat.gz",
        "maros/HS21.mat",
        "maros/QAFIRO.mat",
        "netlib/afiro.mat",
        "netlib/adlittle.mat",
    ],
)
def test_published_values(data, name):
    with open(data / "reference.csv") as stream:
        [row] = [row for row in csv.DictReader(stream) if row["file"] == name]
    expected = pytest.approx(float(row["objective"]), abs=float(row["tolerance"]))
    assert by_clarabel(read(data / name))[0] == expected


def test_two_formats_of_one_problem(data):
    value = by_clarabel(read(data / "dimacs/nql30.mat.gz"))[0]
    assert by_clarabel(read(data / "cblib/nql30.cbf.gz"))[0] == pytest.approx(value, abs=1e-4)


def test_mat_arrays_agree_with_scipy(data):
    paths = sorted(data.glob("*/*.mat*"))
    assert paths
    for path in paths:
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        expected = loadmat(io.BytesIO(content))
        found = read_mat(content, expected)
        for name in found.keys() & expected.keys():
            ours, theirs = found[name], expected[name]
            if sparse.issparse(theirs):
                theirs.data = theirs.data.astype(float)
                assert (ours != theirs).nnz == 0, (path, name)
            else:
                assert np.array_equal(ours, theirs), (path, name)


@pytest.mark.parametrize("suffix", [".dat-s", ".cbf", ".npz"])
def test_a_published_file_is_written_back_exactly(data, tmp_path, suffix):
    program = read(data / "sdplib/control1.dat-s")
    write(program, tmp_path / f"copy{suffix}")
    assert_same(read(tmp_path / f"copy{suffix}"), program)


def test_the_global_contact_problem_balances_momentum(data):
    h5py, path = pytest.importorskip("h5py"), data / "fclib/Box_Stacks-i0122-82-5.hdf5"
    result = solve(read(path))
    with h5py.File(path) as file:
        group = file["fclib_global"]
        f, mu = group["vectors/f"][()], group["vectors/mu"][()]
        M, H = (
            dense(sparse.coo_array((m["x"][()], (m["i"][()], m["p"][()])), (f.size, m["n"][0])))
            for m in (group["M"], group["H"])
        )
    impulses = result.x * np.c_[np.ones(mu.size), mu, mu].ravel()
    assert result.success and M @ result.y == pytest.approx(H @ impulses + f, abs=1e-7)

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sample_files import dense
from scipy import sparse
from scipy.io import loadmat, savemat

from solvers import LCP, Friction, GlobalFriction, read, solve, write
from solvers.cli import main

SAMPLES = Path(__file__).parents[1] / "samples"
LOCAL = {"W": np.eye(2), "q": [-1, 3], "mu": 0.5}
GLOBAL = {"M": sparse.csc_array(np.eye(2)), "H": np.eye(2), "f": [-1, 3], "w": [0, 0], "mu": 0.5}
EXACT, RELAXED = [1, -0.5], [2, -2]  # r, and the x of the relaxation
VERSION_2 = {
    "friction": Friction(np.eye(6), np.arange(6), 0.5, dimension=2, V=np.ones((6, 1)), s=[2]),
    "global-friction": GlobalFriction(
        sparse.eye_array(2), np.ones((2, 3)), [1, 2], [3, 4, 5], 0.1, G=[[1], [-1]], b=[7]
    ),
}


@pytest.mark.parametrize("arrays", [LOCAL, GLOBAL])
def test_mat_and_npz_are_exact_unless_asked(tmp_path, arrays):
    savemat(tmp_path / "p.mat", arrays)
    np.savez(tmp_path / "p.npz", **{name: dense(value) for name, value in arrays.items()})
    for path in tmp_path.iterdir():
        assert_allclose(solve(read(path)).x, EXACT, atol=1e-8)
        assert_allclose(solve(read(path, friction="relaxed")).x, RELAXED, atol=1e-7)


def test_fclib_is_relaxed_unless_asked(tmp_path):
    h5py = pytest.importorskip("h5py")
    matrix = {"m": [2], "n": [2], "nz": [2], "p": [0, 1], "i": [0, 1], "x": [1.0, 1.0]}
    with h5py.File(path := tmp_path / "p.hdf5", "w") as file:
        group = file.create_group("fclib_local")
        group.update({"spacedim": [2], "vectors/q": [-1.0, 3.0], "vectors/mu": [0.5]})
        group.update({f"W/{name}": value for name, value in matrix.items()})
    assert type(read(path)) is LCP and 'friction="coulomb"' in read(path).note
    assert_allclose(solve(read(path)).x, RELAXED, atol=1e-7)
    assert_allclose(solve(read(path, friction="coulomb")).x, EXACT, atol=1e-8)


@pytest.mark.parametrize("name", VERSION_2)
def test_version_2(tmp_path, name):
    problem = VERSION_2[name]
    write(problem, tmp_path / "p.npz")
    for stored in (read(SAMPLES / f"{name}-v2.npz"), read(tmp_path / "p.npz")):
        assert type(stored) is type(problem) and stored.dimension == problem.dimension
        for ours, theirs in zip(
            (*stored.stacked, stored.mu), (*problem.stacked, problem.mu), strict=True
        ):
            assert np.array_equal(dense(ours), dense(theirs))
    with pytest.raises(ValueError, match="npz"):
        write(problem, tmp_path / "p.cbf")


def test_a_law_that_cannot_be_had(tmp_path):
    savemat(path := tmp_path / "p.mat", {"M": np.eye(2), "q": [1, 2]})
    with pytest.raises(ValueError, match="no friction coefficients"):
        read(path, friction="coulomb")
    with pytest.raises(ValueError, match="relaxed"):
        read(path, friction="exact")


def test_the_command_line(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    savemat(path := str(tmp_path / "p.mat"), LOCAL)
    assert main(["solve", path, "--json", "--plot", str(tmp_path / "run.png")]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["x"] == pytest.approx(EXACT) and answer["contacts"] == ["slide"]
    assert main(["solve", path, "--json", "--friction", "relaxed"]) == 0
    assert json.loads(capsys.readouterr().out)["x"] == pytest.approx(RELAXED)
    for suffix, load in [(".npz", np.load), (".mat", loadmat)]:
        assert main(["solve", path, "--output", str(output := tmp_path / f"out{suffix}")]) == 0
        assert list(load(output)["contacts"]) == ["slide"]
    assert main(["verify", path]) == 0 and "relaxation" in capsys.readouterr().err

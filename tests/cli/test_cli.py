import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from solvers.cli import main


@pytest.fixture
def cone_file(tmp_path):
    """x is the projection of (0, 3, 4) on the second-order cone."""
    path = tmp_path / "cone.mat"
    savemat(path, {"M": np.eye(3), "q": [0, -3, -4], "K": {"q": [3]}})
    return str(path)


def test_json(cone_file, capsys):
    assert main(["solve", cone_file, "--json", "--method", "mehrotra"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["status"] == "solved" and answer["x"] == pytest.approx([2.5, 1.5, 2])


@pytest.mark.parametrize(
    ("suffix", "load"),
    [(".npz", np.load), (".mat", loadmat), (".json", lambda path: json.loads(path.read_text()))],
)
def test_log_and_output(cone_file, tmp_path, capsys, suffix, load):
    output = tmp_path / f"answer{suffix}"
    assert main(["solve", cone_file, "--output", str(output)]) == 0
    assert "iter" in capsys.readouterr().out
    assert np.ravel(load(output)["x"]) == pytest.approx([2.5, 1.5, 2])


def test_horizontal_npz(tmp_path, capsys):
    np.savez(tmp_path / "h.npz", Q=np.eye(2), R=-np.eye(2), q=[2, -3])
    assert main(["solve", str(tmp_path / "h.npz"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["s"] == pytest.approx([0, 3])


def test_exit_codes(cone_file, tmp_path, capsys):
    assert main(["solve", cone_file, "--method", "mehrotra", "--max-iter", "1"]) == 1
    (tmp_path / "junk.mat").write_text("junk")
    for arguments, words in [
        ([str(tmp_path / "junk.mat")], "junk.mat"),
        ([str(tmp_path / "absent.mat")], "absent.mat"),
        ([cone_file, "--method", "mehrota"], "did you mean 'mehrotra'"),
        ([cone_file, "--tol", "0"], "tol"),
        ([cone_file, "--output", cone_file], "overwrite"),
        ([cone_file, "--output", "answer.txt"], ".json"),
    ]:
        assert main(["solve", *arguments]) == 2
        assert words in capsys.readouterr().err


def test_demo(tmp_path):
    command = [sys.executable, "-m", "solvers", "demo"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0 and "natural residual" in done.stdout

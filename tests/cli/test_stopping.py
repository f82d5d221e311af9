"""The command line: Ctrl-C, several files and plots."""

import json
import signal
import subprocess
import sys

import pytest
from algebras import MIXED

from solvers import LCP, gallery, write
from solvers.cli import main

PROBLEM, (SOLUTION, _) = gallery.random_monotone(MIXED)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_saves_the_best_point(tmp_path):
    write(gallery.random_monotone(400)[0], tmp_path / "p.npz")
    command = [sys.executable, "-m", "solvers", "solve", "p.npz", "--method", "darvay-rigo"]
    with subprocess.Popen(
        [*command, "--output", "x.json"], cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as child:
        next(line for line in child.stdout if "corrector" in line)
        child.send_signal(signal.SIGINT)
        child.communicate()
    saved = json.loads((tmp_path / "x.json").read_text())
    assert child.returncode == 1 and saved["status"] == "interrupted" and min(saved["x"]) > 0


def test_several_files_give_one_table(tmp_path, capsys):
    write(PROBLEM, tmp_path / "good.npz")
    write(LCP([[0]], [-1]), tmp_path / "bad.npz")
    files = [str(tmp_path / name) for name in ("good.npz", "absent.npz", "bad.npz")]
    assert main(["solve", *files]) == 2
    rows = capsys.readouterr().out.splitlines()[1:]
    assert [row.split()[1] for row in rows] == ["solved", "bad", "infeasible"]
    assert main(["solve", *files[::2], "--json"]) == 1
    assert [item["file"] for item in json.loads(capsys.readouterr().out)] == files[::2]


def test_plot_flag(tmp_path):
    pytest.importorskip("matplotlib")
    write(PROBLEM, tmp_path / "p.npz")
    assert main(["solve", str(tmp_path / "p.npz"), "--plot", str(tmp_path / "p.png")]) == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")

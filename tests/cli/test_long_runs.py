import json
import os
import signal
import subprocess
import sys
from importlib.metadata import version

import pytest

import jordan
import solvers
from solvers import LCP, ConicProgram, gallery, solve, write
from solvers.cli import common, main
from solvers.toolkit.method import Interruption, Run


def test_version_and_python_m_jordan():
    done = subprocess.run([sys.executable, "-m", "jordan", "--version"], capture_output=True)
    assert done.stdout.split()[:2] == [b"jordan-ipm", version("jordan-ipm").encode()]
    assert solvers.__version__ == jordan.__version__ == version("jordan-ipm")
    code = "import jordan, sys; assert 'solvers' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (gallery.random_monotone(5)[0], "darvay-rigo"),
        (ConicProgram([1, 2], [[-1, 0], [0, -1], [1, 1]], [1, 1, float("inf")]), "auto"),
    ],
)
def test_a_run_goes_on_from_its_output(tmp_path, capsys, suffix, problem, method):
    write(problem, tmp_path / "p.npz")
    saved, whole = str(tmp_path / f"x.{suffix}"), solve(problem, method).iterations
    command = ["solve", str(tmp_path / "p.npz"), "--method", method, "--json", "--output", saved]
    assert main([*command, "--max-iter", str(whole - 1)]) == 1
    assert main([*command, "--start", saved]) == 0
    assert json.loads(capsys.readouterr().out.splitlines()[1])["iterations"] < whole


def test_a_start_that_is_no_result(tmp_path, capsys):
    write(LCP([[1]], [1]), path := tmp_path / "p.npz")
    assert main(["solve", str(path), "--start", str(path)]) == 2
    assert "is not a result" in capsys.readouterr().err


def test_each_row_prints_before_the_next_file_is_read(tmp_path, capsys, monkeypatch):
    seen = []

    def read(path, **_):
        seen.append(capsys.readouterr().out)
        return LCP([[1]], [1])

    monkeypatch.setattr(common, "read", read)
    assert main(["solve", "first", "second"]) == 0
    assert seen[1].split()[:2] == ["first", "solved"]


def test_the_search_for_a_start_shows_progress_and_can_be_stopped(capsys, monkeypatch):
    problem = gallery.random_monotone(30)[0]
    solve(problem, "potra-liu", verbose=True)
    assert capsys.readouterr().out.startswith("searching for a central start")
    stop, steps = Interruption(), []
    monkeypatch.setattr(Run, "searching", lambda *_: steps.append(setattr(stop, "requested", True)))
    assert solve(problem, "potra-liu", callback=stop).status == "interrupted"
    assert solve(problem, "potra-liu", time_limit=0).status == "time_limit"
    assert len(steps) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupted_verify_prints_what_it_has(tmp_path, capsys, monkeypatch):
    write(LCP([[1]], [-2]), tmp_path / "p.npz")
    monkeypatch.setattr(solvers.Lemke, "iterates", lambda *_: os.kill(os.getpid(), signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert main(["verify", str(tmp_path / "p.npz"), "--json"]) == 1
    finally:
        signal.signal(signal.SIGINT, before)
    report = json.loads(capsys.readouterr().out)
    names = [answer["solver"] for answer in report["answers"]]
    assert report["interrupted"] and "auto" in names and "lemke" not in names

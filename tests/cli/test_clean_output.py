"""Nothing but the answer reaches standard output, and names from files stay text."""

import csv
import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from solvers import LCP, compare, read, solve, write
from solvers.cli import common, main
from solvers.linalg.sparse import FixedPattern
from solvers.problems import changed

ESCAPE = "\x1b[2J"
TINY = LCP([[2, 1], [1, 2]], [-1, 3])
NOISY = """
import ctypes, sys
from solvers.cli import common, main
read = common.read
def noisy(*arguments, **options):
    ctypes.CDLL(None).puts(b"a complaint")
    return read(*arguments, **options)
common.read = noisy
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture
def good(tmp_path):
    write(TINY, path := tmp_path / "good.npz")
    return str(path)


def test_a_singular_pattern_prints_nothing(capfd):
    pytest.importorskip("rslab")
    K = sparse.diags_array([1.0, 3, 1], offsets=[-1, 0, 1], shape=(300, 300)).tocoo()
    kept = K.row > 0
    pattern = FixedPattern(300, K.row[kept], K.col[kept], np.zeros(0), "matched")
    pattern.factor(K.data[kept])
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(os.name != "posix", reason="prints through the C library")
def test_json_parses_though_compiled_code_prints(good):
    command = [sys.executable, "-c", NOISY, "solve", good, "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert json.loads(done.stdout)["x"] == pytest.approx([0.5, 0])
    assert done.stderr == "a complaint\n"


def test_names_from_files_stay_text(tmp_path, good, capsys):
    write(changed(TINY, note=f"a{ESCAPE}\rb"), noted := tmp_path / "noted.npz")
    np.savez(extra := tmp_path / "extra.npz", M=TINY.M, q=TINY.q, **{ESCAPE: 1})
    (mps := tmp_path / "named.mps").write_text(
        f"NAME\nROWS\n N cost\nCOLUMNS\n x{ESCAPE} cost 1\nENDATA\n"
    )
    for files in ([noted], [extra], [mps], [tmp_path / ESCAPE, good]):
        main(["solve", *map(str, files)])
        printed = "".join(capsys.readouterr())
        assert r"\x1b[2J" in printed and "\x1b" not in printed and "\r" not in printed
    assert f"x{ESCAPE}" in solve(read(mps)).variables


def test_labels_stay_in_their_cells():
    table = compare({"a\rb": TINY, f"c{ESCAPE}": TINY, "d\ne": TINY}, ["lemke"])
    rows = csv.DictReader(io.StringIO(table.to_csv(), newline=""))
    assert [row["problem"] for row in rows] == [r"a\rb", r"c\x1b[2J", "d\ne"]
    assert len(repr(table).splitlines()) == 4 and "\x1b" not in table.to_latex()


def test_a_name_that_the_terminal_cannot_encode(tmp_path, good, monkeypatch):
    write(TINY, named := tmp_path / "Rigó.npz")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), "ascii"))
    assert main(["solve", str(named), good]) == 0 and printed.getvalue().count(b"solved") == 2


@pytest.mark.parametrize("error", [ValueError, IndexError])
def test_one_bad_file_does_not_end_a_run(good, capsys, monkeypatch, error):
    def failing(path, **options):
        if path.name == "bad":
            raise error("bad is spoilt")
        return read(path, **options)

    monkeypatch.setattr(common, "read", failing)
    assert main(["solve", "bad", good, "--json"]) == 2
    first, second = json.loads(capsys.readouterr().out)
    assert "spoilt" in first["message"] and second["status"] == "solved"
    assert main(["compare", "bad", good, "--method", "lemke", "--json"]) == 2
    printed = capsys.readouterr()
    assert json.loads(printed.out)["problem"] == ["good.npz"] and "spoilt" in printed.err


@pytest.mark.parametrize("command", ["solve", "verify", "compare"])
def test_every_command_passes_on_the_flags_for_reading(command, monkeypatch):
    def refusing(path, **options):
        seen.update(options)
        raise ValueError("enough")

    seen = {}
    monkeypatch.setattr(common, "read", refusing)
    monkeypatch.setattr("solvers.cli.LAYOUTS", ["some"])
    monkeypatch.setattr("solvers.cli.DIALECTS", ["other"])
    assert main([command, "file", "--layout", "some", "--dialect", "other"]) == 2
    assert (seen["layout"], seen["dialect"]) == ("some", "other")

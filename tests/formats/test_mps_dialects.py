"""MPS as other programs write it.

The files in mps_files were written by PuLP 3.3.2 and 4.3.1, GLPK 5.0, HiGHS 1.16.1 and Pyomo 6.11:

    maximise 3a + 2b - c + d + e/2 + 7  with  1 <= a + b + c <= 4,  c - e >= 1/2,
    0 <= a <= 3,  b <= -1,  c free,  d = 2,  -2 <= e <= -1/2

GLPK was given the negated objective to minimise, and PuLP does not write the constant.
"""

import json
import re
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal
from sample_files import MPS, dense, read_content

from solvers import read, solve
from solvers.cli import main

FILES = Path(__file__).parent / "mps_files"
OPTIMA = {
    "pulp3": 9.25,
    "pulp4": 9.25,
    "pulp4_objsense": 9.25,
    "glpk_fixed": -16.25,
    "glpk_free": -16.25,
    "highs": 16.25,
    "pyomo": 16.25,
}
SAVED = {
    "as written": str.encode,
    "with a mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "spaced out": lambda text: text.replace("\n", "\n\n").encode("utf-16"),
    "indented": lambda text: re.sub("(?m)^", "  ", text).encode(),
    "commented": lambda text: re.sub(r"(?m)^[^*\n].*", r"\g<0> *see page 2", text).encode(),
}
CONTINUED = """NAME          CARDS
ROWS
 N  COST      $ in pence
 L  CAP
 G  NEED
COLUMNS
    X         COST                 1   CAP                  1
              NEED                 1
    Y         COST                 2
              CAP                  1   NEED                 1
RHS
    FIRST     CAP                 10
              NEED                 3
    SECOND    CAP                 20
              NEED                 7
BOUNDS
 UP FIRST     Y                    9
 UP           X                    2
 UP SECOND    Y                    8
 LO           Y                    5
ENDATA
"""


def written(name):
    return (FILES / f"{name}.mps").read_text()


def read_text(folder, text, dialect=None):
    (path := folder / "edited.mps").write_text(text, "utf-8")
    return read(path, dialect=dialect)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", OPTIMA)
def test_each_writers_optimum(tmp_path, name, saved):
    result = solve(read_content(tmp_path, SAVED[saved](written(name))))
    assert result.objective == pytest.approx(OPTIMA[name])
    assert [result.variables[x] for x in "abcde"] == pytest.approx([3, -1, -1, 2, -1.5], abs=1e-5)


@pytest.mark.parametrize(("name", "sign"), [("pulp3", 1), ("pulp4", -1)])
def test_pulps_version_is_assumed_where_the_digits_do_not_show_it(tmp_path, name, sign):
    assert "assumed" not in read(FILES / f"{name}.mps").note
    text = re.sub(r"\d\.\d{12}e\S+", lambda number: str(float(number[0])), written(name))
    assumed, told = read_text(tmp_path, text), read_text(tmp_path, text, name)
    assert assumed.c[0] == -3 * sign and "--dialect pulp4" in assumed.note
    assert told.c[0] == -3 and "assumed" not in told.note


@pytest.mark.parametrize(
    ("exponent", "cost", "is_assumed"),
    [("e-03", -3e-3, False), ("e-3", 3e-3, False), ("e10", 3e10, False), ("e-10", -3e-10, True)],
)
def test_exponents_tell_pulps_versions_apart(tmp_path, exponent, cost, is_assumed):
    program = read_text(tmp_path, re.sub(r"e[+-]\d\d", exponent, written("pulp3")))
    assert (program.c[0], "assumed" in program.note) == (cost, is_assumed)


def test_the_constants_sign_is_assumed_without_a_header(tmp_path, capsys):
    text = re.sub(r"(?m)^\*.*\n", "", written("glpk_free"))
    program = read_text(tmp_path, text)
    assert program.offset == 7 and "--dialect glpk" in program.note
    assert main(["solve", str(tmp_path / "edited.mps"), "--dialect", "glpk", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(-16.25)
    assert read(FILES / "glpk_free.mps", dialect="highs").offset == 7
    assert read(FILES / "highs.mps").note == ""


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("glpk_free", "", "", "GLPK never writes the sense"),
        ("glpk_free", "R0000000", "spare", "'spare' is assumed to be the objective"),
        ("pyomo", "OBJSENSE\n MAX\n", "", "Pyomo left the sense out"),
        ("pulp3", "ROWS", "OBJSENSE MIN\nROWS", "OBJSENSE is obeyed"),
        ("pulp4", "ROWS", "OBJSENSE MAX\nROWS", "negation of the objective is not undone"),
        ("highs", "NAME", "My model\nof a mix\nNAME", "line 1, 'My model', and 1 more"),
        ("highs", "ENDATA", "ENDATA\n UP BOUND a 1", "skipped: line .*'UP BOUND a 1'"),
        ("highs", "COLUMNS", " N spare\nCOLUMNS", "N rows other than 'Obj'"),
        ("highs", "RANGES", "RANGES\n RANGE Obj 1", "a range on an N row"),
    ],
)
def test_what_is_assumed_or_left_out_is_noted(tmp_path, name, old, new, words):
    assert re.search(words, read_text(tmp_path, written(name).replace(old, new)).note)


@pytest.mark.parametrize("name", ["pulp3", "pulp4", "glpk_free", "highs"])
def test_known_writers_keep_zero_below_a_negative_upper_bound(tmp_path, name):
    program = read_text(tmp_path, re.sub(" MI .*\n", "", written(name)))
    assert solve(program).status == "infeasible" and "keeps the lower bound 0" in program.note


@pytest.mark.parametrize(("dialect", "windows", "word"), [(None, 5, "last"), ("highs", 2, "first")])
def test_a_bound_given_twice(tmp_path, dialect, windows, word):
    text = MPS.replace("windows 7", "windows 2\n UP b windows 5")
    program = read_text(tmp_path, text, dialect)
    assert f"'windows' in line 21, and the {word} is kept" in program.note
    assert solve(program).variables["windows"] == pytest.approx(windows)
    with pytest.raises(ValueError, match="line 21: a second bound"):
        read_text(tmp_path, text, "glpk")


@pytest.mark.parametrize("name", ["X  ", "X 1", "Ü Ω", "X $"])
def test_a_blank_name_continues_the_one_above(tmp_path, name):
    result = solve(read_text(tmp_path, CONTINUED.replace("X  ", name)))
    assert result.variables == pytest.approx({name.strip(): 2, "Y": 1})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("    X 1       COST", "              COST", "line 7: expected a column"),
        ("              NEED                 1", "    NEED 1", "line 8: expected a column"),
        ("NEED                 3", "WANT                 3", "line 13: 'WANT' is not in ROWS"),
        ("COST                 2", "COST               1_0", "line 9: '1_0' is not a finite"),
    ],
)
def test_errors_in_the_fixed_form_name_their_line(tmp_path, old, new, words):
    with pytest.raises(ValueError, match=words):
        read_text(tmp_path, CONTINUED.replace("X  ", "X 1").replace(old, new))


def test_qcmatrix_on_the_objective_is_the_hessian(tmp_path):
    entries = " doors doors -2\n doors windows 1\n windows doors 1\n windows windows -4\n"
    program = read_text(tmp_path, MPS.replace("ENDATA", f"QCMATRIX profit\n{entries}ENDATA"))
    assert_array_equal(dense(program.P), [[2, -1], [-1, 4]])
    assert "x'Qx / 2" in program.note


@pytest.mark.parametrize(
    "name", ["*w", "$w", "RHS", "NAME", "MARKER", "wöd", "木", "w\0", "w" * 99]
)
def test_odd_names_stay_names(tmp_path, name):
    row = solve(read_text(tmp_path, MPS.replace("wood", name)))
    column = solve(read_text(tmp_path, MPS.replace("windows", name)))
    assert (row.duals[name], column.variables[name]) == pytest.approx((1.5, 6))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("BOUNDS", "SCALES\n doors 2\nBOUNDS", "line 19: 'SCALES' is not a known section"),
        ("BOUNDS", "NAME\nBOUNDS", "line 19: NAME starts a second model"),
        ("ENDATA", "ENDATA\nQUADOBJ\n doors doors -1", "follows ENDATA"),
        (" MAX", " MAX\n MIN", "line 4: .* both MIN and MAX"),
        ("ROWS", "OBJNAME loss\nROWS", "line 4: OBJNAME names 'loss'"),
        (" L wood", " L metal", "line 7: a second row is named 'metal'"),
        ("ENDATA", "QUADOBJ\n doors windows 1\n windows doors 2\nENDATA", "line 23: .* mirror"),
        (" UP b windows 7", " UP", "line 20: expected a bound"),
        ("glass 3", "glass 3*2", r"line 11: '3\*2' is not a finite number"),
    ],
)
def test_what_is_not_understood_is_refused(tmp_path, old, new, words):
    with pytest.raises(ValueError, match=words):
        read_text(tmp_path, MPS.replace(old, new))

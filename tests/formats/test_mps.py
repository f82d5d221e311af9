import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sample_files import MPS, assert_same, dense, read_content
from scipy import sparse
from scipy.io import loadmat

from solvers import read, solve, write
from solvers.cli import main
from solvers.problems.naming import one_sided


def random_mps(rng, fixed):
    m, n, sense = rng.integers(1, 6), rng.integers(1, 6), rng.choice([1, -1])
    gap = " " if fixed and rng.random() < 0.5 else "_"
    rows, columns = [f"r{gap}{i}" for i in range(m)], [f"x{gap}{j}" for j in range(n)]

    def line(kind, *fields):
        widths = zip(fields, [10, 10, 15, 10, 12], strict=False)
        return f" {kind:2} " + "".join(
            f"{field!s:{w * fixed}}" + " " * (not fixed) for field, w in widths
        )

    def value():
        return round(rng.normal(), 3) or 1.0

    lines = ["NAME          random", *["OBJSENSE", "    MAX"] * bool(sense < 0 and gap == "_")]
    sense = -1 if len(lines) > 1 else 1
    lines += ["ROWS", line("N", "cost"), *(line(rng.choice([*"ELG"]), row) for row in rows)]
    lines.append("COLUMNS")
    for column in columns:
        lines.append(line("", column, "cost", value(), rows[0], value()))
        lines += [line("", column, row, value()) for row in rows[1:] if rng.random() < 0.6]
    for section, names in [("RHS", ["cost", *rows]), ("RANGES", rows)]:
        lines += [section, *(line("", "v", row, value()) for row in names if rng.random() < 0.6)]
    lines.append("BOUNDS")
    for column in columns:
        for kind in rng.choice(["", "UP", "LO", "FX", "FR", "MI", "PL", "LO UP", "MI UP"]).split():
            number = [abs(value()) if kind == "UP" else value()] * (kind in ("UP", "LO", "FX"))
            lines.append(line(kind, "b", column, *number))
    if section := rng.choice(["", "QUADOBJ", "QMATRIX"] if gap == "_" else [""]):
        B = rng.integers(-2, 3, (n, n))
        P = sense * (B @ B.T + np.eye(n))
        pairs = zip(*np.nonzero(np.triu(P) if section == "QUADOBJ" else P), strict=True)
        lines += [section, *(line("", columns[i], columns[j], P[i, j]) for i, j in pairs)]
    return "\n".join([*lines, "ENDATA", ""])


@pytest.mark.parametrize("fixed", [False, True])
def test_highs_reads_the_same_problems(tmp_path, fixed):
    highspy, path = pytest.importorskip("highspy"), tmp_path / "random.mps"
    for seed in range(100):
        path.write_text(random_mps(np.random.default_rng(seed), fixed))
        highs, ours = highspy.Highs(), read(path)
        highs.setOptionValue("output_flag", False)
        assert highs.readModel(str(path)) != highspy.HighsStatus.kError
        model = highs.getModel()
        lp, H, n = model.lp_, model.hessian_, ours.c.size
        A = sparse.csc_array(
            (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, n)
        )
        bounds = np.r_[lp.row_lower_, lp.col_lower_], np.r_[lp.row_upper_, lp.col_upper_]
        theirs = one_sided(sparse.vstack([A, sparse.eye_array(n)], "csr"), *bounds)
        assert (ours.sense, ours.equalities) == (lp.sense_.value, theirs.equalities), seed
        assert_array_equal(dense(ours.A), dense(theirs.A))
        assert_array_equal(ours.b, theirs.b)
        assert_array_equal(ours.sense * np.r_[ours.c, ours.offset], [*lp.col_cost_, lp.offset_])
        assert list(ours.naming.variables) == lp.col_names_
        assert (ours.P is None) == (H.dim_ == 0)
        if H.dim_:
            lower = sparse.csc_array((H.value_, H.index_, H.start_), (n, n)).toarray()
            assert_array_equal(np.tril(ours.sense * dense(ours.P)), np.tril(lower))


def test_values_and_shadow_prices_go_by_name(tmp_path):
    result = solve(read_content(tmp_path, MPS))
    assert result.objective == pytest.approx(46)
    assert result.variables == pytest.approx({"doors": 2, "windows": 6})
    assert result.duals == pytest.approx({"metal": 0, "wood": 1.5, "glass": 1}, abs=1e-6)
    assert "doors = 2, windows = 6" in repr(result)


def test_names_reach_every_output(tmp_path):
    (path := tmp_path / "p.mps").write_text(
        MPS.replace("doors", "Tür").replace("windows", "Tör"), "utf-8"
    )
    for suffix in ("json", "npz", "mat"):
        assert main(["solve", str(path), "--output", str(tmp_path / f"x.{suffix}")]) == 0
    assert json.loads((tmp_path / "x.json").read_text())["variables"]["Tör"] == pytest.approx(6)
    with np.load(tmp_path / "x.npz") as saved:
        assert saved["variable_names"].tolist() == ["Tür", "Tör"]
        assert_allclose(saved["duals"], [0, 1.5, 1], atol=1e-6)
    assert loadmat(tmp_path / "x.mat", squeeze_me=True)["dual_names"][1] == "wood"
    write(program := read(path), tmp_path / "copy.npz")
    assert solve(read(tmp_path / "copy.npz")).duals == solve(program).duals


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n ", "\n"),
        (" ", "\t"),
        ("OBJSENSE\n MAX", "OBJSENSE MAXIMIZE"),
        ("OBJSENSE\n MAX", "*SENSE:Maximize"),
        ("ROWS\n N profit", "OBJNAME\n profit\nROWS\n N other\n N profit"),
        ("OBJSENSE\n MAX", " OBJSENSE MAX"),
        ("OBJSENSE\n MAX", "MAXIMIZE"),
        ("\n rhs", "\nname"),
        (" rhs glass", " glass"),
        ("glass 3", "glass 3 $ a comment"),
        ("ENDATA", " PL doors 0.0\nENDATA"),
        (" rhs ", " "),
        (" 18", " 1.8D+1"),
        ("ENDATA", " PL b doors\n UP b doors 1e30\n* the end\nENDATA"),
        ("RANGES", " other wood 1\nRANGES"),
    ],
)
def test_other_spellings(tmp_path, old, new):
    ours, expected = (read_content(tmp_path, text) for text in (MPS.replace(old, new), MPS))
    assert_array_equal(dense(ours.A), dense(expected.A))
    assert [*ours.b, *ours.c, ours.offset] == [*expected.b, *expected.c, expected.offset]


def test_a_stored_program_keeps_its_names():
    result = solve(read(Path(__file__).parents[1] / "samples" / "named-program-v2.npz"))
    assert (result.variables["doors"], result.duals["wood"]) == pytest.approx((2, 1.5), abs=1e-6)


def test_a_negative_upper_bound_frees_the_lower_one(tmp_path):
    program = read_content(tmp_path, MPS.replace("windows 7", "windows -1"))
    assert "negative UP" in program.note and solve(program).x == pytest.approx([4, -1])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("COLUMNS\n", "COLUMNS\n M 'MARKER' 'INTORG'\n", "line 10: the MARKER 'INTORG': integer"),
        (" UP b windows 7", " BV b windows", "the bound BV: integer"),
        (" UP b", " SC b", "semi-continuous"),
        ("ENDATA", "QCMATRIX wood\nENDATA", "quadratic constraints"),
        ("ENDATA", "SOS\nENDATA", "special ordered"),
        ("ENDATA", "QMATRIX\n doors windows 1\nENDATA", "both triangles"),
        ("ENDATA", "QUADOBJ\n doors doors 1\nENDATA", "not convex"),
        ("ENDATA", "", "cut off"),
        ("doors glass", "doors steel", "line 11: 'steel' is not in ROWS"),
        ("doors glass", "doors metal", "line 11: a duplicate"),
        (" 18", " 1,8", "'1,8' is not a finite number"),
        ("UP b windows 7", "LO b windows inf", "wrong side"),
    ],
)
def test_refusals(tmp_path, old, new, words):
    with pytest.raises(ValueError, match=words):
        read_content(tmp_path, MPS.replace(old, new))


def test_the_public_files_agree_with_their_mat_copies(data, tmp_path):
    for path in data.glob("qps/*"):
        ours, copy = read(path), read(data / "maros" / f"{path.name.split('.')[0]}.mat")
        assert solve(ours).objective == pytest.approx(solve(copy).objective, rel=1e-7)
        write(ours, tmp_path / "copy.npz")
        assert_same(read(tmp_path / "copy.npz"), ours)

import gzip
from pathlib import Path

import numpy as np
import pytest
from sample_files import CBF, assert_same, by_clarabel, dense, npz, read_content
from scipy import sparse

import jordan
from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import LCP, SCHLCP, BoxLCP
from solvers.formats import read, write
from solvers.problems import changed
from solvers.problems.program import ConicProgram

SAMPLES = Path(__file__).parents[1] / "samples"
NESTED = Product(Orthant(1), Product(SecondOrder(2), Orthant(0), Product()), Symmetric(1))
VERSION_1 = {
    "lcp": LCP([[2, 1], [0.1, 1 / 3]], [-1, 3], weight=[0.5, 0.25]),
    "schlcp": changed(
        SCHLCP(
            sparse.csr_array(np.eye(5, 4)),
            -np.eye(5, 4, -1),
            [1, 2, 3, 4, 5],
            NESTED,
            F=sparse.csr_array(np.ones((5, 1))),
        ),
        note="Rigó's\nexample",
    ),
    "program": ConicProgram(
        [1, -2],
        sparse.csr_array(np.arange(12.0).reshape(6, 2)),
        [1, np.inf, 2, 3, 4, 5],
        Product(Orthant(2), Symmetric(2)),
        equalities=1,
        P=[[2, 1], [1, 2]],
        offset=0.1,
        sense=-1,
    ),
}
EDGES = {
    "no unknowns": LCP([], []),
    "no free columns": SCHLCP([[1]], [[-1]], [2], F=np.zeros((1, 0))),
    "no constraints": ConicProgram([1, 2], None, None),
    "empty and sparse": ConicProgram([1, 2], sparse.csr_array((0, 2)), [], Product()),
    "extreme floats": LCP([[5e-324]], [1.7976931348623157e308], SecondOrder(1)),
}


def through(problem, path):
    write(problem, path)
    return read(path)


@pytest.mark.parametrize("suffix", [".npz", ".NPZ.GZ"])
@pytest.mark.parametrize("name", VERSION_1 | EDGES)
def test_npz_is_exact(tmp_path, name, suffix):
    problem = (VERSION_1 | EDGES)[name]
    assert_same(through(problem, tmp_path / f"p{suffix}"), problem)


@pytest.mark.parametrize("name", VERSION_1)
def test_version_1_files_still_open(name):
    assert_same(read(SAMPLES / f"{name}-v1.npz"), VERSION_1[name])


@pytest.mark.parametrize("name", ["Hermitian", "Quaternionic", "Albert"])
def test_the_other_matrix_algebras(tmp_path, name):
    if not hasattr(jordan, name):
        pytest.skip(f"jordan has no {name}")
    cone = getattr(jordan, name)(*([] if name == "Albert" else [2]))
    program = ConicProgram([1], -cone.identity()[:, None], np.zeros(cone.dim), cone)
    assert_same(through(program, tmp_path / "p.npz"), program)
    with pytest.raises(ValueError, match=f"cannot hold the cone {name}"):
        write(program, tmp_path / "p.cbf")


def test_equal_factors_are_one_run(tmp_path):
    cone = Product(*[SecondOrder(3)] * 100_000)
    problem = LCP(sparse.csr_array((cone.dim, cone.dim)), np.ones(cone.dim), cone)
    assert through(problem, tmp_path / "p.npz").cone == cone
    with np.load(tmp_path / "p.npz") as arrays:
        assert arrays["cone"] == '[1,"Product",[[100000,"SecondOrder",[3]]]]'


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 3}, "version 3 .* upgrade"),
        ({"kind": "BoxLCP"}, "kind must be"),
        ({"kind": "QP"}, "kind must be"),
        ({"extra": 1}, "'extra' is not part"),
        ({"cone": '[1,"Frame",[2]]'}, "'Frame' is not a built-in algebra"),
        ({"cone": '[1,"Product",[[1000000000000,"Orthant",[0]]]]'}, "too many factors"),
        ({"cone": "[" * 100_000}, "cone is not a valid"),
    ],
)
def test_altered_npz(tmp_path, changes, message):
    with np.load(SAMPLES / "lcp-v1.npz") as arrays, pytest.raises(ValueError, match=message):
        read_content(tmp_path, npz(dict(arrays) | changes))


def test_a_box_of_version_2(tmp_path):
    box = BoxLCP(sparse.csr_array([[2, 1], [0, 3]]), [-1, 3], [-np.inf, 0.5], [1e300, 0.5])
    write(box, tmp_path / "box.npz")
    for stored in (read(SAMPLES / "box-v2.npz"), read(tmp_path / "box.npz")):
        assert type(stored) is BoxLCP and (stored.M != box.M).nnz == 0
        assert all((getattr(stored, k) == getattr(box, k)).all() for k in ("q", "lower", "upper"))


def mixed_program(**options):
    """Strictly feasible on both sides, so it has an optimum."""
    rng = np.random.default_rng(2)
    cone = Product(Symmetric(3), Orthant(2), Product(SecondOrder(4), Orthant(0)), SecondOrder(1))
    A = rng.normal(size=(2 + cone.dim, 5))
    b = A @ rng.normal(size=5) + np.r_[0, 0, cone.random_interior(rng)]
    y = np.r_[1, -1, cone.random_interior(rng)]
    b[8], y[8] = np.inf, 0
    return ConicProgram(-A.T @ y, A, b, cone, equalities=2, **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [("p.dat-s", {}), ("P.DAT-S.GZ", {}), ("p.cbf", {}), ("p.cbf.gz", {"offset": 3, "sense": -1})],
)
def test_text_keeps_x_and_the_value(tmp_path, name, options):
    program = changed(mixed_program(**options), note="1 2\nVER")
    (value, x), (found, at) = by_clarabel(program), by_clarabel(through(program, tmp_path / name))
    assert found == pytest.approx(value, rel=1e-6) and at == pytest.approx(x, abs=1e-3)


def test_cbf_written_twice_is_the_same(tmp_path):
    once = through(read_content(tmp_path, CBF), tmp_path / "p.cbf.gz")
    assert gzip.decompress((tmp_path / "p.cbf.gz").read_bytes()).startswith(b"VER\n3\n")
    assert_same(through(once, tmp_path / "p.cbf"), once)


@pytest.mark.parametrize("name", ["p.dat-s", "p.cbf"])
def test_floats_round_trip(tmp_path, name):
    rng = np.random.default_rng(3)
    values = rng.normal(size=(32, 9)) * 10.0 ** rng.integers(-300, 300, size=(32, 9))
    program = ConicProgram(
        values[0, 1:], values[1:, 1:], values[1:, 0], Product(Orthant(10), Symmetric(6))
    )
    found = through(program, tmp_path / name)
    assert np.array_equal(found.c, program.c) and np.array_equal(found.b[:10], program.b[:10])
    assert np.array_equal(dense(found.A)[:10], program.A[:10])
    np.testing.assert_array_max_ulp(dense(found.A), program.A, 1)  # divided by √2 and back


@pytest.mark.parametrize("name", ["p.dat-s", "p.cbf"])
def test_unused_variables_and_no_constraints(tmp_path, name):
    for program in [ConicProgram([1, 0], [[-1, 0]], [-2]), ConicProgram([0, 0], None, None)]:
        assert by_clarabel(through(program, tmp_path / name))[0] == pytest.approx(2 * program.c[0])
    assert through(ConicProgram([], np.zeros((1, 0)), [3]), tmp_path / name).b.tolist() == [3]


class Mine(Orthant):
    pass


@pytest.mark.parametrize(
    ("problem", "name", "message"),
    [
        (VERSION_1["lcp"], "p.cbf", "complementarity problem; write a .npz"),
        (VERSION_1["program"], "p.cbf.gz", "quadratic objective"),
        (mixed_program(offset=1), "p.dat-s", "offset; write a .cbf"),
        (mixed_program(sense=-1), "p.dat-s", "maximisation"),
        (LCP([[1]], [1], Product(Mine(1))), "p.npz", "Mine, which is not a built-in"),
        (ConicProgram([1], [[1]], [1], Mine(1)), "p.dat-s", "cone Mine"),
        (VERSION_1["lcp"], "p.mat", "must end in .npz"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, problem, name, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(ValueError, match=message):
        write(problem, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_interruption_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupt(*columns):
        raise KeyboardInterrupt

    monkeypatch.setattr("solvers.formats.text_writers.format_rows", interrupt)
    (tmp_path / "p.cbf").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write(mixed_program(), tmp_path / "p.cbf")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_swapped_arguments(tmp_path):
    with pytest.raises(TypeError, match=r"write\(problem, path\)"):
        write(tmp_path / "p.npz", VERSION_1["lcp"])

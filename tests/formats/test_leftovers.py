"""What a file holds is read, refused by name, or named in the note."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from solvers import read, solve

LCP = {"M": [[3.0, 1], [1, 3]], "q": [-1.0, 2]}
QP = {"P": 2 * np.eye(2), "q": [-2.0, 4], "A": [[1.0, 1]], "l": [-9.0], "u": [9.0]}
LP = {"A": [[1.0, 1]], "b": [1.0], "c": [1.0, 3], "lo": [0.0, 0]}
SEDUMI = {"A": [[1.0, 1]], "b": [1.0], "c": [1.0, 3], "K": {"l": 2}}


@pytest.fixture(params=["mat", "npz"])
def saved(request, tmp_path):
    def save(arrays):
        path = tmp_path / f"problem.{request.param}"
        if request.param == "mat":
            savemat(path, arrays)
        else:
            np.savez(path, **{k: '{"l": 2}' if k == "K" else v for k, v in arrays.items()})
        return read(path)

    return save


@pytest.mark.parametrize(
    ("layout", "name", "value"),
    [
        *[(layout, "intcon", [1]) for layout in (LCP, QP, LP, SEDUMI)],
        *[(layout, "vtype", "CI") for layout in (QP, LP)],
        *[(layout, "Aeq", [[1, 0]]) for layout in (LCP, QP, LP)],
        (LCP, "mu", [0.3]),
        (QP, "G", [[1, 0]]),
        (QP, "sense", -1),
        (LP, "H", np.eye(2)),
        (LP, "lb", [0.5, 0]),
        (SEDUMI, "UB", [0.5, 1]),
        (SEDUMI, "lb", [0.5, 0]),
    ],
)
def test_an_array_that_would_change_the_problem(saved, layout, name, value):
    with pytest.raises(ValueError, match=f"{name} would be ignored"):
        saved(layout | {name: value})


@pytest.mark.parametrize("names", [("l", "u"), ("lb", "ub"), ("lower", "upper"), ("lo", "hi")])
def test_bounds_on_an_lcp(saved, names):
    for bounds in ([[1, 1], [5, 5]], [1, np.inf]):
        boxed = LCP | dict(zip(names, bounds, strict=True))
        assert_allclose(solve(saved(boxed)).x, [1, 1])
    with pytest.raises(ValueError, match="would be ignored.*bounds"):
        saved(boxed | {"weight": 1})
    with pytest.raises(ValueError, match="index 1"):
        saved(LCP | dict(zip(names, [[1, 6], [5, 5]], strict=True)))
    plain = saved(LCP | dict(zip(names, [[0, 0], [np.inf] * 2], strict=True)))
    assert plain.cone.dim == 2
    assert_allclose(solve(plain).x, [1 / 3, 0])


def test_one_bound_on_an_lcp(saved):
    assert_allclose(solve(saved(LCP | {"upper": 0.25})).x, [0.25, 0])
    for arrays in ({"u": [1, 1]}, {"lb": 1, "lower": 2}):
        with pytest.raises(ValueError, match="would be ignored.*bounds"):
            saved(LCP | arrays)


@pytest.mark.parametrize("upper", ["ub", "upper", "hi", "xu"])
def test_bounds_on_a_program_are_read(saved, upper):
    assert_allclose(solve(saved(QP | {"lb": [0, 0], upper: [0.5, 5]})).x, [0.5, 0], atol=1e-7)
    assert_allclose(solve(saved(QP | {upper: [0.5, 5]})).x, [0.5, -2], atol=1e-7)
    assert_allclose(solve(saved(LP | {upper: [0.25, 1]})).x, [0.25, 0.75], atol=1e-7)


def test_other_arrays_are_named_in_the_note(saved):
    assert saved(LCP | {"x_true": [1, 0], "L": np.eye(2)}).note == "not read: x_true, L"
    assert saved(LP | {"intcon": [], "n": 2}).note == "not read: intcon"


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("section", ["*INTEGER", "*RANK1"])
def test_sections_that_sdpa_files_hide_in_comments(tmp_path, section, end):
    path, lines = tmp_path / "p.dat-s", ["1", "1", "-1", "2", "0 1 1 1 1.5", "1 1 1 1 1"]
    path.write_bytes(end.join([*lines, section, "*1", ""]).encode())
    with pytest.raises(ValueError, match=rf"line 7: \{section}"):
        read(path)
    path.write_bytes(end.join(["*INTEGER data, no markers", *lines, section, ""]).encode())
    assert solve(read(path)).objective == pytest.approx(3)

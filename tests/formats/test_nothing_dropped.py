"""Every part of a file is read, named in the note, or refused under the right format's name."""

import io
import lzma
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sample_files import CBF, SDPA, SICONOS, assert_same, fclib, hdf5, mat, mat73, npz, read_content

from solvers import LCP, Friction, solve

LCP_TEXT = f"2\n{SICONOS['dense']}-1 4\n"
EYE = "0\n3\n3\n3\t3\n1 0 0\n0 1 0\n0 0 1\n"
DENSE_SDPA = "2\n2\n2 -2\n1 4\n0 1\n1 0\n0.5 0\n1 0\n0 0\n1 0\n0 0\n0 1\n0 1\n"
QP = {"P": np.eye(2), "q": [-2.0, 4], "A": [[1.0, 1]], "l": [-9.0], "u": [9.0]}
LP = {"A": [[1.0, 1]], "b": [1.0], "c": [1.0, 3], "lo": [0.0, 0]}
CONTACT = fclib("local", 2, {"W": np.eye(2)}, {"q": [1.0, 2.0], "mu": [0.5]})


@pytest.mark.parametrize(
    ("bounds", "lower", "upper"),
    [
        ("-inf -inf\ninf inf", [-np.inf] * 2, [np.inf] * 2),
        ("-1 -Inf\n+INFINITY 2\n", [-1, -np.inf], [np.inf, 2]),
    ],
)
def test_a_relay_with_infinite_bounds(tmp_path, bounds, lower, upper):
    relay = read_content(tmp_path, LCP_TEXT + bounds)
    assert [[*relay.lower], [*relay.upper], relay.note] == [lower, upper, ""]


def test_a_remark_after_a_siconos_problem_is_noted(tmp_path):
    problem = read_content(tmp_path, LCP_TEXT + "\nExample 4.1 of 2009\n0.4 0\n")
    assert type(problem) is LCP and problem.note.endswith("from line 10")


@pytest.mark.parametrize(("tau", "r"), [(1, [2.5, 1.5, 2]), (0.5, [2, 0.6, 0.8])])
def test_a_cone_lcp(tmp_path, tau, r):
    """With M = I, r is the projection of -q = (0, 3, 4) on the cone ‖u‖ ≤ τt."""
    problem = read_content(tmp_path, f"3\n1\n{EYE}0 -3 -4\n0 3\n{tau}\n")
    assert_allclose([1, tau, tau] * solve(problem).x, r, atol=1e-7)
    assert ("Dx" in problem.note) == (tau != 1)


def test_a_cone_lcp_with_several_cones(tmp_path):
    problem = read_content(tmp_path, f"3\n2\n{EYE}-2 0 -4\n0 1 3\n1.0 1.0\n")
    assert_allclose(solve(problem).x, [2, 2, 2], atol=1e-7)


def test_friction_may_end_in_a_flag(tmp_path):
    assert type(read_content(tmp_path, f"3\n1\n{EYE}-1 1 3\n0.1\n1\n")) is Friction


@pytest.mark.parametrize(
    "text",
    [
        DENSE_SDPA,
        SDPA.replace("2\n2\n", "2 (2 variables)\n2 (2 blocks)\n", 1),
        SDPA.replace("2\n2\n", "2 - the 2 variables\n2 [1 full, 1 diagonal]\n", 1),
        SDPA.replace("2 -2\n", "(2, -2) (2x2 and 2)\n"),
        SDPA.replace("1.0 4.0", "1.0 4.0 // 2 costs"),
        '" a comment\n' * 5000 + SDPA,
    ],
    ids=range(6),
)
def test_other_spellings_of_sdpa(tmp_path, text):
    assert_same(read_content(tmp_path, text), read_content(tmp_path, SDPA))


def zipped(name):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr(name, SDPA)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (LCP_TEXT + "nan nan\n1 1\n", "Siconos, line 9: .*found 'nan'"),
        (LCP_TEXT + "-1.#INF -1.#INF\n1.#INF 1.#INF\n", "Siconos, line 9: .*found '-1.#INF'"),
        (LCP_TEXT + "lower\n-1 -1\nupper\n1 1\n", "Siconos, line 9: .*found 'lower'"),
        (LCP_TEXT.replace("-1 4", "-1 inf"), "Siconos, line 8: q must be finite"),
        (f"3\n1\n1\n{EYE}-1 1 3\n0.1\n0.1\n", "Siconos, line 3: this is a plasticity problem"),
        (f"3\n1\n{EYE}-1 1 3\n0.1\n0.000e+00\n", "Siconos, line 12: .*plasticity"),
        (f"5\n1\n0\n5\n5\n5 5\n{'1 ' * 30}\n0.1\n0.2\n", "rolling friction"),
        (f"3\n1\n{EYE}-1 1 3\n0 3\n-1\n", "Siconos, line 12: .*negative coefficient"),
        ("1\n4\n4\n1\n1\n1\n4\n4\n2\n1\n0 1\n0\n0\n" + "1.5\n" * 16 + "1 2 3 4\n", "Siconos's do"),
        (DENSE_SDPA.removesuffix("0 1\n"), "dense SDPA, the matrices need 18 numbers, but have 16"),
        (DENSE_SDPA.replace("0.5", "nan"), "line 7: dense SDPA: 'nan'"),
        # Sparse files with faults, which have as many numbers as a dense one would
        ("1\n1\n-5\n{1}\n1 1 1 1 1\n1 1 1 1 2\n", "line 6: duplicate"),
        ("1\n1\n-2\n1\n0 1 1 1", "line 5: expected 5"),
        ("1\n1\n1\n3\n1\n1\n", "problem: (?!.*SDPA)"),
        (SDPA.replace("2 -2\n", "2 -2 (3) = sizes\n"), "expected 2 block sizes"),
        ("INT\n1\n0\n" + CBF, "line 1: a CBF file must start with VER"),
        (lzma.compress(SDPA.encode()), "compressed with xz"),
        (zipped("a.dat-s"), "unpack it first"),
        (zipped("xl/workbook.xml"), "save a spreadsheet as CSV"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals(tmp_path, content, words):
    with pytest.raises(ValueError, match=words):
        read_content(tmp_path, content)


def level_73(arrays):
    h5py = pytest.importorskip("h5py")
    texts = {name: value for name, value in arrays.items() if isinstance(value, str)}
    codes = {name: np.array([[*map(ord, text)]], "u2") for name, text in texts.items()}
    stream = io.BytesIO(mat73({name: np.array(v) for name, v in (arrays | codes).items()}))
    with h5py.File(stream, "r+") as file:
        for name in texts:
            file[name].attrs["MATLAB_class"] = np.bytes_("char")
    return stream.getvalue()


@pytest.mark.parametrize("save", [mat, lambda arrays: mat(arrays, format="4"), level_73, npz])
def test_text_that_only_states_the_default(tmp_path, save):
    for layout, name, text in [(QP, "sense", "min"), (QP, "vtype", "CC"), (LP, "sense", "=")]:
        assert read_content(tmp_path, save(layout | {name: text})).note == f"not read: {name}"
    for layout, name, text in [(QP, "sense", "max"), (QP, "sense", "="), (LP, "sense", "<")]:
        with pytest.raises(ValueError, match=f"{name} would be ignored"):
            read_content(tmp_path, save(layout | {name: text}))


def test_a_field_of_an_array_is_noted(tmp_path):
    content = npz({"M": np.eye(2), "q": [1, 2], "q.scale": 2})
    assert read_content(tmp_path, content).note == "not read: q.scale"


def test_other_members_of_an_fclib_file(tmp_path):
    more = {"fclib_local/vectors/cohesion": [1.0], "solution/r": [0.0, 0.0], "mesh": [1]}
    note = read_content(tmp_path, hdf5(CONTACT | more)).note
    assert note.endswith("; not read: vectors/cohesion, mesh")
    for datasets, words in [
        ({"fclib_global_rolling/spacedim": [5]}, "rolling friction"),
        (CONTACT | {"fclib_local/vectors/mu_r": [0.1]}, "rolling friction"),
        (CONTACT | {"fclib_local/vectors/s": [1.0]}, "V/m is missing"),
    ]:
        with pytest.raises(ValueError, match=words):
            read_content(tmp_path, hdf5(datasets))

"""Files as MATLAB, YALMIP, PICOS and MOSEK export them."""

import numpy as np
import pytest
from sample_files import mat, mat73, read_content
from scipy import sparse

from solvers import solve

ARRAYS = {"M": np.array([[2.0, 1], [0, 2]]), "q": np.array([[-1.0], [3]])}
# The least eigenvalue of [[2, 1], [1, 2]], which is 1
SEDUMI = {"A": [[1, 0, 0, 1]], "b": 1, "C": [2, 1, 1, 2]}
YALMIP = {"f": 0, "l": 0, "q": 0, "e": 0, "r": 0, "s": 2, "rank": 2, "dualrank": [], "scomplex": []}
YALMIP |= {"schur_funs": np.empty(1, object), "sos": {"type": "", "weight": np.empty(0, object)}}
YALMIP["schur_funs"][0] = np.zeros(0)


@pytest.mark.parametrize("save", [mat, mat73])
@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
@pytest.mark.parametrize("in_struct", [False, True])
def test_an_lcp(tmp_path, save, form, in_struct):
    arrays = ARRAYS | {"M": form(ARRAYS["M"]), "K": {"l": np.array([[2]])}}
    problem = read_content(tmp_path, save({"lcp": arrays} if in_struct else arrays))
    assert (problem.M @ [1, 10]).tolist() == [12, 20] and problem.q.tolist() == [-1, 3]


@pytest.mark.parametrize("save", [mat, mat73])
@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"a": ARRAYS, "b1": ARRAYS}, "a and b1 each hold a problem"),
        ({"lcp": ARRAYS | {"intcon": np.ones((1, 1))}}, "intcon would be ignored"),
        (ARRAYS | {"M": 1j * np.eye(2)}, "M is complex"),
    ],
)
def test_refusals(tmp_path, save, arrays, words):
    with pytest.raises(ValueError, match=words):
        read_content(tmp_path, save(arrays))


def test_yalmips_model(tmp_path):
    model = SEDUMI | {"K": YALMIP, "pars": {"eps": 1e-9}}
    assert solve(read_content(tmp_path, mat({"model": model}))).objective == pytest.approx(1)
    with pytest.raises(ValueError, match="K.rank is below"):
        read_content(tmp_path, mat(SEDUMI | {"K": YALMIP | {"rank": 1}}))


def test_svecpsd_is_the_lower_triangle_by_columns(tmp_path):
    # Minimise X₃₃ with X₁₁ = 1 and X₃₁ = 2.
    text = "VER\n4\nOBJSENSE\nMIN\nVAR\n6 1\nSVECPSD 6\nCON\n2 1\nL= 2\nOBJACOORD\n1\n5 1\n"
    text += f"ACOORD\n2\n0 0 1\n1 2 1\nBCOORD\n2\n0 -1\n1 {-(8**0.5)}\n"
    assert solve(read_content(tmp_path, text)).objective == pytest.approx(4)
    with pytest.raises(ValueError, match="SVECPSD has size 5"):
        read_content(tmp_path, text.replace("SVECPSD 6", "SVECPSD 5"))


def test_sdpa_with_an_unused_last_variable(tmp_path):
    text = "2\n1\n2\n1 0\n0 1 1 2 -3\n1 1 1 1 1\n1 1 2 2 1\n"
    program = read_content(tmp_path, text)
    assert "unused" in program.note and solve(program).objective == pytest.approx(3)
    with pytest.raises(ValueError, match="cut off"):
        read_content(tmp_path, text.replace("1 0\n", "1 1\n"))


def test_dense_sdpa(tmp_path):
    text = "1\n2\n(2, -2)\n{1}\n{ {{0, -3}, {-3, 0}} {1, 5} }\n{ {{1, 0}, {0, 1}} {1, 1} }\n"
    assert solve(read_content(tmp_path, text)).objective == pytest.approx(5)

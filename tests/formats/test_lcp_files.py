"""Siconos's text files, and tables."""

import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sample_files import SICONOS, dense, read_content
from scipy import sparse
from scipy.io import mmwrite

from solvers import LCP, BoxLCP, Friction, GlobalFriction, read, solve
from solvers.cli import main

M, Q = [[2.5, 1], [-0.5, 3]], [-1, 4]


def assert_is_the_lcp(problem):
    assert type(problem) is LCP
    assert_array_equal(dense(problem.M), M)
    assert_array_equal(problem.q, Q)


@pytest.mark.parametrize("storage", SICONOS)
def test_every_kind_in_every_storage(tmp_path, storage):
    matrix = SICONOS[storage]
    assert_is_the_lcp(read_content(tmp_path, f"2\n{matrix}-1 4\n"))
    relay = read_content(tmp_path, f"2\n{matrix}-1 4\n-1 -2\n3 4\n")
    mixed = read_content(tmp_path, f"1\n0\n1\n1\n0 1 2\n1 0\n{matrix}-1 4\n")
    local = read_content(tmp_path, f"2\n1\n{matrix}-1 4\n0.3\n1\n")
    whole = read_content(tmp_path, f"2\n1\n0\n2\n2\n2 2\n1 0 0 2\n{matrix}-1 4\n5 6\n0.3\n")
    assert [*map(type, (relay, mixed, local, whole))] == [BoxLCP, BoxLCP, Friction, GlobalFriction]
    for found in (relay.M, mixed.M, local.W, whole.H):
        assert_array_equal(dense(found), M)
    assert [*relay.lower, *relay.upper, *mixed.lower] == [-1, -2, 3, 4, 0, -np.inf]
    assert [*local.q, *local.mu, *whole.f, *whole.w, *whole.mu] == [*Q, 0.3, *Q, 5, 6, 0.3]


def test_a_mixed_lcp_by_parts(tmp_path):
    mixed = read_content(tmp_path, "0\n1\n1\n1\n2.5\n3\n1\n-0.5\n-1\n4\n")
    assert [mixed.M.tolist(), [*mixed.q], [*mixed.lower]] == [M, Q, [-np.inf, 0]]


def test_the_public_files_agree_with_their_mat_copies(data):
    for path in data.glob("siconos/*"):
        assert solve(problem := read(path)).success
        name = path.name.split(".")[0].removeprefix("lcp_").removesuffix("_mlcp")
        for copy in map(read, data.glob(f"[blf]*/{name}.mat")):
            for field in vars(copy).keys() & {*"MWHqfw", "mu", "lower", "upper"}:
                assert_array_equal(dense(getattr(problem, field)), dense(getattr(copy, field)))


@pytest.mark.parametrize(
    "text",
    [
        "2.5,1,-1\n-0.5,3,4\n",
        "\ufeff2,5;1;-1\r\n-0,5;3;4\r\n",
        "sep=;\nx1;x2;q\n2,5;1;-1\n-0,5;3;4\n;;\n",
        '"2,5",1,-1\n"-0,5",3,4',
        "2,5\t1\t-1\n-0,5\t3\t4\n",
        "# M and q\n  2.5e0  1  -1\n -0.5  3  4 # last\n",
        "2.5, 1, -1,\n-0.5, 3, 4,\n",
        "[[2.5 1. -1.]\n [-0.5 3. 4.]]",
        "My problem\n\nq,a,b\n-1,2.5,1\n4,-0.5,3\n",
        ",0,1,2\n0,2.5,1,-1\n1,-0.5,3,4\n",
        "0,1,2\n2.5,1,-1\n-0.5,3,4\n",
        "row,a,b,q\nfirst,2.5,1,-1\nsecond,-0.5,3,4\n",
        "id,a,b,q\n1,2.5,1,-1\n2,-0.5,3,4\n",
        "# saved today\n# q,a,b\n-1,2.5,1\n4,-0.5,3\n",
        '"q" "V1" "V2"\n"1" -1 2.5 1\n"2" 4 -0.5 3\n',
        "q,a,b\nx1,-1,2.5,1\nx2,4,-0.5,3\n",
        "q,M,\n-1,2.5,1\n4,-0.5,3\n",
        "q,-1,4\nM1,2.5,1\nM2,-0.5,3\n",
        "0,1,q\n2.5,1,-1\n-0.5,3,4\n",
        "q,1,2\n-1,2.5,1\n4,-0.5,3\n",
        "2.5 1\n-0.5 3\n\n-1 4\n",
        "M\n2.5 1\n-0.5 3\nq\n-1\n4\n",
    ],
)
def test_one_table(tmp_path, text):
    assert_is_the_lcp(read_content(tmp_path, text.encode()))


def market(matrix, **options):
    mmwrite(stream := io.BytesIO(), matrix, **options)
    return stream.getvalue()


@pytest.mark.parametrize(
    "of_M", [b"2.5,1\n-0.5,3", b"0,1\n2.5,1\n-0.5,3", market(sparse.coo_array(M))]
)
@pytest.mark.parametrize("of_q", [b"-1\n4", b"q\n-1\n4\n", b"-1;4", market(np.c_[Q])])
def test_two_tables(tmp_path, of_M, of_q):
    (tmp_path / "M").write_bytes(of_M)
    (tmp_path / "q").write_bytes(of_q)
    assert_is_the_lcp(read(tmp_path / "M", q=tmp_path / "q"))
    assert main(["solve", str(tmp_path / "M"), "--with-q", str(tmp_path / "q")]) == 0


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize(
    ("symmetry", "sign"), [("general", 2), ("symmetric", 1), ("skew-symmetric", -1)]
)
def test_matrix_market_as_scipy_writes_it(tmp_path, form, symmetry, sign):
    B = np.arange(9.0).reshape(3, 3) ** 2
    (tmp_path / "M").write_bytes(market(form(B + sign * B.T), symmetry=symmetry))
    (tmp_path / "q").write_text("1 2 3")
    assert_array_equal(dense(read(tmp_path / "M", q=tmp_path / "q").M), B + sign * B.T)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2,1\n1,2\n", "this holds M alone; q is missing"),
        (market(np.eye(2)), "this holds M alone; q is missing"),
        (market(1j * np.eye(2)), "not 'complex'"),
        ('"V1" "V2"\n"1" 2 1\n"2" 1 2\n', "M alone"),
        ("1.5\n2\n3\n", "one vector"),
        ("1.234;1;2\n3;4;5\n", "line 1: '1.234' is ambiguous"),
        ("1.5;1;2\n3,5;4;5\n", "line 2: '3,5' is ambiguous"),
        ("0,1\n2,1\n1,2\n", "ambiguous.*plain and header"),
        ("id,a,b\n1,2,1\n2,1,2\n", "ambiguous.*header and header-labels"),
        ("2,,1\n1,2,3\n", "line 1: '' is not a finite number"),
        ("2,1,1\n1,#DIV/0!,3\n", "line 2: '#DIV/0!' is not a finite number"),
        (",1,-1\n-0.5,3,4\n", "line 1: '' is not a finite number"),
        ("2.5,1,(1)\n(0.5),3,4\n", r"line 1: '\(1\)' is not a finite number"),
        ("2 1 -1\n1 2\n", "line 2: the row has 2 numbers"),
        (f"2\n{SICONOS['dense']}-1", "Siconos, line 8: expected 2 numbers for q; is the file cut"),
        (f"2\n{SICONOS['dense']}-1 4,0", "but found '4,0'"),
        (f"2\n1\n{SICONOS['dense']}-1 4\n0.3\n0.5", "more numbers follow"),
        ("5\n1\n0\n5\n5\n5 5\n", "rolling friction"),
        ("1\n1\n1\n1\n0 1 2\n0 1\n0\n3\n2\n3 2\n1 2 3 4 5 6\n", "rectangular"),
        ("Dear reader,\n1 thing first.\n2 things next.\nYours", "no known format.*MPS.*CSV"),
        ('{"M": [[1]], "q": [1]}', "no known format"),
        ("Minimize\n obj: x + 2 y\nSubject To\n c1: x + y >= 1\nEnd\n", "no known format"),
        (bytes(range(256)), "no known format"),
    ],
)
def test_refusals(tmp_path, text, words):
    with pytest.raises(ValueError, match=words):
        read_content(tmp_path, text)

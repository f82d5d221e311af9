"""The layouts of tables, as NumPy, pandas, R, MATLAB and spreadsheets write them."""

import io
import random

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sample_files import dense, read_content
from scipy.io import mmwrite

from solvers import read
from solvers.cli import main
from solvers.formats.tables import LAYOUTS

M, Q = [[5, 2], [-3, 7]], [-4, 6]


def assert_is(problem, M=M, q=Q):
    assert_array_equal(dense(problem.M), M)
    assert_array_equal(problem.q, q)


def read_text(folder, text, of_q=None, **options):
    (folder / "M").write_bytes(text.encode())
    (folder / "q").write_bytes((of_q or "").encode())
    return read(folder / "M", q=of_q and folder / "q", **options)


WRITTEN = {
    "write.table of cbind(M, q), unquoted": "  q\n1 5 2 -4\n2 -3 7 6\n",
    "pandas": ",0,1,2\n0,5,2,-4\n1,-3,7,6\n",
    "pandas, no header": "0,5,2,-4\n1,-3,7,6\n",
    "pandas, tabs": "\t0\t1\t2\n0\t5\t2\t-4\n1\t-3\t7\t6\n",
    "pandas, blanks": " 0 1 q\n0 5 2 -4\n1 -3 7 6\n",
    "pandas, sorted": ",0,1,q\n1,-3,7,6\n0,5,2,-4\n",
    "pandas, filtered": ",u,v,q\n3,5,2,-4\n8,-3,7,6\n",
    "pandas, q below": ",u,v\nu,5,2\nv,-3,7\nq,-4,6\n",
    "R, q first": '"","q","",""\n"1",-4,5,2\n"2",6,-3,7\n',
    "R, no row names": '"","","q"\n5,2,-4\n-3,7,6\n',
    "R, write.table": '"q" "" ""\n"1" -4 5 2\n"2" 6 -3 7\n',
    "R, tabs": "\t\tq\n1\t5\t2\t-4\n2\t-3\t7\t6\n",
    "R, rbind": '"","V1","V2"\n"q",-4,6\n"",5,2\n"",-3,7\n',
    "R, sorted": '"","X1","X2","q"\n"2",-3,7,6\n"1",5,2,-4\n',
    "dlmwrite, with offsets": ",,,,\n,,5,2,-4\n,,-3,7,6\n",
    "save -ascii": " 5.0e+00 2.0e+00\n -3.0e+00 7.0e+00\n -4.0e+00\n 6.0e+00\n",
    "display": ">> M\nM =\n\n   5   2\n  -3   7\n\n>> q\nq =\n\n  -4\n   6\n\n>> ",
    "display, q first": "q =\n\n  -4   6\n\nM =\n\n   5   2\n  -3   7\n",
    "display, factors": "M =\n 1.0e+03 *\n 0.005 0.002\n -0.003 0.007\nq =\n 1.0e-01 *\n -40\n 60",
    "display, blocks": "T =\n Columns 1 and 2:\n\n 5 2\n -3 7\n\n Column 3:\n\n -4\n 6\n",
    "q below, rows sorted": ",x1,x2\n2,-3,7\n1,5,2\nq,-4,6\n",
    "q above": "q:\n-4 6\n5 2\n-3 7\n",
    "labels of two kinds": ",x2,y1,q\ns2,5,2,-4\nt1,-3,7,6\n",
    "rows by label": ",u,v,q\nv,-3,7,6\nu,5,2,-4\n",
    "Greek labels": ",α,β,q\nβ,-3,7,6\nα,5,2,-4\n",
    "q is the spare heading": ",load,p,q\np,-4,5,2\nq,6,-3,7\n",
    "q in the middle": "u,q,v\n5,-4,2\n-3,6,7\n",
    "a title in a spreadsheet": "Trial,,\n,,\n5,2,-4\n-3,7,6\n",
    "tabs that align": "u\tv\tq\n5\t\t2\t-4\n-3\t7\t6\n",
}


@pytest.mark.parametrize("text", WRITTEN.values(), ids=WRITTEN)
def test_one_file(tmp_path, text):
    assert_is(read_text(tmp_path, text))


@pytest.mark.parametrize("delimiter", " ,\t")
@pytest.mark.parametrize("comments", ["# ", ""])
@pytest.mark.parametrize("header", ["", "M and q together", "data with q last", "M q", "a\nb c"])
def test_a_remark_is_no_header(tmp_path, header, comments, delimiter):
    T = np.arange(12.0).reshape(3, 4) ** 2 - 7
    np.savetxt(tmp_path / "T", T, delimiter=delimiter, header=header, comments=comments)
    assert_is(read(tmp_path / "T"), T[:, :3], T[:, 3])


@pytest.mark.parametrize("header", ["q x1 x2", "rhs a b", "q M"])
def test_a_comment_that_puts_q_first(tmp_path, header):
    np.savetxt(tmp_path / "T", np.c_[Q, M], header=header)
    assert_is(read(tmp_path / "T"))


@pytest.mark.parametrize(
    ("of_M", "of_q"),
    [
        ("0,1\n5,2\n-3,7\n", "0\n-4\n6\n"),
        (",0,1\n0,5,2\n1,-3,7\n", ",0\n0,-4\n1,6\n"),
        ("0,5,2\n1,-3,7\n", "0,-4\n1,6\n"),
        ("5,2\n-3,7\n", "0,1\n-4,6\n"),
        ('"V1" "V2"\n"1" 5 2\n"2" -3 7\n', '"x"\n"1" -4\n"2" 6\n'),
        (",u,v\nu,5,2\nv,-3,7\n", ",q\nv,6\nu,-4\n"),
        (",u,v\nv,-3,7\nu,5,2\n", "u,-4\nv,6\n"),
        ("u,v\n5,2\n-3,7\n", "v,u\n6,-4\n"),
        (",p,q\np,5,2\nq,-3,7\n", "q =\n Column 1\n -4\n Column 2\n 6\n"),
    ],
)
def test_two_files(tmp_path, of_M, of_q):
    assert_is(read_text(tmp_path, of_M, of_q))


@pytest.mark.parametrize("header", ["", '"V1","V2","V3"\n', "u,v,q\n"])
def test_a_first_column_that_counts_is_still_part_of_m(tmp_path, header):
    assert_is(read_text(tmp_path, f"{header}1,2,-4\n2,7,6\n"), [[1, 2], [2, 7]])


@pytest.mark.parametrize(
    ("text", "layout", "M"),
    [
        ("# q comes first\n-4 5 2\n6 -3 7\n", "plain-q-first", M),
        ("# what q is\n5 2 -4\n-3 7 6\n", "plain", M),
        ('"b","",""\n-4,5,2\n6,-3,7\n', "header-q-first", M),
        ("0,1\n-3,7\n-4,6\n", "plain", [[0, 1], [-3, 7]]),
        ("x2,x1,q\n5,2,-4\n-3,7,6\n", "header", M),
        ("u,v,w\n1,2,-4\n2,7,6\n", "header", [[1, 2], [2, 7]]),
        (",u,v,q\nv,5,2,-4\nw,-3,7,6\n", "header-labels", M),
        (",u,v,q\n8,5,2,-4\n3,-3,7,6\n", "header-labels", M),
    ],
)
def test_an_ambiguous_table_needs_a_layout(tmp_path, text, layout, M):
    with pytest.raises(ValueError, match="ambiguous.*layout=.*--layout"):
        read_text(tmp_path, text)
    assert_is(read_text(tmp_path, text, layout=layout), M)
    assert main(["solve", str(tmp_path / "M"), "--layout", layout]) == 0


@pytest.mark.parametrize(
    ("text", "of_q", "layout", "words"),
    [
        ("5\t\t\t-1\n\t6\t\t-2\n\t\t7\t-3\n", None, None, "line 2: '' is not a finite number"),
        (",u,v,b\n0,5,2,\n1,-3,7,\n", None, None, "line 2: '' is not a finite number"),
        (",1,-4\n1,7,6\n", None, None, "line 1: '' is not a finite number"),
        ("u,v,q\n5,2,-4\nNA,7,6\n", None, None, "line 3: 'NA' is not a finite number"),
        ("u,v,q\n5,2,-4\n-3,7,6\n1,1,1\n2,2,2\n", None, None, "4 by 3.*headings"),
        ("u,v,q\n5,2,-4\n-3,7,6\n", None, "header-q-first", "headings and the layout"),
        ("u,v,q\n5,2,-4\n-3,7,6\n", None, "plain", "line 1: 'u' is not a finite number"),
        ("q,v,q\n5,2,-4\n-3,7,6\n", None, None, "ambiguous, as two headings name q"),
        (",u,v\n0,5,2\n1,-3,7\n", None, None, "M alone"),
        ("Columns 1 and 2\n5 2\n-3 7\nColumn 4\n-4\n6\n", None, None, "line 4: these columns"),
        ("Columns 1 and 2\n5 2\n-3 7\nColumn 3\n-4\n", None, None, "cut off"),
        (",u,v\nv,-3,7\nu,5,2\n", "6\n-4\n", None, "order of q is ambiguous"),
        ("q appended\n5 2 -4\n-3 7 6\n", None, None, "ambiguous"),
        ("5;2\n-3;7\n", "0,5\n1,5\n", None, "q is 2 by 2"),
        ("5,2\n-3,7\n", "0,1\n1,-5\n", None, "ambiguous"),
        ("M =\n5 2\n-3 7\nq =\n1 2\n", "-4\n6\n", None, "q is given twice"),
    ],
)
def test_refusals(tmp_path, text, of_q, layout, words):
    with pytest.raises(ValueError, match=words):
        read_text(tmp_path, text, of_q, layout=layout)


def test_damage_gives_a_problem_or_a_value_error(tmp_path):
    rng, refused = random.Random(0), 0
    for _ in range(500):
        text = rng.choice([*WRITTEN.values()])
        start, piece = rng.randrange(len(text)), rng.choice(["", "q", "0", *',;"\t\n #]'])
        damaged = text[:start] + piece + text[start + rng.choice([0, 1, 5, 99]) :]
        try:
            read_text(tmp_path, damaged, layout=rng.choice([None, rng.choice(LAYOUTS)]))
        except ValueError as error:
            assert type(error.__cause__) is ValueError
            refused += 1
    assert 0 < refused < 500


def test_matrix_market_of_unsigned_integers(tmp_path):
    T = np.array([[5, 2, 4], [3, 7, 6]], dtype=np.uint32)
    mmwrite(stream := io.BytesIO(), T)
    assert b"unsigned-integer" in stream.getvalue()
    assert_is(read_content(tmp_path, stream.getvalue()), T[:, :2], T[:, 2])

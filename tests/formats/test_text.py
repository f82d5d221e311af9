import gzip
import re

import numpy as np
import pytest
from sample_files import CBF, SDPA, assert_same, by_clarabel, read_content

from jordan import Orthant, Product, SecondOrder, Symmetric


def test_sdpa_is_posed_in_its_own_variables(tmp_path):
    program = read_content(tmp_path, SDPA)
    assert program.cone == Product(Symmetric(2), Orthant(2))
    matrix, diagonal = program.cone.unpack(program.b - program.A @ [5, 7])
    assert matrix == pytest.approx(np.array([[5, -1], [-1, 7]]))
    assert diagonal == pytest.approx([4.5, 7])
    value, x = by_clarabel(program)
    assert value == pytest.approx(4) and x == pytest.approx([2, 0.5], abs=1e-3)


def test_cbf_with_every_section(tmp_path):
    program = read_content(tmp_path, CBF)
    assert program.sense == -1 and program.equalities == 4
    factors = SecondOrder(3), Symmetric(2), SecondOrder(3), Orthant(1), Symmetric(2)
    assert program.cone == Product(*factors)
    value, x = by_clarabel(program)
    assert value == pytest.approx(-10, abs=1e-6)
    assert x == pytest.approx([5, 9, 4, 2, 4, 0, 0, 1, np.sqrt(2), 1], abs=1e-3)


def test_rotated_and_nonpositive_constraints(tmp_path):
    """Minimise p with 2p(1/2) ≥ u² and 3 - u ≤ 0."""
    text = "VER;1;OBJSENSE;MIN;VAR;2 1;F 2;CON;4 2;QR 3;L- 1;INT;0;OBJACOORD;1;0 1;"
    text += "ACOORD;3;0 0 1;2 1 1;3 1 -1;BCOORD;2;1 0.5;3 3"
    value, x = by_clarabel(read_content(tmp_path, text.replace(";", "\n")))
    assert value == pytest.approx(9) and x == pytest.approx([9, 3])


SAVED = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: ("# Rigó\n" + text).encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "typography": lambda text: text.replace(" ", "\xa0").replace("-1", "\u22121"),
    "blanks": lambda text: text.replace("\n", "  \n\n \n  "),
    "no last newline": lambda text: text.rstrip(),
    "comments": lambda text: text.replace("\n", " # 1 2\n# VER\n"),
    "title": lambda text: "Truss number 7, from 2019\n\n" + text,
    "Fortran": lambda text: text.replace("e-", "D-").replace("e+", "d+"),
    "lower case": str.lower,
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("text", [SDPA, CBF], ids=["SDPA", "CBF"])
@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_save_them(tmp_path, text, way):
    saved = read_content(tmp_path, SAVED[way](text), "MISNAMED.MAT")
    assert_same(saved, read_content(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (SDPA, "2\n2\n2 -2\n", '"3 bars\n* 1 2\n2 = mDIM\n2=nBLOCK\n(2, -2) = bLOCKsTRUCT\n'),
        (SDPA, "2\n2\n2 -2\n", "2 (variables)\n2 blocks, 1 of them diagonal\n{2, -2} sizes\n"),
        (SDPA, "1.0 4.0", "{+1.0,\n+4.}"),
        (SDPA, "0 1 1 2 1.0", "0,1,2,1,1 lower triangle\n* a remark"),
        (SDPA, "0 1 1 2 1.0", "0 1 1 2 1.0\n0 1 2 1 1.0"),
        (CBF, "0 1 0 3.0", "0 0 1 3.0"),
    ],
    ids=range(6),
)
def test_other_spellings(tmp_path, text, old, new):
    assert old in text
    assert_same(read_content(tmp_path, text.replace(old, new)), read_content(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SDPA, "0 1 1 2 1.0", "0 1 1 2 1.0\n\n0 1 2 1 3", "line 7: duplicate .* line 5"),
        (SDPA, "0 1 1 2 1.0", "0 1 1 2 1.0\n0 1 1 2 1.0", "line 6: duplicate"),
        (SDPA, "0 1 1 2 1.0", "0 1 1 2 1,5", "line 5: expected 5"),
        (SDPA, "0 1 1 2 1.0", "0 1 1 2 1.0 E+05", "line 5: expected 5"),
        (SDPA, "0 1 1 2 1.0", "0 1 1 2 2*3", "line 5: expected 5"),
        (SDPA, "0 1 1 2 1.0", "0 1 1 2 NaN", "line 5: expected 5 finite"),
        (SDPA, "0 1 1 2 1.0", "0 1 1 2 1.7e308", "line 5: the value is too large"),
        (SDPA, "0 1 1 2 1.0", "0 1 1 3 1.0", "line 5: there is no column 3"),
        (SDPA, "0 1 1 2 1.0", "0 1 1.5 2 1.0", "line 5: there is no row 1.5"),
        (SDPA, "0 1 1 2 1.0", "3 1 1 2 1.0", "line 5: there is no matrix 3"),
        (SDPA, "0 1 1 2 1.0", "0 2 1 2 1.0", "line 5: an entry off the diagonal"),
        (SDPA, "2 2 2 2 1.0\n", "2 2 2", "line 10: .* cut off"),
        (SDPA, "2 1 2 2 1.0\n2 2 2 2 1.0\n", "", "line 8: .* cut off"),
        (SDPA, "1.0 4.0", "1.0", "line 5: .* only 1 of the 2 objective"),
        (SDPA, "1.0 4.0", "1,0 4,0", "line 4: expected 2 objective"),
        (SDPA, "2 -2", "2 0", "line 3: a block size"),
        (SDPA, "2 -2", "2000000000 -2", "line 3: .* memory"),
        (SDPA, "2\n2\n", "900000000000\n2\n", "line 1: .* memory"),
        (CBF, "VER\n3", "VER\n9", "line 2: CBF version 9"),
        (CBF, "QR 3", "EXP 3", "line 14: the exponential cone 'EXP'"),
        (CBF, "QR 3", "@0:POW 3", "line 14: the power cone"),
        (CBF, "QR 3", "QR 4", "line 12: VAR has size 7, but its cones add up to 8"),
        (CBF, "PSDCON\n1\n2", "INT\n1\n0", "line 18: INT: integer variables"),
        (CBF, "PSDCON", "POWCONES", "line 18: POWCONES"),
        (CBF, "PSDCON", "CHANGE", "line 18: CHANGE"),
        (CBF, "PSDCON", "PSDVAR", "line 18: a second PSDVAR"),
        (CBF, "7 4", "700000000000 4", "line 12: .* memory"),
        (CBF, "OBJSENSE\nMAX", "", "without OBJSENSE"),
        (CBF, "0 1 1 1.0\n", "", "DCOORD announces 2 entries, but has 1; is the file cut off"),
        (CBF, "DCOORD\n2", "DCOORD\n99999999999999", "DCOORD announces"),
        (CBF, "3 3 1.0", "0 0 2.0", "line 51: duplicate of the entry on line 50"),
        (CBF, "3 3 1.0", "3 7 1.0", "line 51: there is no variable 7; they run from 0 to 6"),
    ],
    ids=lambda value: re.sub(r"\W+", " ", value)[:20],
)
def test_refusals_name_the_file_and_line(tmp_path, text, old, new, message):
    assert old in text
    with pytest.raises(ValueError, match=f"bad.txt: .*{message}"):
        read_content(tmp_path, text.replace(old, new, 1), "bad.txt")

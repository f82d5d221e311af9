"""An LCP's M and q as tables of numbers: CSV as spreadsheets save it, or plain text."""

from __future__ import annotations

import csv
import math
import re
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array
from solvers.formats.limits import require_extent
from solvers.formats.matrix_market import read_matrix_market
from solvers.formats.text import number_in, quoted
from solvers.problems import LCP
from solvers.support.checks import Matrix
from solvers.support.matrices import dense

_NUMERAL = re.compile(r"[+-]?[.,]?\d[\d.,' ]*+(?:[eEdD][+-]?\d++)?")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)|#.*[!?]|#n/a", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # one decimal mark, or one for thousands
_ADVICE = "give it as read(path, q=FILE) or --with-q FILE, or add it as a last column"


LAYOUTS: tuple[str, ...] = ()


class _Row(NamedTuple):
    line: int
    cells: list[str]


class _Sheet(NamedTuple):
    values: Matrix
    header: list[str]


def read_tables(text: str, of_q: Matrix, layout: str | None) -> LCP | None:
    """None if the text is not a table. Without `of_q`, q is beside M or under it."""
    if (sheet := _sheet(text, with_q=of_q is None)) is None:
        return None
    T, (m, n) = sheet.values, sheet.values.shape
    if of_q is not None:
        if m != n or of_q.shape not in ((n, 1), (1, n)):
            raise ValueError(
                f"M is {m} by {n} and q is {of_q.shape[0]} by {of_q.shape[1]}, but M must be "
                "square and q a vector of its order. A comma between digits parts two numbers, "
                "unless semicolons or blanks do"
            )
        return LCP(T, dense(of_q).ravel())
    names = [name.lower() for name in sheet.header]
    if n == m + 1:
        k = names.index("q") if "q" in names[:-1] else m
        if 0 < k < m and len(names) != n:
            raise ValueError("the heading q is ambiguous, since not every column has one")
        return LCP(T[:, np.delete(np.arange(n), k)], dense(T[:, [k]]).ravel())
    if m == n + 1 > 2 and "q" not in names:
        return LCP(T[:n], dense(T[[n]]).ravel())
    if m == n and "q" not in names:
        raise ValueError(f"this holds M alone; q is missing: {_ADVICE}")
    if min(m, n) == 1:
        raise ValueError("this holds one vector, as q would; M is missing, or the file is cut off")
    raise ValueError(f"the table is {m} by {n}, but an LCP's is M with q as one more column or row")


def read_vector(text: str) -> Matrix:
    if (sheet := _sheet(text, with_q=False)) is None:
        raise ValueError("q must be numbers in CSV, plain text or Matrix Market")
    return sheet.values


def _sheet(text: str, with_q: bool) -> _Sheet | None:
    if (matrix := read_matrix_market(text)) is not None:
        return _Sheet(sparse.csr_array(matrix) if sparse.issparse(matrix) else matrix, [])
    if re.search(r"(?m)^ *+1\.0e[+-]\d++ *+\* *+$", text):
        raise ValueError("the table has a common factor, as MATLAB shows it; use writematrix")
    # NumPy writes a header as a comment.
    text = re.sub(r"\A((?:\s*+[#%].*+\n(?=\s*+[#%]))*+\s*+)[#%](?=.*\bq\b)", r"\1", text)
    rows, delimiter = _rows(text)
    is_data = [_is_data(row.cells) for row in rows]
    if True not in is_data or 2 * sum(is_data) < len(rows) - is_data.index(True):
        return None
    top = is_data.index(True)
    if "q" in rows[top].cells and rows[top + 1 :] and not _is_label(rows[top + 1].cells[0]):
        top += 1  # the other columns are headed by numbers
    header, rows = rows[top - 1].cells if top else [], rows[top:]
    numbers = [*map(str, range(len(rows[0].cells)))]
    if len(rows) > 1 and rows[0].cells in (["", *numbers[:-1]], ["", *numbers[1:]]):  # as pandas
        header, rows = rows[0].cells, rows[1:]
    if with_q:  # q may have a heading of its own
        rows = [row for row in rows if [cell.lower().strip(" :=") for cell in row.cells] != ["q"]]
    has_labels = len(header) > 1 and not header[0] and len(header) == len(rows[0].cells)
    if has_labels or all(_is_label(row.cells[0]) for row in rows):
        header = header[len(header) == len(rows[0].cells) :]
        rows.sort(key=lambda row: row.cells[0].lower() == "q")
        rows = [_Row(line, cells[1:]) for line, cells in rows]
    n = len(rows[0].cells)
    if with_q and len(rows) == 2 * n > 2 and all(len(row.cells) == 1 for row in rows[n:]):
        rows[n:] = [_Row(rows[n].line, [row.cells[0] for row in rows[n:]])]
    values = _values(rows, delimiter)
    return _without_numbering(_Sheet(values, header), with_q, rows[0].line)


def _rows(text: str) -> tuple[list[_Row], str]:
    text = re.sub(r"(?im)^ *+(#(?![\w/]++[!?]|n/a)|%|\"?sep=).*| #\s.*", "", text)
    lines = [line.strip(" []").rstrip(" ;,]") for line in text.split("\n")]
    body = "\n".join(line for line in lines if re.search(r"[\d.]\"?$", line))
    if ";" in body or "|" in body:
        delimiter = ";" if ";" in body else "|"
    else:
        data = "\n".join(line for line in lines if not re.search("[a-cf-zA-CF-Z]", line))
        spaced = re.search(r"[\d.]\"? ++\"?[+-]?[\d.]", data) or "," not in (data.strip() or body)
        delimiter = " " if spaced else ","
    require_extent(text.count("\n") + sum(1 for _ in re.finditer(r"[^\s,;|]++", text)), "the table")
    rows = []
    for number, line in enumerate(lines, 1):
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:  # a cell of enormous length
            cells = [line]
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(_Row(number, cells))
    margin = min((next(k for k, c in enumerate(row.cells) if c) for row in rows), default=0)
    return [_Row(line, cells[margin:]) for line, cells in rows], delimiter


def _is_numeral(cell: str) -> bool:
    return bool(_NUMERAL.fullmatch(cell) or _NOT_FINITE.fullmatch(cell))


def _is_label(cell: str) -> bool:
    return cell[:1].isalpha() and not _is_numeral(cell)


def _is_data(cells: list[str]) -> bool:
    return 2 * sum(map(_is_numeral, cells)) + _is_numeral(cells[-1]) > len(cells)


def _values(rows: list[_Row], delimiter: str) -> Array:
    cells = [(line, cell) for line, own in rows for cell in own]
    # A mark is known to be the decimal one where it cannot part thousands.
    plain = [cell for _, cell in cells if not _GROUPED.fullmatch(cell)]
    marks = [mark for mark in ".," if any(mark in cell for cell in plain)]
    decimal = marks[0] if marks else "." * (delimiter != ";")
    values = []
    for line, cell in cells:
        if any(mark in cell for mark in ".," if mark != decimal) and _NUMERAL.fullmatch(cell):
            raise ValueError(
                f"line {line}: {quoted(cell)} is ambiguous, since its mark may be for decimals or "
                "for thousands; save the table with commas between numbers and points within them"
            )
        values.append(number_in(cell.replace(",", ".")))
        if not math.isfinite(values[-1]):
            raise ValueError(f"line {line}: {quoted(cell)} is not a finite number")
    for line, own in rows:
        if len(own) != len(rows[0].cells):
            raise ValueError(
                f"line {line}: the row has {len(own)} numbers, but the first has "
                f"{len(rows[0].cells)}; is one missing, or is a comma a decimal mark?"
            )
    return np.reshape(values, (len(rows), -1))


def _without_numbering(sheet: _Sheet, with_q: bool, line: int) -> _Sheet:
    """A first row 0, 1, 2, ... may be a header, and under a header so may a column be labels."""
    T, header = sheet
    spare = T.shape[1] - T.shape[0] - with_q  # columns beyond those of the problem
    if not header and T.shape[1] > 1 and (T[0] == np.arange(T.shape[1])).all():
        if spare == -1 and not (with_q and T.shape[1] == 2):
            return _Sheet(T[1:], [])
        if with_q and spare == -2:
            raise ValueError(
                f"line {line}: 0, 1, ... is ambiguous, as a header or a row of M; put a header "
                "in words above the numbers"
            )
    if header and len(T) > 1 and T[0, 0] in (0, 1) and (np.diff(T[:, 0]) == 1).all():
        if len(header) == T.shape[1] - 1:  # as R writes it
            return _Sheet(T[:, 1:], header)
        if spare == 1 or (not with_q and T.shape[1] == 2 < len(T)):
            return _Sheet(T[:, 1:], header[1:])
        if with_q and not spare and len(header) == T.shape[1] and "q" not in map(str.lower, header):
            raise ValueError(
                f"line {line}: the first column is ambiguous, as row numbers or a column of M; "
                "head the column of q with q"
            )
    return sheet

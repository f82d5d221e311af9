"""A table's lines, as a grid of numbers with the words along its top and left."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from solvers.formats.limits import require_extent
from solvers.formats.text import number_in, quoted
from solvers.support.checks import Matrix

NUMERAL = re.compile(r"(?i)[+-]?([.,]?\d[\d.,' ]*+([ed][+-]?\d++)?|nan?|inf(inity)?)|#.*[!?]|#n/a")
ABSENT = "(absent)"  # the corner of a first row that is one short: a header over labels, or a title
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # one decimal mark, or one for thousands
_SKIPPED = re.compile(r'(?i)\s*+([#%](?![\w/]++[!?]|n/a)|"?sep=|>>|(""(\W"")++)?[][\s,;|]*+$)')
# Among blanks a title may have a word for each column. A comment must hold only symbols like x1.
_PROSE = re.compile(r"(?i)\s(and|with|then|is|first|last)\b|=|\bm q\b|^[#%].*\b(?!rhs)[a-z]{2,}\b")
# The first that shows is taken, since a comma may be a decimal mark. " " is any run of blanks.
_DELIMITERS = {";": ";", "|": r"\|", " ": r'[\d.]"? ++"?[+-]?[\d.]', "\t": r"(?<!,)\t", ",": ","}
_SAMPLE = 200  # characters at the end of a line: whole cells, however long the line is


class Grid(NamedTuple):
    values: Matrix  # NaN for a word in the first row or column
    top: list[str]
    left: list[str]
    titles: list[str]
    lines: list[int]


def grid_in(lines: dict[int, str]) -> Grid | None:
    """None if these lines, given by their numbers, are not a table."""
    kept = {k: line for k, line in lines.items() if not _SKIPPED.match(line)}
    kept |= {k: re.sub(r"\s#\s.*", "", line) for k, line in kept.items() if "#" in line}
    rows = {k: line.lstrip(" [").rstrip(" \t;,|]") for k, line in kept.items()}
    numeric = [k for k, row in rows.items() if row.rstrip('". ')[-1:].isdigit()] or [*rows]
    ends = numeric[len(numeric) > 2 :][-3:]  # the first may be a title or a header
    sample = "\n".join(rows[k][-_SAMPLE:] for k in ends)
    mark = next((mark for mark, sign in _DELIMITERS.items() if re.search(sign, sample)), " ")
    if mark == "\t" and all(len({own[k].count(mark) for k in ends}) > 1 for own in (kept, rows)):
        mark = " "  # the tabs were typed to align the columns
    require_extent(max(map(len, rows.values()), default=0), "the table")  # before a row is split
    start = next((k for k, row in rows.items() if _is_data(_split(row, mark))), 0)
    data = {k: row for k, row in rows.items() if k >= start}
    if not start or 2 * sum(k >= start for k in numeric) < len(data) - 1:
        return None
    width = max(len(_split(row, mark)) for row in [*data.values()][:2])
    require_extent(len(data) * width, "the table")
    above = {k: line for k, line in lines.items() if k < start and re.search(r"\w", line)}
    k = max(above, key=lambda k: (k in rows, k), default=0)  # NumPy's header is a comment
    if k in rows and width < len(_split(rows[k], mark)) == len(_split(kept[start], mark)):
        raise not_a_number(start, "")  # a heading over an empty column
    if k and _is_header(above[k], mark, width):
        data = {k: above.pop(k).strip("#% ")} | data
    margin = min(len(row) - len(row.lstrip(mark)) for row in data.values())
    data = {k: row[margin:] for k, row in data.items()}
    return _grid(data, mark, width - margin, [*above.values()])


def bare_column(text: str) -> Grid | None:
    """A number on each line and nothing else. Beside a sparse M, q is too long to go by lines."""
    if first := re.fullmatch(r"([-+.\deE]++)\n[-+.\deE\n]*+", text, re.ASCII):
        require_extent(text.count("\n"), "the table")
        with suppress(ValueError):
            if np.isfinite(values := np.array(text.split(), float)).all():
                return Grid(values[:, None], [first[1]], [first[1]], [], [])
    return None


def _split(row: str, mark: str, most: int | None = None) -> list[str]:
    cell = r'((?:"[^"]*+"|\S)++)' if mark == " " else rf'(?:^|[{mark}])((?:"[^"]*+"|[^{mark}])*+)'
    return [found[1].strip(' \t"') for found in islice(re.finditer(cell, row), most)]


def _is_data(cells: list[str]) -> bool:
    numerals = [bool(NUMERAL.fullmatch(cell)) for cell in cells if cell]
    return 2 * sum(numerals) + sum(numerals[-1:]) > len(numerals)


def _is_header(line: str, mark: str, width: int) -> bool:
    names = _split(line.strip("#% "), mark)
    is_title = len(_split(line.rstrip(mark), mark)) == 1 < width
    is_prose = mark == " " and '"' not in line and _PROSE.search(line)
    least = width if line.startswith(("#", "%")) else width - 1  # R has none above its labels
    return len(names) >= least and not (is_title or is_prose or any(names[width:]))


def _grid(rows: dict[int, str], mark: str, width: int, titles: list[str]) -> Grid:
    (line, first), *body = rows.items()
    top = _split(first, mark)[:width]
    if len(top) == width - 1 and (top[0] == "0" or '"' in first or not _is_data(top)):
        top.insert(0, "" if '"' in first else ABSENT)
    left = top[:1] + [_split(row, mark, 1)[0] for _, row in body]
    values = _plain_numbers([row for _, row in body], mark, top, left)
    if values is None:
        require_extent(sum(len(row.split(mark.strip(" ") or None)) for _, row in body), "the table")
        values = _numbers({line: top} | {k: _split(row, mark) for k, row in body}, mark, width)
    return Grid(values, top, left, titles, [*rows])


def _plain_numbers(body: list[str], mark: str, top: list[str], left: list[str]) -> Matrix:
    """At NumPy's speed, or None if a cell needs a closer look."""
    is_grouped = mark == ";" and any(re.search(r"\.\d{3}\b", row) for row in top + body)
    if body and not is_grouped and not any("," in cell for cell in top + left):
        with suppress(ValueError):
            words: Any = {0: lambda cell: number_in(cell.strip())}
            delimiter = mark.strip(" ") or None
            rest = np.loadtxt(body, float, None, delimiter, words, ndmin=2, quotechar='"')
            if len(rest) == len(body) and np.isfinite(rest[:, 1:]).all():
                return np.vstack([[*map(number_in, top)], rest])
    return None


def _numbers(rows: dict[int, list[str]], mark: str, width: int) -> Matrix:
    numerals = [cell for cells in rows.values() for cell in cells if NUMERAL.fullmatch(cell)]
    # A mark is known to be the decimal one where it cannot part thousands.
    plain = "".join(cell for cell in numerals if not _GROUPED.fullmatch(cell))
    decimal = next((sign for sign in ".," if sign in plain), "." * (mark != ";"))
    values: list[list[float]] = []
    for line, cells in rows.items():
        row = [number_in(cell.replace(",", ".")) for cell in cells]
        for j, cell in enumerate(cells):
            if {*cell} & {*".,"} - {decimal} and NUMERAL.fullmatch(cell):
                raise ValueError(
                    f"line {line}: {quoted(cell)} is ambiguous, since its mark may be for decimals "
                    "or thousands; save the table with commas between numbers and points in them"
                )
            if values and j and not math.isfinite(row[j]):
                raise not_a_number(line, cell)
        if len(row) != width:
            raise ValueError(
                f"line {line}: the row has {len(row)} numbers, but another has {width}; is one "
                "missing, or is a comma a decimal mark?"
            )
        values.append(row)
    return np.array(values)


def not_a_number(line: int, cell: str) -> ValueError:
    return ValueError(f"line {line}: {quoted(cell)} is not a finite number")

"""Matrices as MATLAB and Octave display them, under headings such as `M =`."""

from __future__ import annotations

import re
from itertools import takewhile

from solvers.formats.limits import require_extent

_HEADING = re.compile(r'(?i)[#%\s",;]*+(?:name: )?([Mq])[\s":=,;]*+')
_ONE_NUMBER = re.compile(r"\s*+[-+.\deE]++[\s,;]*+")
_FACTOR = re.compile(r"\s*+1\.0++(e[+-]\d++) *+\*\s*+")
_COLUMNS = re.compile(r"\s*+Columns? (\d{1,9})(?: (?:through|and|to) \d++)?:?\s*+")


def sections(text: str) -> tuple[dict[int, str], dict[int, str]]:
    """The lines of M, and those under a heading q, by their numbers."""
    require_extent(text.count("\n"), "the table")
    found: dict[str, dict[int, str]] = {"m": {}, "q": {}}
    lines = found["m"]
    for k, line in enumerate(text.split("\n"), 1):
        if heading := _HEADING.fullmatch(line):
            lines = found[heading[1].lower()]
        lines[k] = line
    of_M, of_q = _joined(found["m"]), _joined(found["q"])
    # `save -ascii file M q` writes the column q under M, with no heading.
    column = [*takewhile(lambda k: _ONE_NUMBER.fullmatch(of_M[k]), reversed(of_M))]
    if not of_q and 1 < len(column) <= len(of_M) / 2:
        of_q = {k: of_M.pop(k) for k in reversed(column)}
    return of_M, of_q


def _joined(lines: dict[int, str]) -> dict[int, str]:
    """With the common factor applied, and the blocks of columns side by side."""
    exponent, width = "", 0
    blocks: list[dict[int, str]] = [{}]
    for k, line in lines.items():
        if factor := _FACTOR.fullmatch(line):
            exponent = factor[1]
        elif columns := _COLUMNS.fullmatch(line):
            width += len(next(iter(blocks[-1].values()), "").split()) * (len(blocks) > 1)
            if int(columns[1]) != width + 1:
                raise ValueError(f"line {k}: these columns do not follow on from those before")
            blocks.append({})
        elif line.strip() and not line.startswith(">>"):
            blocks[-1][k] = re.sub(r"\d(?=\s|$)", rf"\g<0>{exponent}", line) if exponent else line
    above, *blocks = blocks
    if len({*map(len, blocks)}) > 1:
        raise ValueError("the blocks of columns differ in their rows; is the file cut off?")
    rows = map(" ".join, zip(*(block.values() for block in blocks), strict=True))
    return above | dict(zip(blocks[0], rows, strict=True)) if blocks else above

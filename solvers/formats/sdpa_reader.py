"""Reading SDPA's sparse format: minimise c'x with Σ xᵢFᵢ - F₀ positive semidefinite."""

from __future__ import annotations

import re
from collections.abc import Iterator

from jordan import Product
from solvers.formats.domains import factors_of
from solvers.formats.entries import MatrixBlocks, assemble
from solvers.formats.limits import require_extent
from solvers.formats.text import Lines
from solvers.problems.program import ConicProgram

_PUNCTUATION = str.maketrans("{}(),", "     ")
_COMMENT = re.compile(r"""[="#*%!](?<!\S[*%!]).*""")  # not the * of Fortran's 2*3.0
# A detached exponent, NaN and infinity are kept, so that they are refused and not dropped.
_TRAILING_WORDS = re.compile(r" (?<=[\d.] ) *+(?![ed] *+[+-]?\d|nan\b|inf(inity)?\b)[a-z].*", re.I)
_FIRST_NUMBER = re.compile(r"^ *+[+-]?\d[\d.eEdD+-]*+(?!\S)", re.M)
# Sections that other programs hide in comments: a heading, and then one index a line.
_EXTENSION = re.compile(
    r"^[ \t]*+\*[ \t]*+(INTEGER|RANK1)\*?\s++\*[ \t]*+\d++[ \t]*+$", re.M | re.I
)
_ENTRY = ("matrix", "block", "row", "column", "value")


def read_sdpa(text: str) -> ConicProgram | None:
    """None if no line starts with a number."""
    if section := _EXTENSION.search(text):
        kind = "integer variables" if section[1].upper() == "INTEGER" else "rank constraints"
        raise ValueError(
            f"line {text.count(chr(10), 0, section.start()) + 1}: *{section[1]}: {kind} are not "
            "supported; delete the section to solve the relaxation"
        )
    text = _TRAILING_WORDS.sub("", _COMMENT.sub("", text.translate(_PUNCTUATION)))
    header = _FIRST_NUMBER.search(text)  # what stands above it is a title
    if header is None:
        return None
    lines = Lines(text, header.start())
    m = _single_count(lines, "SDPA's number of variables", 0)
    require_extent(m, f"line {lines.line_number(lines.position)}: a problem of {m} variables")
    count = _single_count(lines, "SDPA's number of blocks", 1)
    sizes = [_block_size(lines, word) for word in _list(lines, count, "block sizes")]
    blocks = MatrixBlocks(sizes, f"line {lines.line_number(lines.position)}: the block structure")
    c = [lines.number(word, "the objective") for word in _list(lines, m, "objective coefficients")]
    table = lines.table(len(text), _ENTRY)
    matrix = table.indices("matrix", m + 1)
    places = blocks.places(table, first=1)
    # The format has no end mark and no count of entries; this is the only sign of a lost tail.
    if m and not (matrix == m).any():
        raise lines.error(
            f"the file ends without an entry of its last matrix, {m}; is it cut off? "
            f"If that matrix is zero, add the line '{m} 1 1 1 0'",
            len(text.rstrip()),
        )
    F = assemble(table, places, matrix, (blocks.dim, m + 1))
    cone = Product(*factors_of(("S", n) if n > 0 else ("L+", -n) for n in sizes))
    return ConicProgram(c, -F[:, 1:], 0.0 - F[:, :1].toarray(), cone)


def _single_count(lines: Lines, what: str, least: int) -> int:
    return lines.count(lines.words(what, 1)[0], what, least)


def _block_size(lines: Lines, word: str) -> int:
    size = lines.count(word.removeprefix("-"), "a block size", 1)
    return -size if word.startswith("-") else size


def _list(lines: Lines, count: int, what: str) -> Iterator[str]:
    """`count` words, which may run over several lines but must end with one."""
    found = previous = 0
    while found < count:
        words = lines.words(f"{count - found} of the {count} {what}")
        if 0 < previous < len(words) == len(_ENTRY):
            raise lines.error(f"the entries begin after only {found} of the {count} {what}")
        found, previous = found + len(words), len(words)
        if found > count:
            raise lines.error(f"expected {count} {what}, but this line brings them to {found}")
        yield from words

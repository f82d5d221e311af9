"""Reading SDPA's sparse and dense formats: minimise c'x with Σ xᵢFᵢ - F₀ positive semidefinite."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from jordan import Product, Symmetric
from solvers.formats.domains import factors_of
from solvers.formats.entries import MatrixBlocks, assemble
from solvers.formats.limits import require_extent
from solvers.formats.text import Lines, number_in, quoted
from solvers.problems import changed
from solvers.problems.program import ConicProgram
from solvers.support.checks import Matrix

_PUNCTUATION = str.maketrans("{}(),", "     ")
_COMMENT = re.compile(r"""[="#*%!](?<![^\s{}(),][*%!]).*""")  # not the * of Fortran's 2*3.0
# A detached exponent, NaN and infinity are kept, so that they are refused and not dropped.
_TRAILING_WORDS = re.compile(r" (?<=[\d.] ) *+(?![ed] *+[+-]?\d|nan\b|inf(inity)?\b)[a-z].*", re.I)
# A remark such as "(2 blocks)" or "- the 2 sizes". Its word tells it from more numbers.
_ASIDE = re.compile(
    r"(?<=[\d.)}])(?: *+[(\[]| ++(?://|--?+ )| *+[:;] )"
    r"(?=[^)\n]{0,80}?(?:\b(?![ed] *+[+-]?\d|nan\b|inf(inity)?\b)[a-z]|\dx\d)).*",
    re.I,
)
_IN_NUMBERS = b"0123456789+-.eE {}(),\n"
_FIRST_NUMBER = re.compile(r"^ *+[+-]?\d[\d.eEdD+-]*+(?!\S)", re.M)
# Sections that other programs hide in comments: a heading, and then one index a line.
_EXTENSION = re.compile(
    r"^[ \t]*+\*[ \t]*+(INTEGER|RANK1)\*?\s++\*[ \t]*+\d++[ \t]*+$", re.M | re.I
)
_ENTRY = ("matrix", "block", "row", "column", "value")
_ENTRY_LINE = re.compile(r" *+\d++( ++[1-9]\d*+){3} ++\S++ *+")


def read_sdpa(text: str) -> ConicProgram | None:
    """None if no line starts with a number."""
    if section := _extension(text):
        kind = "integer variables" if section[1].upper() == "INTEGER" else "rank constraints"
        raise ValueError(
            f"line {text.count(chr(10), 0, section.start()) + 1}: *{section[1]}: {kind} are not "
            "supported; delete the section to solve the relaxation"
        )
    text, line_of_last_brace = _plain(text), text.count("\n", 0, text.rfind("{") + 1) + 1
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
    cone = Product(*factors_of(("S", n) if n > 0 else ("L+", -n) for n in sizes))
    start, note = lines.position, ""
    try:
        table = lines.table(len(text), _ENTRY)
        matrix = table.indices("matrix", m + 1)
        F = assemble(table, blocks.places(table, first=1), matrix, (blocks.dim, m + 1))
    except ValueError as error:
        has_braces = line_of_last_brace > lines.line_number(start)
        if not has_braces and _has_entries(text[start:]):
            raise
        F = _dense(Lines(text, start), sizes, m + 1, has_braces, error)
    else:
        # The format has no end mark and no count of entries; this is the only sign of a lost tail.
        if (last := matrix.max(initial=0)) < m:
            if any(c[last:]) or not last:
                raise lines.error(
                    f"the file ends without an entry of its last matrix, {m}; is it cut off? "
                    f"If that matrix is zero, add the line '{m} 1 1 1 0'",
                    len(text.rstrip()),
                )
            note = f"the variables after number {last} have no entries: unused, or the file is cut"
    return changed(ConicProgram(c, -F[:, 1:], 0.0 - F[:, :1].toarray(), cone), note=note)


def starts_with_counts(head: str) -> bool:
    """Whether the first two lines of numbers have one each."""
    header = _FIRST_NUMBER.search(plain := _plain(head))
    rows = filter(None, map(str.split, plain[header.start() :].split("\n") if header else []))
    return [len(row) for row in islice(rows, 2)] == [1, 1]


def seems_sdpa(text: str) -> bool:
    """Whether it starts with two counts, and goes on mostly in numbers, some side by side."""
    if _extension(text):
        return True
    header = _FIRST_NUMBER.search(plain := _plain(text))
    rows = [*filter(None, map(str.split, plain[header.start() :].split("\n")))] if header else []
    numeric = sum(row[0][0] in "+-.0123456789" for row in rows)
    counts = len(rows) > 2 and all(len(row) == 1 and row[0][0] != "-" for row in rows[:2])
    return counts and 2 * numeric > len(rows) + 2 and max(map(len, rows)) > 1


def _extension(text: str) -> re.Match[str] | None:
    return _EXTENSION.search(text, 0, _end_of_words(text)) if "*" in text else None


def _plain(text: str) -> str:
    """The text without its punctuation and remarks. Each line stays one line."""
    end = _end_of_words(text)
    worded = _ASIDE.sub("", _COMMENT.sub("", text[:end]))
    worded = _TRAILING_WORDS.sub("", worded.translate(_PUNCTUATION))
    return worded + text[end:].translate(_PUNCTUATION)


def _end_of_words(text: str) -> int:
    """The end of the last line that has more than numbers. Patterns are slow on the rest."""
    others = set(text.encode().translate(None, _IN_NUMBERS))
    last = max((text.rfind(chr(code)) for code in others), default=0)
    return text.find("\n", last) + 1 or len(text)


def _has_entries(body: str) -> bool:
    """Whether it is meant as the sparse format, however many numbers it has."""
    rows = [row for row in body.split("\n") if row.strip()]
    return 2 * sum(_ENTRY_LINE.fullmatch(row) is not None for row in rows) >= len(rows)


def _dense(
    lines: Lines, sizes: list[int], count: int, has_braces: bool, as_sparse: ValueError
) -> Matrix:
    """The dense format lists every entry of every block."""
    rows = [row.split() for row in lines.text[lines.position :].split("\n")]
    words = [word for row in rows for word in row]
    ends = np.cumsum([n * n if n > 0 else -n for n in sizes])
    length, row_ends = int(ends[-1]), np.cumsum([len(row) for row in rows])
    if len(words) != count * length:
        raise ValueError(
            f"as sparse SDPA, {as_sparse}. As dense SDPA, the matrices need {count * length} "
            f"numbers, but have {len(words)}"
        )
    # Without braces, only the lines tell the matrices from a cut entry or from one long vector.
    ends_lines = np.isin(length * np.arange(1, count + 1), row_ends).all()
    is_column = len(sizes) == 1 and max(map(len, rows)) == 1
    if not has_braces and (is_column or not ends_lines):
        raise ValueError(f"{as_sparse}. If this is dense SDPA, put braces round each matrix")
    values = np.array([*map(number_in, words)])
    if not (finite := np.isfinite(values)).all():
        bad = int(finite.argmin())
        line = lines.line_number(lines.position) + np.searchsorted(row_ends, bad, "right")
        raise ValueError(f"line {line}: dense SDPA: {quoted(words[bad])} is not a finite number")
    values = values.reshape(count, length)
    parts = np.split(values, ends[:-1], axis=1)
    for k, n in enumerate(sizes):
        if n > 0:
            if ((stack := parts[k].reshape(-1, n, n)) != stack.swapaxes(1, 2)).any():
                raise ValueError(f"dense SDPA: a matrix is not symmetric in block {k + 1}")
            parts[k] = np.array([*map(Symmetric(n).pack, stack)])
    return sparse.csr_array(np.hstack(parts).T)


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

"""Text files as people save them, read as lines and tables that know their line numbers."""

from __future__ import annotations

import codecs
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jordan.arrays import Array, Indices, Mask

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LOOK_ALIKES = {"\u2212": "-", "\u201c": '"', "\u201d": '"', "\ufeff": " ", "\u200b": " "}
_BLANKS = "\t\f\v\x1a"
_NUMBER = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eEdD][+-]?\d++)?")
_LINE = re.compile(r"\S.*")
_HEAD_LINE = re.compile(r"""(?:\s*+["*#%!].*+)*+\s*+(.{0,100}).*+""")  # after any comments
_HEAD_LINES = 1000  # far more than any title, and nothing beside the time a large file takes
_LARGEST_COUNT = 2**53
_ROWS_PER_CHUNK = 50_000


def decode(content: bytes, keep_letters: bool = False, keep_tabs: bool = False) -> str:
    """ASCII, with spaces for blanks and one kind of line end. Anything else becomes `?`.

    With `keep_letters` it stays, so that names which differ in the file still differ. With
    `keep_tabs` so do tabs, between which a table may have an empty cell.
    """
    text = content.decode(encoding := _encoding(content), errors="replace")
    if encoding == "utf-8" and "\ufffd" in text and not content.startswith(codecs.BOM_UTF8):
        text = content.decode("latin-1")
    if not text.isascii():
        for character, plain in _LOOK_ALIKES.items():
            text = text.replace(character, plain)
        text = re.sub("[\xa0\u2000-\u200a\u202f\u3000]", " ", text)
        text = text if keep_letters else text.encode("ascii", errors="replace").decode()
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    for blank in _BLANKS.replace("\t", "") if keep_tabs else _BLANKS:
        text = text.replace(blank, " ")
    return text


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8"


def head_of(text: str) -> str:
    """The beginnings of the first lines that are not comments, which show the format."""
    lines = (line[1] for line in islice(_HEAD_LINE.finditer(text), _HEAD_LINES))
    return "\n".join(lines)


def quoted(text: str) -> str:
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


class Lines:
    """A cursor that skips blank lines. Line numbers are counted only for an error."""

    def __init__(self, text: str, position: int = 0) -> None:
        self.text = text
        self.position = position
        self._line_start = position

    def line_number(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def error(self, message: str, position: int | None = None) -> ValueError:
        line = self.line_number(self._line_start if position is None else position)
        return ValueError(f"line {line}: {message}")

    def at_end(self) -> bool:
        return _LINE.search(self.text, self.position) is None

    def words(self, what: str, count: int | None = None) -> list[str]:
        line = _LINE.search(self.text, self.position)
        if line is None:
            raise self.error(f"the file ends where {what} should follow; is it cut off?")
        self._line_start, self.position = line.span()
        words = line[0].split()
        if count not in (None, len(words)):
            raise self.error(f"expected {what}, but found {quoted(line[0])}")
        return words

    def number(self, word: str, what: str) -> float:
        value = number_in(word)
        if not math.isfinite(value):
            raise self.error(f"{what}: {quoted(word)} is not a finite number")
        return value

    def count(self, word: str, what: str, least: int = 0) -> int:
        value = self.number(word, what)
        if value % 1 or value < least:
            raise self.error(f"{what}: {quoted(word)} is not a whole number of at least {least}")
        if value > _LARGEST_COUNT:
            raise self.error(f"{what}: {quoted(word)} is too large to fit in memory")
        return int(value)

    def table(self, end: int, columns: tuple[str, ...]) -> Table:
        """The rows of numbers from here to position `end`."""
        start, self.position = self.position, end
        block = self.text[start:end].strip().replace("d", "e").replace("D", "e")
        values = np.zeros((0, len(columns)))
        if block:
            try:
                values = np.loadtxt(io.BytesIO(block.encode()), comments=None, ndmin=2)
            except ValueError:
                raise self._first_bad_row(start, end, columns) from None
            if values.shape[1] != len(columns) or not np.isfinite(values).all():
                raise self._first_bad_row(start, end, columns)
        return Table(self, start, columns, values)

    def _first_bad_row(self, start: int, end: int, columns: tuple[str, ...]) -> ValueError:
        expected = f"expected {len(columns)} finite numbers ({', '.join(columns)})"
        for line in _LINE.finditer(self.text, start, end):
            words = line[0].split(maxsplit=len(columns))
            if len(words) != len(columns) or not all(math.isfinite(number_in(w)) for w in words):
                last = _LINE.search(self.text, line.end()) is None
                hint = "; is the file cut off?" if last and len(words) <= len(columns) else ""
                return self.error(f"{expected}, but found {quoted(line[0])}{hint}", line.start())
        return self.error(f"{expected} on each line that follows")


def number_in(word: str) -> float:
    """NaN if it is not one."""
    return float(word.lower().replace("d", "e")) if _NUMBER.fullmatch(word) else math.nan


@dataclass(frozen=True)
class Table:
    lines: Lines
    start: int
    columns: tuple[str, ...]
    values: Array

    def __getitem__(self, column: str) -> Array:
        return self.values[:, self.columns.index(column)]

    def line_number(self, row: int) -> int:
        line = next(islice(_LINE.finditer(self.lines.text, self.start), row, None))
        return self.lines.line_number(line.start())

    def refuse(self, rows: Mask, message: str) -> None:
        if rows.any():
            raise ValueError(f"line {self.line_number(int(rows.argmax()))}: {message}")

    def indices(self, column: str, extent: int | Indices, first: int = 0) -> Indices:
        """A column that counts from `first`, as indices from 0 that are below `extent`."""
        indices = self[column] - first
        bad = (indices < 0) | (indices >= extent) | (indices != np.floor(indices))
        if bad.any():
            row = int(bad.argmax())
            count = int(np.broadcast_to(extent, bad.shape)[row])
            allowed = f"they run from {first} to {first + count - 1}" if count else "there are none"
            self.refuse(bad, f"there is no {column} {self[column][row]:.15g}; {allowed}")
        return indices.astype(np.intp)


def format_rows(*columns: NDArray[Any]) -> Iterator[str]:
    """Lines of numbers, with the shortest digits that read back as the same float."""
    template = " ".join(["{!r}"] * len(columns)) + "\n"
    for start in range(0, columns[0].size, _ROWS_PER_CHUNK):
        chunk = [column[start : start + _ROWS_PER_CHUNK].tolist() for column in columns]
        yield "".join(map(template.format, *chunk))

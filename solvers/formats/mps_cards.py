"""The lines of an MPS file as arrays of words, so that a whole section is handled at once."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from jordan.arrays import Array, Indices, Mask
from solvers.formats.limits import require_extent
from solvers.formats.text import number_in, quoted

Words = NDArray[Any]  # NumPy's strings or Python's

COMMENT_MARKS = "*$"
_ODD_BLANKS = "\x1c\x1d\x1e\x1f\x85\u1680\u2028\u2029\u205f"  # those that `decode` leaves
_WIDEST = 64  # words are cut out padded to the longest, which beyond this wastes memory
_KEY = 8  # the letters that fit in one integer, and in a name of the fixed form
_LOWER_CASE = 0x20  # the bit that makes an ASCII letter small
# Fixed MPS gives each field its columns, so that a name may hold spaces. A blank is in no field.
_FIXED_FIELDS = np.frombuffer(
    b" 11 22222222  33333333  444444444444   55555555  666666666666 ", np.uint8
)


class LineError(ValueError):
    """`progress` says how far reading had come in the section."""

    def __init__(self, line: int, message: str, checks: int) -> None:
        super().__init__(f"line {line}: {message}")
        self.progress = checks, line


@dataclass
class Source:
    """A file's words, and where each lies in its text."""

    text: str
    codes: NDArray[Any]  # one for each character, and some blanks after them
    has_nul: bool  # which NumPy's strings would drop from a word's end
    starts: Indices
    ends: Indices
    line_starts: Indices
    is_marked: Mask  # the word starts with a comment's mark
    checks: int = 0  # how many have been passed

    def words(self, which: Indices) -> Words:
        starts, ends = self.starts[which], self.ends[which]
        lengths = ends - starts
        width = int(lengths.max(initial=1))
        if width > _WIDEST or self.has_nul:
            return np.array(self.slices(which), dtype=object)
        letters = sliding_window_view(self.codes, width)[starts]
        letters *= np.tri(width + 1, width, -1, dtype=np.uint8).take(lengths, axis=0)
        return letters.astype(np.uint32).view(f"U{width}").ravel()

    def slices(self, which: Indices | slice) -> list[str]:
        spans = zip(self.starts[which].tolist(), self.ends[which].tolist(), strict=True)
        return [self.text[start:end] for start, end in spans]


def cards_in(text: str) -> Cards:
    """Every line that is not blank."""
    require_extent(2 * text.count("\n"), "the file")  # a line holds up to two entries
    for blank in _ODD_BLANKS:
        text = text.replace(blank, " ")
    encoding, code = ("ascii", "u1") if text.isascii() else ("utf-32-le", "<u4")
    codes = np.frombuffer((text + " " * _WIDEST).encode(encoding), code)
    is_line_end = codes == ord("\n")
    line_starts = np.r_[0, np.flatnonzero(is_line_end) + 1]
    is_blank = np.r_[True, is_line_end | (codes == ord(" ")), True]
    is_edge = is_blank[1:] != is_blank[:-1]
    size = np.count_nonzero(is_edge) // 2
    require_extent(size / 2, "the file")  # an entry takes at least two words
    starts, ends = np.flatnonzero(is_edge).reshape(-1, 2).T
    is_marked = np.isin(codes[starts], [*COMMENT_MARKS.encode()], kind="sort")
    source = Source(text, codes, "\0" in text, starts, ends, line_starts, is_marked)
    first = np.searchsorted(starts, np.asarray(line_starts, dtype=np.intp))
    count = np.diff(first, append=size)
    lines = count.nonzero()[0]
    return Cards(source, lines, first[lines], count[lines])


@dataclass(frozen=True)
class Cards:
    """Runs of words. Run k has `count[k]` words from word `first[k]` on, in line `lines[k]`."""

    source: Source
    lines: Indices
    first: Indices
    count: Indices

    def __len__(self) -> int:
        return self.lines.size

    def __getitem__(self, which: Any) -> Cards:
        return Cards(self.source, self.lines[which], self.first[which], self.count[which])

    def word(self, place: int | Indices) -> Words:
        """The word at this place on each card."""
        return self.source.words(self.first + place)

    def words_of(self, k: int) -> list[str]:
        return self.source.slices(slice(self.first[k], self.first[k] + self.count[k]))

    def text_of(self, k: int) -> str:
        return " ".join(self.words_of(k))

    def line_of(self, k: int) -> int:
        return int(self.lines[k]) + 1

    def indents(self) -> Indices:
        return self.source.starts[self.first] - self.source.line_starts[self.lines]

    def initials(self) -> NDArray[Any]:
        return self.source.codes[self.source.starts[self.first]]

    def start_with(self, keywords: Iterable[str]) -> Mask:
        """Whether the first word is one of these, in either case."""
        starts = self.source.starts[self.first]
        lengths = self.source.ends[self.first] - starts
        found = np.zeros(len(self), dtype=bool)
        for keyword in keywords:
            which = np.flatnonzero(lengths == len(keyword))
            for place, letter in enumerate(keyword.lower().encode()):
                which = which[self.source.codes[starts[which] + place] | _LOWER_CASE == letter]
            found[which] = True
        return found

    def without_first(self) -> Cards:
        return replace(self, first=self.first + 1, count=self.count - 1)

    def pairs(self, skipped: int | Indices) -> tuple[Cards, Indices]:
        """Each name with its value, after the skipped words, and the card that it is from."""
        owners = np.repeat(np.arange(len(self)), (self.count - skipped) // 2)
        is_second = np.diff(owners, prepend=-1) == 0
        first = (self.first + skipped)[owners] + 2 * is_second
        return Cards(self.source, self.lines[owners], first, np.full(owners.size, 2)), owners

    def error(self, k: int, message: str) -> LineError:
        return LineError(self.line_of(k), message, self.source.checks)

    def refuse(self, bad: Mask, message: Callable[[int], str]) -> None:
        if bad.any():
            k = int(bad.argmax())
            raise self.error(k, message(k))
        self.source.checks += 1

    def expect(self, fits: Mask, what: str) -> None:
        self.refuse(~fits, lambda k: f"expected {what}, but found {quoted(self.text_of(k))}")

    def numbers(self, place: int | Indices, may_be_infinite: bool = False) -> Array:
        words = self.word(place).tolist()
        values = _numbers(words)
        bad = np.isnan(values) if may_be_infinite else ~np.isfinite(values)
        self.refuse(bad, lambda k: f"{quoted(words[k])} is not a finite number")
        return values

    def without_comments(self, names: Iterable[str], is_fixed: bool) -> Cards:
        """From the third word on, a mark starts a comment, unless it starts one of the names."""
        marked = np.flatnonzero(self.source.is_marked)
        if not (marked.size and len(self)):
            return self
        owners = np.searchsorted(self.first, marked, side="right") - 1
        places = marked - self.first[owners]
        inside = (places >= 2) & (places < self.count[owners])
        marked, owners, places = marked[inside], owners[inside], places[inside]
        known = {name.partition(" ")[0] for name in names if name[0] in COMMENT_MARKS}
        cuts = np.array([word not in known for word in self.source.slices(marked)], dtype=bool)
        if is_fixed:  # a mark may also stand inside a name
            field, before = (self._fields(marked - back, owners) for back in (0, 1))
            cuts &= (field != before) | (field == ord(" "))
        count = self.count.copy()
        np.minimum.at(count, owners[cuts], places[cuts])
        return replace(self, count=count)

    def in_fixed_form(self) -> Cards:
        """Words that share a field become one, on the cards that keep to the fields."""
        source, offsets = self.source, np.cumsum(self.count) - self.count
        owners = np.repeat(np.arange(len(self)), self.count)
        which = np.arange(owners.size) + (self.first - offsets)[owners]
        fields = self._fields(which, owners)
        strays = np.bincount(owners[fields == ord(" ")], minlength=len(self))
        is_head = (np.diff(fields, prepend=0) != 0) | (strays > 0)[owners]
        is_head[offsets] = True
        heads, tails = which[is_head], which[np.roll(is_head, -1)]
        starts, ends = source.starts[heads], source.ends[tails]
        source = replace(source, starts=starts, ends=ends, is_marked=source.is_marked[heads])
        count = np.bincount(owners[is_head], minlength=len(self))
        return Cards(source, self.lines, np.cumsum(count) - count, count)

    def _fields(self, which: Indices, owners: Indices) -> NDArray[np.uint8]:
        """The fixed field that holds all of each word, or a blank."""
        margin = self.source.line_starts[self.lines][owners]
        left = _FIXED_FIELDS.take(self.source.starts[which] - margin, mode="clip")
        right = _FIXED_FIELDS.take(self.source.ends[which] - margin - 1, mode="clip")
        return np.where(left == right, left, np.uint8(ord(" ")))


def look_up(numbers: dict[str, int], names: Words) -> Indices:
    """-1 for an unknown name."""
    places: Indices | slice = slice(None)
    if names.dtype.kind == "U" and names.itemsize <= np.dtype(f"U{_KEY}").itemsize:
        letters = names.astype(f"U{_KEY}").view(np.uint32)
        if letters.max(initial=0) <= np.iinfo(np.uint8).max:
            # Sorting short names as integers is faster than looking each repeat up.
            keys, places = np.unique(letters.astype(np.uint8).view(np.uint64), return_inverse=True)
            names = keys.view(np.uint8).astype(np.uint32).view(f"U{_KEY}")
    return np.fromiter(map(numbers.get, names.tolist(), repeat(-1)), np.intp, names.size)[places]


def _numbers(words: list[str]) -> Array:
    """NaN for a word that is not a number."""
    together = "\n".join(words)
    if "d" in together or "D" in together:  # Fortran's exponents
        words = together.lower().replace("d", "e").split("\n")
    if "_" not in together:  # which `float` would skip
        try:
            return np.fromiter(map(float, words), float, len(words))
        except ValueError:
            pass
    return np.array([_number(word) for word in words])


def _number(word: str) -> float:
    if re.fullmatch("[+-]?inf(inity)?", word.lower()):
        return -math.inf if word[0] == "-" else math.inf
    return number_in(word)

"""Which lines of an MPS file belong to which section, and what its header says."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from jordan.arrays import Mask
from solvers.formats.mps_cards import COMMENT_MARKS, Cards
from solvers.formats.text import number_in, quoted

_SENSES = {"MIN": 1, "MINIMIZE": 1, "MINIMISE": 1, "MAX": -1, "MAXIMIZE": -1, "MAXIMISE": -1}
_HEADER = ("", "NAME", "OBJSENSE", "OBJSENS", "OBJNAME")
_LINEAR = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_WITH_A_WORD = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
_UNSUPPORTED = {
    "CSECTION": "cones in MPS",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear objectives",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
_HEADINGS = {*_HEADER, *_LINEAR, *_QUADRATIC, *_UNSUPPORTED, "ENDATA"}


class Outline:
    """`sections` has the data lines under each heading, with those of any repeat of it."""

    def __init__(self, cards: Cards) -> None:
        is_comment = _comments(cards)
        self.comments = [cards.text_of(k) for k in np.flatnonzero(is_comment).tolist()]
        cards = cards[~is_comment]
        self.sense: int | None = None
        self.objective: str | None = None
        self.objective_card = cards[:0]  # where OBJNAME gives it
        self.quadratic = ""  # the heading of the quadratic part
        self.quadratic_cards: list[tuple[Cards, list[str]]] = []  # each such heading, and its words
        self.notes: list[str] = []
        self._skipped: list[Cards] = []
        parts = {name: [np.arange(0)] for name in (*_LINEAR, "")}
        headings = [(-1, [""]), *_headings(cards)]
        ends = [k for k, _ in headings[1:]] + [len(cards)]
        for (k, words), end in zip(headings, ends, strict=True):
            name = words[0].upper()
            if name in _UNSUPPORTED:
                raise cards.error(k, f"{name}: {_UNSUPPORTED[name]} are not supported")
            if name == "ENDATA":
                self._end(cards, k, end)
                break
            if name in _HEADER:
                if name.startswith("OBJ") and words[1:]:
                    self._header_line(name, cards[k : k + 1], words[1:])
                for j in range(k + 1, end):
                    self._header_line(name, cards[j : j + 1], _before_comment(cards.words_of(j)))
                continue
            if name in _QUADRATIC:
                self.quadratic = self.quadratic or name
                self.quadratic_cards.append((cards[k : k + 1], words))
            parts[name if name in _LINEAR else ""].append(np.arange(k + 1, end))
        else:
            raise cards.error(-1, "the file ends without ENDATA; is it cut off?")
        self.squares = cards[np.concatenate(parts.pop(""))]
        self.sections = {name: cards[np.concatenate(part)] for name, part in parts.items()}
        self._note_skipped()

    def _header_line(self, section: str, card: Cards, words: list[str]) -> None:
        text = " ".join(words)
        if section == "OBJNAME":
            if self.objective not in (None, text):
                raise card.error(0, "OBJNAME names a second objective, which is ambiguous")
            self.objective, self.objective_card = text, card
        elif (sense := _SENSES.get(text.upper())) is not None:
            if self.sense not in (None, sense):
                raise card.error(0, "the file says both MIN and MAX, which is ambiguous")
            self.sense = sense
        elif section.startswith("OBJ"):
            raise card.error(0, f"OBJSENSE must be MIN or MAX, not {quoted(text)}")
        else:
            self._skipped.append(card)

    def _end(self, cards: Cards, k: int, next_heading: int) -> None:
        if next_heading < len(cards):
            raise cards.error(k, "a second model, or more of this one, follows ENDATA")
        if k + 1 < len(cards):
            self._skipped.append(cards[k + 1 :])

    def _note_skipped(self) -> None:
        if self._skipped:
            first, more = self._skipped[0], sum(map(len, self._skipped)) - 1
            self.notes.append(
                f"text outside the sections is skipped: line {first.line_of(0)}, "
                f"{quoted(first.text_of(0))}" + f", and {more} more" * (more > 0)
            )


def _is_like_data(words: list[str]) -> bool:
    return len(words) >= 3 and not math.isnan(number_in(words[2]))


def _before_comment(words: list[str]) -> list[str]:
    return [words[0], *takewhile(lambda word: word[0] not in COMMENT_MARKS, words[1:])]


def _comments(cards: Cards) -> Mask:
    """A star starts a comment in the first column. Further in, after ROWS, it may start a name."""
    is_comment: Mask = cards.initials() == ord("*")
    starred = np.flatnonzero(is_comment)
    starred = starred[starred > cards.start_with(["ROWS"]).argmax()] if starred.size else starred
    for k in starred[cards[starred].indents() > 0].tolist():
        is_comment[k] = not _is_like_data(cards.words_of(k))
    return is_comment


def _headings(cards: Cards) -> Iterator[tuple[int, list[str]]]:
    """Each heading's place and words. Data need not be indented, so a name may look like one."""
    is_alone = cards.count == 1
    is_alone[~is_alone] = cards.source.is_marked[cards.first[~is_alone] + 1]
    in_header = True
    for k in np.flatnonzero(is_alone | cards.start_with(_WITH_A_WORD)).tolist():
        whole = cards.words_of(k)
        name, words = whole[0].upper(), _before_comment(whole)
        if name not in _HEADINGS:
            continue
        if name in ("OBJNAME", "QSECTION", "QCMATRIX") and len(whole) == 2:
            words = whole  # the row's name may start with a mark
        is_short = name == "CSECTION" or len(words) <= (1 if name == "NAME" else 2)
        is_data = _is_like_data(whole) and whole[1] not in COMMENT_MARKS
        if in_header or (is_short and not is_data):
            if name == "NAME" and not in_header:
                raise cards.error(k, "NAME starts a second model")
            in_header = in_header and name in _HEADER
            yield k, words

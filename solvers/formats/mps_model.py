"""What the sections of an MPS file say, as arrays."""

from __future__ import annotations

from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jordan.arrays import Array, Indices, Mask
from solvers.formats.bounded import INFINITE
from solvers.formats.mps_cards import Cards, Words, look_up
from solvers.formats.mps_outline import Outline
from solvers.formats.text import quoted
from solvers.support.checks import Matrix

_INTEGER = "integer variables are not supported; remove it to solve the relaxation"
_INTEGER_BOUNDS = ("BV", "LI", "UI", "SI")
_BOUNDS = ("LO", "UP", "FX", "FR", "MI", "PL")
_DUPLICATE = "a duplicate of an earlier entry, which is ambiguous; give each once"


class Model:
    """The file's numbers, before any choice that depends on its writer."""

    def __init__(self, outline: Outline, is_fixed: bool) -> None:
        self._outline, self._is_fixed = outline, is_fixed
        self.sections_read = 0
        self.notes: list[str] = []
        self.rows, self.columns = dict[str, int](), dict[str, int]()
        self.vectors: dict[str, str] = {}  # the name of each section's first vector

    def read(self) -> None:
        sections = self._outline.sections
        self.kinds = self._rows(self._next(sections["ROWS"]))
        self.objective = self._objective()
        self.entries = self._entries(self._next(sections["COLUMNS"]))
        self.sides = self._sides(self._next(sections["RHS"]), "RHS", 0.0)
        self.ranges = self._sides(self._next(sections["RANGES"]), "RANGES", np.nan)
        self.bound_cards, self.bounded, self.bounds = self._bounds(self._next(sections["BOUNDS"]))
        self.hessian = self._hessian(self._next(self._outline.squares))

    def _next(self, cards: Cards) -> Cards:
        self.sections_read += 1
        cards.source.checks = 0
        cards = cards.without_comments(chain(self.rows, self.columns), self._is_fixed)
        cards = cards.in_fixed_form() if self._is_fixed else cards
        cards.refuse(
            (cards.count == 1) & (cards.indents() == 0),
            lambda k: f"{quoted(cards.text_of(k))} is not a known section",
        )
        return cards

    def _rows(self, cards: Cards) -> NDArray[np.str_]:
        cards.expect(cards.count == 2, "N, E, L or G and a name in ROWS")
        cards.refuse(
            ~cards.start_with("NELG"),
            lambda k: f"a row is of the kind N, E, L or G, not {quoted(cards.words_of(k)[0])}",
        )
        names = cards.word(1)
        self.rows = dict(zip(names.tolist(), range(names.size), strict=True))
        if len(self.rows) < names.size:
            k = int(repeated(look_up(self.rows, names)).argmax())
            raise cards.error(k, f"a second row is named {quoted(names[k])}, which is ambiguous")
        return np.strings.upper(cards.word(0).astype("U1"))

    def _objective(self) -> int | None:
        name = self._outline.objective
        if name is None:
            return next(map(int, np.flatnonzero(self.kinds == "N")), None)
        if name not in self.rows:
            message = f"OBJNAME names {quoted(name)}, which is not in ROWS"
            raise self._outline.objective_card.error(0, message)
        self.kinds[self.rows[name]] = "N"
        return self.rows[name]

    def _row_numbers(self, pairs: Cards) -> Indices:
        rows = look_up(self.rows, names := pairs.word(0))
        pairs.refuse(rows < 0, lambda k: f"{quoted(names[k])} is not in ROWS")
        return rows

    def _column_numbers(self, names: Words, section: str) -> Indices:
        columns = look_up(self.columns, names)
        for k in np.flatnonzero(columns < 0).tolist():
            columns[k] = self.columns.setdefault(str(names[k]), len(self.columns))
            self.notes.append(f"{section} adds variables that are not in COLUMNS")
        return columns

    def _entries(self, cards: Cards) -> tuple[Array, tuple[Indices, Indices]]:
        self._refuse_markers(cards)
        is_named, indents = cards.count % 2 == 1, cards.indents()
        named, owners = cards[is_named], np.cumsum(is_named) - 1
        # A line that leaves the name's place blank goes on with the column above.
        goes_on = indents > np.r_[indents[is_named], np.inf][owners]
        fits = (cards.count >= 2) & (cards.count <= 5) & (is_named | goes_on)
        cards.expect(fits, "a column, and one or two rows with their values in COLUMNS")
        names = named.word(0)
        is_new = np.ones(names.size, dtype=bool)
        is_new[1:] = names[1:] != names[:-1]
        runs = names[is_new].tolist()
        numbers = [self.columns.setdefault(name, len(self.columns)) for name in runs]
        pairs, lines = cards.pairs(cards.count % 2)
        columns = np.array(numbers, dtype=np.intp)[np.cumsum(is_new) - 1][owners[lines]]
        rows, values = self._row_numbers(pairs), pairs.numbers(1)
        pairs.refuse(repeated(columns * len(self.rows) + rows), lambda k: _DUPLICATE)
        return values, (rows, columns)

    def _refuse_markers(self, cards: Cards) -> None:
        rests = cards[cards.count >= 2].without_first()
        for k in np.flatnonzero(rests.start_with(["'MARKER'", "MARKER"])).tolist():
            if (words := rests.words_of(k))[0] not in self.rows:
                kind = quoted(words[-1].strip("'"))
                raise rests.error(k, f"the MARKER {kind}: {_INTEGER}")

    def _in_first_vector(self, cards: Cards, is_named: Mask, place: int, section: str) -> Mask:
        """A line with no name goes on with the vector above."""
        names = cards[is_named].word(place)
        if not names.size:
            return np.ones(len(cards), dtype=bool)
        self.vectors[section] = str(names[0])
        is_first: Mask = np.r_[True, names == names[:1]][np.cumsum(is_named)]
        if not is_named[0]:
            self.notes.append(f"of {section}, the unnamed lines are read with {quoted(names[0])}")
        if not is_first.all():
            self.notes.append(f"of {section}, only the first vector, {quoted(names[0])}, is read")
        return is_first

    def _sides(self, cards: Cards, section: str, absent: float) -> Array:
        fits = (cards.count >= 2) & (cards.count <= 5)
        cards.expect(fits, f"one or two rows with their values in {section}")
        pairs, lines = cards.pairs(cards.count % 2)
        rows, values = self._row_numbers(pairs), _limits(pairs, 1)
        kept = self._in_first_vector(cards, cards.count % 2 == 1, 0, section)[lines]
        pairs[kept].refuse(repeated(rows[kept]), lambda k: _DUPLICATE)
        sides = np.full(len(self.rows), absent)
        sides[rows[kept]] = values[kept]
        return sides

    def _bounds(self, cards: Cards) -> tuple[Cards, Indices, Array]:
        """The lines, the column of each, and its lower and upper bound or NaN."""
        is_kind = {kind: cards.start_with([kind]) for kind in _BOUNDS}
        is_known = np.any([*is_kind.values()], axis=0)
        cards.refuse(~is_known, lambda k: _unknown_bound(cards.words_of(k)[0].upper()))
        needs_value = is_kind["LO"] | is_kind["UP"] | is_kind["FX"]
        cards.expect((cards.count >= 2 + needs_value) & (cards.count <= 4), "a bound in BOUNDS")
        has_value = needs_value | (cards.count == 4)
        # Three words are a vector and a column, or a column and a value that is not used.
        unclear = ~needs_value & (cards.count == 3)
        second, third = (look_up(self.columns, cards[unclear].word(place)) for place in (1, 2))
        has_value[unclear] = (second >= 0) & (third < 0)
        values = np.zeros(len(cards))
        values[has_value] = _limits(cards[has_value], cards.count[has_value] - 1)
        lower, upper = np.full((2, len(cards)), np.nan)
        lower[is_kind["FR"] | is_kind["MI"]] = -np.inf
        upper[is_kind["FR"] | is_kind["PL"]] = np.inf
        lower = np.where(is_kind["LO"] | is_kind["FX"], values, lower)
        upper = np.where(is_kind["UP"] | is_kind["FX"], values, upper)
        places = cards.count - 1 - has_value
        kept = self._in_first_vector(cards, places == 2, 1, "BOUNDS")
        columns = self._column_numbers(cards[kept].word(places[kept]), "BOUNDS")
        return cards[kept], columns, np.array([lower[kept], upper[kept]])

    def _hessian(self, cards: Cards) -> Matrix | None:
        section = self._quadratic_section()
        fits = (cards.count == 3) | (cards.count == 5)
        cards.expect(fits, f"two columns and a value in {section}")
        if not len(cards):
            return None
        pairs, lines = cards.pairs(1)
        names = np.c_[cards.word(0)[lines], pairs.word(0)].ravel()
        i, j = self._column_numbers(names, section).reshape(-1, 2).T
        values, n = pairs.numbers(1), len(self.columns)
        pairs.refuse(repeated(i * n + j), lambda k: _DUPLICATE)
        numbered = sparse.csr_array((np.arange(1, i.size + 1), (i, j)), (n, n))
        mirrors = numbered[j, i] - 1  # which entry is at (j, i), or -1
        if section in ("QMATRIX", "QCMATRIX"):
            message = f"{section} lists both triangles; call a section with one QUADOBJ"
            pairs.refuse((mirrors < 0) & (values != 0), lambda k: message)
            P = sparse.csr_array((values, (i, j)), (n, n))
            return (P + P.T) / 2
        differs = (mirrors >= 0) & (mirrors < np.arange(i.size)) & (values[mirrors] != values)
        message = "the entry differs from its mirror image, which is ambiguous"
        pairs.refuse(differs, lambda k: message)
        lone = mirrors < 0
        places = np.r_[i, j[lone]], np.r_[j, i[lone]]
        return sparse.csr_array((np.r_[values, values[lone]], places), (n, n))

    def _quadratic_section(self) -> str:
        first = self._outline.quadratic
        for card, (heading, *row) in self._outline.quadratic_cards:
            name = heading.upper()
            is_objective = self.rows.get(" ".join(row), -1) == self.objective
            if not is_objective and (row or name == "QCMATRIX"):
                raise card.error(0, f"{name}: quadratic constraints are not supported")
            if name != first:
                raise card.error(0, f"{name} after {first} is ambiguous; keep one")
        if first == "QCMATRIX":
            self.notes.append("QCMATRIX on the objective is read as QMATRIX: it adds x'Qx / 2")
        return first


def repeated(keys: Indices) -> Mask:
    """Whether each key has come before."""
    again = np.zeros(keys.size, dtype=bool)
    if not np.diff(np.sort(keys)).all():  # much faster than finding which
        again[:] = True
        again[np.unique(keys, return_index=True)[1]] = False
    return again


def _limits(cards: Cards, place: int | Indices) -> Array:
    values = cards.numbers(place, may_be_infinite=True)
    return np.where(abs(values) >= INFINITE, np.copysign(np.inf, values), values)


def _unknown_bound(kind: str) -> str:
    if kind in _INTEGER_BOUNDS:
        return f"the bound {kind}: {_INTEGER}"
    what = "semi-continuous " * (kind == "SC")
    return f"the {what}bound {quoted(kind)} is not one of {', '.join(_BOUNDS)}"

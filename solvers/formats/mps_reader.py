"""Linear and quadratic programs in MPS, fixed or free, and in its extension QPS."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

import numpy as np
from scipy import sparse

from jordan.arrays import Array
from solvers.formats.bounded import INFINITE
from solvers.formats.limits import require_extent
from solvers.formats.text import number_in, quoted
from solvers.problems import changed
from solvers.problems.naming import Naming, one_sided
from solvers.problems.program import ConicProgram
from solvers.support.checks import Matrix

_MARK = re.compile(r"^ *+(?:ROWS *+|NAME\b.*\n(?:\*.*\n|\s)*+OBJSENSE\b.*)$", re.M | re.I)
_PULP_MAXIMISES = re.compile(r"^\*SENSE:Maximize", re.M)
# Fixed MPS gives each field its columns, so that a name may hold spaces.
_FIXED_FIELDS = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *+")
_FIXED_WIDTH = 61
_SENSES = {"MIN": 1, "MINIMIZE": 1, "MINIMISE": 1, "MAX": -1, "MAXIMIZE": -1, "MAXIMISE": -1}
_WITH_A_WORD = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
_INTEGER = "integer variables are not supported; remove it to solve the relaxation"
_UNSUPPORTED = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cones in MPS",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear objectives",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
_BOUNDS: dict[str, tuple[float | None, float | None]] = {  # NaN stands for the line's value
    "LO": (math.nan, None),
    "UP": (None, math.nan),
    "FX": (math.nan, math.nan),
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
}


DIALECTS: tuple[str, ...] = ()


def is_mps(text: str) -> bool:
    return _MARK.search(text) is not None


def read_mps(text: str, dialect: str | None) -> ConicProgram:
    """As free MPS, or else as fixed. Of two errors, the later one is about the right form."""
    require_extent(2 * text.count("\n"), "the file")  # a line holds up to two entries
    lines, errors = text.split("\n"), []
    for fields in (str.split, _fixed_fields):
        model = _Model()
        try:
            model.read(lines, fields)
        except ValueError as error:
            errors.append((model.line, str(error)))
            continue
        if model.sense is None and _PULP_MAXIMISES.search(text):
            model.sense, model.notes["maximised, as its comment *SENSE says"] = -1, None
        return model.program()
    line, message = max(errors, key=lambda error: error[0])
    raise ValueError(f"line {line}: {message}")


def _fixed_fields(line: str) -> list[str]:
    if (found := _FIXED_FIELDS.fullmatch(line.ljust(_FIXED_WIDTH))) is None:
        return line.split()
    return [field.strip() for field in found.groups() if field.strip()]


def _value(word: str, may_be_infinite: bool = False) -> float:
    is_infinity = word.lower().lstrip("+-") in ("inf", "infinity")
    value = float(word) if is_infinity else number_in(word)
    if may_be_infinite and abs(value) >= INFINITE:
        return math.copysign(math.inf, value)
    if not math.isfinite(value):
        raise ValueError(f"{quoted(word)} is not a finite number")
    return value


def _put(table: dict[tuple[int, int], float], key: tuple[int, int], value: float) -> None:
    if key in table:
        raise ValueError("a duplicate of an earlier entry, which is ambiguous; give each once")
    table[key] = value


class _Model:
    """What the sections have said so far."""

    def __init__(self) -> None:
        self.line, self.notes = 0, dict[str, None]()
        self.sense: int | None = None
        self._objective: str | None = None
        self._rows, self._columns, self._kinds = dict[str, int](), dict[str, int](), list[str]()
        self._entries, self._sides, self._squares = (dict[tuple[int, int], float]() for _ in "AbP")
        self._lower, self._upper = dict[int, float](), dict[int, float]()
        self._vectors: dict[str, str] = {}  # the name of each section's first vector
        self._section = self._quadratic = ""

    def read(self, lines: list[str], fields: Callable[[str], list[str]]) -> None:
        readers: dict[str, Callable[[list[str]], None]] = {
            "": self._title,
            "NAME": self._title,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "BOUNDS": self._bound,
        }
        readers |= dict.fromkeys(["OBJSENSE", "OBJSENS"], self._objective_sense)
        readers |= dict.fromkeys(["RHS", "RANGES"], self._side)
        readers |= dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION"], self._square)
        for number, line in enumerate(lines, 1):
            if not (words := line.split()) or line[0] == "*":
                continue
            self.line, first = number, words[0].upper()
            is_heading = len(words) == 1 or self._is_heading(words)
            if is_heading and first == "ENDATA":
                return self._end(lines[number:])
            if is_heading and first in _UNSUPPORTED:
                raise ValueError(f"{first}: {_UNSUPPORTED[first]} are not supported")
            if not (is_heading and first in readers):
                readers[self._section](self._without_comment(fields(line)))
                continue
            self._section = first
            if first.startswith("OBJ") and words[1:]:
                readers[first](words[1:])
            if first == "QSECTION" and words[1:] not in ([], [self._objective]):
                raise ValueError("QSECTION: quadratic constraints are not supported")
        raise ValueError("the file ends without ENDATA; is it cut off?")

    def _is_heading(self, words: list[str]) -> bool:
        """Some headings have more words. After ROWS, such a line may as well be data."""
        first = words[0].upper()
        if first not in _WITH_A_WORD or not self._rows:
            return first in _WITH_A_WORD and self._section != "ROWS"
        if first == "CSECTION":
            return words[1] not in self._rows
        return first != "NAME" and len(words) == 2

    def _without_comment(self, words: list[str]) -> list[str]:
        for k, word in enumerate(words[2:], 2):
            if word[0] == "$" and word not in self._rows and word not in self._columns:
                return words[:k]
        return words

    def _title(self, words: list[str]) -> None:
        if " ".join(words).upper() in _SENSES:
            self._objective_sense(words)

    def _end(self, rest: list[str]) -> None:
        if self._objective is not None and self._objective not in self._rows:
            raise ValueError(f"OBJNAME names {quoted(self._objective)}, which is not in ROWS")
        if any(line.strip().upper() == "ENDATA" for line in rest):
            raise ValueError("a second model, or more of this one, follows ENDATA")

    def _expect(self, words: list[str], counts: tuple[int, ...], what: str) -> None:
        if len(words) not in counts:
            found = quoted(" ".join(words))
            raise ValueError(f"expected {what} in {self._section}, but found {found}")

    def _objective_sense(self, words: list[str]) -> None:
        if (word := " ".join(words).upper()) not in _SENSES:
            raise ValueError(f"OBJSENSE must be MIN or MAX, not {quoted(word)}")
        self.sense = _SENSES[word]

    def _objective_name(self, words: list[str]) -> None:
        self._objective = " ".join(words)

    def _row(self, words: list[str]) -> None:
        self._expect(words, (2,), "N, E, L or G and a name")
        kind, name = words[0].upper(), words[1]
        if kind not in ("N", "E", "L", "G"):
            raise ValueError(f"a row is of the kind N, E, L or G, not {quoted(kind)}")
        if name in self._rows:
            raise ValueError(f"a second row is named {quoted(name)}, which is ambiguous")
        if kind == "N" and self._objective is None:
            self._objective = name
        self._rows[name] = len(self._kinds)
        self._kinds.append(kind)

    def _row_number(self, name: str) -> int:
        if name not in self._rows:
            raise ValueError(f"{quoted(name)} is not in ROWS")
        return self._rows[name]

    def _column_number(self, name: str) -> int:
        if name not in self._columns and self._section != "COLUMNS":
            self.notes[f"{self._section} adds variables that are not in COLUMNS"] = None
        return self._columns.setdefault(name, len(self._columns))

    def _column(self, words: list[str]) -> None:
        if "'MARKER'" in words or (words[1:2] == ["MARKER"] and "MARKER" not in self._rows):
            raise ValueError(f"the MARKER {words[-1]:.20}: {_INTEGER}")
        self._expect(words, (3, 5), "a column, and one or two rows with their values")
        column = self._column_number(words[0])
        for row, word in zip(words[1::2], words[2::2], strict=True):
            _put(self._entries, (self._row_number(row), column), _value(word))

    def _is_first_vector(self, name: str) -> bool:
        if not name:
            return True
        if (first := self._vectors.setdefault(self._section, name)) != name:
            self.notes[f"of {self._section}, only the first vector, {quoted(first)}, is read"] = (
                None
            )
        return first == name

    def _side(self, words: list[str]) -> None:
        self._expect(words, (2, 3, 4, 5), "one or two rows with their values")
        name, *pairs = words if len(words) % 2 else ["", *words]
        for row, word in zip(pairs[::2], pairs[1::2], strict=True):
            key, value = (self._row_number(row), int(self._section == "RANGES")), _value(word, True)
            if self._is_first_vector(name):
                _put(self._sides, key, value)

    def _bound(self, words: list[str]) -> None:
        if (kind := words[0].upper()) in ("BV", "LI", "UI", "SI"):
            raise ValueError(f"the bound {kind}: {_INTEGER}")
        if kind not in _BOUNDS:
            what = "semi-continuous " * (kind == "SC")
            raise ValueError(f"the {what}bound {quoted(kind)} is not one of {', '.join(_BOUNDS)}")
        self._expect(words, (3, 4) if kind in ("LO", "UP", "FX") else (2, 3, 4), "a bound")
        has_value = kind in ("LO", "UP", "FX") or len(words) == 4
        value = _value(words.pop(), True) if has_value else math.nan
        if len(words) == 3 and words[2] not in self._columns and words[1] in self._columns:
            _value(words.pop())  # a value that this kind of bound does not use
        if self._is_first_vector(words[1] if len(words) == 3 else ""):
            column = self._column_number(words[-1])
            for side, bound in zip((self._lower, self._upper), _BOUNDS[kind], strict=True):
                if bound is not None:
                    side[column] = value if math.isnan(bound) else bound

    def _square(self, words: list[str]) -> None:
        self._expect(words, (3, 5), "two columns and a value")
        if self._quadratic not in ("", self._section):
            raise ValueError(f"{self._section} after {self._quadratic} is ambiguous; keep one")
        self._quadratic, i = self._section, self._column_number(words[0])
        for column, word in zip(words[1::2], words[2::2], strict=True):
            j, value = self._column_number(column), _value(word)
            if self._section != "QMATRIX" and self._squares.get((j, i), value) != value:
                raise ValueError("the entry differs from its mirror image, which is ambiguous")
            _put(self._squares, (i, j), value)

    def program(self) -> ConicProgram:
        m, n, sense = len(self._rows), len(self._columns), self.sense or 1
        require_extent(2 * (m + n), "the problem")
        A, sides = _matrix(self._entries, m, n), np.tile([0.0, np.nan], (m, 1))
        for key, value in self._sides.items():
            sides[key] = value
        c, offset, kinds = np.zeros(n), 0.0, np.array(self._kinds, dtype="U1")
        if self._objective is not None:
            row = self._rows[self._objective]
            c, offset, kinds[row] = A[[row]].toarray()[0], -sides[row, 0], "N"
        kept = np.flatnonzero(kinds != "N")
        lower, upper = np.c_[_row_bounds(kinds[kept], *sides[kept].T), self._column_bounds()]
        names = [*(name for name, row in self._rows.items() if kinds[row] != "N"), *self._columns]
        for k in np.flatnonzero(~((lower < np.inf) & (upper > -np.inf)))[:1]:
            raise ValueError(f"{quoted(names[k])} has an infinite bound on the wrong side")
        rows = one_sided(sparse.vstack([A[kept], sparse.eye_array(n)], "csr"), lower, upper)
        program = ConicProgram(
            sense * c + 0.0,
            rows.A,
            rows.b,
            equalities=rows.equalities,
            P=sense * self._hessian() if self._squares else None,
            offset=sense * offset + 0.0,
            sense=sense,
        )
        duals = tuple((name, None) for name in names[: kept.size])
        naming = Naming(tuple(self._columns), duals, rows.owners, -sense * rows.signs)
        return changed(program, naming=naming, note="; ".join(self.notes))

    def _column_bounds(self) -> Array:
        bounds = np.tile([[0.0], [np.inf]], len(self._columns))
        for side, given in zip(bounds, (self._lower, self._upper), strict=True):
            side[[*given]] = [*given.values()]
        if negative := [j for j, top in self._upper.items() if top < 0 and j not in self._lower]:
            bounds[0, negative] = -np.inf
            self.notes["a variable with only a negative UP is taken to have no lower bound"] = None
        return bounds

    def _hessian(self) -> Matrix:
        squares, n = self._squares, len(self._columns)
        if self._quadratic != "QMATRIX":
            return _matrix(squares | {(j, i): value for (i, j), value in squares.items()}, n, n)
        if any(value and (j, i) not in squares for (i, j), value in squares.items()):
            raise ValueError("QMATRIX lists both triangles; call a section with one QUADOBJ")
        return ((P := _matrix(squares, n, n)) + P.T) / 2


def _matrix(entries: dict[tuple[int, int], float], m: int, n: int) -> Matrix:
    i, j = np.array([*entries], dtype=np.intp).reshape(-1, 2).T
    return sparse.csr_array((np.array([*entries.values()]), (i, j)), (m, n))


def _row_bounds(kinds: Array, side: Array, ranges: Array) -> Array:
    """A range R reaches |R| from the side, into the row; for an equality, in R's direction."""
    width = np.where(np.isnan(ranges), np.where(kinds == "E", 0.0, np.inf), abs(ranges))
    falls = (kinds == "L") | ((kinds == "E") & (ranges < 0))
    reach = np.where(falls, -width, width)
    far = np.where(np.isinf(reach), reach, side + reach)
    return np.where(falls, [far, side], [side, far])

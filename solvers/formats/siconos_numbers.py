"""The stream of numbers in a text file of Siconos, and the matrices in it."""

from __future__ import annotations

import math
import re
from itertools import islice

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices, runs
from solvers.formats.stored import require_shape, within
from solvers.formats.text import number_in, quoted
from solvers.support.checks import Matrix

DENSE, BLOCKS, SPARSE = 0, 1, 2  # how a matrix is stored
_TRIPLETS, _COLUMNS = 1, 2  # how a sparse one is
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.I)  # as C prints it
_DAMAGED_NUMBER = re.compile(r"[^\w#%/]*+(\d|(nan|inf)\b)|[+-]?\?", re.I)
# CSparse prints words among its numbers. Each line stays one line.
_CSPARSE_WORDS = [
    (r"(?m)^ *+CSparse Version.*", ""),
    (r"(?m)^ *+(?:triplet: )?(\d++)-by-(\d++), nzmax: \d++ nnz: (\d++).*", r"\1 \2 \3"),
    (r"(?m)^ *+col (\d++) : locations (\d++) to (-?\d++)", r"\1 \2 \3"),
    (" : ", " "),
]


def _value(word: str) -> float:
    """NaN if it is not a number."""
    value = number_in(word)
    return float(word) if math.isnan(value) and _INFINITY.fullmatch(word) else value


class Numbers:
    """A cursor over the numbers of a text, which end at its first other word."""

    def __init__(self, text: str) -> None:
        for pattern, numbers in _CSPARSE_WORDS if "CSparse" in text else []:
            text = re.sub(pattern, numbers, text)
        self._text, self.position = text, 0
        values = np.fromiter((_value(word[0]) for word in re.finditer(r"\S++", text)), float)
        self._values = values[: np.r_[np.isnan(values), True].argmax()]
        self._has_remark = self._values.size < values.size

    @property
    def left(self) -> int:
        return int(self._values.size - self.position)

    def _start_of(self, position: int) -> int:
        word = next(islice(re.finditer(r"\S++", self._text), position, None), None)
        return word.start() if word else len(self._text.rstrip())

    def _line(self, position: int) -> int:
        return self._text.count("\n", 0, self._start_of(position)) + 1

    def _word(self, position: int) -> str:
        return "".join(self._text[self._start_of(position) :].split(maxsplit=1)[:1])

    def error(self, message: str, position: int | None = None) -> ValueError:
        position = self.position - 1 if position is None else position
        if position == self._values.size:
            word = self._word(position)
            message += f", but found {quoted(word)}" if word else "; is the file cut off?"
        return ValueError(f"line {self._line(position)}: {message}")

    def take(self, count: int, what: str, *, finite: bool = True) -> Array:
        if count > self.left:
            self.position = self._values.size
            raise self.error(f"expected {count} numbers for {what}", self.position)
        start, self.position = self.position, self.position + count
        values = self._values[start : self.position]
        if finite and (infinite := np.isinf(values)).any():
            raise self.error(f"{what} must be finite", start + int(infinite.argmax()))
        return values

    def indices(self, count: int, what: str, extent: int = 2**53) -> Indices:
        if not within(values := self.take(count, what), extent):
            raise self.error(f"{what}: expected whole numbers from 0 to {extent - 1}")
        return values.astype(np.intp)

    def counts(self, count: int, what: str) -> list[int]:
        return list(self.indices(count, what).tolist())

    def is_at_end(self) -> bool:
        """Older files add a flag, which is printed as an integer and so is told from data."""
        return not self.left or (self.left == 1 and self._word(self.position).lstrip("-").isdigit())

    def end(self, what: str, further: int = 0) -> str:
        """A note on the remark that follows, if any. `further` numbers would make another kind."""
        if not self.is_at_end():
            raise self.error(f"more numbers follow than {what} has", self.position)
        self.position = self._values.size
        if not self._has_remark:
            return ""
        remark = self._text[self._start_of(self.position) :]
        rows = [[*map(_value, line.split())] for line in remark.split("\n")]
        alone = sum(len(row) for row in rows if not any(map(math.isnan, row)))
        if _DAMAGED_NUMBER.match(remark.split(maxsplit=1)[0]) or 0 < further == alone:
            raise self.error("expected a number", self.position)
        return self.rest()

    def rest(self) -> str:
        """A note on whatever has not been taken."""
        if not (self.left or self._has_remark):
            return ""
        return f"not read: what follows the problem, from line {self._line(self.position)}"

    def matrix(self, name: str, shape: tuple[int | None, int | None]) -> Matrix:
        storage, m, n = self.counts(3, f"the storage and shape of {name}")
        if shape[0] not in (None, m) or shape[1] not in (None, n):
            raise self.error(f"{name} is {m} by {n}, which does not fit the sizes before it")
        require_shape(name, (m, n), dense=False)
        if storage == DENSE:
            self._shape_again(name, m, n)
            return self.take(m * n, name).reshape(n, m).T
        if storage not in (BLOCKS, SPARSE):
            raise self.error(f"{name} has the unknown storage {storage}")
        i, j, values = (self._blocks if storage == BLOCKS else self._csparse)(name, m, n)
        if not (within(i, m) and within(j, n)):
            raise self.error(f"{name} has an index outside its shape")
        return sparse.csr_array((values, (i.astype(np.intp), j.astype(np.intp))), (m, n))

    def _shape_again(self, name: str, m: int, n: int) -> None:
        if self.counts(2, f"the shape of {name}") != [m, n]:
            raise self.error(f"{name} is given two shapes")

    def _blocks(self, name: str, m: int, n: int) -> tuple[Array, Array, Array]:
        what = f"the blocks of {name}"
        count, down, across = self.counts(3, what)
        tops, lefts = np.r_[0, self.indices(down, what)], np.r_[0, self.indices(across, what)]
        heights, widths = np.diff(tops), np.diff(lefts)
        if (tops[-1], lefts[-1]) != (m, n) or np.r_[heights, widths].min(initial=0) < 0:
            raise self.error(f"{what} do not fill its shape")
        filled, listed = self.counts(2, what)
        per_row = np.diff(self.indices(filled, what, count + 1))
        if filled > down + 1 or per_row.min(initial=0) < 0 or not count == listed == per_row.sum():
            raise self.error(f"{what} are listed out of order")
        row, column = np.repeat(np.arange(per_row.size), per_row), self.indices(count, what, across)
        stream = self.take(count + int(heights[row].astype(float) @ widths[column]), what)
        sizes = heights[row] * widths[column]
        labels = np.cumsum(sizes + 1) - sizes - 1
        if (stream[labels] != np.arange(count)).any():
            raise self.error(f"{what} are not numbered 0, 1, 2, ...; is an entry missing?")
        j, i = np.divmod(runs(0 * sizes, sizes), np.repeat(heights[row], sizes))
        i, j = i + np.repeat(tops[row], sizes), j + np.repeat(lefts[column], sizes)
        return i, j, np.delete(stream, labels)

    def _csparse(self, name: str, m: int, n: int) -> tuple[Array, Array, Array]:
        if (form := self.counts(1, name)[0]) not in (_TRIPLETS, _COLUMNS):
            raise self.error(f"{name} is sparse, but neither as triplets nor by columns")
        self._shape_again(name, m, n)
        [count] = self.counts(1, name)
        if form == _TRIPLETS:
            i, j, values = self.take(3 * count, name).reshape(-1, 3).T
            return i, j, values
        parts, done = [np.zeros(0)], 0
        for column in range(n):
            label, first, last = self.take(3, name)
            if (label, first) != (column, done) or not first - 1 <= last < count or last % 1:
                raise self.error(f"expected column {column} of {name}, from its entry {done}")
            parts.append(self.take(2 * (int(last) + 1 - done), name))
            done = int(last) + 1
        i, values = np.concatenate(parts).reshape(-1, 2).T
        return i, np.repeat(np.arange(float(n)), [part.size // 2 for part in parts[1:]]), values

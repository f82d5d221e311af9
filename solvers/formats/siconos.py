"""The text files of Siconos's numerics: LCPs, mixed LCPs, relays, and frictional contact.

A file is a stream of numbers that does not name its kind. The sizes at its head tell.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from itertools import islice

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices, runs
from solvers.formats.native import AnyProblem
from solvers.formats.stored import require_shape, within
from solvers.formats.text import number_in, quoted
from solvers.problems import LCP
from solvers.problems.box import BoxLCP
from solvers.problems.friction import Friction, GlobalFriction
from solvers.support.checks import Matrix

_DENSE, _BLOCKS, _SPARSE = 0, 1, 2  # how a matrix is stored
_TRIPLETS, _COLUMNS = 1, 2  # how a sparse one is
_HEAD = re.compile(r"\s*+" + r"(\d{1,15}+) *+\n\s*+" * 4 + r"(\d[\d ]*+)$", re.M)
# CSparse prints words among its numbers. Each line stays one line.
_CSPARSE_WORDS = [
    (r"(?m)^ *+CSparse Version.*", ""),
    (r"(?m)^ *+(?:triplet: )?(\d++)-by-(\d++), nzmax: \d++ nnz: (\d++).*", r"\1 \2 \3"),
    (r"(?m)^ *+col (\d++) : locations (\d++) to (-?\d++)", r"\1 \2 \3"),
    (" : ", " "),
]


class _Numbers:
    """A cursor over the numbers of a text, which end at its first other word."""

    def __init__(self, text: str) -> None:
        for pattern, numbers in _CSPARSE_WORDS if "CSparse" in text else []:
            text = re.sub(pattern, numbers, text)
        self._text, self.position = text, 0
        values = np.fromiter((number_in(word[0]) for word in re.finditer(r"\S++", text)), float)
        self._values = values[: np.r_[np.isfinite(values), False].argmin()]
        self._is_followed = bool(np.isfinite(values[self._values.size :]).any())

    @property
    def left(self) -> int:
        return int(self._values.size - self.position)

    def error(self, message: str, position: int | None = None) -> ValueError:
        position = self.position - 1 if position is None else position
        word = next(islice(re.finditer(r"\S++", self._text), position, None), None)
        line = self._text.count("\n", 0, word.start() if word else len(self._text.rstrip())) + 1
        if position == self._values.size:
            message += f", but found {quoted(word[0])}" if word else "; is the file cut off?"
        return ValueError(f"line {line}: {message}")

    def take(self, count: int, what: str) -> Array:
        if count > self.left:
            self.position = self._values.size
            raise self.error(f"expected {count} numbers for {what}", self.position)
        self.position += count
        return self._values[self.position - count : self.position]

    def indices(self, count: int, what: str, extent: int = 2**53) -> Indices:
        if not within(values := self.take(count, what), extent):
            raise self.error(f"{what}: expected whole numbers from 0 to {extent - 1}")
        return values.astype(np.intp)

    def counts(self, count: int, what: str) -> list[int]:
        return list(self.indices(count, what).tolist())

    def end(self, what: str) -> None:
        """Siconos's tests add one whole number, their expected outcome."""
        if self.left > 1 or self.take(self.left, what).sum() % 1:
            raise self.error(f"more numbers follow than {what} has", self.position - 1)
        if self._is_followed and not re.search(r"(?m)^ *+[A-Za-z#%/]", self._text):
            raise self.error("expected a number", self._values.size)

    def matrix(self, name: str, shape: tuple[int | None, int | None]) -> Matrix:
        storage, m, n = self.counts(3, f"the storage and shape of {name}")
        if shape[0] not in (None, m) or shape[1] not in (None, n):
            raise self.error(f"{name} is {m} by {n}, which does not fit the sizes before it")
        require_shape(name, (m, n), dense=False)
        if storage == _DENSE:
            self._shape_again(name, m, n)
            return self.take(m * n, name).reshape(n, m).T
        if storage not in (_BLOCKS, _SPARSE):
            raise self.error(f"{name} has the unknown storage {storage}")
        i, j, values = (self._blocks if storage == _BLOCKS else self._csparse)(name, m, n)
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


def _lcp_or_relay(numbers: _Numbers) -> AnyProblem:
    [n] = numbers.counts(1, "the size")
    M, q = numbers.matrix("M", (n, n)), numbers.take(n, "q")
    if numbers.left <= 1:
        numbers.end("an LCP")
        return LCP(M, q)
    lower, upper = numbers.take(2 * n, "the bounds of a relay").reshape(2, n)
    numbers.end("a relay")
    return BoxLCP(M, q, lower, upper)


def _mixed(numbers: _Numbers) -> AnyProblem:
    """What follows the problem is another copy of it, or a solution."""
    is_whole, _, n, m = numbers.counts(4, "the sizes")
    if not is_whole:
        shapes = {"A": (n, n), "B": (m, m), "C": (n, m), "D": (m, n)}
        A, B, C, D = (numbers.take(math.prod(s), name).reshape(s) for name, s in shapes.items())
        q = numbers.take(n + m, "a and b")
        return BoxLCP(np.block([[A, C], [D, B]]), q, np.repeat([-np.inf, 0], [n, m]))
    ends = numbers.counts(1, "the blocks of rows")
    while ends[-1] < n + m:
        ends += numbers.counts(1, "the blocks of rows")
    is_pair = numbers.indices(len(ends) - 1, "the kinds of the blocks", 2)
    if (M := numbers.matrix("M", (None, n + m))).shape[0] != n + m:
        raise numbers.error("a mixed LCP with a rectangular matrix is not supported")
    lower = np.repeat(np.where(is_pair, 0, -np.inf), np.diff(ends))
    return BoxLCP(M, numbers.take(n + m, "q"), lower)


def _friction(numbers: _Numbers) -> AnyProblem:
    dimension, contacts = numbers.counts(2, "the sizes")
    if dimension > 3:
        raise numbers.error("rolling friction is not supported")
    M, n = numbers.matrix("the first matrix", (None, None)), dimension * contacts
    start = numbers.position
    has_second = numbers.left > 3 and numbers.take(3, "q")[1:].tolist() == [M.shape[0], n]
    numbers.position = start
    if M.shape[0] == n and not (has_second and numbers.left > n + contacts + 1):
        q, mu = numbers.take(n, "q"), numbers.take(contacts, "mu")
        numbers.end("a frictional contact problem")
        return Friction(M, q, mu, dimension=dimension)
    H = numbers.matrix("H", (M.shape[0], n))
    f, w, mu = numbers.take(M.shape[0], "f"), numbers.take(n, "w"), numbers.take(contacts, "mu")
    numbers.end("a frictional contact problem")
    return GlobalFriction(M, H, f, w, mu, dimension=dimension)


def _kinds(text: str) -> list[Callable[[_Numbers], AnyProblem]]:
    """Those that the head allows. Its first four numbers stand on lines of their own."""
    if (head := _HEAD.match(text)) is None:
        return []
    a, b, c, d = map(int, head.groups()[:4])
    fifth = [float(word) for word in head[5].split()]
    are_ends = fifth[0] == 0 and fifth[-1] == c + d and fifth == sorted(fifth)
    fits = {
        _lcp_or_relay: b <= _SPARSE and a == c == d and len(fifth) <= 2,
        _friction: a in (2, 3, 5) and c <= _SPARSE and fifth == [d],
        _mixed: a == 1 and b <= 1 and are_ends,
    }
    return [kind for kind, does_fit in fits.items() if does_fit]


def read_siconos(text: str) -> AnyProblem | None:
    """None if the head is not one of Siconos's."""
    by_parts = re.match(r"\s*+0 *+\n\s*+1 *+\n(\s*+\d++ *+\n){2}", text)
    if not (kinds := [_mixed] if by_parts else _kinds(text)):
        return None
    numbers, errors = _Numbers(text), []
    for kind in kinds:
        numbers.position = 0
        try:
            return kind(numbers)
        except ValueError as error:
            errors.append((numbers.position, error))
    raise ValueError(f"as a file of Siconos, {max(errors, key=lambda pair: pair[0])[1]}")

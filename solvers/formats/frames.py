"""Whether a grid's first row is a header, and its first column labels."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from solvers.formats.cells import ABSENT, NUMERAL, Grid, not_a_number
from solvers.support.checks import Matrix

# How many rows at the top, and columns at the left, hold names instead of numbers.
FRAMES = {"plain": (0, 0), "header": (1, 0), "labels": (0, 1), "header-labels": (1, 1)}
Q_NAME = re.compile(r"(?i)(q|rhs|q[ _.]vec(tor)?|vector q|q \(.*)[ :=]*+$")


class Table(NamedTuple):
    frame: str
    values: Matrix
    rows: list[str]  # their labels, which are empty if they have none
    columns: list[str]
    titles: list[str]

    def names_q(self) -> bool:
        return any(map(Q_NAME.match, self.rows + self.columns))

    def transposed(self) -> Table:
        return self._replace(values=self.values.T, rows=self.columns, columns=self.rows)

    def parted(self, k: int) -> tuple[Table, Table]:
        """Without column k, and that column."""
        others = np.delete(np.arange(len(self.columns)), k)
        rest = self._replace(
            values=self.values[:, others], columns=[self.columns[j] for j in others]
        )
        return rest, self._replace(values=self.values[:, [k]], columns=[self.columns[k]])


def framed(grid: Grid, only: str | None) -> list[Table]:
    """The grid in each frame that leaves only numbers, under names that a program would write."""
    tables = []
    for frame, (i, j) in FRAMES.items():
        values = grid.values[i:, j:]
        rows = grid.left[i:] if j else [""] * values.shape[0]
        columns = grid.top[j:] if i else [""] * values.shape[1]
        titles = grid.titles
        if columns[:1] == [ABSENT]:
            titles, columns = [*titles, " ".join(columns[1:])], [""] * len(columns)
        is_meant = values.size and (frame == only if only else _is_usual(grid, i, j))
        if is_meant and np.isfinite(values).all():
            tables.append(Table(frame, values, rows, columns, titles))
    if tables:
        return tables
    i, j = FRAMES[only] if only else (_are_words(grid.top), _are_words(grid.left[1:]))
    for row, column in np.argwhere(~np.isfinite(grid.values[i:, j:]))[:1] + (i, j):
        raise not_a_number(grid.lines[row], grid.left[row] if row else grid.top[column])
    raise ValueError("the header and labels are ambiguous; name a layout with layout= or --layout")


def stem(name: str) -> str:
    """What V1, V2, ... have in common."""
    return re.sub(r"\d+", "0", name)


def _is_usual(grid: Grid, has_header: int, has_labels: int) -> bool:
    (corner, *headings), labels = grid.top, grid.left[has_header:]
    if has_header and (numbers := [*filter(NUMERAL.fullmatch, grid.top[has_labels:])]):
        may_count_from_1 = len(numbers) < len(grid.top) and len(labels) > 1
        counts = _counts(numbers, 0) or (may_count_from_1 and _counts(numbers, 1))
        is_matched = has_labels and len(labels) > 1 and {*labels} <= {*headings}
        if "" in headings or not (
            counts or is_matched or any(map(Q_NAME.match, grid.top[has_labels:]))
        ):
            return False
    if has_header and headings and not corner and all(headings):  # as pandas and R mark labels
        return bool(has_labels)
    if not has_labels or _are_words(labels):
        return True
    if has_header and corner and (Q_NAME.match(corner) or stem(corner) in map(stem, headings)):
        return False
    labels = [label for label in labels if not Q_NAME.match(label)]
    if has_header:  # the rows may have been sorted
        labels.sort(key=lambda label: (len(label), label))
    return len(grid.left) > 1 and (_counts(labels, 0) or _counts(labels, 1))


def _are_words(cells: list[str]) -> int:
    return int(any(cells) and not any(map(NUMERAL.fullmatch, cells)))


def _counts(names: list[str], first: int) -> bool:
    return names == [*map(str, range(first, first + len(names)))]

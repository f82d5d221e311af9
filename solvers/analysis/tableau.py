"""A polyhedron z ≥ 0, Ez + Fy = q, with the simplex steps that hold one z after another at 0.

Each step rests on signs, and no fixed threshold can tell a small number from a 0 in data of any
units. So the steps are taken in long decimals, and again on a twin whose data are moved a little.
A number counts as 0 if it is no larger than the change that this makes in it.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Context, Decimal, localcontext
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jordan.arrays import Array, Indices

_MOVED = 1e-12  # the share of each datum: far above its rounding, and far below the check's tol
_MARGIN = 2  # times the change, since a twin's rounding may leave exactly 0
# Three and four machine words. The twin has fewer digits, so that the two never round alike.
_TWIN_DIGITS, _DIGITS = Context(prec=57), Context(prec=76)
_GREEDY_STEPS = 50  # after these, Bland's rule takes over, which cannot cycle
_MOST_STEPS = 10_000  # then it is numbers near the limit of counting as 0 that cycle


class CyclingError(ArithmeticError):
    pass


class _Twins(NamedTuple):
    """Arrays of decimals, from the data and from the moved data."""

    given: Any
    moved: Any

    def at(self, *index: Any) -> _Twins:
        return _Twins(self.given[index], self.moved[index])

    def significant(self) -> Any:
        """The given numbers, with 0 for those that count as 0."""
        with localcontext(_DIGITS):
            is_real = abs(self.given) > _MARGIN * abs(self.given - self.moved)
        return np.where(is_real, self.given, np.array(Decimal(0)))

    def each(self, operation: Any, *arguments: Any) -> _Twins:
        with localcontext(_DIGITS):
            given = operation(self.given, *arguments)
        with localcontext(_TWIN_DIGITS):
            return _Twins(given, operation(self.moved, *arguments))


@dataclass(frozen=True)
class Tableau:
    """z[basic] = values - T @ z[others] ≥ 0 and z[others] ≥ 0. Each further variable is 0.

    `table` is [T, values]. Variables from `bounded` on are the free ones, y. A step that is due
    after the `deadline` raises TimeoutError.
    """

    table: _Twins
    basic: Indices
    others: Indices
    bounded: int
    deadline: float

    @classmethod
    def of(cls, E: Array, F: Array, q: Array, deadline: float) -> Tableau | None:
        """None if the polyhedron is empty. Each equation has a variable that must then go."""
        data, (m, n), free = np.column_stack([E, F, q]), E.shape, F.shape[1]
        moves = np.random.default_rng(0).uniform(-_MOVED, _MOVED, data.shape)
        decimals = np.frompyfunc(Decimal.from_float, 1, 1)
        table = _Twins(decimals(data), decimals(data * (1 + moves)))
        t = cls(table, -1 - np.arange(m), np.arange(n + free), n, deadline)
        for y in range(n, n + free):
            column = int((t.others == y).argmax())
            if (rows := np.flatnonzero(t.column(column) * (t.basic < 0))).size:
                leaving = t.basic[rows[0]]
                t = t.pivoted(int(rows[0]), column).dropping(leaving)
        flips = np.where((t.basic < 0) & (t.values < 0), -1, 1)[:, None].astype(object)
        tableau: Tableau | None = replace(t, table=t.table.each(np.multiply, flips))
        for artificial in t.basic[t.basic < 0].tolist():
            tableau = tableau and tableau.without(artificial)
        return tableau

    @cached_property
    def values(self) -> Any:
        return self.column(-1)

    def column(self, column: int) -> Any:
        return self.table.at(slice(None), column).significant()

    def row(self, row: int) -> Any:
        return self.table.at(row, slice(-1)).significant()

    def dropping(self, variable: int) -> Tableau:
        kept = self.others != variable
        table = self.table.at(slice(None), np.append(kept, True))
        return replace(self, table=table, others=self.others[kept])

    def point(self, size: int) -> Array:
        """z and then y."""
        z = np.zeros(size)
        z[self.basic] = self.values
        return z

    def is_always_zero(self, variable: int) -> bool:
        """Whether its own row shows that."""
        rows = np.flatnonzero(self.basic == variable)
        return bool(rows.size and not self.values[rows[0]] and not self.row(rows[0]).any())

    def without(self, variable: int) -> Tableau | None:
        """The face on which the variable is 0, or None if there is none."""
        t = self
        for count in range(_MOST_STEPS):
            if variable not in t.basic:
                return t.dropping(variable)
            row = int((t.basic == variable).argmax())
            rates = t.row(row)
            if not t.values[row] and not rates.any():
                kept = t.basic != variable
                return replace(t, table=t.table.at(kept), basic=t.basic[kept])
            if not t.values[row]:
                t = t.pivoted(row, int(abs(rates).argmax()))
                continue
            if not (lowering := np.flatnonzero(rates > 0)).size:
                return None
            order = -rates if count < _GREEDY_STEPS else t.others
            column = int(lowering[order[lowering].argmin()])
            rows = t.blocking(column)
            t = t.pivoted(row if row in rows else int(rows[t.basic[rows].argmin()]), column)
        raise CyclingError

    def _falling(self, column: int) -> Indices:
        return np.flatnonzero((self.column(column) > 0) & (self.basic < self.bounded))

    def blocking(self, column: int) -> Indices:
        """The rows that first reach 0 as this column's variable grows."""
        rows = self._falling(column)
        if rows.size <= 1:
            return rows
        if (at_zero := self.values[rows] == 0).any():
            return np.extract(at_zero, rows)
        ratios = self.table.each(lambda table: table[rows, -1] / table[rows, column])
        first = ratios.given.argmin()
        return np.extract(ratios.each(lambda r: r - r[first]).significant() == 0, rows)

    def pivoted(self, row: int, column: int) -> Tableau:
        if time.perf_counter() > self.deadline:
            raise TimeoutError
        basic, others = self.basic.copy(), self.others.copy()
        basic[row], others[column] = self.others[column], self.basic[row]
        table = self.table.each(_exchanged, row, column)
        return replace(self, table=table, basic=basic, others=others)

    def bases(self) -> Iterator[Tableau]:
        """Each feasible one, and so each vertex at least once."""
        seen, pending = {frozenset(self.basic.tolist())}, [self]
        while pending:
            yield (t := pending.pop())
            basic = frozenset(t.basic.tolist())
            for column, entering in enumerate(t.others.tolist()):
                for row in t.blocking(column).tolist():
                    if (key := basic - {int(t.basic[row])} | {entering}) not in seen:
                        seen.add(key)
                        pending.append(t.pivoted(row, column))

    @property
    def has_edge(self) -> bool:
        """Whether some variable can grow from this basis, and so move the point."""
        return any(self.values[self._falling(j)].all() for j in range(self.others.size))


def _exchanged(table: Any, row: int, column: int) -> Any:
    """Jordan's exchange of the row's variable with the column's."""
    pivot, rates = table[row, column], table[:, column]
    line, new = table[row] / pivot, table.copy()
    new[:, column], line[column] = Decimal(0), 1 / pivot
    changing = np.flatnonzero(rates)
    new[changing] -= rates[changing, None] * line
    new[row] = line
    return new

"""A polyhedron z ≥ 0, Ez = q, with the simplex steps that hold one variable after another at 0."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jordan.arrays import Array, Indices

ZERO = 1e-9  # in equilibrated data: above what some hundred pivots gather in rounding
_TIED = 1e-11  # of a ratio; a wider tie would leave variables further below 0
_GREEDY_STEPS = 50  # after these, Bland's rule takes over, which cannot cycle
_MOST_STEPS = 10_000  # then it is rounding that cycles


class CyclingError(ArithmeticError):
    pass


@dataclass(frozen=True)
class Tableau:
    """z[basic] = values - T @ z[others] ≥ 0 and z[others] ≥ 0. Each further variable is 0."""

    T: Array
    values: Array
    basic: Indices
    others: Indices

    @classmethod
    def of(cls, E: Array, q: Array) -> Tableau | None:
        """None if the polyhedron is empty. Each equation has a variable that must then go."""
        (m, n), signs = E.shape, np.where(q < 0, -1.0, 1.0)
        tableau: Tableau | None = cls(signs[:, None] * E, abs(q), n + np.arange(m), np.arange(n))
        for artificial in range(n, n + m):
            tableau = tableau and tableau.without(artificial)
        return tableau

    def point(self, size: int) -> Array:
        z = np.zeros(size)
        z[self.basic] = self.values * (self.values > ZERO)
        return z

    def is_always_zero(self, variable: int) -> bool:
        """Whether its own row shows that."""
        rows = self.basic == variable
        return bool(
            rows.any() and max(self.values[rows][0], abs(self.T[rows]).max(initial=0)) <= ZERO
        )

    def without(self, variable: int) -> Tableau | None:
        """The face on which the variable is 0, or None if there is none."""
        t = self
        for count in range(_MOST_STEPS):
            if variable not in t.basic:
                kept = t.others != variable
                return Tableau(t.T[:, kept], t.values, t.basic, t.others[kept])
            row = int((t.basic == variable).argmax())
            if t.is_always_zero(variable):
                kept = t.basic != variable
                return Tableau(t.T[kept], t.values[kept], t.basic[kept], t.others)
            if t.values[row] <= ZERO:
                t = t.pivoted(row, int(abs(t.T[row]).argmax()))
                continue
            if not (lowering := np.flatnonzero(t.T[row] > ZERO)).size:
                return None
            is_greedy = count < _GREEDY_STEPS
            column = int(lowering[(-t.T[row] if is_greedy else t.others)[lowering].argmin()])
            rows = t.blocking(column)
            if row not in rows:
                row = int(rows[(-t.T[:, column] if is_greedy else t.basic)[rows].argmin()])
            t = t.pivoted(row, column)
        raise CyclingError

    def blocking(self, column: int) -> Indices:
        """The rows that first reach 0 as this column's variable grows."""
        rows = np.flatnonzero(self.T[:, column] > ZERO)
        ratios = self.values[rows] / self.T[rows, column]
        return np.extract(ratios <= (1 + _TIED) * ratios.min(initial=np.inf), rows)

    def pivoted(self, row: int, column: int) -> Tableau:
        pivot, rates = self.T[row, column], self.T[:, column]
        line, value = self.T[row] / pivot, self.values[row] / pivot * (self.values[row] > ZERO)
        T, values = self.T - rates[:, None] * line, self.values - rates * value
        T[row], values[row] = line, value
        T[:, column] = -rates / pivot
        T[row, column] = 1 / pivot
        basic, others = self.basic.copy(), self.others.copy()
        basic[row], others[column] = self.others[column], self.basic[row]
        return Tableau(T, values * (values > ZERO), basic, others)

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
        is_held = (self.T[self.values <= ZERO] > ZERO).any(axis=0)
        return not is_held.all()

"""The size of each equation and each variable at a point: what its error is measured against.

An equation's size is the sum of the magnitudes of its terms, as in Oettli and Prager's backward
error. Two cases need care, and both take it from the *load* of the equation's subproblem: the
largest datum that no slack takes up.

- Where the terms all vanish, an equation with no datum borrows a size (Arioli, Demmel and Duff).
- Where they are huge and cancel, they count no further than the load, or a point that ran off
  along a ray would solve an infeasible problem.

docs/verdicts.md states the result.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jordan.arrays import Array, largest
from jordan.blas import matvec
from solvers.prepare.slacks import Slacks
from solvers.prepare.subproblems import Labels
from solvers.support.checks import Matrix
from solvers.support.matrices import column_peaks, or_one

Peak = Callable[[Array], Array]  # each entry's magnitude, or the largest of its block

ALLOWANCE = 100  # times tol, for one row or block: the worst of many lags behind their norm
ROUNDING = 2.0**-54  # a sum can be out by this share of its terms, and still show no residual
_NOISE = 1e-14  # a share of the load that the rounding of a hundred terms can leave in a datum
_LARGEST_NOISE = 1e-8  # in the user's units; a datum above the default tol was put there on purpose
_BAND = 1e-2  # data fade away if every such factor down to noise holds some; a jump leaves a gap


class Leeway(NamedTuple):
    """A verdict allows a row `times` tol of its size.

    That size is at least `share` of the load, or else `most` in the user's units.
    """

    times: float
    share: float
    most: float


# At the default tol this excuses noise and no more, which a Newton or pivoting finish can meet.
EXACT_FINISH = Leeway(ALLOWANCE, 1e-8, 1e-2)
# A program ends at an interior point, and on real data rounding stops that some digits sooner.
INTERIOR_FINISH = Leeway(10 * ALLOWANCE, 1e-3, 1.0)


class Columns:
    """A variable's matrix; None is the identity. `units` has one item for each scaling."""

    def __init__(
        self,
        matrix: Matrix,
        peak: Peak,
        labels: Labels,
        units: Sequence[Array],
        slacks: Sequence[Slacks] = (),
    ) -> None:
        self.matrix, self.peak, self.labels, self.units = matrix, peak, labels, units
        self.slacks = slacks

    @cached_property
    def magnitudes(self) -> Matrix:
        return abs(self.matrix)

    def terms(self, z: Array) -> Array:
        return self.peak(z) if self.matrix is None else matvec(self.magnitudes, self.peak(z))

    def room(self, rows: Array) -> Array:
        """The value at which each block would fill one of the rows, which have these sizes."""
        return 1 / self.peak(column_peaks(self.magnitudes, 1 / rows))


class Sizes(NamedTuple):
    """`loads` has one array for each scaling, with one value for each subproblem."""

    rows: Array
    terms: Array
    load: Array
    loads: list[Array]

    def error(self, miss: Array) -> float:
        return largest((np.abs(miss) + ROUNDING * self.terms) / self.rows)

    def beside_load(self, miss: Array) -> float:
        """What the norm of the miss would be if each subproblem stood alone, with a load of 1."""
        return largest(miss / np.maximum(self.load, self.terms))

    def of(self, columns: Columns, z: Array) -> Array:
        """How large z could be before it outgrew an equation or the load; at least |z|."""
        if columns.matrix is None:
            return np.maximum(columns.peak(z), self.rows)
        room = columns.room(self.rows)
        for load, unit in zip(self.loads, columns.units, strict=True):
            room = np.minimum(room, columns.labels.spread(load) * unit)
        return np.maximum(columns.peak(z), room)


class Equations:
    """Σ matrix @ z = q. `units` gives each row's typical term, under one or more scalings.

    The load has no meaning without a scaling, and none is right for every problem, so the
    strictest counts.
    """

    def __init__(
        self,
        q: Array,
        columns: Sequence[Columns],
        peak: Peak,
        labels: Labels,
        units: Sequence[Array],
        leeway: Leeway,
        typical_load: float = np.inf,
    ) -> None:
        self._leeway, self._typical_load = leeway, typical_load
        self.columns, self._peak, self._labels, self._units = columns, peak, labels, units
        self.data = peak(q)

    def sizes(
        self,
        values: Sequence[Array],
        *,
        other_terms: Array | float = 0.0,
        other_loads: Sequence[Array] = (),
        most_borrowed: Array | float = np.inf,
        noise: bool = True,
    ) -> tuple[Sizes, Sizes]:
        """The sizes for a verdict, and stricter ones that have no floor.

        `other_loads` are further data for each subproblem, in the units.
        With `noise=False`, the stricter ones take no datum for noise either. Where the data fade
        away, as a Gaussian's do, the two are the same: no effort would reach the end of that.
        """
        data, labels, pairs = self.data, self._labels, list(zip(self.columns, values, strict=True))
        sums: Array = np.add.reduce([columns.terms(z) for columns, z in pairs]) + other_terms
        terms = data + self._peak(sums)
        slack, borne = data, data
        for columns, z in pairs:
            for slacks in columns.slacks:
                in_cone = z[z.size - slacks.alone.size :]  # the cone follows any equalities
                slack = np.maximum(slack, slacks.terms(in_cone))
                borne = np.where(slacks.taken_up(in_cone), 0.0, borne)
        loads = [np.maximum(labels.max(borne / u), least) for u, least in self._least_loads]
        for load, other in zip(loads, other_loads, strict=False):
            np.maximum(load, other, out=load)
        load = self._in_rows(loads)
        own = np.minimum(terms, np.maximum(load, slack))

        def with_data_above(threshold: Array | float) -> Array:
            has_data = data > threshold
            least = self._in_rows([labels.min(own / unit, has_data) for unit in self._units])
            borrowed = np.minimum(load, np.maximum(np.minimum(least, most_borrowed), 1.0))
            return np.where(has_data, own, np.maximum(own, borrowed))

        rows = with_data_above(np.minimum(_NOISE * load, _LARGEST_NOISE))
        lenient = np.maximum(rows, np.minimum(self._leeway.share * load, self._leeway.most))
        if ((data > 0) & (data < _NOISE * load)).any():
            if _fades(data / load):
                rows = lenient
            elif not noise:
                rows = np.minimum(rows, with_data_above(0.0))
        return Sizes(lenient, terms, load, loads), Sizes(rows, terms, load, loads)

    @cached_property
    def _least_loads(self) -> list[tuple[Array, Array]]:
        """Where no datum bears on the point: the least datum, but no more than 1."""
        labels, data = self._labels, self.data
        return [
            (unit, labels.min(data / unit, data > 0).clip(0, ceiling))
            for unit in self._units
            for ceiling in [np.minimum(or_one(labels.max(1 / unit)), self._typical_load)]
        ]

    def _in_rows(self, loads: list[Array]) -> Array:
        pairs = zip(loads, self._units, strict=True)
        least: Array = np.minimum.reduce([self._labels.spread(load) * u for load, u in pairs])
        return least


def _fades(shares: Array) -> bool:
    bands = np.log(shares[(shares > _NOISE) & (shares <= 1)]) // np.log(_BAND)
    return len(set(bands.tolist())) >= round(math.log(_NOISE, _BAND))

"""The size of each equation and each variable at a point: what its error is measured against.

An equation's size is the sum of the magnitudes of its terms, as in Oettli and Prager's backward
error. Three cases need care, and each takes it from the equation's subproblem. Its *load* is the
largest constant that no slack takes up.

- Where the terms all vanish, an equation with no constant borrows a size (Arioli, Demmel and Duff).
- Where they are huge and cancel, they count no further than the equation's constant, or than 1.
- Where the point is far from the origin, the constants are huge too. They then count no further
  than the *extent*, which is the largest term that moving the origin would not change.

Beyond its share of that size, an equation may miss by the rounding of its terms.
docs/verdicts.md states the result.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jordan.arrays import Array, Mask, largest
from jordan.blas import matvec
from solvers.linalg.accurate import UNIT_ROUNDOFF
from solvers.problems import Point
from solvers.structure.noise import ROUNDING
from solvers.structure.slacks import Slacks
from solvers.structure.subproblems import Labels
from solvers.support.checks import Matrix
from solvers.support.matrices import column_peaks, or_one

Peak = Callable[[Array], Array]  # each entry's magnitude, or the largest of its block

ALLOWANCE = 100  # times tol, for one row or block: the worst of many lags behind their norm
UNSEEN = UNIT_ROUNDOFF / 2  # a sum can be out by this share of its terms, and show no residual
_LARGEST_AIMED = 1e3  # in the user's units: the solvers aim at 1e-5, however large the constants
_NOISE = 1e-14  # a share of the load that the rounding of a hundred terms can leave in a constant
_LARGEST_NOISE = 1e-8  # in the user's units; a constant above the default tol is held to itself
_BAND = 1e-2  # data fade away if every such factor down to noise holds some; a jump leaves a gap
_FAR = 100  # times the extent; an origin that is nearer costs no more digits than ALLOWANCE does
_EXPLAINED = 1e3  # times the load: terms that a long row of an ordinary solution can add up to
_MOST_EXCUSED = 1e-2  # of its size, by the rounding of larger terms; a ray misses by all of it
_MOST_BORROWED = 1e3  # times the least constant, which an ordinary row's terms can exceed so much
_FINEST_TOL = 1e-14  # a smaller tol asks for more than rounding allows, and does not get it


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
    """A variable's matrix, where None is the identity, and its unit in the judge's balance."""

    def __init__(
        self, matrix: Matrix, peak: Peak, labels: Labels, unit: Array, slacks: Sequence[Slacks] = ()
    ) -> None:
        self.matrix, self.peak, self.labels, self.unit = matrix, peak, labels, unit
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
    """`rounding` is the miss that is excused in each row, and `rows` are enlarged to allow it.

    `loads` has one value for each subproblem, in the judge's units, and `load` one for each row.
    """

    rows: Array
    terms: Array
    rounding: Array
    load: Array
    loads: Array

    def error(self, miss: Array) -> float:
        return largest((np.abs(miss) + UNSEEN * self.terms) / self.rows)

    def without_unseen(self) -> Sizes:
        """Its error takes a miss as it stands, whatever the rounding of the terms could hide."""
        return self._replace(terms=np.zeros(self.terms.size))

    def beyond_rounding(self, miss: Array) -> Array:
        return np.maximum(np.abs(miss) - self.rounding, 0.0)

    def beside_load(self, miss: Array) -> float:
        """What the norm of the miss would be if each subproblem stood alone, with a load of 1."""
        return largest(self.beyond_rounding(miss) / np.maximum(self.load, self.rows))

    def of(self, columns: Columns, z: Array) -> Array:
        """How large z could be before it outgrew an equation or the load; at least |z|."""
        return np.maximum(columns.peak(z), self.room(columns))

    def room(self, columns: Columns) -> Array:
        if columns.matrix is None:
            return self.rows
        return np.minimum(columns.room(self.rows), columns.labels.spread(self.loads) * columns.unit)


class Measured(NamedTuple):
    """The sizes at one point: for a verdict, and for the solvers' stricter aim.

    Where constants are large, the aim also has `absolute` sizes, since they may be timestamps.
    `is_far` says that the origin is far away, and `outruns_data` that rounding is excused in terms
    which are far larger than any constant, as they are at a point that has run off along a ray.
    """

    verdict: Sizes
    aim: Sizes
    absolute: Sizes | None
    is_far: bool
    outruns_data: bool

    @property
    def aims(self) -> list[Sizes]:
        return [self.aim] if self.absolute is None else [self.aim, self.absolute]


class Offset(NamedTuple):
    """For each subproblem, in the judge's units: the free variables' terms, and the extent."""

    reach: Array
    extent: Array


class Equations:
    """Σ matrix @ z = q. `unit` is each row's in the judge's balance.

    `usual_load` is the most that a subproblem's load may be where no constant bears on the point.
    `carried` are terms that a change of origin has moved into q. They count only for rounding.
    """

    def __init__(
        self,
        q: Array,
        columns: Sequence[Columns],
        peak: Peak,
        labels: Labels,
        unit: Array,
        is_filled: Mask,
        leeway: Leeway,
        tol: float,
        usual_load: Array | float = np.inf,
        carried: Array | float = 0.0,
    ) -> None:
        self.columns, self.peak, self._labels, self._unit = columns, peak, labels, unit
        self.data = peak(q)
        self._leeway, self._tol, self._carried = leeway, tol, carried
        self.rounding = ROUNDING * min(1.0, tol / _FINEST_TOL)
        # A row with no entries has no unit, so it has a say only in a subproblem of its own.
        self._has_say = is_filled | (labels.spread(labels.max(is_filled.astype(float))) == 0)
        least = labels.min(self.data / unit, (self.data > 0) & self._has_say)
        one = or_one(labels.max(self._has_say / unit))  # 1 in the user's units
        self._least_load = np.minimum(np.minimum(least, one), usual_load)

    def greatest(self, terms: Array) -> Array:
        """The largest in each subproblem, in the judge's units."""
        return self._labels.max(self.peak(terms) * self._has_say / self._unit)

    def _in_rows(self, per_subproblem: Array) -> Array:
        return self._labels.spread(per_subproblem) * self._unit

    def measured(
        self,
        values: Sequence[Array],
        terms: Array,
        *,
        offset: Offset | None = None,
        other_loads: Array | float = 0.0,
        most_borrowed: Array | float = np.inf,
        noise: bool = True,
    ) -> Measured:
        """`terms` are those of the variables, whose values are given too.

        `other_loads` are further data for each subproblem, in the judge's units. With
        `noise=False`, the aim takes no constant for noise. Where the data fade away, as a
        Gaussian's do, it is no stricter than the verdict: no effort would reach the end of that.
        """
        data, leeway = self.data, self._leeway
        terms = data + self.peak(terms)
        slack, borne = self._slack_and_borne(values)
        loads = np.maximum(np.maximum(self.greatest(borne), self._least_load), other_loads)
        load = self._in_rows(loads)
        own = np.minimum(terms, np.maximum(load, slack))

        def with_data_above(threshold: Array | float) -> Array:
            has_data = data > threshold
            held = np.minimum(own, np.maximum(slack, 1.0))
            least = self._in_rows(self._labels.min(held / self._unit, has_data & self._has_say))
            borrowed = np.minimum(load, np.maximum(np.minimum(least, most_borrowed), 1.0))
            lent = np.minimum(own, np.maximum(slack, _MOST_BORROWED * np.maximum(least, 1.0)))
            return np.where(has_data, held, np.maximum(lent, borrowed))

        aim = with_data_above(np.minimum(_NOISE * load, _LARGEST_NOISE))
        verdict = np.maximum(aim, np.minimum(leeway.share * load, leeway.most))
        if ((data > 0) & (data < _NOISE * load)).any():
            if _fades(data / load):
                aim = verdict
            elif not noise:
                aim = np.minimum(aim, with_data_above(0.0))

        explained = _EXPLAINED * np.maximum(load, data)
        outruns = (terms > np.maximum(explained, _EXPLAINED * slack)) & (
            ROUNDING * terms > self._tol * verdict
        )
        constant = np.minimum(verdict, np.maximum(data, np.minimum(load, 1.0)))
        excused = np.minimum(terms, np.maximum(explained, _MOST_EXCUSED / ROUNDING * constant))
        extents = np.full(loads.size, np.inf)
        if offset is not None:
            extents = np.where(offset.reach > _FAR * offset.extent, offset.extent, np.inf)
        ceiling = self._in_rows(extents)

        def enlarged(rows: Array, ceiling: Array, allowed: float) -> Sizes:
            """No higher than the ceiling, and such that `allowed` times a size covers rounding."""
            rounding = self.rounding * np.maximum(
                excused + self._carried, np.minimum(rows, explained)
            )
            near = np.minimum(loads, extents + self.rounding / allowed * loads)
            rows = np.minimum(rows, ceiling) + rounding / allowed
            return Sizes(rows, terms, rounding, self._in_rows(near), near)

        absolute = None
        if largest(np.minimum(aim, load)) > _LARGEST_AIMED:
            absolute = enlarged(load, np.minimum(ceiling, _LARGEST_AIMED), self._tol)
        return Measured(
            enlarged(verdict, ceiling, leeway.times * self._tol),
            enlarged(aim, ceiling, self._tol),
            absolute,
            is_far=bool((extents < loads).any()),
            outruns_data=bool(outruns.any()),
        )

    def _slack_and_borne(self, values: Sequence[Array]) -> tuple[Array, Array]:
        """Each row's constant or slack term, and the constants that no slack takes up."""
        slack, borne = self.data, self.data
        for columns, z in zip(self.columns, values, strict=True):
            for slacks in columns.slacks:
                in_cone = z[z.size - slacks.alone.size :]  # the cone follows any equalities
                slack = np.maximum(slack, slacks.terms(in_cone))
                borne = np.where(slacks.taken_up(in_cone), 0.0, borne)
        return slack, borne


def quick_error(q: Array, row_peaks: Array, point: Point, miss: Array) -> float:
    """A bound on every error of a complementary point of s = Mx + q, from M's largest entries.

    No row's size is below its constant, up to the absolute aim. That spares most answers a pass
    over the matrix.
    """
    terms = row_peaks * abs(point.x).sum() + abs(point.s)
    sizes = np.minimum(abs(q), np.maximum(_LARGEST_AIMED, abs(point.s)))
    return largest((abs(miss) + UNSEEN * terms) / sizes)


def _fades(shares: Array) -> bool:
    bands = np.log(shares[(shares > _NOISE) & (shares <= 1)]) // np.log(_BAND)
    return len(set(bands.tolist())) >= round(math.log(_NOISE, _BAND))

"""The sizes in a friction problem: what a velocity or an impulse is large or small beside.

A row's *mobility* is the velocity that a unit impulse gives it: the diagonal of W. Velocities over
its root can be compared between bodies of any mass. The *load* of a group of bodies that touch is
the greatest such velocity that the impulses have to stop.
"""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array
from jordan.blas import matvec
from solvers.problems.friction import FrictionProblem, slip
from solvers.structure.subproblems import of_square
from solvers.support.matrices import or_one, row_peaks

FAINT = 1e-6  # of the load or the slip; 100 tol of it is 1e-12, which a long sum's rounding nears
_MOST_BORROWED = 1e-2  # in the user's units, so that a miss above the default tol is never faint


class ContactSizes:
    """`free` is the y at which no impulse acts, and `drive` the velocity to stop in each row.

    A contact's tangential parts count `mu` times as much as its normal one.
    """

    def __init__(self, problem: FrictionProblem, free: Array, mu: Array) -> None:
        (K, c), n, d = problem.stacked, problem.size, problem.dimension
        self.free, self._mu = free, mu
        self._problem, self._magnitudes, self._data = problem, abs(K), abs(c)
        self._diagonal = np.where(np.arange(c.size) < n, 0.0, abs(K.diagonal()))
        self.mobility = self._mobilities()
        self._roots, self.q = np.sqrt(self.mobility), problem.image(np.zeros(n), free)
        self._own = self._data + matvec(self._magnitudes, np.r_[np.zeros(n), abs(free)])
        faint, normal = FAINT * mu * slip(self.q[:n], d), self.q[:n:d]
        drive = np.r_[np.repeat(np.maximum(-normal, faint) * (normal <= faint), d), abs(self.q[n:])]
        self.drive = drive
        self.labels = labels = of_square(K, problem.cone.blocks)
        loads = labels.max(drive / self._roots)
        loads[loads == 0] = loads[loads > 0].min(initial=1.0)
        self.load = labels.spread(loads) * self._roots

    def _mobilities(self) -> Array:
        """For a body's row it is the mass. A contact has one value, for its x."""
        problem, A, n = self._problem, self._magnitudes, self._problem.size
        mobility = A.diagonal().copy()
        if mobility.size > n:
            inverse = 1 / np.where(self._diagonal > 0, self._diagonal, np.inf)
            mobility += matvec(A * A, inverse) * (self._diagonal == 0)
        if not mobility.all():
            mobility = np.where(mobility > 0, mobility, row_peaks(A))
        mobility[:n].reshape(-1, problem.dimension)[:, 1:] *= self._mu[:, None] ** 2
        mobility[:n] = problem.cone.blocks.peak(mobility[:n])
        return or_one(mobility)

    def terms(self, r: Array, y: Array) -> Array:
        """The sum of the magnitudes in each row. A velocity counts as the terms that balance it."""
        z = abs(np.concatenate([r, y]))
        terms = self._data + matvec(self._magnitudes, z)
        if not y.size:
            return terms
        z = np.maximum(z, terms / np.where(self._diagonal > 0, self._diagonal, np.inf))
        return np.where(self._diagonal > 0, terms, self._data + matvec(self._magnitudes, z))

    def of_rows(self, r: Array, y: Array, share: float = FAINT) -> Array:
        """Each row's terms. They count up to its own data or the load, so a ray solves nothing.

        Where they vanish, the row borrows this share of the load.
        """
        d, n, load = self._problem.dimension, r.size, self.load
        sizes = np.minimum(self.terms(r, y), np.maximum(load, self._own))
        sizes = np.maximum(sizes, np.minimum(share * load, _MOST_BORROWED))
        rows = sizes[:n].reshape(-1, d)
        rows[:, 1:] = rows.max(axis=1, keepdims=True)
        rows[:, 0] = np.maximum(rows[:, 0], FAINT * self._mu * rows[:, 1])
        return sizes

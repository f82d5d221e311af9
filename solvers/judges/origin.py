"""The origin that a problem's constants point to, where that is far from 0.

Timestamps, map coordinates and absolute temperatures make constants k huge, though k + Kz is small
for some z. Such a z is fitted by least squares. From there the data show their own size, and a
point can no longer hide an error behind a share of the huge ones.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Indices, Mask, largest
from jordan.blas import dot, matvec, norm
from solvers.linalg.accurate import accurate_image
from solvers.structure.noise import moved_constants
from solvers.structure.subproblems import Subproblems
from solvers.support.checks import Matrix
from solvers.support.matrices import column_peaks, dense, or_one, scaled

FAR = 100  # by which the constants must shrink; a nearer origin costs two digits at most
_VANISHED = 1e-14  # of the terms: what rounding leaves of constants that a fit explains altogether
_MOST_TERMS = 1e3  # times the constants: a fit with larger terms would add rounding of its own
_DENSE_FLOPS = 2e6  # of a fit by the SVD, which then takes about a millisecond
_ROUND = 30  # conjugate gradient steps, in which a far origin shows unless K is ill-conditioned
_GAIN = 0.2  # that each round must leave of the constants, for another to follow
_MOST_ROUNDS = 24  # at that gain, these reach the rounding of the constants


class Constants(NamedTuple):
    """k + Kz, with each row's `unit`. `is_borne` marks the constants that no slack takes up."""

    K: Matrix
    k: Array
    unit: Array
    labels: Subproblems
    is_borne: Mask


def far_origin(constants: Constants, known: Array) -> Array | None:
    """A z that is 0 in each subproblem which is near its origin; or None if they all are.

    `known` has the entries of z that a bound gives, and NaN for those to be fitted.
    """
    K, k, unit, (rows, columns), is_borne = constants
    is_open, z = np.isnan(known), np.nan_to_num(known)
    load = rows.max(abs(k) * is_borne / unit)
    if not (0 < largest(load) < np.inf and (is_open.any() or z.any())):
        return None
    magnitudes = abs(K)
    is_settled = matvec(magnitudes, is_open.astype(float)) == 0
    is_far = FAR * rows.max(abs(k + matvec(K, z)) * is_settled / unit) < load
    if not is_far.any():
        return None
    if (is_open := is_open & is_far[columns.of]).any():
        weights = is_far[rows.of] / unit / rows.spread(or_one(load))
        z = _fitted(K, k, z, weights, is_open / or_one(column_peaks(magnitudes, weights)))
    moved, terms = abs(moved_constants(k, K, z)), matvec(magnitudes, abs(z))
    is_far &= FAR * rows.max(moved / unit) < load
    is_far &= rows.max(terms / unit) < _MOST_TERMS * load
    # Constants that vanish altogether would leave nothing to give the problem a size.
    is_far &= rows.max(moved / unit * (moved > _VANISHED * terms)) > 0
    return z * is_far[columns.of] if is_far.any() else None


def _fitted(K: Matrix, k: Array, z: Array, weights: Array, units: Array) -> Array:
    """z after steps that make the weighted k + Kz least. An entry whose unit is 0 stays."""
    chosen, z = np.flatnonzero(units), z.copy()
    B = scaled(K, weights, units)[:, chosen]
    is_small = B.shape[0] * chosen.size**2 <= _DENSE_FLOPS
    if not np.isfinite(B.data if sparse.issparse(B) else B).all():
        return z
    miss = weights * (k + matvec(K, z))
    for _ in range(_MOST_ROUNDS):
        if not 0 < (before := norm(miss)) < np.inf:
            break
        step = np.linalg.lstsq(dense(B), miss)[0].astype(float) if is_small else _cgls(B, miss)
        z[chosen] -= units[chosen] * step
        if not norm(miss - matvec(B, step)) < _GAIN * before:
            break
        miss = weights * accurate_image(K, z, k)
    return z


def _cgls(B: Matrix, r: Array) -> Array:
    """Conjugate gradients on B'Bz = B'r. SciPy's LSQR would wake NumPy's BLAS threads."""
    z, direction, before, transposed = np.zeros(B.shape[1]), np.zeros(B.shape[1]), 1.0, B.T
    for _ in range(_ROUND):
        gradient = matvec(transposed, r)
        if not FAR**4 * (size := dot(gradient, gradient)) > dot(r, r):
            break
        direction = gradient + size / before * direction
        image = matvec(B, direction)
        if not (curvature := dot(image, image)) > 0:
            break
        z, r, before = z + size / curvature * direction, r - size / curvature * image, size
    return z


def terms_at(K: Matrix, k: Array, z: Array) -> Array:
    """Those of k + Kz, whose rounding is part of the data as they are seen from z."""
    terms: Array = abs(k) + matvec(abs(K), abs(z))
    return terms


def nearest_bounds(columns: Indices, bounds: Array, size: int) -> Array:
    """For each of `size` variables, that of its finite bounds which is nearest to 0, or NaN."""
    order = np.argsort(-abs(bounds))
    order = order[np.isfinite(bounds[order])]
    nearest = np.full(size, np.nan)
    nearest[columns[order]] = bounds[order]  # of repeated indices, the last is kept
    return nearest

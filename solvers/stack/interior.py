"""Mehrotra's iteration with a semismooth finish, on a stack of LCPs over any cone."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from jordan import JordanAlgebra
from jordan.arrays import TINY, Array, Indices, Mask
from jordan.projection import slope
from solvers.route.model import REGULARISATION
from solvers.stack.chunk import FEW, Chunk, solved, times
from solvers.support.matrices import or_one, power_of_two
from solvers.toolkit.method import NUMERICAL_TROUBLE

_FINISH_AT = (1e-4, 1e-7, 1e-10)  # errors; most problems need only the first try
_MOST_STEPS = 25  # between two tries: twice what a monotone problem takes
_NEWTON_STEPS = 4  # from the first try's error, quadratic convergence needs three
_ROUNDED = 1e-13  # a residual that another Newton step would not improve
_FLAT = 1e-10  # the least slope of the projection, which keeps a singular M's Jacobian regular
_RESOLVED = 1e-14  # an eigenvalue that is smaller, beside its block, leaves no NT scaling
_FARTHEST = 1e10  # in equilibrated units: a point further out is running off along a ray


def interior_points(chunk: Chunk) -> None:
    if len(chunk.q) < FEW:
        return
    run, ids = _Run(chunk), np.arange(len(chunk.q))
    with suppress(*NUMERICAL_TROUBLE):  # whatever is left goes to `solve`
        for error in _FINISH_AT:
            ids = run.advance(ids, error)
            run.finish(ids)
            ids = ids[~chunk.solved[ids]]


class _Run:
    """Each problem is equilibrated by a unit diagonal, one sweep of Ruiz's, and a q of size 1."""

    def __init__(self, chunk: Chunk) -> None:
        self._chunk, self._cones, peak = chunk, chunk.cones, chunk.cones.peak
        diagonal = peak(chunk.M.diagonal(axis1=1, axis2=2))
        d = np.where(diagonal > 0, diagonal, or_one(diagonal.max(axis=1, keepdims=True))) ** -0.5
        entries = abs(chunk.M) * d[:, :, None] * d[:, None, :]
        d = power_of_two(
            d * or_one(peak(np.maximum(entries.max(axis=1), entries.max(axis=2)))) ** -0.5
        )
        size = power_of_two(or_one(abs(chunk.q * d).max(axis=1, keepdims=True)))
        self._M, self._q = chunk.M * d[:, :, None] * d[:, None, :], chunk.q * d / size
        self._x_unit, self._s_unit = d * size, size / d
        self._e = chunk.cones.V.identity()
        self._x, self._s = np.tile(self._e, (2, len(d), 1))

    def advance(self, ids: Indices, error: float) -> Indices:
        """Step each problem until its error is this small. Returns those that got there."""
        arrived = [ids[:0]]
        for _ in range(_MOST_STEPS):
            x, s = self._x[ids], self._s[ids]
            r = self._q[ids] + times(self._M[ids], x) - s
            errors = np.maximum(abs(r).max(axis=1), (x * s).sum(axis=1) / (self._e @ self._e))
            arrived.append(ids[errors <= error])
            ids = ids[(errors > error) & (abs(x).max(axis=1) < _FARTHEST) & (errors < np.inf)]
            if ids.size:
                ids = ids[self._is_inside(ids)[: ids.size]]
            if not ids.size:
                break
            self._chunk.iterations[ids] += 1
            self._step(*self._cones.padded(ids))
        return np.concatenate(arrived)

    def _is_inside(self, ids: Indices) -> Mask:
        ids, W = self._cones.padded(ids)
        margins = (
            z - _RESOLVED * self._cones.peak(z) * self._e for z in (self._x[ids], self._s[ids])
        )
        inside: Mask = np.minimum(*(_least(W, z.ravel(), ids.size) for z in margins)) > 0
        return inside

    def _step(self, ids: Indices, W: JordanAlgebra) -> None:
        x, s, K, k = self._x[ids], self._s[ids], self._M[ids], ids.size
        r, mu = self._q[ids] + times(K, x) - s, (x * s).sum(axis=1) / (self._e @ self._e)
        nt = W.nt_scaling(x.ravel(), s.ravel())
        self._cones.add_blocks(K, lambda d: nt.unscale_s(nt.scale_x(d)) + REGULARISATION * d)
        inverse_root = nt.apply(lambda t: t**-0.5)

        def direction(p: Array, r: Array) -> tuple[Array, Array, Array, Array]:
            """Δx, dx, ds, and each problem's step to the boundary."""
            move = solved(K, nt.unscale_s(p).reshape(k, -1) - r)
            move[~(abs(move).max(axis=1) < _FARTHEST)] = 0.0  # one failure must not spoil the rest
            dx = nt.scale_x(move.ravel())
            least = np.minimum(*(_least(W, W.quadratic(inverse_root, d), k) for d in (dx, p - dx)))
            return move, dx, p - dx, 1 / np.maximum(-least, TINY)

        _, dx, ds, reach = direction(-nt.point, r)
        left = 1 - np.minimum(1.0, reach)
        sigma = (left * np.minimum(left**2, 0.25))[:, None]
        curvature = W.product(dx, ds).reshape(k, -1) * np.where(reach < 0.1, reach, 1.0)[:, None]
        target = (sigma * mu[:, None] * self._e - curvature).ravel()
        move, _, ds, reach = direction(nt.divide(target) - nt.point, (1 - sigma) * r)
        step = np.minimum(1.0, reach * (0.9 + 0.09 * np.minimum(reach, 1.0)))[:, None]
        self._x[ids], self._s[ids] = x + step * move, s + step * nt.unscale_s(ds).reshape(k, -1)

    def finish(self, ids: Indices) -> None:
        """Newton steps on MΠ(z) + q - Π(-z) = 0, from z = x - s."""
        chunk, z, n = self._chunk, self._x - self._s, self._e.size
        for left in reversed(range(_NEWTON_STEPS + 1)):
            if not ids.size:
                return
            padded, W = self._cones.padded(ids)
            x, s = (
                W.project(side * z[padded].ravel()).reshape(-1, n)[: ids.size] for side in (1, -1)
            )
            r = times(self._M[ids], x) + self._q[ids] - s
            ready = (abs(r).max(axis=1) <= max(_ROUNDED, chunk.tol / 10)) | (left == 0)
            if (tried := ids[ready]).size:
                chunk.offer(tried, x[ready] * self._x_unit[tried], s[ready] * self._s_unit[tried])
            going = ~chunk.solved[ids]
            if not (left and going.any()):
                return
            ids, r = ids[going], r[going]
            chunk.iterations[ids] += 1
            padded, W = self._cones.padded(ids)
            J = self._cones.add_blocks(
                np.zeros((padded.size, n, n)), W.peirce_map(z[padded].ravel(), _slope)
            )
            z[ids] -= solved((self._M[ids] - np.eye(n)) @ J[: ids.size] + np.eye(n), r)
            ids = ids[abs(z[ids]).max(axis=1) < _FARTHEST]


def _least(W: JordanAlgebra, x: Array, count: int) -> Array:
    least: Array = W.eigenvalues(x).reshape(count, -1).min(axis=1)
    return least


def _slope(a: Array, b: Array) -> Array:
    """The projection's, kept away from 0 and 1."""
    return np.clip(slope(a, b), _FLAT, 1 - _FLAT)

"""How the coordinates of a self-adjoint matrix map to a matrix that LAPACK can take."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from jordan import blas
from jordan.arrays import Array, Indices
from jordan.blas import Stack

ROOT_HALF = np.sqrt(0.5)


class RealField:
    """Coordinates are the upper triangle by rows, those off the diagonal times √2.

    A field with imaginary units appends one strict upper triangle for each. Every coordinate
    fills a few float slots of the LAPACK matrix, so both conversions are gathers.
    """

    units = 1
    copies = 1  # how many times the LAPACK matrix repeats each eigenvalue
    dtype: Any = np.float64

    def __init__(self, n: int) -> None:
        self.n = n
        self.order = n * self.copies
        self.dim = n + self.units * (n * (n - 1) // 2)

    def _slots(self, i: Indices, j: Indices, unit: int) -> list[tuple[Indices, float]]:
        """The slots, with signs, that hold the `unit` part of entries (i, j) and (j, i)."""
        return [(i * self.n + j, 1.0), (j * self.n + i, 1.0)]

    @cached_property
    def table(self) -> tuple[Indices, Array]:
        """(slots, weights), a column for each coordinate, which is Σ weights * matrix[slots]."""
        slots, weights = [], []
        for unit in range(self.units):
            i, j = np.triu_indices(self.n, 1 if unit else 0)
            places = self._slots(i, j, unit)
            share = np.where(i == j, 0.5, ROOT_HALF) / self.copies
            slots.append(np.array([slot for slot, _ in places]))
            weights.append(np.array([sign * share for _, sign in places]))
        return np.hstack(slots), np.hstack(weights)

    @cached_property
    def _sources(self) -> tuple[Indices, Array]:
        slots, weights = self.table
        size = self.order**2 * np.dtype(self.dtype).itemsize // 8
        source = np.zeros(size, dtype=np.intp)
        source[slots] = np.arange(self.dim)
        return source, self.copies * np.bincount(slots.ravel(), weights.ravel(), size).astype(float)

    def matrices(self, x: Array) -> Stack:
        source, weight = self._sources
        flat: Stack = x.reshape(-1, self.dim).take(source, axis=1)
        flat *= weight
        stack: Stack = flat.view(self.dtype).reshape(-1, self.order, self.order)
        return stack

    def entries(self, coordinates: Indices, values: Array) -> tuple[Indices, Indices, Any]:
        """Rows, columns and values of the entries that each coordinate, a column here, adds."""
        slots, weights = self.table
        slot, entry = slots[:, coordinates], self.copies * weights[:, coordinates] * values
        if self.dtype is not np.float64:
            slot, entry = slot // 2, np.where(slot % 2, 1j * entry, entry)
        return slot // self.order, slot % self.order, entry

    def sparse_matrices(self, x: Array) -> Iterator[Any]:
        for block in x.reshape(-1, self.dim):
            where = np.flatnonzero(block != 0)
            i, j, values = map(np.ravel, self.entries(where, block[where]))
            yield sparse.coo_array((values, (i, j)), shape=(self.order,) * 2)

    def coordinates(self, matrices: Stack) -> Array:
        """The flat coordinates of the matrices' self-adjoint parts."""
        slots, weights = self.table
        flat = np.ascontiguousarray(matrices, self.dtype).reshape(len(matrices), -1).view(float)
        x: Array = flat.take(slots[0], axis=1) * weights[0]
        for slot, weight in zip(slots[1:], weights[1:], strict=True):
            x += flat.take(slot, axis=1) * weight
        return x.reshape(-1)

    def eigh(self, matrices: Stack) -> tuple[Array, Stack]:
        return blas.eigh(matrices)


class ComplexField(RealField):
    units = 2
    dtype = np.complex128

    def _slots(self, i: Indices, j: Indices, unit: int) -> list[tuple[Indices, float]]:
        return [(2 * (i * self.n + j) + unit, 1.0), (2 * (j * self.n + i) + unit, (-1.0) ** unit)]


class QuaternionField(RealField):
    """a + bi + cj + dk is the complex block [[a + bi, c + di], [-c + di, a - bi]]."""

    units = 4
    copies = 2
    dtype = np.complex128

    def _slots(self, i: Indices, j: Indices, unit: int) -> list[tuple[Indices, float]]:
        across, imaginary = divmod(unit, 2)
        slots = []
        for down, sign in enumerate([1.0, -1.0 if unit in (1, 2) else 1.0]):
            row, col = 2 * i + down, 2 * j + (down ^ across)
            slots.append((2 * (row * self.order + col) + imaginary, sign))
            slots.append((2 * (col * self.order + row) + imaginary, sign * (-1) ** imaginary))
        return slots

    @np.errstate(invalid="ignore")  # complex division warns of a NaN that it only passes on
    def eigh(self, matrices: Stack) -> tuple[Array, Stack]:
        """Eigenvectors in pairs that form one quaternion vector, which LAPACK's need not do."""
        values, left = blas.eigh(matrices)
        each, picks, pairs = np.arange(len(matrices)), [], []
        for _ in range(self.n):
            # Gram-Schmidt over the quaternions, taking the vector with the most left of it.
            lengths = np.linalg.norm(left, axis=1)
            pick = lengths.argmax(axis=1)
            u = left[each, :, pick] / lengths[each, pick, None]
            partner = np.stack([-u[:, 1::2], u[:, 0::2]], axis=2).conj().reshape(u.shape)
            pair = np.stack([u, partner], axis=2)
            left = left - blas.matmul(pair, blas.matmul(blas.adjoint(pair), left))
            picks.append(pick)
            pairs.append(pair)
        chosen = np.array(picks).T
        order = np.argsort(chosen, axis=1)
        vectors = np.take_along_axis(np.stack(pairs, axis=2), order[:, None, :, None], axis=2)
        values = np.take_along_axis(values, np.sort(chosen, axis=1), axis=1)
        return np.repeat(values, 2, axis=1), vectors.reshape(matrices.shape)

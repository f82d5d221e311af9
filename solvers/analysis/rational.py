"""Linear equations in exact rational arithmetic. A float is the fraction that it stores."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from math import frexp, inf, lcm
from sys import float_info

import numpy as np
from numpy.typing import NDArray

from jordan.arrays import Array

Rationals = NDArray[np.object_]


def fractions(values: Array) -> Rationals:
    return np.array([Fraction(v) for v in values.flat], dtype=object).reshape(values.shape)


def floats(values: Iterable[Fraction]) -> Array:
    """The nearest floats, or infinity beyond their range."""
    top = Fraction(float_info.max)
    return np.array([float(v) if abs(v) <= top else inf if v > 0 else -inf for v in values])


def image(A: Array, z: Rationals) -> Rationals:
    """Az, summed over a common denominator."""
    numerators, scale = integers(z)
    rows = [integers(row) for row in fractions(A)]
    return np.array([Fraction(int(row @ numerators), d * scale) for row, d in rows], dtype=object)


def solution_near(A: Array, b: Array, guess: Array) -> Rationals | None:
    """A z with Az = b, or None if there is none. What the equations leave free is as in `guess`."""
    rows = [integers(row)[0] for row in fractions(np.column_stack([A, b]))]
    T = np.array(rows, dtype=object).reshape(b.size, guess.size + 1)
    # The largest term of a row is the one that can take up its miss with the least relative change.
    exponents = [frexp(value or np.finfo(float).tiny)[1] for value in guess.tolist()]
    free, pivots, last = list(range(guess.size)), [], 1
    for i, row in enumerate(T):
        candidates = [j for j in free if row[j]]
        if not candidates:
            if row[-1]:
                return None
            continue
        j = max(candidates, key=lambda k: row[k].bit_length() + exponents[k])  # noqa: B023
        free.remove(j)
        # Bareiss's step: the division is exact, so the entries stay minors of the matrix.
        rest = [*free, guess.size]
        T[i + 1 :, rest] = (T[i + 1 :, rest] * row[j] - np.outer(T[i + 1 :, j], row[rest])) // last
        T[i + 1 :, j], last = 0, row[j]
        pivots.append((row, j))

    # By Cramer's rule, z is whole once it is multiplied by the last pivot and the guess's scale.
    fixed, scale = integers(fractions(guess[free]))
    z, scale = np.zeros(guess.size, dtype=object), scale * last
    z[free] = fixed * last
    for row, j in reversed(pivots):
        z[j] = (row[-1] * scale - row[:-1] @ z) // row[j]
    return np.array([Fraction(value, scale) for value in z], dtype=object)


def integers(values: Rationals) -> tuple[Rationals, int]:
    """The values times their common denominator, and that denominator."""
    scale = lcm(*(value.denominator for value in values))
    whole = [value.numerator * (scale // value.denominator) for value in values]
    return np.array(whole, dtype=object), scale

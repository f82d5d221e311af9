"""Powers of two that bring each block of an element to where its products stay in range.

Every operation of an algebra is homogeneous in each block, and a power of two changes no digit.
So an operation runs on x̄ = 2⁻ᵏx, with one k for each block, and its result is scaled back.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jordan.arrays import Array, Indices, smallest
from jordan.blas import dot
from jordan.blocks import Blocks

_ORDINARY = 128  # within 2^±128, a product of seven coordinates is still a normal float
_LARGEST_SQUARE = 4.0**_ORDINARY
_HIGHEST = 1000  # floats end at 2^1024, which leaves room to add up products of this size
_GRAIN = 64  # even, so that square roots are exact, and coarse, so that few exponents differ
_LONGEST_PRODUCT = 1000  # so many fractions of at least 1/2 cannot underflow


def is_moderate(x: Array) -> bool:
    """Whether x is finite and far from overflow. This costs one call of the BLAS."""
    return dot(x, x) < _LARGEST_SQUARE


def is_ordinary(x: Array) -> bool:
    """Whether x is moderate, and each coordinate is 0 or far from underflow."""
    return is_moderate(x) and smallest(np.frexp(x)[1]) > -_ORDINARY


def has_ordinary_blocks(blocks: Blocks, x: Array) -> bool:
    """A test that `exponents` are all 0, which for one block costs less than `is_ordinary`."""
    if blocks.count == 1 and 1 / _LARGEST_SQUARE < dot(x, x) / x.size < _LARGEST_SQUARE / x.size:
        return True
    return is_ordinary(x)


def exponents(blocks: Blocks, x: Array, degree: int = 2) -> Indices:
    """For each coordinate, the k of its block, such that products of `degree` of 2⁻ᵏx are safe.

    It is 0 for a block of ordinary size. Any other is centred on 1, as far as overflow allows, so
    that a matrix such as diag(1e200, 1e-200) keeps its small entries.
    """
    peak = blocks.peak(x)
    least = np.minimum.reduceat(np.where(x == 0, peak, abs(x)), blocks.starts)
    top, bottom = np.frexp(peak)[1], np.frexp(blocks.spread(least))[1]
    shift = np.maximum((top + bottom) // 2, top - _HIGHEST // degree)
    rounded_up = -(-shift // _GRAIN) * _GRAIN
    return np.where(abs(top) > _ORDINARY, rounded_up, 0).astype(np.intp)


def in_range(blocks: Blocks, x: Array) -> Array:
    """2⁻ᵏx, for a question whose answer does not depend on the scale of any block."""
    return x if is_ordinary(x) else np.ldexp(x, -exponents(blocks, x))


def quadratic_in_range(
    blocks: Blocks, quadratic: Callable[[Array, Array], Array], x: Array, y: Array
) -> Array:
    """P(2ᵃx̄)2ᵇȳ = 2²ᵃ⁺ᵇ P(x̄)ȳ, for a formula in which x² may leave the range."""
    if has_ordinary_blocks(blocks, x) and is_moderate(y):
        return quadratic(x, y)
    a, b = exponents(blocks, x, degree=3), exponents(blocks, y, degree=3)
    image: Array = np.ldexp(quadratic(np.ldexp(x, -a), np.ldexp(y, -b)), 2 * a + b)
    return image


def step_in_range(
    blocks: Blocks, step: Callable[[Array], float], d: Array, k: Indices | int = 0
) -> float:
    """The longest step from 2ᵏx̄ along d, where `step` gives the longest from x̄.

    Along d = 2ᵇd̄, a block allows 2ᵏ⁻ᵇ times what it allows from x̄ along d̄. No one scale may suit
    all blocks, so those with equal k - b are taken together, while the others stand still.
    """
    b = exponents(blocks, d)
    direction, gains = np.ldexp(d, -b), k - b
    # A step that overflows is no limit, and a direction that is not finite shows in the result.
    with np.errstate(over="ignore", invalid="ignore"):
        steps = [
            np.ldexp(step(np.where(gains == gain, direction, 0.0)), gain)
            for gain in np.unique(gains)
        ]
    return smallest(np.array(steps))


def product_of(values: Array) -> float:
    """The product, with exponents added apart so that no partial product leaves the range."""
    fractions, powers = np.frexp(values)
    product, power = 1.0, int(powers.sum())
    for start in range(0, values.size, _LONGEST_PRODUCT):
        product, carry = np.frexp(product * fractions[start : start + _LONGEST_PRODUCT].prod())
        power += int(carry)
    return float(np.ldexp(product, power))

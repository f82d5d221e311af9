"""The domains that CBF and SeDuMi give to runs of a vector, as rows of a conic program."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra, Orthant, SecondOrder, Symmetric
from solvers.support.checks import Matrix

DOMAINS = ("F", "L=", "L+", "L-", "Q", "QR")  # CBF's names; "S" stands for a packed matrix
_ALGEBRAS: dict[str, Callable[[int], JordanAlgebra]] = {
    "L+": Orthant,
    "L-": Orthant,
    "Q": SecondOrder,
    "QR": SecondOrder,
    "S": Symmetric,
}

Domain = tuple[str, int]


class Membership(NamedTuple):
    """v lies in its domains when `zero @ v` is 0 and `cone @ v` is in the factors' cone."""

    zero: Matrix
    cone: Matrix
    factors: list[JordanAlgebra]


def dimension(domains: Iterable[Domain]) -> int:
    return sum(size * (size + 1) // 2 if name == "S" else size for name, size in domains)


def factors_of(domains: Iterable[Domain]) -> list[JordanAlgebra]:
    """Equal factors are one object."""
    algebra = cache(lambda name, size: _ALGEBRAS[name](size))
    return [algebra(name, size) for name, size in domains if name in _ALGEBRAS]


def membership(domains: list[Domain]) -> Membership:
    names = np.array([name for name, _ in domains], dtype="U2")
    sizes = np.array([size for _, size in domains], dtype=np.intp)
    dims = np.where(names == "S", sizes * (sizes + 1) // 2, sizes)
    diagonal = np.repeat(np.where(names == "L-", -1.0, 1.0), dims)
    # 2pq ≥ ‖u‖² with p, q ≥ 0 says that ((p + q)/√2, (p - q)/√2, u) is in the second-order cone.
    p = (np.cumsum(dims) - dims)[names == "QR"]
    q, half, every = p + 1, np.sqrt(0.5), np.arange(diagonal.size)
    diagonal[p], diagonal[q] = half, -half
    values = np.r_[diagonal, np.full(2 * p.size, half)]
    positions = np.r_[every, p, q], np.r_[every, q, p]
    rows = sparse.csr_array((values, positions), shape=(every.size, every.size))
    zero = np.flatnonzero(np.repeat(names == "L=", dims))
    conic = np.flatnonzero(np.repeat((names != "L=") & (names != "F"), dims))
    return Membership(rows[zero], rows[conic], factors_of(domains))

"""Whether a matrix of floats is positive semidefinite, decided in exact arithmetic."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from jordan.arrays import Array
from solvers.analysis.rational import Rationals, fractions, integers

_LIMB, _LIMBS = 19, 3  # bits and pieces of a factor's entry; 2¹⁴ products of pieces add up exactly
_TRIED = 8  # eigenvectors; where rounding hides the eigenvalues' signs, half of them are negative
_WORD = 250  # bits up to which Python's product costs no more than its overhead
_MOST_WORK = 1e8  # products of two such words, which take some ten seconds


def is_semidefinite(P: Array) -> bool | None:
    """True or False if that is proved, and None if a proof would take too long."""
    if (P != P.T).any() or (P.diagonal() < 0).any():
        return False
    count, labels = connected_components(sparse.csr_array(P != 0), directed=False)
    verdicts = {_of_block(P[np.ix_(labels == k, labels == k)]) for k in range(count)}
    return False if False in verdicts else None if None in verdicts else True


def _of_block(P: Array) -> bool | None:
    """The cheap proofs first. Floating point only suggests them."""
    if len(P) == 1:
        return True
    if not P.diagonal().all():
        return False  # a zero on the diagonal, in a row that is not zero
    exact = fractions(P)
    if _is_dominant(_whole(exact)[0]):
        return True
    # Powers of two bring the diagonal near 1, and keep the entries short.
    d = np.ldexp(1.0, -(np.frexp(P.diagonal())[1] // 2))
    level = P * d * d[:, None]
    if not (abs(level) <= 2).all():
        return False  # some minor of order 2 is negative
    T, scale = _whole(exact * fractions(d) * fractions(d)[:, None])
    values, vectors = np.linalg.eigh(level)
    if values[0] > 0 and _has_dominant_remainder(T, scale, level, values[0] / 2):
        return True
    for v in vectors.T[:_TRIED]:
        z = integers(fractions(v))[0]
        if z @ T @ z < 0:
            return False
    return _by_elimination(T)


def _whole(values: Rationals) -> tuple[Rationals, int]:
    numerators, scale = integers(values.ravel())
    return numerators.reshape(values.shape), scale


def _is_dominant(T: Rationals) -> bool:
    """Tᵢᵢ ≥ Σⱼ |Tᵢⱼ| over j ≠ i, which proves it by Gershgorin's theorem."""
    return bool((2 * T.diagonal() >= abs(T).sum(axis=1)).all())


def _has_dominant_remainder(T: Rationals, scale: int, P: Array, shift: float) -> bool:
    """Whether P = T / scale is LL' plus a dominant matrix, where LL' ≈ P - shift · I."""
    try:
        rest = np.linalg.cholesky(P - shift * np.eye(len(P)))
    except np.linalg.LinAlgError:
        return False
    # L is cut into pieces of short integers, whose products floating point forms without error.
    pieces = []
    for _ in range(_LIMBS):
        rest = np.ldexp(rest, _LIMB)
        pieces.append(np.rint(rest))
        rest = rest - pieces[-1]
    square = sum(
        (A @ B.T).astype(np.int64).astype(object) << (_LIMB * (i + j))
        for i, A in enumerate(reversed(pieces))
        for j, B in enumerate(reversed(pieces))
    )
    return _is_dominant((T << (2 * _LIMB * _LIMBS)) - square * scale)


def _by_elimination(T: Rationals) -> bool | None:
    """LDL' with diagonal pivots: T is semidefinite if T - tt'/Tₖₖ is, where t = Teₖ and Tₖₖ > 0."""
    last, work = 1, 0.0
    while True:
        diagonal = T.diagonal()
        kept = diagonal > 0
        if T[~kept].any():
            return False
        T = T[np.ix_(kept, kept)]
        if not T.size:
            return True
        k = int(T.diagonal().argmin())  # the shortest pivot
        work += T.size * (1 + T.diagonal().max().bit_length() / _WORD) ** 2
        if work > _MOST_WORK:
            return None
        # Bareiss's step: the division is exact, and scales the complement by a positive number.
        T, last = (T * T[k, k] - np.outer(T[k], T[k])) // last, T[k, k]

"""The short z that makes ‖Bz - r‖ least, for a sparse B whose entries are at most about 1.

It minimises ‖Bz - r‖² + λ²‖z‖², through the quasi-definite system

    [λI  B'] [z]   [0]
    [B  -λI] [w] = [r].
"""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array
from solvers.linalg.dense import Solve
from solvers.linalg.sparse import FixedPattern
from solvers.support.checks import Matrix

_DAMPING = 1e-7  # its square is the least that a factorisation without pivoting can tell from 0
_REFINEMENTS = 3  # each gains two digits or more of those that such a factorisation loses


def least_squares(B: Matrix) -> Solve:
    """Raises LinAlgError if B is not finite."""
    entries = B.tocoo()
    height, width = B.shape
    diagonal = np.arange(width + height)
    rows = np.concatenate([width + entries.row, diagonal])
    cols = np.concatenate([entries.col, diagonal])
    damping = np.repeat([_DAMPING, -_DAMPING], [width, height])
    pattern = FixedPattern(diagonal.size, rows, cols, entries.data, "quasi-definite")
    inverse = pattern.factor(damping)

    def solve(r: Array) -> Array:
        rhs = np.concatenate([np.zeros(width), r])
        both = inverse(rhs)
        for _ in range(_REFINEMENTS):
            image = np.concatenate([B.T @ both[width:], B @ both[:width]]) + damping * both
            both = both + inverse(rhs - image)
        return both[:width]

    return solve

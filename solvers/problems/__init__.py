"""Problems, as checked and immutable data."""

from solvers.problems.base import Point, Problem, changed, unchecked
from solvers.problems.complementarity import (
    LCP,
    SCHLCP,
    block_multiples,
    has_active_sets,
    has_operators,
    is_orthant,
    left_side,
    trace_weights,
    with_entries,
)

__all__ = [
    "LCP",
    "SCHLCP",
    "Point",
    "Problem",
    "block_multiples",
    "changed",
    "has_active_sets",
    "has_operators",
    "is_orthant",
    "left_side",
    "trace_weights",
    "unchecked",
    "with_entries",
]

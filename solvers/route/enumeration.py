"""Every extreme solution of a small problem over the orthant, by trying every basis."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from jordan.arrays import largest
from solvers.prepare.equilibration import Equilibration
from solvers.problems import SCHLCP, Point
from solvers.structure.complementarity import Structure
from solvers.support.matrices import dense

LARGEST_ENUMERATED = 10  # its 1024 bases take a tenth of a second
_MISS, _NEGATIVE = 1e-9, 1e-10  # rounding in an equation and in a zero; the judge decides


def basic_solutions(problem: SCHLCP) -> Iterator[Point]:
    """Solutions whose nonzero entries have independent columns. A solvable problem has one."""
    of = Equilibration(Structure(problem))
    n, scaling = problem.cone.dim, of.sized(of.by_rows)
    scaled = scaling.problem(of.problem)
    F = dense(scaled.F) if problem.free else np.zeros((n, 0))
    columns = np.hstack([dense(scaled.Q), dense(scaled.R), F])
    if not (np.isfinite(columns).all() and np.isfinite(scaled.q).all()):
        return  # LAPACK's least squares may never end on these
    free = np.linalg.matrix_rank(F) if F.size else 0
    pending = [
        tuple(i + n * side for i, side in enumerate(sides)) for sides in product((0, 1), repeat=n)
    ]
    seen = set(pending)
    while pending:
        support = pending.pop()
        chosen = [*support, *range(2 * n, columns.shape[1])]
        values = np.zeros(columns.shape[1])
        values[chosen], _, rank, _ = np.linalg.lstsq(columns[:, chosen], scaled.q)
        if largest(columns @ values - scaled.q) > _MISS:
            continue
        if values[: 2 * n].min(initial=0) >= -_NEGATIVE * max(1, largest(values)):
            x, s = np.maximum(values[: 2 * n], 0).reshape(2, n)
            yield scaling.to_user(Point(x, s, values[2 * n :]))
        elif rank < len(support) + free:  # other solutions use fewer of these columns
            smaller = {support[:k] + support[k + 1 :] for k in range(len(support))} - seen
            seen |= smaller
            pending += sorted(smaller)

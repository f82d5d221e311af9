"""An SCHLCP without free variables, solved for one of x and s in each block: an LCP.

If a sparse matrix B has mixed the equations of a sparse LCP, then M = -B⁻¹N is sparse, though B⁻¹
is not. Its columns are found many at a time, from B⁻¹ times their sums (Curtis, Powell and Reid).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from jordan.arrays import Array, Mask, largest
from solvers.prepare.equilibration import Scaling
from solvers.problems import LCP, SCHLCP, Point, unchecked
from solvers.structure.transform import Transform
from solvers.support.checks import Matrix
from solvers.support.matrices import (
    dense,
    is_dense,
    is_symmetric,
    nonzeros,
    row_indices,
    scaled,
    stored,
)

Solve = Callable[[Array], Array]

_NOISE = 1e-14  # of the largest entry of an equilibrated M: a smaller one is a rounded zero
_MISS = 1e-11  # of the data; an M that is further out would leave the judge no margin
_FULL = 0.1  # the share of nonzero entries from which dense arithmetic is the faster
_SMALL = 100  # unknowns; sparse arithmetic does not pay below
_SAMPLED = 4  # columns of M that show whether it is sparse, before the rest are sought
_MOST_MENDED = 50  # columns that are solved one by one, at the cost of about one more search
_MOST_ROUNDS = 12  # each finds over half of the entries left, and then ever more of them
_MOST_PROBED = 5e7  # floats in one round's right-hand sides


@dataclass(frozen=True, eq=False)
class Unmixed(Transform):
    """`swapped` marks the coordinates where x and s have changed names."""

    problem: LCP
    swapped: Mask

    def to_user(self, point: Point) -> Point:
        x, s, y = point
        return Point(np.where(self.swapped, s, x), np.where(self.swapped, x, s), y)

    from_user = to_user


def unmixed(problem: SCHLCP, scaling: Scaling) -> Unmixed | None:
    """Solves for the side with fewer entries; failing that, for the sparser side of each block."""
    blocks = problem.cone.blocks
    Q, R = scaled(problem.Q, scaling.rows, scaling.x), scaled(problem.R, scaling.rows, scaling.s)
    in_Q, in_R = (
        blocks.spread(blocks.sums(np.asarray((A != 0).sum(axis=0), float))) for A in (Q, R)
    )
    whole = np.full(in_Q.size, in_Q.sum() < in_R.sum())
    by_block = (in_R == 0) | ((in_Q > 0) & (in_Q < in_R))
    for swapped in [whole] if (whole == by_block).all() else [whole, by_block]:
        N, B = _either(swapped, R, Q), _either(swapped, Q, R)
        if (found := _solved_for(B, N, swapped, problem, scaling)) is not None:
            return Unmixed(found, swapped)
    return None


def _solved_for(
    R: Matrix, Q: Matrix, swapped: Mask, problem: SCHLCP, scaling: Scaling
) -> LCP | None:
    """None if R is singular, or if M would be far denser than the data."""
    n = swapped.size
    full = [n <= _SMALL or nonzeros(A) > _FULL * n * n for A in (R, Q)]
    if (solve := _inverse(dense(R) if full[0] else sparse.csc_array(R))) is None:
        return None
    M = -solve(dense(Q)) if any(full) else _sparse_quotient(solve, sparse.csr_array(R), -Q)
    q, probe = solve(problem.q * scaling.rows), np.random.default_rng(0).standard_normal(n)
    if M is None or not largest(R @ (M @ probe) + Q @ probe) <= _MISS * largest(stored(Q)):
        return None
    x, s = np.where(swapped, scaling.s, scaling.x), np.where(swapped, scaling.x, scaling.s)
    M = scaled(np.ascontiguousarray(M) if is_dense(M) else M, s, 1 / x)
    if is_symmetric(M, _MISS):
        M = (M + M.T) / 2
    fields = {"M": M, "q": q * s, "cone": problem.cone, "weight": problem.weight}
    return unchecked(LCP, F=None, **fields)


def _either(first: Mask, A: Matrix, B: Matrix) -> Matrix:
    """The columns of A where `first` holds, and of B elsewhere."""
    if first.all() or not first.any():
        return A if first.any() else B
    ones = np.ones(first.size)
    return scaled(A, ones, first.astype(float)) + scaled(B, ones, (~first).astype(float))


def _inverse(B: Matrix) -> Solve | None:
    if is_dense(B):
        factors, pivots, info = lapack.dgetrf(B)
        return None if info else lambda b: lapack.dgetrs(factors, pivots, b)[0]
    from scipy.sparse.linalg import splu  # slow to import

    from solvers.linalg.superlu import is_singular_by_pattern

    if is_singular_by_pattern(B):
        return None
    try:
        solve: Solve = splu(sparse.csc_matrix(B), relax=1, panel_size=1).solve
    except RuntimeError:
        return None
    return solve


def _sparse_quotient(solve: Solve, B: Matrix, N: Matrix) -> Matrix:
    """B⁻¹N or None. Mₖⱼ puts all of B's column k into N's column j, unless entries cancel."""
    N = sparse.csr_array(N)
    sample = N[:, np.random.default_rng(0).integers(N.shape[1], size=_SAMPLED)].toarray()
    found = abs(solve(sample))
    if np.count_nonzero(found > _MISS * largest(found)) > 2 * np.count_nonzero(sample):
        return None
    marks_B, marks_N = ((A != 0).astype(np.int32) for A in (B, N))
    shared, lengths = marks_B.T.tocsr() @ marks_N, marks_B.sum(axis=0)
    for cancelled in (0, 1, lengths.max()):
        pattern = shared.copy()
        pattern.data[pattern.data < lengths[row_indices(pattern)] - cancelled] = 0
        pattern.eliminate_zeros()
        if (M := _probed(solve, N, pattern)) is None:
            return None
        miss = N - B @ M
        wrong = np.unique(miss.indices[abs(miss.data) > _MISS * largest(N.data)])
        if wrong.size <= _MOST_MENDED:
            if wrong.size:
                places = sparse.eye_array(N.shape[1], format="csr")[wrong]
                M += sparse.csr_array(solve(miss[:, wrong].toarray())) @ places
            M.data[abs(M.data) < _NOISE * largest(M.data)] = 0.0
            M.eliminate_zeros()
            return M.sorted_indices()
    return None


def _probed(solve: Solve, N: Matrix, pattern: Matrix) -> Matrix:
    """Columns get random colours. An entry shows if no unknown one in its row has its colour."""
    n, rows, cols = N.shape[0], row_indices(pattern), pattern.indices
    values, unknown, rng = np.zeros(rows.size), np.arange(rows.size), np.random.default_rng(0)
    for _ in range(_MOST_ROUNDS):
        if not unknown.size:
            break
        count = min(n, 2 * int(np.bincount(rows[unknown]).max()))
        if count * n > _MOST_PROBED:
            return None
        colours = rng.permutation(n) % count
        sums = sparse.csr_array((np.ones(n), colours, np.arange(n + 1)), shape=(n, count))
        places = rows * count + colours[cols]
        seen = solve((N @ sums).toarray("F")).ravel() - np.bincount(places, values, n * count)
        places = places[unknown]
        alone = np.bincount(places)[places] == 1
        values[unknown[alone]], unknown = seen[places[alone]], unknown[~alone]
    return sparse.csr_array((values, cols, pattern.indptr), shape=N.shape)

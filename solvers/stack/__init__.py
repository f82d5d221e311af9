"""`solve_stack`: many small LCPs of one shape, advanced together in arrays."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jordan import JordanAlgebra
from jordan.arrays import Array, Indices, Mask, numeric, real
from solvers.driver import solve
from solvers.problems import LCP, is_orthant
from solvers.result import DEFAULT_TOL, Result, Status
from solvers.stack.active_sets import active_sets
from solvers.stack.chunk import Chunk, Cones
from solvers.stack.interior import interior_points
from solvers.support.checks import cone_of, number
from solvers.support.display import Summarised

_CHUNK_ENTRIES = 300_000  # of M: a chunk's few copies then stay in the processor's cache


@dataclass(frozen=True, repr=False, eq=False)
class StackResult(Summarised):
    """What `solve_stack` returns: the answers to k problems of size n, in arrays.

    Attributes
    ----------
    x : ndarray, shape (k, n)
        Row i is the x of problem i.
    s : ndarray, shape (k, n)
        Row i is the s of problem i.
    status : ndarray of Status, shape (k,)
        How each solve ended.
    success : ndarray of bool, shape (k,)
        Whether each problem was solved.
    iterations : ndarray of int, shape (k,)
        The number of iterations that each problem took.
    stragglers : dict of int to Result
        The problems that the steps in arrays did not solve, and that went to `solve` one at a time.
        Each index maps to its `Result`, which has the message and any certificate. Every problem
        that is not solved is among them.
    seconds : float
        The time that the whole call took.

    Examples
    --------
    >>> result = solve_stack([[[1]], [[0]]], [[-2], [-1]])
    >>> result.success, result.stragglers[1].certificate
    (array([ True, False]), array([1.]))
    """

    x: Array
    s: Array
    status: NDArray[np.object_]
    success: Mask
    iterations: Indices
    stragglers: dict[int, Result]
    seconds: float

    def _summary(self) -> list[tuple[str, str]]:
        counts = Counter(self.status[~self.success]) + Counter(solved=int(self.success.sum()))
        return [
            ("problems", f"{len(self.x)} of size {self.x.shape[1]}"),
            *((str(status), str(count)) for status, count in counts.most_common()),
            ("seconds", f"{self.seconds:.3g}"),
        ]


def solve_stack(
    M: Any, q: Any, cone: JordanAlgebra | None = None, *, tol: float = DEFAULT_TOL
) -> StackResult:
    """Solve many small LCPs of one shape together, with array operations.

    Problem i is `LCP(M[i], q[i], cone)`. Each problem takes its own steps and gets its own status,
    which promises what that of `solve` does. Beyond the arguments and the result, the memory needed
    does not grow with the number of problems.

    A problem that the steps in arrays do not solve is passed to `solve`, which takes a hundred
    times as long or more. So a stack of infeasible or indefinite problems gains little.

    Parameters
    ----------
    M : array_like, shape (k, n, n) or (n, n)
        The k matrices, or one matrix that all the problems share.
    q : array_like, shape (k, n) or (n,)
        The k constant terms. One shared vector is allowed if M has shape (k, n, n).
    cone : JordanAlgebra, optional
        The algebra of dimension n that all the problems share. The default is the orthant.
    tol : float, default 1e-8
        The relative accuracy to reach, as for `solve`.

    Returns
    -------
    StackResult
        The points and the statuses, with one row or entry for each problem.

    Raises
    ------
    ValueError
        If the shapes do not fit each other or the cone, an entry is NaN or infinite, or `tol` is
        not positive and finite.
    TypeError
        If an array holds anything but real numbers, `cone` is not an algebra, or `tol` is not a
        number.

    Examples
    --------
    >>> solve_stack([[2, 1], [1, 2]], [[-1, 3], [-3, -3]]).x
    array([[0.5, 0. ],
           [1. , 1. ]])
    """
    began, tol = time.perf_counter(), number(tol, "tol", 0)
    M, q = _stacks(numeric(M, "M"), numeric(q, "q"))
    V = cone_of(cone, q.shape[1], "the length of each row of q")
    x, s, iterations = np.zeros(q.shape), np.zeros(q.shape), np.zeros(len(q), dtype=np.intp)
    success, cones = np.zeros(len(q), dtype=bool), Cones(V)
    with np.errstate(all="ignore"):
        for steps in [active_sets] * is_orthant(V) + [interior_points] if V.dim else []:
            for ids in _chunks(np.flatnonzero(~success), V.dim):
                chunk = Chunk(real(M[ids], "M"), real(q[ids], "q"), cones, tol)
                steps(chunk)
                x[ids], s[ids], success[ids] = chunk.x, chunk.s, chunk.solved
                iterations[ids] += chunk.iterations
    status, stragglers = np.empty(len(q), dtype=object), {}
    status[:] = Status.SOLVED
    for i in np.flatnonzero(~success).tolist():
        stragglers[i] = result = solve(LCP(M[i], q[i], V), tol=tol)
        x[i], s[i], status[i], success[i] = result.x, result.s, result.status, result.success
        iterations[i] += result.iterations
    return StackResult(x, s, status, success, iterations, stragglers, time.perf_counter() - began)


def _chunks(ids: Indices, n: int) -> Iterator[Indices]:
    size = max(1, _CHUNK_ENTRIES // (n * n or 1))
    return (ids[start : start + size] for start in range(0, ids.size, size))


def _stacks(M: NDArray[Any], q: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Views of shape (k, n, n) and (k, n), of the types that they came in."""
    if q.ndim == 1 and M.ndim == 3:
        q = np.broadcast_to(q, (len(M), q.size))
    if q.ndim != 2:
        raise ValueError(f"q must have shape (k, n), one row a problem, but has shape {q.shape}")
    k, n = q.shape
    if M.shape not in ((k, n, n), (n, n)):
        raise ValueError(f"M must have shape {(k, n, n)} or {(n, n)} to fit q, not {M.shape}")
    for name, stack in [("M", M if M.ndim == 3 else M[None]), ("q", q)]:
        for ids in _chunks(np.arange(len(stack)), n):
            finite = np.isfinite(real(stack[ids[0] : ids[-1] + 1], name))
            if not finite.all():
                first = ids[finite.reshape(ids.size, -1).all(axis=1).argmin()]
                raise ValueError(f"{name} holds NaN or infinity, first in problem {first}")
    return np.broadcast_to(M, (k, n, n)), q

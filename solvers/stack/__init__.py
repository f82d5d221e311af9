"""`solve_stack`: many small problems of one shape, in the compiled core or in NumPy's arrays."""

from __future__ import annotations

import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jordan import JordanAlgebra
from jordan.arrays import Array, Indices, Mask, real
from solvers.problems import is_orthant
from solvers.result import DEFAULT_TOL, Result
from solvers.stack.active_sets import active_sets
from solvers.stack.chunk import Chunk, Cones
from solvers.stack.in_core import solve_in_core, suits_core
from solvers.stack.interior import interior_points
from solvers.stack.members import Answers, Members
from solvers.support.checks import number
from solvers.support.display import Summarised
from solvers.workspace import Workspace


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
        The whole `Result`, with its message and any certificate, of each problem that is not
        solved. It may also hold solved ones that needed the default method's later attempts.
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
    M: Any,
    q: Any,
    cone: JordanAlgebra | None = None,
    *,
    tol: float = DEFAULT_TOL,
    lower: Any = None,
    upper: Any = None,
    mu: Any = None,
    dimension: int | None = None,
) -> StackResult:
    """Solve many small LCPs, boxed LCPs or friction problems of one shape.

    Problem i is `LCP(M[i], q[i], cone)`. With a bound it is `BoxLCP(M[i], q[i], lower[i],
    upper[i])`, and with `mu` it is `Friction(M[i], q[i], mu[i])`. Any argument may be shared by all
    the problems, as long as one has a row for each. Each problem takes its own steps and gets its
    own status, which promises what that of `solve` does.

    The compiled core takes dense problems over half-lines and second-order cones, without the GIL
    and on several threads. Other dense LCPs advance together in NumPy's arrays. What is left goes
    through a `Workspace`, one problem at a time.

    Parameters
    ----------
    M : array_like or sparse matrix, shape (k, n, n) or (n, n)
        The k matrices, or one matrix that all the problems share. A sparse one stays sparse.
    q : array_like, shape (k, n) or (n,)
        The k constant terms, or one that all the problems share.
    cone : JordanAlgebra, optional
        The algebra of dimension n that all the problems share. The default is the orthant.
    tol : float, default 1e-8
        The relative accuracy to reach, as for `solve`.
    lower : float or array_like, shape (n,), (k, n) or (k, 1), optional
        The lower bounds; 0 if only `upper` is given. For no bound, use -inf.
    upper : float or array_like, shape (n,), (k, n) or (k, 1), optional
        The upper bounds; inf if only `lower` is given.
    mu : float or array_like, shape (contacts,), (k, contacts) or (k, 1), optional
        The coefficients of Coulomb friction.
    dimension : int, optional
        With friction, 2 for contacts in the plane or 3 in space, if the shapes leave that open.

    Returns
    -------
    StackResult
        The points and the statuses, with one row or entry for each problem.

    Raises
    ------
    ValueError
        If the shapes do not fit each other or the cone, the constructor would refuse a problem,
        more than one of a cone, bounds and `mu` is given, or `tol` is not positive and finite.
    TypeError
        If an array holds anything but real numbers, `cone` is not an algebra, or `tol` is not a
        number.

    Examples
    --------
    >>> solve_stack([[2, 1], [1, 2]], [[-1, 3], [-3, -3]]).x
    array([[0.5, 0. ],
           [1. , 1. ]])
    >>> solve_stack([[2]], [-6], upper=[[1], [2], [4]]).x.ravel()
    array([1., 2., 3.])
    """
    began, tol = time.perf_counter(), number(tol, "tol", 0)
    members = Members(M, cone, dimension, {"q": q, "lower": lower, "upper": upper, "mu": mu})
    answers, is_in_bulk = Answers(members), True
    if suits_core(members):
        solve_in_core(members, answers, tol)
    elif is_in_bulk := members.rows.keys() == {"M", "q"}:
        _solve_in_arrays(members, answers, tol)
    workspace = None
    for i in np.flatnonzero(~answers.success).tolist():
        if i not in answers.stragglers:
            workspace = workspace or Workspace(members.problem(i), tol=tol)
            result = workspace.solve(warm=False, **members.own_data(i))
            answers.take(i, result)
            if is_in_bulk or not result.success:
                answers.stragglers[i] = result
    stragglers = dict(sorted(answers.stragglers.items()))
    arrays = answers.x, answers.s, answers.status, answers.success, answers.iterations
    return StackResult(*arrays, stragglers, time.perf_counter() - began)


def _solve_in_arrays(members: Members, answers: Answers, tol: float) -> None:
    V, cones = members.cone, Cones(members.cone)
    M = np.broadcast_to(members.rows["M"], (members.count, V.dim, V.dim))
    q = np.broadcast_to(members.rows["q"], (members.count, V.dim))
    with np.errstate(all="ignore"):
        for steps in [active_sets] * is_orthant(V) + [interior_points] if V.dim else []:
            left = np.flatnonzero(~answers.success)
            for ids in filter(len, (left[each] for each in members.chunks())):
                chunk = Chunk(real(M[ids], "M"), real(q[ids], "q"), cones, tol)
                steps(chunk)
                answers.x[ids], answers.s[ids], answers.success[ids] = (
                    chunk.x,
                    chunk.s,
                    chunk.solved,
                )
                answers.iterations[ids] += chunk.iterations

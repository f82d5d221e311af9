"""`Workspace`: one problem, solved again and again as its data change."""

from __future__ import annotations

from collections.abc import Callable
from threading import RLock
from typing import Any

from solvers.driver import checked_start, new_form, solve_checked
from solvers.kinds import Kind, kind_of
from solvers.linalg.sparse import Analyses
from solvers.methods import method_from
from solvers.options import Options, checked_options
from solvers.problems import Point, Problem
from solvers.problems.updates import updated
from solvers.result import DEFAULT_TOL, UNDECIDED, Result
from solvers.support.checks import number
from solvers.toolkit import Iterate, Method


class Workspace:
    """A problem that is solved again and again as its data change, as in time stepping or a sweep.

    Each solve starts from the last solution, and reuses what the new data leave valid: the analysis
    of a sparse pattern and, in the compiled core, also the scaling, the buffers and often the
    factors. The answer is checked as that of `solve` is. If the start from the last solution leads
    to no verdict, the problem is solved afresh.

    Calls from several threads take turns. To work in parallel, give each thread its own workspace.

    Parameters
    ----------
    problem : LCP, SCHLCP, BoxLCP, ConicProgram, Friction or GlobalFriction
        The first problem. It fixes the cone and the shapes of the data, and is not solved yet.
    method : Method or str, optional
        The method for every solve, as for `solve`.
    tol : float, default 1e-8
        The accuracy of every solve, as for `solve`.

    Raises
    ------
    TypeError
        If an argument has the wrong type.
    ValueError
        If `tol` is not positive and finite, or the method's name is unknown.

    Examples
    --------
    >>> from solvers import LCP
    >>> workspace = Workspace(LCP([[2, 1], [1, 2]], [-1, 3]))
    >>> [workspace.solve(q=[-load, 3]).x.round(6).tolist() for load in (1, 2)]
    [[0.5, 0.0], [1.0, 0.0]]
    """

    def __init__(
        self, problem: Problem, method: Method | str | None = None, *, tol: float = DEFAULT_TOL
    ) -> None:
        self._kind, self._problem = kind_of(problem), problem
        self._method, self._tol = method_from(method), number(tol, "tol", 0)
        self._form = new_form(self._kind, self._method)
        self._analyses: Analyses = {}
        self._last: Point | None = None
        self._lock = RLock()

    @property
    def problem(self) -> Problem:
        """The problem with the latest data."""
        return self._problem

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._problem, self._method, self._tol)

    def __repr__(self) -> str:
        return f"Workspace for {self._problem!r}"

    def solve(
        self,
        *,
        warm: bool = True,
        start: Any = None,
        max_iter: int | None = None,
        time_limit: float | None = None,
        trace: bool = False,
        verbose: bool = False,
        callback: Callable[[Iterate], object] | None = None,
        **data: Any,
    ) -> Result:
        """Replace some of the data, and solve.

        The new data stay for later calls. The other arguments hold for this call only. If an
        argument is refused, the workspace stays as it was.

        Parameters
        ----------
        warm : bool, default True
            Whether to start from the last solution that was found, if there is one.
        start : array_like, tuple, Result or Iterate, optional
            Another point to start from, as for `solve`.
        max_iter : int, optional
            The most main iterations to take.
        time_limit : float, optional
            The most seconds to take.
        trace : bool, default False
            Whether to keep every iterate in `Result.trace`.
        verbose : bool, default False
            Whether to print a line for each iteration.
        callback : callable, optional
            A function that is called with each iterate, as for `solve`.
        **data : array_like or sparse matrix
            New data, by the names that the problem's constructor has for them, such as `q`, `M`,
            `c`, `b`, `upper` or `mu`. Each must have the shape of the old, and is copied. A sparse
            matrix may have another pattern, which is then analysed again.

        Returns
        -------
        Result
            The best point found, with its status, as from `solve`.

        Raises
        ------
        TypeError
            If a name is not among the problem's data, or an argument has the wrong type.
        ValueError
            If a shape has changed, or for any reason that the constructor or `solve` would give.
        """
        options = checked_options(self._tol, max_iter, time_limit, trace, verbose, callback)
        with self._lock:
            problem = updated(self._problem, data) if data else self._problem
            kind = self._kind if "".join(data).islower() else kind_of(problem)
            if start is not None:
                result = self._solved(problem, kind, options, checked_start(problem, kind, start))
            else:
                last = kind.resumed(problem, self._last) if warm and self._last else None
                result = self._solved(problem, kind, options, last)
                if last is not None and result.status in UNDECIDED:
                    result = self._solved(problem, kind, options, None)
            self._problem, self._kind = problem, kind
            if result.success:
                self._last = Point(result.x.copy(), result.s.copy(), result.y.copy())
        return result

    def _solved(
        self, problem: Problem, kind: Kind[Any], options: Options, start: Point | None
    ) -> Result:
        # The form is taken out while it runs, so that a callback that solves here gets its own.
        form, self._form = self._form, None
        if form is None or kind.compiled is None:
            form = new_form(kind, self._method)
        result = solve_checked(problem, kind, self._method, options, start, form, self._analyses)
        self._form = form
        return result


def _restored(problem: Problem, method: Method, tol: float) -> Workspace:
    return Workspace(problem, method, tol=tol)

"""`all_solutions`: a search of the complementary faces, which skips those that are empty.

The points with x, s ≥ 0 that meet the equations form a polyhedron. The search takes one pair after
another, and goes on in the face with xᵢ = 0 and in that with sᵢ = 0. The simplex method shows when
such a face is empty. A face that is left at the end consists of solutions.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jordan.arrays import Array, Mask
from solvers.analysis.tableau import CyclingError, Tableau
from solvers.analysis.uniqueness import has_one_solution
from solvers.driver import solve
from solvers.kinds import kind_of
from solvers.problems import SCHLCP, Point, has_active_sets, with_entries
from solvers.problems.box import BoxLCP, from_pairs
from solvers.result import DEFAULT_TOL
from solvers.support.checks import number
from solvers.support.display import Summarised
from solvers.support.matrices import dense
from solvers.support.memory import require_memory

_FLOATS_AN_ENTRY = 28  # the room that two decimals take


@dataclass(frozen=True, repr=False, eq=False)
class AllSolutions(Summarised):
    """What `all_solutions` returns: the solutions of a problem, one in each row.

    Attributes
    ----------
    x : ndarray
        A row for each isolated solution, and for each vertex of a continuum of them. The rows are
        sorted, and each has passed the check of `solve`.
    s : ndarray
        The s of each row.
    y : ndarray
        The free variables of each row.
    isolated : ndarray of bool
        For each row, whether it is not a part of any continuum that was found.
    complete : bool
        Whether the search was finished, so that no solution is left out.
    message : str
        What was found, and why the search is not complete if it is not.

    Examples
    --------
    >>> from solvers import LCP
    >>> found = all_solutions(LCP([[1, 1], [1, 1]], [-1, -1]))
    >>> found.x, found.continuum
    (array([[0., 1.],
           [1., 0.]]), True)
    """

    x: Array
    s: Array
    y: Array
    isolated: Mask
    complete: bool
    message: str

    @property
    def continuum(self) -> bool:
        """Whether some solutions form a segment, a ray or a larger set."""
        return not self.isolated.all()

    def _summary(self) -> list[tuple[str, str]]:
        shown = np.array2string(self.x, precision=5, threshold=24, max_line_width=200)
        return [("message", self.message), ("x", " ".join(shown.split()))]


def all_solutions(problem: SCHLCP | BoxLCP, *, time_limit: float | None = None) -> AllSolutions:
    """Find every solution of a problem over the orthant, such as every equilibrium of a game.

    The time can grow exponentially with the size, as the number of solutions can. Twenty unknowns
    usually take seconds or less. A problem that is seen to have one solution takes one `solve`. A
    number counts as 0 if a change in the data's twelfth digit could make it so, whatever the units.

    Parameters
    ----------
    problem : LCP, SCHLCP or BoxLCP
        A problem over the orthant, with no weight.
    time_limit : float, optional
        The most seconds to take. The solutions that are found by then are returned.

    Returns
    -------
    AllSolutions
        The isolated solutions, and the vertices of any continuum. A continuum that holds a whole
        line has no vertex, and one point stands for each line.

    Raises
    ------
    TypeError
        If the problem is of another kind.
    ValueError
        If it has another cone or a weight, or `time_limit` is not positive.

    Examples
    --------
    >>> from solvers import LCP
    >>> found = all_solutions(LCP([[-1]], [2]))
    >>> found.x.ravel(), found.complete
    (array([0., 2.]), True)
    """
    if not isinstance(problem, SCHLCP | BoxLCP):
        raise TypeError(
            f"problem must be an LCP, an SCHLCP or a BoxLCP, not {type(problem).__name__}"
        )
    if isinstance(problem, SCHLCP) and not has_active_sets(problem):
        raise ValueError("problem must be over the orthant, and have no weight")
    seconds = np.inf if time_limit in (None, np.inf) else number(time_limit, "time_limit", 0)
    deadline, problem = time.perf_counter() + seconds, with_entries(problem)
    with np.errstate(all="ignore"):
        is_plain = isinstance(problem, BoxLCP) or not problem.free
        if is_plain and has_one_solution(problem):
            result = solve(problem, time_limit=time_limit)
            if result.success:
                return _listed(problem, [(Point(result.x, result.s, result.y), True)], "")
        return _searched(problem, deadline)


def _searched(problem: SCHLCP | BoxLCP, deadline: float) -> AllSolutions:
    pairs = problem.to_schlcp() if isinstance(problem, BoxLCP) else problem
    n, m = pairs.cone.dim, pairs.q.size
    require_memory(_FLOATS_AN_ENTRY * m**2 * (n + 2), "the search for all solutions")
    judge = kind_of(problem).judge(problem, DEFAULT_TOL, None)
    E = np.hstack([dense(pairs.Q), dense(pairs.R)])
    F = dense(pairs.F) if pairs.free else np.zeros((m, 0))
    found, shortfall = dict[bytes, tuple[Point, bool]](), ""
    try:
        for tableau in _solved_bases(Tableau.of(E, F, pairs.q, deadline), n):
            x, s, y = np.split(tableau.point(2 * n + pairs.free), [n, 2 * n])
            key, is_isolated = (np.append(x, s) > 0).tobytes(), not tableau.has_edge
            if key in found:
                found[key] = found[key][0], found[key][1] and is_isolated
                continue
            point = Point(x, s, y)
            point = from_pairs(problem, point) if isinstance(problem, BoxLCP) else point
            if judge.assess(point).error <= DEFAULT_TOL:
                found[key] = point, is_isolated
            else:
                shortfall = "rounding has spoilt a point, which may or may not be a solution"
    except TimeoutError:
        shortfall = "the time limit was reached"
    except CyclingError:
        shortfall = "rounding has stopped the search"
    return _listed(problem, [*found.values()], shortfall)


def _solved_bases(root: Tableau | None, n: int) -> Iterator[Tableau]:
    """Those of each face on which every pair has a 0. Variable n + i is sᵢ."""
    pending = [] if root is None else [(root, np.arange(n))]
    while pending:
        face, undecided = pending.pop()
        if not undecided.size:
            yield from face.bases()
            continue
        z = face.point(2 * n + face.basic.size + face.others.size)  # room for any free variables
        i = int(undecided[(z[undecided] * z[n + undecided]).argmax()])
        pending += [(child, undecided[undecided != i]) for child in _children(face, i, n + i)]


def _children(face: Tableau, first: int, second: int) -> list[Tableau]:
    """A face on which both variables are always 0 lies in the other one, and is left out."""
    one, other = face.without(first), face.without(second)
    if one is None or other is None:
        return [child for child in (one, other) if child is not None]
    if other.is_always_zero(first):
        return [one]
    return [other] if one.is_always_zero(second) else [one, other]


def _listed(
    problem: SCHLCP | BoxLCP, found: list[tuple[Point, bool]], shortfall: str
) -> AllSolutions:
    found = sorted(found, key=lambda each: each[0].x.tolist())
    free = problem.free if isinstance(problem, SCHLCP) else 0
    sizes = problem.q.size - free, problem.q.size - free, free
    x, s, y = (
        np.array([point[k] for point, _ in found]).reshape(len(found), size)
        for k, size in enumerate(sizes)
    )
    isolated = np.array([is_isolated for _, is_isolated in found], dtype=bool)
    counts = f"isolated solutions: {isolated.sum()}"
    if not isolated.all():
        counts += f"; vertices of a continuum of solutions: {(~isolated).sum()}"
    ending = f"there may be more, since {shortfall}" if shortfall else "there are no others"
    return AllSolutions(x, s, y, isolated, not shortfall, f"{counts}; {ending}")

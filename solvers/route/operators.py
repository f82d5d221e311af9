"""The default route for an SCHLCP with operators."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from solvers.judges.complementarity import ComplementarityJudge
from solvers.newton.system import KrylovError
from solvers.problems import with_entries
from solvers.route import complementarity
from solvers.route.conditions import OtherForm
from solvers.route.stages import Route, Stage
from solvers.support.checks import memory_limit
from solvers.toolkit.method import Halt, Run
from solvers.trace import Iterate

LARGEST_FORMED = 3000  # equations: the dense stages then take seconds, or minutes if they all fail
_BYTES_PER_ENTRY = 100  # of the dense stages, which hold a dozen copies of the matrix


def _can_form(search: complementarity.Search) -> bool:
    size = search.judge.problem.q.size
    return size <= LARGEST_FORMED and _BYTES_PER_ENTRY * size**2 <= memory_limit()


def krylov_interior_point(search: complementarity.Search) -> Iterator[Iterate]:
    try:
        yield from complementarity.interior_point(search)
    except KrylovError:
        if not (search.run.settled or _can_form(search)):
            raise


def formed_matrix(search: complementarity.Search) -> Iterator[Iterate]:
    if not _can_form(search):
        raise Halt(
            "no further progress was possible; a proof of infeasibility and the stages for hard "
            "problems need the map's entries, so try it as a matrix"
        )
    return on_entries(complementarity.ROUTE.follow, search.run)


def on_entries(steps: Callable[[Run], Iterator[Iterate]], run: Run) -> Iterator[Iterate]:
    problem = with_entries(run.judge_as(ComplementarityJudge).problem)
    form = OtherForm(run, ComplementarityJudge(problem, run.tol), lambda z: z, lambda z: z)
    return form.reported(steps(form.inner), lambda verdict: verdict)


ROUTE = Route(
    complementarity.Search,
    (
        Stage(complementarity.newton_steps, "speed, from a nearby solution"),
        Stage(krylov_interior_point, "a monotone map that is not ill-conditioned", True),
        Stage(formed_matrix, "any other problem, if it is small enough"),
    ),
)

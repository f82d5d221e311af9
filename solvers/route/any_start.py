"""A feasible method on a problem that has no start for it, through an embedding that has one."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.judge import LEAST_FEASIBILITY
from solvers.newton.complementarity import newton_system
from solvers.prepare.embedding import Embedding, embedded_lcp, embedded_schlcp, usual_gap
from solvers.prepare.equilibration import Equilibration, Scaling
from solvers.problems import LCP, SCHLCP, Point, has_operators, with_entries
from solvers.route.forms import Steps, mapped_back
from solvers.route.model import REGULARISATION
from solvers.route.operators import LARGEST_FORMED
from solvers.toolkit.method import NUMERICAL_TROUBLE, Halt, Run
from solvers.toolkit.path import NoStart
from solvers.trace import Iterate

# Bounds in equilibrated units. The first is small, since rounding grows with the bound; beyond the
# last, too few digits are left for the equations.
_SIZES = 4 * 32.0 ** np.arange(7)
# A monotone problem with a solution in the inner half of the bound has a pressure of 4 or less.
# With a handicap it may rise and fall again, so only rounding ends the wait.
_MONOTONE_PRESSURE, _MOST_PRESSURE = 1e2, 1e14
_EITHER = "infeasible, or not sufficient"
_CLEARLY = 1e-6  # of its terms: a product that is negative by more than rounding
_MARGIN = 10  # by which ε is lowered beyond the forecast, since u is not exactly a multiple of μ


def from_any_start(steps: Steps, problem: SCHLCP, run: Run) -> Iterator[Iterate]:
    try:
        yield from steps(problem, run)
        return
    except NoStart:
        if has_operators(problem) and problem.q.size > LARGEST_FORMED:
            raise
    judge = run.judge_as(ComplementarityJudge)
    if has_operators(problem):
        judge = ComplementarityJudge(with_entries(problem), run.tol)
    standard, scaling = judge.standard, Equilibration(judge.structure).symmetric_sized
    feasible = None if isinstance(standard, LCP) else _on_the_equations(judge, scaling)
    for size in (_SIZES * max(usual_gap(standard, scaling), run.tol) ** 0.5).tolist():
        if isinstance(standard, LCP):
            embedding = embedded_lcp(standard, scaling, size)
        else:
            assert feasible is not None
            embedding = embedded_schlcp(standard, scaling, size, feasible)
        if (yield from _fits(steps, embedding, run)):
            return
    cause = "not sufficient" if run.start and run.is_feasible(run.start) else _EITHER
    raise Halt(
        f"no solution was found within {_SIZES[-1]:.0e} times the data's size, so the problem "
        f"seems to be {cause}; try the default method"
    )


def _on_the_equations(judge: ComplementarityJudge, scaling: Scaling) -> Point:
    e = judge.problem.cone.identity()
    problem = scaling.problem(judge.standard)
    newton = newton_system(problem, REGULARISATION, pivoting=True)
    newton.factor(Point(e, e, np.zeros(problem.free)))
    point = scaling.to_user(Point(*newton.solve(0 * e, problem.q)[:3]))
    if not judge.infeasibility(point) <= LEAST_FEASIBILITY**0.5:
        raise Halt("no point meets the equations; the default method says if they are infeasible")
    return point


def _fits(steps: Steps, embedding: Embedding, run: Run) -> Generator[Iterate, None, bool]:
    """The method's iterates, in the user's terms. Ends early, with False, if the bound binds."""
    judge = run.judge_as(ComplementarityJudge)
    larger = ComplementarityJudge(embedding.problem, run.tol)
    inner = replace(run, judge=larger, start=embedding.start)
    run.is_embedded = True
    aim = max(run.tol, LEAST_FEASIBILITY)

    most, pressure = _MONOTONE_PRESSURE, 0.0
    try:
        for k, state in enumerate(steps(embedding.problem, inner)):
            iterate = mapped_back(state, embedding)
            iterate.quantities = state.quantities | {"embedded": state}
            if not k:
                iterate.quantities["embedding"] = embedding.problem
            miss = judge.infeasibility(iterate.point) * run.tol / aim
            pressure = embedding.pressure(state.point)
            if judge.problem.weight is not None and pressure > _MONOTONE_PRESSURE:
                miss = max(miss, _MARGIN * run.tol)  # xs = ω fakes an s of 0 by a huge x
            iterate.error, pressure = max(state.error, miss), pressure * (miss > run.tol)
            if state.error < miss:
                inner.tol = run.tol * state.error / miss / _MARGIN
            if iterate.error <= run.tol and not run.is_feasible(iterate.point):
                iterate.error, inner.tol = _MARGIN * run.tol, state.error / _MARGIN
            yield iterate
            inner.tol = min(inner.tol, run.tol)
            products = (state.x - embedding.start.x) * (state.s - embedding.start.s)
            if products.sum() < -_CLEARLY * abs(products).sum():
                most = _MOST_PRESSURE
            if pressure > most:
                return False
    except (Halt, *NUMERICAL_TROUBLE):
        run.check_time()
        if not pressure > _MONOTONE_PRESSURE:
            raise
        return False
    return True

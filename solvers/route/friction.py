"""The default route for Coulomb friction. It is not convex, so most stages are for a jammed run."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from itertools import chain, islice

import numpy as np

from jordan.arrays import largest
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.friction import FrictionJudge
from solvers.judges.judge import Verdict
from solvers.prepare.contact_units import first_units, solver_sizes
from solvers.problems import LCP, Point, changed
from solvers.problems.friction import FrictionProblem, slip
from solvers.route.conditions import OtherForm, Steps
from solvers.route.farkas import farkas_steps
from solvers.route.friction_run import FrictionRun
from solvers.route.run_in_units import CLOSE
from solvers.route.stages import Route, Stage, while_gaining
from solvers.support.matrices import scaled as with_scales
from solvers.toolkit.long_step import long_steps
from solvers.toolkit.method import Run
from solvers.trace import Iterate

_MOST_FRICTION = 1e1, 1e3, 1e5  # beyond the last, μ² leaves the normal parts under six digits
_BUDGET = 500  # iterations for each late stage, some 25 times what a run with no jam takes
_NEARBY = 1e-2  # the error of a start; with more, too many contacts change state for Newton steps
_FIRST_PULL = 0.1  # of W's diagonal, which is about 1 in these units
_GAIN = 0.1  # of Coulomb's error: how well a nearby problem is worth solving


def refuse(steps: Steps, problem: FrictionProblem, run: Run) -> Iterator[Iterate]:
    raise ValueError(
        "method needs a linear problem, and Coulomb's law is not one; use the default method or "
        "Mehrotra, or solve the convex problem.relaxation()"
    )


def lower_friction(scaled: FrictionRun) -> Iterator[Iterate]:
    """A contact that sticks or is open with a smaller μ does the same with its own."""
    run, problem = scaled.run, scaled.problem
    first = Route(
        _first_run, (Stage(friction_newton_steps, ""), Stage(friction_interior_point, ""))
    )
    for most in _MOST_FRICTION:
        if run.settled or largest(problem.mu) < _MOST_FRICTION[0] * most:
            return
        judge = FrictionJudge(changed(problem, mu=np.minimum(problem.mu, most)), run.tol)
        form = OtherForm(run, judge, lambda point: point, lambda point: point)
        yield from form.reported(first.follow(form.inner))


def friction_newton_steps(scaled: FrictionRun) -> Iterator[Iterate]:
    run = scaled.run
    start = scaled.known(run.start or run.judge.origin())
    first = scaled.assessed(start, "start")
    if not run.start:
        steps = scaled.all_stuck()
    else:
        steps = scaled.semismooth(start, patience=1) if first.error < _NEARBY else iter(())
    return _resolved(scaled, chain([first], steps))


def friction_interior_point(scaled: FrictionRun) -> Iterator[Iterate]:
    return _resolved(scaled, scaled.interior_point(scaled.run.start))


def penetration(scaled: FrictionRun) -> Iterator[Iterate]:
    """Looks for a proof that no impulses in the cones give u_N ≥ 0 at every contact."""
    run, problem = scaled.run, scaled.problem
    relaxed, n = problem.relaxation(), problem.size
    rows = np.arange(relaxed.q.size)
    kept = 1.0 * ((rows % problem.dimension == 0) | (rows >= n))
    matrices = {
        name: getattr(relaxed, name) for name in ("M" if isinstance(relaxed, LCP) else "QF")
    }
    cut = {name: with_scales(A, kept, np.ones(A.shape[1])) for name, A in matrices.items()}
    moved = run.judge_as(FrictionJudge).frame
    judge = ComplementarityJudge(changed(relaxed, q=kept * relaxed.q, **cut), run.tol, moved)

    def to_user(point: Point) -> Point:
        r = problem.scales * point.x
        return Point(r, problem.image(r, point.y)[:n], point.y)

    def proof(verdict: Verdict) -> Verdict | None:
        ray = judge.farkas_ray(kept * verdict[1])
        return None if ray is None else (verdict[0], np.where(rows < n, ray, -ray))

    form = OtherForm(run, judge, to_user, lambda point: point)
    return form.reported(farkas_steps(form.inner), proof)


def further_jumps(scaled: FrictionRun) -> Iterator[Iterate]:
    scaled.jumps = _BUDGET
    return _resolved(scaled, islice(scaled.interior_point(), _BUDGET))


def proximal_steps(scaled: FrictionRun) -> Iterator[Iterate]:
    def steps() -> Iterator[Iterate]:
        point, pull = _best_point(scaled), _FIRST_PULL
        for _ in range(_BUDGET):
            with scaled.newton.set_to(pull, point.x):
                found, solved = yield from _nearby(scaled, point, "proximal point")
            point, pull = (found, pull / 3) if solved else (point, 5 * pull)
            yield from _finish(scaled, point)

    return _resolved(scaled, islice(steps(), _BUDGET))


def fixed_point(scaled: FrictionRun) -> Iterator[Iterate]:
    def steps() -> Iterator[Iterate]:
        point = _best_point(scaled)
        for _ in range(_BUDGET):
            with scaled.newton.set_to(speeds=slip(point.s, scaled.problem.dimension)):
                point, _ = yield from _nearby(scaled, point, "fixed point")
            found, _ = yield from _nearby(scaled, point, "interior point")
            yield from _finish(scaled, found)

    return _resolved(scaled, islice(steps(), _BUDGET))


def _resolved(scaled: FrictionRun, steps: Iterator[Iterate]) -> Iterator[Iterate]:
    return while_gaining(scaled.resolved(steps), scaled.run, _GAIN, patience=1)


def _best_point(scaled: FrictionRun) -> Point:
    return scaled.known(scaled.best.point if scaled.best else scaled.run.judge.origin())


def _nearby(
    scaled: FrictionRun, point: Point, kind: str
) -> Generator[Iterate, None, tuple[Point, bool]]:
    """Steps from near the point, on the problem that the system is set to; and if they solve it."""
    before, jams = scaled.assessed(scaled.recentred(point, 0.0), kind).error, 0
    for state in islice(long_steps(scaled.newton, scaled.recentred(point, before**2)), 1, None):
        point, (x, s, _) = state.point, state.point
        yield (iterate := scaled.assessed(point, kind, state.step))
        error = max(largest(state.residual), largest(x - scaled.V.project(x - s)))
        if error < max(_GAIN * iterate.error, CLOSE * before if kind != "interior point" else 0):
            return point, True
        jams += (state.step or 0.0) < _GAIN and scaled.newton.speeds is None
        if jams > 1:
            break
    return point, False


def _finish(scaled: FrictionRun, point: Point) -> Iterator[Iterate]:
    if scaled.assessed(point, "").error < CLOSE**2:
        yield from scaled.semismooth(point, patience=0, gain=0.2)


def _first_run(run: Run) -> FrictionRun:
    judge = run.judge_as(FrictionJudge)
    return FrictionRun(run, first_units(judge.problem, solver_sizes(judge.problem, judge.sizes)))


ROUTE = Route(
    _first_run,
    (
        Stage(lower_friction, "a huge μ, which stands for no slip", interior_point=True),
        Stage(
            friction_newton_steps, "speed, from the last time step or where every contact sticks"
        ),
        Stage(friction_interior_point, "nearly every problem", interior_point=True),
        Stage(penetration, "bodies that no impulses can keep apart"),
        Stage(further_jumps, "a large μ, which folds the central path many times"),
        Stage(proximal_steps, "a fold that no jump passes"),
        Stage(fixed_point, "a path that leads away from every solution"),
    ),
)

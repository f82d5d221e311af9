"""Mehrotra's iteration on a conic program: in the homogeneous embedding, and without it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Mask, largest
from jordan.blas import dot
from solvers.matrices import row_peaks
from solvers.methods.base import Halt, Run
from solvers.methods.long_step import long_steps
from solvers.methods.neighbourhoods import describe_centrality
from solvers.methods.semismooth import semismooth_steps
from solvers.methods.start import pushed_inside
from solvers.newton.embedding import Embedding
from solvers.newton.program import ProgramSystem
from solvers.posing import Posed
from solvers.problems import Point
from solvers.program_verdict import ProgramJudge
from solvers.programs import ConicProgram, half_lines
from solvers.result import Status
from solvers.trace import Iterate
from solvers.units import or_one

_NEAR = 1e-3  # an error at which a point shows which blocks are slack
_MOST_POSINGS = 6  # loose blocks come back in steps of 1e4 or more
_FINISH_FROM = 100  # times tol: the first iterate that the judge might accept
_FINISH_GAIN = 0.3  # a Newton step that gains less than this is not converging
_MOST_FINISH_STEPS = 8  # from √tol, quadratic convergence needs two
_PROJECTED = 1e-14  # a change this small keeps a block in the cone, as `contains` sees it
_LARGEST_FINISHED = (
    2000  # equations; in larger programs the finish costs more than it tends to give
)


class Candidate(NamedTuple):
    """An iterate as a solution, and, once κ has outgrown τ, as a ray."""

    iterate: Iterate
    ray: Point | None
    tau: float


def program_stages(run: Run) -> Iterator[Iterator[Iterate]]:
    """The embedding first, since it is the fastest and it finds rays.

    Where the optimum is not attained, τ and κ both vanish and the embedding loses accuracy. The
    plain conditions, from a start far out, do better there.
    """
    judge: ProgramJudge = run.judge
    aside, tried = judge.loose.first, []
    while True:
        posed = Posed(judge.problem, aside) if aside.any() else judge.posed
        system = ProgramSystem(posed.program, run.analyses)
        candidates = embedded_steps(posed, system, run, run.start, _Finish(posed, system, run))
        polyhedral = system.algebra.blocks.widest <= 1  # then an optimum is always attained
        watch = _Relaxation(judge, posed)
        yield _judged(run, watch(candidates if polyhedral else _until_ill_posed(candidates)), aside)
        tried.append(aside)
        if not watch.broken.any() or len(tried) == 1:
            kept = posed, system, candidates
        aside = watch.revised()
        if len(tried) == _MOST_POSINGS or any(np.array_equal(aside, old) for old in tried):
            break
    posed, system, candidates = kept
    yield _plain_steps(posed, system, run, 1e3)
    yield _judged(run, candidates, posed.aside)
    run.review()
    if run.error > 1e-4:
        yield _steps_without_loose_bounds(run)
        yield _feasibility_steps(run, None, posed.aside)
        if judge.problem.P is not None:
            yield _judged(run, _recession_steps(judge.problem, run), posed.aside)
    yield _plain_steps(posed, system, run, 1e5)
    yield _plain_steps(posed, system, run, 10.0)


class _Relaxation:
    """Watches a run for signs that the wrong blocks were set aside."""

    def __init__(self, judge: ProgramJudge, posed: Posed) -> None:
        self._judge, self._aside = judge, posed.aside
        self.broken = np.zeros_like(posed.aside)
        self._best: Iterate | None = None

    def __call__(self, candidates: Iterator[Candidate]) -> Iterator[Candidate]:
        program, m = self._judge.problem, self._judge.problem.equalities
        for candidate in candidates:
            yield candidate
            iterate, ray, tau = candidate
            if iterate.error < (_NEAR if self._best is None else self._best.error):
                self._best = iterate
            if self._aside.any() and (iterate.error < _NEAR or (ray and tau < _NEAR)):
                lack = np.r_[np.zeros(m), program.cone.project(-iterate.s[m:] * self._aside[m:])]
                self.broken = program._peak(lack) > 0
                if ray:
                    self.broken &= ~self._judge.loose.unbounding
                if self.broken.any() and not ray:
                    return
        if ray:  # it may pass a block only far beyond the last point
            growth = program.cone.project((program.A @ ray.x * self._aside)[m:])
            self.broken = np.r_[np.zeros(m), program.cone.blocks.peak(growth)] > 0
            self.broken &= ~self._judge.loose.unbounding

    def revised(self) -> Mask:
        if self.broken.any():
            return self._judge.loose.without(self._aside, self.broken)
        if (best := self._best) is None:
            return self._aside
        return self._aside | self._judge.idle_blocks(Point(best.x, best.s, best.y))


def embedded_steps(
    posed: Posed,
    system: ProgramSystem,
    run: Run,
    start: Point | None = None,
    finish: _Finish | None = None,
) -> Iterator[Candidate]:
    V, newton = system.algebra, Embedding(system)
    point = _multiple_of_the_identity(posed, 1.0)
    if any(part.algebra.rank > 2 * part.algebra.blocks.count for part in V.parts):
        # A matrix slack sums many terms, so it tends to be far larger than any one of them.
        point = point._replace(s=100 * point.s)
    if start is not None:
        point = pushed_inside(V, posed.from_user(start), newton.residual)
    for point, residual, _, step, _ in long_steps(newton, point):  # noqa: B020
        tau, kappa = point.x[0], point.s[0]
        user = posed.to_user(point, tau)
        iterate = _report(posed, run, point, user, tau, residual, step)
        for closer in finish.steps(iterate, point, tau) if finish else ():
            yield Candidate(closer, None, tau)
        yield Candidate(iterate, posed.rays(user, tau) if kappa > 10 * tau else None, tau)


class _Finish:
    """Unless a program is linear, an interior point with a gap of ε can be √ε from the solution.

    Semismooth Newton steps, from the first iterates that are nearly solved, close that distance.
    """

    def __init__(self, posed: Posed, system: ProgramSystem, run: Run) -> None:
        self._posed, self._system, self._run = posed, system, run
        # Over the orthant only degenerate points are that far off, and there the steps often fail.
        self._curved = system.algebra.blocks.widest > 1
        orders = [1, 2] if self._curved else [] if system.program.P is None else [1]
        self._orders = orders if system.q.size <= _LARGEST_FINISHED else []  # one for each try

    def steps(self, iterate: Iterate, point: Point, tau: float) -> Iterator[Iterate]:
        run, near, V = self._run, _FINISH_FROM * self._run.tol, self._system.algebra
        if not (self._orders and iterate.error <= near):
            return
        if max(run.judge.residuals(Point(iterate.x, iterate.s, iterate.y)).values()) > near:
            return
        point, last, spare = Point(*(part / tau for part in point)), np.inf, self._curved
        point.x[0], point.s[0] = 0.0, 1.0  # the row that holds τ and κ is idle here
        for pair, residual in islice(
            semismooth_steps(self._system, point, order=self._orders.pop(0)), _MOST_FINISH_STEPS
        ):
            if not (error := largest(residual)) < max(_FINISH_GAIN * last, run.tol):
                if not spare:
                    return
                spare = False  # where the multipliers are not unique, one step may go far sideways
            if last < np.inf:
                miss = residual[-V.dim :]  # where b is 0, the projection's rounding shows
                s = pair.s + miss * (V.blocks.peak(miss) <= _PROJECTED * V.blocks.peak(pair.s))
                user = self._posed.to_user(pair := pair._replace(s=s), 1.0)
                found = _report(self._posed, run, pair, user, 1.0, residual, 1.0)
                yield replace(found, kind="semismooth Newton")
            elif error <= near:  # it is close enough already, so little effort is due
                self._orders, spare = [], False
            last = error


def feasibility_steps(
    program: ConicProgram, run: Run, aside: Mask | None = None
) -> Iterator[Candidate]:
    """The embedding of the program with no objective, which has the cleanest rays."""
    posed = Posed(program._with(c=0 * program.c, P=None), aside)
    for candidate in embedded_steps(posed, ProgramSystem(posed.program), run):
        iterate = candidate.iterate
        iterate.quantities["feasibility"] = iterate.error
        iterate.kind, iterate.error = "feasibility", np.inf
        yield candidate


def _recession_steps(program: ConicProgram, run: Run) -> Iterator[Candidate]:
    """The embedding brings Px to 0 only like √τ, so here it is a constraint on the ray."""
    A = sparse.vstack([sparse.csr_array(program.P), sparse.csr_array(program.A)], "csr")
    equalities, origin = program.c.size + program.equalities, run.judge.origin()
    posed = Posed(program._with(A=A, b=np.zeros(A.shape[0]), equalities=equalities, P=None))
    for found, ray, tau in embedded_steps(posed, ProgramSystem(posed.program), run):
        iterate = Iterate(origin.x, origin.s, origin.y, found.mu, "recession", step=found.step)
        yield Candidate(iterate, ray and origin._replace(x=ray.x), tau)
        if found.error < 1e-10:
            return


def _multiple_of_the_identity(posed: Posed, size: float) -> Point:
    program = posed.program
    e = size * program.cone.identity()
    return Point(e, e.copy(), np.zeros(program.c.size + program.equalities))


def _report(
    posed: Posed,
    run: Run,
    point: Point,
    user: Point,
    tau: float,
    residual: Array,
    step: float | None,
) -> Iterate:
    V, c = posed.program.cone, posed.program.c
    gap, value = dot(point.x, point.s) / tau**2, dot(c, point.y[: c.size]) / tau
    error = max(largest(residual) / tau, gap / max(1.0, abs(value)))
    mu, kind = posed.objective_unit * gap / V.rank, "start" if step is None else "interior point"
    y = user.y / tau if posed.has_objective else np.zeros(user.y.size)  # 0 is then exact
    iterate = Iterate(user.x / tau, user.s / tau, y, mu, kind, error, step)
    if run.tracing:
        root = np.sqrt(posed.objective_unit) / tau
        describe_centrality(iterate, V, Point(root * point.x, root * point.s, point.y))
    return iterate


def _plain_steps(posed: Posed, system: ProgramSystem, run: Run, size: float) -> Iterator[Iterate]:
    system.level, finish = ProgramSystem.level, _Finish(posed, system, run)
    for point, residual, _, step, _ in long_steps(system, _multiple_of_the_identity(posed, size)):
        iterate = _report(posed, run, point, posed.to_user(point, 1.0), 1.0, residual, step)
        yield from finish.steps(iterate, point, 1.0)
        yield iterate


def _until_ill_posed(candidates: Iterator[Candidate]) -> Iterator[Candidate]:
    """Near a solution τ settles, so the sign is a τ that keeps falling while the error is small."""
    last, falls = 1.0, 0
    for candidate in candidates:
        yield candidate
        if candidate.iterate.kind == "semismooth Newton":
            continue
        near = candidate.iterate.error < 1e-3 and candidate.ray is None
        last, falls = candidate.tau, falls + 1 if near and candidate.tau < 0.9 * last else 0
        if falls == 4:
            return


def _judged(run: Run, candidates: Iterator[Candidate], aside: Mask) -> Iterator[Iterate]:
    judge: ProgramJudge = run.judge
    for iterate, ray, _ in candidates:
        if ray and (proof := judge.infeasibility_ray(ray.y)) is not None:
            run.verdict = Status.INFEASIBLE, proof
        yield iterate
        if ray and (proof := judge.improving_ray(ray.x)) is not None:
            yield from _feasibility_steps(run, proof, aside)
            raise Halt("the program is unbounded if it is feasible, but that could not be decided")


def _feasibility_steps(run: Run, improving: Array | None, aside: Mask) -> Iterator[Iterate]:
    """An improving ray makes a program unbounded only if the program is feasible."""
    judge: ProgramJudge = run.judge
    for iterate, ray, _ in feasibility_steps(judge.problem, run, aside):
        point = Point(iterate.x, iterate.s, iterate.y)
        if judge.primal_error(point) <= run.tol and judge.in_cone(point):
            if improving is None:
                return
            run.verdict = Status.UNBOUNDED, improving
        elif ray and (proof := judge.infeasibility_ray(ray.y)) is not None:
            run.verdict = Status.INFEASIBLE, proof
        yield iterate


def _steps_without_loose_bounds(run: Run) -> Iterator[Iterate]:
    """Huge bounds drown a small conflict between the other rows. A ray for those is one for all."""
    judge: ProgramJudge = run.judge
    program, origin = judge.problem, judge.origin()
    distance = program.b / or_one(row_peaks(program.A))
    slack = (distance > 0) & np.r_[
        np.zeros(program.equalities, dtype=bool), half_lines(program.cone)
    ]
    loose = slack & (distance > 1e4 * largest(distance[~slack]))
    if not loose.any() or not distance[~slack].any():
        return
    for found, ray, _ in feasibility_steps(program, run, loose):
        if ray and (proof := judge.infeasibility_ray(ray.y)) is not None:
            run.verdict = Status.INFEASIBLE, proof
        elif found.feasibility < 1e-12:
            return
        yield Iterate(origin.x, origin.s, origin.y, found.mu, found.kind, step=found.step)

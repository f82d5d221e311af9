"""The default route for a conic program."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from scipy import sparse

from jordan.arrays import Array, Mask
from solvers.judges.program import ProgramJudge
from solvers.prepare.centred_program import CentredProgram
from solvers.prepare.loose_blocks import LooseBlocks
from solvers.prepare.prepared_program import PreparedProgram
from solvers.problems import Point, changed
from solvers.result import Status
from solvers.route.conditions import OtherForm, through_conditions
from solvers.route.dual_scaling import dual_scaling_steps, suits_dual_scaling
from solvers.route.embedded import CONVERGED, FEASIBLE, MOST_ORIGINS, Candidate, ProgramRun
from solvers.route.feasibility import without_objective
from solvers.route.pivoting import LARGEST_PIVOTED
from solvers.route.scaled_run import ScaledRun
from solvers.route.stages import Route, Stage
from solvers.support.matrices import nonzeros
from solvers.toolkit.method import NUMERICAL_TROUBLE, Halt, Run
from solvers.trace import Iterate

_WORTH_PRESOLVING = 8000  # entries of A; with fewer, presolve takes longer than it saves
_MOST_TRIES = 4  # points that the judge may refuse, each with a smaller gap
_NEAR = 1e-3  # an error at which a point shows which blocks are slack, and whether τ settles
_FALLS, _FALL = 4, 0.9  # τ that falls this often in a row, by this factor, is not settling
_GAIN = 0.1  # a step that leaves more of the error than this has met rounding
_RESTART_STEPS = 10  # from so near a solution, four or five are usual
_MOST_RELAXATIONS = 6  # loose blocks come back in steps of 1e4 or more
_PLAIN_START = 1e3  # an infeasible start converges best from beyond the solution
_OTHER_START = 100  # a factor that changes which of the residuals is the last to fall


class Search:
    main: ProgramRun  # the embedding's last run that broke no block set aside

    def __init__(self, run: Run, exact: bool = False) -> None:
        """`exact` asks for a point that is complementary entry by entry, whatever it costs."""
        self.run, self.judge, self.exact = run, run.judge_as(ProgramJudge), exact
        self.centred = CentredProgram(self.judge.structure)
        program = self.judge.problem
        # Where the equalities alone may fix x, presolve gives it exactly.
        worth = nonzeros(program.A) >= _WORTH_PRESOLVING or program.equalities >= program.c.size > 0
        self.presolve = None if run.start else worth

    def prepared(self, aside: Mask) -> PreparedProgram:
        return self.centred.prepared(aside, self.presolve)

    def judged(self, candidates: Iterator[Candidate], aside: Mask) -> Iterator[Iterate]:
        for iterate, ray, _ in candidates:
            if ray and (proof := self.judge.infeasibility_ray(ray.y)) is not None:
                self.run.verdict = Status.INFEASIBLE, proof
            yield iterate
            if ray and (proof := self.judge.improving_ray(ray.x)) is not None:
                yield from self.feasible_point(proof, aside)
                raise Halt(
                    "the program is unbounded if it is feasible, but that could not be decided"
                )

    def users_origin(self) -> CentredProgram | None:
        """Constants that were moved may conflict by their rounding. From afar, that is too small to
        turn a run aside, and its end is then an origin from which they agree.
        """
        return self.judge.frame and self.centred.about(-self.judge.frame.origin.x)

    def _without_objective(self, aside: Mask) -> Iterator[Candidate]:
        yield from without_objective(self.centred, self.run, aside, presolve=True)
        if far := self.users_origin():
            yield from without_objective(far, self.run, far.loose.first, presolve=True)

    def feasible_point(self, improving: Array | None, aside: Mask) -> Iterator[Iterate]:
        """An improving ray makes a program unbounded only if the program is feasible."""
        judge, run = self.judge, self.run
        feasible, least = None, np.inf
        for iterate, ray, _ in self._without_objective(aside):
            error, strict_error = judge.primal_errors(iterate.point)
            if error <= run.tol and judge.in_cone(iterate.point):
                # A point to report has no scale of its own, so it goes on while it gains.
                gains = improving is not None and FEASIBLE < strict_error < _GAIN * least
                if strict_error < least:
                    feasible, least = iterate, strict_error
                if least <= run.tol and not gains:
                    break
            if ray and (proof := judge.infeasibility_ray(ray.y)) is not None:
                run.verdict = Status.INFEASIBLE, proof
            yield iterate
        if feasible is not None and improving is not None:
            run.verdict = Status.UNBOUNDED, improving
            yield replace(feasible)


def levelled_blocks(search: Search) -> Iterator[Iterate]:
    if (levelled := search.judge.levelled) is not None:
        form = OtherForm(search.run, levelled.judge, levelled.to_user, levelled.from_user)
        route = Route(partial(Search, exact=search.exact), ROUTE.stages)
        yield from form.reported(route.follow(form.inner, True), levelled.verdict)


def dual_scaling(search: Search) -> Iterator[Iterate]:
    run, prepared = search.run, search.prepared(search.centred.loose.first)
    if not (run.start or search.exact) and suits_dual_scaling(prepared.program):
        tries = 0
        with suppress(*NUMERICAL_TROUBLE):
            for iterate in dual_scaling_steps(prepared, run.tol):
                yield iterate
                tries += iterate.error <= run.tol
                if tries > _MOST_TRIES:
                    return


def embedding(search: Search) -> Iterator[Iterate]:
    """Where the constants are too large for a run's digits, the next has its end as the origin."""
    for _ in range(MOST_ORIGINS):
        best = yield from _relaxations(search)
        if not (search.run.unresolved and best.error < CONVERGED):
            return
        if not search.judge.is_far_from_origin(best.point):
            if best.error < search.run.tol < search.run.error:
                yield from _restarted(search, best.point)
            return
        search.centred = search.centred.at(best.point)


def _restarted(search: Search, point: Point) -> Iterator[Iterate]:
    """The last steps of a run lose digits to its badly centred blocks. A restart centres them."""
    prepared = search.centred.prepared(search.main.prepared.aside, None)
    for candidate in islice(ProgramRun(prepared, search.run).embedded(point), _RESTART_STEPS):
        yield candidate.iterate


def embedding_from_afar(search: Search) -> Iterator[Iterate]:
    if far := search.users_origin():
        search.centred = far
        yield from embedding(search)


def _relaxations(search: Search) -> Generator[Iterate, None, Iterate]:
    """Run again while a run shows that other blocks should have been set aside.

    Returns the last run's best iterate.
    """
    judge, loose = search.judge, search.centred.loose
    aside, tried = loose.first, list[Mask]()
    while len(tried) < _MOST_RELAXATIONS and not any((aside == old).all() for old in tried):
        prepared = search.prepared(aside)
        main, seen = ProgramRun(prepared, search.run, exact=search.exact), list[Candidate]()
        yield from search.judged(_while_promising(loose, main, search.run.start, seen), aside)
        last, best = seen
        if last.ray:
            bounding = aside & ~judge.structure.is_no_bound
            broken = loose.broken(bounding, -(judge.problem.A @ last.ray.x))
        else:
            broken = loose.broken(aside, last.iterate.s) & (last.iterate.error < _NEAR)
        if not (broken.any() and tried):
            search.main = main
        tried.append(aside)
        if search.run.settled and not (broken.any() and search.run.unresolved):
            break
        if broken.any():
            aside = loose.without(aside, broken)
        elif best.iterate.error < _NEAR:
            aside = aside | loose.idle_at(best.iterate.s, judge.load(best.iterate.point))
    return best.iterate


def _while_promising(
    loose: LooseBlocks, main: ProgramRun, start: Point | None, seen: list[Candidate]
) -> Iterator[Candidate]:
    """Until a block set aside is broken, or τ keeps falling though the error is small.

    That is the sign of an optimum which is not attained. `seen` gets the last and the best.
    """
    aside, last, falls = main.prepared.aside, 1.0, 0
    for candidate in main.embedded(start):
        yield candidate
        iterate, ray, tau = candidate
        seen[:] = candidate, min([*seen[1:], candidate], key=lambda each: each.iterate.error)
        near = iterate.error < _NEAR and ray is None
        if iterate.kind != "semismooth Newton":
            last, falls = tau, falls + 1 if near and main.is_curved and tau < _FALL * last else 0
        if falls == _FALLS or (near and aside.any() and loose.broken(aside, iterate.s).any()):
            return


def plain_conditions(search: Search) -> Iterator[Iterate]:
    return search.main.plain(_PLAIN_START)


def constraints_alone(search: Search) -> Iterator[Iterate]:
    return search.feasible_point(None, search.main.prepared.aside)


def recession(search: Search) -> Iterator[Iterate]:
    """The embedding brings Px to 0 only like √τ, so here it is a constraint on the ray."""
    program, origin = search.judge.problem, search.judge.origin()
    if program.P is None:
        return
    A = sparse.vstack([sparse.csr_array(program.P), sparse.csr_array(program.A)], "csr")
    equalities = program.c.size + program.equalities
    cone = PreparedProgram(
        changed(program, A=A, b=np.zeros(A.shape[0]), equalities=equalities, P=None)
    )
    for found, ray, tau in ProgramRun(cone, search.run, is_main=False).embedded(None):
        iterate = Iterate(*origin, found.mu, "recession", step=found.step)
        candidate = Candidate(iterate, ray and Point(ray.x, origin.s, origin.y), tau)
        yield from search.judged(iter([candidate]), search.main.prepared.aside)
        if found.error < FEASIBLE:
            return


def plain_from_further_out(search: Search) -> Iterator[Iterate]:
    return search.main.plain(_PLAIN_START * _OTHER_START)


def plain_from_further_in(search: Search) -> Iterator[Iterate]:
    return search.main.plain(_PLAIN_START / _OTHER_START)


def whole_conditions(search: Search) -> Iterator[Iterate]:
    def steps(_: object, run: Run) -> Iterator[Iterate]:
        scaled = ScaledRun(run, run.scaling.symmetric_sized)
        return scaled.resolved(scaled.interior_point(run.start))

    program = search.judge.problem
    if program.c.size + program.b.size <= LARGEST_PIVOTED:
        yield from through_conditions(steps, program, search.run)


ROUTE = Route(
    Search,
    (
        Stage(levelled_blocks, "a matrix block whose rows differ in their units", True),
        Stage(dual_scaling, "speed, on a large and sparse matrix block"),
        Stage(embedding, "nearly every program", True),
        Stage(embedding_from_afar, "a far origin, and no interior but for rounding", True),
        Stage(plain_conditions, "an optimum that is not attained, where τ and κ both vanish", True),
        Stage(constraints_alone, "an infeasible program whose objective blurs the ray", True),
        Stage(recession, "an unbounded quadratic program", True),
        Stage(plain_from_further_out, "an optimum that is approached only very far out", True),
        Stage(
            plain_from_further_in, "data so ill-scaled that a far start drowns in rounding", True
        ),
        Stage(whole_conditions, "a small program whose rows need a scaling of their own"),
    ),
)

"""The model of an equilibrated SCHLCP."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np
from scipy import sparse

from jordan.arrays import Array, largest
from solvers.judges.complementarity import ComplementarityJudge
from solvers.newton.complementarity import newton_system
from solvers.newton.system import Direction, NewtonSystem
from solvers.prepare.equilibration import Equilibration, Scaling
from solvers.prepare.probed_scaling import equilibration_of
from solvers.prepare.unmixing import unmixed
from solvers.problems import LCP, SCHLCP, Point, changed, has_active_sets, has_operators, left_side
from solvers.problems.complementarity import is_central
from solvers.route.active_set import (
    FIRST_STEPS,
    ORTHANT,
    active_set_steps,
    basic_flops,
    basic_in,
    horizontal_basic,
    least_diagonal,
)
from solvers.route.attempt import Context, Suspect
from solvers.route.model import REGULARISATION, PairModel, pair_error
from solvers.route.start import start_sizes
from solvers.structure.complementarity import Structure
from solvers.structure.transform import Chain, Transform
from solvers.support.matrices import is_dense
from solvers.toolkit.centres import pushed_inside
from solvers.toolkit.neighbourhoods import describe_centrality
from solvers.toolkit.predictor_corrector import State
from solvers.toolkit.weighted import weighted_steps
from solvers.trace import Iterate

_FRONT_PATIENCE = 2  # steps without a gain, in which a front may overshoot and come back
_FRONT_STEPS = 40  # about as many factorisations as two interior-point runs take


class ComplementarityModel(PairModel):
    """`source` is the judge's standard form, or what the transforms `before` have made of it."""

    def __init__(
        self,
        context: Context[ComplementarityJudge],
        source: SCHLCP,
        scaling: Scaling,
        *before: Transform,
        pivoting: bool,
    ) -> None:
        self.context, self.scaling, self._pivoting = context, scaling, pivoting
        self.problem, self._transform = scaling.problem(source), Chain(*before, scaling)
        self.weight = self.problem.weight
        if isinstance(self.problem, LCP):
            self.basic_flops = basic_flops(self.problem.M)

    @cached_property
    def newton(self) -> NewtonSystem:
        return self._system(self.problem)

    def _system(self, problem: SCHLCP) -> NewtonSystem:
        analyses = self.context.analyses
        return newton_system(problem, REGULARISATION, pivoting=self._pivoting, analyses=analyses)

    def states(self, point: Point) -> Iterator[State]:
        if is_central(self.problem.cone, self.weight):
            return super().states(point)
        return weighted_steps(self.problem, point)

    def projections(self, point: Point, order: int) -> Iterator[tuple[Point, Array]]:
        """No spectral function of x - s has a general weight as its product."""
        is_spectral = is_central(self.problem.cone, self.weight)
        return super().projections(point, order) if is_spectral else iter(())

    def residual(self, point: Point) -> Array:
        return self.problem.q - left_side(self.problem, *point)

    def from_user(self, point: Point) -> Point:
        return self._transform.from_user(point)

    def to_user(self, point: Point) -> Point:
        return self._transform.to_user(point)

    def iterate(self, point: Point, kind: str, error: float, step: float | None) -> Iterate:
        user, V = self._transform.to_user(point), self.problem.cone
        iterate = Iterate(*user, V.inner(user.x, user.s) / (V.rank or 1), kind, error, step)
        if self.context.tracing:
            describe_centrality(iterate, V, user)
        return iterate

    def start(self, given: Point | None) -> Point:
        if given is not None:
            return pushed_inside(self.problem.cone, self.from_user(given), self.residual)
        return self._centred(1.0, 1.0)

    def larger_start(self, is_jammed: bool) -> Point | None:
        sizes = start_sizes(self.problem, self._system(self.problem), is_jammed)
        return self._centred(*sizes) if max(sizes) > 1 else None

    def _centred(self, x: float, s: float) -> Point:
        e = self.problem.cone.identity()
        return Point(x * e, s * e, np.zeros(self.problem.free))

    def error(self, point: Point, residual: Array) -> float:
        V = self.problem.cone
        if self.weight is None:
            return pair_error(V, point, residual)
        return max(largest(residual), largest(V.product(point.x, point.s) - self.weight))

    def rescaled(self, point: Point) -> ComplementarityModel:
        judge = self.context.judge
        scaling = Scaling.of_sizes(*judge.sizes_at(point))
        return ComplementarityModel(self.context, judge.standard, scaling, pivoting=True)

    def first_steps(self, start: Point | None) -> Iterator[tuple[Point, float]] | None:
        """With an s in several sparse equations, a problem is seldom monotone in any scaling."""
        problem = self.problem
        if not has_active_sets(problem) or has_operators(problem):
            return None
        if isinstance(problem, LCP):
            return islice(self.active_set(start, 1), FIRST_STEPS) if is_dense(problem.M) else None
        if start or problem.free or is_dense(problem.Q):
            return None
        return islice(self.active_set(None, _FRONT_PATIENCE), _FRONT_STEPS)

    def active_set(self, guess: Point | None, patience: int) -> Iterator[tuple[Point, float]]:
        """A sparse problem starts with every x basic, since a flow's front moves faster so."""
        problem = self.problem
        if not has_active_sets(problem) or has_operators(problem):
            return iter(())
        z = np.ones(problem.cone.dim)
        if guess is not None and guess.x.any():
            z = np.subtract(*self.from_user(guess)[:2])
        elif isinstance(problem, LCP) and is_dense(problem.M):
            z = -problem.q
        basic = (
            basic_in(problem.M, problem.q)
            if isinstance(problem, LCP)
            else horizontal_basic(problem)
        )
        return active_set_steps(basic, z, patience, ORTHANT)

    def runaway(self, iterate: Iterate) -> Array | None:
        judge = self.context.judge
        if not isinstance(judge.standard, LCP) or has_operators(judge.standard):
            return None
        u: Array = judge.over_diagonal(iterate.x)
        return u

    def suspects(self, direction: Direction) -> Iterator[Suspect]:
        yield Suspect(*self._transform.to_user(Point(*direction[:3])))
        if isinstance(self.problem, LCP) and not has_operators(self.problem):
            yield Suspect(least_diagonal(self.problem.M))

    def proximal(self, parameter: float, centre: Array) -> NewtonSystem:
        problem = self.problem
        if isinstance(problem, LCP):
            M = problem.M + parameter * sparse.eye_array(centre.size, format="csr")
            return self._system(changed(problem, M=M, q=problem.q - parameter * centre))
        q = problem.q - parameter * (problem.R @ centre)
        return self._system(changed(problem, Q=problem.Q - parameter * problem.R, q=q))


def _equilibration(context: Context[ComplementarityJudge]) -> tuple[Equilibration, Transform]:
    """That of the problem, or of the LCP whose equations it has mixed; and the way to that."""
    own, problem = equilibration_of(context.judge.structure), context.judge.standard
    is_mixed = not (isinstance(problem, LCP) or problem.free or has_operators(problem))
    if is_mixed and (found := unmixed(problem, own.by_rows)) is not None:
        return Equilibration(Structure(found.problem)), found
    return own, Transform()


def first_model(context: Context[ComplementarityJudge]) -> ComplementarityModel:
    of, transform = context.once(_equilibration)
    scaling = of.sized(of.of_matrices(is_first=True))
    return ComplementarityModel(context, of.problem, scaling, transform, pivoting=of.prefers_rows)


def second_model(context: Context[ComplementarityJudge]) -> ComplementarityModel:
    """It does not trust a huge entry of q to be slack, and never unmixes the equations."""
    of = Equilibration(context.judge.structure)
    rows_came_first = context.once(_equilibration)[0].prefers_rows
    scaling = of.sized(of.symmetric if rows_came_first else of.by_rows, trust_slacks=False)
    return ComplementarityModel(context, of.problem, scaling, pivoting=True)

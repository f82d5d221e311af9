"""What a kind of problem supplies, so that start, iteration and polish are written only once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

from jordan import JordanAlgebra
from jordan.arrays import Array, largest
from jordan.blas import dot
from solvers.newton.system import Direction, NewtonSystem
from solvers.prepare.equilibration import Scaling
from solvers.problems import Point
from solvers.route.attempt import Context, Suspect
from solvers.route.semismooth import semismooth_steps
from solvers.toolkit.predictor_corrector import State, predictor_corrector
from solvers.trace import Iterate

REGULARISATION = 1e-13  # keeps a singular M factorable, and is below what refinement can see
CLOSE = 1e-3  # an error at which the natural residual matters
_LOST_DIGITS = 1e-6  # of a point: its rounding then counts as an error of 1e-10, which is checked


def infeasibility(point: Point, residual: Array) -> float:
    """The residual, beside the data or, where the point is far larger, beside its rounding."""
    return largest(residual) / max(1.0, _LOST_DIGITS * max(map(largest, point)))


def pair_error(V: JordanAlgebra, point: Point, residual: Array) -> float:
    """The residual and the gap, and near a solution also the natural residual x - Π(x - s)."""
    x, s, _ = point
    error = max(infeasibility(point, residual), dot(x, s) / max(1.0, largest(x), largest(s)))
    return error if error > CLOSE else max(error, largest(x - V.project(x - s)))


class Polishing(NamedTuple):
    """When semismooth Newton steps are worth a try, and how long they go on."""

    near: float = 1e-5  # the error at the first try
    again: float = CLOSE  # the gain between two tries
    patience: int = 0  # steps in a row that may miss the gain
    gain: float = 0.2
    orders: tuple[int, ...] = (2,) * 7  # of the smoothing; one for each try that there may be


class Model(ABC):
    """A scaled problem. Points are those of `newton`, and errors are beside the scaled data."""

    context: Context[Any]
    weight: Array | None = None
    polishing = Polishing()

    @property
    @abstractmethod
    def newton(self) -> NewtonSystem: ...

    @abstractmethod
    def start(self, given: Point | None) -> Point:
        """An interior point: near the user's, or else centred and as large as the data."""

    @abstractmethod
    def error(self, point: Point, residual: Array) -> float: ...

    @abstractmethod
    def iterate(self, point: Point, kind: str, error: float, step: float | None) -> Iterate:
        """The point in the user's terms."""

    def larger_start(self, is_jammed: bool) -> Point | None:
        """One of the solution's size, if that is far larger than the data."""
        return None

    def states(self, point: Point) -> Iterator[State]:
        return predictor_corrector(self.newton, point, self.weight)

    def projections(self, point: Point, order: int) -> Iterator[tuple[Point, Array]]:
        """The complementary point nearby and then Newton's iterates, with their residuals."""
        return semismooth_steps(self.newton, point, self.weight, order)


class PairModel(Model):
    """That of an SCHLCP, a box or friction, whose x and s are the user's but for a scaling."""

    scaling: Scaling
    basic_kind = "active set"
    basic_flops = 0.0  # of one basis, if they can be foreseen

    @abstractmethod
    def from_user(self, point: Point) -> Point: ...

    @abstractmethod
    def rescaled(self, point: Point) -> PairModel:
        """The model in which each row has size 1 at the user's point."""

    def active_set(self, guess: Point | None, patience: int) -> Iterator[tuple[Point, float]]:
        """Basic points and their errors, from the user's guess or else from the model's own."""
        return iter(())

    def first_steps(self, start: Point | None) -> Iterator[tuple[Point, float]] | None:
        """The few active-set steps that are worth a try at once, if the model has such."""
        return None

    def runaway(self, iterate: Iterate) -> Array | None:
        """An infeasible monotone problem's x runs off along a Farkas ray. This is that guess."""
        return None

    def suspects(self, direction: Direction) -> Iterator[Suspect]:
        """From the last direction of a run that failed."""
        return iter(())

    def proximal(self, parameter: float, centre: Array) -> NewtonSystem:
        """The system of the problem in which s has the further term parameter·(x - centre)."""
        raise NotImplementedError

    def residual(self, point: Point) -> Array:
        return self.newton.residual(point)

    def assessed(self, point: Point, kind: str, step: float | None) -> Iterate:
        return self.iterate(point, kind, self.error(point, self.residual(point)), step)

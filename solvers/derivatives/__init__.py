"""`derivative`: how a solution moves with the problem's data."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from jordan.arrays import Array
from solvers.derivatives.equations import Data, equations_of
from solvers.derivatives.linearised import Linearised
from solvers.problems import SCHLCP, Point, Problem
from solvers.problems.complementarity import with_entries
from solvers.problems.program import ConicProgram
from solvers.problems.updates import arrays_of
from solvers.result import Result
from solvers.support.checks import finite_matrix, finite_vector, number
from solvers.support.display import Summarised

_ANOTHER_PROBLEM = 1e-4  # or 1000 tol: a miss in the equations that no solution of them has
_TIMES_TOL = 1e3  # as much as `solved` allows one row of a program
_MAY_BE_ONE_NUMBER = "lower", "upper", "mu"


class Change(NamedTuple):
    """The rate at which a solution moves, as `Derivative.jvp` returns it.

    Attributes
    ----------
    x : ndarray
        The rate of `Result.x`.
    s : ndarray
        The rate of `Result.s`.
    y : ndarray
        The rate of `Result.y`.
    """

    x: Array
    s: Array
    y: Array


class Derivative(Summarised):
    """The derivative of a solution in the problem's data, as `derivative` returns it.

    Its matrix is factored at the first use, and every later call reuses the factors.

    Parameters
    ----------
    problem : LCP, SCHLCP, BoxLCP, ConicProgram, Friction or GlobalFriction
        As for `derivative`.
    result : Result
        As for `derivative`.
    smoothing : float, default 0
        As for `derivative`.

    Examples
    --------
    With x₁ + x₂ = 1 as the only condition, the solution is not unique.

    >>> from solvers import LCP, solve
    >>> problem = LCP([[1, 1], [1, 1]], [-1, -1])
    >>> Derivative(problem, solve(problem, "mehrotra")).exists
    False
    """

    @np.errstate(all="ignore")
    def __init__(self, problem: Problem, result: Result, *, smoothing: float = 0.0) -> None:
        arrays_of(problem)  # refuses what is no problem
        if not isinstance(result, Result):
            raise TypeError(f"result must be a Result, not {type(result).__name__}")
        if not result.success:
            raise ValueError(f"result must be solved, but its status is {result.status}")
        self._problem, self._smoothing = with_entries(problem), checked_smoothing(smoothing)
        self._arrays, equations = arrays_of(self._problem), equations_of(problem)
        parts = equations.split(*np.zeros((2, 1, equations.size)))
        self._sizes = dict(zip("xsy", (part.size for part in parts), strict=True))
        for name, size in self._sizes.items():
            if (found := getattr(result, name).size) != size:
                raise ValueError(
                    f"result is of another problem: its {name} has length {found}, not {size}"
                )
        solution = Point(result.x[None].copy(), result.s[None].copy(), result.y[None].copy())
        self._linear = Linearised(self._problem, self._arrays, solution, self._smoothing)
        if not self._linear.miss <= max(_ANOTHER_PROBLEM, _TIMES_TOL * result.tol):
            raise ValueError("result is of another problem: it does not meet this one's equations")
        self._point = Point(*(part[0] for part in self._linear.point))

    @property
    def point(self) -> Point:
        """The named tuple (x, s, y) that is differentiated, a solution or a central point."""
        return self._point

    @property
    @np.errstate(all="ignore")
    def is_strictly_complementary(self) -> bool:
        """Whether no pair is on the edge between two states, such as x = s = 0."""
        return self._linear.is_strictly_complementary

    @property
    @np.errstate(all="ignore")
    def is_unique(self) -> bool:
        """Whether the linearised equations have one solution, as they do at an isolated point."""
        return self._linear.is_unique

    @property
    def exists(self) -> bool:
        """Whether both of the above hold. If not, `jvp` and `vjp` give a least-squares answer."""
        return self.is_strictly_complementary and self.is_unique

    @property
    def message(self) -> str:
        """What `exists` says, with the reason."""
        faults = ["strictly complementary"] * (not self.is_strictly_complementary)
        faults += ["unique"] * (not self.is_unique)
        if not faults:
            return "the derivative exists"
        return (
            f"the solution is not {' and not '.join(faults)}, so it has no derivative; this is a "
            "least-squares answer"
        )

    @np.errstate(all="ignore")
    def jvp(self, **changes: Any) -> Change:
        """Find how fast the solution moves as the data change: a Jacobian-vector product.

        Parameters
        ----------
        **changes
            The rate of any of the constructor's arrays, by its name and in its shape, such as
            `q=` or `M=`. A matrix may be dense or sparse. One number may stand for all of `lower`,
            `upper` or `mu`, and for that multiple of the identity in `weight`.

        Returns
        -------
        Change
            The rates of x, s and y.

        Raises
        ------
        TypeError
            If the problem has no array of some name.
        ValueError
            If a change has the wrong shape or is not finite, or its array is None in the problem.
        """
        checked = {name: self._checked(name, value) for name, value in changes.items()}
        return Change(*(part[0] for part in self._linear.forward(checked)))

    def _checked(self, name: str, value: Any) -> Any:
        problem, kind = self._problem, type(self._problem).__name__
        if name not in self._arrays:
            names = ", ".join(self._arrays)
            raise TypeError(f"{name} is not among the arrays of this {kind}: {names}")
        if name == "P" and isinstance(problem, ConicProgram):
            return finite_matrix(value, name, problem.c.size, problem.c.size)
        if (array := self._arrays[name]) is None:
            raise ValueError(f"this {kind} has no {name}, so that cannot change")
        if array.ndim == 2:
            return finite_matrix(value, name, *array.shape)
        if np.ndim(value) == 0 and name == "weight" and isinstance(problem, SCHLCP):
            value = finite_vector(value, name) * problem.cone.identity()
        elif np.ndim(value) == 0 and name in _MAY_BE_ONE_NUMBER:
            value = finite_vector(value, name).repeat(array.size)
        return finite_vector(value, name, array.size)

    @np.errstate(all="ignore")
    def vjp(self, x: Any = None, s: Any = None, y: Any = None) -> dict[str, Any]:
        """Find the gradient in the data of a function of the solution: a vector-Jacobian product.

        Parameters
        ----------
        x : array_like, optional
            The function's gradient in x; by default 0.
        s : array_like, optional
            Its gradient in s; by default 0.
        y : array_like, optional
            Its gradient in y; by default 0.

        Returns
        -------
        dict
            The gradient in each of the problem's arrays, by the constructor's name for it. That of
            a sparse matrix is sparse, with the same pattern. That of a program's P is symmetric.

        Raises
        ------
        ValueError
            If a vector has the wrong length or is not finite.
        """
        parts = [
            np.zeros(size) if value is None else finite_vector(value, name, size)
            for value, (name, size) in zip((x, s, y), self._sizes.items(), strict=True)
        ]
        found: Data = self._linear.backward(Point(*(part[None] for part in parts)))
        return {name: found[name] for name in self._arrays if name in found}

    def _summary(self) -> list[tuple[str, str]]:
        smoothing = [("smoothing", f"{self._smoothing:g}")] if self._smoothing else []
        names = ", ".join(name for name, array in self._arrays.items() if array is not None)
        return [("in", names), *smoothing, ("message", self.message)]


def checked_smoothing(value: Any) -> float:
    if (smoothing := number(value, "smoothing")) < 0:
        raise ValueError(f"smoothing must be 0 or more, not {smoothing:g}")
    return smoothing


def derivative(problem: Problem, result: Result, *, smoothing: float = 0.0) -> Derivative:
    """Differentiate a solution in the problem's data.

    A solution that is not strictly complementary, or not unique, has no derivative. The object then
    gives a least-squares answer, and its `exists` is false.

    Parameters
    ----------
    problem : LCP, SCHLCP, BoxLCP, ConicProgram, Friction or GlobalFriction
        The problem, over any cone. A map that is given as a function is formed as a matrix.
    result : Result
        A solution of it.
    smoothing : float, default 0
        If this is a μ above 0, the central point at μ is found and differentiated in place of the
        solution. It has x∘s = μe, on top of any weight, and is a smooth function of the data.

    Returns
    -------
    Derivative
        Its `jvp` takes changes of the data to those of the solution, and its `vjp` takes a gradient
        in the solution to one in the data.

    Raises
    ------
    TypeError
        If an argument has the wrong type.
    ValueError
        If the result is not solved or is of another problem, or `smoothing` is negative.
    NoInteriorError
        If `smoothing` is above 0 and no central point is found.

    Examples
    --------
    Here x = -q/M.

    >>> from solvers import LCP, solve
    >>> problem = LCP([[2]], [-6])
    >>> slopes = derivative(problem, solve(problem))
    >>> slopes.jvp(q=[1]).x
    array([-0.5])
    >>> slopes.vjp(x=[1])
    {'M': array([[-1.5]]), 'q': array([-0.5])}
    """
    return Derivative(problem, result, smoothing=smoothing)

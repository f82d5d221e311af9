"""A problem as a PyTorch layer, whose inputs are its data. Needs the `torch` extra."""

from __future__ import annotations

from typing import Any, NamedTuple

from solvers.derivatives import checked_smoothing
from solvers.problems import Point, Problem
from solvers.problems.complementarity import with_entries
from solvers.problems.updates import arrays_of
from solvers.result import DEFAULT_TOL, Result
from solvers.stack.differentiable import Batch
from solvers.support.checks import number

try:
    import torch
except ImportError as error:
    raise ImportError('solvers.torch needs PyTorch: pip install "jordan-ipm[torch]"') from error

__all__ = ["Layer", "Solution", "SolveError"]

_MOST_NAMED = 10  # failures in a message


class Solution(NamedTuple):
    """What a `Layer` returns. With a batch, each tensor has a row for each problem.

    Attributes
    ----------
    x : Tensor
        As `Result.x`.
    s : Tensor
        As `Result.s`.
    y : Tensor
        As `Result.y`.
    """

    x: torch.Tensor
    s: torch.Tensor
    y: torch.Tensor


class SolveError(RuntimeError):
    """Some problems of a batch were not solved, so they have no gradient.

    Parameters
    ----------
    failures : dict of int to Result
        The result of each, by its index in the batch; without a batch the index is 0. It is kept as
        the attribute `failures`.
    """

    def __init__(self, failures: dict[int, Result]) -> None:
        super().__init__(failures)
        self.failures = failures

    def __str__(self) -> str:
        named = [f"{i} ({result.status})" for i, result in self.failures.items()]
        named[_MOST_NAMED:] = ["..."] * (len(named) > _MOST_NAMED)
        return f"no solution was found at index {', '.join(named)}; see this error's failures"


class Layer(torch.nn.Module):  # type: ignore[misc]
    """A differentiable map from a problem's data to its solution.

    The problem is solved on the CPU in float64, and the answer has the type and the device of the
    inputs. Where the solution has no derivative, the gradient is `derivative`'s least-squares one.

    Parameters
    ----------
    problem : LCP, SCHLCP, BoxLCP, ConicProgram, Friction or GlobalFriction
        It gives the cone, the shapes, and the data that a call leaves out.
    smoothing : float, default 0
        If this is a μ above 0, the layer returns the central point at μ, which is smooth.
    tol : float, default 1e-8
        As for `solve`.
    """

    def __init__(self, problem: Problem, *, smoothing: float = 0.0, tol: float = DEFAULT_TOL):
        super().__init__()
        arrays_of(problem)  # refuses what is no problem
        self.problem = with_entries(problem)
        self.smoothing, self.tol = checked_smoothing(smoothing), number(tol, "tol", 0)

    def forward(self, **data: torch.Tensor) -> Solution:
        """Solve the problem with these data.

        Parameters
        ----------
        **data
            Dense tensors, by the constructor's names. Each has the shape of the problem's array,
            and is then shared by the batch; or it has one more axis in front, for the batch. Only
            the symmetric part of a program's P counts.

        Returns
        -------
        Solution
            x, s and y, with the batch's axis if any input has it.

        Raises
        ------
        SolveError
            If some problem is not solved. It names each by its index.
        TypeError
            If a name is not one of the problem's, or a value is not a dense tensor.
        ValueError
            If a tensor has the wrong shape, or the constructor would refuse its values.
        """
        counts = {self._count(name, tensor) for name, tensor in data.items()} - {None}
        if len(counts) > 1:
            raise ValueError(f"the batch's axis has different lengths: {sorted(map(str, counts))}")
        if "P" in data:
            data["P"] = (data["P"] + data["P"].transpose(-1, -2)) / 2
        solution = _Solve.apply(self, counts.pop() if counts else None, [*data], *data.values())
        return Solution(*solution)

    def _count(self, name: str, tensor: torch.Tensor) -> int | None:
        """The length of the batch's axis, if it has one."""
        arrays = arrays_of(self.problem)
        if arrays.get(name) is None:
            names = ", ".join(key for key, array in arrays.items() if array is not None)
            raise TypeError(f"{name} is not among the arrays of this layer's problem: {names}")
        if not isinstance(tensor, torch.Tensor) or tensor.layout != torch.strided:
            raise TypeError(f"{name} must be a dense tensor")
        if tensor.is_complex():
            raise TypeError(f"{name} must be real")
        shape, found = arrays[name].shape, tuple(tensor.shape)
        if shape not in (found, found[1:]):
            raise ValueError(f"{name} must have shape {shape}, after any batch's axis, not {found}")
        return None if found == shape else int(found[0])


class _Solve(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(
        context: Any, layer: Layer, count: int | None, names: list[str], *tensors: torch.Tensor
    ) -> tuple[torch.Tensor, ...]:
        given = dict(zip(names, map(_array, tensors), strict=True))
        members = 1 if count is None else count
        context.batch = Batch(layer.problem, given, members, layer.smoothing, layer.tol)
        if context.batch.failures:
            raise SolveError(context.batch.failures)
        context.count, context.names = count, names
        context.kinds = [{"dtype": each.dtype, "device": each.device} for each in tensors]
        floats = [kind for kind in context.kinds if kind["dtype"].is_floating_point]
        kind = max(
            floats, key=lambda kind: kind["dtype"].itemsize, default={"dtype": torch.float64}
        )
        rows = 0 if count is None else ...
        return tuple(torch.tensor(part[rows], **kind) for part in context.batch.point())

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[untyped-decorator]
    def backward(context: Any, *outputs: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        rows = None if context.count is None else ...
        found = context.batch.gradients(Point(*(_array(each)[rows] for each in outputs)))
        inputs = zip(context.names, context.kinds, context.needs_input_grad[3:], strict=True)
        tensors = (
            torch.tensor(found[name], **kind) if is_wanted else None
            for name, kind, is_wanted in inputs
        )
        return None, None, None, *tensors


def _array(tensor: torch.Tensor) -> Any:
    """A copy, since an optimiser may change the tensor before the backward pass."""
    return tensor.detach().to("cpu", torch.float64, copy=True).numpy()

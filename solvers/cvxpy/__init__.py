"""CVXPY's way in: `problem.solve(solver=Jordan())` or `solver="JORDAN"`. Needs the extra."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra, Orthant, Product, SecondOrder, Symmetric
from solvers.cvxpy.structure import shared_equally, with_complex_blocks
from solvers.driver import solve
from solvers.problems import changed
from solvers.problems.program import ConicProgram
from solvers.result import Result, Status
from solvers.support.checks import optional_import
from solvers.support.matrices import row_peaks

optional_import("cvxpy", "cvxpy")

from cvxpy import settings  # noqa: E402
from cvxpy.constraints import SOC, SvecPSD  # noqa: E402
from cvxpy.error import SolverError  # noqa: E402
from cvxpy.reductions.solution import Solution, failure_solution  # noqa: E402
from cvxpy.reductions.solvers import defines, utilities  # noqa: E402
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver  # noqa: E402
from cvxpy.utilities.psd_utils import TriangleKind  # noqa: E402

__all__ = ["Jordan"]

_OPTIONS = ("method", "tol", "max_iter", "time_limit", "trace", "callback")
_STATUSES = {
    Status.SOLVED: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.INACCURATE: settings.OPTIMAL_INACCURATE,
    Status.STALLED: settings.SOLVER_ERROR,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.INTERRUPTED: settings.USER_LIMIT,
}


class Jordan(ConicSolver):  # type: ignore[misc]
    """A CVXPY solver for linear, quadratic, second-order cone and semidefinite programs.

    Pass an instance as in `problem.solve(solver=Jordan())`. Once this module has been imported,
    `solver="JORDAN"` works too. It needs the `cvxpy` extra.

    After a solve, `problem.solver_stats.extra_stats` is the `Result`. A limit or an interruption
    gives CVXPY's status "user_limit", and "inaccurate" gives "optimal_inaccurate". A run that
    stalls raises CVXPY's SolverError with the reason. Unless you pass `warm_start=False` or name a
    method, each solve of a model starts from its last solution.

    Parameters
    ----------
    **options
        Any of `method`, `tol`, `max_iter`, `time_limit`, `trace` and `callback`, as `solvers.solve`
        takes them. They may also be given to `problem.solve`, which then has the last word. The
        exception is `method`, since CVXPY keeps that name for itself.

    Raises
    ------
    TypeError
        If an option is not one of these.

    Examples
    --------
    >>> import cvxpy as cp
    >>> x = cp.Variable(2)
    >>> problem = cp.Problem(cp.Minimize(cp.norm(x)), [cp.sum(x) == 2])
    >>> round(float(problem.solve(solver=Jordan())), 6)
    1.414214
    """

    MIP_CAPABLE = False
    # Bounds arrive as constraints. Asked for as bounds, CVXPY 1.9 adds ones that it infers for its
    # own variables, and some of those are wrong.
    BOUNDED_VARIABLES = False
    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, SvecPSD]
    PSD_TRIANGLE_KIND = TriangleKind.LOWER  # by columns, which is our upper triangle by rows
    PSD_SQRT2_SCALING = True
    EXP_CONE_ORDER = [0, 1, 2]  # with gp=True CVXPY may pass such cones on, so we must refuse them

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = _known(options)

    def __eq__(self, other: object) -> bool:
        """CVXPY compiles a model again when it meets a solver that differs from the last."""
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        """The name under which CVXPY knows the solver.

        :meta private:
        """
        return "JORDAN"

    def import_solver(self) -> None:
        """Nothing more to import.

        :meta private:
        """

    def supports_quad_obj(self) -> bool:
        """Tells CVXPY to pass a quadratic objective on as it is.

        :meta private:
        """
        return True

    def cite(self, data: Any) -> str:
        """The BibTeX entry that CVXPY prints.

        :meta private:
        """
        return "@misc{jordan-ipm, title = {jordan-ipm}}"

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Result:
        """Solve the conic program that CVXPY has compiled.

        :meta private:
        """
        dims = data[self.DIMS]
        if dims.exp or dims.p3d:
            raise SolverError(
                "JORDAN cannot solve this problem: it has cones that are not symmetric"
            )
        cone = Product(Orthant(dims.nonneg), *map(SecondOrder, dims.soc), *map(Symmetric, dims.psd))
        c, A, b, P = (data.get(key) for key in (settings.C, settings.A, settings.B, settings.P))
        program, back = with_complex_blocks(_program(c, A, b, cone, equalities=dims.zero, P=P))
        options: dict[str, Any] = self._options | _known(solver_opts) | {"verbose": verbose}
        cache, result = {} if solver_cache is None else solver_cache, None
        (last, its_cone), m = cache.pop(self.name(), (None, None)), dims.zero
        if warm_start and last and not options.get("method") and _fits(last, its_cone, program):
            result = solve(program, start=last, **options)
        if result is None or result.status in (Status.INACCURATE, Status.STALLED):
            result = solve(program, **options)
        if result.status is Status.INFEASIBLE:
            result = _without_noise(program, result, options)
        cache[self.name()] = result, program.cone
        y = result.certificate if result.status is Status.INFEASIBLE else result.y
        assert y is not None
        y = y.copy() if back is None else back @ y
        y[:m] = shared_equally(program.A[:m], program.b[:m], y[:m])
        return replace(result, duals={"cvxpy": y})

    def invert(self, result: Result, inverse_data: Any) -> Any:
        """Turn a result into CVXPY's solution.

        :meta private:
        """
        status, equalities = _STATUSES[result.status], inverse_data[self.DIMS].zero
        stats = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        if result.status is Status.STALLED:
            raise SolverError(f"Solver '{self.name()}' failed: {result.message}")
        assert result.duals is not None
        y = result.duals["cvxpy"]
        duals: dict[int, Any] = {}
        for part, constraints in [
            (y[:equalities], self.EQ_CONSTR),
            (y[equalities:], self.NEQ_CONSTR),
        ]:
            duals |= utilities.get_dual_values(
                part, utilities.extract_dual_value, inverse_data[constraints]
            )
        if result.certificate is not None:
            return failure_solution(status, stats, duals)
        value = result.objective + inverse_data[settings.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: result.x}, duals, stats)


def _program(*data: Any, P: Any, equalities: int) -> ConicProgram:
    try:
        return ConicProgram(*data, equalities=equalities, P=P)
    except ValueError:
        if P is None:
            raise
    # CVXPY takes a form as convex up to an absolute tolerance, and P is twice the form.
    is_curved = row_peaks(sparse.csr_array(P)) > 0
    lift = sparse.diags_array(2 * settings.EIGVAL_TOL * is_curved)
    try:
        return ConicProgram(*data, equalities=equalities, P=P + lift)
    except ValueError as error:
        raise _Refusal(str(error)) from error


class _Refusal(SolverError, ValueError):  # type: ignore[misc]
    pass


def _without_noise(program: ConicProgram, proved: Result, options: dict[str, Any]) -> Result:
    """A nested solve gets its data from another's answer, where a 0 is only within tol of 0."""
    A = sparse.csr_array(program.A)
    b = np.where(abs(program.b) <= proved.tol * np.minimum(row_peaks(A), 1), 0.0, program.b)
    if np.array_equal(b, program.b):
        return proved
    if not (result := solve(changed(program, b=b), **options)).success:
        return proved
    message = "infeasible as it stands, but solved once constants below tol are taken as 0"
    return replace(result, status=Status.INACCURATE, message=message)


def _fits(last: Result, cone: JordanAlgebra, program: ConicProgram) -> bool:
    same = last.success and cone == program.cone and last.x.size == program.c.size
    return same and np.array_equal(np.isinf(last.s), np.isinf(program.b))


def _known(options: dict[str, Any]) -> dict[str, Any]:
    options = {name: value for name, value in options.items() if name != "use_quad_obj"}
    for name in options.keys() - _OPTIONS:
        raise TypeError(f"Jordan has no option {name!r}; the options are {', '.join(_OPTIONS)}")
    return options


# CVXPY looks a solver up by its name where it builds a model of its own, as for `perspective`.
defines.SOLVER_MAP_CONIC["JORDAN"] = Jordan()

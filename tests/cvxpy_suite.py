"""Run CVXPY's own tests with our solver in place of theirs, wherever it has the cones.

python tests/cvxpy_suite.py [FILE ...] [PYTEST OPTIONS]

Without files, it takes those that need only symmetric cones. Tolerances meant for another solver
are dropped.
"""

import inspect
import sys
import tempfile
from pathlib import Path

import cvxpy as cp
import pytest

from solvers.cvxpy import Jordan

FILES = """
atoms attributes complex complex_dpp constant_atoms constraints convolution domain dpp dqcp einsum
examples grad kron_canon labels linear_cone matrices nd_matmul objectives parametric_bounds
perspective power_atom problem quad_dpp quad_form quadratic scalarize semidefinite_vars soc_dim3
suppfunc zero_sized
"""
_REPLACED = (None, Jordan(), "SCS", "CLARABEL", "ECOS", "OSQP", "CVXOPT", "HIGHS")
_THEIRS = cp.Problem._solve
_CVXPYS_OWN = {
    *inspect.signature(_THEIRS).parameters,
    "low",
    "high",
    "solver_verbose",
    "use_quad_obj",
}


def _solve(problem, solver=None, *more, **options):
    if solver in _REPLACED and not options.get("requires_grad"):
        ours = {name: value for name, value in options.items() if name in _CVXPYS_OWN}
        try:
            return _THEIRS(problem, Jordan(), *more, **ours)
        except cp.SolverError as error:
            if "cannot solve this problem" not in str(error) and "MIP" not in str(error):
                raise
    return _THEIRS(problem, None if solver == Jordan() else solver, *more, **options)


def pytest_configure():
    cp.Problem._solve = _solve


def main(arguments):
    count = next((k for k, word in enumerate(arguments) if word[0] == "-"), len(arguments))
    folder, names = Path(cp.__file__).with_name("tests"), arguments[:count] or FILES.split()
    paths = [str(folder / f"test_{name}.py") for name in names]
    with tempfile.TemporaryDirectory() as scratch:
        own = ["-p", "no:cacheprovider", "--rootdir", scratch, "-W", "ignore", "-q"]
        return pytest.main([*paths, *own, *arguments[count:]], [sys.modules[__name__]])


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))

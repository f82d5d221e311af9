"""Whether a complementarity problem's equations can be met in the cone at all."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from jordan import Product
from solvers.judges.complementarity import ComplementarityJudge
from solvers.prepare.centred_program import CentredProgram
from solvers.problems import LCP, SCHLCP, Point, changed, unchecked
from solvers.problems.program import ConicProgram
from solvers.result import Status
from solvers.route.feasibility import without_objective
from solvers.structure.program import ProgramStructure
from solvers.toolkit.method import Run
from solvers.trace import Iterate


def farkas_steps(run: Run) -> Iterator[Iterate]:
    """Ends with a checked Farkas ray if there is one to be found. It needs no monotonicity."""
    judge = run.judge_as(ComplementarityJudge)
    units = run.scaling.symmetric_sized  # where slack rows are small, and so drown no conflict
    problem = changed(units.problem(judge.standard), cone=judge.problem.cone)
    if not all(np.isfinite(unit).all() and unit.all() for unit in units):
        return  # the data are at the end of the range of floats
    n, rows = problem.cone.dim, problem.q.size
    program = CentredProgram(ProgramStructure(_constraints(problem)))
    none_aside = np.zeros(program.program.b.size, dtype=bool)
    for found, ray, _ in without_objective(program, run, none_aside, presolve=False):
        s, x = found.s[found.s.size - 2 * n :].reshape(2, n)
        point = units.to_user(Point(x, s, found.x[2 * n :]))
        if ray:
            proof = judge.farkas_ray(judge.over_diagonal(ray.y[:rows] * units.rows))
            run.verdict = None if proof is None else (Status.INFEASIBLE, proof)
        elif judge.is_plainly_feasible(point):
            return
        yield Iterate(*point, found.mu, found.kind, step=found.step)


def _constraints(problem: SCHLCP) -> ConicProgram:
    """The first rows are the problem's equations, and the slacks in the cone are s and x."""
    V, n, m = problem.cone, problem.cone.dim, problem.free
    if isinstance(problem, LCP):
        A, b = -sparse.vstack([sparse.csr_array(problem.M), sparse.eye_array(n)]), np.zeros(n)
    else:
        blocks = [problem.R, problem.Q, *([problem.F] if m else [])]
        equations = sparse.hstack([sparse.csr_array(block) for block in blocks])
        A, b = sparse.vstack([equations, -sparse.eye_array(2 * n, 2 * n + m)]), np.zeros(2 * n)
    b = np.concatenate([problem.q, b])
    fields = {"cone": Product(V, V), "equalities": b.size - 2 * n, "P": None, "offset": 0.0}
    return unchecked(ConicProgram, c=np.zeros(A.shape[1]), A=A, b=b, sense=1, **fields)

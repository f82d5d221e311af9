"""Whether a complementarity problem's equations can be met in the cone at all."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan import Product
from solvers.judges.complementarity import ComplementarityJudge
from solvers.prepare.centred_program import CentredProgram
from solvers.prepare.equilibration import Equilibration
from solvers.problems import LCP, SCHLCP, Point, changed, unchecked
from solvers.problems.program import ConicProgram
from solvers.result import Status
from solvers.route.attempt import Context, Events, Proof
from solvers.route.embedded import without_objective
from solvers.structure.program import ProgramStructure
from solvers.trace import Iterate


def farkas_steps(context: Context[ComplementarityJudge]) -> Events:
    """Ends with a checked Farkas ray if there is one to be found. It needs no monotonicity."""
    judge = context.judge
    scaling = Equilibration(judge.structure).symmetric_sized  # so slack rows drown no conflict
    problem = changed(scaling.problem(judge.standard), cone=judge.problem.cone)
    if not all(np.isfinite(factors).all() and factors.all() for factors in scaling):
        return  # the data are at the end of the range of floats
    n, rows, program = problem.cone.dim, problem.q.size, ProgramStructure(_constraints(problem))
    centred, none = CentredProgram(program, 0.0), np.zeros(program.program.b.size, dtype=bool)
    for found, rays in without_objective(program, centred, none, "nothing", context):
        s, x = found.s[found.s.size - 2 * n :].reshape(2, n)
        point = scaling.to_user(Point(x, s, found.x[2 * n :]))
        iterate, verdict = Iterate(*point, found.mu, found.kind, step=found.step), None
        if rays:
            u = judge.over_diagonal(rays[Status.INFEASIBLE][:rows] * scaling.rows)
            verdict = judge.certified((Status.INFEASIBLE, u))
        elif judge.is_plainly_feasible(point):
            return
        yield iterate if verdict is None else Proof(verdict, iterate)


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

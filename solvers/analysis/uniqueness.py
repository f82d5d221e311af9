"""Sufficient conditions for a problem to have at most one solution."""

from __future__ import annotations

from scipy import sparse
from scipy.sparse.linalg import splu

from solvers.analysis.answers import Checkable
from solvers.analysis.handicap import least_monotonicity
from solvers.analysis.matrix_classes import LARGEST_P_MATRIX, is_p_matrix
from solvers.problems import LCP, SCHLCP, is_orthant
from solvers.problems.box import BoxLCP
from solvers.problems.program import ConicProgram
from solvers.support.matrices import dense

_LARGEST_DENSE = 3000  # unknowns for which the eigenvalues take seconds
_MARGIN = 1e-13  # of the diagonal: a singular matrix that rounding made regular must not count


def has_one_solution(problem: Checkable) -> bool:
    """Whether x is seen to be unique. Under Coulomb's law it never is."""
    if isinstance(problem, BoxLCP):  # what makes an LCP's solution unique does so in any box
        return _is_unique(LCP(problem.M, problem.q))
    if isinstance(problem, ConicProgram):  # a symmetric P-matrix is positive definite
        return problem.P is not None and _is_unique(LCP(problem.P, problem.c))
    return isinstance(problem, SCHLCP) and _is_unique(problem)


def _is_unique(problem: SCHLCP) -> bool:
    """True if the pair is strictly monotone, if M is a P-matrix, or if a weight makes it so."""
    if isinstance(problem, LCP) and is_orthant(problem.cone):
        M = sparse.csr_array(problem.M)
        M = M - sparse.diags_array(_MARGIN * abs(M.diagonal()))
        if _is_h_matrix(M) or (problem.q.size <= LARGEST_P_MATRIX and is_p_matrix(dense(M))):
            return True
    if problem.q.size > _LARGEST_DENSE:
        return False
    least, weight = least_monotonicity(problem, "dot"), problem.weight
    interior = (
        weight is not None
        and problem.cone.contains(weight, -_MARGIN)
        and (problem.cone.blocks.peak(weight) > 0).all()
    )
    return bool(least > 1 or (interior and least >= -1))


def _is_h_matrix(M: sparse.csr_array) -> bool:
    """Whether some scaling of the columns makes a positive diagonal dominate. Then M is P."""
    diagonal = M.diagonal()
    if not diagonal.size or not (diagonal > 0).all():
        return not diagonal.size
    try:
        return bool(
            (splu((sparse.diags_array(2 * diagonal) - abs(M)).tocsc()).solve(diagonal) > 0).all()
        )
    except RuntimeError:
        return False

"""Sufficient conditions for a complementarity problem to have at most one solution."""

from __future__ import annotations

from scipy import sparse
from scipy.sparse.linalg import splu

from solvers.analysis.handicap import least_monotonicity
from solvers.analysis.matrix_classes import LARGEST_P_MATRIX, is_p_matrix
from solvers.problems import LCP, SCHLCP, block_multiples, is_orthant
from solvers.support.matrices import dense

_LARGEST_DENSE = 3000  # unknowns for which the eigenvalues take seconds
_MARGIN = 1e-13  # of the diagonal: a singular matrix that rounding made regular must not count


def has_one_solution(problem: SCHLCP) -> bool:
    """True if the pair is strictly monotone, if M is a P-matrix, or if a weight makes it so."""
    if isinstance(problem, LCP) and is_orthant(problem.cone):
        M = sparse.csr_array(problem.M)
        M = M - sparse.diags_array(_MARGIN * abs(M.diagonal()))
        if _is_h_matrix(M) or (problem.q.size <= LARGEST_P_MATRIX and is_p_matrix(dense(M))):
            return True
    if problem.q.size > _LARGEST_DENSE:
        return False
    least, weight = least_monotonicity(problem, "dot"), problem.weight
    interior = weight is not None and (block_multiples(problem.cone, weight) > 0).all()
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

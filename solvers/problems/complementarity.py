"""Complementarity problems, as checked and immutable data."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra
from jordan.arrays import Array, largest
from jordan.blas import matvec
from solvers.problems.base import P, Problem, changed
from solvers.support.checks import (
    Matrix,
    cone_of,
    finite_matrix,
    finite_vector,
    frozen,
    is_operator,
    linear_map,
    require_memory,
)
from solvers.support.display import describe_matrix
from solvers.support.matrices import is_dense

_CENTRAL = 1e-12  # how far rounding may have moved a weight from a multiple of the identity


class SCHLCP(Problem):
    """Find x and s in the cone, and a free y, with Qx + Rs + Fy = q and x∘s = weight.

    `cone=None` is the orthant and `weight=None` is zero. With m free variables, Q, R and F have
    `cone.dim + m` rows. A weight must be a nonnegative multiple of the identity in each block;
    a single number stands for that multiple of the identity. Q and R may be SciPy LinearOperators.

    >>> from solvers import solve
    >>> solve(SCHLCP([[1, 0], [0, 1]], [[-1, 0], [0, -1]], [2, -3])).x.round(6)
    array([2., 0.])
    """

    Q: Matrix
    R: Matrix
    q: Array
    cone: JordanAlgebra
    F: Matrix  # None without free variables
    weight: Array | None

    def __init__(
        self,
        Q: Any,
        R: Any,
        q: Any,
        cone: JordanAlgebra | None = None,
        *,
        F: Any = None,
        weight: Any = None,
    ) -> None:
        q = finite_vector(q, "q")
        F = None if F is None else finite_matrix(F, "F", q.size, None)
        dim = q.size - (0 if F is None else F.shape[1])
        if dim < 0:
            raise ValueError(
                "F has more columns than rows; it needs cone.dim + m rows and m columns"
            )
        Q, R = linear_map(Q, "Q", q.size, dim), linear_map(R, "R", q.size, dim)
        cone = cone_of(cone, dim, "the length of q, less the columns of F")
        vars(self).update(Q=Q, R=R, q=q, cone=cone, F=F, weight=_weight(weight, cone))

    @property
    def free(self) -> int:
        """The number of free variables."""
        return self.q.size - self.cone.dim

    def _matrix_rows(self) -> list[tuple[str, str]]:
        named = {"Q": self.Q, "R": self.R, "F": self.F}
        return [(name, describe_matrix(M)) for name, M in named.items() if M is not None]

    def _summary(self) -> list[tuple[str, str]]:
        weight = [] if self.weight is None else [("weight", f"up to {self.weight.max():.3g}")]
        return [("cone", repr(self.cone)), *self._matrix_rows(), *weight, *self._note_rows()]


class LCP(SCHLCP):
    """Find x and s = Mx + q in the cone with x∘s = weight: the SCHLCP with Q = -M and R = I.

    M is a matrix or a SciPy LinearOperator, such as `cone.operator(f)`.

    >>> from solvers import solve
    >>> solve(LCP([[2, 1], [1, 2]], [-1, 3])).x.round(6)
    array([0.5, 0. ])
    """

    M: Matrix

    def __init__(
        self, M: Any, q: Any, cone: JordanAlgebra | None = None, *, weight: Any = None
    ) -> None:
        q = finite_vector(q, "q")
        M = linear_map(M, "M", q.size, q.size)
        cone = cone_of(cone, q.size, "the length of q")
        vars(self).update(M=M, q=q, cone=cone, F=None, weight=_weight(weight, cone))

    @cached_property
    def Q(self) -> Matrix:
        return -self.M if is_operator(self.M) else frozen(-self.M)

    @cached_property
    def R(self) -> Matrix:
        identity = sparse.eye_array(self.q.size, format="csr")
        return frozen(identity.toarray() if is_dense(self.M) else identity)

    def _matrix_rows(self) -> list[tuple[str, str]]:
        return [("M", describe_matrix(self.M))]


def left_side(problem: SCHLCP, x: Array, s: Array, y: Array) -> Array:
    """Qx + Rs + Fy."""
    if isinstance(problem, LCP):
        return s - matvec(problem.M, x)
    image = matvec(problem.Q, x) + matvec(problem.R, s)
    return image + matvec(problem.F, y) if y.size else image


def has_operators(problem: Problem) -> bool:
    return any(is_operator(vars(problem).get(name)) for name in "MQR")


def with_entries(problem: P) -> P:
    """The problem with its operators formed, at one application for each column."""
    if not has_operators(problem):
        return problem
    maps = {name: getattr(problem, name) for name in ("M" if isinstance(problem, LCP) else "QR")}
    maps = {name: A for name, A in maps.items() if is_operator(A)}
    require_memory(sum(A.shape[0] * A.shape[1] for A in maps.values()), "the operator's matrix")
    return changed(problem, **{k: finite_matrix(A.formed(), k, *A.shape) for k, A in maps.items()})


def is_orthant(cone: JordanAlgebra) -> bool:
    """Whether every block is the half line x ≥ 0."""
    return cone.blocks.widest <= 1 and bool((cone.identity() == 1).all())


def has_active_sets(problem: SCHLCP) -> bool:
    """Whether xᵢ or sᵢ is 0 for each i at a solution, as pivoting and exact proofs need."""
    return problem.weight is None and is_orthant(problem.cone)


def block_multiples(cone: JordanAlgebra, x: Array) -> Array:
    """For each coordinate, the multiple of the identity that is nearest to x in its block."""
    e, blocks = cone.identity(), cone.blocks
    return blocks.spread(blocks.sums(x * e) / blocks.sums(e * e))


def trace_weights(V: JordanAlgebra) -> Array:
    """The g with tr(x∘y) = Σ g x y: each block's rank over its e·e."""
    blocks, e = V.blocks, V.identity()
    owners = np.rint(V.eigenvalues(blocks.owner * e)).astype(int)
    return blocks.spread(np.bincount(owners, minlength=blocks.count) / blocks.sums(e * e))


def _weight(weight: Any, cone: JordanAlgebra) -> Array | None:
    if weight is None:
        return None
    if np.isscalar(weight):
        weight = finite_vector(weight, "weight") * cone.identity()
    checked = finite_vector(weight, "weight", cone.dim)
    multiples = block_multiples(cone, checked)
    if largest(checked - multiples * cone.identity()) > _CENTRAL * largest(checked):
        raise ValueError(
            "weight must be a multiple of the identity in each block of the cone, such as "
            "0.5 * cone.identity(); other weights are not supported off the orthant"
        )
    if (multiples < 0).any():
        raise ValueError("weight must be nonnegative, but has a negative entry")
    return checked if checked.any() else None

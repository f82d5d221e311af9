"""Complementarity problems, as checked and immutable data."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra
from jordan.arrays import Array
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
)
from solvers.support.display import describe_matrix
from solvers.support.matrices import is_dense
from solvers.support.memory import require_memory

_CENTRAL = 1e-12  # how far rounding may have moved a weight from the cone, or from a multiple of e


class SCHLCP(Problem):
    """A symmetric cone horizontal linear complementarity problem.

    The problem is to find x and s in the cone, and a free vector y, with::

        Qx + Rs + Fy = q    and    x∘s = weight

    The weight is usually 0, and x and s are then called complementary. On the orthant this means
    that xᵢ or sᵢ is 0 for each i. "Horizontal" means that the equations need not give s in terms of
    x, as those of an `LCP` do.

    Below, n is the dimension of the cone and m is the number of free variables. The arguments are
    checked and copied, and are then attributes of the same names. A problem cannot be changed;
    build a new one instead. An operator with over 400 columns is kept rather than copied, so do not
    change the arrays that it reads.

    Parameters
    ----------
    Q, R : array_like, sparse matrix or LinearOperator, shape (n + m, n)
        The coefficients of x and of s.
    q : array_like, shape (n + m,)
        The right-hand side.
    cone : JordanAlgebra, optional
        The algebra whose cone holds x and s. The default is the orthant, x ≥ 0 and s ≥ 0.
    F : array_like or sparse matrix, shape (n + m, m), optional
        The coefficients of the free variables. By default there are none.
    weight : float or array_like, optional
        The value that x∘s must take; by default 0. It may be any element of the cone, which on the
        orthant is any vector ≥ 0. A single number stands for that multiple of the identity.

    Attributes
    ----------
    note : str
        What `read` had to say about the file that the problem came from; otherwise empty.

    Raises
    ------
    ValueError
        If the shapes do not fit each other or the cone, an entry is NaN or infinite, the weight is
        not of the kind described, or an operator fails a test of linearity at random points.
    TypeError
        If an array holds anything but real numbers, or `cone` is not an algebra.

    Examples
    --------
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
        vars(self).update(Q=Q, R=R, q=q, cone=cone, F=F, weight=checked_weight(weight, cone))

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
    """A linear complementarity problem, over the orthant or any other symmetric cone.

    The problem is to find x and s in the cone with::

        s = Mx + q    and    x∘s = weight

    By default this is the classical problem: x ≥ 0, s ≥ 0, and xᵢ or sᵢ is 0 for each i. An `LCP`
    is the `SCHLCP` with Q = -M and R = I, and can be used wherever one of those can.

    The arguments are checked and copied, and are then attributes of the same names. A problem
    cannot be changed; build a new one instead. An operator with over 400 columns is kept rather
    than copied, so do not change the arrays that it reads.

    Parameters
    ----------
    M : array_like, sparse matrix or LinearOperator, shape (n, n)
        The matrix, which need not be symmetric. `cone.operator(f)` makes an operator from a
        function, such as a function of matrices.
    q : array_like, shape (n,)
        The constant term.
    cone : JordanAlgebra, optional
        The algebra whose cone holds x and s, of dimension n. The default is the orthant.
    weight : float or array_like, optional
        The value that x∘s must take; by default 0. It may be any element of the cone, which on the
        orthant is any vector ≥ 0. A single number stands for that multiple of the identity.

    Attributes
    ----------
    note : str
        What `read` had to say about the file that the problem came from; otherwise empty.

    Raises
    ------
    ValueError
        If the shapes do not fit each other or the cone, an entry is NaN or infinite, the weight is
        not of the kind described, or an operator fails a test of linearity at random points.
    TypeError
        If an array holds anything but real numbers, or `cone` is not an algebra.

    Examples
    --------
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
        vars(self).update(M=M, q=q, cone=cone, F=None, weight=checked_weight(weight, cone))

    @cached_property
    def Q(self) -> Matrix:
        """The matrix -M, which multiplies x when the problem is written as Qx + Rs = q."""
        return -self.M if is_operator(self.M) else frozen(-self.M)

    @cached_property
    def R(self) -> Matrix:
        """The identity matrix, which multiplies s when the problem is written as Qx + Rs = q."""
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
    fields = vars(problem)
    if "M" in fields:
        return is_operator(fields["M"])
    return is_operator(fields.get("Q")) or is_operator(fields.get("R"))


def with_entries(problem: P) -> P:
    """The problem with its operators formed, at one application for each column."""
    if not has_operators(problem):
        return problem
    maps = {name: getattr(problem, name) for name in ("M" if "M" in vars(problem) else "QR")}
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
    """Find, in each block of the cone, the multiple of the identity that is nearest to x.

    Parameters
    ----------
    cone : JordanAlgebra
        The algebra. Its blocks are its single coordinates of an orthant, its second-order cones and
        its matrices.
    x : ndarray
        An element of the algebra.

    Returns
    -------
    ndarray
        Each block's factor, repeated over that block's coordinates. Multiply it by
        `cone.identity()`, entry by entry, to get the nearest element itself.

    Examples
    --------
    >>> from jordan import SecondOrder
    >>> block_multiples(SecondOrder(3), np.array([5.0, 0.0, 4.0]))
    array([5., 5., 5.])
    """
    e, blocks = cone.identity(), cone.blocks
    return blocks.spread(blocks.sums(x * e) / blocks.sums(e * e))


def trace_weights(V: JordanAlgebra) -> Array:
    """The g with tr(x∘y) = Σ g x y: each block's rank over its e·e."""
    blocks, e = V.blocks, V.identity()
    owners = np.rint(V.eigenvalues(blocks.owner * e)).astype(int)
    return blocks.spread(np.bincount(owners, minlength=blocks.count) / blocks.sums(e * e))


def is_central(cone: JordanAlgebra, weight: Array | None) -> bool:
    """Whether it is a multiple of the identity in each block, so that every scaling keeps it."""
    if weight is None or cone.blocks.widest <= 1:
        return True
    rest = weight - block_multiples(cone, weight) * cone.identity()
    return bool((abs(rest) <= _CENTRAL * cone.blocks.peak(weight)).all())


def checked_weight(weight: Any, cone: JordanAlgebra) -> Array | None:
    if weight is None:
        return None
    if np.isscalar(weight):
        weight = finite_vector(weight, "weight") * cone.identity()
    checked = finite_vector(weight, "weight", cone.dim)
    if not cone.contains(checked, _CENTRAL):
        raise ValueError("weight must be in the cone, so nonnegative; it has a negative eigenvalue")
    return checked if checked.any() else None

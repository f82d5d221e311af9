"""Contact with Coulomb's law of friction, as checked and immutable data.

With D = diag(1, μ, μ) for each contact, x = D⁻¹r and s = Du + (‖(Du)_T‖, 0, 0) are complementary
in second-order cones. So Du = (λmin(s), s_T), where the convex relaxation has Du = s.
"""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from jordan import Product, SecondOrder
from jordan.arrays import Array, smallest, whole_number
from jordan.blas import matvec
from solvers.problems.base import Problem
from solvers.problems.complementarity import LCP, SCHLCP
from solvers.support.checks import Matrix, finite_matrix, finite_vector, frozen
from solvers.support.display import describe_matrix
from solvers.support.matrices import scaled


class FrictionProblem(Problem, ABC):
    """What the local and the global form share. Each contact's normal part comes first."""

    mu: Array
    dimension: int

    @property
    def size(self) -> int:
        """The length of r and of u, which is the number of contacts times `dimension`."""
        return self.mu.size * self.dimension

    @property
    @abstractmethod
    def stacked(self) -> tuple[Matrix, Array]:
        """K and c with (u, 0) = K(r, y) + c.

        :meta private:
        """

    def image(self, r: Array, y: Array) -> Array:
        """u, and then what the other equations miss.

        :meta private:
        """
        K, c = self.stacked
        return matvec(K, np.concatenate([r, y]) if y.size else r) + c

    @cached_property
    def scales(self) -> Array:
        """The diagonal of D.

        :meta private:
        """
        scales = np.repeat(self.mu, self.dimension)
        scales[:: self.dimension] = 1.0
        return frozen(scales)

    @cached_property
    def cone(self) -> Product:
        """The algebra of `relaxation()`, which has one second-order cone for each contact."""
        return Product(*[SecondOrder(self.dimension)] * self.mu.size)

    def relaxation(self) -> SCHLCP:
        """Return the convex approximation of the problem, in which sliding bodies lift off.

        Let D be diag(1, μ, μ) for each contact, or diag(1, μ) in the plane. The relaxation asks
        that x = D⁻¹r and s = Du be complementary in second-order cones. It differs from Coulomb's
        law in that a sliding contact separates at the speed μ‖u_T‖. Unlike the exact law, it is
        linear, so the papers' methods take it.

        Returns
        -------
        LCP or SCHLCP
            The problem in x and s. Its free variables y, if it has any, are this problem's.

        Examples
        --------
        >>> from solvers import solve
        >>> solve(Friction(np.eye(2), [-1, 3], mu=0.5).relaxation()).x.round(6)
        array([ 2., -2.])
        """
        (K, c), n = self.stacked, self.size
        D = np.concatenate([self.scales, np.ones(c.size - n)])
        if c.size == n:
            return LCP(scaled(K, D, D), D * c, self.cone)
        rows = np.where(np.arange(c.size) < n, D, -D)
        QF = scaled(K, -rows, D)
        R = sparse.eye_array(c.size, n, format="csr")
        return SCHLCP(QF[:, :n], R, rows * c, self.cone, F=QF[:, n:])

    def _rows(self, names: str) -> list[tuple[str, str]]:
        where = "in space" if self.dimension == 3 else "in the plane"
        least, most = self.mu.min(initial=np.inf), self.mu.max(initial=0)
        mu = f"{most:g}" if least >= most else f"{least:g} to {most:g}"
        matrices = [(name, getattr(self, name)) for name in names]
        return [
            ("contacts", f"{self.mu.size} {where}, with mu = {mu}"),
            *((name, describe_matrix(A)) for name, A in matrices if A is not None),
            *self._note_rows(),
        ]


class Friction(FrictionProblem):
    """Contact with Coulomb friction, stated in the impulses and velocities at the contacts.

    The problem is to find impulses r and relative velocities u = Wr + q that meet Coulomb's law at
    each contact. A contact has 3 entries, or 2 in the plane. The first is the normal part (r_N,
    u_N), and the rest are the tangential part (r_T, u_T). The law allows three states::

        open    r = 0 and u_N ≥ 0
        stick   u = 0 and ‖r_T‖ ≤ μ r_N
        slide   u_N = 0, ‖r_T‖ = μ r_N, and r_T is opposite to u_T

    Bilateral constraints, such as joints, add free multipliers y. The equations are then
    u = Wr + Vy + q and V'r + Ry + s = 0.

    In the result, x is r and s is u, and `contacts` names the state of each contact. The problem is
    not convex, and may have many solutions or none. Of the built-in methods, only the default and
    `Mehrotra` take it.

    The arguments are checked and copied, and are then attributes of the same names. A problem
    cannot be changed; build a new one instead.

    Parameters
    ----------
    W : array_like or sparse matrix, shape (n, n)
        The matrix that gives the change in the velocities for given impulses.
    q : array_like, shape (n,)
        The velocities that there would be without any impulse.
    mu : float or array_like
        The coefficient of friction μ ≥ 0, as one number for all contacts or one for each.
    dimension : {2, 3}, optional
        The number of entries of a contact: 2 in the plane, or 3 in space. By default it follows
        from the sizes. If `mu` is one number and both 2 and 3 divide n, then 3 is taken with a
        warning.
    V : array_like or sparse matrix, shape (n, m), optional
        The matrix of the bilateral constraints. By default there are none.
    R : array_like or sparse matrix, shape (m, m), optional
        The coefficients of y in the bilateral constraints; by default 0.
    s : array_like, shape (m,), optional
        The constant term of the bilateral constraints; by default 0.

    Attributes
    ----------
    note : str
        What `read` had to say about the file that the problem came from; otherwise empty.

    Raises
    ------
    ValueError
        If the shapes do not fit, an entry is NaN or infinite, `mu` is negative, or `dimension` is
        not 2 or 3. Also if a part of the bilateral constraints is given without V.
    TypeError
        If an array holds anything but real numbers.

    Examples
    --------
    >>> from solvers import solve
    >>> result = solve(Friction(np.eye(2), [-1, 3], mu=0.5))
    >>> result.x.round(6), result.s.round(6) + 0, result.contacts.tolist()
    (array([ 1. , -0.5]), array([0. , 2.5]), ['slide'])
    """

    W: Matrix
    q: Array
    V: Matrix  # V, R and s are None without bilateral constraints
    R: Matrix
    s: Array | None

    def __init__(
        self,
        W: Any,
        q: Any,
        mu: Any,
        *,
        dimension: int | None = None,
        V: Any = None,
        R: Any = None,
        s: Any = None,
    ) -> None:
        q = finite_vector(q, "q")
        W = finite_matrix(W, "W", q.size, q.size)
        V, s = _bilateral(V, s, "V", "s", q.size)
        if V is not None:
            m = V.shape[1]
            R = finite_matrix(sparse.csr_array((m, m)) if R is None else R, "R", m, m)
        elif R is not None:
            raise ValueError("R belongs to the bilateral constraints, and needs V")
        vars(self).update(checked_contacts(mu, q.size, "q", dimension), W=W, q=q, V=V, R=R, s=s)

    @cached_property
    def stacked(self) -> tuple[Matrix, Array]:
        if self.s is None:
            return self.W, self.q
        return self.stacked_matrix, np.concatenate([self.q, self.s])

    @cached_property
    def stacked_matrix(self) -> Matrix:
        """The K of `stacked`, where there are bilateral constraints.

        :meta private:
        """
        return _joined([[self.W, self.V], [self.V.T, self.R]])

    def _summary(self) -> list[tuple[str, str]]:
        return self._rows("WVR")


class GlobalFriction(FrictionProblem):
    """Contact with Coulomb friction, stated with the velocities of the bodies as unknowns.

    The problem is to find the bodies' velocities v, and impulses r and relative velocities u that
    meet Coulomb's law at each contact (see `Friction`), with::

        Mv = Hr + f    and    u = H'v + w

    Bilateral constraints, such as joints, add free multipliers λ. The first equation is then
    Mv = Hr + Gλ + f, and G'v + b = 0 must hold too.

    In the result, x is r, s is u, and y is v followed by λ. Prefer this form to `Friction` if the
    masses differ widely, since forming W = H'M⁻¹H rounds away the heavy bodies.

    The arguments are checked and copied, and are then attributes of the same names. A problem
    cannot be changed; build a new one instead.

    Parameters
    ----------
    M : array_like or sparse matrix, shape (k, k)
        The mass matrix. It is never inverted, and may be singular.
    H : array_like or sparse matrix, shape (k, n)
        The matrix that maps impulses at the contacts to impulses on the bodies.
    f : array_like, shape (k,)
        The momentum that the bodies would have without any contact.
    w : array_like, shape (n,)
        The constant term of the relative velocities, as from a moving obstacle.
    mu : float or array_like
        The coefficient of friction μ ≥ 0, as one number for all contacts or one for each.
    dimension : {2, 3}, optional
        The number of entries of a contact: 2 in the plane, or 3 in space. By default it follows
        from the sizes. If `mu` is one number and both 2 and 3 divide n, then 3 is taken with a
        warning.
    G : array_like or sparse matrix, shape (k, m), optional
        The matrix of the bilateral constraints. By default there are none.
    b : array_like, shape (m,), optional
        The constant term of the bilateral constraints; by default 0.

    Attributes
    ----------
    note : str
        What `read` had to say about the file that the problem came from; otherwise empty.

    Raises
    ------
    ValueError
        If the shapes do not fit, an entry is NaN or infinite, `mu` is negative, or `dimension` is
        not 2 or 3. Also if a part of the bilateral constraints is given without G.
    TypeError
        If an array holds anything but real numbers.

    Examples
    --------
    >>> from solvers import solve
    >>> result = solve(GlobalFriction(2 * np.eye(2), np.eye(2), [-2, 6], [0, 0], mu=0.5))
    >>> result.x.round(6), result.y.round(6) + 0
    (array([ 2., -1.]), array([0. , 2.5]))
    """

    M: Matrix
    H: Matrix
    f: Array
    w: Array
    G: Matrix  # G and b are None without bilateral constraints
    b: Array | None

    def __init__(
        self,
        M: Any,
        H: Any,
        f: Any,
        w: Any,
        mu: Any,
        *,
        dimension: int | None = None,
        G: Any = None,
        b: Any = None,
    ) -> None:
        f, w = finite_vector(f, "f"), finite_vector(w, "w")
        M, H = finite_matrix(M, "M", f.size, f.size), finite_matrix(H, "H", f.size, w.size)
        G, b = _bilateral(G, b, "G", "b", f.size)
        vars(self).update(
            checked_contacts(mu, w.size, "w", dimension), M=M, H=H, f=f, w=w, G=G, b=b
        )

    @cached_property
    def stacked(self) -> tuple[Matrix, Array]:
        constants = [self.w, -self.f] if self.b is None else [self.w, -self.f, self.b]
        return self.stacked_matrix, np.concatenate(constants)

    @cached_property
    def stacked_matrix(self) -> Matrix:
        """The K of `stacked`.

        :meta private:
        """
        M, H, G = self.M, self.H, self.G
        if self.b is None:
            return _joined([[None, H.T], [-H, M]])
        return _joined([[None, H.T, None], [-H, M, -G], [None, G.T, None]])

    def _summary(self) -> list[tuple[str, str]]:
        return self._rows("MHG")


def slip(u: Array, dimension: int) -> Array:
    """‖u_T‖ for each contact."""
    speeds: Array = abs(u[1::2]) if dimension == 2 else np.hypot(u[1::3], u[2::3])
    return speeds


def lifted(u: Array, dimension: int, mu: Array | float = 1.0) -> Array:
    """û = u + (μ‖u_T‖, 0, 0), after De Saxcé."""
    u = u.copy()
    u[::dimension] += mu * slip(u, dimension)
    return u


def _joined(blocks: list[list[Matrix]]) -> Matrix:
    parts = [[None if A is None else sparse.coo_array(A) for A in row] for row in blocks]
    return frozen(sparse.block_array(parts, format="csr"))


def _bilateral(A: Any, b: Any, name: str, of_b: str, rows: int) -> tuple[Matrix, Array | None]:
    if A is None:
        if b is not None:
            raise ValueError(f"{of_b} belongs to the bilateral constraints, and needs {name}")
        return None, None
    A = finite_matrix(A, name, rows, None)
    return A, finite_vector(np.zeros(A.shape[1]) if b is None else b, of_b, A.shape[1])


def checked_contacts(value: Any, size: int, name: str, dimension: int | None) -> dict[str, Any]:
    mu = finite_vector(value, "mu")
    if smallest(mu) < 0:
        raise ValueError(f"mu must be nonnegative, but is {mu.min():g} at index {mu.argmin()}")
    if dimension is not None and whole_number(dimension, "dimension") not in (2, 3):
        raise ValueError(f"dimension must be 2 or 3, not {dimension}")
    allowed = (3, 2) if dimension is None else (int(dimension),)
    fits = [d for d in allowed if (size % d == 0 if mu.size == 1 else size == d * mu.size)]
    if not fits:
        each = " or ".join(map(str, sorted(allowed)))
        count = "" if mu.size == 1 else f", and mu gives {mu.size} contacts"
        raise ValueError(f"{name} has length {size}, but needs {each} entries a contact{count}")
    if size and len(fits) > 1:
        warnings.warn(
            f"one mu and {size} entries of {name} are taken as {size // 3} contacts in space, not "
            f"{size // 2} in the plane; to say which, give dimension, or mu for each contact",
            stacklevel=3,
        )
    return {"mu": frozen(mu.repeat(size // fits[0])) if mu.size == 1 else mu, "dimension": fits[0]}

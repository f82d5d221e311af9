"""Nesterov-Todd scaling, for any algebra."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from jordan.arrays import Array, smallest
from jordan.frame import Frame
from jordan.ranges import exponents, is_moderate, is_ordinary, step_in_range
from jordan.spectra import decompose

if TYPE_CHECKING:
    from jordan.algebra import JordanAlgebra

_RESOLVED = 1e-15  # a residual or a sum that is smaller, beside its terms, is rounding
_EXCESS_LOSS = 100.0  # w may lose two digits more than the condition of x must cost it
_MOST_AVERAGES = 8  # each takes the square root of v's condition, so five bring 1e32 below 10


class NotInteriorError(ValueError):
    """A point that must lie strictly inside the cone does not.

    It is a ValueError, and is raised by `JordanAlgebra.nt_scaling` and `JordanAlgebra.max_step`.

    Parameters
    ----------
    message : str, optional
        The text of the error. The default is the one in the example.

    Examples
    --------
    >>> from jordan import Orthant
    >>> try:
    ...     Orthant(1).nt_scaling([0], [1])
    ... except NotInteriorError as error:
    ...     print(error)
    x and s must lie strictly inside the cone
    """

    def __init__(self, message: str = "x and s must lie strictly inside the cone") -> None:
        super().__init__(message)


def require_positive(values: Array) -> Array:
    if not smallest(values) > 0:
        raise NotInteriorError
    return values


def step_to_boundary(least_eigenvalue: float) -> float:
    """The largest α with e + αd in the cone, from the least eigenvalue of d."""
    return np.inf if least_eigenvalue >= 0 else -1.0 / least_eigenvalue


class NTScaling:
    """The Nesterov-Todd (NT) scaling, a change of variables that takes x and s to one point.

    For x and s strictly inside the cone, there is one w in the cone with P(w)s = x, where P is the
    quadratic representation (for matrices, WSW = X). Scaling x and s by opposite square roots of
    P(w) keeps the cone, and gives the same element::

        v = P(w)^(-1/2) x = P(w)^(1/2) s

    On the orthant, w = √(x/s) and v = √(xs). Interior-point methods state their steps in terms of
    v, which treats x and s alike.

    The methods of this class use a linear map G with GG' = P(w), and the element `point`, which is
    G⁻¹x = G's. G is P(w)^(1/2) up to a rotation of the algebra, which an algebra may choose so that
    `point` is diagonal. So `point` has the eigenvalues of v, and any formula in v and the scaled
    directions holds for `point` too.

    Get a scaling from `JordanAlgebra.nt_scaling`, which checks its arguments and picks the fastest
    form. The methods here take float64 arrays, and do not check them.

    Parameters
    ----------
    algebra : JordanAlgebra
        The algebra of x and s.
    x, s : ndarray
        Points strictly inside the cone.

    Attributes
    ----------
    point : ndarray
        The scaled point G⁻¹x = G's.
    algebra : JordanAlgebra
        The algebra. For a built-in one, this is an equivalent that does not check its arguments.
    x : ndarray
        The first of the two points.
    s : ndarray
        The second of the two points.

    Raises
    ------
    NotInteriorError
        If x or s is not strictly inside the cone.

    Examples
    --------
    >>> from jordan import Orthant
    >>> nt = Orthant(2).nt_scaling([4, 9], [1, 4])
    >>> nt.w, nt.v
    (array([2. , 1.5]), array([2., 6.]))
    """

    point: Array

    def __init__(self, algebra: JordanAlgebra, x: Array, s: Array) -> None:
        self.algebra, self.x, self.s = algebra, x, s
        self._prepare()

    def _prepare(self) -> None:
        V = self.algebra
        values, frame = decompose(V, _scaling_point(V, self.x, self.s))
        roots, combine = np.sqrt(require_positive(values)), frame.combine
        self._root, self._inverse_root = combine(roots), combine(1 / roots)
        self.point = self.scale_s(self.s)

    @property
    def w(self) -> Array:
        """The scaling point, which is the element w of the cone with P(w)s = x."""
        return self.unscale_x(self.algebra.identity())

    @property
    def v(self) -> Array:
        """The scaled point P(w)^(-1/2) x, which equals P(w)^(1/2) s."""
        return self.point

    @property
    def parts(self) -> list[NTScaling]:
        """The scalings of `algebra.parts`.

        :meta private:
        """
        return [self]

    def scale_x(self, dx: Array) -> Array:
        """Scale a change in x, by the map that takes x to `point`.

        Parameters
        ----------
        dx : ndarray
            An element in the units of x.

        Returns
        -------
        ndarray
            The scaled element G⁻¹dx.
        """
        return self.algebra.quadratic(self._inverse_root, dx)

    def scale_s(self, ds: Array) -> Array:
        """Scale a change in s, by the map that takes s to `point`.

        Parameters
        ----------
        ds : ndarray
            An element in the units of s.

        Returns
        -------
        ndarray
            The scaled element G'ds.
        """
        return self.algebra.quadratic(self._root, ds)

    def unscale_x(self, d: Array) -> Array:
        """Take a scaled element back to the units of x, which undoes `scale_x`.

        Parameters
        ----------
        d : ndarray
            A scaled element.

        Returns
        -------
        ndarray
            The element Gd.
        """
        return self.scale_s(d)

    def unscale_s(self, d: Array) -> Array:
        """Take a scaled element back to the units of s, which undoes `scale_s`.

        Parameters
        ----------
        d : ndarray
            A scaled element.

        Returns
        -------
        ndarray
            The element (G')⁻¹d.
        """
        return self.scale_x(d)

    def weigh(self, d: Array) -> Array:
        """Apply P(w), the map that takes s to x.

        Parameters
        ----------
        d : ndarray
            An element in the units of s.

        Returns
        -------
        ndarray
            The element P(w)d.
        """
        return self.unscale_x(self.scale_s(d))

    @cached_property
    def spectrum(self) -> tuple[Array, Frame]:
        """The eigenvalues and the frame of `point`.

        :meta private:
        """
        return decompose(self.algebra, self.point)

    @property
    def eigenvalues(self) -> Array:
        """The eigenvalues of v, which are also those of `point`."""
        return self.spectrum[0]

    def apply(self, f: Callable[[Array], Array]) -> Array:
        """Apply a function to the eigenvalues of `point`, and keep its frame.

        Parameters
        ----------
        f : callable
            A function that maps the array of eigenvalues to an array of the same length.

        Returns
        -------
        ndarray
            The element f(point).
        """
        values, frame = self.spectrum
        return frame.combine(f(values))

    def max_step(self, d: Array) -> float:
        """Return the longest step from `point` along a scaled direction that stays in the cone.

        Parameters
        ----------
        d : ndarray
            A scaled direction, such as `scale_x` or `scale_s` returns.

        Returns
        -------
        float
            The largest α with point + αd in the cone, or infinity if there is no limit. It is NaN
            if d holds NaN.
        """
        d = np.asarray(d, dtype=np.float64)
        if is_moderate(d):
            return self._moderate_step(d)
        return step_in_range(self.algebra.blocks, self._moderate_step, d)

    def _moderate_step(self, d: Array) -> float:
        """`max_step` along a direction that is far from overflow."""
        V = self.algebra
        relative = V.quadratic(self.apply(lambda t: require_positive(t) ** -0.5), d)
        return step_to_boundary(smallest(V.eigenvalues(relative)))

    def estimated_step(self, d: Array) -> float:
        """`max_step`, or a cheaper figure that is close to it wherever it is below about 1.

        :meta private:
        """
        return self.max_step(d)

    def divide(self, r: Array) -> Array:
        """Solve the linear equation point∘z = r for z.

        On the orthant this is a division, component by component. An algebra with no formula of its
        own uses conjugate gradients, preconditioned with L(point⁻¹).

        Parameters
        ----------
        r : ndarray
            The right-hand side, an element of the algebra.

        Returns
        -------
        ndarray
            The element z.
        """
        if is_ordinary(r):
            return self._conjugate_gradients(r)
        k = exponents(self.algebra.blocks, r, degree=3)
        return np.ldexp(self._conjugate_gradients(np.ldexp(r, -k)), k)

    def _conjugate_gradients(self, r: Array) -> Array:
        """Each block has its own steps and its own end, so a large one cannot hide a small one."""
        product, inverse = self.algebra.product, self.apply(np.reciprocal)
        blocks = self.algebra.blocks
        search = product(inverse, r)
        z = 0 * search  # NaN where r is
        size = blocks.sums(r * search)
        enough = _RESOLVED**2 * size
        for _ in range(2 * blocks.widest + 10):
            going = size > enough
            if not np.count_nonzero(going):
                break
            image = product(self.point, search)
            length = blocks.spread(size / np.where(going, blocks.sums(search * image), np.inf))
            z, r = z + length * search, r - length * image
            descent = product(inverse, r)
            size, last = blocks.sums(r * descent), np.where(going, size, np.inf)
            search = descent + blocks.spread(size / last) * search
        return z

    def entries(self, inverse: bool = False) -> Array:
        """The values of P(w), or of its inverse, at `algebra.pattern`.

        :meta private:
        """
        blocks, pattern = self.algebra.blocks, self.algebra.pattern
        position = np.arange(self.algebra.dim) - blocks.starts[blocks.owner]
        # One application gives the same column of every block.
        units = [(position == j).astype(np.float64) for j in range(blocks.widest)]
        if inverse:
            columns = [self.unscale_s(self.scale_x(unit)) for unit in units]
        else:
            columns = [self.unscale_x(self.scale_s(unit)) for unit in units]
        values: Array = np.array(columns)[position[pattern.cols], pattern.rows]
        return values


def _scaling_point(V: JordanAlgebra, x: Array, s: Array) -> Array:
    """w = P(x^(1/2)) z^(-1/2), where z = P(x^(1/2)) s has the eigenvalues of v².

    Rounding changes z by ε‖x‖‖s‖, which costs w a relative error of ε‖x‖‖s‖‖z⁻¹‖. The rounding of
    x itself costs only ε‖x‖‖x⁻¹‖. While the first is far the larger, the pair is replaced by one
    with the same w and a better conditioned v.
    """
    peak = V.blocks.peak
    for _ in range(_MOST_AVERAGES):
        values, frame = decompose(V, x)
        root = frame.combine(np.sqrt(require_positive(values)))
        x_inverse = frame.combine(1 / values)
        squares, z_frame = decompose(V, V.quadratic(root, s))
        if smallest(squares) > 0:
            z_inverse_root = z_frame.combine(squares**-0.5)
            if (peak(z_inverse_root) <= np.sqrt(_EXCESS_LOSS * peak(x_inverse) / peak(s))).all():
                break
        x, s = _averaged(V, x, s, x_inverse)
    return V.quadratic(root, z_frame.combine(require_positive(squares) ** -0.5))


def _averaged(V: JordanAlgebra, x: Array, s: Array, x_inverse: Array) -> tuple[Array, Array]:
    """A scaled step of Denman and Beavers's iteration: (μx + s⁻¹/μ, μs + x⁻¹/μ).

    It keeps w, and takes v to μv + v⁻¹/μ. In each block μ² = ‖v⁻¹‖/‖v‖, which takes the least and
    the largest eigenvalue to about the same place.
    """
    s_inverse = V.apply(lambda t: 1 / require_positive(t), s)
    mu = np.sqrt(_root_of_dot(V, x_inverse, s_inverse) / _root_of_dot(V, x, s))
    return mu * x + s_inverse / mu, mu * s + x_inverse / mu


def _root_of_dot(V: JordanAlgebra, x: Array, s: Array) -> Array:
    """√(x·s) in each block, which is ‖v‖, for each coordinate. It is no less than its rounding."""
    blocks = V.blocks
    x_size, s_size = blocks.peak(x), blocks.peak(s)
    dots = blocks.spread(blocks.sums((x / x_size) * (s / s_size)))
    root: Array = np.sqrt(x_size) * np.sqrt(s_size) * np.sqrt(np.maximum(dots, _RESOLVED))
    return root

"""The interface of a Euclidean Jordan algebra, derived from its product and its spectra."""

from __future__ import annotations

import html
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jordan.arrays import Array, Indices, largest, smallest, vector
from jordan.blocks import Blocks, Pattern
from jordan.frame import Frame
from jordan.projection import Projection
from jordan.ranges import in_range, is_ordinary, product_of, quadratic_in_range
from jordan.rescaled import scaling_at_any_scale, step_at_any_scale
from jordan.scaling import NotInteriorError, NTScaling, require_positive, step_to_boundary
from jordan.spectra import decompose

if TYPE_CHECKING:
    from jordan.operators import NaturalMap, SelfAdjointOperator

Multiplier = Callable[[Array, Array], Array]

_ROUNDING = 1e-14  # what an eigensolver leaves in a zero eigenvalue, beside the largest
_FRAME_ERROR = 1e-8  # what a frame from nearly equal eigenvalues may be out by
_COMMUTING = 1e-10  # far above the rounding of four products, and below any true commutator


class Part(NamedTuple):
    """Factors that are processed as one array, with their coordinates and eigenvalue positions."""

    algebra: JordanAlgebra
    coordinates: slice | Indices
    eigenvalues: slice | Indices


class JordanAlgebra(ABC):
    """A Euclidean Jordan algebra, whose elements are flat float64 arrays.

    Such an algebra is a vector space with a commutative product x∘y, under which its elements
    behave like symmetric matrices under (XY + YX)/2. There is an identity e. Each element has
    `rank` real eigenvalues, and is the sum of these times the members of a frame, which play the
    part of the projectors on a matrix's eigenvectors. The algebra's cone is the set of elements
    with no negative eigenvalue. A block is a factor that cannot be split further: one coordinate of
    an orthant, one second-order cone or one matrix.

    Every method takes elements as vectors of length `dim`. A vector of another length raises
    ValueError, and one that holds anything but real numbers raises TypeError. `pack` and `unpack`
    convert from and to the natural form, such as a matrix.

    Elements may have any size from about 1e-300 to 1e300, and each block may have its own. A NaN
    in an argument gives NaN in the result, False from a test, or a ValueError.

    To define an algebra of your own, write a subclass that sets `dim` and `rank` and supplies
    `product` and `spectral`; the rest is derived from these. Its coordinates must make the matrix
    of y ↦ x∘y symmetric, so that the cone is its own dual in the dot product. The solvers treat
    such an algebra as one block.

    Attributes
    ----------
    dim : int
        The number of coordinates of an element.
    rank : int
        The number of eigenvalues of an element.

    Examples
    --------
    >>> class Reals(JordanAlgebra):
    ...     dim = rank = 1
    ...     def product(self, x, y):
    ...         return x * y
    ...     def spectral(self, x):
    ...         return x, [np.ones(1)]
    >>> Reals().sqrt([9.0])
    array([3.])
    """

    dim: int
    rank: int

    @abstractmethod
    def product(self, x: Array, y: Array) -> Array:
        """Return the Jordan product x∘y.

        The product is commutative, but in general not associative. It is componentwise on the
        orthant, and is (XY + YX)/2 for matrices.

        Parameters
        ----------
        x, y : array_like
            Elements of the algebra.

        Returns
        -------
        ndarray
            The element x∘y.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.product([5, 0, 4], [5, 0, 4])
        array([41.,  0., 40.])
        """

    @abstractmethod
    def spectral(self, x: Array) -> tuple[Array, Any]:
        """Return the eigenvalues of x, and the frame that goes with them.

        They satisfy `x = Σ values[i] * frame[i]`. The members of a frame are idempotents (c∘c = c)
        that sum to the identity, and the product of any two of them is 0. For a symmetric matrix
        they are the matrices uu' of its unit eigenvectors u. A subclass must give a full frame even
        where eigenvalues repeat, as at x = 0.

        Parameters
        ----------
        x : array_like
            An element of the algebra.

        Returns
        -------
        values : ndarray
            The `rank` eigenvalues. Their order depends on the algebra, and need not be sorted.
        frame : Frame
            One idempotent for each eigenvalue. A subclass may return any sequence of elements.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> values, frame = V.spectral([5, 0, 4])
        >>> values, frame[0]
        (array([9., 1.]), array([0.5, 0. , 0.5]))
        """

    # Elements

    def _element(self, x: Any, name: str = "x") -> Array:
        if type(x) is np.ndarray and x.shape == (self.dim,) and x.dtype == np.float64:
            return x
        return vector(x, name, self.dim)

    @cached_property
    def _standard_frame(self) -> Frame:
        return Frame.of(self.spectral(np.zeros(self.dim))[1])

    def identity(self) -> Array:
        """Return the identity, which is the element e with e∘x = x for every x.

        Returns
        -------
        ndarray
            The element e. All its eigenvalues are 1.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.identity()
        array([1., 0., 0.])
        """
        return self._standard_frame.combine(np.ones(self.rank))

    def pack(self, X: Any) -> Array:
        """Convert an element from its natural form to a flat vector.

        The natural form is a matrix for a matrix algebra, and a list with one item for each factor
        for a `Product`. For `Orthant` and `SecondOrder` it is the vector itself.

        Parameters
        ----------
        X : array_like or list
            The element in its natural form.

        Returns
        -------
        ndarray
            A new vector of length `dim`.

        Raises
        ------
        ValueError
            If `X` has the wrong shape, or is a matrix that is not symmetric (or Hermitian).
        TypeError
            If `X` does not hold numbers, or is complex where the algebra is not.

        Examples
        --------
        >>> from jordan import Symmetric
        >>> Symmetric(2).pack([[1, 2], [2, 3]]).round(4)
        array([1.    , 2.8284, 3.    ])
        """
        return vector(X, "X", self.dim).copy()

    def unpack(self, x: Array) -> Any:
        """Convert a flat element to its natural form, which undoes `pack`.

        Parameters
        ----------
        x : array_like
            An element of the algebra.

        Returns
        -------
        ndarray or list
            A matrix for a matrix algebra, a list with one item for each factor for a `Product`, and
            otherwise a copy of the vector.

        Examples
        --------
        >>> from jordan import Symmetric
        >>> V = Symmetric(2)
        >>> V.unpack(V.identity())
        array([[1., 0.],
               [0., 1.]])
        """
        return self._element(x).copy()

    def random(self, rng: np.random.Generator | int | None = None) -> Array:
        """Draw an element whose coordinates are independent and standard normal.

        Parameters
        ----------
        rng : numpy.random.Generator or int, optional
            The generator to draw from, or a seed for one. By default each call gives another
            element.

        Returns
        -------
        ndarray
            The element. It is usually outside the cone.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.random(0).shape
        (3,)
        """
        return np.random.default_rng(rng).standard_normal(self.dim)

    def random_interior(self, rng: np.random.Generator | int | None = None) -> Array:
        """Draw an element from the interior of the cone.

        Parameters
        ----------
        rng : numpy.random.Generator or int, optional
            The generator to draw from, or a seed for one. By default each call gives another
            element.

        Returns
        -------
        ndarray
            An element with a random frame, and eigenvalues that are uniform between 1/2 and 2.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.contains(V.random_interior(0))
        True
        """
        generator = np.random.default_rng(rng)
        return self.apply(lambda t: generator.uniform(0.5, 2.0, t.size), self.random(generator))

    # Scalars

    def eigenvalues(self, x: Array) -> Array:
        """Return the eigenvalues of x, without the frame that `spectral` adds.

        Parameters
        ----------
        x : array_like
            An element of the algebra.

        Returns
        -------
        ndarray
            The `rank` eigenvalues, in the order of `spectral`.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.eigenvalues([5, 0, 4])
        array([9., 1.])
        """
        return decompose(self, self._element(x))[0]

    def trace(self, x: Array) -> float:
        """Return the trace of x.

        Parameters
        ----------
        x : array_like
            An element of the algebra.

        Returns
        -------
        float
            The sum of the eigenvalues.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.trace([5, 0, 4])
        10.0
        """
        return float(self.eigenvalues(x).sum())

    def det(self, x: Array) -> float:
        """Return the determinant of x.

        Parameters
        ----------
        x : array_like
            An element of the algebra.

        Returns
        -------
        float
            The product of the eigenvalues.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.det([5, 0, 4])
        9.0
        """
        return product_of(self.eigenvalues(x))

    def inner(self, x: Array, y: Array) -> float:
        """Return the trace inner product ⟨x, y⟩ = tr(x∘y).

        On the orthant and for matrices, this is the dot product of the coordinates. On a
        second-order cone it is twice the dot product.

        Parameters
        ----------
        x, y : array_like
            Elements of the algebra.

        Returns
        -------
        float
            The trace of x∘y.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.inner([5, 0, 4], V.identity())
        10.0
        """
        return self.trace(self.product(self._element(x), self._element(y, "y")))

    def norm(self, x: Array) -> float:
        """Return the Frobenius norm √tr(x∘x).

        Parameters
        ----------
        x : array_like
            An element of the algebra.

        Returns
        -------
        float
            The square root of the sum of the squared eigenvalues.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.norm([1, 0, 1])
        2.0
        """
        x = self._element(x)
        if is_ordinary(x):
            return float(np.sqrt(self.inner(x, x)))
        k = np.frexp(largest(x))[1]
        unit = np.ldexp(x, -k)
        return float(np.ldexp(np.sqrt(self.inner(unit, unit)), k))

    # Spectral functions

    def apply(self, f: Callable[[Array], Any], x: Array) -> Array:
        """Apply a function to the eigenvalues of x, and keep its frame.

        This is how a function of a symmetric matrix, such as its exponential, is defined.

        Parameters
        ----------
        f : callable
            A real function. It is called with the array of all the eigenvalues. If that raises
            TypeError or ValueError, it is called with one eigenvalue at a time.
        x : array_like
            An element of the algebra.

        Returns
        -------
        ndarray
            The element `Σ f(values[i]) * frame[i]`, where `values, frame = spectral(x)`.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.apply(np.sqrt, [5, 0, 4])
        array([2., 0., 1.])
        """
        values, frame = decompose(self, self._element(x))
        values = np.array(values, dtype=np.float64)
        try:
            mapped = f(values)
        except NotInteriorError:
            raise
        except (TypeError, ValueError):
            mapped = [f(value) for value in values]
        if np.shape(mapped) != values.shape:
            mapped = np.broadcast_to(mapped, values.shape)
        return frame.combine(vector(mapped, "the value of f"))

    def inverse(self, x: Array) -> Array:
        """Return the inverse x⁻¹, which has the frame of x and the reciprocal eigenvalues.

        Parameters
        ----------
        x : array_like
            An element of the algebra.

        Returns
        -------
        ndarray
            The inverse. Its product with x is the identity.

        Raises
        ------
        ValueError
            If an eigenvalue of x is 0.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.inverse([2, 1, 1])
        array([ 1. , -0.5, -0.5])
        """
        if not self.eigenvalues(x).all():
            raise ValueError("x has a zero eigenvalue, so it has no inverse")
        return self.apply(np.reciprocal, x)

    def sqrt(self, x: Array) -> Array:
        """Return the square root of x that lies in the cone.

        Parameters
        ----------
        x : array_like
            An element of the cone. An eigenvalue that is negative only by rounding counts as 0.

        Returns
        -------
        ndarray
            The element z of the cone with z∘z = x.

        Raises
        ------
        ValueError
            If x is outside the cone.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.sqrt([5, 0, 4])
        array([2., 0., 1.])
        """
        if not self.contains(x, 100 * _ROUNDING):
            raise ValueError("x is outside the cone, so it has no square root")
        return self.apply(lambda t: np.sqrt(np.maximum(t, 0.0)), x)

    # The cone

    def project(self, x: Array) -> Array:
        """Return the point of the cone that is nearest to x.

        Parameters
        ----------
        x : array_like
            An element of the algebra.

        Returns
        -------
        ndarray
            The element x with its negative eigenvalues replaced by 0.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.project([0, 0, 2])
        array([1., 0., 1.])
        """
        return self.apply(lambda t: np.maximum(t, 0.0), x)

    def contains(self, x: Array, tol: float = _ROUNDING) -> bool:
        """Tell whether x lies in the cone, up to rounding.

        Parameters
        ----------
        x : array_like
            An element of the algebra.
        tol : float, default 1e-14
            An eigenvalue may be as low as `-tol` times the size of its own block. That size is the
            block's largest coordinate in magnitude, times the square root of its dimension. So a
            negative coordinate of an orthant is not excused.

        Returns
        -------
        bool
            Whether x is in the cone. It is False if x holds NaN or infinity.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.contains([5, 3, 4]), V.contains([4, 3, 4])
        (True, False)
        """
        x = self._element(x)
        if not np.isfinite(x).all():
            return False
        if self.blocks.widest > 1:
            x = in_range(self.blocks, x)
            size = self.blocks.peak(x) * self.blocks.spread(np.sqrt(self.blocks.sizes))
            x = x + tol * size * self.identity()
        return all(V.has_no_negative_eigenvalue(x[where]) for V, where, _ in self.parts)

    def max_step(self, x: Array, d: Array) -> float:
        """Return the longest step from x along d that stays in the cone.

        Parameters
        ----------
        x : array_like
            A point strictly inside the cone.
        d : array_like
            The direction, which may be any element.

        Returns
        -------
        float
            The largest α with x + αd in the cone, or infinity if there is no limit. It is NaN if d
            holds NaN.

        Raises
        ------
        NotInteriorError
            If x is not strictly inside the cone.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> round(V.max_step([5, 0, 4], -V.identity()), 9)
        1.0
        """
        x, d = self._element(x), self._element(d, "d")
        return step_at_any_scale(self.blocks, self._step_by_spectra, x, d)

    def _step_by_spectra(self, x: Array, d: Array) -> float:
        """x + αd is in the cone when e + αP(x^(-1/2))d is."""
        inverse_root = self.apply(lambda t: require_positive(t) ** -0.5, x)
        return step_to_boundary(smallest(self.eigenvalues(self.quadratic(inverse_root, d))))

    def nt_scaling(self, x: Array, s: Array) -> NTScaling:
        """Return the Nesterov-Todd scaling, the change of variables that makes x and s equal.

        Parameters
        ----------
        x, s : array_like
            Points strictly inside the cone.

        Returns
        -------
        NTScaling
            The scaling. Its `w` is the point of the cone with P(w)s = x, and its `v` is the point
            to which x and s are both taken.

        Raises
        ------
        NotInteriorError
            If x or s is not strictly inside the cone.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.nt_scaling([5, 0, 4], V.identity()).w.round(9)
        array([2., 0., 1.])
        """
        x, s = self._element(x), self._element(s, "s")
        return scaling_at_any_scale(self, partial(NTScaling, self), x, s)

    # Operators

    def quadratic(self, x: Array, y: Array) -> Array:
        """Apply the quadratic representation of x to y.

        The result is P(x)y = 2x∘(x∘y) - x²∘y. For matrices that is XYX, and on the orthant it is
        x²y, componentwise.

        Parameters
        ----------
        x, y : array_like
            Elements of the algebra.

        Returns
        -------
        ndarray
            The element P(x)y.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.quadratic([5, 0, 4], V.identity())
        array([41.,  0., 40.])
        """
        x, y = self._element(x), self._element(y, "y")
        return quadratic_in_range(self.blocks, self._quadratic_by_products, x, y)

    def _quadratic_by_products(self, x: Array, y: Array) -> Array:
        product = self.product
        return 2 * product(x, product(x, y)) - product(product(x, x), y)

    def L(self, x: Array) -> SelfAdjointOperator:
        """Return the linear map y ↦ x∘y, which is called the Lyapunov transformation of x.

        Parameters
        ----------
        x : array_like
            An element of the algebra.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator
            The symmetric map L(x). Apply it with `@`. Its matrix is formed only by `toarray()`.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.L([5, 0, 4]) @ V.identity()
        array([5., 0., 4.])
        """
        return self._operator(self.product, x)

    def P(self, x: Array) -> SelfAdjointOperator:
        """Return the linear map P(x) = 2L(x)² - L(x²), the quadratic representation of x.

        For matrices it is Y ↦ XYX. If x has an inverse, P(x) maps the cone onto itself.

        Parameters
        ----------
        x : array_like
            An element of the algebra.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator
            The symmetric map P(x). Apply it with `@`. Its matrix is formed only by `toarray()`.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.P([5, 0, 4]).toarray()
        array([[41.,  0., 40.],
               [ 0.,  9.,  0.],
               [40.,  0., 41.]])
        """
        return self._operator(self.quadratic, x)

    def _operator(self, act: Callable[[Array, Array], Array], x: Array) -> SelfAdjointOperator:
        from jordan.operators import SelfAdjointOperator  # scipy.sparse.linalg is slow to import

        x = self._element(x).copy()
        return SelfAdjointOperator(self.dim, lambda y: act(x, self._element(y, "y")))

    def operator(
        self, f: Callable[[Any], Any], adjoint: Callable[[Any], Any] | None = None
    ) -> NaturalMap:
        """Turn a linear function of natural forms, such as matrices, into a map of flat elements.

        The result can be the M of an `LCP`, or the Q or R of an `SCHLCP`.

        Parameters
        ----------
        f : callable
            A linear function that takes an element in its natural form (see `pack`) and returns
            one.
        adjoint : callable, optional
            The transpose of `f`, as a function of the same kind. It is the transpose in the dot
            product of coordinates, which for matrices is tr(XY). Without it, the map's transpose
            cannot be applied.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator
            The map `x ↦ pack(f(unpack(x)))`. Its matrix is formed only by `toarray()`. Applying it
            raises ValueError if `f` does not return an element of the algebra.

        Raises
        ------
        TypeError
            If `f` or `adjoint` is not callable.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.operator(lambda z: 2 * z) @ V.identity()
        array([2., 0., 0.])
        """
        from jordan.operators import NaturalMap

        return NaturalMap(self, f, adjoint)

    def peirce_map(self, x: Array, f: Multiplier) -> Callable[[Array], Array]:
        """Return the linear map that scales each Peirce component by a function of x's eigenvalues.

        The frame of x splits any element into components (i, j), as `peirce` describes. The map
        multiplies component (i, j) by f(λᵢ, λⱼ), where λ holds the eigenvalues of x. For matrices,
        it scales entry (i, j) in the basis of x's eigenvectors. The choice (λᵢ + λⱼ)/2 gives L(x),
        and λᵢλⱼ gives P(x).

        Parameters
        ----------
        x : array_like
            An element of the algebra.
        f : callable
            A function of two arrays of eigenvalues that works entry by entry. It must be symmetric,
            so that f(a, b) = f(b, a).

        Returns
        -------
        callable
            The map, as a function from elements to elements.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.peirce_map([5, 0, 4], np.multiply)(V.identity())
        array([41.,  0., 40.])
        """
        return peirce_by_products(self, self._element(x), f, 1)

    def peirce(self, x: Array, frame: Any) -> dict[tuple[int, int], Array]:
        """Split x into its Peirce components, the parts that belong to each pair in a frame.

        For a matrix, component (i, j) holds the entries (i, j) and (j, i) in the basis of the
        frame. In general, with c for the frame, component (i, i) is P(cᵢ)x and component (i, j) is
        4cᵢ∘(cⱼ∘x).

        Parameters
        ----------
        x : array_like
            An element of the algebra.
        frame : Frame or sequence of array_like
            `rank` idempotents that sum to the identity, such as `spectral` returns.

        Returns
        -------
        dict
            The component for each pair (i, j) with i ≤ j. The components sum to x.

        Raises
        ------
        ValueError
            If `frame` is not `rank` idempotents that sum to the identity.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> _, frame = V.spectral([5, 0, 4])
        >>> V.peirce([1, 2, 3], frame)[0, 1]
        array([0., 2., 0.])
        """
        x, product = self._element(x), self.product
        c = [self._element(idempotent, "each item of frame") for idempotent in frame]
        misses = [sum(c, -self.identity()), *(product(item, item) - item for item in c)]
        if len(c) != self.rank or not all(largest(miss) < _FRAME_ERROR for miss in misses):
            raise ValueError(
                f"frame must be {self.rank} idempotents that sum to e; spectral gives one"
            )
        components = {}
        for i in range(self.rank):
            components[i, i], half = self.quadratic(c[i], x), product(c[i], x)
            components |= {(i, j): 4 * product(c[j], half) for j in range(i + 1, self.rank)}
        return components

    def operator_commute(self, x: Array, y: Array, tol: float = _COMMUTING) -> bool:
        """Tell whether L(x)L(y) = L(y)L(x), which is when x and y share a frame.

        For matrices this means XY = YX. The two sides are compared on three fixed random elements.

        Parameters
        ----------
        x, y : array_like
            Elements of the algebra.
        tol : float, default 1e-10
            How far the two sides may differ in each block, relative to the product of the largest
            coordinates of x and y in that block.

        Returns
        -------
        bool
            Whether the two maps commute.

        Examples
        --------
        >>> from jordan import SecondOrder
        >>> V = SecondOrder(3)
        >>> V.operator_commute([5, 0, 4], [1, 0, 2]), V.operator_commute([5, 0, 4], V.random(0))
        (True, False)
        """
        x, y, product = self._element(x), self._element(y, "y"), self.product
        x, y = in_range(self.blocks, x), in_range(self.blocks, y)
        allowed = tol * self.blocks.peak(x) * self.blocks.peak(y)
        return all(
            (abs(product(x, product(y, z)) - product(y, product(x, z))) <= allowed).all()
            for z in np.random.default_rng(0).standard_normal((3, self.dim))
        )

    # Structure, for solvers

    def has_no_negative_eigenvalue(self, x: Array) -> bool:
        """`contains`, with no allowance and no check of x.

        :meta private:
        """
        return smallest(self.eigenvalues(x)) >= 0

    def projection_at(self, z: Array) -> Projection:
        """The projection of z on the cone, with its derivative there.

        :meta private:
        """
        return Projection(self, z)

    @property
    def kernel(self) -> JordanAlgebra:
        """The same algebra without checks of its arguments, for inner loops.

        :meta private:
        """
        return self

    @property
    def parts(self) -> list[Part]:
        """The groups of factors that are each processed as one array.

        :meta private:
        """
        return [Part(self, slice(0, self.dim), slice(0, self.rank))]

    @cached_property
    def blocks(self) -> Blocks:
        """The simple factors. An algebra that does not say counts as one.

        :meta private:
        """
        return Blocks(np.array([self.dim] if self.dim else [], dtype=np.intp))

    @cached_property
    def pattern(self) -> Pattern:
        """Where `NTScaling.entries` puts P(w).

        :meta private:
        """
        return Pattern.dense_blocks(self.blocks.starts, self.blocks.sizes)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dim={self.dim}, rank={self.rank})"

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{name}</th>" for name in ("algebra", "dim", "rank", "blocks"))
        facts = (html.escape(repr(self)), self.dim, self.rank, self.blocks.count)
        row = "".join(f"<td>{fact}</td>" for fact in facts)
        return f"<table><tr>{head}</tr><tr>{row}</tr></table>"


def peirce_by_products(
    V: JordanAlgebra, x: Array, f: Multiplier, copies: int
) -> Callable[[Array], Array]:
    """`peirce_map` as Σ P(cᵢ, Σ f(λᵢ, λⱼ)cⱼ), for an algebra that is `copies` of one in a row."""
    values, frame = decompose(V, x)
    values, combine = values.reshape(copies, -1), frame.combine
    pairs = []
    for i, unit in enumerate(np.eye(values.shape[1])):
        factors = f(*np.broadcast_arrays(values[:, i, None], values))
        pairs.append((combine(np.tile(unit, copies)), combine(factors.ravel())))

    def apply(y: Array) -> Array:
        total, product = np.zeros(V.dim), V.product
        for c, g in pairs:
            total += product(c, product(g, y)) + product(g, product(c, y))
            total -= product(product(c, g), y)
        return total

    return apply

"""The interface of a Euclidean Jordan algebra, derived from its product and its spectra."""

from __future__ import annotations

import html
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jordan.arrays import Array, Indices, largest, smallest, vector
from jordan.blocks import Blocks, Pattern
from jordan.frame import Frame
from jordan.scaling import NotInteriorError, NTScaling, require_positive, step_to_boundary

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

    A subclass sets `dim` and `rank` and supplies `product` and `spectral`; the rest is derived.
    Its coordinates must make L(x) symmetric, so that the cone is self-dual in the dot product.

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
        """The Jordan product x∘y."""

    @abstractmethod
    def spectral(self, x: Array) -> tuple[Array, Any]:
        """(values, frame), with x = Σ values[i] * frame[i]."""

    # Elements

    def _element(self, x: Any, name: str = "x") -> Array:
        if type(x) is np.ndarray and x.shape == (self.dim,) and x.dtype == np.float64:
            return x
        return vector(x, name, self.dim)

    @cached_property
    def _standard_frame(self) -> Frame:
        return Frame.of(self.spectral(np.zeros(self.dim))[1])

    def identity(self) -> Array:
        """The element e with e∘x = x."""
        return self._standard_frame.combine(np.ones(self.rank))

    def pack(self, X: Any) -> Array:
        """The flat element for `X` in its natural form."""
        return vector(X, "X", self.dim).copy()

    def unpack(self, x: Array) -> Any:
        """The natural form of `x`."""
        return self._element(x).copy()

    def random(self, rng: np.random.Generator | int | None = None) -> Array:
        """An element with standard normal coordinates."""
        return np.random.default_rng(rng).standard_normal(self.dim)

    def random_interior(self, rng: np.random.Generator | int | None = None) -> Array:
        """An element with a random frame and eigenvalues between 1/2 and 2."""
        generator = np.random.default_rng(rng)
        return self.apply(lambda t: generator.uniform(0.5, 2.0, t.size), self.random(generator))

    # Scalars

    def eigenvalues(self, x: Array) -> Array:
        """The values of `spectral(x)`, without the frame."""
        return np.asarray(self.spectral(self._element(x))[0], dtype=np.float64)

    def trace(self, x: Array) -> float:
        """The sum of the eigenvalues."""
        return float(self.eigenvalues(x).sum())

    def det(self, x: Array) -> float:
        """The product of the eigenvalues."""
        return float(self.eigenvalues(x).prod())

    def inner(self, x: Array, y: Array) -> float:
        """The trace inner product tr(x∘y)."""
        return self.trace(self.product(self._element(x), self._element(y, "y")))

    def norm(self, x: Array) -> float:
        """The Frobenius norm, √tr(x∘x)."""
        return float(np.sqrt(self.inner(x, x)))

    # Spectral functions

    def apply(self, f: Callable[[Array], Any], x: Array) -> Array:
        """Σ f(values)[i] * frame[i]. `f` takes the array of eigenvalues, or one at a time."""
        values, frame = self.spectral(self._element(x))
        values = np.array(values, dtype=np.float64)
        try:
            mapped = f(values)
        except NotInteriorError:
            raise
        except (TypeError, ValueError):
            mapped = [f(value) for value in values]
        if np.shape(mapped) != values.shape:
            mapped = np.broadcast_to(mapped, values.shape)
        return Frame.of(frame).combine(vector(mapped, "the value of f"))

    def inverse(self, x: Array) -> Array:
        """x⁻¹. An element with a zero eigenvalue is an error."""
        if not self.eigenvalues(x).all():
            raise ValueError("x has a zero eigenvalue, so it has no inverse")
        return self.apply(np.reciprocal, x)

    def sqrt(self, x: Array) -> Array:
        """The square root that lies in the cone."""
        if not self.contains(x, 100 * _ROUNDING):
            raise ValueError("x is outside the cone, so it has no square root")
        return self.apply(lambda t: np.sqrt(np.maximum(t, 0.0)), x)

    # The cone

    def project(self, x: Array) -> Array:
        """The nearest point of the cone."""
        return self.apply(lambda t: np.maximum(t, 0.0), x)

    def contains(self, x: Array, tol: float = _ROUNDING) -> bool:
        """Whether no eigenvalue is below -tol times the size of its own block."""
        x = self._element(x)
        if not np.isfinite(x).all():
            return False
        if self.blocks.widest > 1:
            size = self.blocks.peak(x) * self.blocks.spread(np.sqrt(self.blocks.sizes))
            x = x + tol * size * self.identity()
        return smallest(self.eigenvalues(x)) >= 0

    def max_step(self, x: Array, d: Array) -> float:
        """The largest α with x + αd in the cone, or infinity. `x` must be interior."""
        inverse_root = self.apply(lambda t: require_positive(t) ** -0.5, x)
        return step_to_boundary(smallest(self.eigenvalues(self.quadratic(inverse_root, d))))

    def nt_scaling(self, x: Array, s: Array) -> NTScaling:
        """The Nesterov-Todd scaling of two interior points."""
        return NTScaling(self, self._element(x), self._element(s, "s"))

    # Operators

    def quadratic(self, x: Array, y: Array) -> Array:
        """P(x)y = 2x∘(x∘y) - x²∘y."""
        x, y, product = self._element(x), self._element(y, "y"), self.product
        return 2 * product(x, product(x, y)) - product(product(x, x), y)

    def L(self, x: Array) -> SelfAdjointOperator:
        """The Lyapunov transformation y ↦ x∘y."""
        return self._operator(self.product, x)

    def P(self, x: Array) -> SelfAdjointOperator:
        """The quadratic representation 2L(x)² - L(x²)."""
        return self._operator(self.quadratic, x)

    def _operator(self, act: Callable[[Array, Array], Array], x: Array) -> SelfAdjointOperator:
        from jordan.operators import SelfAdjointOperator  # scipy.sparse.linalg is slow to import

        x = self._element(x).copy()
        return SelfAdjointOperator(self.dim, lambda y: act(x, self._element(y, "y")))

    def operator(
        self, f: Callable[[Any], Any], adjoint: Callable[[Any], Any] | None = None
    ) -> NaturalMap:
        """The LinearOperator of f, a linear function from natural forms to natural forms.

        `adjoint` is the transpose in the dot product of coordinates: for matrices, in tr(XY).
        """
        from jordan.operators import NaturalMap

        return NaturalMap(self, f, adjoint)

    def peirce_map(self, x: Array, f: Multiplier) -> Callable[[Array], Array]:
        """The linear map that multiplies Peirce component (i, j), in x's frame, by f(λᵢ, λⱼ).

        `f` is symmetric and takes arrays. L(x) has (λᵢ + λⱼ)/2, and P(x) has λᵢλⱼ.
        """
        return peirce_by_products(self, self._element(x), f, 1)

    def peirce(self, x: Array, frame: Any) -> dict[tuple[int, int], Array]:
        """The components of x in the Peirce spaces of a Jordan frame, for i ≤ j. They sum to x.

        In a matrix algebra, component (i, j) holds entries (i, j) and (j, i) in the frame's basis.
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
        """Whether L(x)L(y) = L(y)L(x), which is when x and y share a frame.

        The commutator is tried on fixed random elements, relative to the size of each block.
        """
        x, y, product = self._element(x), self._element(y, "y"), self.product
        allowed = tol * self.blocks.peak(x) * self.blocks.peak(y)
        return all(
            (abs(product(x, product(y, z)) - product(y, product(x, z))) <= allowed).all()
            for z in np.random.default_rng(0).standard_normal((3, self.dim))
        )

    # Structure, for solvers

    @property
    def kernel(self) -> JordanAlgebra:
        """The same algebra without checks of its arguments, for inner loops."""
        return self

    @property
    def parts(self) -> list[Part]:
        """The groups of factors that are each processed as one array."""
        return [Part(self, slice(0, self.dim), slice(0, self.rank))]

    @cached_property
    def blocks(self) -> Blocks:
        """The simple factors. An algebra that does not say counts as one."""
        return Blocks(np.array([self.dim] if self.dim else [], dtype=np.intp))

    @cached_property
    def pattern(self) -> Pattern:
        """Where `NTScaling.entries` puts P(w)."""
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
    values, idempotents = V.spectral(x)
    values, combine = np.reshape(values, (copies, -1)), Frame.of(idempotents).combine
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

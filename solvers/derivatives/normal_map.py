"""A problem, or a batch of them, as Robinson's normal map E(z) = AΠ(z) + B(Π(z) - z) + c.

Everything here is equilibrated: the user's u and w are `u_unit` and `w_unit` times these, and the
equations are `row_factors` times the user's. The problems of a batch lie end to end.
"""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from jordan import JordanAlgebra, Product
from jordan.arrays import Array, largest
from jordan.blas import matvec
from jordan.projection import Map
from solvers.derivatives.equations import Data, Equations
from solvers.derivatives.pairs import BoxPairs, ConePairs, ContactPairs, Pairs, WeightedPairs
from solvers.prepare.ruiz import ruiz
from solvers.problems import SCHLCP, Problem
from solvers.problems.box import BoxLCP
from solvers.problems.complementarity import block_multiples, is_central
from solvers.problems.friction import FrictionProblem
from solvers.problems.program import ConicProgram, half_lines
from solvers.structure.program import NO_BOUND
from solvers.support.checks import Matrix
from solvers.support.matrices import column_peaks, or_one, power_of_two

_FAR = 1e100  # a slack whose multiplier on the central path is 0 to rounding, and has a square


class NormalMap:
    """`problem` gives the shape, and `data` the arrays. u and w are a solution, in rows."""

    def __init__(
        self, problem: Problem, equations: Equations, data: Data, u: Array, w: Array
    ) -> None:
        self.problem, self.equations, self.data, self.count = problem, equations, data, len(u)
        self.A = equations.matrix(data, "u", self.count)
        self.B = None if equations.is_standard else equations.matrix(data, "w", self.count)
        self.paired = np.arange(u.size).reshape(u.shape)[:, equations.paired].ravel()
        vectors = {term.name: data[term.name] for term in equations.terms if not term.columns}
        c, self.is_open = equations.value(vectors, u, w).ravel(), np.zeros(u.size, dtype=bool)
        if isinstance(problem, ConicProgram):
            is_huge = np.minimum(c, w.ravel())[self.paired] >= NO_BOUND
            self.is_open[self.paired] = is_huge & np.tile(half_lines(problem.cone), self.count)
        self.row_factors, self.u_unit, self.w_unit = self._units(u)
        self.c = self.row_factors * np.where(self.is_open, 0.0, c)

    @cached_property
    def cone(self) -> JordanAlgebra | None:
        if isinstance(self.problem, BoxLCP):
            return None
        assert isinstance(self.problem, SCHLCP | ConicProgram | FrictionProblem)
        cone = self.problem.cone
        return cone.kernel if self.count == 1 else _copies(cone, self.count)

    def by_block(self, values: Array) -> Array:
        """The largest in each block of the cone, which only one factor for all of it keeps."""
        peaks = abs(values)
        if self.cone is not None:
            peaks[self.paired] = self.cone.blocks.peak(values[self.paired])
        return peaks

    def _units(self, u: Array) -> tuple[Array, Array, Array]:
        if self.B is not None:
            return self._horizontal_units(abs(self.A), abs(self.B))
        if (diagonal := self.by_block(self.A.diagonal())).all():
            d = power_of_two(diagonal**-0.5)
            return d, d, 1 / d
        A = abs(self.A)

        def peaks(d: Array) -> Array:
            return self.by_block(d * np.maximum(column_peaks(A, d), column_peaks(A.T, d)))

        d = ruiz(peaks, np.ones(u.size))
        if isinstance(self.problem, ConicProgram) and self.data["P"] is None:
            d = self._with_equal_sides(d.reshape(u.shape), u).ravel()
        return d, d, 1 / d

    def _with_equal_sides(self, d: Array, u: Array) -> Array:
        """Without P, a factor can move from x to y with no change in A. This evens them out."""
        x, y = self.equations.x, self.equations.y
        primal, dual = (abs(u / d)[:, side].max(axis=1, initial=0) for side in (x, y))
        ratio = np.where((primal > 0) & (dual > 0), primal / or_one(dual), 1.0)
        factor, evened = power_of_two(np.sqrt(ratio))[:, None], d.copy()
        evened[:, x] *= factor
        evened[:, y] /= factor
        return evened

    def _horizontal_units(self, A: Matrix, B: Matrix) -> tuple[Array, Array, Array]:
        def peaks(factors: Array) -> Array:
            rows, of_u, of_w = np.split(factors, 3)
            in_rows = rows * np.maximum(column_peaks(A.T, of_u), column_peaks(B.T, of_w))
            in_columns = of_u * column_peaks(A, rows), of_w * column_peaks(B, rows)
            return np.concatenate([in_rows, *map(self.by_block, in_columns)])

        rows, of_u, of_w = np.split(ruiz(peaks, np.ones(3 * A.shape[0])), 3)
        return rows, of_u, of_w

    def image(self, u: Array, w: Array) -> Array:
        """Au + Bw."""
        of_u = self.row_factors * matvec(self.A, self.u_unit * u)
        if self.B is None:
            return of_u - w
        return of_u + self.row_factors * matvec(self.B, self.w_unit * w)

    def transposed(self, weights: Array) -> tuple[Array, Array]:
        """A' and B' times the weights."""
        given = self.row_factors * weights
        of_u = self.u_unit * matvec(self.A.T, given)
        return of_u, -weights if self.B is None else self.w_unit * matvec(self.B.T, given)

    def scaled(self, u: Array, w: Array) -> tuple[Array, Array]:
        """From the user's rows. A row with no bound counts as one whose b is 0."""
        u_here, w_here = u.ravel() / self.u_unit, w.ravel() / self.w_unit
        if self.is_open.any():
            w_here[self.is_open] = self.image(u_here, np.zeros(u.size))[self.is_open]
        return u_here, w_here

    def typical_size(self, z: Array) -> float:
        """The upper quartile, since many entries may be 0 but for noise, and a few may be huge."""
        sizes = abs(np.concatenate([z, self.c]))
        return float(np.quantile(sizes[sizes > 0], 0.75)) if largest(sizes) else 1.0

    def _flat(self, name: str) -> Array:
        array = self.data[name]
        flat: Array = np.broadcast_to(array, (self.count, array.shape[-1])).ravel()
        return flat

    def pairs(self, z: Array, smoothing: float, noise: float) -> Pairs:
        """For the paired coordinates alone. `smoothing` is in the user's units."""
        problem, unit = self.problem, self.u_unit[self.paired]
        z, products = np.where(self.is_open, -_FAR, z)[self.paired], unit * self.w_unit[self.paired]
        mu = smoothing / products
        if isinstance(problem, BoxLCP):
            return BoxPairs(self._flat("lower") / unit, self._flat("upper") / unit, z, mu, noise)
        if isinstance(problem, FrictionProblem):
            return ContactPairs(self._flat("mu"), problem.dimension, z, mu, noise)
        assert self.cone is not None
        if self.data.get("weight") is not None:
            if not is_central(self.cone, weight := self._flat("weight")):
                return WeightedPairs(
                    self.cone, z, weight / products + mu * self.cone.identity(), noise
                )
            mu = mu + block_multiples(self.cone, weight) / products
        return ConePairs(self.cone, z, mu, noise)

    def shift_unit(self, name: str) -> Array | float:
        """What an array on which Π depends is divided by, here."""
        if name == "mu":
            return 1.0
        return (self.u_unit * self.w_unit if name == "weight" else self.u_unit)[self.paired]

    def extended(self, of_pairs: Map) -> Map:
        """A map of the paired coordinates, with the identity on the free ones."""
        return partial(self._replaced, of_pairs)

    def _replaced(self, of_pairs: Map, z: Array) -> Array:
        image = z.copy()
        image[self.paired] = of_pairs(z[self.paired])
        return image

    def point(self, z: Array, pairs: Pairs) -> tuple[Array, Array]:
        u = z.copy()
        u[self.paired] = pairs.u
        return u, u - z


def _copies(cone: JordanAlgebra, count: int) -> JordanAlgebra:
    return Product(*[cone] * count).kernel

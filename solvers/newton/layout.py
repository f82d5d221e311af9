"""The unknowns and the entries of a program's reduced Newton matrix."""

from __future__ import annotations

import numpy as np

from jordan import NTScaling
from jordan.arrays import Array
from jordan.kernels.matrix_stack import MatrixStack
from solvers.linalg.dense import Solve
from solvers.linalg.sparse import Analyses
from solvers.newton.assembly import Assembly, Listing, Roles
from solvers.newton.elimination import ListedPart, SchurPart
from solvers.problems.program import ConicProgram
from solvers.support.matrices import entries, row_range

_DEPENDENT = 1e-14  # for an equality; with less, rounding sends dependent rows' multipliers far out


class Layout:
    """The unknowns are Δu, Δλ, and at `nodes` the Δz of the cone's `kept` rows.

    A `pivoted` layout keeps every row but the bounds, so that nothing is squared, and is factored
    by an LU with partial pivoting.
    """

    def __init__(
        self, program: ConicProgram, analyses: Analyses | None, pivoted: bool = False
    ) -> None:
        A, n, m = program.A, program.c.size, program.equalities
        equalities = entries(A, 0, m)
        listings = [Listing(n + equalities[0], *equalities[1:], 0 * equalities[0])]
        degrees = np.bincount(A.indices, minlength=n)
        if program.P is not None:
            i, j, data = entries(program.P, 0, n)
            listings.append(Listing(i[i >= j], j[i >= j], data[i >= j], 0 * i[i >= j]))
        size, values, kept, nodes = n + m, 1, [], []
        self._n, self._block_work = n, 0
        self._parts: list[ListedPart | SchurPart] = []
        for V, where, _ in program.cone.kernel.parts:
            assert isinstance(where, slice)
            rows = row_range(A, m + where.start, m + where.stop)
            part: ListedPart | SchurPart
            if isinstance(V, MatrixStack) and V.field.dim > 6:
                part = SchurPart(V, rows)
                self._block_work += V.count * V.field.order**3
            else:
                part = ListedPart(V, rows, degrees, size, values, pivoted)
            kept.append(where.start + part.kept)
            nodes.append(size + np.arange(part.kept.size))
            size, values = size + part.nodes, values + part.count
            listings += part.listings
            self._parts.append(part)

        self.kept, self.nodes, self.size = np.concatenate(kept), np.concatenate(nodes), size
        listing = Listing(*map(np.concatenate, zip(*listings, strict=True)))
        cliques = [clique for part in self._parts for clique in part.cliques]
        self._equalities = slice(n, n + m)
        # A variable in equalities alone has no diagonal of its own, so it needs as much as they do.
        self._bare = np.flatnonzero(
            (np.bincount(A.indices[A.indptr[m] :], minlength=n) == 0)
            & (True if program.P is None else program.P.diagonal() == 0)
        )
        roles = Roles(np.zeros(size, dtype=bool), np.arange(size) < n, is_definite=size == n)
        roles.is_equality[self._equalities], roles.has_diagonal[self._bare] = True, False
        self._assembly = Assembly(size, listing, cliques, roles, analyses, pivoted)

    @property
    def centrality_correctors(self) -> int:
        """A further corrector costs a matrix block about as much as 100 factorisations of it.

        Without such blocks, one always saves more than it costs.
        """
        if not self._block_work:
            return max(1, self._assembly.centrality_correctors)
        return self._assembly.centrality_correctors if self.size**3 > 300 * self._block_work else 0

    @property
    def flops(self) -> float:
        return self._assembly.flops

    def factor(self, scaling: NTScaling, primal: float, dual: float, growth: float) -> Solve:
        values: list[Array] = [np.ones(1)]
        matrices: list[Array] = []
        for part, nt in zip(self._parts, scaling.parts, strict=True):
            more_values, more_matrices = part.evaluate(nt)
            values, matrices = values + more_values, matrices + more_matrices
        shift = np.zeros(self.size)
        shift[: self._n], shift[self._bare], shift[self.nodes] = primal, dual, -dual
        shift[self._equalities] = -max(dual, _DEPENDENT)
        return self._assembly.factor(np.concatenate(values), matrices, shift, growth)

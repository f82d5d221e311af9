"""An SCHLCP that states the optimality conditions of a conic program, as that program.

Its rows may be in any order and have any factors, as long as those without an s follow y's order.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jordan.arrays import Array, Indices, Mask
from solvers.prepare.mixed import MixedForm, mixed_form
from solvers.prepare.symmetry import products_to_root, spanning_forest, symmetriser
from solvers.problems import SCHLCP, Point
from solvers.problems.program import ConicProgram
from solvers.result import Status
from solvers.structure.transform import Ray, Transform
from solvers.support.checks import Matrix
from solvers.support.matrices import row_indices, scaled


@dataclass(frozen=True, eq=False)
class Recognised(Transform):
    """Among (x, y), `variables` are the program's x, and `duals` the multipliers of its rows."""

    problem: ConicProgram
    form: MixedForm
    factors: Array  # of the mixed form's rows
    variables: Indices
    duals: Indices

    def _joined(self, variables: Array | float, duals: Array | float) -> Array:
        z = np.empty(self.factors.size)
        z[self.variables], z[self.duals] = variables, duals
        return z

    def to_user(self, point: Point) -> Point:
        z, n = self._joined(point.x, point.y), self.problem.cone.dim
        return Point(z[:n], point.s[self.problem.equalities :] / self.factors[:n], z[n:])

    def from_user(self, point: Point) -> Point:
        z, s = np.r_[point.x, point.y], point.s * self.factors[: point.s.size]
        return Point(z[self.variables], np.r_[np.zeros(self.problem.equalities), s], z[self.duals])

    def ray_to_user(self, ray: Ray) -> Ray:
        """Either certificate of the program is a combination of the problem's equations."""
        status, z = ray
        joined = self._joined(-z, 0.0) if status is Status.UNBOUNDED else self._joined(0.0, z)
        u = np.empty(self.factors.size)
        u[self.form.order] = joined * self.factors * self.form.factors
        return Status.INFEASIBLE, u


def as_program(problem: SCHLCP) -> Recognised | None:
    V, n = problem.cone, problem.cone.dim
    if not (n and problem.free) or problem.weight is not None:
        return None
    if (form := mixed_form(problem)) is None or form.M[:n, :n].nnz:
        return None
    f = symmetriser(form.M, np.r_[V.blocks.owner, V.blocks.count + np.arange(problem.free)])
    if f is None or not (f[:n] > 0).all():
        return None
    K, q = scaled(form.M, -f, np.ones(f.size)), f * form.rows(problem.q)  # [0 A 0; A' P E'; 0 E 0]
    if not np.isfinite(q).all():
        return None
    primal = _primal(K, n)
    variables, duals = np.flatnonzero(primal), np.r_[n + np.flatnonzero(~primal[n:]), :n]
    rows = K[duals]
    if not primal[rows.indices].all():
        return None
    data = -q[variables], rows[:, variables], q[duals], V
    try:
        program = ConicProgram(*data, equalities=duals.size - n, P=K[variables][:, variables])
    except ValueError:  # it is not convex, or its factors have overflowed
        return None
    return Recognised(program, form, f, variables, duals)


def _primal(K: Matrix, n: int) -> Mask:
    """A y that meets the cone or has curvature is primal. From there, the two kinds alternate."""
    size = K.shape[0]
    known = K.diagonal() != 0
    known[K.indices[: K.indptr[n]]] = True
    nodes = np.where(known, 0, np.arange(size))  # they are merged, under a name that x has free
    tails, heads = row_indices(K)[K.indptr[n] :], K.indices[K.indptr[n] :]
    parents = spanning_forest(size, nodes[tails[heads >= n]], nodes[heads[heads >= n]])
    signs = products_to_root(parents, np.where(parents == np.arange(size), 1.0, -1.0))
    primal: Mask = (signs[nodes] > 0) & (np.arange(size) >= n)
    return primal

"""A program with no interior, as one on the face of its cone that holds every feasible point.

x and s carry over. The smaller program's y is free in the rows that vanish on the face, so it need
not be in the whole cone. Adding a link changes neither A'y nor b'y, and enough of it brings y in.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jordan import Symmetric
from jordan.arrays import Array, Indices, largest, smallest
from jordan.kernels.matrix_stack import is_real_stack
from solvers.problems import Point
from solvers.problems.program import ConicProgram, half_lines
from solvers.result import Status
from solvers.structure.faces import Face
from solvers.structure.transform import Ray, Transform

# A singular matrix is first raised by this share of its entries, which no check of a ray sees.
_LIFT = 1e-13
_MARGIN = 2  # times the least multiple of a link that would do, so that rounding cannot undo it


class _Step(NamedTuple):
    before: Face
    link: Array


class OnFace(Transform):
    """`program` is the smaller one. No start is mapped forward."""

    def __init__(self, steps: list[_Step], face: Face) -> None:
        self._steps, self._size = steps, face.is_zero.size
        self.program, self._rows = face.reduced
        self.links = np.array([step.link for step in steps])

    @classmethod
    def found_in(cls, program: ConicProgram) -> OnFace | None:
        """None unless some matrix loses a row. A must be CSR."""
        if not any(is_real_stack(part.algebra) for part in program.cone.parts):
            return None
        face, steps = Face.whole_cone(program), list[_Step]()
        while (link := face.link()) is not None:
            steps.append(_Step(face, link))
            face = face.exposed_by(link)
        in_matrices = face.is_zero[program.equalities :] & ~half_lines(program.cone)
        return cls(steps, face) if in_matrices.any() else None

    def padded(self, values: Array) -> Array:
        whole = np.zeros(self._size)
        whole[self._rows] = values
        return whole

    def to_user(self, point: Point) -> Point:
        return Point(point.x, self.padded(point.s), self._in_cone(point.y))

    def ray_to_user(self, ray: Ray) -> Ray:
        return (ray[0], self._in_cone(ray[1])) if ray[0] is Status.INFEASIBLE else ray

    def _in_cone(self, reduced: Array) -> Array:
        y = self.padded(reduced)
        for face, link in reversed(self._steps):
            is_exposed = face.is_diagonal & (link > 0)
            needs = [largest(np.maximum(-y[is_exposed], 0.0) / link[is_exposed])]
            for rows in face.matrices():
                if is_exposed[rows].any():
                    order = int(face.is_diagonal[rows].sum())
                    needs.append(_need(y, link, rows[~face.is_zero[rows]], Symmetric(order)))
            y += _MARGIN * max(needs) * link
        return y


def _need(y: Array, link: Array, rows: Indices, V: Symmetric) -> float:
    """The least t for which [[Z + tD, B], [B', R]] is semidefinite, where D is the link's part.

    That is the largest eigenvalue of D^(-1/2)(BR⁻¹B' - Z)D^(-1/2). R is made regular, in y too.
    """
    Y, weights = V.unpack(y[rows]), V.unpack(link[rows]).diagonal()
    exposed, rest = weights > 0, weights <= 0
    lack, B = -Y[np.ix_(exposed, exposed)], Y[np.ix_(exposed, rest)]
    if not np.isfinite(Y).all():
        return 0.0
    if B.any():
        R = Y[np.ix_(rest, rest)]
        # Earlier links have made some rows far larger than others, so each is raised by its own.
        units = np.sqrt(np.maximum(R.diagonal(), min(largest(B), largest(R)) or largest(B)))
        values, vectors = np.linalg.eigh(R / np.outer(units, units))
        lift = max(0.0, _LIFT - smallest(values))
        y[rows[_diagonal(V)[rest]]] += lift * units**2
        half = (B / units) @ vectors / np.sqrt(values + lift)
        lack += half @ half.T
    roots = np.sqrt(weights[exposed])
    return float(np.linalg.eigvalsh(lack / np.outer(roots, roots))[-1])


def _diagonal(V: Symmetric) -> Indices:
    return np.flatnonzero(V.identity())

"""The audit's test of a chain of certificates, where no single ray proves infeasibility."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra, Orthant, Product, Symmetric
from jordan.arrays import Array, Indices, Mask, largest
from solvers.analysis.equations import beyond
from solvers.analysis.rays import RayErrors, of_infeasible
from solvers.problems import changed
from solvers.problems.program import ConicProgram

_Block = tuple[JordanAlgebra, Indices]


def of_chain(program: ConicProgram, links: Array, ray: Array) -> RayErrors:
    """A link has A'y = 0 and b'y = 0, and is a nonnegative diagonal where s may be nonzero.

    Then y·s = 0, so s is 0 in those diagonal entries, and in their rows and columns.
    """
    A, b = sparse.csr_array(program.A), np.where(np.isfinite(program.b), program.b, 0.0)
    if np.ndim(links) != 2 or links.shape[1] != b.size or not np.isfinite(links).all():
        return RayErrors(0.0, f"each link must be finite, and have length {b.size}")
    blocks, miss = _blocks(program.cone, program.equalities), 0.0
    for y in links:
        if y[np.isinf(program.b)].any() or not all(_is_diagonal(V, y[rows]) for V, rows in blocks):
            return RayErrors(0.0, "a link is plainly not a nonnegative diagonal on its face")
        sums, terms = np.append(y @ A, y @ b), np.append(abs(y) @ abs(A), abs(y) @ abs(b))
        miss = max(miss, largest(beyond(sums, 0.0, terms)))
        blocks = [left for V, rows in blocks for left in _smaller(V, rows, y[rows])]
    inside = np.concatenate([np.zeros(0, np.intp), *(rows for _, rows in blocks)])
    order = np.concatenate([np.setdiff1d(np.arange(b.size), inside), inside])
    cone, equalities = Product(Orthant(0), *(V for V, _ in blocks)), b.size - inside.size
    face = changed(program, A=A[order], b=program.b[order], cone=cone, equalities=equalities)
    last = of_infeasible(face, ray[order])
    return RayErrors(max(miss, last.miss), last.weakness)


def _blocks(cone: JordanAlgebra, first: int) -> list[_Block]:
    if not isinstance(cone, Product):
        return [(cone, first + np.arange(cone.dim))]
    starts = first + np.cumsum([0, *(V.dim for V in cone.factors)])
    pairs = zip(cone.factors, starts.tolist(), strict=False)
    return [block for V, start in pairs for block in _blocks(V, start)]


def _is_diagonal(V: JordanAlgebra, y: Array) -> bool:
    allowed = V.identity() > 0 if isinstance(V, Orthant | Symmetric) else np.zeros(y.size, bool)
    return bool((y[allowed] >= 0).all() and not y[~allowed].any())


def _smaller(V: JordanAlgebra, rows: Indices, y: Array) -> list[_Block]:
    if not y.any():
        return [(V, rows)]
    if isinstance(V, Orthant):
        return [(Orthant(int((y == 0).sum())), rows[y == 0])]
    is_left: Mask = V.unpack(y).diagonal() == 0
    i, j = np.triu_indices(is_left.size)
    return [(Symmetric(int(is_left.sum())), rows[is_left[i] & is_left[j]])] * bool(is_left.any())

"""A cone's simple parts, over which the sums of the P*(κ) inequality run.

They are its blocks, but for two cases. `SecondOrder(2)` is two half lines. A user's algebra may be
any product: two members of a frame lie in one part if the Peirce space between them is not 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra
from jordan.arrays import Array, Indices, largest
from jordan.kernels.spin_factors import SpinFactors
from solvers.problems import trace_weights
from solvers.support.checks import Matrix

_COUPLED = 1e-8  # of a random element: its Peirce components are about 1, or else rounding


class SimpleParts(NamedTuple):
    """In the coordinates `rotation @ x`, each part is a run that begins at one of `starts`.

    The rotation is None where the blocks are the parts. `weights` turn a dot product into a trace.
    """

    rotation: Matrix
    starts: Indices
    weights: Array

    def turned(self, x: Array) -> Array:
        return x if self.rotation is None else self.rotation @ x

    def bound(self, sizes: Array) -> Array:
        """On the turned coordinates, from one on the given ones."""
        return sizes if self.rotation is None else abs(self.rotation) @ sizes

    def sums(self, terms: Array) -> Array:
        """Of products of turned coordinates, in the trace's weights. It takes columns too."""
        weighed: Array = (self.weights * terms.T).T
        return np.add.reduceat(weighed, self.starts) if self.starts.size else weighed

    def products(self, x: Array, s: Array) -> Array:
        """⟨x, s⟩ in each part."""
        return self.sums(self.turned(x) * self.turned(s))


def simple_parts(V: JordanAlgebra) -> SimpleParts:
    weights, starts, turns = trace_weights(V), [V.blocks.starts], list[tuple[Indices, Array]]()
    for part, where, _ in V.parts:
        places = np.arange(V.dim)[where]
        if isinstance(part, SpinFactors):
            for first in places[part.blocks.starts[part.blocks.sizes == 2]].tolist():
                turns.append((first + np.arange(2), np.array([[1, 1], [1, -1]]) / np.sqrt(2)))
                starts.append(np.array([first + 1]))
        elif not type(part).__module__.startswith("jordan.") and len(units := _units(part)) > 1:
            ranks = np.array([part.trace(unit) / (unit @ unit) for unit in units])
            labels, vectors = np.linalg.eigh(part.L(np.arange(len(units)) @ units).toarray())
            labels = np.rint(labels).astype(np.intp)
            turns.append((places, vectors.T))
            starts.append(places[np.flatnonzero(np.diff(labels)) + 1])
            weights[places] = ranks[labels]
    if not turns:
        return SimpleParts(None, V.blocks.starts, weights)
    rotation = sparse.eye_array(V.dim, format="lil")
    for places, block in turns:
        rotation[np.ix_(places, places)] = block
    return SimpleParts(rotation.tocsr(), np.unique(np.concatenate(starts)), weights)


def _units(V: JordanAlgebra) -> Array:
    """The identity of each simple part, in rows."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    rng = np.random.default_rng(0)
    frame, y = np.array([*V.spectral(V.random(rng))[1]]).reshape(V.rank, V.dim), V.random(rng)
    halves = [V.product(c, y) for c in frame]
    coupled = [[largest(V.product(c, half)) > _COUPLED for c in frame] for half in halves]
    count, labels = connected_components(np.array(coupled).reshape(V.rank, V.rank), directed=False)
    units: Array = (labels == np.arange(count)[:, None]) @ frame
    return units

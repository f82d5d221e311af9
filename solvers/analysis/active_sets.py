"""The exact solution or ray that lies beside one in floating point, over the orthant."""

from __future__ import annotations

import numpy as np

from jordan.arrays import Array, Mask
from solvers.analysis.measures import ConeMeasure
from solvers.analysis.rational import Rationals, floats, fractions, image, solution_near
from solvers.problems import SCHLCP, Point
from solvers.support.matrices import dense

_UNDECIDED = 1e-6  # of its size; a value this small may be on the wrong side of zero by rounding
_MOST_EXCHANGES = 8  # of such values; each costs one exact solve, and one or two are usual


class NoProof(Exception):
    """Says why nothing was proved."""


class ActiveSets:
    """Keeps its exact solutions, since many answers to one problem share an active set."""

    def __init__(self, problem: SCHLCP) -> None:
        self._measure, self._n, self._q = ConeMeasure(problem), problem.cone.dim, problem.q
        matrices = [problem.Q, problem.R, *([problem.F] if problem.free else [])]
        self._K = np.hstack([dense(matrix) for matrix in matrices])
        self._known: dict[bytes, Rationals | None] = {}

    def solution(self, point: Point, where: str = "") -> list[Rationals]:
        """The exact x, s and y. `where` starts the message of a failure."""
        n, guess = self._n, np.concatenate(point)
        sizes = self._measure.sizes(point).variables[: 2 * n]
        if not (np.isfinite(guess).all() and ((sizes > 0) & (sizes < np.inf)).all()):
            raise NoProof("the answer's terms are beyond the range of floating point")
        guess[: 2 * n] = np.maximum(guess[: 2 * n], 0)
        positive = np.greater(*(guess[: 2 * n] / sizes).reshape(2, n))
        for _ in range(_MOST_EXCHANGES):
            z = self._solved(np.r_[positive, ~positive, np.ones(point.y.size, dtype=bool)], guess)
            if z is None:
                raise NoProof(f"{where}the active set's equations have no solution")
            negative = np.flatnonzero(z[: 2 * n] < 0)
            if not negative.size:
                return np.split(z, [n, 2 * n])
            worst = negative[(z[negative] / fractions(sizes[negative])).argmin()]
            value = f"{'xs'[worst // n]}[{worst % n}] = {floats([z[worst]])[0]:.3g}"
            if -z[worst] > _UNDECIDED * sizes[worst]:
                break
            positive[negative % n] ^= True
        raise NoProof(f"{where}the active set's equations give {value}, which is negative")

    def _solved(self, basic: Mask, guess: Array) -> Rationals | None:
        if (key := basic.tobytes()) in self._known:
            return self._known[key]
        # A column with one entry is settled last, by its own row, which keeps the numbers short.
        K, z = self._K, fractions(0 * guess)
        single = np.flatnonzero(basic & (np.count_nonzero(K, axis=0) == 1))
        own, first = np.unique(K[:, single].T.nonzero()[1], return_index=True)
        rows, single = np.setdiff1d(np.arange(len(K)), own), single[first]
        columns = np.setdiff1d(np.flatnonzero(basic), single)
        core = K[np.ix_(rows, columns)]
        found = solution_near(core, self._q[rows], guess[columns])
        if found is not None:
            z[columns] = found
            z[single] = (fractions(self._q[own]) - image(K[own], z)) / fractions(K[own, single])
        if not core.size or np.linalg.matrix_rank(core) == columns.size:  # so the guess had no say
            self._known[key] = None if found is None else z
        return None if found is None else z

    def ray(self, u: Array) -> Rationals:
        """Q'u ≥ 0, R'u ≥ 0, F'u = 0 and q'u = -1."""
        G, E = np.split(self._K.T, [2 * self._n])
        return exact_ray(G, E, self._q, u)


def exact_ray(G: Array, E: Array, a: Array, u: Array) -> Rationals:
    """A ray near u with Gu ≥ 0, Eu = 0 and a'u = -1. Each inequality that fails is made tight."""
    if not np.isfinite(u).all():
        raise NoProof("the certificate's terms are beyond the range of floating point")
    used, tight = u != 0, np.zeros(len(G), dtype=bool)
    ray = fractions(u)
    for _ in range(_MOST_EXCHANGES):
        broken, value = image(G, ray) < 0, image(a[None], ray)[0]
        if value < 0 and not broken.any() and not image(E, ray).any():
            return np.asarray(ray / -value)
        tight |= broken
        A = np.vstack([E, G[tight]])[:, used]
        found = solution_near(A, np.zeros(len(A)), u[used])
        if found is None:
            break
        ray[used] = found
    raise NoProof(
        "no exact ray lies beside the certificate: it holds only up to the data's rounding"
    )

"""The data of a stack, checked, and the answers as they come in."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jordan import JordanAlgebra
from jordan.arrays import numeric, real
from solvers.problems import LCP, Problem
from solvers.problems.box import BoxLCP, checked_bounds
from solvers.problems.friction import Friction, checked_contacts
from solvers.result import Result, Status
from solvers.support.checks import cone_of, finite_matrix

_CHUNK_ENTRIES = 300_000  # of M: a chunk's few copies then stay in the processor's cache


class Members:
    """`rows` has an array for each name that was given, with a row for each problem or for all."""

    def __init__(
        self, M: Any, cone: JordanAlgebra | None, dimension: int | None, vectors: dict[str, Any]
    ) -> None:
        given = {name: numeric(each, name) for name, each in vectors.items() if each is not None}
        if "q" not in given:
            raise TypeError("q must hold numbers; convert it to an array of floats")
        self.is_box, self.is_friction = "lower" in given or "upper" in given, "mu" in given
        if (cone is not None) + self.is_box + self.is_friction > 1:
            raise ValueError("give only one of a cone, bounds (lower and upper) and mu")
        if dimension is not None and not self.is_friction:
            raise ValueError("dimension is that of a contact, and needs mu")
        M, q = M if sparse.issparse(M) else numeric(M, "M"), given["q"]
        counts = [len(each) for each in given.values() if each.ndim == 2] + [*M.shape[:-2]]
        if q.ndim not in (1, 2) or not counts:
            raise ValueError(
                f"q must have shape (k, n), one row a problem, but has shape {q.shape}"
            )
        self.count, self.size = k, n = counts[0], q.shape[-1]
        if M.shape not in ((k, n, n), (n, n)):
            raise ValueError(f"M must have shape {(k, n, n)} or {(n, n)} to fit q, not {M.shape}")
        self.cone = cone_of(cone, n, "the length of each row of q")
        self.sparse_matrix = finite_matrix(M, "M", n, n) if sparse.issparse(M) else None
        self.rows: dict[str, NDArray[Any]] = {}
        if self.sparse_matrix is None:
            self.rows["M"] = M if M.ndim == 3 else M[None]
        for name, each in given.items():
            if each.ndim > 2 or (each.ndim == 2 and len(each) != k):
                raise ValueError(f"{name} must be shared or have {k} rows, not shape {each.shape}")
            self.rows[name] = np.atleast_2d(each)
        self._require_finite()
        if self.is_box:
            self._complete_bounds()
        if self.is_friction:
            self._complete_friction(dimension)

    def _require_finite(self) -> None:
        for name in self.rows.keys() & {"M", "q", "mu"}:
            for chunk in self.chunks():
                finite = np.isfinite(real(self.rows[name][chunk], name))
                if not finite.all():
                    first = chunk.start + finite.reshape(len(finite), -1).all(axis=1).argmin()
                    raise ValueError(f"{name} holds NaN or infinity, first in problem {first}")

    def _complete_bounds(self) -> None:
        for name, absent in (("lower", 0.0), ("upper", np.inf)):
            bound = real(self.rows.get(name, [[absent]]), name)
            if bound.shape[1] not in (1, self.size):
                raise ValueError(f"{name} must have 1 or {self.size} columns, not {bound.shape[1]}")
            self.rows[name] = np.broadcast_to(bound, (len(bound), self.size))
        lower, upper = self.rows["lower"], self.rows["upper"]
        is_sound = ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all(axis=1)
        if not is_sound.all():
            data = self.data(first := int(is_sound.argmin()))
            try:
                checked_bounds(data["lower"], data["upper"], self.size)
            except ValueError as error:
                raise ValueError(f"in problem {first}, {error}") from None

    def _complete_friction(self, dimension: int | None) -> None:
        mu = real(self.rows["mu"], "mu")
        contacts = checked_contacts(mu.min(axis=0, initial=1.0), self.size, "q", dimension)
        self.dimension = contacts["dimension"]
        self.rows["mu"] = np.broadcast_to(mu, (len(mu), contacts["mu"].size))

    def chunks(self, parts: int = 1) -> Iterator[slice]:
        """Of the usual size, or so many times smaller."""
        step = max(1, _CHUNK_ENTRIES // parts // (self.size**2 or 1))
        return (slice(first, min(first + step, self.count)) for first in range(0, self.count, step))

    def data(self, i: int) -> dict[str, Any]:
        shared = {} if self.sparse_matrix is None else {"M": self.sparse_matrix}
        return shared | {name: rows[i % len(rows)] for name, rows in self.rows.items()}

    def own_data(self, i: int) -> dict[str, Any]:
        """What it does not share with the others, by the names of its constructor."""
        names = {"M": "W"} if self.is_friction else {}
        return {names.get(k, k): rows[i] for k, rows in self.rows.items() if len(rows) > 1}

    def problem(self, i: int) -> Problem:
        data = self.data(i)
        if self.is_friction:
            return Friction(data["M"], data["q"], data["mu"], dimension=self.dimension)
        return BoxLCP(**data) if self.is_box else LCP(**data, cone=self.cone)


class Answers:
    def __init__(self, members: Members) -> None:
        k, n = members.count, members.size
        self.x, self.s = np.zeros((k, n)), np.zeros((k, n))
        self.iterations, self.success = np.zeros(k, dtype=np.intp), np.zeros(k, dtype=bool)
        self.status = np.empty(k, dtype=object)
        self.status[:] = Status.SOLVED
        self.stragglers: dict[int, Result] = {}

    def take(self, i: int, result: Result) -> None:
        self.x[i], self.s[i] = result.x, result.s
        self.status[i], self.success[i] = result.status, result.success
        self.iterations[i] += result.iterations

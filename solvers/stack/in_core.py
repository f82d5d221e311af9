"""A stack in the compiled core, a chunk at a time and on several threads."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from jordan.arrays import Array, Mask
from solvers import compiled
from solvers.compiled.attempt import NAME
from solvers.compiled.forms import runs_of
from solvers.compiled.phases import INFEASIBLE, SOLVED
from solvers.linalg.threads import thread_budget
from solvers.methods import method_from
from solvers.problems.program import ConicProgram
from solvers.result import PROVED, Status, result_from
from solvers.stack.members import Answers, Members

_LARGEST = 400  # beyond this order, the core leaves a dense problem to NumPy's loop
_FINER = 4  # chunks of some milliseconds, so that the threads end together
_PROGRAMS = 64  # in a chunk, which then takes some milliseconds too
_LARGEST_IN_PARALLEL = 64  # beyond, LAPACK has threads of its own


def suits_core(members: Members) -> bool:
    is_small = 0 < members.size <= _LARGEST and members.sparse_matrix is None
    return compiled.is_compiled() and is_small and runs_of(members.cone) is not None


def solve_in_core(members: Members, answers: Answers, tol: float) -> None:
    solve_chunk = partial(_solve_chunk, members, answers, tol)
    _on_threads(solve_chunk, list(members.chunks(_FINER)), members.size)


def _on_threads(solve_chunk: Callable[[slice], None], chunks: list[slice], size: int) -> None:
    threads = min(thread_budget(), len(chunks)) if size <= _LARGEST_IN_PARALLEL else 1
    if threads <= 1:
        for chunk in chunks:
            solve_chunk(chunk)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(solve_chunk, chunks))


def takes_programs(shape: ConicProgram) -> bool:
    is_small = shape.c.size > 0 and shape.c.size + shape.b.size <= _LARGEST_IN_PARALLEL
    return compiled.is_compiled() and is_small and runs_of(shape.cone) is not None


def programs_in_core(
    shape: ConicProgram, K: Array, c: Array, tol: float
) -> tuple[Array, Array, Mask]:
    """z = (x, y) and w = (0, s) with w = Kz + c for each convex program, and which are solved."""
    extension, (count, size), n = compiled.EXTENSION, c.shape, shape.c.size
    (z, w, rays), residuals = np.zeros((3, count, size)), np.zeros((count, 3))
    phases, iterations = np.zeros((2, count), np.int32)
    out: dict[str, Any] = {"x": z, "s": w, "rays": rays, "residuals": residuals}
    out |= {"phases": phases, "iterations": iterations}

    def solve_chunk(chunk: slice) -> None:
        rows = extension.dense_rows(K[chunk.start], size, size)
        core = extension.Core(rows, n, n + shape.equalities, runs_of(shape.cone), "program")
        data = dict.fromkeys(["lower", "upper", "mu"]) | {"M": K[chunk], "q": c[chunk]}
        extension.solve_members(core, tol, data, {name: a[chunk] for name, a in out.items()})

    chunks = [slice(i, i + _PROGRAMS) for i in range(0, count, _PROGRAMS)]
    _on_threads(solve_chunk, chunks, size)
    return z, w, phases == SOLVED


def _solve_chunk(members: Members, answers: Answers, tol: float, chunk: slice) -> None:
    extension, n, count = compiled.EXTENSION, members.size, chunk.stop - chunk.start
    kind, runs = ("box", []) if members.is_box else ("lcp", runs_of(members.cone))
    if members.is_friction:
        kind, runs = "friction", [members.dimension] * (n // members.dimension)
    core = extension.Core(extension.dense_rows(np.zeros((n, n)), n, n), 0, 0, runs, kind)
    data = dict.fromkeys(["lower", "upper", "mu"]) | {
        name: np.ascontiguousarray(rows[chunk] if len(rows) > 1 else rows, np.float64)
        for name, rows in members.rows.items()
    }
    phases, iterations = np.zeros((2, count), np.int32)
    rays, residuals = np.zeros((count, n)), np.zeros((count, 3))
    out = {"x": answers.x[chunk], "s": answers.s[chunk], "rays": rays, "residuals": residuals}
    extension.solve_members(core, tol, data, out | {"phases": phases, "iterations": iterations})
    answers.success[chunk] = phases == SOLVED
    answers.iterations[chunk] = iterations * (phases <= INFEASIBLE)  # `solve` repeats the others
    proved = np.flatnonzero(phases == INFEASIBLE)
    answers.status[chunk][proved] = Status.INFEASIBLE
    common = {
        "status": Status.INFEASIBLE,
        "message": PROVED,
        "y": np.zeros(0),
        "objective": None,
        "seconds": 0.0,
        "trace": None,
        "finished_by": "pivot",
        "attempt": NAME,
        "method": method_from(None),
        "tol": tol,
    }
    columns = (each[proved] for each in (out["x"], out["s"], rays))
    numbers = (each[proved].tolist() for each in (np.arange(count), iterations, residuals))
    for x, s, ray, i, steps, (equations, gap, natural) in zip(*columns, *numbers, strict=True):
        errors = {"equations": equations, "gap": gap, "natural": natural}
        own = {"x": x, "s": s, "certificate": ray, "iterations": steps, "residuals": errors}
        answers.stragglers[chunk.start + i] = result_from(common | own)

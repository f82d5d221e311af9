"""A stack in the compiled core, a chunk at a time and on several threads."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from solvers import compiled
from solvers.compiled.attempt import NAME
from solvers.compiled.forms import runs_of
from solvers.compiled.phases import INFEASIBLE, SOLVED
from solvers.linalg.threads import thread_budget
from solvers.methods import method_from
from solvers.result import PROVED, Status, result_from
from solvers.stack.members import Answers, Members

_LARGEST = 400  # beyond this order, the core leaves a dense problem to NumPy's loop
_FINER = 4  # chunks of some milliseconds, so that the threads end together
_LARGEST_IN_PARALLEL = 64  # beyond, LAPACK has threads of its own


def suits_core(members: Members) -> bool:
    is_small = 0 < members.size <= _LARGEST and members.sparse_matrix is None
    return compiled.is_compiled() and is_small and runs_of(members.cone) is not None


def solve_in_core(members: Members, answers: Answers, tol: float) -> None:
    chunks, solve_chunk = list(members.chunks(_FINER)), partial(_solve_chunk, members, answers, tol)
    threads = min(thread_budget(), len(chunks)) if members.size <= _LARGEST_IN_PARALLEL else 1
    if threads <= 1:
        for chunk in chunks:
            solve_chunk(chunk)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(solve_chunk, chunks))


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

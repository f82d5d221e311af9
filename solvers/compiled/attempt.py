"""Runs the core within the limits of a solve, and shows its iterates to whoever is watching."""

from __future__ import annotations

import time
from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.forms import Form
from solvers.compiled.phases import INFEASIBLE, INTERIOR, NEWTON, SOLVED
from solvers.judges.judge import Judge
from solvers.options import Options
from solvers.progress import Handover
from solvers.result import CHECKED, PROVED, Result, Status, result_from
from solvers.toolkit import Method
from solvers.toolkit.method import Halt
from solvers.toolkit.neighbourhoods import describe_centrality
from solvers.trace import Iterate, Trace

NAME = "compiled"
_KINDS = "semismooth Newton", "pivot", "interior point"
_FLOPS_AT_A_TIME = 2e7  # about 20 ms, after which the clock and Ctrl-C are looked at
_FLOPS_FOR_EACH_VARIABLE = 200  # of an iteration, beside its factorisation


class Ended(NamedTuple):
    """`halt` is the limit that stopped the run, if one did."""

    halt: Halt | None
    trace: Trace | None


_UNHINDERED = Ended(None, None)


def run_unwatched(form: Form[Any], options: Options) -> Ended:
    core = form.core
    burst = 1 + int(_FLOPS_AT_A_TIME / (core.flops + _FLOPS_FOR_EACH_VARIABLE * form.size))
    while core.phase < SOLVED:
        if (halt := options.limit_reached(core.iterations)) is not None:
            return Ended(halt, None)
        core.run(min(burst, options.max_iter - core.iterations))
    return _UNHINDERED


def run_watched(form: Form[Any], options: Options, judge: Judge | None) -> Ended:
    """The same iterations, one at a time. A trace needs the judge, for its residuals."""
    core, trace = form.core, Trace() if options.trace else None
    while True:
        iterate = _last_iterate(form, options.trace)
        if trace is not None and judge is not None:
            iterate.residuals = judge.residuals(iterate.point)
            trace.append(iterate)
        halt = options.shown(iterate)
        if core.phase in (SOLVED, INFEASIBLE):
            return Ended(None, trace)
        halt = halt or options.limit_reached(core.iterations)
        if halt is not None or core.phase > SOLVED:
            return Ended(halt, trace)
        core.run(1)


def _kind(core: Any) -> str:
    if not core.iterations:
        return "start"
    return (
        "active set"
        if core.last_phase == NEWTON and not core.has_cones
        else _KINDS[core.last_phase]
    )


def _last_iterate(form: Form[Any], is_traced: bool) -> Iterate:
    core, z, w = form.core, np.empty(form.size), np.empty(form.size)
    step = core.last_point(z, w)
    V, pairs = form.pairs(point := form.to_user(z, w))
    mu = V.inner(pairs.x, pairs.s) / (V.rank or 1) if core.last_phase == INTERIOR else 0.0
    iterate = Iterate(*point, mu, _kind(core), core.error, step if core.iterations else None)
    iterate.iteration, iterate.quantities["attempt"] = core.iterations, NAME
    if is_traced:
        describe_centrality(iterate, V, pairs)
    return iterate


def checked_result(
    form: Form[Any], problem: Any, method: Method, options: Options, trace: Trace | None
) -> Result | None:
    """The result, if the core's own check has given a verdict."""
    core = form.core
    if not form.is_checked or core.phase not in (SOLVED, INFEASIBLE):
        return None
    z, w, certificate = np.empty(form.size), np.empty(form.size), None
    numbers = core.best_point(z, w)
    x, s, y = form.presented(z, w)
    if core.phase == INFEASIBLE:
        core.write_ray(ray := np.empty(form.size))
        certificate = form.certificate(ray)
    fields = {
        "status": Status.SOLVED if certificate is None else Status.INFEASIBLE,
        "message": CHECKED if certificate is None else PROVED,
        "x": x,
        "s": s,
        "y": y,
        "objective": None,
        "iterations": core.iterations,
        "factorisations": core.factorisations(),
        "certificate": certificate,
        "trace": trace,
        "finished_by": _kind(core),
        "attempt": NAME,
        "method": method,
        "tol": options.tol,
        "problem": None if trace is None else problem,
    }
    fields |= form.facts(numbers)
    if problem.naming is not None:
        fields["variables"] = problem.naming.named_variables(x)
        fields["duals"] = problem.naming.named_duals(y)
    fields["seconds"] = time.perf_counter() - options.began
    return result_from(fields)


@np.errstate(all="ignore")
def handover(form: Form[Any], ended: Ended) -> Handover:
    """What the judge and the route get from a run that the core's check has not settled."""
    core, z, w, u = form.core, *(np.empty(form.size) for _ in range(3))
    core.best_point(z, w)
    best = Iterate(*form.to_user(z, w), 0.0, _kind(core), core.least_error)
    best.iteration, best.quantities["attempt"] = core.iterations, NAME
    ray = form.ray_to_user(u) if ended.halt is None and core.write_ray(u) else None
    return Handover(best, ray, ended.trace or Trace(), core.factorisations())

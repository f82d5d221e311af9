"""Large matrix cones: our time over SCS's at 1e-8 in the same run, and our peak memory.

python examples/benchmarks/large_cones.py [--data FOLDER] [--orders 150 500] [--limit SECONDS]

Each of our solves has a process of its own. CVXPY's compilation counts for neither side.
"""

import argparse
import os
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import peers
import public
from scipy import sparse

from solvers import read, solve

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))
import large_blocks  # noqa: E402


def estimates(n, spread):
    """A sample correlation matrix rounded to one decimal, and weights from 1/spread to spread."""
    rng = np.random.default_rng(n)
    common = rng.standard_normal((n // 2, 3)) @ rng.standard_normal((3, n)) / 2
    H = np.triu(spread ** rng.uniform(-1, 1, (n, n)))
    return np.corrcoef((common + rng.standard_normal((n // 2, n))).T).round(1), H + np.triu(H, 1).T


def correlation(form, n, spread):
    G, H = estimates(n, spread)
    if form != "CVXPY":
        posed = {
            "program": large_blocks.correlation_program,
            "SCHLCP": large_blocks.correlation_schlcp,
        }
        return posed[form](G, H)
    import cvxpy as cp

    X = cp.Variable((n, n), symmetric=True)
    distance = cp.norm(cp.multiply(np.sqrt(H), X - G), "fro")
    return cp.Problem(cp.Minimize(distance), [X >> 0, cp.diag(X) == 1])


def peak_gigabytes():
    """Linux's figure for this process alone. That of `resource` starts from its parent's."""
    status = Path("/proc/self/status")
    return (
        int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 1e6
        if status.exists()
        else np.nan
    )


def ours(build):
    """The status, the seconds and the gigabytes."""
    problem = build()
    if hasattr(problem, "solver_stats"):
        from solvers.cvxpy import Jordan

        problem.solve(Jordan())
        result = problem.solver_stats.extra_stats
    else:
        result = solve(problem)
    return result.status.value, result.seconds, peak_gigabytes()


def by_scs(problem, limit):
    """Its seconds, up to the limit. A run that is cut off flatters it."""
    import scs

    options = {"eps_abs": 1e-8, "eps_rel": 1e-8, "time_limit_secs": limit, "verbose": False}
    if hasattr(problem, "solver_stats"):
        problem.solve("SCS", **options)
        return problem.solver_stats.setup_time + problem.solver_stats.solve_time
    p = peers.as_program(problem)
    cones = {"z": p.m, "s": [order for _, order, _ in p.cone]}
    began = time.perf_counter()
    scs.solve({"P": sparse.triu(p.P, format="csc"), "A": p.A, "b": p.b, "c": p.c}, cones, **options)
    return time.perf_counter() - began


def in_own_process(build):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(ours, build).result()


def cases(options):
    """A name, our problem and SCS's. It has no SCHLCP, so there it gets the program."""
    for n in options.orders:
        for spread, weights in ((1, "plain"), (5, "weighted")):
            for form in ("program", "SCHLCP", "CVXPY"):
                theirs = partial(correlation, form.replace("SCHLCP", "program"), n, spread)
                yield f"order {n}, {weights}, {form}", partial(correlation, form, n, spread), theirs
    if not options.data:
        print(public.SKIPPED)
        return
    for entry in public.programs(options.data, "dimacs"):
        if entry.name.startswith("hamming"):
            yield entry.name, *[partial(read, entry.path)] * 2


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("JORDAN_DATA"))
    parser.add_argument("--orders", type=int, nargs="*", default=[150, 500])
    parser.add_argument("--limit", type=float, default=30, help="of each run of SCS")
    options, ratios = parser.parse_args(), []
    for name, build, theirs in cases(options):
        (status, seconds, memory), rival = in_own_process(build), by_scs(theirs(), options.limit)
        ratios.append(seconds / rival if status == "solved" else np.inf)
        figures = f"{seconds:7.2f} s{memory:6.2f} GB   SCS{rival:7.2f} s{ratios[-1]:7.2f}"
        print(f"{name:32}{status:12}{figures}", flush=True)
    print(f"geometric mean {np.exp(np.log(ratios).mean()):.2f} of {len(ratios)}, target 1")
    state = partial(large_blocks.symmetric_state, 6, np.diag([0.49, 0.21, 0.21, 0.09]))
    print("a state on 6 qubits: {}, {:.2f} s, {:.2f} GB".format(*in_own_process(state)))


if __name__ == "__main__":
    main()

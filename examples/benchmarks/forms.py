"""The SCHLCP's other forms, each beside its best form or a peer in the same run.

python examples/benchmarks/forms.py [--data FOLDER] [box] [mixed] [conditions] [operators]
"""

import argparse
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import public
from classes import contact, dense, dense_cones
from overheads import banded_cones
from scipy import sparse

from solvers import LCP, SCHLCP, BoxLCP, gallery, read, solve

ENOUGH_SECONDS = 2  # of repeats, for each of a pair
QUICK_SECONDS = 0.2  # for a program; with the slower ones, the whole would take an hour


def ratio(label, ours, base):
    """The least times of alternating calls, one over the other."""
    times = [[], []]
    while not times[0] or (len(times[0]) < 7 and sum(map(sum, times)) < 2 * ENOUGH_SECONDS):
        for each, call in zip(times, (ours, base), strict=True):
            began = time.perf_counter()
            outcome = call()
            each.append(time.perf_counter() - began)
            if call is ours:
                decided = np.isin(np.asarray(outcome.status, str), ["solved", "infeasible"]).all()
    a, b = map(min, times)
    print(
        f"  {label:<28}{a:8.3f} s {b:8.3f} s {a / b:7.2f}{'' if decided else '  no verdict'}",
        flush=True,
    )
    return a / b


def summary(ratios):
    print(f"  geometric mean of {len(ratios)}: {np.exp(np.log(ratios).mean()):.2f}")


def natural(p, x):
    z = x - (p.M @ x + p.q)
    nearest = np.clip(z, p.lower, p.upper) if isinstance(p, BoxLCP) else p.cone.project(z)
    return abs(x - nearest).max() / (1 + abs(p.q).max())


def box(data):
    for name, problem in public.siconos(data, public.BOX) if data else []:
        result = solve(problem)
        print(f"  {name:<28}{result.status}, natural residual {natural(problem, result.x):.0e}")
    ratios = []
    for name, p in {
        "dense-1000": dense(1000),
        "dense-2000": dense(2000),
        "obstacle-100": gallery.obstacle(100),
        "obstacle-300": gallery.obstacle(300),
    }.items():
        x = solve(p).x
        top = np.median(x[x > 0])  # so that the upper bound holds about half of those
        sorts = np.random.default_rng(0).integers(4, size=x.size)
        bounds = {
            "two-sided": (0, top),
            "mixed": (np.where(sorts % 2, 0, -np.inf), np.where(sorts > 1, top, np.inf)),
        }
        for sort, (lower, upper) in bounds.items():
            boxed = partial(solve, BoxLCP(p.M, p.q, lower, upper))
            ratios.append(ratio(f"{name}, {sort}", boxed, partial(solve, p)))
    summary(ratios)


def mixed(data):
    problems = {"dense-1000": dense(1000), "cones-600": dense_cones(600)}
    problems |= {f"obstacle-{n}": gallery.obstacle(n) for n in (40, 100, 200)}
    problems |= {"banded-cones": banded_cones(5000)}
    problems |= {name: problem for name, problem, _ in contact(data)}
    ratios, rng = [], np.random.default_rng(0)
    for name, p in problems.items():
        n = p.q.size
        bands = [rng.uniform(-0.4, 0.4, n - 1), np.ones(n), rng.uniform(-0.4, 0.4, n - 2)]
        T = sparse.diags_array(bands, offsets=[-1, 0, 2], format="csr")[rng.permutation(n)]
        ratios.append(
            ratio(name, partial(solve, SCHLCP(-T @ p.M, T, T @ p.q, p.cone)), partial(solve, p))
        )
    summary(ratios)


def conditions(data):
    if not data:
        return print(public.SKIPPED)
    ratios = []
    for entry in (entry for name in public.PUBLISHED for entry in public.programs(data, name)):
        p = read(entry.path)
        if solve(p, time_limit=QUICK_SECONDS).status not in ("solved", "infeasible"):
            continue
        ours = partial(solve, p.to_schlcp(), time_limit=25 * QUICK_SECONDS)
        ratios.append(ratio(entry.name, ours, partial(solve, p)))
    return summary(ratios)


def footprint(build):
    result = solve(problem := build(250))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    error = natural(problem, result.x)
    return f"{result.seconds:.1f} s, {peak / 1e9:.2f} GB, natural residual {error:.0e}"


def operators(data):
    for build in (gallery.lyapunov, gallery.stein, gallery.two_sided):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            print(f"  {build.__name__}(250): {pool.submit(footprint, build).result()}")
    for build in (gallery.lyapunov, gallery.stein, gallery.two_sided):
        p = build(60)
        ratio(
            f"{build.__name__}(60)",
            partial(solve, p),
            partial(solve, LCP(p.M.toarray(), p.q, p.cone)),
        )


def main():
    parts = {part.__name__: part for part in (operators, box, mixed, conditions)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("JORDAN_DATA"))
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    options = parser.parse_args()
    for name in options.parts or parts:
        print(name)
        parts[name](options.data)


if __name__ == "__main__":
    main()

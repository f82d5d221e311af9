"""The costs that have no peer: small solves, import, warm starts, memory and the compiled share.

python examples/benchmarks/overheads.py [--data FOLDER]
"""

import argparse
import cProfile
import os
import pstats
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import public
from classes import dense, dense_cones
from scipy import sparse

from jordan import Product, SecondOrder
from solvers import LCP, gallery, read, solve

LARGEST = ["maxG11", "qssp60", "maros-r7"]


def seconds(call, repeats):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def import_ratio():
    def importing(modules):
        code = f"from time import time; t = time(); import {modules}; print(time() - t)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    pairs = [(importing("solvers"), importing("scipy.linalg, scipy.sparse")) for _ in range(9)]
    ours, theirs = np.min(pairs, axis=0)
    return ours / theirs


def warm_ratio(problem):
    last = solve(problem)
    moved = problem.q * (1 + 0.01 * np.random.default_rng(0).standard_normal(problem.q.size))
    nearby = LCP(problem.M, moved, problem.cone)
    assert solve(nearby, start=last).success
    return seconds(lambda: solve(nearby, start=last), 3) / seconds(lambda: solve(nearby), 3)


def banded_cones(count):
    n, rng = 3 * count, np.random.default_rng(0)
    M = sparse.diags_array([-0.2, -1.5, 2.6, -0.5, -0.2], offsets=[-3, -1, 0, 1, 3], shape=(n, n))
    return LCP(M, rng.standard_normal(n), Product(*[SecondOrder(3)] * count))


def footprint(build, argument):
    result = solve(build(argument))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return f"{result.status}, {result.seconds:.1f} s, {peak / 1e9:.2f} GB"


def compiled_share(problem):
    """The profiler charges a BLAS or LAPACK call to its wrapper, which does little else."""
    profile = cProfile.Profile()
    profile.runcall(solve, problem)
    stats = pstats.Stats(profile)
    wrappers = ("jordan/blas.py", "linalg/dense.py", "kernels/lanczos.py")
    inside = sum(
        own
        for (file, _, name), (_, _, own, _, _) in stats.stats.items()
        if file.endswith(wrappers)
        or name == "factor"
        and file.endswith("_factors.py")
        or any(word in name for word in ("rslab", "qdldl", "_superlu", "SuperLU"))
    )
    return inside / stats.total_tt


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("JORDAN_DATA"))
    data = parser.parse_args().data
    entries = [e for name in public.PUBLISHED for e in public.programs(data, name)] if data else []
    paths = {entry.name: entry.path for entry in entries if entry.name in LARGEST}
    # These come first, since a child process starts with its parent's peak memory.
    large = [
        (gallery.obstacle, 1000),
        (banded_cones, 100_000),
        *([(read, paths["maxG11"])] if "maxG11" in paths else []),
    ]
    for build, argument in large:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            print(
                f"{build.__name__}({argument}): {pool.submit(footprint, build, argument).result()}"
            )
    small = dense(20)
    print(
        f"dense LCP of size 20: {1e3 * seconds(lambda: solve(LCP(small.M, small.q)), 500):.2f} ms"
    )
    print(f"import solvers, over its SciPy modules: {import_ratio():.2f}")
    problems = {
        "dense-3000": dense(3000),
        "cones-2100": dense_cones(2100),
        "obstacle-500": gallery.obstacle(500),
    }
    if data:
        problems |= dict(public.siconos(data, ["KaplasTower-i1061-4"], "relaxed"))
        problems |= {name: read(path) for name, path in paths.items()}
    else:
        print(public.SKIPPED)
    for name, problem in problems.items():
        warm = f", warm over cold {warm_ratio(problem):.2f}" if isinstance(problem, LCP) else ""
        print(f"{name}: compiled share {compiled_share(problem):.0%}{warm}", flush=True)


if __name__ == "__main__":
    main()

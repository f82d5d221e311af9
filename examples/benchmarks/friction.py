"""Coulomb friction beside our own relaxation and Siconos, and warm steps beside cold ones.

python examples/benchmarks/friction.py [--data FOLDER] [--siconos PYTHON] [--least UNKNOWNS]
"""

import argparse
import os
import runpy
import subprocess
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import public
from scipy import sparse

from solvers import Friction, solve

HERE = Path(__file__).resolve().parent
SICONOS = {3: ["PROX", "NSN_AC", "NSN_FB", "NSGS", "ADMM"], 2: ["NSGS", "CPG", "LEMKE"]}
REACHED = 2e-8  # Siconos stops at about its tolerance, by a measure that differs a little
PATIENCE = 10  # seconds for one of its solvers


def least_times(*calls):
    times = []
    while len(times) < 9 and np.sum(times) < 3:
        times.append([])
        for call in calls:
            began = time.perf_counter()
            call()
            times[-1].append(time.perf_counter() - began)
    return np.min(times, axis=0)


def fclib_error(p, r):
    r, u = r.reshape(p.mu.size, -1), (p.W @ r + p.q).reshape(p.mu.size, -1)
    u[:, 0] += p.mu * np.linalg.norm(u[:, 1:], axis=1)
    z = r - u
    radius = np.linalg.norm(z[:, 1:], axis=1)
    height = np.maximum(z[:, 0] + p.mu * radius, 0) / (1 + p.mu**2)
    edge = np.c_[height, z[:, 1:] * (p.mu * height / np.maximum(radius, 1e-300))[:, None]]
    inside = (radius <= p.mu * z[:, 0]) & (z[:, 0] >= 0)
    return np.linalg.norm(r - np.where(inside[:, None], z, edge)) / np.linalg.norm(p.q)


def fastest_of_siconos(python, p):
    """(seconds, name) of its fastest solver that reaches the tolerance."""
    W, found = sparse.csr_array(p.W).tobsr((p.dimension,) * 2), [(np.inf, "none")]
    W.sort_indices()
    arrays = {"blocks": W.data, "indices": W.indices, "indptr": W.indptr, "q": p.q, "mu": p.mu}
    for name in SICONOS[p.dimension]:
        with tempfile.TemporaryDirectory() as folder:
            np.savez(path := Path(folder, "problem.npz"), dimension=p.dimension, **arrays)
            limit = min(PATIENCE, 2 + 3 * min(found)[0])
            with suppress(subprocess.TimeoutExpired):
                command = [python, HERE / "siconos_peer.py", path, name]
                subprocess.run(command, capture_output=True, timeout=limit, cwd=folder)
            if (output := path.with_suffix(".out.npz")).exists():
                with np.load(output) as answer:
                    if fclib_error(p, answer["r"]) <= REACHED:
                        found.append((float(answer["seconds"]), name))
    return min(found)


def has_siconos(python):
    with suppress(OSError):
        return not subprocess.run([python, "-c", "import siconos"], capture_output=True).returncode
    return False


def files(data, python, least):
    if not (peer := has_siconos(python)):
        print(f"Skipped Siconos: {python} cannot import it. Debian has it as python3-siconos.")
    ratios = {"the relaxation": [], "Siconos": []}
    print(f"{'problem':37}unknowns  status     error  ours relaxed Siconos")
    for label, p in public.siconos(data, public.CONTACT + public.SMALL_CONTACT, "coulomb"):
        if (result := solve(p)).x.size < least:
            continue
        ours, relaxed = least_times(partial(solve, p), partial(solve, p.relaxation()))
        local = peer and isinstance(p, Friction)
        theirs, name = fastest_of_siconos(python, p) if local else (np.nan, "")
        line = f"{label:40}{result.x.size:5}  {result.status:10} {result.residuals['natural']:.0e}"
        print(f"{line} {ours:.3f} {relaxed:.3f} {theirs:8.4f} {name}", flush=True)
        if result.success:
            ratios["the relaxation"].append(ours / relaxed)
            ratios["Siconos"] += [ours / theirs] * bool(np.isfinite(theirs))
    for name, each in ratios.items():
        if each:
            print(f"over {name}, on {len(each)} solved: {np.exp(np.log(each).mean()):.2f}")


def time_steps():
    """A geometric mean, since a few cold steps take a hundred times as long as the rest."""
    steps = list(runpy.run_path(HERE.parent / "friction_pile.py")["simulate"]())
    times = np.array(
        [
            least_times(
                partial(solve, step.problem, start=step.start), partial(solve, step.problem)
            )
            for step in steps
        ]
    )
    for name, part in [("while it moves", times[:75]), ("all steps", times)]:
        ratio = np.exp(np.log(part[:, 0] / part[:, 1]).mean())
        print(f"the pile, {name}: warm over cold is {ratio:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("JORDAN_DATA"))
    parser.add_argument("--siconos", default="/usr/bin/python3", help="a Python that has Siconos")
    parser.add_argument("--least", type=int, default=600, help="leave out smaller problems")
    options = parser.parse_args()
    if options.data:
        files(options.data, options.siconos, options.least)
    else:
        print(public.SKIPPED)
    time_steps()


if __name__ == "__main__":
    main()

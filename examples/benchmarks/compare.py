"""Time jordan-ipm beside its peers, class by class, in one run. Needs the `bench` extra and fork.

python examples/benchmarks/compare.py --data FOLDER [CLASS ...]
"""

import argparse
import multiprocessing
import os
import resource
import time
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import accuracy
import numpy as np
from classes import CLASSES, dense
from peers import SOLVERS, forms
from scipy import sparse
from threadpoolctl import threadpool_limits

from jordan import Orthant, Product, Symmetric
from solvers import ConicProgram

USABLE = 1e-3  # a peer's answer counts if its error is below this; ours must be `solved` too
LONGEST = 120  # seconds for one solver on one problem
SERIAL = ("ecos", "piqp", "qoco", "highs")  # these have no threads
MEMORY = 12 * 2**30


class Timing(NamedTuple):
    seconds: float = float("inf")
    error: float = float("inf")
    note: str = ""

    @property
    def counted(self):
        return self.seconds if self.error <= USABLE else float("inf")

    def __str__(self):
        return self.note or f"{self.seconds:.3g} ({self.error:.0e})"


def measure(solver, problem, threads, form, pipe):
    """The best of up to five runs; a run of over four seconds is not repeated."""
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    with threadpool_limits(threads):
        (run, convert), times = SOLVERS[solver](problem, threads, **form), []
        pipe.send("ready")
        while len(times) < 5 and sum(times) < (1 if len(times) > 1 else 4):
            began = time.perf_counter()
            answer = run()
            times.append(time.perf_counter() - began)
            pipe.send("ran")
    error = accuracy.error(problem, convert(answer))
    verdict = solver != "jordan" or answer.status in ("solved", "infeasible", "unbounded")
    pipe.send(Timing(min(times), error) if verdict else Timing(note=answer.status.value))


def timed(solver, problem, threads, form, patience):
    """Runs in a child process, so that a crash or an endless solve loses only this entry."""
    ours, theirs = multiprocessing.Pipe()
    context = multiprocessing.get_context("fork")
    child = context.Process(target=measure, args=(solver, problem, threads, form, theirs))
    child.start()
    theirs.close()
    try:
        wait = LONGEST
        while ours.poll(wait):
            if isinstance(message := ours.recv(), Timing):
                return message
            wait = patience if message == "ready" else LONGEST
        return Timing(note=f"over {wait:.2g}")
    except EOFError:
        return Timing(note="failed")
    finally:
        child.kill()
        child.join()


def compare(name, problem, peers):
    row = {"jordan": timed("jordan", problem, os.cpu_count(), {}, LONGEST)}
    fastest = float("inf")
    for peer in peers:
        tries = []
        for form, threads in product(forms(peer, problem), (1,) if peer in SERIAL else (1, 2)):
            # A peer is stopped once it cannot be the fastest.
            tries.append(timed(peer, problem, threads, form, min(LONGEST, 1.1 * fastest + 0.2)))
            fastest = min(fastest, tries[-1].counted)
        row[peer] = min(tries, key=lambda timing: (timing.counted, timing.error))
    ratio = row["jordan"].counted / min(fastest, LONGEST)
    print(f"| {name} | {' | '.join(map(str, row.values()))} | {ratio:.2f} |", flush=True)
    return row, fastest, ratio


def summary(label, ratios):
    solved = [ratio for ratio in ratios if ratio < float("inf")]
    mean = f"{geometric_mean(solved):.2f}" if solved else "none"
    return f"{label}: geometric mean {mean} over {len(solved)}, {len(ratios) - len(solved)} missed"


def draw_profile(rows, path):
    """Dolan and Moré's profile, for each class: the share solved within a factor of the best."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 6.5), layout="constrained")
    panels = figure.subplots(2, 4, sharey=True).ravel()
    styles = [
        ("#000000", "-"),
        ("#E69F00", "--"),
        ("#0072B2", "-."),
        ("#009E73", ":"),
        ("#CC79A7", "--"),
    ]
    factors = np.geomspace(1, 32, 300)
    for ax, (name, table) in zip(panels, rows.items(), strict=False):
        times = np.array([[timing.counted for timing in row.values()] for row in table])
        behind = times / np.minimum(times.min(axis=1, keepdims=True), LONGEST)
        for solver, column, (colour, line) in zip(table[0], behind.T, styles, strict=False):
            share = (column[:, None] <= factors).mean(axis=0)
            ax.plot(factors, share, line, color=colour, linewidth=2, label=solver)
        ax.set_xscale("log", base=2)
        ax.set(title=name, xlabel="time over the fastest solver's", ylabel="share of problems")
        ax.legend(loc="lower right")
    for ax in panels[len(rows) :]:
        ax.remove()
    figure.savefig(path, dpi=80)


def warm_up():
    """Compile the peers that use Numba, once, here, so that no timing includes it."""
    os.environ["NUMBA_THREADING_LAYER"] = "workqueue"  # the layer that survives fork
    V = Product(Orthant(2), Symmetric(30))
    SOLVERS["lemke"](dense(5), 1)[0]()
    for A in (V.identity()[:, None], sparse.eye_array(V.dim, 40), V.random(0)[:, None]):
        SOLVERS["qics"](ConicProgram(-A.T @ V.identity(), A, V.identity(), V), 1)[0]()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("classes", nargs="*", metavar="CLASS", help=", ".join(CLASSES))
    parser.add_argument("--data", type=Path, default=os.environ.get("JORDAN_DATA"))
    parser.add_argument("--profile", default="profile.png", help="where to draw the profile")
    options = parser.parse_args()
    if unknown := set(options.classes) - set(CLASSES):
        parser.error(f"unknown class {unknown.pop()}")
    warm_up()
    tables = {}
    for name in options.classes or CLASSES:
        kind = CLASSES[name]
        print(f"\n### {name}\n")
        if kind.folders and not options.data:
            print("Skipped: give the folder of public problems by --data or JORDAN_DATA.")
            continue
        print(f"| problem | jordan-ipm | {' | '.join(kind.peers)} | ratio |")
        print("|---" * (len(kind.peers) + 3) + "|")
        rows = [compare(label, build(), kind.peers) for label, build in kind.members(options.data)]
        large = [ratio for _, fastest, ratio in rows if fastest >= kind.least_seconds]
        small = [ratio for _, fastest, ratio in rows if fastest < kind.least_seconds]
        print("\n" + summary(f"Target {kind.target}", large))
        if small:
            print(summary(f"Where a peer needs under {kind.least_seconds} s", small))
        tables[name] = [row for row, _, _ in rows]
    draw_profile(tables, options.profile)


if __name__ == "__main__":
    main()

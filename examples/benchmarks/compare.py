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
import public
from classes import CLASSES, TINY, TINY_TARGET, dense
from peers import SOLVERS, forms, is_installed
from scipy import sparse
from threadpoolctl import threadpool_limits

from jordan import Orthant, Product, Symmetric
from solvers import ConicProgram

USABLE = 1e-3  # a peer's answer counts if its error, and that of its value, are below this
LONGEST = 20  # seconds for one solver on one problem
SERIAL = ("ecos", "piqp", "qoco", "highs")  # these have no threads
MEMORY = 12 * 2**30


class Timing(NamedTuple):
    seconds: float = float("inf")
    error: float = float("inf")
    note: str = ""
    stopped: float = float("inf")  # after so many seconds, since another peer was faster
    megabytes: float = 0.0  # by which the solves raised the process's peak

    @property
    def counted(self):
        return self.seconds if self.error <= USABLE else float("inf")

    def __str__(self):
        return self.note or f"{self.seconds:.3g} ({self.error:.0e})"


def measure(solver, problem, entry, threads, form, pipe):
    """The best of up to five runs; a run of over a second is not repeated."""
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    with threadpool_limits(threads):
        (run, convert), times = SOLVERS[solver](problem, threads, **form), []
        pipe.send("ready")
        before = peak_megabytes()
        while len(times) < 5 and sum(times) < 1:
            began = time.perf_counter()
            answer = run()
            times.append(time.perf_counter() - began)
            pipe.send("ran")
    memory = peak_megabytes() - before
    error = accuracy.error(problem, point := convert(answer))
    if entry and entry.value is not None and not entry.is_near(value(problem, point), USABLE):
        return pipe.send(Timing(note="wrong value"))
    verdict = solver != "jordan" or answer.status in ("solved", "infeasible", "unbounded")
    timing = Timing(min(times), error, megabytes=memory)
    return pipe.send(timing if verdict else Timing(note=answer.status.value))


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def value(program, point):
    if isinstance(point, str):
        return np.nan
    x = point[0]
    quadratic = 0 if program.P is None else x @ (program.P @ x) / 2
    return program.sense * (quadratic + program.c @ x + program.offset)


def timed(solver, problem, entry, threads, form, patience):
    """Runs in a child process, so that a crash or an endless solve loses only this entry."""
    ours, theirs = multiprocessing.Pipe()
    context = multiprocessing.get_context("fork")
    child = context.Process(target=measure, args=(solver, problem, entry, threads, form, theirs))
    child.start()
    theirs.close()
    try:
        wait = LONGEST
        while ours.poll(wait):
            if isinstance(message := ours.recv(), Timing):
                return message
            wait = patience if message == "ready" else LONGEST
        return Timing(note=f"over {wait:.2g}", stopped=wait if wait < LONGEST else float("inf"))
    except EOFError:
        return Timing(note="failed")
    finally:
        child.kill()
        child.join()


def compare(name, problem, entry, peers):
    row = {"jordan": timed("jordan", problem, entry, os.cpu_count(), {}, LONGEST)}
    fastest = float("inf")
    for peer in peers:
        tries = []
        for form, threads in product(forms(peer, problem), (1,) if peer in SERIAL else (1, 2)):
            # A peer is stopped once it cannot be the fastest.
            patience = min(LONGEST, 1.1 * fastest + 0.2)
            tries.append(timed(peer, problem, entry, threads, form, patience))
            fastest = min(fastest, tries[-1].counted)
        row[peer] = min(tries, key=lambda timing: (timing.counted, timing.stopped, timing.error))
    ratio = row["jordan"].counted / fastest  # 0 if no peer has an answer
    print(f"| {name} | {' | '.join(map(str, row.values()))} | {ratio:.2f} |", flush=True)
    return row, fastest, ratio


def summary(label, ratios):
    solved = [ratio for ratio in ratios if 0 < ratio < float("inf")]
    alone = ratios.count(0)
    mean = f"{geometric_mean(solved):.2f}" if solved else "none"
    rest = f"{alone} solved by no peer, {len(ratios) - len(solved) - alone} missed"
    return f"{label}: geometric mean {mean} over {len(solved)}; {rest}"


def memory_on_largest(rows):
    """Of the problems that both sides solve, the one that takes the fastest peer the longest."""
    both = [(fastest, row) for row, fastest, ratio in rows if 0 < ratio < float("inf")]
    ours, *others = max(both, key=lambda each: each[0])[1].values()
    theirs = min(others, key=lambda timing: timing.counted)
    return f"Memory on the largest: {ours.megabytes:.0f} MB, and the peer's {theirs.megabytes:.0f}"


def draw_profile(rows, path):
    """Dolan and Moré's profile, for each class: the share solved within a factor of the best.

    A peer that was stopped early counts as finishing then, so its curve is an upper bound.
    """
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 10), layout="constrained")
    panels = figure.subplots(3, 3, sharey=True).ravel()
    styles = [
        ("#000000", "-"),
        ("#E69F00", "--"),
        ("#0072B2", "-."),
        ("#009E73", ":"),
        ("#CC79A7", "--"),
    ]
    factors = np.geomspace(1, 32, 300)
    for ax, (name, table) in zip(panels, rows.items(), strict=False):
        times = np.array([[min(t.counted, t.stopped) for t in row.values()] for row in table])
        behind = times / np.minimum(times.min(axis=1, keepdims=True), LONGEST)
        for solver, column, (colour, line) in zip(table[0], behind.T, styles, strict=False):
            share = (column[:, None] <= factors).mean(axis=0)
            ax.plot(factors, share, line, color=colour, linewidth=2, label=solver)
        ax.set_xscale("log", base=2)
        ax.set(title=name, xlabel="time over the fastest solver's", ylabel="share of problems")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=2, frameon=False)
    for ax in panels[len(rows) :]:
        ax.remove()
    figure.savefig(path, dpi=80)


def warm_up():
    """Compile the peers that use Numba, once, here, so that no timing includes it."""
    os.environ["NUMBA_THREADING_LAYER"] = "workqueue"  # the layer that survives fork
    V = Product(Orthant(2), Symmetric(30))
    if is_installed("lemke"):
        SOLVERS["lemke"](dense(5), 1)[0]()
    for A in (V.identity()[:, None], sparse.eye_array(V.dim, 40), V.random(0)[:, None]):
        if is_installed("qics"):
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
        peers = [peer for peer in kind.peers if is_installed(peer)]
        if len(peers) < len(kind.peers):
            print(f"Not installed: {', '.join(sorted(set(kind.peers) - set(peers)))}.\n")
        print(f"| problem | jordan-ipm | {' | '.join(peers)} | ratio |")
        print("|---" * (len(peers) + 3) + "|")
        if not (rows := [compare(*member, peers) for member in kind.members(options.data)]):
            print(public.SKIPPED)
            continue
        tiny = TINY if name in ("lp", "qp") else 0
        bands = {
            f"Target {kind.target}": (kind.least_seconds, float("inf")),
            f"Where a peer needs under {kind.least_seconds} s": (tiny, kind.least_seconds),
            f"Where a peer needs under {tiny} s, target {TINY_TARGET}": (0, tiny),
        }
        print()
        for label, (low, high) in bands.items():
            if ratios := [ratio for _, fastest, ratio in rows if low < fastest <= high]:
                print(summary(label, ratios))
        if any(0 < ratio < float("inf") for _, _, ratio in rows):
            print(memory_on_largest(rows))
        tables[name] = [row for row, _, _ in rows]
    draw_profile(tables, options.profile)


if __name__ == "__main__":
    main()

"""The time to read large tables, as a ratio to NumPy's and SciPy's readers.

python examples/benchmarks/read_tables.py [--order N]
"""

import argparse
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.io import mmread, mmwrite

from solvers import read

REPEATS = 7  # the least time of these is taken, which leaves out the machine's other work


def seconds(call):
    began = time.process_time()
    call()
    return time.process_time() - began


def cases(folder, n):
    """Each one's name, our call and the peer's."""
    rng = np.random.default_rng(0)
    T, path, of_q = rng.standard_normal((n, n + 1)), folder / "M", folder / "q"
    ours = partial(read, path)
    np.savetxt(path, T)
    yield "savetxt", ours, partial(np.loadtxt, path)
    np.savetxt(path, 10 * T, "%d", ",")
    yield "small integers", ours, partial(np.loadtxt, path, delimiter=",")
    np.savetxt(path, T, "%.6g", "\t", newline="\r\n")
    yield "tabs, six digits, CRLF", ours, partial(np.loadtxt, path)
    header = ",".join(["", *map(str, range(n + 1))])
    np.savetxt(path, np.c_[np.arange(n), T], "%.17g", ",", header=header, comments="")
    yield "header and labels", ours, partial(np.loadtxt, path, delimiter=",", skiprows=1)

    def both():
        with open(path, "rb") as stream:
            return mmread(stream), np.loadtxt(of_q)

    scattered = sparse.random_array((20 * n, 20 * n), density=1 / 400, random_state=rng)
    for name, M in [("dense", T[:, :n]), ("sparse", scattered)]:
        with open(path, "wb") as stream:
            mmwrite(stream, M)
        np.savetxt(of_q, rng.standard_normal(M.shape[0]))
        yield f"Matrix Market, {name}", partial(read, path, q=of_q), both


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--order", type=int, default=1000, help="each file has N² numbers")
    with tempfile.TemporaryDirectory() as folder:
        for name, ours, peer in cases(Path(folder), parser.parse_args().order):
            own, other = np.min([(seconds(ours), seconds(peer)) for _ in range(REPEATS)], axis=0)
            print(f"{name:24} {own:6.3f} s, {own / other:4.1f} times the peer's {other:.3f} s")


if __name__ == "__main__":
    main()

"""Times Siconos's friction solvers. It runs under a Python that has Siconos, such as Debian's.

python3 siconos_peer.py PROBLEM.npz SOLVER    saves r and the least time in PROBLEM.out.npz
"""

import sys
import time

import numpy as np
import siconos.numerics as sn


def write_blocks(path, data):
    """Siconos's text format with W in blocks, which is the storage that its solvers prefer."""
    d, count = int(data["dimension"]), data["mu"].size
    with open(path, "w") as file:
        lists = [d, count, 1, count * d, count * d, len(data["blocks"]), count, count]
        ends = d * np.arange(1, count + 1)
        lists += [ends, ends, count + 1, data["indices"].size, data["indptr"], data["indices"]]
        for k, block in enumerate(data["blocks"]):
            lists += [k, block.T]
        for values in [*lists, data["q"], data["mu"]]:
            print(*np.ravel(values).tolist(), file=file)


def main(path, solver):
    data = dict(np.load(path))
    write_blocks(path + ".dat", data)
    d, times = int(data["dimension"]), []
    while len(times) < 5 and sum(times) < 1:
        problem = sn.frictionContact_new_from_filename(path + ".dat")
        options = sn.SolverOptions(getattr(sn, f"SICONOS_FRICTION_{d}D_{solver}"))
        options.dparam[0], options.iparam[0] = 1e-8, 100_000
        r, u = np.zeros((2, data["q"].size))
        began = time.perf_counter()
        (sn.fc3d_driver if d == 3 else sn.fc2d_driver)(problem, r, u, options)
        times.append(time.perf_counter() - began)
        np.savez(path.replace(".npz", ".out.npz"), r=r, seconds=min(times))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The time to read large SDPA and CBF files, as a ratio to that of QICS's readers.

python examples/benchmarks/read_conic.py [--entries N] [--data FOLDER]

It makes its own files. With --data it also takes the large .dat-s files under that folder.
"""

import argparse
import gzip
import tempfile
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from solvers import read

REPEATS = 3  # the least of these times is taken
LARGE = 1_000_000  # bytes; a smaller file is read in a few hundredths of a second


def lines(form, *columns):
    return "".join(map((form + "\n").format, *(column.tolist() for column in columns)))


def sdpa(rng, entries, variables, blocks, order, digits):
    i, j = np.triu_indices(order)
    each = entries // (variables + 1)
    # A run of places from a random start has no repeats.
    starts = rng.integers(blocks * i.size, size=(variables + 1, 1))
    places = np.sort((starts + np.arange(each)) % (blocks * i.size)).ravel()
    block, k = np.divmod(places, i.size)
    matrix = np.repeat(np.arange(variables + 1), each)
    costs = " ".join(f"{value:{digits}}" for value in rng.normal(size=variables))
    head = f'"a random program\n{variables}\n{blocks}\n{" ".join([str(order)] * blocks)}\n{costs}\n'
    columns = matrix, block + 1, i[k] + 1, j[k] + 1, rng.normal(size=k.size)
    return head + lines(f"{{}} {{}} {{}} {{}} {{:{digits}}}", *columns)


def cbf(rng, entries, rows, cone, digits):
    """QICS holds A dense, so the file has no more than ten places for each entry."""
    columns = 10 * entries // rows
    i, j = np.divmod(np.sort(rng.choice(rows * columns, entries, replace=False)), columns)
    size = int(cone.split()[1])
    text = f"# a random program\nVER\n4\n\nOBJSENSE\nMIN\n\nVAR\n{columns} 1\nF {columns}\n\n"
    text += f"CON\n{rows} {rows // size}\n" + f"{cone}\n" * (rows // size)
    for name, indices in [
        ("OBJACOORD", [np.arange(columns)]),
        ("ACOORD", [i, j]),
        ("BCOORD", [np.arange(rows)]),
    ]:
        form, count = "{} " * len(indices) + f"{{:{digits}}}", indices[0].size
        text += f"\n{name}\n{count}\n" + lines(form, *indices, rng.normal(size=count))
    return text


def made_files(entries):
    rng = np.random.default_rng(0)
    yield "one block.dat-s", sdpa(rng, entries, 200, 1, 400, ".6g")
    yield "long numbers.dat-s", sdpa(rng, entries, 200, 1, 400, ".18e")
    yield "many blocks.dat-s", sdpa(rng, entries, 1000, entries // 50, 3, ".6g")
    yield "many variables.dat-s", sdpa(rng, entries, entries // 2 - 1, 1, 400, ".6g")
    yield "linear.cbf", cbf(rng, entries, 1000, "L+ 1000", ".6g")
    yield "long numbers.cbf", cbf(rng, entries, 1000, "L+ 1000", ".18e")
    yield "many cones.cbf", cbf(rng, entries, 3000, "SVECPSD 3", ".6g")


def public_files(folder):
    for path in sorted(folder.rglob("*.dat-s*")):
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        if len(content) > LARGE:
            yield path.name.removesuffix(".gz"), content.decode()


def seconds(call):
    times = []
    for _ in range(REPEATS):
        began = time.process_time()
        call()
        times.append(time.process_time() - began)
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--entries", type=int, default=300_000, help="in each file that is made")
    parser.add_argument("--data", type=Path, help="a folder with SDPA files")
    options = parser.parse_args()
    if not find_spec("qics"):
        raise SystemExit("QICS is not installed; it is in the `bench` extra")
    from qics.io import read_file

    print(f"{'file':<22}{'MB':>6}{'ours, s':>9}{'QICS, s':>9}{'ratio':>7}")
    files = [*made_files(options.entries), *(public_files(options.data) if options.data else [])]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files:
            (path := Path(folder, name)).write_text(text)
            ours, theirs = (seconds(partial(reader, str(path))) for reader in (read, read_file))
            print(f"{name:<22}{len(text) / 1e6:6.1f}{ours:9.3f}{theirs:9.3f}{ours / theirs:7.2f}")


if __name__ == "__main__":
    main()

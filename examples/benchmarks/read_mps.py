"""The time to read large MPS files, as a ratio to HiGHS's on the same files.

python examples/benchmarks/read_mps.py [--columns N] [--data FOLDER]

It makes its own files, and also reads the .mps files in FOLDER. It needs highspy.
"""

import argparse
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np

from solvers import read

REPEATS = 3
PER_COLUMN = 8


def fixed_line(kind, name, *pairs):
    fields = "   ".join(f"{row:8}  {value:12.6g}" for row, value in pairs)
    return f" {kind:2} {name:8}  {fields}"


def free_line(kind, name, *pairs):
    return f" {kind} {name} " + " ".join(f"{row} {value!r}" for row, value in pairs)


def pulp_line(kind, name, *pairs):
    return f" {kind:2} {name:8}  " + "".join(f"{row:8}  {value: .12e}" for row, value in pairs)


def model(n, line, per_line, row="r{}", column="x{}", header="", quadratic=False):
    rng, m = np.random.default_rng(0), n // 2
    rows, columns = [row.format(i) for i in range(m)], [column.format(j) for j in range(n)]
    lines = [header + "NAME          large", "ROWS", " N  cost", *(f" L  {name}" for name in rows)]
    lines.append("COLUMNS")
    for name in columns:
        places = np.unique(rng.integers(m, size=PER_COLUMN - 1))
        names = ["cost", *(rows[i] for i in places)]
        pairs = [*zip(names, rng.normal(size=len(names)).tolist(), strict=True)]
        lines += [line("", name, *pairs[k : k + per_line]) for k in range(0, len(pairs), per_line)]
    lines += ["RHS", *(line("", "rhs", (name, 1.0)) for name in rows)]
    lines += ["BOUNDS", *(line("UP", "bound", (name, 4.0)) for name in columns)]
    if quadratic:
        lines.append("QUADOBJ")
        for j, name in enumerate(columns):
            lines.append(line("", name, (name, 8.0)))
            lines += [line("", name, (other, 1.0)) for other in columns[j + 1 : j + 4]]
    return "\n".join([*lines, "ENDATA", ""])


def own_files(folder, n):
    styles = {
        "free, two entries a line": (free_line, 2),
        "free, long names": (free_line, 1, "c_u_balance(plant_{})_", "flow(depot_{}_north)"),
        "PuLP's maximisation": (pulp_line, 1, "_C{}", "x_{}", "*SENSE:Maximize\n"),
        "fixed": (fixed_line, 2),
        "fixed, spaces in names": (fixed_line, 2, "r {}", "x {}"),
        "quadratic": (free_line, 1, "r{}", "x{}", "", True),
    }
    for name, style in styles.items():
        (path := Path(folder, "large.mps")).write_text(model(n, *style))
        yield name, path


def read_with_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS cannot read {path}")


def seconds(reader, path):
    began = time.process_time()
    reader(path)
    return time.process_time() - began


def compare(name, path):
    runs = [(seconds(read, path), seconds(read_with_highs, path)) for _ in range(REPEATS)]
    ours, theirs = np.min(runs, axis=0)
    size = path.stat().st_size / 1e6
    print(f"{name:28} {size:6.1f} {ours:8.3f} {theirs:8.3f} {ours / theirs:6.2f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--columns", type=int, default=50_000)
    parser.add_argument("--data", type=Path)
    options = parser.parse_args()
    print(f"{'file':28} {'MB':>6} {'ours, s':>8} {'HiGHS, s':>8} {'ratio':>6}")
    with tempfile.TemporaryDirectory() as folder:
        for name, path in own_files(folder, options.columns):
            compare(name, path)
    if options.data:
        for path in sorted(options.data.rglob("*.mps")):
            compare(path.name, path)


if __name__ == "__main__":
    main()

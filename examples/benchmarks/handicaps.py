"""Print each method's iterations by handicap, as Markdown."""

import numpy as np

from solvers import PotraLiu, compare, gallery
from solvers.methods import LONG_STEPS

METHODS = {
    "the default": None,
    '`DarvayRigo(theta="adaptive")`': LONG_STEPS[0],
    "`PotraLiu()`": PotraLiu(),
    "`PotraLiu(4)`": PotraLiu(4),
    '`PotraLiu(steps="inside")`': LONG_STEPS[1],
    "`IllesRigoTorok()`": LONG_STEPS[2],
    "`ChiYangChen(0.2)`": LONG_STEPS[3],
    "`ElGhamiWang()`, Newton steps": LONG_STEPS[4],
}


def count(result):
    return (result.inner_iterations or result.iterations) if result.success else np.inf


def main():
    columns = {
        f"κ = {name}": [gallery.random_sufficient(50, float(name), seed)[0] for seed in range(5)]
        for name in ("0", "1", "100", "1e4", "1e6")
    } | {f"Csizmadia {n}": [gallery.csizmadia(n)] for n in (20, 200)}
    tables = [compare(each, METHODS, max_iter=1000) for each in columns.values()]
    print(f"| | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for label in METHODS:
        counts = [[count(table[name, label]) for name in table.problems] for table in tables]
        cells = [f"{np.median(each):g}".replace("inf", "none") for each in counts]
        print(f"| {label} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()

"""Print the papers' tables beside this project's iteration counts, as Markdown."""

import numpy as np

from solvers import ChiYangChen, DarvayRigo, IllesRigoTorok, gallery, solve

ILLES_SIZES = [10, 20, 50, 100, 200, 300, 400]
CHI_SIZES = [20, 50, 150, 400, 600, 800, 1100]
CHI_SOLUTION = [0.0400475, 0.8990355, 0.9055148, 0.0819724, 0.8008115, 0.9564732, 0.8776278]


def count(problems, method):
    results = [solve(problem, method, tol=1e-5) for problem in problems]
    failed = [result.status for result in results if not result.success]
    return failed[0] if failed else f"{np.mean([result.iterations for result in results]):g}"


def table(title, sizes, build, columns):
    print(f"\n### {title}\n\n| n | {' | '.join(map(str, sizes))} |\n{'|---' * (len(sizes) + 1)}|")
    for label, method, printed in columns:
        print(f"| {label}, printed | {' | '.join(map(str, printed))} |")
        print(
            f"| {label}, ours | {' | '.join(count(build(n), method) for n in sizes)} |", flush=True
        )


def csizmadia(n):
    return [gallery.csizmadia(n)]


def main():
    table(
        "Illés, Rigó and Török, Table 1",
        ILLES_SIZES,
        csizmadia,
        [
            ("φ = t", IllesRigoTorok("t"), [8, 10, 16, 25, 47, 66, 87]),
            ("φ = √t", IllesRigoTorok("sqrt"), [7, 9, 15, 24, 43, 63, 82]),
        ],
    )
    table(
        "Illés, Rigó and Török, Table 2",
        [10, 20, 100, 200],
        csizmadia,
        [
            ("φ = t − √t", IllesRigoTorok("t-sqrt"), [21, 20, 40, 61]),
            ("narrow neighbourhood", DarvayRigo(theta="adaptive"), [53, 91, 97, 112]),
        ],
    )
    first = solve(gallery.chi_problem(1), ChiYangChen(0.2), tol=1e-5)
    print(
        f"\n### Chi, Yang and Chen, Problem 1\n\nPrinted: 55 iterations. Ours: {first.iterations},"
    )
    print(f"with x within {np.abs(first.x - CHI_SOLUTION).max():.1e} of the printed solution.")
    table(
        "Chi, Yang and Chen, Table 2",
        CHI_SIZES,
        lambda n: [gallery.chi_problem(2, n)],
        [
            ("θ = 0.1", ChiYangChen(0.1), [119, 123, 129, 133, 135, 136, 138]),
            ("θ = 0.2", ChiYangChen(0.2), [57, 59, 61, 63, 64, 65, 66]),
        ],
    )
    table(
        "Chi, Yang and Chen, Table 3 (mean of 10 weights)",
        [10, 50, 100, 300, 600, 900, 1300],
        lambda n: [gallery.chi_problem(3, n, seed) for seed in range(10)],
        [("θ = 0.25", ChiYangChen(0.25), [43, 46, 47, 49, 50, 51, 52])],
    )


if __name__ == "__main__":
    main()

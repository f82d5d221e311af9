"""The gallery's applications at four sizes: do the iterations stay level as the grid is refined?

python examples/benchmarks/applications.py [NAME ...] [--method mehrotra] [--sizes N ...]
"""

import argparse

from solvers import gallery, solve


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", default=list(gallery.applications()))
    parser.add_argument("--sizes", nargs="+", type=int, default=[300, 3000, 30_000, 100_000])
    parser.add_argument("--method")
    parser.add_argument("--time-limit", type=float, default=120, metavar="SECONDS")
    options = parser.parse_args()
    print(f"{'problem':16}{'size':>8}  {'status':12}{'iterations':>10}{'seconds':>9}  attempts")
    for name in options.names:
        for size in options.sizes:
            attempts = {}
            result = solve(
                gallery.application(name, size),
                options.method,
                time_limit=options.time_limit,
                callback=lambda it, seen=attempts: seen.setdefault(it.quantities.get("attempt")),
            )
            numbers = f"{result.iterations:10}{result.seconds:9.2f}"
            listed = ", ".join(filter(None, attempts))
            print(f"{name:16}{size:8}  {result.status:12}{numbers}  {listed}", flush=True)


if __name__ == "__main__":
    main()

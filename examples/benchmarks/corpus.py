"""Solve the public programs with the defaults, and hold each against its published value.

python examples/benchmarks/corpus.py --data FOLDER [WORD ...]
"""

import argparse
import os
from collections import Counter
from pathlib import Path

import public

from solvers import read, solve

VERDICTS = ("solved", "infeasible", "unbounded")


def outcome(entry, result):
    if result.status not in VERDICTS:
        return "miss"
    right = entry.status == result.status and entry.is_near(result.objective)
    return "right" if right else "DIFFERS"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", metavar="WORD", help="of a collection or a problem")
    parser.add_argument("--data", type=Path, default=os.environ.get("JORDAN_DATA"))
    parser.add_argument("--time-limit", type=float, default=300, metavar="SECONDS")
    options = parser.parse_args()
    if not options.data:
        return print(public.SKIPPED)
    totals = {}
    print(f"{'problem':32}{'status':12}{'objective':>16}{'iterations':>12}{'seconds':>9}")
    for collection in public.PUBLISHED:
        for entry in public.programs(options.data, collection):
            name = f"{collection}/{entry.name}"
            if options.words and not any(word in name for word in options.words):
                continue
            result = solve(read(entry.path), time_limit=options.time_limit)
            totals.setdefault(collection, Counter())[word := outcome(entry, result)] += 1
            numbers = f"{result.objective:16.8g}{result.iterations:12}{result.seconds:9.3f}"
            print(f"{name:32}{result.status:12}{numbers}  {word}", flush=True)
    for name, count in totals.items():
        print(f"{name}: {count['right']} right, {count['miss']} missed, {count['DIFFERS']} differ")
    return int(any(count["DIFFERS"] for count in totals.values()))


if __name__ == "__main__":
    raise SystemExit(main())

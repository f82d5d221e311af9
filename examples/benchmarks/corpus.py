"""Solve the public problems with the defaults, and hold each against its published answer.

python examples/benchmarks/corpus.py --data FOLDER [WORD ...] [--against RELEASE ...]

With --against, each problem is also solved by other versions of this project, and the run fails if
one of them decides a problem that this version does not, or takes under half the time.
"""

import argparse
import json
import os
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import public
from versions import Outcome, Recorded, Version

VERDICTS = ("solved", "infeasible", "unbounded")
SLOWER = 2  # times a release's seconds, which no change may cost any problem
NOISE = 0.05  # seconds by which two timings of one version differ on a busy machine


def verdict_on(entry, outcome):
    if outcome.status not in VERDICTS:
        return "miss"
    right = entry.status == outcome.status and entry.is_near(outcome.objective)
    return "right" if right else "DIFFERS"


def is_slower(ours, theirs):
    return ours.seconds > SLOWER * theirs.seconds + NOISE


def regressions(entry, ours, others):
    """What this version has lost beside each other one."""
    for name, theirs in others.items():
        if theirs is None or verdict_on(entry, theirs) != "right":
            continue
        if verdict_on(entry, ours) != "right":
            yield f"LOST since {name}"
        elif is_slower(ours, theirs):
            yield f"SLOWER than {name} ({theirs.seconds:.3f} s)"


def options_from_command_line():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", metavar="WORD", help="of a collection or a problem")
    parser.add_argument("--data", type=Path, default=os.environ.get("JORDAN_DATA"))
    parser.add_argument("--time-limit", type=float, default=300, metavar="SECONDS")
    parser.add_argument(
        "--against",
        nargs="+",
        default=[],
        metavar="RELEASE",
        help="a git revision, or a file that --save wrote on this machine",
    )
    parser.add_argument("--revision", help="the git revision to run, in place of the work tree")
    parser.add_argument("--save", type=Path, metavar="FILE", help="keep the outcomes, as JSON")
    return parser.parse_args()


def line(name, outcome, remarks):
    objective = "" if outcome.objective is None else f"{outcome.objective:.8g}"
    numbers = f"{objective:>16}{outcome.iterations:12}{outcome.seconds:9.3f}"
    return f"{name:52}{outcome.status:12}{numbers}  {', '.join(remarks)}"


def main():
    options = options_from_command_line()
    if not options.data:
        return print(public.SKIPPED)
    totals, outcomes, regressed = {}, {}, []
    print(f"{'problem':52}{'status':12}{'objective':>16}{'iterations':>12}{'seconds':>9}")
    with ExitStack() as stack:
        this = stack.enter_context(Version(options.revision, options.time_limit))
        releases = {
            name: Recorded(Path(name))
            if Path(name).is_file()
            else stack.enter_context(Version(name, options.time_limit))
            for name in options.against
        }
        for collection, entry in public.everything(options.data):
            name = f"{collection}/{entry.name}"
            if options.words and not any(word in name for word in options.words):
                continue
            ours = this.solve(name, entry.path)
            others = {key: release.solve(name, entry.path) for key, release in releases.items()}
            if any(theirs and is_slower(ours, theirs) for theirs in others.values()):
                again = this.solve(name, entry.path)  # one slow run may be the machine's fault
                ours = min(ours, again, key=lambda outcome: outcome.seconds)
            losses = list(regressions(entry, ours, others))
            regressed += [f"{name}: {loss}" for loss in losses]
            outcomes[name] = Outcome._asdict(ours)
            totals.setdefault(collection, Counter())[verdict_on(entry, ours)] += 1
            print(line(name, ours, [verdict_on(entry, ours), *losses]), flush=True)
    for name, count in totals.items():
        print(f"{name}: {count['right']} right, {count['miss']} missed, {count['DIFFERS']} differ")
    if options.against:
        print(*regressed or [f"Nothing is lost since {' or '.join(options.against)}."], sep="\n")
    if options.save:
        options.save.write_text(json.dumps(outcomes, indent=1), "utf-8")
    return int(bool(regressed) or any(count["DIFFERS"] for count in totals.values()))


if __name__ == "__main__":
    raise SystemExit(main())

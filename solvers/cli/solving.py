"""`jordan solve`."""

from __future__ import annotations

import argparse
import signal
import threading
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from solvers.cli.common import (
    BAD_INPUT,
    NOT_SOLVED,
    SOLVED,
    check_destination,
    check_plot,
    methods_from,
    problem_at,
    reason,
    save_plot,
)
from solvers.cli.streams import diverted_output
from solvers.driver import solve
from solvers.formats.results import SUFFIXES, read_start, result_fields, to_json, write_result
from solvers.result import Result, Status
from solvers.support.display import cell
from solvers.toolkit.method import Halt, Interruption

_NOT_REACHED = "Ctrl-C came before this problem had a point"


def solve_files(options: argparse.Namespace) -> int:
    files, method = options.files, [None, *methods_from(options.choices)][-1]
    if options.output:
        if len(files) > 1:
            raise ValueError("--output saves one result; with several files, use --json")
        check_destination(
            options.output, "--output", SUFFIXES, [*files, options.with_q or files[0]]
        )
    if len(files) > 1 and (options.start or options.with_q):
        raise ValueError("--start and --with-q go with one file")
    if options.plot:
        check_plot(options.plot, files)
    settings = {name: getattr(options, name) for name in ("tol", "max_iter", "time_limit")}
    settings["start"] = options.start and read_start(options.start)
    table = _Table(files) if len(files) > 1 and not options.json else None
    talkative = len(files) == 1 and not options.json
    outcomes: list[tuple[Path, Result | str]] = []
    with diverted_output() if options.json else nullcontext(), _CtrlC() as pressed:
        for path in files:
            try:
                problem = problem_at(path, options)
                if talkative:
                    print(problem, flush=True)
                verbose, trace = talkative and not options.quiet, bool(options.plot)
                result = solve(
                    problem, method, verbose=verbose, trace=trace, callback=pressed, **settings
                )
                outcomes.append((path, result))
            except Halt:
                break
            except Exception as error:  # whatever one file does, the others are still solved
                if len(files) == 1 or isinstance(error, BrokenPipeError):
                    raise
                outcomes.append((path, reason(error)))
            if table:
                table.add(*outcomes[-1])
            if pressed():
                break
    for path in files[len(outcomes) :]:
        outcomes.append((path, _NOT_REACHED))
        if table:
            table.add(*outcomes[-1])
    results = {str(path): result for path, result in outcomes if isinstance(result, Result)}
    if options.output and results:
        write_result(results[str(files[0])], options.output)
    if options.json:
        records = [_record(*outcome) for outcome in outcomes]
        print(to_json(records if len(records) > 1 else records[0]))
    elif not table:
        print(outcomes[0][1])
    if options.plot and results:
        from solvers.plots import convergence

        save_plot(partial(convergence, results), options.plot)
    if any(isinstance(result, str) and result != _NOT_REACHED for _, result in outcomes):
        return BAD_INPUT
    return SOLVED if all(isinstance(r, Result) and r.success for _, r in outcomes) else NOT_SOLVED


class _CtrlC:
    """The first Ctrl-C asks the solve to stop after this iteration; a second breaks into it."""

    def __enter__(self) -> Interruption:
        self._pressed, self._before = Interruption(), None
        if threading.current_thread() is threading.main_thread():
            self._before = signal.signal(signal.SIGINT, self._handle)
        return self._pressed

    def _handle(self, *_: object) -> None:
        if self._pressed():
            raise Halt("the run was interrupted", Status.INTERRUPTED)
        self._pressed.requested = True

    def __exit__(self, *_: object) -> None:
        if self._before is not None:
            signal.signal(signal.SIGINT, self._before)


def _record(path: Path, outcome: Result | str) -> dict[str, Any]:
    if isinstance(outcome, Result):
        return {"file": str(path)} | result_fields(outcome)
    status = "interrupted" if outcome == _NOT_REACHED else "bad input"
    return {"file": str(path), "status": status, "success": False, "message": outcome}


class _Table:
    """Its widths are fixed, so that each row can be printed as soon as it is known."""

    def __init__(self, files: list[Path]) -> None:
        self._widths = {"file": max(4, *(len(cell(path)) for path in files)), "status": 15}
        self._widths |= {"objective": 15, "residual": 9, "iterations": 10, "seconds": 9}
        self._widths["message"] = 0
        self._print({name: name for name in self._widths})

    def add(self, path: Path, outcome: Result | str) -> None:
        record = _record(path, outcome)
        record["residual"] = max(record.get("residuals", {}).values(), default=None)
        if record.get("objective") is not None:
            record["objective"] = f"{record['objective']:.9g}"
        if record["success"]:
            del record["message"]
        self._print(record)

    def _print(self, record: dict[str, Any]) -> None:
        cells = (cell(record.get(name)).ljust(width) for name, width in self._widths.items())
        print("  ".join(cells).rstrip(), flush=True)

"""`jordan solve`."""

from __future__ import annotations

import argparse
import signal
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from solvers.cli.common import (
    BAD_INPUT,
    INPUT_ERRORS,
    NOT_SOLVED,
    SOLVED,
    check_destination,
    check_plot,
    methods_from,
    save_plot,
)
from solvers.driver import solve
from solvers.formats import read
from solvers.formats.results import SUFFIXES, result_fields, to_json, write_result
from solvers.result import Result, Status
from solvers.support.display import text_table
from solvers.toolkit.method import Halt

_NOT_REACHED = "Ctrl-C came before this problem had a point"


def solve_files(options: argparse.Namespace) -> int:
    files, method = options.files, [None, *methods_from(options.choices)][-1]
    if options.output:
        if len(files) > 1:
            raise ValueError("--output saves one result; with several files, use --json")
        check_destination(options.output, "--output", SUFFIXES, files)
    if options.plot:
        check_plot(options.plot, files)
    settings = {name: getattr(options, name) for name in ("tol", "max_iter", "time_limit")}
    talkative = len(files) == 1 and not options.json
    outcomes: list[tuple[Path, Result | str]] = []
    with _CtrlC() as pressed:
        for path in files:
            try:
                problem = read(path, friction=options.friction)
                if talkative:
                    print(problem, flush=True)
                verbose, trace = talkative and not options.quiet, bool(options.plot)
                result = solve(
                    problem, method, verbose=verbose, trace=trace, callback=pressed, **settings
                )
                outcomes.append((path, result))
            except INPUT_ERRORS as error:
                if len(files) == 1 or isinstance(error, BrokenPipeError):
                    raise
                outcomes.append((path, str(error)))
            except Halt:
                break
            if pressed():
                break
    outcomes += [(path, _NOT_REACHED) for path in files[len(outcomes) :]]
    results = {str(path): result for path, result in outcomes if isinstance(result, Result)}
    if options.output and results:
        write_result(results[str(files[0])], options.output)
    print(_report(outcomes, options.json))
    if options.plot and results:
        from solvers.plots import convergence

        save_plot(partial(convergence, results), options.plot)
    if any(isinstance(result, str) and result != _NOT_REACHED for _, result in outcomes):
        return BAD_INPUT
    return SOLVED if all(isinstance(r, Result) and r.success for _, r in outcomes) else NOT_SOLVED


class _CtrlC:
    """The first Ctrl-C asks the solve to stop after this iteration; a second breaks into it."""

    def __enter__(self) -> Callable[..., bool]:
        self._pressed, self._before = False, None
        if threading.current_thread() is threading.main_thread():
            self._before = signal.signal(signal.SIGINT, self._handle)
        return lambda *_: self._pressed

    def _handle(self, *_: object) -> None:
        if self._pressed:
            raise Halt("the run was interrupted", Status.INTERRUPTED)
        self._pressed = True

    def __exit__(self, *_: object) -> None:
        if self._before is not None:
            signal.signal(signal.SIGINT, self._before)


def _report(outcomes: list[tuple[Path, Result | str]], as_json: bool) -> str:
    records: list[dict[str, Any]] = []
    for path, outcome in outcomes:
        if isinstance(outcome, Result):
            fields = result_fields(outcome)
        else:
            fields = {"status": "interrupted" if outcome == _NOT_REACHED else "bad input"}
            fields |= {"success": False, "message": outcome}
        records.append({"file": str(path)} | fields)
    if as_json:
        return to_json(records if len(records) > 1 else records[0])
    if len(outcomes) == 1:
        return str(outcomes[0][1])
    header = ["file", "status", "objective", "residual", "iterations", "seconds", "message"]
    for record in records:
        record["residual"] = max(record.get("residuals", {}).values(), default=None)
        if record.get("objective") is not None:
            record["objective"] = f"{record['objective']:.9g}"
        if record["success"]:
            del record["message"]
    return text_table(header, [[record.get(name) for name in header] for record in records])

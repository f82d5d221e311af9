"""The `jordan` command."""

from __future__ import annotations

import argparse
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import gallery
from solvers.analysis.verification import verify
from solvers.driver import solve
from solvers.formats import FRICTION_LAWS, read
from solvers.formats.atomic import replacing
from solvers.formats.results import SUFFIXES, result_fields, to_json, write_result
from solvers.methods import METHODS, method_from
from solvers.problems.friction import FrictionProblem
from solvers.problems.program import ConicProgram
from solvers.result import DEFAULT_TOL, Result, Status
from solvers.support.checks import optional_import
from solvers.support.display import text_table
from solvers.toolkit.method import Halt

SOLVED, NOT_SOLVED, BAD_INPUT = 0, 1, 2
_BAD_INPUT = (ValueError, TypeError, OSError, ImportError, MemoryError)
_NOT_REACHED = "Ctrl-C came before this problem had a point"
_DEMO_ERROR = 1e-6  # what tol allows the natural residual


def main(argv: Sequence[str] | None = None) -> int:
    options = parser().parse_args(argv)
    try:
        code: int = options.command(options)
        sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`; the flush at exit must not complain either
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return NOT_SOLVED
    except KeyboardInterrupt:
        return NOT_SOLVED
    except _BAD_INPUT as error:
        print(f"jordan: {str(error) or 'out of memory'}", file=sys.stderr)
        return BAD_INPUT
    return code


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="jordan",
        description="Solve problems over symmetric cones.",
        epilog="Exit codes: 0 solved, 1 not solved, 2 bad input.",
    )
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    solving = commands.add_parser("solve", help="solve the problems in files", epilog=top.epilog)
    solving.set_defaults(command=_solve)
    add = solving.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="several files give one table")
    add("--plot", type=Path, metavar="FILE", help="draw the convergence as .png, .pdf or .svg")
    add("--method", help=f"one of: {', '.join(METHODS)} (default: auto)")
    add("--friction", choices=FRICTION_LAWS, help="default: relaxed for FCLIB files, else coulomb")
    add("--tol", type=float, default=DEFAULT_TOL, help="tolerance (default: 1e-8)")
    add("--max-iter", type=int, metavar="N", help="stop after N iterations")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this time")
    add("--json", action="store_true", help="print only the result, as JSON")
    add("--quiet", action="store_true", help="leave out the iteration log")
    add("--output", type=Path, metavar="FILE", help="save the result as .json, .npz or .mat")

    checking = commands.add_parser("verify", help="run every method on a file and compare them")
    checking.set_defaults(command=_verify)
    add = checking.add_argument
    add("file", type=Path, metavar="FILE")
    add("--tol", type=float, default=DEFAULT_TOL, help="tolerance (default: 1e-8)")
    add("--time-limit", type=float, default=10, metavar="SECONDS", help="for each (default: 10)")
    add("--json", action="store_true", help="print the report as JSON")

    demo = commands.add_parser("demo", help="solve a generated mixed-cone problem and check it")
    demo.set_defaults(command=_demo)
    return top


def _check_destination(path: Path, flag: str, suffixes: Sequence[str], inputs: list[Path]) -> None:
    """Fail before the solve, not after it."""
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} {path} must end in one of {', '.join(suffixes)}")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"{flag} {path} must be a file in a folder that exists and can be written")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise ValueError(f"{flag} {path} would overwrite the problem; choose another name")


def _solve(options: argparse.Namespace) -> int:
    files, method = options.files, method_from(options.method)
    if options.output:
        if len(files) > 1:
            raise ValueError("--output saves one result; with several files, use --json")
        _check_destination(options.output, "--output", SUFFIXES, files)
    if options.plot:
        _check_destination(options.plot, "--plot", (".png", ".pdf", ".svg"), files)
        optional_import("matplotlib", "plot")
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
            except _BAD_INPUT as error:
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
        _plot(results, options.plot)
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


def _plot(results: dict[str, Result], path: Path) -> None:
    from matplotlib.figure import Figure

    from solvers.plots import convergence

    figure = Figure(figsize=(8, 5), layout="constrained")
    convergence(results, ax=figure.subplots())
    with replacing(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=150)


def _verify(options: argparse.Namespace) -> int:
    problem = read(options.file)
    if isinstance(problem, ConicProgram):
        problem = problem.to_schlcp()
    elif isinstance(problem, FrictionProblem):
        print("jordan: the methods are compared on the convex relaxation", file=sys.stderr)
        problem = problem.relaxation()
    report = verify(problem, tol=options.tol, time_limit=options.time_limit)
    print(to_json(report.to_dict()) if options.json else report)
    return SOLVED if report.agree else NOT_SOLVED


def _demo(options: argparse.Namespace) -> int:
    V = Product(Orthant(5), *[SecondOrder(3)] * 4, Symmetric(4))
    problem, (known, _) = gallery.random_sufficient(V, kappa=1, horizontal=True)
    print(problem)
    result = solve(problem, verbose=True)
    x, s = result.x, result.s
    residuals = {
        "equations, max |Qx + Rs - q|": np.abs(problem.Q @ x + problem.R @ s - problem.q).max(),
        "complementarity, |<x, s>|": abs(V.inner(x, s)),
        "natural residual": np.abs(x - V.project(x - s)).max(),
        "distance from the known solution": np.abs(x - known).max(),
    }
    print("Checked residuals")
    for name, value in residuals.items():
        print(f"  {name:<34}{value:.1e}")
    return SOLVED if result.success and max(residuals.values()) < _DEMO_ERROR else NOT_SOLVED

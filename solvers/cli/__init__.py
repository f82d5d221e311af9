"""The `jordan` command."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from jordan import __version__
from solvers.cli.checking import compare_files, demo, verify_file
from solvers.cli.common import BAD_INPUT, INPUT_ERRORS, NOT_SOLVED, InOrder, reason
from solvers.cli.solving import solve_files
from solvers.cli.streams import complain, escape_what_cannot_be_encoded
from solvers.compiled import is_compiled
from solvers.formats import FRICTION_LAWS
from solvers.formats.mps_reader import DIALECTS
from solvers.formats.tables import LAYOUTS
from solvers.methods import METHODS
from solvers.result import DEFAULT_TOL


def main(argv: Sequence[str] | None = None) -> int:
    options = parser().parse_args(argv)
    escape_what_cannot_be_encoded()
    try:
        code: int = options.command(options)
        sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`; the flush at exit must not complain either
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return NOT_SOLVED
    except KeyboardInterrupt:
        return NOT_SOLVED
    except INPUT_ERRORS as error:
        complain(reason(error))
        return BAD_INPUT
    return code


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="jordan",
        description="Solve problems over symmetric cones.",
        epilog="Exit codes: 0 solved, 1 not solved, 2 bad input.",
    )
    core = "compiled core" if is_compiled() else "NumPy only, not compiled"
    top.add_argument("--version", action="version", version=f"jordan-ipm {__version__} ({core})")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Callable[..., int], about: str) -> Callable[..., object]:
        sub = commands.add_parser(name, help=about, description=about, epilog=top.epilog)
        sub.set_defaults(command=run, choices=[])
        return sub.add_argument

    add = command("solve", solve_files, "solve the problems in files")
    add("files", type=Path, nargs="+", metavar="FILE", help="several files give one table")
    _add_methods(add, f"one of: {', '.join(METHODS)} (default: auto)")
    _add_limits(add)
    add("--friction", choices=FRICTION_LAWS, help="default: relaxed for FCLIB files, else coulomb")
    _add_reading(add)
    add("--json", action="store_true", help="print only the result, as JSON")
    add("--with-q", type=Path, metavar="FILE", help="an LCP's q, if the first file is M alone")
    add("--start", type=Path, metavar="FILE", help="go on from an earlier --output")
    add("--quiet", action="store_true", help="leave out the iteration log")
    add("--output", type=Path, metavar="FILE", help="save the result as .json, .npz or .mat")
    add("--plot", type=Path, metavar="FILE", help="draw the convergence as .png, .pdf or .svg")

    add = command("verify", verify_file, "run every method on a file and check that they agree")
    add("file", type=Path, metavar="FILE")
    add("--with-q", type=Path, metavar="FILE", help="an LCP's q, if the first file is M alone")
    _add_reading(add)
    _add_methods(add, "a further method to run; may be repeated")
    add("--tol", type=float, default=DEFAULT_TOL, help="tolerance (default: 1e-8)")
    add("--time-limit", type=float, default=10, metavar="SECONDS", help="for each (default: 10)")
    add("--json", action="store_true", help="print the report as JSON")

    add = command("compare", compare_files, "tabulate several methods on several files")
    add("files", type=Path, nargs="+", metavar="FILE")
    _add_reading(add)
    _add_methods(add, "may be repeated (default: the five papers, with long steps)")
    _add_limits(add)
    add("--jobs", type=int, default=1, metavar="N", help="processes to use (default: 1)")
    add("--json", action="store_true", help="print the table as JSON")
    add("--output", type=Path, action="append", default=[], metavar="FILE", help="as .csv or .tex")
    add("--plot", type=Path, metavar="FILE", help="draw the performance profile")

    command("demo", demo, "solve a generated mixed-cone problem and check it")
    return top


def _add_reading(add: Callable[..., object]) -> None:
    add("--layout", choices=LAYOUTS, help="of a table that can be read in several ways")
    add("--dialect", choices=DIALECTS, help="an MPS file's writer (default: told from the file)")


def _add_methods(add: Callable[..., object], about: str) -> None:
    add("--method", action=InOrder, help=about)
    add("--set", action=InOrder, metavar="NAME=VALUE", help="a parameter of the method before it")


def _add_limits(add: Callable[..., object]) -> None:
    add("--tol", type=float, default=DEFAULT_TOL, help="tolerance (default: 1e-8)")
    add("--max-iter", type=int, metavar="N", help="stop after N iterations")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this time")

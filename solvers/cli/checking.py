"""`jordan verify`, `jordan compare` and `jordan demo`."""

from __future__ import annotations

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from importlib.util import find_spec
from multiprocessing import get_context

import numpy as np

from jordan import Orthant, Product, SecondOrder, Symmetric
from jordan.arrays import whole_number
from solvers import gallery
from solvers.analysis.answers import Checkable
from solvers.analysis.verification import Answer, Verification, verify
from solvers.cli.common import (
    BAD_INPUT,
    INPUT_ERRORS,
    NOT_SOLVED,
    SOLVED,
    check_destination,
    check_plot,
    methods_from,
    problem_at,
    reason,
    save_plot,
)
from solvers.cli.streams import complain, diverted_output
from solvers.comparison import compare
from solvers.driver import solve
from solvers.formats.results import to_json
from solvers.methods.labels import numbered
from solvers.problems import Problem
from solvers.problems.friction import FrictionProblem
from solvers.toolkit import Method

_DEMO_ERROR = 1e-6  # what tol allows the natural residual


def compare_files(options: argparse.Namespace) -> int:
    files, methods = options.files, methods_from(options.choices) or None
    for path in options.output:
        check_destination(path, "--output", (".csv", ".tex"), files)
    if options.plot:
        check_plot(options.plot, files)
    settings = {name: getattr(options, name) for name in ("tol", "max_iter", "time_limit")}
    jobs, progress = (
        whole_number(options.jobs, "--jobs", 1),
        sys.stderr.isatty() and find_spec("tqdm"),
    )
    problems = _readable(options)
    if not problems:
        return BAD_INPUT
    with (
        diverted_output(),
        ProcessPoolExecutor(jobs, get_context("spawn")) if jobs > 1 else nullcontext() as pool,
    ):
        table = compare(problems, methods, executor=pool, progress=bool(progress), **settings)
    for path in options.output:
        (table.to_csv if path.suffix.lower() == ".csv" else table.to_latex)(path)
    print(to_json(table.to_dict()) if options.json else table)
    if options.plot:
        from solvers.plots import performance_profile

        save_plot(partial(performance_profile, table), options.plot)
    if len(problems) < len(files):
        return BAD_INPUT
    return SOLVED if all(row.decided for row in table.rows) else NOT_SOLVED


def _readable(options: argparse.Namespace) -> dict[str, Problem]:
    """The problems by label. A file that cannot be read is reported and left out."""
    problems: dict[str, Problem] = {}
    labels = numbered([path.name for path in options.files])
    for label, path in zip(labels, options.files, strict=True):
        try:
            problems[label] = problem_at(path, options)
        except Exception as error:
            names_file = isinstance(error, INPUT_ERRORS)
            complain(reason(error) if names_file else f"{path}: {reason(error)}")
    return problems


def verify_file(options: argparse.Namespace) -> int:
    problem = problem_at(options.file, options)
    methods, answers = methods_from(options.choices), list[Answer]()
    if isinstance(problem, FrictionProblem):
        problem = _friction_to_verify(problem, methods)
    settings = {"tol": options.tol, "time_limit": options.time_limit}
    try:
        with diverted_output():
            report = verify(problem, methods, callback=answers.append, **settings)
    except KeyboardInterrupt:
        part = Verification(tuple(answers))
        print(to_json(part.to_dict() | {"interrupted": True}) if options.json else part)
        print("jordan: interrupted; the other solvers were not run", file=sys.stderr)
        return NOT_SOLVED
    print(to_json(report.to_dict()) if options.json else report)
    return SOLVED if report.agree else NOT_SOLVED


def _friction_to_verify(problem: FrictionProblem, methods: list[Method]) -> Checkable:
    """Coulomb's law, unless a method that was asked for cannot take it."""
    if all(method.takes_programs for method in methods):
        note = "Coulomb's law is checked; name a paper's method to compare all on the relaxation"
        print(f"jordan: {note}", file=sys.stderr)
        return problem
    print("jordan: the methods are compared on the convex relaxation", file=sys.stderr)
    return problem.relaxation()


def demo(options: argparse.Namespace) -> int:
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

"""The text of docs/reference.md: reference.template with the docstrings filled in."""

import argparse
import inspect
from pathlib import Path
from string import Template

import jordan
import solvers
import solvers.cvxpy
import solvers.plots
from solvers import cli

# Users receive these and never build them, so their constructors are not shown.
RETURNED = {"Frame", "HandicapBound", "Iterate", "NTScaling", "Result", "Status", "TheoryReport"}
RETURNED |= {"JordanAlgebra", "NoInteriorError", "NotInteriorError", "Trace", "Verification"}
RETURNED |= {"Certification", "Comparison", "Method", "StackResult"}


def signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def entry(name, item):
    prose, prompt, example = inspect.getdoc(item).partition(">>>")
    if not prompt:
        raise ValueError(f"the docstring of {name} has no example")
    call = "" if name in RETURNED else f"`{signature(name, item)}`\n\n"
    prose = prose.strip().replace("P*(", "P\\*(")
    return f"### {name}\n\n{call}{prose}\n\n```pycon\n{prompt}{example}\n\n```"


def entries(module):
    items = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    shown = {name: item for name, item in items.items() if not inspect.ismodule(item)}
    contents = " · ".join(f"[{name}](#{name.lower()})" for name in shown)
    return "\n\n".join([contents, *(entry(name, item) for name, item in shown.items())])


def method_rows(cls):
    return "\n".join(
        f"| `{signature(name, item)}` | {' '.join(inspect.getdoc(item).split())} |"
        for name, item in vars(cls).items()
        if inspect.isfunction(item) and not name.startswith("_")
    )


def option_rows():
    actions = cli.parser()._actions
    commands = next(a for a in actions if isinstance(a, argparse._SubParsersAction))
    rows = []
    for command in commands._choices_actions:
        options = commands.choices[command.dest]._actions[1:]  # the first is --help
        positional = [option for option in options if not option.option_strings]
        words = "".join(f" {a.metavar or a.dest}{'...' * (a.nargs == '+')}" for a in positional)
        rows.append(f"| `jordan {command.dest}{words}` | | {command.help} |")
        for option in options:
            if option.option_strings:
                value = "" if option.nargs == 0 else f" {option.metavar or option.dest.upper()}"
                rows.append(f"| | `{option.option_strings[-1]}{value}` | {option.help} |")
    return "\n".join(rows)


def page():
    template = Path(__file__).with_name("reference.template").read_text("utf-8")
    return Template(template).substitute(
        jordan=entries(jordan),
        algebra=method_rows(jordan.JordanAlgebra),
        solvers=entries(solvers),
        gallery=entries(solvers.gallery),
        plots=entries(solvers.plots),
        cvxpy=entries(solvers.cvxpy),
        options=option_rows(),
    )

"""What the commands share: exit codes, methods with parameters, and files to write."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from solvers.formats import read
from solvers.formats.atomic import replacing
from solvers.formats.native import AnyProblem
from solvers.methods import method_from
from solvers.support.checks import optional_import
from solvers.toolkit.method import Method

SOLVED, NOT_SOLVED, BAD_INPUT = 0, 1, 2
INPUT_ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError)
_WORDS = {"none": None, "true": True, "false": False}


class InOrder(argparse.Action):
    """Keeps --method and --set in one list, since a setting belongs to the method before it."""

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        namespace.choices = [*namespace.choices, (self.dest, values)]


def problem_at(path: Path, options: argparse.Namespace) -> AnyProblem:
    """Read with whichever of the flags for reading the command has."""
    friction, q = getattr(options, "friction", None), getattr(options, "with_q", None)
    return read(path, friction=friction, q=q, layout=options.layout, dialect=options.dialect)


def reason(error: Exception) -> str:
    if isinstance(error, INPUT_ERRORS):
        return str(error) or "out of memory"
    return f"an error in jordan itself: {type(error).__name__}: {error}"


def methods_from(choices: Sequence[tuple[str, str]]) -> list[Method]:
    """A setting that comes before any method belongs to the first."""
    names = [name for flag, text in choices if flag == "method" for name in text.split(",")]
    settings: list[dict[str, Any]] = [{} for _ in names]
    count = 0
    for flag, text in choices:
        if flag == "method":
            count += 1 + text.count(",")
            continue
        name, equals, value = text.partition("=")
        if not (equals and names):
            raise ValueError(f"--set {text} must be NAME=VALUE, and needs a --method")
        settings[max(count - 1, 0)][name.strip()] = _value(value.strip())
    return [_with(method_from(name), own) for name, own in zip(names, settings, strict=True)]


def _value(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return _WORDS.get(text.lower(), text)


def _with(method: Method, settings: dict[str, Any]) -> Method:
    known: list[str] = [field.name for field in fields(method)] if is_dataclass(method) else []
    for name in settings.keys() - known:
        raise ValueError(
            f"{method.name} has no parameter {name!r}; it has {', '.join(known) or 'none'}"
        )
    return replace(method, **settings) if settings and is_dataclass(method) else method


def check_destination(path: Path, flag: str, suffixes: Sequence[str], inputs: list[Path]) -> None:
    """Fail before the solve, not after it."""
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} {path} must end in one of {', '.join(suffixes)}")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"{flag} {path} must be a file in a folder that exists and can be written")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise ValueError(f"{flag} {path} would overwrite the problem; choose another name")


def check_plot(path: Path, inputs: list[Path]) -> None:
    check_destination(path, "--plot", (".png", ".pdf", ".svg"), inputs)
    optional_import("matplotlib", "plot")


def save_plot(draw: Callable[[Any], object], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5), layout="constrained")
    draw(figure.subplots())
    with replacing(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=150)

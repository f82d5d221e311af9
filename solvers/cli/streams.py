"""Keeping standard output for the command's own answer."""

from __future__ import annotations

import ctypes
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from solvers.support.display import plain

_OUT, _ERROR = 1, 2  # file descriptors


def complain(message: str) -> None:
    print(f"jordan: {plain(message)}", file=sys.stderr)


def escape_what_cannot_be_encoded() -> None:
    """A name that the terminal has no letters for must not end a run."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def diverted_output() -> Iterator[None]:
    """Whatever is printed meanwhile goes to standard error, even if compiled code prints it."""
    _flush()
    saved = os.dup(_OUT)
    try:
        os.dup2(_ERROR, _OUT)
        yield
    finally:
        _flush()
        os.dup2(saved, _OUT)
        os.close(saved)


def _flush() -> None:
    sys.stdout.flush()
    # LAPACK's complaints wait in the C library's buffer, until the process ends.
    with suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)

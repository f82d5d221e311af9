"""How much memory a problem may have, and the refusal of one that needs more."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from pathlib import Path

from solvers.support.checks import number

_GB = 1e9
_UNKNOWN_MEMORY = 64 * _GB  # generous, so that a machine that does not say refuses little
_ALWAYS_FITS = 1e6  # floats; it spares small problems the look at the machine
_BLAS_BUFFERS = 0.15 * _GB  # of address space; BLAS ends the process if it cannot get them


class TooLargeError(ValueError):
    """A step needs more memory than there is."""


def memory_limit() -> float:
    """Bytes that one problem may need: JORDAN_MEMORY_GB, or else the system's least limit."""
    setting = os.environ.get("JORDAN_MEMORY_GB")
    if not setting:
        return min(_physical(), _of_container(), _address_space_left())
    try:
        return number(float(setting), "JORDAN_MEMORY_GB", 0) * _GB
    except ValueError:
        raise ValueError(f"JORDAN_MEMORY_GB must be a positive number, not {setting!r}") from None


def _physical() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return _UNKNOWN_MEMORY


def _of_container() -> float:
    try:
        return float(Path("/sys/fs/cgroup/memory.max").read_text("ascii"))
    except (OSError, ValueError):  # it says "max" if there is no limit
        return math.inf


def _address_space_left() -> float:
    """Under `ulimit -v`."""
    try:
        import resource
    except ImportError:  # on Windows
        return math.inf
    limit, used = resource.getrlimit(resource.RLIMIT_AS)[0], 0
    if limit == resource.RLIM_INFINITY:
        return math.inf
    with suppress(OSError):
        used = int(Path("/proc/self/statm").read_text("ascii").split()[0]) * resource.getpagesize()
    return max(limit - used - _BLAS_BUFFERS, 0.0)


def fits_in_memory(floats: float) -> bool:
    return floats <= _ALWAYS_FITS or 8 * floats <= memory_limit()


def require_memory(floats: float, what: str) -> None:
    """Refuse, before allocating them, more float64 values than can fit."""
    if not fits_in_memory(floats):
        raise TooLargeError(
            f"{what} needs at least {8 * floats / _GB:.3g} GB, over the memory limit of "
            f"{memory_limit() / _GB:.3g} GB; JORDAN_MEMORY_GB sets another limit"
        )


def out_of_memory(error: MemoryError) -> TooLargeError:
    """For an allocation that no check had foreseen."""
    return TooLargeError(
        f"the problem needs more memory than there is ({error or 'no size given'})"
    )

"""How many threads a sparse factorisation may use."""

from __future__ import annotations

import os
import sys
from contextvars import ContextVar

SPARSE_THREADS: ContextVar[int | None] = ContextVar("sparse threads", default=None)


def usable_processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_budget() -> int:
    """The usable processors, or fewer if OMP_NUM_THREADS or a batch says so."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    limits = [usable_processors(), SPARSE_THREADS.get(), int(asked) if asked.isdecimal() else None]
    return min(limit for limit in limits if limit)


class Process:
    """A fork copies rslab's thread pools without their threads, and a child would wait on them."""

    may_use_rslab = True

    @classmethod
    def forked(cls) -> None:
        cls.may_use_rslab = "rslab" not in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=Process.forked)

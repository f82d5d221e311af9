"""The count of a solve's factorisations, which are made far below the driver that reports it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Tally:
    factorisations: int = 0


_CURRENT: ContextVar[Tally | None] = ContextVar("tally", default=None)


@contextmanager
def counted_in(tally: Tally) -> Iterator[None]:
    token = _CURRENT.set(tally)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def count_factorisation() -> None:
    if (tally := _CURRENT.get()) is not None:
        tally.factorisations += 1

"""The struct K of SeDuMi's convention: a cone as lists of sizes."""

from __future__ import annotations

import json

import numpy as np

from jordan.arrays import real
from solvers.formats.domains import Domain
from solvers.formats.limits import require_extent
from solvers.formats.stored import Stored, Unread

_DOMAINS = {"f": "F", "l": "L+", "q": "Q", "r": "QR", "s": "S"}


def has_cone(stored: Stored) -> bool:
    return any(name.split(".")[0] == "K" for name in stored)


def cone_domains(stored: Stored, letters: str) -> list[Domain]:
    """The runs that K lists. A field outside `letters` must be empty or zero."""
    fields = _fields(stored)
    supported = [f"K.{letter}" for letter in letters]
    for name, value in fields.items():
        if name in supported or name.startswith("K.schur_"):  # YALMIP's hints for speed
            continue
        if name in ("K.rank", "K.dualrank") and fields.vector(name).any():
            orders = fields.counts("K.s") if "K.s" in fields else 0
            if (ranks := fields.vector(name)).size != np.size(orders) or (ranks < orders).any():
                raise ValueError(f"{name} is below a block's order; ranks cannot be constrained")
        elif isinstance(value, Unread) or fields.vector(name).any():
            kind = " (complex variables)" if name.endswith("complex") else ""
            raise ValueError(f"{name}{kind} is not supported here, only {', '.join(supported)}")
    domains: list[Domain] = []
    for letter, name in zip(letters, supported, strict=True):
        if name in fields:
            sizes = fields.counts(name)
            if letter == "r" and (sizes == 1).any():
                raise ValueError("K.r lists a rotated cone of size 1, but the least is 2")
            require_extent((sizes ** (2.0 if letter == "s" else 1.0)).sum() / 2, name)
            domains += [(_DOMAINS[letter], size) for size in sizes[sizes > 0].tolist()]
    return domains


def _fields(stored: Stored) -> Stored:
    fields = Stored({name: value for name, value in stored.items() if name.startswith("K.")})
    if "K" not in stored:
        return fields
    if fields:
        raise ValueError(f"the cone is given both as K and as {min(fields)}, which is ambiguous")
    if not isinstance(stored["K"], Unread) and 0 in stored["K"].shape:
        return fields
    remedy = 'K must be a struct of sizes, or in NPZ a JSON string like {"l": 2, "q": [3, 3]}'
    if not isinstance(stored["K"], Unread) and stored["K"].dtype.kind not in "US":
        raise ValueError(remedy)
    text = stored.text("K")
    try:
        sizes = json.loads(text).items()
        return Stored({f"K.{k}": real([] if v is None else v, k) for k, v in sizes})
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(remedy) from error

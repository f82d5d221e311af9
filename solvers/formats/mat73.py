"""MATLAB's -v7.3 files, which are HDF5 behind a MAT header."""

from __future__ import annotations

from collections.abc import Container
from typing import Any

import numpy as np

from solvers.formats.hdf5 import Reader, opened
from solvers.formats.stored import (
    DEEPEST_STRUCT,
    IS_COMPLEX,
    NOT_NUMBERS,
    UNUSED,
    Stored,
    characters,
    compressed_rows,
)

_NUMERIC = frozenset(["double", "single", "logical"]) | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_MOST_FIELDS = 10_000  # groups may be linked many times over, so a small file can list any number


def read_mat73(content: bytes, wanted: Container[str]) -> Stored:
    stored = Stored()
    with opened(content) as reader:
        for name in reader.file:
            if name in wanted:
                _store(stored, reader, name)
            elif not name.startswith("#"):  # MATLAB's own data for cells and objects
                stored[name] = UNUSED
    return stored


def _store(stored: Stored, reader: Reader, path: str) -> None:
    node, name = reader.node(path), path.replace("/", ".")
    if node is None or len(stored) > _MOST_FIELDS:
        raise ValueError(f"{name} is damaged, or the file has over {_MOST_FIELDS} fields")
    kind, is_group = node.attrs.get("MATLAB_class", b"double"), hasattr(node, "keys")
    kind = kind.decode("ascii", "replace") if isinstance(kind, bytes) else str(kind)
    stored[name] = NOT_NUMBERS
    if np.any(node.attrs.get("MATLAB_empty", 0)):
        stored[name] = np.zeros((0, 0))
    elif is_group and "MATLAB_sparse" in node.attrs:
        stored[name] = _sparse(reader, path, int(np.sum(node.attrs["MATLAB_sparse"])))
    elif is_group and kind == "struct" and name.count(".") < DEEPEST_STRUCT and len(node):
        del stored[name]
        for field in node:
            _store(stored, reader, f"{path}/{field}")
    elif not is_group and kind in _NUMERIC and node.dtype.names:
        stored[name] = IS_COMPLEX
    elif not is_group and kind in _NUMERIC and node.dtype.kind in "iuf":
        stored[name] = reader.array(path).T
    elif not is_group and kind == "char" and node.dtype.kind in "iu":
        stored[name] = characters(reader.array(path))


def _sparse(reader: Reader, path: str, height: int) -> Any:
    """A matrix of zeros has only its pointers."""
    pointers, rows, values = (
        np.zeros(0) if reader.node(part) is None else reader.array(part).ravel()
        for part in (f"{path}/jc", f"{path}/ir", f"{path}/data")
    )
    return compressed_rows(path, (pointers.size - 1, height), pointers, rows, values).T

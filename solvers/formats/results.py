"""Results as JSON and as files."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from jordan.arrays import Array
from solvers.formats.atomic import replacing
from solvers.formats.content import load
from solvers.formats.mat import read_mat
from solvers.formats.npz import read_npz
from solvers.formats.stored import Stored
from solvers.result import Result

SUFFIXES = (".json", ".npz", ".mat")


def result_fields(result: Result) -> dict[str, Any]:
    names = "success message objective iterations finished_by residuals seconds x s y certificate"
    fields = {name: getattr(result, name) for name in names.split()}
    contacts = {} if result.contacts is None else {"contacts": result.contacts}
    embedded = {"embedded": True} if result.embedded else {}
    named = {name: value for name in ("variables", "duals") if (value := getattr(result, name))}
    links = {} if result.links is None else {"links": result.links}
    return {"status": result.status.value} | fields | contacts | embedded | named | links


def to_json(value: Any) -> str:
    """Strict JSON: NaN and infinity become null."""
    return json.dumps(_plain(value), allow_nan=False)


def write_result(result: Result, path: Path) -> None:
    fields = result_fields(result)
    with replacing(path) as stream:
        if path.suffix.lower() == ".json":
            stream.write(to_json(fields).encode() + b"\n")
            return
        fields |= {f"residual_{name}": value for name, value in fields.pop("residuals").items()}
        is_npz = path.suffix.lower() == ".npz"
        for key, names in [("variables", "variable_names"), ("duals", "dual_names")]:
            if named := fields.pop(key, None):
                counts = [np.size(value) for value in named.values()]
                fields[names] = np.repeat(np.array([*named], str if is_npz else object), counts)
                fields[key] = np.hstack([*named.values()])
        arrays = {name: value for name, value in fields.items() if value is not None}
        if is_npz:
            np.savez(stream, **arrays)
        else:
            from scipy.io import savemat

            savemat(stream, arrays, oned_as="column")


def read_start(path: Path) -> tuple[Array, Array, Array]:
    """x, s and y of a saved result. JSON's null, for an s with no bound, becomes NaN."""
    try:
        content = load(path)
        stored = read_npz(content, {*"xsy"}) or read_mat(content, {*"xsy"})
        if stored is None:
            saved = json.loads(content)
            stored = Stored({name: np.array(saved[name], dtype=float) for name in "xsy"})
        return stored.vector("x"), stored.vector("s"), stored.vector("y")
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise ValueError(f"{path} is not a result as --output saves one ({error})") from error


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

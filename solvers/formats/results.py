"""Results as JSON and as files."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from solvers.formats.atomic import replacing
from solvers.result import Result

SUFFIXES = (".json", ".npz", ".mat")


def result_fields(result: Result) -> dict[str, Any]:
    names = "success message objective iterations finished_by residuals seconds x s y certificate"
    fields = {name: getattr(result, name) for name in names.split()}
    contacts = {} if result.contacts is None else {"contacts": result.contacts}
    embedded = {"embedded": True} if result.embedded else {}
    return {"status": result.status.value} | fields | contacts | embedded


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
        arrays = {name: value for name, value in fields.items() if value is not None}
        if path.suffix.lower() == ".npz":
            np.savez(stream, **arrays)
        else:
            from scipy.io import savemat

            savemat(stream, arrays, oned_as="column")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

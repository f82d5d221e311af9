"""Numeric datasets of an HDF5 file. Nothing outside the file is opened."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from solvers.formats.limits import Expansion
from solvers.formats.stored import Stored, require_shape
from solvers.support.checks import optional_import

SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Deflate, shuffle and checksum. Any other filter could make the library load a plug-in.
_BUILT_IN_FILTERS = {1, 2, 3}


def read_datasets(content: bytes, paths: Iterable[str]) -> Stored:
    """Those of `paths` that the file has."""
    h5py = optional_import("h5py", "hdf5")
    stored, place, expansion = Stored(), "the HDF5 file", Expansion()
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            for place in paths:
                dataset = _follow(h5py, file, place)
                if dataset is not None:
                    size = _checked_size(h5py, dataset, place)
                    expansion.add(min(dataset.id.get_storage_size(), len(content)), size, place)
                    stored[place] = np.asarray(dataset[()])
    except (OSError, KeyError, RuntimeError, OverflowError) as error:
        raise ValueError(f"{place} is cut off or damaged ({error})") from error
    return stored


def _follow(h5py: Any, node: Any, path: str) -> Any:
    for step in path.split("/"):
        link = node.get(step, getlink=True) if isinstance(node, h5py.Group) else None
        if link is None:
            return None
        if not isinstance(link, h5py.HardLink):
            raise ValueError(f"{path} lies behind a soft or external link, which is not followed")
        node = node[step]
    return node


def _checked_size(h5py: Any, dataset: Any, path: str) -> int:
    """The bytes that reading it takes, counted as floats."""
    if not isinstance(dataset, h5py.Dataset):
        raise ValueError(f"{path} must be a dataset")
    layout = dataset.id.get_create_plist()
    # Before the shape is asked for, which would open a virtual dataset's sources.
    if layout.get_external_count() or layout.get_layout() == h5py.h5d.VIRTUAL:
        raise ValueError(f"{path} is kept in external storage, which is not followed")
    if {layout.get_filter(k)[0] for k in range(layout.get_nfilters())} - _BUILT_IN_FILTERS:
        raise ValueError(f"{path} uses an unsupported filter; store it plain or with gzip")
    if dataset.shape is None or dataset.dtype.kind not in "iuf":
        raise ValueError(f"{path} must hold real numbers")
    require_shape(path, dataset.shape, dense=True)
    return 8 * int(max(math.prod(dataset.shape), math.prod(dataset.chunks or ())))

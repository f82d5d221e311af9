"""Numeric datasets of an HDF5 file. Nothing outside the file is opened."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.formats.limits import Expansion
from solvers.formats.stored import require_shape
from solvers.support.checks import optional_import

SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Deflate, shuffle and checksum. Any other filter could make the library load a plug-in.
_BUILT_IN_FILTERS = {1, 2, 3}


class Reader:
    """An open file, and the running total of what has been unpacked from it."""

    def __init__(self, h5py: Any, file: Any, size: int) -> None:
        self.file, self.place = file, "the HDF5 file"
        self._h5py, self._size, self._expansion = h5py, size, Expansion()

    def node(self, path: str) -> Any:
        """None if there is none."""
        self.place = path
        return _follow(self._h5py, self.file, path)

    def members(self, path: str) -> list[str]:
        """The names in a group, or in the file if the path is empty."""
        group = self.node(path) if path else self.file
        return [*map(str, group)] if isinstance(group, self._h5py.Group) else []

    def array(self, path: str) -> NDArray[Any]:
        size = _checked_size(self._h5py, dataset := self.node(path), path)
        self._expansion.add(min(dataset.id.get_storage_size(), self._size), size, path)
        return np.asarray(dataset[()])


@contextmanager
def opened(content: bytes) -> Iterator[Reader]:
    h5py, reader = optional_import("h5py", "hdf5"), None
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            yield (reader := Reader(h5py, file, len(content)))
    except (OSError, KeyError, RuntimeError, OverflowError) as error:
        place = reader.place if reader else "the HDF5 file"
        raise ValueError(f"{place} is cut off or damaged ({error})") from error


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

"""NPZ archives. Headers are checked before any data are read, and nothing is unpickled."""

from __future__ import annotations

import io
import json
import math
import re
import struct
import zipfile
import zlib
from collections.abc import Container
from typing import IO, Any

import numpy as np
from scipy import sparse

from solvers.formats.limits import ARRAY_ALLOWANCE, Expansion
from solvers.formats.stored import UNUSED, Stored, Unread, compressed_rows, require_shape

_SPARSE_PARTS = ("data", "indices", "indptr", "shape")
_PLAIN_TYPE = re.compile(r"[<>|=]?[biufcSU][1-9]\d{0,8}")
_LONGEST_HEADER = 10_000
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, RuntimeError)
_PICKLED = Unread(
    "is a pickled Python object, and nothing is unpickled; save K as the arrays K_l, K_q, K_s or "
    "as a JSON string, and a sparse matrix with solvers.write or scipy.io.savemat"
)


def read_npz(content: bytes, wanted: Container[str]) -> Stored | None:
    """None if the content is not a zip archive."""
    if content.startswith(b"\x93NUMPY"):
        raise ValueError("an NPY file holds one array; save the problem's arrays with numpy.savez")
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    stored, place, expansion = Stored(), "the NPZ archive", Expansion()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _require_arrays(archive.namelist())
            for member in archive.infolist():
                name = place = re.sub(r"^K_(?=\w$|\w*complex$)", "K.", member.filename[:-4])
                archive.open(member).close()  # compares the two copies of its name
                if not member.filename.endswith(".npy"):
                    stored[member.filename] = Unread("is not an NPY array")
                elif name in stored:
                    raise ValueError(f"the array {name} is stored twice, which is ambiguous")
                elif name.split(".")[0] in wanted:
                    expansion.add(min(member.compress_size, len(content)), member.file_size, name)
                    stored[name] = _member(archive, member, name)
                else:
                    stored[name] = UNUSED
    except (*_ZIP_ERRORS, OverflowError, UnicodeError) as error:
        raise ValueError(f"{place} is cut off or damaged ({error})") from error
    _open_records(stored)
    _join_sparse(stored)
    return stored


def npz_bytes(arrays: dict[str, Any]) -> bytes:
    members: dict[str, Any] = {}
    for name, value in arrays.items():
        if sparse.issparse(value):
            members |= {f"{name}.{part}": np.array(getattr(value, part)) for part in _SPARSE_PARTS}
        else:
            members[name] = np.asarray(value)
    # Deflated, a huge matrix of mostly zeros would be taken for a bomb when it is read.
    small = sum(array.nbytes for array in members.values()) + _LONGEST_HEADER < ARRAY_ALLOWANCE
    method, content = zipfile.ZIP_DEFLATED if small else zipfile.ZIP_STORED, io.BytesIO()
    with zipfile.ZipFile(content, "w", method, compresslevel=1) as archive:
        for name, array in members.items():
            with archive.open(f"{name}.npy", "w", force_zip64=not small) as stream:
                np.save(stream, array, allow_pickle=False)
    return content.getvalue()


def _require_arrays(names: list[str]) -> None:
    if not names or any(name.endswith(".npy") for name in names):
        return
    if "xl/workbook.xml" in names or "content.xml" in names:
        raise ValueError("the file is an Office document; save a spreadsheet as CSV")
    raise ValueError("the file is a zip archive, but has none of NumPy's arrays; unpack it first")


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> Any:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is compressed in a way that NumPy does not write")
    with archive.open(member) as stream:
        dtype, shape, order = _header(stream, name)
        if dtype.hasobject:
            return _PICKLED
        require_shape(name, shape, dense=True)
        size, left = math.prod(shape) * dtype.itemsize, member.file_size - stream.tell()
        if size != left or len(data := stream.read(size)) != size:
            raise ValueError(f"{name} is cut off or damaged: its data do not fill shape {shape}")
    return np.frombuffer(data, dtype).reshape(shape, order=order)


def _header(stream: IO[bytes], name: str) -> tuple[np.dtype[Any], tuple[int, ...], Any]:
    """NumPy's own parser evaluates the header as Python, which can warn; here it is JSON."""
    magic = stream.read(8)
    length = int.from_bytes(stream.read(2 if magic[6:7] == b"\x01" else 4), "little")
    try:
        if not magic.startswith(b"\x93NUMPY") or length > _LONGEST_HEADER:
            raise ValueError("not an NPY array")
        text = stream.read(length).decode("latin-1").translate(str.maketrans("'()", '"[]'))
        text = re.sub(r",\s*+(?=[]}])|(?<=\d)L", "", text)  # Python 2 wrote 3L
        header = json.loads(text.replace("True", "true").replace("False", "false"))
        order = "F" if header["fortran_order"] else "C"
        return _dtype(header["descr"]), _shape(header["shape"]), order
    except (ValueError, TypeError, KeyError) as error:
        raise ValueError(f"{name} has a damaged or unsupported NPY header ({error})") from error


def _shape(extents: Any) -> tuple[int, ...]:
    if not all(type(extent) is int for extent in extents):
        raise ValueError("the shape is not a list of integers")
    return tuple(extents)


def _dtype(description: Any) -> np.dtype[Any]:
    if isinstance(description, list) and description:
        fields = [
            (name, _dtype(kind), _shape(*shape or [()])) for name, kind, *shape in description
        ]
        return np.dtype(fields)
    if description == "|O" or _PLAIN_TYPE.fullmatch(description):
        return np.dtype(str(description))
    raise ValueError(f"the type {description!r:.40} does not hold numbers")


def _open_records(stored: Stored) -> None:
    for name, value in list(stored.items()):
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            del stored[name]
            for field in value.dtype.names:
                if f"{name}.{field}" in stored:
                    raise ValueError(f"{name}.{field} is stored twice, which is ambiguous")
                stored[f"{name}.{field}"] = value.reshape(1)[field]


def _join_sparse(stored: Stored) -> None:
    for name in [key.removesuffix(".indptr") for key in stored if key.endswith(".indptr")]:
        data, indices, pointers, shape = (f"{name}.{part}" for part in _SPARSE_PARTS)
        if stored.get(pointers, UNUSED) is UNUSED:
            continue
        if name in stored:
            raise ValueError(f"{name} is stored both dense and sparse, which is ambiguous")
        rows, columns = stored.counts(shape, 2).tolist()
        parts = stored.counts(pointers), stored.counts(indices), stored.vector(data)
        stored[name] = compressed_rows(name, (rows, columns), *parts)
        for part in (data, indices, pointers, shape):
            del stored[part]

"""MAT files of level 4 and level 5 (MATLAB's -v6 and -v7).

`scipy.io.loadmat` trusts the sizes and indices in a file, and a damaged one can crash it. This
reader checks each against the bytes that are there, and skips variables that are not asked for.
"""

from __future__ import annotations

import math
import re
import struct
import zlib
from collections.abc import Container
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solvers.formats.limits import Expansion
from solvers.formats.mat73 import read_mat73
from solvers.formats.stored import (
    DEEPEST_STRUCT,
    IS_COMPLEX,
    NOT_NUMBERS,
    UNUSED,
    Stored,
    Unread,
    characters,
    compressed_rows,
    require_shape,
    within,
)

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_TEXT_TYPES = _NUMBER_TYPES | {16: "u1", 17: "u2", 18: "u4"}  # UTF-8, UTF-16 and UTF-32
_MATRIX, _COMPRESSED = 14, 15  # types of elements
_STRUCT, _CHAR, _SPARSE, _NUMERIC, _OPAQUE = 2, 4, 5, range(6, 16), 17  # classes of arrays
_LOGICAL, _COMPLEX = 0x200, 0x800  # flags of arrays
_NAME_WITHIN = 1024  # bytes from the start of a variable
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_LEVEL_4_NAME = re.compile(rb"[A-Za-z_]\w*\0")


def read_mat(content: bytes, wanted: Container[str]) -> Stored | None:
    """None if the content is not a MAT file."""
    mark = content[_HEADER_BYTES - 4 : _HEADER_BYTES]
    if mark in (b"\x00\x02IM", b"\x02\x00MI") or content.startswith(b"MATLAB 7.3 MAT-file"):
        return read_mat73(content, wanted)
    if content.startswith(b"# Created by Octave") and b"\n# name: " in content:
        raise ValueError("Octave's text format cannot be read; save it again with -v7")
    if mark in _BYTE_ORDERS:
        body = memoryview(content)[_HEADER_BYTES:]
        return _level_5(_Elements(body, _BYTE_ORDERS[mark], "the MAT file"), wanted)
    if content.startswith(b"MATLAB 5.0 MAT-file"):
        raise ValueError("the MAT file's header is cut off or damaged")
    return _level_4(content) if _level_4_order(content, 0) else None


class _Elements:
    """A cursor over tagged data elements."""

    def __init__(self, data: memoryview, order: str, name: str) -> None:
        self.data, self.order, self.name = data, order, name

    def damaged(self, why: str) -> ValueError:
        return ValueError(f"{self.name} is cut off or damaged: {why}")

    def take(self, *, partial: bool = False) -> tuple[int, memoryview]:
        data = self.data
        if len(data) < 8:
            raise self.damaged("an element is missing")
        kind, size = struct.unpack_from(self.order + "II", data)
        if kind >> 16:  # up to four bytes share the tag's eight
            self.data = data[8:]
            return kind & 0xFFFF, data[4:8][: kind >> 16]
        if size > len(data) - 8 and not partial:
            raise self.damaged(f"an element claims {size} bytes, but {len(data) - 8} are left")
        self.data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]
        return kind, data[8 : 8 + size]

    def numbers(self) -> NDArray[Any]:
        kind, data = self.take()
        if kind not in _NUMBER_TYPES or len(data) % int(_NUMBER_TYPES[kind][1]):
            raise self.damaged("an element does not hold numbers")
        return np.frombuffer(data, self.order + _NUMBER_TYPES[kind])

    def text(self) -> Unread:
        """Damage is no error here, since no layout needs text."""
        try:
            kind, data = self.take()
            return characters(np.frombuffer(data, self.order + _TEXT_TYPES[kind]))
        except (ValueError, KeyError):
            return NOT_NUMBERS

    def integers(self, least: int) -> list[int]:
        values = self.numbers()
        if values.dtype.kind == "f" or not least <= values.size <= 64:
            raise self.damaged("an array's header is malformed")
        return list(values.tolist())

    def header(self) -> tuple[int, tuple[int, ...], str]:
        """An array's flags, shape and name."""
        flags = self.integers(1)[0]
        shape = () if flags & 0xFF == _OPAQUE else tuple(self.integers(2))
        return flags, shape, _name(self.take()[1])


def _name(data: memoryview) -> str:
    return bytes(data[:64]).split(b"\0")[0].decode("ascii", errors="replace")


def _level_5(file: _Elements, wanted: Container[str]) -> Stored:
    stored, seen, expansion = Stored(), set[str](), Expansion()
    while file.data:
        kind, data = file.take()
        head = data
        if kind == _COMPRESSED:
            start = _inflate(file, data, _NAME_WITHIN)[0]
            kind, head = _Elements(start, file.order, file.name).take(partial=True)
        if kind != _MATRIX:
            raise file.damaged(f"an element has the type {kind} in place of a variable")
        name = _Elements(head, file.order, file.name).header()[2]
        if name not in wanted:
            stored[name] = UNUSED
            continue
        if name in seen:
            raise ValueError(f"the variable {name} is stored twice, which is ambiguous")
        seen.add(name)
        variable = _Elements(data, file.order, name)
        if head is not data:
            size = 8 + struct.unpack_from(file.order + "I", start, 4)[0]
            expansion.add(len(data), size, name)
            whole, checksum_passed = _inflate(variable, data, size + 8)
            if not checksum_passed:
                raise variable.damaged("its compressed data do not have the size they claim")
            variable.data = _Elements(whole, file.order, name).take()[1]
        _store(stored, variable)
        file.name = f"the MAT file, after {name},"
    stored.pop("", None)  # MATLAB's own data for objects
    return stored


def _inflate(owner: _Elements, data: memoryview, most: int) -> tuple[memoryview, bool]:
    inflater = zlib.decompressobj()
    try:
        return memoryview(inflater.decompress(data, most)), inflater.eof
    except zlib.error as error:
        raise owner.damaged(str(error)) from error


def _store(stored: Stored, array: _Elements) -> None:
    name = array.name
    if not array.data:
        stored[name] = np.zeros((0, 0))
        return
    flags, shape, _ = array.header()
    kind = flags & 0xFF
    if kind == _STRUCT and math.prod(shape) == 1 and name.count(".") < DEEPEST_STRUCT:
        _store_fields(stored, array)
    elif 0 in shape and kind != _SPARSE and kind not in _NUMERIC:  # an empty cell or text
        stored[name] = np.zeros((0, 0))
    elif flags & _COMPLEX:
        stored[name] = IS_COMPLEX
    elif kind == _SPARSE and len(shape) == 2:
        rows, pointers = array.numbers(), array.numbers()
        # MATLAB mislabels the type of a logical matrix's values, which are all 1.
        values = np.ones(rows.size) if flags & _LOGICAL else array.numbers()
        stored[name] = compressed_rows(name, (shape[1], shape[0]), pointers, rows, values).T
    elif kind in _NUMERIC:
        require_shape(name, shape, dense=True)
        values = array.numbers()
        if values.size != math.prod(shape):
            raise array.damaged(f"it claims the shape {shape}, but has {values.size} entries")
        stored[name] = values.reshape(shape, order="F")
    else:
        stored[name] = array.text() if kind == _CHAR else NOT_NUMBERS


def _store_fields(stored: Stored, record: _Elements) -> None:
    width, names = record.integers(1)[0], record.take()[1]
    if names and (width < 1 or len(names) % width):
        raise record.damaged("its field names are malformed")
    for start in range(0, len(names), max(width, 1)):
        name = f"{record.name}.{_name(names[start : start + width])}"
        kind, data = record.take()
        if kind != _MATRIX or name in stored:
            raise record.damaged(f"the field {name} is malformed or repeated")
        _store(stored, _Elements(data, record.order, name))


def _level_4_order(content: bytes, start: int) -> str | None:
    """The byte order, if a level 4 variable begins at `start`."""
    for machine, order in enumerate("<>" if len(content) >= start + 20 else ""):
        code, _, _, imaginary, length = struct.unpack_from(order + "5I", content, start)
        known = code // 100 == 10 * machine and code // 10 % 10 < 6 and code % 10 < 3
        name = content[start + 20 : start + 20 + min(length, 256)]
        if known and imaginary < 2 and len(name) == length and _LEVEL_4_NAME.fullmatch(name):
            return order
    return None


def _level_4(content: bytes) -> Stored:
    stored, start = Stored(), 0
    while start < len(content):
        order = _level_4_order(content, start)
        if order is None:
            raise ValueError(f"the MAT file is cut off or damaged at byte {start}")
        code, rows, columns, imaginary, length = struct.unpack_from(order + "5I", content, start)
        name = content[start + 20 : start + 19 + length].decode()
        dtype, first = np.dtype(order + _LEVEL_4_TYPES[code // 10 % 10]), start + 20 + length
        start = first + rows * columns * dtype.itemsize * (1 + imaginary)
        if start > len(content):
            raise ValueError(f"{name} is cut off: it claims the shape {(rows, columns)}")
        if name in stored:
            raise ValueError(f"the variable {name} is stored twice, which is ambiguous")
        require_shape(name, (rows, columns), dense=True)
        values = np.frombuffer(content, dtype, rows * columns, first).reshape(columns, rows).T
        is_text, is_sparse = code % 10 == 1, code % 10 == 2
        if is_text or imaginary or (is_sparse and columns == 4):
            stored[name] = characters(values) if is_text else IS_COMPLEX
        else:
            stored[name] = _level_4_sparse(name, values.astype(float)) if is_sparse else values
    return stored


def _level_4_sparse(name: str, table: NDArray[Any]) -> Any:
    """Rows of (i, j, value) that count from 1; the last gives the shape."""
    if table.size and table.shape[1] == 3 and within(table[-1, :2], 2**53):
        shape = int(table[-1, 0]), int(table[-1, 1])
        require_shape(name, shape, dense=False)
        i, j, values = table[:-1].T
        if within(i - 1, shape[0]) and within(j - 1, shape[1]):
            return sparse.csr_array((values, (i.astype(int) - 1, j.astype(int) - 1)), shape=shape)
    raise ValueError(f"the sparse matrix {name} is damaged: an index is out of range")

"""Which format a file's content is in."""

from __future__ import annotations

from solvers.formats.cbf_reader import is_cbf, read_cbf
from solvers.formats.fclib import read_fclib
from solvers.formats.layouts import problem_among
from solvers.formats.mat import read_mat
from solvers.formats.mps_reader import is_mps, read_mps
from solvers.formats.native import AnyProblem
from solvers.formats.npz import read_npz
from solvers.formats.sdpa_reader import read_sdpa, seems_sdpa, starts_with_counts
from solvers.formats.siconos import KINDS, read_siconos, seems_siconos
from solvers.formats.tables import read_tables
from solvers.formats.text import decode, head_of

UNKNOWN = (
    "the file is in no known format. The formats are MPS, QPS, CBF, SDPA, MAT, NPZ, FCLIB, "
    "Siconos's text, and an LCP's M and q as CSV, plain text or Matrix Market"
)
_UNPACK = "only gzip is undone, so unpack it first"
_FOREIGN = {
    b"BZh91AY&SY": f"compressed with bzip2; {_UNPACK}",
    b"\xfd7zXZ\0": f"compressed with xz; {_UNPACK}",
    b"\x28\xb5\x2f\xfd": f"compressed with Zstandard; {_UNPACK}",
    b"7z\xbc\xaf\x27\x1c": f"a 7-Zip archive; {_UNPACK}",
    b"\xd0\xcf\x11\xe0": "an Office document; save a spreadsheet as CSV",
}


def problem_in(content: bytes, name: str, layout: str | None, dialect: str | None) -> AnyProblem:
    """The name only chooses among errors."""
    for read_arrays in (read_npz, read_mat):
        if (problem := problem_among(content, read_arrays)) is not None:
            return problem
    if (contact := read_fclib(content)) is not None:
        return contact
    for signature, kind in _FOREIGN.items():
        if content.startswith(signature):
            raise ValueError(f"the file is {kind}")
    if not (text := decode(content, keep_tabs=True)) or text.isspace():
        raise ValueError("the file is empty")
    if (problem := _in_text(content, text, ".dat-s" in name.lower(), layout, dialect)) is None:
        raise ValueError(UNKNOWN)
    return problem


def _in_text(
    content: bytes, text: str, named_sdpa: bool, layout: str | None, dialect: str | None
) -> AnyProblem | None:
    with_tabs, text = text, text.replace("\t", " ")
    head = head_of(text)
    if is_mps(head):
        has_lost_letters = "?" in text
        return read_mps(decode(content, keep_letters=True) if has_lost_letters else text, dialect)
    if is_cbf(head):
        return read_cbf(text)
    may_be_counts = named_sdpa or starts_with_counts(head)
    if may_be_counts and (problem := _after_counts(text, named_sdpa)) is not None:
        return problem
    if "?" in text:  # labels that differ in their letters must still differ
        with_tabs = decode(content, keep_letters=True, keep_tabs=True)
    return read_tables(with_tabs, None, layout)


def _after_counts(text: str, named_sdpa: bool) -> AnyProblem | None:
    """SDPA's and Siconos's files are only numbers, and cannot be told apart until they are read."""
    try:
        return read_sdpa(text)
    except ValueError as error:
        as_sdpa = error
    try:
        if (problem := read_siconos(text)) is not None:
            return problem
    except ValueError as error:
        raise (as_sdpa if named_sdpa else error) from None
    if not (named_sdpa or seems_sdpa(text)):
        return None
    if named_sdpa or not seems_siconos(text):
        raise as_sdpa
    raise ValueError(
        f"the file starts as Siconos's do, but is none of the kinds that are read: {KINDS}. "
        f"Nor is it SDPA ({as_sdpa})"
    )

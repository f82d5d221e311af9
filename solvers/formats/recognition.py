"""Which format a file's content is in."""

from __future__ import annotations

from solvers.formats.cbf_reader import read_cbf
from solvers.formats.fclib import read_fclib
from solvers.formats.layouts import problem_among
from solvers.formats.mat import read_mat
from solvers.formats.mps_reader import is_mps, read_mps
from solvers.formats.native import AnyProblem
from solvers.formats.npz import read_npz
from solvers.formats.sdpa_reader import read_sdpa, seems_sdpa
from solvers.formats.siconos import read_siconos
from solvers.formats.tables import read_tables
from solvers.formats.text import decode

UNKNOWN = (
    "the file is in no known format. The formats are MPS, QPS, CBF, SDPA, MAT, NPZ, FCLIB, "
    "Siconos's text, and an LCP's M and q as CSV, plain text or Matrix Market"
)


def problem_in(content: bytes, name: str, layout: str | None, dialect: str | None) -> AnyProblem:
    """The name only chooses among errors."""
    for read_arrays in (read_npz, read_mat):
        if (problem := problem_among(content, read_arrays)) is not None:
            return problem
    if (contact := read_fclib(content)) is not None:
        return contact
    if not (text := decode(content)).strip():
        raise ValueError("the file is empty")
    if (problem := _in_text(content, text, ".dat-s" in name.lower(), layout, dialect)) is None:
        raise ValueError(UNKNOWN)
    return problem


def _in_text(
    content: bytes, text: str, named_sdpa: bool, layout: str | None, dialect: str | None
) -> AnyProblem | None:
    if is_mps(text):
        return read_mps(decode(content, keep_letters=True), dialect)
    if (program := read_cbf(text)) is not None:
        return program
    try:  # the formats that are only numbers cannot be told apart before they are read
        if (program := read_sdpa(text)) is not None:
            return program
    except ValueError:
        if (problem := read_siconos(text)) is not None:
            return problem
        if named_sdpa or seems_sdpa(text):
            raise
    return read_tables(text, None, layout)

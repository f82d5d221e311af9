"""Problem files."""

from __future__ import annotations

import gzip
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from solvers.formats.atomic import replacing
from solvers.formats.content import load
from solvers.formats.hdf5 import SIGNATURE
from solvers.formats.mps_reader import DIALECTS
from solvers.formats.native import AnyProblem, to_arrays
from solvers.formats.npz import npz_bytes
from solvers.formats.recognition import problem_in
from solvers.formats.tables import LAYOUTS, read_tables, read_vector
from solvers.formats.text import decode
from solvers.formats.text_writers import cbf_text, sdpa_text
from solvers.problems import Problem, changed, with_entries
from solvers.problems.friction import FrictionProblem
from solvers.support.display import plain

__all__ = ["read", "write"]

FRICTION_LAWS = ("coulomb", "relaxed")
_RELAXED = (
    "the convex relaxation of a frictional contact problem, not exact Coulomb friction; "
    'for that, read it with friction="coulomb" or --friction coulomb'
)


def read(
    path: str | os.PathLike[str],
    *,
    friction: str | None = None,
    q: str | os.PathLike[str] | None = None,
    layout: str | None = None,
    dialect: str | None = None,
) -> AnyProblem:
    """Read a problem from a file.

    The format is recognised from the content, whatever the file is called, and any file may be
    gzipped. These are the formats:

    - MPS, QPS, CBF and SDPA hold conic programs.
    - MAT and NPZ hold any kind of problem, which is told by the names of the arrays: for example
      `M` and `q` for an LCP, or SeDuMi's `A`, `b`, `c` and `K`.
    - FCLIB's HDF5 files hold contact problems with friction.
    - Siconos's text files hold LCPs, boxed LCPs, cone LCPs and contact problems.
    - A table, in CSV, plain text or Matrix Market, holds an LCP's M with q as one more column or
      row. It holds M alone if `q` names a second file.

    Parameters
    ----------
    path : str or os.PathLike
        The file.
    friction : {"coulomb", "relaxed"}, optional
        How to pose a contact problem. "coulomb" gives the exact law, as a `Friction` or a
        `GlobalFriction`. "relaxed" gives its convex approximation, which is that problem's
        `relaxation()`. By default an FCLIB file is relaxed, and any other is exact.
    q : str or os.PathLike, optional
        A second file, with the vector q of an LCP whose M is the table in `path`.
    layout : str, optional
        How a table is laid out. It is needed only for a table that can be read in several ways, and
        the error for such a table lists the names to choose from.
    dialect : str, optional
        Which program wrote an MPS file. By default this is told from the file, and the problem's
        `note` says what was assumed where writers disagree.

    Returns
    -------
    LCP, SCHLCP, BoxLCP, ConicProgram, Friction or GlobalFriction
        The problem. Its `note` says what was skipped or assumed, if anything was.

    Raises
    ------
    ValueError
        If the content is not a valid problem, or is too large for the memory. The message names the
        file, and the line or field. Also if `friction` is unknown, or is "coulomb" for a file that
        has no coefficients of friction.
    OSError
        If a file cannot be opened.
    ImportError
        If the file is HDF5, as FCLIB and MAT 7.3 files are, and the `hdf5` extra is not installed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tiny.dat-s")
    ...     _ = path.write_text("1\\n1\\n2\\n3.0\\n0 1 1 2 -1\\n1 1 1 1 1\\n1 1 2 2 1\\n")
    ...     program = read(path)
    >>> program.c, program.cone
    (array([3.]), Product(Symmetric(2)))
    """
    name = os.fspath(path)
    if friction is not None and not (isinstance(friction, str) and friction in FRICTION_LAWS):
        raise ValueError(f'friction must be "coulomb", "relaxed" or None, not {friction!r}')
    for option, value, names in [("layout", layout, LAYOUTS), ("dialect", dialect, DIALECTS)]:
        if value is not None and not (isinstance(value, str) and value in names):
            raise ValueError(f"{option} must be None or one of {', '.join(names)}, not {value!r}")
    of_q = None
    if q is not None:
        with _about(os.fspath(q)):
            of_q = read_vector(decode(load(q), keep_letters=True, keep_tabs=True))
    with _about(name):
        content = load(name)
        problem: AnyProblem | None
        if q is None:
            problem = problem_in(content, name, layout, dialect)
        else:
            problem = read_tables(decode(content, keep_letters=True, keep_tabs=True), of_q, layout)
        if problem is None:
            raise ValueError("with q in a file of its own, M must be CSV, text or Matrix Market")
        return _posed(problem, friction, content.startswith(SIGNATURE))


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # what overflows is then refused as not finite
            yield
    except (ValueError, TypeError) as error:
        raise ValueError(plain(f"{name}: {error}")) from error
    except MemoryError as error:
        raise ValueError(f"{plain(name)}: the problem does not fit in the free memory") from error


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Save a problem in a file that `read` can load.

    The file appears whole or not at all, so an existing file survives a failure.

    Parameters
    ----------
    problem : LCP, SCHLCP, BoxLCP, ConicProgram, Friction or GlobalFriction
        The problem. Its cone must be made of built-in algebras. An operator is saved as its matrix.
    path : str or os.PathLike
        The file, whose extension picks the format. ".npz" holds any problem exactly. ".cbf" (the
        Conic Benchmark Format) and ".dat-s" (sparse SDPA) hold conic programs with a linear
        objective, over orthants, second-order cones and real symmetric matrices. SDPA has no place
        for an `offset` or for `sense=-1`. A further ".gz" compresses the file.

    Raises
    ------
    ValueError
        If the extension is none of these, or the format cannot hold the problem.
    TypeError
        If `problem` is not a problem.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from solvers import LCP
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(LCP([[2, 1], [1, 2]], [-1, 3]), pathlib.Path(folder, "tiny.npz"))
    ...     read(pathlib.Path(folder, "tiny.npz")).q
    array([-1.,  3.])
    """
    if not isinstance(problem, Problem):
        raise TypeError(
            f"problem must be a problem such as an LCP, not {type(problem).__name__}; "
            "the call is write(problem, path)"
        )
    name = Path(path).name.lower()
    try:
        chunks = _chunks(problem, name.removesuffix(".gz"))
        with replacing(path) as stream:
            if name.endswith(".gz"):
                with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
                    packed.writelines(chunks)
            else:
                stream.writelines(chunks)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from error


def _posed(problem: AnyProblem, friction: str | None, is_fclib: bool) -> AnyProblem:
    if not isinstance(problem, FrictionProblem):
        if friction == "coulomb":
            raise ValueError(
                "Coulomb's law was asked for, but the file has no friction coefficients"
            )
        return problem
    if friction == "coulomb" or (friction is None and not is_fclib):
        return problem
    return changed(problem.relaxation(), note="; ".join(filter(None, [_RELAXED, problem.note])))


def _chunks(problem: Problem, name: str) -> Iterable[bytes]:
    if name.endswith(".npz"):
        return [npz_bytes(to_arrays(with_entries(problem)))]
    for suffix, text_of in [(".dat-s", sdpa_text), (".cbf", cbf_text)]:
        if name.endswith(suffix):
            return (text.encode("ascii", errors="replace") for text in text_of(problem))
    raise ValueError("the name must end in .npz, .cbf or .dat-s, and then optionally in .gz")

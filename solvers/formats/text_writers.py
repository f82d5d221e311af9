"""Writing conic programs as SDPA and CBF. Each writer refuses what its format would lose."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jordan import JordanAlgebra, Orthant, Product, SecondOrder, Symmetric
from jordan.arrays import Array, Indices, Mask
from solvers.formats.entries import ROOT_TWO
from solvers.formats.text import format_rows
from solvers.problems import Problem
from solvers.problems.program import ConicProgram, without_open_rows
from solvers.support.checks import Matrix


class _Block(NamedTuple):
    """A symmetric matrix whose entry (i, j), i ≤ j, is s[source] / divisor."""

    size: int  # negative for a diagonal matrix
    source: Indices
    i: Indices
    j: Indices
    divisor: Array


class _Entries(NamedTuple):
    """Nonzero coefficients of blocks. Term 0 is the constant and term k belongs to x[k - 1]."""

    term: Indices
    block: Indices
    i: Indices
    j: Indices
    value: Array


def sdpa_text(problem: Problem) -> Iterator[str]:
    program, leaves = _linear_program(problem, "SDPA")
    if program.offset or program.sense < 0:
        lost = "an objective offset" if program.offset else "a maximisation (sense=-1)"
        raise ValueError(f"SDPA cannot hold {lost}; write a .cbf or .npz file")
    slack, n = _slack(program), program.c.size
    placed = _placed(leaves, _starts(leaves, program.equalities))
    if program.equalities:
        placed.append((0, _opposite_inequalities(program.equalities)))
    if not placed:  # the format needs a block, so state that 1 ≥ 0
        slack, placed = sparse.eye_array(1, n + 1, format="csr"), [(0, _block(Orthant(1)))]
    term, block, i, j, value = _entries(slack, placed)
    yield _comment(program.note, "*")
    yield f"{n}\n{len(placed)}\n{' '.join(str(matrix.size) for _, matrix in placed)}\n"
    yield " ".join(map(repr, program.c.tolist())) + "\n"
    yield from format_rows(term, block + 1, i + 1, j + 1, np.where(term, value, -value))
    # A matrix without entries looks like a file that was cut off.
    for unused in np.flatnonzero(np.bincount(term, minlength=n + 1)[1:] == 0):
        yield f"{unused + 1} 1 1 1 0.0\n"


def cbf_text(problem: Problem) -> Iterator[str]:
    program, leaves = _linear_program(problem, "CBF")
    slack, n, m = _slack(program), program.c.size, program.equalities
    is_matrix = np.array([type(leaf) is Symmetric for leaf in leaves], dtype=bool)
    matrices: list[JordanAlgebra] = [leaf for leaf in leaves if type(leaf) is Symmetric]
    vectors = [leaf for leaf in leaves if type(leaf) is not Symmetric]
    in_matrix = np.repeat(np.r_[False, is_matrix], [m, *(leaf.dim for leaf in leaves)])
    scalar = slack[np.flatnonzero(~in_matrix)].tocoo()
    cones = [f"L= {m}"] * (m > 0) + [f"{_cbf_name(leaf)} {leaf.dim}" for leaf in vectors]

    yield _comment(program.note, "#")
    yield f"VER\n3\n\nOBJSENSE\n{'MIN' if program.sense > 0 else 'MAX'}\n"
    yield f"\nVAR\n{n} 1\nF {n}\n" if n else "\nVAR\n0 0\n"
    if matrices:
        yield f"\nPSDCON\n{len(matrices)}\n" + "".join(f"{leaf.rank}\n" for leaf in matrices)
    if cones:
        yield f"\nCON\n{scalar.shape[0]} {len(cones)}\n" + "\n".join(cones) + "\n"
    yield from _section("OBJACOORD", program.c != 0, np.arange(n), program.sense * program.c)
    if program.offset:
        yield f"\nOBJBCOORD\n{program.sense * program.offset!r}\n"
    yield from _section("ACOORD", scalar.col > 0, scalar.row, scalar.col - 1, scalar.data)
    yield from _section("BCOORD", scalar.col == 0, scalar.row, scalar.data)
    if matrices:
        placed = _placed(matrices, _starts(leaves, m)[is_matrix])
        term, block, i, j, value = _entries(slack, placed)
        yield from _section("HCOORD", term > 0, block, term - 1, j, i, value)
        yield from _section("DCOORD", term == 0, block, j, i, value)


def _linear_program(problem: Problem, name: str) -> tuple[ConicProgram, list[JordanAlgebra]]:
    if not isinstance(problem, ConicProgram):
        raise ValueError(f"{name} cannot hold a complementarity problem; write a .npz file")
    if problem.P is not None:
        raise ValueError(f"{name} cannot hold a quadratic objective P; write a .npz file")
    leaves = list(Product(without_open_rows(problem).cone).leaves())
    for kind in dict.fromkeys(map(type, leaves)):
        if kind not in (Orthant, SecondOrder, Symmetric):
            raise ValueError(
                f"{name} cannot hold the cone {kind.__name__}; "
                "a .npz file holds every built-in algebra"
            )
    return without_open_rows(problem), leaves


def _slack(program: ConicProgram) -> Matrix:
    """s = b - Ax, as a matrix that multiplies (1, x)."""
    b = sparse.csr_array(program.b[:, None])
    return sparse.hstack([b, -sparse.csr_array(program.A)], format="csr")


def _starts(leaves: list[JordanAlgebra], first: int) -> Indices:
    return np.cumsum([first, *(leaf.dim for leaf in leaves)])[:-1]


def _placed(leaves: list[JordanAlgebra], starts: Indices) -> list[tuple[int, _Block]]:
    blocks = {leaf: _block(leaf) for leaf in set(leaves)}
    return [(start, blocks[leaf]) for start, leaf in zip(starts.tolist(), leaves, strict=True)]


def _block(leaf: JordanAlgebra) -> _Block:
    k = np.arange(leaf.dim)
    if type(leaf) is Symmetric:
        i, j = np.triu_indices(leaf.rank)
        return _Block(leaf.rank, k, i, j, np.where(i == j, 1.0, ROOT_TWO))
    if type(leaf) is Orthant:
        return _Block(-leaf.dim, k, k, k, np.ones(leaf.dim))
    # t ≥ ‖u‖ exactly when the arrow matrix [[t, u'], [u, tI]] is positive semidefinite.
    u, ones = k[1:], np.ones(2 * leaf.dim - 1)
    return _Block(leaf.dim, np.r_[0 * k, u], np.r_[k, 0 * u], np.r_[k, u], ones)


def _opposite_inequalities(count: int) -> _Block:
    k = np.arange(2 * count)
    return _Block(-2 * count, k % count, k, k, np.where(k < count, 1.0, -1.0))


def _entries(slack: Matrix, placed: list[tuple[int, _Block]]) -> _Entries:
    starts, blocks = zip(*placed, strict=True)
    _, *columns = zip(*blocks, strict=True)
    source, i, j, divisor = map(np.concatenate, columns)
    owner = np.repeat(np.arange(len(blocks)), [block.source.size for block in blocks])
    by_term = slack[np.array(starts)[owner] + source].tocsc().tocoo()
    at = by_term.row
    return _Entries(by_term.col, owner[at], i[at], j[at], by_term.data / divisor[at])


def _cbf_name(leaf: JordanAlgebra) -> str:
    return "Q" if type(leaf) is SecondOrder and leaf.dim > 1 else "L+"


def _section(keyword: str, chosen: Mask, *columns: Array | Indices) -> Iterator[str]:
    if chosen.any():
        yield f"\n{keyword}\n{np.count_nonzero(chosen)}\n"
        yield from format_rows(*(column[chosen] for column in columns))


def _comment(note: str, mark: str) -> str:
    return "".join(f"{mark} {line}\n" for line in note.splitlines())

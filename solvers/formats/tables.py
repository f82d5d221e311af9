"""An LCP's M and q in tables. Each layout is tried strictly, and exactly one must fit."""

from __future__ import annotations

import re

from solvers.formats.cells import bare_column, grid_in
from solvers.formats.console import sections
from solvers.formats.frames import FRAMES, Q_NAME, Table, framed, stem
from solvers.formats.matrix_market import read_matrix_market
from solvers.problems import LCP
from solvers.support.matrices import dense

_FIRST = "-q-first"
LAYOUTS = (*FRAMES, *(frame + _FIRST for frame in FRAMES))
_Q_ABOVE = re.compile(r"(?i)(?! )\W*+q(\W++m)?\W*+")
# A title that speaks of q leaves its place in doubt, unless it has q after M or says "last".
_Q_IN_DOUBT = re.compile(r"(?i)(?=.*\bq\b)(.*\bfirst\b|(?!(?>.*?\bm).*\bq\b|.*\blast\b))")
_UNMOVED = slice(None)
_CHOOSE = "choose with read(path, layout=NAME) or --layout NAME"


def read_tables(text: str, of_q: list[Table] | None, layout: str | None) -> LCP | None:
    """None if the text is not a table. Without `of_q`, it holds q as well as M."""
    if not (parts := _parts(text, layout and layout.removesuffix(_FIRST))):
        return None
    if of_q and parts[1:]:
        raise ValueError("this holds q as well as M, so q is given twice")
    if of_q or parts[1:]:
        return _apart(parts[0], of_q or parts[1], layout)
    return _together(parts[0], layout)


def read_vector(text: str) -> list[Table]:
    """Each way to read a file that holds q. The order of M will tell which is meant."""
    if column := bare_column(text):
        return framed(column, None)
    if len(parts := _parts(text, None)) != 1:
        raise ValueError("q must be numbers in CSV, plain text or Matrix Market, without M")
    return parts[0]


def _parts(text: str, frame: str | None) -> list[list[Table]]:
    """The ways to read the one table, or M and then q if each stands under its heading."""
    if (matrix := read_matrix_market(text)) is not None:
        return [[Table("plain", matrix, [""] * matrix.shape[0], [""] * matrix.shape[1], [])]]
    of_M, of_q = sections(text)
    if of_q and (M := grid_in(of_M)) and (q := grid_in(of_q)):
        return [framed(M, frame), framed(q, None)]
    grid = grid_in(dict(sorted((of_M | of_q).items())))
    return [framed(grid, frame)] if grid else []


def _together(tables: list[Table], layout: str | None) -> LCP:
    fits: dict[str, tuple[Table, int]] = {}
    for table in tables:
        m, n = table.values.shape
        # M alone often has a first column 1, 2, ..., which must not pass for labels.
        is_numbered = table.frame == "labels" and all(map(str.isdigit, table.rows)) and not layout
        if n == m + 1 or (m == n + 1 and not is_numbered and (n > 1 or any(table.rows) or layout)):
            for k in _places_of_q(table if n > m else table.transposed(), layout):
                fits[table.frame + _FIRST * (k == 0)] = table, k
        elif m == n and fits and any(table.columns) and not table.names_q():
            fits[f"{table.frame} (M alone, without q)"] = table, 0
    if len(fits) > 1:
        raise ValueError(f"the table is ambiguous, as it fits {' and '.join(fits)}; {_CHOOSE}")
    if not fits:
        raise ValueError(_misfit(tables))
    [(table, k)] = fits.values()
    if len(table.columns) > len(table.rows):
        return _lcp(*table.parted(k), layout)
    M, q = table.transposed().parted(k)
    return _lcp(M.transposed(), q, layout)


def _places_of_q(table: Table, layout: str | None) -> list[int]:
    """The columns that may be q, in a table with one more column than rows."""
    names, labels, last = table.columns, {*table.rows}, len(table.rows)
    spare = [k for k, name in enumerate(names) if name not in labels]
    named = [k for k, name in enumerate(names) if Q_NAME.match(name)]
    if len(spare) == 1 and "" not in labels and not names[spare[0]].isdigit():
        named = spare
    elif any(map(Q_NAME.match, labels)):
        return []
    if len(named) > 1:
        raise ValueError("the table is ambiguous, as two headings name q; leave q only one")
    named = named or [0] * any(map(_Q_ABOVE.fullmatch, table.titles[-1:]))
    if not named and table.titles[-1:] == [" " * last + "q"]:  # R's names, where only q has one
        named = [last]
    if layout:
        return [k for k in named or [0] if k == 0] if layout.endswith(_FIRST) else named or [last]
    others = {*map(stem, names[1:])}  # b, V1, V2 may well have q first
    stands_out = last > len(others) == 1 and stem(names[0]) not in others
    stands_out &= names[0].isidentifier() and names[0] != "M"
    return named or [last] + [0] * (stands_out or any(map(_Q_IN_DOUBT.match, table.titles)))


def _misfit(tables: list[Table]) -> str:
    m, n = tables[-1].values.shape
    if any(len(table.rows) == len(table.columns) and not table.names_q() for table in tables):
        return (
            "this holds M alone; q is missing: give it as read(path, q=FILE) or --with-q FILE, or "
            "add it as a last column"
        )
    if min(m, n) == 1:
        return "this holds one vector, as q would; M is missing, or the file is cut off"
    return (
        f"the table is {m} by {n}, but an LCP's is M with q as one more column or row, in the "
        "place that its headings and the layout give"
    )


def _apart(of_M: list[Table], of_q: list[Table], layout: str | None) -> LCP:
    fits = []
    for M in of_M:
        for q in of_q:
            # Lines such as 0,5 and 1,5 may hold decimal commas, unless M is labelled likewise.
            if q.frame == "labels" != M.frame and q.rows[0].isdigit() and (q.values >= 0).all():
                continue
            vector = q if len(q.columns) == 1 else q.transposed()
            if M.values.shape == 2 * (len(vector.rows),) and len(vector.columns) == 1:
                fits.append((M, vector))
    fits = [(M, q) for M, q in fits if q.frame == M.frame] or fits  # one program wrote both
    if len(fits) > 1:
        raise ValueError(f"M or q is ambiguous; write q as one column, or {_CHOOSE} for M")
    if not fits:
        (m, n), (i, j) = of_M[0].values.shape, of_q[0].values.shape
        raise ValueError(
            f"M is {m} by {n} and q is {i} by {j}, but M must be square and q a vector of its "
            "order. A comma between digits parts two numbers, unless semicolons or blanks do"
        )
    return _lcp(*fits[0], layout)


def _lcp(M: Table, q: Table, layout: str | None) -> LCP:
    """With the rows in the order of M's columns, as far as their labels tell it."""
    rows = _order(M.rows, M.columns, layout)
    if rows != _UNMOVED and {*q.rows} not in ({*M.rows}, {*M.columns}) and not layout:
        raise ValueError(f"the order of q is ambiguous; label it, or to follow M's rows, {_CHOOSE}")
    beside_M = dense(q.values).ravel()[_order(q.rows, M.rows if any(M.rows) else M.columns, layout)]
    return LCP(M.values[rows], beside_M[rows])


def _order(labels: list[str], names: list[str], layout: str | None) -> list[int] | slice:
    """Where each name is among the labels, itself or by its number."""
    if not any(labels) and not any(names):
        return _UNMOVED
    own, others = ([re.sub(r"^\D++", "", name) for name in side] for side in (labels, names))
    for keys, wanted in [(labels, names), (own, others)]:
        places = {key: k for k, key in enumerate(keys)}
        if len(places) == len(keys) and places.keys() == {*wanted}:
            return _UNMOVED if keys == wanted else [places[key] for key in wanted]
    words = {name for name in names if name and not name.isdigit()}
    is_misplaced = any(a != b and a in words for a, b in zip(labels, names, strict=True))
    if (is_misplaced or _is_shuffled(labels) or _is_shuffled(names)) and not layout:
        raise ValueError(
            "the order of the rows is ambiguous, as labels and headings neither match nor count "
            f"up; make them match, or to take the rows as they stand, {_CHOOSE}"
        )
    return _UNMOVED


def _is_shuffled(names: list[str]) -> bool:
    """Whether they differ only in numbers, which do not rise."""
    return len({*map(stem, names)}) == 1 and names != sorted(names, key=lambda n: (len(n), n))

"""Reading the Conic Benchmark Format, versions 1 to 4."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from scipy import sparse

from jordan import Product
from jordan.arrays import Indices
from solvers.formats.domains import DOMAINS, Domain, dimension, membership
from solvers.formats.entries import MatrixBlocks, Places, assemble
from solvers.formats.limits import require_extent
from solvers.formats.text import Lines, Table, quoted
from solvers.problems.program import ConicProgram
from solvers.support.checks import Matrix

_MARK = re.compile(r"^ *+(VER|OBJSENSE) *+\d*+ *+(#.*)?$", re.M | re.I)
_KEYWORD_LINE = re.compile(r"\n *+[A-Za-z]")
_MATRIX_ENTRY = ("block", "row", "column", "value")
_COORDINATES = {
    "OBJACOORD": ("variable", "value"),
    "OBJFCOORD": _MATRIX_ENTRY,
    "ACOORD": ("constraint", "variable", "value"),
    "FCOORD": ("constraint", *_MATRIX_ENTRY),
    "BCOORD": ("constraint", "value"),
    "HCOORD": ("block", "variable", "row", "column", "value"),
    "DCOORD": _MATRIX_ENTRY,
}
_UNSUPPORTED = {
    "INT": "integer variables are not supported; delete the section to solve the relaxation",
    "POWCONES": "power cones are not symmetric cones, and are not supported",
    "POW*CONES": "dual power cones are not symmetric cones, and are not supported",
    "CHANGE": "a sequence of problems is not supported; save each in its own file",
}
_KEYWORDS = ["OBJBCOORD", "VAR", "CON", "PSDVAR", "PSDCON", *_COORDINATES, *_UNSUPPORTED]
_SECTION = re.compile(
    rf"{_MARK.pattern}|^ *+({'|'.join(map(re.escape, _KEYWORDS))}) *+\n\s*+[-+.\d]", re.M | re.I
)


@dataclass
class _Sections:
    sense: int = 1
    offset: float = 0.0
    domains: dict[str, list[Domain]] = field(default_factory=lambda: {"VAR": [], "CON": []})
    orders: dict[str, list[int]] = field(default_factory=lambda: {"PSDVAR": [], "PSDCON": []})
    tables: dict[str, Table] = field(default_factory=dict)


def is_cbf(text: str) -> bool:
    """Whether it has one of the keywords that every CBF file has."""
    return _MARK.search(text) is not None


def read_cbf(text: str) -> ConicProgram:
    text = re.sub("#.*", "", text) if "#" in text else text
    first = _SECTION.search(text)  # what stands above it is a title
    return _program(_sections(Lines(text, first.start() if first else 0)))


def _sections(lines: Lines) -> _Sections:
    sections, seen = _Sections(), set[str]()
    while not lines.at_end():
        keyword = lines.words("a keyword on a line of its own", 1)[0].upper()
        if keyword in seen:
            raise lines.error(f"a second {keyword} section is ambiguous; merge the two")
        if not seen and keyword != "VER":
            raise lines.error("a CBF file must start with VER")
        seen.add(keyword)
        _read_section(lines, keyword, sections)
    for required in [("OBJSENSE",), ("VAR", "PSDVAR")]:
        if seen.isdisjoint(required):
            raise lines.error(f"the file ends without {' or '.join(required)}; is it cut off?")
    return sections


def _read_section(lines: Lines, keyword: str, sections: _Sections) -> None:
    if keyword == "VER":
        if (version := _count(lines, "the version")) not in (1, 2, 3, 4):
            raise lines.error(f"CBF version {version} is not supported, only versions 1 to 4")
    elif keyword == "OBJSENSE":
        word = lines.words("MIN or MAX", 1)[0].upper()
        if word not in ("MIN", "MAX"):
            raise lines.error(f"OBJSENSE must be MIN or MAX, not {quoted(word)}")
        sections.sense = 1 if word == "MIN" else -1
    elif keyword == "OBJBCOORD":
        sections.offset = lines.number(lines.words("the objective's constant", 1)[0], keyword)
    elif keyword in sections.domains:
        sections.domains[keyword] = _domains(lines, keyword)
    elif keyword in sections.orders:
        count, what = _count(lines, f"the count of {keyword}"), f"a matrix order of {keyword}"
        sections.orders[keyword] = [_count(lines, what, 1) for _ in range(count)]
    elif keyword in _COORDINATES:
        sections.tables[keyword] = _table(lines, keyword)
    elif keyword not in _UNSUPPORTED:
        raise lines.error(f"{quoted(keyword)} is not a CBF keyword")
    else:
        refusal = lines.error(f"{keyword}: {_UNSUPPORTED[keyword]}")
        if keyword != "INT" or _count(lines, "the count of INT"):
            raise refusal


def _count(lines: Lines, what: str, least: int = 0) -> int:
    return lines.count(lines.words(what, 1)[0], what, least)


def _domains(lines: Lines, keyword: str) -> list[Domain]:
    what = f"the size of {keyword} and its number of cones"
    total, count = (lines.count(word, what) for word in lines.words(what, 2))
    header = lines.position
    require_extent(total, f"line {lines.line_number(header)}: {keyword} of size {total}")
    what = f"a cone of {keyword} and its size"
    parse = cache(partial(_domain, lines, what))  # thousands of cones are mostly the same few
    domains = [parse(*lines.words(what, 2)) for _ in range(count)]
    if (covered := dimension(domains)) != total:
        raise lines.error(f"{keyword} has size {total}, but its cones add up to {covered}", header)
    return domains


def _domain(lines: Lines, what: str, name: str, size: str) -> Domain:
    name = name.upper()
    if name == "SVECPSD":  # the lower triangle by columns, with √2: our own coordinates
        length = lines.count(size, what, 1)
        block = "S", math.isqrt(2 * length)
        if dimension([block]) != length:
            raise lines.error(f"SVECPSD has size {length}, which is not n(n + 1)/2")
        return block
    if name not in DOMAINS:
        kind = "exponential " if "EXP" in name else "power " if "POW" in name else ""
        known = ", ".join([*DOMAINS, "SVECPSD"])
        raise lines.error(f"the {kind}cone {quoted(name)} is not supported, only {known}")
    return name, lines.count(size, what, 2 if name == "QR" else 0)


def _table(lines: Lines, keyword: str) -> Table:
    count = _count(lines, f"the count of {keyword}")
    following = _KEYWORD_LINE.search(lines.text, lines.position)
    table = lines.table(following.start() if following else len(lines.text), _COORDINATES[keyword])
    if (found := len(table.values)) != count:
        hint = "; is the file cut off?" if found < count and not following else ""
        raise lines.error(f"{keyword} announces {count} entries, but has {found}{hint}")
    return table


def _program(sections: _Sections) -> ConicProgram:
    """x is the scalar variables and then the matrices; g = Gx + h is CON and then PSDCON."""
    n, m = (dimension(sections.domains[name]) for name in ("VAR", "CON"))
    X, D = (MatrixBlocks(sections.orders[name], name) for name in ("PSDVAR", "PSDCON"))
    require_extent(2 * (n + X.dim) + m + D.dim, "the problem")
    variable, constraint = ("variable", n), ("constraint", m)

    def part(keyword: str, down: MatrixBlocks | _Axis, across: _Axis | None = None) -> Matrix:
        return _coefficients(sections.tables.get(keyword), down, across)

    c = sparse.vstack([part("OBJACOORD", variable), part("OBJFCOORD", X)]).toarray()
    h = sparse.vstack([part("BCOORD", constraint), part("DCOORD", D)]).toarray().ravel()
    scalar_rows = [part("ACOORD", constraint, variable), part("FCOORD", X, constraint).T]
    G = sparse.block_array([scalar_rows, [part("HCOORD", D, variable), None]], format="csr")
    g = membership(sections.domains["CON"] + [("S", k) for k in sections.orders["PSDCON"]])
    x = membership(sections.domains["VAR"] + [("S", k) for k in sections.orders["PSDVAR"]])
    A = -sparse.vstack([g.zero @ G, x.zero, g.cone @ G, x.cone], format="csr")
    b = np.r_[g.zero @ h, np.zeros(x.zero.shape[0]), g.cone @ h, np.zeros(x.cone.shape[0])]
    sense = sections.sense
    return ConicProgram(
        sense * c + 0.0,
        A,
        b,
        Product(*g.factors, *x.factors),
        equalities=g.zero.shape[0] + x.zero.shape[0],
        offset=sense * sections.offset + 0.0,
        sense=sense,
    )


_Axis = tuple[str, int]  # a column of indices in a table, and their extent


def _coefficients(table: Table | None, down: MatrixBlocks | _Axis, across: _Axis | None) -> Matrix:
    shape = down.dim if isinstance(down, MatrixBlocks) else down[1], across[1] if across else 1
    if table is None:
        return sparse.csr_array(shape)
    if isinstance(down, MatrixBlocks):
        places = down.places(table)
    else:
        places = Places(table.indices(*down), table["value"])
    others: Indices = table.indices(*across) if across else np.zeros_like(places.coordinates)
    return assemble(table, places, others, shape)

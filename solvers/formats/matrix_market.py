"""One matrix in the Matrix Market format.

`scipy.io.mmread` takes "1,5" for 1 and adds repeated entries, so the table is read here.
"""

from __future__ import annotations

import re

import numpy as np
from scipy import sparse

from solvers.formats.entries import Places, assemble
from solvers.formats.stored import require_shape
from solvers.formats.text import Lines, quoted
from solvers.support.checks import Matrix

_BANNER = re.compile(r"^[ \t]*+(?:\x1b\[[\d;]*+m)?%%?MatrixMarket\b(.*)", re.M | re.I)
_KNOWN = (
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric", "skew-symmetric"),
)


def read_matrix_market(text: str) -> Matrix:
    """None if the text has no banner."""
    # The numbers after the last comment are nearly all of a large file, and need no search.
    end = text.find("\n", text.rfind("%") + 1) % (len(text) + 1)
    if (banner := _BANNER.search(text, 0, end)) is None:
        return None
    words = banner[1].lower().split()
    for word, known in zip([*words, *[""] * len(_KNOWN)], _KNOWN, strict=False):
        if word not in known:
            raise ValueError(f"Matrix Market: expected {' or '.join(known)}, not {quoted(word)}")
    is_dense, field, symmetry = words[1] == "array", words[2], words[3]
    end = len(text) if text.find("#", end) >= 0 else end
    head, rest = text[: banner.start()], re.sub("[%#].*", "", text[banner.start() : end])
    lines, what = Lines(head + rest + text[end:], len(head)), "the matrix's sizes"
    m, n, *count = (lines.count(word, what) for word in lines.words(what, 3 - is_dense))
    require_shape("the matrix", (m, n), dense=is_dense)
    mirror = {"general": 0, "symmetric": 1, "skew-symmetric": -1}[symmetry]
    if mirror and m != n:
        raise lines.error(f"a {symmetry} matrix must be square")
    columns = ("row", "column") * (not is_dense) + ("value",) * (field != "pattern" or is_dense)
    [expected] = count or [n * (n + mirror) // 2 if mirror else m * n]
    if (found := len((table := lines.table(len(lines.text), columns)).values)) != expected:
        hint = "; is the file cut off?" * (found < expected)
        raise lines.error(f"the sizes call for {expected} entries, but there are {found}{hint}")
    values = table["value"] if "value" in columns else np.ones(found)
    if is_dense and not mirror:
        return values.reshape(n, m).T
    if is_dense:
        j, i = np.triu_indices(n, int(mirror < 0))
    else:
        i, j = table.indices("row", m, 1), table.indices("column", n, 1)
    if not mirror:
        return assemble(table, Places(i, values), j, (m, n))
    places = Places(np.maximum(i, j), np.where(i < j, mirror, 1) * values, i < j)
    lower = assemble(table, places, np.minimum(i, j), (m, n))
    return lower + mirror * sparse.tril(lower, -1).T

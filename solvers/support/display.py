"""Tables, as plain text and as HTML."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence

import numpy as np

from solvers.support.checks import Matrix, is_operator

# What moves a terminal's cursor, breaks a line or turns its direction, or cannot be encoded
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_LATEX = {letter: "\\" + letter for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's end, these two would be read as its options
    "*": "{*}",
    "\n": " ",
    "−": "$-$",
    "√": r"$\surd$",
    "φ": r"$\varphi$",
    "ψ": r"$\psi$",
}


def plain(text: str, keep: str = "") -> str:
    """The text with its control characters, but for those in `keep`, spelt as Python does."""
    return _CONTROL.sub(lambda c: c[0] if c[0] in keep else ascii(c[0])[1:-1], text)


def cell(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.4g}" if isinstance(value, float) else plain(str(value))


def text_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [list(header), *([cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(text.ljust(width) for text, width in zip(line, widths, strict=True)).rstrip()
        for line in lines
    )


def html_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def line(tag: str, values: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell(v))}</{tag}>" for v in values) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def inert(text: str) -> str:
    """Text that stays in its cell of a CSV file, and that a spreadsheet takes for no formula."""
    text = plain(text, keep="\n\t")  # the csv module quotes a line feed, but not a lone return
    return "'" + text if text[:1] in ("=", "+", "-", "@", "\t") else text


def latex(text: str) -> str:
    """Text that LaTeX sets as it is."""
    return "".join(_LATEX.get(letter, letter) for letter in plain(text, keep="\n"))


def describe_matrix(matrix: Matrix) -> str:
    if is_operator(matrix):
        return f"{matrix.shape[0]} x {matrix.shape[1]}, an operator"
    kind = "dense" if isinstance(matrix, np.ndarray) else f"sparse, {matrix.nnz} entries"
    return f"{matrix.shape[0]} x {matrix.shape[1]}, {kind}"


class Summarised:
    """Prints as a list of named facts, and as a table in Jupyter."""

    def _summary(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        facts = [(name, plain(value)) for name, value in self._summary()]
        width = max(len(name) for name, _ in facts)
        return "\n".join([type(self).__name__, *(f"  {k:<{width}}  {v}" for k, v in facts)])

    def _repr_html_(self) -> str:
        return html_table([type(self).__name__, ""], self._summary())

"""The points on which the writers of MPS disagree, and how a file shows which one wrote it."""

from __future__ import annotations

import re
from typing import NamedTuple

from solvers.formats.text import quoted

DIALECTS: tuple[str, ...] = ("glpk", "highs", "pulp3", "pulp4", "pyomo")

_PULP = re.compile(r"^\*SENSE:(?:Max|Min)imize", re.M | re.I)
_PULP_MAXIMISES = re.compile(r"^\*SENSE:Maximize", re.M | re.I)
_GLPK = re.compile(r"^\* Class: (?:LP|MIP)\n(?:.*\n){3}\* Format: (?:Free|Fixed) MPS", re.M | re.I)
_PYOMO = re.compile(r"^\* Source: Pyomo MPS Writer", re.M | re.I)
_HIGHS_RHS = "RHS_V"
_GLPK_OBJECTIVE = "R0000000"
# Both write 12 decimals. PuLP 3 then has e+00 and e-03, where PuLP 4 has e0 and e-3.
_PULP_EXPONENTS = {
    "pulp3": re.compile(r"e(?:\+|-0)(?<=\.\d{12}e\+|\d{12}e-0)"),
    "pulp4": re.compile(r"e(?=\d|-[1-9]\b)(?<=\.\d{12}e)"),
}


class Objective(NamedTuple):
    """What the author asked for: the sense, and a factor for the objective's row in the file."""

    sense: int
    factor: int = 1
    note: str = ""


def choice(dialect: str) -> str:
    return f'dialect="{dialect}" or --dialect {dialect}'


def writer_of(comments: str, right_side: str | None) -> str | None:
    """PuLP's versions differ only in `objective_of`, which tells them apart."""
    for writer, mark in [("glpk", _GLPK), ("pyomo", _PYOMO), ("pulp", _PULP)]:
        if mark.search(comments):
            return writer
    return "highs" if right_side == _HIGHS_RHS else None


def objective_of(text: str, comments: str, sense: int | None, writer: str | None) -> Objective:
    """`sense` is what OBJSENSE says."""
    if _PULP_MAXIMISES.search(comments):
        meant = _pulp_maximum(text, writer)
        if sense is None:
            return meant
        negated = ", and PuLP 4's negation of the objective is not undone" * (meant.factor < 0)
        return Objective(sense, note=f"OBJSENSE is obeyed, not the comment *SENSE{negated}")
    if sense is None and writer in ("glpk", "pyomo"):
        why = "GLPK never writes the sense" if writer == "glpk" else "Pyomo left the sense out"
        return Objective(1, note=f"minimised, as {why}: to maximise, put OBJSENSE MAX before ROWS")
    return Objective(sense or 1)


def _pulp_maximum(text: str, writer: str | None) -> Objective:
    if writer in _PULP_EXPONENTS:
        versions = [writer]
    else:
        versions = [name for name, exponent in _PULP_EXPONENTS.items() if exponent.search(text)]
    note = "maximised, as its comment *SENSE says"
    if versions == ["pulp4"]:
        return Objective(-1, -1, f"{note}, with PuLP 4's negation of the objective undone")
    if versions != ["pulp3"]:
        note += (
            ", and assumed to be from PuLP 3: PuLP 4 negates the objective, "
            f"so for its files use {choice('pulp4')}"
        )
    return Objective(-1, 1, note)


def about_free_rows(objective: str, others: int, writer: str | None) -> list[str]:
    notes = []
    if writer == "glpk" and objective != _GLPK_OBJECTIVE:
        notes.append(
            f"{quoted(objective)} is assumed to be the objective: "
            "GLPK writes a model's free rows in place of its objective and constant"
        )
    if others:
        notes.append(f"the N rows other than {quoted(objective)} are left out")
    return notes


def constant_of(side: float, writer: str | None) -> tuple[float, str]:
    """The objective's constant, from its entry in RHS, and a note."""
    if side and writer == "glpk":
        return side, "the objective's RHS is its constant, as GLPK writes it"
    if side and writer != "highs":
        return -side, (
            "the objective's RHS is assumed to be minus its constant: "
            f"for GLPK's sign, use {choice('glpk')}"
        )
    return -side, ""

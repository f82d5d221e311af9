"""Linear and quadratic programs in MPS, fixed or free, and in its extension QPS."""

from __future__ import annotations

import re
from itertools import compress, repeat

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jordan.arrays import Array, Mask
from solvers.formats.limits import require_extent
from solvers.formats.mps_cards import LineError, cards_in
from solvers.formats.mps_dialects import (
    DIALECTS,
    Objective,
    about_free_rows,
    choice,
    constant_of,
    objective_of,
    writer_of,
)
from solvers.formats.mps_model import Model, repeated
from solvers.formats.mps_outline import Outline
from solvers.formats.text import quoted
from solvers.problems import changed
from solvers.problems.naming import Naming, one_sided
from solvers.problems.program import ConicProgram

__all__ = ["DIALECTS", "is_mps", "read_mps"]

# It starts with a line end, not ^, since that is found several times faster.
_MARK = re.compile(
    r"""\n\ *+(?: ROWS\ *+$
               | ROWS\ ++[*$].*\n (?:\*.*\n|\s)*+ [NELG]\s
               | NAME\b.*\n (?:\*.*\n|\s)*+ OBJSENSE\b )""",
    re.M | re.I | re.X,
)


def is_mps(text: str) -> bool:
    return _MARK.search("\n" + text) is not None


def read_mps(text: str, dialect: str | None) -> ConicProgram:
    outline = Outline(cards_in(text))
    model = _model(outline)
    comments = "\n".join(outline.comments)
    writer = dialect or writer_of(comments, model.vectors.get("RHS"))
    objective = objective_of(text, comments, outline.sense, writer)
    program = _program(model, objective, writer)
    notes = dict.fromkeys([objective.note, *model.notes, *outline.notes])
    return changed(program, note="; ".join(filter(None, notes)))


def _model(outline: Outline) -> Model:
    """As free MPS, or else as fixed. The form that gets further has the error that matters."""
    errors = []
    for is_fixed in (False, True):
        model = Model(outline, is_fixed)
        try:
            model.read()
        except LineError as error:
            errors.append(((model.sections_read, error.progress), str(error)))
        else:
            return model
    raise ValueError(max(errors, key=lambda error: error[0])[1])


def _program(model: Model, objective: Objective, writer: str | None) -> ConicProgram:
    m, n, sense = len(model.rows), len(model.columns), objective.sense
    require_extent(2 * (m + n), "the problem")
    A, c, offset = sparse.csr_array(model.entries, (m, n)), np.zeros(n), 0.0
    if model.objective is not None:
        c = A[[model.objective]].toarray()[0]
        offset, note = constant_of(model.sides[model.objective], writer)
        model.notes.append(note)
    kept = _constraints(model, writer)
    row_bounds = _row_bounds(model.kinds[kept], model.sides[kept], model.ranges[kept])
    lower, upper = np.c_[row_bounds, _column_bounds(model, writer)]
    names = [*compress(model.rows, kept.tolist())]
    for k in np.flatnonzero(~((lower < np.inf) & (upper > -np.inf)))[:1]:
        name = [*names, *model.columns][k]
        raise ValueError(f"{quoted(name)} has an infinite bound on the wrong side")
    stacked = sparse.vstack([A[np.flatnonzero(kept)], sparse.eye_array(n, format="csr")], "csr")
    rows, sign = one_sided(stacked, lower, upper), sense * objective.factor
    program = ConicProgram(
        sign * c + 0.0,
        rows.A,
        rows.b,
        equalities=rows.equalities,
        P=None if model.hessian is None else sign * model.hessian,
        offset=sign * offset + 0.0,
        sense=sense,
    )
    duals = tuple(zip(names, repeat(None)))
    naming = Naming(tuple(model.columns), duals, rows.owners, -sense * rows.signs)
    return changed(program, naming=naming)


def _constraints(model: Model, writer: str | None) -> Mask:
    is_free: Mask = model.kinds == "N"
    if model.objective is not None:
        name = [*model.rows][model.objective]
        model.notes += about_free_rows(name, int(is_free.sum()) - 1, writer)
    if not np.isnan(model.ranges[is_free]).all():
        model.notes.append("a range on an N row is left out")
    return ~is_free


def _column_bounds(model: Model, writer: str | None) -> Array:
    lower, upper = _given_bounds(model, writer)
    if (is_negative := np.isnan(lower) & (upper < 0)).any():
        if writer is None:
            lower[is_negative] = -np.inf
            model.notes.append(
                "a variable with only a negative UP is taken to have no lower bound: "
                f"to keep the bound 0, use {choice('highs')}"
            )
        else:  # each of the known writers says MI where it means that
            model.notes.append("a variable with only a negative UP keeps the lower bound 0")
    lower[np.isnan(lower)], upper[np.isnan(upper)] = 0.0, np.inf
    return np.array([lower, upper])


def _given_bounds(model: Model, writer: str | None) -> Array:
    """NaN where there is none."""
    columns, given = model.bounded, model.bounds
    bounds = np.full((2, len(model.columns)), np.nan)
    sides, lines = np.nonzero(~np.isnan(given))
    bounds[sides, columns[lines]] = given[sides, lines]
    again = lines[repeated(2 * columns[lines] + sides)]
    bounds[:, columns[again]] = np.nan  # these columns are done again, line by line
    conflicts = []
    for k in np.flatnonzero(np.isin(columns, columns[again])).tolist():
        old, new = bounds[:, columns[k]], given[:, k]
        is_given = ~np.isnan(new)
        is_twice = is_given & ~np.isnan(old)
        is_skipped = writer == "highs" and is_twice.any()  # HiGHS skips the whole line
        if (old != new)[is_given if is_skipped else is_twice].any():
            conflicts.append(k)
        if not is_skipped:
            old[is_given] = new[is_given]
    if conflicts:
        model.notes.append(_about_conflict(model, conflicts[0], writer))
    return bounds


def _about_conflict(model: Model, k: int, writer: str | None) -> str:
    cards, name = model.bound_cards, quoted([*model.columns][model.bounded[k]])
    if writer == "glpk":
        raise cards.error(k, f"a second bound on one side of {name}, which GLPK refuses too")
    twice = f"a bound is given twice, as for {name} in line {cards.line_of(k)}"
    if writer == "highs":
        return f"{twice}, and the first is kept"
    return f"{twice}, and the last is kept: to keep the first, use {choice('highs')}"


def _row_bounds(kinds: NDArray[np.str_], side: Array, ranges: Array) -> Array:
    """A range R reaches |R| from the side, into the row; for an equality, in R's direction."""
    width = np.where(np.isnan(ranges), np.where(kinds == "E", 0.0, np.inf), abs(ranges))
    falls = (kinds == "L") | ((kinds == "E") & (ranges < 0))
    reach = np.where(falls, -width, width)
    far = np.where(np.isinf(reach), reach, side + reach)
    return np.where(falls, [far, side], [side, far])

"""The arrays of a file that its layout does not read. None may change the problem unnoticed."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from solvers.formats.stored import Stored, Unread
from solvers.support.display import plain

LOWER = ("lo", "lb", "lower", "l", "xl", "lbx", "blx", "xmin", "x_l")
UPPER = ("hi", "ub", "upper", "u", "xu", "ubx", "bux", "xmax", "x_u", "up")
_TYPES = ("vtype", "vartype", "ctype", "xtype")  # a letter for each variable; C is continuous
_SENSES = ("sense", "osense", "objsense", "modelsense")

# By the names that MATLAB's, Gurobi's, MOSEK's, SciPy's and qpsolvers' interfaces use
_ANYWHERE = {
    "bounds": (*LOWER, *UPPER, "bounds", "bl", "bu", "blc", "buc", "rl", "ru", "lba", "uba"),
    "integer variables": (
        *("intcon", "integrality", "integer", "integers", "int", "ints", "isint", "is_integer"),
        *("binary", *_TYPES, "int_vars_idx", "bool_vars_idx", "sos"),
    ),
    "further constraints": (
        *("aeq", "beq", "aineq", "bineq", "a_eq", "b_eq", "a_ub", "b_ub", "equalities", "quadcon"),
    ),
    "a cone; describe it by a struct K": ("cone", "cones", "dims"),
    "rolling friction, which is not supported": ("mu_r",),
}
_IN_PROGRAMS = {
    "further constraints": ("G", "h", "b", "csense"),
    "a quadratic term; that needs the arrays P, q, A, l, u": ("P", "Q", "H", "quadobj"),
    "a term of the objective": ("c", "r", "z0", "offset", "objcon"),
    "the sense of the objective": (*_SENSES, "maximize"),
}
_FRICTION = {"friction coefficients; those go with W and q, or with M, H, f and w": ("mu",)}
_LABELS = frozenset(["m", "n", "name", "title", "prob"])  # what the public collections add
_MOST_NAMED = 8


def _spellings(name: str) -> set[str]:
    """A single letter has one meaning in each case: l is a bound, but L is a factor."""
    return {name} if len(name) == 1 else {name, name.upper(), name.capitalize()}


SUSPECT = frozenset(
    spelling
    for table in (_ANYWHERE, _IN_PROGRAMS, _FRICTION)
    for names in table.values()
    for name in names
    for spelling in _spellings(name)
)


def account_for(stored: Stored, used: Collection[str], is_program: bool) -> str:
    """A note that names the arrays not read. One that would change the problem is an error."""
    has_cone = any(name.split(".")[0] == "K" for name in stored)
    tables = [_ANYWHERE, _IN_PROGRAMS if is_program else {} if has_cone else _FRICTION]
    left = list(dict.fromkeys(filter(None, (_unread_part(name, used) for name in stored))))
    for meaning, names in (item for table in tables for item in table.items()):
        for name in sorted(set(left) & set().union(*map(_spellings, names))):
            if not _is_neutral(stored, name, is_program, has_equations="b" in used):
                raise ValueError(
                    f"{name} would be ignored, but by its name it holds {meaning}. This layout "
                    f"reads only {', '.join(sorted(set(used) & stored.keys()))}; "
                    f"if {name} is not part of the problem, save the file without it"
                )
    return not_read([name for name in left if name not in _LABELS])


def not_read(names: list[str]) -> str:
    """The note that names them, or nothing."""
    named = [plain(f"{name:.40}") for name in names]
    more = ", ..." if len(named) > _MOST_NAMED else ""
    return f"not read: {', '.join(named[:_MOST_NAMED])}{more}" if named else ""


def _unread_part(name: str, used: Collection[str]) -> str:
    """The array or struct to name, if any. Of the arrays that are used, only K has fields."""
    whole = name.split(".")[0]
    if whole not in used:
        return whole
    return "" if whole in (name, "K") else name


def _is_neutral(stored: Stored, name: str, is_program: bool, has_equations: bool) -> bool:
    """Whether the array says only what the layout assumes anyway."""
    value = stored.get(name, Unread("is a struct"))
    if isinstance(value, Unread):
        return _is_neutral_text(name.lower(), value.text, has_equations)
    if value.dtype.kind in "US":
        text = value.tobytes().replace(b"\0", b"").decode("latin-1")
        return _is_neutral_text(name.lower(), text, has_equations)
    if value.dtype.kind not in "biuf":
        return False
    if 0 in value.shape:
        return True
    least, most, key = value.min(), value.max(), name.lower()
    if key in UPPER or key in LOWER:
        return bool(least == np.inf if key in UPPER else not is_program and least == most == 0)
    return bool(least == most == (1 if key.endswith("sense") else 0))


def _is_neutral_text(key: str, text: str, has_equations: bool) -> bool:
    text = text.strip().lower()
    if key in _TYPES:
        return set(text) == {"c"}
    if key in ("sense", "csense") and set(text) in ({"="}, {"e"}):  # of the rows, as in Gurobi
        return has_equations
    return key in _SENSES and text in ("min", "minimize", "minimise")

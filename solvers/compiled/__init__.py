"""The optional compiled core: the default method's first attempt at a problem of modest size."""

from __future__ import annotations

import os
from importlib import import_module
from typing import Any


def _loaded() -> Any:
    if os.environ.get("JORDAN_COMPILED") == "0":
        return None
    try:
        return import_module("solvers.compiled.extension")
    except (ImportError, TypeError):  # a SciPy whose LAPACK has other signatures gives the second
        return None


EXTENSION = _loaded()


def is_compiled() -> bool:
    """Say whether the compiled core is in use.

    The core is built when the package is installed, if there is a C compiler. It makes problems of
    small and middle size many times faster. Without it, everything works in NumPy. Setting the
    environment variable JORDAN_COMPILED to 0 before the import turns it off.

    Returns
    -------
    bool
        Whether the default method starts with the compiled core.

    Examples
    --------
    >>> isinstance(is_compiled(), bool)
    True
    """
    return EXTENSION is not None

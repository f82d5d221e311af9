"""Modules whose earlier paths are inside users' pickles."""

import sys

_MOVED = {
    "programs": "problems.program",
    "methods.aet": "toolkit.aet",
    "methods.base": "toolkit.method",
    "methods.kernel_functions": "toolkit.kernels",
    "methods.route": "methods.default",
    "methods.start": "toolkit.centres",
}


def keep_importable() -> None:
    for old, new in _MOVED.items():
        parent, _, name = f"solvers.{old}".rpartition(".")
        module = sys.modules[f"solvers.{old}"] = sys.modules[f"solvers.{new}"]
        setattr(sys.modules[parent], name, module)

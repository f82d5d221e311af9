"""Pictures of runs and of the functions behind them. Needs the `plot` extra.

Each function draws on `ax`, or on a new figure, and returns the axes.
"""

from solvers.plots.cones import cone_iterates
from solvers.plots.functions import aet_functions, kernel_functions
from solvers.plots.histories import bounds, convergence, eigenvalues
from solvers.plots.neighbourhoods import central_path
from solvers.plots.profiles import performance_profile

__all__ = [
    "aet_functions",
    "bounds",
    "central_path",
    "cone_iterates",
    "convergence",
    "eigenvalues",
    "kernel_functions",
    "performance_profile",
]

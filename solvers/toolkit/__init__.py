"""The parts from which an interior-point method is built.

Write a subclass of `Method`, and take its Newton steps with `FeasiblePath`. The five papers'
methods are made of these names alone. docs/toolkit.md writes a method from start to finish.

The docstrings here share some notation. The algebra has the identity e and the rank r. The central
path is the set of feasible points with x∘s = μe, for μ > 0. The Nesterov-Todd scaling
(`jordan.NTScaling`) takes both x and s to √μ v, where the scaled point v is √(xs/μ) on the orthant
and equals e on the central path. It takes the changes in x and s to the scaled directions dx and
ds. Where a docstring speaks of the components of xs/μ, on a cone other than the orthant it means
the eigenvalues of v².
"""

from solvers.newton.system import Direction
from solvers.problems import SCHLCP, Point, block_multiples
from solvers.support.checks import number
from solvers.toolkit.aet import AET, aet_from
from solvers.toolkit.kernels import Kernel, kernel_from
from solvers.toolkit.method import Halt, Method, Run
from solvers.toolkit.neighbourhoods import WideSearch, centrality, scaled_eigenvalues
from solvers.toolkit.path import FeasiblePath, PaperMethod
from solvers.toolkit.scaled_system import ScaledSystem
from solvers.toolkit.searches import boundary, crossing, golden_section, longest_step
from solvers.toolkit.statements import Statement
from solvers.toolkit.targets import Target
from solvers.toolkit.wide import Step, WideMethod, backed_off, inside_step, least_gap_step
from solvers.trace import Iterate

__all__ = [
    "AET",
    "SCHLCP",
    "Direction",
    "FeasiblePath",
    "Halt",
    "Iterate",
    "Kernel",
    "Method",
    "PaperMethod",
    "Point",
    "Run",
    "ScaledSystem",
    "Statement",
    "Step",
    "Target",
    "WideMethod",
    "WideSearch",
    "aet_from",
    "backed_off",
    "block_multiples",
    "boundary",
    "centrality",
    "crossing",
    "golden_section",
    "inside_step",
    "kernel_from",
    "least_gap_step",
    "longest_step",
    "number",
    "scaled_eigenvalues",
]

"""What a method is built from. docs/toolkit.md writes one, and explains each name."""

from solvers.newton.system import Direction
from solvers.problems import SCHLCP, Point, block_multiples
from solvers.support.checks import number
from solvers.toolkit.aet import AET, aet_from
from solvers.toolkit.kernels import Kernel, kernel_from
from solvers.toolkit.method import Halt, Method, Run
from solvers.toolkit.neighbourhoods import WideSearch, centrality, scaled_eigenvalues
from solvers.toolkit.path import FeasiblePath, PaperMethod
from solvers.toolkit.searches import boundary, crossing, golden_section, longest_step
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
    "Step",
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

"""Interior-point methods for complementarity problems and conic programs over symmetric cones.

State a problem as an `LCP`, `SCHLCP`, `BoxLCP`, `ConicProgram`, `Friction` or `GlobalFriction`, or
`read` one from a file. Pass it to `solve`, which returns a `Result`. The cones come from the
package `jordan`, and `gallery` has problems to try.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jordan import __version__ as __version__
from solvers import moved
from solvers.compiled import is_compiled
from solvers.driver import solve
from solvers.methods.augmented_lagrangian import AugmentedLagrangian
from solvers.methods.chi_yang_chen import ChiYangChen
from solvers.methods.darvay_rigo import DarvayRigo
from solvers.methods.el_ghami_wang import ElGhamiWang
from solvers.methods.illes_rigo_torok import IllesRigoTorok
from solvers.methods.lemke import Lemke
from solvers.methods.mehrotra import Mehrotra
from solvers.methods.potra_liu import PotraLiu
from solvers.problems import LCP, SCHLCP
from solvers.problems.box import BoxLCP
from solvers.problems.friction import Friction, GlobalFriction
from solvers.problems.program import ConicProgram
from solvers.result import Result, Status
from solvers.toolkit.aet import AET
from solvers.toolkit.centres import NoInteriorError, central_point
from solvers.toolkit.kernels import Kernel
from solvers.toolkit.method import Method
from solvers.trace import Iterate, Trace
from solvers.workspace import Workspace

if TYPE_CHECKING:
    from solvers import gallery
    from solvers.analysis.exact import Certification, certify
    from solvers.analysis.handicap import HandicapBound, handicap_lower_bound, is_monotone
    from solvers.analysis.matrix_classes import is_p_matrix, is_sufficient
    from solvers.analysis.solution_set import AllSolutions, all_solutions
    from solvers.analysis.theory import TheoryReport, check_theory
    from solvers.analysis.verification import Verification, verify
    from solvers.batch import solve_many
    from solvers.comparison import Comparison, Latex, compare
    from solvers.derivatives import Derivative, derivative
    from solvers.formats import read, write
    from solvers.stack import StackResult, solve_stack

moved.keep_importable()

# Loaded on first use, to keep `import solvers` quick.
_LATER = {
    "analysis.exact": ("Certification", "certify"),
    "analysis.handicap": ("HandicapBound", "handicap_lower_bound", "is_monotone"),
    "analysis.matrix_classes": ("is_p_matrix", "is_sufficient"),
    "analysis.solution_set": ("AllSolutions", "all_solutions"),
    "analysis.theory": ("TheoryReport", "check_theory"),
    "analysis.verification": ("Verification", "verify"),
    "batch": ("solve_many",),
    "comparison": ("Comparison", "Latex", "compare"),
    "derivatives": ("Derivative", "derivative"),
    "formats": ("read", "write"),
    "stack": ("StackResult", "solve_stack"),
}

__all__ = [
    "AET",
    "LCP",
    "SCHLCP",
    "AllSolutions",
    "AugmentedLagrangian",
    "BoxLCP",
    "Certification",
    "ChiYangChen",
    "Comparison",
    "ConicProgram",
    "DarvayRigo",
    "Derivative",
    "ElGhamiWang",
    "Friction",
    "GlobalFriction",
    "HandicapBound",
    "IllesRigoTorok",
    "Iterate",
    "Kernel",
    "Latex",
    "Lemke",
    "Mehrotra",
    "Method",
    "NoInteriorError",
    "PotraLiu",
    "Result",
    "StackResult",
    "Status",
    "TheoryReport",
    "Trace",
    "Verification",
    "Workspace",
    "all_solutions",
    "central_point",
    "certify",
    "check_theory",
    "compare",
    "derivative",
    "gallery",
    "handicap_lower_bound",
    "is_compiled",
    "is_monotone",
    "is_p_matrix",
    "is_sufficient",
    "read",
    "solve",
    "solve_many",
    "solve_stack",
    "verify",
    "write",
]


def __getattr__(name: str) -> Any:
    if name in ("gallery", "plots"):
        return import_module(f"solvers.{name}")
    for module, names in _LATER.items():
        if name in names:
            return getattr(import_module(f"solvers.{module}"), name)
    raise AttributeError(f"module 'solvers' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

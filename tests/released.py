"""What a release exports and stores. Run it at a release to make the samples that pin it:

python tests/released.py FOLDER
"""

import inspect
import json
import pickle
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
from scipy import sparse

import solvers
from jordan import Albert, Hermitian, Orthant, Product, Quaternionic, SecondOrder, Symmetric
from solvers import toolkit

MODULES = [
    "jordan",
    "solvers",
    "solvers.gallery",
    "solvers.plots",
    "solvers.cvxpy",
    "solvers.formats",
    "solvers.toolkit",
]


def parameters(item):
    try:
        found = inspect.signature(item).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        f"{p.name} {p.kind.name} {'required' if p.default is p.empty else repr(p.default)}"
        for p in found
    ]


def interface():
    """Each exported name, and each public member of a class, with its parameters."""
    names = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            names[path] = [] if name == "Status" else parameters(item)
            for owner in item.__mro__ if inspect.isclass(item) else ():
                if owner.__module__.startswith(("jordan", "solvers")):
                    for member in (member for member in vars(owner) if member[0] != "_"):
                        value = getattr(item, member)
                        names[f"{path}.{member}"] = (
                            parameters(value) if inspect.isroutine(value) else []
                        )
    return names


MPS = """NAME small
ROWS
 N cost
 G demand
COLUMNS
 amount cost 3 demand 1
RHS
 rhs demand 2
ENDATA
"""


def named_program():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "small.mps"
        path.write_text(MPS)
        return solvers.read(path)


def toolkit_objects():
    one, none = np.ones(1), np.zeros(0)
    return {
        "point": toolkit.Point(one, 2 * one, none),
        "direction": toolkit.Direction(one, -one, none, one, -one),
        "iterate": toolkit.Iterate(one, 2 * one, none, mu=2.0, kind="start"),
        "halt": toolkit.Halt("no step", solvers.Status.INACCURATE),
        "aet": toolkit.aet_from("sqrt"),
        "kernel": toolkit.kernel_from(1),
    }


def objects():
    V = Product(Orthant(1), SecondOrder(2))
    lcp = solvers.LCP(sparse.eye_array(3), [-1, 1, 2], V)
    program = solvers.ConicProgram([1], [[-1], [1]], [-2, np.inf], P=[[1]])
    problems = {
        "lcp": lcp,
        "horizontal": solvers.SCHLCP([[1], [0]], [[-1], [0]], [1, 2], F=[0, 1], weight=2),
        "program": program,
        "infeasible": solvers.LCP([[0]], [-1]),
        "box": solvers.BoxLCP([[2, 1], [1, 2]], [-8, 3], lower=[0, -np.inf], upper=[1, 4]),
        "friction": solvers.Friction(np.eye(2), [-1, 3], mu=0.5),
        "global": solvers.GlobalFriction(2 * np.eye(2), np.eye(2), [-2, 6], [0, 0], mu=0.5),
        "named": named_program(),
        "qp": solvers.ConicProgram.from_qp([[1]], [1], G=[[-1]], h=[-2]),
    }
    methods = [
        solvers.DarvayRigo(theta="adaptive", phi=solvers.AET(np.log1p)),
        solvers.DarvayRigo(phi=toolkit.aet_from("t-sqrt")),
        solvers.PotraLiu(2),
        solvers.IllesRigoTorok("t"),
        solvers.ChiYangChen(0.25),
        solvers.ElGhamiWang(solvers.Kernel.table(3)),
        solvers.ElGhamiWang(solvers.Kernel.trigonometric(3)),
        solvers.Mehrotra(),
    ]
    runs = [solvers.solve(lcp, method, trace=True, max_iter=2) for method in methods]
    return {
        "problems": problems,
        "results": {name: solvers.solve(problem, trace=True) for name, problem in problems.items()},
        "runs": runs,
        "lemke": solvers.Lemke(),
        "cones": [Symmetric(2), Hermitian(2), Quaternionic(2), Albert()],
        "reports": [solvers.check_theory(runs[0]), solvers.verify(solvers.LCP([[1]], [-2]))],
        "bound": solvers.handicap_lower_bound([[1, 4], [0, 1]]),
        "stack": solvers.solve_stack([[[1]], [[0]]], [[-2], [-1]]),
        "comparison": solvers.compare({"tiny": solvers.LCP([[1]], [-2])}, ["lemke", "mehrotra"]),
        "certifications": [
            solvers.certify(solvers.LCP([[3]], [-1]), [0.33]),
            solvers.certify(problems["infeasible"], solvers.solve(problems["infeasible"])),
        ],
        "toolkit": toolkit_objects(),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in interface().items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects()))

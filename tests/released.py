"""What a release exports and stores. Run it at a release to make the samples that pin it:

python tests/released.py FOLDER
"""

import inspect
import json
import pickle
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
from scipy import sparse

import solvers
from jordan import Albert, Hermitian, Orthant, Product, Quaternionic, SecondOrder, Symmetric

MODULES = [
    "jordan",
    "solvers",
    "solvers.gallery",
    "solvers.plots",
    "solvers.cvxpy",
    "solvers.formats",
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


def objects():
    V = Product(Orthant(1), SecondOrder(2))
    lcp = solvers.LCP(sparse.eye_array(3), [-1, 1, 2], V)
    program = solvers.ConicProgram([1], [[-1], [1]], [-2, np.inf], P=[[1]])
    problems = {
        "lcp": lcp,
        "horizontal": solvers.SCHLCP([[1], [0]], [[-1], [0]], [1, 2], F=[0, 1], weight=2),
        "program": program,
        "infeasible": solvers.LCP([[0]], [-1]),
    }
    methods = [
        solvers.DarvayRigo(theta="adaptive", phi=solvers.AET(np.log1p)),
        solvers.DarvayRigo(phi=import_module("solvers.methods.aet").NAMED["t-sqrt"]),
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
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in interface().items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects()))

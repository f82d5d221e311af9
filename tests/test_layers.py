"""The shape of the source: the order of its layers, and what each may reach for."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    "jordan",
    "support",
    "problems",
    "trace",
    "result",
    "linalg",
    "structure",
    "judges",
    "prepare",
    "newton",
    "toolkit",
    "route",
    "options progress",
    "compiled",
    "kinds",
    "methods",
    "driver",
    "applications workspace",
    "analysis derivatives formats gallery",
    "plots cvxpy batch comparison stack moved torch",
    "cli",
    "__init__ __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
PAPERS = ["darvay_rigo", "potra_liu", "illes_rigo_torok", "chi_yang_chen", "el_ghami_wang"]
SOURCES = sorted(
    path for package in ("jordan", "solvers") for path in ROOT.glob(f"{package}/**/*.py")
)


def imported(code):
    """The project's names that the code imports when it runs, with their modules."""
    tree = ast.parse(re.sub(r"(?m)^if TYPE_CHECKING:\n(?: .*\n|\n)*", "", code))
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (prefix + alias.name for alias in node.names)
            yield from (name for name in names if name.startswith(("jordan", "solvers")))


def level(dotted):
    package, *rest = dotted.split(".")
    return (
        LEVEL["jordan"] if package == "jordan" else LEVEL.get(rest[0] if rest else "", len(LAYERS))
    )


def is_private(dotted):
    return re.search(r"\._(?!_version__$)", dotted)


def faults(module, code):
    yield from (name for name in imported(code) if level(name) > level(module) or is_private(name))
    for node in ast.walk(ast.parse(code)):
        private = isinstance(node, ast.Attribute) and re.match(r"_[a-z]", node.attr)
        if private and ast.unparse(node.value) not in ("self", "cls", "super()"):
            yield ast.unparse(node)


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_imports_point_down_and_no_underscore_name_is_reached_for(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    assert parts[0] == "jordan" or parts[1] in LEVEL
    allowed = ["solvers.cli.main"] * (parts == ("jordan", "__main__"))  # only run, never imported
    assert list(faults(".".join(parts), path.read_text("utf-8"))) == allowed


@pytest.mark.parametrize(
    "code",
    ["from solvers.driver import solve", "from solvers import LCP", "def f(p): return p._hidden"],
)
def test_a_fault_is_found(code):
    assert list(faults("solvers.route.runner", code))


@pytest.mark.parametrize("paper", PAPERS)
def test_the_papers_import_only_the_toolkit_and_the_algebras(paper):
    names = imported((ROOT / "solvers" / "methods" / f"{paper}.py").read_text("utf-8"))
    assert all(re.fullmatch(r"jordan\..*|solvers\.toolkit\.\w+", name) for name in names)


def test_the_driver_does_not_ask_what_kind_of_problem_it_has():
    assert not re.search(
        r"isinstance\(problem", (ROOT / "solvers" / "driver.py").read_text("utf-8")
    )


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_no_function_hides_a_tolerance(path):
    if path.parent.name == "applications":
        pytest.skip("its numbers are physical data")
    code = path.read_text("utf-8")
    functions = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.FunctionDef)]
    numbers = [
        node.value for f in functions for node in ast.walk(f) if isinstance(node, ast.Constant)
    ]
    assert [n for n in numbers if isinstance(n, float) and n and not 0.005 < n < 1000] == []

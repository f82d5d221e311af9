"""The README, the docs and the examples run, and what they point to exists."""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jordan
import solvers
from solvers import LCP, cli, solve, toolkit
from solvers.methods import METHODS

plt = pytest.importorskip("matplotlib.pyplot")

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.M | re.S)
INPUT_COMMANDS = ("solve", "verify")


def relative(path):
    return path.relative_to(ROOT).as_posix()


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


def blocks(page):
    """The language, code and number of lines above it, for each fenced block."""
    text = page.read_text("utf-8")
    for match in FENCE.finditer(text):
        indent, language, code = match.groups()
        yield language, re.sub(f"(?m)^{indent}", "", code), text.count("\n", 0, match.start(3))


def run_page(page):
    namespace = {"__name__": "__main__"}
    for language, code, line in blocks(page):
        if language == "python":
            exec(compile("\n" * line + code, str(page), "exec"), namespace)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), line)
            test.globs, report = namespace, []
            runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
            failed, tried = runner.run(test, out=report.append, clear_globs=False)
            assert tried and not failed, "".join(report)
        elif language == "sh":
            for arguments in jordan_commands(code):
                assert exit_code(arguments) == 0, f"jordan {shlex.join(arguments)}"


def jordan_commands(script):
    """The arguments of each `jordan` command, unless it reads a file that the page did not make."""
    for command in re.split(r"\n|&&", script.replace("\\\n", " ")):
        if match := re.match(r"\s*(?:\S*/)?jordan ([^|>]*)", command):
            arguments = shlex.split(match[1], comments=True)
            reads = arguments[0] in INPUT_COMMANDS and "--help" not in arguments
            if not reads or any(Path(word).is_file() for word in arguments[1:]):
                yield arguments


def exit_code(arguments):
    try:
        return cli.main(arguments)
    except SystemExit as stop:
        return stop.code


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def broken_links(page):
    for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if re.match(r"\w+:", target):
            continue
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        if not path.exists() or (anchor and path.suffix == ".md" and anchor not in anchors(path)):
            yield target


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=relative)
def test_code_runs(page):
    if page.parent.name != "examples":  # those need their script; the redrawing runs them
        run_page(page)


@pytest.mark.parametrize("page", PAGES, ids=relative)
def test_links_resolve(page):
    assert list(broken_links(page)) == []


@pytest.mark.parametrize(
    "text",
    [
        "```python\nassert 1 == 2\n```",
        "```pycon\n>>> 1 + 1\n3\n```",
        "- In a list:\n  ```pycon\n  >>> 1 + 1\n  3\n  ```",
        "```sh\ntrue && .venv/bin/jordan demo --no-such-option\n```",
    ],
)
def test_a_wrong_page_fails(text, tmp_path):
    (page := tmp_path / "page.md").write_text(text)
    with pytest.raises(AssertionError):
        run_page(page)


def test_a_wrong_link_is_found(tmp_path):
    (page := tmp_path / "page.md").write_text("# A b\n[x](#a-b) [y](page.md#c) ![z](lost.png)")
    assert list(broken_links(page)) == ["page.md#c", "lost.png"]


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=relative)
def test_example_checks_its_answer_and_writes_no_file(script, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [str(script)])
    assert re.search(r"(?m)^\s*assert ", script.read_text("utf-8"))
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
    assert list(tmp_path.iterdir()) == []


def test_one_command_redraws_every_figure(tmp_path):
    """The lessons' code has tests of its own, so only their figures' names are looked at."""
    script = runpy.run_path(str(ROOT / "examples/figures/redraw.py"))
    pages = script["PAGES"]
    script["redraw"](tmp_path, pages["EXAMPLES"])
    named = {
        cell.figure for page in pages["LESSONS"] for cell in pages["cells"](page) if cell.figure
    }
    kept = {path.name for path in DOCS.glob("figures/*.png")}
    assert {path.name for path in tmp_path.iterdir()} | named == kept


def test_the_reference_misses_no_public_name():
    text = "".join(page.read_text("utf-8") for page in DOCS.glob("reference/*.md"))
    listed = set(re.findall(r"\.\. (?:auto\w+|py:type):: (?:\S+\.)?(\w+)", text))
    for module in (jordan, solvers, toolkit):
        assert set(module.__all__) - {"gallery"} <= listed
    for module in ("gallery", "plots"):
        assert f".. automodule:: solvers.{module}\n" in text
    assert "Jordan" in listed


@pytest.mark.parametrize("method", [name for name in METHODS if name != "lemke"])
def test_every_interior_point_method_solves_over_the_documented_algebra(method):
    namespace = {}
    exec(next(code for _, code, _ in blocks(DOCS / "own-algebra.md")), namespace)
    V = namespace["Bisymmetric"](2)
    # Four orthogonal vectors, each even or odd: X and S take two each, so XS = 0.
    U = np.array([[1, 2, 2, 1], [1, 3, -3, -1], [2, -1, -1, 2], [3, -1, 1, -3]]) / 3
    X, S = U[:2].T @ U[:2], U[2:].T @ U[2:]
    B = np.random.default_rng(0).standard_normal((V.dim, V.dim))
    M = np.eye(V.dim) + (B - B.T) / 2
    result = solve(LCP(M, V.pack(S) - M @ V.pack(X), V), method)
    assert result.success, result.message
    # On a curved cone, a gap of ε puts a point only within about √ε of the solution.
    assert_allclose(V.unpack(result.x), X, atol=2e-4)
    assert_allclose(V.unpack(result.s), S, atol=2e-4)

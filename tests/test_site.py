"""The notebooks made of the lessons, and the built site if JORDAN_SITE names its folder."""

import importlib
import os
import re
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

nbformat = pytest.importorskip("nbformat")

DOCS = Path(__file__).resolve().parents[1] / "docs"
LESSONS = sorted(DOCS.glob("course/[0-9]*.md"))
PAGE = """# Title

See [the papers](../papers.md#top) and [this](https://example.org/a.md).

```math
x^2
```

> ```math
> y
> = 1
> ```

```pycon
>>> a = 1
>>> a + 1
2
>>> for b in [a]:
...     print(b)
1

```

```python
draw(a)
```

![What it shows](../figures/a.png)

**Exercise 1.** Add.

<details>
<summary>Solution</summary>

```pycon
>>> a + 2
3

```

</details>
"""


@pytest.fixture
def notebooks(monkeypatch):
    monkeypatch.syspath_prepend(DOCS / "_ext")
    return importlib.import_module("notebooks")


def test_a_page_becomes_cells_and_its_solution_stays_folded(notebooks, tmp_path):
    (page := tmp_path / "page.md").write_text(PAGE)
    notebook = notebooks.to_download(page)
    nbformat.validate(notebook)
    text, *code, exercise, answer, solution = (cell.source for cell in notebook.cells)
    assert "See the papers and [this](https://example.org/a.md).\n\n$$\nx^2\n$$" in text
    assert text.endswith("> $$y = 1$$")
    assert code == ["a = 1\na + 1", "for b in [a]:\n    print(b)", "draw(a);"]
    assert (exercise, answer) == ("**Exercise 1.** Add.", "# Your answer")
    assert (
        solution.startswith("<details>") and "```python\na + 2\n# 3\n```\n\n</details>" in solution
    )
    assert [cell.cell_type for cell in notebook.cells] == (
        ["markdown", "code", "code", "code", "markdown", "code", "markdown"]
    )


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_has_its_parts(lesson):
    text = lesson.read_text("utf-8")
    assert "\n## Worked example" in text and "\n## Sources" in text
    assert text.count("\n**Exercise ") == text.count("<summary>Solution</summary>") >= 3
    assert (lesson.parent / "slides" / lesson.name).is_file()


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_notebook_without_solutions_loses_nothing_else(notebooks, lesson):
    whole, bare = (notebooks.to_download(lesson, solutions) for solutions in (True, False))
    nbformat.validate(bare)
    text = "\n".join(cell.source for cell in bare.cells)
    assert "details>" not in text and "## Sources" in text
    assert text.count("**Exercise ") == text.count("# Your answer") >= 3
    code = [
        [cell.source for cell in each.cells if cell.cell_type == "code"] for each in (whole, bare)
    ]
    assert code[0] == code[1]


def test_every_example_is_in_the_gallery():
    gallery = (DOCS / "examples/README.md").read_text("utf-8")
    for script in DOCS.parent.glob("examples/*.py"):
        assert f"]({script.stem}.md)" in gallery
        assert f"The script is [{script.name}]" in (DOCS / f"examples/{script.stem}.md").read_text(
            "utf-8"
        )


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links, self.loads = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.ids.add(found.get("id"))
        if address := found.get("src") or found.get("href"):
            (self.links if tag == "a" else self.loads).append(address)


@pytest.fixture(scope="module")
def site():
    if not os.environ.get("JORDAN_SITE"):
        pytest.skip("set JORDAN_SITE to the folder of the built site")
    return Path(os.environ["JORDAN_SITE"]).resolve()


@pytest.fixture(scope="module")
def pages(site):
    paths = [path for path in site.rglob("*.html") if ".doctrees" not in path.parts]
    assert site / "index.html" in paths
    return {path: Page(path) for path in paths}


def test_the_site_loads_nothing_from_a_network(pages):
    for path, page in pages.items():
        assert [address for address in page.loads if urlsplit(address).netloc] == [], path


def test_every_link_of_the_site_leads_somewhere(pages):
    broken = []
    for path, page in pages.items():
        for address in map(urlsplit, page.links + page.loads):
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            anchor = "" if "_modules" in path.parts else unquote(address.fragment)
            if address.scheme:
                continue
            if not target.is_file() or (anchor and anchor not in pages[target].ids):
                broken.append((path.name, address.geturl()))
    assert broken == []


def test_the_built_reference_has_every_public_name(pages):
    shown = {i.rsplit(".", 1)[-1] for page in pages.values() for i in page.ids if i and "." in i}
    for name in ("jordan", "solvers", "solvers.toolkit", "solvers.gallery", "solvers.plots"):
        assert set(importlib.import_module(name).__all__) - {"gallery"} <= shown


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_built_lesson_has_its_pictures_and_its_notebook(site, pages, lesson):
    page = pages[site / "course" / f"{lesson.stem}.html"]
    pictures = re.findall(r"\]\(\.\./figures/", lesson.read_text("utf-8"))
    assert sum("_images/" in address for address in page.loads) >= len(pictures) > 0
    assert {f"{lesson.stem}.ipynb", f"{lesson.stem}-without-solutions.ipynb"} <= set(page.links)
    assert any("mathjax" in address for address in page.loads)

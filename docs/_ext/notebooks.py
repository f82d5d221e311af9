"""The notebooks made of a page: the one that the site runs, and those to download."""

import doctest
import json
import re
from pathlib import Path

import nbformat
from cells import LESSONS, Cell, cells

UNSOLVED = "-without-solutions"
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
# A script must not see the kernel's arguments, and vector pictures are sharp at every width.
_SET_UP = 'import sys\ndel sys.argv[1:]\n%config InlineBackend.figure_formats = ["svg"]'
_TO_RUN = (
    'To run this notebook, install jordan-ipm from its clone with `pip install ".[notebook]"`. '
    "The other pages that it mentions are on the site, and in the clone's folder `docs`."
)


def for_the_site(page: Path) -> str:
    """The page in MyST-NB's text format."""
    header = {"file_format": "mystnb", "kernelspec": _KERNEL}
    parts = [f"---\n{json.dumps(header)}\n---", _code_cell(_SET_UP, {"tags": ["remove-cell"]})]
    for cell in cells(page):
        parts.append(_code_cell(cell.source, _options(cell)) if cell.is_code else cell.source)
    if page in LESSONS:
        link = f'<a href="{page.stem}.ipynb" download>Download this lesson as a notebook</a>'
        link += f', or <a href="{page.stem}{UNSOLVED}.ipynb" download>without its solutions</a>'
        parts[2] = parts[2].replace("\n", f'\n\n<p class="download">{link}</p>\n', 1)
    return "\n\n".join(parts) + "\n"


def _options(cell: Cell) -> dict[str, object]:
    if "plots.sliders(" in cell.source:  # they would be dead without a kernel
        return {"tags": ["skip-execution"]}
    return {"mystnb": {"image": {"alt": " ".join(cell.alt.split())}}} if cell.alt else {}


def _code_cell(source: str, options: dict[str, object]) -> str:
    return f"```{{code-cell}} ipython3\n---\n{json.dumps(options)}\n---\n{source}\n```"


def to_download(page: Path, solutions: bool = True) -> nbformat.NotebookNode:
    new = nbformat.v4
    made = []
    for cell in cells(page):
        if cell.is_code:
            made.append(new.new_code_cell(cell.source))
            continue
        for text in re.split(r"(?m)^(?=<details>)", _alone(cell)):
            if text.startswith("<details>"):
                made.append(new.new_code_cell("# Your answer"))
            if not solutions:
                text = re.sub(r"(?ms)^<details>.*?^</details>", "", text)
            if text.strip():
                made.append(new.new_markdown_cell(text.strip()))
    made[0].source = made[0].source.replace("\n", f"\n\n{_TO_RUN}\n", 1)
    for number, cell in enumerate(made):
        cell.id = f"cell-{number}"
    return new.new_notebook(cells=made, metadata={"kernelspec": _KERNEL})


def _alone(cell: Cell) -> str:
    """The text with Jupyter's mathematics, and without links to pages that do not come along."""
    text = re.sub(r"(?ms)^```math\n(.*?)^```", r"$$\n\1$$", cell.source)
    text = re.sub(r"(?ms)^```pycon\n(.*?)^```", _to_paste, text)
    # In a quotation, Jupyter would take the > of a second line for mathematics.
    text = re.sub(r"(?ms)^> ```math\n> (.*?)\n> ```", _on_one_line, text)
    return re.sub(r"\[([^\[\]]+)\]\((?!https?:|#)[^)\s]+\.(?:md|py)(?:#[^)\s]*)?\)", r"\1", text)


def _to_paste(block: re.Match[str]) -> str:
    """Plain code, with the outputs as comments."""
    examples = doctest.DocTestParser().get_examples(block[1])
    code = "".join(e.source + re.sub(r"(?m)^(?=.)", "# ", e.want) for e in examples)
    return f"```python\n{code}```"


def _on_one_line(formula: re.Match[str]) -> str:
    return "> $$" + formula[1].replace("\n> ", " ") + "$$"

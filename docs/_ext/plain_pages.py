"""The Sphinx extension that makes a site of pages written for a repository browser."""

import re
from pathlib import Path
from typing import Any

import nbformat
from cells import EXAMPLES, LESSONS
from notebooks import UNSOLVED, for_the_site, to_download
from sphinx.application import Sphinx

_HEADING_OR_ENTRY = re.compile(r"(?m)^## (.*)|^[-|] \[[^\]]*\]\(([\w/-]+)\.md\)")


def read_page(app: Sphinx, name: str, source: list[str]) -> None:
    page = Path(app.env.doc2path(name)).resolve()
    if page in LESSONS + EXAMPLES:
        source[0] = for_the_site(page)
        for script in re.findall(r"\]\((\S+\.py)\)", source[0]):
            app.env.note_dependency(page.parent / script)
    elif page.stem in ("index", "README"):
        source[0] += contents(source[0], captions=page.stem == "index")
    source[0] = source[0].replace("\n\n```\n", "\n```\n")  # the blank line that ends a doctest


def contents(text: str, captions: bool) -> str:
    """The sidebar's entries: the links that begin a list item or a table row."""
    groups: dict[str, list[str]] = {}
    caption = ""
    for heading, entry in _HEADING_OR_ENTRY.findall(text):
        if entry:
            groups.setdefault(caption, []).append(entry)
        elif captions:
            caption = f":caption: {heading}\n"
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n{caption}\n" + "\n".join(entries) + "\n```\n"
        for caption, entries in groups.items()
    )


def keep_inside_the_output(app: Sphinx) -> None:
    """MyST-NB would put its working files beside the output folder."""
    environment: Any = app.env
    folder = str(Path(app.doctreedir, "executed"))
    environment.mystnb_config = environment.mystnb_config.copy(output_folder=folder)


def add_slide_show(app: Sphinx, name: str, *_: Any) -> None:
    if re.match(r"course/slides/\d", name):
        app.add_js_file("slides.js", loading_method="defer")


def source_of_alias(app: Sphinx, module: str, name: str) -> str | None:
    """Step is a tuple, which would put a dead link to `builtins` among the sources."""
    return "solvers.toolkit.wide" if name == "Step" else None


def write_downloads(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        for page in LESSONS:
            for ending, solutions in [("", True), (UNSOLVED, False)]:
                path = Path(app.outdir, "course", f"{page.stem}{ending}.ipynb")
                nbformat.write(to_download(page, solutions), path)


def setup(app: Sphinx) -> dict[str, bool]:
    app.setup_extension("sphinx.ext.viewcode")
    app.connect("builder-inited", keep_inside_the_output, priority=900)
    app.connect("source-read", read_page)
    app.connect("html-page-context", add_slide_show)
    app.connect("viewcode-follow-imported", source_of_alias)
    app.connect("build-finished", write_downloads)
    return {"parallel_read_safe": True}

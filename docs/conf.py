"""The site: python -m sphinx -W docs OUT, with the `docs` extra."""

import sys
from pathlib import Path

import jordan

sys.path.insert(0, str(Path(__file__).with_name("_ext")))

project = html_title = "jordan-ipm"
release = jordan.__version__
extensions = [
    "myst_nb",
    "plain_pages",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "sphinxarg.ext",
]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes = False  # A' is a transpose

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = nb_execution_show_tb = True
nb_execution_timeout = 300  # seconds for a cell; the slowest takes about ten
nb_merge_streams = True
nb_output_stderr = "remove"  # such as Matplotlib's notice that it builds its font cache

default_role = "code"
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False  # or each algebra would repeat the base class
autodoc_mock_imports = ["torch"]  # too large to install for three docstrings
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = html_domain_indices = html_show_copyright = False
copybutton_exclude = ".linenos, .gp, .go"

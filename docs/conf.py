"""Sphinx's settings. Build the manual with ``sphinx-build -W docs docs/_build``."""

import corrchi2

project = "corrchi2"
release = corrchi2.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autosummary"]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "py:obj"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

# Some file systems cannot tell this page from that of `categories`.
autosummary_filename_map = {"corrchi2.Categories": "corrchi2.Categories-class"}
# The docstrings give the types in words, and the annotations run to many lines.
autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False

html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_show_copyright = False
html_show_sourcelink = False
html_sidebars = {"index": []}

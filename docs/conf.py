"""Sphinx's settings. The pages are Markdown, and the API reference comes from the installed package's docstrings."""

import waring

project = "waring"
release = waring.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",  # puts MathJax in the site, so that formulas need no network
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3  # the same anchors as in a repository's viewer

templates_path = ["_templates"]
default_role = "py:obj"  # `name` in a docstring links to that function, if there is one
autodoc_typehints = "none"  # the docstrings give the shapes, which say more
numpydoc_show_class_members = False
numpydoc_validation_checks = {"GL06", "GL07", "GL08", "PR02", "EX01"}  # known sections, real parameters, an example

html_theme = "furo"
html_title = f"waring {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_search_summary = False  # a browser cannot fetch the excerpts from a folder
html_show_copyright = False
html_copy_source = False
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True

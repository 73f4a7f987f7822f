"""Sphinx settings. pytest runs the examples: see `make docs`."""

import fishlearn

project = "fishlearn"
release = fishlearn.__version__
copyright = "The fishlearn developers"
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
default_role = "code"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme_options = {"page_width": "1150px", "body_max_width": "none"}

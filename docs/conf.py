"""How Sphinx builds the site from this folder. `make docs` runs it."""

import sys
from importlib.metadata import version as installed_version
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

import example_runs

project = "adma"
release = installed_version("adma")

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # puts MathJax into the site, so that equations need no network
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    # Ours, in _extensions/:
    "contents",
    "generated_reference",
    "repository_links",
]
exclude_patterns = ["examples"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "code"
highlight_language = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autodoc_typehints = "none"  # NumPy's ArrayLike would fill three lines; the docstrings give the shapes
autosummary_generate = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": str(example_runs.move_to_new_folder()),
    "gallery_dirs": "gallery",
    "filename_pattern": example_runs.runnable_pattern(),
    "within_subsection_order": "FileNameSortKey",
    "image_scrapers": ("example_runs.save_figures_outside_pyplot", "matplotlib"),
    "reset_modules": ("matplotlib", "example_runs.start_afresh"),
    "ignore_repr_types": r"matplotlib\.",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
}

html_theme = "furo"
html_title = f"adma {release}"
html_show_copyright = False
html_copy_source = False
copybutton_exclude = ".linenos, .gp, .go"

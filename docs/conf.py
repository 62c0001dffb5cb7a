"""Sphinx's settings for `make docs`. The pages are plain Markdown, and the gallery is examples/."""

import sys
import warnings
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

import semipsd

HERE = Path(__file__).parent
sys.path += [str(HERE / "_extensions"), str(HERE.parent / "examples")]

project = "semipsd"
release = semipsd.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_argparse_cli",
    "sphinx_gallery.gen_gallery",
    "config_keys",
    "front_page",
    "mathml",
    "study_tables",
]
exclude_patterns = ["gallery/*.ipynb"]
nitpicky = True  # a reference that leads nowhere is a warning, and so fails the build

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4
smartquotes = False  # which would turn an option's -- into a dash
lexers["csv"] = TextLexer()

default_role = "code"
autodoc_typehints = "none"  # the docstrings have the types
autodoc_member_order = "groupwise"
autodoc_class_signature = "separated"
autodoc_default_options = {"members": True, "exclude-members": "__init__, __new__"}
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

# The gallery shows a warning without the path of the machine that built it.
warnings.formatwarning = lambda message, kind, *place, **line: f"{kind.__name__}: {message}\n"
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": ".",
    "ignore_pattern": r"example_data\.py",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "notebook_extensions": set(),
    "write_computation_times": False,
    "capture_repr": (),
    "image_srcset": ["2x"],
    "show_signature": False,
    "min_reported_time": float("inf"),
}

html_theme = "furo"
html_title = f"semipsd {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # which a browser cannot fetch from local files

"""Sphinx's settings for the site, which `make docs` builds."""

from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import otprofile

project = "otprofile"
release = otprofile.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]

templates_path = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # quoted words are values to copy

# Docstrings mark code as Markdown does, and a name that has a page becomes a link.
default_role = "py:obj"
autodoc_mock_imports = ["jax", "torch"]
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_attr_annotations = False
strip_signature_backslash = True  # or else `offset_` loses its underscore
# On some file systems, `Transport` and `transport` would be one file.
autosummary_filename_map = {"otprofile.Transport": "otprofile.Transport-class"}

html_theme = "furo"
html_title = f"otprofile {release}"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["formulas.css"]
html_math_renderer = "mathml"
copybutton_exclude = ".gp, .go"  # prompts and output


def _write_formula(writer: HTML5Translator, node: nodes.Element) -> None:
    is_block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if is_block else "inline")
    writer.body.append(f'<div class="math">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def _with_result(*event: Any) -> tuple[str, str] | None:
    """Of all the type hints, a signature shows only a result that has a page."""
    function, signature = event[3], event[5]
    result = getattr(function, "__annotations__", {}).get("return")
    has_page = isinstance(result, type) and result.__module__.startswith("otprofile")
    return (signature, f"~{result.__module__}.{result.__name__}") if has_page else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-signature", _with_result)
    # Browsers draw MathML themselves, so the site needs no network.
    app.add_html_math_renderer("mathml", (_write_formula, None), (_write_formula, None))

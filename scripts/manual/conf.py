"""Sphinx's settings. Nothing on the site comes from another host."""

from __future__ import annotations

import re
from importlib.resources import files
from typing import Any

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx

from repta_kit import __version__

project = "repta_kit"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
# By the time Sphinx reads a notebook, it has been run and written as Markdown.
source_suffix = {".md": "markdown", ".ipynb": "markdown", ".rst": "restructuredtext"}
myst_heading_anchors = 4
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = myst_dmath_allow_space = False

add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autosummary_generate = False
default_role = "py:obj"
napoleon_google_docstring = False
# As `:ivar:` fields, the first of two names that share a line would be taken for a type.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"repta_kit {release}"
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = html_show_sphinx = html_domain_indices = False
# Excerpts are fetched, which a browser forbids to a page opened from a file.
html_show_search_summary = False
html_static_path = ["static", str(files("repta_kit.widgets.display") / "static" / "page.css")]
html_css_files = ["page.css", "manual.css"]
_TEAL = {"color-brand-primary": "#0b6b62", "color-brand-content": "#0b6b62"}
html_theme_options = {"light_css_variables": _TEAL | {"color-brand-visited": "#0b6b62"}}


def _mathml(writer: Any, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, where MathJax would be fetched."""
    if isinstance(node, nodes.math_block):
        writer.body.append(
            f'<div class="equation">{tex2mathml(node.astext(), as_block=True)}</div>'
        )
    else:
        writer.body.append(tex2mathml(node.astext()))
    raise nodes.SkipNode


def _load_charts(app: Sphinx, name: str, template: str, context: dict[str, Any], _: Any) -> None:
    if 'class="rk-chart"' in context.get("body", ""):
        app.add_js_file("vega.js", loading_method="defer")
        app.add_js_file("charts.js", loading_method="defer")


def _shorten(*event: Any) -> tuple[str | None, str | None]:
    """A part's defaults are on its own page, and not in the plant's signature too."""
    *_, signature, returned = event
    return signature and re.sub(r"(=[A-Z]\w+)\([^()]+\)", r"\1(...)", signature), returned


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_mathml, None), (_mathml, None))
    app.connect("autodoc-process-signature", _shorten)
    app.connect("html-page-context", _load_charts)

"""Runs in a notebook's kernel, and writes what its widgets show as HTML that needs no kernel."""

from __future__ import annotations

import html
import json
from pathlib import Path
from typing import Any

import altair
import ipywidgets

from repta_kit.serve import finishing
from repta_kit.widgets.display.panel import Panel

FILE = "stills.json"
_made: list[ipywidgets.Widget] = []


def start() -> None:
    ipywidgets.Widget.on_widget_constructed(_made.append)
    # Altair's own HTML would fetch its scripts.
    altair.renderers.enable("mimetype")


def finish() -> None:
    """Wait for each page's results, and write them down."""
    finishing.finish()
    widgets = [widget for widget in _made if widget.comm is not None]
    inner = {id(child) for widget in widgets for child in getattr(widget, "children", ())}
    stills = {widget.model_id: _still(widget) for widget in widgets if id(widget) not in inner}
    Path(FILE).write_text(json.dumps(stills), "utf-8")


def chart(spec: dict[str, Any]) -> str:
    text = json.dumps(spec, separators=(",", ":")).replace("<", r"\u003c")
    return f'<div class="rk-chart"><script type="application/json">{text}</script></div>'


def _panels(widget: Any) -> list[Panel]:
    if "rk-hidden" in getattr(widget, "_dom_classes", ()):
        return []
    inside = (panel for child in getattr(widget, "children", ()) for panel in _panels(child))
    return [widget] if isinstance(widget, Panel) else list(inside)


def _still(widget: Any) -> str:
    """Each panel, in its boxes and with the headings beside it. Controls are left out."""
    if not _panels(widget):
        return ""
    if isinstance(widget, Panel):
        return f'<div class="rk-panel">{"".join(map(_item, widget.items))}</div>'
    card = any(isinstance(child, Panel) for child in widget.children)
    parts = (
        child.value if card and isinstance(child, ipywidgets.HTML) else _still(child)
        for child in widget.children
    )
    return f'<div class="{html.escape(" ".join(widget._dom_classes))}">{"".join(parts)}</div>'


def _item(item: dict[str, str]) -> str:
    if "html" in item:
        return f"<div>{item['html']}</div>"
    return chart(json.loads(item["spec"]) | {"datasets": json.loads(item["data"])})

"""A notebook as a page of Markdown, with what it shows when run on two weeks of weather."""

from __future__ import annotations

import html
import json
import os
import re
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from repta_kit.serve.kernels import keep_private
from scripts.manual import stills

HOURS = 336
NOTE = f"""
```{{note}}
This page was run on the first {HOURS} hours of weather, so its figures are not a year's.
`repta lab` opens the notebook, with its controls, on the whole year.
```
"""
WIDGET = "application/vnd.jupyter.widget-view+json"


def page(path: Path, *, run: bool) -> str:
    notebook = nbformat.read(path, as_version=4)
    try:
        widgets = run_with_pages(notebook) if run else {}
    except CellExecutionError as error:
        raise SystemExit(f"{error}\n{path.name} failed.") from None
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source)
        elif cell.cell_type == "code":
            parts.append(_fenced("python", re.sub(r"# NBVAL_\w+\n", "", cell.source)))
            parts += (_shown(output, widgets) for output in cell.outputs)
    return "\n\n".join([parts[0], NOTE if run else "", *parts[1:]])


def run_with_pages(notebook: nbformat.NotebookNode) -> dict[str, str]:
    """Fill in the notebook's outputs, and return each widget's HTML by its id."""
    first = f"from {__package__} import stills as _stills; _stills.start()"
    ends = [nbformat.v4.new_code_cell(code) for code in (first, "_stills.finish()")]
    notebook.cells = [ends[0], *notebook.cells, ends[1]]
    with tempfile.TemporaryDirectory() as folder:
        execute(notebook, folder, REPTA_HOURS=str(HOURS))
        notebook.cells = notebook.cells[1:-1]
        return json.loads(Path(folder, stills.FILE).read_text("utf-8"))


def execute(notebook: nbformat.NotebookNode, folder: str, **environment: str) -> None:
    """Run every cell in ``folder``, on this Python and this checkout."""
    client = NotebookClient(
        notebook,
        timeout=1800,
        coalesce_streams=True,
        record_timing=False,
        skip_cells_with_tag="no such tag",
        store_widget_state=False,
        resources={"metadata": {"path": folder}},
    )
    client.km = client.create_kernel_manager()
    keep_private(client.km, folder)
    environment["PYTHONPATH"] = str(Path(__file__).parents[2])
    client.execute(env=os.environ | environment, cleanup_kc=True)


def _shown(output: Any, widgets: dict[str, str]) -> str:
    if output.output_type == "stream":
        # Standard error has only the bars of progress.
        return _text(output.text) if output.name == "stdout" else ""
    data = output.get("data", {})
    if WIDGET in data:
        return _html(widgets.get(data[WIDGET]["model_id"], ""))
    if chart := next((value for kind, value in data.items() if "vegalite" in kind), None):
        fluid = chart.get("autosize", {}).get("type") == "fit-x"
        return _html(stills.chart(chart | ({"width": "container"} if fluid else {})))
    if "text/html" in data:
        return _html(f'<div class="table-output">{data["text/html"]}</div>')
    if "image/png" in data:
        return _html(f'<img alt="A chart" src="data:image/png;base64,{data["image/png"]}">')
    return data.get("text/markdown") or _text(data.get("text/plain", ""))


def _text(text: str) -> str:
    return _html(text and f"<pre>{html.escape(text)}</pre>")


def _html(markup: str) -> str:
    return markup and _fenced("{raw} html", f'<div class="output rk">{markup}</div>')


def _fenced(kind: str, text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{kind}\n{text}\n{fence}"

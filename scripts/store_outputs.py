"""Run notebooks and store their text, tables and charts, so that they read on a code host."""

from __future__ import annotations

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient.exceptions import CellExecutionError

from repta_kit.files import write_whole
from scripts.manual.notebooks import execute

ROOT = Path(__file__).resolve().parents[1]
KEPT = {"text/plain", "text/html", "text/markdown", "image/png"}


def readable(output: nbformat.NotebookNode) -> bool:
    """Widgets need a kernel, and a bar of progress leaves an empty output."""
    if output.output_type == "stream":
        return output.name == "stdout"
    if "image/png" in output.data:  # A chart is kept as its picture alone, which is smaller.
        output.data = {kind: output.data[kind] for kind in output.data.keys() & KEPT}
    return set() < output.data.keys() <= KEPT and "<script" not in output.data.get("text/html", "")


def store(path: Path) -> None:
    """The file changes only if every cell ran, and no output names a folder of this machine."""
    notebook, ran = (nbformat.read(path, as_version=4) for _ in range(2))
    with tempfile.TemporaryDirectory() as folder:
        try:
            execute(ran, folder)
        except CellExecutionError as error:
            raise SystemExit(f"{error}\n{path.name} failed.") from None
    places = [folder, str(ROOT), sys.prefix, f"{Path.home()}{os.sep}"]
    for cell, result in zip(notebook.cells, ran.cells, strict=True):
        if cell.cell_type == "code":
            cell.outputs = list(filter(readable, result.outputs))
            cell.execution_count = result.execution_count
            for place in places:
                if json.dumps(place)[1:-1] in json.dumps(cell.outputs):
                    raise SystemExit(f"{path.name}: this cell shows a local path:\n{cell.source}")
    write_whole(path, (nbformat.writes(notebook) + "\n").encode())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m scripts.store_outputs", description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all of notebooks/")
    for each in parser.parse_args().notebooks or sorted(ROOT.glob("notebooks/*.ipynb")):
        print(each.name, flush=True)
        store(each)

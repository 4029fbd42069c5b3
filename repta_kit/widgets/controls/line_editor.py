"""The boxes in which a visitor edits the plant's own cost lines."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

import ipywidgets as ipw

from repta_kit.errors import InputError
from repta_kit.plant.extras import EXTRAS
from repta_kit.widgets.controls.rows import Row, box, button, html, reveal
from repta_kit.widgets.display import markup
from repta_kit.widgets.state.inputs import Inputs
from repta_kit.widgets.state.line_table import NAME, as_rows, as_text, rows_of

_TITLES = {
    NAME: "Name",
    "capital": "Once ({})",
    "yearly": "A year ({})",
    "per_t": "A tonne ({})",
    "years": "For years",
}


class LineEditor:
    """A few boxes for each line, and a name's box for the next."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self.lines: list[dict[str, Row]] = []
        self._list, self._problem = box(""), html()
        self.widget = box("lines", self._list, self._problem)

    def sync(self, problem: str) -> None:
        plant, refused = self._inputs.scenario.plant, self._inputs.refused.get(EXTRAS)
        rows = rows_of(plant.extras)
        with suppress(InputError):  # A link's may be no table at all.
            rows = as_rows(refused) if refused else rows
        while len(self.lines) <= len(rows):
            self._add_line()
        for at, (boxes, line) in enumerate(zip(self.lines, self._list.children, strict=True)):
            typed = rows[at] if at < len(rows) else {}
            for key, row in boxes.items():
                row.fill(typed.get(key, ""), {NAME: "add a line", "years": "all"}.get(key, ""))
                row.describe(_TITLES[key].format(plant.currency))
            reveal(line, at <= len(rows))
            line.children[0].children[1].disabled = not typed
            (line.remove_class if typed else line.add_class)("rk-blank")
        still = " The lines before this change are still in use." if refused else ""
        self._problem.value = markup.problem(problem + still)

    def _add_line(self) -> None:
        at = len(self.lines)
        boxes = {key: Row(f"line-{key}", "entry", self._edited) for key in _TITLES}
        remove = button("", "×", partial(self._edited, without=at))
        remove.tooltip = f"Remove line {at + 1}"
        name, *amounts = (row.widget for row in boxes.values())
        line: ipw.Box = box("own-line", box("beside", name, remove), box("boxes", *amounts))
        self.lines.append(boxes)
        self._list.children += (line,)

    def _edited(self, text: Any = None, without: int | None = None) -> None:
        with self._inputs.lock:
            rows = [
                {key: row.control.value.strip() for key, row in boxes.items()}
                for at, boxes in enumerate(self.lines)
                if at != without
            ]
            self._inputs.enter(EXTRAS, as_text(rows))

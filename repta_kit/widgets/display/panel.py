"""The three widgets that need JavaScript of their own: results, file picking, and the frame."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import pandas as pd
import traitlets

from repta_kit.report.answer import Answer
from repta_kit.widgets.display import markup

Items = list[dict[str, str]]


def _static(name: str) -> str:
    return (Path(__file__).with_name("static") / name).read_text(encoding="utf-8")


def items_of(content: Any) -> Items:
    """What a panel shows for a chart, an answer, a table, a sentence, a list, or several."""
    if content is None:
        return []
    if isinstance(content, tuple):
        return [item for part in content for item in items_of(part)]
    if isinstance(content, Answer):
        return [{"html": markup.answer(content)}]
    if isinstance(content, pd.DataFrame):
        return [{"html": markup.table(content)}]
    if isinstance(content, list):
        return [{"html": markup.bullets(map(str, content))}] if content else []
    if not hasattr(content, "to_dict"):
        return [{"html": markup.tag("p", "words", str(content))}]
    # Altair takes a second to import, which the controls need not wait for.
    from repta_kit.report import charts

    spec = charts.spec(content)
    datasets = spec.pop("datasets", {})
    text, data = json.dumps(spec), {}
    # Altair names data by its hash. With steady names, new data needs no new chart.
    for number, name in enumerate(sorted(datasets, key=text.find)):
        text, data[f"rows{number}"] = text.replace(name, f"rows{number}"), datasets[name]
    return [{"spec": text, "data": json.dumps(data, separators=(",", ":"))}]


class Panel(anywidget.AnyWidget):
    """Text, tables and charts, in a state: waiting, current, partial, estimate, stale or error."""

    _esm = _static("panel.js")
    items = traitlets.List([]).tag(sync=True)  # type: ignore[var-annotated]
    state = traitlets.Unicode("waiting").tag(sync=True)

    def __init__(self, on_days: Callable[[int, int], None] | None = None) -> None:
        super().__init__()
        self._on_days = on_days
        self.on_msg(self._heard)

    def show(self, state: str, items: Items | None = None) -> None:
        with self.hold_sync():
            self.state = state
            if items is not None:
                self.items = items

    def _heard(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        if "vega" in message:
            threading.Thread(target=self._send_vega, daemon=True).start()
        elif "days" in message and self._on_days is not None:
            self._on_days(*(max(int(day), 0) for day in message["days"]))

    def _send_vega(self) -> None:
        from repta_kit.report.charts.vega import bundle

        self.send({}, [bundle()])


def show(chart: Any) -> Panel:
    """A chart in the dashboards' theme, which draws in a notebook with no internet.

    Parameters
    ----------
    chart : altair.TopLevelMixin
        Any Altair chart, such as those of `repta_kit.charts`.

    Returns
    -------
    ipywidgets.DOMWidget
        It is drawn when a cell ends in it.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import show
    >>> widget = show(rk.charts.weather_map(rk.site("amarillo"), "wind"))
    """
    panel = Panel()
    panel.show("current", items_of(chart))
    return panel


class FilePicker(anywidget.AnyWidget):
    """A button and drop target. It refuses, in the browser, what is too large to send."""

    _esm = _static("picker.js")
    label = traitlets.Unicode().tag(sync=True)
    most_files = traitlets.Int(1).tag(sync=True)
    most_megabytes = traitlets.Int(1).tag(sync=True)

    def __init__(
        self,
        picked: Callable[[list[tuple[str, bytes]]], None],
        refused: Callable[[str], None],
        **traits: Any,
    ) -> None:
        super().__init__(**traits)
        self.on_msg(
            lambda _, message, buffers: (
                refused(str(message["refused"]))
                if "refused" in message
                else picked(list(zip(map(str, message["names"]), map(bytes, buffers), strict=True)))
            )
        )


class Frame(anywidget.AnyWidget):
    """The bar of links, the style sheet, the page's address, and the saving of downloads."""

    _esm = _static("frame.js")
    _css = _static("page.css") + _static("controls.css")
    pages = traitlets.Dict().tag(sync=True)
    page = traitlets.Unicode().tag(sync=True)
    served = traitlets.Bool().tag(sync=True)
    query = traitlets.Unicode().tag(sync=True)
    # Without the notebook's own controls, which the other pages do not have.
    shared_query = traitlets.Unicode().tag(sync=True)

    def save(self, name: str, content: bytes) -> None:
        """Have the browser save a file."""
        self.send({"name": name}, [content])

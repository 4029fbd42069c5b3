"""The three widgets that need JavaScript of their own: results, file picking, and the frame."""

from __future__ import annotations

import base64
import json
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import pandas as pd
import traitlets

from repta_kit.report.answer import Answer
from repta_kit.widgets import settings
from repta_kit.widgets.display import markup

Items = list[dict[str, str]]
_VEGA_LITE = "application/vnd.vegalite.v5+json"
"""JupyterLab draws this with no extension and no network."""
_NOTEBOOK_WIDTH = 720


def _static(name: str) -> str:
    return (Path(__file__).with_name("static") / name).read_text(encoding="utf-8")


def pieces_of(content: Any) -> list[Any]:
    """What a card returned, as answers, sentences, lists, tables of text and charts' specs."""
    if content is None:
        return []
    if isinstance(content, tuple):
        return [piece for part in content for piece in pieces_of(part)]
    if isinstance(content, _Shown):
        return content.pieces
    if isinstance(content, Answer):
        return [content]
    if isinstance(content, pd.DataFrame | pd.Series) or hasattr(content, "_display_funcs"):
        return [markup.as_text(content)]
    if isinstance(content, list):
        return [[*map(str, content)]] if content else []
    if not hasattr(content, "to_dict"):
        return [markup.cell_text(content)]
    # Altair takes a second to import, which the controls need not wait for.
    from repta_kit.report import charts

    return [charts.spec(content)]


def items_of(content: Any) -> Items:
    """What a panel shows for a chart, an answer, a table, a sentence, a list, or several."""
    return [*map(_item, pieces_of(content))]


def _item(piece: Any) -> dict[str, str]:
    if isinstance(piece, Answer):
        return {"html": markup.answer(piece)}
    if isinstance(piece, pd.DataFrame):
        return {"html": markup.table(piece)}
    if not isinstance(piece, dict):
        listed = isinstance(piece, list)
        return {"html": markup.bullets(piece) if listed else markup.tag("p", "words", piece)}
    spec = dict(piece)
    datasets = spec.pop("datasets", {})
    text, data = json.dumps(spec), {}
    # Altair names data by its hash. With steady names, new data needs no new chart.
    for number, name in enumerate(sorted(datasets, key=text.find)):
        text, data[f"rows{number}"] = text.replace(name, f"rows{number}"), datasets[name]
    return {"spec": text, "data": json.dumps(data, separators=(",", ":"))}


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


class _Shown(Panel):
    """A widget inside another. As a cell's output it is a chart that the notebook's file keeps."""

    def __init__(self, content: Any) -> None:
        super().__init__()
        self.pieces = pieces_of(content)
        self.show("current", [*map(_item, self.pieces)])

    def _repr_mimebundle_(self, **options: Any) -> Any:
        if settings.served() or [type(piece) for piece in self.pieces] != [dict]:
            return super()._repr_mimebundle_(**options)
        import vl_convert

        # Its dark text needs a light ground in any theme.
        spec = self.pieces[0] | {"background": "white", "padding": 10}
        spec |= {"width": _NOTEBOOK_WIDTH} if spec.get("width") == "container" else {}
        picture = base64.b64encode(vl_convert.vegalite_to_png(spec)).decode()
        return {_VEGA_LITE: spec, "image/png": picture, "text/plain": "<A chart>"}, {}


def show(chart: Any) -> Panel:
    """A chart in the dashboards' theme, which draws in a notebook with no internet.

    Parameters
    ----------
    chart : altair.TopLevelMixin
        Any Altair chart, such as those of `repta_kit.charts`.

    Returns
    -------
    ipywidgets.DOMWidget
        It is drawn when a cell ends in it, and the saved notebook keeps it as a picture.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import show
    >>> widget = show(rk.charts.weather_map(rk.site("amarillo"), "wind"))
    """
    return _Shown(chart)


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

    _esm = "".join(map(_static, ("access.js", "link.js", "frame.js")))
    _css = _static("page.css") + _static("controls.css")
    pages = traitlets.Dict().tag(sync=True)
    page = traitlets.Unicode().tag(sync=True)
    served = traitlets.Bool().tag(sync=True)
    query = traitlets.Unicode().tag(sync=True)
    # With the notebook's own controls under its name, since the other pages do not have them.
    shared_query = traitlets.Unicode().tag(sync=True)

    def save(self, name: str, content: bytes) -> None:
        """Have the browser save a file."""
        self.send({"name": name}, [content])

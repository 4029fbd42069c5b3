"""Results as HTML. All text is escaped here, so nothing a user wrote can become markup."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from html import escape, unescape
from numbers import Integral, Real
from typing import Any

import pandas as pd

from repta_kit.plant import PARAMETERS
from repta_kit.report import rounding
from repta_kit.report.answer import Answer
from repta_kit.report.colours import COLOURS
from repta_kit.report.parameter_words import parameter_name

_KEY = re.compile(rf"(?<![\w.])(?:{'|'.join(map(re.escape, PARAMETERS))})(?!\w)")


def in_words(message: str) -> str:
    """A message with each parameter's key replaced by the name that its control has."""
    return _KEY.sub(lambda key: f"“{parameter_name(key[0])}”", message)


def text(words: str) -> str:
    """Escaped text, with the paper's one subscript set as such."""
    return escape(words).replace("ΔT_AS", "ΔT<sub>AS</sub>")


def tag(name: str, css: str, words: str) -> str:
    """An element around some text, or nothing if there is no text."""
    return f'<{name} class="rk-{css}">{text(words)}</{name}>' if words else ""


def problem(message: str) -> str:
    return f'<div class="rk-problem" role="alert">{text(message)}</div>' if message else ""


def traceback(lines: str, *, unfolded: bool) -> str:
    start = f'<details class="rk-traceback"{" open" * unfolded}><summary>Traceback</summary>'
    return f"{start}<pre>{escape(lines)}</pre></details>" if lines else ""


def answer(said: Answer) -> str:
    figures = "".join(
        f'<div class="rk-figure"><dt>{text(figure.label)}</dt><dd>'
        f"{tag('span', 'value', figure.value)} {tag('span', 'unit', figure.unit)}"
        f"{tag('span', 'detail', figure.detail or ' ')}</dd></div>"
        for figure in said.figures
    )
    return (
        tag("p", "sentence", said.sentence)
        + (f'<dl class="rk-figures">{figures}</dl>' if figures else "")
        + bullets(said.points)
        + tag("p", "small", said.detail)
    )


def cell_text(value: Any) -> str:
    """A number to four figures or to its units, and anything else as it prints."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return (
            rounding.MISSING if value is None or value is pd.NA or value is pd.NaT else str(value)
        )
    if isinstance(value, Integral):  # It may be a year.
        return f"{value:,}" if abs(int(value)) > 9999 else str(value)
    number = float(value)
    if not math.isfinite(number):
        return rounding.MISSING
    return rounding.cost(number) if abs(number) >= 1000 else rounding.number(number, 4)


def as_text(content: Any) -> pd.DataFrame:
    """A DataFrame, a Series or a Styler as a table of text. Of a style, only formats are kept."""
    frame = content.data if hasattr(content, "_display_funcs") else content
    frame = frame.to_frame("" if frame.name is None else frame.name) if frame.ndim == 1 else frame
    own = {} if isinstance(content, pd.DataFrame | pd.Series) else dict(content._display_funcs)
    own = {at: f for at, f in own.items() if "_default_formatter" not in repr(f)}
    cells = [
        [
            unescape(str(own[row, at](value))) if (row, at) in own else cell_text(value)
            for at, value in enumerate(values)
        ]
        for row, values in enumerate(frame.astype(object).to_numpy())
    ]
    labels = (
        [" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in axis]
        for axis in frame.axes
    )
    found = pd.DataFrame(cells, *labels).rename_axis(frame.index.name)
    found.attrs = frame.attrs
    return found


def table(frame: pd.DataFrame) -> str:
    """A table of text. A row named after a part gets its colour; ``attrs["mark"]`` names rows."""
    names = [frame.index.name or "", *frame.columns]
    head = "".join(
        f'<th scope="col">{text(str(n))}</th>' if n != "" else "<td></td>" for n in names
    )
    rows, mark = [], frame.attrs.get("mark")
    marks = [*map(str, mark if isinstance(mark, list) else [mark])] * (mark is not None)
    for name, *cells in frame.itertuples():
        dot = f'<i style="background:{COLOURS[name]}"></i>' if name in COLOURS else ""
        marked = ' class="rk-marked"' if name in marks else ""
        values = "".join(f"<td>{text(str(cell))}</td>" for cell in cells)
        rows.append(f'<tr{marked}><th scope="row">{dot}{text(str(name))}</th>{values}</tr>')
    body = f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody>"
    return f'<div class="rk-table" tabindex="0"><table>{body}</table></div>'


def bullets(lines: Iterable[str]) -> str:
    items = "".join(f"<li>{text(in_words(line))}</li>" for line in lines)
    return f'<ul class="rk-notes">{items}</ul>' if items else ""

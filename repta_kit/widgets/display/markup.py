"""Results as HTML. All text is escaped here, so nothing a user wrote can become markup."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

import pandas as pd

from repta_kit.report.answer import Answer
from repta_kit.report.colours import COLOURS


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


def table(frame: pd.DataFrame) -> str:
    """A table of text. A row named after a part gets its colour; ``attrs["mark"]`` names a row."""
    names = [frame.index.name or "", *frame.columns]
    head = "".join(f'<th scope="col">{text(str(name))}</th>' for name in names)
    rows = []
    for name, *cells in frame.itertuples():
        dot = f'<i style="background:{COLOURS[name]}"></i>' if name in COLOURS else ""
        marked = ' class="rk-marked"' if name == frame.attrs.get("mark") else ""
        values = "".join(f"<td>{text(str(cell))}</td>" for cell in cells)
        rows.append(f'<tr{marked}><th scope="row">{dot}{text(str(name))}</th>{values}</tr>')
    body = f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody>"
    return f'<div class="rk-table" tabindex="0"><table>{body}</table></div>'


def bullets(lines: Iterable[str]) -> str:
    items = "".join(f"<li>{text(line)}</li>" for line in lines)
    return f'<ul class="rk-notes">{items}</ul>' if items else ""

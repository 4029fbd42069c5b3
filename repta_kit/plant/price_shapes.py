"""Bringing the shapes in which markets publish to one, with a row for each step."""

from __future__ import annotations

import html
import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.reading import cells, dates, layout
from repta_kit.weather.reading.candidates import numeric
from repta_kit.weather.reading.headings import Meaning, words
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import FileColumn, Table

_HOUR_HEADING = re.compile(
    r"(?:h|he|hr|hour|hora|ora|stunde)? ?(\d\d?|100)(?: ?[ab]| 00)?(?: \d\d?(?: 00)?)?"
)
_REPORT_LINES = 40


def text_of(sheet: Sheet) -> str:
    """A sheet's text. Some markets' xls files are web pages, and quarters may be named as H1Q1."""
    text = sheet.content.decode(errors="replace")
    if re.match(r'\s*(?:<\?xml|\[?\s*\{\s*")', text):
        raise InputError(f"{sheet.name} is XML or JSON. Download the prices as CSV or Excel.")
    if re.match(r"(?i)\s*<(?:!doctype|html|meta|table)", text):
        text = re.sub(r"(?i)</t[dh]> ?", "\t", " ".join(text.split()))
        text = html.unescape(re.sub(r"<[^<>]*>", "", re.sub(r"(?i)\t?</tr>", "\n", text)))
    return re.sub(r"H(\d\d?)Q([1-4])\b", lambda at: str(4 * int(at[1]) + int(at[2]) - 4), text)


def upright(sheet: Sheet, text: str) -> Sheet:
    """The sheet with this text. A day that runs along a row is turned into a column."""
    lines = [line for line in text.split("\n", 200)[:200] if line.strip(' \t,;"')]
    for delimiter in "\t;| ," if len(lines) < _REPORT_LINES else "":
        rows = [layout.split(line.strip("[] "), delimiter) for line in lines]
        if not any(sum(map(cells.is_number, row)) > 12 for row in rows):
            continue
        wide = [row for row in rows if sum(map(bool, row)) > 12]
        numbers = [cell for cell in wide[0] if cell]
        # A day's report has a row that numbers the steps, and one for each quantity.
        is_report = numbers == [str(n + 1) for n in range(len(numbers))] and not any(
            wide[0][0] or cells.is_number(row[0]) or _is_date(row[0]) for row in wide[1:]
        )
        if len(lines) >= 7 and not is_report:
            break
        days = {cell for row in rows if row not in wide for cell in row if _is_date(cell)}
        if is_report and len(days) == 1:
            wide = [["date", *[*days] * len(numbers)], ["period", *numbers], *wide[1:]]
        turned = "".join(";".join(row) + "\n" for row in zip_longest(*wide, fillvalue=""))
        return Sheet(sheet.name, "", turned.encode())
    return replace(sheet, content=text.encode())


def stacked(table: Table) -> Table:
    """A table of days by times of day, whichever runs across, as one with a row for each step."""
    hours = {c: m for c in table.columns if (m := _HOUR_HEADING.fullmatch(words(c.name)))}
    stamped = [column for column in table.columns if dates.looks_like_stamp(column.name)]
    days = [column for column in stamped if _is_date(column.name)]
    labels: list[object]
    if table.holding("time", "day") and len(stamped) - len(days) >= 48:
        across, part, labels = stamped, "time", [column.name for column in stamped]
    elif table.holding("time", "day") and len({int(m[1]) for m in hours.values()}) >= 24:
        across, part, labels = [*hours], "hour", [float(m[1]) for m in hours.values()]
    elif len(days) >= 7:
        across, part, labels = days, "time", [column.name for column in days]
    else:
        return table
    values = np.column_stack([cells.plain_numbers(table, column) for column in across])
    rows, places = np.nonzero(np.isfinite(values))
    if across is days:
        places, rows = np.nonzero(np.isfinite(values.T))
    numbers = numeric(table)
    others = [c for c in table.columns if c not in across and c not in numbers]
    heads = pd.Series(labels, dtype=object if part == "time" else float).iloc[places]
    table.columns = [
        *(replace(c, cells=c.cells.iloc[rows].reset_index(drop=True)) for c in others),
        FileColumn(part, heads.reset_index(drop=True), Meaning(part), len(others)),
        FileColumn("price", pd.Series(values[rows, places]), Meaning("unknown"), len(others) + 1),
    ]
    table.rows = table.rows[rows]
    return table


def _is_date(cell: str) -> bool:
    return dates.looks_like_stamp(cell) and not re.search(r"\d:\d\d", cell)

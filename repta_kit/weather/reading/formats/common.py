"""What the readers share: pvlib's frames as tables, and facts from the lines above a table."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.weather.reading.layout import split
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table, file_columns

NUMBER = r"([-+]?\d+(?:[.,]\d+)?)"
_SHORT_LABELS = {"lat": "latitude", "tz": "time zone", "timezone": "time zone"}
_SHORT_LABELS |= dict.fromkeys(("lon", "long", "lng"), "longitude")
# What pvlib's readers raise on a file that was edited after its download.
PVLIB_ERRORS = (ValueError, LookupError, TypeError, AttributeError, OverflowError, StopIteration)


def through_pvlib(sheet: Sheet, read: Callable[[Any], pd.DataFrame], row: bytes) -> Table | None:
    """The table that ``read`` makes of pvlib.iotools, or None if it fails.

    ``row`` matches the start of each line of data. pvlib stops without a word at a blank line,
    so its frame is trusted only if it has them all.
    """
    from pvlib import iotools

    starts = re.compile(row).match
    rows = np.array([n for n, line in enumerate(io.BytesIO(sheet.content), 1) if starts(line)])
    try:
        frame = read(iotools)
    except PVLIB_ERRORS:
        return None
    if len(frame) != len(rows) or not len(rows):
        return None
    above = sheet.opening.split("\n")[: rows[0] - 1]
    columns = file_columns([str(name) for name in frame.columns], frame)
    return Table(sheet, columns, rows, [split(line, ",") for line in above], ".")


def text_of(sheet: Sheet) -> io.TextIOWrapper:
    """The sheet as an open text file."""
    return io.TextIOWrapper(io.BytesIO(sheet.content), encoding="utf-8")


def number(text: str | None, low: float = -np.inf, high: float = np.inf) -> float | None:
    """The number that ``text`` is, if it lies between the bounds."""
    match = re.fullmatch(NUMBER, (text or "").strip())
    value = float(match[1].replace(",", ".")) if match else np.nan
    return value if low <= value <= high else None


def after(label: str, text: str, low: float = -np.inf, high: float = np.inf) -> float | None:
    """The number that follows a label, as in "Latitude (degrees): 47.6"."""
    match = re.search(rf"(?:{label})(?: ?\([^)\n]*\))*[\s\"':=,;]+{NUMBER}", text, re.I)
    return number(match[1], low, high) if match else None


def above(table: Table) -> str:
    """The lines above the table."""
    return "\n".join(" ".join(row) for row in table.preamble)


def labelled(rows: list[list[str]]) -> dict[str, str]:
    """A row of labels that holds the latitude, with the row of values under it."""
    for labels, values in pairwise(rows):
        names = (_SHORT_LABELS.get(label.lower(), label.lower()) for label in labels)
        facts = dict(zip(names, values, strict=False))
        if number(facts.get("latitude")) is not None and "longitude" in facts:
            return facts
    return {}


def locate(table: Table) -> None:
    """Set the site from labelled values, or else from the text above the table."""
    if facts := labelled(table.preamble):
        table.latitude = number(facts["latitude"], -90, 90)
        table.longitude = number(facts["longitude"], -180, 180)
        return
    text = above(table)
    # "35.2 S" has its sign in a letter, and is better asked for than misread.
    if not re.search(r"\d\s*°?\s*[SWO]\b|南纬|西经|\d\s*°\s*\d", text):
        table.latitude = after(r"\blat(?:itude?)?|breitengrad|纬度", text, -90, 90)
        table.longitude = after(r"\blon(?:gitude?)?|längengrad|经度", text, -180, 180)

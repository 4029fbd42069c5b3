"""Cells as numbers: decimal commas, thousands, percent signs and markers of missing values."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.conversion import Values
from repta_kit.weather.reading import units
from repta_kit.weather.reading.table import FileColumn, Table, counted

_BLANKS = {"", "-", "--", "—", "–", "?", "nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"([-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?) ?(\D.*)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (",.", ".,")
}
_MARKERS = np.array([99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999])
_TMY3_MARKER = -9900


@dataclass
class Numbers:
    """A column's values, with NaN for gaps. ``unit`` is one written in the cells themselves."""

    values: Values
    unit: str | None = None
    notes: list[str] = field(default_factory=list)


def is_blank(cell: str) -> bool:
    """Whether a cell says that it has no value."""
    return cell.lower() in _BLANKS


def is_number(cell: str) -> bool:
    """Whether a cell is a number, perhaps with its unit."""
    return _parts(cell) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove. "1,234" proves nothing."""
    proven = {mark for cell in set(cells) if (p := _parts(cell)) and (mark := _proven_mark(p[0]))}
    return proven.pop() if len(proven) == 1 else None


def plain_numbers(table: Table, column: FileColumn) -> Values:
    """A column's numbers as they stand, with NaN for anything else."""
    return _finite(_parsed(table, column).values)


def measurements(table: Table, column: FileColumn) -> Numbers:
    """A column's numbers, where markers such as -999 are gaps too."""
    numbers = _parsed(table, column)
    values = _finite(numbers.values)
    nines = np.isin(np.abs(values), _MARKERS) | (values == _TMY3_MARKER)
    # 999 can be a real kW or W/m², but then other values come near it.
    ordinary = np.nanmax(values[~nines], initial=0.0)
    # With no other value to go by, 999 hPa or 99 MW may be real. 999 m/s never is.
    steady = not ordinary and column.quantity not in ("ghi", "dni", "dhi", "plane", "speed")
    marked = nines & (
        (values < 0) | (values > (np.inf if steady and nines.mean() >= 0.5 else 1.5 * ordinary))
    )
    if marked.any():
        numbers.notes.append(
            f"{table.place(column)}: {values[marked][0]:g} marks a missing value, and counts as "
            f"a gap ({table.rows_at(marked)})."
        )
        values[marked] = np.nan
    return numbers


def _finite(values: Values) -> Values:
    """Infinity is no value, nor is 9.97e36, which NetCDF tools write for none."""
    values[np.abs(values) > 1e15] = np.nan
    return values


def _parts(cell: str) -> tuple[str, str | None] | None:
    """A cell's digits and unit, if it is a number."""
    if not cell.isascii():
        cell = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell)).replace("’", "'")
        cell = cell.replace("\u200b", "")
    cell = cell.strip(" \t'=\"")
    if cell.endswith((")", "-")):  # Accountants write -5 as (5) or 5-.
        cell = re.sub(r"^\((\d[\d.,]*)\)$|^(\d[\d.,]*)-$", r"-\1\2", cell)
    match = _NUMBER.fullmatch(cell)
    unit = units.named(match[2]) if match and match[2] else None
    if not match or (match[2] and not unit):
        return None
    digits = re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", match[1].strip())
    readable = any(not np.isnan(_float(digits, mark)) for mark in ".,")
    return (digits, unit) if readable and digits[-1] != "," else None


def _proven_mark(digits: str) -> str | None:
    last = max(",.", key=digits.rfind)
    if last not in digits or _GROUPED[last].fullmatch(digits):
        return None
    return last


def _float(digits: str, decimal: str) -> float:
    other = "," if decimal == "." else "."
    if _GROUPED[other].fullmatch(digits):
        digits = digits.replace(other, "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return np.nan


def _parsed(table: Table, column: FileColumn) -> Numbers:
    cells = column.cells
    if cells.dtype.kind in "iuf":
        return Numbers(cells.to_numpy(dtype=float, copy=True))
    codes, distinct = pd.factorize(cells.to_numpy(dtype=object))
    texts = {i: _parts(cell) for i, cell in enumerate(distinct) if isinstance(cell, str)}
    parts = {i: part for i, part in texts.items() if part}
    digits = [part[0] for part in parts.values()]
    decimal = decimal_mark(digits) or table.decimal or _likely_mark(digits)
    # The spare last place is where factorize sends empty cells.
    values = np.array(
        [*(c if type(c) in (int, float) else np.nan for c in distinct), np.nan], float
    )
    values[list(parts)] = [_float(text, decimal) for text in digits]
    numbers = Numbers(values[codes])
    stated = {part[1] for part in parts.values() if part[1]}
    bare = [
        i for i in np.flatnonzero(np.abs(values) > 0).tolist() if i not in parts or not parts[i][1]
    ]
    bare = [i for i in bare if abs(values[i]) not in _MARKERS]
    if len(stated) > 1 or (stated == {units.PERCENT} and bare):
        odd = bare or [i for i, part in parts.items() if part[1] == min(stated)]
        raise InputError(
            f"{table.place(column)} mixes units: see {table.rows_at(np.isin(codes, odd))}. "
            "Write every cell in the same unit."
        )
    numbers.unit = stated.pop() if stated else None
    mark = "," if decimal == "." else "."
    if any(_GROUPED[mark].fullmatch(text) for text in digits):
        numbers.notes.append(
            f"{table.place(column)}: {mark!r} separates thousands, so 1{mark}234 is 1234."
        )
    words = [i for i in texts if np.isnan(values[i]) and not is_blank(distinct[i].strip())]
    if words:
        at = np.isin(codes, words)
        numbers.notes.append(
            f"{table.place(column)}: {counted(at.sum(), 'cell')} of text, such as "
            f"{distinct[words[0]][:40]!r}, had no number to read ({table.rows_at(at)})."
        )
    return numbers


def _likely_mark(digits: list[str]) -> str:
    """The decimal mark, where every mark has three digits after it.

    987 beside 1,234 shows that the comma separates thousands.
    """
    mark, other = (",", ".") if any("," in text for text in digits) else (".", ",")
    return (
        other
        if any(len(text) == 3 and text.isdigit() and text != "999" for text in digits)
        else mark
    )

"""Finding the prices in a market's file: its sheets, its column and its rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.plant import price_clock, price_shapes, price_units
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading import cells, clock, layout
from repta_kit.weather.reading.candidates import numeric
from repta_kit.weather.reading.headings import words
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import FileColumn, Table, quoted


@dataclass
class Found:
    """A table, with the signs that were taken off its cells and the text that it came from."""

    table: Table
    signs: list[str]
    text: str


def price_column(sheets: list[Sheet], wanted: str | None, name: str) -> tuple[Found, FileColumn]:
    """The column that is meant. Sheets or files that follow one another in time are one table."""
    found = []
    for sheet in sheets:
        text, signs = price_units.without_signs(price_shapes.text_of(sheet))
        if table := layout.find_table(price_shapes.upright(sheet, text)):
            price_clock.mark(table)
            found.append(Found(price_shapes.stacked(table), signs, text))
    if not any(str(wanted).endswith(f" in {sheet.name}") for sheet in sheets):
        found = _joined(found, name)
    columns: dict[str, tuple[Found, FileColumn]] = {}
    for each in found:
        for column in numeric(each.table):
            taken = column.name in columns
            columns[f"{column.name} in {each.table.name}" if taken else column.name] = each, column
    return columns[_chosen(columns, wanted, name)]


def keep_rows(table: Table, kept: Any) -> None:
    """Drop all but these rows."""
    table.rows = table.rows[kept]
    for each in table.columns:
        each.cells = each.cells[kept].reset_index(drop=True)


def select(table: Table, prices: FileColumn, where: Mapping[str, Any]) -> None:
    """Keep the rows of one node or zone, and ask which if several share each time."""
    for heading, value in where.items():
        named = [c for c in table.columns if c.name == heading]
        named = named or [c for c in table.columns if words(c.name) == words(str(heading))]
        if len(named) != 1:
            headings = quoted([column.name for column in table.columns], 30)
            raise InputError(f"{table.name} has no column {heading!r}. It has {headings}.")
        labels = _labels(named[0])
        if not (kept := (labels.str.casefold() == str(value).strip().casefold()).to_numpy()).any():
            raise WeatherQuestion(which(table, named[0], f"has no {str(value)[:80]!r}"))
        keep_rows(table, kept)
    if not (times := clock.columns_for(table, prices)):
        return
    keys, asked = [_codes(column) for column in times], []
    rows, count = len(table.rows), _distinct(keys)
    if all(column.quantity in ("hour", "minute", "period") for column in times) and rows > 168:
        return  # With no dates, the hours of the day come round again.
    others = {c: _codes(c) for c in table.columns if c not in (*times, prices)}
    # A label takes each of its few values at every time, which a price or a load does not.
    others = {c: codes for c, codes in others.items() if (codes.max() + 1) * count <= 3 * rows}
    while others and count < 0.9 * rows:
        gains = {column: _distinct([*keys, codes]) for column, codes in others.items()}
        best = max(gains, key=lambda column: (gains[column], -len(column.name)))
        if gains[best] < 1.1 * count:
            break
        keys, count = [*keys, others.pop(best)], gains[best]
        asked.append(which(table, best, "gives each time several rows"))
    if asked:
        raise WeatherQuestion(*asked)


def labels_in(column: FileColumn) -> set[str]:
    """A column's distinct cells, as text."""
    return set(_labels(replace(column, cells=column.cells.drop_duplicates()))) - {""}


def _labels(column: FileColumn) -> pd.Series:
    return column.cells.fillna("").astype(str).str.strip().str.removesuffix(".0")


def _codes(column: FileColumn) -> Any:
    return pd.factorize(column.cells, use_na_sentinel=False)[0]


def _distinct(keys: Sequence[Any]) -> int:
    return len(pd.DataFrame(dict(enumerate(keys))).drop_duplicates())


def which(table: Table, column: FileColumn, why: str) -> Question:
    """The question of which of a column's labels is meant."""
    choices = sorted(labels_in(column))
    prompt = f"{table.place(column)} {why}. Which is meant: {quoted(choices, 30)}?"
    return Question("where", column.name, prompt, tuple(choices))


def _joined(found: list[Found], name: str) -> list[Found]:
    groups: dict[tuple[str, ...], list[Found]] = {}
    for each in found:
        groups.setdefault(tuple(column.name for column in each.table.columns), []).append(each)
    return [each for group in groups.values() for each in _as_one(group, name)]


def _as_one(group: list[Found], name: str) -> list[Found]:
    """Tables with the same headings as one, unless they are undated or two start alike."""
    tables = [each.table for each in group]
    starts = [clock.first_day(table) for table in tables] if tables[1:] else [None]
    if None in starts or len({*zip(starts, map(_first_labels, tables), strict=True)}) < len(starts):
        return group
    titles = [" ".join(cell for row in table.preamble for cell in row) for table in tables]
    if price_units.differ_in_currency(titles):
        raise InputError(f"{name}: the files or sheets are not all in one currency.")
    tables = [
        table for _, table in sorted(zip(starts, tables, strict=True), key=lambda p: p[0] or 0)
    ]
    columns = [
        replace(same[0], cells=pd.concat([column.cells for column in same], ignore_index=True))
        for same in zip(*(table.columns for table in tables), strict=True)
    ]
    rows, sheet = np.concatenate([table.rows for table in tables]), Sheet(name, "", b"")
    signs = sorted({sign for each in group for sign in each.signs})
    text = "".join(each.text[:4000].rpartition("\n")[0] + "\n" for each in group)
    return [Found(replace(tables[0], sheet=sheet, columns=columns, rows=rows), signs, text)]


def _first_labels(table: Table) -> tuple[str, ...]:
    """What tells the files of two nodes apart."""
    others = [*numeric(table), *table.holding(*clock.PARTS)]
    return tuple(str(c.cells.iloc[0]) for c in table.columns if c not in others)


def _chosen(found: dict[str, tuple[Found, FileColumn]], wanted: str | None, name: str) -> str:
    if wanted is not None:
        labels = [label for label in found if words(label) == words(str(wanted))]
        if wanted not in found and len(labels) != 1:
            raise InputError(f"{name} has no column {wanted!r}. It has {quoted([*found])}.")
        return wanted if wanted in found else labels[0]
    labels = [
        label
        for label, (_, column) in found.items()
        if price_units.speaks_of_price(column.name)
        or (column.quantity in ("unknown", "other", "output") and not column.meaning.unit)
    ]
    if not labels:
        others = f" Its numbers are headed {quoted([*found])}." * bool(found)
        raise InputError(f"{name} has no column of prices.{others}")
    # Whole numbers under a heading that says nothing may only count something, beside the prices.
    exact = [k for k, (f, c) in found.items() if np.nansum(cells.plain_numbers(f.table, c) % 1)]
    if not any(price_units.speaks_of_price(label) or label in exact for label in labels):
        labels = exact + labels
    if len(labels) > 1:
        labels.sort(key=lambda label: not price_units.speaks_of_price(label))
        prompt = f"{name} has several columns that could be the price: {quoted(labels)}. Which?"
        raise WeatherQuestion(Question("column", None, prompt, tuple(labels)))
    return labels[0]

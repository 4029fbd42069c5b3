"""Finding the prices in a market's file: its sheets, its clock, its column and its rows."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.plant import price_units
from repta_kit.weather.conversion import Values
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading import cells, clock, layout
from repta_kit.weather.reading.candidates import numeric
from repta_kit.weather.reading.headings import Meaning, meaning_of, words
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import FileColumn, Table, quoted

_OF_A_MARKET = re.compile(r"^(?:delivery|opr|operating|oper|trad(?:e|ing)|market|settlement) ")
_HOUR_HEADING = re.compile(
    r"(?:h|he|hr|hour|hora|ora|stunde)? ?(\d\d?)(?: ?[ab]| 00)?(?: \d\d?(?: 00)?)?"
)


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
        text, signs = price_units.without_signs(sheet.content.decode(errors="replace"))
        if table := layout.find_table(_upright(sheet, text)):
            _mark_clock(table)
            found.append(Found(_by_hour(table), signs, text))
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
            raise WeatherQuestion(_which(table, named[0], f"has no {str(value)[:80]!r}"))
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
        asked.append(_which(table, best, "gives each time several rows"))
    if asked:
        raise WeatherQuestion(*asked)


def heads_ends(heading: str) -> bool:
    """Whether a heading says that its times end their steps. One over spans names both ends."""
    ending = re.search(
        r"\b(?:end|ending|ende|he|until|to|bis|settlement ?date)\b|intervalend", words(heading)
    )
    return bool(ending) and not re.search(r"\b(?:from|von|start|begin\w*)\b", words(heading))


def counts_hours(numbers: Values) -> bool:
    """Whether these are the hours of a day."""
    return set(numbers[np.isfinite(numbers)]) in (set(range(24)), set(range(1, 25)))


def _labels(column: FileColumn) -> pd.Series:
    return column.cells.fillna("").astype(str).str.strip().str.removesuffix(".0")


def _codes(column: FileColumn) -> Any:
    return pd.factorize(column.cells, use_na_sentinel=False)[0]


def _distinct(keys: Sequence[Any]) -> int:
    return len(pd.DataFrame(dict(enumerate(keys))).drop_duplicates())


def _which(table: Table, column: FileColumn, why: str) -> Question:
    choices = sorted(set(_labels(column)) - {""})
    prompt = f"{table.place(column)} {why}. Which is meant: {quoted(choices, 30)}?"
    return Question("where", column.name, prompt, tuple(choices))


def _upright(sheet: Sheet, text: str) -> Sheet:
    """The sheet with this text. A day that runs along a row is turned into a column."""
    lines = [line for line in text.split("\n", 200)[:200] if line.strip(' \t,;"')]
    for delimiter in "\t;| ," if len(lines) < 7 else "":
        rows = [layout.split(line.strip("[] "), delimiter) for line in lines]
        if any(sum(map(cells.is_number, row)) > 12 for row in rows):
            wide = [row for row in rows if sum(map(bool, row)) > 12]
            turned = "".join(";".join(row) + "\n" for row in zip_longest(*wide, fillvalue=""))
            return Sheet(sheet.name, "", turned.encode())
    return replace(sheet, content=text.encode())


def _mark_clock(table: Table) -> None:
    """Mark the clock's columns. A market's headings have words of their own for them."""
    table.steps_may_change = True
    for column in table.columns:
        plain = meaning_of(_OF_A_MARKET.sub("", words(column.name)))
        if price_units.speaks_of_price(column.name) and column.quantity == "time":
            column.meaning = Meaning("unknown")  # "Real-time price"
        elif plain.quantity in ("hour", "period"):
            column.meaning = plain
    _mark_bare_date(table)
    clock.recognise(table)
    for column in numeric(table)[:-1]:
        hours = counts_hours(cells.plain_numbers(table, column))
        if hours and not price_units.speaks_of_price(column.name):
            column.meaning = Meaning("hour")
    if len(table.columns) == 1 and table.holding("counter"):  # Prices may rise by 1 an hour.
        table.columns[0].meaning = Meaning("unknown")
    stamps = [column for column in table.holding("time") if clock.has_times_of_day(column)]
    table.marks_ends = bool(stamps) and heads_ends(stamps[0].name)


def _mark_bare_date(table: Table) -> None:
    """With no headings, four leading whole numbers are the year, month, day and period."""
    parts = {"year": (1990, 2100), "month": (1, 12), "day": (1, 31), "period": (0, 300)}
    for column, (low, high) in zip(table.columns[:-1], parts.values(), strict=False):
        numbers = cells.plain_numbers(table, column)
        fits = (numbers % 1 == 0) & (numbers >= low) & (numbers <= high)
        if column.name != f"column {column.place + 1}" or not fits[np.isfinite(numbers)].all():
            return
    for column, part in zip(table.columns, parts if len(table.columns) > 4 else (), strict=False):
        column.meaning = Meaning(part)


def _by_hour(table: Table) -> Table:
    """A table with a row a day and a column an hour, as one with a row an hour."""
    hours = {c: m for c in table.columns if (m := _HOUR_HEADING.fullmatch(words(c.name)))}
    if len({int(match[1]) for match in hours.values()}) < 24 or not table.holding("time", "day"):
        return table
    values = np.column_stack([cells.plain_numbers(table, column) for column in hours]).ravel()
    numbers = np.tile([float(match[1]) for match in hours.values()], len(table.rows))
    rows, kept = np.arange(len(table.rows)).repeat(len(hours)), np.isfinite(values)
    others = [c for c in table.columns if c not in hours and c not in numeric(table)]
    table.columns = [
        *(replace(c, cells=c.cells.iloc[rows].reset_index(drop=True)) for c in others),
        FileColumn("hour", pd.Series(numbers), Meaning("hour"), len(others)),
        FileColumn("price", pd.Series(values), Meaning("unknown"), len(others) + 1),
    ]
    table.rows = table.rows[rows]
    keep_rows(table, kept)
    return table


def _joined(found: list[Found], name: str) -> list[Found]:
    groups: dict[tuple[str, ...], list[Found]] = {}
    for each in found:
        groups.setdefault(tuple(column.name for column in each.table.columns), []).append(each)
    return [each for group in groups.values() for each in _as_one(group, name)]


def _as_one(group: list[Found], name: str) -> list[Found]:
    """Tables with the same headings as one, unless they are undated or start on the same day."""
    tables = [each.table for each in group]
    starts = [clock.first_day(table) for table in tables] if tables[1:] else [None]
    if None in starts or len(set(starts)) < len(starts):
        return group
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

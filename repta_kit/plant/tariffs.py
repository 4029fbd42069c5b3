"""`read_prices`: a tariff file as people save it, through the reader of weather tables."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.parts import PARTS
from repta_kit.parts.parameters import declared
from repta_kit.plant import price_units
from repta_kit.plant.forms import tidy
from repta_kit.weather import years as calendar
from repta_kit.weather.conversion import Values
from repta_kit.weather.questions import WeatherQuestion
from repta_kit.weather.reading import cells, clock, dates, layout
from repta_kit.weather.reading.candidates import numeric
from repta_kit.weather.reading.dates import DAY
from repta_kit.weather.reading.headings import Meaning, words
from repta_kit.weather.reading.hourly import to_hours
from repta_kit.weather.reading.options import checked
from repta_kit.weather.reading.sheets import Sheet, Source, name_of, sheets_of
from repta_kit.weather.reading.table import FileColumn, Table, counted, quoted
from repta_kit.weather.reading.timeline import timeline_of

PRICE_KEYS = {
    parameter.key: parameter
    for name, part in PARTS.items()
    for parameter in declared(part, f"{name}.")
    if parameter.form == "prices"
}
_FILE = re.compile(r"(.+?\.[A-Za-z]{2,7})(?:#(.+))?")
_LENGTHS = "Give 24 for the hours of a day, or one for each hour of the weather."


class SeveralColumnsError(InputError):
    """Any of ``columns`` could be the price."""

    columns: tuple[str, ...] = ()


def read_prices(
    source: Source | bytes, key: str, column: str | None = None, *, currency: str | None = None
) -> tuple[float, ...]:
    """Read a day's or a year's prices from a CSV, text or Excel file.

    Shorter steps are averaged over each hour, summer time is undone, and 29 February is dropped.
    Prices that the file says are per MWh, per tonne or in cents are converted. No gap is filled.

    Parameters
    ----------
    source : path, bytes or open file
        A column or a row of prices, with or without headings, hours or dates.
    key : str
        The price that they are for, such as ``"grid.import_price_per_kwh"``.
    column : str, optional
        The heading to read, where several could be the price.
    currency : str, optional
        The plant's currency. A file that states another is refused.

    Returns
    -------
    tuple of float
        In the key's unit: 24 prices from midnight, or one for each hour in order of time.

    Raises
    ------
    InputError
        If there are gaps, too few prices, or doubt about the column or the unit.

    Examples
    --------
    >>> import repta_kit as rk
    >>> file = "Hour;Price (RMB/MWh)\\n" + "".join(f"{h};{300 + h},5\\n" for h in range(1, 25))
    >>> key = "grid.import_price_per_kwh"
    >>> plant = rk.Plant().replace({key: rk.read_prices(file.encode(), key)})
    >>> plant.grid.import_price_per_kwh[:2]
    (0.3015, 0.3025)
    """
    if not isinstance(key, str) or key not in PRICE_KEYS:
        raise InputError(f"{key!r} takes no file of prices. These do: {', '.join(PRICE_KEYS)}.")
    file = io.BytesIO(source) if isinstance(source, bytes | bytearray | memoryview) else source
    try:
        if not isinstance(file, str | os.PathLike) and not hasattr(file, "read"):
            raise InputError(f"Give a path, bytes or an open file, not a {type(file).__name__}.")
        prices = _read(file, key, column, currency or "")
    except WeatherQuestion as asked:  # Its answer would be a keyword of read_weather.
        raise InputError(f"{key}: {asked.questions[0].prompt} Keep only that one.") from None
    except InputError as error:
        causes = (cause.replace("not weather", "not a table") for cause in error.problems)
        error.args = error.problems = tuple(f"{key}: {cause}" for cause in causes)
        raise
    return tuple(tidy(PRICE_KEYS[key], prices))


def file_named(key: str, value: object) -> tuple[Path, str | None] | None:
    """The file and column, if a price is given as ``tariff.csv`` or ``tariff.csv#Heading``."""
    named = _FILE.fullmatch(value.strip()) if key in PRICE_KEYS and isinstance(value, str) else None
    if not named:
        return None
    path = Path(named[1])
    return path.expanduser() if path.parts[0] == "~" else path, named[2]


def with_files_read(
    values: Mapping[str, Any], folder: Path | None, currency: str
) -> dict[str, Any]:
    """The values, with the prices of each file that they name. With no folder, none is opened."""
    read, problems = dict(values), list[str]()
    for key, value in values.items():
        if not (named := file_named(key, value)):
            continue
        if folder is None:
            problems.append(
                f"{key} names the file {value[:80]!r}, but an uploaded or open plant file has no "
                "folder to find it in. Load the plant file by its path, or save the plant again: "
                "a saved plant holds the numbers."
            )
            continue
        path = folder / named[0]
        try:
            read[key] = read_prices(path, key, named[1], currency=currency)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return read


def _read(source: Source, key: str, wanted: str | None, currency: str) -> list[float]:
    name = name_of(source, "the file")
    found: dict[str, tuple[Table, FileColumn, str, str]] = {}
    for sheet in sheets_of(source, name):
        text, signs = price_units.without_signs(sheet.content.decode(errors="replace"))
        if table := layout.find_table(_upright(sheet, text)):
            for column in _numbers(table):
                label = f"{column.name} in {sheet.name}" if column.name in found else column.name
                found[label] = table, column, signs, text
    table, column, signs, text = found[_chosen({k: v[1] for k, v in found.items()}, wanted, name)]
    values = cells.plain_numbers(table, column)
    values[np.isin(values, (-999, -9999, 9999, 99999))] = np.nan  # Marks of a missing value.
    known = values[np.isfinite(values)]
    if len(table.columns) == 1 and "," in text and _counts_hours(np.floor(known[:24])):
        raise InputError(
            f"{name} may hold hours and prices, or prices with decimal commas. Add headings, such "
            "as hour,price."
        )
    for other in numeric(table):  # Another column's unit says nothing of this one.
        if other is not column:
            text = text.replace(other.name, "", 1)
    try:
        typical = float(np.median(np.abs(known))) if len(known) else 0
        values /= price_units.divisor(key, column.name, signs, text, typical, currency)
    except InputError as error:
        raise InputError(f"{table.place(column)} {error}") from None
    times = clock.columns_for(table, column)
    hours = _hours if clock.read(table, times) or _is_long(values, table, times) else _day
    return [float(f"{price:.12g}") for price in hours(table, column, times, values)]


def _upright(sheet: Sheet, text: str) -> Sheet:
    """The sheet with this text. A day that runs along a row is turned into a column."""
    lines = [line for line in text.split("\n", 200)[:200] if line.strip(' \t,;"')]
    for delimiter in "\t;| ," if len(lines) < 12 else "":
        rows = [layout.split(line.strip("[] "), delimiter) for line in lines]
        if any(sum(map(cells.is_number, row)) > 12 for row in rows):
            wide = [row for row in rows if sum(map(bool, row)) > 12]
            turned = "".join(";".join(row) + "\n" for row in zip_longest(*wide, fillvalue=""))
            return Sheet(sheet.name, "", turned.encode())
    return replace(sheet, content=text.encode())


def _numbers(table: Table) -> list[FileColumn]:
    """Mark the clock's columns, and give the other columns of numbers."""
    for column in table.holding("time"):
        if price_units.speaks_of_price(column.name):  # "Real-time price"
            column.meaning = Meaning("unknown")
    clock.recognise(table)
    for column in numeric(table)[:-1]:
        hours = _counts_hours(cells.plain_numbers(table, column))
        if hours and not price_units.speaks_of_price(column.name):
            column.meaning = Meaning("hour")
    if len(table.columns) == 1 and table.holding("counter"):  # Prices may rise by 1 an hour.
        table.columns[0].meaning = Meaning("unknown")
    return numeric(table)


def _counts_hours(numbers: Values) -> bool:
    return set(numbers[np.isfinite(numbers)]) in (set(range(24)), set(range(1, 25)))


def _chosen(columns: dict[str, FileColumn], wanted: str | None, name: str) -> str:
    if wanted is not None:
        labels = [label for label in columns if words(label) == words(str(wanted))]
        if wanted not in columns and len(labels) != 1:
            raise InputError(f"{name} has no column {wanted!r}. It has {quoted([*columns])}.")
        return wanted if wanted in columns else labels[0]
    labels = [
        label
        for label, column in columns.items()
        if price_units.speaks_of_price(column.name)
        or (column.quantity in ("unknown", "other", "output") and not column.meaning.unit)
    ]
    if not labels:
        others = f" Its numbers are headed {quoted([*columns])}." * bool(columns)
        raise InputError(f"{name} has no column of prices.{others}")
    if len(labels) > 1:
        error = SeveralColumnsError(
            f"{name} has several columns that could be the price: {quoted(labels)}. Name one: as "
            f'column=, or in a plant file or --set as "{name}#{labels[0][:80]}".'
        )
        error.columns = tuple(labels)
        raise error
    return labels[0]


def _is_long(values: Values, table: Table, times: list[FileColumn]) -> bool:
    """Whether rows with no dates are more than one day, which 288 steps of 5 minutes are not."""
    count = np.isfinite(values).sum()
    stamped = (
        dates.parse(column.cells).minutes for column in times if column.cells.dtype.kind == "O"
    )
    return count >= calendar.HOURS_PER_WEEK and not any(
        len(set(minutes[np.isfinite(minutes)])) == count for minutes in stamped
    )


def _day(table: Table, column: FileColumn, times: list[FileColumn], values: Values) -> Values:
    """The 24 hours from midnight."""
    minutes, label = _minutes(table, column, times)
    filled = np.isfinite(values)
    if minutes is not None:
        rows = np.isfinite(minutes)
    elif filled.sum() == 24:
        rows = filled
    else:
        rows = np.ones(len(values), dtype=bool)
    if (rows & ~filled).any():
        raise InputError(
            f"{table.place(column)} has gaps: there is no price in {table.rows_at(rows & ~filled)}."
        )
    values, count = values[rows], int(rows.sum())
    if count != 24 and (minutes is None or count not in (48, 96, 144, 288)):
        hint = " Shorter steps need a column of times." * (count in (48, 96))
        if minutes is not None and count == 23 and np.ptp(minutes[rows]) == 23 * 60:
            before = np.sort(minutes[rows])[np.diff(np.sort(minutes[rows])).argmax()]
            hint = f" There is a gap after hour {before / 60:g}."
        raise InputError(f"{table.place(column)} has {counted(count, 'price')}. {_LENGTHS}{hint}")
    if minutes is None:
        return values
    minutes, step = minutes[rows], DAY // count
    if set(minutes / 60) in (set(range(count)), set(range(1, count + 1))):
        minutes = minutes / 60 * step  # They are numbered steps.
    ends = minutes.max() == DAY or re.search(r"\b(end|ending|ende|he|until|to|bis)\b", words(label))
    slots = np.round(minutes / step - bool(ends)) % count
    if len(set(slots)) < count or np.ptp(minutes) > DAY:
        raise InputError(
            f"{table.name}, column {label!r} must give each time of one day once, but it has gaps "
            "or repeats."
        )
    return values[np.argsort(slots)].reshape(24, -1).mean(axis=1)


def _minutes(
    table: Table, prices: FileColumn, times: list[FileColumn]
) -> tuple[Values | None, str]:
    """Each row's time of day, from "06:00", 6, "6-7" or "H6", and the heading over it."""
    labels = [c for c in table.columns if c not in (*times, *numeric(table), prices)]
    parts = {column.quantity: column for column in reversed(times)}
    for column in sorted([*times, *labels], key=lambda c: c.quantity not in ("time", "hour")):
        minutes = dates.parse(column.cells).minutes
        numbers = cells.plain_numbers(table, column)
        if np.isnan(minutes).all() and np.isnan(numbers).all():
            digits = column.cells.astype(str).str.extract(r"^\D{0,8}(\d\d?)(?!\d)")[0]
            numbers = digits.astype(float).to_numpy()
        if np.isnan(minutes).all():
            most = np.nanmax(numbers, initial=0)
            # Excel keeps a time as a share of the day, and some write 06:30 as 630.
            minutes = numbers // 100 * 60 + numbers % 100 if most >= 2300 else numbers * 60
            minutes = np.round(minutes * (24 if most <= 1 else 1))
            if column.quantity == "hour" and "minute" in parts:
                minutes += cells.plain_numbers(table, parts["minute"])
        if len(set(minutes[np.isfinite(minutes)])) > (12 if column in labels else 1):
            return minutes, column.name
    return None, ""


def _hours(table: Table, column: FileColumn, times: list[FileColumn], values: Values) -> Values:
    """One price for each hour of the model's calendar, or for a dated day's hours from midnight."""
    dated = clock.read(table, times)
    if dated and np.isnan(values[1:-1]).any():
        # An empty price may stand for the hour that summer time skips. Real gaps show below.
        kept = np.isfinite(values) | ~np.isfinite(dated.minutes)
        kept[[np.nanargmin(dated.minutes), np.nanargmax(dated.minutes)]] = True
        table.rows, values = table.rows[kept], values[kept]
        for each in table.columns:
            each.cells = each.cells[kept].reset_index(drop=True)
        dated = clock.read(table, times)
    try:
        line = timeline_of(table, tuple(times), None, False, 0)
    except WeatherQuestion:
        line = timeline_of(table, tuple(times), None, False, 60)
    if line.step > 60:
        raise InputError(f"{table.name} has steps of {line.step} minutes. {_LENGTHS}")
    hourly = to_hours(values[line.rows], table, column, line, checked(two_files=False), [])
    prices = pd.Series(hourly.values, dates.index_of(hourly.hours * 60))
    if dated:
        # When summer time ends an hour comes twice, and a file may give its price once.
        ahead = dated.minutes[line.rows] - line.minutes
        twice = (np.diff(ahead) == -60) & (np.diff(line.minutes) == 60 + line.step)
        again = prices.index.isin(dates.index_of((line.minutes[:-1][twice] // 60 + 1) * 60))
        prices = prices.where(~again, prices.shift())
    if len(prices) != 24 and not calendar.counts_years_in_hours(prices.index):
        prices = prices[~calendar.is_leap_day(prices.index)]
    if prices.hasnans:
        first = prices.index[prices.isna()][0]
        when = f"at {first:%Y-%m-%d %H:%M}" if dated else f"in hour {prices.index.get_loc(first)}"
        raise InputError(
            f"{table.place(column)} has gaps: there is no price for "
            f"{counted(int(prices.isna().sum()), 'hour')}, the first {when}."
        )
    if len(prices) == 24:
        return np.roll(prices.to_numpy(), prices.index[0].hour)
    years, spare = divmod(len(prices), calendar.HOURS_PER_YEAR)
    if len(prices) < calendar.HOURS_PER_WEEK or (years and spare and not dated):
        raise InputError(f"{table.place(column)} has {counted(len(prices), 'price')}. {_LENGTHS}")
    if dated and years:
        prices = prices.iloc[calendar.whole_years(calendar.hour_numbers(prices.index))[0]]
        if f"{prices.index[0]:%m-%d}" not in ("12-31", "01-01"):
            raise InputError(
                f"{table.name} starts on {prices.index[0]:%Y-%m-%d}, and its first price would go "
                "with the weather's first hour. Give calendar years or, if the weather starts on "
                "that day too, take the dates out of the file."
            )
    return np.asarray(prices)

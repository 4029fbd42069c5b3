"""From a column of prices to a day's 24, or to one for each hour with its date and its clock."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.parts.hourly import HourlyValues
from repta_kit.plant import price_periods
from repta_kit.plant.price_clock import columns_for, heads_ends
from repta_kit.plant.price_tables import keep_rows
from repta_kit.weather import years as calendar
from repta_kit.weather.conversion import Values
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading import cells, clock, dates, zones
from repta_kit.weather.reading.candidates import numeric
from repta_kit.weather.reading.dates import DAY
from repta_kit.weather.reading.hourly import to_hours
from repta_kit.weather.reading.options import checked
from repta_kit.weather.reading.table import FileColumn, Table, counted
from repta_kit.weather.reading.timeline import timeline_of

YEAR = "year"
"""In ``where``, it picks a calendar year."""
_LENGTHS = "Give 24 for the hours of a day, or one for each hour of the weather."


def hourly(table: Table, column: FileColumn, values: Values, year: object) -> HourlyValues:
    """``values`` are the column's, in the key's unit. ``year`` is the one to keep, if any."""
    times, local = columns_for(table, column)
    if (day := price_periods.day_of(table, column, values)) is None:
        if (dated := clock.read(table, times)) or _is_long(values, table, times):
            if dated and np.isnan(values).any():
                keep_rows(table, kept := _priced_rows(dated.minutes, values))
                values = values[kept]
            return _hours(table, column, times, values, year, local)
        day = _day(table, column, times, values)
    zone = zones.stated_in(" ".join(each.name for each in times))
    # A day with no date has no season, so a zone's standard time holds.
    return HourlyValues(_plain(day), None, None if zone is None else zones.standard_offset(zone, 0))


def _plain(values: Values) -> list[float]:
    return [float(f"{price:.12g}") for price in values]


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
    ends = minutes.max() == DAY or heads_ends(label)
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


def _priced_rows(minutes: Values, values: Values) -> Any:
    """The rows to keep. An empty price may stand for the hour that summer time skips.

    Real gaps show later. More than a day with no price at either end is only outside the series,
    as the rest of the year is in a download of the year so far.
    """
    kept = np.isfinite(values) | ~np.isfinite(minutes)
    priced = minutes[np.isfinite(values + minutes)]
    for end in np.nanargmin(minutes), np.nanargmax(minutes):
        kept[end] |= np.abs(priced - minutes[end]).min(initial=2 * DAY) < DAY or not len(priced)
    return kept


def _hours(
    table: Table,
    column: FileColumn,
    times: list[FileColumn],
    values: Values,
    year: object,
    local: int | None,
) -> HourlyValues:
    """One price for each hour of the model's calendar, or for a dated day's hours from midnight.

    Times in UTC are put on a clock that is ``local`` minutes ahead, if that is given.
    """
    dated = clock.read(table, times)
    try:
        line = timeline_of(table, tuple(times), None, False, 0)
    except WeatherQuestion:
        line = timeline_of(table, tuple(times), None, False, 60)
    if local is not None:
        line.start, line.offset = line.start + local, local / 60
    if line.step > 60:
        raise InputError(f"{table.name} has steps of {line.step} minutes. {_LENGTHS}")
    try:
        hours = to_hours(values[line.rows], table, column, line, checked(two_files=False), [])
    except WeatherQuestion as asked:  # Its answer would be a keyword of read_weather.
        raise InputError(f"{asked.questions[0].prompt} Keep only that one.") from None
    prices = pd.Series(hours.values, dates.index_of(hours.hours * 60))
    if dated:
        # When summer time ends an hour comes twice, and a file may give its price once.
        ahead = dated.minutes[line.rows] - line.minutes
        twice = (np.diff(ahead) <= -60 + line.step % 60) & (np.diff(line.minutes) == 60 + line.step)
        again = prices.index.isin(dates.index_of((line.minutes[:-1][twice] // 60 + 1) * 60))
        prices = prices.where(~again, prices.shift())
    keeps_leap_day = year is None and calendar.counts_years_in_hours(prices.index)
    if len(prices) != 24 and not keeps_leap_day:
        prices = prices[~calendar.is_leap_day(prices.index)]
    if year is not None and not len(prices := prices[prices.index.year.astype(str) == str(year)]):
        raise InputError(f"{table.name} has no prices in {year!r}.")
    years, spare = divmod(len(prices), calendar.HOURS_PER_YEAR)
    if dated and years:
        prices = prices.iloc[calendar.whole_years(calendar.hour_numbers(prices.index))[0]]
    if prices.hasnans:
        first = prices.index[prices.isna()][0]
        when = f"at {first:%Y-%m-%d %H:%M}" if dated else f"in hour {prices.index.get_loc(first)}"
        problem = (
            f"{table.place(column)} has gaps: there is no price for "
            f"{counted(int(prices.isna().sum()), 'hour')}, the first {when}."
        )
        counts = prices.groupby(prices.index.year).count()
        if dated and (
            whole := counts.index[counts == calendar.HOURS_PER_YEAR].astype(str).tolist()
        ):
            prompt = f"{problem} Which whole year is meant?"
            raise WeatherQuestion(Question("where", YEAR, prompt, tuple(whole[::-1])))
        raise InputError(problem)
    if len(prices) == 24:
        return HourlyValues(
            _plain(np.roll(prices.to_numpy(), prices.index[0].hour)), None, line.offset
        )
    if len(prices) < calendar.HOURS_PER_WEEK or (years and spare and not dated):
        raise InputError(f"{table.place(column)} has {counted(len(prices), 'price')}. {_LENGTHS}")
    start = int(calendar.hour_numbers(prices.index[:1])[0]) if dated else None
    if start is not None and not line.dated:
        start = calendar.NOMINAL_YEAR * calendar.HOURS_PER_YEAR + start % calendar.HOURS_PER_YEAR
    found = HourlyValues(_plain(prices.to_numpy()), start, line.offset)
    found.keeps_leap_day = keeps_leap_day
    return found

"""Which of a market's columns tell the time of delivery, and in which zone."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from repta_kit.plant import price_units
from repta_kit.weather.conversion import Values
from repta_kit.weather.reading import cells, clock, dates, zones
from repta_kit.weather.reading.candidates import numeric
from repta_kit.weather.reading.dates import DAY
from repta_kit.weather.reading.headings import Meaning, meaning_of, words
from repta_kit.weather.reading.table import FileColumn, Table

_OF_A_MARKET = re.compile(r"^(?:delivery|opr|operating|oper|trad(?:e|ing)|market|settlement) ")
_OF_THE_RECORD = re.compile(r"updat|publi|changed|creat|modif|auction|export")
_STEPS_IN_A_DAY = 24, 25, 48, 50, 96, 100


def mark(table: Table) -> None:
    """Mark the clock's columns. A market's headings have words of their own for them."""
    table.steps_may_change = True
    for column in table.columns:
        plain = meaning_of(_OF_A_MARKET.sub("", words(column.name)))
        priced = price_units.speaks_of_price(column.name) or "real time" in words(column.name)
        if priced and column.quantity == "time":
            column.meaning = Meaning("unknown")
        elif plain.quantity in ("hour", "period"):
            column.meaning = plain
        if words(column.name) == "opr hr":  # CAISO's hour 25 is the second hour 2.
            column.cells = column.cells.mask(column.cells == 25, 2)
    _mark_bare_date(table)
    clock.recognise(table)
    for column in numeric(table)[:-1]:
        numbers = cells.plain_numbers(table, column)
        if price_units.speaks_of_price(column.name):
            continue
        if counts_hours(numbers):
            column.meaning = Meaning("hour")
        elif table.holding("time", "day") and counts_steps(numbers):
            column.meaning = Meaning("period")


def columns_for(table: Table, prices: FileColumn) -> tuple[list[FileColumn], int | None]:
    """The columns to read the time from, and any minutes by which the market is ahead of UTC.

    Of several whole stamps, one with a zone is read, since it has no doubtful hour when the clocks
    change. If the file leads with local time, the result stays on that clock.
    """
    times, ahead = clock.columns_for(table, prices), None
    whole = [c for c in times if len(times) > 1 and _is_whole_stamp(table, c)]
    if whole := sorted(whole, key=lambda column: heads_ends(column.name)):
        first = min(whole, key=lambda column: column.place)
        best = next(filter(_has_zone, whole), whole[0])
        if not _has_zone(first) and zones.in_heading(best.name) == 0:
            ahead = _minutes_ahead(table, first, best)
        times = [best]
    stamps = [c for c in times if c.quantity == "time" and clock.has_times_of_day(c)]
    table.marks_ends = bool(stamps) and heads_ends(stamps[0].name)
    if not any(map(_has_zone, stamps)):
        _take_zone_from_a_column(table, stamps)
    return times, ahead


def heads_ends(heading: str) -> bool:
    """Whether a heading says that its times end their steps. One over spans names both ends."""
    ending = re.search(
        r"\b(?:end|ending|ende|he|until|to|bis|settlement ?date)\b|intervalend", words(heading)
    )
    return bool(ending) and not re.search(r"\b(?:from|von|start|begin\w*)\b", words(heading))


def counts_hours(numbers: Values) -> bool:
    """Whether these are the hours of a day."""
    return set(numbers[np.isfinite(numbers)]) in (set(range(24)), set(range(1, 25)))


def counts_steps(numbers: Values) -> bool:
    """Whether these number a day's steps from 1. The day may be one on which clocks go back."""
    known = set(numbers[np.isfinite(numbers)])
    return len(known) in _STEPS_IN_A_DAY and known == set(range(1, len(known) + 1))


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


def _is_whole_stamp(table: Table, column: FileColumn) -> bool:
    """Whether a column gives both the date and the time of day of delivery."""
    if column.quantity != "time" or _OF_THE_RECORD.search(words(column.name)):
        return False
    sample = column.cells.dropna().drop_duplicates().iloc[:50]
    if sample.dtype.kind == "O" and not any(dates.looks_like_stamp(str(c)) for c in sample):
        return False
    stamps = clock.stamps_of(table, replace(column, cells=sample))
    if stamps is None:
        return False
    return len(set(stamps.minutes[np.isfinite(stamps.days + stamps.minutes)])) > 12


def _has_zone(column: FileColumn) -> bool:
    sample = column.cells.dropna().iloc[:1]
    return zones.in_heading(column.name) is not None or (
        sample.dtype.kind == "O" and dates.parse(sample).offsets is not None
    )


def _minutes_ahead(table: Table, local: FileColumn, utc: FileColumn) -> int | None:
    """How far one column's standard time is ahead of another's."""
    here, there = clock.stamps_of(table, local), clock.stamps_of(table, utc)
    if here is None or there is None:
        return None
    apart = (here.days - there.days) * DAY + here.minutes - there.minutes
    # One may give the start of a short step, and the other its end.
    grain = 15 if heads_ends(local.name) == heads_ends(utc.name) else 60
    ahead = np.round(apart[np.abs(apart) <= 14 * 60] / grain) * grain
    return int(ahead.min()) if len(ahead) else None


def _take_zone_from_a_column(table: Table, stamps: list[FileColumn]) -> None:
    """A column may name one zone in every row, or each row's own, as EST or EDT."""
    for column in table.columns:
        if re.fullmatch(r"time ?zone|tz|zeitzone", words(column.name)):
            names = {str(name).strip() for name in column.cells.dropna().unique()}
            if len(names) == 1:
                table.zone = zones.stated_in(*names)
            elif stamps and names <= dates.ZONE_HOURS.keys():
                stamps[0].cells = stamps[0].cells.astype(str) + " " + column.cells.str.strip()

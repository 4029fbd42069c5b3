"""Which columns tell the time, and the time of each row as the file gives it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.conversion import Values
from repta_kit.weather.reading import cells, dates, zones
from repta_kit.weather.reading.cell_frame import TOTAL
from repta_kit.weather.reading.dates import DAY, Stamps
from repta_kit.weather.reading.headings import Meaning
from repta_kit.weather.reading.table import FileColumn, Table, quoted
from repta_kit.weather.years import NOMINAL_YEAR

PARTS = ("time", "year", "month", "day", "hour", "minute", "period", "counter")
_EXCEL_DAYS_TO_1970 = 25569


@dataclass
class Clock:
    """Minutes since 1970 on the file's own clock, with NaN for a row that has no time."""

    minutes: Values
    columns: list[FileColumn]
    offsets: Values | None = None
    has_year: bool = True
    marks_ends: bool = False  # The stamps run to 24:00, so each is the end of its step.
    notes: list[str] = field(default_factory=list)


def recognise(table: Table) -> None:
    """Mark the columns whose cells tell the time, whatever their headings say."""
    for place, column in enumerate(table.columns):
        if column.cells.dtype.kind == "M" or _holds_stamps(column):
            column.meaning = Meaning("time")
        elif column.quantity == "counter" or (column.quantity == "unknown" and place == 0):
            column.meaning = _numbered(cells.plain_numbers(table, column)) or Meaning(
                "unknown", column.meaning.unit
            )
        elif column.quantity in PARTS and len(column.name) == 1 and column.name.isascii():
            # Zones A to Z are not days, hours and months.
            if np.nanmax(cells.plain_numbers(table, column) % 1, initial=0) > 0:
                column.meaning = Meaning("unknown")
        elif place and _holds_am_and_pm(column):
            before = table.columns[place - 1]
            before.cells = before.cells.astype(str) + " " + column.cells
            before.meaning = Meaning("time")
    months, hours = table.holding("month"), table.holding("hour")
    if len(months) == 2 and hours and months[1].place > hours[0].place:
        months[1].meaning = Meaning("minute")  # The second mm of YYYY MM DD hh mm.


def _numbered(numbers: Values) -> Meaning | None:
    """What a column of numbers with no telling name is, if it counts rows or time."""
    known = numbers[np.isfinite(numbers)]
    if _counts(known) and known.min() < 10_000:
        return Meaning("counter")
    steady = len(known) > 1 and 0 < np.mean(np.abs(np.diff(known))) < np.median(known) * 5e-5
    return Meaning("time") if steady and _numeric_stamps(known) else None


def _holds_am_and_pm(column: FileColumn) -> bool:
    if column.cells.dtype.kind != "O":
        return False
    return {str(cell).strip().lower() for cell in column.cells.iloc[:300].dropna()} == {"am", "pm"}


def columns_for(table: Table, values: FileColumn) -> list[FileColumn]:
    """The clock of a column. Tables that stand side by side each have their own."""
    groups: list[list[FileColumn]] = [[]]
    for column in table.columns[: table.columns.index(values)]:
        if column.quantity in PARTS:
            groups[-1].append(column)
        elif groups[-1]:
            groups.append([])
    timed = [group for group in groups if any(column.quantity == "time" for column in group)]
    return timed[-1] if len(timed) > 1 else table.holding(*PARTS)


def read(table: Table, columns: list[FileColumn]) -> Clock | None:
    """The rows' times, or None if the table has no dates."""
    date: Stamps | None = None
    time: Stamps | None = None
    used: list[FileColumn] = []
    parts = {column.quantity: column for column in reversed(columns)}
    for column in (column for column in columns if column.quantity == "time"):
        stamps = stamps_of(table, column)
        if stamps is None:
            parts.setdefault("hour", column)
            continue
        if date is None and np.isfinite(stamps.days).any():
            date, used = stamps, [*used, column]
        if time is None and np.nanmax(stamps.minutes, initial=0) > 0:
            time, used = stamps, [*used, column]
        if date and time:
            break
    if date is None and (date := _date_from_parts(table, parts)):
        used += [parts[part] for part in ("year", "month", "day") if part in parts]
    if date is None:
        return None
    notes = list(date.notes)
    days = date.days
    if time is None:
        time = _time_from_parts(table, parts, days, notes)
        used += [parts[part] for part in ("hour", "minute", "period") if part in parts]
    if time is date:
        minutes = np.nan_to_num(time.minutes)  # Excel leaves out the time at midnight.
    else:
        minutes = time.minutes
        # A date that is written once for its day, as merged cells are, holds for the rows below.
        blank = np.logical_and.reduce([c.cells.isna() for c in used if _is_date(c, used)])
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(days))))
        days = days[above]
    used = list(dict.fromkeys(used))
    ends = table.marks_ends or bool(np.any(minutes == DAY) and not np.any(minutes == 0))
    if table.marks_ends:  # A spreadsheet turns 24:00 into 00:00, of the same day or the next.
        late = (np.diff(days, prepend=np.nan) == 0) & (np.roll(minutes, 1) >= DAY - 180)
        minutes = np.where((minutes == 0) & late, DAY, minutes)
    clock = Clock(np.round(days * DAY + minutes), used, time.offsets, date.has_year, ends, notes)
    _check_unread(table, clock)
    return clock


def has_times_of_day(column: FileColumn) -> bool:
    """Whether a column's stamps are more than dates."""
    return bool(column.cells.iloc[:50].astype(str).str.contains(r"\d:\d\d").any())


def first_day(table: Table) -> float | None:
    """The earliest date in a table, in days since 1970, or None if it has no dates."""
    found = read(table, table.holding(*PARTS))
    return None if found is None else float(np.nanmin(found.minutes) // DAY)


def counter(table: Table, columns: list[FileColumn]) -> tuple[FileColumn, Values] | None:
    """A column that numbers the rows, and its numbers."""
    for column in sorted(columns, key=lambda column: column.quantity != "hour"):
        numbers = cells.plain_numbers(table, column)
        if _counts(numbers) and np.nanmax(numbers) - np.nanmin(numbers) > len(numbers) / 3:
            return column, numbers
    return None


def _holds_stamps(column: FileColumn) -> bool:
    if column.cells.dtype.kind in "iuf":
        return False
    sample = [str(cell).strip() for cell in column.cells.iloc[:2000].dropna().iloc[:30]]
    return sum(map(dates.looks_like_stamp, sample)) > len(sample) / 2


def _is_date(column: FileColumn, used: list[FileColumn]) -> bool:
    return column is used[0] or column.quantity in ("year", "month", "day")


def _counts(numbers: Values) -> bool:
    steps = np.abs(np.diff(numbers[np.isfinite(numbers)]))
    return len(steps) > 0 and bool(np.mean(steps == 1) > 0.9)


def stamps_of(table: Table, column: FileColumn) -> Stamps | None:
    """A time column's parts, or None if it holds small numbers such as hours."""
    if column.cells.dtype.kind == "M":
        return dates.of_index(pd.DatetimeIndex(column.cells))
    sample = column.cells.dropna().iloc[:30]
    if any(isinstance(cell, str) and dates.looks_like_stamp(cell.strip()) for cell in sample):
        return dates.parse(column.cells)
    numbers = cells.plain_numbers(table, column)
    if np.isnan(numbers).all():
        if re.search(r"\d", str(sample.iloc[0])) and not re.search("zone", column.name.lower()):
            raise InputError(
                f"{table.place(column)}: cannot read {str(sample.iloc[0])[:40]!r} as a time. "
                "Write times as 2022-01-31 13:00."
            )
        return Stamps(numbers, numbers)
    return _numeric_stamps(numbers)


def _numeric_stamps(numbers: Values) -> Stamps | None:
    if not np.isfinite(numbers).any():
        return None
    low, middle = np.nanpercentile(numbers, [0, 50])
    for digits in (0, 2, 4, 6):  # 20220131, and the same with hours, minutes and seconds.
        date, time = np.divmod(numbers, 10**digits)
        if 19000101 <= middle / 10**digits < 22000101:
            days = dates.days_of(date // 10000, date // 100 % 100, date % 100)
            hour, rest = np.divmod(time * 10 ** (6 - digits), 10000)
            if np.mean(np.isfinite(days) & (hour <= 24)) > 0.9 * np.isfinite(numbers).mean():
                return Stamps(days, hour * 60 + rest // 100)
    if low > 10_000 and middle < 110_000:
        days = np.floor(numbers)
        note = "times are Excel's serial dates, counted from 1900."
        return Stamps(days - _EXCEL_DAYS_TO_1970, (numbers - days) * DAY, notes=[note])
    if 1e8 < middle < 5e12:
        days, seconds = np.divmod(numbers / (1000 if middle > 1e11 else 1), 86400)
        return Stamps(days, seconds / 60, np.zeros(len(days)), notes=["times are Unix times."])
    return None


def _date_from_parts(table: Table, parts: dict[str, FileColumn]) -> Stamps | None:
    if "day" not in parts:
        return None
    day = cells.plain_numbers(table, parts["day"])
    if np.isnan(day).all():  # Names of weekdays.
        return None
    year = np.full(len(day), NOMINAL_YEAR - 1.0)
    if "year" in parts:
        year = cells.plain_numbers(table, parts["year"])
    if "month" in parts and np.nanmax(day) <= 31:
        month = cells.plain_numbers(table, parts["month"])
        if np.isnan(month).all():
            codes, names = pd.factorize(parts["month"].cells)
            month = np.array([*(dates.month_number(str(name)) for name in names), np.nan])[codes]
        days = dates.days_of(year, month, day)
    elif np.nanmax(day) <= 366:
        if "year" not in parts and np.nanmax(day) - np.nanmin(day) < 365:
            year += 1
        one = np.ones(len(day))
        days = dates.days_of(year, one, one) + np.floor(day) - min(1, np.nanmin(day))
    else:
        return None
    return Stamps(days, np.full(len(day), np.nan), has_year="year" in parts)


def _time_from_parts(
    table: Table, parts: dict[str, FileColumn], days: Values, notes: list[str]
) -> Stamps:
    column = parts.get("hour") or parts.get("period")
    hour = _leading_numbers(table, column) if column else np.full(len(days), np.nan)
    if column is None or np.isnan(hour).all():
        raise InputError(
            f"{table.name} has dates but no times of day. The step must be 3 hours or less, with "
            "a row for each step."
        )
    # Hour 25 in the small hours is the one that comes twice when summer time ends.
    others = pd.Series(hour).mask(hour == 25)
    before, after = others.ffill(), others.bfill()
    hour = np.where((hour == 25) & (before < 5) & (after == before + 1), before, hour)
    dated = hour[np.isfinite(days + hour)]  # A row of totals has no date.
    low, high = (
        (dated.min(), dated.max())
        if len(dated) > len(hour) / 2
        else np.nanpercentile(hour, [0, 100])
    )
    minute = cells.plain_numbers(table, parts["minute"]) if "minute" in parts else 0 * hour
    if column is parts.get("hour") and "period" in parts and "minute" not in parts:
        within = cells.plain_numbers(table, parts["period"])
        first, last = np.nanpercentile(within, [0, 100]) if np.isfinite(within).any() else (0, 0)
        if last - first + 1 in (2, 4, 6, 12):
            minute = (within - first) * 60 / (last - first + 1)
    numbered = high in (48, 50, 96, 100) or (column.quantity == "period" and high in (24, 25))
    if low == 1 and numbered:
        notes.append(f"{column.name!r} counts the steps of each day, from 00:00.")
        # A day's last number tells its step, which may get shorter, whatever summer time does.
        last = pd.Series(hour).groupby(days).max()
        whole = (last / 24).round().where(lambda n: abs(last - 24 * n) <= n)
        per_hour = whole.cummax().ffill().bfill().reindex(days).to_numpy()
        return Stamps(days, _elapsed_hours(days, (hour - 1) / per_hour, notes, 1 / per_hour) * 60)
    if column.quantity == "period" or high in (47, 48, 95, 96, 143, 144, 287, 288):
        count = min((24, 48, 96, 144, 288), key=lambda count: abs(count - high))
        notes.append(f"{column.name!r} counts {count} steps a day, from 00:00.")
        hour = (hour - min(low, 1)) * 24 / count
    elif high > 25 and _counts(hour) and len(np.unique(hour)) > len(hour) / 100:
        hour = (hour - min(low, 1)) % 24  # Hours of the year.
    elif high > 100:
        hour, minute = np.divmod(hour, 100)
    elif high <= 1:
        hour = hour * 24  # Excel keeps a time of day as a share of the day.
    elif low == 1 and high in (24, 25):
        notes.append("hours run from 1 to 24, and hour 1 starts at 00:00.")
        hour, minute = hour - 1, minute % 60
        return Stamps(days, _elapsed_hours(days, hour, notes, 1) * 60 + minute)
    return Stamps(days, np.where((hour >= 0) & (hour <= 24), hour * 60 + minute, np.nan))


def _leading_numbers(table: Table, column: FileColumn) -> Values:
    """A column's numbers, where "06 - 07", "H6" and "6b" are 6."""
    numbers = cells.plain_numbers(table, column)
    if column.cells.dtype.kind in "iuf":
        return numbers
    pattern = r"^\s*(?:[A-Za-z]{0,4} ?(\d\d?)[abABxX*]?|(\d\d?)h?\W*[-–]\W*\d\d?h?)\s*$"
    found = column.cells.astype(str).str.extract(pattern).astype(float)
    return np.where(np.isnan(numbers), found.max(axis=1), numbers)


def _elapsed_hours(days: Values, hour: Values, notes: list[str], step: Any) -> Values:
    """Standard time, where summer time makes a day of 23 hours and one of 25."""
    lengths = pd.Series(hour + step).groupby(days).max().round(6)
    change = (lengths - 24).where(lengths.isin([23, 25]), 0)
    if change.max() < 1:  # With no long day to bear it out, a short one may only lack an hour.
        short = change.index[change < 0]
        change[[day for day in short if len(short) > 3 or not zones.has_short_day(day)]] = 0
    shift = change.cumsum() - change
    if shift.max() - shift.min() > 1:
        return np.where(hour < 24, hour, np.nan)
    if change.any():
        notes.append("days of 23 and 25 hours show summer time, which was undone.")
    return hour + (shift - shift.max()).reindex(days).to_numpy()


def _check_unread(table: Table, clock: Clock) -> None:
    """Refuse a time that has digits but cannot be read. Totals and repeated headings have none."""
    unread = np.flatnonzero(~np.isfinite(clock.minutes))
    if not len(unread):
        return
    texts = pd.Series("", index=unread)
    for column in clock.columns:
        part = column.cells.iloc[unread]
        texts += " " + part.astype(object).where(part.notna(), "").astype(str)
    remark = TOTAL + r"|^\s*(?:#|[^\W\d_]{4,}.*[^\W\d_]{2})"
    bad = [row for row, text in texts.items() if re.search(r"\d", text)]
    bad = [row for row in bad if not re.search(remark, texts[row].lower())]
    if bad:
        raise InputError(
            f"{table.name}, {table.rows_at(np.array(bad))}: cannot read "
            f"{texts[bad[0]].strip()[:60]!r} in {quoted([c.name for c in clock.columns])} as a "
            "time. Write times as 2022-01-31 13:00."
        )


def times_of_day(table: Table, columns: list[FileColumn], rows: Any) -> tuple[int, int] | None:
    """The first time and the step in minutes, where rows have a time of day but no date."""
    for column in columns:
        if column.quantity not in ("time", "hour"):
            continue
        stamps = stamps_of(table, column) if column.quantity == "time" else None
        minutes = (stamps.minutes if stamps else cells.plain_numbers(table, column) * 60)[rows]
        if not np.nanmax(minutes, initial=0) or np.nanmax(minutes) > DAY:
            continue
        steps = np.diff(minutes) % DAY
        step = np.nanmedian(steps)
        if not 1 <= step <= 180:
            continue
        if np.any(uneven := steps != step):
            raise InputError(
                f"{table.place(column)}, {table.rows_at(rows[1:][uneven])}: the time of day "
                "jumps, and there are no dates to tell how far. Add a date column."
            )
        return int(minutes[0] - step * (np.nanmax(minutes) == DAY)), int(step)
    return None

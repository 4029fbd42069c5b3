"""Each row's place on an even grid of standard time."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from repta_kit.errors import InputError
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading import clock as clocks
from repta_kit.weather.reading import dates, limits, zones
from repta_kit.weather.reading.dates import DAY
from repta_kit.weather.reading.options import Zone
from repta_kit.weather.reading.table import FileColumn, Table, counted, quoted
from repta_kit.weather.reading.zones import Minutes
from repta_kit.weather.years import HOURS_BEFORE_MARCH, NOMINAL_YEAR, is_leap_day, zone_name

_STEPS = np.array([1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 40, 45, 60, 90, 120, 180])
# Not 2-hourly: so many rows are as likely to be half a year of hours.
_STEP_OF_ROWS = {days * DAY // step: step for days in (365, 366) for step in (60, 180)}


@dataclass
class Timeline:
    """``rows`` are positions in the table, in order of time. Some may share a slot."""

    rows: NDArray[np.int64]
    slots: NDArray[np.int64]
    start: int  # Minutes since 1970, in standard time.
    step: int
    offset: float | None  # Hours ahead of UTC.
    dated: bool = True  # False if the year is only nominal.
    clocked: bool = True
    notes: list[str] = field(default_factory=list)

    @property
    def minutes(self) -> Minutes:
        """The time of each of ``rows``."""
        return self.start + self.slots * self.step


def timeline_of(
    table: Table, columns: tuple[FileColumn, ...], given: Zone | None, is_fallback: bool, step: int
) -> Timeline:
    """The timeline that some clock columns, or the count of rows, give a table.

    ``given`` is the user's time zone, and ``step`` the user's minutes a row, or 0.
    """
    clock = clocks.read(table, list(columns))
    if given is not None and is_fallback and not table.zone_is_rough:
        stated = table.zone if clock is None else _stated_zone(table, clock)
        given = given if stated is None else None
    if clock is None:
        line = _unclocked(table, list(columns), step)
        zone = table.zone if given is None else given
        line.offset = None if zone is None else zones.standard_offset(zone, line.start)
    else:
        line = _clocked(table, clock, given)
    if line.offset is None:
        line.notes.append("the time zone is not stated, and times were kept as they are.")
    else:
        whose = ", as time_zone says" * (
            given not in (None, table.zone) and (clock is None or clock.offsets is None)
        )
        line.notes.append(f"times are in {zone_name(line.offset)}{whose}.")
    line.notes = [f"{table.name}: {note}" for note in line.notes]
    return line


def _new_year(year: int) -> int:
    return int(np.datetime64(f"{year:04}", "m").astype(np.int64))


def _unclocked(table: Table, columns: list[FileColumn], given_step: int) -> Timeline:
    filled = np.logical_or.reduce([column.cells.notna() for column in table.columns])
    rows = np.flatnonzero(filled)
    slots, step = np.arange(len(rows)), table.step_minutes
    if found := clocks.counter(table, columns):
        column, numbers = found
        rows = np.flatnonzero(np.abs(numbers) < limits.ROWS)
        rows = rows[np.argsort(numbers[rows], kind="stable")]
        slots = (numbers[rows] - numbers[rows[0]]).astype(np.int64)
        step = 60 if column.quantity == "hour" else step
    elif len(rows) not in _STEP_OF_ROWS and filled.mean() > 0.6:
        # With no clock to tell, an empty row is a step that has no value.
        rows = slots = np.arange(len(filled))
    count, first = int(slots[-1]) + 1, 0
    if not found and (daily := clocks.times_of_day(table, columns, rows)):
        first, step = daily
    step = given_step or step or _STEP_OF_ROWS.get(count)
    if not step:
        prompt = (
            f"{table.name} has no dates, and its {count:,} rows do not settle the step. "
            "How many minutes does each row stand for?"
        )
        raise WeatherQuestion(Question("step_minutes", None, prompt))
    leap = count * step == 366 * DAY
    year = table.year or NOMINAL_YEAR - leap
    start = _new_year(year) + first
    if not leap:
        # Years of 365 days have no 29 February, whichever year they are dated in.
        _check_span(table, rows, start + slots * step, step)
        days = np.arange(
            start // DAY, (start + count * step) // DAY + count * step // DAY // 1000 + 3
        )
        days = days[~is_leap_day(dates.index_of(days * DAY))]
        day, minute = np.divmod(first + slots * step, DAY)
        slots = (days[day] * DAY + minute - start) // step
    note = (
        f"there are no dates, so its {count:,} rows are taken as steps of {step} minutes from "
        f"{dates.shown(start)[-5:]} on 1 January{f' {year}' * bool(table.year)}."
    )
    return Timeline(rows, slots, start, step, None, bool(table.year), False, [note])


def _clocked(table: Table, clock: clocks.Clock, given: Zone | None) -> Timeline:
    notes = [f"time is in {quoted([column.name for column in clock.columns])}.", *clock.notes]
    timed = np.isfinite(clock.minutes)
    stray = ~timed & np.logical_or.reduce([column.cells.notna() for column in table.columns])
    if stray.any():
        notes.append(f"skipped what has no time: {table.rows_at(stray)}.")
    rows = np.flatnonzero(timed)
    minutes = clock.minutes[rows].astype(np.int64)
    if given is None:
        minutes += table.stamps_behind_minutes
    steps = np.diff(minutes)
    if np.sum(steps < 0) > np.sum(steps > 0):
        notes.append("the newest row is first, so the order was turned round.")
        rows, minutes = rows[::-1], minutes[::-1]
    step, lengths = _step(table, minutes), None
    if table.steps_may_change and (lengths := _lengths(minutes, clock.marks_ends)) is not None:
        step = int(np.gcd.reduce(lengths))
    if clock.marks_ends or (step < 60 and minutes[0] % 60 == step and minutes[-1] % 60 == 0):
        notes.append(f"each stamp is taken as the end of its {step} minutes.")
        minutes = minutes - (step if lengths is None else lengths)
    if lengths is not None:  # A longer step is held through the shorter ones that it covers.
        pieces = lengths // step
        within = np.arange(pieces.sum()) - (np.cumsum(pieces) - pieces).repeat(pieces)
        rows, minutes = rows.repeat(pieces), minutes.repeat(pieces) + step * within
    minutes = _unswapped(minutes, notes)
    typical = _typical_year(minutes)
    if typical is not None:
        notes.append(f"its months come from different years: a typical year, dated {NOMINAL_YEAR}.")
        rows, minutes = rows[typical >= 0], typical[typical >= 0]
    _check_span(table, rows, minutes, step)
    minutes, offset = _standard_time(table, clock, rows, minutes, step, given, notes)
    if np.any(np.diff(minutes) < 0):
        notes.append("rows were put in order of time.")
        order = np.argsort(minutes, kind="stable")
        rows, minutes = rows[order], minutes[order]
    phase = int(np.bincount(minutes % step).argmax())
    slots = (minutes - phase + step // 2) // step
    astray = np.abs(minutes - phase - slots * step) > step / 5
    if astray.any():
        raise InputError(
            f"{table.name}, {table.rows_at(rows[astray])}: {dates.shown(minutes[astray][0])} is "
            f"off the {step}-minute step of the other rows. Give the file one even step."
        )
    start = int(slots[0]) * step + phase
    dated = clock.has_year and typical is None
    return Timeline(rows, slots - slots[0], start, step, offset, dated, True, notes)


def _step(table: Table, minutes: Minutes) -> int:
    """The shortest step that is common in the file."""
    steps = np.diff(np.sort(minutes))
    steps, counts = np.unique(steps[steps > 0], return_counts=True)
    if not len(steps):
        raise InputError(f"{table.name} has only one time. At least a week (168 hours) is needed.")
    step = int(steps[counts >= min(counts.max(), 0.05 * counts.sum())][0])
    if step > 1.1 * _STEPS[-1]:
        raise InputError(
            f"{table.name} has a step of {counted(step / 60, 'hour')}. Storage is sized on the "
            "hours within a day, so the step must be 3 hours or less."
        )
    return int(_STEPS[np.abs(np.log(_STEPS / step)).argmin()])


def _lengths(minutes: Minutes, marks_ends: bool) -> Minutes | None:
    """Each row's own step, if the file keeps to one for a while and then to another."""
    steps = pd.Series(np.diff(minutes))
    lasting = steps.groupby((steps != steps.shift()).cumsum()).transform("size")
    steady = steps.where((lasting >= 12) & (steps > 0) & (steps <= 60))
    if steady.nunique() < 2:
        return None
    own = (steady.bfill().ffill() if marks_ends else steady.ffill().bfill()).to_numpy(np.int64)
    return np.pad(own, (1, 0) if marks_ends else (0, 1), "edge")


def _unswapped(minutes: Minutes, notes: list[str]) -> Minutes:
    """Mend what Excel does to dates from another country: it swaps day and month where it can."""
    days, time = np.divmod(minutes, DAY)
    if np.all(np.abs(np.diff(days)) < 28):
        return minutes
    index = dates.index_of(days * DAY)
    year, month, day = (np.asarray(part, float) for part in (index.year, index.month, index.day))
    swapped = np.where(day <= 12, dates.days_of(year, day, month), days)
    if not np.isin(np.diff(swapped), (0, 1, 2)).all():
        return minutes
    notes.append("day and month were swapped in dates up to the 12th, and were put back.")
    return swapped.astype(np.int64) * DAY + time


def _typical_year(minutes: Minutes) -> Minutes | None:
    """The times within one nominal year (-1 for 29 February), if the months make up just one."""
    if np.ptp(minutes) < 600 * DAY:
        return None
    days = np.unique(minutes // DAY)
    if not 360 <= len(days) <= 380 or np.diff(days).max() < 300:
        return None
    index = dates.index_of(minutes)
    month, day = np.asarray(index.month, float), np.asarray(index.day, float)
    nominal = dates.days_of(np.full(len(day), float(NOMINAL_YEAR)), month, day)
    within = np.nan_to_num(nominal * DAY + minutes % DAY, nan=-1).astype(np.int64)
    # A change of clock can move the end of 28 February onto the 29th.
    moved = _new_year(NOMINAL_YEAR) + HOURS_BEFORE_MARCH * 60 - DAY + minutes % DAY
    within = np.where((within < 0) & ~np.isin(moved, within), moved, within)
    # One mistyped year is not a typical year: each month keeps to a year of its own. Its first
    # and last days need not, since the months may have been cut in another time zone.
    inside = (day > 1) & (day < 28)
    years = pd.Series(np.asarray(index.year)[inside]).groupby(month[inside]).nunique()
    return within if len(years) == 12 and years.max() == 1 else None


def _check_span(table: Table, rows: NDArray[np.int64], minutes: Minutes, step: int) -> None:
    first, last = minutes.argmin(), minutes.argmax()
    span = minutes[last] - minutes[first]
    if span >= limits.YEARS * 365.25 * DAY:
        raise InputError(
            f"{table.name} spans more than the limit of {limits.YEARS} years: from "
            f"{dates.shown(minutes[first])} in row {table.rows[rows[first]]} to "
            f"{dates.shown(minutes[last])} in row {table.rows[rows[last]]}."
        )
    limits.check_rows(span // step, f"{table.name}, with its gaps,")


def _stated_zone(table: Table, clock: clocks.Clock) -> Zone | None:
    if table.zone is not None:
        return table.zone
    # A span of time names its zone once, at its end.
    said = [f"{column.name} {column.cells.iloc[0]}" for column in clock.columns]
    headings = zones.in_heading(" ".join(said))
    if headings is not None or any("local" in column.name.lower() for column in clock.columns):
        return headings
    # "Exported at 12:00 UTC" says nothing of the rows.
    about_zone = re.compile(
        r"zone|\btimes?(?:tamps?)? (?:are |is )?in\b|时区|北京时间|zona|fuseau", re.I
    )
    lines = (" ".join(row) for row in table.preamble)
    return zones.stated_in(" ".join(line for line in lines if about_zone.search(line)))


def _standard_time(
    table: Table,
    clock: clocks.Clock,
    rows: NDArray[np.int64],
    minutes: Minutes,
    step: int,
    given: Zone | None,
    notes: list[str],
) -> tuple[Minutes, float | None]:
    """The times without summer time, and their offset from UTC if it is known."""
    # A file on a wall clock may name its zone only in the hours when the clocks change.
    sparse = clock.offsets is not None and np.isnan(clock.offsets[rows]).mean() > 0.5
    if clock.offsets is not None and not (sparse and isinstance(_stated_zone(table, clock), str)):
        offsets = clock.offsets[rows]
        if (bare := np.isnan(offsets)).any():
            raise InputError(
                f"{table.name}, {table.rows_at(rows[bare])}: the time has no known UTC offset, "
                "though other rows have one."
            )
        offset = float(offsets.min()) + 0.0
        if offsets.max() > offset:
            notes.append("the UTC offset changes, as with summer time. One offset was kept.")
        if given is not None:
            notes.append("time_zone was not used, since each time has its own UTC offset.")
        return minutes - np.round((offsets - offset) * 60).astype(np.int64), offset
    zone = _stated_zone(table, clock) if given is None else given
    standard = zones.without_summer_time(minutes, step, zone) if isinstance(zone, str) else None
    if standard is None and isinstance(zone, str):
        notes.append(f"the clock does not keep the summer time of {zone}.")
    if standard is None and not (zone == 0 and given is None):
        standard = zones.undo_summer_time(minutes, step)
    if standard is not None and np.any(standard != minutes):
        notes.append("the clock keeps summer time, which was undone.")
        minutes = standard
    return minutes, None if zone is None else zones.standard_offset(zone, int(minutes.min()))

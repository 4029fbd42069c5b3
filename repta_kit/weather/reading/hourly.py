"""Rows to unbroken hours: duplicates, gaps and the step."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from repta_kit.errors import InputError
from repta_kit.weather.conversion import Values
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading import dates
from repta_kit.weather.reading.dates import DAY
from repta_kit.weather.reading.options import DUPLICATES, SHORT_GAP_HOURS, Options
from repta_kit.weather.reading.table import FileColumn, Table, counted, listed
from repta_kit.weather.reading.timeline import Timeline
from repta_kit.weather.years import is_leap_day


@dataclass
class Hourly:
    """One kind's output, an hour at a time. ``hours`` count from 1970 and may skip 29 February."""

    values: Values
    hours: NDArray[np.int64]
    minutes_past: int
    table: Table
    column: FileColumn
    line: Timeline
    offset: float | None
    # The file's own steps, with NaN for gaps, and their times.
    grid: Values
    minutes: NDArray[np.int64]
    lags: bool = False  # Each value is for the hour before its stamp.


def to_hours(
    values: Values,
    table: Table,
    column: FileColumn,
    line: Timeline,
    options: Options,
    notes: list[str],
) -> Hourly:
    """``values`` has one entry for each of the timeline's rows. Gaps stay NaN until `finish`."""
    grid = _on_grid(values, table, column, line, options, notes)
    minutes = line.start + np.arange(len(grid)) * line.step
    keep = _without_absent_leap_days(grid, minutes)
    grid, minutes = grid[keep], minutes[keep]
    if np.isnan(grid).all():
        raise InputError(f"{table.place(column)} has no usable numbers.")
    step, past = line.step, line.start % min(line.step, 60)
    if step < 60:
        notes.append(f"{table.name}: steps of {step} minutes were averaged over each hour.")
    elif step > 60:
        notes.append(f"{table.name}: each value was held for its {counted(step / 60, 'hour')}.")
    if step >= 60 and past:
        notes.append(f"{table.name}: a value stamped {past} minutes past stands for its hour.")
    means, hours = _means(grid, minutes - past, step)
    return Hourly(means, hours, past, table, column, line, line.offset, grid, minutes)


def finish(one: Hourly, used: Values, options: Options, notes: list[str]) -> None:
    """Fill the gaps. Only those in the ``used`` hours are counted or asked about."""
    if np.isnan(one.grid).any():
        minutes, step = one.minutes - one.minutes_past, one.line.step
        ends = (minutes // 60, (minutes + step - 1) // 60)
        _fill(one, np.logical_or(*np.isin(ends, used + one.lags)), options, notes)
        one.values, _ = _means(one.grid, minutes, step)
    if one.lags:
        notes.append(
            f"{one.table.name}: irradiance is for the hour before its stamp, and was moved."
        )
        one.values = np.append(one.values[1:], one.values[-24:][0])


def _means(grid: Values, minutes: NDArray[np.int64], step: int) -> tuple[Values, NDArray[np.int64]]:
    piece = math.gcd(step, 60)
    if piece < step:
        grid = np.repeat(grid, step // piece)
        minutes = (minutes[:, None] + np.arange(0, step, piece)).ravel()
    hours = minutes // 60
    firsts = np.flatnonzero(np.diff(hours, prepend=hours[0] - 1))
    return np.add.reduceat(grid, firsts) / np.diff(firsts, append=len(grid)), hours[firsts]


def _on_grid(
    values: Values,
    table: Table,
    column: FileColumn,
    line: Timeline,
    options: Options,
    notes: list[str],
) -> Values:
    grid = np.full(line.slots[-1] + 1, np.nan)
    grid[line.slots] = values
    again = np.diff(line.slots) == 0
    if not again.any():
        return grid
    shared = np.append(again, False) | np.append(False, again)
    groups = pd.Series(values[shared]).groupby(line.slots[shared])
    spread = groups.max() - groups.min()
    conflicts = spread.index[spread > 1e-9]
    place = table.place(column)
    if len(conflicts) and options.duplicates is None:
        rows = table.rows_at(line.rows[line.slots == conflicts[0]])
        prompt = (
            f"{place} has duplicate times with different values: "
            f"{dates.shown(line.start + conflicts[0] * line.step)} in {rows}"
            f"{f', and {len(conflicts) - 1:,} more' * (len(conflicts) > 1)}. Which value holds?"
        )
        raise WeatherQuestion(Question("duplicates", None, prompt, DUPLICATES))
    kept = groups.agg(options.duplicates or "first")
    grid[kept.index] = kept.to_numpy()
    if table.is_stacked and groups.count().max() == 1:
        return grid
    how = f"The {options.duplicates} value was used" if len(conflicts) else "Each was used once"
    notes.append(
        f"{place}: found duplicates of {counted(len(kept), 'time')} "
        f"({table.rows_at(line.rows[1:][again])}). {how}."
    )
    return grid


def _without_absent_leap_days(
    grid: Values, minutes: NDArray[np.int64]
) -> NDArray[np.bool_] | slice:
    """Which steps to keep. The model drops 29 February, so nothing missing from it is a gap."""
    if not np.isnan(grid).any():
        return slice(None)
    days = minutes // DAY
    holed = np.unique(days[np.isnan(grid)])
    return ~np.isin(days, holed[is_leap_day(dates.index_of(holed * DAY))])


def _fill(one: Hourly, used: NDArray[np.bool_], options: Options, notes: list[str]) -> None:
    grid, minutes, table, line = one.grid, one.minutes, one.table, one.line
    missing = np.isnan(grid)
    place = table.place(one.column)
    edges = np.diff(missing & used, prepend=False, append=False)
    starts, ends = np.flatnonzero(edges).reshape(-1, 2).T
    hours = (ends - starts) * line.step / 60

    def described(chosen: NDArray[np.bool_]) -> str:
        parts = []
        for gap in sorted(np.flatnonzero(chosen), key=lambda gap: -hours[gap])[:3]:
            slot = (minutes[starts[gap]] - line.start) // line.step
            row = table.rows[line.rows[min(np.searchsorted(line.slots, slot), len(line.rows) - 1)]]
            when = dates.shown(minutes[starts[gap]])
            parts.append(f"{counted(hours[gap], 'hour')} from {when} (row {row})")
        return listed(parts, int(chosen.sum()))

    if (refused := hours > options.max_gap_hours).any():
        problem = (
            f"{place} has {counted(refused.sum(), 'gap')} of more than "
            f"{counted(options.max_gap_hours, 'hour')}: {described(refused)}."
        )
        if missing[used].mean() > 0.5 or hours.max() > 8760:
            raise InputError(
                f"{problem} That is too much for max_gap_hours to fill: check the dates, or cut "
                "the file to the part that has values."
            )
        prompt = (
            f"{problem} Gaps can be filled with the same hours of nearby days. Up to how many "
            f"hours should be filled? {math.ceil(hours.max())} fills them all."
        )
        raise WeatherQuestion(Question("max_gap_hours", None, prompt))
    long = hours > SHORT_GAP_HOURS
    known = np.flatnonzero(~missing)
    grid[missing] = np.interp(np.flatnonzero(missing), known, grid[known])
    if not long.all():
        notes.append(
            f"{place}: filled {counted((~long).sum(), 'gap')} from the values on either side: "
            f"{described(~long)}."
        )
    if long.any():
        _copy_days(grid, missing, starts[long], ends[long], DAY // math.gcd(DAY, line.step), place)
        notes.append(
            f"{place}: filled {counted(long.sum(), 'gap')} with the same hours of nearby days: "
            f"{described(long)}. The real weather there is unknown."
        )


def _copy_days(
    grid: Values,
    missing: NDArray[np.bool_],
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
    steps_a_day: int,
    place: str,
) -> None:
    """Fill long gaps from whole days away, since a straight line would light up the nights."""
    for start, end in zip(starts, ends, strict=True):
        days = -(-(end - start) // steps_a_day)
        wanted = np.arange(start, end)
        farther = range(days, len(grid) // steps_a_day + 1)
        for shift in (s * n for r in (farther, range(1, days)) for n in r for s in (-1, 1)):
            other = wanted + shift * steps_a_day
            usable = (other >= 0) & (other < len(grid))
            usable[usable] = ~missing[other[usable]]
            grid[wanted[usable]] = grid[other[usable]]
            wanted = wanted[~usable]
            if not len(wanted):
                break
        else:
            raise InputError(f"{place} has no value on any day for some hours of the day.")

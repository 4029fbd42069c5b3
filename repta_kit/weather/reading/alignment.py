"""Wind and solar on one clock, over the hours that both cover."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather import years as calendar
from repta_kit.weather.conversion import Values
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading import dates, zones
from repta_kit.weather.reading.hourly import Hourly
from repta_kit.weather.reading.options import SHORT_GAP_HOURS, Options
from repta_kit.weather.reading.table import counted
from repta_kit.weather.years import HOURS_PER_WEEK, HOURS_PER_YEAR, NOMINAL_YEAR, zone_name

_WIDEST_ZONE_GAP_HOURS = 26


@dataclass
class _Run:
    """Values for consecutive hours of the model's calendar."""

    values: Values
    first: int

    @property
    def end(self) -> int:
        return self.first + len(self.values)

    def over(self, first: int, end: int) -> Values:
        """The values of these hours. Beyond its ends, the run's own years come round again."""
        hours = np.arange(first, end) - self.first
        cycle = len(self.values) // HOURS_PER_YEAR * HOURS_PER_YEAR or len(self.values)
        return self.values[
            np.where((hours < 0) | (hours >= len(self.values)), hours % cycle, hours)
        ]

    def __str__(self) -> str:
        first, last = calendar.stamps(np.array([self.first, self.end - 1]))
        return f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"


def joined(
    series: dict[str, Hourly], options: Options, notes: list[str]
) -> tuple[pd.DataFrame, float | None]:
    """A frame for `Weather`, and its clock's offset from UTC if that is known."""
    shifts = _shifts(series, options, notes) if len(series) == 2 else {}
    # Keeping 29 February in one series alone would put the two a day apart.
    dated = [one.hours for one in series.values() if one.line.dated]
    keep_leap = bool(dated) and all(
        calendar.counts_years_in_hours(dates.index_of(hours * 60))
        and abs(hours[0] - dated[0][0]) <= _WIDEST_ZONE_GAP_HOURS
        for hours in dated
    )
    notes += [calendar.LEAP_DAY_KEPT] * keep_leap
    runs = {kind: _run(one, shifts.get(kind, 0), keep_leap, notes) for kind, one in series.items()}
    names = " and ".join(dict.fromkeys(one.table.name for one in series.values()))
    if len(series) == 2:
        _borrow_dates(series, runs, shifts, keep_leap, notes)
    first, end = max(run.first for run in runs.values()), min(run.end for run in runs.values())
    if len(runs) == 2 and end - first < min(
        HOURS_PER_WEEK, *(len(r.values) for r in runs.values())
    ):
        raise InputError(
            f"The wind and the solar do not overlap{' by a week' * (end > first)}: "
            + ", and ".join(f"{series[k].table.name} covers {run}" for k, run in runs.items())
            + ". Give wind= and solar= files of the same dates."
        )
    if end - first < HOURS_PER_WEEK:
        raise InputError(
            f"{names} has only {counted(end - first, 'hour')}. "
            "At least a week (168 hours) is needed."
        )
    lost = min(len(run.values) for run in runs.values()) // HOURS_PER_YEAR * HOURS_PER_YEAR - (
        end - first
    )
    if 0 < lost <= _WIDEST_ZONE_GAP_HOURS and any(shifts.values()):
        moved = next(kind for kind in shifts if shifts[kind])
        kept = next(run for kind, run in runs.items() if kind != moved)
        first, end = (first - lost, end) if kept.first < first else (first, end + lost)
        notes.append(
            f"To keep whole years, {counted(lost, 'hour')} of {moved} that the change of time zone "
            "pushed past one end of the series went to the other end."
        )
    for kind, run in runs.items():
        if (spare := len(run.values) - (end - first)) > 0:
            notes.append(
                f"Dropped {counted(spare, 'hour')} of {kind} that the other series does not cover."
            )
    frame = pd.DataFrame({kind: run.over(first, end) for kind, run in runs.items()})
    short = -len(frame) % HOURS_PER_YEAR
    if 0 < short <= min(SHORT_GAP_HOURS, options.max_gap_hours):
        before = first % HOURS_PER_YEAR if first % HOURS_PER_YEAR <= short else 0
        frame = frame.iloc[
            np.clip(np.arange(-before, len(frame) + short - before), 0, len(frame) - 1)
        ]
        first -= before
        notes.append(f"Filled a gap of {counted(short, 'hour')} at the ends, to make whole years.")
    offsets = (one.offset for kind, one in series.items() if kind not in shifts)
    offset = next((each for each in offsets if each is not None), None)
    return frame.set_axis(calendar.stamps(first + np.arange(len(frame)))), offset


def hours_used(series: dict[str, Hourly], options: Options) -> dict[str, Values]:
    """Which hours of each series reach the `Weather`, found by joining the hours' own numbers."""
    numbered = {kind: replace(one, values=one.hours.astype(float)) for kind, one in series.items()}
    try:
        frame, _ = joined(numbered, options, [])
    except InputError:  # It is raised again when the values are joined.
        return {kind: one.values for kind, one in numbered.items()}
    used, _ = calendar.whole_years(calendar.hour_numbers(pd.DatetimeIndex(frame.index)))
    return {kind: frame[kind].to_numpy()[used] for kind in series}


def _shifts(series: dict[str, Hourly], options: Options, notes: list[str]) -> dict[str, int]:
    """The hours to add to each series, to bring both to one time zone."""
    wind, solar = series["wind"], series["solar"]
    if wind.table is solar.table and wind.line.offset == solar.line.offset:
        return {}
    if wind.offset is None and solar.offset is None:
        notes.append("Wind and solar are taken to be in the same time zone.")
        return {}
    for kind, one, other in (("wind", wind, solar), ("solar", solar, wind)):
        if one.offset is None:
            assert other.offset is not None
            known = zone_name(other.offset)
            prompt = (
                f"{other.table.name} is in {known}, but {one.table.name} does not state its time "
                "zone. Which is it?"
            )
            choices = tuple(dict.fromkeys([known, *zones.CHOICES]))
            raise WeatherQuestion(Question("time_zone", kind, prompt, choices))
        if one.table.zone_is_rough and kind not in options.time_zone:
            local = other.offset if other.table.site_zone is None else other.table.site_zone
            if local is not None and abs(local - one.offset) <= 2 and local != one.offset:
                notes.append(
                    f"{one.table.name}: its local time is taken as {zone_name(local)} after all, "
                    f"the zone that {other.table.name} gives for the site."
                )
                one.offset = local
    assert wind.offset is not None and solar.offset is not None
    if wind.offset == solar.offset:
        return {}
    # The clock to keep is one whose years are calendar years, and then the local one.
    kept, moved = sorted(
        series, key=lambda k: (not _starts_a_year(series[k]), series[k].offset == 0, k == "wind")
    )
    hours = (solar.offset - wind.offset) * (1 if moved == "wind" else -1)
    exact = hours
    if hours % 1:
        exact += (series[moved].minutes_past - series[kept].minutes_past) / 60
    shift = int(np.floor(exact + 0.5))
    rest = round(abs(exact - shift) * 60)
    notes.append(
        f"The {moved} was moved by {shift:+} hours to the time zone of the {kept}, "
        f"{zone_name(series[kept].offset or 0)}.{f' They stay {rest} minutes apart.' * bool(rest)}"
    )
    return {moved: shift}


def _starts_a_year(one: Hourly) -> bool:
    return dates.shown(one.hours[0] * 60).endswith("01-01 00:00")


def _run(one: Hourly, shift: int, keep_leap: bool, notes: list[str]) -> _Run:
    """The series moved by ``shift`` hours, on a calendar with no 29 February."""
    unbroken = one.hours[-1] - one.hours[0] + 1 == len(one.hours)
    index = dates.index_of((one.hours + shift * unbroken) * 60)
    leap = calendar.is_leap_day(index) & (not (keep_leap and one.line.dated))
    if leap.any():
        years = f" ({', '.join(map(str, index[leap].year.unique()))})" * one.line.dated
        notes.append(f"29 February was dropped{years}, so that a year has 8760 hours.")
    if leap.all():
        raise InputError(f"{one.table.name} has only one day. At least a week is needed.")
    first = int(calendar.hour_numbers(index[~leap][:1])[0]) + shift * (not unbroken)
    if not one.line.dated:
        year = int(dates.index_of(one.hours[:1] * 60).year[0])
        first += (NOMINAL_YEAR - year) * HOURS_PER_YEAR
    return _Run(one.values[~leap], first)


def _borrow_dates(
    series: dict[str, Hourly],
    runs: dict[str, _Run],
    shifts: dict[str, int],
    keep_leap: bool,
    notes: list[str],
) -> None:
    """Date a series that has no year of its own by the other one."""
    for kind, other in (("wind", "solar"), ("solar", "wind")):
        line, theirs = series[kind].line, series[other].line
        if line.dated or not (theirs.dated or (theirs.clocked and not line.clocked)):
            continue
        run, dated = runs[kind], runs[other]
        if not line.clocked and len(series[kind].values) == len(series[other].values):
            # Row for row, so any 29 February is the other series' too.
            twin = replace(series[other], values=series[kind].values)
            runs[kind] = _run(twin, shifts.get(kind, 0), keep_leap, [])
            how = "row for row"
        else:
            years = (dated.first + 24) // HOURS_PER_YEAR - NOMINAL_YEAR
            run.first += years * HOURS_PER_YEAR
            how = "by day of the year"
            if len(run.values) == HOURS_PER_YEAR:
                runs[kind] = _Run(run.over(dated.first, dated.end), dated.first)
                how += ", the same in every year" * (len(dated.values) >= 2 * HOURS_PER_YEAR)
        notes.append(f"The {kind} has no year of its own, and was matched to the {other} {how}.")

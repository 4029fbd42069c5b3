"""The model's calendar: years of 8760 hours, with no 29 February."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

HOURS_PER_YEAR = 8760
HOURS_PER_WEEK = 168
HOURS_BEFORE_MARCH = (31 + 28) * 24
# Series that have no year of their own are dated from here.
NOMINAL_YEAR = 2001
LEAP_DAY_KEPT = (
    "The series is whole years of 8760 hours only with 29 February, so that day was kept, and the "
    "hours from it on are dated a day later."
)


def _calendar(index: pd.DatetimeIndex) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Each stamp's year, its hour of that year, and whether that is a leap year.

    Looking up the few years is several times faster than pandas's date fields.
    """
    hours = index.tz_localize(None).to_numpy().astype("datetime64[h]")
    ends = hours[[hours.argmin(), hours.argmax()]] if len(hours) else np.zeros(2, hours.dtype)
    first, last = ends.astype("datetime64[Y]").astype(np.int64)
    starts = np.arange(first, last + 2).astype("datetime64[Y]").astype(hours.dtype).astype(np.int64)
    place = np.searchsorted(starts, hours.view(np.int64), side="right") - 1
    leap = np.diff(starts) > HOURS_PER_YEAR
    return 1970 + first + place, hours.view(np.int64) - starts[place], leap[place]


def is_leap_day(index: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """Which stamps fall on 29 February."""
    _, hour, leap = _calendar(index)
    return leap & (hour >= HOURS_BEFORE_MARCH) & (hour < HOURS_BEFORE_MARCH + 24)


def counts_years_in_hours(index: pd.DatetimeIndex) -> bool:
    """Whether unbroken hours are whole years only with 29 February, as 17,520 from 2019 are."""
    if len(index) % HOURS_PER_YEAR > 1 or not is_leap_day(index).any():
        return False
    return bool(np.all(np.diff(index.as_unit("s").asi8) == 3600))


def hour_numbers(index: pd.DatetimeIndex) -> NDArray[np.int64]:
    """Hours since year 0 on the model's calendar, so that 1 March follows 28 February."""
    year, hour, leap = _calendar(index)
    return year * HOURS_PER_YEAR + hour - 24 * (leap & (hour >= HOURS_BEFORE_MARCH + 24))


def stamps(numbers: NDArray[np.int64]) -> pd.DatetimeIndex:
    """The inverse of `hour_numbers`."""
    year, hour = np.divmod(numbers, HOURS_PER_YEAR)
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    hour = hour + 24 * (leap & (hour >= HOURS_BEFORE_MARCH))
    times = (year - 1970).astype("datetime64[Y]").astype("datetime64[s]") + hour * 3600
    index = pd.DatetimeIndex(times, name="time")
    if year.min() > 1700 and year.max() < 2250:
        # The installed pandas's own resolution, so that the index equals one that a user makes.
        return index.as_unit(pd.date_range("2001-01-01", periods=1).unit)
    return index


def standard_time(index: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, float]:
    """A zone-aware index as naive standard time, and that time's offset from UTC in hours."""
    utc = index.tz_convert("UTC").tz_localize(None)
    offset = (index.tz_localize(None) - utc).min()
    return utc + offset, offset / pd.Timedelta(hours=1)


def zone_name(offset_hours: float) -> str:
    """``UTC``, ``UTC-6`` or ``UTC+5:30``."""
    hours, minutes = divmod(round(abs(offset_hours) * 60), 60)
    if not hours and not minutes:
        return "UTC"
    return f"UTC{'+' if offset_hours > 0 else '-'}{hours}" + (f":{minutes:02}" if minutes else "")


def whole_years(numbers: NDArray[np.int64]) -> tuple[slice, list[str]]:
    """The part of consecutive hours that the model uses, and notes that say so."""
    count = len(numbers)
    years, spare = divmod(count, HOURS_PER_YEAR)
    if not years:
        return slice(0, count), [
            f"The series has {count:,} hours ({count / 24:.0f} days), less than a year. Output and "
            "wear are scaled to a year, so the other seasons play no part in the result."
        ]
    to_new_year = int(-numbers[0] % HOURS_PER_YEAR)
    start = to_new_year if to_new_year <= spare else 0
    notes = []
    if start != to_new_year:
        notes.append(
            f"Years are blocks of 8760 hours from {stamps(numbers[:1])[0]:%Y-%m-%d %H:%M}, each "
            "named after the calendar year that holds most of it."
        )
    if spare:
        kind = "calendar " if start == to_new_year else ""
        ends = [(start, "start"), (spare - start, "end")]
        dropped = " and ".join(f"{hours:,} at the {end}" for hours, end in ends if hours)
        notes.append(f"Hours outside whole {kind}years were dropped: {dropped}.")
    return slice(start, start + years * HOURS_PER_YEAR), notes

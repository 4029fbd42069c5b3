"""A series of prices or intensities, and how its hours are matched to the weather's."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from repta_kit.weather import years as calendar
from repta_kit.weather.years import HOURS_PER_YEAR

EDGE_HOURS = 26
"""Two clocks differ by at most this, so dates may miss so many of the weather's hours at an end."""


class HourlyValues(tuple[float, ...]):
    """24 values from midnight, or one for each hour, in its key's own unit.

    It compares as a plain tuple does, so whatever must tell two clocks apart uses `with_clock`.
    """

    first_hour: int | None
    """On the model's calendar, if the series is dated."""
    offset: float | None
    """How far its clock is ahead of UTC, in hours, if it says."""
    # What its reader saw. These change no result, and are not saved.
    currencies: frozenset[str] = frozenset()
    """The codes that its file's currency may be, if it names one."""
    keeps_leap_day: bool | None = None
    """Whether it is whole years only with 29 February, so that later days are dated a day late."""

    def __new__(
        cls, values: Iterable[float], first_hour: int | None = None, offset: float | None = None
    ) -> HourlyValues:
        made = super().__new__(cls, values)
        made.first_hour, made.offset = first_hour, offset
        return made

    @property
    def start(self) -> str | None:
        """Its first hour, as ISO 8601 with no zone."""
        if self.first_hour is None:
            return None
        return f"{calendar.stamps(np.array([self.first_hour]))[0]:%Y-%m-%dT%H:%M}"


def clock_of(series: Any) -> tuple[int | None, float | None]:
    """The first hour and the offset of any value. Most have neither."""
    return (series.first_hour, series.offset) if isinstance(series, HourlyValues) else (None, None)


def with_clock(value: Any) -> Any:
    """A value to compare or to hash, in which a series' clock counts."""
    return (value, *clock_of(value)) if isinstance(value, HourlyValues) else value


def stored(value: Any) -> Any:
    """A value as a file holds it: a series with a clock is a table, which `Plant` takes too."""
    if clock_of(value) == (None, None):
        return value
    clock = {"start": value.start, "utc_offset_hours": value.offset}
    return {name: each for name, each in clock.items() if each is not None} | {"values": [*value]}


@dataclass(frozen=True)
class Match:
    """Where each of the weather's hours lies in a series."""

    by: Literal["hour of day", "position", "date", "day of year"]
    places: NDArray[np.int64]
    later: NDArray[np.int64]
    share: float
    """Where the clocks are part of an hour apart, this share of an hour lies in ``later``."""
    borrowed: int = 0
    """How many hours lie beyond the series' ends, and take those of a nearby day."""

    def of(self, series: tuple[float, ...]) -> NDArray[np.float64]:
        values = np.array(series)
        first = values[self.places]
        return first + self.share * (values[self.later] - first) if self.share else first


def matched(
    series: tuple[float, ...], first_hour: int, hours: int, position: int, ahead: float
) -> Match | None:
    """The match to a year of weather, or None if the series' dates do not cover it.

    The series' clock is ``ahead`` of the weather's, and ``position`` counts the weather's years.
    """
    whole, count, start = math.floor(ahead), len(series), clock_of(series)[0]
    steps = whole + np.arange(hours + 1)

    def match(by: Any, places: NDArray[np.int64], borrowed: int = 0) -> Match:
        return Match(by, places[:-1], places[1:], ahead - whole, borrowed)

    if count == 24:
        return match("hour of day", (first_hour + steps) % 24)
    if start is None:
        return match("position", (position * hours + steps) % count)
    places, years = first_hour - start + steps, count // HOURS_PER_YEAR
    same_year = places[0] >= -EDGE_HOURS and places[-1] <= count + EDGE_HOURS
    overlaps = bool(years) and places[-1] > EDGE_HOURS and places[0] < count - EDGE_HOURS
    if not (same_year or overlaps):
        # The weather's first year is moved to the series' first, and its later ones follow.
        places -= (places[0] + EDGE_HOURS) // HOURS_PER_YEAR * HOURS_PER_YEAR
        places += position % max(years, 1) * HOURS_PER_YEAR
    by, before, after = "date" if same_year else "day of year", places < 0, places >= count
    if years:  # Hours beyond an end take those of the nearest year.
        return match(by, places + HOURS_PER_YEAR * (before.astype(int) - after))
    if places[-1] > count + EDGE_HOURS:
        return None
    places = np.where(
        before, places % 24, np.where(after, (places - count) % 24 + count - 24, places)
    )
    return match(by, places, int((before | after)[:-1].sum()))

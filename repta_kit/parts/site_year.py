"""One year at a site: its weather and its clock."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from repta_kit.errors import InputError
from repta_kit.parts.hourly import HourlyValues, Match, clock_of, matched
from repta_kit.parts.parameters import Prices
from repta_kit.weather import Weather
from repta_kit.weather import years as calendar

Array = NDArray[np.float64]
WORST_AGE = 0
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True, eq=False)
class SiteYear:
    """One year's hourly wind and solar output, for each unit of capacity."""

    wind: Array
    solar: Array
    first_hour: int = calendar.NOMINAL_YEAR * calendar.HOURS_PER_YEAR
    position: int = 0
    """The year's place among the weather's years, from 0. It picks the year of a price series."""
    count: int | None = 1
    """How many years the weather has. It is None for sampled years, which cycle through prices."""
    project_year: int | None = None
    """The year of the plant's life, from 1, which sets its age.

    With None the plant is of mean age, and with `WORST_AGE` each part is at its own worst.
    """
    offset: float | None = None
    """How far the weather's clock is ahead of UTC, in hours, if that is known."""
    rivals: tuple[Any, ...] = ()
    """Plants with other prices, which this year's model must serve too, as in a hedge."""

    @classmethod
    def of(cls, weather: Weather, label: int) -> SiteYear:
        """The year of this weather that has this label."""
        position = label - weather.years[0]
        first_hour = weather._first_hour + position * calendar.HOURS_PER_YEAR
        profiles, offset = weather._profiles(label), weather.utc_offset_hours
        # Sampled years are labelled from 1, so their labels are far from their calendar years.
        if abs(label - first_hour // calendar.HOURS_PER_YEAR) > 1:
            return cls(*profiles, first_hour, label - 1, None, offset=offset)
        return cls(*profiles, first_hour, position, len(weather.years), offset=offset)

    @property
    def hours(self) -> int:
        return len(self.wind)

    @property
    def time(self) -> pd.DatetimeIndex:
        return calendar.stamps(self.first_hour + np.arange(self.hours))

    @property
    def months(self) -> NDArray[np.int64]:
        """The calendar month of each hour, counted from 0 at the first."""
        days = (self.first_hour + np.arange(self.hours)) // 24 % 365
        month = np.searchsorted(np.cumsum(MONTH_DAYS), days, side="right")
        return np.cumsum(np.diff(month, prepend=month[0]) != 0)

    def prices(self, key: str, given: Prices, clock: float | None = None) -> Array:
        """Each hour's price, given one price or a series. ``clock`` is as in `match`."""
        if not isinstance(given, tuple):
            return np.full(self.hours, float(given))
        return self.match(key, given, clock).of(given)

    def match(self, key: str, series: tuple[float, ...], clock: float | None) -> Match:
        """Where its hours lie in a series. ``clock`` is the UTC offset of one that states none."""
        start, own = clock_of(series)
        own = clock if own is None else own
        ahead = 0.0 if own is None or self.offset is None else own - self.offset
        years, rest = divmod(len(series), self.hours)
        fits = len(series) == 24 or (not rest and years in (1, self.count or years))
        place = self.first_hour, self.hours, self.position
        found = matched(series, *place, ahead) if fits or start is not None else None
        if found is None and fits:
            found = matched(tuple(series), *place, 0)
        if found is not None:
            return found
        if isinstance(series, HourlyValues) and start is not None:
            first, last = calendar.stamps(start + np.array([0, len(series) - 1]))
            raise InputError(
                f"{key} runs from {first:%d %B %Y} to {last:%d %B %Y}, and the weather from "
                f"{self.time[0]:%d %B} to {self.time[-1]:%d %B}. Give prices for those days, of "
                "any year."
            )
        count = self.count or 1
        in_all = f", or {self.hours * count:,} for all {count} years" if count > 1 else ""
        raise InputError(
            f"{key} has {len(series):,} prices. Give one, 24 for the hours of a day, or "
            f"{self.hours:,} for the weather's hours{in_all}."
        )

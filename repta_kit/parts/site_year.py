"""One year at a site: its weather and its clock."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from repta_kit.errors import InputError
from repta_kit.parts.parameters import Prices
from repta_kit.weather import Weather
from repta_kit.weather import years as calendar

Array = NDArray[np.float64]
WORST_AGE = 0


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

    @classmethod
    def of(cls, weather: Weather, label: int) -> SiteYear:
        """The year of this weather that has this label."""
        position = label - weather.years[0]
        first_hour = weather._first_hour + position * calendar.HOURS_PER_YEAR
        # Sampled years are labelled from 1, so their labels are far from their calendar years.
        if abs(label - first_hour // calendar.HOURS_PER_YEAR) > 1:
            return cls(*weather._profiles(label), first_hour, label - 1, None)
        return cls(*weather._profiles(label), first_hour, position, len(weather.years))

    @property
    def hours(self) -> int:
        return len(self.wind)

    @property
    def time(self) -> pd.DatetimeIndex:
        return calendar.stamps(self.first_hour + np.arange(self.hours))

    def prices(self, key: str, given: Prices) -> Array:
        """Each hour's price, given one price, 24 for the hours of a day, or one for every hour."""
        if not isinstance(given, tuple):
            return np.full(self.hours, float(given))
        values = np.array(given)
        if len(values) == 24:
            return values[(self.first_hour + np.arange(self.hours)) % 24]
        years, rest = divmod(len(values), self.hours)
        if rest or years not in (1, self.count or years):
            count = self.count or 1
            in_all = f", or {self.hours * count:,} for all {count} years" if count > 1 else ""
            raise InputError(
                f"{key} has {len(values):,} prices. Give one, 24 for the hours of a day, or "
                f"{self.hours:,} for the weather's hours{in_all}."
            )
        return values.reshape(years, -1)[self.position % years]

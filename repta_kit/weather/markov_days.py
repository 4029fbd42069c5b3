"""A history cut into days, and paths of those days joined into hours again."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from repta_kit.weather.years import HOURS_PER_YEAR

Values = NDArray[np.float64]
Indices = NDArray[np.integer]

# How many days before or after its own date a day may be used. More years need less of this to
# fill a pool, and a narrow window blurs the seasons less.
_WIDEST_WINDOW_DAYS = 14
_NARROWEST_WINDOW_DAYS = 5
# The share of the earlier day's real sequel in the first hours after a change of day.
_FADE = np.array([0.75, 0.5, 0.25])
# An hour of the day that is sunless this many days running is night, not cloud or snow.
_NIGHT_RUN_DAYS = 14


@dataclass(frozen=True)
class Days:
    """The days of a history, each from one solar midnight to the next."""

    hourly: Values  # [kind, day, hour]
    previous: Indices  # the day before each; itself if there is none
    following: Indices  # the day after each; itself if there is none
    pools: Indices  # [date, place]: the days that may stand for each date of a sampled year
    lead_hours: int  # the hours of the first date that come before the year's start
    daylight: NDArray[np.bool_]  # for each hour of the year

    def join(self, path: Indices) -> Values:
        """The hours of a path with one day for each date, as ``[kind, hour]``."""
        hourly = self.hourly.take(path, axis=1)
        opening = hourly[:, 1:, : len(_FADE)]
        sequel = self.hourly[:, self.following[path[:-1]], : len(_FADE)]
        opening += _FADE * (sequel - opening)
        year = hourly.reshape(2, -1)[:, self.lead_hours : self.lead_hours + len(self.daylight)]
        # A day from another date brings its own, earlier sunrise.
        year[1] *= self.daylight
        return year


def cut(history: Values) -> Days:
    """The days of ``history[kind, hour]``: whole years, or one series shorter than a year."""
    hours = min(history.shape[1], HOURS_PER_YEAR)
    years = history.shape[1] // hours
    lead = -_solar_midnight(history[1]) % 24
    dates = -(-(lead + hours) // 24)
    window = max(_NARROWEST_WINDOW_DAYS, round(_WIDEST_WINDOW_DAYS / years ** (1 / 3)))
    window = min(window, dates // 2)
    near = np.arange(dates)[:, None] + np.arange(-window, window + 1)

    if hours == HOURS_PER_YEAR:
        # Whole years close into a ring: the season after the last day is that of the first.
        hourly = np.roll(history, lead, axis=1).reshape(2, -1, 24)
        day = np.arange(hourly.shape[1])
        previous, following = np.roll(day, 1), np.roll(day, -1)
        pools = np.hstack([near + 365 * year for year in range(years)]) % len(day)
    else:
        # Broken days at the ends are filled from their neighbours. The window is mirrored there,
        # which keeps seasons apart and still uses each day equally often.
        hour = np.arange(dates * 24) - lead
        hour += 24 * (hour < 0) - 24 * (hour >= hours)
        hourly = history[:, hour].reshape(2, -1, 24)
        day = np.arange(dates)
        previous, following = np.maximum(day - 1, 0), np.minimum(day + 1, dates - 1)
        pools = np.pad(day, window, mode="symmetric")[near + window]
    daylight = _daylight(history[1].reshape(years, hours).any(axis=0))
    return Days(np.ascontiguousarray(hourly), previous, following, pools, lead, daylight)


def _solar_midnight(solar: Values) -> int:
    """The first hour of a series that is opposite its sun's noon, whatever its clock."""
    shape = solar[: len(solar) // 24 * 24].reshape(-1, 24).mean(axis=0)
    if np.ptp(shape) == 0:
        return 0
    noon = np.angle(np.sum(shape * np.exp(2j * np.pi * np.arange(24) / 24))) * 24 / (2 * np.pi)
    # The odd offset keeps a perfectly symmetric day clear of a rounding tie.
    return round(noon + 12.01) % 24


def _daylight(lit: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which hours are not night, given those in which the sun shone in any year."""
    by_day = np.pad(lit, (0, -len(lit) % 24)).reshape(-1, 24)
    run = min(_NIGHT_RUN_DAYS, len(by_day))
    ends = ((run - 1, run - 1), (0, 0))
    padded = np.pad(by_day, ends, "wrap" if len(lit) == HOURS_PER_YEAR else "reflect")
    sun_in_run = sliding_window_view(padded, run, axis=0).any(axis=2)
    return sliding_window_view(sun_in_run, run, axis=0).all(axis=2).ravel()[: len(lit)]

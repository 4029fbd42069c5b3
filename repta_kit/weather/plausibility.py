"""What wind and sunshine look like, for pointing out series that do not."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


def _daily_shape(hourly: Values) -> Values:
    return hourly[: len(hourly) // 24 * 24].reshape(-1, 24).mean(axis=0)


def dark_hours(shape: Values) -> float:
    """For how many hours a mean day, given in even steps, has next to no output."""
    return 24 * float(np.mean(shape < 0.02 * shape.max())) if shape.max() > 0 else 0.0


def has_nights(hourly: Values) -> bool:
    """Whether output stops at the same hours of every day, as sunshine does."""
    return dark_hours(_daily_shape(hourly)) >= 3


def doubts(wind: Values, solar: Values) -> list[str]:
    """Notes on series that are usable but probably not what the user meant."""
    sunlike_wind = has_nights(wind)
    windlike_solar = bool(solar.any()) and not has_nights(solar)
    if sunlike_wind and windlike_solar:
        return [
            "Wind and solar look swapped: the wind stops every night, and the solar shines all "
            "day and night. They were used as given; check the columns."
        ]
    if windlike_solar:
        return [
            "The solar output shines all day and night. That is right only in a polar summer; "
            "elsewhere it may be swapped with wind."
        ]
    if sunlike_wind:
        return ["The wind output stops every night, as solar does. The two may be swapped."]
    return []


def varies_like_weather(values: Values) -> bool:
    """Whether a series could be output, wind speed or irradiance, in any unit.

    Those rise and fall through many values, come well down from their peak, and stop near zero.
    """
    known = values[np.isfinite(values)]
    if len(np.unique(known[:: len(known) // 20_000 + 1])) < 3:
        return False
    low, high = np.quantile(known, [0.05, 0.999])
    steps = np.diff(known)
    one_way = min(np.sum(steps > 0), np.sum(steps < 0)) < 3
    return bool(-0.05 * high <= low < 0.7 * high and not one_way)


def is_direction(values: Values) -> bool:
    """Whether a series goes round a compass: up to 360, and then straight on from 0."""
    known = values[np.isfinite(values)]
    return bool(345 < known.max(initial=0) <= 360 and np.sum(np.abs(np.diff(known)) > 330) > 2)

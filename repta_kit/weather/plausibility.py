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

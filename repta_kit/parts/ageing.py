"""How much of its output a part has left as it ages.

In project year ``y``, counted from 1, that is ``(1 − decay_per_year)^age``. The age is the whole
years since the part, or its stack, was last bought. A plant is sized on the mean over its
``project.years``, weighted by ``(1 + discount_rate)^−y``.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from repta_kit.parts.site_year import WORST_AGE

AGEING_PARTS = ("wind", "solar", "electrolyser")


def share_left(plant: Any, name: str, project_year: int | None = None) -> float:
    """Of the part with this name, in a project year as `SiteYear` gives it."""
    part = getattr(plant, name)
    if not part.decay_per_year:
        return 1.0
    years = (
        np.arange(1, plant.project.years + 1)
        if project_year in (None, WORST_AGE)
        else np.r_[project_year]
    )
    since = years - 1.0
    for interval in part.lifetime_years, getattr(part, "stack_years", None):
        if interval is not None:
            since -= interval * np.floor(since / interval + 1e-9)
    left = (1 - part.decay_per_year) ** np.floor(since + 1e-9)
    if project_year == WORST_AGE:
        return float(left.min())
    return float(np.average(left, weights=(1.0 + plant.discount_rate) ** (years[0] - years)))


def shares_left(plant: Any, project_year: int | None = None) -> dict[str, float]:
    """The same for each part that can age."""
    return {name: share_left(plant, name, project_year) for name in AGEING_PARTS}

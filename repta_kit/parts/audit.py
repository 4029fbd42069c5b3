"""What a part tests a plan's hours with: plain NumPy, in real units, and nothing of the model."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from repta_kit.parts.site_year import Array, SiteYear

TOLERANCE = 1e-6
"""As a share of the plant's own scale."""


class Audit:
    """One year of a plan. ``power`` and ``hydrogen`` sum what parts give, less what they take."""

    def __init__(self, plant: Any, design: Any, year: SiteYear, hours: dict[str, Array]) -> None:
        self.plant, self.design, self.year, self.hours = plant, design, year, hours
        self.power, self.hydrogen = np.zeros((2, year.hours))
        self.faults: list[str] = []
        loop, kwh_per_nm3 = plant.synthesis, plant.electrolyser.rated_kwh_per_nm3
        self.rated_t = loop.capacity_t / 8000
        self.rated_nm3 = self.rated_t / loop.t_per_nm3
        rated_mw = self.rated_nm3 * kwh_per_nm3 / 1000
        self.mw = max(rated_mw, design.electrolyser_mw, design.fuel_cell_mw)
        """The scale of power."""
        self.nm3 = 1000 * self.mw / kwh_per_nm3
        """The scale of hydrogen."""

    def equal(self, rule: str, values: ArrayLike, target: ArrayLike, scale: float) -> None:
        self.within(rule, values, target, target, scale)

    def within(
        self, rule: str, values: ArrayLike, least: ArrayLike, most: ArrayLike, scale: float
    ) -> None:
        excess = np.maximum(np.subtract(least, values), np.subtract(values, most)) / scale
        if not np.max(excess) <= TOLERANCE:
            where = f", in hour {np.argmax(excess)}" if np.size(excess) > 1 else ""
            self.faults.append(f"{rule}{where}, by {np.max(excess):.2g} of its scale")

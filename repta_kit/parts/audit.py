"""What a part's ``check`` writes on. It uses NumPy and real units, and no code of the model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from repta_kit.parts.balances import BALANCES, balance_named
from repta_kit.parts.site_year import WORST_AGE, Array, SiteYear

TOLERANCE = 1e-6
"""How far a rule may be broken, as a share of the scale that is given with the rule."""


class Audit:
    """One year of a plan, with the faults that have been found in it."""

    def __init__(
        self,
        plant: Any,
        design: Any,
        year: SiteYear,
        hours: dict[str, Array],
        sized: bool = False,
        first_levels: Mapping[str, float] | None = None,
    ) -> None:
        self.plant, self.design, self.year, self.hours = plant, design, year, hours
        self.sized = sized
        """Whether the design was chosen for this year, and not given."""
        self.first_levels = first_levels
        """If the year was run without foresight, each store's first level, by its column."""
        day, stop = np.arange(year.hours) // 24 + 1, plant.maintenance
        self.stopped = (day >= stop.start_day) & (day < stop.start_day + stop.days)
        """Which hours are in the stop for maintenance."""
        self.faults: list[str] = []
        self.net_flows = {balance: np.zeros(year.hours) for balance in BALANCES}
        """For each balance, what the parts give less what they take, in each hour."""
        self.output_is_stored = False
        """Set by a part that stores the output, and that checks the level of its store."""
        loop, kwh_per_nm3 = plant.synthesis, plant.electrolyser.rated_kwh_per_nm3
        self.t = loop.capacity_t / 8000
        """The scale of ammonia, which is an hour's output at rated load."""
        self.rated_nm3 = self.t / loop.t_per_nm3
        rated_mw = self.rated_nm3 * kwh_per_nm3 / 1000
        self.mw = max(rated_mw, design.electrolyser_mw, design.fuel_cell_mw)
        """The scale of power."""
        self.nm3 = 1000 * self.mw / kwh_per_nm3
        """The scale of hydrogen."""

    def give(self, balance: str, flow: ArrayLike) -> None:
        """Add an hourly flow to a balance, in the unit that the balance declares."""
        self.net_flows[balance_named(balance)] += np.asarray(flow, dtype=float)

    def take(self, balance: str, flow: ArrayLike) -> None:
        """Take an hourly flow from a balance, in the unit that the balance declares."""
        self.give(balance, np.negative(flow))

    def aged(self, decay: float, lifetime: float, stack_years: float | None = None) -> float:
        """The share of its output that a part has left at this year's age."""
        shares, bought, renewed = [], 0.0, 0.0
        for past in range(self.plant.project.years):
            while past >= bought + lifetime - 1e-9:
                bought = renewed = bought + lifetime
            while stack_years and past >= renewed + stack_years - 1e-9:
                renewed += stack_years
            shares.append((1 - decay) ** int(past - renewed + 1e-9))
        if (year := self.year.project_year) is not None:
            return min(shares) if year == WORST_AGE else shares[year - 1]
        weights = [(1 + self.plant.discount_rate) ** -past for past in range(len(shares))]
        return float(np.dot(shares, weights) / sum(weights))

    def level_before(self, noun: str, column: str, size: float, scale: float) -> Array:
        """A store's level as each hour begins. Unless the year is rolling, it ends half full."""
        level = self.hours[column]
        if self.first_levels is None:
            self.equal(f"the {noun}'s last level", level[-1], size / 2, scale)
        return np.append((self.first_levels or {}).get(column, size / 2), level[:-1])

    def equal(self, rule: str, values: ArrayLike, target: ArrayLike, scale: float) -> None:
        """Record a fault named ``rule`` unless the values equal the target."""
        self.within(rule, values, target, target, scale)

    def within(
        self, rule: str, values: ArrayLike, least: ArrayLike, most: ArrayLike, scale: float
    ) -> None:
        """Record a fault named ``rule`` unless the values lie between the limits. NaN fails."""
        excess = np.maximum(np.subtract(least, values), np.subtract(values, most)) / scale
        if not np.max(excess) <= TOLERANCE:
            where = f", in hour {np.argmax(excess)}" if np.size(excess) > 1 else ""
            self.faults.append(f"{rule}{where}, by {np.max(excess):.2g} of its scale")

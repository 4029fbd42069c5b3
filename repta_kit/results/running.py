"""What a plant makes, pays and earns in each year of operation, apart from its sales of ammonia."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from repta_kit.parts.site_year import Array
from repta_kit.plant import Plant

if TYPE_CHECKING:
    from repta_kit.results.plan import Plan


@dataclass(frozen=True)
class Running:
    """Arrays are by year of operation, from 1."""

    plant: Plant
    output_t: Array
    paid: Array
    """Upkeep, wear and purchases."""
    earned: Array
    """Sales of power and hydrogen."""

    @classmethod
    def repeating(cls, plan: Plan, years: int) -> Running:
        """The plan's mean year, so many times."""
        parts = plan.costs.drop(list(plan.plant.extras)).sum() * plan.output_t
        paid = parts.filter(["om", "wear", "purchases"]).sum()
        each = plan.output_t, paid, -parts.get("sales", 0.0)
        return cls(plan.plant, *(np.full(years, value) for value in each))

    @property
    def costs(self) -> Array:
        """All that is paid: the user's lines and the contract's penalty too."""
        contract = self.plant.offtake
        missed = np.maximum((contract.t_per_year or 0) - self.output_t, 0)
        return np.asarray(self.paid + contract.penalty * missed + self._lines.clip(0).sum(axis=0))

    @property
    def income(self) -> Array:
        """All that is earned: the user's lines too, where they are below zero."""
        return np.asarray(self.earned - self._lines.clip(None, 0).sum(axis=0))

    def levelised(self, values: Array) -> float:
        """The equal yearly amount with the same present value."""
        discount = (1.0 + self.plant.discount_rate) ** -np.arange(len(values))
        return float(np.average(values, weights=discount))

    def scaled(self, factor: float, most_t: float) -> Running:
        """With every year's output scaled alike. Wear, purchases and other sales stay."""
        limit = np.maximum(self.output_t, most_t)
        return replace(self, output_t=np.minimum(factor * self.output_t, limit))

    @property
    def _lines(self) -> Array:
        """A row for each line's yearly sum, and one for what it charges by the tonne."""
        year = np.arange(1, len(self.output_t) + 1)
        rows = [
            amount * (year <= (line.years or math.inf))
            for line in self.plant.extras.values()
            for amount in (line.yearly or 0.0, (line.per_t or 0.0) * self.output_t)
        ]
        return np.reshape(rows, (-1, len(year)))

"""Hydrogen sold from the tank."""

import numpy as np

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Total

_NO_LIMIT = 1e4
"""In hours of rated feed. It is beyond the largest electrolyser that the search allows."""


class HydrogenSales(Part):
    label, colour = "Hydrogen sales", "#44aa99"
    columns = (Column("hydrogen_sold_kg", "Hydrogen sold in the hour"),)
    totals = (Total("hydrogen_sold_kg", "price_per_kg", "sales", "hydrogen"),)

    max_kg_per_hour: float | None = p.declare(
        0, "kg/hour", (0, 1e12), "Most that can be sold; 0 is no sales", "optional"
    )
    min_kg_per_hour: float = p.declare(
        0, "kg/hour", (0, 1e7), "Least to be sold, as a firm contract", "optional"
    )
    price_per_kg: p.Prices = p.running_price(20, "kg", "Price", form="prices")

    @property
    def on(self) -> bool:
        return self.max_kg_per_hour != 0

    def formulate(self, m: Formulation) -> None:
        least = self.min_kg_per_hour / m.units["kg"]
        most = np.inf if self.max_kg_per_hour is None else self.max_kg_per_hour / m.units["kg"]
        sold = m.flow("sold", least, min(most, _NO_LIMIT * max(1, least)))
        m.take("hydrogen", sold)
        m.report("hydrogen_sold_kg", sold)

    def check(self, c: Audit) -> None:
        sold, most = c.hours["hydrogen_sold_kg"], self.max_kg_per_hour or np.inf
        c.hydrogen -= sold / 0.08988
        c.within("the range of hydrogen sales", sold, self.min_kg_per_hour, most, 0.09 * c.nm3)

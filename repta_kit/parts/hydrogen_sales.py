"""Hydrogen sold from the tank. This part has no size.

It takes the hydrogen ``H[t]``, and earns ``Σ price_per_kg[t] × H[t]``::

    min_kg_per_hour ≤ H[t] ≤ max_kg_per_hour
"""

import numpy as np

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.feature import PartFeature, scaled_to
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Total

_NO_LIMIT = 1e4
"""The bound on unlimited sales, since a flow in a total needs two bounds.

It is a multiple of the rated feed, and is more than the largest electrolyser in a search can make.
"""


class HydrogenSales(Part):
    label, colour = "Hydrogen sales", "#44aa99"
    columns = (Column("hydrogen_sold_kg", "Hydrogen sold in the hour"),)
    totals = (Total("hydrogen_sold_kg", "price_per_kg", "sales", "hydrogen"),)
    features = (
        PartFeature(
            "hydrogen_sales",
            "Hydrogen sales",
            "selling hydrogen",
            gates=("max_kg_per_hour",),
            start=lambda plant: {"max_kg_per_hour": scaled_to(plant, 600)},
            hint="The least is a firm contract, met in every hour.",
            sliders=("price_per_kg",),
            boxes={"min_kg_per_hour": "Least (kg/hour)", "max_kg_per_hour": "Most (kg/hour)"},
        ),
    )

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

    @property
    def always_draws(self) -> bool:
        return self.min_kg_per_hour > 0

    def formulate(self, m: Formulation) -> None:
        least = self.min_kg_per_hour / m.units["kg"]
        most = np.inf if self.max_kg_per_hour is None else self.max_kg_per_hour / m.units["kg"]
        sold = m.flow("sold", least, min(most, _NO_LIMIT * max(1, least)))
        m.take("hydrogen", sold)
        m.report("hydrogen_sold_kg", sold)

    def check(self, audit: Audit) -> None:
        sold, most = audit.hours["hydrogen_sold_kg"], self.max_kg_per_hour or np.inf
        audit.take("hydrogen", sold / 0.08988)
        audit.within(
            "the range of hydrogen sales", sold, self.min_kg_per_hour, most, 0.09 * audit.nm3
        )

"""Money: what each part costs to build, and to own for a year."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.parts import HOURS_PER_YEAR, priced_per_unit
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant.plant import Plant, parts_of, sized_parts, value_of


def capital_recovery_factor(rate: float, lifetime_years: float) -> float:
    """The share of an investment that repays it, with interest, in equal yearly sums."""
    if rate * lifetime_years < 1e-12:
        return 1 / lifetime_years
    return rate / -math.expm1(-lifetime_years * math.log1p(rate))


def part_costs(plant: Plant, design: Any) -> pd.DataFrame:
    """A row for each part in use: its new ``investment``, and yearly ``capital`` and ``om``."""
    rows = dict.fromkeys((part.name for part in parts_of(plant)), (0.0, 0.0, 0.0))
    sizes = {part.name: getattr(design, part.size_key) for part in sized_parts(plant)}
    sizes["synthesis"] = plant.synthesis.capacity_t
    for name, (price, existing, recovery, om_share) in rates(plant).items():
        new = price * max(sizes[name] - existing, 0)
        rows[name] = new, new * recovery, price * sizes[name] * om_share
    columns = ["investment", "capital", "om"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="part"), columns)


def investment(plant: Plant, design: Any) -> float:
    """What is new, in all."""
    sizes = {part.name: getattr(design, part.size_key) for part in sized_parts(plant)}
    sizes["synthesis"] = plant.synthesis.capacity_t
    return sum(price * max(sizes[n] - old, 0) for n, (price, old, *_) in rates(plant).items())


def rates(plant: Plant) -> dict[str, tuple[float, float, float, float]]:
    """For each part that is bought: a unit's price, what exists, and its yearly two shares."""
    bought = {
        part.name: (
            value_of(plant, part.capex_key) * priced_per_unit(part.size_key),
            value_of(plant, part.existing_key),
        )
        for part in sized_parts(plant)
    }
    bought["synthesis"] = plant.synthesis.capex_per_annual_t, plant.synthesis.existing_t
    return {
        name: (
            *terms,
            capital_recovery_factor(plant.discount_rate, part.lifetime_years),
            part.om_share,
        )
        for name, terms in bought.items()
        for part in [getattr(plant, name)]
    }


def yearly_prices(plant: Plant) -> tuple[dict[str, float], float]:
    """The yearly cost of one unit of each size, and what does not depend on the sizes.

    That is the synthesis loop, less the capital of all that exists already.
    """
    prices, credit = {}, 0.0
    for name, (price, existing, recovery, om_share) in rates(plant).items():
        prices[name] = price * (recovery + om_share)
        credit += price * recovery * existing
    loop = prices.pop("synthesis") * plant.synthesis.capacity_t
    return prices, loop - credit


def running_costs(
    plant: Plant, years: Sequence[SiteYear], hours: Mapping[str, Any]
) -> dict[tuple[str, str], float]:
    """The mean year's wear, purchases and sales, by part and kind. Sales are below zero."""
    costs: dict[tuple[str, str], float] = {}
    for part in parts_of(plant):
        for total in part.priced:
            prices = np.concatenate([part.prices(total, year) for year in years])
            mean = float(np.mean(prices * np.asarray(hours[total.column])))
            cost = mean * HOURS_PER_YEAR * priced_per_unit(total.column)
            costs[part.name, total.kind] = costs.get((part.name, total.kind), 0.0) + cost
    return costs

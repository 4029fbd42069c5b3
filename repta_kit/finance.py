"""Money: what each part costs to build, and to own for a year."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from repta_kit.parts import LABELS, SIZED_PARTS
from repta_kit.plant import Plant, value_of


def capital_recovery_factor(rate: float, lifetime_years: float) -> float:
    """The share of an investment that repays it, with interest, in equal yearly sums."""
    if rate * lifetime_years < 1e-12:
        return 1 / lifetime_years
    return rate / -math.expm1(-lifetime_years * math.log1p(rate))


def part_costs(plant: Plant, sizes: ArrayLike) -> pd.DataFrame:
    """A row a part: its ``investment``, and its yearly ``capital`` and ``om`` cost.

    ``sizes`` are the six capacities, in a ``Design``'s order and units.
    """
    investment, recovery, om_share = _rates(plant)
    investment = investment * np.append(sizes, 1.0)
    columns = {"capital": investment * recovery, "om": investment * om_share}
    return pd.DataFrame({"investment": investment, **columns}, pd.Index(list(LABELS), name="part"))


def yearly_prices(plant: Plant) -> tuple[NDArray[np.float64], float]:
    """The yearly cost of one unit of each of the six sizes, and of the whole synthesis loop."""
    investment, recovery, om_share = _rates(plant)
    yearly = investment * (recovery + om_share)
    return yearly[:-1], float(yearly[-1])


def _rates(plant: Plant) -> NDArray[np.float64]:
    investment = [value_of(plant, part.capex_key) * part.priced_per_unit for part in SIZED_PARTS]
    investment.append(plant.synthesis.capex_per_annual_t * plant.synthesis.capacity_t)
    sections = [getattr(plant, name) for name in LABELS]
    recovery = [capital_recovery_factor(plant.discount_rate, s.lifetime_years) for s in sections]
    return np.array([investment, recovery, [section.om_share for section in sections]])

"""What a project buys and when, how that is written off, and what it is worth at the end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from repta_kit.parts.site_year import Array
from repta_kit.plant import Plant
from repta_kit.plant.finance import capital_recovery_factor, investments, rates, sizes_bought
from repta_kit.results.design import Design


@dataclass(frozen=True)
class Assets:
    """Arrays are by year, from the first of building. Money is in real terms."""

    year: Array
    bought: Array
    written_off: Array
    """By [year of purchase, year]: depreciation, in the money of the year of purchase."""
    residual: float
    """What is left at the end, as the annuities still to come less the stacks still to buy."""

    def depreciation(self, inflation: float) -> Array:
        """Each year's, which inflation has eaten into since each purchase."""
        since = self.year - self.year[:, None]
        return np.asarray((self.written_off * (1 + inflation) ** -since).sum(axis=0))


def assets_of(plant: Plant, design: Design, years: int, depreciation_years: float | None) -> Assets:
    """For so many years of operation. By default, each purchase is written off over its life."""
    building, rate = plant.project.build_years, plant.discount_rate
    year = np.arange(1 - building, years + 1)
    written_off, residual = np.zeros((len(year), len(year))), 0.0
    for time, cost, life in _purchases(plant, design, years):
        # What wears out within a year is paid for at its end, with interest.
        booked = math.ceil(round(time, 9))
        if round(time, 9) >= years:
            residual -= cost * (1 + rate) ** (years - time)
            continue
        share = np.clip((year - booked) / (depreciation_years or life), 0, 1)
        share[-1] = 1
        paid_in = slice(building) if booked == 0 else slice(at := booked + building - 1, at + 1)
        paid = cost * (1 + rate) ** (booked - time) / (1 if booked else building)
        written_off[paid_in] += paid * np.diff(share, prepend=0)
    new, sizes = investments(plant, design), sizes_bought(plant, design)
    for name, each in rates(plant).items():
        life = getattr(plant, name).lifetime_years
        if (left := _renewals(life, years)[-1] + life - years) > 1e-9:
            annuity = new[name] * each.recovery + each.price * sizes[name] * each.stacks
            residual += annuity / capital_recovery_factor(rate, left)
    return Assets(year, written_off.sum(axis=1), written_off, residual)


def _purchases(plant: Plant, design: Design, years: int) -> Iterator[tuple[float, float, float]]:
    """The time, cost and life of each purchase, to the end of each part's last lifetime."""
    priced = rates(plant)
    for name, cost in investments(plant, design).items():
        if name not in priced:
            yield 0, cost, plant.project.years
            continue
        life = getattr(plant, name).lifetime_years
        yield from ((time, cost, life) for time in _renewals(life, years))
    maker = plant.electrolyser
    stack = maker.stack_share * priced[maker.name].price * design.electrolyser_mw
    for time in _renewals(maker.lifetime_years, years):
        yield from ((time + age, stack, maker.stack_years) for age in maker.stack_times)


def _renewals(life: float, years: int) -> list[float]:
    return [life * count for count in range(math.ceil(round(years / life, 9)))]

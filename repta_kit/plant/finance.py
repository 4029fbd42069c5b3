"""Money: what each part costs to build, and what the project costs in a year.

With the discount rate ``r``, ``N = project.years`` and ``CRF(n)`` the capital recovery factor::

    a part            price × (new size × CRF(lifetime) + size × om_share)
    new stacks        stack_share × price × size × CRF(lifetime) × Σ (1 + r)^−t
    owner, building   I × ((1 + indirect_share) × b − 1) × CRF(N)
    a line            capital × b × CRF(N) + (yearly + per_t × output) × CRF(N) / CRF(years)
    the contract      penalty_per_t × the tonnes missed

``t`` is each age at which a stack is replaced, and ``I`` is the price of all new equipment. ``b``
is the mean of ``(1 + r)^j`` for ``j`` from 0 to ``build_years − 1``.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from repta_kit.parts import HOURS_PER_YEAR, SIZED_PARTS, priced_per_unit
from repta_kit.parts.formulation import OUTPUT
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant.extras import Line
from repta_kit.plant.plant import Plant, parts_of, value_of


@dataclass(frozen=True)
class Rates:
    """The terms on which a part is bought. The last three are yearly shares of its price."""

    price: float
    """Of one unit of its size."""
    existing: float
    recovery: float
    om: float
    stacks: float


def capital_recovery_factor(rate: float, lifetime_years: float) -> float:
    """The share of an investment that repays it, with interest, in equal yearly sums."""
    if abs(rate) * lifetime_years < 1e-12:
        return 1 / lifetime_years
    return rate / -math.expm1(-lifetime_years * math.log1p(rate))


def cost_names(plant: Plant) -> list[str]:
    """The rows of ``Plan.costs``: each part that costs something, and then the user's lines."""
    return [*(part.name for part in parts_of(plant) if part.has_cost), *plant.extras]


def loop_t(plant: Plant, design: Any) -> float:
    """The loop's capacity in tonnes a year, whether it is sized or given."""
    loop = plant.synthesis
    return float((loop.sized and design.synthesis_t) or loop.capacity_t)


def sizes_bought(plant: Plant, design: Any) -> dict[str, float]:
    """The size of each part that has a price, the loop included."""
    return {
        part.name: loop_t(plant, design)
        if part.name == "synthesis"
        else getattr(design, part.size_key)
        for part in SIZED_PARTS
        if getattr(plant, part.name).on
    }


def rates(plant: Plant) -> dict[str, Rates]:
    """Of each of those parts."""
    found, rate = {}, plant.discount_rate
    for sized in SIZED_PARTS:
        if (part := getattr(plant, sized.name)).on:
            recovery = capital_recovery_factor(rate, part.lifetime_years)
            stacks = 0.0
            if part is plant.electrolyser:
                stacks = part.stack_share * recovery * ((1.0 + rate) ** -part.stack_times).sum()
            price = value_of(plant, sized.capex_key) * priced_per_unit(sized.size_key)
            existing = value_of(plant, sized.existing_key)
            found[sized.name] = Rates(price, existing, recovery, part.om_share, float(stacks))
    return found


def investments(plant: Plant, design: Any) -> dict[str, float]:
    """What is paid once, for each of `cost_names`. The project's row has the owner's costs."""
    sizes, found = sizes_bought(plant, design), dict.fromkeys(cost_names(plant), 0.0)
    new = {name: r.price * max(sizes[name] - r.existing, 0) for name, r in rates(plant).items()}
    if plant.project.has_cost:
        found["project"] = plant.project.indirect_share * sum(new.values())
    return found | new | {name: line.capital or 0.0 for name, line in plant.extras.items()}


def investment(plant: Plant, design: Any) -> float:
    """All that is paid once: new equipment, the owner's costs and the lines' capital."""
    return sum(investments(plant, design).values())


def fixed_costs(plant: Plant, design: Any) -> dict[tuple[str, str], float]:
    """What a year costs however the plant runs, by row and kind of ``Plan.costs``."""
    sizes, once, costs = sizes_bought(plant, design), investments(plant, design), {}
    for name, each in rates(plant).items():
        costs[name, "capital"] = once[name] * each.recovery
        costs[name, "om"] = each.price * sizes[name] * each.om
        if each.stacks:
            costs[name, "stacks"] = each.price * sizes[name] * each.stacks
    if plant.project.has_cost:
        costs["project", "capital"] = _overhead(plant) * sum(once[name] for name in sizes)
    return costs | _fixed_costs_of_lines(plant)


def yearly_prices(plant: Plant) -> tuple[dict[str, float], float]:
    """The yearly cost of one unit of each size, and what does not depend on the sizes.

    That is the user's lines and a loop that is not sized, less the capital of all that exists.
    """
    prices, fixed, overhead = {}, sum(_fixed_costs_of_lines(plant).values(), 0.0), _overhead(plant)
    for name, each in rates(plant).items():
        prices[name] = each.price * (each.recovery + overhead + each.om + each.stacks)
        fixed -= each.price * (each.recovery + overhead) * each.existing
    if not plant.synthesis.sized:
        fixed += prices.pop("synthesis") * plant.synthesis.capacity_t
    return prices, fixed


def fixed_income(plant: Plant) -> float:
    """What grants and the lines' other income bring in a year, whatever is made."""
    return -sum((min(cost, 0) for cost in _fixed_costs_of_lines(plant).values()), 0.0)


def tonne_prices(plant: Plant) -> tuple[float, float]:
    """The yearly cost of making nothing, and what each tonne that is made adds to that.

    A tonne pays for the lines' ``per_t``, and saves the contract's penalty.
    """
    lines = sum((line.per_t or 0) * _lasting(plant, line) for line in plant.extras.values())
    contract = plant.offtake
    return contract.penalty * (contract.t_per_year or 0), lines - contract.penalty


def running_costs(
    plant: Plant, years: Sequence[SiteYear], hours: Mapping[str, Any]
) -> dict[tuple[str, str], float]:
    """What the mean year's hours cost, by row and kind of ``Plan.costs``. Income is below zero."""
    costs: dict[tuple[str, str], float] = {}
    clock = plant.prices_utc_offset_hours
    for part in parts_of(plant):
        for total in part.priced:
            prices = np.concatenate([part.prices(total, year, clock) for year in years])
            mean = float(np.mean(prices * part.amounts(total, hours, years)))
            cost = mean * HOURS_PER_YEAR * priced_per_unit(total.column)
            costs[part.name, total.kind] = costs.get((part.name, total.kind), 0.0) + cost
    output_t = float(np.mean(hours[OUTPUT])) * HOURS_PER_YEAR
    if (contract := plant.offtake).has_cost:
        costs["offtake", "penalty"] = contract.penalty * max(contract.t_per_year - output_t, 0)
    for name, line in plant.extras.items():
        costs[name, "om"] = (line.per_t or 0) * _lasting(plant, line) * output_t
    return costs


def _once(plant: Plant) -> tuple[float, float]:
    """What building time makes of a sum by year 0, and the yearly share that repays a sum then."""
    rate, project = plant.discount_rate, plant.project
    growth = sum((1 + rate) ** j for j in range(project.build_years)) / project.build_years
    return growth, capital_recovery_factor(rate, project.years)


def _overhead(plant: Plant) -> float:
    """The yearly cost of owner's costs and building time, as a share of new equipment's price."""
    growth, recovery = _once(plant)
    return float((1 + plant.project.indirect_share) * growth - 1) * recovery


def _lasting(plant: Plant, line: Line) -> float:
    """What a line's yearly sum is worth in each year of the project, as a share of itself."""
    years = min(line.years or math.inf, plant.project.years)
    return _once(plant)[1] / capital_recovery_factor(plant.discount_rate, years)


def _fixed_costs_of_lines(plant: Plant) -> dict[tuple[str, str], float]:
    costs = {}
    for name, line in plant.extras.items():
        costs[name, "capital"] = (line.capital or 0) * math.prod(_once(plant))
        costs[name, "om"] = (line.yearly or 0) * _lasting(plant, line)
    return costs

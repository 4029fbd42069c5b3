"""What flows through a plan and what it stores, buys and sells, as its parts declare."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from repta_kit.parts import HOURS_PER_YEAR, LABELS, priced_per_unit
from repta_kit.parts.balances import CURTAILED, SHORTFALL
from repta_kit.parts.part import UNITS, Part, Total
from repta_kit.parts.site_year import Array
from repta_kit.plant import PARAMETERS, Plant, parts_of, sized_parts, unit_of, value_of
from repta_kit.plant.price_notes import series_of
from repta_kit.report.colours import OWN_LINES
from repta_kit.report.rounding import number
from repta_kit.results.columns import columns_of
from repta_kit.results.operation import Operation
from repta_kit.results.plan import Plan

VERBS = {"purchases": "bought", "sales": "sold"}
"""The kinds of total that are traded."""
# An hour's unit, and the one that suits a year, with how many of the first it holds.
_YEARLY_UNITS = {"mw": ("GWh", 1e3), "mwh": ("GWh", 1e3), "kg": ("t", 1e3)}
_COST_TITLES = LABELS | {"project": "Owner and building", "offtake": "Contract penalty"}


@dataclass(frozen=True)
class Flow:
    """Power to or from the bus. ``name`` is "From wind", and ``title`` just "Wind"."""

    column: str
    label: str
    name: str
    title: str


@dataclass(frozen=True, eq=False)
class Trade:
    """Something bought or sold. ``quantity``, in ``unit``, and ``cost`` are for the mean year."""

    label: str
    kind: str
    words: str
    name: str
    column: str
    quantity: float
    unit: str
    hourly_cost: Array
    """Sales are below zero."""

    @property
    def cost(self) -> float:
        return float(self.hourly_cost.mean()) * HOURS_PER_YEAR


def supplies(plan: Plan) -> list[Flow]:
    """Where power comes from. Outside power is there only if the plan needs some."""
    outside = Flow(SHORTFALL.name, "Outside power", "From outside", "Outside power")
    return _flows(plan.plant, 1) + [outside] * (plan.shortfall_mwh > 0)


def uses(plan: Plan) -> list[Flow]:
    """Where power goes."""
    return [*_flows(plan.plant, -1), Flow(CURTAILED.name, *["Curtailed"] * 3)]


def levels(plan: Plan) -> dict[str, tuple[str, float]]:
    """For each store that is built, by its label: the column of its level, and its size."""
    return {
        part.label: (column.name, size)
        for part in sized_parts(plan.plant)
        for column in getattr(plan.plant, part.name).columns
        if column.level and is_some(size := getattr(plan.design, part.size_key))
    }


def trades(plan: Plan) -> list[Trade]:
    """All that the plant may buy or sell, purchases first."""
    traded = [
        (part, total, total.words or part.label.lower())
        for kind in VERBS
        for part in parts_of(plan._priced)
        for total in part.priced
        if total.kind == kind and total.traded
    ]
    names = [f"{words[0].upper()}{words[1:]} {VERBS[total.kind]}" for _, total, words in traded]
    found = []
    for (part, total, words), name in zip(traded, names, strict=True):
        hourly = plan._hours[total.column].to_numpy()
        suffix = total.column.rpartition("_")[2]
        unit, holds = _YEARLY_UNITS.get(suffix, (UNITS[suffix], 1))
        trade = Trade(
            label=part.label,
            kind=total.kind,
            words=words,
            name=name if names.count(name) == 1 else f"{name} ({part.label.lower()})",
            column=total.column,
            quantity=float(hourly.mean()) * HOURS_PER_YEAR / holds,
            unit=unit,
            hourly_cost=_hourly_cost(plan, part, total),
        )
        found.append(trade)
    return found


def charges(plan: Plan) -> dict[str, float]:
    """What a year pays on anything that is not traded, such as a demand charge, by its words."""
    return {
        total.words: float(_hourly_cost(plan, part, total).mean()) * HOURS_PER_YEAR
        for part in parts_of(plan.plant)
        for total in part.priced
        if not total.traded
    }


def worst_month(plan: Plan | Operation) -> tuple[str, float]:
    """The name of the month with the most CO₂ in a tonne, and that figure."""
    by_month = plan.co2_by_month
    name = by_month.idxmax().strftime("%B %Y" if len(plan.weather.years) > 1 else "%B")
    return str(name), float(by_month.max())


def co2_sentence(plan: Plan | Operation) -> str:
    """What imports bring to a tonne over the year, and in the worst month."""
    co2 = f"{number(plan.co2_per_t, 2)} t of" if round(plan.co2_per_t, 6) else "no"
    month, most = worst_month(plan)
    worst = f", and {number(most, 2)} t in the worst month, {month}"
    worst = worst if math.isfinite(most) else f", and go on in {month}, when none is made"
    several = len(plan.co2_by_month) > 1 and most > 0
    return f"Imports bring {co2} CO₂ to each tonne of ammonia{worst * several}."


def sells(plant: Plant) -> bool:
    """Whether it sells anything but ammonia."""
    return any(total.kind == "sales" for part in parts_of(plant) for total in part.priced)


def earns(plant: Plant) -> bool:
    """Whether it has any income but from ammonia, so that a tonne may cost less than nothing."""
    return sells(plant) or any(value < 0 for value in plant.extras.by_key().values())


def income(plan: Plan) -> pd.Series:
    """For each row of ``Plan.costs``, what it takes off the cost of a tonne, below zero."""
    costs = plan.costs
    lines = costs.sum(axis="columns").clip(upper=0) * costs.index.isin(list(plan.plant.extras))
    return lines + costs.get("sales", 0.0)


def gross_cost(plan: Plan) -> float:
    """The cost of a tonne before income, of which a part's cost is a share."""
    return plan.lcoa - float(income(plan).sum())


def cost_title(name: str) -> str:
    """The words for a row of ``Plan.costs``. Those of a line are the user's own."""
    return _COST_TITLES.get(name, name)


def cost_label(name: str) -> str:
    """The label whose colour that row has."""
    return LABELS.get(name, OWN_LINES)


def existing(plan: Plan) -> dict[str, float]:
    """How much of each part was there already, by its name, for those that had any."""
    plant = plan.plant
    found = {
        part.name: min(value_of(plant, part.existing_key), getattr(plan.design, part.size_key))
        for part in sized_parts(plant)
    }
    found.setdefault("synthesis", plant.synthesis.existing_t)
    return {name: size for name, size in found.items() if size}


def hourly_prices(plan: Plan) -> dict[str, Array]:
    """Each price that is a series, by its key, as it was given for each of the plan's hours."""
    clock = plan.plant.prices_utc_offset_hours
    return {
        key: np.concatenate([year.prices(key, prices, clock) for year in plan._years])
        for key, prices in series_of(plan.plant).items()
    }


def price_meanings(plant: Plant) -> dict[str, str]:
    """What each of `hourly_prices` holds."""
    return {
        key: f"{PARAMETERS[key].meaning} in the hour, as given, in {unit_of(plant, key)}"
        for key in series_of(plant)
    }


def is_some(size: float) -> bool:
    """Whether a size is more than a solver's rounding."""
    return size > 1e-9


def _hourly_cost(plan: Plan, part: Part, total: Total) -> Array:
    clock, years = plan.plant.prices_utc_offset_hours, plan._years
    prices = np.concatenate([part.prices(total, year, clock) for year in years])
    return prices * part.amounts(total, plan._hours, years) * priced_per_unit(total.column)


def _flows(plant: Plant, sign: int) -> list[Flow]:
    found = {flow.column: flow for part in parts_of(plant) for flow in _part_flows(part, sign)}
    return [found[column] for column in columns_of(plant) if column in found]


def _part_flows(part: Part, sign: int) -> list[Flow]:
    columns = [column for column in part.columns if column.power == sign]
    if len(columns) > 1:
        return [Flow(each.name, part.label, each.meaning, each.meaning) for each in columns]
    name, title = f"{'From' if sign > 0 else 'To'} {part.label.lower()}", part.label
    if any(column.power == -sign for column in part.columns):
        store = any(column.level for column in part.columns)
        title = f"{part.label} {'out' if sign > 0 else 'in'}" if store else name
    return [Flow(column.name, part.label, name, title) for column in columns]

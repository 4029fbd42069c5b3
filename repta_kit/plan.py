"""``Plan``: a design, how it runs hour by hour, and all that follows from the two."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import pandas as pd

from repta_kit import finance
from repta_kit.design import Design, sizes_of
from repta_kit.files import StrPath
from repta_kit.parts import HOURS_PER_YEAR, SIZED_PARTS
from repta_kit.plant import Plant, value_of
from repta_kit.weather import Weather

Goal = Literal[
    "least_lcoa", "given_utilisation", "robust", "opportunistic", "most_revenue", "fixed_design"
]

DISPATCH_COLUMNS = (
    "wind_mw",
    "solar_mw",
    "curtailed_mw",
    "electrolyser_mw",
    "synthesis_mw",
    "fuel_cell_mw",
    "charge_mw",
    "discharge_mw",
    "shortfall_mw",
    "feed_nm3",
    "ammonia_t",
    "battery_mwh",
    "hydrogen_tank_nm3",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """The result of a study. Totals are for a year: the mean one, if there are several."""

    plant: Plant
    weather: Weather
    """The weather as given, before any IGDT scaling."""
    design: Design
    dispatch: pd.DataFrame
    """A row an hour. Wind and solar are before curtailment; levels are at the hour's end."""
    goal: Goal
    status: Literal["optimal", "stopped"] = "optimal"
    gap: float = 0.0
    lower_bound: float | None = None
    alpha: float = 0.0
    beta: float = 0.0
    price: float | None = None
    """The price that a most-revenue plan was sized for."""
    nominal_lcoa: float
    """The design's LCOA on the weather as given. It differs from ``lcoa`` only for IGDT."""
    notes: tuple[str, ...] = ()
    """What the reader should know, such as a size that rests on a limit."""

    @cached_property
    def output_t(self) -> float:
        return _yearly(self.dispatch["ammonia_t"])

    @cached_property
    def lcoa(self) -> float:
        """Levelised cost of ammonia, in currency per tonne."""
        return lcoa_of(self.plant, self.design, self.dispatch)

    @property
    def utilisation(self) -> float:
        return self.output_t / self.plant.synthesis.capacity_t

    @property
    def investment(self) -> float:
        return float(finance.part_costs(self.plant, sizes_of(self.design))["investment"].sum())

    @property
    def shortfall_mwh(self) -> float:
        """Outside power needed to hold the minimum loads. It is not priced into ``lcoa``."""
        return _yearly(self.dispatch["shortfall_mw"])

    @property
    def units(self) -> dict[str, int]:
        """Turbines, solar blocks and electrolysers. A part-unit counts as one."""
        return {
            part.name: math.ceil(size / value_of(self.plant, f"{part.name}.unit_mw") - 1e-6)
            for part, size in zip(SIZED_PARTS, sizes_of(self.design), strict=True)
            if part.whole
        }

    @property
    def costs(self) -> pd.DataFrame:
        """A row a part, in currency per tonne. All the cells add up to ``lcoa``."""
        return _yearly_costs(self.plant, self.design, self.dispatch) / self.output_t

    def net_revenue(self, price: float) -> float:
        """A year's sales at ``price`` per tonne, less a year's cost."""
        return (price - self.lcoa) * self.output_t

    # The writers sit above this module and load heavy libraries, so they are imported on use.

    def save(self, path: StrPath) -> Path:
        """Write the plan and its inputs to one file, which ``load_plan`` opens."""
        from repta_kit.report.plan_file import save_plan

        return save_plan(self, path)

    def to_excel(self, path: StrPath) -> Path:
        """Write a workbook of inputs, sizes, costs, hours and notes."""
        from repta_kit.report.workbook import save_workbook

        return save_workbook(self, path)

    def to_html(self, path: StrPath) -> Path:
        """Write a one-file report that opens offline."""
        from repta_kit.report.html import save_report

        return save_report(self, path)

    def _repr_html_(self) -> str:
        from repta_kit.report.summary import summary_html

        return summary_html(self)

    def __repr__(self) -> str:
        return (
            f"<Plan {self.goal}: {self.lcoa:,.2f} {self.plant.currency}/t, "
            f"{self.output_t:,.0f} t a year, {self.status}, gap {self.gap:.4%}>"
        )


def lcoa_of(plant: Plant, design: Design, dispatch: pd.DataFrame) -> float:
    """A year's cost over a year's output."""
    cost = _yearly_costs(plant, design, dispatch).to_numpy().sum()
    return float(cost) / _yearly(dispatch["ammonia_t"])


def _yearly(hourly: pd.Series) -> float:
    return float(hourly.mean()) * HOURS_PER_YEAR


def _yearly_costs(plant: Plant, design: Design, dispatch: pd.DataFrame) -> pd.DataFrame:
    costs = finance.part_costs(plant, sizes_of(design))[["capital", "om"]].assign(wear=0.0)
    wear = 1e3 * plant.battery.wear_per_kwh * _yearly(dispatch["discharge_mw"])
    costs.loc["battery", "wear"] = wear
    return costs

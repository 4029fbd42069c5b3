"""The seven parts of a plant. Each parameter is declared here, once.

Validation, the dashboards' controls, the parameter docs and the solver's cache key all derive
from these declarations. The defaults are the 100 kt plant of Yu et al., arXiv:2303.05971.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from repta_kit.parameters import SHARE, Section, Standing, declare

HOURS_PER_YEAR = 8760
RATED_HOURS = 8000
"""Hours at rated feed that make the synthesis loop's yearly capacity."""

_PRICES = (0, 1e12)  # wide enough for any currency


def _capex(default: float, per: str, standing: Standing) -> Any:
    return declare(
        default, f"{{currency}}/{per}", _PRICES, "Investment cost", standing, operating=False
    )


def _om(default: float, standing: Standing) -> Any:
    unit = f"{SHARE} of investment a year"
    return declare(default, unit, (0, 0.5), "Operation and maintenance", standing, operating=False)


def _lifetime(default: float, standing: Standing) -> Any:
    return declare(default, "years", (1, 100), "Lifetime", standing, operating=False)


def _unit(default: float, what: str) -> Any:
    return declare(default, "MW", (0.001, 1000), f"Size of one {what}", "stated", operating=False)


def _least(unit: str, high: float) -> Any:
    return declare(None, unit, (0, high), "Least capacity to build", "optional", operating=False)


def _most(unit: str, high: float) -> Any:
    meaning = "Most capacity to build; 0 leaves the part out"
    return declare(None, unit, (0, high), meaning, "optional", operating=False)


def _min_load(default: float, standing: Standing) -> Any:
    return declare(default, f"{SHARE} of rating", (0, 1), "Minimum load", standing)


def _max_load(default: float, standing: Standing) -> Any:
    return declare(default, f"{SHARE} of rating", (0.1, 2), "Maximum load", standing)


def _min_fill(standing: Standing) -> Any:
    meaning = "Lowest level (a year starts and ends half full)"
    return declare(0.1, f"{SHARE} of capacity", (0, 0.5), meaning, standing)


def _max_fill(standing: Standing) -> Any:
    return declare(0.9, f"{SHARE} of capacity", (0.5, 1), "Highest level", standing)


class Wind(Section):
    capex_per_kw: float = _capex(5000, "kW", "inferred")
    om_share: float = _om(0.01, "inferred")
    lifetime_years: float = _lifetime(20, "inferred")
    unit_mw: float = _unit(6.25, "turbine")
    min_mw: float | None = _least("MW", 1e6)
    max_mw: float | None = _most("MW", 1e9)


class Solar(Section):
    capex_per_kw: float = _capex(4000, "kW", "inferred")
    om_share: float = _om(0.01, "inferred")
    lifetime_years: float = _lifetime(20, "inferred")
    unit_mw: float = _unit(3.15, "solar block")
    min_mw: float | None = _least("MW", 1e6)
    max_mw: float | None = _most("MW", 1e9)


class Electrolyser(Section):
    """Its capacity is electric input."""

    capex_per_kw: float = _capex(3500, "kW", "inferred")
    om_share: float = _om(0.03, "inferred")
    lifetime_years: float = _lifetime(15, "inferred")
    unit_mw: float = _unit(5.0, "electrolyser")
    kwh_per_nm3: float = declare(5.0, "kWh/Nm³", (3, 20), "Power used for hydrogen", "inferred")
    min_load: float = _min_load(0.05, "assumed")
    max_load: float = _max_load(1.0, "assumed")
    min_mw: float | None = _least("MW", 1e6)
    max_mw: float | None = _most("MW", 1e9)


class HydrogenTank(Section):
    capex_per_nm3: float = _capex(250, "Nm³", "inferred")
    om_share: float = _om(0.01, "assumed")
    lifetime_years: float = _lifetime(20, "assumed")
    min_fill: float = _min_fill("assumed")
    max_fill: float = _max_fill("assumed")
    min_nm3: float | None = _least("Nm³", 1e11)
    max_nm3: float | None = _most("Nm³", 1e13)


class FuelCell(Section):
    """Its capacity is electric output."""

    capex_per_kw: float = _capex(5000, "kW", "stated")
    om_share: float = _om(0.02, "stated")
    lifetime_years: float = _lifetime(15, "stated")
    # Its top is the electrolyser's bottom, so that the pair can never make energy.
    kwh_per_nm3: float = declare(1.5, "kWh/Nm³", (0.1, 3), "Power made from hydrogen", "stated")
    min_load: float = _min_load(0.0, "stated")
    max_load: float = _max_load(1.0, "stated")
    min_mw: float | None = _least("MW", 1e6)
    max_mw: float | None = _most("MW", 1e9)


class Battery(Section):
    capex_per_kwh: float = _capex(1800, "kWh", "stated")
    om_share: float = _om(0.01, "stated")
    lifetime_years: float = _lifetime(15, "stated")
    efficiency: float = declare(0.95, SHARE, (0.3, 1), "Efficiency, each way", "stated")
    self_discharge_per_hour: float = declare(
        0.0002, f"{SHARE} of charge an hour", (0, 0.05), "Self-discharge", "stated"
    )
    min_fill: float = _min_fill("stated")
    max_fill: float = _max_fill("stated")
    duration_hours: float = declare(2, "hours", (0.1, 200), "Capacity over power", "assumed")
    # Not operating: the solver's cuts count energy discharged, and price it afterwards.
    wear_per_kwh: float = declare(
        0.1, "{currency}/kWh", _PRICES, "Wear for each kWh discharged", "assumed", operating=False
    )
    min_mwh: float | None = _least("MWh", 1e8)
    max_mwh: float | None = _most("MWh", 1e10)


class Synthesis(Section):
    """Air separation and the Haber-Bosch loop."""

    # Not operating: the model is written for each unit of rated feed.
    capacity_t: float = declare(
        100_000, "t/year", (1e3, 1e7), "Capacity, at 8000 rated hours", "stated", operating=False
    )
    capex_per_annual_t: float = _capex(3300, "(t/year)", "inferred")
    om_share: float = _om(0.02, "inferred")
    lifetime_years: float = _lifetime(15, "inferred")
    t_per_nm3: float = declare(
        0.000506, "t/Nm³", (0.0001, 0.001), "Ammonia made from hydrogen", "inferred"
    )
    kwh_per_nm3: float = declare(0.48, "kWh/Nm³", (0, 5), "Power used, by hydrogen fed", "assumed")
    min_load: float = _min_load(0.3, "assumed")
    max_load: float = _max_load(1.1, "assumed")
    ramp_per_hour: float = declare(
        0.2, f"{SHARE} of rating an hour", (0, 2), "Fastest change of load", "assumed"
    )
    ramp_down_per_hour: float | None = declare(
        None, f"{SHARE} of rating an hour", (0, 2), "Fastest fall, if it differs", "optional"
    )
    transition_hours: float = declare(
        2, "hours", (0, 200), "Time constant of the lag behind a set point", "assumed"
    )
    period_hours: int = declare(
        24, "hours", (1, 1_000_000), "Time between set points (ΔT_AS)", "stated"
    )

    @property
    def rated_feed_nm3(self) -> float:
        """Hydrogen fed in an hour at rated load."""
        return self.capacity_t / (RATED_HOURS * self.t_per_nm3)


@dataclass(frozen=True)
class SizedPart:
    """Where one of the six sized parts keeps its size, price and limits."""

    name: str
    label: str
    unit: str
    suffix: str
    capex_key: str
    priced_per_unit: float
    """How many of the priced units (kW, kWh, Nm³) one unit of size holds."""
    whole: bool

    @property
    def size_key(self) -> str:
        """Its field in a ``Design``."""
        return f"{self.name}_{self.suffix}"

    @property
    def min_key(self) -> str:
        return f"{self.name}.min_{self.suffix}"

    @property
    def max_key(self) -> str:
        return f"{self.name}.max_{self.suffix}"


SIZED_PARTS = (
    SizedPart("wind", "Wind", "MW", "mw", "wind.capex_per_kw", 1e3, True),
    SizedPart("solar", "Solar", "MW", "mw", "solar.capex_per_kw", 1e3, True),
    SizedPart("electrolyser", "Electrolyser", "MW", "mw", "electrolyser.capex_per_kw", 1e3, True),
    SizedPart(
        "hydrogen_tank", "Hydrogen tank", "Nm³", "nm3", "hydrogen_tank.capex_per_nm3", 1, False
    ),
    SizedPart("fuel_cell", "Fuel cell", "MW", "mw", "fuel_cell.capex_per_kw", 1e3, False),
    SizedPart("battery", "Battery", "MWh", "mwh", "battery.capex_per_kwh", 1e3, False),
)

LABELS = {part.name: part.label for part in SIZED_PARTS} | {"synthesis": "Synthesis"}

FLEXIBILITY_HOURS = {"daily": 24, "weekly": 168, "monthly": 730, "seasonal": 2190, "yearly": 8760}

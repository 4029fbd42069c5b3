"""What every export records about a plan, so that its figures can be traced and made again."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from repta_kit.plan import DISPATCH_COLUMNS, Goal, Plan
from repta_kit.version import __version__

WEATHER_COLUMNS = {"wind": "wind_per_unit", "solar": "solar_per_unit"}
TIME_FORMAT = "%Y-%m-%d %H:%M"

GOALS: dict[Goal, str] = {
    "least_lcoa": "Least cost of ammonia",
    "given_utilisation": "Least cost at a given utilisation",
    "robust": "Robust to poorer weather",
    "opportunistic": "Opportunistic, for better weather",
    "most_revenue": "Most net revenue",
    "fixed_design": "A given design",
}

COLUMN_MEANINGS = {
    "time": "The start of the hour, on the weather's clock",
    "year": "The weather year that the hour belongs to",
    "wind_mw": "Wind power, before curtailment",
    "solar_mw": "Solar power, before curtailment",
    "curtailed_mw": "Wind and solar power left unused",
    "electrolyser_mw": "Power drawn by the electrolysers",
    "synthesis_mw": "Power drawn by air separation and the synthesis loop",
    "fuel_cell_mw": "Power made by the fuel cell",
    "charge_mw": "Power into the battery",
    "discharge_mw": "Power out of the battery",
    "shortfall_mw": "Outside power needed to hold the minimum loads",
    "feed_nm3": "Hydrogen fed to synthesis in the hour",
    "ammonia_t": "Ammonia made in the hour",
    "battery_mwh": "Charge in the battery at the hour's end",
    "hydrogen_tank_nm3": "Hydrogen in the tank at the hour's end",
    "wind_per_unit": "Wind output for each unit of capacity, in the weather as given",
    "solar_per_unit": "Solar output for each unit of capacity, in the weather as given",
}

LIMITS = (
    "The plant is run with perfect foresight of the weather, in steps of one hour.",
    "Efficiencies are constant, and there is no grid.",
    "Default costs marked inferred or assumed are not quotes. Replace them with your own.",
)

# Control codes, and the stand-ins that Python uses for undecodable bytes in a file's name.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def writable(text: str) -> str:
    """Text that XML, HTML and UTF-8 can all hold."""
    return _UNWRITABLE.sub("\ufffd", text)


def hours_table(plan: Plan) -> pd.DataFrame:
    """A row an hour, by time: the year's label, the dispatch and the weather."""
    weather = plan.weather
    frame = weather.frame
    columns = {
        "year": np.repeat(weather.years, weather.hours),
        **{name: plan.dispatch[name].to_numpy() for name in DISPATCH_COLUMNS},
        **{name: frame[kind].to_numpy() for kind, name in WEATHER_COLUMNS.items()},
    }
    return pd.DataFrame(columns, index=frame.index.rename("time"))


def provenance(plan: Plan) -> dict[str, str]:
    """The question that was asked, the weather it was asked of, and the release that answered."""
    weather = plan.weather
    first, last = weather.years[0], weather.years[-1]
    years = str(first) if first == last else f"{first} to {last}"
    study = GOALS[plan.goal]
    if plan.goal in ("robust", "opportunistic"):
        study += f", β = {plan.beta:.12g}"
    if plan.price is not None:
        study += f", at {plan.price:,.12g} {plan.plant.currency}/t"
    return {
        "Study": study,
        "Weather": weather.name or "unnamed",
        "Weather origin": weather.origin or "not recorded",
        "Weather years": f"{years}, {weather.hours:,} hours a year",
        "Made by": f"repta_kit {__version__}",
    }

"""The columns of a plan's hours."""

from __future__ import annotations

import numpy as np
import pandas as pd

from repta_kit.parts.balances import BALANCES, CURTAILED, SHORTFALL
from repta_kit.parts.column import Column
from repta_kit.plant import Plant, parts_of
from repta_kit.results.plan import Plan

WEATHER_COLUMNS = {"wind": "wind_per_unit", "solar": "solar_per_unit"}
TIME_FORMAT = "%Y-%m-%d %H:%M"

# Programs may count on these places. Other columns follow, in the order of their parts.
_FIRST = (
    *("wind_mw", "solar_mw", CURTAILED.name, "electrolyser_mw", "synthesis_mw", "fuel_cell_mw"),
    *("charge_mw", "discharge_mw", SHORTFALL.name, "feed_nm3", "ammonia_t", "battery_mwh"),
    "hydrogen_tank_nm3",
)


def columns_of(plant: Plant) -> dict[str, Column]:
    """The columns of this plant's ``Plan.dispatch``, in order."""
    found = [column for each in BALANCES for column in (each.surplus, each.shortfall) if column]
    found += [column for part in parts_of(plant) for column in part.columns]
    named = {column.name: column for column in found}
    return {name: named[name] for name in _FIRST} | named


def hours_table(plan: Plan) -> pd.DataFrame:
    """A row an hour, by time: the year's label, the dispatch and the weather."""
    weather, hours = plan.weather, plan.dispatch
    frame = weather.frame
    columns = {
        "year": np.repeat(weather.years, weather.hours),
        **{name: hours[name].to_numpy() for name in columns_of(plan.plant)},
        **{name: frame[kind].to_numpy() for kind, name in WEATHER_COLUMNS.items()},
    }
    return pd.DataFrame(columns, index=frame.index.rename("time"))


def meanings(plant: Plant) -> dict[str, str]:
    """What each column of `hours_table` holds."""
    per_unit = "{} output for each unit of capacity, in the weather as given"
    return {
        "time": "The start of the hour, on the weather's clock",
        "year": "The weather year that the hour belongs to",
        **{name: column.meaning for name, column in columns_of(plant).items()},
        **{name: per_unit.format(kind.capitalize()) for kind, name in WEATHER_COLUMNS.items()},
    }

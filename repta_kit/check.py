"""Checks a plan's hours against the plant, in plain NumPy and in real units.

It shares nothing with the formulation, so that a fault in one shows up in the other.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from repta_kit.design import Design
from repta_kit.plant import Plant

TOLERANCE = 1e-6
"""As a share of the plant's own scale."""

Excesses = Iterator[tuple[str, ArrayLike]]
Series = NDArray[np.float64]


def faults(
    plant: Plant, design: Design, wind: Series, solar: Series, hours: pd.DataFrame
) -> list[str]:
    """What one year's ``hours`` break, given its output per unit of wind and solar capacity."""
    h = {str(name): column.to_numpy() for name, column in hours.items()}
    rules = (
        *_power(plant, design, wind, solar, h),
        *_hydrogen(plant, design, h),
        *_battery(plant, design, h),
        *_synthesis(plant, h),
    )
    return [
        f"{rule}, in hour {np.argmax(excess)}, by {np.max(excess):.2g} of its scale"
        for rule, excess in rules
        if not np.max(excess) <= TOLERANCE
    ]


def sizing_faults(plant: Plant, design: Design) -> list[str]:
    """What a sized design breaks: whole units, and the capacity limits."""
    found = []
    for field, size in vars(design).items():
        name, suffix = field.rsplit("_", 1)
        part = getattr(plant, name)
        least, most = getattr(part, f"min_{suffix}"), getattr(part, f"max_{suffix}")
        if size < (least or 0) * (1 - TOLERANCE):
            found.append(f"{field} is below its minimum")
        if most is not None and size > most * (1 + TOLERANCE):
            found.append(f"{field} is above its maximum")
        if hasattr(part, "unit_mw") and abs(math.remainder(size / part.unit_mw, 1)) > TOLERANCE:
            found.append(f"{field} is not a whole number of units")
    return found


def _outside(values: Series, least: float, most: float) -> Series:
    return np.maximum(least - values, values - most)


def _rated_nm3(plant: Plant) -> float:
    return plant.synthesis.capacity_t / 8000 / plant.synthesis.t_per_nm3


def _power_scale(plant: Plant, design: Design) -> float:
    rated_mw = _rated_nm3(plant) * plant.electrolyser.kwh_per_nm3 / 1000
    return max(rated_mw, design.electrolyser_mw, design.fuel_cell_mw)


def _power(
    plant: Plant, design: Design, wind: Series, solar: Series, h: dict[str, Series]
) -> Excesses:
    scale = _power_scale(plant, design)
    supply = h["wind_mw"] + h["solar_mw"] + h["fuel_cell_mw"] + h["discharge_mw"]
    use = h["electrolyser_mw"] + h["synthesis_mw"] + h["charge_mw"] + h["curtailed_mw"]
    yield "the power balance", abs(supply + h["shortfall_mw"] - use) / scale
    yield "the wind's output", abs(h["wind_mw"] - design.wind_mw * wind) / scale
    yield "the sun's output", abs(h["solar_mw"] - design.solar_mw * solar) / scale
    yield "curtailment or shortfall", -np.minimum(h["curtailed_mw"], h["shortfall_mw"]) / scale
    loop_mw = h["feed_nm3"] * plant.synthesis.kwh_per_nm3 / 1000
    yield "the loop's power", abs(h["synthesis_mw"] - loop_mw) / scale
    for name, part in ("electrolyser_mw", plant.electrolyser), ("fuel_cell_mw", plant.fuel_cell):
        size = getattr(design, name)
        excess = _outside(h[name], part.min_load * size, part.max_load * size)
        yield f"the load range of {name}", excess / scale


def _hydrogen(plant: Plant, design: Design, h: dict[str, Series]) -> Excesses:
    tank, size, level = plant.hydrogen_tank, design.hydrogen_tank_nm3, h["hydrogen_tank_nm3"]
    scale = 1000 * _power_scale(plant, design) / plant.electrolyser.kwh_per_nm3
    made = 1000 * h["electrolyser_mw"] / plant.electrolyser.kwh_per_nm3
    burnt = 1000 * h["fuel_cell_mw"] / plant.fuel_cell.kwh_per_nm3
    change = np.diff(level, prepend=size / 2)
    yield "the hydrogen balance", abs(change - made + burnt + h["feed_nm3"]) / scale
    yield "the tank's range", _outside(level, tank.min_fill * size, tank.max_fill * size) / scale
    yield "the tank's last level", abs(level[-1:] - size / 2) / scale


def _battery(plant: Plant, design: Design, h: dict[str, Series]) -> Excesses:
    part, size, level = plant.battery, design.battery_mwh, h["battery_mwh"]
    scale = _power_scale(plant, design)
    kept = np.append(size / 2, level[:-1]) * (1 - part.self_discharge_per_hour)
    added = h["charge_mw"] * part.efficiency - h["discharge_mw"] / part.efficiency
    yield "the battery's balance", abs(level - kept - added) / scale
    yield "the battery's range", _outside(level, part.min_fill * size, part.max_fill * size) / scale
    yield "the battery's last level", abs(level[-1:] - size / 2) / scale
    for name in "charge_mw", "discharge_mw":
        yield f"the range of {name}", _outside(h[name], 0, size / part.duration_hours) / scale
    yield "charging while discharging", np.minimum(h["charge_mw"], h["discharge_mw"]) / scale


def _synthesis(plant: Plant, h: dict[str, Series]) -> Excesses:
    loop = plant.synthesis
    load = h["feed_nm3"] / _rated_nm3(plant)
    before = np.append(load[0], load[:-1])
    lag = math.exp(-1 / loop.transition_hours) if loop.transition_hours > 0 else 0
    pull = load - lag * before  # the set point, times 1 - lag
    hour = np.arange(len(load))
    yield "one set point a period", abs(pull - pull[hour - hour % loop.period_hours])
    yield (
        "the set point's range",
        _outside(pull, (1 - lag) * loop.min_load, (1 - lag) * loop.max_load),
    )
    yield "the loop's load range", _outside(load, loop.min_load, loop.max_load)
    fall = loop.ramp_per_hour if loop.ramp_down_per_hour is None else loop.ramp_down_per_hour
    yield "the loop's ramp", _outside(load - before, -fall, loop.ramp_per_hour)
    rated_t = loop.capacity_t / 8000
    yield "the ammonia made", abs(h["ammonia_t"] - h["feed_nm3"] * loop.t_per_nm3) / rated_t
    yield "the loop's yearly capacity", [h["ammonia_t"].mean() * 8760 / loop.capacity_t - 1]

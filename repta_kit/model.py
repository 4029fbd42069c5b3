"""The one formulation: how a plant of any size can run through a year, in CVXPY.

Everything is written for each unit of rated hydrogen feed, so that one matrix serves every
plant scale and currency. Hydrogen is in hours of rated feed. Power is in kWh for each Nm³ of
rated feed, so each ``kwh_per_nm3`` converts between the two as it stands. Money stays out: the
solvers price the sizes, ``output`` and ``discharged``.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from repta_kit.parts import HOURS_PER_YEAR, RATED_HOURS, Battery, HydrogenTank, Synthesis
from repta_kit.plant import Plant

FORMULATION_VERSION = 1
"""Raise it with any change to the constraints, so that stored cuts are left behind."""

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Constraints = list[cp.Constraint]

SLACKS = ("shortfall", "hydrogen_short", "hydrogen_vented")
"""Columns that let any design run. A sized plant has them all at zero."""

MOST_OUTPUT = RATED_HOURS / HOURS_PER_YEAR
"""The mean feed at which a year's output is the loop's capacity."""


@dataclass(frozen=True)
class Model:
    """One year as matrices: ``row_lower <= matrix @ x <= row_upper``, with ``x`` unbounded."""

    matrix: sp.csr_array
    row_lower: Array
    row_upper: Array
    columns: dict[str, slice]
    feed: sp.csr_array
    """Gives each hour's feed from the ``set_points`` columns."""

    @property
    def hours(self) -> int:
        return int(self.feed.shape[0])


def size_units(plant: Plant) -> Array:
    """One model unit of each of the six sizes, in a ``Design``'s units."""
    feed_nm3 = plant.synthesis.rated_feed_nm3
    return feed_nm3 * np.array([1e-3, 1e-3, 1e-3, 1, 1e-3, 1e-3])


def formulate(plant: Plant, wind: Array, solar: Array, battery_big_m: float | None = None) -> Model:
    """Compile one year. ``battery_big_m`` adds the paper's hourly ``charging`` binaries."""
    hours = len(wind)
    feed_map, carry = _lag(plant.synthesis, hours)
    hourly = ("electrolyser", "fuel_cell", "charge", "discharge", "tank", "battery", "shortfall")
    single = ("hydrogen_short", "hydrogen_vented", "output", "discharged")
    lengths = {"sizes": 6, "set_points": feed_map.shape[1]}
    lengths |= dict.fromkeys(hourly, hours) | dict.fromkeys(single, 1)
    if battery_big_m is not None:
        lengths["charging"] = hours
    v = {name: cp.Variable(length, name=name) for name, length in lengths.items()}
    feed = feed_map @ v["set_points"]
    wind_size, solar_size, electrolyser, tank, fuel_cell, battery = (
        v["sizes"][index] for index in range(6)
    )
    constraints = [
        *_power(plant, v, wind * wind_size + solar * solar_size, feed),
        *_load_range(plant.electrolyser, v["electrolyser"], electrolyser),
        *_load_range(plant.fuel_cell, v["fuel_cell"], fuel_cell),
        *_tank(plant, v, tank, feed),
        *_battery(plant.battery, v, battery),
        *_synthesis(plant.synthesis, v["set_points"], carry),
        *(v[name] >= 0 for name in SLACKS),
        v["output"] == cp.sum(feed) / hours,
        v["output"] <= MOST_OUTPUT,
        v["discharged"] == cp.sum(v["discharge"]) / hours,
    ]
    if battery_big_m is not None:
        constraints += _one_way_at_a_time(v, battery_big_m)
    return _compile(constraints, v, feed_map)


def _power(plant: Plant, v: dict[str, cp.Variable], renewable: Any, feed: Any) -> Constraints:
    """What is supplied and not used is curtailed."""
    supply = renewable + v["fuel_cell"] + v["discharge"] + v["shortfall"]
    return [supply >= v["electrolyser"] + plant.synthesis.kwh_per_nm3 * feed + v["charge"]]


def _load_range(part: Any, power: cp.Expression, size: Any) -> Constraints:
    return [power >= part.min_load * size, power <= part.max_load * size]


def _store(
    part: HydrogenTank | Battery, level: cp.Variable, size: Any, kept: float, inflow: Any
) -> Constraints:
    """A level that starts and ends half full, and keeps a share of itself each hour."""
    hours = level.size
    before = sp.eye_array(hours, k=-1) @ level + np.eye(1, hours)[0] * 0.5 * size
    lowest = np.append(np.full(hours - 1, part.min_fill), 0.5)
    highest = np.append(np.full(hours - 1, part.max_fill), 0.5)
    return [level == kept * before + inflow, level >= lowest * size, level <= highest * size]


def _tank(plant: Plant, v: dict[str, cp.Variable], size: Any, feed: Any) -> Constraints:
    made = v["electrolyser"] / plant.electrolyser.kwh_per_nm3
    burnt = v["fuel_cell"] / plant.fuel_cell.kwh_per_nm3
    # Given power enough, a steady plant needs no tank, so one steady slack each way suffices.
    slack = v["hydrogen_short"][0] - v["hydrogen_vented"][0]
    return _store(plant.hydrogen_tank, v["tank"], size, 1.0, made - burnt - feed + slack)


def _battery(part: Battery, v: dict[str, cp.Variable], size: Any) -> Constraints:
    inflow = part.efficiency * v["charge"] - v["discharge"] / part.efficiency
    constraints = _store(part, v["battery"], size, 1 - part.self_discharge_per_hour, inflow)
    for power in v["charge"], v["discharge"]:
        constraints += [power >= 0, power <= size / part.duration_hours]
    return constraints


def _one_way_at_a_time(v: dict[str, cp.Variable], big_m: float) -> Constraints:
    charging = v["charging"]
    return [v["charge"] <= big_m * charging, v["discharge"] <= big_m * (1 - charging)]


def _synthesis(part: Synthesis, set_points: cp.Variable, carry: sp.csr_array) -> Constraints:
    periods = set_points.size // 2
    target, start = set_points[:periods], set_points[periods:]
    # The feed closes on its set point, so a period's first step is its largest.
    first_step = (1 - _lag_factor(part)) * (target - start)
    fall = part.ramp_per_hour if part.ramp_down_per_hour is None else part.ramp_down_per_hour
    return [
        *_load_range(part, set_points, 1.0),
        start == carry @ set_points,
        first_step <= part.ramp_per_hour,
        first_step >= -fall,
    ]


def _lag_factor(part: Synthesis) -> float:
    return math.exp(-1 / part.transition_hours) if part.transition_hours else 0.0


def _lag(part: Synthesis, hours: int) -> tuple[sp.csr_array, sp.csr_array]:
    """The lag in closed form, which saves a column and three rows an hour.

    ``set_points`` holds each period's set point Q, then the feed s that each period starts
    from. In a period's j-th hour the feed is ``a**j * s + (1 - a**j) * Q``. Returns the maps to
    every hour's feed, and to each period's s: the first Q, then the feed of the hour before.
    """
    hour = np.arange(hours)
    period, into = np.divmod(hour, part.period_hours)
    periods = int(period[-1]) + 1
    memory = _lag_factor(part) ** (into + 1.0)
    memory[memory < 1e-9] = 0  # HiGHS drops such coefficients, which would unbalance the pair
    feed = sp.csr_array(
        (np.append(1 - memory, memory), (np.tile(hour, 2), np.append(period, periods + period))),
        shape=(hours, 2 * periods),
    )
    feed.eliminate_zeros()
    last_hours = np.arange(1, periods) * part.period_hours - 1
    return feed, sp.vstack([sp.eye_array(1, 2 * periods), feed[last_hours]], format="csr")


def _compile(constraints: Constraints, v: dict[str, cp.Variable], feed: sp.csr_array) -> Model:
    data, _, _ = cp.Problem(cp.Minimize(0), constraints).get_problem_data(cp.CLARABEL)
    # The cone form is `A x + s = b`, with the equalities first and s >= 0 in the rest.
    upper = np.asarray(data["b"], dtype=float)
    lower = np.where(np.arange(len(upper)) < data["dims"].zero, upper, -np.inf)
    matrix = sp.csr_array(data["A"])
    matrix.eliminate_zeros()
    offsets = data[cp.settings.PARAM_PROB].var_id_to_col
    columns = {name: slice(offsets[x.id], offsets[x.id] + x.size) for name, x in v.items()}
    return Model(matrix, lower, upper, columns, feed)

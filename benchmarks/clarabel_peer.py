"""The relaxed whole-year Charnes-Cooper LP, written compactly, for CVXPY and Clarabel.

It has no whole units and no capacity limits, and it shares no code with the product's model.
"""

from __future__ import annotations

import math

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

import repta_kit as rk
from repta_kit.plant.finance import yearly_prices


def relaxed_lcoa(plant: rk.Plant, weather: rk.Weather) -> float:
    """In MW, MWh and 1000 Nm³. Each variable is the plant's own, times ``u``."""
    wind, solar = weather.frame[["wind", "solar"]].to_numpy().T
    hours = len(wind)
    loop, maker, burner = plant.synthesis, plant.electrolyser, plant.fuel_cell
    tank, battery = plant.hydrogen_tank, plant.battery
    rated = loop.rated_feed_nm3 / 1e3
    period = np.arange(hours) // loop.period_hours
    u = cp.Variable(nonneg=True)
    size = cp.Variable(6, nonneg=True)
    target = cp.Variable(period[-1] + 1)
    made, burnt, feed, charge, discharge, stored, charged = cp.Variable((7, hours))
    earlier = sp.eye_array(hours, k=-1)
    first = np.eye(1, hours)[0]
    lag = math.exp(-1 / loop.transition_hours) if loop.transition_hours else 0.0
    before = earlier @ feed + first * target[0]
    starts = slice(None, None, loop.period_hours)  # a period's first step is its largest
    fall = loop.ramp_per_hour if loop.ramp_down_per_hour is None else loop.ramp_down_per_hour
    hydrogen = made / maker.kwh_per_nm3 - burnt / burner.kwh_per_nm3 - feed
    energy = battery.efficiency * charge - discharge / battery.efficiency
    kept = 1 - battery.self_discharge_per_hour
    constraints = [
        wind * size[0] + solar * size[1] + burnt + discharge
        >= made + loop.kwh_per_nm3 * feed + charge,
        stored == earlier @ stored + first * size[3] / 2 + hydrogen,
        charged == kept * (earlier @ charged + first * size[5] / 2) + energy,
        stored[-1] == size[3] / 2,
        charged[-1] == size[5] / 2,
        feed == lag * before + (1 - lag) * target[period],
        cp.sum(feed) / hours == rated,
        u * 8000 / 8760 >= 1,
    ]
    for value, least, most in [
        (made, maker.min_load * size[2], maker.max_load * size[2]),
        (burnt, burner.min_load * size[4], burner.max_load * size[4]),
        (stored, tank.min_fill * size[3], tank.max_fill * size[3]),
        (charged, battery.min_fill * size[5], battery.max_fill * size[5]),
        (charge, 0, size[5] / battery.duration_hours),
        (discharge, 0, size[5] / battery.duration_hours),
        (target, loop.min_load * rated * u, loop.max_load * rated * u),
        ((feed - before)[starts], -fall * rated * u, loop.ramp_per_hour * rated * u),
    ]:
        constraints += [value >= least, value <= most]
    prices, fixed = yearly_prices(plant)
    wear = 1e3 * battery.wear_per_kwh * 8760 * cp.sum(discharge) / hours
    cost = (np.array([*prices.values()]) * [1, 1, 1, 1e3, 1, 1]) @ size + fixed * u + wear
    problem = cp.Problem(cp.Minimize(cost / (1e3 * rated * 8760 * loop.t_per_nm3)), constraints)
    problem.solve(solver=cp.CLARABEL)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise RuntimeError(f"Clarabel ended with {problem.status}.")
    return float(problem.value)

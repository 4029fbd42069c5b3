"""The model written out again, hour by hour and in real units, for SciPy's MILP solver.

It shares no code with the product, its finance included.
"""

import math

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

FLOWS = ("ely", "fc", "feed", "charge", "discharge", "tank", "store", "short")


def yearly(part, capex, rate):
    life = part.lifetime_years
    return capex * (part.om_share + (rate / (1 - (1 + rate) ** -life) if rate else 1 / life))


def solve(plant, weather, design=None, allowance=1e-9):
    """The least LCOA and the shortfall in MWh a year, or None. Hydrogen is in 1000 Nm³."""
    wind, solar = weather.frame.to_numpy().T
    hours, loop, tank, battery = len(wind), plant.synthesis, plant.hydrogen_tank, plant.battery
    ely, fc = plant.electrolyser, plant.fuel_cell
    rated = loop.capacity_t / 8000 / loop.t_per_nm3 / 1000
    names = ["W", "S", "E", "H", "F", "B", *((flow, t) for flow in FLOWS for t in range(hours))]
    names += [("Q", k) for k in range(math.ceil(hours / loop.period_hours))]
    index = {name: at for at, name in enumerate(names)}
    unit = np.array([plant.wind.unit_mw, plant.solar.unit_mw, ely.unit_mw, 1, 1, 1])
    entries, lows, highs = [], [], []

    def row(low, high, *terms):
        for factor, name in terms:
            scale = unit[index[name]] if isinstance(name, str) else 1
            entries.append((factor * scale, len(lows), index[name]))
        lows.append(low)
        highs.append(high)

    def between(least, name, most, size):
        row(0, np.inf, (1, name), (-least, size))
        row(-np.inf, 0, (1, name), (-most, size))

    lag = math.exp(-1 / loop.transition_hours) if loop.transition_hours else 0
    fall = loop.ramp_per_hour if loop.ramp_down_per_hour is None else loop.ramp_down_per_hour
    kept, eta = 1 - battery.self_discharge_per_hour, battery.efficiency
    for t in range(hours):
        e, f, q, c, d, n, b, s = ((flow, t) for flow in FLOWS)
        supply = (wind[t], "W"), (solar[t], "S"), (1, f), (1, d), (1, s)
        row(0, np.inf, *supply, (-1, e), (-loop.kwh_per_nm3, q), (-1, c))
        between(ely.min_load, e, ely.max_load, "E")
        between(fc.min_load, f, fc.max_load, "F")
        between(tank.min_fill, n, tank.max_fill, "H")
        between(battery.min_fill, b, battery.max_fill, "B")
        between(0, c, 1 / battery.duration_hours, "B")
        between(0, d, 1 / battery.duration_hours, "B")
        before = (1, ("tank", t - 1)) if t else (0.5, "H")
        row(0, 0, (-1, n), before, (1 / ely.kwh_per_nm3, e), (-1 / fc.kwh_per_nm3, f), (-1, q))
        before = (kept, ("store", t - 1)) if t else (kept / 2, "B")
        row(0, 0, (-1, b), before, (eta, c), (-1 / eta, d))
        point, last = ("Q", t // loop.period_hours), ("feed", t - 1) if t else ("Q", 0)
        row(loop.min_load * rated, loop.max_load * rated, (1, point))
        row(0, 0, (-1, q), (lag, last), (1 - lag, point))
        row(-fall * rated, loop.ramp_per_hour * rated, (1, q), (-1, last))
    row(0, 0, (1, ("tank", hours - 1)), (-0.5, "H"))
    row(0, 0, (1, ("store", hours - 1)), (-0.5, "B"))

    def total(flow):
        return np.array([8760 / hours * (name[0] == flow) for name in names])

    output, short = 1000 * loop.t_per_nm3 * total("feed"), total("short")
    cost = 1000 * battery.wear_per_kwh * total("discharge")
    parts = plant.wind, plant.solar, ely, tank, fc, battery
    lower, upper = np.zeros(len(names)), np.full(len(names), np.inf)
    for at, (part, size) in enumerate(
        zip(parts, ["mw", "mw", "mw", "nm3", "mw", "mwh"], strict=True)
    ):
        capex = next(value for key, value in part if key.startswith("capex"))
        cost[at] = 1000 * unit[at] * yearly(part, capex, plant.discount_rate)
        least, most = getattr(part, f"min_{size}") or 0, getattr(part, f"max_{size}")
        if design is not None:
            least = most = list(vars(design).values())[at]
        per = unit[at] * (1000 if size == "nm3" else 1)
        lower[at], upper[at] = least / per, np.inf if most is None else most / per
    fixed = yearly(loop, loop.capex_per_annual_t * loop.capacity_t, plant.discount_rate)
    data, *where = zip(*entries, strict=True)
    rules = [
        LinearConstraint(sp.csr_array((data, where), (len(lows), len(names))), lows, highs),
        LinearConstraint(output / loop.capacity_t, 0, 1),
    ]

    def least(objective):
        whole = np.arange(len(names)) < (3 if design is None else 0)
        bounds, options = Bounds(lower, upper), {"mip_rel_gap": 1e-7}
        return milp(
            objective, constraints=rules, integrality=whole, bounds=bounds, options=options
        ).x

    shortfall = 0.0
    if design is not None:
        if (x := least(short)) is None:
            return None
        shortfall = short @ x
    rules.append(LinearConstraint(short, 0, shortfall * (1 + allowance)))
    lcoa = 0.0
    while (x := least((cost - lcoa * output) / 1e6)) is not None:  # Dinkelbach's method
        lcoa, last = (fixed + cost @ x) / (output @ x), lcoa
        if abs(lcoa - last) <= 1e-7 * lcoa:
            return lcoa, shortfall
    return None

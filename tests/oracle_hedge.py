"""A hedge as one MILP in CVXPY: every outcome's hours at once, with Rockafellar and Uryasev's CVaR.

It shares no code with the product. It knows the paper's plant, a grid and hydrogen sales.
"""

import math
from types import SimpleNamespace

import cvxpy as cp
import numpy as np

from tests.oracle import KG, annuity


def solve(plant, weather, scenarios, weight, tail, rules=None):
    """The most of ``(1 - weight) * mean + weight * CVaR`` of a year's net revenue."""
    rate, loop = plant.discount_rate, plant.synthesis
    sizes = {
        f"{name}_mw": getattr(plant, name).unit_mw * cp.Variable(integer=True)
        for name in ("wind", "solar", "electrolyser")
    }
    sizes |= {key: cp.Variable() for key in ("fuel_cell_mw", "battery_mwh", "grid_mw")}
    sizes["hydrogen_tank_nm3"] = 1000 * cp.Variable()
    design = SimpleNamespace(**sizes)
    rows = [size >= 0 for size in sizes.values()] + [design.grid_mw <= plant.grid.max_mw]
    owned = loop.capex_per_annual_t * loop.capacity_t * (annuity(loop, rate) + loop.om_share)
    for key, size in sizes.items():
        part = getattr(plant, key.rpartition("_")[0])
        capex = next(value for name, value in part if name.startswith("capex"))
        capex *= 1 if key.endswith("nm3") else 1000
        owned += capex * (annuity(part, rate) + part.om_share) * size

    revenues, chances = [], []
    for scenario in scenarios.to_dict("records"):
        price, chance = scenario.pop("price"), scenario.pop("probability", 1 / len(scenarios))
        for label in weather.years:
            m, cost = _year(plant.replace(scenario), weather.year(label).frame, design, rows)
            rows += rules(m) if rules else []
            revenues.append((price * m.output_t - cost - owned) / 1e6)
            chances.append(chance / len(weather.years))
    revenue, chances, threshold = cp.hstack(revenues), np.array(chances), cp.Variable()
    cvar = threshold - chances @ cp.pos(threshold - revenue) / tail
    problem = cp.Problem(cp.Maximize((1 - weight) * chances @ revenue + weight * cvar), rows)
    problem.solve(cp.SCIPY, scipy_options={"mip_rel_gap": 1e-6})
    assert problem.status == cp.OPTIMAL
    return 1e6 * problem.value


def _year(plant, frame, design, rows):
    """Add one outcome's rules to ``rows``, and give its running cost. Hydrogen is in 1000 Nm³."""
    loop, tank, battery, grid = plant.synthesis, plant.hydrogen_tank, plant.battery, plant.grid
    ely, fc, sales, hours = plant.electrolyser, plant.fuel_cell, plant.hydrogen_sales, len(frame)
    rated, room = loop.capacity_t / 8e6 / loop.t_per_nm3, design.hydrogen_tank_nm3 / 1000

    def flow(least, most, size=1.0, count=hours):
        found = cp.Variable(count)
        rows.extend([found >= least * size, found <= most * size])
        return found

    def before(values, first):
        return cp.hstack([cp.reshape(first, (1,), "C"), values[:-1]])

    load = flow(ely.min_load, ely.max_load, design.electrolyser_mw)
    cell = flow(fc.min_load, fc.max_load, design.fuel_cell_mw)
    charge, discharge = (flow(0, 1 / battery.duration_hours, design.battery_mwh) for _ in "cd")
    bought, exported = flow(0, 1, design.grid_mw), flow(0, 1, design.grid_mw)
    sold = flow(sales.min_kg_per_hour / KG, sales.max_kg_per_hour / KG)
    gas = flow(tank.min_fill, tank.max_fill, room)
    energy = flow(battery.min_fill, battery.max_fill, design.battery_mwh)
    points = flow(loop.min_load, loop.max_load, rated, math.ceil(hours / loop.period_hours))
    feed, lag = cp.Variable(hours), math.exp(-1 / loop.transition_hours)
    last = before(feed, points[0])
    own = frame["wind"].to_numpy() * design.wind_mw + frame["solar"].to_numpy() * design.solar_mw
    kept = (1 - battery.self_discharge_per_hour) * before(energy, design.battery_mwh / 2)
    output_t = 8760 * 1000 * loop.t_per_nm3 * cp.mean(feed)
    rows += [
        own + cell + discharge + bought >= load + loop.kwh_per_nm3 * feed + charge + exported,
        gas == before(gas, room / 2) + load / ely.kwh_per_nm3 - cell / fc.kwh_per_nm3 - feed - sold,
        energy == kept + battery.efficiency * charge - discharge / battery.efficiency,
        gas[-1] == room / 2,
        energy[-1] == design.battery_mwh / 2,
        feed == lag * last + (1 - lag) * points[np.arange(hours) // loop.period_hours],
        cp.abs(feed - last) <= loop.ramp_per_hour * rated,
        output_t <= loop.capacity_t,
    ]
    for traded, share in (bought, grid.max_import_share), (exported, grid.max_export_share):
        rows += [] if share is None else [cp.sum(traded) <= share * cp.sum(own)]
    per_kwh = battery.wear_per_kwh * discharge + ely.wear_per_kwh * load
    per_kwh += grid.import_price_per_kwh * bought - grid.export_price_per_kwh * exported
    cost = 8760 * cp.mean(1000 * per_kwh - KG * sales.price_per_kg * sold)
    hourly = {"electrolyser_mw": load}
    return SimpleNamespace(design=design, dispatch=hourly, output_t=output_t), cost

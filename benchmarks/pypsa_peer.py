"""The same model in PyPSA: relaxed, and handed the optimal output, so that it is one LP."""

from __future__ import annotations

import logging
import math
import warnings
from typing import Any

import numpy as np
import pypsa
import xarray as xr

import repta_kit as rk
from repta_kit.plant.finance import yearly_prices


def relaxed_lcoa(
    plant: rk.Plant, weather: rk.Weather, output_t: float, solver: str, seconds: float
) -> float:
    """NaN if HiGHS reaches no verdict. Hydrogen is in 1000 Nm³, and money in thousands."""
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    loop, maker, burner, battery = (
        plant.synthesis,
        plant.electrolyser,
        plant.fuel_cell,
        plant.battery,
    )
    prices, fixed = yearly_prices(plant)
    prices = np.array([*prices.values()]) / 1e3
    hours, rated = weather.hours, loop.rated_feed_nm3 / 1e3
    n = pypsa.Network()
    n.set_snapshots(range(hours))
    n.add("Bus", ["power", "hydrogen", "battery", "ammonia"])
    sized = {"p_nom_extendable": True}
    for name, price in zip(("wind", "solar"), prices, strict=False):
        profile = weather.frame[name].to_numpy()
        n.add("Generator", name, bus="power", p_max_pu=profile, capital_cost=price, **sized)
    for name, buses, part, efficiency, price in [
        ("electrolyser", ("power", "hydrogen"), maker, 1 / maker.kwh_per_nm3, prices[2]),
        (
            "fuel cell",
            ("hydrogen", "power"),
            burner,
            burner.kwh_per_nm3,
            prices[4] * burner.kwh_per_nm3,
        ),
    ]:
        loads = {"p_min_pu": part.min_load, "p_max_pu": part.max_load}
        ends = {"bus0": buses[0], "bus1": buses[1]}
        n.add("Link", name, efficiency=efficiency, capital_cost=price, **ends, **loads, **sized)
    for name, part, price, loss in [
        ("hydrogen", plant.hydrogen_tank, 1e3 * prices[3], 0.0),
        ("battery", battery, prices[5], battery.self_discharge_per_hour),
    ]:
        fills = {
            key: np.append(np.full(hours - 1, fill), 0.5)
            for key, fill in (("e_min_pu", part.min_fill), ("e_max_pu", part.max_fill))
        }
        store = {"e_nom_extendable": True, "e_cyclic": True, "standing_loss": loss}
        n.add("Store", name, bus=name, capital_cost=price, **store, **fills)
    way = {"efficiency": battery.efficiency, "p_nom": 10 * rated * maker.kwh_per_nm3}
    wear = battery.wear_per_kwh * battery.efficiency * 8760 / hours
    n.add("Link", "charge", bus0="power", bus1="battery", **way)
    n.add("Link", "discharge", bus0="battery", bus1="power", marginal_cost=wear, **way)
    feeds = {"bus0": "hydrogen", "bus1": "ammonia", "bus2": "power"}
    n.add("Link", "loop", efficiency2=-loop.kwh_per_nm3, p_nom=2 * rated, **feeds)
    n.add("Generator", "sales", bus="ammonia", p_nom=2 * rated, p_min_pu=-1, p_max_pu=0)
    grid, year = plant.grid, 8760 / hours
    if grid.on:  # at flat prices, and with both of its yearly limits
        line = {"bus": "power", "p_nom_max": grid.max_mw, **sized}
        bought, sold = year * grid.import_price_per_kwh, year * grid.export_price_per_kwh
        n.add("Generator", "import", marginal_cost=bought, capital_cost=prices[6], **line)
        n.add("Generator", "export", marginal_cost=sold, p_min_pu=-1, p_max_pu=0, **line)

    def rest(n: pypsa.Network, _: Any) -> None:
        m = n.model
        flow = {name: m["Link-p"].sel(name=name, drop=True) for name in n.links.index}
        power = m["Store-e_nom"].sel(name="battery", drop=True) / battery.duration_hours
        m.add_constraints(flow["charge"] - power <= 0)
        m.add_constraints(battery.efficiency * flow["discharge"] - power <= 0)
        period = np.arange(hours) // loop.period_hours
        periods = xr.DataArray(np.zeros(period[-1] + 1), {"period": np.unique(period)})
        target = m.add_variables(
            periods + loop.min_load * rated, periods + loop.max_load * rated, name="Q"
        )
        each_hour = xr.DataArray(period, {"snapshot": n.snapshots})
        lag = math.exp(-1 / loop.transition_hours)
        # From each period's start, since a chain from hour to hour upsets HiGHS's presolve.
        kept = each_hour * 0 + (period > 0) * lag ** (np.arange(hours) % loop.period_hours + 1)
        feed, before = flow["loop"], flow["loop"].roll(snapshot=1)
        start = before.isel(snapshot=period * loop.period_hours).assign_coords(snapshot=n.snapshots)
        m.add_constraints(feed - kept * start - (1 - kept) * target.isel(period=each_hour) == 0)
        step = (feed - before).isel(snapshot=slice(loop.period_hours, None, loop.period_hours))
        m.add_constraints(step <= loop.ramp_per_hour * rated)
        m.add_constraints(step >= -loop.ramp_per_hour * rated)
        m.add_constraints(feed.sum() == output_t * hours / 8760 / loop.t_per_nm3 / 1e3)
        if grid.on:
            names = "wind", "solar", "import", "export"
            size, made = (
                {name: m[kind].sel(name=name, drop=True) for name in names}
                for kind in ("Generator-p_nom", "Generator-p")
            )
            own = sum(weather.frame[name].sum() * size[name] for name in ("wind", "solar"))
            m.add_constraints(size["import"] - size["export"] == 0)
            m.add_constraints(made["import"].sum() - grid.max_import_share * own <= 0)
            m.add_constraints(made["export"].sum() + grid.max_export_share * own >= 0)

    options = {"solver": solver, "time_limit": seconds, "output_flag": False}
    if solver != "simplex":
        options["run_crossover"] = "off"
    _, condition = n.optimize(
        extra_functionality=rest, solver_name="highs", solver_options=options, progress=False
    )
    if condition in ("time_limit", "unknown"):
        return math.nan
    if condition != "optimal":
        raise RuntimeError(f"PyPSA ended with {condition}.")
    return (1e3 * float(n.objective) + fixed) / output_t

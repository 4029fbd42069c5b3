"""Small plants and short weather that the solver's tests share."""

from functools import cache
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import repta_kit as rk

GAP = 1e-4
SITES = tuple(rk.sites().index)

TARIFF = [0.25] * 7 + [0.45] * 3 + [0.25] * 5 + [0.45] * 2 + [0.7] * 5 + [0.45] * 2
CURVE = [[0.05, 5.6], [0.3, 4.6], [1.0, 5.0]]
GRID = {"grid.max_mw": 100, "grid.max_import_share": 0.1, "grid.max_export_share": 0.2}
FEATURES = {
    "grid": GRID,
    "tariff": GRID | {"grid.import_price_per_kwh": TARIFF, "grid.max_co2_per_t": 0.1},
    "sales": {"hydrogen_sales.min_kg_per_hour": 200, "hydrogen_sales.max_kg_per_hour": 600},
    "tank": {"ammonia_tank.delivery_hours": 50},
    "part load": {"electrolyser.part_load": CURVE, "electrolyser.wear_per_kwh": 0.015},
    "existing": {"solar.existing_mw": 157.5, "battery.existing_mwh": 40},
}
ALL = GRID | {"grid.import_price_per_kwh": TARIFF}
ALL |= FEATURES["sales"] | FEATURES["tank"] | FEATURES["part load"]

SPOT = [0.3] * 7 + [0.45] * 4 + [-0.15] * 3 + [0.4] * 3 + [0.7] * 5 + [0.45] * 2
CARBON = [0.8] * 7 + [0.5] * 3 + [0.2] * 5 + [0.5] * 2 + [0.9] * 7
_OPEN = {"grid.max_mw": 100, "grid.max_export_share": 0.2}
_LIMITED = _OPEN | {"grid.max_co2_per_t": 0.03, "grid.co2_kg_per_kwh": CARBON}
MARKETS = {
    "demand charge": GRID | {"grid.charge_per_kw_month": 40},
    "spot": _OPEN | {"grid.import_price_per_kwh": SPOT},
    **{f"CO₂ by {p}": _LIMITED | {"grid.co2_period": p} for p in ("year", "month", "hour")},
}
MARKET = MARKETS["demand charge"] | MARKETS["spot"] | MARKETS["CO₂ by month"]

LINES = {"extras.water.per_t": 80, "extras.land.yearly": 6e6, "extras.grant.capital": -200e6}
LINES |= {"extras.credit.per_t": -900, "extras.credit.years": 10}
DECAY = {"wind.decay_per_year": 0.008, "solar.decay_per_year": 0.0075}
OF_LIFE = {
    "money": {"project.indirect_share": 0.25, "project.build_years": 3} | LINES,
    "ageing": DECAY | {"electrolyser.decay_per_year": 0.01, "electrolyser.stack_years": 8},
    "standby": {"electrolyser.min_load": 0.2, "electrolyser.standby_share": 0.02},
    "maintenance": {"maintenance.days": 1, "maintenance.start_day": 4},
    "contract": {"offtake.t_per_year": 70_000, "synthesis.min_capacity_t": 50_000},
}
LIFE = {key: value for changes in OF_LIFE.values() for key, value in changes.items()}
PENALTY = {"offtake.t_per_year": 95_000, "offtake.penalty_per_t": 1000}


@cache
def fortnight(site="amarillo", hours=336, start=0):
    return rk.Weather(rk.site(site).frame.iloc[start : start + hours])


def week(site="amarillo"):
    return fortnight(site, 168)


def weather_of(wind=0.0, solar=0.0, hours=168):
    """Each is a number, or a pattern that repeats."""
    series = {"wind": np.resize(wind, hours), "solar": np.resize(solar, hours)}
    return rk.Weather(pd.DataFrame(series, dtype=float))


def study(changes=None, weather=None, **options):
    """A study that knows nothing of any other, unless it is given ``cache=True``."""
    plant = rk.Plant().replace(changes or {})
    return rk.Study(plant, weather or fortnight(), **{"cache": False} | options)


def within_gap(lcoa):
    """Equal to ``lcoa``, if both are within the gap of one optimum."""
    return pytest.approx(lcoa, rel=1.01 * GAP, abs=1e-9)


def ramp(m):
    return [cp.abs(cp.diff(m.dispatch["electrolyser_mw"])) <= 0.1 * m.design.electrolyser_mw]


def keeps(plan, rules):
    """Whether the hours that a plan reports keep the rules, in each of its years."""
    hours, length = plan.dispatch, plan.weather.hours
    for start in range(0, len(hours), length):
        year = hours.iloc[start : start + length]
        m = SimpleNamespace(
            design=SimpleNamespace(**{k: cp.Constant(v) for k, v in vars(plan.design).items()}),
            dispatch={name: cp.Constant(year[name].to_numpy()) for name in year},
            time=year.index,
            output_t=cp.Constant(8760 * year["ammonia_t"].mean()),
        )
        for rule in rules(m):
            scale = max(100, *(np.abs(side.value).max() for side in rule.args))
            if np.max(rule.violation()) > 1e-5 * scale:
                return False
    return True

"""An operator who sees a few days ahead: what they know, and how they run one year."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from repta_kit.engine import infeasible
from repta_kit.engine.any_weather import derived, problem_in, weather_columns
from repta_kit.engine.case import Case
from repta_kit.engine.hours import table_of
from repta_kit.engine.posing import PlantProblem
from repta_kit.errors import InfeasibleError, InputError
from repta_kit.model import CompiledYear
from repta_kit.model.units import unit_of, units_of
from repta_kit.monitor import Monitor
from repta_kit.parts import HOURS_PER_YEAR, MOST_OUTPUT
from repta_kit.parts.site_year import Array, SiteYear
from repta_kit.plant import Plant, parts_of
from repta_kit.plant.finance import loop_t
from repta_kit.results.design import Design
from repta_kit.results.operation import as_ammonia, stores_of
from repta_kit.solver.pricing import dispatch_prices
from repta_kit.solver.rolling import Policy, run_rolling
from repta_kit.solver.subproblem import Subproblem
from repta_kit.solver.windows import NoWindowError, Windows

_SEASON_DAYS = 31
_CAUTION = 0.3
"""At a reserve of one, the hours out of sight are expected to be this much poorer than usual."""
_SPARE_WORTH = 0.8
"""What a nearly full store holds is worth this share of the ammonia that it would make."""
_TIERS = (1.4, 0.9), (1.0, 2.2), (0.7, 10.0)
"""Up to each level, it is worth so many times that ammonia. 1 is the reserve, and 2 is full."""
_USUAL_YIELD = 0.3


@dataclass(frozen=True, eq=False)
class Operator:
    """All that the operator knows besides the hours in sight."""

    foresight_hours: int
    reserve: float
    lcoa: float | None = None
    """What a tonne is taken to be worth. With None it is guessed from the sizes."""
    history: Sequence[SiteYear] = ()
    """The plan's own weather. With none, the season is judged by the last month."""


def operate_year(
    case: Case,
    design: Design,
    operator: Operator,
    year: SiteYear,
    levels: dict[str, float],
    last: bool,
    monitor: Monitor,
) -> pd.DataFrame:
    """The checked hours of a year whose stores start at these ``levels``, by column.

    If it is the ``last``, the operator brings them back to half full once its end is in sight.
    """
    problem = problem_in(case, year, "rolling")
    infeasible.refuse_overloaded_loop(problem, loop_t(case.plant, design))
    run = partial(_hours, case, design, operator, levels, last, monitor)
    try:
        return run(problem)
    except NoWindowError as error:
        when = f"{year.time[error.step]:%d %B %Y}".lstrip("0")

    def kept(fewer: PlantProblem) -> bool:
        try:
            run(fewer)
        except NoWindowError:
            return False
        return True

    if blame := infeasible.culprits(problem, kept):
        raise InputError(
            f"An operator who sees {operator.foresight_hours:,} hours ahead cannot keep {blame} A "
            "rule must be on nearby hours and still within reach when they come into sight, or be "
            "an upper limit that the minimum loads keep."
        )
    raise InfeasibleError(
        f"From {when} this design cannot run, even with outside power: its stores can no longer "
        "balance what the electrolyser and the loop must make and use."
    )


def _hours(
    case: Case,
    design: Design,
    operator: Operator,
    levels: dict[str, float],
    last: bool,
    monitor: Monitor,
    problem: PlantProblem,
) -> pd.DataFrame:
    plant, (each,), sizes = problem.plant, problem.years, problem.sizes(design)
    model, year, sight = each.model, each.year, operator.foresight_hours
    windows = derived(case, model, partial(_windows, plant, model, sight), sight)
    known = {
        model.columns[f"{model.stores[part.name]} at first"].start: levels[name]
        / unit_of(plant, name)
        for name, part in stores_of(plant).items()
    }
    data = weather_columns(model)
    full = windows.subproblem.bounds(sizes)[1][data]
    actual = full * [year.wind, year.solar]
    expect = partial(_expected, problem, design, operator, full)
    policy = _policy(problem, design, operator, last)
    values = run_rolling(windows, sizes, policy, known, (data, actual), expect, monitor)
    readout = model.read(sizes, 0 * problem.running[0], values)
    table = table_of(problem, each, design, readout, False, levels)
    if each.constraints is not None and each.constraints.verdict(design, table, values)[0]:
        raise NoWindowError
    return table


def _windows(plant: Plant, model: CompiledYear, sight: int) -> Windows:
    subproblem = Subproblem(model.without_totals())
    steps, data = np.full(len(subproblem.slack), -1), np.zeros(len(subproblem.slack), dtype=bool)
    for name in model.hourly:
        steps[model.columns[name]] = np.arange(model.hours)
    data[weather_columns(model)] = True
    for name in model.stores.values():
        data[model.columns[f"{name} at first"]] = True
    real, shown = steps >= 0, model.readout.indices - model.source.head
    real[shown[(shown >= 0) & (shown < subproblem.width)]] = True
    stores = [
        np.r_[model.columns[model.stores[part.name]]]
        for part in stores_of(plant).values()
        for _ in _TIERS
    ]
    foreseen = 0, 0
    if plant.maintenance.on and any(part.always_draws for part in parts_of(plant)):
        # The tank must be filled for the whole stop, which may take as long again.
        start, length = 24 * (plant.maintenance.start_day - 1), 24 * plant.maintenance.days
        foreseen = (start - length - 48, start + length) if start < model.hours else foreseen
    return Windows(subproblem, steps, real, data, stores, sight, foreseen)


def _policy(problem: PlantProblem, design: Design, operator: Operator, last: bool) -> Policy:
    plant, model = problem.plant, problem.years[0].model
    guess = _usual_cost(problem, design)
    level = guess if operator.lcoa is None else max(problem.level(operator.lcoa), 0.05 * guess)
    (prices,), _ = dispatch_prices(problem, -level)
    extra_cost = np.zeros(len(model.source.slack))
    for name, cost in model.reluctance.items():
        extra_cost[model.columns[name]] = cost
    rows, steps = [], np.diff([_SPARE_WORTH, *(worth for _, worth in _TIERS)])
    for sized in stores_of(plant).values():
        part, unit = getattr(plant, sized.name), unit_of(plant, sized.size_key)
        size = getattr(design, sized.size_key) / unit
        output = as_ammonia(plant, sized.suffix) * unit / units_of(plant)["t"]
        for (share, _), more in zip(_TIERS, steps, strict=True):
            filled = np.interp(share, [0, 1, 2], [0, operator.reserve, 1])
            fill = part.min_fill + filled * (part.max_fill - part.min_fill)
            rows.append((size * fill, more * output, -prices[0] * _SPARE_WORTH * output, size / 2))
    reserves, worth, spare, halves = np.array(rows).T
    return Policy(
        prices,
        extra_cost,
        operator.reserve,
        reserves,
        worth,
        spare,
        model.peaks,
        halves if last else None,
    )


def _usual_cost(problem: PlantProblem, design: Design) -> float:
    """A cost per tonne in the solver's units, from the sizes and the prices alone."""
    plant = problem.plant
    output = 0.9 * MOST_OUTPUT * loop_t(plant, design) / plant.synthesis.capacity_t
    output = min(output, (plant.offtake.t_per_year or np.inf) / problem.tonnes)
    own = _USUAL_YIELD * (design.wind_mw + design.solar_mw) / units_of(plant)["mw"]
    needed = output * (plant.electrolyser.rated_kwh_per_nm3 + plant.synthesis.kwh_per_nm3)
    bought = max(needed - own, 0) * problem.running.max(initial=0) * plant.grid.on
    return float(problem.gross(problem.sizes(design), 0 * problem.running) + bought) / output


def _expected(
    problem: PlantProblem, design: Design, operator: Operator, full: Array, seen: int, end: int
) -> Array:
    """Wind and solar power in the hours out of sight: the season's mean at each time of day.

    Only what the plant could use counts, or a few windy days would promise too much.
    """
    plant, year = problem.plant, problem.years[0].year
    recent = slice(max(seen % 24, seen - 24 * _SEASON_DAYS), seen)
    last_month = replace(year, wind=year.wind[recent], solar=year.solar[recent])
    history = operator.history or [replace(last_month, first_hour=year.first_hour + recent.start)]
    days = history[0].hours // 24
    power = full[:, None, :1] * np.array([[y.wind for y in history], [y.solar for y in history]])
    loop = plant.synthesis.kwh_per_nm3 * loop_t(plant, design) / plant.synthesis.capacity_t
    top = design.electrolyser_mw * plant.electrolyser.max_load / units_of(plant)["mw"] + loop
    power *= top / np.maximum(power.sum(axis=0), max(top, 1e-9))
    by_day = power.mean(axis=1)[:, : 24 * days].reshape(2, days, 24)
    usual = uniform_filter1d(by_day, min(_SEASON_DAYS, days), axis=1, mode="wrap")
    hours = (year.first_hour + np.arange(seen, end) - history[0].first_hour) % HOURS_PER_YEAR
    return np.asarray(usual[:, hours // 24 % days, hours % 24] * (1 - _CAUTION * operator.reserve))

"""From the solver's runs to a checked `Plan`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from repta_kit import check
from repta_kit.design import Design, sizes_of
from repta_kit.errors import InfeasibleError, ReptaError
from repta_kit.model import Array
from repta_kit.parts import HOURS_PER_YEAR, SIZED_PARTS
from repta_kit.plan import DISPATCH_COLUMNS, Plan, lcoa_of
from repta_kit.plant import Plant, value_of
from repta_kit.solver.dispatch import Run
from repta_kit.solver.highs import SolverError
from repta_kit.solver.problem import LEAST_OUTPUT, Problem
from repta_kit.solver.search import SMALLEST_GAP, Outcome
from repta_kit.studies.case import Case


def checked_hours(
    plant: Plant, design: Design, wind: Array, solar: Array, run: Run
) -> pd.DataFrame:
    """One year's hours in real units, once they have passed the independent check."""
    feed_nm3 = plant.synthesis.rated_feed_nm3
    mw = {name: values * feed_nm3 / 1e3 for name, values in run.hourly.items()}
    # Without wear, charging while discharging is only another way to curtail.
    efficiency = plant.battery.efficiency
    stored = efficiency * mw["charge"] - mw["discharge"] / efficiency
    feed = 1e3 * mw["feed"]
    h = {
        "wind_mw": design.wind_mw * wind,
        "solar_mw": design.solar_mw * solar,
        "electrolyser_mw": mw["electrolyser"],
        "synthesis_mw": plant.synthesis.kwh_per_nm3 * mw["feed"],
        "fuel_cell_mw": mw["fuel_cell"],
        "charge_mw": np.maximum(stored, 0) / efficiency,
        "discharge_mw": np.maximum(-stored, 0) * efficiency,
        "shortfall_mw": mw["shortfall"],
        "feed_nm3": feed,
        "ammonia_t": plant.synthesis.t_per_nm3 * feed,
        "battery_mwh": mw["battery"],
        "hydrogen_tank_nm3": 1e3 * mw["tank"],
    }
    supply = h["wind_mw"] + h["solar_mw"] + h["fuel_cell_mw"] + h["discharge_mw"] + mw["shortfall"]
    unused = supply - h["electrolyser_mw"] - h["synthesis_mw"] - h["charge_mw"]
    h["curtailed_mw"] = np.where(unused > 1e-12 * feed_nm3, unused, 0)
    hours = pd.DataFrame(h, columns=list(DISPATCH_COLUMNS))
    _refuse(check.faults(plant, design, wind, solar, hours))
    return hours


def dispatch_of(case: Case, design: Design, runs: Sequence[Run], factor: float = 1) -> pd.DataFrame:
    weather = case.weather
    years = []
    for label, run in zip(weather.years, runs, strict=True):
        wind, solar = weather._profiles(label)
        years.append(checked_hours(case.plant, design, factor * wind, factor * solar, run))
    return pd.concat(years).set_axis(weather.frame.index)


def sized_plan(
    case: Case,
    problem: Problem,
    outcome: Outcome,
    gap: float,
    *,
    factor: float = 1.0,
    **fields: Any,
) -> Plan:
    """The plan of an outcome that has a design. ``gap`` is the one that was asked for."""
    best = outcome.best
    assert best is not None
    if best.output.mean() < LEAST_OUTPUT / 2:
        raise InfeasibleError(
            "At this price the most revenue comes from making no ammonia at all, so there is no "
            "plant to size. Raise the price, or give synthesis.min_load a value above 0."
        )
    design = case.design(problem, best.sizes)
    _refuse(check.sizing_faults(case.plant, design))
    dispatch = dispatch_of(case, design, outcome.runs, factor)
    lcoa, reached = lcoa_of(case.plant, design, dispatch), outcome.gap(problem)
    if problem.price is None and lcoa > 0:
        # The gap is stated for the checked plan, whatever the solver made of its value.
        reached = 1 - max(outcome.bound, 0) * problem.money / lcoa
        if reached < -5 * SMALLEST_GAP:
            raise SolverError
        reached = max(reached, 0)
    notes = [*_limit_notes(case.plant, problem, design), *horizon_notes(case)]
    proven = reached <= max(gap, SMALLEST_GAP)
    if not proven:
        cause = "was stopped" if case.watch.over else "could make no more progress"
        notes.insert(
            0, f"The solve {cause}. This plan works, and is within {reached:.3%} of the best."
        )
    defaults: dict[str, Any] = {
        "status": "optimal" if proven else "stopped",
        "gap": reached,
        "lower_bound": None if problem.price else min(max(outcome.bound, 0) * problem.money, lcoa),
        "nominal_lcoa": lcoa,
        "notes": tuple(notes),
    }
    return Plan(
        plant=case.plant,
        weather=case.weather,
        design=design,
        dispatch=dispatch,
        **defaults | fields,
    )


def horizon_notes(case: Case) -> Iterator[str]:
    weather = case.weather
    if weather.hours < HOURS_PER_YEAR:
        yield (
            f"The weather has {weather.hours:,} hours, so output and wear are scaled to a year. "
            "A whole year usually needs more storage."
        )
    if len(weather.years) > 1:
        yield (
            f"One design serves all {len(weather.years)} years, each from half-full stores. "
            "Yearly figures are their means."
        )


def _limit_notes(plant: Plant, problem: Problem, design: Design) -> Iterator[str]:
    ends = zip(
        sizes_of(design), problem.lower * problem.units, problem.upper * problem.units, strict=True
    )
    for part, (size, lowest, highest) in zip(SIZED_PARTS, ends, strict=True):
        least, most = value_of(plant, part.min_key), value_of(plant, part.max_key)
        # A size within the gap of a limit may stop a little short of it.
        near = 1e-9 if part.whole else 5e-3
        unit = value_of(plant, f"{part.name}.unit_mw") if part.whole else 0
        if most == 0:
            yield f"{part.label} is left out, by the limit {part.max_key} = 0."
        elif (
            size >= highest * (1 - near)
            and most is not None
            and most <= (highest + unit) * (1 + 1e-9)
        ):
            yield (
                f"{part.label} rests on its limit, {part.max_key} = {most:,.10g}. "
                "A higher one may lower the cost."
            )
        elif size >= highest * (1 - near):
            yield (
                f"{part.label} has reached {highest:,.0f} {part.unit}, the limit of the search, so "
                "the proof holds only up to that size. Check its cost and the weather, or set "
                f"{part.max_key}."
            )
        elif least and size <= lowest * (1 + near):
            yield (
                f"{part.label} rests on its limit, {part.min_key} = {least:,.10g}. "
                "A lower one may lower the cost."
            )


def _refuse(faults: list[str]) -> None:
    if faults:
        raise ReptaError(
            "The solver's plan failed the independent check, so it is withheld: "
            f"{'; '.join(faults)}. "
            "Look for a figure that is many powers of ten away from the others. If there is "
            "none, this is a fault in repta_kit."
        )

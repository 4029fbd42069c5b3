"""Where a search with no trials starts: the optimum of a coarse copy of the year.

A year in steps of several hours is the same model with its times and stores rescaled. Its cuts
are not valid for the real year, so only its design is used.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from repta_kit.model import Array
from repta_kit.plant import Plant
from repta_kit.progress import Watch
from repta_kit.solver.memory import Year
from repta_kit.solver.problem import Problem
from repta_kit.solver.search import search
from repta_kit.solver.trials import Trials

_FEWEST_HOURS = 2000
_STEP_HOURS = 6


def first_designs(
    problem: Problem, years: Sequence[Year], alike: Array, watch: Watch
) -> list[Array]:
    """One design that should run with no slack, and one nearer to the optimum."""
    if len(alike):
        sizes = Trials(problem, [alike]).centre(1e3).sizes
        return [sizes * [1, 1, 1, 1.1, 1.1, 1.1], sizes]
    sizes = _rule_of_thumb(problem, years[0])
    if len(years[0].wind) >= _FEWEST_HOURS:
        sizes = _coarse_optimum(problem, years, sizes, watch)
    return [
        sizes * [1, 1, 1, 1.2, 1.1, 1] + problem.typical * [0, 0, 0, 0, 0, 0.3],
        sizes * [1, 1, 1, 1.05, 1.02, 1],
    ]


def _rule_of_thumb(problem: Problem, year: Year) -> Array:
    """Energy for the output wanted, mostly from the cheaper source, and stores for some lulls."""
    plant = year.plant
    yields = np.array([year.wind.mean(), year.solar.mean()]) * (problem.upper[:2] > 0)
    merit = (yields / np.maximum(problem.prices[:2], 1e-9)) ** 3
    energy = 1.1 * problem.typical[2] * (problem.output or 0.9 * problem.most_output)
    sources = energy * merit / max(merit.sum(), 1e-300) / np.maximum(yields, 1e-3)
    electrolyser = 0.55 * sources.sum()
    base_load = plant.electrolyser.min_load * electrolyser + 0.5 * plant.synthesis.kwh_per_nm3
    tank = 6 * min(max(plant.synthesis.period_hours, 12), len(year.wind), 2000) ** 0.5
    return np.array([*sources, electrolyser, tank, base_load, base_load])


def _coarse_optimum(problem: Problem, years: Sequence[Year], guess: Array, watch: Watch) -> Array:
    step = _STEP_HOURS
    stores = np.array([1, 1, 1, step, 1, step])
    coarse = replace(
        problem,
        prices=problem.prices * stores,
        lower=problem.lower / stores,
        upper=problem.upper / stores,
        typical=problem.typical / stores,
    )
    first = years[0]
    hours = len(first.wind) // step * step
    series = [s[:hours].reshape(-1, step).mean(axis=1) for s in (first.wind, first.solar)]
    year = Year(_in_steps(first.plant, step), *series)
    found = search(coarse, [year], lambda: [guess / stores], watch.quiet(), gap=1e-3, workers=1)
    return guess if found.best is None else found.best.sizes * stores


def _in_steps(plant: Plant, step: int) -> Plant:
    """The plant as seen by a model whose hour lasts ``step`` hours. It need not be a valid one."""
    battery, synthesis = plant.battery, plant.synthesis
    fall = synthesis.ramp_down_per_hour
    battery_changes = {
        "duration_hours": battery.duration_hours / step,
        "self_discharge_per_hour": 1 - (1 - battery.self_discharge_per_hour) ** step,
    }
    synthesis_changes = {
        "period_hours": max(round(synthesis.period_hours / step), 1),
        "transition_hours": synthesis.transition_hours / step,
        "ramp_per_hour": synthesis.ramp_per_hour * step,
        "ramp_down_per_hour": None if fall is None else fall * step,
    }
    return plant.model_copy(
        update={
            "battery": battery.model_copy(update=battery_changes),
            "synthesis": synthesis.model_copy(update=synthesis_changes),
        }
    )

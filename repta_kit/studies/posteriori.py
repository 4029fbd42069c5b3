"""Running fixed designs through many years of weather: the history's, or sampled ones."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import asdict
from numbers import Integral

import numpy as np
import pandas as pd

from repta_kit.engine.case import Case
from repta_kit.engine.evaluation import YearFigures, design_of
from repta_kit.engine.status import NOT_REACHED
from repta_kit.engine.tasks import run_tasks
from repta_kit.engine.years import run_years
from repta_kit.errors import InputError, StoppedError
from repta_kit.monitor import Monitor
from repta_kit.parts.site_year import Array
from repta_kit.plant import trade_prices
from repta_kit.plant.doubts import doubts
from repta_kit.results.design import Design
from repta_kit.results.progress import Progress
from repta_kit.results.shortfall import blame_on_rules
from repta_kit.studies.plan_set import PlanSet
from repta_kit.studies.regression import FEATURES, features
from repta_kit.studies.simulation import Simulation, settle
from repta_kit.weather.sampling import SampledWeather

_YEARS_A_TASK = 128
_MOST_DRAWING = 2
"""Drawing years holds the GIL for half of its time, so more threads would only wait."""
_NOT_OF_THE_SIMULATION = ["status", "gap", "lcoa", "output_t", "note"]


def simulate(
    case: Case,
    plans: object,
    sampled: SampledWeather,
    exact: object,
    executor: Executor | None,
    limit: float | None = None,
) -> Simulation:
    """Solve the first ``exact`` years for each plan, and more where ``limit`` leaves a doubt."""
    if not isinstance(plans, Mapping) or not plans:
        raise InputError(
            'plans must be a dict of plans or designs by name, such as {"neutral": plan}.'
        )
    if isinstance(exact, bool) or not isinstance(exact, Integral) or int(exact) < 1:
        raise InputError(f"exact must be a whole number of years, 1 or more, not {exact!r}.")
    names = [str(name) for name in plans]
    if len(set(names)) < len(names):
        raise InputError("Two of the plans have the same name.")
    designs = [design_of(plan, case.plant) for plan in plans.values()]
    labels, seen = sampled.years, list[YearFigures]()

    def solve(some: Sequence[int], years: slice) -> Array:
        solved = _exact_years(case, [designs[at] for at in some], sampled, labels[years], executor)
        seen.extend(figures for row in solved for figures in row)
        return np.array([[(f.lcoa, f.output_t, f.shortfall_mwh) for f in row] for row in solved])

    def summarise(solved: Sequence[Array], looks: int) -> Simulation:
        capacity, notes = case.plant.synthesis.capacity_t, [*_caveats(seen), *doubts(case.plant)]
        return Simulation(names, labels, solved, found, about, trades, looks, capacity, notes)

    first = solve(range(len(designs)), slice(int(exact)))
    found = _features(case, designs, sampled)
    about = plans.table.drop(columns=_NOT_OF_THE_SIMULATION) if isinstance(plans, PlanSet) else None
    trades = bool(trade_prices(case.plant))
    return settle(summarise, solve, first, len(labels), limit)


def evaluate_years(case: Case, design: Design, executor: Executor | None) -> pd.DataFrame:
    """A row for each year of the case's own weather."""
    weather = case.weather
    rows = dict.fromkeys(weather.years, YearFigures.of_error(NOT_REACHED))
    with (
        suppress(StoppedError),
        closing(run_years(case, [design], weather, weather.years, executor)) as done,
    ):
        for count, (label, (figures,)) in enumerate(done, 1):
            rows[label] = figures
            case.monitor.report(Progress("Running each year", count, len(rows)))
    table = pd.DataFrame([{"year": label} | asdict(figures) for label, figures in rows.items()])
    table.insert(4, "utilisation", table["output_t"] / case.plant.synthesis.capacity_t)
    return table


def _exact_years(
    case: Case,
    designs: Sequence[Design],
    sampled: SampledWeather,
    labels: Sequence[int],
    executor: Executor | None,
) -> list[list[YearFigures]]:
    """By design and then by year. A design that cannot run in some year is an error."""
    solved = {}
    case.monitor.report(Progress("Solving years", 0, len(labels)))
    with closing(run_years(case, designs, sampled, labels, executor)) as done:
        for label, figures in done:
            solved[label] = [each.or_raise() for each in figures]
            case.monitor.report(Progress("Solving years", len(solved), len(labels)))
    return [[solved[label][at] for label in labels] for at in range(len(designs))]


def _caveats(seen: Sequence[YearFigures]) -> list[str]:
    """What the analyst's constraints did to the exact years."""
    notes = []
    if unproven := sum(not figures.proven for figures in seen):
        notes.append(
            f"In {unproven:,} of the {len(seen):,} exact runs, some hours were held to one "
            "direction to keep your constraints. Those runs work, and are not proven the best."
        )
    if blamed := sum(bool(blame_on_rules([figures.note])) for figures in seen):
        notes.append(
            f"In {blamed:,} of the {len(seen):,} exact runs, your constraints need outside power "
            "that the minimum loads do not. It counts as shortfall, and no cost pays for it."
        )
    return notes


def _features(case: Case, designs: Sequence[Design], sampled: SampledWeather) -> Array:
    """By [design, year, feature]. The latest are kept, for the same question with a new limit."""
    labels, plant = sampled.years, case.plant

    def draw() -> Array:
        found = np.empty((len(designs), len(labels), FEATURES))

        def fill(some: list[int], _: Monitor) -> None:
            for batch, wind, solar in sampled._batches(some):
                found[:, batch[0] - 1 : batch[-1]] = features(plant, designs, wind, solar)

        starts = range(0, len(labels), _YEARS_A_TASK)
        tasks = ((at, (labels[at : at + _YEARS_A_TASK],)) for at in starts)
        deque(run_tasks(fill, tasks, None, min(case.workers, _MOST_DRAWING), case.monitor), 0)
        return found

    return case.workspace.reuse(("features", plant, designs, sampled.digest, len(labels)), draw)

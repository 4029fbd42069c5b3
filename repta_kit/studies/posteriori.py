"""Running fixed designs through many years of weather: the history's, or sampled ones."""

from __future__ import annotations

import hashlib
import math
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from numbers import Integral

import numpy as np
import pandas as pd

from repta_kit.engine.case import Case
from repta_kit.engine.evaluation import FIGURES, design_of, figures_of_year
from repta_kit.engine.tasks import Task, run_tasks
from repta_kit.engine.workspace import workspace
from repta_kit.errors import InfeasibleError, InputError, StoppedError
from repta_kit.model.constraints import Rules
from repta_kit.monitor import Monitor
from repta_kit.parts.site_year import Array, SiteYear
from repta_kit.plant import Plant, trade_prices, values_of
from repta_kit.results.design import Design
from repta_kit.results.progress import Progress
from repta_kit.studies.plan_set import PlanSet
from repta_kit.studies.regression import FEATURES, features
from repta_kit.studies.simulation import Simulation, settle
from repta_kit.studies.tables import NOT_REACHED
from repta_kit.version import __version__
from repta_kit.weather.sampling import SampledWeather

_STORE_EVERY_SECONDS = 2.0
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
    labels = sampled.years
    solved = _exact_years(case, designs, sampled, labels[: int(exact)], executor)
    found = _features(case, designs, sampled)
    about = plans.table.drop(columns=_NOT_OF_THE_SIMULATION) if isinstance(plans, PlanSet) else None
    trades = bool(trade_prices(case.plant))
    return settle(
        lambda figures: Simulation(names, labels, figures, found, about, trades),
        lambda some, more: _exact_years(
            case, [designs[i] for i in some], sampled, labels[more], executor
        ),
        solved,
        limit,
    )


def evaluate_years(case: Case, design: Design, executor: Executor | None) -> pd.DataFrame:
    weather, plant = case.weather, case.plant
    rows = {label: _year_row(label, "stopped", note=str(NOT_REACHED)) for label in weather.years}
    tasks = (
        (label, (plant, case.rules, design, label, SiteYear.of(weather, label)))
        for label in weather.years
    )
    try:
        with closing(run_tasks(_one_year, tasks, executor, case.workers, case.monitor)) as done:
            for count, (label, row) in enumerate(done, 1):
                rows[label] = row
                case.monitor.report(Progress("Running each year", count, len(rows)))
    except StoppedError:
        pass
    table = pd.DataFrame(list(rows.values()))
    table.insert(4, "utilisation", table["output_t"] / plant.synthesis.capacity_t)
    return table


def _one_year(
    plant: Plant, rules: Rules | None, design: Design, label: int, year: SiteYear, monitor: Monitor
) -> dict[str, object]:
    try:
        return _year_row(
            label, "optimal", figures_of_year(plant, rules, [design], year, monitor)[0].tolist()
        )
    except InfeasibleError as error:
        return _year_row(label, "infeasible", note=str(error))


def _year_row(
    label: int, status: str, figures: Sequence[float] = (math.nan,) * len(FIGURES), note: str = ""
) -> dict[str, object]:
    return {
        "year": label,
        "status": status,
        **dict(zip(FIGURES, figures, strict=True)),
        "note": note,
    }


def _features(case: Case, designs: Sequence[Design], sampled: SampledWeather) -> Array:
    """By [design, year, feature]. The latest are kept, for the same question with a new limit."""
    labels, plant = sampled.years, case.plant
    key = repr((values_of(plant), designs, sampled.digest, len(labels)))
    if (found := case.workspace.features.get(key)) is not None:
        return found
    found = np.empty((len(designs), len(labels), FEATURES))

    def fill(some: list[int], _: Monitor) -> None:
        for batch, wind, solar in sampled._batches(some):
            found[:, batch[0] - 1 : batch[-1]] = features(plant, designs, wind, solar)

    tasks = (
        (at, (labels[at : at + _YEARS_A_TASK],)) for at in range(0, len(labels), _YEARS_A_TASK)
    )
    deque(run_tasks(fill, tasks, None, min(case.workers, _MOST_DRAWING), case.monitor), 0)
    case.workspace.features = {key: found}
    return found


def _exact_years(
    case: Case,
    designs: Sequence[Design],
    sampled: SampledWeather,
    labels: Sequence[int],
    executor: Executor | None,
) -> Array:
    """By [design, year, figure]. Finished years are stored, so an interrupted run goes on."""
    # What an analyst's function will do in another year cannot be told from its text.
    plant, memory = case.plant, workspace(False) if case.rules else case.workspace
    common = __version__, values_of(plant), sampled.digest
    keys = [hashlib.sha256(repr((common, d)).encode()).hexdigest()[:40] for d in designs]
    known = [{int(row[0]): row[1:] for row in memory.recall(key, 1 + len(FIGURES))} for key in keys]
    lacking = {
        label: [at for at, years in enumerate(known) if label not in years] for label in labels
    }
    lacking = {label: wanted for label, wanted in lacking.items() if wanted}

    def tasks() -> Iterator[Task[int]]:
        for label, wanted in lacking.items():
            yield (
                label,
                (plant, case.rules, [designs[at] for at in wanted], SiteYear.of(sampled, label)),
            )

    def store() -> None:
        for key, years in zip(keys, known, strict=True):
            if years and lacking:
                memory.remember(key, np.column_stack([list(years), list(years.values())]))

    if lacking:
        case.workspace.cuts.cool()
    count, stored_at = len(labels) - len(lacking), time.monotonic()
    try:
        case.monitor.report(Progress("Solving years", count, len(labels)))
        with closing(
            run_tasks(figures_of_year, tasks(), executor, case.workers, case.monitor)
        ) as done:
            for label, figures in done:
                for at, row in zip(lacking[label], figures, strict=True):
                    known[at][label] = row
                count += 1
                if time.monotonic() > stored_at + _STORE_EVERY_SECONDS:
                    store()
                    stored_at = time.monotonic()
                case.monitor.report(Progress("Solving years", count, len(labels)))
    finally:
        store()
    return np.array([[years[label] for label in labels] for years in known])

"""Running a design without foresight through all of a case's years, and choosing its reserve."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.engine.case import MOST_YEARS, Case
from repta_kit.engine.operator import Operator, operate_year
from repta_kit.engine.slots import Form, Slot
from repta_kit.engine.tasks import run_tasks
from repta_kit.errors import InfeasibleError, InputError
from repta_kit.model.units import units_of
from repta_kit.monitor import Monitor
from repta_kit.parts import HOURS_PER_YEAR
from repta_kit.parts.site_year import SiteYear
from repta_kit.results import check
from repta_kit.results.columns import columns_of
from repta_kit.results.design import Design
from repta_kit.results.operation import Operation, half_full, year_figures
from repta_kit.results.progress import Progress

RESERVES = tuple(tenths / 10 for tenths in range(11))
_MOST_HOURS = 200 * HOURS_PER_YEAR
"""Every hour is kept, at about a megabyte a year."""
_SAME_SHORTFALL = 0.02
"""Shortfalls count as equal within this, in hours a year of the model's unit of power."""


def operate(
    case: Case,
    design: Design,
    operator: Operator,
    choose: bool,
    notes: Callable[[Operation], Iterable[str]],
    executor: Executor | None,
) -> Operation:
    """The design's run. With ``choose``, the reserve is chosen on the operator's history first.

    ``notes`` gives the notes of a run that has none yet.
    """
    weather = case.weather
    if len(weather.years) * weather.hours > _MOST_HOURS:
        raise InputError(
            f"This weather has {len(weather.years):,} years, and one run can hold the hours of "
            f"{_MOST_HOURS // weather.hours:,}. Run fewer at a time."
        )

    def result(reserve: float, hours: Any) -> Operation:
        table = pd.DataFrame(hours, weather.frame.index, list(columns_of(case.plant)))
        run = Operation(case.plant, weather, design, operator.foresight_hours, reserve, (), table)
        return replace(run, notes=tuple(notes(run)))

    def solve() -> Operation:
        chosen = _with_best_reserve(case, design, operator, executor) if choose else operator
        run = result(chosen.reserve, np.vstack([*_years_in_turn(case, design, chosen, executor)]))
        if not (run._years["output_t"] > 0).all():
            raise InfeasibleError("This design makes no ammonia here, so it has no cost per tonne.")
        return run

    def unpack(case: Case, record: dict[str, Any]) -> Operation:
        return _checked(result(record["reserve"], record["hours"]))

    if len(weather.years) > MOST_YEARS:
        return solve()
    form = Form("operation", lambda run, gap: gap, _pack, unpack)
    return Slot(case, form, design, operator, choose).answer(0.0, solve)


def bare(case: Case) -> Case:
    """The case as a task takes it, which another process can too."""
    return replace(case, monitor=Monitor(), workers=1)


def run_through(
    case: Case, design: Design, operator: Operator, years: Sequence[SiteYear], monitor: Monitor
) -> pd.DataFrame:
    """The figures of each of these years, run one after another from half-full stores."""

    def runs() -> Iterator[tuple[SiteYear, pd.DataFrame]]:
        levels = half_full(case.plant, design)
        for year in years:
            hours = operate_year(case, design, operator, year, levels, year is years[-1], monitor)
            levels = hours[list(levels)].iloc[-1].to_dict()
            yield year, hours

    return year_figures(case.plant, design, runs())


def _years_in_turn(
    case: Case, design: Design, operator: Operator, executor: Executor | None
) -> Iterator[Any]:
    labels, levels = case.weather.years, half_full(case.plant, design)
    for at, label in enumerate(labels):
        case.monitor.report(Progress("Running each day", at, len(labels)))
        year = SiteYear.of(case.weather, label)
        task = label, (bare(case), design, operator, year, levels, label == labels[-1])
        ((_, hours),) = run_tasks(operate_year, [task], executor, 1, case.monitor)
        levels = hours[list(levels)].iloc[-1].to_dict()
        yield hours.to_numpy()
    case.monitor.report(Progress("Running each day", len(labels), len(labels)))


def _with_best_reserve(
    case: Case, design: Design, operator: Operator, executor: Executor | None
) -> Operator:
    """The cheapest reserve of those with the least shortfall, on the operator's history."""
    tried = {reserve: replace(operator, reserve=reserve) for reserve in RESERVES}
    tasks = ((r, (bare(case), design, each, operator.history)) for r, each in tried.items())
    found: dict[float, tuple[float, float]] = {}
    report = partial(Progress, "Choosing the reserve", total=len(tried))
    case.monitor.report(report(done=0))
    done = run_tasks(shortfall_and_cost, tasks, executor, case.workers, case.monitor)
    with closing(done):
        for reserve, figures in done:
            found[reserve] = figures
            case.monitor.report(report(done=len(found)))
    least = min(short for short, _ in found.values())
    enough = least * (1 + 1e-6) + _SAME_SHORTFALL * units_of(case.plant)["mw"]
    return tried[min((r for r in RESERVES if found[r][0] <= enough), key=lambda r: found[r][1])]


def shortfall_and_cost(
    case: Case, design: Design, operator: Operator, years: Sequence[SiteYear], monitor: Monitor
) -> tuple[float, float]:
    """The mean shortfall and the cost per tonne. Both are infinite where it cannot run."""
    try:
        table = run_through(case, design, operator, years, monitor)
    except (InfeasibleError, InputError):  # If no reserve can, the run itself says why.
        return np.inf, np.inf
    cost = (table["lcoa"] * table["output_t"]).sum()
    return table["shortfall_mwh"].mean(), cost / max(table["output_t"].sum(), 1e-9)


def _pack(run: Operation) -> dict[str, Any]:
    return {"reserve": run.reserve, "hours": run._hours.to_numpy(dtype=float)}


def _checked(run: Operation) -> Operation:
    """A stored run, if each of its years passes the independent check."""
    levels = half_full(run.plant, run.design)
    for year, hours in run._runs():
        if faults := check.faults(run.plant, run.design, year, hours, first_levels=levels):
            raise ValueError("; ".join(faults))
        levels = hours[list(levels)].iloc[-1].to_dict()
    return run

"""Running fixed designs through many years of weather: the history's, or sampled ones."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from functools import cache
from itertools import takewhile
from numbers import Integral

import numpy as np
import pandas as pd

from repta_kit.engine.case import Case
from repta_kit.engine.evaluation import YearFigures, design_of
from repta_kit.engine.status import NOT_REACHED, OPTIMAL
from repta_kit.engine.tasks import run_tasks
from repta_kit.engine.years import run_years
from repta_kit.errors import InputError, StoppedError
from repta_kit.monitor import Monitor
from repta_kit.parts.site_year import Array
from repta_kit.plant import trade_prices
from repta_kit.plant.doubts import doubts
from repta_kit.plant.finance import loop_t
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan
from repta_kit.results.progress import Progress
from repta_kit.results.shortfall import blame_on_rules
from repta_kit.studies.plan_set import PlanSet
from repta_kit.studies.regression import FEATURES, features
from repta_kit.studies.simulation import Simulation, SimulationSoFar, settle
from repta_kit.weather.sampling import SampledWeather

_YEARS_A_TASK = 128
_MOST_DRAWING = 2
"""Drawing years holds the GIL for half of its time, so more threads would only wait."""
_FIRST_LOOK, _GROWTH = 4, 1.5
"""A listener gets the simulation so far at this many exact years, and each time they grow so."""
_QUIET_SECONDS = 1.0
"""It gets none for this long, which is enough for stored years to be read."""
_YEARS_SO_FAR = 256
"""The sampled years in a simulation so far. Drawing them all would hold up the exact ones."""
_NOT_OF_THE_SIMULATION = ["status", "gap", "lcoa", "output_t", "note"]
_SoFar = Callable[[Array], Simulation]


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

    about = plans.table.drop(columns=_NOT_OF_THE_SIMULATION) if isinstance(plans, PlanSet) else None
    trades = bool(trade_prices(case.plant))
    contract = case.plant.offtake.t_per_year or math.inf
    capacity = [min(loop_t(case.plant, design), contract) for design in designs]
    gap = _gap_of(plans.values())
    few = labels[: max(_YEARS_SO_FAR, int(exact))]

    def solve(some: Sequence[int], years: slice, so_far: _SoFar | None = None) -> Array:
        chosen = [designs[at] for at in some]
        solved = _exact_years(case, chosen, sampled, labels[years], executor, so_far)
        seen.extend(figures for row in solved for figures in row)
        return _figures(solved)

    def summarise(solved: Sequence[Array], looks: int) -> Simulation:
        notes = [*_caveats(seen), *doubts(case.plant)]
        return Simulation(names, labels, solved, found, about, trades, looks, capacity, notes, gap)

    @cache
    def few_features() -> Array:
        batches = sampled._batches(few)
        return np.hstack([features(case.plant, designs, *weather) for _, *weather in batches])

    def so_far(solved: Array) -> Simulation:
        notes = ["More years are being solved, so these figures will change."]
        return SimulationSoFar(
            names, few, solved, few_features(), about, trades, 1, capacity, notes, gap
        )

    first = solve(range(len(designs)), slice(int(exact)), so_far if case.monitor.listener else None)
    found = _features(case, designs, sampled)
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
    names = "status", "lcoa", "output_t", "shortfall_mwh", "note"
    table = pd.DataFrame(
        [{"year": label} | {n: getattr(row, n) for n in names} for label, row in rows.items()]
    )
    table.insert(4, "utilisation", table["output_t"] / loop_t(case.plant, design))
    if case.plant.offtake.on:
        table.insert(5, "missed_t", table["output_t"].map(case.plant.offtake.missed_t, "ignore"))
    return table


def _exact_years(
    case: Case,
    designs: Sequence[Design],
    sampled: SampledWeather,
    labels: Sequence[int],
    executor: Executor | None,
    so_far: _SoFar | None,
) -> list[list[YearFigures]]:
    """By design and then by year. A design that cannot run in some year is an error."""
    solved: dict[int, list[YearFigures]] = {}

    def by_design(some: Sequence[int]) -> list[list[YearFigures]]:
        return [[solved[label][at] for label in some] for at in range(len(designs))]

    due, quiet_until = _FIRST_LOOK, time.monotonic() + _QUIET_SECONDS
    case.monitor.report(Progress("Solving years", 0, len(labels)))
    with closing(run_years(case, designs, sampled, labels, executor)) as done:
        for label, figures in done:
            solved[label] = [each.or_raise() for each in figures]
            # Years that finish out of turn are the easy ones, and would flatter the plans.
            leading, runs = list(takewhile(solved.__contains__, labels)), None
            if so_far and len(leading) >= min(due, len(labels)) and time.monotonic() >= quiet_until:
                runs, due = so_far(_figures(by_design(leading))), math.ceil(_GROWTH * len(leading))
            case.monitor.report(Progress("Solving years", len(solved), len(labels), estimates=runs))
    return by_design(labels)


def _gap_of(plans: Iterable[object]) -> float:
    """The widest proven gap, up to a power of ten: its digits depend on what was solved before."""
    gaps = [plan.gap for plan in plans if isinstance(plan, Plan) and plan.status == OPTIMAL]
    return 10.0 ** math.ceil(math.log10(max([1e-9, *gaps])))


def _figures(solved: Sequence[Sequence[YearFigures]]) -> Array:
    """By [design, year, figure]."""
    return np.array([[(f.lcoa, f.output_t, f.shortfall_mwh) for f in row] for row in solved])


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

"""From the paper's cost of a tonne to a real one, a step at a time."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from repta_kit.engine import coarse, sizing
from repta_kit.engine.case import Case
from repta_kit.engine.enlarging import enlarged
from repta_kit.engine.operating import run_through
from repta_kit.engine.operator import Operator
from repta_kit.engine.point import Point
from repta_kit.engine.slots import Form, Slot
from repta_kit.engine.status import ESTIMATE, SIMULATED, TESTED
from repta_kit.engine.tables import Solving, solve_points
from repta_kit.errors import InfeasibleError
from repta_kit.plant import Plant, value_of
from repta_kit.plant.features import FEATURES
from repta_kit.results.design import Design
from repta_kit.results.operation import Operation
from repta_kit.results.progress import Progress
from repta_kit.results.shortfall import amount
from repta_kit.studies.acceptance import tests_for
from repta_kit.studies.lulls import hardest
from repta_kit.studies.operate import operate
from repta_kit.studies.reliable import GAP, reliable
from repta_kit.weather.sampling import SampledWeather, sample_years

ALLOWANCES = {
    "Owner's costs and building": ("owners_costs", "building"),
    "Own lines": ("extras",),
    "Ageing and new stacks": ("ageing", "stacks"),
    "Maintenance": ("maintenance",),
}
"""The steps that size the plant again, with the features that each switches on."""
STEPS = "The paper's plant", *ALLOWANCES, "No foresight", "Sized not to fail"
_TASK = "Adding each allowance"
_ROUGH_NOTE = "The last step is estimated from a rough design and one hard year."
_SAMPLED_NOTE = (
    "The last step is a mean over sampled years, so it also holds their difference from the "
    "weather as given."
)
_ROUGH_RESERVES = 0.8, 0.4, 0.0
"""Each is tried only if the one above it had no shortfall."""
_ROUGH_YEARS, _ROUGH_STEPS = 64, 2


def waterfall(
    case: Case, share: float, hours: int, seed: int, estimate: bool, executor: Executor | None
) -> pd.DataFrame:
    """A row for each of `STEPS`. If its estimates are stored, a listener gets them meanwhile."""
    tests_for(share)
    sampled = sample_years(case.weather, _ROUGH_YEARS, seed=seed)
    plants = _plants(case.plant)
    unique = list(dict.fromkeys(plants))
    points = [Point({}, _changes(plant, case.plant)) for plant in unique]
    slot = Slot(case, _RISES, hours, sampled.digest)
    rises = slot.read(0.0) or [math.nan] * 2
    later = [(ESTIMATE, math.nan, ""), (ESTIMATE, math.nan, _ROUGH_NOTE)]

    def table(sized: pd.DataFrame) -> pd.DataFrame:
        rows = [tuple(sized.loc[unique.index(p), ["status", "lcoa", "note"]]) for p in plants]
        for (status, lcoa, note), rise in zip(later, rises, strict=True):
            rows.append((status, rows[-1][1] + rise if status == ESTIMATE else lcoa, note))
        found = pd.DataFrame(rows, pd.Index(STEPS, name="step"), ["status", "lcoa", "note"])
        found.insert(2, "change", found["lcoa"].diff())
        return found

    def report(sized: pd.DataFrame | None) -> None:
        if sized is not None and not math.isnan(rises[0]):
            case.monitor.report(Progress(_TASK, estimates=table(sized)))

    order = range(len(points) - 1, -1, -1)
    if estimate:
        sized = solve_points(case, _TASK, points, order, Solving(GAP, estimate=True))
        with suppress(InfeasibleError):
            rises = slot.answer(0.0, lambda: _rough_rises(case, hours, sampled))
        return table(sized)
    plan = sizing.size(case.quiet(), GAP)
    run = operate(case, plan, hours, None, executor)
    later[0] = SIMULATED, run.lcoa, _unpaid(run)
    heard = replace(case.monitor, listener=lambda progress: report(progress.estimates))
    inner = replace(case, monitor=heard if case.monitor.listener else case.monitor)
    sized = solve_points(inner, _TASK, points, order, Solving(GAP, executor))
    report(sized)
    later[1] = TESTED, reliable(case, share, hours, sampled, executor).expected_lcoa, _SAMPLED_NOTE
    return table(sized)


def _unpaid(run: Operation) -> str:
    return bool(run.shortfall_mwh) * (
        f"Without foresight the cheapest plant is short of {amount(run.shortfall_mwh)} MWh a year, "
        "which that step's cost does not pay for."
    )


def _plants(plant: Plant) -> list[Plant]:
    """The plant with none of the allowances, and then with each in turn."""
    keys, plants, plain = {f.name: f.keys for f in FEATURES}, [plant], Plant()
    for names in reversed(ALLOWANCES.values()):
        off = {key: value_of(plain, key) for name in names for key in keys[name]}
        plants.insert(0, plants[0].replace(off))
    return plants


def _changes(plant: Plant, base: Plant) -> dict[str, object]:
    keys = (key for f in FEATURES for key in f.keys)
    return {
        key: value_of(plant, key) for key in keys if value_of(plant, key) != value_of(base, key)
    }


def _rough_rises(case: Case, hours: int, sampled: SampledWeather) -> list[float]:
    """What the last two steps add to a tonne, from a rough design and one hard year."""
    if (rough := coarse.rough(case)) is None:
        raise InfeasibleError("No design was found for an estimate.")
    history = case.site_years()[:1]

    def run(design: Design, operator: Operator) -> pd.Series:
        return run_through(case, design, operator, history, case.monitor).iloc[0]

    operator = Operator(hours, _ROUGH_RESERVES[0], rough.lcoa, history)
    plain = run(rough.design, operator)
    for reserve in () if plain["shortfall_mwh"] else _ROUGH_RESERVES[1:]:
        lower = replace(operator, reserve=reserve)
        if (found := run(rough.design, lower))["shortfall_mwh"]:
            break
        if found["lcoa"] < plain["lcoa"]:
            operator, plain = lower, found
    hard = hardest(case, rough.design, sampled, sampled.years, foreseen=False)[:1]
    larger, _ = enlarged(case, rough.design, operator, sampled, hard, _ROUGH_STEPS, case.monitor)
    safe = plain if larger == rough.design else run(larger, operator)
    return np.diff([rough.lcoa, plain["lcoa"], safe["lcoa"]]).clip(0).tolist()


_RISES: Form[list[float]] = Form("rough rises", lambda _, gap: gap, list, lambda _, kept: kept)

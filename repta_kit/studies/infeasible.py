"""Why a plant cannot work, in the plant's own terms."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from repta_kit.errors import InfeasibleError
from repta_kit.model import MOST_OUTPUT
from repta_kit.parts import HOURS_PER_YEAR, SIZED_PARTS
from repta_kit.plant import Plant, value_of
from repta_kit.solver.dispatch import Run
from repta_kit.solver.problem import LEAST_OUTPUT, Problem
from repta_kit.solver.trials import Trials
from repta_kit.studies.case import Case


def refuse_overloaded_loop(plant: Plant) -> None:
    if plant.synthesis.min_load > MOST_OUTPUT:
        raise InfeasibleError(
            f"At synthesis.min_load = {plant.synthesis.min_load:g} the loop would make more than "
            f"its capacity, which is 8000 rated hours a year. It can be at most {MOST_OUTPUT:.3f}."
        )


def refuse_hopeless(case: Case, problem: Problem) -> None:
    """Raise for the causes that need no solve."""
    plant = case.plant
    refuse_overloaded_loop(plant)
    for part, lowest, highest in zip(SIZED_PARTS, problem.lower, problem.upper, strict=True):
        if lowest > highest * (1 + 1e-12):
            raise InfeasibleError(
                f"No whole number of {value_of(plant, f'{part.name}.unit_mw'):g} MW units lies "
                f"between {_setting(plant, part.min_key)} and {_setting(plant, part.max_key)}."
            )
    needed = problem.least_output or LEAST_OUTPUT
    maker, feed_mw = plant.electrolyser, problem.units[2]
    if problem.upper[2] * maker.max_load < needed * maker.kwh_per_nm3 * (1 - 1e-9):
        raise InfeasibleError(
            "The electrolyser cannot make the hydrogen for the synthesis loop's minimum load. That "
            f"takes {needed * maker.kwh_per_nm3 / maker.max_load * feed_mw:,.3g} MW, in whole "
            f"units of {maker.unit_mw:g} MW, and {_setting(plant, 'electrolyser.max_mw')}."
        )
    means = np.array([(year.wind.mean(), year.solar.mean()) for year in case.years()])
    most = means @ problem.upper[:2]
    worst = most.min() if plant.synthesis.min_load else most.mean()
    if worst == 0:
        causes = [
            _setting(plant, part.max_key)
            if mean.all()
            else f"the weather has no {part.name} output"
            for part, mean in zip(SIZED_PARTS, means.T, strict=False)
        ]
        raise InfeasibleError(f"The plant has no source of power: {' and '.join(causes)}.")
    if worst < needed * problem.typical[2] * (1 - 1e-9):
        gwh = feed_mw * HOURS_PER_YEAR / 1e3
        raise InfeasibleError(
            f"Wind and solar can give at most {worst * gwh:,.4g} GWh a year{_within(plant, 2)}, "
            "and the synthesis loop's minimum load takes "
            f"{needed * problem.typical[2] * gwh:,.4g} GWh."
        )


def no_design(case: Case, problem: Problem) -> InfeasibleError:
    """The error for a problem that is proven to have no design, with what the closest one lacks."""
    plant = case.plant
    message = (
        f"No design{_within(plant, 6)} can hold the minimum loads of the electrolyser and the "
        "synthesis loop through every hour of this weather."
    )
    trials = Trials(problem, [year.trials for year in case.years()])
    sizes = problem.whole(trials.centre(1e9).sizes if len(trials) else 3 * problem.typical)
    runs = case.run_fixed(problem, sizes)
    worst = max(range(len(runs)), key=lambda year: runs[year].slack)
    fault = hydrogen_fault(plant, runs[worst])
    if fault is None and runs[worst].shortfall > 0:
        short = np.flatnonzero(runs[worst].hourly["shortfall"])
        first = case.weather.frame.index[worst * case.weather.hours + short[0]]
        mwh = runs[worst].hourly["shortfall"].sum() * problem.units[2]
        fault = (
            f"it is {mwh:,.3g} MWh short of power over {len(short):,} hours, the first at "
            f"{first:%H:%M on %d %B %Y}. A lull takes a battery, or a fuel cell and a tank"
        )
    if fault is None:
        return InfeasibleError(f"No design{_within(plant, 6)} can make ammonia in this weather.")
    return InfeasibleError(f"{message} In the closest design tried, {fault}.")


def hydrogen_fault(plant: Plant, run: Run) -> str | None:
    """What is wrong with a run that no outside power could put right, if anything is."""
    feed_nm3 = plant.synthesis.rated_feed_nm3
    if run.hydrogen_short > 0:
        return (
            f"the electrolyser at full load is {run.hydrogen_short * feed_nm3:,.4g} Nm³ of "
            "hydrogen an hour short of what the minimum loads use"
        )
    if run.hydrogen_vented > 0:
        return (
            f"the electrolyser at its minimum load makes {run.hydrogen_vented * feed_nm3:,.4g} Nm³ "
            "of hydrogen an hour more than the synthesis loop and the fuel cell can take"
        )
    return None


def out_of_reach(case: Case, problem: Problem) -> InfeasibleError:
    """The error for a utilisation that cannot be met, with those that can."""
    assert problem.output is not None
    ends = []
    for price in -1.0, 1.0:
        # Output alone counts. A trace of each cost keeps the sizes from running away.
        extreme = replace(
            problem, prices=1e-4 * problem.prices, fixed=1.0, wear=0.0, output=None, price=price
        )
        outcome = case.search(extreme, 5e-4, lambda outcome: None)
        if outcome.best is None:
            if outcome.bound == np.inf:
                return no_design(case, replace(problem, output=None))
            return utilisation_unmet(problem)
        ends.append(float(outcome.best.output.mean()) / MOST_OUTPUT)
    least, most = np.ceil(1000 * ends[0] - 1e-3) / 1000, np.floor(1000 * ends[1] + 1e-3) / 1000
    return InfeasibleError(
        f"A utilisation of {problem.output / MOST_OUTPUT:g} is out of reach. With "
        f"{_setting(case.plant, 'synthesis.min_load')} and "
        f"{_setting(case.plant, 'synthesis.max_load')}, "
        f"this plant can reach {min(least, most):.3f} to {most:.3f}{_within(case.plant, 6)}."
    )


def utilisation_unmet(problem: Problem) -> InfeasibleError:
    """The same error without the two solves that find the range."""
    assert problem.output is not None
    return InfeasibleError(
        f"No design can run at a utilisation of {problem.output / MOST_OUTPUT:g}."
    )


def _setting(plant: Plant, key: str) -> str:
    value = value_of(plant, key)
    return f"{key} is not set" if value is None else f"{key} = {value:,.10g}"


def _within(plant: Plant, parts: int) -> str:
    """The limits that are set on the first so many parts."""
    keys = [key for part in SIZED_PARTS[:parts] for key in (part.min_key, part.max_key)]
    limits = [_setting(plant, key) for key in keys if value_of(plant, key) is not None]
    return f" within the limits ({', '.join(limits)})" if limits else ""

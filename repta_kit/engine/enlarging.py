"""Enlarging a design's storage until an operator without foresight gets through hard years.

Such a run gives no cuts, so each size's worth is found by trying a little more of it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from repta_kit.engine.any_weather import problem_in
from repta_kit.engine.case import Case
from repta_kit.engine.hardening import Lack, at_worst_age, limits_in_the_way
from repta_kit.engine.operating import run_through
from repta_kit.engine.operator import Operator
from repta_kit.errors import InfeasibleError
from repta_kit.monitor import Monitor
from repta_kit.parts import SizedPart
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant, sized_parts
from repta_kit.results.design import Design
from repta_kit.solver.trials import SAME
from repta_kit.weather.sampling import SampledWeather

_FIRST_STEP, _LEAST_STEP, _MOST_STEP = 0.15, 0.03, 1.0
"""As shares of a size."""
_MOST_STEPS = 30
_LEAST_GAIN = 0.01


def backups(plant: Plant) -> list[SizedPart]:
    """The parts that carry a plant through a lull: continuous sizes that store or give power."""
    return [
        sized
        for sized in sized_parts(plant)
        for columns in [getattr(plant, sized.name).columns]
        if not sized.integer
        and any(c.power > 0 or (c.level and sized.suffix != "t") for c in columns)
    ]


def lacks_without_foresight(
    operator: Operator,
    case: Case,
    design: Design,
    sampled: SampledWeather,
    labels: Sequence[int],
    monitor: Monitor,
) -> list[Lack]:
    """In each of these years, run by itself."""
    years = at_worst_age(sampled, labels)
    return [Lack(_shortfall(case, design, operator, year, monitor)) for year in years]


def enlarged(
    case: Case,
    design: Design,
    operator: Operator,
    sampled: SampledWeather,
    labels: Sequence[int],
    most_steps: int,
    monitor: Monitor,
) -> tuple[Design, list[int]]:
    """The design, enlarged for each of these years in turn, and those that it still fails."""
    failed = []
    for label, year in zip(labels, at_worst_age(sampled, labels), strict=True):
        found, lack = _for_year(case, design, operator, year, most_steps or _MOST_STEPS, monitor)
        # What does not get a year through is not worth buying, unless this is only an estimate.
        design = found if most_steps or not lack else design
        failed += [label] * bool(lack)
    return design, failed


def limits_on_backups(
    case: Case, design: Design, operator: Operator, sampled: SampledWeather, label: int
) -> Mapping[str, float]:
    """The limits on sizes that stop the design from being enlarged for this year."""

    def passes(lifted: Case) -> bool:
        return not enlarged(lifted, design, operator, sampled, [label], 0, case.monitor)[1]

    return limits_in_the_way(case, [part.max_key for part in backups(case.plant)], passes)


def _for_year(
    case: Case, design: Design, operator: Operator, year: SiteYear, steps: int, monitor: Monitor
) -> tuple[Design, float]:
    """Keep adding the size that saves most shortfall for its cost, by the secant's steps."""
    problem, parts = problem_in(case, year, "rolling"), sized_parts(case.plant)
    every = [parts.index(part) for part in backups(case.plant)]
    lack, ways, step = _shortfall(case, design, operator, year, monitor), every, _FIRST_STEP
    rate = 0.0
    for _ in range(steps):
        if not lack:
            break
        sizes, tried = problem.sizes(design), []
        for at in ways:
            larger = sizes.copy()
            more = step * max(sizes[at], 0.5 * problem.typical[at])
            larger[at] = min(sizes[at] + more, problem.upper[at])
            if larger[at] > sizes[at] * (1 + 1e-9) and problem.allowed(larger)[2] <= SAME:
                size = float(f"{larger[at] * problem.units[at]:.13g}")
                other = replace(design, **{parts[at].size_key: size})
                left = _shortfall(case, other, operator, year, monitor)
                gain = 1.0 if math.isinf(lack) and left < lack else np.nan_to_num(1 - left / lack)
                cost = max(problem.prices[at] * (larger[at] - sizes[at]), 1e-12)
                tried += [(gain / cost, gain, at, left, other)] * bool(gain > _LEAST_GAIN)
        if not tried:
            if ways is every and step >= _MOST_STEP:
                break
            ways, step = every, min(3 * step, _MOST_STEP) if ways is every else _FIRST_STEP
            continue
        best, gain, at, left, design = max(tried, key=lambda each: each[0])
        step = float(np.clip(1.1 * step * (1 - gain) / gain, _LEAST_STEP, _MOST_STEP / 2))
        # A size whose worth has halved may have stopped being the one that is lacking.
        worth = best * min(lack, 1e9)
        ways, rate = (every, 0.0) if worth < rate / 2 else ([at], max(rate, worth))
        lack = left
    return design, lack


def _shortfall(
    case: Case, design: Design, operator: Operator, year: SiteYear, monitor: Monitor
) -> float:
    try:
        return float(run_through(case, design, operator, [year], monitor)["shortfall_mwh"][0])
    except InfeasibleError:
        return math.inf

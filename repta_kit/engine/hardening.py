"""Sizing a plant that runs through hard years, when its operator has perfect foresight.

A year that a design fails gives feasibility cuts on the sizes alone. They join the master problem,
so the year itself need not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from repta_kit.engine.any_weather import derived, problem_in, weather_columns
from repta_kit.engine.case import Case
from repta_kit.engine.posing import PlantProblem
from repta_kit.engine.solving import ANY_DESIGN, solve
from repta_kit.engine.status import unfinished
from repta_kit.model import CompiledYear
from repta_kit.monitor import Monitor
from repta_kit.parts import HOURS_PER_YEAR
from repta_kit.parts.site_year import WORST_AGE, Array, SiteYear
from repta_kit.plant import sized_parts, value_of
from repta_kit.results.design import Design
from repta_kit.solver.dispatch import Dispatch, Trial
from repta_kit.solver.subproblem import Subproblem
from repta_kit.weather.sampling import SampledWeather

_GAP = 2e-3
"""Nothing is claimed of the cost, so the search for the cheapest design may stop here."""
_MARGIN = 2e-3
"""A cut is moved in by this share of its terms, which saves rounds that would creep up to it."""
_PENALTY = 1.0
_MANY_SEARCHES = 100


@dataclass(frozen=True)
class Lack:
    """How far a design falls short in one year, which is zero if it does not."""

    amount: float
    cuts: Sequence[Array] = ()
    """Rows on ``[*sizes, 1]`` that the design breaks, and that any design which runs keeps."""


def at_worst_age(sampled: SampledWeather, labels: Iterable[int]) -> list[SiteYear]:
    return [
        SiteYear(wind, solar, first, label - 1, None, WORST_AGE, sampled.utc_offset_hours)
        for batch in sampled._batches(labels)
        for label, wind, solar in zip(*batch, strict=True)
        for first in [sampled._first_hour + (label - 1) * HOURS_PER_YEAR]
    ]


def lacks(
    case: Case, design: Design, sampled: SampledWeather, labels: Sequence[int], monitor: Monitor
) -> list[Lack]:
    """In each of these years, from the LP that only minimises what is lacking."""
    found, lp, compiled = [], None, None
    for year in at_worst_age(sampled, labels):
        problem = problem_in(case, year, "any weather")
        model, sizes = problem.years[0].model, problem.sizes(design)
        subproblem = derived(case, model, partial(_subproblem, model))
        if lp is None or model is not compiled:
            lp, compiled = Dispatch(subproblem), model
        factors = np.ones(len(subproblem.slack))
        factors[weather_columns(model)] = year.wind, year.solar
        lp.subproblem = subproblem.with_bounds_times(factors)
        trial = Trial(sizes, 0 * problem.running[0], _PENALTY)
        # A year that runs at minimum load has passed, and that LP is the quicker.
        if (run := lp.run(replace(trial, turned_down=True), monitor)).slack:
            run = lp.run(trial, monitor)
        cuts = [np.append(cut[: len(sizes)], cut[-1]) for cut in run.cuts if run.slack]
        for cut in cuts:
            cut[-1] += _MARGIN * np.abs(cut[:-1]) @ sizes / 2
        found.append(Lack(run.slack, cuts))
    return found


def _subproblem(model: CompiledYear) -> Subproblem:
    """The hints for a plant that wants output make this LP ten times slower, so it has none."""
    given = model.without_totals()
    return Subproblem(replace(given, chain=None, basic=np.zeros_like(given.basic)))


def cheapest_within(case: Case, cuts: Sequence[Array], factor: float = 1.0) -> Design | None:
    """A cheap design that keeps the cuts, and runs on ``factor`` times the case's own weather."""
    case = replace(case.quiet(), sharing=_MANY_SEARCHES)
    solved = solve(case, _with_cuts(case, cuts, factor), _GAP)
    if solved.bounds.infeasible:
        return None
    if solved.solution is None or case.monitor.over:
        raise unfinished(case.monitor)
    return solved.problem.design(solved.solution[0])


def limits_against(case: Case, cuts: Sequence[Array]) -> Mapping[str, float]:
    """The limits on sizes that stop a design from keeping the cuts."""
    parts = [part for part in sized_parts(case.plant) if part.name != "synthesis"]

    def keeps(lifted: Case) -> bool:
        lifted = replace(lifted, sharing=_MANY_SEARCHES)
        return not solve(lifted, _with_cuts(lifted, cuts), ANY_DESIGN).bounds.infeasible

    return limits_in_the_way(
        case, [k for part in parts for k in (part.min_key, part.max_key)], keeps
    )


def limits_in_the_way(
    case: Case, keys: Sequence[str], works: Callable[[Case], bool]
) -> Mapping[str, float]:
    """The limits without any one of which the case ``works``, or else all, if it then does."""
    limits = {key: value for key in keys if (value := value_of(case.plant, key)) is not None}

    def works_without(lifted: Iterable[str]) -> bool:
        return works(replace(case.quiet(), plant=case.plant.replace(dict.fromkeys(lifted))))

    alone = {key: value for key, value in limits.items() if works_without([key])}
    return alone or (limits if len(limits) > 1 and works_without(limits) else {})


def _with_cuts(case: Case, cuts: Sequence[Array], factor: float = 1.0) -> PlantProblem:
    problem = case.pose(factor=factor)
    rows = np.reshape(cuts, (-1, len(problem.prices) + 1))
    totals = np.zeros((len(rows), problem.running.shape[1]))
    held = np.column_stack([rows[:, :-1], totals, rows[:, -1]])
    return replace(problem, held=held).on(problem.years)

"""An estimate for any model: the relaxation on longer steps, shifted by its error at a proven plan.

Long steps hide short lulls, and the relaxation has no whole units, so its cost is too low. That
error hardly changes from one plant to the next. An estimate made this way has no bound.
"""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass, replace
from typing import Any

from repta_kit.engine.case import Case
from repta_kit.engine.keys import key_of
from repta_kit.engine.posing import PlantProblem, RuledYear, pose
from repta_kit.plant import PARAMETERS, Plant, parts_of, value_of
from repta_kit.results.design import Design
from repta_kit.solver.problem import LEAST_DENOMINATOR
from repta_kit.solver.relaxation import solve_relaxation

_STEPS = 1400
"""Steps are as long as leaves this many of them, which for a year is six hours."""
_DUALITY_GAP = 1e-5


@dataclass(frozen=True)
class Rough:
    """A design and its figures, none of them proven."""

    design: Design
    lcoa: float
    output_t: float
    note: str


@dataclass(frozen=True)
class _Relaxed:
    lcoa: float
    gross: float
    """What a tonne costs with no sales taken off, which an error is a share of."""
    output_t: float
    sizes: list[float]


def rough(case: Case, **goal: Any) -> Rough | None:
    """The estimate for a goal with the keywords of `pose`, or None if no design is found."""
    if (relaxed := _relaxed(case, goal)) is None:
        return None
    step, error = step_hours(case.weather.hours), _error_nearby(case)
    note = "An estimate with no bound, from " + (
        f"{step}-hour steps and fractional units" if step > 1 else "fractional units"
    )
    if case.rules is not None:
        note += ", without your constraints on hours"
    note += ", and likely too low." if error is None else ", shifted to match a proven plan."
    lcoa = relaxed.lcoa + (error or 0) * relaxed.gross
    return Rough(Design(*relaxed.sizes), lcoa, relaxed.output_t, note)


def step_hours(hours: int) -> int:
    return max(hours // _STEPS, 1)


def coarse_problem(case: Case, **goal: Any) -> PlantProblem:
    """The first year in long steps. Of the analyst's rules it keeps those on sizes and totals."""
    plant, year = case.plant, case.site_years()[0]
    model = case.workspace.coarse_model(plant, year, step_hours(year.hours))
    problem = pose(plant, [RuledYear(year, model, model)], binaries=True, **goal)
    return problem if case.rules is None else replace(problem, limits=case.pose(**goal).limits[:1])


def _relaxed(case: Case, goal: dict[str, Any]) -> _Relaxed | None:
    """The coarse relaxation's optimum, which is remembered."""
    limits = case.pose().limits[0] if case.rules is not None else None
    asked = {name: value for name, value in goal.items() if value is not None}
    key = key_of("coarse", case.plant, case.site_years()[0], limits, asked)
    if (known := case.workspace.recall(key)) is not None:
        return _Relaxed(*known)
    problem = coarse_problem(case, **goal)
    found = solve_relaxation(problem, problem.subproblems, case.monitor, gap=_DUALITY_GAP)
    if found is None or (output := float(found.totals[0, 0])) < 10 * LEAST_DENOMINATOR:
        return None
    sizes = found.sizes * (found.sizes > 1e-3 * problem.typical)
    relaxed = _Relaxed(
        problem.lcoa(found.sizes, found.totals),
        (float(problem.gross(found.sizes, found.totals)) - problem.forfeit)
        / output
        * problem.money,
        output * problem.tonnes,
        [*astuple(problem.design(problem.rounded(sizes)))],
    )
    case.workspace.remember(key, astuple(relaxed))
    return relaxed


def _error_nearby(case: Case) -> float | None:
    """The relaxation's error, as a share, at the most similar proven plan on this weather."""
    years, parts = key_of(case.site_years()), [part.name for part in parts_of(case.plant)]
    same_weather: dict[int, bool] = {id(case.weather): True}
    candidates = []
    for plant, weather, rules, lcoa in list(case.workspace.proven):
        if id(weather) not in same_weather:
            its_years = replace(case, weather=weather).site_years()
            same_weather[id(weather)] = key_of(its_years) == years
        alike = [part.name for part in parts_of(plant)] == parts
        if same_weather[id(weather)] and alike and (rules is None) == (case.rules is None):
            candidates.append((plant, lcoa))
    if not candidates:
        return None
    plant, lcoa = min(candidates, key=lambda pair: _distance(pair[0], case.plant))
    there = _relaxed(replace(case, plant=plant), {})
    return None if there is None else (lcoa - there.lcoa) / there.gross


def _distance(one: Plant, other: Plant) -> float:
    """How unlike two plants are. A difference in a price counts for little."""
    total = 0.0
    for key, parameter in PARAMETERS.items():
        a, b = value_of(one, key), value_of(other, key)
        if a != b:
            comparable = all(isinstance(value, int | float) and value > 0 for value in (a, b))
            total += (abs(math.log(a / b)) if comparable else 1) * (parameter.operating or 0.1)
    return total

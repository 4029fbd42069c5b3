"""From a solve's best design to a checked `Plan`, with its status and its notes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.engine import infeasible
from repta_kit.engine.case import Case
from repta_kit.engine.hours import checked, refuse
from repta_kit.engine.posing import PlantProblem, Solution
from repta_kit.engine.solving import Solved, solve
from repta_kit.engine.status import Bounds, status_of, unfinished, why_unproven
from repta_kit.errors import InfeasibleError, InputError
from repta_kit.parts import HOURS_PER_YEAR
from repta_kit.parts.ageing import shares_left
from repta_kit.parts.formulation import OUTPUT
from repta_kit.plant import Plant, parts_of, sized_parts, trade_prices, value_of
from repta_kit.plant.doubts import doubts
from repta_kit.plant.price_notes import price_notes
from repta_kit.results import check
from repta_kit.results.design import Design
from repta_kit.results.plan import UNDER_RULES, Plan, yearly_costs
from repta_kit.solver.highs import SolverError
from repta_kit.solver.problem import LEAST_DENOMINATOR
from repta_kit.solver.trials import Incumbent


def sized_plan(
    case: Case, solved: Solved, gap: float, doubt: str | None = None, **fields: Any
) -> Plan:
    """The plan of a solve that has a design. ``gap`` is the one that was asked for.

    A ``doubt`` says why the plan is no proven answer to the caller's question, however narrow its
    own gap. ``fields`` are further ones of the `Plan`.
    """
    problem, best = solved.problem, solved.result.best
    assert best is not None
    refuse_unbounded(problem, best)
    if best.totals[:, 0].mean() < LEAST_DENOMINATOR / 2:
        raise infeasible.plain_cause(problem) or _makes_nothing(case, solved.bounds, gap)

    def again(restricted: PlantProblem) -> Solution | None:
        found = solve(case, restricted, gap).solution
        if found is None and case.monitor.over:
            raise unfinished(case.monitor)
        return found

    hours = checked(problem, (best.sizes, solved.result.runs), again)
    refuse(check.sizing_faults(case.plant, hours.design))
    dispatch = pd.concat(hours.years).set_axis(case.weather.frame.index)
    cost, output_t = cost_and_output(problem, hours.design, dispatch)
    # The gap is stated for the checked plan, whatever the solver made of its value.
    lcoa, loss = cost / output_t, cost - (problem.price or 0) * output_t
    sizes, runs = hours.solution
    scale = problem.scale(sizes, np.array([run.totals for run in runs])) * problem.objective_unit
    bounds = Bounds(solved.bounds.lower, lcoa if problem.ratio else loss, scale)
    if bounds.crossed:
        raise SolverError
    notes = [doubt] if doubt else []
    if not bounds.closed(gap):
        cause = why_unproven(case.monitor)
        if hours.restricted:
            cause = (
                f"has a bound that allows {' and '.join(hours.restricted)}, and the plan does not"
            )
        notes.append(
            f"The solve {cause}. This plan works, and is within {bounds.gap:.3%} of the best."
        )
    notes += [*limit_notes(problem, hours.design), *usual_notes(case, hours.binding, dispatch)]
    if problem.ratio and problem.level(lcoa) < 0:
        notes.append(
            f"{_income(case.plant)} pay for the whole plant, so the cost per tonne is below "
            "zero, and the least one comes from making as little ammonia as is allowed. Use "
            "max_revenue to size it for what it earns."
        )
    if not problem.ratio and loss > 0:
        notes.append(
            f"At {problem.price:,.10g} {case.plant.currency}/t even the best plant loses money: "
            f"{loss:,.0f} {case.plant.currency} a year."
        )
    return Plan(
        plant=case.plant,
        weather=case.weather,
        design=hours.design,
        dispatch=dispatch,
        status=status_of(bounds.closed(gap) and not doubt),
        gap=bounds.gap,
        lower_bound=min(bounds.lower, lcoa) if problem.ratio else None,
        nominal_lcoa=lcoa,
        price=problem.price,
        notes=tuple(notes),
        **fields,
    )


def cost_and_output(
    problem: PlantProblem, design: Design, hours: pd.DataFrame
) -> tuple[float, float]:
    """The mean year's cost in currency, and its output in tonnes."""
    costs = yearly_costs(problem.plant, design, [each.year for each in problem.years], hours)
    return float(costs.to_numpy().sum()), float(hours[OUTPUT].mean()) * HOURS_PER_YEAR


def _makes_nothing(case: Case, bounds: Bounds, gap: float) -> Exception:
    """The error for a best design that makes no ammonia. Only a proof makes that the answer."""
    if not bounds.closed(gap):
        return unfinished(case.monitor)
    return InfeasibleError(
        "At this price the most revenue comes from making no ammonia at all, so there is no "
        "plant to size. Raise the price, or give synthesis.min_load a value above 0."
    )


def refuse_unbounded(problem: PlantProblem, best: Incumbent) -> None:
    """Raise if this design shows that a larger plant, or less ammonia, always does better."""
    plant = problem.plant
    endless = [
        part.max_key
        for part, size, most, price in zip(
            sized_parts(plant), best.sizes, problem.upper, problem.prices, strict=True
        )
        if price and size > most / 2 and value_of(plant, part.max_key) is None
    ]
    if endless and problem.lcoa(best.sizes, best.totals) < 0:
        prices = [
            f"{part.name}.{total.price}"
            for part in parts_of(plant)
            for total in part.priced
            if total.kind == "sales"
        ]
        raise InputError(
            f"The problem is unbounded: at {' and '.join(prices)}, sales pay for a larger plant "
            f"without end. Limit what can be sold, or set {' or '.join(endless)}."
        )
    if problem.ratio and best.value < 0 and best.totals[:, 0].mean() < 2 * LEAST_DENOMINATOR:
        raise InputError(
            f"{_income(plant)} pay for the whole plant, so the cost per tonne falls "
            "without end as less ammonia is made. Use max_revenue, or give synthesis.min_load a "
            "value above 0."
        )


def _income(plant: Plant) -> str:
    return "Sales of power or hydrogen" if trade_prices(plant) else "The lines under extras"


def usual_notes(case: Case, binding: Sequence[str], hours: Any = None) -> Iterator[str]:
    """The notes that every plan carries. ``binding`` names the analyst's rules that bind."""
    weather = case.weather
    yield from doubts(case.plant)
    for part in parts_of(case.plant):
        yield from part.notes(weather.hours)
    yield from price_notes(case.plant, weather, hours)
    aged = [f"{name} {left:.1%}" for name, left in shares_left(case.plant).items() if left < 1]
    if aged:
        yield (
            f"The hours are those of a plant of mean age, whose output is this share of a new "
            f"one's: {', '.join(aged)}. Study.lifetime runs each year at its own age."
        )
    if case.rules is not None:
        verb = "binds" if len(binding) < 2 else "bind"
        yield f"{UNDER_RULES}; {', '.join(binding) or 'none of them'} {verb}."
    if weather.hours < HOURS_PER_YEAR:
        yield (
            f"The weather has {weather.hours:,} hours, so output and wear are scaled to a year. "
            "A whole year usually needs more storage."
        )
    if len(weather.years) > 1:
        yield (
            f"One design serves all {len(weather.years)} years, each from half-full stores. "
            "Yearly figures are their means."
        )


def limit_notes(problem: PlantProblem, design: Design) -> Iterator[str]:
    """A note for each size that rests on a limit of the plant's or of the search."""
    plant = problem.plant
    ends = zip(problem.lower * problem.units, problem.upper * problem.units, strict=True)
    for part, (lowest, highest) in zip(sized_parts(plant), ends, strict=True):
        size = getattr(design, part.size_key)
        least, most = value_of(plant, part.min_key), value_of(plant, part.max_key)
        # A size within the gap of a limit may stop a little short of it.
        near = 1e-9 if part.integer else 5e-3
        unit = value_of(plant, f"{part.name}.unit_mw") if part.integer else 0
        if part.name == "synthesis" and problem.utilisation is not None and plant.offtake.firm:
            continue  # The two settle the loop's size.
        if most == 0:
            yield f"{part.label} is left out, by the limit {part.max_key} = 0."
        elif (
            size >= highest * (1 - near)
            and most is not None
            and most <= (highest + unit) * (1 + 1e-9)
        ):
            yield (
                f"{part.label} rests on its limit, {part.max_key} = {most:,.10g}. "
                "A higher one may lower the cost."
            )
        elif size >= highest * (1 - near):
            yield (
                f"{part.label} has reached {highest:,.0f} {part.unit}, the limit of the search, so "
                "the proof holds only up to that size. Check its cost and the weather, or set "
                f"{part.max_key}."
            )
        elif (least or 0) > value_of(plant, part.existing_key) and size <= lowest * (1 + near):
            yield (
                f"{part.label} rests on its limit, {part.min_key} = {least:,.10g}. "
                "A lower one may lower the cost."
            )

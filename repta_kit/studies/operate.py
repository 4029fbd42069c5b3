"""Running a design without foresight: what its operator is given to know."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

from repta_kit.engine import operating
from repta_kit.engine.case import Case
from repta_kit.engine.evaluation import design_of
from repta_kit.engine.operator import Operator
from repta_kit.errors import InputError
from repta_kit.parts import HOURS_PER_YEAR
from repta_kit.parts.ageing import shares_left
from repta_kit.parts.hourly import with_clock
from repta_kit.plant import Plant, parts_of, values_of
from repta_kit.plant.doubts import doubts
from repta_kit.plant.price_notes import price_notes
from repta_kit.results.operation import Operation
from repta_kit.results.plan import Plan


def operate(
    case: Case, given: object, hours: float, reserve: float | None, executor: Executor | None
) -> Operation:
    """A plan or a design through all the case's years."""
    plan = given if isinstance(given, Plan) else None
    if plan is not None:
        _refuse_other_plant(plan.plant, case.plant)
    design, sight = design_of(given, case.plant), whole_hours(hours)
    how = "It was given."
    if reserve is None and plan is not None and plan.reserve is not None:
        reserve, how = plan.reserve, "It is the one that the plan was tested with."
    elif reserve is None:
        how = "It was chosen on the plan's own weather."
        if plan is None:
            how = (
                "A design has no weather of its own, so this weather's first year chose it and "
                "gave the season, with hindsight. Give a plan or a reserve to avoid that."
            )
    operator = Operator(sight, float(reserve or 0))
    if plan is not None:
        operator = operator_of(case, plan, sight, operator.reserve)
    elif reserve is None:
        first = replace(case, weather=case.weather.year(case.weather.years[0]))
        operator = replace(operator, history=first.site_years())

    def notes(run: Operation) -> Iterator[str]:
        sight, kept, *others = assumptions(case.plant, replace(operator, reserve=run.reserve))
        yield from (sight, f"{kept} {how}", *others)
        yield from _notes_on_figures(case, run)

    return operating.operate(case, design, operator, reserve is None, notes, executor)


def operator_of(case: Case, plan: Plan, hours: int, reserve: float) -> Operator:
    """One who knows this plan's cost per tonne, and the seasons of its weather."""
    # Three digits are plenty, and plans within the gap of one another are then run alike.
    lcoa = float(f"{plan.nominal_lcoa if plan.alpha else plan.lcoa:.3g}")
    return Operator(hours, reserve, lcoa, replace(case, weather=plan.weather).site_years())


def whole_hours(hours: float) -> int:
    """Sight ends with the year, so more than a year's is no more."""
    return int(min(hours, HOURS_PER_YEAR))


def assumptions(plant: Plant, operator: Operator) -> Iterator[str]:
    """What the operator was taken to know and to do. The second is about the reserve."""
    season = "the season's mean" if operator.history else "the mean of the last month"
    yield (
        f"Once a day the operator sees the next {operator.foresight_hours:,} hours of weather "
        f"exactly, plans them, and carries out the first 24. Beyond those the operator knows only "
        f"{season}, and the calendar."
    )
    yield (
        f"The operator keeps a reserve of {operator.reserve:.0%} of each store's range, which is "
        "worth more than the ammonia that it would make."
    )
    grid = plant.grid
    if grid.on and {grid.max_import_share, grid.max_export_share, grid.max_co2_per_t} != {None}:
        yield "A yearly or monthly limit on trade is spent no faster than it is earned."
    if grid.on and grid.charge_per_kw_month:
        yield "A month's peak is raised if the hours in sight repay their share of its charge."
    if plant.ammonia_tank.on:
        yield "Each delivery is all that the ammonia tank then holds, so lots differ in size."


def _notes_on_figures(case: Case, run: Operation) -> Iterator[str]:
    plant, weather = case.plant, case.weather
    yield "The cost per tonne does not pay for any shortfall."
    yield "The stores start half full, and what they gain or lose in all is counted as ammonia."
    if plant.offtake.firm and (missed := run.years["missed_t"].mean()):
        yield (
            f"It misses {missed:,.0f} t of the contract a year. That costs nothing here, since "
            "offtake.penalty_per_t is not set."
        )
    if min(shares_left(plant).values()) < 1:
        yield "The plant is of mean age in every year."
    if case.rules is not None:
        yield "Your own constraints are kept. Outside power that they need counts as shortfall."
    if weather.hours < HOURS_PER_YEAR:
        yield f"The weather has {weather.hours:,} hours, so the figures are scaled to a year."
    yield from doubts(plant)
    yield from price_notes(plant, weather, run._hours)
    for part in parts_of(plant):
        yield from part.notes(weather.hours)


def _refuse_other_plant(its: Plant, own: Plant) -> None:
    theirs, ours = values_of(its), values_of(own)
    if keys := [
        key for key in theirs | ours if with_clock(theirs.get(key)) != with_clock(ours.get(key))
    ]:
        more = f" and {len(keys) - 5} more" * (len(keys) > 5)
        raise InputError(
            f"This plan is of another plant than the study's: they differ in {', '.join(keys[:5])}"
            f"{more}. To run its sizes on this plant, give plan.design or study.evaluate(plan)."
        )

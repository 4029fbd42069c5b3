"""Why a plant cannot work, in the plant's own terms."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from repta_kit.engine.case import Case
from repta_kit.engine.posing import PlantProblem, RuledYear
from repta_kit.engine.solving import ANY_DESIGN, Solved, solve
from repta_kit.errors import InfeasibleError
from repta_kit.model.constraints import Rule
from repta_kit.model.units import KG_PER_NM3, units_of
from repta_kit.monitor import Monitor
from repta_kit.parts import HOURS_PER_YEAR, MOST_OUTPUT, SizedPart
from repta_kit.parts.site_year import Array
from repta_kit.plant import Plant, sized_parts, value_of
from repta_kit.solver.dispatch import Dispatch, Run, Trial
from repta_kit.solver.fixed import PENALTY
from repta_kit.solver.problem import LEAST_DENOMINATOR
from repta_kit.solver.trials import Trials

_MOST_TRIED_ALONE = 12
_CONTRACT = "offtake.t_per_year"
_GRID_LIMITS = ("grid.max_import_share", "grid.max_co2_per_t")


def refuse_overloaded_loop(problem: PlantProblem, capacity_t: float) -> None:
    """Raise if a loop of this size, at its minimum load, passes its capacity or the contract."""
    plant, running = problem.plant, _running_share(problem)
    least_t = _load_range(problem)[0] / MOST_OUTPUT * capacity_t
    if not running:
        raise InfeasibleError(
            f"The stop ({_setting(plant, 'maintenance.days')}) takes all of this weather's "
            f"{problem.years[0].year.hours:,} hours, so no ammonia is made."
        )
    if plant.synthesis.min_load * running > MOST_OUTPUT:
        raise InfeasibleError(
            f"At synthesis.min_load = {plant.synthesis.min_load:g} the loop would make more than "
            f"its capacity, which is 8000 rated hours a year. It can be at most "
            f"{MOST_OUTPUT / running:.3f}, which runs it steadily at its full yearly output."
        )
    if least_t * (1 - 1e-9) > (plant.offtake.t_per_year or math.inf):
        raise InfeasibleError(
            f"{_setting(plant, _CONTRACT)} is below the {math.ceil(least_t):,} t that a loop of "
            f"{capacity_t:,.0f} t makes at {_setting(plant, 'synthesis.min_load')}. Choose a "
            "smaller loop, or size it with synthesis.min_capacity_t."
        )


def refuse_hopeless(problem: PlantProblem) -> None:
    """Raise for limits that contradict one another."""
    plant, loop = problem.plant, problem.plant.synthesis
    refuse_overloaded_loop(problem, max(loop.min_capacity_t or loop.capacity_t, loop.existing_t))
    most_t = _load_range(problem)[1] * problem.tonnes
    if plant.offtake.firm and plant.offtake.t_per_year > most_t * (1 + 1e-9):
        limit = _setting(plant, "synthesis.capacity_t")
        if most_t < loop.capacity_t * (1 - 1e-9):
            limit += f", {_setting(plant, 'synthesis.max_load')}"
            limit += f", {_setting(plant, 'maintenance.days')}" * plant.maintenance.on
        raise _beyond_reach(plant, f"the loop ({limit})", most_t)
    for part, lowest, highest in zip(sized_parts(plant), problem.lower, problem.upper, strict=True):
        if lowest > highest * (1 + 1e-12):
            raise InfeasibleError(
                f"No whole number of {value_of(plant, f'{part.name}.unit_mw'):g} MW units lies "
                f"between {_setting(plant, part.min_key)} and {_setting(plant, part.max_key)}. "
                f"Change {part.name}.unit_mw, or if it is built already, give it as "
                f"{part.existing_key}, which can be any size."
            )


def within_load_range(problem: PlantProblem) -> bool:
    """Whether the loop's load range and any contract allow the utilisation that is asked for."""
    if problem.utilisation is None:
        return True
    least, most = _utilisations(problem)
    return least - 1e-9 <= problem.utilisation <= most + 1e-9


def _utilisations(problem: PlantProblem) -> tuple[float, float]:
    """The least and the most that those allow, whatever the weather."""
    (least, most), plant = _load_range(problem), problem.plant
    loop, contract = plant.synthesis, plant.offtake.t_per_year or math.inf
    smallest = max(loop.min_capacity_t or loop.capacity_t, loop.existing_t)
    due = contract / loop.capacity_t if plant.offtake.firm else 0.0
    return max(least / MOST_OUTPUT, due), min(most / MOST_OUTPUT, contract / smallest)


def _load_range(problem: PlantProblem) -> tuple[float, float]:
    """The least and the most mean output, as shares of the loop's rated load."""
    loop, running = problem.plant.synthesis, _running_share(problem)
    least = 0.0 if "ammonia_short" in problem.years[0].model.columns else loop.min_load
    return least * running, min(loop.max_load * running, MOST_OUTPUT)


def _running_share(problem: PlantProblem) -> float:
    return float(problem.plant.maintenance.in_service(problem.years[0].year.hours).mean())


def _beyond_reach(plant: Plant, limit: str, most_t: float) -> InfeasibleError:
    return InfeasibleError(
        f"{_setting(plant, _CONTRACT)} is beyond {limit}: the most that can be made is "
        f"{math.floor(most_t + 1e-6):,} t a year. Lower the contract, or set "
        "offtake.penalty_per_t so that tonnes may be missed."
    )


def extreme(case: Case, problem: PlantProblem, price: float, gap: float) -> Solved:
    """The design with the least output at a ``price`` of 1, and with the most at -1."""
    running = np.zeros_like(problem.running)
    running[:, 0] = price
    # Output alone counts. A trace of each cost keeps the sizes from running away.
    asked = replace(
        problem,
        prices=1e-4 * problem.prices,
        fixed=1.0,
        forfeit=0.0,
        running=running,
        peak_price=1e-4 * problem.peak_price,
        ratio=False,
        given=None,
    )
    return solve(case, asked, gap)


def plain_cause(problem: PlantProblem) -> InfeasibleError | None:
    """The error for too little electrolyser or too little energy, if arithmetic shows either."""
    plant, parts = problem.plant, sized_parts(problem.plant)
    upper = dict(zip((part.name for part in parts), problem.upper, strict=True))
    maker, loop, feed_mw = plant.electrolyser, plant.synthesis, units_of(plant)["mw"]
    smallest = (loop.min_capacity_t or loop.capacity_t) / loop.capacity_t
    feed = loop.min_load * smallest * _running_share(problem) or LEAST_DENOMINATOR
    contract = plant.hydrogen_sales.min_kg_per_hour / (KG_PER_NM3 * loop.rated_feed_nm3)
    demand = "the synthesis loop's minimum load" + _contract(plant)
    loads, made = maker.curve
    if upper["electrolyser"] * made[-1] < (feed + contract) * (1 - 1e-9):
        return InfeasibleError(
            f"The electrolyser cannot make the hydrogen for {demand}. That "
            f"takes {(feed + contract) / made[-1] * feed_mw:,.3g} MW, in whole "
            f"units of {maker.unit_mw:g} MW, and {_setting(plant, 'electrolyser.max_mw')}."
        )
    means = np.array([(each.year.wind.mean(), each.year.solar.mean()) for each in problem.years])
    own = means @ [upper["wind"], upper["solar"]]
    share = plant.grid.max_import_share
    most = own + np.minimum(upper.get("grid", 0), math.inf if share is None else share * own)
    worst = most.min() if loop.min_load else most.mean()
    if worst == 0:
        renewables = [next(p for p in parts if p.name == name) for name in ("wind", "solar")]
        causes = [
            _setting(plant, part.max_key)
            if mean.all()
            else f"the weather has no {part.name} output"
            for part, mean in zip(renewables, means.T, strict=True)
        ]
        causes += [f"{_setting(plant, _GRID_LIMITS[0])} is a share of their energy"] * plant.grid.on
        return InfeasibleError(f"The plant has no source of power: {' and '.join(causes)}.")
    needed = (feed + contract) * (loads[made > 0] / made[made > 0]).min() + feed * loop.kwh_per_nm3
    if worst < needed * (1 - 1e-9):
        gwh = feed_mw * HOURS_PER_YEAR / 1e3
        sources = [part for part in parts if part.name in ("wind", "solar", "grid")]
        return InfeasibleError(
            f"{'Wind, solar and the grid' if plant.grid.on else 'Wind and solar'} can give at most "
            f"{worst * gwh:,.4g} GWh a year{_within(plant, sources)}, and {demand} takes "
            f"{needed * gwh:,.4g} GWh."
        )
    return None


def no_design(case: Case, problem: PlantProblem) -> InfeasibleError:
    """The error for a problem that is proven to have no design, with what the closest one lacks."""
    plant = case.plant
    within = _within(plant, sized_parts(plant))
    if blame := culprits(
        problem, lambda fewer: not solve(case, fewer, ANY_DESIGN).bounds.infeasible
    ):
        return InfeasibleError(f"No design{within} can meet {blame}")
    problem = problem.on([each.keeping(()) for each in problem.years])
    if plant.offtake.firm:
        problem = replace(problem, given=None, held=None).on(problem.years)
        if (best := extreme(case, problem, -1.0, 1e-4).result.best) is not None:
            most_t = best.totals[:, 0].min() * problem.tonnes
            return _beyond_reach(plant, f"what this weather allows{within}", most_t)
    if plain := plain_cause(problem):
        return plain
    message = (
        f"No design{within} can hold the minimum loads of the electrolyser and the "
        f"synthesis loop{_contract(plant)} through every hour of this weather."
    )
    trials = Trials(problem, case.pools(problem))
    sizes = problem.rounded(trials.centre(1e9).sizes if len(trials) else 3 * problem.typical)
    each, run = worst_year(problem, sizes, case.monitor)
    fault, shortfall = hard_fault(plant, each, run), run.values[each.model.columns["shortfall"]]
    if fault is None and shortfall.any():
        short = np.flatnonzero(shortfall)
        fault = (
            f"it is {shortfall.sum() * units_of(plant)['mw']:,.3g} MWh short of power over "
            f"{len(short):,} hours, the first at {each.year.time[short[0]]:%H:%M on %d %B %Y}. "
            "A lull takes a battery, or a fuel cell and a tank"
        )
    if fault is None:
        return InfeasibleError(f"No design{within} can make ammonia in this weather.")
    return InfeasibleError(f"{message} In the closest design tried, {fault}.")


def culprits(problem: PlantProblem, feasible: Callable[[PlantProblem], bool]) -> str | None:
    """The analyst's constraints that cannot be met, unless the plant fails without them too."""
    given = [each.constraints for each in problem.years if each.constraints is not None]
    names = {rule: name for each in given for rule, name in each.names().items()}

    def fails(rules: Sequence[Rule]) -> bool:
        return not feasible(problem.on([each.keeping(rules) for each in problem.years]))

    if not names or fails([]):
        return None
    rules = list(names)
    first = bisect.bisect(range(1, len(rules)), False, key=lambda count: fails(rules[:count]))
    alone = next((n for n in rules[first:][:_MOST_TRIED_ALONE] if not first or fails([n])), None)
    if alone is not None:
        return f"your own constraints: {names[alone]} alone makes it infeasible."
    return (
        f"your own constraints. The plant works without them, and {names[rules[first]]} "
        "conflicts with what comes before it."
    )


def worst_year(problem: PlantProblem, sizes: Array, monitor: Monitor) -> tuple[RuledYear, Run]:
    """The year in which these sizes need the most slack, and their run in it."""
    least, most, _ = problem.allowed(sizes)
    runs = [
        Dispatch(subproblem).run(Trial(sizes, 0 * high.clip(0, 0), PENALTY, low, high), monitor)
        for subproblem, low, high in zip(
            problem.subproblems, np.minimum(least, most), most, strict=True
        )
    ]
    return max(zip(problem.years, runs, strict=True), key=lambda pair: pair[1].slack)


def hard_fault(plant: Plant, each: RuledYear, run: Run) -> str | None:
    """What is wrong with a run that no outside power could put right, if anything is."""
    used = {name: float(run.values[span].sum()) for name, span in each.model.columns.items()}
    short, vented = (
        used[f"hydrogen_{way}"] * plant.synthesis.rated_feed_nm3 for way in ("short", "vented")
    )
    if short > 0 and plant.maintenance.on and plant.hydrogen_sales.min_kg_per_hour:
        return (
            f"there is too little hydrogen for the minimum loads{_contract(plant)}. During the "
            f"stop ({_setting(plant, 'maintenance.days')}) all that is sold comes from the tank"
        )
    if short > 0:
        return (
            f"the electrolyser at full load is {short:,.4g} Nm³ of hydrogen an hour short of what "
            f"the minimum loads{_contract(plant)} use"
        )
    if vented > 0:
        return (
            f"the electrolyser at its minimum load makes {vented:,.4g} Nm³ of hydrogen an hour "
            "more than the synthesis loop and the fuel cell can take"
        )
    if used.get("ammonia_short"):
        return "the plant uses more ammonia than the loop has made"
    if used.get("ammonia_overflow"):
        return (
            "the ammonia tank cannot hold what the loop makes between deliveries "
            f"({_setting(plant, 'ammonia_tank.delivery_hours')})"
        )
    return None


def out_of_reach(case: Case, problem: PlantProblem) -> InfeasibleError:
    """The error for a utilisation that cannot be met, with those that can."""
    ends, plant = [], case.plant
    for price, gap in (1.0, 1e-6), (-1.0, 5e-4):  # the least is mostly a round number
        solved = extreme(case, problem, price, gap)
        if solved.bounds.infeasible:
            return no_design(case.unhurried(), replace(problem, given=None, utilisation=None))
        if solved.result.best is None:
            return utilisation_unmet(problem)
        ends.append(float(solved.result.best.totals[:, 0].mean()) / MOST_OUTPUT)
    return InfeasibleError(
        f"A utilisation of {problem.utilisation:g} is out of reach. With "
        f"{'your own constraints, ' * (case.rules is not None)}{_limits_on_load(plant)}, "
        f"this plant can reach {_span(*ends)}{_within(plant, sized_parts(plant))}."
    )


def utilisation_unmet(problem: PlantProblem) -> InfeasibleError:
    """The same error without the two solves that find the range."""
    plant = problem.plant
    reasons = ["your own constraints"] * (problem.years[0].constraints is not None)
    reasons += [_setting(plant, _CONTRACT)] * plant.offtake.on
    under = f" with {' and '.join(reasons)}" if reasons else ""
    message = f"No design can run at a utilisation of {problem.utilisation:g}{under}."
    if not within_load_range(problem) and (plant.offtake.on or plant.synthesis.sized):
        least, most = _utilisations(problem)
        allowed = f"{most:.10g}" if most - least < 1e-9 else _span(least, most)
        message += f" With {_limits_on_load(plant)}, it can only be {allowed}."
    return InfeasibleError(message)


def _limits_on_load(plant: Plant) -> str:
    keys = [_CONTRACT] * plant.offtake.on + ["maintenance.days"] * plant.maintenance.on
    keys += ["synthesis.min_capacity_t"] * (plant.offtake.on and plant.synthesis.sized)
    keys += ["synthesis.capacity_t"] * plant.offtake.on + ["synthesis.min_load"]
    first = ", ".join(_setting(plant, key) for key in keys)
    return f"{first} and {_setting(plant, 'synthesis.max_load')}"


def _span(least: float, most: float) -> str:
    """A range of utilisations, rounded inwards."""
    least, most = math.ceil(1000 * least - 1e-3) / 1000, math.floor(1000 * most + 1e-3) / 1000
    return f"{min(least, most):z.3f} to {most:.3f}"


def _contract(plant: Plant) -> str:
    """The words for a firm contract to sell hydrogen, if there is one."""
    key = "hydrogen_sales.min_kg_per_hour"
    return f" and the firm contract ({_setting(plant, key)})" if value_of(plant, key) else ""


def _setting(plant: Plant, key: str) -> str:
    value = value_of(plant, key)
    return f"{key} is not set" if value is None else f"{key} = {value:,.10g}"


def _within(plant: Plant, parts: Sequence[SizedPart]) -> str:
    """The limits that are set on these parts."""
    keys = [key for part in parts for key in (part.min_key, part.max_key)]
    keys += _GRID_LIMITS * plant.grid.on
    limits = [_setting(plant, key) for key in keys if value_of(plant, key) is not None]
    return f" within the limits ({', '.join(limits)})" if limits else ""
